"""What Frama-C sees otherwise than the compiler, and what other libraries' headers make of C."""

import re
import subprocess

import pytest

import cloop
from cloop.frontend.reading.library import VARYING_MACROS, VARYING_TYPES
from tests.reading.test_ghosts import code_of

LOOP = "int f(int n) { while (n) n--; return n; }\n"
HEADERS = """errno fcntl inttypes limits locale math signal stddef stdint stdio stdlib time unistd
    wchar wctype sys/resource sys/socket sys/stat sys/types"""


def either(seen, compiled):
    return f"\n#ifdef __FRAMAC__\n{seen}\n#else\n{compiled}\n#endif\n"


def codes(unit):
    return [(message.level, message.reason.code) for message in unit.messages]


def test_the_lists_hold_each_difference_of_the_installed_library():
    share = subprocess.check_output(["frama-c", "-print-share-path"], text=True).strip()
    theirs = ["-nostdinc", "-D__FC_MACHDEP_X86_64", f"-I{share}/libc"]
    includes = "".join(f"#include <{header}.h>\n" for header in HEADERS.split())

    def gcc(text, *flags):
        command = ["gcc", "-w", "-ftrack-macro-expansion=0", *flags, "-xc", "-"]
        return subprocess.run(command, input=includes + text, capture_output=True, text=True)

    names = re.findall(r"#define ([A-Z]\w*) ", gcc("", "-E", "-dM", *theirs).stdout)
    code = gcc("".join(f'"{name}" {name}\n' for name in names), "-E", "-P", *theirs).stdout
    values = re.findall(r'^"(\w+)" ([-+*|<() \da-fxuUL]*\d[) a-fuUL]*)$', code, re.M)
    types = re.findall(r"typedef ((?:(?:unsigned|signed|char|short|int|long) +)+)(\w+);", code)
    claims = [(name, f"{name} == {value}") for name, value in values]
    claims += [
        (b, f"sizeof({a}) == sizeof({b}) && (({a})-1 < 0) == (({b})-1 < 0)") for a, b in types
    ]
    text = "".join(f'_Static_assert({claim}, "{name}");\n' for name, claim in claims)
    differing = set(re.findall(r'assertion failed: "(\w+)"', gcc(text, "-fsyntax-only").stderr))
    assert {"uint_fast32_t", "RAND_MAX"} <= differing <= VARYING_MACROS | VARYING_TYPES


def test_a_varying_macro_is_a_constant_without_a_value(read):
    unit = read(
        '#include "h.h"\n#if RAND_MAX == 2147483647\nint a = TOP, b = RLIMIT_CPU;\n#endif',
        headers={"h.h": "#include <stdlib.h>\n#include <sys/resource.h>\n#define TOP RAND_MAX"},
    )
    assert [code_of(unit.declarations(name)[0].node) for name in "ab"] == [
        "inta=RAND_MAX",
        "intb=RLIMIT_CPU",
    ]
    assert unit.declarations("RAND_MAX")[0].node.init is None
    assert not read("#define RAND_MAX 5\ntypedef int dev_t;").varies("RAND_MAX")


@pytest.mark.parametrize(
    ("seen", "compiled", "joined"),
    [
        ("n++;", "", "if(?){n++;}else{}"),
        ("if (n) n++;", "if (n > 1) n++;", "if((?)?(!(!n)):(!(!(n>1))))n++;"),
        ("int k = 1;", "int k = 2;", "intk=((?)?((1,1)):((2,1)),?)"),
        ("", "int t = n; n = t;", "if(?){}else{intt=n;n=t;}"),
        ("/*@ ghost int g; */ n++;", "n++;", "intgn++"),
    ],
)
def test_code_that_differs_may_do_either(read_either_way, seen, compiled, joined):
    unit = read_either_way(f"void f(int n) {{ while (n) n--; {either(seen, compiled)} }}")
    items = unit.functions[0].node.body.block_items[1:]
    assert "".join(map(code_of, items)).replace("__cloop_choice", "?") == joined


@pytest.mark.parametrize(
    ("seen", "compiled"), [("int k;", "char k;"), ("", "int n;"), ("out:;", ""), ("int k[2];", "")]
)
def test_a_function_whose_names_differ_is_left_alone(read, seen, compiled):
    unit = read(f"void g(int n) {{ {{ {either(seen, compiled)} while (n) k; }} }}\n{LOOP}")
    assert [function.name for function in unit.functions] == ["f"]
    assert [loop.reason.code for loop in unit.lost_loops] == ["differs-under-frama-c"]


