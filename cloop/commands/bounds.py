"""`cloop bounds`: say how often each loop's body can start."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

from cloop.commands.shared import project_of
from cloop.errors import Error
from cloop.jobs.annotating import AnalysisJob, job_for
from cloop.jobs.bounding import BoundsJob
from cloop.jobs.workers import run_jobs
from cloop.options import Request
from cloop.reports import bounds, data
from cloop.reports.console import Console, counted
from cloop.reports.formats import write_for_programs
from cloop.results import FileBounds, Note


def run(arguments: Namespace, console: Console) -> int:
    if arguments.format == "unwindset":
        arguments.to = "cbmc"
    sources = [job_for(item, Request()) for item in project_of(arguments).inputs(arguments.paths)]
    jobs = BoundsJob.over(sources, arguments.entry or "", judges_pragmas=arguments.check)
    files: list[FileBounds] = []
    with console.progress(run_jobs(jobs, arguments.jobs), len(jobs)) as each:
        for file in (file for group in each for file in group):
            files.append(file)
            console.messages(file.path, file.messages)
            if arguments.format == "text":
                shown = (x for x in file.loops if x.fails_check or x.pragma or not arguments.check)
                console.write_lines(
                    console.paint(line) for loop in shown for line in bounds.lines(loop)
                )
    loops = [loop for file in files for loop in file.loops]
    bounded = sum(loop.bound is not None for loop in loops)
    summary = f"{bounded} of {counted(len(loops), 'loop')} bounded in {counted(len(files), 'file')}"
    if failed := sum(file.failed for file in files):
        summary += f"; {counted(failed, 'file')} failed"
    found = bounds.findings(files, {x.input.path: x.source for x in sources}, arguments.check)
    write_for_programs(console, arguments.format, found, lambda: data.bounds(files))
    match arguments.format:
        case "markdown":
            console.write_lines(bounds.table(loops, summary))
        case "unwindset":
            console.write_lines([",".join(_unwindset(files, sources, console))])
    fails = arguments.check and any(loop.fails_check for loop in loops)
    return console.finish(summary, found_something=fails)


def _unwindset(
    files: Sequence[FileBounds], sources: Sequence[AnalysisJob], console: Console
) -> list[str]:
    """The parts of CBMC's flag. Each loop that has none gets a warning."""
    from cloop.verifiers.cbmc import unwinding

    by_path, limits = {x.input.path: x for x in sources}, dict[str, int]()
    for file in (x for x in files if x.loops and not x.failed):
        source = by_path[file.path]
        for loop in (x for x in file.loops if not unwinding.is_usable(x)):
            why = (
                loop.reason.text if loop.reason else f"no number small enough bounds `{loop.bound}`"
            )
            text = f"this loop is left out: {why}"
            console.message(file.path, Note("no-bound", text, loop.line, loop.column, "warning"))
        try:
            own = unwinding.of_file(file, source.input.options, source.source.text)
        except Error as error:
            console.message(error.path, error.note)
            continue
        limits |= {name: max(limit, limits.get(name, 0)) for name, limit in own.items()}
    return [f"{name}:{limit}" for name, limit in limits.items()]
