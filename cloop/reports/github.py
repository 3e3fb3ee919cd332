"""Findings as GitHub Actions workflow commands, which show on a pull request's lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cloop.errors import format_message
from cloop.invariants import limits
from cloop.project.files import shown_path
from cloop.reports.findings import Finding
from cloop.results import Note

_COMMANDS = {"error": "error", "warning": "warning", "note": "notice"}
_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def commands(findings: Iterable[Finding]) -> Iterator[str]:
    """A command for each finding. Past what Actions shows of a level, one lists the rest."""
    findings = list(findings)
    rests = []
    for level in _COMMANDS:
        same = [finding for finding in findings if finding.note.level == level]
        if len(same) > limits.GITHUB_ANNOTATIONS:
            rests.append(same[limits.GITHUB_ANNOTATIONS - 1 :])
    listed = {id(finding) for rest in rests for finding in rest}
    yield from (_command(x.path, x.note) for x in findings if id(x) not in listed)
    for rest in rests:
        lines = [f"{len(rest)} more:", *(format_message(shown_path(x.path), x.note) for x in rest)]
        yield _command("", Note("more", "\n".join(lines), level=rest[0].note.level))


def _command(path: str, note: Note) -> str:
    properties = {
        "file": path and shown_path(path),
        "line": note.line,
        "col": note.line and note.column,
        "title": f"cloop: {note.code}",
    }
    listed = ",".join(
        f"{name}={str(value).translate(_IN_PROPERTY)}"
        for name, value in properties.items()
        if value
    )
    return f"::{_COMMANDS[note.level]} {listed}::{note.text.translate(_IN_MESSAGE)}"
