import os
import re
import subprocess
from pathlib import Path

import pytest
from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Annotation, Asm
from cloop.frontend.reading.trees import walk
from cloop.invariants.ir.reasons import Position

DATA = Path(__file__).parent / "data"
LOOP = "int f(int n) { while (n) n--; return n; }\n"


def places(unit):
    nodes = walk([function.node for function in unit.functions])
    found = [unit.loop(node) for node in nodes if isinstance(node, LOOPS)]
    return sorted([*found, *unit.lost_loops], key=lambda place: place.position)


def outcomes(unit):
    return [
        (place.position, place.function or "-", place.reason.code if place.reason else "ok")
        for place in places(unit)
        if place.written
    ]


def messages(unit):
    return [(m.level, m.reason.code, m.reason.position) for m in unit.messages]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_each_loop_is_at_its_exact_place_or_has_a_reason(read_either_way, ending):
    lines = (DATA / "places.c").read_text().splitlines()
    expected = [
        (
            Position(number, re.search(r"\b(for|while|do|(?<=  )REPEAT)\b", line).start() + 1),
            *found.groups(),
        )
        for number, line in enumerate(lines, 1)
        if (found := re.search(r"// => (\S+) (\S+)", line))
    ]
    unit = read_either_way(ending.join(lines))
    assert outcomes(unit) == expected
    (copy,) = (place for place in places(unit) if not place.written)
    assert copy.reason.code == "loop-in-macro-argument"
    assert unit.messages == ()


def test_continuations_and_form_feeds(read_either_way):
    unit = read_either_way(
        "\fint f(int n) { // a\\\n for\n wh\\\nile (n) n\\\n--;\v do; while (0); }"
    )
    assert outcomes(unit) == [(Position(3, 2), "f", "ok"), (Position(5, 6), "f", "ok")]


def test_a_loop_in_an_included_file_is_left_alone(read_either_way):
    text = 'int f(int n) {\n#include "body.inc"\n}'
    (place,) = places(read_either_way(text, headers={"body.inc": "while (n) n--;"}))
    assert (place.reason.code, place.position) == ("loop-in-other-file", Position(2, 1))


def test_everything_that_gcc_accepts_is_parsed(read):
    path = DATA / "dialects.c"
    subprocess.run(["gcc", "-w", "-fsyntax-only", path], check=True)
    unit = read(path.read_text())
    assert unit.messages == ()
    assert " ".join(function.name for function in unit.functions) == (
        "old_style old_style_typed old_style_bare returns_function returns_array returns_struct "
        "parenthesized attributes assembly ranges expressions jumps keywords_as_names digraphs "
        "pragmas"
    )
    for name in "counter", "limit", *(function.name for function in unit.functions):
        assert [found.node is not None for found in unit.declarations(name)] == [True], name
    statements = [n for n in walk([f.node for f in unit.functions]) if isinstance(n, Asm)]
    assert [([o.name for o in s.outputs], s.unknown_writes, s.labels) for s in statements] == [
        ([], (), ()),
        (["n", "r"], ("memory", "cc"), ()),
        ([], (), ("out",)),
    ]


def test_annotations_stand_at_their_place(read_either_way):
    unit = read_either_way(
        """#include <assert.h>
        #define N 3
        /*@ requires n > 0; */
        static void f(int n) {
            if (n) //@ assert(n != N);
                n--;
            //@ ghost int g = 0;
            //@ loop invariant n >= 0;
            while (n) { assert(n); /*@ check n; */ }
        }"""
    )
    (function,) = unit.functions
    branch, ghost, _, loop = function.node.body.block_items
    annotation, statement = branch.iftrue.block_items
    assert isinstance(annotation, Annotation) and statement.op == "p--"
    assert annotation.items[0].terms[0].operands[1].value == 3
    assert annotation.items[0].position == Position(5, 24)
    assert ghost.name == "g"
    assert [clause.text for clause in unit.loop(loop).clauses] == ["loop invariant n >= 0;"]
    call, check = loop.stmt.block_items
    assert (call.name.name, check.items[0].kind) == ("__cloop_assert", "check")
    assert function.start == Position(3, 9)
    assert unit.position(statement) == Position(6, 17)


def test_ndebug_removes_assertions(read):
    text = "#include <assert.h>\nvoid f(int n) { while (n) assert(n--); }"
    (function,) = read(text, defines=("NDEBUG",)).functions
    assert isinstance(function.node.body.block_items[0].stmt, c_ast.Cast)


