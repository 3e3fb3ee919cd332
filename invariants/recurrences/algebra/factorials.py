"""Factorial factors: products q(0) * q(1) * ... * q(n - 1) of an irreducible polynomial q.

Two whose polynomials differ by an integer shift differ by a rational function of n. With one
representative for each class of shifts, the products are algebraically independent.
"""

from __future__ import annotations

from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational
from cloop.invariants.recurrences.algebra.polynomials import Poly, coefficients, degree, factors

Powers = tuple[tuple[int, int], ...]
"""A product of factorial factors: the sorted numbers of representatives, each with an exponent."""


def combine(*products: Powers) -> Powers:
    exponents: dict[int, int] = {}
    for product in products:
        for number, exponent in product:
            exponents[number] = exponents.get(number, 0) + exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


def distance(field: FunctionField, origin: Poly, shifted: Poly) -> int | None:
    """The integer k with origin(n + k) == shifted(n), for polynomials from `irreducibles`."""
    order = degree(origin, N)
    if order != degree(shifted, N):
        return None
    before, after = coefficients(origin, N), coefficients(shifted, N)
    gap = field.ratio(after[-2] - before[-2], before[-1] * order)
    steps = gap.top[(0,) * field.ring.nvars()]
    if not gap.is_number() or steps.q != 1:
        return None
    return int(steps.p) if field.shift(origin, int(steps.p)) == shifted else None


def irreducibles(field: FunctionField, poly: Poly) -> list[tuple[Poly, int]]:
    """The monic irreducible factors that depend on n, with their multiplicities."""
    if degree(poly, N) < 1:
        return []
    return [
        (factor / factor.coefficient(0), count)
        for factor, count in factors(poly, field.budget)
        if degree(factor, N) > 0
    ]


def shifted_product(factor: Rational, steps: int) -> Rational:
    """h(n + steps) / h(n), where h(n + 1) == factor(n) * h(n)."""
    field = factor.field
    field.budget.spend(steps * steps)
    if steps < 0:
        return field.product(factor.shift(k) for k in range(steps, 0)).inverse()
    return field.product(factor.shift(k) for k in range(steps))


class Factorials:
    """The representatives chosen for one loop."""

    def __init__(self, field: FunctionField, horizon: int) -> None:
        self.field = field
        self.polys: list[Poly] = []
        self.vanishing: set[int] = set()
        """Representatives that reach zero, but after the horizon. They are not independent."""
        self._horizon = horizon
        self._values: list[list[Rational]] = []

    def classify(self, poly: Poly, *, may_vanish: bool = False) -> tuple[int, int]:
        """The number of the representative q, and k with q(n + k) == poly(n).

        A product that reaches zero is 0 from then on, and the states before are listed one by one.
        If there are too many and `may_vanish` is set, the product is kept as it stands.
        """
        roots = self.field.natural_roots(poly)
        vanishing = may_vanish and any(root >= self._horizon for root in roots)
        for number, known in enumerate(self.polys):
            if (number in self.vanishing) == vanishing:
                steps = distance(self.field, known, poly)
                if steps is not None:
                    return number, steps
        number = len(self.polys)
        steps = -roots[0] - 1 if roots and not vanishing else 0
        self.polys.append(self.field.shift(poly, -steps))
        self._values.append([self.field.one])
        if vanishing:
            self.vanishing.add(number)
        return number, steps

    def quotient(self, powers: Powers, steps: int = 1) -> Rational:
        """h(n + steps) / h(n) for the product h."""
        field = self.field
        ratio = field.product(field.polynomial(self.polys[i]) ** k for i, k in powers)
        return shifted_product(ratio, steps)

    def value(self, powers: Powers, iteration: int) -> Rational:
        result = self.field.one
        for number, exponent in powers:
            values, factor = self._values[number], self.field.polynomial(self.polys[number])
            while len(values) <= iteration:
                values.append(values[-1] * factor.at(len(values) - 1))
            result *= values[iteration] ** exponent
        return result
