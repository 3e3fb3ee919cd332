import subprocess
from dataclasses import replace

import pytest
from pycparser import c_ast, c_generator

from cloop.frontend.reading import outline
from cloop.frontend.reading.nodes import attributes_of
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.target import Target
from cloop.invariants.ir.reasons import Position

LOOP = "int f(int n) { while (n) n--; return n; }\n"


def printed(node):
    return node and c_generator.CGenerator().visit(node)


def only(unit, name):
    (declaration,) = unit.declarations(name)
    return declaration


def test_declarations_by_name(read_either_way):
    unit = read_either_way(
        """#include <stdlib.h>
        typedef struct outer { struct inner { enum { A, B = A + 2 } e; } in; } outer, *handle;
        extern int a[], (*b)(int c);
        int a[2] = {1, 2};
        size_t (d), e(void);
        bool flag = true;
        void g(void) { struct local { int x; }; int hidden; }"""
    )
    assert [printed(found.node) for found in unit.declarations("a")] == [
        "extern int a[]",
        "int a[2] = {1, 2}",
    ]
    assert [
        name for name in ["b", "c", "d", "e", "x", "hidden", "in"] if unit.declarations(name)
    ] == list("bde")
    assert isinstance(only(unit, "handle").node, c_ast.Typedef)
    assert isinstance(only(unit, "g").node, c_ast.FuncDef)
    assert only(unit, "A").node is only(unit, "B").node is unit.tag("inner").decls[0].type.type
    assert unit.tag("outer") is only(unit, "outer").node.type.type
    assert unit.tag("local") is None
    assert printed(only(unit, "flag").node) == "bool flag = 1"
    assert printed(only(unit, "bool").node) == "typedef _Bool bool"
    assert only(unit, "exit").system and "noreturn" in only(unit, "exit").attributes
    assert not only(unit, "d").system
    assert [unit.declared_before("d", Position(line, 1)) for line in (5, 6)] == [False, True]


def test_attributes_reach_what_they_describe(read):
    unit = read(
        """void stops(void) __attribute__((__noreturn__)), goes(void);
        __attribute__((pure)) int a(void), b(int x __attribute__((mode(HI))));
        [[gnu::const]] int c(void) __asm__("other");
        typedef int byte __attribute__((__mode__(__QI__))), __attribute__((vector_size(4*4))) four;
        struct __attribute__((packed)) before { int x; };
        struct after { int x __attribute__((aligned(8))); } __attribute__((packed));
        enum small { ONE } __attribute__((packed));
        #pragma pack(push, 1)
        struct under { int x; };
        #pragma pack(pop)
        struct plain { int x; };
        #pragma weak loose
        int loose;
        void f(int n) { int x __attribute__((cleanup(g))), y; while (n) n = (int __attribute__((mode(QI))))n; }
        """  # noqa: E501
    )
    assert {
        name: only(unit, name).attributes
        for name in ["stops", "goes", "a", "b", "c", "byte", "four", "loose"]
    } == {
        "stops": {"noreturn": ""},
        "goes": {},
        "a": {"pure": ""},
        "b": {"pure": ""},
        "c": {"const": "", "asm": ""},
        "byte": {"mode": "QI"},
        "four": {"vector_size": "4 * 4"},
        "loose": {"weak": ""},
    }
    assert attributes_of(only(unit, "b").node.type.args.params[0]) == {"mode": "HI"}
    tags = ["before", "after", "small", "under", "plain"]
    found = [list(attributes_of(unit.tag(tag))) for tag in tags]
    assert found == [["packed"]] * 3 + [["packed", "pack"], []]
    assert attributes_of(unit.tag("after").decls[0]) == {"aligned": "8"}
    x, y, loop = unit.functions[0].node.body.block_items
    assert (attributes_of(x), attributes_of(y)) == ({"cleanup": "g"}, {})
    assert attributes_of(loop.stmt.rvalue.to_type) == {"mode": "QI"}


def test_contracts_and_logic_come_from_headers_too(read_either_way):
    header = """#define LIMIT 7
    /*@ predicate Small(integer n) = n < LIMIT; */
    #if 0
    /*@ requires never; */
    #endif
    //@ requires Small(n); assigns \\nothing;
    int g(int n);
    int h(int n);
    """
    text = '#include "my lib/g.h"\n#undef LIMIT\n/*@ logic integer Two = 2; */\n' + LOOP
    unit = read_either_way(text, headers={"my lib/g.h": header})
    assert [clause.kind for clause in only(unit, "g").contract] == ["requires", "assigns"]
    assert only(unit, "h").contract == only(unit, "f").contract == ()
    assert unit.logic("Small")[0].body.operands[1].value == 7
    assert unit.logic("Two")[0].position == Position(3, 5)
    assert unit.functions[0].start == Position(4, 1)


