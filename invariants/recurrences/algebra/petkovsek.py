"""Hypergeometric solutions of a linear recurrence with coefficients in K(n).

This is Petkovšek's algorithm, searching over classes of shifts and not over pairs of divisors.
For each kind of term, Abramov's denominator bound and a degree bound leave linear algebra.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import comb

from cloop.invariants.recurrences.algebra.bases import RootSet
from cloop.invariants.recurrences.algebra.factorials import (
    Powers,
    combine,
    distance,
    irreducibles,
    shifted_product,
)
from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational
from cloop.invariants.recurrences.algebra.linear import Combination, coordinates, dependencies
from cloop.invariants.recurrences.algebra.operators import Operator
from cloop.invariants.recurrences.algebra.polynomials import Poly, coefficients, degree
from cloop.invariants.recurrences.algebra.sequences import Kind, Seq, Sequences


def homogeneous_solutions(ring: Sequences, operator: Operator) -> list[Seq]:
    """A basis of the solutions that lie in the ring. The lowest coefficient must not be zero."""
    if operator.order == 0:
        return []
    if operator.order == 1:
        return [_hypergeometric_term(ring, -operator.coefficients[0] / operator.coefficients[1])]
    solutions: list[Seq] = []
    for kind in _candidate_kinds(ring, operator.cleared()):
        solutions += (ring.sum([(kind, w)]) for _, w in solving_weights(ring, operator, kind, []))
        if len(solutions) == operator.order:
            break
    return solutions


def particular_solution(ring: Sequences, operator: Operator, forcing: Seq) -> Seq | None:
    """Some y with no sums and operator(y) == forcing. Each kind of term is a problem of its own."""
    if operator.order == 0:
        return forcing * operator.coefficients[0].inverse()
    terms = []
    for kind, target in forcing.terms.items():
        found = [] if kind.sums else solving_weights(ring, operator, kind, [target])
        weight = next((weight for shares, weight in found if shares), None)
        if weight is None:
            return None
        terms.append((kind, weight))
    return ring.sum(terms)


def _hypergeometric_term(ring: Sequences, ratio: Rational) -> Seq:
    """A term h with h(n + 1) == ratio(n) * h(n)."""
    field, factorials = ring.field, ring.factorials
    weight, base = field.one, ratio
    powers: Powers = ()
    for sign, poly in ((1, ratio.top), (-1, ratio.bottom)):
        for factor, count in irreducibles(field, poly):
            number, steps = factorials.classify(factor, may_vanish=sign > 0)
            weight *= factorials.quotient(((number, sign * count),), steps)
            powers = combine(powers, ((number, sign * count),))
            base /= field.polynomial(factor) ** (sign * count)
    return ring.sum([(Kind(ring.bases.of(base), powers), weight)])


def _candidate_kinds(ring: Sequences, operator: Operator) -> Iterator[Kind]:
    """A solution's ratio has its zeros in the lowest coefficient and its poles in the highest."""
    field, factorials = ring.field, ring.factorials
    polys = [coefficient.top for coefficient in operator.coefficients]
    ranges: dict[int, list[int]] = {}
    for sign, poly in ((1, polys[0]), (-1, polys[-1])):
        for factor, count in irreducibles(field, poly):
            exponents = ranges.setdefault(factorials.classify(factor)[0], [0])
            reached = max(sign * exponent for exponent in exponents)
            exponents += (sign * (reached + extra + 1) for extra in range(count))
    bases: dict[tuple[int, str], list[RootSet]] = {}
    for choice in product(*ranges.values()):
        field.budget.spend(10 * len(choice))
        powers = combine(tuple(zip(ranges, choice, strict=True)))
        growth = sum(degree(factorials.polys[number], N) * k for number, k in powers)
        scale = field.product(
            field.polynomial(coefficients(factorials.polys[number], N)[-1]) ** k
            for number, k in powers
        )
        key = growth, repr(scale)
        if key not in bases:
            bases[key] = ring.bases.roots_of(_dominant_terms(polys, growth, scale))
        yield from (Kind(base, powers) for base in bases[key])


