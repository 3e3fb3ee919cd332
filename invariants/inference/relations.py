"""Fits polynomial equations of low degree to the values that terms have on sample runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Number, Term


def relations_among(
    atoms: Sequence[Term], points: Sequence[Sequence[Number]], max_degree: int
) -> Iterator[tuple[Term, Polynomial]]:
    """Polynomials that vanish at the points, each with its last atom, which it is solved for if
    that is possible. A degree is tried only if there are clearly more points than monomials.
    """
    from cloop.invariants.recurrences import modular

    distinct = list(dict.fromkeys(map(tuple, points)))
    samples = modular.Samples(
        lambda row: [modular.residue(x.numerator, x.denominator) for x in distinct[row]]
    )
    standard: list[modular.Monomial] = [()]
    leading: list[Counter[int]] = []

    def is_new(monomial: modular.Monomial) -> bool:
        return not any(lead <= Counter(monomial) for lead in leading)

    for degree in range(1, max_degree + 1) if distinct else ():
        longer = list(filter(is_new, modular.next_degree(standard, len(atoms), degree)))
        standard = sorted([*standard, *longer], key=lambda m: (m[-1:], len(m), m[::-1]))
        is_underdetermined = degree > 1 and len(standard) + 4 > len(distinct)
        if not longer or is_underdetermined or limits.MONOMIALS.exceeded_by(len(standard)):
            return
        found = samples.relations(standard, len(distinct))
        for last in (at for at in found if is_new(standard[at])):
            leading.append(Counter(standard[last]))
            weights = {at: modular.fraction(w) for at, w in found[last].items()}
            small = {at: -w for at, w in weights.items() if w is not None and _is_small(w)}
            if len(small) == len(weights):
                coefficients = {
                    tuple(sorted((atoms[i] for i in standard[at]), key=t.sort_key)): weight
                    for at, weight in (small | {last: 1}).items()
                }
                if _is_credible(zero := Polynomial(coefficients).primitive()):
                    yield atoms[standard[last][-1]], zero
        standard = [monomial for at, monomial in enumerate(standard) if at not in found]


def _is_small(weight: Fraction) -> bool:
    top, bottom = abs(weight.numerator), weight.denominator
    return top <= limits.FITTED_NUMERATOR and bottom <= limits.FITTED_DENOMINATOR


def _is_credible(zero: Polynomial) -> bool:
    sizes = (abs(int(c)) for monomial, c in zero.coefficients.items() if monomial)
    return zero.degree == 1 or max(sizes) <= limits.CURVE_COEFFICIENT


def is_product(relation: Polynomial) -> bool:
    """Whether the relation factors. It then only lists values, which bounds describe better."""
    from cloop.invariants.proof.rings import factors

    return relation.degree > 1 and len(factors(relation)) > 1