def test_a_directive_after_a_comment_in_a_header_counts(read_either_way):
    header = "/* note */ #define WORD long\nWORD x;\n"
    unit = read_either_way('#include "a.h"\n', headers={"a.h": header})
    assert printed(only(unit, "x").node) == "long x"


def test_macros(read_either_way):
    unit = read_either_way(
        """int early;
        #define SIZE (1 << SHIFT)
        #define SHIFT 3
        #define SUM 1 + 2
        #define CALL(x) x
        #define CHANGES 1
        #define USES (CHANGES)
        #undef CHANGES
        int between;
        #define CHANGES 2
        void f(int n) { while (n < SIZE) /* SUM */ n += CALL(GIVEN); }""",
        defines=("GIVEN=-4",),
    )
    names = ["SIZE", "GIVEN", "SUM", "CALL", "CHANGES", "USES", "early"]
    at_end = [printed(unit.macro_value(name, Position(11, 1))) for name in names]
    assert at_end == ["1 << 3", "-4", None, None, "2", "2", None]
    assert printed(unit.macro_value("USES", Position(8, 1))) == "1"
    lines = [line for line in range(1, 12) if unit.is_macro("CHANGES", Position(line, 1))]
    assert lines == [7, 8, 11]


def test_taken_addresses(read):
    unit = read(
        "int *f() { g(&a, (char *)&(b), &c.x, x & d, x && e, x[0]&h, '&', x&&&j); return&i; }"
    )
    assert [name for name in "abcdehij" if unit.address_taken(name)] == list("abcij")


@pytest.mark.parametrize(
    "flags", [(), ("-m32",), ("-funsigned-char", "-fshort-enums", "-fshort-wchar")], ids=str
)
def test_the_target_is_what_gcc_compiles_for(read_either_way, monkeypatch, flags):
    target = read_either_way(LOOP, compiler_flags=flags).target
    monkeypatch.undo()
    facts = {
        "8 * sizeof(long)": target.long_bits,
        "8 * sizeof(void *)": target.pointer_bits,
        "8 * sizeof(sizeof 0)": target.size_bits,
        "8 * sizeof(long double)": target.long_double_bits,
        "8 * sizeof L'a'": target.wchar_bits,
        "(char)-1 < 0": target.char_signed,
        "sizeof(enum { A }) == 1": target.short_enums,
    }
    text = "".join(f'_Static_assert(({fact}) == {int(is_)}, "");' for fact, is_ in facts.items())
    subprocess.run(["gcc", *flags, "-fsyntax-only", "-xc", "-"], input=text.encode(), check=True)


def test_cc_may_hold_arguments(read, monkeypatch):
    monkeypatch.setenv("CC", "gcc -fwrapv '-DTYPE=unsigned long'")
    unit = read("TYPE x;")
    assert unit.target == replace(Target(), signed_wraps=True)
    assert printed(only(unit, "x").node) == "unsigned long x"


@pytest.mark.parametrize(
    ("cc", "level", "code"),
    [("no-such-cc; ls", "warning", "compiler-not-found"), ("false", "error", "compiler-failed")],
)
def test_a_broken_cc_is_reported(read, monkeypatch, cc, level, code):
    monkeypatch.setenv("CC", cc)
    assert [(message.level, message.reason.code) for message in read(LOOP).messages] == [
        (level, code)
    ]


def test_paths_are_relative_to_the_caller_and_build_flags_write_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"-src/a.h": "int a;", "a.h": "int wrong;", "-inc/b.h": "int b;"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    before = sorted(tmp_path.rglob("*"))
    settings = Settings(compiler_flags=("-I-inc", "-MD", "-MF", "deps", "-o", "out", "-c"))
    text = '#include "a.h"\n#include <b.h>\n'
    for path, declared in ("-src/-x.c", ["a", "b"]), ("-", ["wrong", "b"]):
        unit = read_unit(text, path, settings)
        assert [name for name in ("a", "wrong", "b") if unit.declarations(name)] == declared
    assert sorted(tmp_path.rglob("*")) == before


