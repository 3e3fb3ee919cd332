"""Analyses several files in the order of their call graph, so that each gains from the others."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from cloop.analysis.links import Export, Links, Shared
from cloop.editing.plan import Plan
from cloop.invariants import limits
from cloop.invariants.ir.call_graph import Linkage, components
from cloop.jobs.annotating import Analysis, AnalysisJob, job_for
from cloop.jobs.caching import CachedJob
from cloop.jobs.workers import run_jobs
from cloop.options import Request
from cloop.project.inputs import Input
from cloop.results import Contract, FileResult

Confirm: TypeAlias = Callable[[Analysis], Analysis]


def _as_it_is(analysis: Analysis) -> Analysis:
    return analysis


def analyze_files(
    inputs: Sequence[Input], request: Request, processes: int = 1, confirm: Confirm = _as_it_is
) -> Generator[Analysis, None, None]:
    """Analyse the inputs, in their order. Others rest only on what `confirm` leaves of a result."""
    request = replace(request, processes=max(1, processes // max(1, len(inputs))))
    if len(inputs) > 1 and any(item.options.writes_contracts or item.is_header for item in inputs):
        jobs = [job_for(item, request) for item in inputs]
        yield from _Project(jobs, processes, confirm).analyses()
        return
    apart: Iterable[AnalysisJob] = (job_for(item, request) for item in inputs)
    if len(inputs) > 1 and any(item.options.to == "acsl" for item in inputs):
        apart = _Project(list(apart), processes, confirm).unordered_jobs()
    with closing(run_jobs(map(CachedJob, apart), processes)) as analyses:
        yield from map(confirm, analyses)


def with_callees(jobs: Sequence[AnalysisJob], processes: int) -> tuple[list[Input], set[str]]:
    """The jobs' inputs, with all that their chosen functions call chosen too, and all defined."""
    graphs = [links.calls for links in _survey(jobs, Shared(), processes)]
    pairs = [(job.input, calls) for job, calls in zip(jobs, graphs, strict=True)]
    reached = [x for item, calls in pairs for x in calls if x.name in item.options.functions]
    for function in reached:
        callees = dict.fromkeys(x for calls in graphs for x in calls.get(function, ()))
        reached += [callee for callee in callees if callee not in reached]
    widened = []
    for item, calls in pairs:
        named = {*calls, *(callee for callees in calls.values() for callee in callees)}
        names = dict.fromkeys([*item.options.functions, *(x.name for x in reached if x in named)])
        widened.append(replace(item, options=replace(item.options, functions=tuple(names))))
    return widened, {function.name for calls in graphs for function in calls}


def _survey(jobs: Iterable[AnalysisJob], shared: Shared, processes: int) -> list[Links]:
    """Each file's part of the call graph."""
    surveys = (replace(job, request=Request(links_only=True), shared=shared) for job in jobs)
    with closing(run_jobs(map(CachedJob, surveys), processes)) as analyses:
        return [analysis.links for analysis in analyses]


