"""`--minimal` writes what a goal needs, and no more."""

import pytest

import cloop as api

LOOPS = """\
int f(int *a, int n) {
    int i = 0, s = 0, odd = 0;
    %s
    while (i < n) { i++; s += 2; odd = 1 - odd; }
    %s
    for (int j = 0; j < n; j++) a[j] = odd;
    return s;
}
"""
SMALL = "requires 0 <= n <= 100;"


def written(contract="", theirs="", check="", **options):
    text = (f"/*@ {contract} */\n" if contract else "") + LOOPS % (theirs, check)
    loops = api.analyze("a.c", api.Options(minimal=True, **options), text=text).loops
    return [[clause.name or clause.kind for clause in loop.clauses] for loop in loops]


@pytest.mark.parametrize(
    ("given", "first", "second"),
    [
        ({}, [], []),
        ({"contract": SMALL}, [], []),
        ({"check": "//@ assert odd <= 1;"}, ["relation", "assigns"], []),
        ({"contract": SMALL + r"ensures \result == 2*n;"}, ["i_bound", "s_value", "assigns"], None),
        ({"contract": r"terminates \true;"}, ["assigns", "variant"], None),
        (
            {"check": "//@ assert s == 2*i;", "theirs": "/*@ loop invariant s == 2*i; */"},
            ["assigns"],
            [],
        ),
        (
            {"check": "//@ assert s >= i;", "theirs": "/*@ loop invariant s == 2*i; */"},
            ["i_bound", "assigns"],
            [],
        ),
    ],
)
def test_only_what_a_goal_needs(given, first, second):
    found = written(**given)
    assert found[0] == first
    assert second is None or found[1] == second


def test_run_time_errors_are_goals_only_when_asked_for(cloop):
    text = f"/*@ {SMALL} requires \\valid(a + (0 .. n - 1)); */\n" + LOOPS % ("", "")
    cloop.write("a.c", text)
    cloop("annotate", "--minimal", "--check", "a.c")
    assert "f: proved" in cloop("verify", "--minimal", "--rte", "--wp-timeout=30", "a.c").out
    least = cloop("annotate", "--minimal", "--rte", "a.c").out
    assert "loop variant" not in least and "a[k]" not in least


def test_goals_that_only_the_verifier_has_are_served(cloop):
    cloop.write(
        "a.c",
        """void framed(int *a, int n) {
            /*@ loop assigns i, a[0 .. n - 1]; */
            for (int i = 0; i < n; i++) a[i] = 0;
        }
        void ends(int n) { int i = 0, by = 1; /*@ loop variant n - i; */ while (i < n) i += by; }
        /*@ requires n >= 0; assigns a[0 .. n]; */
        void after(int *a, int n) { int i = 0; while (i < n) i++; int k = i; a[k] = 0; }""",
    )
    assert cloop("verify", "--minimal", "--wp-timeout=30", "a.c").out.count(": proved") == 3


def test_a_finished_proof_gets_nothing(cloop, thrice):
    finished = cloop("annotate", "--minimal", "-", stdin=thrice.encode()).out
    cloop.write("a.c", finished.replace("// cloop", ""))
    cloop.write("cloop.toml", "minimal = true")
    cloop("annotate", "--check", "a.c")
    assert "thrice: proved" in cloop("verify", "--wp-timeout=30", "a.c").out
    cloop("annotate", "--check", "--no-minimal", "a.c", status=1)
