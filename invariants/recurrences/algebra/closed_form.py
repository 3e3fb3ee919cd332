"""Closed forms for a reader: as text, and as data where they are made of powers and factorials."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.bases import Base
from cloop.invariants.recurrences.algebra.budget import OverBudget
from cloop.invariants.recurrences.algebra.factorials import shifted_product
from cloop.invariants.recurrences.algebra.field import N, Rational, T
from cloop.invariants.recurrences.algebra.operators import Operator, annihilator
from cloop.invariants.recurrences.algebra.polynomials import Poly, coefficients, primitive
from cloop.invariants.recurrences.algebra.sequences import Seq

_RECURRENCE_EFFORT = 10_000


@dataclass(frozen=True)
class Term:
    """coefficient(n) * base**n * the product of rf(a, n)**k, where rf is the rising factorial."""

    coefficient: tuple[Poly, ...]
    """The coefficients of n**0, n**1, ..."""
    base: Poly
    factorials: tuple[tuple[Poly, int], ...]
    """The pairs (a, k), with k > 0."""


@dataclass(frozen=True)
class Expansion:
    """denominator(n) * variable == the sum of the terms, for all values of the parameters.

    Every polynomial is in the system's ring and has only parameters.
    """

    denominator: tuple[Poly, ...]
    """The coefficients of n**0, n**1, ..."""
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class ClosedForm:
    """A variable's value after n iterations, for every n >= valid_from."""

    valid_from: int
    expansion: Expansion | None
    """None if it needs an algebraic base, or a factor that is no power of a rising factorial."""
    _value: str
    _recurrence: str | None

    def text(self, names: Mapping[str, str], counter: str) -> str:
        """In sympy's syntax, with display names for the parameters and `counter` for n."""
        return _rename(self._value, names, counter)

    def recurrence(self, variable: str, names: Mapping[str, str], counter: str) -> str | None:
        """A scalar recurrence, as `x(n + 1) - 2*x(n) == 1`. None if over budget."""
        if self._recurrence is None:
            return None
        return _rename(self._recurrence, {**names, "_y": variable}, counter)


@dataclass(frozen=True)
class _Piece:
    weight: Rational
    base: Base
    factorials: tuple[tuple[Rational, int], ...]


def closed_form(sequence: Seq, valid_from: int, ring: fmpq_mpoly_ctx) -> ClosedForm:
    field, polys = sequence.ring.field, sequence.ring.factorials.polys
    pieces = []
    for (base, powers), weight in sequence.terms.items():
        factorials = []
        for number, exponent in powers:
            weight, factor = _absorb(weight, field.polynomial(polys[number]), exponent)
            factorials.append((factor, exponent))
        pieces.append(_Piece(weight, base, tuple(factorials)))
    pieces.sort(key=lambda piece: piece.base is sequence.ring.bases.one and not piece.factorials)
    value, expansion = _sum(map(_piece_text, pieces)), _expansion(sequence, pieces, ring)
    recurrence = None
    with suppress(OverBudget), field.budget.allowance(_RECURRENCE_EFFORT):
        recurrence = _recurrence_text(sequence)
    return ClosedForm(valid_from, expansion, value, recurrence)


def _absorb(weight: Rational, factor: Rational, exponent: int) -> tuple[Rational, Rational]:
    """Shift a factorial factor while that takes factors out of the weight."""

    def complexity(value: Rational) -> int:
        return 2 * int(value.bottom.total_degree()) + int(value.top.total_degree())

    for step in (1, -1):
        while not factor.field.natural_roots((moved := factor.shift(step)).top):
            gain = shifted_product(factor, step)
            lighter = weight * (gain.at(0) / gain) ** exponent
            if complexity(lighter) >= complexity(weight):
                break
            weight, factor = lighter, moved
    return weight, factor


def _start(factor: Rational) -> Poly | None:
    """The a of a factor n + a."""
    lowest, *higher = coefficients(factor.top, N)
    return lowest if len(higher) == 1 and higher[0].is_one() else None


def _expansion(sequence: Seq, pieces: list[_Piece], ring: fmpq_mpoly_ctx) -> Expansion | None:
    def by_powers(value: Rational) -> tuple[Poly, ...]:
        return tuple(part.project_to_context(ring) for part in coefficients(value.top, N))

    scale = sequence.ring.field.common_denominator(piece.weight for piece in pieces)
    terms = []
    for piece in pieces:
        if piece.base.degree > 1 or not piece.base.root.bottom.is_one():
            return None
        factorials = []
        for factor, exponent in piece.factorials:
            if exponent < 0 or (start := _start(factor)) is None:
                return None
            factorials.append((start.project_to_context(ring), exponent))
        base = piece.base.root.top.project_to_context(ring)
        terms.append(Term(by_powers(piece.weight * scale), base, tuple(factorials)))
    return Expansion(by_powers(scale), tuple(terms))


