"""Reads a file together with the harnesses that CBMC compiles beside it."""

from __future__ import annotations

import os
from dataclasses import replace

from cloop.editing.plan import hide_own_annotations
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.unit import Unit
from cloop.options import Options
from cloop.project.files import read_text, shown_path
from cloop.results import FileResult, Note


class Harnessed:
    """A file's text with its harnesses after it, and the options that find their headers.

    Raises `Error` if a harness cannot be read.
    """

    def __init__(self, text: str, path: str, options: Options) -> None:
        others = (x for x in options.harnesses if os.path.realpath(x) != os.path.realpath(path))
        self._starts: dict[int, str] = {}
        for harness in others if options.to == "cbmc" else ():
            text += "\n\n"
            self._starts[len(Lines(text + " "))] = harness
            text += hide_own_annotations(read_text(harness))
        folders = (os.path.dirname(os.path.abspath(x)) for x in self._starts.values())
        self.text = text
        self.options = replace(
            options,
            include_dirs=(*options.include_dirs, *folders),
            harnesses=tuple(self._starts.values()),
        )

    def clash(self, unit: Unit) -> Note | None:
        """The error for a name that means one thing in the file and another in a harness."""
        name = unit.redefined_from(min(self._starts)) if self._starts else ""
        text = f"the file and its harnesses have two things named `{name}`: rename one"
        return Note("bad-harness", text, level="error") if name else None

    def of_the_file(self, result: FileResult) -> FileResult:
        """The result less the harnesses' loops. A message about one of them names its place."""
        if not self._starts:
            return result
        loops = (loop for loop in result.loops if loop.line < min(self._starts))
        return replace(
            result,
            loops=tuple(replace(x, skipped=tuple(map(self._placed, x.skipped))) for x in loops),
            messages=tuple(map(self._placed, result.messages)),
        )

    def _placed(self, note: Note) -> Note:
        start = max((line for line in self._starts if line <= note.line), default=0)
        if not start:
            return note
        place = f"{shown_path(self._starts[start])}:{note.line - start + 1}:{note.column}"
        return replace(note, text=f"in {place}: {note.text}", line=0, column=0)
