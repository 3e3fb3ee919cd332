"""Constant expressions, and with them types and layouts, have the values that gcc gives them."""

import subprocess

import pytest

from cloop.invariants.ir.model import Assign

DECLARATIONS = r"""
#include <stddef.h>
#include <stdint.h>
enum plain { A, B = 5, C };
enum negative { D = -1 };
enum wide { E = 0x100000000 };
enum __attribute__((packed)) tiny { F = 200 };
typedef unsigned byte __attribute__((mode(QI)));
typedef struct node { char c; long l; struct node *next; short s[3]; } node;
union either { char c[9]; int i; };
struct nested { char c; union either u; struct { short a; double d; }; };
struct __attribute__((packed)) tight { char c; int i; };
struct bits { unsigned a : 3; unsigned b : 32; } bits;
typedef int spaced __attribute__((aligned(16)));
struct roomy { char c; spaced i; };
int listed[] = {1, 2, 3}, grid[2][5];
char text[] = "a\n\x41\101";
"""
KNOWN = r"""
017
0b101 + 0x1F
-1 < 0u
-1 < 0ul
-1L < 0u
-1 < 0xffffffff
-1 < 4294967295
-2147483648 < 0
-0x80000000 < 0
sizeof(2147483648) + 10 * sizeof(0x80000000) + 100 * sizeof(1ll)
'a' + '\n' + '\0' + '\\' + '\''
'\xff'
'\377' == 255
L'\xffffffff'
u'\xffff'
sizeof('a') + 10 * sizeof(u'a') + 100 * sizeof(L"ab")
sizeof "\1" "23"
(char)200
(unsigned char)-1 + 1
(short)70000
(_Bool)256 + (_Bool)0
(unsigned)-1 >> 4
-17 >> 2
-7 / 2 * 10 + -7 % 2
7u / -2
0u - 1
~0u + 0L
~(unsigned char)1
1u << 31 << 1
(unsigned short)65535 + 1
(unsigned __int128)1 << 100 >> 98
1 ? -1 : 0u
0 ? 1L : -1
0 ?: 3
!5 + (2 && 3) + (0 || 0)
(1, 2)
C * 10 + A
(enum plain)-1 > 0
(enum negative)-1 > 0
sizeof(enum wide) * 10 + sizeof(enum tiny)
(byte)257
(uint16_t)-1 + (int8_t)130
(size_t)-1 > 0
sizeof(node)
offsetof(node, s[2])
sizeof(union either)
sizeof(struct nested) * 100 + offsetof(struct nested, d)
sizeof listed / sizeof *listed
sizeof grid + sizeof grid[0] + sizeof(grid + 0) + sizeof *&grid
sizeof text
sizeof(long double) + sizeof(1.0f + 1L) + sizeof(1.0 + 1.0f)
sizeof(bits.a + 0) + sizeof(bits.b + 0)
sizeof(&listed[1] - listed)
(__typeof__(bits.a + 0))-1 < 0
(__typeof__(bits.b + 0))-1 < 0
(__typeof__((char)1 + (short)1))70000
_Generic(1L + 1u, long: 1, unsigned long: 2, default: 3)
_Generic(1LL + 1ul, long long: 1, unsigned long long: 2, default: 3)
_Generic(text[0], signed char: 1, unsigned char: 2, default: 3)
""".strip().splitlines()
UNKNOWN = [
    "sizeof(struct roomy)",
    "sizeof(struct tight)",
    "sizeof bits",
    "'ab'",
    'sizeof "é"',
    "1 << 31",
    "1 << 100000000",
]


def lowered_values(lower, expressions, flags=()):
    body = "".join(f"out = {expression.join('()')};\n" for expression in expressions)
    source = f"{DECLARATIONS} void f(long out) {{ {body} while (out); }}"
    steps = lower(source, compiler_flags=flags)[1]["f"].model.body
    terms = [step.pairs[0][1] for step in steps if isinstance(step, Assign)]
    return [term.value if term.op == "const" else None for term in terms if term]


@pytest.mark.parametrize("flags", [(), ("-funsigned-char", "-fshort-enums", "-fshort-wchar")])
def test_values_are_those_of_gcc(lower, tmp_path, flags):
    expressions = [each for each in KNOWN if not (flags and "L'" in each)]
    prints = "".join(f'__builtin_printf("%ld ", (long)({each}));\n' for each in expressions)
    (tmp_path / "values.c").write_text(f"{DECLARATIONS} int main(void) {{ {prints} }}")
    subprocess.run(["gcc", "-w", *flags, "values.c", "-o", "values"], cwd=tmp_path, check=True)
    printed = map(int, subprocess.check_output(tmp_path / "values").split())
    found = lowered_values(lower, expressions, flags)
    assert dict(zip(expressions, found, strict=True)) == dict(
        zip(expressions, printed, strict=True)
    )


def test_what_varies_is_not_guessed(lower):
    assert lowered_values(lower, UNKNOWN) == [None] * len(UNKNOWN)


def spellings(lower, text):
    (names,) = lower(text)[1]["f"].constant_names.values()
    return names


LOOP = "void f(int i) { while (i < TOP) i++; }\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("enum { BASE = 30 };\n#define TOP (BASE + 1)\n", "#define BASE 50"),
        ("#define BASE 30\n#define TOP (BASE + 1)\n", "#undef BASE\n#define BASE 50"),
        ("#define BASE 5\n#define TOP (BASE + 1)\n#undef BASE\nenum { BASE = 30 };\n", ""),
        ("#define TOP 5\n#undef TOP\n#define TOP 31\n", "#undef TOP\n#define TOP 7"),
        ("enum { TOP = 31 };\n", "#define TOP 50"),
    ],
)
def test_a_macro_has_the_value_that_it_has_at_the_loop(lower, before, after):
    names = spellings(lower, before + LOOP + after).names
    assert [value for value, name in names.items() if name == "TOP"] == [31]


@pytest.mark.parametrize(
    "noise",
    ["/* 2024-08-09, 31 */", "// TOP - 31\n", '"08 31";', "SKIP(08);", "\n#if 0\n31\n#endif\n"],
)
def test_only_the_loops_code_spells_numbers(lower, noise):
    text = "#define SKIP(x)\n#define TOP 31\n" + LOOP.replace("i++;", f"{{ {noise} i++; }} i = 31;")
    assert spellings(lower, text).names == {31: "TOP"}


def test_formulas_ends_and_states(lower):
    text = """#define N 40\n#define LAST 9\n#define OK 0\n#define EMPTY 0
    int g(void); void f(int err, struct { int slot[10]; } *p) { int half = N
    / 2; for (int i = 0; i <=
    LAST; i++) { p->slot[i + 0] = EMPTY; if ((err = g()) != OK) half--; } }"""
    found = spellings(lower, text)
    assert found.formulas == {20: "N/2", 10: "LAST + 1"}
    assert found.states == {("slot", 0): "EMPTY", ("err", 0): "OK"}
