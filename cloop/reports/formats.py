"""Writes a command's findings in the formats that are meant for programs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cloop.reports import data, github, sarif
from cloop.reports.console import Console
from cloop.reports.findings import Finding


def write_for_programs(
    console: Console, form: str, found: Sequence[Finding], document: Callable[[], data.Json]
) -> None:
    """Write the JSON `document`, or the findings as SARIF or for GitHub, if that is the format."""
    match form:
        case "json":
            console.write(data.dump(document()))
        case "sarif":
            # Code scanning closes the alert of a bug that is gone, and would open one for a note.
            alerts = [finding for finding in found if finding.note.code != "bug-fixed"]
            console.write(data.dump(sarif.log(alerts, successful=not console.failed)))
        case "github":
            console.write_lines(github.commands(found))
