"""Rational functions of the iteration count n and the parameters.

K is the field of the parameters. One more generator, t, stands for the base of an exponential.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    generic_point,
    multiply,
    power,
    size,
)

T, N = 0, 1
"""The indices of t and n among the generators."""


class FunctionField:
    """K(n, t), and the budget that its arithmetic draws on."""

    def __init__(self, parameters: Sequence[str], budget: Budget) -> None:
        self.ring = fmpq_mpoly_ctx.get(("_t", "_n", *parameters), "lex")
        self.generators = self.ring.gens()
        self.budget = budget
        self.unit = self.ring.constant(1)
        self.zero = self.number(0)
        self.one = self.number(1)
        self.t = self.polynomial(self.generators[T])
        self.n = self.polynomial(self.generators[N])

    def number(self, value: int | fmpq) -> Rational:
        return self.polynomial(self.ring.constant(value))

    def polynomial(self, poly: Poly) -> Rational:
        return Rational(self, poly, self.unit)

    def ratio(self, top: Poly, bottom: Poly) -> Rational:
        """`top / bottom` in lowest terms."""
        if bottom.is_one():
            return Rational(self, top, bottom)
        if bottom.is_zero():
            raise ZeroDivisionError
        if not bottom.is_constant():
            self.budget.spend(10 + 2 * (size(top) + size(bottom)))
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        scale = bottom.coefficient(0)
        return Rational(self, top / scale, bottom / scale)

    def product(self, factors: Iterable[Rational]) -> Rational:
        result = self.one
        for factor in factors:
            result *= factor
        return result

    def common_denominator(self, values: Iterable[Rational]) -> Rational:
        result = self.unit
        for value in values:
            if not value.bottom.is_one():
                result = multiply(result, self.ratio(value.bottom, result).top, self.budget)
        return self.polynomial(result)

    def shift(self, poly: Poly, steps: int) -> Poly:
        """Put n + steps for n."""
        if steps == 0 or (order := degree(poly, N)) < 1:
            return poly
        self.budget.spend(5 + size(poly) * order // 2 + order * order // 8)
        t, n, *parameters = self.generators
        return poly.compose(t, n + steps, *parameters)

    def specialise(self, poly: Poly, index: int) -> fmpq_poly:
        """A polynomial in one generator, with the others at a fixed generic point."""
        self.budget.spend(5 + degree(poly, index) * (3 + size(poly) // 8))
        point = generic_point(self.ring.nvars())
        return fmpq_poly([part(*point) for part in coefficients(poly, index)])

    def natural_roots(self, poly: Poly) -> list[int]:
        """The n >= 0 at which a polynomial vanishes whatever the other generators are."""
        if degree(poly, N) < 1:
            return []
        self.budget.spend(10 + degree(poly, N) ** 2)
        roots = [int(r.p) for r, _ in self.specialise(poly, N).roots() if r.q == 1 and r >= 0]
        return sorted(root for root in roots if poly.subs({N: root}).is_zero())


class Rational:
    """An element of the field: coprime polynomials, the lower one monic."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: FunctionField, top: Poly, bottom: Poly) -> None:
        self.field = field
        self.top = top
        self.bottom = bottom

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rational) and (self.top, self.bottom) == (other.top, other.bottom)

    def __neg__(self) -> Rational:
        return Rational(self.field, -self.top, self.bottom)

    def __add__(self, other: Rational) -> Rational:
        field, budget = self.field, self.field.budget
        if self.bottom == other.bottom:
            budget.spend(2 + (len(self.top) + len(other.top)) // 16)
            return field.ratio(self.top + other.top, self.bottom)
        top = multiply(self.top, other.bottom, budget) + multiply(other.top, self.bottom, budget)
        return field.ratio(top, multiply(self.bottom, other.bottom, budget))

    def __sub__(self, other: Rational) -> Rational:
        return self + -other

    def __mul__(self, other: Rational) -> Rational:
        field = self.field
        top = multiply(self.top, other.top, field.budget)
        if other.bottom.is_one():
            return field.ratio(top, self.bottom)
        return field.ratio(top, multiply(self.bottom, other.bottom, field.budget))

    def __truediv__(self, other: Rational) -> Rational:
        return self * other.inverse()

    def __pow__(self, exponent: int) -> Rational:
        if exponent < 0:
            return self.inverse() ** -exponent
        if exponent < 2:
            return self if exponent else self.field.one
        top, bottom = (power(p, exponent, self.field.budget) for p in (self.top, self.bottom))
        return Rational(self.field, top, bottom)

    def inverse(self) -> Rational:
        if not self:
            raise ZeroDivisionError
        scale = self.top.coefficient(0)
        return Rational(self.field, self.bottom / scale, self.top / scale)

    def is_number(self) -> bool:
        return self.top.is_constant() and self.bottom.is_one()

    def shift(self, steps: int) -> Rational:
        field = self.field
        return Rational(field, field.shift(self.top, steps), field.shift(self.bottom, steps))

    def at(self, iteration: int) -> Rational:
        self.field.budget.spend(5 + len(self.top) // 4)
        return self.field.ratio(self.top.subs({N: iteration}), self.bottom.subs({N: iteration}))

    def parts(self, index: int) -> list[Rational]:
        """The coefficients of the powers of a generator that the denominator does not have."""
        self.field.budget.spend(3 * degree(self.top, index) + 3)
        return [self.field.ratio(part, self.bottom) for part in coefficients(self.top, index)]

    def defined_from(self) -> int:
        """The first iteration after every pole."""
        return max(self.field.natural_roots(self.bottom), default=-1) + 1
