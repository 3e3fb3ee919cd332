"""Closed forms as polynomial equations, in auxiliary generators that stand for the terms.

A kind whose base has degree d gets d generators: the digits of `scale * t**n` modulo the base's
polynomial, times the factorial factors. Every variable is linear in them, over K(n).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, combinations_with_replacement, pairwise, product
from math import comb, prod

from flint import fmpq_mpoly_ctx

from invariants.algebra.budget import Budget
from invariants.algebra.elimination import INVERSE, Elimination, prune
from invariants.algebra.field import N, Rational, T
from invariants.algebra.groebner import groebner
from invariants.algebra.lattice import Vector, relation_lattice, residues
from invariants.algebra.linear import dependencies
from invariants.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    multiply,
    power,
    substitute,
    support,
)
from invariants.algebra.sequences import Kind, Seq, Sequences
from invariants.algebra.system import System


class Relations:
    """Equations whose zeros, where `nonzero` do not vanish, project to the closure of the states."""

    def __init__(self, system: System, sequences: Sequences, forms: Mapping[str, Seq]) -> None:
        self._field = field = sequences.field
        self._budget = field.budget
        met = {kind: None for form in forms.values() for kind in form.terms}
        self._kinds = [kind for kind in met if kind != sequences.plain]
        offsets = list(accumulate((kind.base.degree for kind in self._kinds), initial=0))
        self._slots = [range(start, end) for start, end in pairwise(offsets)]
        digits = [f"_u{index}" for index in range(offsets[-1])]
        names = ("_t", "_n", *digits, INVERSE, *system.ring.names())
        self.ring = fmpq_mpoly_ctx.get(names, "lex")
        self.auxiliary = range(N, N + 1 + len(digits))
        self.parameters = range(len(names) - len(system.parameters), len(names))
        self._digits = [self.ring.gen(index) for index in self.auxiliary[1:]]
        self._scales = dict.fromkeys(self._kinds, field.one)
        self.nonzero: list[Poly] = []
        self.complete = True
        """Whether the equations are proved to hold every relation among the terms."""
        among_terms = self._among_terms(forms) if self._kinds else []
        self.equations = [self._equation(name, form) for name, form in forms.items()] + among_terms

    def _lift(self, poly: Poly) -> Poly:
        return poly.project_to_context(self.ring)

    def _cleared(self, terms: Sequence[tuple[Rational, Poly]]) -> Poly:
        """The numerator of a sum of weighted polynomials."""
        scale = self._field.common_denominator(weight for weight, _ in terms)
        self.nonzero.append(self._lift(scale.top))
        total = self.ring.constant(0)
        for weight, poly in terms:
            total += multiply(self._lift((weight * scale).top), poly, self._budget)
        return total

    def _equation(self, name: str, form: Seq) -> Poly:
        terms = [(-self._field.one, self.ring.gen(self.ring.variable_to_index(name)))]
        for kind, weight in form.terms.items():
            if kind not in self._scales:
                terms.append((weight, self.ring.constant(1)))
                continue
            base, slots = kind.base, self._slots[self._kinds.index(kind)]
            if not self._scales[kind].is_number():
                weight = base.reduce(weight * base.invert(self._scales[kind]))
            terms += ((base.value(weight, i), self._digits[slot]) for i, slot in enumerate(slots))
        return self._cleared(terms)

    def _among_terms(self, forms: Mapping[str, Seq]) -> list[Poly]:
        lattice, self.complete = relation_lattice(self._field, self._kinds)
        if not lattice:
            return []
        if any(len({vector[i] for i in slots}) > 1 for vector in lattice for slots in self._slots):
            return self._among_roots(lattice)
        # Absorbing symbolic start values into the generators saves inverting a symbolic matrix.
        for kind in self._kinds:
            if kind.base.degree > 1:
                weight = next(form.terms[kind] for form in forms.values() if kind in form.terms)
                scale = coefficients(weight.top, N)[-1]
                if support(scale) - {T}:
                    self._scales[kind] = self._field.polynomial(scale)
        return self._among_norms(
            [[vector[slots[0]] for slots in self._slots] for vector in lattice]
        )

    def _among_norms(self, lattice: list[Vector]) -> list[Poly]:
        """Relations that treat conjugate roots alike are binomials in the norms of the terms."""
        field, budget = self._field, self._budget
        norms = [kind.base.norm(kind.base.root) for kind in self._kinds]
        true = [v for v in lattice if field.product(map(pow, norms, v)) == field.one]
        self.complete &= true == lattice
        ring, binomials = _binomials(true, len(self._kinds))
        ideal = Elimination(binomials, ring.gens()[:-1], (), (), budget).run()
        # For now the first digit of each kind stands for its norm.
        places = [self._digits[slots[0]] for slots in self._slots]
        ideal = [poly.compose(*places, self.ring.constant(0), ctx=self.ring) for poly in ideal]
        for kind, slots in zip(self._kinds, self._slots, strict=True):
            index = self.auxiliary[1 + slots[0]]
            if len(slots) > 1 and any(degree(poly, index) > 0 for poly in ideal):
                top, bottom = self._norm(kind, slots)
                self.nonzero.append(bottom)
                ideal = [substitute(poly, index, top, bottom, budget) for poly in ideal]
        return ideal

    def _norm(self, kind: Kind, slots: range) -> tuple[Poly, Poly]:
        """The product of a kind's conjugate terms, as a fraction in its digits."""
        base, t = kind.base, self.ring.gen(T)
        terms = comb(2 * base.degree - 1, base.degree) * base.degree ** len(support(base.poly))
        self._budget.spend(terms * terms // 256)
        element = self.ring.constant(0)
        for exponent, slot in enumerate(slots):
            element += self._digits[slot] * t**exponent
        divisor = base.norm(self._scales[kind]) * self._field.polynomial(base.lead) ** (
            len(slots) - 1
        )
        top = self._lift(base.poly).resultant(element, T)
        return top * self._lift(divisor.bottom), self._lift(divisor.top)

    def _among_roots(self, lattice: list[Vector]) -> list[Poly]:
        """In general the lattice tells the degrees of the relations, and linear algebra finds them."""
        shapes = {
            frozenset(
                tuple(sum(int(monomial[slot]) for slot in slots) for slots in self._slots)
                for monomial in binomial.monoms()
            )
            for binomial in _lattice_ideal(lattice, self._budget)
        }
        ideal = []
        for shape in sorted(map(sorted, shapes)):
            monomials = [monomial for degrees in shape for monomial in self._monomials(degrees)]
            found = self._vanishing(monomials)
            # The count agrees only if every coincidence that the approximations showed is exact.
            self.complete &= len(monomials) - len(found) == residues(lattice, monomials)
            ideal += found
        return ideal

    def _monomials(self, degrees: Sequence[int]) -> list[list[int]]:
        """The exponent vectors with the given degree in the digits of each kind."""
        shape = list(zip(self._slots, degrees, strict=True))
        self._budget.spend(prod(comb(len(slots) + k - 1, k) for slots, k in shape) ** 2)
        return [
            [sum(chosen.count(slot) for chosen in choice) for slot in range(len(self._digits))]
            for choice in product(*(combinations_with_replacement(*pair) for pair in shape))
        ]

    def _vanishing(self, monomials: list[list[int]]) -> list[Poly]:
        """The combinations that are zero at as many iterations as there are monomials.

        The monomials span a space that the shift maps to itself, so those are zero for ever.
        All have the same factorial factors, which therefore do not matter.
        """
        field = self._field
        states = [
            [digit for kind in self._kinds for digit in kind.base.digits(kind.base.power(n))]
            for n in range(len(monomials))
        ]
        columns = [
            {
                n: field.product(digit**k for digit, k in zip(state, monomial, strict=True) if k)
                for n, state in enumerate(states)
            }
            for monomial in monomials
        ]
        polys = [_monomial(self.ring, self._digits, monomial) for monomial in monomials]
        return [
            self._cleared(
                [(-field.one, polys[last]), *((w, polys[at]) for at, w in weights.items())]
            )
            for last, weights in dependencies(field, columns).items()
        ]


def _monomial(ring: fmpq_mpoly_ctx, generators: Sequence[Poly], exponents: Sequence[int]) -> Poly:
    """The product of the powers whose exponents are positive."""
    pairs = zip(generators, exponents, strict=True)
    return prod((generator**k for generator, k in pairs if k > 0), start=ring.constant(1))


def _binomials(lattice: list[Vector], count: int) -> tuple[fmpq_mpoly_ctx, list[Poly]]:
    ring = fmpq_mpoly_ctx.get((*(f"_e{index}" for index in range(count)), INVERSE), "lex")
    generators = ring.gens()[:-1]
    return ring, [
        _monomial(ring, generators, vector) - _monomial(ring, generators, [-k for k in vector])
        for vector in lattice
    ]


def _lattice_ideal(lattice: list[Vector], budget: Budget) -> list[Poly]:
    """Binomials of low degree that generate all those of the lattice."""
    count = len(lattice[0])
    ring, binomials = _binomials(lattice, count)
    units = _monomial(ring, ring.gens(), [int(any(c)) for c in zip(*lattice, strict=True)] + [1])
    return prune(groebner([*binomials, units - 1], {count}, budget), (), budget)
