"""Takes two versions of a file from their bytes to what changed in their loops."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cloop.analysis.progress import OnWork, Place
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.reading.lexing import Scan
from cloop.jobs.annotating import read_source
from cloop.options import Options
from cloop.project.inputs import Input
from cloop.project.revisions import Pair
from cloop.results import FileChanges, Note


@dataclass(frozen=True)
class ReviewJob:
    pair: Pair

    @property
    def timeout(self) -> float:
        return self._side(self.pair.new or self.pair.old).options.timeout

    def prepare(self) -> None:
        importlib.import_module("cloop.analysis.comparison")

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> FileChanges:
        from cloop.analysis.comparison import compare_texts

        try:
            old_text, new_text = _text_of(self.pair.old), _text_of(self.pair.new)
        except Error as error:
            return self.give_up(error.note)
        if not (Scan(old_text).keywords or Scan(new_text).keywords):
            return FileChanges(self.pair.path)
        old, new = self._side(self.pair.old), self._side(self.pair.new or self.pair.old)
        changes = compare_texts(
            old_text,
            new_text,
            new.path,
            new.options,
            old_path=old.path,
            old_options=old.options,
            abandoned=abandoned,
            on_work=on_work,
        )
        return replace(changes, path=self.pair.path, loops=() if changes.failed else changes.loops)

    def give_up(self, why: Note) -> FileChanges:
        return FileChanges(self.pair.path, messages=(why,))

    def _side(self, side: Input | None) -> Input:
        return side or Input(self.pair.path, Options())


def _text_of(side: Input | None) -> str:
    return hide_own_annotations(read_source(side.path).text) if side else ""
