"""The oracle's verdicts on clauses that are known to be true or false of one compiled loop."""

from dataclasses import replace

import pytest

from cloop.results import Clause, LoopResult, Note
from tests.differential import layout as c
from tests.differential.execution import execute
from tests.differential.logic import DECLARED, define
from tests.differential.oracle import Oracle
from tests.differential.program import COMMON, GLOBALS, Function, Variable
from tests.differential.storage import declare

LOCALS = {
    "i": (c.INT, "0"),
    "u": (c.UCHAR, "254"),
    "a": (c.Array(c.INT, 6), "{9, 9, 9, 9, 9, 9}"),
    "p": (c.Pointer(c.INT), "a"),
    "s": (c.ITEM, "{.count = -1, -2, -3, -4, -5, -6, {7, 8}}"),
    "r": (c.Pointer(c.ITEM), "&s"),
    "f": (c.FLAGS, "{.low = 5, -3, 1000}"),
    "w": (c.WORD, "{0xfffffe01}"),
    "d": (c.DOUBLE, "-2.5"),
    "t": (c.Array(c.SLOT, 2), "{{1, 2}, {3, 4}}"),
    "e": (c.TERM, "{-1, -2, 253, -4, 5, 6}"),
    "m": (c.Array(c.ROW, 2), "{{1, 2, 3, 4}, {5, 6, 7, 8}}"),
    "text": (c.Array(c.CHAR, 5), '"abc"'),
    "b": (c.BUFFER, "{3, -1, text + 1}"),
}
LOOP = (
    "«enter(0); »for (; «head(0), »i < 4; i++) { `*p++` = i; u++; r->sum--; f.low++; disturb(); }"
)
SUM = "logic integer Sum(int *b, integer m, integer n) = n <= m ? 0 : Sum(b, m, n - 1) + b[n - 1];"
WRITTEN = "i, u, p, s.sum, f.low"

TRUE = [
    ("invariant", "0 <= i <= 4 < SIZE"),
    ("invariant", "i < 2 ==> u == \\at(u, LoopEntry) + i"),
    ("invariant", "i > 9 ==> i > 9 ==> \\false"),
    ("invariant", "i < 2 ? u > LIMIT : u == i - 2"),
    ("invariant", "-7/2 == -3 && -7 % 2 == -1 && 7 % -2 == 1 && (-7 >> 1) == -4"),
    ("invariant", "(1 << 64) == 4294967296*4294967296 && 2*SPAN == BLUE + 1"),
    ("invariant", "\\max(i, 9) == 9 && \\min(i, -1) == -1 && \\abs(-i) == i"),
    ("invariant", "p == a + i && p - a == i && a <= p && \\base_addr(p) == \\base_addr(a)"),
    ("invariant", "*p == 9 && p != table"),
    ("invariant", "\\forall integer k; 0 <= k < i ==> a[k] == k"),
    ("invariant", "\\exists integer k; i <= k < 6 && a[k] == 9"),
    ("invariant", "\\at(a[\\at(i, Here)], LoopEntry) == 9"),
    ("invariant", "\\at(total, Pre) == \\at(total, LoopEntry)"),
    ("invariant", "2*Sum(a, 0, i) == i*(i - 1)"),
    ("invariant", "i != 1 || Sum(a, 0, 400) > 400"),
    ("invariant", "r->sum == -3 - i && s.count == -1 && s.size == 4294967294 && s.level == -4"),
    ("invariant", "s.tag == 251 && s.mark == -6 && r->data[1] == 8"),
    ("invariant", "f.low == (5 + i) % 8 && f.middle == -3 && f.high == 1000"),
    ("invariant", "w.byte == 1 && w.half == 65025 && w.value == -511 && w.whole == 4294966785"),
    ("invariant", "d == -2.5 && d/2 == -1.25 && (int)d == -2 && (unsigned char)(254 + i) == u"),
    ("invariant", "t[1].key == 3 && t[1].used == 4 && m[1][2] == 7"),
    ("invariant", "e.sign + e.set == -3 && e.boolean + e.integer == 249 && e.real < e.predicate"),
    ("invariant", "b.size == 3 && b.tag == -1 && b.bytes[1] == 99 && strlen(b.bytes) == 2"),
    ("invariant", "valid_read_string(text + 3) && !valid_read_string(text + 5)"),
    ("invariant", "\\valid(p) && \\valid_read(a + (0 .. 5)) && \\valid(&a[9 .. 8])"),
    ("invariant", "\\separated(a + (0 .. i - 1), p, table)"),
    ("invariant", "Kept{LoopEntry,Here}(a, i, 6) && Same{Here,LoopEntry}(a + i, 2, a)"),
    ("invariant", "Count{LoopEntry}(a, 6, 9) == 6 && Count(a, 6, 9) == 6 - i"),
    ("invariant", "Shuffled{LoopEntry,Here}(a, 6) <==> i == 0"),
    ("invariant", "AllEqual(p, 2, 9) && AllEqual(text, 1, 97) && !Has(a, i, 9)"),
    ("invariant", "\\forall integer k, j; 0 <= k < j < i ==> a[k] < a[j]"),
    ("invariant", "i > 1 <==> \\exists integer k, j; i > j > k >= 0 && a[j] == a[k] + 1"),
    ("invariant", "\\at(a, LoopEntry)[0] == 9 && \\at(p, LoopEntry)[0] == a[0]"),
    ("invariant", "\\let twice = 2*i; twice == i + i && Height == depth"),
    ("variant", "3 - i"),
    ("assigns", f"{WRITTEN}, a[0 .. i - 1]"),
    ("assigns", "i, u, p, *r, f, a[0 .. 3]"),
]
FALSE = [
    ("invariant", "0 <= i < 4"),
    ("invariant", "u == 254 + i"),
    ("invariant", "total == \\at(total, LoopEntry)"),
    ("invariant", "p <= table || table <= p"),
    ("invariant", "p - table == p - table"),
    ("invariant", "\\base_addr(p) == \\base_addr(table)"),
    ("invariant", "\\forall integer k; 0 <= k <= i ==> a[k] == k"),
    ("invariant", "\\forall integer k; i <= k < 7 ==> a[k] == 9"),
    ("invariant", "\\exists integer k; 0 <= k < i && a[k] == k"),
    ("invariant", "d == -2"),
    ("invariant", "\\valid(p + (0 .. 2))"),
    ("invariant", "\\valid_read(a + (200 .. 300))"),
    ("invariant", "\\separated(a + (0 .. i), p)"),
    ("invariant", "Kept{LoopEntry,Here}(a, 0, 6)"),
    ("invariant", "Raised{Here,LoopEntry}(a, 0, \\min(i, 1), -9)"),
    ("invariant", "\\at(Has(a, 6, 0), LoopEntry) <==> i > 0"),
    ("invariant", "\\forall integer v; Count(a, 6, v) < 6"),
    ("invariant", "\\forall integer k, j; 0 <= k <= j < i ==> a[k] < a[j]"),
    ("invariant", "\\forall integer y, x; 0 <= y < 2 && 0 <= x < 4 ==> m[y][x] < 8"),
    ("invariant", "Height == \\at(Height, Pre)"),
    ("variant", "2 - i"),
    ("variant", "9 - i/2"),
    ("assigns", f"{WRITTEN}, a[0 .. i - 2]"),
    ("assigns", f"{WRITTEN}, p[0 .. 3]"),
    ("assigns", "i, u, p, s.count, f.low, a[0 .. 3]"),
    ("assigns", "i, u, p, s.sum, f.middle, a[0 .. 3]"),
    ("assigns", "\\nothing"),
]
UNREADABLE = [
    "\\true || missing == 0",
    "\\initialized(p)",
    "i == 1e3",
    "Missing(a, i)",
    "Has(a, i)",
    "Has(i, i, i)",
    "Kept(a, 0, i)",
    "Kept{Pre,Post}(a, 0, 0)",
    "\\forall real x; x == x",
    "0 <=",
    "\\at(i, Pre) == 0",
    "p == 3",
]


