"""Bases of exponentials, kept in conjugate sets so that no splitting field is ever built.

An irreducible polynomial f over K stands for all its roots. With a weight c in K(n)[t]/f it
denotes the sequence `sum(c(root) / f'(root) * root**n)`, which is the coefficient of
t**(degree - 1) in the remainder of c * t**n by f. For f = t - 2 that is just c * 2**n.
"""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational, T
from cloop.invariants.recurrences.algebra.linear import express
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    factors,
    multiply,
    power,
)


class RootSet:
    """The non-zero roots of one irreducible polynomial in t. `Bases` makes each one once."""

    def __init__(self, field: FunctionField, poly: Poly) -> None:
        self.field = field
        self.poly = poly
        self.degree = degree(poly, T)
        self.lead = coefficients(poly, T)[-1]
        self.monic = field.ratio(poly, self.lead)
        self._powers = [field.one, self.reduce(field.t)]
        self._plain_values: list[Rational] = []

    @property
    def root(self) -> Rational:
        """The class of t. For degree 1, the base itself."""
        return self._powers[1]

    def reduce(self, weight: Rational) -> Rational:
        excess = degree(weight.top, T) - self.degree + 1
        if excess <= 0:
            return weight
        budget = self.field.budget
        top, bottom = weight.top, weight.bottom
        if not self.lead.is_one():
            scale = power(self.lead, excess, budget)
            top, bottom = multiply(top, scale, budget), multiply(bottom, scale, budget)
        budget.spend(4 + len(top) * len(self.poly) * excess // 16)
        return self.field.ratio(top % self.poly, bottom)

    def power(self, exponent: int) -> Rational:
        """The class of t**exponent."""
        if exponent < 0:
            return self.reduce(self.invert(self.root) ** -exponent)
        while len(self._powers) <= exponent:
            self._powers.append(self.reduce(self._powers[-1] * self.root))
        return self._powers[exponent]

    def digits(self, weight: Rational) -> list[Rational]:
        """The coefficients of 1, t, ..., t**(degree - 1) in the remainder."""
        parts = self.reduce(weight).parts(T)
        return parts + [self.field.zero] * (self.degree - len(parts))

    def invert(self, weight: Rational) -> Rational:
        if self.degree == 1:
            return weight.inverse()
        multiples = [self.digits(weight * self.power(i)) for i in range(self.degree)]
        weights = express(self.field, self.digits(self.field.one), multiples)
        if weights is None:
            raise ZeroDivisionError
        return sum((part * self.power(i) for i, part in weights.items()), self.field.zero)

    def value(self, weight: Rational, exponent: int) -> Rational:
        """The sum over the roots that `weight` denotes, with `exponent` for n in root**n."""
        product = weight * self.power(exponent)
        return product if self.degree == 1 else self.digits(product)[-1]

    def plain_values(self, count: int) -> list[Rational]:
        """The first values of the sequence whose weight is 1."""
        while len(self._plain_values) < count:
            self._plain_values.append(self.value(self.field.one, len(self._plain_values)))
        return self._plain_values[:count]

    def norm(self, weight: Rational) -> Rational:
        """The product of the weight's values at all roots."""
        order = degree(weight.top, T)
        if order < 1:
            return weight**self.degree
        field = self.field
        field.budget.spend((len(weight.top) + len(self.poly)) ** min(self.degree, 4))
        top = field.polynomial(self.poly.resultant(weight.top, T))
        lead, bottom = field.polynomial(self.lead), field.polynomial(weight.bottom)
        return top / (lead**order * bottom**self.degree)


class Bases:
    """The bases met in one loop."""

    def __init__(self, field: FunctionField) -> None:
        self.field = field
        self._known: dict[str, RootSet] = {}
        self._products: dict[tuple[RootSet, RootSet], list[RootSet]] = {}
        self.one = self.of(field.one)

    def of(self, value: Rational) -> RootSet:
        """The base that is a non-zero element of K."""
        return self._intern((self.field.t - value).top)

    def roots_of(self, poly: Poly) -> list[RootSet]:
        """The non-zero roots of a polynomial in t."""
        return [
            self._intern(factor)
            for factor, _ in factors(poly, self.field.budget)
            if degree(factor, T) > 0 and factor != self.field.t.top
        ]

    def multiply(
        self, left: RootSet, left_weight: Rational, right: RootSet, right_weight: Rational
    ) -> list[tuple[RootSet, Rational]]:
        """The product of two weighted sums over roots, as such sums."""
        if left.degree > right.degree or right is self.one:
            left, left_weight, right, right_weight = right, right_weight, left, left_weight
        if left is self.one:
            return [(right, left_weight * right_weight)]
        products = self._products_of(left, right)
        if right.degree == 1:
            return [(products[0], left_weight * right_weight)]
        count = sum(base.degree for base in products)
        values = [left.value(left_weight, k) * right.value(right_weight, k) for k in range(count)]
        return self._fit(products, values)

    def _intern(self, poly: Poly) -> RootSet:
        poly = poly / poly.coefficient(0)
        key = str(poly)
        if key not in self._known:
            self._known[key] = RootSet(self.field, poly)
        return self._known[key]

    def _products_of(self, left: RootSet, right: RootSet) -> list[RootSet]:
        if (left, right) not in self._products:
            self._products[left, right] = (
                [self.of(left.root * right.root)]
                if right.degree == 1
                else self.roots_of(self._composed_product(left, right))
            )
        return self._products[left, right]

    def _composed_product(self, left: RootSet, right: RootSet) -> Poly:
        """A polynomial whose roots are the products of a root of each. It borrows n."""
        t, n, *parameters = self.field.generators
        self.field.budget.spend(
            (len(left.poly) * len(right.poly)) ** 2 * left.degree * right.degree
        )
        scaled = self.field.ring.constant(0)
        for exponent, part in enumerate(coefficients(right.poly, T)):
            scaled += part * t**exponent * n ** (right.degree - exponent)
        return left.poly.compose(n, n, *parameters).resultant(scaled, N)

    def _fit(
        self, bases: Sequence[RootSet], values: list[Rational]
    ) -> list[tuple[RootSet, Rational]]:
        field = self.field
        slots = [(base, i) for base in bases for i in range(base.degree)]
        columns = [base.plain_values(i + len(values))[i:] for base, i in slots]
        found = express(field, values, columns)
        assert found is not None, "distinct exponentials are independent"
        return [(slots[at][0], part * field.t ** slots[at][1]) for at, part in found.items()]
