"""What a project that uses CBMC brings: C predicates, harnesses, a back end and its own macros."""

import pytest

BLANK = """\
void blank(char *out, int count)
__CPROVER_requires(0 <= count && __CPROVER_is_fresh(out, count))
__CPROVER_assigns(__CPROVER_object_whole(out))
__CPROVER_ensures(__CPROVER_forall { unsigned q; (q < count) ==> out[q] == 0 })
{
    for (unsigned at = 0; at < count; at++) out[at] = 0;
}
"""
STYLED = """\
#ifdef CBMC
#define LOOP(x) x
#define holds __CPROVER_loop_invariant
#define writes(...) __CPROVER_assigns(__VA_ARGS__)
#endif
#define SIZE 64
enum { IDLE, BUSY };
int main(void) {
    int i, state = IDLE, n = 0;
    for (i = 0; i < SIZE / 2; i++) {
        if (n) state = IDLE;
    }
    __CPROVER_assert(i == 32 && state == 0, "done");
}
"""
MACROS = 'to = "cbmc"\ncbmc-macros = ["loop=LOOP", "loop_invariant=holds", "assigns=writes"]\n'
SEEK = """\
int seek(const char *s, int at, int n) {
    while (at != n && s[at] != 'x') at++;
    return at;
}
"""
HARNESS = """\
int seek(const char *s, int at, int n);
void harness(void) {
    char s[20];
    int at, n;
    __CPROVER_assume(0 <= at && at <= n && n <= 20);
    __CPROVER_assert(seek(s, at, n) <= n, "inside");
}
"""


def test_smt_takes_a_quantifier_with_no_constant_bound(cloop):
    cloop.write("a.c", BLANK)
    done = cloop("annotate", "-v", "--to", "cbmc", "a.c")
    assert "[no-constant-range]" in done.err and "k < at" not in done.out
    cloop.write("cloop.toml", 'to = "cbmc"\ncbmc-flags = ["--smt2"]\n')
    assert "forall { unsigned k; k < at ==> out[k] == 0 }" in cloop("annotate", "a.c").out
    assert "blank: proved" in cloop("verify", "a.c").out


def test_clauses_are_in_the_macros_and_numbers_of_the_project(cloop):
    cloop.write("a.c", STYLED)
    cloop.write("cloop.toml", MACROS)
    cloop("annotate", "-i", "a.c")
    text = (cloop / "a.c").read_text()
    assert "LOOP(writes(i, state)) // cloop" in text
    assert "LOOP(holds(0 <= i && i <= SIZE/2)) // cloop" in text
    assert "LOOP(__CPROVER_decreases(SIZE/2 - i)) // cloop" in text
    assert "state == IDLE" in text
    assert "main: proved" in cloop("verify", "a.c").out
    cloop("annotate", "--check", "a.c")
    assert cloop("annotate", "--remove", "a.c").out == STYLED


@pytest.mark.parametrize(
    ("setting", "said"),
    [("assigns=absent", "a.c:10:5: error: `absent`"), ("forall=holds", "`forall` is no word")],
)
def test_a_macro_that_cannot_be_used_is_an_error(cloop, setting, said):
    cloop.write("a.c", STYLED)
    done = cloop("annotate", "-i", "--to", "cbmc", "--cbmc-macro", setting, "a.c", status=2)
    assert said in done.err and (cloop / "a.c").read_text() == STYLED


def test_what_a_harness_assumes_reaches_the_function(cloop):
    cloop.write("a.c", SEEK)
    cloop.write("h.c", HARNESS)
    assert "decreases" not in cloop("annotate", "--to", "cbmc", "a.c").out
    done = cloop("annotate", "-v", "--to", "cbmc", "--harness", "h.c", "a.c")
    assert "decreases(n - at)" in done.out and "and it has no others" in done.err
    assert ": proved" in cloop("verify", "--to", "cbmc", "--harness", "h.c", "a.c").out


def test_a_harness_with_a_namesake_is_refused(cloop):
    cloop.write("a.c", "static int limit = 1;\n" + SEEK)
    cloop.write("h.c", "static int limit = 2;\n" + HARNESS)
    assert "[bad-harness]" in cloop("annotate", "--to=cbmc", "--harness=h.c", "a.c", status=2).err


def test_an_open_goal_is_shown_in_c(cloop):
    cloop.write("a.c", BLANK.replace("out[at] = 0", "out[at] = at * at * at == 1000000"))
    said = cloop("report", "--to=cbmc", "--format=text", "--cbmc-flags=--smt2", "a.c").out
    assert "could not prove" in said and "__CPROVER_forall" in said and "\\forall" not in said


def test_an_aligned_struct_has_its_size(annotate, failures):
    text = """// enforce: all
    typedef struct { char c[5]; } __attribute__((aligned(16))) cell;
    void one(cell *p) __CPROVER_assigns(__CPROVER_object_upto(p, 16)) { p->c[4] = 1; }
    void all(cell *a) __CPROVER_requires(__CPROVER_is_fresh(a, 3 * sizeof(cell)))
    __CPROVER_assigns(__CPROVER_object_whole(a)) { for (int i = 0; i < 3; i++) one(a + i); }
    int main(void) { cell *a; all(a); }"""
    annotated = annotate(text)
    assert "__CPROVER_object_upto(a, 3 * sizeof(a[0]))" in annotated
    assert failures(annotated) == []
