"""`verify` on the recorded output of Frama-C 34~dev."""

import re
from pathlib import Path

import pytest

from cloop.results import Clause, LoopResult
from cloop.verifiers.common.running import RunSettings
from cloop.verifiers.wp.filtering import keep_proved
from cloop.verifiers.wp.goals import read_goals
from cloop.verifiers.wp.runner import Runner
from tests.wp.conftest import copy_of

VERDICTS = {
    "minimal": {"f": "proved"},
    "search": {"fill_squares": "proved", "search": "proved", "main": "proved"},
    "wrong": {"wrong": "open", "caller": "conditional", "bad_call": "open", "bad_assert": "open"},
    "lemma": {"lemmas": "open", "f": "conditional"},
    "exit_call": {"f": "proved"},
    "no_variant": {"collatz": "proved"},
    "own_terminates": {
        "spin": "open",
        "forever": "proved",
        "calls": "conditional",
        "declared": "proved",
    },
    "printf_call": {"inside": "open", "main": "proved"},
    "string_calls": {"spaces": "proved", "copy": "proved"},
    "goto_loop": {"back": "open", "out": "proved"},
}


def change(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("name", VERDICTS)
def test_verdicts(cloop, replay, name):
    replay(name)
    out = cloop("verify", "a.c", status=int("open" in VERDICTS[name].values())).out
    assert dict(re.findall(r"^a\.c: (\w+): (\w+)", out, re.M)) == VERDICTS[name]
    assert "-generated-spec-custom=terminates:skip,exits:skip" in (cloop / "commands").read_text()
    assert "-keep-unused-functions=all" in (cloop / "commands").read_text()


@pytest.mark.parametrize("place", ["line 15", "lines 15-17", "line 15, characters 4-9"])
def test_each_form_of_place(place):
    output = (Path(__file__).parent / "frama-c-34/wrong/output.txt").read_text()
    goals = read_goals(output.replace("line 15)", f"{place})"), "", "bad_assert")
    (goal,) = (goal for goal in goals if goal.is_open)
    assert (goal.title, goal.file, goal.line) == ("Assertion", "cloop-copy.c", 15)


def test_a_refusal(cloop, replay):
    replay("syntax_error")
    assert re.search(r"a\.c:\d+: error: .*variable nosuch", cloop("verify", "a.c", status=2).err)


def test_wps_json_overrules_the_text(cloop, replay):
    recording = replay("minimal")
    first = (recording / "first.json").read_text()
    (recording / "second.json").write_text(first.replace('"valid"', '"timeout"', 1))
    assert "f_loop_invariant_i_bound" in cloop("verify", "a.c", status=1).out


@pytest.fixture
def verified(cloop, replay, monkeypatch):
    """Runs `--verified` on the clauses that the recording has, whatever cloop would find today."""
    recording = replay("minimal")
    monkeypatch.setenv("PATH", cloop.environment["PATH"])
    text = cloop("annotate", "--remove", "a.c").out
    clauses = (
        Clause("invariant", r"0 <= i <= \max(0, n)", "i_bound"),
        Clause("invariant", "s == 2*i", "s_value"),
        Clause("assigns", "s, i"),
        Clause("variant", "n - i"),
    )
    copy = copy_of(text, LoopResult("f", 3, 5, clauses))

    def run():
        kept = keep_proved(copy, Runner(RunSettings()))
        assert kept.loops == copy.result.loops
        return [note.code for note in kept.messages]

    return recording, run


def test_verified_keeps_every_proved_clause(verified):
    assert verified[1]() == []


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("output.txt", "Status Report Summary", "Summary"),
        ("output.txt", "[  Valid  ] Invariant", "[ Proven ] Invariant"),
        ("output.txt", "[  Valid  ] Invariant", "Valid: Invariant"),
        ("output.txt", "] Invariant", "] Loop property"),
        ("second.json", "[]", "[{"),
        ("calls.dot", "digraph", ""),
        ("status.txt", "0", "125"),
    ],
)
def test_unreadable_output_is_an_error_and_drops_nothing(verified, file, old, new):
    recording, run = verified
    change(recording / file, old, new)
    assert run() == ["frama-c-failed"]


def test_unsigned_char_gets_a_machine_of_its_own(cloop, replay):
    replay("minimal")
    cloop.write("share/machdeps/machdep_gcc_x86_64.yaml", "char_is_unsigned: false\nbufsiz: '1'\n")
    cloop.write("cloop.toml", 'compiler-flags = ["-funsigned-char"]')
    cloop("verify", "a.c")
    assert "-machdep=machdep.yaml" in (cloop / "commands").read_text()
    assert (cloop / "machdep.yaml").read_text() == "char_is_unsigned: true\nbufsiz: '1'\n"
