"""Analyses several files, and with `--contracts` lets each gain from the others' headers."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from cloop.analysis.graphs import components
from cloop.editing.plan import Plan
from cloop.invariants import limits
from cloop.jobs.annotating import Analysis, AnalysisJob, job_for
from cloop.jobs.caching import CachedJob
from cloop.jobs.workers import run_jobs
from cloop.options import Request, Shared
from cloop.project.inputs import Input
from cloop.results import FileResult

Confirm: TypeAlias = Callable[[Analysis], Analysis]
_DEFINED = re.compile(r"^[^\s#/*][^;{}=]*?(\w+)\)?\s*\([^;{}]*\)\s*\{", re.MULTILINE)


def _as_it_is(analysis: Analysis) -> Analysis:
    return analysis


def analyze_files(
    inputs: Sequence[Input], request: Request, processes: int = 1, confirm: Confirm = _as_it_is
) -> Generator[Analysis, None, None]:
    """In the order of `inputs`. Other files rest only on what `confirm` leaves of a result."""
    request = replace(request, processes=max(1, processes // max(1, len(inputs))))
    if len(inputs) > 1 and any(item.options.contracts for item in inputs):
        jobs = [job_for(item, request) for item in inputs]
        yield from _Project(jobs, processes, confirm).analyses()
        return
    with closing(
        run_jobs((CachedJob(job_for(item, request)) for item in inputs), processes)
    ) as analyses:
        yield from map(confirm, analyses)


class _Project:
    """A file is analysed again whenever a contract that it awaits has changed.

    In the end each contract is proved under the others, which is all that a verifier asks.
    """

    def __init__(self, jobs: Sequence[AnalysisJob], processes: int, confirm: Confirm) -> None:
        self._jobs = {os.path.realpath(job.input.path): job for job in jobs}
        self._processes, self._confirm = processes, confirm
        headers = (path for path, job in self._jobs.items() if job.input.is_header)
        self._shared = Shared(frozenset(path for path in headers if not self._jobs[path].unread))
        self._done: dict[str, tuple[Analysis, Shared]] = {}
        self._homes = {
            name: path
            for path, job in self._jobs.items()
            for name in _DEFINED.findall(job.source.text)
        }
        self._share(self._shared)

    def analyses(self) -> Iterator[Analysis]:
        for wave in self._waves():
            self._run(wave)
        for round_ in count(1):
            if not (stale := [path for path in self._jobs if self._changes_for(path)]):
                break
            if limits.SUMMARY_ROUNDS.exceeded_by(round_):
                unsettled = self._shared.private.union(*map(self._changes_for, stale))
                self._share(replace(self._shared, private=unsettled))
            self._run([path for path in self._jobs if self._changes_for(path)])
        headers = self._header_texts()
        for path, job in self._jobs.items():
            analysis = replace(self._with_its_contracts(path), headers=headers)
            if not job.input.is_implied or analysis.plan.edits or analysis.result.contracts:
                yield analysis

    def _waves(self) -> list[list[str]]:
        """Callees' files first, as far as the bare text tells. That only saves work."""
        texts = {path: job.source.text for path, job in self._jobs.items()}
        homes = self._homes
        graph = {
            path: sorted({homes[word] for word in re.findall(r"\w+", text) if word in homes})
            for path, text in texts.items()
            if path not in self._shared.headers
        }
        levels = dict.fromkeys(self._shared.headers, 0)
        for group in components({path: graph.get(path, []) for path in texts}):
            below = (levels.get(other, 0) for path in group for other in graph.get(path, ()))
            levels = dict.fromkeys(group, 1 + max(below, default=0)) | levels
        return [[x for x in texts if levels[x] == level] for level in sorted({*levels.values()})]

    def _run(self, paths: Sequence[str]) -> None:
        jobs = (CachedJob(replace(self._jobs[path], shared=self._shared)) for path in paths)
        with closing(run_jobs(jobs, self._processes)) as analyses:
            found = list(zip(paths, analyses, strict=True))
        self._done |= {path: (analysis, self._shared) for path, analysis in found}
        for path, analysis in found:
            if self._jobs[path].input.is_implied and analysis.result.failed:
                bare = analysis.with_result(FileResult(analysis.path))
                self._done[path] = replace(bare, plan=Plan(bare.result)), self._shared
            elif self._confirm is not _as_it_is:
                self._confirm_all(path)
        self._share(self._shared)

    def _confirm_all(self, path: str) -> None:
        """Again, for as long as that takes one of the file's contracts out of a header."""
        self._share(self._shared)
        (analysis, used), headers = self._done[path], None
        while headers != (headers := self._header_texts()):
            analysis = self._confirm(replace(analysis, headers=headers))
            self._done[path] = analysis, used
            self._share(self._shared)

    def _share(self, shared: Shared) -> None:
        defined = Counter(
            name for analysis, _ in self._done.values() for name in analysis.links.code
        )
        private = shared.private | {name for name, times in defined.items() if times > 1}
        contracts = {
            contract.function: (
                replace(contract, header=header),
                analysis.links.code[contract.function],
            )
            for path, (analysis, _) in self._done.items()
            for contract in (() if analysis.result.failed else analysis.result.contracts)
            if (header := contract.header or path) in shared.headers
            if contract.clauses and contract.function not in private
        }
        idle = {
            contract.function
            for analysis, _ in self._done.values()
            for contract in analysis.result.contracts
            if "assigns \\nothing;" in contract.clauses and contract.function not in private
        }
        foreseen = (name for name, path in self._homes.items() if path not in self._done)
        hidden = sorted({*defined, *foreseen} - idle - contracts.keys())
        self._shared = Shared(shared.headers, contracts, private, tuple(hidden))

    def _changes_for(self, path: str) -> set[str]:
        """The functions whose contracts are no longer what the file's analysis took them for."""
        (analysis, used), now = self._done[path], self._shared
        awaited = (x for x in analysis.links.awaited if used.of(x) != now.of(x))
        placed = (contract.function for contract in analysis.result.contracts if contract.header)
        return {*awaited, *now.private.intersection(placed)}

    def _with_its_contracts(self, path: str) -> Analysis:
        """A contract is reported with the file that it is written in."""
        analysis = self._done[path][0]
        if analysis.result.failed:
            return analysis
        own = [contract for contract in analysis.result.contracts if not contract.header]
        own += [
            replace(contract, header="")
            for name, (contract, _) in self._shared.contracts.items()
            if contract.header == path and name not in analysis.links.code
        ]
        own.sort(key=lambda contract: contract.line)
        return analysis.with_result(replace(analysis.result, contracts=tuple(own)))

    def _header_texts(self) -> dict[str, str]:
        done = (path for path in sorted(self._shared.headers) if path in self._done)
        return {path: self._with_its_contracts(path).annotated_text for path in done}
