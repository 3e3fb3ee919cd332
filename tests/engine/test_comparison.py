"""Which rewrites `review` lets pass, and which runs `report` shows as refutations."""

import pytest

from cloop.analysis.comparison import compare_texts
from cloop.analysis.differences import Difference, FileVersion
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
    "a long loop's bound": tuple(SUM.replace("< n", f"< {end}") for end in (1000, 1001)),
    "a step, beside a global and a call": tuple(
        "int n; void g(void) {} void f(void) { int s = 0, m = n; "
        f"for (int i = 0; i < m; i++) {{ g(); s += {step}; }} }}"
        for step in (2, 3)
    ),
    "a type behind two names": tuple(
        f"enum {{ D = {step} }}; typedef char T[D]; " + SUM.replace("2", "(int)sizeof(T)")
        for step in (2, 3)
    ),
    "a contract on a prototype": tuple(
        f"/*@ requires n >= {least}; */ int f(int n);\n{SUM}" for least in (0, -5)
    ),
    "one variable for another": tuple(
        f"void f(int n, int x, int y) {{ int s = 0; for (int i = 0; i < n; i++) s += {name}; }}"
        for name in "xy"
    ),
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
    review = compare_texts(*HARMLESS[name], "f.c", Options())
    assert (review.bugs, review.loops) == ((), ())


def test_a_proof_that_fails_for_want_of_knowledge_is_no_loss():
    text = "void g(void) {} int s; void f(int n) { s = 0; for (int i = 0; i < n; i++) s += 2%s; }"
    (change,) = compare_texts(text % "", text % ", g()", "f.c", Options()).loops
    assert not change.lost_something
    assert change.notes[0].code == "no-longer-proved"


@pytest.mark.parametrize("name", HARMFUL)
def test_a_harmful_change_is_a_loss_with_a_run(name):
    (change,) = compare_texts(*HARMFUL[name], "f.c", Options()).loops
    assert change.lost_something
    assert change.counterexamples


def test_a_loop_of_which_nothing_is_known_still_counts_as_edited():
    text = "int more(void); void a(void), b(void);\nvoid f(void) { while (more()) %s(); }"
    review = compare_texts(text % "a", text % "b", "f.c", Options())
    assert (review.loops, [loop.line for loop in review.edited]) == ((), [2])


def test_only_the_members_that_a_function_uses_matter_to_it():
    text = "struct s { int a[%d]; %s }; void f(struct s *p) { for (int i=0; i<8; i++) p->a[i]=0; }"

    def changed(*new):
        sides = (FileVersion(version, "f.c", Options()) for version in (text % (8, ""), text % new))
        return Difference(*sides).changed

    assert (changed(8, "int b;"), changed(4, "")) == ([], ["f"])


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


def test_the_constants_of_an_enum_share_one_copy_of_it():
    view = FileVersion("enum { A, B }; int f(void) { return A; }", "f.c", Options()).views[0]
    assert view.interface("A", None) is view.interface("B", None)
