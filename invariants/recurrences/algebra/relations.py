"""Closed forms as polynomial equations, in auxiliary generators that stand for the terms.

A kind whose base has degree d gets d generators: the digits of `scale * t**n` modulo the base's
polynomial, times the factorial factors. Every variable is linear in them, over K(n) and one more
generator for each sum with no closed form. Those take part in no relation.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, combinations_with_replacement, pairwise, product
from math import comb, prod

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.binomials import (
    Cosets,
    binomial,
    exponents,
    generating_vectors,
    monomial,
)
from cloop.invariants.recurrences.algebra.elimination import INVERSE
from cloop.invariants.recurrences.algebra.field import N, Rational, T
from cloop.invariants.recurrences.algebra.lattice import Vector, height, relation_lattice
from cloop.invariants.recurrences.algebra.linear import dependencies
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    generic_point,
    multiply,
    size,
    substitute,
    support,
)
from cloop.invariants.recurrences.algebra.sequences import Kind, Seq, Sequences
from cloop.invariants.recurrences.algebra.system import System


class Relations:
    """Equations whose zeros, away from those of `nonzero`, project onto the states."""

    def __init__(self, system: System, sequences: Sequences, forms: Mapping[str, Seq]) -> None:
        self._field = field = sequences.field
        self._budget = field.budget
        met = {kind.hypergeometric: None for form in forms.values() for kind in form.terms}
        used = {i for form in forms.values() for kind in form.terms for i, _ in kind.sums}
        sums = [f"_s{number}" for number in sorted(used)]
        self._kinds = sorted((kind for kind in met if kind != sequences.plain), key=_complexity)
        offsets = list(accumulate((kind.base.degree for kind in self._kinds), initial=0))
        self._slots = [range(start, end) for start, end in pairwise(offsets)]
        digits = [f"_u{index}" for index in range(offsets[-1])]
        names = ("_t", "_n", *digits, *sums, INVERSE, *system.ring.names())
        self.ring = fmpq_mpoly_ctx.get(names, "lex")
        self.auxiliary = range(N, N + 1 + len(digits) + len(sums))
        self.parameters = range(len(names) - len(system.parameters), len(names))
        self._digits = [self.ring.gen(index) for index in self.auxiliary[1 : 1 + len(digits)]]
        self._scales = dict.fromkeys(self._kinds, field.one)
        self.nonzero: list[Poly] = []
        self.complete = True
        """Whether the equations are proved to hold every relation among the terms."""
        self._codimension = 0
        self._constraints = self._among_terms(forms) if self._kinds else []
        self._definitions = {name: self._equation(name, form) for name, form in forms.items()}
        self.equations = [*self._constraints, *self._definitions.values()]

    def are_trivial(self) -> bool:
        """Whether the Jacobian at one point shows that the closed forms are independent."""
        wanted = self._codimension + len(self._definitions)
        if not self.complete or wanted > len(self.auxiliary):
            return False
        try:
            point = self._point()
        except ZeroDivisionError:
            return False
        rows = []
        for poly in self.equations:
            cost = size(poly) * int(poly.total_degree())
            self._budget.spend((10 + cost // 4) * (1 + len(self.auxiliary)))
            rows.append([poly.derivative(index)(*point) for index in self.auxiliary])
        ranks = [fmpq_mat(part).rank() for part in (rows[: len(self._constraints)], rows)]
        return ranks == [self._codimension, wanted]

    def _point(self) -> list[fmpq]:
        """A common zero of the equations, with n and the parameters generic."""
        point = list(map(fmpq, generic_point(self.ring.nvars())))
        for kind, slots in zip(self._kinds, self._slots, strict=True):
            digits = kind.base.digits(self._scales[kind] * kind.base.power(3))
            for slot, digit in zip(slots, digits, strict=True):
                self._budget.spend(10 + int(digit.top.total_degree()) * size(digit.top))
                top, bottom = self._lift(digit.top), self._lift(digit.bottom)
                point[self.auxiliary[1 + slot]] = top(*point) / bottom(*point)
        for name, poly in self._definitions.items():
            self._budget.spend(10 + int(poly.total_degree()) * size(poly))
            index = self.ring.variable_to_index(name)
            rest, slope = coefficients(poly, index)
            point[index] = -rest(*point) / slope(*point)
        return point

    def _lift(self, poly: Poly) -> Poly:
        return poly.project_to_context(self.ring)

    def _cleared(self, terms: Sequence[tuple[Rational, Poly]]) -> Poly:
        """Add up polynomials with rational weights, multiplied by their common denominator."""
        scale = self._field.common_denominator(weight for weight, _ in terms)
        self.nonzero.append(self._lift(scale.top))
        total = self.ring.constant(0)
        for weight, poly in terms:
            total += multiply(self._lift((weight * scale).top), poly, self._budget)
        return total

    def _equation(self, name: str, form: Seq) -> Poly:
        terms = [(-self._field.one, self.ring.gen(self.ring.variable_to_index(name)))]
        for whole, weight in form.terms.items():
            kind, sums = whole.hypergeometric, self.ring.constant(1)
            for number, exponent in whole.sums:
                sums *= self.ring.gen(self.ring.variable_to_index(f"_s{number}")) ** exponent
            if kind not in self._scales:
                terms.append((weight, sums))
                continue
            base, slots = kind.base, self._slots[self._kinds.index(kind)]
            if not self._scales[kind].is_number():
                weight = base.reduce(weight * base.invert(self._scales[kind]))
            terms += ((base.value(weight, i), self._digits[s] * sums) for i, s in enumerate(slots))
        return self._cleared(terms)

    def _among_terms(self, forms: Mapping[str, Seq]) -> list[Poly]:
        lattice, self.complete = relation_lattice(self._field, self._kinds)
        self._codimension = len(lattice)
        if not lattice:
            return []
        if any(len({vector[i] for i in slots}) > 1 for vector in lattice for slots in self._slots):
            return self._among_roots(lattice)
        # Absorbing symbolic start values into the generators saves inverting a symbolic matrix.
        for kind in self._kinds:
            if kind.base.degree > 1:
                terms = (term for form in forms.values() for term in form.terms.items())
                weight = next(weight for whole, weight in terms if whole.hypergeometric == kind)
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
        if not true:
            return []
        vectors = generating_vectors(true, [[index] for index in range(len(norms))], budget)
        # Until it is substituted, the first digit of each kind stands for its norm.
        places = [self._digits[slots[0]] for slots in self._slots]
        ideal = [binomial(self.ring, places, vector) for vector in vectors]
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
        """In general the lattice gives the relations' degrees, and linear algebra finds them."""
        shapes = {
            tuple(
                tuple(sum(max(0, sign * vector[i]) for i in slots) for slots in self._slots)
                for sign in (-1, 1)
            ): None
            for vector in generating_vectors(lattice, self._slots, self._budget)
        }
        ideal, cosets = [], Cosets(lattice)
        for shape in shapes:
            monomials = [m for degrees in dict.fromkeys(shape) for m in self._monomials(degrees)]
            found = self._vanishing(monomials)
            # The count agrees only if every coincidence that the approximations showed is exact.
            self.complete &= len(monomials) - len(found) == len(set(map(cosets.of, monomials)))
            ideal += found
        return ideal

    def _monomials(self, degrees: Sequence[int]) -> list[list[int]]:
        """The exponent vectors with the given degree in the digits of each kind."""
        shape = list(zip(self._slots, degrees, strict=True))
        self._budget.spend(prod(comb(len(slots) + k - 1, k) for slots, k in shape) ** 2)
        return [
            exponents(sum(choice, ()), len(self._digits))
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
                n: field.product(digit**k for digit, k in zip(state, powers, strict=True) if k)
                for n, state in enumerate(states)
            }
            for powers in monomials
        ]
        polys = [monomial(self.ring, self._digits, powers) for powers in monomials]
        return [
            self._cleared(
                [(-field.one, polys[last]), *((w, polys[at]) for at, w in weights.items())]
            )
            for last, weights in dependencies(field, columns).items()
        ]


def _complexity(kind: Kind) -> tuple[int, int]:
    """A sort key under which a product of kinds usually comes after its factors."""
    return sum(abs(exponent) for _, exponent in kind.powers), height(kind.base)
