"""Answers for an unchanged file from the cache, without loading the engine."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from cloop import cache
from cloop.analysis.progress import OnWork, Place
from cloop.editing.plan import Plan
from cloop.errors import Error
from cloop.frontend.reading.compiler import Compiler
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.marking import plain_text
from cloop.frontend.reading.source import ReadError
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.records import record
from cloop.jobs.annotating import Analysis, AnalysisJob
from cloop.options import settings_of
from cloop.project.files import read_bytes
from cloop.project.inputs import Input
from cloop.results import Note

_HEADER = re.compile(r'^# \d+ "([^<].*)" 1$', re.MULTILINE)
_TRANSIENT = (Code.INTERNAL_ERROR, Code.SOLVER_TIMEOUT, Code.COMPILER_FAILED)


@record
class CachedJob:
    """An analysis that is skipped if the cache has its result."""

    job: AnalysisJob

    @property
    def path(self) -> str:
        return self.job.input.path

    @property
    def timeout(self) -> float:
        return self.job.timeout

    def prepare(self) -> None:
        if self._stored is None:
            self.job.prepare()

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> Analysis:
        if self._stored is not None:
            result, links = self._stored
            return Analysis(self.job.input, self.job.source, Plan(result), links).with_result(
                result
            )
        analysis = self.job.run(abandoned, on_work)
        result = analysis.result
        notes = (*result.messages, *(note for loop in result.loops for note in loop.skipped))
        is_lasting = not abandoned and not any(note.code in _TRANSIENT for note in notes)
        if self._key and is_lasting and not result.failed:
            cache.store(self._key, (result, analysis.links))
        return analysis

    def give_up(self, why: Note) -> Analysis:
        return self.job.give_up(why)

    @cached_property
    def _stored(self) -> Any:
        return cache.load(self._key) if self._key else None

    @cached_property
    def _key(self) -> str | None:
        job = self.job
        if job.unread or job.shared.headers:
            return None
        exports = [(callee, export.seen) for callee, export in job.shared.exports.items()]
        shared = exports, sorted(job.shared.private)
        request = replace(job.request, processes=1)
        return key_of_file(job.input, job.source.text, request, shared)


def key_of_file(item: Input, text: str, *more: object) -> str | None:
    """The key of what is found in a file's text, or None if that is not to be cached."""
    if not item.options.cache or item.options.trace or item.options.harnesses:
        return None
    try:
        seen = _all_that_is_read(item, text)
    except (Error, ReadError, ValueError):
        return None
    return cache.key_of(item.path, item.options, *more, seen) if seen else None


def _all_that_is_read(item: Input, text: str) -> list[object]:
    """The file, its flags and every header that the preprocessor finds for it today."""
    compiler = Compiler(item.path, settings_of(item.options))
    # No worker's timer is running yet.
    seconds = min(item.options.timeout, limits.PREPROCESSOR_SECONDS)
    seen: list[object] = [text, compiler.flags, compiler.unusable]
    for flags in ((), ("-D__FRAMAC__",), ("-DCBMC",)):
        if not flags or any(flags[0][2:] in part for part in seen if isinstance(part, str)):
            mode = "-E", "-dD", "-C", *flags
            output = compiler.run(plain_text(Scan(text)), *mode, seconds=seconds)
            if not output.succeeded:
                return []
            headers = map(compiler.resolve, dict.fromkeys(_HEADER.findall(output.text)))
            seen += [output.text, *(read_bytes(path).decode("latin-1") for path in headers)]
    return seen