def test_a_preprocessed_file(read):
    source = "#include <stdlib.h>\nint linux_;\n" + LOOP
    command = ["gcc", "-E", "-xc", "-"]
    text = subprocess.run(command, input=source, capture_output=True, text=True, check=True).stdout
    unit = read(text.replace("linux_", "linux"), name="input.i")
    (function,) = unit.functions
    assert unit.loop(function.node.body.block_items[0]).position == Position(text.count("\n"), 16)
    assert (only(unit, "malloc").system, only(unit, "linux").system) == (True, False)


def test_tokens_and_callees_come_from_code_alone(read):
    unit = read(
        """#include <stdlib.h>
        #define TWICE(x) x + x
        int f(void), g(void), h(void);
        struct s { int (*g)(void); };
        int k(struct s *p) { /* h() */ while (p -> g ()) /*@ assert 1; */ "h()";
        return TWICE(f()); }
        """
    )
    spelled = 'int k ( struct s * p ) { while ( p -> g ( ) ) "h()" ; return f ( ) + f ( ) ; }'
    assert unit.tokens_of("k") == tuple(spelled.split())
    assert unit.tokens_of("f") == ()
    assert unit.callees("k") == ["f"]
    assert unit.own_tokens[:2] == ("int", "f")
    assert "malloc" not in unit.own_tokens


@pytest.mark.parametrize(
    ("text", "is_spelled"),
    [
        ("int fresh;", True),
        ("#if 0\nint fresh;\n#endif", True),
        ("/*@ ghost int fresh; */", True),
        ("#define A fresh", True),
        ("int n = 1'0, fresh; char c = 'c';", True),
        ("int freshly; /* fresh */ // fresh", False),
        ('char c = \'"\', *s = "fresh";', False),
        ("/*@ ghost int g; // fresh\n */", False),
        ("#if 0\n#include <fresh/a.h>\n#error fresh\n#endif", False),
    ],
)
@pytest.mark.parametrize("in_header", [False, True])
def test_only_tokens_are_names(read_as_set, tmp_path, text, is_spelled, in_header):
    headers = {"fresh/a.h": text if in_header else ""}
    source = '#include "a.h"\n' + ("" if in_header else text)
    unit = read_as_set(source, "fresh/a.c", headers, include_dirs=(str(tmp_path / "fresh"),))
    assert unit.project_text.spells("fresh") == is_spelled


def test_an_include_in_a_comment_is_none(read_as_set):
    text = "/* #include <stdio.h> */\n# /* a */ include <string.h> // <stdio.h>\n"
    project = read_as_set(text).project_text
    assert [project.includes(name) for name in ("stdio.h", "string.h")] == [False, True]


def test_local_typedefs_of_every_function(read):
    unit = read(
        """#include "a.h"
        typedef int global;
        void f(void) { typedef struct { int member; } pair, *link; int other; "typedef int s;"; }
        """,
        headers={"a.h": "static inline void g(void) { { int typedef k; } }"},
    )
    assert unit.local_typedefs == {"pair", "link", "k"}


@pytest.mark.parametrize(
    "loop",
    [
        "while ( n ) n -- ;",
        "for ( ; ; ) { if ( n ) break ; }",
        "while ( n ) if ( N ) n -- ; else if ( n ) { n ++ ; } else n -- ;",
        "do if ( n ) do n -- ; while ( N ) ; while ( n ) ;",
    ],
)
def test_a_loops_tokens_as_written(read_as_set, loop):
    unit = read_as_set(
        f"""#define N 3
        int g(int m) {{ m = 1; }} void f(int n, int m, int *p) {{ n = 2; n = (N, 4);
        *p = 5; p[0] = 6;
        #if 0
            n = 7; {{
        #endif
        if (m) {loop} else n = 8; }}"""
    )
    body = unit.functions[0].node.body
    position = unit.loop(body.block_items[-1].iftrue).position
    assert unit.written(body).loop(position) == loop.split()
    assignments = unit.written(body).last_assignments("nmp", position)
    assert list(map("".join, assignments)) == ["n=(N,4);"]


def test_the_work_on_a_table_of_macro_calls_is_linear(read_as_set, monkeypatch):
    seen, undecorated = [], outline._undecorated
    monkeypatch.setattr(outline, "_undecorated", lambda x: seen.append(len(x)) or undecorated(x))
    table = "".join(f"OP(op{number}, {{{number}}})\n" for number in range(500))
    read_as_set('#include "ops.h"\n;', headers={"ops.h": table})
    assert 0 < sum(seen) < len(table)
