"""The job that bounds the loops of one file, or of a whole program."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cloop.analysis.progress import OnWork, Place
from cloop.editing.plan import hide_own_annotations
from cloop.invariants.records import record
from cloop.jobs.annotating import AnalysisJob
from cloop.results import FileBounds, Note


@record
class BoundsJob:
    """Bounds the loops of some files. With an `entry` they are the whole program."""

    files: tuple[AnalysisJob, ...]
    entry: str = ""
    judges_pragmas: bool = False

    @staticmethod
    def over(files: Sequence[AnalysisJob], entry: str, *, judges_pragmas: bool) -> list[BoundsJob]:
        """One job for each file, or with an `entry` one for all."""
        groups = [tuple(files)] if entry and files else [(file,) for file in files]
        return [BoundsJob(group, entry, judges_pragmas) for group in groups]

    @property
    def path(self) -> str:
        return self.files[0].input.path

    @property
    def timeout(self) -> float:
        return self.files[0].timeout

    def prepare(self) -> None:
        importlib.import_module("cloop.analysis.bounds")

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> list[FileBounds]:
        from cloop.analysis.bounds import SourceFile, bounds_of

        unread = [FileBounds(x.input.path, messages=(x.unread,)) for x in self.files if x.unread]
        files = [
            SourceFile(x.input.path, hide_own_annotations(x.source.text), x.input.options)
            for x in self.files
            if not x.unread
        ]
        entry = "" if unread else self.entry  # The missing file may call or write anything.
        return unread + bounds_of(
            files, entry, judges_pragmas=self.judges_pragmas, abandoned=abandoned, on_work=on_work
        )

    def give_up(self, why: Note) -> list[FileBounds]:
        why = replace(why, line=0, column=0)
        return [FileBounds(file.input.path, messages=(why,)) for file in self.files]
