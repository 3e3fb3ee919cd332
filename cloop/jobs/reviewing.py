"""The job that reviews the change to one file."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cloop.analysis.progress import OnWork, Place
from cloop.analysis.reviews import Review
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Source
from cloop.jobs.annotating import read_source
from cloop.options import Options
from cloop.project.inputs import Input
from cloop.project.revisions import Pair
from cloop.results import Note


@dataclass(frozen=True)
class ReviewJob:
    """Compares the two versions of one file."""

    pair: Pair

    @property
    def path(self) -> str:
        return self.pair.path

    @property
    def timeout(self) -> float:
        return self._side(self.pair.new or self.pair.old).options.timeout

    def prepare(self) -> None:
        importlib.import_module("cloop.analysis.comparison")

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> tuple[Review, Source]:
        """The review, and the new version."""
        from cloop.analysis.comparison import compare_texts

        try:
            before, after = _source_of(self.pair.old), _source_of(self.pair.new)
        except Error as error:
            return self.give_up(error.note)

        def has_loop_keyword() -> bool:
            return any(Scan(source.text).keywords for source in (after, before))

        if not self.path.endswith(".c") and not has_loop_keyword():
            return Review(self.pair.path), after
        old, new = self._side(self.pair.old), self._side(self.pair.new or self.pair.old)
        review = compare_texts(
            hide_own_annotations(before.text),
            hide_own_annotations(after.text),
            new.path,
            new.options,
            old_path=old.path,
            old_options=old.options,
            abandoned=abandoned,
            on_work=on_work,
        )
        # A file with no loop need not be readable.
        is_reported = review.functions or review.bugs or review.fixed or has_loop_keyword()
        return replace(review if is_reported else Review(""), path=self.pair.path), after

    def give_up(self, why: Note) -> tuple[Review, Source]:
        return Review(self.pair.path, messages=(why,)), Source("")

    def _side(self, side: Input | None) -> Input:
        return side or Input(self.pair.path, Options())


def _source_of(side: Input | None) -> Source:
    return read_source(side.path) if side else Source("")
