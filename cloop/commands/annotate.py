"""`cloop annotate`: write, check or remove cloop's annotations."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from functools import partial

from cloop.commands.shared import Tally, project_of
from cloop.errors import Error, usage_error
from cloop.frontend.reading.source import Lines
from cloop.jobs.annotating import Analysis, plan_removals
from cloop.jobs.projects import Confirm, analyze_files
from cloop.options import Request
from cloop.project.files import STANDARD_STREAM, read_bytes, shown_path, write_bytes
from cloop.project.inputs import Input
from cloop.reports.console import VERBOSE, Console, counted
from cloop.results import Note
from cloop.verifiers.common.running import RunSettings


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths, with_headers=arguments.remove)
    _check_usage(arguments, inputs)
    if arguments.remove:
        analyses = plan_removals(inputs, arguments.to)
    else:
        request = Request(is_brief=console.verbosity < VERBOSE)
        analyses = analyze_files(
            inputs, request, arguments.jobs, *_confirmation(arguments, console)
        )
    tally, changed = Tally(), 0
    with console.progress(analyses, len(inputs)) as each:
        for analysis in each:
            tally.add(analysis.result)
            console.messages(analysis.path, analysis.result.messages)
            if not analysis.result.failed:
                console.reasons(analysis.result)
                changed += _deliver(analysis, arguments, console)
    if arguments.remove:
        summary = f"{changed} of {counted(tally.files, 'file')} had annotations{tally.failures}"
    else:
        tally.warn_of_missing(arguments.function, console)
        summary = str(tally)
    if arguments.in_place or arguments.check or arguments.diff:
        verb = "changed" if arguments.in_place else "would change"
        summary += f"; {counted(changed, 'file')} {verb}"
    return console.finish(summary, found_something=arguments.check and changed > 0)


def _check_usage(arguments: Namespace, inputs: Sequence[Input]) -> None:
    if arguments.output is not None and len(inputs) != 1:
        raise usage_error(f"-o takes one input file, not {len(inputs)}; -i changes many in place")
    if arguments.in_place and any(item.path == STANDARD_STREAM for item in inputs):
        raise usage_error("-i cannot change standard input")
    if arguments.verified and any(item.options.to == "cbmc" for item in inputs):
        raise usage_error("--verified runs WP; for CBMC, use `cloop verify --to cbmc`")
    if arguments.rte and not (arguments.verified or all(x.options.minimal for x in inputs)):
        raise usage_error("--rte needs --verified or --minimal")
    if arguments.wp_flags and not arguments.verified:
        raise usage_error("--wp-flags needs --verified")


def _confirmation(arguments: Namespace, console: Console) -> list[Confirm]:
    """The step that `--verified` adds after each file's analysis, or none."""
    if not arguments.verified:
        return []
    from cloop.jobs.verifying import copy_of
    from cloop.verifiers.wp.filtering import keep_proved
    from cloop.verifiers.wp.runner import Runner

    runner = Runner(RunSettings(arguments.jobs, arguments.wp_timeout))

    def confirm(analysis: Analysis) -> Analysis:
        on_work = partial(console.proving, analysis.path)
        return analysis.with_result(keep_proved(copy_of(analysis), runner, on_work))

    return [confirm]


def _deliver(analysis: Analysis, arguments: Namespace, console: Console) -> bool:
    """Send one file where the flags say. Returns whether it changed, or would."""
    source = analysis.source
    old, new = source.encode(source.text), source.encode(analysis.annotated_text)
    if arguments.in_place:
        return old != new and _replace(analysis.path, old, new, console)
    if arguments.check:
        _report_differences(analysis, console)
    elif arguments.diff:
        from cloop.editing.patch import unified_diff

        console.write(unified_diff(shown_path(analysis.path), old, new))
    elif arguments.output in (None, STANDARD_STREAM):
        console.write(new)
    else:
        write_bytes(arguments.output, new)
    return old != new


def _replace(path: str, old: bytes, new: bytes, console: Console) -> bool:
    try:
        if read_bytes(path) != old:
            raise Error(path, "changed-meanwhile", "it changed while cloop ran, so is left alone")
        write_bytes(path, new)
    except Error as error:
        console.message(error.path, error.note)
        return False
    return True


def _report_differences(analysis: Analysis, console: Console) -> None:
    lines = Lines(analysis.source.text)
    for edit in analysis.plan.edits:
        place = edit.loop or lines.position(edit.start)
        is_new = not analysis.source.text[edit.start : edit.end].strip()
        text = "would add an annotation" if is_new else "would change an annotation"
        console.message(
            analysis.path, Note("out-of-date", text, place.line, place.column, "warning")
        )
