"""Generators of a lattice ideal: the binomials that a lattice of exponent vectors stands for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from math import comb, prod

from flint import fmpq_mpoly_ctx

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.generators import prune
from cloop.invariants.recurrences.algebra.groebner import groebner
from cloop.invariants.recurrences.algebra.lattice import Vector, echelon, reduced
from cloop.invariants.recurrences.algebra.polynomials import Poly


class Cosets:
    """Exponent vectors modulo a lattice."""

    def __init__(self, lattice: list[Vector]) -> None:
        self._rows = [
            (next(index for index, entry in enumerate(row) if entry), row)
            for row in echelon(lattice)
        ]

    def of(self, vector: Sequence[int]) -> tuple[int, ...]:
        for pivot, row in self._rows:
            if times := vector[pivot] // row[pivot]:
                vector = [entry - times * step for entry, step in zip(vector, row, strict=True)]
        return tuple(vector)


def monomial(ring: fmpq_mpoly_ctx, generators: Sequence[Poly], exponents: Iterable[int]) -> Poly:
    """The product of the powers whose exponents are positive."""
    pairs = zip(generators, exponents, strict=True)
    return prod((generator**k for generator, k in pairs if k > 0), start=ring.constant(1))


def exponents(chosen: Sequence[int], count: int) -> Vector:
    return [chosen.count(index) for index in range(count)]


def generating_vectors(
    lattice: list[Vector], groups: Sequence[Sequence[int]], budget: Budget
) -> list[Vector]:
    """Vectors whose binomials generate the lattice ideal, up to permutations within the groups.

    A group whose members are products of those of earlier groups gets just that definition, with
    the positive entry its own. Only the other groups need a Gröbner basis.
    """
    count, cosets = len(lattice[0]), Cosets(lattice)
    primary: list[int] = []
    products: dict[tuple[int, ...], Vector] = {}
    definitions = []
    for group in groups:
        own = exponents(group[:1], count)
        if (factors := products.get(cosets.of(own))) is not None:
            definitions.append([a - b for a, b in zip(own, factors, strict=True)])
            continue
        primary += group
        for total in range(1, limits.BINOMIAL_DEGREE + 1):
            if group is groups[-1] or comb(len(primary) + total, total) > limits.BINOMIAL_MONOMIALS:
                break
            for chosen in combinations_with_replacement(primary, total):
                budget.spend(3 + count * len(lattice) // 8)
                vector = exponents(chosen, count)
                products.setdefault(cosets.of(vector), vector)
    derived = [index for index in range(count) if index not in primary]
    rows = echelon([[row[index] for index in derived] + row for row in lattice])
    among_primary = [row[len(derived) :] for row in rows if not any(row[: len(derived)])]
    return definitions + _saturated(reduced(among_primary), budget)


def _saturated(basis: list[Vector], budget: Budget) -> list[Vector]:
    """The binomials of a basis generate the ideal only where no generator is zero."""
    if len(basis) < 2:
        return basis
    count = len(basis[0])
    ring = fmpq_mpoly_ctx.get(("e", count + 1), "lex")
    *generators, inverse = ring.gens()
    polys = [binomial(ring, generators, vector) for vector in basis]
    units = monomial(ring, generators, map(any, zip(*basis, strict=True)))
    polys = prune(groebner([*polys, units * inverse - 1], {count}, budget), (), budget)
    return [[int(a - b) for a, b in zip(*poly.monoms(), strict=True)][:count] for poly in polys]


def binomial(ring: fmpq_mpoly_ctx, generators: Sequence[Poly], vector: Vector) -> Poly:
    return monomial(ring, generators, vector) - monomial(ring, generators, (-k for k in vector))
