"""Relations among closed forms by linear algebra, one degree after another.

This has none of the swell of Buchberger's algorithm, but it needs to be told when to stop.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count
from math import lcm, prod

from flint import fmpq_mpoly_ctx, nmod, nmod_mat

from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational, T
from cloop.invariants.recurrences.algebra.linear import coordinates, dependencies
from cloop.invariants.recurrences.algebra.polynomials import Poly, degree, generic_point, support
from cloop.invariants.recurrences.algebra.sequences import Kind, Seq, Sequences

Monomial = tuple[int, ...]
"""The sorted positions of its factors."""
_ONE: Monomial = ()
PRIME = 2**63 - 25


def low_degree_relations(
    ring: fmpq_mpoly_ctx, sequences: Sequences, forms: Mapping[str, Seq]
) -> Iterator[Poly]:
    """A degree-ordered Gröbner basis over K. If the iteration ends, it generates the ideal."""
    field = sequences.field
    variables = [ring.gen(ring.variable_to_index(name)) for name in forms]
    values = list(forms.values())
    bound, samples = _degree_bound(field, values), _Samples(field, values)
    products = {_ONE: sequences.rational(field.one)}
    standard = [_ONE]  # The monomials that are no relation's leading one.
    for total in count(1) if bound is None else range(1, bound + 1):
        field.budget.spend(len(standard) * len(values) * total)
        longer = next_degree(standard, len(values), total)
        if not longer:
            return
        standard += longer
        if samples.independent(standard):
            continue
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


def next_degree(standard: list[Monomial], variables: int, total: int) -> list[Monomial]:
    """The monomials of the next degree all of whose divisors are standard."""
    known = set(standard)
    candidates = (
        (*monomial, index)
        for monomial in standard
        if len(monomial) == total - 1
        for index in range(max(monomial, default=0), variables)
    )
    return [m for m in candidates if all(m[:i] + m[i + 1 :] in known for i in range(total))]


class _Samples:
    """The sequences' values modulo a prime, at a generic point for the parameters."""

    def __init__(self, field: FunctionField, forms: Sequence[Seq]) -> None:
        self._budget = field.budget
        self._forms = forms
        self._point = generic_point(field.ring.nvars())
        self._first = max((form.defined_from() for form in forms), default=0)
        self._states: list[dict[Monomial, int]] = []

    def independent(self, monomials: Sequence[Monomial]) -> bool:
        """True proves that there is no relation. Each monomial must come after its divisors."""
        rows = len(monomials) + 4
        while len(self._states) < rows:
            values = (form.at(self._first + len(self._states)) for form in self._forms)
            try:
                residues = [int(self._residue(v.top) / self._residue(v.bottom)) for v in values]
            except ZeroDivisionError:
                return False
            self._states.append({_ONE: 1} | {(i,): residue for i, residue in enumerate(residues)})
        self._budget.spend(rows**2 // 2 + rows**3 // 2000)
        for state in self._states:
            for m in monomials:
                if m not in state:
                    state[m] = state[m[:-1]] * state[m[-1:]] % PRIME
        matrix = nmod_mat([[state[m] for m in monomials] for state in self._states], PRIME)
        return matrix.rank() == len(monomials)

    def _residue(self, poly: Poly) -> nmod:
        value = poly(*self._point)
        return nmod(value.p, PRIME) / nmod(value.q, PRIME)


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