def test_a_loop_that_only_the_compiler_sees_gets_a_reason():
    inner = either("", "while (s < 5) s++;")
    text = f"int g(int n) {{ int s = 0; {inner} while (n > 0) n--; }}{either('', LOOP)}"
    inside, common, apart = cloop.analyze("a.c", cloop.Options(), text=text).loops
    assert [x.skipped[0].code for x in (inside, apart)] == ["differs-under-frama-c"] * 2
    assert common.clauses and not inside.clauses


def test_declarations_that_differ_are_opaque(read_either_way):
    header = either(
        "typedef int word; struct s { int a; }; enum { E = 1 }; const int c = 1;\n"
        '#include "__fc_builtin.h"\n/*@ assigns \\nothing; */ int g(int *p); int h(void);',
        "typedef char word; struct s { char a; }; enum { E = 2 }; const int c = 2;\n"
        "int g(int *q) { return 0; } long h(void); int only;",
    )
    unit = read_either_way('#include "h.h"\nstruct t { int a; };', headers={"h.h": header})
    assert not unit.messages
    assert [unit.declarations(name)[0].node for name in ("word", "E", "h", "only")] == [None] * 4
    assert unit.tag("s") is None and unit.tag("t")
    assert "weak" in unit.declarations("c")[0].attributes
    assert [clause.kind for clause in unit.declarations("g")[0].contract] == ["assigns"]


APPLE = {
    "errno.h": "extern int *__error(void);\n#define errno (*__error())\n",
    "stdio.h": """int snprintf(char * __restrict, unsigned long, const char *, ...);
        #define snprintf(s, n, ...) __builtin___snprintf_chk(s, n, 0, __obsz(s), __VA_ARGS__)\n""",
    "string.h": """void *memcpy(void * _Nonnull, const void *, unsigned long) __asm("_memcpy");
        #define __obsz(object) __builtin_object_size(object, 0)
        #define memcpy(to, ...) __builtin___memcpy_chk(to, __VA_ARGS__, __obsz(to))\n""",
}


def test_apples_macros_change_no_clause(read, tmp_path):
    for name, text in APPLE.items():
        (tmp_path / name).write_text(text)
    text = """#include <errno.h>\n#include <string.h>\n#include <stdio.h>
        void f(char *to, const char *from, int n) {
            for (int i = 0; i < n; i++) memcpy(to + 2 * i, from, 2);
            for (int i = 0; i < n; i++) if (errno) n--;
            snprintf(to, n++, "%d", n);
        }"""
    flags = ("-isystem", str(tmp_path))
    apple, glibc = (
        [[c.text for c in x.clauses] for x in cloop.analyze("a.c", options, text=text).loops]
        for options in (cloop.Options(compiler_flags=flags), cloop.Options())
    )
    assert apple == glibc and any("assigns" in clause and "to[" in clause for clause in apple[0])
    last = read(text, compiler_flags=flags).functions[0].node.body.block_items[-1]
    assert code_of(last) == 'snprintf(to,n++,"%d",n)'


def test_error_directives_only_warn(read):
    text = '#include "absent.h"\n#if HAS(1)\n#endif\n' + "#error no\n" * 25 + '#include "h.h"\n'
    unit = read(text + LOOP, headers={"h.h": "# error nor here\nint late;\n"})
    assert {level for level, _ in codes(unit)} == {"warning"}
    assert unit.functions and unit.declarations("late")


@pytest.mark.parametrize(
    ("comment", "warns"),
    [
        ("/* @ loop invariant n >= 0; */", True),
        ("// @ requires n > 0;", True),
        ("/**@ ensures\n \\result > 0; */", True),
        ("///@assert n;", True),
        ("/** @invariant n is positive; @param n */", False),
        ("/** @requires a lock */", False),
        ("// //@ assert n;", False),
    ],
)
def test_a_comment_that_was_meant_as_an_annotation(read_as_set, comment, warns):
    assert codes(read_as_set(f"{comment}\n{LOOP}")) == [("warning", "not-an-annotation")] * warns


def test_cpp_is_named(read):
    assert codes(read(LOOP, name="a.cpp")) == [("warning", "not-c")]
    assert codes(read("template <class T> T x;\n" + LOOP, name="a.h")) == [("error", "not-c")]
    assert codes(read('#ifdef __cplusplus\nextern "C"\n#endif\nchar *class = "std::x";')) == []


def test_a_name_outside_ascii(read):
    assert code_of(read("int é = 1;").declarations("é")[0].node) == "inté=1"


def test_code_that_only_the_compiler_sees_may_run_before_main():
    early = either("", "__attribute__((constructor)) static void init(void) { limit = 5; }")
    text = f"static int limit;{early}int main(void) {{ int i = 0; while (i < limit) i++; }}"
    (loop,) = cloop.analyze("a.c", cloop.Options(), text=text).loops
    assert loop.clauses and "program-start" not in [note.code for note in loop.assumptions]
