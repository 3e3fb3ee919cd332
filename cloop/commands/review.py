"""`cloop review`: say what a change did to the loops."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from collections.abc import Sequence

from cloop.analysis.reviews import Review, without_moved_bugs
from cloop.commands.shared import project_of
from cloop.frontend.reading.source import Source
from cloop.jobs.reviewing import ReviewJob
from cloop.jobs.workers import run_jobs
from cloop.project.revisions import affected_files
from cloop.reports import data, findings, markdown, terminal
from cloop.reports.console import VERBOSE, Console, counted
from cloop.reports.formats import write_for_programs
from cloop.results import Note


def run(arguments: Namespace, console: Console) -> int:
    files, sources = [], []
    project = project_of(arguments)
    with tempfile.TemporaryDirectory(prefix="cloop-") as scratch:
        pairs = affected_files(
            arguments.revision, arguments.paths, project, scratch, console.message
        )
        with console.progress(run_jobs(map(ReviewJob, pairs), arguments.jobs), len(pairs)) as each:
            for review, source in each:
                console.messages(review.path, review.messages)
                files.append(review)
                sources.append(source)
    files = without_moved_bugs(files)
    compared = {name for review in files for name in review.functions}
    for name in (name for name in arguments.function or () if name not in compared):
        text = f"no changed file has a loop in a function named `{name}`"
        console.message("cloop", Note("no-such-function", text, level="warning"))
    summary = _summary(files)
    _print(files, sources, summary, arguments, console)
    is_worse = any(file.bugs or any(x.lost_something for x in file.loops) for file in files)
    return console.finish(summary, found_something=is_worse)


def _summary(files: Sequence[Review]) -> str:
    loops = [loop for file in files for loop in file.loops + file.edited]
    failed, losses = sum(file.failed for file in files), sum(x.lost_something for x in loops)
    bugs, fixed = sum(len(file.bugs) for file in files), sum(len(file.fixed) for file in files)
    parts = [
        f"{counted(len(loops), 'loop')} changed in {counted(len(files), 'file')} compared",
        failed and f"{counted(failed, 'file')} failed",
        bugs and counted(bugs, "new finding"),
        fixed and f"{fixed} fixed",
        losses and f"{losses} lost something",
        not (failed or bugs or losses) and "no loss found",
    ]
    return "; ".join(part for part in parts if isinstance(part, str))


def _print(
    files: Sequence[Review],
    sources: Sequence[Source],
    summary: str,
    arguments: Namespace,
    console: Console,
) -> None:
    is_verbose = console.verbosity == VERBOSE
    both = list(zip(files, sources, strict=True))
    found = [x for file, source in both for x in findings.of_bugs(file.path, file.bugs, source)]
    found += (x for file, source in both for x in findings.of_changes(file, source, is_verbose))
    write_for_programs(
        console, arguments.format, found, lambda: data.review(arguments.revision, files)
    )
    match arguments.format:
        case "markdown":
            console.write_lines(markdown.review(files, summary, is_verbose))
        case "text":
            console.write_lines(terminal.review(files, console.paint, is_verbose))
