"""Which rewrites `review` lets pass, and which runs `report` shows as refutations."""

import pytest

from cloop.analysis.comparison import compare_texts
from cloop.analysis.files import analyze_text
from cloop.options import Options, Request

SUM = "int f(int n) { int i = 0, s = 0; while (i < n) { s += 2; i++; } return s; }"
NEST = "void f(int n, int s) { for (int %s=0; %s < n; %s++) for (int %s=0; %s < 4; %s++) s++; }"
STEP = "void f(int n) { const int d = %d; int s = 0; for (int i = 0; i < n; i++) s += d; }"
FILL = "void f(int *a, int n) { int last = %s; for (int i = 0; i <= last; i++) a[i] = %d; }"

HARMLESS = {
    "renamed and reordered": (
        SUM,
        "int f(int n) { int t = 0; for (int k = 0; k < n; k++) t += 2; return t; }",
    ),
    "all names changed": (
        SUM,
        "int g(int m) { int t = 0, k = 0; while (k < m) { t += 2; k++; } return t; }",
    ),
    "a name reused": (NEST % (*"iiijjj",), NEST % (*"jjjkkk",)),
    "names swapped": (NEST % (*"iiijjj",), NEST % (*"jjjiii",)),
    "a literal named": (SUM, STEP % 2),
    "parameters swapped": (
        "void f(int n, int d) { int s = 0; for (int i = 0; i < n; i++) s += d; }",
        "void f(int step, int count) { int s = 0; for (int i = 0; i < count; i++) s += step; }",
    ),
    "a bound inlined": (
        FILL % ("n - 1", 0),
        "void f(int *a, int n) { for (int i = 0; i < n; i++) a[i] = 0; }",
    ),
}
HARMFUL = {
    "a constant step": (STEP % 2, STEP % 3),
    "a bound in a variable": (FILL % ("n - 1", 0), FILL % ("n", 0)),
    "a stored value": (FILL % ("n", 0), FILL % ("n", 1)),
    "a step, with all names changed": (
        SUM,
        "int g(int m) { int k = 0, t = 0; while (k < m) { t += 3; k++; } return t; }",
    ),
    "two steps swapped": (
        "void f(int n) { int s = 0, t = 0; for (int i = 0; i < n; i++) { s += 2; t += 3; } }",
        "void f(int n) { int s = 0, t = 0; for (int i = 0; i < n; i++) { s += 3; t += 2; } }",
    ),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_rewrite_is_silent(name):
    assert compare_texts(*HARMLESS[name], "f.c", Options()).loops == ()


@pytest.mark.parametrize("name", HARMFUL)
def test_a_harmful_change_is_a_loss_with_a_run(name):
    (change,) = compare_texts(*HARMFUL[name], "f.c", Options()).loops
    assert change.lost_something
    assert change.counterexamples


def test_a_run_shows_the_element_that_is_wrong():
    (change,) = compare_texts(*HARMFUL["a stored value"], "f.c", Options()).loops
    assert change.counterexamples[0].run.states[-1] == {"i": "1", "a[0]": "1"}


def refutations(before, top="", claim="i <= n", body=""):
    loop = f"/*@ loop invariant {claim}; */ for (int i = 0; i < n; i++) {{ {body} }}"
    text = f"{top}\nvoid f(int n) {{ int s = 0; {before}\n{loop} }}"
    return analyze_text(text, "f.c", Options(), Request(details=True)).loops[0].refuted


def test_a_false_invariant_is_refuted():
    (refutation,) = refutations("")
    assert refutation.acsl == "i <= n"
    assert int(refutation.run.inputs["n"]) < 0


@pytest.mark.parametrize(
    "case",
    [
        {"before": "//@ admit n >= 0;"},
        {"before": "//@ assert n >= 0;"},
        {"before": "assert(n >= 0);", "top": "#include <assert.h>"},
        {"before": "if (n < 0) die();", "top": "_Noreturn void die(void);"},
        {"before": "", "top": "/*@ requires n == \\sum(0, 3, \\lambda integer k; k); */"},
        {"before": "n = limit;", "top": "static int limit = 3;"},
        {
            "before": "n = 3;",
            "top": "const int ones[] = {1, 1, 1};",
            "claim": "s == i",
            "body": "s += ones[i];",
        },
    ],
)
def test_no_run_is_shown_that_cannot_happen(case):
    assert refutations(**case) == ()
