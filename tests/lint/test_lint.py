"""`lint` on cases whose comments mark each bug, and against compiled runs."""

import re
import shutil
from pathlib import Path

import pytest

from benchmarks import lint as benchmark
from cloop.analysis.linting import lint_text
from cloop.options import Options
from cloop.results import Note

CASES = sorted((Path(__file__).parent / "cases").glob("*.c"))
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc's sanitizers")
CALLEE = """\
static void fill(int *p, int n) {
    for (int i = 0; i < n; i++)
        p[i] = 0;
}
void caller(int n) { int a[4]; if (n <= 5) fill(a, n); }
void other(void) { int a[4]; a[4] = 0; }
"""


def lint(text, options=None, **more):
    return lint_text(text, "a.c", options or Options(), **more)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_finds_just_the_marked_bugs(path):
    text = path.read_text()
    marks = (re.search(r"// (out-of-bounds|endless-loop)$", line) for line in text.splitlines())
    result = lint(text)
    assert result.messages == ()
    assert [(bug.line, bug.code) for bug in result.bugs] == [
        (line, mark[1]) for line, mark in enumerate(marks, 1) if mark
    ]


@needs_gcc
def test_sanitizers_agree_with_the_marks(tmp_path):
    text = CASES[0].with_name("objects.c").read_text()
    names = re.findall(r"^void ((?:bad|good)_\w+)", text, re.MULTILINE)
    outcomes = benchmark.compiled_runs(text, [(name, 0) for name in names], tmp_path)
    expected = ["clean" if name.startswith("good") else "out-of-bounds" for name in names]
    assert dict(zip(names, outcomes, strict=True)) == dict(zip(names, expected, strict=True))


@needs_gcc
def test_compiled_runs_confirm_each_finding_in_generated_functions(tmp_path):
    made = benchmark.cases(24, seed=7)
    bugs = lint(benchmark.source(made)).bugs
    assert [bug.entry for bug in bugs] == [case.name for case in made if case.code != "clean"]
    assert benchmark.compiled_runs(benchmark.source(made), benchmark.runs_of(bugs), tmp_path) == [
        bug.code for bug in bugs
    ]


def test_a_bug_has_its_place_and_its_run():
    bug = lint(CALLEE).bugs[0]
    assert (bug.function, bug.entry, bug.line, bug.column) == ("fill", "caller", 3, 9)
    assert (bug.subject, bug.loop_line) == ("p[i]", 2)
    assert bug.text == "`p[i]` writes element 4 of `a`, which has 4"
    assert bug.run.inputs == {"n": "5"}
    assert bug.run.states[-1] == {"i": "4", "n": "5", "p": "a"}


def test_a_run_does_not_show_a_function_that_it_made_up():
    text = "void f(void (*g)(int)) { int a[2] = {0}; for (int i = 0; i < 3; i++) g(a[i]); }"
    assert lint(text).bugs[0].run.states[-1] == {"i": "2"}


def test_a_run_tells_what_scanf_reads_from_what_it_returns():
    text = '#include <stdio.h>\nint b[8];\nvoid f(void) { int i; scanf("%d", &i); b[i & 8] = 0; }'
    inputs = lint(text).bugs[0].run.inputs
    assert (list(inputs), inputs["scanf()"]) == (["a number from scanf()", "scanf()"], "1")


@pytest.mark.parametrize(("name", "lines"), [("fill", [3]), ("caller", [3]), ("other", [6])])
def test_functions_narrow_the_result(name, lines):
    assert [bug.line for bug in lint(CALLEE, functions=[name]).bugs] == lines
    assert [bug.line for bug in lint(CALLEE, Options(functions=(name,))).bugs] == lines


def test_abandoned_work_costs_one_function():
    places = []
    lint(CALLEE, on_work=places.append)
    result = lint(CALLEE, abandoned={places[2]: Note("timeout", "too slow")})
    assert [bug.function for bug in result.bugs] == ["other"]
    assert [(note.code, note.line) for note in result.messages] == [("timeout", 5)]


def test_a_file_that_cannot_be_read_fails():
    assert lint("void f(void) { for (;;").failed


def test_a_macro_of_a_missing_header_may_assign():
    text = '#include "gone.h"\nvoid f(void) { int a[2], i = 2; reset(i); a[i] = 0; }\n'
    assert lint(text).bugs == ()


@pytest.mark.parametrize(
    ("code", "is_bug"),
    [
        ("a[_Generic(1L, int: 0, long: 4)] = 0;", True),
        ("int i = 4; _Generic(1, int: i) = 0; a[i] = 0;", False),
        ("struct s { char c; struct { char d[9]; } e; }; a[offsetof(struct s, e.d[3])] = 0;", True),
        ("int t[2][2] = {[0] = {0, 4}, [0] = {1}}; a[t[0][1]] = 0;", False),
        (r'a[sizeof "\1" "23" - 1] = 0;', False),
        ("char t[UNDECLARED] = {0}; t[1] = 0;", False),
    ],
)
def test_runs_follow_the_static_rules_of_c(code, is_bug):
    result = lint(f"#include <stddef.h>\nvoid f(void) {{ int a[4]; {code} }}")
    assert (len(result.bugs), result.messages) == (is_bug, ())


@pytest.mark.parametrize(
    ("other", "count"),
    [("report(); *p = 1;", 1), ('report(); exit(1); puts("; report(); x = 1");', 0)],
)
def test_a_call_returns_if_code_goes_on_after_it(other, count):
    text = f"""#include <stdio.h>\n#include <stdlib.h>\nvoid report(void);
    void g(int *p) {{ {other} }}
    void f(void) {{ int a[4], i = rand() % 5; if (i == 4) report(); a[i] = 0; }}"""
    assert len(lint(text).bugs) == count


def test_each_loop_ran_or_has_a_reason():
    text = """void f(int *p) {
        int unset;
        for (int i = 0; i < 2; i++) do { p[i] = 0; } while (0);
        while (*p) break;
        if (unset) return;
        while (*p) p++;
    }"""
    reasons = [(x.line, x.reason and x.reason.text.partition(": ")[2]) for x in lint(text).loops]
    assert reasons == [
        (3, None),
        (4, "each run leaves it in its first round"),
        (6, "the nearest run ends on line 5, as it needs a value that is not known"),
    ]
