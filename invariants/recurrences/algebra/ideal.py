"""From closed forms to generators of the ideal, and from there back to iteration 0."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations

from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.budget import Budget, OverBudget
from cloop.invariants.recurrences.algebra.elimination import INVERSE, Elimination
from cloop.invariants.recurrences.algebra.field import Rational
from cloop.invariants.recurrences.algebra.generators import separate, simplest
from cloop.invariants.recurrences.algebra.groebner import groebner
from cloop.invariants.recurrences.algebra.low_degree import low_degree_relations
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    multiply,
    substitute,
    support,
    without_content,
)
from cloop.invariants.recurrences.algebra.relations import Relations
from cloop.invariants.recurrences.algebra.sequences import Seq, Sequences
from cloop.invariants.recurrences.algebra.system import System


def parameter_indices(system: System) -> range:
    return range(len(system.variables), system.ring.nvars())


def eventual_ideal(
    system: System, sequences: Sequences, forms: Mapping[str, Seq], effort: int
) -> tuple[list[Poly], bool]:
    """Relations among the sequences, and whether they generate all. Earlier names are preferred."""
    budget = sequences.field.budget
    found: list[Poly] = []
    complete = False
    try:
        with budget.allowance(effort):
            relations = Relations(system, sequences, forms)
            if not relations.are_trivial():
                for poly in _eliminated(relations, budget, effort):
                    found.append(poly.project_to_context(system.ring))
            complete = relations.complete
    except OverBudget:
        with suppress(OverBudget), budget.allowance(effort):
            for poly in low_degree_relations(system.ring, sequences, forms):
                found.append(poly)
            complete = True
    with budget.allowance(effort // 4):
        return simplest(found, parameter_indices(system), budget), complete


def _eliminated(relations: Relations, budget: Budget, effort: int) -> Iterator[Poly]:
    """Generators over K. Those that substitution gives come out even if the budget ends."""
    problem = relations.equations, relations.nonzero, relations.auxiliary
    elimination = Elimination(*problem, relations.parameters, budget)
    try:
        found = elimination.run()
    except OverBudget:
        yield from elimination.found_so_far()
        raise
    yield from found
    # Dividing by parameters loses what holds where they vanish, so try for more without.
    with suppress(OverBudget), budget.allowance(effort // 4):
        _, core = separate(found, relations.parameters, (), budget)
        if len(core) > 1 and any(support(p).intersection(relations.parameters) for p in core):
            highest = max(poly.total_degree() for poly in core)
            exact = Elimination(*problem, (), budget).run()
            yield from (poly for poly in exact if poly.total_degree() <= highest)


def value_at(system: System, poly: Poly, state: Mapping[str, Rational], budget: Budget) -> Poly:
    """The numerator of a polynomial's value at a state."""
    ring = system.ring
    budget.spend(10)
    for index in sorted(support(poly)):
        if (value := state.get(ring.name(index))) is not None:
            budget.spend(10 + ring.nvars())
            top, bottom = (part.project_to_context(ring) for part in (value.top, value.bottom))
            poly = substitute(poly, index, top, bottom, budget)
    return poly


def with_state(
    system: System, ideal: Sequence[Poly], state: Mapping[str, Rational], budget: Budget
) -> list[Poly]:
    """The members of an ideal that also vanish at one more state."""
    ring, parameters = system.ring, parameter_indices(system)
    pairs = [(value_at(system, poly, state, budget), poly) for poly in ideal]
    if all(value.is_zero() for value, _ in pairs):
        return list(ideal)
    point = [
        value.bottom.project_to_context(ring) * ring.gen(ring.variable_to_index(name))
        - value.top.project_to_context(ring)
        for name, value in state.items()
    ]
    if not all(value.bottom.is_one() for value in state.values()):
        return _intersection(ideal, point, parameters, budget)
    # Cancel values against each other. Those left must be multiplied by the point's equations.
    kept: list[Poly] = []
    failing: list[tuple[Poly, Poly]] = []
    for value, poly in sorted(pairs, key=lambda p: (p[0].total_degree(), p[1].total_degree())):
        for other_value, other in failing:
            times, value = divmod(value, other_value)
            poly -= multiply(times, other, budget)
        if value.is_zero():
            kept.append(poly)
        else:
            failing.append((value, poly))
    # Over K these suffice. Values with a common factor give simpler members, and the rest follow.
    for (left_value, left), (right_value, right) in combinations(failing, 2):
        common = left_value.gcd(right_value)
        if not common.is_constant():
            crossed = multiply(left, right_value / common, budget)
            kept.append(crossed - multiply(right, left_value / common, budget))
    return kept + [multiply(poly, equation, budget) for _, poly in failing for equation in point]


def _intersection(
    left: Sequence[Poly], right: Sequence[Poly], parameters: range, budget: Budget
) -> list[Poly]:
    ring = left[0].context()
    wider = fmpq_mpoly_ctx.get((INVERSE, *ring.names()), "lex")
    switch = wider.gen(0)
    polys = [poly.project_to_context(wider) * switch for poly in left]
    polys += (poly.project_to_context(wider) * (1 - switch) for poly in right)
    found = (poly.project_to_context(ring) for poly in groebner(polys, {0}, budget))
    return [without_content(poly, parameters, budget) for poly in found]
