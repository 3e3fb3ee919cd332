"""Which loops the runs have been round, and what kept them from the others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pycparser import c_ast

from cloop.frontend.running.loops import LoopRun
from cloop.frontend.running.values import Stop

if TYPE_CHECKING:
    from cloop.frontend.running.functions import CompiledFunction


class Coverage:
    """The loops that were `completed`: a run went through the body, and came back to the head."""

    def __init__(self) -> None:
        self.completed: set[c_ast.Node] = set()
        self._entered: set[c_ast.Node] = set()
        self._stops: dict[CompiledFunction, dict[int, str]] = {}

    def note(self, runs: Iterable[LoopRun], stop: Stop | None) -> None:
        for run in runs:
            (self.completed if run.rounds > 1 else self._entered).add(run.loop.site.node)
        if stop and stop.args:
            for function, step in stop.trail:
                self._stops.setdefault(function, {}).setdefault(step, str(stop))

    def obstacle(
        self, function: CompiledFunction, node: c_ast.Node
    ) -> tuple[str, c_ast.Node | None]:
        """Why a loop was not completed, and the statement where the nearest run ended, if any."""
        loop = next((x for x in function.loops if x.site.node is node), None)
        if loop is None:
            return "it is in code that cannot be run", None
        stops, first = self._stops.get(function, {}), loop.head * (node in self._entered)
        if (step := max((x for x in stops if first <= x < loop.end), default=None)) is not None:
            return stops[step], function.statement_at(step)
        if node in self._entered:
            return "each run leaves it in its first round", None
        return "no input that was tried leads to it", None