def _dominant_terms(polys: list[Poly], growth: int, scale: Rational) -> Poly:
    """What must cancel for large n if a solution's ratio is about t * scale * n**growth."""
    field = scale.field
    heights = {k: degree(p, N) + k * growth for k, p in enumerate(polys) if not p.is_zero()}
    total = field.zero
    for k, height in heights.items():
        if height == max(heights.values()):
            total += field.polynomial(coefficients(polys[k], N)[-1]) * (field.t * scale) ** k
    return total.top


def solving_weights(
    ring: Sequences, operator: Operator, kind: Kind, targets: list[Rational]
) -> list[tuple[Combination, Rational]]:
    """Among terms of one kind: the weights that the operator sends to a combination of `targets`.

    The result is a basis of those pairs. The last share of each combination is 1.
    """
    field, base = ring.field, kind.base
    twisted = operator.coefficients
    if kind.powers:
        twisted = [c * ring.factorials.quotient(kind.powers, k) for k, c in enumerate(twisted)]
    twisted, targets = _cleared(field, twisted, targets)
    bottom = _universal_denominator(field, twisted)
    if not bottom.is_number():
        divided = [c / bottom.shift(k) for k, c in enumerate(twisted)]
        twisted, targets = _cleared(field, divided, targets)
    twisted = [c * base.power(k) for k, c in enumerate(twisted)]

    top_degree = _degree_bound(field, twisted, targets)
    field.budget.spend(top_degree**2 * base.degree)
    unknowns, images = [], []
    for exponent in range(top_degree + 1):
        image = sum(twisted, field.zero)
        for digit in range(base.degree):
            unknowns.append(field.n**exponent * base.power(digit))
            images.append(coordinates(base.reduce(image * base.power(digit))))
        twisted = [c * (field.n + field.number(k)) for k, c in enumerate(twisted)]

    found, count = [], len(images)
    for last, combination in dependencies(field, [*images, *map(coordinates, targets)]).items():
        parts = {**combination, last: -field.one}.items()
        weight = sum((unknowns[at] * part for at, part in parts if at < count), field.zero)
        found.append(({at - count: -part for at, part in parts if at >= count}, weight / bottom))
    return found


def _cleared(field: FunctionField, *sides: list[Rational]) -> list[list[Rational]]:
    scale = field.common_denominator(value for side in sides for value in side)
    return [side if scale.is_number() else [value * scale for value in side] for side in sides]


def _universal_denominator(field: FunctionField, twisted: list[Rational]) -> Rational:
    """Abramov's bound: poles come in runs from the highest coefficient's zeros to the lowest's."""
    bound = field.one
    ends = irreducibles(field, field.shift(twisted[-1].top, 1 - len(twisted)))
    starts = irreducibles(field, twisted[0].top) if ends else []
    runs = sorted(
        (-steps, i, j)
        for i, (start, _) in enumerate(starts)
        for j, (end, _) in enumerate(ends)
        if (steps := distance(field, start, end)) is not None and steps >= 0
    )
    open_starts, open_ends = [count for _, count in starts], [count for _, count in ends]
    for negated_steps, i, j in runs:
        if count := min(open_starts[i], open_ends[j]):
            open_starts[i] -= count
            open_ends[j] -= count
            bound *= shifted_product(field.polynomial(starts[i][0]), 1 - negated_steps) ** count
    return bound


def _degree_bound(field: FunctionField, twisted: list[Rational], targets: list[Rational]) -> int:
    """The highest degree of a polynomial solution, from the operator written in differences."""
    differences = {}
    for j in range(len(twisted)):
        terms = (c * field.number(comb(k, j)) for k, c in enumerate(twisted) if k >= j)
        if total := sum(terms, field.zero):
            differences[j] = total
    gain = max(degree(c.top, N) - j for j, c in differences.items())
    indicial = field.zero
    for j, coefficient in differences.items():
        if degree(coefficient.top, N) - j == gain:
            falling = field.product(field.n - field.number(i) for i in range(j))
            indicial += coefficient.parts(N)[-1] * falling
    forced = (degree(target.top, N) - gain for target in targets if target)
    return max([*forced, -1, *field.natural_roots(indicial.top)])
