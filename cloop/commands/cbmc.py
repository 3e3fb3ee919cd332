"""`cloop verify` and `cloop report`, for CBMC."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from cloop.editing.plan import Plan, hide_own_annotations
from cloop.errors import usage_error
from cloop.frontend.reading.reader import read_unit
from cloop.jobs.annotating import Analysis, read_source
from cloop.options import settings_of
from cloop.project.files import shown_path
from cloop.reports.console import Console, counted
from cloop.reports.data import Json
from cloop.results import Note
from cloop.verifiers.cbmc import contracts_file
from cloop.verifiers.cbmc.proofs import ENTRIES, ProofPlanner, Property, properties
from cloop.verifiers.cbmc.tools import COPY, Refusal
from cloop.verifiers.wp.copy import Copy


def verdicts(analysis: Analysis, arguments: Namespace, console: Console) -> Iterator[int]:
    """Prints the verdict of each run, and gives how many goals it leaves open."""
    item, copy, paint = analysis.input, Copy(analysis), console.paint
    settings, others = replace(settings_of(item.options), functions=()), arguments.harness or []
    texts = [(analysis.annotated_text, item.path), *((read_source(x).text, x) for x in others)]
    planner = ProofPlanner(*(read_unit(text, path, settings) for text, path in texts))
    if arguments.entry and not planner.defines(arguments.entry):
        text = f"there is no function `{arguments.entry}` to start from"
        console.message(item.path, Note("no-such-function", text, level="error"))
        return
    try:
        flags = shlex.split(arguments.cbmc_flags)
    except ValueError as error:
        raise usage_error(f"--cbmc-flags: {error}") from None
    runs = planner.runs(arguments.entry, item.options.functions)
    if not runs:
        usual = " or ".join(f"`{name}`" for name in ENTRIES)
        advice = f"it has no contract and no {usual}; give --entry or --harness"
        console.write_lines([paint(f"{item.path}: nothing to prove: {advice}")])
    for run in runs:
        console.proving(item.path, run.function, 0)
        try:
            found = properties(run, item, copy.data, others, flags)
        except Refusal as refusal:
            _refused(refusal, item.path, copy, console)
            continue
        failed = sorted((x for x in found if not x.holds), key=lambda x: (x.file != COPY, x.line))
        verdict = f"{paint('proved', 'green')} ({counted(len(found), 'goal')})"
        if failed:
            verdict = f"{paint('open', 'red')} ({len(failed)} of {counted(len(found), 'goal')})"
        details = dict.fromkeys(f"  {paint(_shown(each, item.path, copy))}" for each in failed)
        console.write_lines(
            [f"{paint(f'{item.path}: {run.function}:', 'bold')} {verdict}", *details]
        )
        yield len(failed)


def _shown(failure: Property, path: str, copy: Copy) -> str:
    if failure.file == COPY:
        return f"{path}:{copy.original_line(failure.line)}: {failure.text}"
    place = f"{shown_path(failure.file)}:{failure.line}" if failure.file.startswith("/") else path
    return f"{place}: {failure.text}"


def _refused(refusal: Refusal, path: str, copy: Copy, console: Console) -> None:
    line = copy.original_line(refusal.line) if refusal.file == COPY else refusal.line
    path = path if refusal.file in ("", COPY) else shown_path(refusal.file)
    console.message(path, Note("cbmc-failed", str(refusal), line, level="error"))


def loop_contracts(analysis: Analysis, console: Console) -> Iterator[Json]:
    """The file's part of what `--loop-contracts-file` takes."""
    result, text = analysis.result, analysis.source.text
    if result.failed or not any(loop.clauses for loop in result.loops):
        return
    bare = replace(analysis.source, text=hide_own_annotations(text))
    copy = Copy(replace(analysis, source=bare, plan=Plan(result)))
    try:
        for entry in contracts_file.entries(analysis.input, text, copy.data, result):
            if isinstance(entry, Note):
                console.message(analysis.path, entry)
            else:
                yield entry
    except Refusal as refusal:
        _refused(refusal, analysis.path, copy, console)
