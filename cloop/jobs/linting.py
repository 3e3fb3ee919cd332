"""The job that lints one file."""

from __future__ import annotations

import importlib
from collections.abc import Mapping

from cloop.analysis.progress import OnWork, Place
from cloop.bugs import FileBugs
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.reading.source import Source
from cloop.invariants.records import record
from cloop.jobs.annotating import read_source
from cloop.project.inputs import Input
from cloop.results import Note


@record
class LintJob:
    """Lints one file. One that could not be read has the note `unread`, and keeps its place."""

    input: Input
    source: Source
    unread: Note | None = None

    @staticmethod
    def of(item: Input) -> LintJob:
        try:
            return LintJob(item, read_source(item.path))
        except Error as error:
            return LintJob(item, Source(""), error.note)

    @property
    def path(self) -> str:
        return self.input.path

    @property
    def timeout(self) -> float:
        return self.input.options.timeout

    def prepare(self) -> None:
        importlib.import_module("cloop.analysis.linting")

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> tuple[FileBugs, Source]:
        if self.unread:
            return self.give_up(self.unread)
        from cloop.analysis.linting import lint_text

        text = hide_own_annotations(self.source.text)
        path, options = self.input.path, self.input.options
        return lint_text(text, path, options, abandoned=abandoned, on_work=on_work), self.source

    def give_up(self, why: Note) -> tuple[FileBugs, Source]:
        return FileBugs(self.input.path, messages=(why,)), self.source
