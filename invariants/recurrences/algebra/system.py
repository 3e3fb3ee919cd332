"""The input: a single-path loop as simultaneous rational updates."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import networkx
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
    graph = _graph({name: set(among).intersection(reads[name]) for name in among})
    return {name: {name, *networkx.descendants(graph, name)} for name in among}


def components(reach: Mapping[str, set[str]]) -> list[tuple[str, ...]]:
    """The groups of variables that depend on each other, each after those that it reads.

    Those that depend on the fewest come first. Ties, and each group, are in the order of `reach`.
    """
    place = {name: index for index, name in enumerate(reach)}
    found = networkx.strongly_connected_components(_graph(reach))
    groups = (tuple(sorted(group, key=place.__getitem__)) for group in found)
    return sorted(groups, key=lambda group: (len(reach[group[0]]), place[group[0]]))


def _graph(successors: Mapping[str, set[str]]) -> networkx.DiGraph[str]:
    graph: networkx.DiGraph[str] = networkx.DiGraph()
    graph.add_nodes_from(successors)
    graph.add_edges_from((name, other) for name in successors for other in successors[name])
    return graph
