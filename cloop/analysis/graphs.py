"""The order in which things that depend on each other are taken."""

from __future__ import annotations

from collections.abc import Mapping, Sequence


def components(graph: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """The groups that reach each other, each after all that it reaches (Tarjan).

    networkx has this, but takes longer to import than most files take to analyse.
    """
    groups: list[list[str]] = []
    lowest: dict[str, int] = {}
    stack: list[str] = []
    for root in graph:
        path = [] if root in lowest else [(root, len(stack), iter(graph[root]))]
        while path:
            node, depth, rest = path[-1]
            if node not in lowest:
                lowest[node] = depth
                stack.append(node)
            if (other := next((x for x in rest if x not in lowest), None)) is not None:
                path.append((other, len(stack), iter(graph[other])))
                continue
            path.pop()
            lowest[node] = min([depth, *(lowest[other] for other in graph[node])])
            if lowest[node] == depth:
                groups.append(stack[depth:])
                lowest.update(dict.fromkeys(stack[depth:], len(graph)))
                del stack[depth:]
    return groups
