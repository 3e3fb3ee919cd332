"""Holds a loop's `loopbound` pragma against its proved bound, and against runs."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from cloop.frontend.reading.lexing import directive_name, tokens_from
from cloop.frontend.reading.source import Lines
from cloop.frontend.running.counting import longest_run
from cloop.frontend.running.program import Executable
from cloop.invariants.ir.reasons import Position
from cloop.results import LoopBound, Pragma


class Pragmas:
    """The pragmas of a file, whose runs start at `entry` if that is given."""

    def __init__(self, text: str, runs: Executable, entry: str) -> None:
        self._runs, self._entry, lines = runs, entry, Lines(text)
        self._limits: dict[Position, int] = {}
        tokens = list(tokens_from(text, 0)) if "loopbound" in text else []
        words = [token.text for token in tokens]
        limit = None
        for index, token in enumerate(tokens):
            if directive_name(token.text) == "pragma":
                limit = _maximum(token.text.partition("pragma")[2]) or limit
            elif index > 1 and words[index - 2 : index] == ["_Pragma", "("]:
                limit = _maximum(token.text.strip('"')) or limit
            elif token.text != "_Pragma" and "_Pragma" not in words[max(0, index - 3) : index]:
                if limit:
                    self._limits[lines.position(token.start)] = limit[0]
                limit = None

    def judged(self, loop: LoopBound) -> LoopBound:
        position = Position(loop.line, loop.column)
        limit = self._limits.get(position)
        if limit is None:
            return loop
        if loop.max is not None and loop.max <= limit:
            return replace(loop, pragma=Pragma(limit, "proved"))
        run = longest_run(self._runs, loop.function, position, limit, self._entry)
        return replace(
            loop, pragma=Pragma(limit, "broken", run) if run else Pragma(limit, "unknown")
        )


def _maximum(pragma: str) -> tuple[int] | None:
    """The number after `max` in `loopbound min 1 max 8`."""
    words = [token.text for token in tokens_from(pragma, 0)]
    number = dict(pairwise(words)).get("max", "")
    return (int(number),) if words[:1] == ["loopbound"] and number.isdecimal() else None
