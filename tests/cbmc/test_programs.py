"""CBMC proves each program with cloop's contracts, and what is read of its specifications."""

import re
from pathlib import Path

import pytest

from cloop.analysis.files import analyze_text
from cloop.invariants.ir import terms as t
from cloop.invariants.loops.normal_form import Inexpressible
from cloop.options import Options, Request
from cloop.verifiers.cbmc.printer import Printer

PROGRAMS = sorted((Path(__file__).parent / "programs").glob("*.c"))


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_cbmc_proves_it(path, annotate, failures):
    text = path.read_text()
    annotated = annotate(text)
    assert annotated.count("__CPROVER_decreases") == len(re.findall(r"\b(?:for|while) \(", text))
    assert failures(annotated) == []


def loop_of(text):
    result = analyze_text(text, "f.c", Options(to="cbmc", cache=False), Request(details=True))
    return result.loops[-1]


def invariants(text):
    return " ".join(clause.acsl for clause in loop_of(text).clauses if clause.kind == "invariant")


COUNTING = """
struct s { int n; int *cells; };
void f(struct s *a, int *b, int *c) %s
{ a->n = 0; %s; for (int i = 0; i < 9; i++) { a->n++; %s[i] = 5; } }"""
FRESH = "__CPROVER_requires(__CPROVER_is_fresh(%s, %s))"
A, B, CELLS = FRESH % ("a", "sizeof(*a)"), FRESH % ("b", 36), FRESH % ("a->cells", 36)


@pytest.mark.parametrize(
    ("contract", "before", "written", "is_apart"),
    [
        (A + B, "", "b", True),
        (A + B, "int *p = b + 0", "p", True),
        (A + CELLS, "", "a->cells", True),
        (A, "", "b", False),
        (A + B, "b = c", "b", False),
        (A + B, "int *p = b; if (*c) p = &a->n", "p", False),
        (A + B, "int *p = b, **q = &p; *q = &a->n", "p", False),
        (A + B, 'int *p = b; __asm__("" : "=r"(p)); a->n = 0', "p", False),
        (A + CELLS, "a->cells = c", "a->cells", False),
    ],
)
def test_only_a_pointer_that_stays_fresh_spares_others(contract, before, written, is_apart):
    assert ("a->n == i" in invariants(COUNTING % (contract, before, written))) == is_apart


@pytest.mark.parametrize(
    ("requirement", "is_enough"),
    [
        ("n + 1 <= 10", False),  # It wraps.
        ("n + 1l <= 10", True),
        ("0 < n < 10", False),  # C has no chains.
        ("n < 10 == 1", True),
        ("n > 9 ==> 0", True),
    ],
)
def test_a_specification_is_c(requirement, is_enough):
    text = f"void f(unsigned n) __CPROVER_requires({requirement}) {{ while (n < 10) n++; }}"
    assert bool(re.search(r"\bn <= 10$", invariants(text))) == is_enough


def test_acsl_promises_nothing_to_cbmc():
    text = "/*@ requires n > 0; */ void f(int n) { for (int i = 0; i < n; i++); }"
    assert "i <= n" not in invariants(text)


def test_a_quantifier_needs_constant_bounds():
    text = "void f(char *a, int n) { for (int i = 0; i < %s; i++) a[i] = 0; }"
    assert "forall" in invariants(text % 50)
    assert "forall" not in invariants(text % "n")


def test_a_contract_without_assigns_does_not_hide_a_write():
    text = """int g; void up(void) __CPROVER_requires(1) { g++; }
    void f(void) { g = 0; for (int i = 0; i < 9; i++) up(); }"""
    assert "assigns" not in [clause.kind for clause in loop_of(text).clauses]


def test_no_clause_overflows(annotate, failures):
    text = """#define LIMIT 100u
    int main(void) {
        int low, high, k; unsigned long big; long wide;
        while (low < high) low++, high--;
        for (unsigned long i = 0, left = big; i < big; i++) left--;
        for (int j = -5; j < (int)LIMIT; j++) k = j;
        while (wide > k) wide--;
    }"""
    annotated = annotate(text)
    assert annotated.count("__CPROVER_decreases") == 4
    assert failures(annotated) == []


