"""Takes files from their bytes to what cloop found in them and the edits that would write it."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Collection, Generator, Iterable, Mapping
from dataclasses import field, replace

from cloop.analysis.links import Links, Shared
from cloop.analysis.progress import OnWork, Place
from cloop.editing.edits import apply
from cloop.editing.plan import Plan, hide_own_annotations, plan_contracts, plan_edits, plan_removal
from cloop.errors import Error
from cloop.frontend.reading.source import ReadError, Source
from cloop.invariants.records import record
from cloop.jobs.workers import run_jobs
from cloop.options import Request
from cloop.project.files import read_bytes
from cloop.project.inputs import Input
from cloop.results import Dialect, FileResult, Note


@record
class Analysis:
    """A file with its result and the edits that would write that.

    `headers` are the analyses, by real path, of the headers that its clauses rest on.
    """

    input: Input
    source: Source
    plan: Plan
    links: Links = field(default_factory=Links)
    headers: Mapping[str, Analysis] = field(default_factory=dict)

    @property
    def path(self) -> str:
        return self.input.path

    @property
    def result(self) -> FileResult:
        return self.plan.result

    @property
    def annotated_text(self) -> str:
        return apply(self.source.text, self.plan.edits)

    def with_result(self, result: FileResult) -> Analysis:
        text, options = self.source.text, self.input.options
        if options.to == "cbmc":
            return replace(
                self,
                plan=plan_contracts(text, result, options.functions, options.std, options.macros),
            )
        return replace(self, plan=plan_edits(text, result, options.functions))


@record
class AnalysisJob:
    """The analysis of one file, as work for another process.

    A file that could not be read goes through as `unread`, to keep its place in the order.
    """

    input: Input
    source: Source
    request: Request = field(default_factory=Request)
    unread: Note | None = None
    shared: Shared = field(default_factory=Shared)

    @property
    def timeout(self) -> float:
        return self.input.options.timeout

    def prepare(self) -> None:
        if not self.unread:
            importlib.import_module("cloop.analysis.files")

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> Analysis:
        if self.unread:
            return self.give_up(self.unread)
        from cloop.analysis.files import analyze_among

        text = hide_own_annotations(self.source.text)
        path, options, request = self.input.path, self.input.options, self.request
        result, links = analyze_among(self.shared, text, path, options, request, abandoned, on_work)
        on_work(None)
        result = _with_warnings(result, {note.code for note in abandoned.values()})
        analysis = Analysis(self.input, self.source, Plan(result), links).with_result(result)
        result = analysis.result  # A loop with no place for clauses has lost them by now.
        wanted = {
            x.function
            for x in result.loops
            if request.line in (None, x.line) and (request.bounds == "all" or not x.clauses)
        }
        if not (request.bounds and wanted) or result.failed:
            return analysis
        from cloop.analysis.bounds import SourceFile, bounds_by_place

        file = SourceFile(path, text, replace(options, functions=tuple(sorted(wanted))))
        found = bounds_by_place(file, abandoned, on_work)
        loops = tuple(replace(x, bound=found.get((x.line, x.column))) for x in result.loops)
        return replace(analysis, plan=replace(analysis.plan, result=replace(result, loops=loops)))

    def give_up(self, why: Note) -> Analysis:
        return Analysis(self.input, self.source, Plan(FileResult(self.input.path, messages=(why,))))


def _with_warnings(result: FileResult, codes: Collection[str]) -> FileResult:
    """The result with its loops' reasons of these codes raised to warnings."""

    def raised(note: Note) -> Note:
        return replace(note, level="warning") if note.code in codes else note

    loops = (replace(loop, skipped=tuple(map(raised, loop.skipped))) for loop in result.loops)
    return replace(result, loops=tuple(loops))


def decode(data: bytes, path: str) -> Source:
    try:
        return Source.decode(data)
    except ReadError as error:
        reason = error.reason
        place = (reason.position.line, reason.position.column) if reason.position else ()
        raise Error(path, reason.code.value, reason.text, *place) from None


def read_source(path: str) -> Source:
    return decode(read_bytes(path), path)


def analyze_one(job: AnalysisJob) -> Analysis:
    with contextlib.closing(run_jobs([job])) as results:
        return next(results)


def plan_removals(
    inputs: Iterable[Input], dialect: Dialect | None = None
) -> Generator[Analysis, None, None]:
    """The edits that take cloop's annotations out, or those of one dialect. Nothing is parsed."""
    for item in inputs:
        job = job_for(item, Request())
        result = FileResult(item.path, messages=(job.unread,) if job.unread else ())
        edits = plan_removal(job.source.text, item.options.functions, dialect)
        analysis = Analysis(item, job.source, Plan(result, edits))
        if analysis.plan.edits or not item.is_implied:
            yield analysis


def job_for(item: Input, request: Request) -> AnalysisJob:
    try:
        return AnalysisJob(item, read_source(item.path), request)
    except Error as error:
        return AnalysisJob(item, Source(""), unread=error.note)
