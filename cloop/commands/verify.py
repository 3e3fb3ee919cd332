"""`cloop verify`: annotate a copy, run its verifier on it, and say what is proved."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cloop.commands.shared import project_of
from cloop.editing.patch import unified_diff
from cloop.editing.plan import with_suggestions
from cloop.errors import Error, usage_error
from cloop.jobs.annotating import Analysis, job_for
from cloop.jobs.projects import analyze_files, with_callees
from cloop.jobs.verifying import request_for, verify_file
from cloop.options import Request
from cloop.project.files import shown_path
from cloop.project.inputs import Input
from cloop.reports import data, findings, terminal
from cloop.reports.console import VERBOSE, Console, counted
from cloop.reports.formats import write_for_programs
from cloop.verdicts import Verdict, Verification
from cloop.verifiers.common.running import Runner, RunSettings
from cloop.verifiers.registry import VERIFIERS


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    _check_usage(arguments, inputs)
    if arguments.diff:
        return _print_suggestions(inputs, console)
    functions, defined = tuple(arguments.function or ()), set[str]()
    entry, flags = arguments.entry or "", arguments.cbmc_flags
    settings = RunSettings(arguments.jobs, arguments.wp_timeout, entry, flags, functions)
    dialects = sorted({item.options.to for item in inputs})
    runners = {dialect: VERIFIERS[dialect].runner(settings) for dialect in dialects}
    if functions:
        inputs, defined = with_callees([job_for(x, Request()) for x in inputs], arguments.jobs)
    files: list[Verification] = []
    found: list[findings.Finding] = []
    total = sum(not item.is_implied for item in inputs)
    # One worker, because the provers take the cores and their time limit is wall time.
    analyses = analyze_files(inputs, request_for([item.options for item in inputs]))
    with console.progress(analyses, total) as each:
        for analysis in (analysis for analysis in each if not analysis.input.is_implied):
            runner = runners[analysis.input.options.to]
            files.append(_verify(analysis, runner, console, arguments.format == "text"))
            found += findings.of_verification(files[-1], analysis.source)
    defined.update(verdict.function for file in files for verdict in file.verdicts)
    missing = [name for name in functions if name not in defined]
    if missing and inputs and not (console.failed or entry or inputs[0].options.harnesses):
        path = inputs[0].path if total == 1 else "cloop"
        error = Error(path, "no-such-function", f"there is no function `{missing[0]}` with a body")
        console.message(error.path, error.note)
    write_for_programs(console, arguments.format, found, lambda: data.verify(files))
    return console.finish(_summary(files), found_something=any(x.has_unproved for x in files))


def _check_usage(arguments: Namespace, inputs: Sequence[Input]) -> None:
    dialects = {item.options.to for item in inputs}
    if "acsl" in dialects and (arguments.entry or arguments.harness or arguments.cbmc_flags):
        raise usage_error("--entry, --harness and --cbmc-flags need --to cbmc")
    if dialects == {"cbmc"} and arguments.wp_flags:
        raise usage_error("--wp-flags is for Frama-C; CBMC takes --cbmc-flags")
    is_for_safety = arguments.rte or any(item.options.checks_safety for item in inputs)
    if arguments.diff and ("cbmc" in dialects or not is_for_safety):
        raise usage_error("--diff suggests `requires` for Frama-C, so it needs --rte")
    if arguments.diff and arguments.format != "text":
        raise usage_error("--diff prints a patch, so it takes no --format")


def _print_suggestions(inputs: list[Input], console: Console) -> int:
    """Print as a patch the `requires` that would rule out run-time errors. No prover runs."""
    count, has_flag = 0, all(item.options.requires for item in inputs)
    inputs = [replace(x, options=replace(x.options, requires=True)) for x in inputs]
    with console.progress(analyze_files(inputs, Request(requirements=True)), len(inputs)) as each:
        for analysis in each:
            console.messages(analysis.path, analysis.result.messages)
            source, drafts = analysis.source, analysis.result.suggestions
            old, new = map(source.encode, (source.text, with_suggestions(source.text, drafts)))
            console.write(unified_diff(shown_path(analysis.path), old, new))
            count += len(drafts)
    summary = f"`requires` suggested for {counted(count, 'function')}"
    return console.finish(summary + "; --requires writes those of helpers" * (not has_flag))


def _verify(analysis: Analysis, runner: Runner, console: Console, is_text: bool) -> Verification:
    """Verify one file. As text, each verdict is printed as it comes."""
    options, paint = analysis.input.options, console.paint

    def show(outcome: Verdict | Error) -> None:
        if isinstance(outcome, Error):
            console.message(outcome.path, outcome.note)
        elif is_text:
            console.write_lines(terminal.verdict(outcome, paint, console.verbosity == VERBOSE))

    console.messages(analysis.path, analysis.result.messages)
    console.trace(analysis.result)
    on_work = partial(console.proving, analysis.path, also_in_logs=True)
    file = verify_file(analysis, runner, on_work, show)
    if is_text and not (file.verdicts or file.failed):
        parts = analysis.path, "nothing to prove", "" if options.functions else runner.advice
        console.write_lines([paint(": ".join(filter(None, parts)))])
    elif is_text and options.checks_safety and any(x.function for x in file.verdicts):
        console.write_lines([terminal.safety(file.verdicts, not options.functions, paint)])
    return file


def _summary(files: Sequence[Verification]) -> str:
    verdicts = [verdict for file in files for verdict in file.verdicts]
    statuses = [verdict.status for verdict in verdicts if verdict.function]
    unproved, failed = sum(x.unproved for x in verdicts), sum(file.failed for file in files)
    cached = sum(verdict.is_cached for verdict in verdicts)
    summary = f"{statuses.count('proved')} of {counted(len(statuses), 'function')} proved"
    summary += f"; {statuses.count('vacuous')} vacuous" if "vacuous" in statuses else ""
    summary += f"; {counted(unproved, 'goal')} open" if unproved else ""
    summary += f"; {counted(cached, 'verdict')} from the cache" if cached else ""
    return summary + (f"; {counted(failed, 'file')} failed" if failed else "")