@pytest.mark.parametrize(
    "code",
    [
        "for (int *p = table; p < table + 4; p++) *p = 7;",
        "int *q = n ? &table[0] : 0; for (int i = 0; i < 4; i++) if (q) q[i] = 1;",
        "int *s = 0; if (n) s = &all.n; for (int i = 0; i < 4; i++) if (n) *s = i;",
        "struct s *p = n ? &all : 0; for (int i = 0; i < 4; i++) if (p) p->n = i;",
        "struct s *p = 0; p = &all; p->n = 0; for (int i = 0; i < 4; i++) p->n++;",
    ],
)
def test_no_clause_reads_what_cbmc_cannot(code, annotate, failures):
    start = "int table[4]; struct s { int n; } all; int main(void) { int n;"
    annotated = annotate(f"{start} {code} }}")
    assert "__CPROVER_decreases" in annotated
    assert failures(annotated) == []


def test_a_target_does_not_run_past_its_object():
    text = """void f(int *a) __CPROVER_requires(__CPROVER_is_fresh(a, %d * sizeof(int)))
    { for (int i = 0; i < 20 && a[i]; i++) a[i] = 1; }"""
    assert "object_from(a)" in loop_of(text % 4).clauses[0].acsl
    assert "object_upto(a, 20" in loop_of(text % 20).clauses[0].acsl


def refuse(monkeypatch, *names):
    """Makes each formula with all of these variables unprintable."""
    formula = Printer.formula

    def refusing(printer, term):
        if set(names) <= {variable.name for variable in t.variables(term)}:
            raise Inexpressible
        return formula(printer, term)

    monkeypatch.setattr(Printer, "formula", refusing)


def test_a_frame_that_rests_on_an_unprintable_clause_goes_too(monkeypatch, annotate, failures):
    text = """int a[9]; int main(void) {
        for (int i = 0, j = 0; i < 4; i++, j++) (a + 1)[j] = 0;
        for (int k = 0; k < 50; k++); }"""
    assert "object_upto" in annotate(text)
    refuse(monkeypatch, "j")
    annotated = annotate(text)
    assert "object_upto" not in annotated and "k <= 50" in annotated
    assert failures(annotated) == []


def test_what_rests_on_an_unprintable_clause_goes_with_it(monkeypatch, annotate, failures):
    text = """int main(void) { int x = 0, y = 0;
        for (int i = 0; i < 50; i++) { for (int j = 0; j < 3; j++) x++; }
        for (int k = 0; k < 50; k++) y += 2; }"""
    assert "x == 3 * i" in annotate(text)
    refuse(monkeypatch, "x", "j")
    annotated = annotate(text)
    assert "x == 3 * i" not in annotated and "y == 2 * k" in annotated
    assert [line for line in failures(annotated) if "invariant" in line] == []


def test_hopeless_goals_do_not_crowd_out_another():
    # No run breaks these, and their products keep z3 from saying that they are false.
    hopeless = "".join(f'__CPROVER_assert(x * b[i] != {k}, "");' for k in range(1001, 1015))
    text = f"""#define POSITIVE(k, n) __CPROVER_forall {{ int k; (0 <= k && k < n) ==> a[k] > 0 }}
    int top_up(int *a, int n) __CPROVER_requires(0 <= n && n <= 8 && POSITIVE(j, n))
    __CPROVER_assigns(__CPROVER_object_upto(a, 8 * sizeof(int)))
    __CPROVER_ensures(0 <= __CPROVER_return_value && __CPROVER_return_value <= 8)
    __CPROVER_ensures(POSITIVE(k, __CPROVER_return_value));
    void f(int *b, int x) {{ int left[8], right[8], m = top_up(left, 0), n = top_up(right, 0);
        for (int i = 0; i < 8; i++) {{ {hopeless} m = top_up(left, m); n = top_up(right, n); }}
    }}"""
    assert re.search(r"0 < right\[|1 <= right\[|right\[\w\] > 0", invariants(text))
