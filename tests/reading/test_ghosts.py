import pytest
from pycparser import c_ast, c_generator

import cloop
from cloop.invariants.ir.reasons import Position


def code_of(node):
    return "".join(c_generator.CGenerator().visit(node).split())


def body(read, text, head=""):
    unit = read(f"{head}\nvoid f(int n, int *p) {{ while (n) n--;\n{text}\n}}")
    assert not unit.messages
    return "".join(map(code_of, unit.functions[-1].node.body.block_items[1:]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("//@ ghost int g = N; g <<= TWICE(g); g-->0;", "intg=3g<<=g+g(g--)>0"),
        ("/*@ ghost\n @ int g; // it's a remark\n @*/", "intg"),
        ("//@ ghost int \\ghost *q;", "int*q"),
        ("//@ ghost L:\nn++;", "L:;n++"),
        ("if (n) //@ ghost int g;\n n++;", "if(n){intg;n++;}"),
        ("if (n) n++; /*@ ghost else top++; */", "if(n)n++;elsetop++;"),
        ("if (n) /*@ ghost (top)++; */ n++;", "if(n){top++;n++;}"),
        ("h(n) /*@ ghost (top++, N) */; h() /*@ ghost (1) */;", "h(n,top++,3)h(1)"),
        ("/*@ ghost { int n; n++; } */ n++;", "{intn;n++;}n++"),
    ],
)
def test_ghost_code_is_c(read_either_way, text, expected):
    head = "#define N 3\n#define TWICE(x) x + x\n//@ ghost int top;"
    assert body(read_either_way, text, head) == expected


def test_a_headers_ghosts_are_declared_with_their_contracts(read_either_way):
    header = """#define T long
        /*@ ghost T total;
            /@ assigns total; @/ void add(T by); */
        void put(void) /*@ ghost (T weight) */;
        """
    unit = read_either_way('#include "h.h"\n#undef T\n', headers={"h.h": header})
    assert code_of(unit.declarations("total")[0].node) == "longtotal"
    assert code_of(unit.declarations("put")[0].node) == "voidput(longweight)"
    assert [clause.text for clause in unit.declarations("add")[0].contract] == ["assigns total;"]


def test_a_ghost_loop_has_its_own_place_and_clauses(read_either_way):
    unit = read_either_way(
        "void f(int n) {\n"
        "  /*@ ghost int c = 0;\n"
        "      /@ loop assigns c; @/\n"
        "      while (c < 9) c++; */\n"
        "  while (n) n--;\n"
        "}"
    )
    items = unit.functions[0].node.body.block_items
    ghost, real = (unit.loop(item) for item in items if isinstance(item, c_ast.While))
    assert (ghost.position, ghost.reason.code) == (Position(4, 7), "ghost-loop")
    assert [(c.text, c.position) for c in ghost.clauses] == [("loop assigns c;", Position(3, 10))]
    assert (real.position, real.reason, real.clauses) == (Position(5, 3), None, ())


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("//@ ghost int g", "cannot be read"),
        ("//@ ghost }", "cannot be read"),
        ("/*@ ghost\n#if 0\n int g;\n#endif\n;*/", "cannot be read"),
        ("//@ ghost integer g = \\at(n, Pre);", "cannot be parsed"),
        ("if (n) /*@ ghost (1) */ n++;", "cannot be parsed"),
        ("//@ ghost n = 1;", "writes `n`"),
        ("//@ ghost int g = p[1]++;", "writes `p`"),
        ("{ /*@ ghost int n; */ n++; }", "declares `n`"),
        ("//@ ghost return;", "changes the course"),
        ("for (;;) { /*@ ghost if (n) break; */ }", "changes the course"),
        ("/*@ ghost goto out; */ out:;", "changes the course"),
        ("/*@ ghost if (n) {} */ else n++;", "takes in the statement"),
        ("if (n) if (p) n++; /*@ ghost else ; */ else n--;", "real `else`"),
        ("struct s { int a; /*@ ghost int b; */ } v;", "stands where"),
    ],
)
def test_ghost_code_that_is_not_understood_costs_only_its_function(read, text, why):
    unit = read(
        f"void f(int n, int *p) {{ while (n) n--;\n{text}\n}}\nvoid g(int n) {{ while (n) n--; }}"
    )
    assert [function.name for function in unit.functions] == ["g"]
    reason = unit.lost_loops[0].reason
    assert (reason.code, reason.position.line) == ("ghost-code", 2)
    assert why in reason.text


def test_clauses_that_were_written_into_ghost_code_move_out():
    ghost = "/*@ ghost int c = 0; /@ loop assigns c; @/ while (c < 9) c++;{} */"
    text = "void f(int n) {{\n  {}\n  while (n > 0) n--;\n}}\n"
    damaged = text.format(ghost.format("\n      loop variant n; // cloop"))
    mended = cloop.annotate("a.c", cloop.Options(), text=damaged).text
    assert ghost.format("") + "\n  /*@ loop " in mended
