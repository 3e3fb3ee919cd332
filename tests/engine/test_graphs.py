"""The order of callees, against networkx."""

import random

import networkx as nx

from cloop.invariants.ir.call_graph import components


def test_components_are_those_of_networkx_with_callees_first():
    dice = random.Random(0)
    for _ in range(300):
        names = list("abcdefgh")[: dice.randint(1, 8)]
        graph = {name: [other for other in names if dice.random() < 0.2] for name in names}
        found = components(graph)
        expected = nx.strongly_connected_components(nx.DiGraph(graph))
        assert sorted(map(sorted, found)) == sorted(map(sorted, expected))
        rank = {name: index for index, group in enumerate(found) for name in group}
        assert all(rank[callee] <= rank[name] for name in graph for callee in graph[name])
