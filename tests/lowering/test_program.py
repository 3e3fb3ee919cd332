"""What is said about loops beside their bodies: refusals, names, given clauses and limits."""

import pytest

from cloop.frontend.program import lower_text
from cloop.frontend.reading.settings import Settings
from cloop.invariants.ir.model import Havoc, loops, statements
from cloop.verifiers.wp.profile import WP

UNMODELLED = {
    "again: while (n) n--; if (g) goto again;": "goto-cycle",
    "while (n) { again: n--; if (g) goto again; }": "goto-cycle",
    "again: if (--n) goto again;": "goto-cycle",
    "goto in; while (n) { in: n--; }": "jump-into-loop",
    "switch (n) { case 0: do { n--; case 1: n--; } while (n); }": "jump-into-loop",
    "int _setjmp(void *); _setjmp(&g); while (n) n--;": "returns-twice",
    "int x __attribute__((cleanup(h))); while (n) n--;": "cleanup",
    "n = sizeof(({ while (n) n--; 0; }));": "not-evaluated",
    "while (n) switch (n + 0ull) { case -1: n--; }": "wide-case",
    "goto nowhere; while (n) n--;": "unknown-construct",
    "if (n) " * 120 + "while (n) n--;": "too-deep",
}


def only_loop(function):
    (loop,) = loops(function.model.body)
    return loop


@pytest.mark.parametrize(("body", "code"), UNMODELLED.items(), ids=UNMODELLED.values())
def test_a_function_without_a_model_costs_only_itself(lower, body, code):
    source = f"int g; void h(int *);\nvoid f(int n) {{ {body} }}\nvoid other(void) {{ while (g); }}"
    program, functions = lower(source)
    assert list(functions) == ["other"]
    assert [(name, at.line, why.code) for name, at, why in program.unmodelled()] == [("f", 2, code)]


@pytest.mark.parametrize(
    "body",
    [
        "do { n++; } while (0);",
        "do { switch (n) { case 1: break; } } while (0);",
        "if (n) { out: return; } goto out;",
    ],
)
def test_what_only_looks_like_a_loop(lower, body):
    program, functions = lower(f"void f(int n) {{ {body} }}")
    assert (functions, program.unmodelled()) == ({}, [])


def test_a_loop_inside_a_macro_is_refused(lower):
    _, functions = lower("#define DRAIN(n) n++; while (n) n--\nvoid f(int n) { DRAIN(n); }")
    assert only_loop(functions["f"]).refusal.code == "loop-from-macro"


def test_locals_are_what_the_body_declares(lower):
    body = "for (int i = 0; i < n; i++) { struct { int a; } s; static int kept; s.a = kept; }"
    loop = only_loop(lower(f"void f(int n) {{ {body} }}")[1]["f"])
    assert sorted(variable.name for variable in loop.locals) == ["s", "s.a"]


def test_given_clauses(lower):
    source = r"""
    struct pair { int a, b; };
    void f(int n, int *p, struct pair s) {
        /*@ loop invariant s.a <= \at(n, LoopEntry);
            loop invariant \initialized(p);
            loop assigns n, s, p[0 .. n];
            loop variant n; */
        while (n) p[n--] = s.a;
    }"""
    given = only_loop(lower(source)[1]["f"]).given
    assert [repr(each.condition) for each in given.invariants] == ["(le s.a (at[loop] n))", "None"]
    assert [variable.name for variable in given.assigned] == ["n", "s", "s.a"]
    assert [repr((r.base, r.first, r.last)) for r in given.ranges] == ["(base(p), p, (add p n))"]
    assert given.has_variant and given.has_assigns


def test_an_escape_that_acsl_reads_otherwise_is_not_assumed(lower):
    source = r"""
    void f(int n) {
        /*@ loop invariant n <= '\e';
            loop invariant n <= '\033'; */
        while (n) n--;
    }"""
    given = only_loop(lower(source)[1]["f"]).given
    assert [repr(each.condition) for each in given.invariants] == ["None", "(le n 27)"]


