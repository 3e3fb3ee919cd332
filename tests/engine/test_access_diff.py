"""When `review` says that a loop touches more than it did."""

import pytest

from cloop.analysis.comparison import compare_texts
from cloop.options import Options

SCAN = "int f(const char *p, int n) { int i = 0; while (%s) i++; return i; }"
SUM = "int f(const char *p, int n) { int s = 0; for (%s) s ^= p[%s]; return s; }"
UP = "int i = 0; i < n; i++"
ESCAPES = "int f(const char *p, int n) { while (*p) p += *p == '\\\\' %s ? 2 : 1; return n; }"
FIELDS = (
    "struct b { const int *at; int size; };\n"
    "int f(struct b *%s) { int i = 0; while (i %s %s->size && %s->at[i] != 7) i++; return i; }"
)

WIDENED = {
    "a bound": (SUM % (UP, "i"), SUM % (UP.replace("<", "<="), "i")),
    "one ahead": (SUM % (UP, "i"), SUM % (UP, "i + 1")),
    "one behind": (SUM % (UP.replace("0", "1"), "i - 1"), SUM % (UP, "i - 1")),
    "a read before its test": (SCAN % "i < n && p[i] != 'x'", SCAN % "p[i] != 'x' && i < n"),
    "a step over the terminator": (ESCAPES % "&& p[1]", ESCAPES % ""),
    "behind a renamed struct": (FIELDS % ("a", "<", "a", "a"), FIELDS % ("z", "<=", "z", "z")),
}
NOT_WIDENED = {
    "narrowed": WIDENED["a bound"][::-1],
    "backwards": (SUM % (UP, "i"), SUM % ("int i = n - 1; i >= 0; i--", "i")),
    "from the first element": (SUM % (UP.replace("0", "1"), "i"), SUM % (UP, "i")),
    "no early exit": (SCAN % "i < n && p[i] != 'x'", SCAN % "i < n && p[i] + 999"),
    "another early exit": (SCAN % "p[i] && p[i] != 'a'", SCAN % "p[i] && p[i] != 'b'"),
    "in a known size": tuple(
        f"int b[9]; void f(void) {{ for (int i = 0; i < {n}; i++) b[i] = 0; }}" for n in (8, 9)
    ),
    "a call written out": (
        "void g(char *, int); void f(char *p, int n) { *p = 1; for (; n > 9; n--); g(p, n); }",
        "void f(char *p, int n) { for (int i = 0; i < n; i++) p[i] = 1; }",
    ),
    "in smaller elements": (
        "void f(int *p, int n) { for (int i = 0; i < n / 4; i++) p[i] = 0; }",
        "void f(char *p, int n) { for (int i = 0; i < n; i++) p[i] = 0; }",
    ),
    "in what it asked for": tuple(
        f"char *get(int); void f(void) {{ char *p = get({n}); for (int i = {n}; i--;) p[i] = 0; }}"
        for n in (8, 9)
    ),
    "an end that inputs have passed": tuple(
        f"int f(int *p, int i, int n) {{ for (; i + {k} != n; i++) if (p[i]) break; return i; }}"
        for k in (0, 1)
    ),
    "a test of a new member": tuple(
        "struct s { int n, used, *at; };\n"
        f"int f(struct s *s) {{ if (s->{x} == 0) return 0; return s->at[0] + s->n; }}"
        for x in ("n", "used")
    ),
    "skipped": tuple(x.replace("for", "/* cloop: skip */ for") for x in WIDENED["a bound"]),
}


def findings(old, new):
    return [bug.code for bug in compare_texts(old, new, "f.c", Options()).bugs]


@pytest.mark.parametrize("name", WIDENED)
def test_widened(name):
    is_definite = name == "a step over the terminator"  # `lint` finds that by itself.
    assert findings(*WIDENED[name]) == ["out-of-bounds" if is_definite else "access-widened"]


@pytest.mark.parametrize("name", NOT_WIDENED)
def test_not_widened(name):
    assert findings(*NOT_WIDENED[name]) == []


