"""The ring of the sequences that the method can express, in a canonical form.

A sequence is a sum of terms `weight(n) * base**n * factorial factors * sums`, one for each kind.
Terms of different kinds are linearly independent over K(n), so only the empty sum is zero.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cloop.invariants.recurrences.algebra.bases import Bases, RootSet
from cloop.invariants.recurrences.algebra.factorials import Factorials, Powers, combine
from cloop.invariants.recurrences.algebra.field import FunctionField, Rational


class Kind(NamedTuple):
    """What is left of a term, or of a set of conjugate ones, without its weight."""

    base: RootSet
    powers: Powers
    sums: Powers = ()
    """The exponents of the ring's `sums`."""

    @property
    def hypergeometric(self) -> Kind:
        return Kind(self.base, self.powers)


class Sum:
    """summand(start) + ... + summand(n - 1), where no sequence made before it has that value."""

    def __init__(self, summand: Seq) -> None:
        self.summand = summand
        self.start = summand.defined_from()
        self._values = [summand.ring.field.zero]

    def at(self, iteration: int) -> Rational:
        if iteration < self.start:
            raise ZeroDivisionError
        while (reached := self.start + len(self._values) - 1) < iteration:
            self._values.append(self._values[-1] + self.summand.at(reached))
        return self._values[iteration - self.start]

    def gain(self, steps: int) -> Seq:
        """What it grows by from n to n + steps."""
        shifts = map(self.summand.shift, range(min(0, steps), max(0, steps)))
        total = sum(shifts, self.summand.ring.zero)
        return total if steps > 0 else -total


class Sequences:
    """The ring for one loop."""

    def __init__(self, field: FunctionField, horizon: int) -> None:
        self.field = field
        self.bases = Bases(field)
        self.factorials = Factorials(field, horizon)
        self.plain = Kind(self.bases.one, ())
        self.zero = self.sum(())
        self.sums: list[Sum] = []

    def monomial(self, sums: Powers) -> Seq:
        return self.sum([(self.plain._replace(sums=sums), self.field.one)])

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

    def __neg__(self) -> Seq:
        return self.ring.sum((kind, -weight) for kind, weight in self.terms.items())

    def __sub__(self, other: Seq) -> Seq:
        return self + -other

    def __mul__(self, other: Seq | Rational) -> Seq:
        ring = self.ring
        if isinstance(other, Rational):
            return ring.sum((kind, weight * other) for kind, weight in self.terms.items())
        return ring.sum(
            (Kind(base, combine(left.powers, right.powers), combine(left.sums, right.sums)), weight)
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
        ((base, powers, sums), weight), *others = self.terms.items()
        if others or sums or base.degree > 1:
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
            if not kind.sums:
                terms.append((kind, weight))
                continue
            term = self.ring.sum([(kind.hypergeometric, weight)])
            for number, exponent in kind.sums:
                moved = self.ring.monomial(((number, 1),)) + self.ring.sums[number].gain(steps)
                term *= moved**exponent
            terms += term.terms.items()
        return self.ring.sum(terms)

    def vanishes_late(self) -> bool:
        """Whether it has a factorial factor that reaches zero after the horizon."""
        vanishing = self.ring.factorials.vanishing
        return any(number in vanishing for kind in self.terms for number, _ in kind.powers)

    def at(self, iteration: int) -> Rational:
        """The value at one iteration. Raises ZeroDivisionError at a pole."""
        total = self.ring.field.zero
        for (base, powers, sums), weight in self.terms.items():
            value = base.value(weight.at(iteration), iteration)
            for number, exponent in sums:
                value *= self.ring.sums[number].at(iteration) ** exponent
            total += value * self.ring.factorials.value(powers, iteration) if powers else value
        return total

    def defined_from(self) -> int:
        """The first iteration after every pole."""
        starts = [self.ring.sums[number].start for kind in self.terms for number, _ in kind.sums]
        return max([0, *starts, *(weight.defined_from() for weight in self.terms.values())])
