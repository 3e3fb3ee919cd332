"""Polynomials and closed forms as text, in sympy's syntax over display names.

This module loads sympy, so only `explain` may import it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, TypeAlias, assert_never

import sympy
from flint import fmpq, fmpz

from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Term
from cloop.invariants.recurrences.algebra.closed_form import (
    ClosedForm,
    Power,
    RootPowers,
    Summand,
    SurdPowers,
    rising_start,
)
from cloop.invariants.recurrences.algebra.field import Rational
from cloop.invariants.recurrences.algebra.polynomials import Poly, primitive

Expression: TypeAlias = Any

# Only their names: sympy's own would factor their arguments, and `sqrt(-1)` would become `I`.
_SQRT, _ROOT_SUM, _RISING = map(sympy.Function, ("sqrt", "RootSum", "rf"))


class _Printer(sympy.StrPrinter):  # type: ignore[misc]
    def in_this_order(self, terms: list[Expression]) -> str:
        if len(terms) == 1:
            return str(self.doprint(terms[0]))
        return str(self._print_Add(sympy.Add(*terms, evaluate=False), order="none"))

    def _print_Rational(self, number: Expression) -> str:
        """By FLINT, since Python refuses numbers of over 4,300 digits."""
        return str(fmpq(number.p, number.q))

    _print_Integer = _print_Rational


def polynomial(value: Polynomial, names: Mapping[Term, str]) -> str:
    return _text(_expression(value, names))


def quotient(top: Polynomial, bottom: Polynomial, names: Mapping[Term, str]) -> str:
    return _text(_expression(top, names) / _expression(bottom, names))


def generator(zero: Polynomial, names: Mapping[Term, str]) -> str:
    """The sign is free, and a variable that the equation defines comes first."""
    terms = _expression(zero, names).as_ordered_terms(order="grlex")
    defined = [sympy.Symbol(name) for atom, name in names.items() if zero.slope(atom)]
    terms.sort(key=lambda term: not term.has(*defined[:1]))
    sign = -1 if terms[0].could_extract_minus_sign() else 1
    return _Printer({"order": "grlex"}).in_this_order([sign * term for term in terms])


def closed_form(form: ClosedForm, names: Mapping[str, str], counter: str) -> str:
    """With display names for the parameters, and `counter` for the number of iterations."""
    return _text(sympy.Add(*map(_Symbols(names, counter).summand, form.summands)), order=None)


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

    def __init__(self, names: Mapping[str, str], counter: str) -> None:
        # A name such as `row[k]` holds other names, which a binder must not capture either.
        taken = {counter, *re.findall(r"\w+", " ".join(names.values()))}

        def bound(name: str) -> Expression:
            return bound(f"{name}_") if name in taken else sympy.Symbol(name)

        self._n, self._t, self._k = sympy.Symbol(counter), bound("t"), bound("k")
        self._parameters = {name: sympy.Symbol(shown) for name, shown in names.items()}

    def summand(self, summand: Summand) -> Expression:
        factorials = (self._factorial(factor) ** k for factor, k in summand.factorials)
        return sympy.Mul(self._powers(summand.powers), *factorials)

    def _powers(self, powers: Power | SurdPowers | RootPowers) -> Expression:
        n, t, value = self._n, self._t, self._rational
        match powers:
            case Power(weight, base):
                return value(weight) if base == base.field.one else value(weight) * value(base) ** n
            case SurdPowers(even, odd, middle, step, radicand):
                root = _SQRT(value(radicand))
                return sum(
                    (value(even) + value(odd) * s) * (value(middle) + value(step) * s) ** n
                    for s in (root, -root)
                )
            case RootPowers(weight, monic):
                return _ROOT_SUM(value(monic), sympy.Lambda(t, value(weight) * t**n), t)
        assert_never(powers)

    def _factorial(self, factor: Rational) -> Expression:
        start = rising_start(factor)
        if start is None:
            body = self._rational(factor).xreplace({self._n: self._k})
            return sympy.Product(body, (self._k, 0, self._n - 1))
        return sympy.factorial(self._n) if start.is_one() else _RISING(self._poly(start), self._n)

    def _rational(self, value: Rational) -> Expression:
        """With integer coefficients above and below."""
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