COPY = "void f(const char *p, int n) { char b[8]; %s for (int i = 0; i < n; i++) b[i] = p[i]; }"
FIND = (
    "int t[2] = {1, 2}; int f(int k) { int i = 0; while (i < 2 && t[i] != k) i++; %s return t[i]; }"
)
RECORD = """static int f(const unsigned char *p, int n) {
    int s = 0;
    if (n < 1 %s) return -1;
    for (int i = 1; i <= p[0]; i++) s += p[i];
    return s;
}
int g(const unsigned char *p, int n) { %s return f(p, n); }"""
BLANK = (
    "int f(const char *p, short *n) { for (%s i = 0; i < *n; i++) if (p[i]) return 0; return 1; }"
)
DIE = "#include <assert.h>\n#include <stdlib.h>\nvoid die(void); " + COPY
MEANS = "int t[%s]; int g(int); void f(int n) { for (int i = 0; i < n; i++) g(%s); }"
OPEN = "int at, n; void next(void) { n++; } void f(void) { %s (!at) { if (n) at = n--; } }"
CLASS = """static int f(const char *p, const char *s) {
    for (; *p; p++, s++)
        if (p[0] == '[' && p[1] == '!' && p[2] && p[3] == ']') {
            if (%s *s == p[2]) return 0;
            p += 3;
        } else if (*s - *p) return 0;
    return 1;
}"""
JOIN = """#include <stdlib.h>\n#include <string.h>
static void f(const char *s, unsigned n) { memcpy(malloc(n + %d), s, n + 2); }"""
BOTH = """#include <stdlib.h>\n#include <string.h>
static void f(char *a, char *b) {
    size_t m = strlen(a), n = strlen(b);
    char *second = (char *)malloc(m + n) + %s;
    memcpy(second, b, n);
}"""
CLEAR = "void f(char *p, int n) { for (%s i = 0; i < n; i++) p[i] = 0; }"


@pytest.mark.parametrize(
    ("old", "new", "codes"),
    [
        (COPY % "if (n > 8) return;", COPY % "", ["out-of-bounds"]),
        (COPY % "", COPY % "if (n == 99) return;", []),
        (FIND % "if (i == 2) return 0;", FIND % "", ["out-of-bounds"]),
        (RECORD % ("|| p[0] >= n", ""), RECORD % ("", ""), ["access-widened"]),
        (RECORD % ("|| p[0] >= n", ""), RECORD % ("", "if (n < 1 || p[0] >= n) return 0;"), []),
        (BLANK % "int", BLANK % "unsigned char", ["endless-loop"]),
        (CLEAR % "int", CLEAR % "unsigned short", ["endless-loop"]),
        (DIE % "if (n > 8) exit(1);", DIE % "", ["out-of-bounds"]),
        (DIE % "if (n > 8) die();", DIE % "", ["out-of-bounds"]),
        (DIE % "if (n > 8) abort();", DIE % "", []),
        (DIE % "assert(n <= 8);", DIE % "", []),
        (MEANS % (4, "i < 4 ? t[i] : 0"), MEANS % (24, "t[i]"), ["out-of-bounds"]),
        (OPEN % "if", OPEN % "while", ["endless-loop"]),
        (CLASS % "!*s ||", CLASS % "", ["access-widened"]),
        (BOTH % "m", BOTH % "n", ["out-of-bounds"]),
        (*(BOTH[:-1] % x + "int unset; if (unset) *a = 0; }" for x in "mn"), ["out-of-bounds"]),
        (JOIN % 2, JOIN % 1, ["out-of-bounds"]),
    ],
)
def test_the_old_version_vouches_for_its_inputs(old, new, codes):
    assert findings(old, new) == codes


def test_bit_fields_that_move_change_no_access():
    text = """struct s { unsigned pad : %d, go : 3; };
    int f(struct s *s, const char *p, int n) {
        int i = 0;
        while (i < n && p[i] + 999 && s->go == 1 + (i & 0)) i++;
        return i + (n > 99 ? s->pad %s : 0);
    }"""
    assert findings(text % (2, ""), text % (1, "+ 1")) == []


def test_states_that_are_numbered_anew_change_no_access():
    text = """enum { %s DEAD, ALIVE };
    int f(int state, const char *p, int n) {
        for (int i = 0; i < n; i++) if (p[i] + 999 && state != ALIVE) return i;
        return n;
    }"""
    assert findings(text % "", text % "NEW,") == []


def test_a_call_that_is_replaced_gives_no_same_answers():
    text = """int get(int), get_fast(int);
    int f(const char *p) {
        while (*p) {
            if (*p++ == '?' && %s(0) == 9) p++;
            if (!*p) break;
        }
        return 0;
    }"""
    assert findings(text % "get", text % "get_fast") == []
