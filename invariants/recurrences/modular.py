"""Finds the polynomial relations that sample points satisfy, by linear algebra modulo a prime.

These are the steps of the Buchberger-Möller algorithm: a monomial whose values depend linearly on
those of smaller ones gives a relation, and its multiples need not be tried. The other monomials
are called standard.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import isqrt

from flint import nmod_mat

PRIME = 2**63 - 25
Monomial = tuple[int, ...]
"""The sorted indices of a monomial's factors."""
Relation = dict[int, int]
"""A column as a combination of earlier columns: each one's index and non-zero weight."""
Spend = Callable[[int], None]
"""Charges units of work to a budget."""


def residue(numerator: int, denominator: int) -> int:
    if denominator % PRIME == 0:
        raise ZeroDivisionError
    return numerator * pow(denominator, -1, PRIME) % PRIME


def fraction(value: int) -> Fraction | None:
    """The small fraction with this residue, if there is one (Wang's rational reconstruction)."""
    bound = isqrt(PRIME // 2)
    above, top, before, bottom = PRIME, value, 0, 1
    while top > bound:
        times = above // top
        above, top, before, bottom = top, above - times * top, bottom, before - times * bottom
    return Fraction(top, bottom) if abs(bottom) <= bound else None


def next_degree(standard: list[Monomial], variables: int, total: int) -> list[Monomial]:
    """The monomials of degree `total` all of whose divisors are standard."""
    known = set(standard)
    candidates = (
        (*monomial, index)
        for monomial in standard
        if len(monomial) == total - 1
        for index in range(max(monomial, default=0), variables)
    )
    return [m for m in candidates if all(m[:i] + m[i + 1 :] in known for i in range(total))]


def dependencies(columns: Sequence[list[int]], spend: Spend) -> dict[int, Relation]:
    """Each column that earlier ones span, as a combination of independent earlier ones."""
    cells = len(columns) * len(columns[0])
    spend(10 + cells // 8 + cells * len(columns) // 2000)
    reduced, rank = nmod_mat(list(columns), PRIME).transpose().rref()
    pivots: list[int] = []
    found = {}
    for at in range(len(columns)):
        if len(pivots) < rank and int(reduced[len(pivots), at]):
            pivots.append(at)
        else:
            spend(len(pivots) // 2)
            entries = ((pivot, int(reduced[row, at])) for row, pivot in enumerate(pivots))
            found[at] = {pivot: entry for pivot, entry in entries if entry}
    return found


class Samples:
    """A sequence of points modulo the prime. `point` is asked for each index once, in order."""

    def __init__(
        self, point: Callable[[int], Sequence[int]], spend: Spend = lambda _: None
    ) -> None:
        self._point, self._spend = point, spend
        self._points: list[Sequence[int]] = []
        self._columns: dict[Monomial, list[int]] = {}

    def relations(self, monomials: Sequence[Monomial], rows: int) -> dict[int, Relation]:
        """The dependencies among the monomials' values at the first `rows` points."""
        while len(self._points) < rows:
            self._points.append(self._point(len(self._points)))
        return dependencies([self._column(monomial, rows) for monomial in monomials], self._spend)

    def _column(self, monomial: Monomial, rows: int) -> list[int]:
        if not monomial:
            return [1] * rows
        column = self._columns.setdefault(monomial, [])
        if (known := len(column)) < rows:
            self._spend(2 + (rows - known) // 6)
            lower, last = self._column(monomial[:-1], rows), monomial[-1]
            pairs = zip(lower[known:], self._points[known:], strict=False)
            column += [value * point[last] % PRIME for value, point in pairs]
        return column[:rows]
