"""Buchberger's algorithm, with the sugar strategy and the criteria of Gebauer and Möller.

FLINT does the reductions. It has no elimination order but lex, which is far too slow, so each
monomial carries its weights under the wanted order as extra leading exponents of a lex ring.
The weights are not negative, so the padding changes neither products nor divisibility.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate
from operator import le, sub
from typing import NamedTuple

from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.polynomials import Poly, primitive, support

Exponents = tuple[int, ...]


class _Member(NamedTuple):
    """A polynomial of the basis. `weight` is its size, for the budget."""

    poly: fmpz_mpoly
    lead: Exponents
    sugar: int
    weight: int


class _Pair(NamedTuple):
    """A critical pair of members, by their indices. Pairs sort by priority."""

    sugar: int
    rank: Exponents
    first: int
    second: int
    lcm: Exponents


class Basis:
    """A growing Gröbner basis, ordered by degree in `eliminated` and then by degrevlex."""

    def __init__(
        self,
        ring: fmpq_mpoly_ctx,
        used: Collection[int],
        eliminated: Collection[int],
        budget: Budget,
    ) -> None:
        self._ring = ring
        self._budget = budget
        self._indices = sorted(used, key=lambda index: (index not in eliminated, index))
        self._block = sum(index in eliminated for index in used)
        self._count = len(self._indices)
        self._padded = fmpz_mpoly_ctx.get(("x", 2 * self._count + 1), "lex")
        self._members: list[_Member] = []
        self._active: list[int] = []
        self._pairs: list[_Pair] = []
        self._divisors = fmpz_mpoly_vec([], self._padded)

    def add(self, poly: Poly) -> bool:
        """Add a generator. False if it reduces to zero, which proves it redundant."""
        return self._insert(self._packed(poly), int(poly.total_degree()))

    def reduces_to_zero(self, poly: Poly) -> bool:
        """True proves that the polynomial is in the ideal, even before the basis is complete."""
        packed = self._packed(poly)
        if packed.is_zero():
            return True
        reducers = sum(self._members[i].weight for i in self._active)
        self._budget.spend(30 + _weight(packed) * (32 + reducers) // 128)
        return _remainder(packed, self._divisors).is_zero()

    def _packed(self, poly: Poly) -> fmpz_mpoly:
        self._budget.spend(10 + len(poly) * (3 + self._count // 2))
        poly = primitive(poly)
        terms = {
            self._pad(tuple(int(monomial[index]) for index in self._indices)): coefficient.p
            for monomial, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True)
        }
        return self._padded.from_dict(terms)

    def complete(self) -> None:
        while self._pairs:
            pair = self._pairs.pop()
            left, right = self._members[pair.first], self._members[pair.second]
            self._insert(self._lift(left, right, pair) - self._lift(right, left, pair), pair.sugar)

    def remaining(self) -> list[Poly]:
        """The members that have none of the eliminated generators, reduced by each other."""
        members = [self._members[i] for i in self._active]
        members = [member for member in members if not any(member.lead[: self._block])]
        found: list[fmpz_mpoly] = []
        for member in sorted(members, key=lambda member: self._pad(member.lead)):
            self._budget.spend(10 + member.weight * (3 + self._count) + len(found) * 3)
            found.append(_remainder(member.poly, fmpz_mpoly_vec(found, self._padded)))
        return [self._unpad(poly) for poly in found if not poly.is_zero()]

    def _pad(self, exponents: Exponents) -> Exponents:
        # Degrevlex is lex on the partial sums, longest first.
        sums = list(accumulate(exponents))
        return (sum(exponents[: self._block]), *reversed(sums), *exponents)

    def _unpad(self, poly: fmpz_mpoly) -> Poly:
        terms = {}
        exponents = [0] * self._ring.nvars()
        for monomial, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
            for index, exponent in zip(self._indices, monomial[self._count + 1 :], strict=True):
                exponents[index] = exponent
            terms[tuple(exponents)] = coefficient
        return self._ring.from_dict(terms)

    def _lift(self, member: _Member, partner: _Member, pair: _Pair) -> fmpz_mpoly:
        exponents = self._pad(tuple(map(sub, pair.lcm, member.lead)))
        return member.poly * self._padded.term(partner.poly.coefficient(0), exponents)

    def _insert(self, poly: fmpz_mpoly, sugar: int) -> bool:
        if poly.is_zero():
            return False
        reducers = sum(self._members[i].weight for i in self._active)
        self._budget.spend(30 + self._count + _weight(poly) * (32 + reducers) // 128)
        poly = _remainder(poly, self._divisors)
        if poly.is_zero():
            return False
        self._budget.spend(_weight(poly) * (32 + reducers) // 128)
        lead = tuple(map(int, poly.monomial(0)[self._count + 1 :]))
        self._members.append(_Member(poly, lead, max(sugar, sum(lead)), _weight(poly)))
        self._update_pairs()
        self._active = [i for i in self._active if not _divides(lead, self._members[i].lead)]
        self._active.append(len(self._members) - 1)
        self._active.sort(key=lambda i: self._members[i].weight)
        self._divisors = fmpz_mpoly_vec([self._members[i].poly for i in self._active], self._padded)
        return True

    def _update_pairs(self) -> None:
        """Pair the newest member with the others, and drop the pairs that it makes needless."""
        members, newest = self._members, len(self._members) - 1
        lead = members[newest].lead
        self._budget.spend(len(self._pairs) + len(self._active) * (6 + self._count // 2))
        self._pairs = [
            pair
            for pair in self._pairs
            if not _divides(lead, pair.lcm)
            or _lcm(lead, members[pair.first].lead) == pair.lcm
            or _lcm(lead, members[pair.second].lead) == pair.lcm
        ]
        candidates = []
        for other in self._active:
            lcm = _lcm(lead, members[other].lead)
            overlap = sum(lcm) < sum(lead) + sum(members[other].lead)
            candidates.append((sum(lcm), overlap, other, lcm))
        least: list[Exponents] = []
        for total, overlap, other, lcm in sorted(candidates):
            self._budget.spend(len(least) // 2)
            if any(_divides(known, lcm) for known in least):
                continue
            least.append(lcm)
            if overlap:
                excess = max(members[i].sugar - sum(members[i].lead) for i in (other, newest))
                self._pairs.append(_Pair(total + excess, self._pad(lcm), other, newest, lcm))
        self._pairs.sort(reverse=True)


def _remainder(poly: fmpz_mpoly, divisors: fmpz_mpoly_vec) -> fmpz_mpoly:
    # python-flint's stubs lack this method.
    return poly.reduction_primitive_part(divisors)  # type: ignore[attr-defined,no-any-return]


def _divides(small: Exponents, large: Exponents) -> bool:
    return all(map(le, small, large))


def _lcm(left: Exponents, right: Exponents) -> Exponents:
    return tuple(map(max, left, right))


def _weight(poly: fmpz_mpoly) -> int:
    bits = max(poly.coefficient(i).bit_length() for i in (0, len(poly) // 2, len(poly) - 1))
    return len(poly) * (1 + bits // 64)


def basis_for(polys: Sequence[Poly], eliminated: Collection[int], budget: Budget) -> Basis:
    """An empty basis over the generators that occur in `polys`."""
    return Basis(polys[0].context(), set().union(*map(support, polys)), eliminated, budget)


def groebner(polys: Iterable[Poly], eliminated: Collection[int], budget: Budget) -> list[Poly]:
    """The reduced degrevlex basis of the part of an ideal that is free of `eliminated`."""
    ordered = sorted(polys, key=lambda poly: (poly.total_degree(), len(poly)))
    if not ordered:
        return []
    basis = basis_for(ordered, eliminated, budget)
    for poly in ordered:
        basis.add(poly)
    basis.complete()
    return basis.remaining()
