"""Relations among closed forms by linear algebra, one degree after another.

This has none of the swell of Buchberger's algorithm, but it needs to be told when to stop.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from math import lcm, prod

from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational, T
from cloop.invariants.recurrences.algebra.linear import coordinates, dependencies
from cloop.invariants.recurrences.algebra.polynomials import Poly, degree, generic_point, support
from cloop.invariants.recurrences.algebra.sequences import Kind, Seq, Sequences
from cloop.invariants.recurrences.modular import Monomial, Samples, next_degree, residue

_ONE: Monomial = ()


def low_degree_relations(
    ring: fmpq_mpoly_ctx, sequences: Sequences, forms: Mapping[str, Seq]
) -> Iterator[Poly]:
    """A degree-ordered Gröbner basis over K. If the iteration ends, it generates the ideal."""
    field = sequences.field
    variables = [ring.gen(ring.variable_to_index(name)) for name in forms]
    values = list(forms.values())
    bound, samples = _degree_bound(field, values), _samples(field, values)
    products = {_ONE: sequences.rational(field.one)}
    standard = [_ONE]  # The monomials that are no relation's leading one.
    for total in count(1) if bound is None else range(1, bound + 1):
        field.budget.spend(len(standard) * len(values) * total)
        longer = next_degree(standard, len(values), total)
        if not longer:
            return
        standard += longer
        with suppress(ZeroDivisionError):
            if not samples.relations(standard, len(standard) + 4):
                continue  # No relation modulo the prime proves that there is none over K.
        for monomial in standard:
            if monomial not in products:
                products[monomial] = products[monomial[:-1]] * values[monomial[-1]]
        vectors = _vectors(field, [products[monomial] for monomial in standard])
        found = dependencies(field, vectors)
        for last, weights in found.items():
            scale = field.common_denominator(weights.values())
            relation = ring.constant(0)
            for at, weight in {**weights, last: -field.one}.items():
                coefficient = (weight * scale).top.project_to_context(ring)
                relation += prod((variables[index] for index in standard[at]), start=coefficient)
            yield relation
        standard = [monomial for at, monomial in enumerate(standard) if at not in found]


def _samples(field: FunctionField, forms: Sequence[Seq]) -> Samples:
    """The sequences' values modulo a prime, at a generic point for the parameters."""
    parameters = generic_point(field.ring.nvars())
    first = max((form.defined_from() for form in forms), default=0)

    def point(row: int) -> list[int]:
        values = (form.at(first + row) for form in forms)
        numbers = (value.top(*parameters) / value.bottom(*parameters) for value in values)
        return [residue(int(number.p), int(number.q)) for number in numbers]

    return Samples(point, field.budget.spend)


def _degree_bound(field: FunctionField, forms: Collection[Seq]) -> int | None:
    """A degree in which the ideal is generated, if the states lie on finitely many curves.

    With only roots of unity for bases, each class of n modulo their period traces a rational
    curve. The ideal of reduced curves is generated in the sum of their degrees (Gruson,
    Lazarsfeld and Peskine).
    """
    period = 1
    for base, powers, sums in {kind for form in forms for kind in form.terms}:
        if powers or sums or support(base.poly) != {T}:
            return None
        poly = field.specialise(base.poly, T)
        period = lcm(period, poly.numer().is_cyclotomic())
    weights = [weight for form in forms for weight in form.terms.values()]
    scale = field.common_denominator(weights)
    highest = max(degree((weight * scale).top, N) for weight in (field.one, *weights))
    return period * max(1, highest) or None


def _vectors(
    field: FunctionField, sequences: Sequence[Seq]
) -> list[dict[tuple[Kind, tuple[int, ...]], Rational]]:
    """Sequences as vectors over K."""
    scale = field.common_denominator(w for sequence in sequences for w in sequence.terms.values())
    return [
        {
            (kind, key): entry
            for kind, weight in sequence.terms.items()
            for key, entry in coordinates(weight * scale).items()
        }
        for sequence in sequences
    ]
