"""CBMC proves cloop's clauses for correct callers whose objects are smaller than a loop's bound."""

import pytest

CASES = {
    "two bounds": ("for (int i = 0; i < 4 && i < n; i++) a[i] = 1;", "f(cells + 2, 2)"),
    "breaks": ("for (int i = 0; i < n; i++) { if (i == 2) break; a[i] = 1; }", "f(cells, 9)"),
    "steps by two": ("for (int i = 0; i < n; i += 2) a[i + 1] = 1;", "f(cells + 2, 2)"),
    "writes at times": ("for (int i = 0; i < n; i++) if (i < 4) a[i] = 1;", "f(cells, 9)"),
    "starts outside": ("for (int i = 6; i < 9; i++) if (n) a[i] = 1;", "f(cells, 0)"),
    "moves at times": ("for (int i = 0; i < n; i++) *a = 1, a += i < 0;", "f(cells, 9)"),
    "bound is a maximum": ("int i = 0; do a[i] = 1; while (++i < n);", "f(cells, 4)"),
    "never runs": ("for (unsigned long i = -2; i < 9; i++) a[(int)i] = 1;", "f(cells, 0)"),
    "counter wraps": ("unsigned char i = 0; do a[++i] = 1; while (i != n);", "f(cells, 3)"),
    "narrow counter": ("for (unsigned short i = 0; i < n; i++) a[i] = 1;", "f(cells, 4)"),
    "one element": ("for (int i = 0; i < n; i++) a[n + 7] = i;", "f(cells, 0)"),
    "starts before": ("for (int i = -1; i < n || n > 5; i++) a[i] = 1;", "f(cells, -1)"),
    "counts from the end": (
        "for (int i = 0; i < 8 && i < n; i++) a[n - 1 - i] = 1;",
        "f(cells, 2)",
    ),
    "inner loop is coarser": (
        "for (int h = 0; h < 2; h++) { int i = 0; do a[i] = 1; while (++i < h); }",
        "f(cells, 4)",
    ),
    "two under one condition": (
        "struct { int x, y; } s, *p = n ? &s : 0;"
        "for (int i = 0; i < 4; i++) if (p) p->x = p->y = i;",
        "f(cells, 4); f(cells, 0)",
    ),
    "one instance": (
        "int i = 0; while (i < 1 && a[i] != n) i++;"
        '__CPROVER_assert(i == 0 || a[0] != n, "differs");',
        "f(cells, 4)",
    ),
    "null in a callee": (
        "unsigned x = -1; for (int i = 0; i < n; i++) x = value_or(a, x);",
        "f(0, 4)",
    ),
}
PROGRAM = """int value_or(const int *p, int v) { return p ? *p : v; }
void f(int *a, int n) { %s }
int main(void) { int cells[4] = {1, 1, 1, 0}; %s; }"""


@pytest.mark.parametrize("case", CASES)
def test_cbmc_proves_the_clauses(case, annotate, failures):
    annotated = annotate(PROGRAM % CASES[case])
    assert "__CPROVER_assigns" in annotated
    assert failures(annotated) == []


def test_no_target_starts_where_a_counter_would_wrap_to(annotate):
    annotated = annotate(PROGRAM % ("for (signed char i = 0; i < n; i++) a[i] = 1;", "f(cells, 4)"))
    assert "__CPROVER_assigns(i, __CPROVER_object_whole(a))" in annotated


def test_a_loop_that_writes_its_whole_range_needs_no_test(annotate):
    annotated = annotate(PROGRAM % ("for (int i = 0; i < n; i++) a[i] = 1;", "f(cells, 4)"))
    assert "__CPROVER_assigns(i; 0 < n: __CPROVER_object_upto(a, n * sizeof(a[0])))" in annotated


def test_a_static_that_the_code_never_uses_is_not_named(annotate, failures):
    annotated = annotate("int main(void) { static int idle; for (int i = 0; i < 4; i++); }")
    assert "__CPROVER_assigns(i)" in annotated
    assert failures(annotated) == []
