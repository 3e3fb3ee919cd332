"""One version of an open file, and its places as the editor counts them."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Iterator
from typing import Any

from lsprotocol import types
from pygls.workspace import TextDocument

from cloop.editing.edits import Edit
from cloop.frontend.reading.lexing import tokens_from
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.reasons import Position
from cloop.project.inputs import Project
from cloop.results import Note
from cloop.server.tasks import File

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


class Buffer:
    """A file's text between two changes, with the `work` under way on it and the `notes` so far.

    Both are kept by their purpose. `stamp` tells this text from any other of the file's.
    """

    def __init__(self, document: TextDocument, project: Project) -> None:
        self.uri, self.version = document.uri, document.version
        self.file = File(document.path, document.source, project)
        self.stamp = f"{self.version}:{hash(self.file.text)}"
        self.work: dict[object, asyncio.Task[Any]] = {}
        self.notes: dict[str, list[Note]] = {}
        # pygls's own lines also end at a form feed, and the protocol's do not.
        self._lines, self._codec = Lines(self.file.text), document.position_codec

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self._lines):
            return len(self.file.text)
        line = [self._lines.line(position.line + 1) + "\n"]
        found = self._codec.position_from_client_units(line, types.Position(0, position.character))
        return self._lines.offset(Position(position.line + 1, found.character + 1))

    def _range(self, start: int, end: int) -> types.Range:
        def position(offset: int) -> types.Position:
            place = self._lines.position(offset)
            before = self.file.text[offset - place.column + 1 : offset]
            return types.Position(place.line - 1, self._codec.client_num_units(before))

        return types.Range(position(start), position(end))

    def diagnostics(self) -> list[types.Diagnostic]:
        distinct = dict.fromkeys(note for notes in self.notes.values() for note in notes)
        return list(map(self._diagnostic, distinct))

    def _diagnostic(self, note: Note) -> types.Diagnostic:
        """A note on the token at its column, or with no column on its whole line."""
        number = min(max(note.line, 1), len(self._lines))
        line, base = self._lines.line(number), self._lines.offset(Position(number, 1))
        start, end = len(line) - len(line.lstrip()), len(line)
        if note.column and (token := next(tokens_from(line, note.column - 1), None)):
            start, end = token.start, token.end
        place = self._range(base + start, base + end)
        return types.Diagnostic(
            place, note.text, _SEVERITIES[note.level], code=note.code, source="cloop"
        )

    def text_edits(self, edits: Iterable[Edit]) -> list[types.TextEdit]:
        return [types.TextEdit(self._range(x.start, x.end), x.text) for x in edits]

    def trimmed(self, edits: Iterable[Edit]) -> Iterator[Edit]:
        """Each edit less the text that it leaves as it is, but with no CRLF cut in two."""
        for edit in edits:
            old, new = self.file.text[edit.start : edit.end], edit.text
            head = len(_common_start(old, new).removesuffix("\r"))
            tail = len(_common_start(old[head:][::-1], new[head:][::-1]).removesuffix("\n"))
            yield Edit(edit.start + head, edit.end - tail, new[head : len(new) - tail])


def _common_start(one: str, other: str) -> str:
    differing = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return one[: next(differing, len(other))]
