"""`cloop review`: say what a change did to each loop's invariants."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from collections.abc import Sequence

from cloop.commands.shared import project_of
from cloop.jobs.reviewing import ReviewJob
from cloop.jobs.workers import run_jobs
from cloop.project.revisions import affected_files
from cloop.reports import data, findings, github, markdown, sarif, terminal
from cloop.reports.console import Console, counted
from cloop.results import FileChanges, Note


def run(arguments: Namespace, console: Console) -> int:
    files = []
    with tempfile.TemporaryDirectory(prefix="cloop-") as scratch:
        pairs = affected_files(
            arguments.revision, arguments.paths, project_of(arguments), scratch, console.message
        )
        with console.progress(run_jobs(map(ReviewJob, pairs), arguments.jobs), len(pairs)) as each:
            for changes in each:
                console.messages(changes.path, changes.messages)
                files.append(changes)
    loops = [loop for changes in files for loop in changes.loops]
    losses = sum(loop.lost_something for loop in loops)
    summary = f"{counted(len(loops), 'loop')} changed in {counted(len(files), 'file')} compared"
    if failed := sum(changes.failed for changes in files):
        summary += f"; {counted(failed, 'file')} failed"
    summary += f"; {losses} lost something" if losses else "" if failed else "; no loss found"
    compared = {name for changes in files for name in changes.functions}
    for name in (name for name in arguments.function or () if name not in compared):
        text = f"no changed file has a loop in a function named `{name}`"
        console.message("cloop", Note("no-such-function", text, level="warning"))
    _print(files, summary, arguments, console)
    return console.finish(summary, found_something=losses > 0)


def _print(
    files: Sequence[FileChanges], summary: str, arguments: Namespace, console: Console
) -> None:
    found = [finding for changes in files for finding in findings.of_review(changes)]
    match arguments.format:
        case "json":
            console.write(data.dump(data.review(arguments.revision, files)))
        case "sarif":
            console.write(data.dump(sarif.log(found, successful=not console.failed)))
        case "github":
            console.write_lines(github.commands(found))
        case "markdown":
            console.write_lines(markdown.review(files, summary))
        case _:
            for changes in files:
                console.write_lines(terminal.review(changes, console.paint))
