"""`calls` is written only where the pointer is proved to be one of the targets."""

import pytest

import cloop as api

TARGETS = "int total;\nstatic void up(void) { total = 1; }\nstatic void down(void) { total = 0; }\n"
TABLE = "static void (*const steps[2])(void) = {up, down};\n"
OPTIONS = api.Options(contracts=True, cache=False)


def written(text):
    result = api.analyze("a.c", OPTIONS, text=TARGETS + text)
    return [(x.line, x.column, *x.clauses) for x in result.contracts if x.is_dispatch]


def test_it_stands_before_the_first_token_of_the_statement():
    text = TABLE + "void f(int k) {\n  if (k) (*steps[k > 1])();\n}\n"
    assert written(text) == [(6, 10, "calls up, down;")]


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "void f(int k) { steps[k](); }",
        TABLE.replace("const ", "") + "void f(void) { steps[0](); }",
        TABLE + 'static void poke(void) { asm(""); }\nvoid f(void) { poke(); steps[0](); }',
        "void f(void (*g)(void)) { g(); }",
        "void set(void (**)(void));\nvoid f(void) { void (*g)(void) = up; set(&g); g(); }",
        "void f(void) { void (*g)(int) = (void (*)(int))up; g(1); }",
        TABLE + "#define TWICE(x) x; x\nvoid f(void) { TWICE({ steps[0](); }); }",
        TABLE + "#define STEP steps[0]()\nvoid f(void) { STEP; }",
        TABLE + "void f(void) { /*@ calls up; */ steps[0](); }",
        TABLE + "void f(void) { enum { up }; steps[0](); }",
        "static void real(void) {}\nvoid f(void) { void (*g)(void) = real; g(); }",
        "static int old(a, b) int a, b; { return b; }\nvoid f(void) { int (*g)() = old; g(1); }",
        "static int one(void) { return 1; }\nvoid f(void) { int (*g)(void) = one; total += g(); }",
    ],
)
def test_none_is_written_without_a_proof_and_a_place(text):
    assert written(text) == []


def test_a_rerun_withdraws_it_and_all_that_rests_on_it(cloop):
    text = TARGETS + TABLE + "void f(void) {\n  for (int i = 0; i < 2; i++)\n    steps[i]();\n}\n"
    cloop.write("a.c", text)
    first = cloop("annotate", "--contracts", "a.c").out
    assert "calls up, down; // cloop" in first and "loop assigns total, i;" in first
    cloop.write("a.c", first)
    assert cloop("annotate", "--contracts", "a.c").out == first
    assert cloop("annotate", "--remove", "a.c").out == text
    cloop.write("a.c", first.replace("*const ", "*"))
    second = cloop("annotate", "--contracts", "a.c").out
    assert "calls" not in second and "loop assigns" not in second


def test_a_variable_named_calls_starts_no_clause(cloop):
    text = "int calls;\nint f(int k) { return k < 0 ? 0 : calls; }\n"
    cloop.write("a.c", text)
    cloop("annotate", "-i", "--contracts", "a.c")
    assert ": calls); // cloop" in cloop("annotate", "--contracts", "a.c").out
    assert cloop("annotate", "--remove", "a.c").out == text
