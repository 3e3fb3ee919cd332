"""Polynomials that have closed forms although their variables have none.

After `x = 2*x + y*y; y = 2*y - y*y`, `x + y` has doubled. Amrollahi et al. (*Solving Invariant
Generation for Unsolvable Loops*) look for such eigenvectors of the update. This finds the
largest space that the update maps to itself, apart from terms in the solved variables.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement
from math import prod
from operator import ge
from typing import NamedTuple

from flint import fmpq_mpoly_ctx

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.budget import OverBudget
from cloop.invariants.recurrences.algebra.field import FunctionField, Rational
from cloop.invariants.recurrences.algebra.linear import Combination, dependencies
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    collect,
    factors,
    multiply,
    power,
    primitive,
    size,
    support,
)
from cloop.invariants.recurrences.algebra.system import System


class _Member(NamedTuple):
    """A polynomial, with its next value on each path times a common denominator."""

    poly: Poly
    images: list[Poly]


class Extension(NamedTuple):
    """A system with one more variable for each of `meanings`, a polynomial in the old ring."""

    system: System
    meanings: dict[str, Poly]


def with_combinations(
    system: System, field: FunctionField, unsolved: Sequence[str]
) -> Extension | None:
    """Extend the system by solvable polynomials, except products of those of lower degree."""
    found: list[Poly] = []
    extension = None
    with suppress(OverBudget):
        for highest in range(1, limits.COMBINED_DEGREE + 1):
            space = _Space(system, field, unsolved, highest)
            members = space.closed([*found, *space.monomials(found)])
            if len(members) > len(found):
                found, extension = [member.poly for member in members], space.extension(members)
    return extension


class _Space:
    """The polynomials in the unsolved variables, up to the degree `highest`."""

    def __init__(
        self, system: System, field: FunctionField, unsolved: Sequence[str], highest: int
    ) -> None:
        self._system, self._field, self._highest = system, field, highest
        self._unsolved = system.indices(unsolved)
        self._unknown = system.indices([*unsolved, *system.inputs])
        self._moving = system.indices([*system.variables, *system.inputs])
        common = self._outer = self._own = system.ring.constant(1)
        for bottom in (path[name][1] for path in system.paths for name in unsolved):
            common = multiply(common, bottom / common.gcd(bottom), field.budget)
        # The common denominator is own * outer, and only `own` has to cancel.
        for factor, count in factors(common, field.budget):
            if support(factor).isdisjoint(self._unknown):
                self._outer *= power(factor, count * highest, field.budget)
            else:
                self._own *= power(factor, count * highest, field.budget)

    def monomials(self, found: Sequence[Poly]) -> list[Poly]:
        """The monomials that no leading monomial of `found` divides, lowest first."""
        ring = self._system.ring
        leads = [max(collect(p, self._unsolved), key=lambda m: (sum(m), m)) for p in found]
        result = []
        for total in range(1, self._highest + 1):
            for choice in combinations_with_replacement(self._unsolved[::-1], total):
                self._field.budget.spend(10 + len(leads))
                exponents = [choice.count(index) for index in self._unsolved]
                if not any(all(map(ge, exponents, lead)) for lead in leads):
                    result.append(prod(map(ring.gen, choice), start=ring.constant(1)))
        return result

    def closed(self, polys: Sequence[Poly]) -> list[_Member]:
        """A basis of the largest subspace that every path maps into itself, and in one way."""
        members = [_Member(poly, self._images(poly)) for poly in polys]
        while len(found := self._expressed(members)) < (count := len(members)):
            members = [
                self._combined(
                    members,
                    {at - count: -w for at, w in weights.items() if at >= count}
                    | {last - count: self._field.one},
                )
                for last, weights in found.items()
            ]
        return members

    def _images(self, poly: Poly) -> list[Poly]:
        system, budget = self._system, self._field.budget
        fractions = (system.after(poly, path, budget) for path in system.paths)
        return [multiply(top, self._own * self._outer / low, budget) for top, low in fractions]

    def _expressed(self, members: Sequence[_Member]) -> dict[int, Combination]:
        """The dependencies among the members and then their images, but for solved terms."""
        vectors = [self._vector([member.poly * self._outer]) for member in members]
        for _, (first, *others) in members:
            whole, rest = divmod(first, self._own)
            differences = (other - first for other in others)
            vectors.append(self._vector([whole - self._solved_part(whole), rest, *differences]))
        return dependencies(self._field, vectors)

    def _solved_part(self, poly: Poly) -> Poly:
        return poly.subs(dict.fromkeys(self._unknown, 0))

    def _vector(self, polys: Sequence[Poly]) -> dict[Hashable, Rational]:
        field = self._field
        field.budget.spend(sum(map(size, polys)) * (10 + len(self._moving)))
        return {
            (at, key): field.polynomial(part.project_to_context(field.ring))
            for at, poly in enumerate(polys)
            for key, part in collect(poly, self._moving).items()
        }

    def _cleared(self, weights: Combination, ring: fmpq_mpoly_ctx) -> tuple[dict[int, Poly], Poly]:
        scale = self._field.common_denominator(weights.values())
        tops = {at: (w * scale).top.project_to_context(ring) for at, w in weights.items()}
        return tops, scale.top.project_to_context(ring)

    def _combined(self, members: Sequence[_Member], weights: Combination) -> _Member:
        ring, budget = self._system.ring, self._field.budget
        rows = [
            [multiply(poly, weight, budget) for poly in (members[at].poly, *members[at].images)]
            for at, weight in self._cleared(weights, ring)[0].items()
        ]
        poly, *images = (sum(column, ring.constant(0)) for column in zip(*rows, strict=True))
        scale = primitive(poly).coefficient(0) / poly.coefficient(0)
        first = self._system.at_start(poly * scale, budget)
        scale *= -1 if not first.is_zero() and first.coefficient(0) < 0 else 1
        return _Member(poly * scale, [image * scale for image in images])

    def extension(self, members: Sequence[_Member]) -> Extension:
        old, names = self._system, [f"_c{index}" for index in range(len(members))]
        ring = fmpq_mpoly_ctx.get((*old.variables, *names, *old.parameters), "degrevlex")

        def moved(poly: Poly) -> Poly:
            return poly.project_to_context(ring)

        start = {name: moved(poly) for name, poly in old.start.items()}
        added, outer = {}, moved(self._outer)
        for name, member, row in zip(
            names, members, self._expressed(members).values(), strict=True
        ):
            weights, scale = self._cleared(row, ring)
            top = scale * moved(self._solved_part(member.images[0] / self._own))
            for at, weight in weights.items():
                top += weight * outer * ring.gen(len(old.variables) + at)
            common = top.gcd(scale * outer)
            added[name] = top / common, scale * outer / common
            start[name] = moved(old.at_start(member.poly, self._field.budget))
        updates, *branches = (
            {name: (moved(top), moved(bottom)) for name, (top, bottom) in path.items()} | added
            for path in old.paths
        )
        variables = (*old.variables, *names)
        system = System(ring, variables, old.parameters, updates, start, (*branches,), old.inputs)
        return Extension(system, {name: m.poly for name, m in zip(names, members, strict=True)})