def function_of(loop):
    numbered = enumerate(LOCALS.items(), len(COMMON))
    own = [Variable(number, name, ctype, "automatic") for number, (name, (ctype, _)) in numbered]
    declarations = " ".join(declare(variable, LOCALS[variable.name][1]) for variable in own)
    marked = f"int f0(void) {{« called();» {declarations} {loop} return 0; }}"
    return Function("f0", 1, marked, "f0();", (*COMMON, *own), ((*GLOBALS, *own),))


def judged(function, runs, clause, assumptions):
    loop = LoopResult("f0", 1, 1, (clause,), assumptions)
    oracle = Oracle(function, {0: loop}, define(DECLARED, SUM))
    for run in runs:
        oracle.check(run)
    return oracle


@pytest.fixture(scope="module")
def verdict():
    function = function_of(LOOP)
    (runs,) = execute([function])
    assumed = (Note("assumption", "`disturb` writes only through its arguments"),)

    def refutation(kind, text, assumptions=assumed):
        oracle = judged(function, runs, Clause(kind, text), assumptions)
        assert oracle.discarded == 0
        return "".join(oracle.refuted.values())

    return refutation


@pytest.mark.parametrize(("kind", "text"), TRUE)
def test_a_true_clause_passes(verdict, kind, text):
    assert verdict(kind, text) == ""


@pytest.mark.parametrize(("kind", "text"), FALSE)
def test_a_false_clause_is_refuted(verdict, kind, text):
    assert " iterations\n" in verdict(kind, text)
    assert not verdict(kind, text).startswith("unreadable")


@pytest.mark.parametrize("text", UNREADABLE)
def test_an_unreadable_clause_fails(verdict, text):
    assert verdict("invariant", text).startswith("unreadable")


def test_a_prototype_is_exempt_only_where_the_assumption_is_named(verdict):
    assert "is not listed" in verdict("assigns", f"{WRITTEN}, a[0 .. 3]", assumptions=())


@pytest.mark.parametrize(
    "fault", ["i = 2147483647; i++", "i /= i", "`p[6]` = 0", "p--", "i <<= 32"]
)
def test_a_run_with_undefined_behaviour_is_discarded(fault):
    function = function_of(f"«enter(0); »for (;«head(0), 1»;) {{ {fault}; }}")
    (runs,) = execute([function])
    oracle = judged(function, runs, Clause("invariant", "\\false"), ())
    assert (oracle.discarded, oracle.refuted) == (len(runs), {})


def test_a_run_that_breaks_a_requires_is_discarded():
    function = replace(function_of(LOOP), requires=("total > 3",))
    (runs,) = execute([function])
    oracle = judged(function, runs, Clause("invariant", "\\at(total, Pre) > 3"), ())
    assert 0 < oracle.discarded < len(runs)
    assert oracle.refuted == {}
