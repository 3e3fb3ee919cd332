"""Recurrence operators: the Ore algebra K(n)[S] with S * a(n) == a(n + 1) * S."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from cloop.invariants.recurrences.algebra.field import Field, Rational
from cloop.invariants.recurrences.algebra.linear import dependencies
from cloop.invariants.recurrences.algebra.sequences import Seq


class Operator:
    """The sum of coefficients[k] * S**k."""

    def __init__(self, field: Field, coefficients: Iterable[Rational]) -> None:
        self.field = field
        self.coefficients = list(coefficients)
        while self.coefficients and not self.coefficients[-1]:
            self.coefficients.pop()

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operator) and self.coefficients == other.coefficients

    def __sub__(self, other: Operator) -> Operator:
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=self.field.zero)
        return Operator(self.field, (left - right for left, right in pairs))

    def __mul__(self, other: Operator) -> Operator:
        product = [self.field.zero] * (self.order + other.order + 1)
        for i, left in enumerate(self.coefficients):
            for j, right in enumerate(other.coefficients):
                product[i + j] += left * right.shift(i)
        return Operator(self.field, product)

    def __divmod__(self, divisor: Operator) -> tuple[Operator, Operator]:
        """Right division: self == quotient * divisor + remainder."""
        field, remainder = self.field, self
        quotient = [field.zero] * (self.order - divisor.order + 1)
        while (gap := remainder.order - divisor.order) >= 0:
            quotient[gap] = remainder.coefficients[-1] / divisor.coefficients[-1].shift(gap)
            remainder -= Operator(field, [field.zero] * gap + [quotient[gap]]) * divisor
        return Operator(field, quotient), remainder

    def monic(self) -> Operator:
        return Operator(self.field, (c / self.coefficients[-1] for c in self.coefficients))

    def cleared(self) -> Operator:
        """The left multiple with polynomial coefficients."""
        scale = self.field.common_denominator(self.coefficients)
        return Operator(self.field, (c * scale for c in self.coefficients))

    def gcrd_and_lclm(self, other: Operator) -> tuple[Operator, Operator]:
        """Greatest common right divisor and least common left multiple, by Euclid's algorithm."""
        field = self.field
        divisor, remainder = self, other
        # Modulo left multiples of `other`, divisor == before * self and remainder == after * self.
        before, after = Operator(field, [field.one]), Operator(field, [])
        while remainder:
            quotient, rest = divmod(divisor, remainder)
            divisor, remainder = remainder, rest
            before, after = after, before - quotient * after
        return divisor.monic(), (after * self).monic()


def first_dependency(field: Field, shifts: Sequence[Mapping[int, Rational]]) -> Operator | None:
    """The least monic operator that annihilates a sequence, given its shifts as vectors."""
    for order, weights in dependencies(field, shifts).items():
        return Operator(field, [*(-weights.get(k, field.zero) for k in range(order)), field.one])
    return None


def annihilator(sequence: Seq) -> Operator:
    """The least recurrence of a sequence: the LCLM of those of its terms."""
    ring, field = sequence.ring, sequence.ring.field
    result = Operator(field, [field.one])
    for kind, weight in sequence.terms.items():
        term = ring.sum([(kind, weight)])
        shifts = [term.shift(k).terms[kind] for k in range(kind.base.degree + 1)]
        least = first_dependency(field, [dict(enumerate(kind.base.digits(s))) for s in shifts])
        assert least is not None, "there are more shifts than digits"
        _, result = result.gcrd_and_lclm(least)
    return result
