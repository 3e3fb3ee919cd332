"""The functions of a program by their linkage, and the order in which to analyse them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True, order=True)
class Linkage:
    """The function that a name stands for. A `static` one has the real path of its `file`."""

    name: str
    file: str = ""


def components(graph: Mapping[Node, Sequence[Node]]) -> list[list[Node]]:
    """The strongly connected components of a graph, each after all that it reaches."""
    try:
        return [[node] for node in TopologicalSorter(graph).static_order()]
    except CycleError:
        import networkx  # It takes longer to import than most files take to analyse.

    groups = networkx.condensation(networkx.DiGraph(dict(graph)))
    members: dict[int, list[Node]] = {}
    for node in graph:
        members.setdefault(groups.graph["mapping"][node], []).append(node)
    number = {group: index for index, group in enumerate(members)}
    order = networkx.lexicographical_topological_sort(groups.reverse(), number.get)
    return [members[group] for group in order]
