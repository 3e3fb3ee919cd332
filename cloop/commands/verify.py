"""`cloop verify`: annotate a copy, run WP or CBMC on it, and say what is proved."""

from __future__ import annotations

from argparse import Namespace
from contextlib import closing
from functools import partial

from cloop.commands.shared import project_of
from cloop.errors import Error, usage_error
from cloop.jobs.annotating import Analysis
from cloop.jobs.projects import analyze_files
from cloop.options import Request
from cloop.reports.console import Console, counted
from cloop.verifiers.cbmc import tools
from cloop.verifiers.wp.copy import Copy
from cloop.verifiers.wp.framac import FramaC, no_such_function
from cloop.verifiers.wp.verdicts import Verdict, describe, judge


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    dialects = {item.options.to for item in inputs}
    if "acsl" in dialects and (arguments.entry or arguments.harness or arguments.cbmc_flags):
        raise usage_error("--entry, --harness and --cbmc-flags need --to cbmc")
    if "cbmc" in dialects:
        tools.require()
    framac = None
    if dialects != {"cbmc"}:
        framac = FramaC.find(arguments.rte, arguments.wp_timeout, arguments.jobs)
    verdicts: list[Verdict] = []
    failures: list[int] = []  # For each run of CBMC.
    checked = 0
    # One worker, because the provers take the cores and their time limit is wall time.
    needs = Request(diagnose=framac is not None, requirements=arguments.rte and framac is not None)
    analyses = analyze_files(inputs, needs)
    total = sum(not item.is_implied for item in inputs)
    with console.progress(analyses, total) as each:
        for analysis in (analysis for analysis in each if not analysis.input.is_implied):
            console.messages(analysis.path, analysis.result.messages)
            console.trace(analysis.result)
            if analysis.result.failed:
                continue
            if framac and analysis.input.options.to == "acsl":
                checked += _verify(analysis, framac, console, verdicts)
                continue
            from cloop.commands import cbmc

            had_failed, console.failed = console.failed, False
            failures += cbmc.verdicts(analysis, arguments, console)
            checked += not console.failed
            console.failed |= had_failed
    functions = [verdict for verdict in verdicts if verdict.function]
    seen = {verdict.function for verdict in functions}
    missing = [name for name in arguments.function or () if name not in seen]
    if missing and dialects == {"acsl"} and not console.failed:
        error = no_such_function(inputs[0].path if total == 1 else "cloop", missing[0])
        console.message(error.path, error.note)
    proved = sum(verdict.status == "proved" for verdict in functions) + failures.count(0)
    left = sum(goal.is_open for verdict in verdicts for goal in verdict.goals) + sum(failures)
    summary = f"{proved} of {counted(len(functions) + len(failures), 'function')} proved"
    summary += f"; {counted(left, 'goal')} open" if left else ""
    summary += f"; {counted(total - checked, 'file')} failed" if checked < total else ""
    return console.finish(summary, found_something=left > 0)


def _verify(analysis: Analysis, framac: FramaC, console: Console, verdicts: list[Verdict]) -> bool:
    """Prints each verdict once it is certain, and adds it to `verdicts`. False after an error."""
    item, copy = analysis.input, Copy(analysis)
    shown: set[str] = set()
    errors: list[Error] = []
    on_work = partial(console.proving, analysis.path, also_in_logs=True)
    try:
        with closing(framac.proofs(item, copy, item.options.functions, on_work)) as proofs:
            for proof in proofs:
                new = [verdict for verdict in judge(proof) if verdict.function not in shown]
                shown.update(verdict.function for verdict in new)
                verdicts += new
                console.write_lines(describe(analysis, copy, proof, console.paint, new))
                errors = list(proof.errors)
    except Error as error:
        if error.note.code == "unwritable":
            raise
        errors.append(error)
    for failure in errors:
        console.message(failure.path, failure.note)
    return not errors