def _piece_text(piece: _Piece) -> str:
    base, weight, field = piece.base, piece.weight, piece.weight.field
    above = [_factorial_text(factor, k) for factor, k in piece.factorials if k > 0]
    below = [_factorial_text(factor, -k) for factor, k in piece.factorials if k < 0]
    if base.degree == 1:
        power = [] if base.root == field.one else [f"{_operand(_text(base.root))}**_n"]
        text = _product(_text(weight), *power, *above)
    elif base.degree == 2:
        text = _product(_surd_text(base, weight), *above)
    else:
        slope = field.ratio(base.poly.derivative(T), base.lead)
        summand = _product(_text(weight / slope), "_t**_n")
        text = _product(f"RootSum({_text(base.monic)}, Lambda(_t, {summand}), _t)", *above)
    return "/".join([_factor(text), *below]) if below else text


def _surd_text(base: Base, weight: Rational) -> str:
    """The two terms of a quadratic base, whose roots are `middle +- scale * sqrt(radicand)`."""
    field = base.field
    half = field.number(2).inverse()
    constant, linear, _ = base.monic.parts(T)
    low, high = base.digits(weight)
    middle = -linear * half
    radicand, scale = middle * middle - constant, field.one
    if any(number.q != 1 for number in radicand.top.coeffs()):
        radicand, scale = radicand / half**2, half
    surd = f"sqrt({_text(radicand)})"
    terms = []
    for step in (scale, -scale):
        root = _sum([_text(middle), _product(_text(step), surd)])
        odd = (low + high * middle) * half / (step * radicand)
        share = _sum([_text(high * half), _product(_text(odd), surd)])
        terms.append(_product(share, f"({root})**_n"))
    return _sum(terms)


def _factorial_text(factor: Rational, exponent: int) -> str:
    start = _start(factor)
    if start is None:
        text = f"Product({_text(factor).replace('_n', '_k')}, (_k, 0, _n - 1))"
    else:
        text = "factorial(_n)" if start.is_one() else f"rf({_poly_text(start)}, _n)"
    return text if exponent == 1 else f"{text}**{exponent}"


def _recurrence_text(sequence: Seq) -> str:
    """The least operator that leaves only the rational part, and what it makes of that."""
    ring, field = sequence.ring, sequence.ring.field
    rational = sequence.terms.get(ring.plain, field.zero)
    operator = annihilator(sequence + ring.rational(-rational))
    if operator.order == 0:
        operator = Operator(field, [-field.one, field.one])
    weights = operator.cleared().coefficients
    whole = sum((weight * field.t**k for k, weight in enumerate(weights)), field.zero)
    weights = field.polynomial(primitive(whole.top)).parts(T)
    terms = [_product(_text(w), f"_y(_n + {k})" if k else "_y(_n)") for k, w in enumerate(weights)]
    forcing = sum((weight * rational.shift(k) for k, weight in enumerate(weights)), field.zero)
    return f"{_sum(reversed(terms))} == {_text(forcing)}"


def _poly_text(poly: Poly) -> str:
    return str(poly).replace("^", "**")


def _text(value: Rational) -> str:
    """A rational function with integer coefficients above and below."""
    if not value:
        return "0"
    top, bottom = primitive(value.top), primitive(value.bottom)
    number = value.top.coefficient(0) / top.coefficient(0) * bottom.coefficient(0)
    above, below = _poly_text(top * number.p), _poly_text(bottom * number.q)
    return above if below == "1" else f"{_factor(above)}/{_operand(below)}"


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(term for term in terms if term != "0").replace("+ -", "- ") or "0"


def _product(weight: str, *factors: str) -> str:
    if not factors or weight == "0":
        return weight
    prefix = {"1": "", "-1": "-"}.get(weight, f"{_factor(weight)}*")
    return prefix + "*".join(factors)


def _factor(text: str) -> str:
    """In parentheses if it is a sum."""
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == " " and depth == 0:
            return f"({text})"
    return text


def _operand(text: str) -> str:
    return text if text.isidentifier() or text.isdigit() else f"({text})"


def _rename(text: str, names: Mapping[str, str], counter: str) -> str:
    table = {**names, "_n": counter}
    for bound in ("_t", "_k"):
        name = bound[1:]
        while name in table.values():
            name += "_"
        table[bound] = name
    return re.sub(r"[A-Za-z_]\w*", lambda match: table.get(match[0], match[0]), text)