def test_the_line_number_is_no_constant(read_either_way):
    text = "#define HERE __LINE__\nvoid f(int n) { while (n) n = HERE + sizeof __FILE__; }"
    (function,) = read_either_way(text).functions
    assert not any(isinstance(node, c_ast.Constant) for node in walk([function.node]))


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (LOOP + "int g(void) { int x = ; }", (2, 23)),
        (LOOP + "int g(void) {\n\t/* é */ return 1\n}", (3, 18)),
        (LOOP + "int x" + ", x" * 3000 + ";\nint g(void) { if }", (3, 18)),
        (LOOP + "int x\nint y;", (2, 6)),
        (LOOP + "int g(void) {", (2, 1)),
        (LOOP + "}", (2, 1)),
        (LOOP + "  /* never closed", (2, 3)),
        (LOOP + 'char *s = "abc;\n', (2, 11)),
        ("#line 70\nvoid f(int n) { while (n n--; }", (2, 25)),
        ("#define BAD (1 +)\nint g(void) { return BAD; }", (1, 17)),
        ("Not C at all, just prose.", (1, 7)),
    ],
    ids=lambda value: value[-14:] if isinstance(value, str) else "",
)
def test_a_syntax_error_refuses_the_file(read, text, place):
    unit = read(text)
    if os.environ["CC"] == "clang":  # It points at the next token, and at a macro's use.
        place = {(2, 25): (2, 26), (1, 17): (2, 22), (1, 7): (1, 6)}.get(place, place)
    assert messages(unit) == [("error", "syntax-error", Position(*place))]
    assert unit.functions == ()


def test_a_bad_directive_refuses_the_file(read_either_way):
    (message,) = read_either_way(LOOP + "#if 1\n").messages
    assert (message.level, message.reason.position.line) == ("error", 2)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("int nested(void) { return 1; }", "function-not-parsed"),
        ("if (n) n++;" + " else if (n) n++;" * 1000, "nesting-too-deep"),
        ("n = " + "(" * 10_000 + "n" + ")" * 10_000 + ";", "nesting-too-deep"),
        ("n = n" + " + n" * 5000 + ";", "nesting-too-deep"),
        ("n = " + "!" * 30_000 + "n;", "nesting-too-deep"),
        ("n = " + "(typeof(" * 40 + "n" + ")){0}" * 40 + ";", "nesting-too-deep"),
        (f'"{"x" * (512 << 10)}";', "function-too-large"),
    ],
    ids=lambda value: value[:16],
)
def test_a_refused_function_costs_only_itself(read, body, code):
    unit = read(f"void g(int n) {{ do n--; while (n); {body} }}\n{LOOP}")
    assert outcomes(unit) == [(Position(1, 17), "g", code), (Position(2, 16), "f", "ok")]
    assert [message[:2] for message in messages(unit)] == [("warning", code)]


def test_deep_but_real_nesting_is_read(read):
    arms = " else if (n) n++;" * 300
    unit = read(f"void f(int n) {{ while (n) if (n) n = {'(' * 200}n{')' * 200};{arms} }}")
    assert outcomes(unit) == [(Position(1, 17), "f", "ok")]


def test_a_macro_bomb_is_refused(read):
    lines = [f"#define M{n + 1} M{n} M{n} M{n} M{n}" for n in range(30)]
    text = "\n".join([f"#define M0 {'x' * 2000}", *lines, "M30"])
    assert messages(read(text)) == [("error", "preprocessor-limit", None)]


def test_a_header_that_includes_itself_is_refused(read_either_way):
    unit = read_either_way('#include "a.h"\n', headers={"a.h": '#include "a.h"\n'})
    assert messages(unit) == [("error", "preprocessor-error", Position(1, 1))]


def test_only_the_wanted_functions_are_read(read):
    unit = read(LOOP + LOOP.replace("f(", "g("), functions=("g",))
    assert [function.name for function in unit.functions] == ["g"]


def test_missing_headers_and_unknown_types_are_warnings(read_either_way):
    unit = read_either_way(
        """#include "../gone/a.h"
        #include <b.h>
        EXPORT int f(word_t n, thing *p) { item *q = (item *)p; while (n) n -= (word_t)1; }
        int API g(int n) { while (n) n--; }"""
    )
    assert [function.name for function in unit.functions] == ["f", "g"]
    assert unit.headers_missing
    assert [(m.reason.code, m.reason.position.line) for m in unit.messages] == [
        ("missing-header", 1),
        ("missing-header", 2),
        *[("unknown-type", 3)] * 4,
        ("unknown-type", 4),
    ]
    declaration = unit.functions[0].node.body.block_items[0]
    assert (declaration.name, declaration.type.type.type.names) == ("q", ["item"])


@pytest.mark.parametrize("statement", ["LOCK n = 1;", "LOCK\nother = 1;", "LOCK call(n);"])
def test_an_unknown_macro_is_not_taken_for_a_type(read, statement):
    unit = read(f'#include "gone.h"\nvoid f(int n) {{ while (n) {{ {statement} }} }}')
    assert [outcome[2] for outcome in outcomes(unit)] == ["function-not-parsed"]


@pytest.mark.parametrize(
    ("comment", "level"),
    [("// \udc95\\", "warning"), ("// what??/", "error")],
    ids=["sjis", "trigraph"],
)
def test_a_comment_that_hides_the_next_line_is_reported(read, comment, level):
    unit = read(f"{comment}\n{LOOP}", std="c99")
    assert (messages(unit), unit.functions) == ([(level, "comment-continues", Position(1, 1))], ())


def test_a_loop_of_a_header_has_a_place_too(read):
    unit = read('\n#include "a.h"\n', headers={"a.h": LOOP})
    place = unit.loop(unit.declarations("f")[0].node.body.block_items[0])
    assert (place.reason.code, place.position) == ("loop-in-other-file", Position(2, 1))
