"""Findings as GitHub Actions workflow commands, which show on a pull request's lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cloop.project.files import shown_path
from cloop.reports.findings import Finding

_COMMANDS = {"error": "error", "warning": "warning", "note": "notice"}
_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def commands(findings: Iterable[Finding]) -> Iterator[str]:
    for finding in findings:
        note = finding.note
        properties = {
            "file": shown_path(finding.path),
            "line": note.line,
            "col": note.line and note.column,
            "title": f"cloop: {note.code}",
        }
        listed = ",".join(
            f"{name}={str(value).translate(_IN_PROPERTY)}"
            for name, value in properties.items()
            if value
        )
        yield f"::{_COMMANDS[note.level]} {listed}::{note.text.translate(_IN_MESSAGE)}"
