"""`cloop lint`: show the bugs of loops, each with a run."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from cloop.bugs import FileBugs
from cloop.commands.shared import project_of
from cloop.jobs.linting import LintJob
from cloop.jobs.workers import run_jobs
from cloop.reports import data, findings, markdown, terminal
from cloop.reports.console import Console, counted
from cloop.reports.formats import write_for_programs


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    files = []
    found: list[findings.Finding] = []
    with console.progress(run_jobs(map(LintJob.of, inputs), arguments.jobs), len(inputs)) as each:
        for file, source in each:
            files.append(file)
            console.messages(file.path, file.messages)
            reasons = (replace(x.reason, level="note") for x in file.loops if x.reason)
            console.messages(file.path, tuple(reasons))
            found += findings.of_bugs(file.path, file.bugs, source)
            found += (findings.Finding(file.path, note, source=source) for note in file.messages)
            if arguments.format == "text":
                console.write_lines(terminal.bugs(file.path, file.bugs, console.paint))
    bugs = sum(len(file.bugs) for file in files)
    summary = _summary(files)
    write_for_programs(console, arguments.format, found, lambda: data.lint(files))
    if arguments.format == "markdown":
        console.write_lines(markdown.lint(files, summary))
    return console.finish(summary, found_something=bugs > 0)


def _summary(files: Sequence[FileBugs]) -> str:
    """What was found, and how much was looked at. A file that failed is not called clean."""
    bugs, read = sum(len(file.bugs) for file in files), [x for x in files if not x.failed]
    loops, failed = [loop for file in read for loop in file.loops], len(files) - len(read)
    found = f"{counted(bugs, 'bug') if bugs else 'no bug'} found in {counted(len(read), 'file')}"
    ran = f"{sum(x.reason is None for x in loops)} of {counted(len(loops), 'loop')} ran"
    parts = (
        (read or not failed) and found,
        loops and ran,
        failed and f"{counted(failed, 'file')} failed",
    )
    return "; ".join(part for part in parts if isinstance(part, str))