class _Project:
    """The files of one run. A file is analysed again whenever a summary that it used has changed.

    In the end each contract is proved under the others, which is all that a verifier asks.
    """

    def __init__(self, jobs: Sequence[AnalysisJob], processes: int, confirm: Confirm) -> None:
        self._jobs = {os.path.realpath(job.input.path): job for job in jobs}
        self._processes, self._confirm = processes, confirm
        self._headers = frozenset(
            path for path, job in self._jobs.items() if job.input.is_header and not job.unread
        )
        self._done: dict[str, tuple[Analysis, Shared]] = {}
        found = _survey(self._jobs.values(), Shared(self._headers), processes)
        self._links = dict(zip(self._jobs, found, strict=True))
        self._homes: defaultdict[Linkage, list[str]] = defaultdict(list)
        meanings: defaultdict[Linkage, set[str]] = defaultdict(set)
        for path, links in self._links.items():
            for function in links.calls:
                self._homes[function].append(path)
            for function, meaning in links.meanings.items():
                meanings[function].add(meaning)
        self._private = {function for function, homes in self._homes.items() if homes[1:]}
        self._private.update(Linkage(name) for x in self._links.values() for name in x.shadowed)
        self._included = {path for links in found for path in links.included}
        self._divergent = frozenset(function for function, x in meanings.items() if len(x) > 1)

    def analyses(self) -> Iterator[Analysis]:
        for wave in self._waves():
            self._run(wave)
        for round_ in count(1):
            if not (unsettled := [x for path in self._jobs for x in self._changes_for(path)]):
                break
            if limits.SUMMARY_ROUNDS.exceeded_by(round_):
                self._private.update(unsettled)
            self._run([path for path in self._jobs if self._changes_for(path)])
        headers = self._annotated_headers()
        for path, job in self._jobs.items():
            analysis = replace(self._with_its_contracts(path), headers=headers)
            if not job.input.is_implied or analysis.plan.edits or analysis.result.contracts:
                yield analysis

    def unordered_jobs(self) -> Iterator[AnalysisJob]:
        """The jobs of a run with no contracts or headers, in which no file waits for another."""
        return (replace(job, shared=self._shared_with(path)) for path, job in self._jobs.items())

    def _imports(self, path: str) -> list[Linkage]:
        """The functions that a file calls and another defines. CBMC guesses nothing of those."""
        calls = self._links[path].calls if self._jobs[path].input.options.to == "acsl" else {}
        called = dict.fromkeys(callee for callees in calls.values() for callee in callees)
        return [callee for callee in called if callee in self._homes and callee not in calls]

    def _waves(self) -> list[list[str]]:
        """Groups of files that can be analysed at once: headers first, then callees' files."""
        graph = {
            path: sorted({home for callee in self._imports(path) for home in self._homes[callee]})
            if job.input.options.writes_contracts
            else []
            for path, job in self._jobs.items()
        }
        levels = dict.fromkeys(self._headers, 0)
        for group in components({x: [] if x in levels else graph[x] for x in graph}):
            below = (levels.get(other, 0) for path in group for other in graph[path])
            levels = dict.fromkeys(group, 1 + max(below, default=0)) | levels
        return [[x for x in graph if levels[x] == level] for level in sorted({*levels.values()})]

    def _analyse(self, jobs: Iterable[AnalysisJob]) -> list[Analysis]:
        with closing(run_jobs(map(CachedJob, jobs), self._processes)) as analyses:
            return list(analyses)

    def _run(self, paths: Sequence[str]) -> None:
        jobs = [replace(self._jobs[path], shared=self._shared_with(path)) for path in paths]
        for path, job, analysis in zip(paths, jobs, self._analyse(jobs), strict=True):
            if job.input.is_implied and analysis.result.failed:
                bare = analysis.with_result(FileResult(analysis.path))
                analysis = replace(bare, plan=Plan(bare.result))
            self._done[path] = analysis, job.shared
        for path in paths if self._confirm is not _as_it_is else ():
            self._confirm_all(path)

    def _confirm_all(self, path: str) -> None:
        """Confirm a file again, for as long as that takes one of its contracts out of a header."""
        (analysis, used), texts = self._done[path], None
        while True:
            headers = self._annotated_headers()
            if texts == (texts := [header.annotated_text for header in headers.values()]):
                return
            analysis = self._confirm(replace(analysis, headers=headers))
            self._done[path] = analysis, used

    def _shared_with(self, path: str) -> Shared:
        own = frozenset(self._links[path].calls)
        exports = {callee: self._export(callee) for callee in self._imports(path)}
        return Shared(
            self._headers,
            exports,
            own & self._private,
            own & self._divergent,
            path in self._included,
        )

    def _contracts(self, path: str) -> tuple[Contract, ...]:
        result = self._done[path][0].result if path in self._done else None
        return result.contracts if result and not result.failed else ()

    def _export(self, function: Linkage) -> Export:
        home = self._homes[function][0]
        found = (x for x in self._contracts(home) if x.function == function.name and x.clauses)
        contract = next(found, None)
        summaries = self._done[home][0].links.summaries if contract else {}
        if contract is None or function in self._private or function.name not in summaries:
            return Export()
        summary, clauses = summaries[function.name]
        header = contract.header or home
        confirmed = summary.keeping([clause in contract.clauses for clause in clauses])
        return Export(confirmed, header if header in self._headers else "")

    def _changes_for(self, path: str) -> list[Linkage]:
        """The functions that are no longer what the file's analysis took them for."""
        used, now = self._done[path][1], self._shared_with(path)
        placed = {contract.function for contract in self._contracts(path) if contract.header}
        changed = [x for x in now.exports if used.exports[x].seen != now.exports[x].seen]
        return changed + [function for function in now.private if function.name in placed]

    def _with_its_contracts(self, path: str) -> Analysis:
        """A file's analysis, less its contracts that go in headers, plus those that go in it."""
        analysis = self._done[path][0]
        if analysis.result.failed:
            return analysis
        own = [contract for contract in analysis.result.contracts if not contract.header]
        own += [
            replace(contract, header="")
            for home in (self._jobs if path in self._headers else ())
            for contract in self._contracts(home)
            if contract.header == path and contract.clauses
            if Linkage(contract.function) not in self._private
        ]
        own.sort(key=lambda contract: contract.line)
        return analysis.with_result(replace(analysis.result, contracts=tuple(own)))

    def _annotated_headers(self) -> dict[str, Analysis]:
        done = (path for path in sorted(self._headers) if path in self._done)
        return {path: replace(self._with_its_contracts(path), headers={}) for path in done}
