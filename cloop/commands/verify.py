"""`cloop verify`: annotate a copy, run WP on it, and say what is proved."""

from __future__ import annotations

from argparse import Namespace

from cloop.commands.shared import project_of
from cloop.errors import Error
from cloop.jobs.annotating import analyze_files
from cloop.options import Request
from cloop.reports.console import Console, counted
from cloop.wp.copy import Copy
from cloop.wp.framac import FramaC
from cloop.wp.verdicts import Verdict, describe, judge


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    framac = FramaC.find(arguments.rte, arguments.wp_timeout, arguments.jobs)
    verdicts: list[Verdict] = []
    checked = 0
    # One worker, because the provers take the cores and their time limit is wall time.
    with console.progress(analyze_files(inputs, Request()), len(inputs)) as each:
        for analysis in each:
            console.messages(analysis.path, analysis.result.messages)
            if analysis.result.failed:
                continue
            copy = Copy(analysis)
            try:
                proof = framac.prove(analysis.input, copy, analysis.input.options.functions)
            except Error as error:
                console.message(error.path, error.note)
                continue
            checked += 1
            verdicts += judge(proof)
            console.write_lines(describe(analysis, copy, proof, console.paint))
    functions = [verdict for verdict in verdicts if verdict.function]
    proved = sum(verdict.status == "proved" for verdict in functions)
    left = sum(goal.is_open for verdict in verdicts for goal in verdict.goals)
    summary = f"{proved} of {counted(len(functions), 'function')} proved"
    summary += f"; {counted(left, 'goal')} open" if left else ""
    summary += f"; {counted(len(inputs) - checked, 'file')} failed" if console.failed else ""
    return console.finish(summary, found_something=left > 0)
