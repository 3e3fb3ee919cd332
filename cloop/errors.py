"""The one exception that cloop raises on purpose."""

from __future__ import annotations

from cloop.results import Note


def file_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def format_message(path: str, note: Note) -> str:
    """`file:line:column: level: text [code]`, without the parts that the note does not have."""
    numbers = [str(number) for number in (note.line, note.column) if note.line and number]
    place = ":".join([file_name(path), *numbers])
    return f"{place}: {note.level}: {note.text} [{note.code}]"


class Error(Exception):
    """An input that cloop cannot use, or an output that it cannot write.

    `path` is the file at fault, or `cloop` if there is none.
    """

    def __init__(self, path: str, code: str, text: str, line: int = 0, column: int = 0) -> None:
        super().__init__(path, code, text, line, column)
        self.path = path
        self.note = Note(code, text, line, column, "error")

    def __str__(self) -> str:
        return format_message(self.path, self.note)


def usage_error(text: str) -> Error:
    return Error("cloop", "usage", text)
