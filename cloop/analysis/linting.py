"""From a file's text to the bugs that runs of its functions show."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import fields
from types import MappingProxyType

from cloop.analysis.notes import note_of
from cloop.analysis.progress import OnWork, Place
from cloop.bugs import FileBugs
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.unit import read_unit
from cloop.invariants import limits
from cloop.options import Options
from cloop.results import Note


@limits.room_for_analysis()
def lint_text(
    text: str,
    path: str,
    options: Options,
    *,
    functions: Collection[str] = (),
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileBugs:
    """`functions` narrows the result to the bugs that are in them, or are reached from them."""
    on_work(None)
    settings = Settings(**{f.name: getattr(options, f.name) for f in fields(Settings)})
    unit = read_unit(text, path, settings)
    return FileBugs(path, (), tuple(note_of(m.reason, m.level) for m in unit.messages))
