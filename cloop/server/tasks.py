"""The server's answers as plain data. Each function runs in a process of its own."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cloop import api
from cloop.editing.edits import Edit
from cloop.editing.plan import plan_removal, plan_suggestions
from cloop.errors import Error, format_message
from cloop.frontend.reading.source import Source
from cloop.invariants import limits
from cloop.jobs.annotating import Analysis, AnalysisJob, decode
from cloop.jobs.caching import CachedJob
from cloop.jobs.linting import LintJob
from cloop.jobs.workers import run_jobs
from cloop.options import Options, Request
from cloop.project.inputs import Input, Project
from cloop.reports import explanation, findings
from cloop.reports.console import printable
from cloop.reports.wording import reason, verdict_detail
from cloop.results import Note
from cloop.server.cursor import Layout, Loop

ANNOTATE, APPLY, VERIFY = "cloop.annotate", "cloop.apply", "cloop.verify"
_HOVER_SECTIONS = ("closed forms", "notation", "runs", "assumes", "skipped")


@dataclass(frozen=True)
class File:
    """A file as the editor has it. `project` has read no settings yet, so it finds today's."""

    path: str
    text: str
    project: Project

    @cached_property
    def options(self) -> Options:
        return self.project.options(self.path)

    @cached_property
    def source(self) -> Source:
        """The text, with a space for a byte order mark. Raises `Error` if it is no C source."""
        decode(self.text.encode(errors="replace"), self.path)
        return Source(" " + self.text[1:] if self.text.startswith("\ufeff") else self.text)

    def analysis(self, request: Request, *functions: str) -> Analysis:
        item = Input(self.path, replace(self.options, functions=functions))
        (analysis,) = run_jobs([CachedJob(AnalysisJob(item, self.source, request))])
        return analysis

    def own(self, path: str, note: Note) -> Note:
        """A note for this file. One on another file has its place in its text."""
        is_here = path == "cloop" or os.path.realpath(path) == os.path.realpath(self.path)
        return note if is_here else Note(note.code, format_message(path, note), level=note.level)


@dataclass(frozen=True)
class Action:
    """A code action: `edits` to apply, or else another `command` with its `arguments`."""

    title: str
    edits: Sequence[Edit] = ()
    command: str = APPLY
    arguments: tuple[str | bool, ...] = ()
    kind: str = "refactor.rewrite"


def lint(file: File) -> list[Note]:
    ((found, source),) = run_jobs([LintJob(Input(file.path, file.options), file.source)])
    notes = [each.note for each in findings.of_bugs(file.path, found.bugs, source)]
    return notes + [note for note in found.messages if note.level != "note"]


def verify(file: File, function: str, rte: bool) -> tuple[str, list[Note]]:
    """The verdicts on a function and on the callees that it rests on, and what is left open."""
    options = replace(file.options, functions=(function,))
    result = api.verify(file.path, options, text=file.source.text, rte=rte)
    result = replace(result, messages=tuple(x for x in result.messages if x.level != "note"))
    notes = [file.own(x.path, x.note) for x in findings.of_verification(result, file.source)]
    said = [f"{x.function or 'lemmas'}: {x.status} ({verdict_detail(x)})" for x in result.verdicts]
    said += [note.text for note in result.messages if note.level == "error"]
    return "; ".join(said) or f"{function}: nothing to prove", notes


def annotate(file: File) -> Sequence[Edit]:
    analysis = file.analysis(Request(is_brief=True))
    for note in analysis.result.messages:
        if note.level == "error":
            raise Error(file.path, note.code, note.text, note.line, note.column)
    return analysis.plan.edits


@limits.room_for_analysis()
def actions(file: File, cursor: int) -> list[Action]:
    """What can be done at an offset. Only a loop or a function's head waits for an analysis."""
    text, options = file.source.text, file.options
    layout = Layout(text)
    loop = layout.loop_at(cursor)
    function, is_on_head = layout.function_at(cursor, file.path, options)
    removals = plan_removal(text)
    starts = ((x, x.end - len(text[x.start : x.end].lstrip())) for x in removals)
    of_loop = [edit for edit, start in starts if loop and layout.loop_around(start) == loop]
    found: list[Action] = []
    if function and (loop or is_on_head):
        request = Request(is_brief=True, requirements=is_on_head and options.to == "acsl")
        found += _writing(file.analysis(request, function), function, loop, bool(of_loop))
    if of_loop:
        found.append(Action("Remove this loop's clauses", of_loop))
    if layout.loops or removals or options.writes_contracts:
        verb = "Update" if removals else "Insert"
        found.append(Action(f"{verb} this file's clauses", command=ANNOTATE))
    if removals:
        found.append(Action("Remove this file's clauses", removals))
    if function:
        title = f"Verify `{function}`"
        found.append(Action(title, (), VERIFY, (function, False), ""))
        if options.to == "acsl" and not options.checks_safety:
            found.append(Action(f"{title} with run-time errors", (), VERIFY, (function, True), ""))
    return found


def _writing(
    analysis: Analysis, function: str, loop: Loop | None, has_clauses: bool
) -> Iterator[Action]:
    """The actions that write what an analysis of one function found."""
    text, edits = analysis.source.text, analysis.plan.edits
    place = loop and (loop.keyword.line, loop.keyword.column)
    own = [x for x in edits if x.loop and (x.loop.line, x.loop.column) == place]
    # Without a definition or a contract that they use, a loop's clauses cannot stand.
    own = own if all(edit.loop for edit in edits) else []
    if own:
        yield Action(f"{'Update' if has_clauses else 'Insert'} this loop's clauses", own)
    if len(edits) > len(own):
        yield Action(f"Write all clauses of `{function}`", edits)
    for draft in analysis.result.suggestions:
        if draft.function == function and (fix := plan_suggestions(text, [draft])):
            yield Action(f"Add `{' '.join(draft.clauses)}`", fix, kind="quickfix")


@limits.room_for_analysis()
def hover(file: File, cursor: int) -> list[tuple[str, list[str]]]:
    """Blocks of lines, each with its language, on the loop whose head or clauses are at an offset.

    No line starts with the file's own text, so none can end a Markdown fence.
    """
    layout = Layout(file.source.text)
    loop = layout.loop_at(cursor)
    if loop is None or cursor < loop.start or layout.line(cursor) > loop.keyword.line:
        return []
    line, column = loop.keyword.line, loop.keyword.column
    function, _ = layout.function_at(cursor, file.path, file.options)
    request = Request(explain=True, line=line, diagnose=True, bounds="all")
    result = file.analysis(request, *filter(None, [function])).result
    found = next((x for x in result.loops if (x.line, x.column) == (line, column)), None)
    sections = [x for x in explanation.sections(found) if x[0] in _HOVER_SECTIONS] if found else []
    sections.append(("error", [reason(x) for x in result.messages if x.level == "error"]))
    rows = [
        f"{'' if index else label:14}{printable(row)}"
        for label, section in sections
        for index, row in enumerate(section)
    ]
    clauses = [printable(clause.text) for clause in found.clauses] if found else []
    return [block for block in (("c", clauses), ("text", rows)) if block[1]]
