"""What `review` found in one file: plain data that is cheap to import and can cross processes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from cloop.bugs import Bug
from cloop.results import FileChanges, LoopChange

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Review(FileChanges):
    """One file's review. `bugs` are new, and the `fixed` ones have their places in the old text.

    `edited` are the loops whose code changed, and of which there is nothing more to say.
    """

    bugs: tuple[Bug, ...] = ()
    fixed: tuple[Bug, ...] = ()
    edited: tuple[LoopChange, ...] = ()


def unmatched(
    old: Sequence[_Item], new: Sequence[_Item], keys: Sequence[Callable[[_Item], Hashable]]
) -> tuple[list[_Item], list[_Item]]:
    """The items of each side that have no partner. Items are paired by each key in turn."""
    before, after = list(old), list(new)
    for key in keys:
        for item in list(after):
            partners = [other for other in before if key(other) == key(item)]
            if partners:
                before.remove(partners[0])
                after.remove(item)
    return before, after


def without_moved_bugs(files: Sequence[Review]) -> list[Review]:
    """The reviews without the bugs that only moved to another file with their function."""
    fixed, bugs = unmatched(
        [bug for file in files for bug in file.fixed],
        [bug for file in files for bug in file.bugs],
        [lambda bug: (bug.code, bug.function, bug.subject)],
    )
    return [
        replace(
            file,
            bugs=tuple(bug for bug in file.bugs if bug in bugs),
            fixed=tuple(bug for bug in file.fixed if bug in fixed),
        )
        for file in files
    ]
