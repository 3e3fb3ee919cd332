"""Runs both versions of the functions that a change affects, to find new and fixed bugs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Final

from cloop.analysis.differences import Difference
from cloop.analysis.linting import bug_of, guarded
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.reviews import unmatched
from cloop.bugs import Bug
from cloop.frontend.running.access_diff import regressions
from cloop.frontend.running.findings import findings, repeated
from cloop.frontend.running.program import Executable
from cloop.frontend.running.search import InputSearch
from cloop.results import Note

_WIDENED: Final = "access-widened"


def compare_runs(
    difference: Difference, abandoned: Mapping[Place, Note], on_work: OnWork
) -> tuple[list[Bug], list[Bug], list[Note]]:
    """The bugs that are gone, those that are new, and why some functions were not run.

    A function counts in both versions or in neither, so that a failure makes no bug look new.
    """
    old, new = (Executable(side.unit) for side in (difference.old, difference.new))
    earlier: list[Bug] = []
    later: list[Bug] = []
    messages = []

    def run(entry: str) -> tuple[list[Bug], list[Bug]]:
        old_name = next((a for a, b in difference.renamed.items() if b == entry), entry)
        sides = (old, old_name), (new, entry)
        own = [list(findings(x, name)) if name in x.unit.defined else [] for x, name in sides]
        is_in_both = old_name in old.unit.defined and entry in new.unit.defined
        # A search may meet by luck in one version what both have.
        shared = [
            [repeated(*side, x) for x in others if is_in_both]
            for side, others in zip(sides, own[::-1], strict=True)
        ]
        before, after = (
            [bug_of(x, name) for x in (*own[index], *shared[index]) if x]
            for index, (_, name) in enumerate(sides)
        )
        # A check may have moved to a caller, whose own comparison then covers this function.
        callers = (x for x in difference.changed if x != entry and entry in new.tokens.get(x, ()))
        if (
            is_in_both
            and entry in difference.changed
            and not (InputSearch(new, entry).is_static and any(callers))
        ):
            for finding, is_widened in regressions(old, new, entry, difference.changed):
                bug = bug_of(finding, entry)
                after.append(replace(bug, code=_WIDENED) if is_widened else bug)
        return before, after

    for entry in difference.starts:
        start = (new if entry in new.unit.defined else old).unit.start_of(entry)
        found = guarded(partial(run, entry), start, abandoned, on_work)
        if isinstance(found, Note):
            messages.append(found)
        else:
            earlier += found[0]
            later += found[1]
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
    definite = {(bug.line, bug.column) for bug in fresh if bug.code != _WIDENED}
    fresh = [x for x in fresh if x.code != _WIDENED or (x.line, x.column) not in definite]
    gone, fresh = (
        [x for x in bugs if not wanted or x.function in wanted] for bugs in (gone, fresh)
    )
    return gone, fresh, messages


def narrowed(
    difference: Difference, functions: set[str], abandoned: Mapping[Place, Note], on_work: OnWork
) -> set[str]:
    """Those of some functions in which undoing the change would bring a fault in."""
    old, new = (Executable(side.unit) for side in (difference.old, difference.new))
    found = set()
    for name in (x for x in new.unit.defined if x in functions and x in old.unit.defined):
        undone = partial(regressions, new, old, name, difference.changed)
        faults = guarded(undone, new.unit.start_of(name), abandoned, on_work)
        found.update([name] * (isinstance(faults, list) and bool(faults)))
    on_work(None)
    return found


def _distinct(bugs: list[Bug]) -> list[Bug]:
    """One bug of each kind for each place."""
    found: dict[tuple[int, int, str, str], Bug] = {}
    for bug in sorted(bugs, key=lambda bug: (bug.line, bug.column)):
        found.setdefault((bug.line, bug.column, bug.subject, bug.code), bug)
    return list(found.values())
