"""Closed forms, read back by sympy and compared with the states of a run."""

import subprocess
import sys
from itertools import islice
from math import prod

import pytest
import sympy
from flint import fmpq

from cloop.invariants.recurrences import printing
from cloop.invariants.recurrences.algebra import solve
from cloop.invariants.recurrences.fresh_names import FreshNames
from tests.algebra import oracle
from tests.algebra.notation import load, system

LOOPS = load("loops") | load("variations")
SHOWN = [
    "six_sequences",
    "two_solutions_any_start",
    "needs_saturation",
    "irreducible_factor",
    "reaches_zero",
    "tribonacci_any_start",
    "spiral",
    "geometric",
    "chebyshev",
    "symbolic_shift",
    "symbolic_stride",
    "fibonacci_times_factorial",
    "divided_by_parameter",
    "long_countdown",
    "telescoping_sum",
    "derangements",
    "nested_harmonic",
]


def printed(form, names, counter):
    return printing.closed_form(form, names, counter, FreshNames(names.values()))


def exact(value):
    return sympy.Rational(int(value.p), int(value.q))


def run(loop, values, count=7):
    return list(islice(oracle.states(loop, values), count))


@pytest.mark.parametrize("name", [*SHOWN, "pell"])
def test_text(name):
    loop = LOOPS[name]
    model = system(loop)
    values = oracle.generic(model)
    names = {parameter: str(value) for parameter, value in values.items()}
    forms = solve(model, closed_forms=True).closed_forms
    states = run(loop, values, 10)
    assert tuple(forms) == model.variables
    for variable, form in forms.items():
        column = [exact(state[variable]) for state in states]
        for n in (form.valid_from, form.valid_from + 2):
            value = sympy.sympify(printed(form, names, str(n))).doit()
            assert sympy.expand(value) == column[n]


@pytest.mark.parametrize("name", SHOWN)
@pytest.mark.parametrize("value", [-1, 0, 1, 5])
def test_expansion_holds_for_every_parameter_value(name, value):
    loop = LOOPS[name]
    model = system(loop)
    if name == "divided_by_parameter" and value == 0:
        return
    point = [value] * model.ring.nvars()

    def at(coefficients, n):
        return sum((c(*point) * n**k for k, c in enumerate(coefficients)), fmpq(0))

    def term_at(term, n):
        rising = (prod(a(*point) + i for i in range(n)) ** k for a, k in term.factorials)
        return at(term.coefficient, n) * term.base(*point) ** n * prod(rising)

    states = run(loop, dict.fromkeys(model.parameters, value))
    for variable, form in solve(model, closed_forms=True).closed_forms.items():
        if expansion := form.expansion:
            for n in range(form.valid_from, len(states)):
                total = sum(term_at(term, n) for term in expansion.terms)
                assert at(expansion.denominator, n) * states[n][variable] == total


@pytest.mark.parametrize(
    ("name", "variable", "text", "valid_from", "expands"),
    [
        ("two_solutions", "a", "(-1)**i*factorial(i) + 6**i*factorial(i)", 0, True),
        ("needs_saturation", "y", "4**i/factorial(i)**2", 0, False),
        ("irreducible_factor", "x", "Product(k**2 + 1, (k, 0, i - 1))", 0, False),
        ("symbolic_shift", "q", "rf(p->a + 2, i)", 0, True),
        ("lagging_copy", "before", "2*i - 2", 1, True),
        ("pell", "x", "(3 - sqrt(8))**i/2 + (sqrt(8) + 3)**i/2", 0, False),
    ],
)
def test_spelling(name, variable, text, valid_from, expands):
    form = solve(system(LOOPS[name]), closed_forms=True).closed_forms[variable]
    assert printed(form, {"a": "p->a"}, "i") == text
    assert (form.valid_from, form.expansion is not None) == (valid_from, expands)


def test_bound_names_do_not_capture():
    form = solve(system(LOOPS["irreducible_factor"]), closed_forms=True).closed_forms["x"]
    assert printed(form, {}, "k") == "Product(k_**2 + 1, (k_, 0, k - 1))"
    loop = {"start": "x = 1; i = 0", "body": "x = x*(i*i + a); i = i + 1"}
    form = solve(system(loop), closed_forms=True).closed_forms["x"]
    text = printed(form, {"a": "row[k]"}, "n")
    assert text == "Product(k_**2 + row[k], (k_, 0, n - 1))"


def test_a_number_too_long_for_pythons_str():
    loop = {"start": "x = 10**5000", "body": "x = x + 1"}
    form = solve(system(loop), closed_forms=True).closed_forms["x"]
    assert printed(form, {}, "n") == f"n + 1{'0' * 5000}"


def test_annotate_writes_closed_forms_without_sympy():
    text = "long f(int n) { long p = 1; for (int i = 0; i < n; i++) p *= i + 1; return p; }"
    command = [sys.executable, "-X", "importtime", "-m", "cloop", "annotate", "--closed-forms", "-"]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    assert "p == Factorial(i)" in done.stdout
    assert "flint" in done.stderr
    assert "sympy" not in done.stderr
