"""The polynomial relations of low degree that some sample points satisfy.

This is the Buchberger-Möller algorithm, modulo a prime: a monomial that depends linearly on
smaller ones gives a relation, and its multiples need not be tried.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Number, Term

PRIME = 2**61 - 1


def relations_among(
    atoms: Sequence[Term], points: Sequence[Sequence[Number]], max_degree: int
) -> list[tuple[Term, Polynomial]]:
    """Relations, each with its latest atom. A relation is solved for late atoms if possible.

    A degree is tried only if there are clearly more distinct points than monomials.
    """
    from flint import nmod_mat

    distinct = list(dict.fromkeys(map(tuple, points)))
    columns: dict[tuple[int, ...], list[int]] = {(): [1] * len(distinct)}
    values = [[_residue(point[index]) for point in distinct] for index in range(len(atoms))]
    leading: list[Counter[int]] = []
    found = []
    for degree in range(1, max_degree + 1):
        fresh = [
            monomial
            for monomial in combinations_with_replacement(range(len(atoms)), degree)
            if monomial[:-1] in columns and not any(lead <= Counter(monomial) for lead in leading)
        ]
        count = len(columns) + len(fresh)
        is_loose = degree > 1 and count + 4 > len(distinct)
        if not fresh or is_loose or limits.MONOMIALS.exceeded_by(count):
            break
        for monomial in fresh:
            pairs = zip(columns[monomial[:-1]], values[monomial[-1]], strict=True)
            columns[monomial] = [a * b % PRIME for a, b in pairs]
        order = sorted(columns, key=lambda m: (m[-1:], len(m), m[::-1]))
        reduced, rank = nmod_mat([columns[m] for m in order], PRIME).transpose().rref()
        pivots: list[tuple[int, ...]] = []
        for index, monomial in enumerate(order):
            if len(pivots) < rank and int(reduced[len(pivots), index]):
                pivots.append(monomial)
                continue
            weights = [_rational(int(reduced[row, index])) for row in range(len(pivots))]
            del columns[monomial]
            if any(lead <= Counter(monomial) for lead in leading):
                continue
            leading.append(Counter(monomial))
            if monomial and None not in weights:
                rows = {m: -w for m, w in zip(pivots, weights, strict=True) if w} | {monomial: 1}
                keyed = {
                    tuple(sorted((atoms[i] for i in m), key=t.sort_key)): c for m, c in rows.items()
                }
                found.append((atoms[monomial[-1]], Polynomial(keyed).primitive()))
    return [(atom, zero) for atom, zero in found if _is_credible(zero)]


def _is_credible(zero: Polynomial) -> bool:
    sizes = (abs(int(c)) for monomial, c in zero.coefficients.items() if monomial)
    return zero.degree == 1 or max(sizes) <= limits.CURVE_COEFFICIENT


def is_listing(relation: Polynomial) -> bool:
    """Whether it is a product. That only lists the values that occur, which bounds say better."""
    from cloop.invariants.proof.rings import factors

    return relation.degree > 1 and len(factors(relation)) > 1


def _residue(value: Number) -> int:
    return value.numerator * pow(value.denominator, -1, PRIME) % PRIME


def _rational(residue: int) -> Fraction | None:
    """The small fraction with this residue, by the extended Euclidean algorithm."""
    (previous, current), (older, newer) = (PRIME, residue), (0, 1)
    while current > math.isqrt(PRIME):
        quotient = previous // current
        previous, current = current, previous - quotient * current
        older, newer = newer, older - quotient * newer
    if current > limits.FITTED_NUMERATOR or abs(newer) > limits.FITTED_DENOMINATOR:
        return None
    return Fraction(current, newer)
