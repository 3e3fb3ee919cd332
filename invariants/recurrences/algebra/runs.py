"""The relations among a loop's states on runs modulo a prime. They are guesses.

Every invariant is among them, since taking residues and fixing parameters can only add relations.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import combinations_with_replacement, count
from math import isqrt, prod

from flint import fmpq, nmod_mat, nmod_mpoly, nmod_mpoly_ctx

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.low_degree import PRIME, Monomial
from cloop.invariants.recurrences.algebra.polynomials import Poly
from cloop.invariants.recurrences.algebra.system import System

Point = tuple[int, ...]
"""A value for each parameter."""
Relation = dict[int, int]
"""A column as a combination of earlier ones, by their positions."""


class Unlucky(Exception):
    """The runs divide by zero, or a relation's numbers are too large to be told from residues."""


class ModularRuns:
    """Runs of `names`, which must include all variables that they read."""

    def __init__(self, system: System, names: Sequence[str], budget: Budget) -> None:
        self._system, self._budget = system, budget
        self._ring = nmod_mpoly_ctx.get(system.ring.names(), modulus=PRIME)
        self._indices = system.indices(names)
        self._inputs = system.indices(system.inputs)
        self._start = [self._reduced(system.start[name]) for name in names]
        self._paths = [
            [(self._reduced(path[name][0]), self._reduced(path[name][1])) for name in names]
            for path in system.paths
        ]
        polys = (poly for path in self._paths for pair in path for poly in pair)
        self._price = sum(1 + len(p) // 8 for p in polys) * (1 + self._ring.nvars() // 4)
        self._dice = random.Random(0)
        self._runs: dict[Point, tuple[random.Random, list[list[int]]]] = {}
        self._columns: dict[tuple[Point, Monomial], list[int]] = {}
        self._points = [self._any_point(), self._any_point()]

    def _reduced(self, poly: Poly) -> nmod_mpoly:
        if any(c.q % PRIME == 0 for c in poly.coeffs()):
            raise Unlucky
        terms = {m: int(c.p) * pow(int(c.q), -1, PRIME) % PRIME for m, c in poly.terms()}
        return self._ring.from_dict(terms)

    def _any_point(self) -> Point:
        return tuple(self._dice.randrange(PRIME) for _ in self._system.parameters)

    def _states(self, point: Point, wanted: int) -> list[list[int]]:
        """The first states of a tree of runs, whose shape is the same at every point."""
        if point not in self._runs:
            state = [0] * len(self._system.variables) + list(point)
            for index, start in zip(self._indices, self._start, strict=True):
                state[index] = int(start(*state))
            self._runs[point] = random.Random(0), [state]
        dice, states = self._runs[point]
        while len(states) < wanted:
            state, path, repeats = states[-1], dice.choice(self._paths), 1
            if len(self._paths) > 1:
                # What holds only early, or on few paths, shows only on runs that start again.
                state = dice.choice([states[0], dice.choice(states), *[state] * 6])
                repeats = dice.choice([1, dice.randint(1, limits.PATH_REPEATS)])
            for _ in range(repeats):
                state = self._step(state, path, dice)
            states.append(state)
        return states

    def _step(
        self, state: list[int], path: list[tuple[nmod_mpoly, nmod_mpoly]], dice: random.Random
    ) -> list[int]:
        self._budget.spend(2 + self._price // len(self._paths))
        before = list(state)
        for index in self._inputs:
            before[index] = dice.randrange(PRIME)
        after = list(before)
        for index, (top, bottom) in zip(self._indices, path, strict=True):
            after[index] = int(top(*before))
            if not bottom.is_one():
                if not (divisor := int(bottom(*before))):
                    if len(self._paths) == 1:
                        raise Unlucky
                    return state
                after[index] = after[index] * pow(divisor, -1, PRIME) % PRIME
        return after

    def _column(self, point: Point, monomial: Monomial, rows: int) -> list[int]:
        if not monomial:
            return [1] * rows
        column = self._columns.setdefault((point, monomial), [])
        if (known := len(column)) < rows:
            self._budget.spend(2 + (rows - known) // 6)
            lower, last = self._column(point, monomial[:-1], rows), monomial[-1]
            pairs = zip(lower[known:], self._states(point, rows)[known:], strict=False)
            column += [value * state[last] % PRIME for value, state in pairs]
        return column[:rows]

    def _dependencies(self, columns: Sequence[list[int]]) -> dict[int, Relation]:
        cells = len(columns) * len(columns[0])
        self._budget.spend(10 + cells // 8 + cells * len(columns) // 2000)
        reduced, rank = nmod_mat(list(columns), PRIME).transpose().rref()
        pivots: list[int] = []
        found = {}
        for at in range(len(columns)):
            if len(pivots) < rank and int(reduced[len(pivots), at]):
                pivots.append(at)
            else:
                self._budget.spend(len(pivots) // 2)
                entries = ((pivot, int(reduced[row, at])) for row, pivot in enumerate(pivots))
                found[at] = {pivot: entry for pivot, entry in entries if entry}
        return found

    def _among(self, point: Point, monomials: Sequence[Monomial], rows: int) -> dict[int, Relation]:
        return self._dependencies([self._column(point, m, rows) for m in monomials])

    def relations(self, monomials: Sequence[Monomial]) -> dict[int, Relation]:
        """Those that stay when the states are doubled. A monomial lists generators' indices."""
        rows, before = len(monomials) + limits.PATH_REPEATS, None
        while (found := self._among(self._points[0], monomials, rows)) and found != before:
            rows, before = 2 * rows, found
        return found

    def lifted(self, monomials: Sequence[Monomial]) -> Poly:
        """The one relation among the monomials, with polynomials in the parameters for weights."""
        base, other = self._points[:2]
        rows, last = len(monomials) + 1, len(monomials) - 1
        while len(self._among(base, monomials, rows)) > 1:
            rows *= 2
        known: dict[Point, list[int]] = {}

        def weights(point: Point) -> list[int]:
            if point not in known:
                found = self._among(point, monomials, rows)
                if list(found) != [last]:
                    raise Unlucky
                known[point] = [*(found[last].get(at, 0) for at in range(last)), PRIME - 1]
            return known[point]

        used = [
            at
            for at in range(len(base))
            if weights((*base[:at], other[at], *base[at + 1 :])) != weights(base)
        ]
        terms: list[Monomial] = []
        for total in count():
            terms += combinations_with_replacement(used, total)
            self._budget.spend(len(terms) ** 2 * total)
            self._points += (
                self._any_point() for _ in range(len(self._points), 2 * len(terms) + 1)
            )
            points = self._points[: 2 * len(terms) + 1]
            basis = [[prod(point[at] for at in m) % PRIME for point in points] for m in terms]
            if parts := self._fitted(basis, list(map(weights, points))):
                break
        ring, first = self._system.ring, len(self._system.variables)
        relation = ring.constant(0)
        for monomial, part in zip(monomials, parts, strict=True):
            for at, residue in part.items():
                indices = (*monomial, *(first + index for index in terms[at]))
                relation += prod(map(ring.gen, indices), start=ring.constant(_fraction(residue)))
        return relation

    def _fitted(self, basis: list[list[int]], rows: list[list[int]]) -> list[Relation]:
        """The columns of `rows` as combinations of `basis`, over a common denominator that is one.

        A random mixture of the columns has that denominator, so a single fit finds it.
        """

        def times(left: Sequence[int], right: Sequence[int]) -> list[int]:
            return [a * b % PRIME for a, b in zip(left, right, strict=True)]

        mixture = [self._dice.randrange(PRIME) for _ in rows[0]]
        mixed = [sum(times(row, mixture)) for row in rows]
        found = self._dependencies([*basis, *(times(column, mixed) for column in basis)])
        if not found:
            return []
        last, size = min(found), len(basis)
        parts = {at - size: -w for at, w in found[last].items() if at >= size} | {last - size: 1}
        bottom = [sum(w * basis[at][row] for at, w in parts.items()) for row in range(len(rows))]
        tops = self._dependencies([*basis, *(times(c, bottom) for c in zip(*rows, strict=True))])
        return list(tops.values()) if len(tops) == len(rows[0]) else []


def _fraction(residue: int) -> fmpq:
    """The small fraction with this residue, by Wang's half of Euclid's algorithm."""
    bound = isqrt(PRIME // 2)
    above, top, before, bottom = PRIME, residue, 0, 1
    while top > bound:
        times = above // top
        above, top, before, bottom = top, above - times * top, bottom, before - times * bottom
    if abs(bottom) > bound:
        raise Unlucky
    return fmpq(top, bottom)