def test_constant_names(lower):
    source = """
    #define STEP (1 << 3)
    #define SUM 1 + 1
    #define ALL (0u - 1)
    #define ALSO_LITERAL 5
    #define UNUSED 6
    #define ESCAPE '\\e'
    #define GNU (__extension__ 15)
    #define NOISY _Pragma("GCC diagnostic push") 17
    enum { START = 12 };
    void f(unsigned n) {
        unsigned at = START;
        while (n != ALL)
            at += STEP + SUM + ALSO_LITERAL * 5 + GNU + NOISY + ESCAPE;
    }"""
    function = lower(source)[1]["f"]
    assert function.constant_names[only_loop(function)].names == {8: "STEP", 12: "START"}


def test_taken_and_reserved_names(lower):
    program, _ = lower("#include <stdlib.h>\n#define bound 1\nint f(int k) { while (k); }")
    names = ["bound", "size_t", "integer", "k", "abs", "fresh"]
    assert [program.is_reserved(name) for name in names] == [True, True, True, False, False, False]
    assert [program.is_taken(name) for name in names] == [True, True, True, True, True, False]
    assert lower("#include <sys/param.h>")[0].is_taken("MAX")


def test_main_knows_how_globals_start(lower, show):
    source = (
        "int a = 4, b; extern int c; const int d = 7; int {}(void) {{ while (a + b + c + d); }}"
    )
    for name, facts in (("main", ["a == 4", "b == 0", "d == 7"]), ("f", ["d == 7"])):
        lines = show(lower(source.format(name))[1][name].model).splitlines()
        assert [line[7:] for line in lines if line.startswith("assume")] == facts


@pytest.mark.parametrize(
    ("other", "is_first"),
    [
        ('char *text = "main _start .init_array __attribute__((constructor))"; /* main() */', True),
        ("__attribute__((unused)) int section;", True),
        ("__attribute__ ((used,\n__constructor__)) void early(void);", False),
        ("[[gnu::constructor]] void early(void);", False),
        ('__asm__(".text\\n.section .init_array");', False),
        ('int again(void) __attribute__((alias("main")));', False),
        ("int (*again)(void) = main;", False),
    ],
)
def test_what_may_run_before_main(lower, show, other, is_first):
    functions = lower("int a = 4; int main(void) { while (a); }\n" + other)[1]
    assert ("assume a == 4" in show(functions["main"].model)) == is_first


def test_a_local_typedef_is_reserved_before_its_function_is_lowered():
    text = "void f(int n) { while (n); } void g(void) { typedef int k; }"
    assert lower_text(text, "test.c", Settings(), WP).is_reserved("k")


def test_a_missing_header_may_hold_a_macro_that_assigns(lower):
    source = '#include "missing.h"\nvoid f(int n, int k) { while (k) ADVANCE(n); }'
    body = only_loop(lower(source)[1]["f"]).body
    assert [step.targets[0].name for step in statements(body) if isinstance(step, Havoc)] == ["n"]


@pytest.mark.parametrize(
    "body",
    [
        " else ".join(f"if (n == {k}) n += {k};" for k in range(300)),
        "switch (n) {" + "".join(f"case {k}: n++;" for k in range(1000)) + "}",
        "n = " + "(n / " * 150 + "2" + ")" * 150 + ";",
        "n = " + "({ __auto_type t = " * 40 + "n" + "; t; })" * 40 + ";",
        "struct { " * 40 + "int a;" + "} a, b;" * 40,
    ],
    ids=["else-if", "switch", "deep-term", "nested-auto", "shared-specifiers"],
)
def test_large_constructs_are_modelled(lower, body):
    program, functions = lower(f"void f(int n) {{ while (n) {{ {body} }} }}")
    assert (list(functions), program.unmodelled()) == (["f"], [])
