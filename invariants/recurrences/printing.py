"""Polynomials and closed forms as text, in sympy's syntax and order, over display names.

Only what is no polynomial loads sympy, since that takes longer than most explanations.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import TypeAlias

from flint import fmpz

from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Number, Term
from cloop.invariants.recurrences.algebra.closed_form import ClosedForm, Power, Summand
from cloop.invariants.recurrences.fresh_names import FreshNames

# The exponent of each name, and the coefficient.
_Monomial: TypeAlias = tuple[Counter[str], Number]


def polynomial(value: Polynomial, names: Mapping[Term, str]) -> str:
    return _sum(_graded(value, names))


def quotient(top: Polynomial, bottom: Polynomial, names: Mapping[Term, str]) -> str:
    if bottom.is_constant:
        return polynomial(top / bottom.constant, names)
    from cloop.invariants.recurrences import symbolic

    return symbolic.quotient(top, bottom, names)


def generator(zero: Polynomial, names: Mapping[Term, str]) -> str:
    """Print an ideal's generator with a variable that it defines first, and that term positive."""
    defined = next((name for atom, name in names.items() if zero.slope(atom)), None)
    terms = sorted(_graded(zero, names), key=lambda term: defined not in term[0])
    sign = -1 if terms and terms[0][1] < 0 else 1
    return _sum([(powers, sign * number) for powers, number in terms])


def closed_form(form: ClosedForm, names: Mapping[str, str], counter: str, own: FreshNames) -> str:
    """Print a closed form with the parameters' `names`, and `counter` for the iteration count."""
    match form.summands:
        case [Summand(Power(weight, base), (), ())] if (
            base == base.field.one and weight.bottom.is_one()
        ):
            shown = [{**names, "_n": counter}.get(x, x) for x in weight.top.context().names()]
            terms = _lexicographic(
                (
                    +Counter(dict(zip(shown, map(int, powers), strict=True))),
                    Fraction(int(x.p), int(x.q)),
                )
                for powers, x in weight.top.terms()
            )
            scale = lcm(*(number.denominator for _, number in terms)) if terms[1:] else 1
            if [len(powers) for powers, _ in terms] == [1, 0] and terms[0][1] < 0 < terms[1][1]:
                terms.reverse()  # As in `6 - k`.
            text = _sum([(powers, number * scale) for powers, number in terms])
            return text if scale == 1 else f"({text})/{fmpz(scale)}"
    from cloop.invariants.recurrences import symbolic

    return symbolic.closed_form(form, names, counter, own)


def _graded(value: Polynomial, names: Mapping[Term, str]) -> list[_Monomial]:
    terms = ((Counter(names[x] for x in atoms), c) for atoms, c in value.coefficients.items())
    return sorted(_lexicographic(terms), key=lambda term: -term[0].total())


def _lexicographic(monomials: Iterable[_Monomial]) -> list[_Monomial]:
    terms = list(monomials)
    names = sorted({name for powers, _ in terms for name in powers})
    return sorted(terms, key=lambda term: [-term[0][name] for name in names])


def _sum(terms: Sequence[_Monomial]) -> str:
    """Numbers are printed by FLINT, since Python refuses those of over 4,300 digits."""
    text = ""
    for powers, number in terms:
        factors = [name if k == 1 else f"{name}**{k}" for name, k in sorted(powers.items())]
        factors[:0] = [str(fmpz(abs(number.numerator)))] * (
            abs(number.numerator) > 1 or not factors
        )
        text += (" - " if number < 0 else " + ") if text else "-" * (number < 0)
        text += "*".join(factors) + f"/{fmpz(number.denominator)}" * (number.denominator > 1)
    return text or "0"
