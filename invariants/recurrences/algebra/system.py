"""The input: a loop as simultaneous rational updates."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import starmap

from flint import fmpq_mpoly_ctx

from cloop.invariants.records import record
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    collect,
    degree,
    multiply,
    power,
    support,
)

Updates = Mapping[str, tuple[Poly, Poly]]


@record
class System:
    """`while (true) variables = updates(variables)`. Names that start with `_` are reserved."""

    ring: fmpq_mpoly_ctx
    """Its generators are the variables, then the parameters."""
    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    """Constants of the loop and symbolic start values."""
    updates: Updates
    """Numerator and denominator of each variable's next value."""
    start: Mapping[str, Poly]
    """Each variable's value at iteration 0, a polynomial in the parameters."""
    branches: tuple[Updates, ...] = ()
    """What an iteration may do in place of `updates`."""
    inputs: tuple[str, ...] = ()
    """Those of the parameters that take any new value in each iteration."""

    @property
    def paths(self) -> tuple[Updates, ...]:
        return self.updates, *self.branches

    def indices(self, names: Iterable[str]) -> list[int]:
        return [self.ring.variable_to_index(name) for name in names]

    def reads(self, name: str) -> set[str]:
        """The variables and parameters in the variable's updates."""
        polys = (poly for path in self.paths for poly in path[name])
        return {self.ring.name(index) for poly in polys for index in support(poly)}

    def at_start(self, poly: Poly, budget: Budget) -> Poly:
        one = self.ring.constant(1)
        return self.after(poly, {name: (x, one) for name, x in self.start.items()}, budget)[0]

    def after(self, poly: Poly, path: Updates, budget: Budget) -> tuple[Poly, Poly]:
        """Numerator and denominator of a polynomial's value after one iteration."""
        names = [name for i, name in enumerate(self.variables) if degree(poly, i) > 0]
        highest = [degree(poly, index) for index in self.indices(names)]

        @cache
        def factor(at: int, exponent: int) -> Poly:
            top, bottom = path[names[at]]
            scale = power(bottom, highest[at] - exponent, budget)
            return multiply(power(top, exponent, budget), scale, budget)

        def term(exponents: Iterable[int], product: Poly) -> Poly:
            for at, exponent in enumerate(exponents):
                product = multiply(product, factor(at, exponent), budget)
            return product

        terms = starmap(term, collect(poly, self.indices(names)).items())
        return sum(terms, self.ring.constant(0)), term([0] * len(names), self.ring.constant(1))


def reachable(reads: Mapping[str, Collection[str]], among: Sequence[str]) -> dict[str, set[str]]:
    """For each of `among`, itself and all of `among` that its value depends on."""
    reach = {name: {name, *set(among).intersection(reads[name])} for name in among}
    for middle in among:  # Warshall's closure. To import networkx would take longer than to solve.
        for found in reach.values():
            found |= reach[middle] if middle in found else set()
    return reach


def components(reach: Mapping[str, set[str]]) -> list[tuple[str, ...]]:
    """The groups of variables that depend on each other, each after those that it reads.

    Those that depend on the fewest come first. Ties, and each group, are in the order of `reach`.
    """
    groups = (tuple(x for x in reach if x in reach[name] and name in reach[x]) for name in reach)
    return sorted(dict.fromkeys(groups), key=lambda group: len(reach[group[0]]))
