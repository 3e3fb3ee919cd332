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
    "writes, then exits": (
        "int code = 0;"
        "for (int i = 0; i < 4; i++) if (i == n) { code = 1; a[i] = 1; exit(code); }"
        '__CPROVER_assert(code == 0, "no error");',
        "f(cells, 2); f(cells, 9)",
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
PROGRAM = """#include <stdlib.h>
int value_or(const int *p, int v) { return p ? *p : v; }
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


GROUPS = """int cells[12]; unsigned char source[12];
int main(void) {
    for (unsigned i = 0; i < 3; i++)
        for (unsigned j = 0; j < 4; j++) cells[4 * i + j] = %s;
    __CPROVER_assert(__CPROVER_forall { unsigned k; k < 12 ==> %s }, "all");
}"""


def test_an_inner_loop_takes_the_outer_range_if_no_proof_needs_its_own(annotate, failures):
    annotated = annotate(GROUPS % ("source[j]", "1"))
    assert "__CPROVER_assigns(j, cells)" in annotated
    assert failures(annotated) == []


@pytest.mark.parametrize(
    ("value", "claim"),
    [("7", "cells[k] == 7"), ("source[j] & 3", "cells[k] < 4"), ("4 * i + j", "cells[k] == k")],
)
def test_a_wider_range_loses_no_goal(value, claim, annotate, failures):
    assert failures(annotate(GROUPS % (value, claim))) == []


def test_a_range_stays_tight_for_a_goal_that_only_cbmc_proves(annotate, failures):
    text = """float cells[12]; int main(void) {
        for (unsigned i = 0; i < 3; i++) {
            cells[4 * i] = 1.5f;
            for (unsigned j = 1; j < 4; j++) cells[4 * i + j] = 0;
            __CPROVER_assert(cells[4 * i] * 2 > 2.5f, "kept");
        }
    }"""
    assert failures(annotate(text)) == []


@pytest.mark.parametrize(
    ("count", "more", "is_listed"),
    [(8, "", True), (40, "", False), (40, "cells[i] = 1;", True), (40, "tick();", True)],
)
def test_cbmc_infers_a_long_list_of_plain_variables(count, more, is_listed, annotate, failures):
    names = [f"v{k}" for k in range(count)]
    steps = " ".join(f"{a} ^= {b};" for a, b in zip(names, names[1:] + names[:1], strict=True))
    annotated = annotate(f"""int cells[4]; unsigned ticks; static void tick(void) {{ ticks++; }}
    int main(void) {{
        unsigned {", ".join(names)}, kept = 5;
        for (int i = 0; i < 4; i++) {{ {steps} {more} }}
        __CPROVER_assert(kept == 5, "kept");
    }}""")
    assert ("__CPROVER_assigns" in annotated) == is_listed
    assert "__CPROVER_decreases" in annotated and failures(annotated) == []
