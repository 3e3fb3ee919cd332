"""Petkovšek's algorithm, components, Gröbner bases against sympy's, and known lattices."""

import random

import pytest
import sympy
from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.field import FunctionField
from cloop.invariants.recurrences.algebra.groebner import groebner
from cloop.invariants.recurrences.algebra.lattice import echelon, relation_lattice
from cloop.invariants.recurrences.algebra.operators import first_dependency
from cloop.invariants.recurrences.algebra.petkovsek import homogeneous_solutions
from cloop.invariants.recurrences.algebra.sequences import Kind, Sequences
from cloop.invariants.recurrences.algebra.system import components, reachable
from tests.algebra.notation import polynomial


@pytest.fixture
def field():
    return FunctionField(["p"], Budget(10**9))


def test_components_come_by_how_much_they_read_and_then_as_given():
    reads = {"e": "d", "c": "ba", "d": "ez", "b": "c", "f": "a", "a": "a", "g": "", "z": "g"}
    reach = reachable(reads, "ecdbfag")
    assert (reach["b"], reach["e"]) == (set("abc"), set("de"))
    assert ["".join(group) for group in components(reach)] == ["a", "g", "ed", "f", "cb"]


@pytest.mark.parametrize("seed", range(10))
def test_petkovsek_finds_the_terms_that_an_operator_was_built_from(field, seed):
    rng = random.Random(seed)
    texts = ["2", "_n + 1", "-3*(2*_n + 1)", "p*(_n + 4)", "_n**2 + 1", "_n + p", "_n + 3"]
    ratios = [
        field.polynomial(polynomial(field.ring, text)) ** rng.choice([1, -1])
        for text in rng.sample(texts, 3)
    ]
    # For each term y with y(n + 1) == ratio * y(n), the factor y(n + k) / y(n).
    shifts = [[field.product(map(r.shift, range(k))) for r in ratios] for k in range(4)]
    operator = first_dependency(field, [dict(enumerate(row)) for row in shifts])
    ring = Sequences(field, horizon=10)
    solutions = homogeneous_solutions(ring, operator)
    assert len(solutions) == 3
    for solution in solutions:
        assert solution.terms
        terms = (solution.shift(k) * weight for k, weight in enumerate(operator.coefficients))
        assert not sum(terms, ring.zero).terms


@pytest.mark.parametrize("seed", range(15))
def test_elimination_agrees_with_sympy(seed):
    rng = random.Random(seed)
    ring = fmpq_mpoly_ctx.get(("u", "x", "y"), "lex")
    polys = [
        ring.from_dict(
            {tuple(rng.randint(0, 1 + (i > 0)) for i in range(3)): rng.randint(1, 4) for _ in "abc"}
        )
        for _ in range(2)
    ]
    u, x, y = sympy.symbols("u x y")
    lex = sympy.groebner([sympy.sympify(str(poly)) for poly in polys], u, x, y, order="lex")
    found = [sympy.sympify(str(poly)) for poly in groebner(polys, {0}, Budget(10**9))]
    expected = sympy.groebner([g for g in lex if not g.has(u)], x, y, order="grevlex")
    assert {sympy.Poly(g, x, y).monic() for g in found} == {g.monic() for g in expected.polys}


@pytest.mark.parametrize(
    ("bases", "lattice"),
    [
        (["_t - 4", "_t - 8"], [[3, -2]]),
        (["_t + 1"], [[2]]),
        (["_t + 2", "_t - 2"], [[2, -2]]),
        (["_t - 6", "_t - 10", "_t - 15"], []),
        (["_t - 2*p", "_t - p**2", "4*_t - 1"], [[2, -1, 1]]),
        (["_t**2 - _t - 1"], [[2, 2]]),
        (["_t**2 + _t + 1"], [[1, 1], [0, 3]]),
        (["_t**2 - 2*_t + 2"], [[4, -4]]),
        (["5*_t**2 - 6*_t + 5"], [[1, 1]]),
        (["_t**5 - _t - 1"], [[1, 1, 1, 1, 1]]),
        (["_t**2 - p*_t + 1"], [[1, 1]]),
        (["_t**2 - p", "_t - p"], [[2, 0, -1], [0, 2, -1]]),
        (["_t**3 - _t - 3"], []),
    ],
)
def test_lattice(field, bases, lattice):
    ring = Sequences(field, horizon=10)
    roots = (ring.bases.roots_of(polynomial(field.ring, text)) for text in bases)
    found, proved = relation_lattice(field, [Kind(base, ()) for (base,) in roots])
    assert proved
    assert (found and echelon(found)) == (lattice and echelon(lattice))
