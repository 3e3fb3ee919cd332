"""The functions that `import cloop` offers."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cloop.errors import Error
from cloop.options import Options, Request
from cloop.results import FileResult, LoopBound, Note
from cloop.verdicts import Verification

if TYPE_CHECKING:
    from cloop.jobs.annotating import Analysis, AnalysisJob
    from cloop.project.inputs import Input


@dataclass(frozen=True)
class Annotated:
    """A file with cloop's clauses in it. `data` is `text` in the file's own encoding."""

    text: str
    data: bytes
    changed: bool
    result: FileResult


def analyze(
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    text: str | None = None,
    explain: bool = False,
) -> FileResult:
    """What cloop finds in a C file, as `cloop report` lists it.

    `text` stands in for the file's contents. Without `options`, the file's `cloop.toml` applies.
    `explain` fills each loop's `explanation`. Raises `Error` if the file cannot be used.
    """
    request = Request(explain, details=True, bounds="all")
    return _analysis(_job(os.fspath(path), options, text, request)).result


def annotate(
    path: str | os.PathLike[str], options: Options | None = None, *, text: str | None = None
) -> Annotated:
    """The file as `cloop annotate` prints it. Nothing is written. Arguments are as `analyze`'s."""
    analysis = _analysis(_job(os.fspath(path), options, text, Request()))
    new = analysis.annotated_text
    return Annotated(new, analysis.source.encode(new), bool(analysis.plan.edits), analysis.result)


def bounds(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    options: Options | None = None,
    *,
    entry: str = "",
) -> tuple[LoopBound, ...]:
    """The bounds of the loops of some C files, as `cloop bounds` lists them.

    With an `entry`, the files are the whole program. Raises `Error` if one cannot be used.
    """
    from cloop.jobs.annotating import job_for
    from cloop.jobs.bounding import BoundsJob
    from cloop.jobs.workers import run_jobs

    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    sources = [job_for(_input(os.fspath(name), options), Request()) for name in names]
    jobs = BoundsJob.over(sources, entry, judges_pragmas=True)
    files = [file for group in run_jobs(jobs, keeps_imports=True) for file in group]
    for file in files:
        _raise_errors(file.path, file.messages)
    return tuple(loop for file in files for loop in file.loops)


def verify(
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    text: str | None = None,
    rte: bool = False,
    entry: str = "",
    wp_timeout: int = 3,
    jobs: int = 1,
) -> Verification:
    """What WP or CBMC proves of a C file with cloop's clauses, as `cloop verify` says it.

    `options` and `text` are as for `analyze`, and the rest are the flags of those names. Raises
    `Error` if the file or the verifier cannot be used.
    """
    from cloop.jobs.projects import with_callees
    from cloop.jobs.verifying import request_for, verify_file
    from cloop.verifiers.common.running import RunSettings
    from cloop.verifiers.registry import VERIFIERS

    chosen = _input(path := os.fspath(path), options).options
    chosen = replace(chosen, rte=rte or chosen.rte)
    settings = RunSettings(jobs, wp_timeout, entry, chosen.cbmc_flags, chosen.functions)
    runner = VERIFIERS[chosen.to].runner(settings)
    job = _job(path, chosen, text, request_for([chosen]))
    (item,), defined = with_callees([job], 1) if chosen.functions else ([job.input], set())
    found = verify_file(_analysis(replace(job, input=item)), runner)
    _raise_errors(path, () if found.verdicts else found.messages)
    missing = [name for name in chosen.functions if name not in defined]
    if missing and not found.verdicts:
        raise Error(path, "no-such-function", f"there is no function `{missing[0]}` with a body")
    return found


def _input(path: str, options: Options | None) -> Input:
    from cloop.project.inputs import Input, Project
    from cloop.project.settings import ProjectSettings

    return Input(path, options or Project(ProjectSettings()).options(path))


def _raise_errors(path: str, messages: Iterable[Note]) -> None:
    for note in messages:
        if note.level == "error":
            raise Error(path, note.code, note.text, note.line, note.column)


def _job(path: str, options: Options | None, text: str | None, request: Request) -> AnalysisJob:
    from cloop.jobs.annotating import AnalysisJob, decode
    from cloop.project.files import read_bytes

    data = read_bytes(path) if text is None else text.encode(errors="surrogateescape")
    return AnalysisJob(_input(path, options), decode(data, path), request)


def _analysis(job: AnalysisJob) -> Analysis:
    from cloop.jobs.caching import CachedJob
    from cloop.jobs.workers import run_jobs

    job.prepare()  # Here, so that each later call finds the engine loaded.
    (analysis,) = run_jobs([CachedJob(job)], keeps_imports=True)
    _raise_errors(job.input.path, analysis.result.messages)
    return analysis
