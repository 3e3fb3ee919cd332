"""Finds the loop and the function that a cursor is in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import chain, pairwise

from cloop.frontend.reading.lexing import Scan, SourceToken, tokens_from
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.reasons import Position
from cloop.options import Options, settings_of

_DEPTHS = {"(": 1, "{": 1, "<%": 1, ")": -1, "}": -1, "%>": -1}


@dataclass(frozen=True)
class Loop:
    """A loop at `text[start:end]`, with its annotations."""

    start: int
    end: int
    keyword: Position


class Layout:
    """Where a text's loops and functions are. The loops are found in spite of syntax errors."""

    def __init__(self, text: str) -> None:
        self._text, self._scan, self.lines = text, Scan(text), Lines(text)
        self._tails = {keyword.start for keyword in self._scan.keywords if keyword.closes_do}
        self.loops = [
            Loop(self._with_annotations(x.start), self._end(x.start), self.lines.position(x.start))
            for x in self._scan.keywords
            if not (x.in_directive or x.closes_do or x.runs_once)
        ]

    def line(self, offset: int) -> int:
        return self.lines.position(offset).line

    def loop_around(self, offset: int) -> Loop | None:
        return next((x for x in reversed(self.loops) if x.start <= offset <= x.end), None)

    def loop_at(self, cursor: int) -> Loop | None:
        """The innermost loop around the cursor, unless the first on its line is yet to start."""
        first = next((x for x in self.loops if self.line(x.start) == self.line(cursor)), None)
        return first if first and cursor < first.start else self.loop_around(cursor)

    def function_at(self, cursor: int, path: str, options: Options) -> tuple[str, bool]:
        """The function's name or "", and whether the cursor is on its contract or its head."""
        # A macro may rename a function, so the file is preprocessed. No function is chosen.
        unit = read_unit(self._text, path, settings_of(replace(options, functions=("",))))
        found, end = ("", False), 0
        for name in unit.defined:
            place = unit.start_of(name)
            start = end if self.line(end) == place.line else self.lines.offset(place)
            if self.line(cursor) < self.line(self._with_annotations(start)):
                break
            braces = (x.start for x in tokens_from(self._text, start) if x.text in ("{", "<%"))
            end = self._end(body := next(braces, start))
            if self.line(cursor) <= self.line(end):
                found = name, self.line(cursor) <= self.line(body)
            if cursor < end:
                break
        return found

    def _with_annotations(self, offset: int) -> int:
        return min([offset, *(each.start for each in self._scan.annotations_before(offset))])

    def _end(self, start: int) -> int:
        """The offset after the statement at `start`."""
        depth, tokens = 0, chain(tokens_from(self._text, start), [SourceToken("", 0, 0)])
        for token, following in pairwise(tokens):
            depth += _DEPTHS.get(token.text, 0)
            goes_on = following.text == "else" or following.start in self._tails
            if depth <= 0 and token.text in (";", "}", "%>") and not goes_on:
                return token.end
        return len(self._text)
