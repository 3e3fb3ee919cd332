"""Quotients and closed forms as text, by way of sympy, which is slow to load."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, assert_never

import sympy
from flint import fmpq, fmpz

from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Term
from cloop.invariants.recurrences.algebra.closed_form import (
    ClosedForm,
    Power,
    RootPowers,
    Series,
    Summand,
    SurdPowers,
    rising_start,
)
from cloop.invariants.recurrences.algebra.field import Rational
from cloop.invariants.recurrences.algebra.polynomials import Poly, primitive
from cloop.invariants.recurrences.fresh_names import FreshNames

Expression: TypeAlias = Any


class _Printer(sympy.StrPrinter):  # type: ignore[misc]
    """sympy's printer, with numbers of any length."""

    def _print_Rational(self, number: Expression) -> str:
        """Print by FLINT, since Python refuses numbers of over 4,300 digits."""
        return str(fmpq(number.p, number.q))

    _print_Integer = _print_Rational


def quotient(top: Polynomial, bottom: Polynomial, names: Mapping[Term, str]) -> str:
    return _text(_expression(top, names) / _expression(bottom, names))


def closed_form(form: ClosedForm, names: Mapping[str, str], counter: str, own: FreshNames) -> str:
    """Print a closed form with the parameters' `names`, and `counter` for the iteration count."""
    return _text(_Symbols(names, counter, own).total(form.summands), order=None)


def _text(expression: Expression, order: str | None = "grlex") -> str:
    return str(_Printer({"order": order}).doprint(expression))


def _expression(value: Polynomial, names: Mapping[Term, str]) -> Expression:
    terms = (
        sympy.Mul(sympy.Rational(number), *(sympy.Symbol(names[atom]) for atom in monomial))
        for monomial, number in value.coefficients.items()
    )
    return sympy.Add(*terms)


def _number(value: fmpq | fmpz) -> Expression:
    return sympy.Rational(int(value.numerator), int(value.denominator))


class _Symbols:
    """Turns the parts of a closed form into expressions."""

    def __init__(self, names: Mapping[str, str], counter: str, own: FreshNames) -> None:
        self._names, self._own = names, own
        self._n, self._t = sympy.Symbol(counter), sympy.Symbol(own.free("t", counter))
        self._k = sympy.Symbol(own.free("k", counter))
        self._parameters = {name: sympy.Symbol(shown) for name, shown in names.items()}

    def _call(self, word: str, *arguments: Expression) -> Expression:
        """Call an undefined function. sympy's own would simplify, as `sqrt(-1)` to `I`."""
        return sympy.Function(self._own.use(word))(*arguments)

    def total(self, summands: Iterable[Summand]) -> Expression:
        return sympy.Add(*map(self._summand, summands))

    def _summand(self, summand: Summand) -> Expression:
        factorials = (self._factorial(factor) ** k for factor, k in summand.factorials)
        sums = (self._series(series) ** k for series, k in summand.sums)
        return sympy.Mul(self._powers(summand.powers), *factorials, *sums)

    def _series(self, series: Series) -> Expression:
        body = _Symbols(self._names, self._k.name, self._own).total(series.summands)
        return self._call("Sum", body, sympy.Tuple(self._k, series.start, self._n - 1))

    def _powers(self, powers: Power | SurdPowers | RootPowers) -> Expression:
        n, t, value = self._n, self._t, self._rational
        match powers:
            case Power(weight, base):
                return value(weight) if base == base.field.one else value(weight) * value(base) ** n
            case SurdPowers(even, odd, middle, step, radicand):
                root = self._call("sqrt", value(radicand))
                return sum(
                    (value(even) + value(odd) * s) * (value(middle) + value(step) * s) ** n
                    for s in (root, -root)
                )
            case RootPowers(weight, monic):
                term = self._call("Lambda", t, value(weight) * t**n)
                return self._call("RootSum", value(monic), term, t)
        assert_never(powers)

    def _factorial(self, factor: Rational) -> Expression:
        start = rising_start(factor)
        if start is None:
            body = self._rational(factor).xreplace({self._n: self._k})
            return self._call("Product", body, sympy.Tuple(self._k, 0, self._n - 1))
        if start.is_one():
            return self._call("factorial", self._n)
        return self._call("rf", self._poly(start), self._n)

    def _rational(self, value: Rational) -> Expression:
        """Write the fraction with integer coefficients above and below."""
        if not value:
            return sympy.S.Zero
        top, bottom = primitive(value.top), primitive(value.bottom)
        scale = value.top.coefficient(0) / top.coefficient(0) * bottom.coefficient(0)
        ratio = self._poly(top * scale.p) / self._poly(bottom)
        if ratio.is_Add and scale.q != 1:  # sympy would divide each term.
            return sympy.Mul(_number(1 / fmpq(scale.q)), ratio, evaluate=False)
        return ratio / _number(scale.q)

    def _poly(self, poly: Poly) -> Expression:
        symbols = self._parameters | {"_n": self._n, "_t": self._t}
        names = poly.context().names()
        terms = []
        for exponents, number in poly.terms():
            powers = (symbols[x] ** int(k) for x, k in zip(names, exponents, strict=True) if k)
            terms.append(sympy.Mul(_number(number), *powers))
        return sympy.Add(*terms)
