"""The annotated copy that a verifier reads, and the way back from its lines to the original's."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from itertools import accumulate

from cloop.editing.blocks import spaces_for
from cloop.editing.document import Document
from cloop.editing.edits import Edit, apply
from cloop.editing.plan import Plan
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record
from cloop.options import Options
from cloop.project.files import shown_path
from cloop.results import FileResult

NAME = "cloop-copy.c"


@record
class AnnotatedCopy:
    """The `original` text of the file at `path`, with the edits of `plan`.

    `headers` are the annotated copies, by real path, to read in place of those files. `writers`
    are the callees that another file of the run defines, and that may write memory.
    """

    path: str
    options: Options
    original: str
    plan: Plan
    headers: Mapping[str, AnnotatedCopy] = field(default_factory=dict)
    writers: tuple[str, ...] = ()

    @property
    def result(self) -> FileResult:
        return self.plan.result

    @cached_property
    def document(self) -> Document:
        return Document(apply(self.original, self.plan.edits))

    @cached_property
    def text(self) -> str:
        """The text with no `#line`, so that a verifier counts its lines as cloop does."""
        text = self.document.text
        blanks = [
            Edit(directive.start, directive.end, spaces_for(text[directive.start : directive.end]))
            for directive in self.document.scan.directives
            if directive.name == "line" or directive.name.isdecimal()
        ]
        return apply(text, blanks)

    def place(self, file: str, line: int) -> tuple[str, int]:
        """The user's path and line for a place that a verifier names."""
        if file == NAME:
            return self.path, line and self.original_line(line)
        return (
            (shown_path(file) if file.startswith("/") else file, line) if file else (self.path, 0)
        )

    def offset_of(self, original: Position) -> int:
        """Where a place of the original is in the copy."""
        offset = self._original_lines.offset(original)
        return offset + self._growth[bisect_right(self.plan.edits, offset, key=lambda x: x.end)]

    def original_column(self, place: Position) -> int:
        """The column in the original of a token of the user's that is at a place in the copy."""
        offset = self.document.lines.offset(place)
        return self._original_position(offset, bisect_right(self._starts, offset)).column

    def original_line(self, line: int) -> int:
        """A line that cloop added counts as the line of its loop."""
        lines, edits = self.document.lines, self.plan.edits
        line = min(line, len(lines))
        indent = len(lines.line(line)) - len(lines.line(line).lstrip())
        offset = lines.offset(Position(line, indent + 1))
        done = bisect_right(self._starts, offset)
        if not done or offset >= self._starts[done - 1] + len(edits[done - 1].text):
            return self._original_position(offset, done).line
        edit = edits[done - 1]
        theirs = self.original.find(lines.line(line).strip(" \t*/@"), edit.start, edit.end)
        if theirs < 0 and edit.loop:
            return edit.loop.line
        return self._original_lines.position(max(theirs, edit.start)).line

    def _original_position(self, offset: int, edits_before: int) -> Position:
        return self._original_lines.position(offset - self._growth[edits_before])

    @cached_property
    def _starts(self) -> list[int]:
        """Where each edit's text starts in the copy."""
        return [x.start + grown for x, grown in zip(self.plan.edits, self._growth, strict=False)]

    @cached_property
    def _original_lines(self) -> Lines:
        return Lines(self.original)

    @cached_property
    def _growth(self) -> list[int]:
        """How much longer the text is after none of the edits, after the first, and so on."""
        return [0, *accumulate(len(x.text) - (x.end - x.start) for x in self.plan.edits)]


def encoded(text: str) -> bytes:
    """A text as verifiers read it: in UTF-8, with LF."""
    return re.sub(r"\r\n?", "\n", text).encode(errors="surrogateescape")
