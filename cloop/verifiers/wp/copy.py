"""The annotated copy that Frama-C reads, and the way back from its lines to the original's."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate

from cloop.editing.blocks import marked, spaces_for
from cloop.editing.document import Document
from cloop.editing.edits import Edit, apply
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.reasons import Position
from cloop.jobs.annotating import Analysis
from cloop.results import Clause, LoopResult
from cloop.verifiers.wp.code import SourceOutline
from cloop.verifiers.wp.goals import WpGoal

NAME = "cloop-copy.c"

_TITLES = {"invariant": "Invariant", "assigns": "Loop assigns", "variant": "Loop variant"}


def _plain(text: str) -> bytes:
    return re.sub(r"\r\n?", "\n", text).encode(errors="surrogateescape")


class Copy:
    def __init__(self, analysis: Analysis) -> None:
        self._original = Lines(analysis.source.text)
        self._original_text = analysis.source.text
        self._edits = analysis.plan.edits
        self._growth = [0, *accumulate(len(e.text) - (e.end - e.start) for e in self._edits)]
        self._starts = [
            e.start + grown for e, grown in zip(self._edits, self._growth, strict=False)
        ]
        self._document = Document(analysis.annotated_text)
        self.headers = {path: _plain(text) for path, text in analysis.headers.items()}

    @property
    def data(self) -> bytes:
        """In UTF-8 with LF and no `#line`, so that Frama-C counts lines as cloop does."""
        text = self._document.text
        blanks = [
            Edit(directive.start, directive.end, spaces_for(text[directive.start : directive.end]))
            for directive in self._document.scan.directives
            if directive.name == "line" or directive.name.isdecimal()
        ]
        return _plain(apply(text, blanks))

    @cached_property
    def code(self) -> SourceOutline:
        return SourceOutline(self.data.decode(errors="replace"))

    def original_line(self, line: int) -> int:
        """A line that cloop added counts as the line of its loop."""
        lines = self._document.lines
        line = min(line, len(lines))
        indent = len(lines.line(line)) - len(lines.line(line).lstrip())
        offset = lines.offset(Position(line, indent + 1))
        done = bisect_right(self._starts, offset)
        if not done or offset >= self._starts[done - 1] + len(self._edits[done - 1].text):
            return self._original.position(offset - self._growth[done]).line
        edit = self._edits[done - 1]
        theirs = self._original_text.find(lines.line(line).strip(" \t*/@"), edit.start, edit.end)
        if theirs < 0 and edit.loop:
            return edit.loop.line
        return self._original.position(max(theirs, edit.start)).line

    def goals_of(self, loop: LoopResult, clause: Clause, goals: list[WpGoal]) -> list[WpGoal]:
        """The goals that stand for one of cloop's clauses."""
        offset = self._original.offset(Position(loop.line, loop.column))
        offset += self._growth[bisect_right(self._edits, offset, key=lambda edit: edit.end)]
        # Frama-C puts a variant at its loop, and other clauses where they are written.
        offsets = [offset] if clause.kind == "variant" else []
        for annotation in self._document.annotations_before(offset):
            body = annotation.start + len("/*@")
            offsets += [
                body + own.start for own in annotation.own if own.text == marked(clause.text)
            ]
        lines = {self._document.lines.position(offset).line for offset in offsets}
        return [
            goal
            for goal in goals
            if goal.file == NAME and goal.line in lines
            if goal.title.startswith(_TITLES[clause.kind])
        ]
