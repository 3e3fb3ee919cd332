"""Linear recurrence operators over K(n), in the shift S that takes y(n) to y(n + 1)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from cloop.invariants.recurrences.algebra.field import FunctionField, Rational
from cloop.invariants.recurrences.algebra.linear import dependencies


class Operator:
    """The sum of coefficients[k] * S**k."""

    def __init__(self, field: FunctionField, coefficients: Iterable[Rational]) -> None:
        self.field = field
        self.coefficients = list(coefficients)
        while self.coefficients and not self.coefficients[-1]:
            self.coefficients.pop()

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def monic(self) -> Operator:
        return Operator(self.field, (c / self.coefficients[-1] for c in self.coefficients))

    def cleared(self) -> Operator:
        """The left multiple with polynomial coefficients."""
        scale = self.field.common_denominator(self.coefficients)
        return Operator(self.field, (c * scale for c in self.coefficients))


def first_dependency(
    field: FunctionField, shifts: Sequence[Mapping[int, Rational]]
) -> Operator | None:
    """The least monic operator that annihilates a sequence, given its shifts as vectors."""
    for order, weights in dependencies(field, shifts).items():
        return Operator(field, [*(-weights.get(k, field.zero) for k in range(order)), field.one])
    return None
