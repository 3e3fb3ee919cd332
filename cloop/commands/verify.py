"""`cloop verify`: annotate a copy, run its verifier on it, and say what is proved."""

from __future__ import annotations

from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from functools import partial

from cloop.commands.shared import copy_of, project_of
from cloop.editing.patch import unified_diff
from cloop.editing.plan import with_suggestions
from cloop.errors import Error, usage_error
from cloop.invariants import limits
from cloop.jobs.annotating import Analysis
from cloop.jobs.projects import analyze_files, with_callees
from cloop.options import Request
from cloop.project.files import shown_path
from cloop.project.inputs import Input
from cloop.reports import terminal
from cloop.reports.console import Console, counted
from cloop.verifiers.common.running import Runner, RunSettings
from cloop.verifiers.common.verdicts import Verdict
from cloop.verifiers.registry import VERIFIERS


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    dialects = {item.options.to for item in inputs}
    if "acsl" in dialects and (arguments.entry or arguments.harness or arguments.cbmc_flags):
        raise usage_error("--entry, --harness and --cbmc-flags need --to cbmc")
    is_for_safety = arguments.rte or any(item.options.requires for item in inputs)
    if arguments.diff:
        if "cbmc" in dialects or not is_for_safety:
            raise usage_error("--diff suggests `requires` for Frama-C, so it needs --rte")
        return _print_suggestions(inputs, console)
    settings = _settings(arguments)
    runners = {dialect: VERIFIERS[dialect].runner(settings) for dialect in sorted(dialects)}
    inputs, defined = (
        with_callees(inputs, arguments.jobs) if settings.functions else (inputs, set())
    )
    verdicts: list[Verdict] = []
    failed = total = sum(not item.is_implied for item in inputs)
    # One worker, because the provers take the cores and their time limit is wall time.
    request = Request(diagnose=True, requirements=is_for_safety and "acsl" in dialects)
    request = replace(request, bounds="bare" if "cbmc" in dialects else "")
    with console.progress(analyze_files(inputs, request), total) as each:
        for analysis in (analysis for analysis in each if not analysis.input.is_implied):
            console.messages(analysis.path, analysis.result.messages)
            console.trace(analysis.result)
            if not analysis.result.failed:
                options, count = analysis.input.options, len(verdicts)
                failed -= _verify(analysis, runners[options.to], console, verdicts)
                is_checked = options.to == "acsl" and (arguments.rte or options.requires)
                if is_checked and any(verdict.function for verdict in verdicts[count:]):
                    console.write_lines(
                        [terminal.safety(verdicts[count:], not options.functions, console.paint)]
                    )
    seen = defined | {verdict.function for verdict in verdicts}
    missing = [name for name in settings.functions if name not in seen]
    if missing and inputs and not (console.failed or settings.entry or inputs[0].options.harnesses):
        path = inputs[0].path if total == 1 else "cloop"
        error = Error(path, "no-such-function", f"there is no function `{missing[0]}` with a body")
        console.message(error.path, error.note)
    is_unproved = any(verdict.status in ("open", "vacuous") for verdict in verdicts)
    return console.finish(_summary(verdicts, failed), found_something=is_unproved)


def _print_suggestions(inputs: list[Input], console: Console) -> int:
    """Print as a patch the `requires` that would rule out run-time errors. No prover runs."""
    count = 0
    inputs = [replace(x, options=replace(x.options, requires=True)) for x in inputs]
    with console.progress(analyze_files(inputs, Request(requirements=True)), len(inputs)) as each:
        for analysis in each:
            console.messages(analysis.path, analysis.result.messages)
            source, drafts = analysis.source, analysis.result.suggestions
            old, new = map(source.encode, (source.text, with_suggestions(source.text, drafts)))
            console.write(unified_diff(shown_path(analysis.path), old, new))
            count += len(drafts)
    summary = f"`requires` suggested for {counted(count, 'function')}"
    return console.finish(f"{summary}; --requires writes those of helpers")


def _settings(arguments: Namespace) -> RunSettings:
    return RunSettings(
        processes=arguments.jobs,
        rte=arguments.rte,
        goal_seconds=arguments.wp_timeout,
        entry=arguments.entry or "",
        cbmc_flags=arguments.cbmc_flags,
        functions=tuple(arguments.function or ()),
    )


@limits.room_for_analysis()
def _verify(analysis: Analysis, runner: Runner, console: Console, verdicts: list[Verdict]) -> bool:
    """Print each verdict as it comes, and add it to `verdicts`. Return False after an error."""
    errors: list[Error] = []
    count = len(verdicts)
    on_work = partial(console.proving, analysis.path, also_in_logs=True)
    try:
        copy = replace(copy_of(analysis), writers=analysis.links.writers)
        with closing(runner.verdicts(copy, on_work)) as outcomes:
            for outcome in outcomes:
                if isinstance(outcome, Error):
                    errors.append(outcome)
                else:
                    verdicts.append(outcome)
                    console.write_lines(terminal.verdict(outcome, console.paint))
    except Error as error:
        if error.note.code == "unwritable":
            raise
        errors.append(error)
    for failure in dict.fromkeys((error.path, error.note) for error in errors):
        console.message(*failure)
    if len(verdicts) == count and not errors:
        advice = "" if analysis.input.options.functions else runner.advice
        parts = analysis.path, "nothing to prove", advice
        console.write_lines([console.paint(": ".join(filter(None, parts)))])
    return not errors


def _summary(verdicts: list[Verdict], failed_files: int) -> str:
    statuses = [verdict.status for verdict in verdicts if verdict.function]
    unproved = sum(verdict.unproved for verdict in verdicts)
    summary = f"{statuses.count('proved')} of {counted(len(statuses), 'function')} proved"
    summary += f"; {statuses.count('vacuous')} vacuous" if "vacuous" in statuses else ""
    summary += f"; {counted(unproved, 'goal')} open" if unproved else ""
    return summary + (f"; {counted(failed_files, 'file')} failed" if failed_files else "")
