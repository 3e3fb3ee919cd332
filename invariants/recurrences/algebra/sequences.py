"""The ring of the sequences that the method can express, in a canonical form.

A sequence is a sum of terms `weight(n) * base**n * factorial factors`, one for each kind.
Terms of different kinds are linearly independent over K(n), so only the empty sum is zero.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cloop.invariants.recurrences.algebra.bases import Base, Bases
from cloop.invariants.recurrences.algebra.factorials import Factorials, Powers, combine
from cloop.invariants.recurrences.algebra.field import Field, Rational


class Kind(NamedTuple):
    """What is left of a hypergeometric term, or of a set of conjugate ones, without its weight."""

    base: Base
    powers: Powers


class Sequences:
    """The ring for one loop."""

    def __init__(self, field: Field, horizon: int) -> None:
        self.field = field
        self.bases = Bases(field)
        self.factorials = Factorials(field, horizon)
        self.plain = Kind(self.bases.one, ())
        self.zero = self.sum(())

    def rational(self, value: Rational) -> Seq:
        return self.sum([(self.plain, value)])

    def sum(self, terms: Iterable[tuple[Kind, Rational]]) -> Seq:
        weights: dict[Kind, Rational] = {}
        for kind, weight in terms:
            weights[kind] = weights[kind] + weight if kind in weights else weight
        self.field.budget.spend(3 + len(weights))
        return Seq(self, {kind: weight for kind, weight in weights.items() if weight})


class Seq:
    """An element of `Sequences`."""

    __slots__ = ("ring", "terms")

    def __init__(self, ring: Sequences, terms: dict[Kind, Rational]) -> None:
        self.ring = ring
        self.terms = terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Seq) and self.terms == other.terms

    def __add__(self, other: Seq) -> Seq:
        return self.ring.sum([*self.terms.items(), *other.terms.items()])

    def __mul__(self, other: Seq | Rational) -> Seq:
        ring = self.ring
        if isinstance(other, Rational):
            return ring.sum((kind, weight * other) for kind, weight in self.terms.items())
        return ring.sum(
            (Kind(base, combine(left.powers, right.powers)), weight)
            for left, first in self.terms.items()
            for right, second in other.terms.items()
            for base, weight in ring.bases.multiply(left.base, first, right.base, second)
        )

    def __pow__(self, exponent: int) -> Seq:
        """A positive power."""
        result = self
        for bit in f"{exponent:b}"[1:]:
            result *= result
            if bit == "1":
                result *= self
        return result

    def inverse(self) -> Seq | None:
        """The reciprocal of a single hypergeometric term. Other sequences have none here."""
        if not self:
            raise ZeroDivisionError
        ((base, powers), weight), *others = self.terms.items()
        if others or base.degree > 1:
            return None
        kind = Kind(self.ring.bases.of(base.root.inverse()), tuple((i, -k) for i, k in powers))
        return self.ring.sum([(kind, weight.inverse())])

    def as_rational(self) -> Rational | None:
        if any(kind != self.ring.plain for kind in self.terms):
            return None
        return self.terms.get(self.ring.plain, self.ring.field.zero)

    def shift(self, steps: int) -> Seq:
        terms = []
        for kind, weight in self.terms.items():
            weight = kind.base.reduce(weight.shift(steps) * kind.base.power(steps))
            if kind.powers:
                weight *= self.ring.factorials.quotient(kind.powers, steps)
            terms.append((kind, weight))
        return self.ring.sum(terms)

    def at(self, iteration: int) -> Rational:
        """The value at one iteration. Raises ZeroDivisionError at a pole."""
        total = self.ring.field.zero
        for (base, powers), weight in self.terms.items():
            value = base.value(weight.at(iteration), iteration)
            total += value * self.ring.factorials.value(powers, iteration) if powers else value
        return total

    def defined_from(self) -> int:
        """The first iteration after every pole."""
        return max((weight.defined_from() for weight in self.terms.values()), default=0)
