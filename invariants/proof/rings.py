"""Moving polynomials to and from python-flint, and exact proofs of polynomial equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, cases, difference, expand, zeros
from cloop.invariants.ir.terms import Term


class Ring:
    """A flint polynomial ring whose generators stand for atoms."""

    def __init__(self, atoms: Iterable[Term]) -> None:
        self.atoms = list(dict.fromkeys(atoms))
        self.names = {atom: f"x{index}" for index, atom in enumerate(self.atoms)}
        self.context = flint.fmpq_mpoly_ctx.get(tuple(self.names.values()), "degrevlex")

    def exponents(self, polynomial: Polynomial) -> Mapping[tuple[int, ...], t.Number]:
        rows: dict[tuple[int, ...], t.Number] = {}
        for monomial, coefficient in polynomial.coefficients.items():
            # Atoms that sort alike can spell one monomial in two ways.
            key = tuple(monomial.count(atom) for atom in self.atoms)
            rows[key] = rows.get(key, 0) + coefficient
        return {key: coefficient for key, coefficient in rows.items() if coefficient}

    def to_flint(self, polynomial: Polynomial) -> flint.fmpq_mpoly:
        rows = self.exponents(polynomial).items()
        return self.context.from_dict({e: flint.fmpq(c.numerator, c.denominator) for e, c in rows})

    def from_flint(self, polynomial: flint.fmpq_mpoly) -> Polynomial:
        coefficients = {}
        for exponents, c in polynomial.terms():
            factors = [a for a, e in zip(self.atoms, exponents, strict=True) for _ in range(e)]
            value = int(c.p) if c.q == 1 else Fraction(int(c.p), int(c.q))
            coefficients[tuple(sorted(factors, key=t.sort_key))] = value
        return Polynomial(coefficients)


def factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    """The irreducible factors with their multiplicities, up to a constant."""
    ring = Ring(sorted(polynomial.atoms(), key=t.sort_key))
    return [(ring.from_flint(f), int(count)) for f, count in ring.to_flint(polynomial).factor()[1]]


def vanishing(formula: Term) -> Polynomial | None:
    """A polynomial that is zero just where an equation, or one of several, holds."""
    parts = formula.args if formula.op == "or" else (formula,)
    if any(part.op != "eq" for part in parts):
        return None
    return expand(t.mul(*(difference(part).term() for part in parts)))


class Ideal:
    """The polynomials that some equations force to be zero, as far as the budget finds them."""

    def __init__(self, generators: Sequence[Polynomial], others: Iterable[Term]) -> None:
        self.ring = Ring([*(atom for g in generators for atom in g.atoms()), *others])
        names = self.ring.context.names()
        self._context = flint.fmpz_mpoly_ctx.get(names, "degrevlex")
        given = flint.fmpz_mpoly_vec([self._integral(g) for g in generators], self._context)
        most = int(limits.BASIS_ELEMENTS), int(limits.BASIS_TERMS), int(limits.BASIS_BITS)
        found: Any = given.buchberger_naive(limits=most) if generators else (given, True)
        if not found[1]:
            limits.BASIS_ELEMENTS.report()
        self._basis = found[0]

    def _integral(self, polynomial: Polynomial) -> flint.fmpz_mpoly:
        rows = self.ring.exponents(polynomial.primitive()).items()
        return self._context.from_dict({exponents: int(c) for exponents, c in rows})

    def __contains__(self, polynomial: Polynomial) -> bool:
        if not polynomial or not len(self._basis):
            return not polynomial
        dividend: Any = self._integral(polynomial)  # flint's type stubs lack this method.
        return bool(dividend.reduction_primitive_part(self._basis).is_zero())


def follows_algebraically(facts: Sequence[Term], goal: Term) -> bool:
    """Whether an equation lies in the ideal of the facts' equations, whichever way branches go."""
    target = vanishing(goal)
    outcomes = None if target is None else cases(target)
    if outcomes is None:
        return False
    literals = [literal for fact in facts for literal in t.literals(fact)]
    products = [vanishing(literal) for literal in literals if literal.op == "or"]
    known = [*zeros(literals), *(p for p in products if p)]
    atoms = dict.fromkeys(atom for case in outcomes for atom in case.atoms())
    related = []
    for _ in range(limits.EQUATION_HOPS):
        related = [p for p in known if any(atom in atoms for atom in p.atoms())]
        atoms.update((atom, None) for p in related for atom in p.atoms())
    ideal = Ideal(related, atoms)
    return all(case in ideal for case in outcomes)
