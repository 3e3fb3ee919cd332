"""CBMC's clauses are hidden from a compiler, seen by CBMC, and never inside a statement."""

import subprocess

import pytest

from tests.programs.forked import cloop

LOOP = "int f(int n) { int s = 0; while (s < n) s++; return s; }\n"
DEFAULT = "#ifndef CBMC\n#define CBMC {}\n#endif\n"


def annotated(folder, text, *flags):
    """The code that CBMC sees, and cloop's report. The file must compile, and be restorable."""
    (folder / "a.c").write_text(text)
    words = "annotate", "-i", "--to", "cbmc", *flags, "a.c"
    report = cloop(*words, folder=folder).stderr
    once = (folder / "a.c").read_text()
    cloop(*words, folder=folder)
    assert (folder / "a.c").read_text() == once
    subprocess.run(["gcc", "-fsyntax-only", *flags, "a.c"], cwd=folder, check=True)
    seen = subprocess.check_output(["gcc", "-E", "-P", "-DCBMC", "a.c"], cwd=folder, text=True)
    cloop("annotate", "-i", "--remove", "a.c", folder=folder)
    assert (folder / "a.c").read_text() == text
    return seen, report


@pytest.mark.parametrize("prefix", [DEFAULT.format(0), '#include "config.h"\n'])
def test_a_default_of_zero(tmp_path, prefix):
    (tmp_path / "config.h").write_text(DEFAULT.format("(0)"))
    assert "__CPROVER_decreases" in annotated(tmp_path, prefix + LOOP)[0]


@pytest.mark.parametrize(
    ("prefix", "flags"),
    [
        (DEFAULT.format(1), []),
        ("#undef CBMC\n#define CBMC\n", []),
        ("#undef CBMC\n", []),
        ("#undef CBMC\n#define CBMC 0\n", []),
        ("", ["-DCBMC=0"]),
    ],
)
def test_no_guard_can_work(tmp_path, prefix, flags):
    seen, report = annotated(tmp_path, prefix + LOOP, *flags)
    assert "__CPROVER" not in seen
    assert "macro-clash" in report


def test_a_definition_that_only_cbmc_sees(tmp_path):
    text = "#ifdef __CPROVER__\n#define CBMC\n#endif\n" + LOOP
    assert "__CPROVER_decreases" in annotated(tmp_path, text)[0]


def test_a_body_that_starts_with_a_macro(tmp_path):
    text = """#define WHEN(c) if (c)
    void f(int *p, int n) {
        for (int i = 0; i < n; i++)
    #ifdef CBMC
        __CPROVER_loop_invariant(i >= 0)
    #endif
        WHEN(i) { (*p)++; }
    }
    """
    seen, report = annotated(tmp_path, text)
    assert "if (i) {" in seen
    assert "annotation-apart" in report
