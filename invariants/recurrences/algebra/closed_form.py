"""Closed forms as data: in general, and expanded where they are made of powers and factorials."""

from __future__ import annotations

from flint import fmpq_mpoly_ctx

from cloop.invariants.records import record
from cloop.invariants.recurrences.algebra.bases import RootSet
from cloop.invariants.recurrences.algebra.factorials import shifted_product
from cloop.invariants.recurrences.algebra.field import N, Rational, T
from cloop.invariants.recurrences.algebra.polynomials import Poly, coefficients
from cloop.invariants.recurrences.algebra.sequences import Seq


@record
class HypergeometricTerm:
    """coefficient(n) * base**n * the product of rf(a, n)**k, where rf is the rising factorial."""

    coefficient: tuple[Poly, ...]
    """The coefficients of n**0, n**1, ..."""
    base: Poly
    factorials: tuple[tuple[Poly, int], ...]
    """The pairs (a, k), with k > 0."""


@record
class TermSum:
    """denominator(n) * variable == the sum of the terms, for all values of the parameters.

    Every polynomial is in the system's ring and has only parameters.
    """

    denominator: tuple[Poly, ...]
    """The coefficients of n**0, n**1, ..."""
    terms: tuple[HypergeometricTerm, ...]


@record
class Power:
    """weight * base**n."""

    weight: Rational
    base: Rational


@record
class SurdPowers:
    """The sum of (even + odd*s) * (middle + step*s)**n over both square roots s of `radicand`."""

    even: Rational
    odd: Rational
    middle: Rational
    step: Rational
    radicand: Rational


@record
class RootPowers:
    """The sum of weight(t) * t**n over the roots t of `polynomial`."""

    weight: Rational
    polynomial: Rational


@record
class Series:
    """The sum of `summands` at start, ..., n - 1."""

    summands: tuple[Summand, ...]
    start: int


@record
class Summand:
    """`powers` * (q(0) * ... * q(n - 1))**k for each (q, k) of `factorials` * powers of `sums`."""

    powers: Power | SurdPowers | RootPowers
    factorials: tuple[tuple[Rational, int], ...]
    sums: tuple[tuple[Series, int], ...]


@record
class ClosedForm:
    """A variable's value after n iterations, for every n >= valid_from."""

    valid_from: int
    summands: tuple[Summand, ...]
    expansion: TermSum | None
    """None if it needs a sum, an algebraic base, or a factor that is no rising factorial."""


@record
class _Piece:
    """One term of a sequence, with its factorials shifted to their simplest form."""

    weight: Rational
    base: RootSet
    factorials: tuple[tuple[Rational, int], ...]
    sums: tuple[tuple[Series, int], ...]


def closed_form(sequence: Seq, valid_from: int, ring: fmpq_mpoly_ctx) -> ClosedForm:
    pieces = _pieces(sequence)
    return ClosedForm(valid_from, _summands(pieces), _expansion(sequence, pieces, ring))


def _pieces(sequence: Seq) -> list[_Piece]:
    ring = sequence.ring
    pieces = []
    for (base, powers, sums), weight in sequence.terms.items():
        factorials = []
        for number, exponent in powers:
            factor = ring.field.polynomial(ring.factorials.polys[number])
            weight, factor = _absorb(weight, factor, exponent)
            factorials.append((factor, exponent))
        series = tuple(
            (Series(_summands(_pieces(ring.sums[i].summand)), ring.sums[i].start), k)
            for i, k in sums
        )
        pieces.append(_Piece(weight, base, tuple(factorials), series))
    return sorted(pieces, key=lambda piece: piece.base is ring.bases.one and not piece.factorials)


def _summands(pieces: list[_Piece]) -> tuple[Summand, ...]:
    return tuple(Summand(_powers(p.base, p.weight), p.factorials, p.sums) for p in pieces)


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


def rising_start(factor: Rational) -> Poly | None:
    """The a of a factor n + a."""
    lowest, *higher = coefficients(factor.top, N)
    return lowest if len(higher) == 1 and higher[0].is_one() else None


def _expansion(sequence: Seq, pieces: list[_Piece], ring: fmpq_mpoly_ctx) -> TermSum | None:
    def by_powers(value: Rational) -> tuple[Poly, ...]:
        return tuple(part.project_to_context(ring) for part in coefficients(value.top, N))

    scale = sequence.ring.field.common_denominator(piece.weight for piece in pieces)
    terms = []
    for piece in pieces:
        if piece.sums or piece.base.degree > 1 or not piece.base.root.bottom.is_one():
            return None
        factorials = []
        for factor, exponent in piece.factorials:
            if exponent < 0 or (start := rising_start(factor)) is None:
                return None
            factorials.append((start.project_to_context(ring), exponent))
        base = piece.base.root.top.project_to_context(ring)
        terms.append(HypergeometricTerm(by_powers(piece.weight * scale), base, tuple(factorials)))
    return TermSum(by_powers(scale), tuple(terms))


def _powers(base: RootSet, weight: Rational) -> Power | SurdPowers | RootPowers:
    field = base.field
    if base.degree == 1:
        return Power(weight, base.root)
    if base.degree > 2:
        slope = field.ratio(base.poly.derivative(T), base.lead)
        return RootPowers(weight / slope, base.monic)
    half = field.number(2).inverse()
    constant, linear, _ = base.monic.parts(T)
    low, high = base.digits(weight)
    middle = -linear * half
    radicand, step = middle * middle - constant, field.one
    if any(number.q != 1 for number in radicand.top.coeffs()):
        radicand, step = radicand / half**2, half
    odd = (low + high * middle) * half / (step * radicand)
    return SurdPowers(high * half, odd, middle, step, radicand)
