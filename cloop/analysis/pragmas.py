"""Holds a loop's `loopbound` pragma against its proved bound, and against runs."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from cloop.frontend.reading.lexing import directive_name, tokens_from
from cloop.frontend.reading.source import Lines
from cloop.frontend.running.counting import longest_run
from cloop.frontend.running.program import Executable
from cloop.invariants.ir.reasons import Position
from cloop.results import LoopBound, Note, Pragma


class Pragmas:
    """The pragmas of a file, whose runs start at `entry` if that is given."""

    def __init__(self, text: str, runs: Executable, entry: str) -> None:
        self._runs, self._entry, lines = runs, entry, Lines(text)
        self._unjudged: dict[Position, None] = {}
        self._limits: dict[Position, tuple[Position, int]] = {}
        tokens = list(tokens_from(text, 0)) if "loopbound" in text else []
        words, last = [token.text for token in tokens], None
        for index, token in enumerate(tokens):
            at, is_directive = lines.position(token.start), directive_name(token.text) == "pragma"
            if is_directive or (index > 1 and words[index - 2 : index] == ["_Pragma", "("]):
                own = token.text.partition("pragma")[2] if is_directive else token.text.strip('"')
                parts = [each.text for each in tokens_from(own, 0)]
                if parts[:1] == ["loopbound"]:
                    self._unjudged[at], number = None, dict(pairwise(parts)).get("max", "")
                    last = (at, int(number)) if number.isdecimal() else None
            elif (
                last
                and token.text != "_Pragma"
                and "_Pragma" not in words[max(0, index - 3) : index]
            ):
                self._limits[at], last = last, None

    def unjudged(self) -> list[Note]:
        """A warning for each pragma that no loop so far has been held against."""
        text = "this pragma is not checked: it needs a decimal `max`, and a loop right after it"
        return [Note("bound-pragma", text, x.line, x.column, "warning") for x in self._unjudged]

    def judged(self, loop: LoopBound) -> LoopBound:
        position = Position(loop.line, loop.column)
        if position not in self._limits:
            return loop
        place, limit = self._limits[position]
        self._unjudged.pop(place, None)
        if loop.max is not None and loop.max <= limit:
            return replace(loop, pragma=Pragma(limit, "proved"))
        run = longest_run(self._runs, loop.function, position, limit, self._entry)
        return replace(
            loop, pragma=Pragma(limit, "broken", run) if run else Pragma(limit, "unknown")
        )
