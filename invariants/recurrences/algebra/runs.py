"""The relations among a loop's states on runs modulo a prime. They are guesses.

Every invariant is among them, since taking residues and fixing parameters can only add relations.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement, count
from math import prod

from flint import fmpq, nmod_mpoly, nmod_mpoly_ctx

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.polynomials import Poly
from cloop.invariants.recurrences.algebra.system import System
from cloop.invariants.recurrences.modular import (
    PRIME,
    Monomial,
    Relation,
    Samples,
    dependencies,
    fraction,
    residue,
)

Point = tuple[int, ...]
"""A value for each parameter."""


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
        self._rng = random.Random(0)
        self._samples: dict[Point, Samples] = {}
        self._points = [self._any_point(), self._any_point()]

    def _reduced(self, poly: Poly) -> nmod_mpoly:
        if any(c.q % PRIME == 0 for c in poly.coeffs()):
            raise Unlucky
        terms = {m: residue(int(c.p), int(c.q)) for m, c in poly.terms()}
        return self._ring.from_dict(terms)

    def _any_point(self) -> Point:
        return tuple(self._rng.randrange(PRIME) for _ in self._system.parameters)

    def _samples_at(self, point: Point) -> Samples:
        """The states of a tree of runs, whose shape is the same at every point."""
        if point not in self._samples:
            start = [0] * len(self._system.variables) + list(point)
            for index, value in zip(self._indices, self._start, strict=True):
                start[index] = int(value(*start))
            state = partial(self._state, [start], random.Random(0))
            self._samples[point] = Samples(state, self._budget.spend)
        return self._samples[point]

    def _state(self, states: list[list[int]], rng: random.Random, row: int) -> list[int]:
        if row == len(states):
            state, path, repeats = states[-1], rng.choice(self._paths), 1
            if len(self._paths) > 1:
                # What holds only early, or on few paths, shows only on runs that start again.
                state = rng.choice([states[0], rng.choice(states), *[state] * 6])
                repeats = rng.choice([1, rng.randint(1, limits.PATH_REPEATS)])
            for _ in range(repeats):
                state = self._step(state, path, rng)
            states.append(state)
        return states[row]

    def _step(
        self, state: list[int], path: list[tuple[nmod_mpoly, nmod_mpoly]], rng: random.Random
    ) -> list[int]:
        self._budget.spend(2 + self._price // len(self._paths))
        before = list(state)
        for index in self._inputs:
            before[index] = rng.randrange(PRIME)
        after = list(before)
        for index, (top, bottom) in zip(self._indices, path, strict=True):
            after[index] = int(top(*before))
            if not bottom.is_one():
                if not (divisor := int(bottom(*before))):
                    if len(self._paths) == 1:
                        raise Unlucky
                    return state
                after[index] = residue(after[index], divisor)
        return after

    def _among(self, point: Point, monomials: Sequence[Monomial], rows: int) -> dict[int, Relation]:
        return self._samples_at(point).relations(monomials, rows)

    def relations(self, monomials: Sequence[Monomial]) -> dict[int, Relation]:
        """The relations among the monomials that survive doubling the number of states."""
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
            for at, value in part.items():
                if (weight := fraction(value)) is None:
                    raise Unlucky
                indices = (*monomial, *(first + index for index in terms[at]))
                scale = ring.constant(fmpq(weight.numerator, weight.denominator))
                relation += prod(map(ring.gen, indices), start=scale)
        return relation

    def _fitted(self, basis: list[list[int]], rows: list[list[int]]) -> list[Relation]:
        """The columns of `rows` as combinations of `basis`, over a denominator that is one too.

        A random mixture of the columns has that denominator, so a single fit finds it.
        """

        def times(left: Sequence[int], right: Sequence[int]) -> list[int]:
            return [a * b % PRIME for a, b in zip(left, right, strict=True)]

        spend = self._budget.spend
        mixture = [self._rng.randrange(PRIME) for _ in rows[0]]
        mixed = [sum(times(row, mixture)) for row in rows]
        found = dependencies([*basis, *(times(column, mixed) for column in basis)], spend)
        if not found:
            return []
        last, size = min(found), len(basis)
        parts = {at - size: -w for at, w in found[last].items() if at >= size} | {last - size: 1}
        bottom = [sum(w * basis[at][row] for at, w in parts.items()) for row in range(len(rows))]
        tops = dependencies([*basis, *(times(c, bottom) for c in zip(*rows, strict=True))], spend)
        return list(tops.values()) if len(tops) == len(rows[0]) else []
