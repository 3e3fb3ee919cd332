"""Runs the functions that a change affects in both versions, for the bugs that came and went."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Final

from cloop.analysis.differences import Difference
from cloop.analysis.linting import bug_of
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.reviews import unmatched
from cloop.bugs import Bug
from cloop.frontend.running.access_diff import WatchedProgram, widened
from cloop.frontend.running.findings import findings
from cloop.results import Note

_WIDENED: Final = "access-widened"


def compare_runs(
    difference: Difference, abandoned: Mapping[Place, Note], on_work: OnWork
) -> tuple[list[Bug], list[Bug], list[Note]]:
    """The bugs that are gone, those that are new, and why some functions were not run.

    A function counts in both versions or in neither, so that a failure makes no bug look new.
    """
    old, new = (WatchedProgram(side.unit) for side in (difference.old, difference.new))
    earlier: list[Bug] = []
    later: list[Bug] = []
    messages = []
    for entry in difference.starts:
        twin = next((a for a, b in difference.renamed.items() if b == entry), entry)
        is_in_old, is_in_new = twin in old.unit.defined, entry in new.unit.defined
        start = (new if is_in_new else old).unit.start_of(entry)
        place = start.line, start.column
        if place in abandoned:
            messages.append(abandoned[place].or_at(*place))
            continue
        on_work(place)
        try:
            before = [bug_of(found, twin) for found in findings(old, twin)] if is_in_old else []
            after = [bug_of(found, entry) for found in findings(new, entry)] if is_in_new else []
            if is_in_old and is_in_new and entry in difference.changed:
                further = widened(old, new, entry)
                after += (replace(bug_of(found, entry), code=_WIDENED) for found in further)
        except MemoryError:
            raise
        except Exception as error:
            if os.environ.get("CLOOP_TRACEBACK"):
                raise
            text = f"cloop failed here ({type(error).__name__}); please report it"
            messages.append(Note("internal-error", text, *place, "warning"))
            continue
        earlier += before
        later += after
    on_work(None)
    both = set(difference.old.functions) & set(difference.new.functions)
    # A bug stays the same bug if its function or its variables are renamed, or its code moves.
    keys: list[Callable[[Bug], Hashable]] = [
        lambda bug: (bug.code, bug.function in both and bug.function, bug.subject),
        lambda bug: (bug.code, bug.function in both and bug.function),
        lambda bug: (bug.code, bug.subject),
    ]
    wanted = difference.new.options.functions
    gone, fresh = unmatched(_distinct(earlier), _distinct(later), keys)
    gone, fresh = (
        [x for x in bugs if not wanted or x.function in wanted] for bugs in (gone, fresh)
    )
    return gone, fresh, messages


def _distinct(bugs: list[Bug]) -> list[Bug]:
    """One for each place, and there a bug before a doubt."""
    found: dict[tuple[int, int, str], Bug] = {}
    for bug in sorted(bugs, key=lambda bug: (bug.line, bug.column, bug.code == _WIDENED)):
        found.setdefault((bug.line, bug.column, bug.subject), bug)
    return list(found.values())
