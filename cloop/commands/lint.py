"""`cloop lint`: show the bugs of loops, each with a run."""

from __future__ import annotations

from argparse import Namespace

from cloop.commands.shared import project_of
from cloop.jobs.linting import LintJob
from cloop.jobs.workers import run_jobs
from cloop.reports import data, findings, github, markdown, sarif, terminal
from cloop.reports.console import Console, counted


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    files = []
    found: list[findings.Finding] = []
    with console.progress(run_jobs(map(LintJob.of, inputs), arguments.jobs), len(inputs)) as each:
        for file, source in each:
            files.append(file)
            console.messages(file.path, file.messages)
            found += findings.of_bugs(file.path, file.bugs, source)
            found += (findings.Finding(file.path, note, source=source) for note in file.messages)
            if arguments.format == "text":
                console.write_lines(terminal.bugs(file.path, file.bugs, console.paint))
    bugs = sum(len(file.bugs) for file in files)
    summary = f"{counted(bugs, 'bug') if bugs else 'no bug'} found in {counted(len(files), 'file')}"
    if failed := sum(file.failed for file in files):
        summary += f"; {counted(failed, 'file')} failed"
    match arguments.format:
        case "json":
            console.write(data.dump(data.lint(files)))
        case "sarif":
            console.write(data.dump(sarif.log(found, successful=not console.failed)))
        case "github":
            console.write_lines(github.commands(found))
        case "markdown":
            console.write_lines(markdown.lint(files, summary))
    return console.finish(summary, found_something=bugs > 0)
