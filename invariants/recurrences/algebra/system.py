"""The input: a single-path loop as simultaneous rational updates."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq_mpoly, fmpq_mpoly_ctx


@dataclass(frozen=True)
class System:
    """`while (true) variables = updates(variables)`. Names that start with `_` are reserved."""

    ring: fmpq_mpoly_ctx
    """Its generators are the variables, then the parameters."""
    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    """Constants of the loop and symbolic start values."""
    updates: Mapping[str, tuple[fmpq_mpoly, fmpq_mpoly]]
    """Numerator and denominator of each variable's next value."""
    start: Mapping[str, fmpq_mpoly]
    """Each variable's value at iteration 0, a polynomial in the parameters."""


def reachable(reads: Mapping[str, Collection[str]], among: Sequence[str]) -> dict[str, set[str]]:
    """For each of `among`, itself and all of `among` that its value depends on."""
    inside = set(among)
    reach = {}
    for name in among:
        seen, pending = {name}, [name]
        while pending:
            fresh = inside.intersection(reads[pending.pop()]) - seen
            seen |= fresh
            pending.extend(fresh)
        reach[name] = seen
    return reach


def components(reach: Mapping[str, set[str]]) -> list[tuple[str, ...]]:
    """The groups of variables that depend on each other, each after those that it reads."""
    groups: dict[frozenset[str], list[str]] = {}
    for name, reached in reach.items():
        groups.setdefault(frozenset(reached), []).append(name)
    return [tuple(groups[reached]) for reached in sorted(groups, key=len)]
