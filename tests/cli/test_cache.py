"""The cache and the use of several processes change no output."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from cloop import Options, cache
from cloop.analysis import reuse
from cloop.analysis.files import analyze_text
from cloop.invariants import limits
from cloop.options import Request
from cloop.results import Note

FIRST = "void f(int *a, int n) { for (int i = 0; i < n; i += STEP) a[i] = h(); }\n"
SECOND = "int g(int n) {\n    int s = 0;\n    while (n > 0) { n--; s += 2; }\n    return s;\n}\n"
TEXT = f"#define STEP 1\nint h(void);\n{FIRST}{SECOND}"


@pytest.fixture
def analysed(monkeypatch):
    """The functions that were worked out in this process."""
    names, work = [], reuse.outcome_of

    def noting(session, function, request):
        names.append(function.model.name)
        return work(session, function, request)

    monkeypatch.setattr(reuse, "outcome_of", noting)
    return names


@pytest.mark.parametrize(
    ("old", "new", "affected"),
    [
        ("int h", "\n\n// A remark.\nint h", []),
        ("s += 2", "s += 3", ["g"]),
        ("STEP 1", "STEP 2", ["f"]),
        ("int h(void);", "/*@ assigns \\nothing; ensures \\result == 7; */ int h(void);", ["f"]),
        ("int h(void);", "int h(void); typedef int n_bound;", ["g"]),
    ],
)
def test_an_edit_costs_the_functions_that_it_affects(analysed, old, new, affected):
    analyze_text(TEXT, "a.c", Options())
    analysed.clear()
    result = analyze_text(TEXT.replace(old, new), "a.c", Options())
    assert analysed == affected
    assert result == analyze_text(TEXT.replace(old, new), "a.c", Options(cache=False))


def test_a_summary_and_a_refusal_come_from_the_cache(analysed):
    text = "int x; void g(int *p) { x = *p + 1; }\nvoid h(void) { static int n; n++; }"
    first = analyze_text(text, "a.c", Options(contracts=True))
    assert analysed == ["g", "h"]
    assert analyze_text(text, "a.c", Options(contracts=True)) == first
    assert analysed == ["g", "h"]


def test_other_processes_give_the_same_result(analysed, monkeypatch):
    monkeypatch.setattr(limits, "SPREAD_STATEMENTS", 0)
    spread = analyze_text(TEXT, "a.c", Options(cache=False), Request(processes=2))
    assert analysed == []
    assert spread == analyze_text(TEXT, "a.c", Options(cache=False))


def entries():
    return [path for path in Path(cache.folder()).rglob("*") if path.is_file()]


@pytest.fixture
def annotate(cloop):
    cloop.write("a.c", f'#include "step.h"\nint h(void);\n{FIRST}')
    cloop.write("late/step.h", "#define STEP 1\n")
    (cloop / "early").mkdir()
    return lambda *more, **details: cloop("annotate", "-Iearly", "-Ilate", "a.c", *more, **details)


def test_an_unchanged_file_needs_no_engine(annotate):
    first = annotate()
    second = annotate(env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert second.out == first.out
    assert "cloop.cache" in second.err and "pycparser" not in second.err


@pytest.mark.parametrize("header", ["late/step.h", "early/step.h"])
def test_a_changed_or_hidden_header_is_seen(cloop, annotate, header):
    before = annotate().out
    cloop.write(header, "#define STEP 4\n")
    assert before != annotate().out == annotate("--no-cache").out


def test_a_damaged_or_unwritable_cache_changes_nothing(cloop, annotate):
    expected = annotate("--no-cache")
    assert entries() == []
    annotate()
    for path in entries():
        path.write_bytes(path.read_bytes().replace(b"i_bound", b"i_bounb")[:-1] + b".")
    blocked = {"CLOOP_CACHE_DIR": str(cloop / "a.c" / "below")}
    assert annotate() == annotate(env=blocked) == expected


def test_reading_runs_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    cache.store(key := cache.key_of("trap"), Trap())
    assert cache.load(key) is None
    assert not (tmp_path / "ran").exists()


def test_its_size_is_bounded_and_the_newest_stay(monkeypatch):
    monkeypatch.setattr(limits, "CACHE_BYTES", 256 * 40_000)
    note, keys = Note("code", "x" * 9000), [f"00{number:062}" for number in range(20)]
    for age, key in enumerate(keys):
        cache.store(key, replace(note, line=age))
        os.utime(Path(cache.folder(), "00", key), (age, age))
    assert sum(path.stat().st_size for path in entries()) <= 40_000
    assert cache.load(keys[0]) is None
    assert cache.load(keys[-1]).line == 19


def test_the_api_loads_the_engine_once():
    call = f"cloop.annotate('a.c', cloop.Options(cache=False), text={TEXT!r})"
    script = f"import cloop, sys; {call}; print('second', file=sys.stderr, flush=True); {call}"
    command = [sys.executable, "-X", "importtime", "-c", script]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "z3" in log and "import time" not in log.partition("second\n")[2]
