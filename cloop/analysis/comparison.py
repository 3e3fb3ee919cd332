"""Compares two versions of a file: their bugs, and their loops' invariants."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from cloop.analysis.differences import Difference, FileVersion
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.reviews import Review
from cloop.bugs import Bug
from cloop.invariants import limits
from cloop.options import Options
from cloop.results import LoopChange, Note


@limits.room_for_analysis()
def compare_texts(
    old: str,
    new: str,
    path: str,
    options: Options,
    *,
    old_path: str | None = None,
    old_options: Options | None = None,
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> Review:
    """Review a change. `old_path` and `old_options` lead to the old revision's headers."""
    before = FileVersion(old, old_path or path, old_options or options)
    on_work(None)
    after = FileVersion(new, path, options)
    unread = [
        Note(m.code, f"in the old version, line {m.line}: {m.text}", level="warning")
        for m in before.messages
        if m.level == "error"
    ]
    looping = [name for side in (before, after) for name in side.functions if side.has_loop(name)]
    review = Review(path, messages=(*unread, *after.messages), functions=tuple(looping))
    if review.failed:
        return review
    difference = Difference(before, after)
    fixed: list[Bug] = []
    bugs: list[Bug] = []
    loops: list[LoopChange] = []
    messages = list(review.messages)
    if difference.starts:
        from cloop.analysis.reruns import compare_runs

        fixed, bugs, failures = compare_runs(difference, abandoned, on_work)
        messages += failures
    if difference.looping(before) or difference.looping(after):
        from cloop.analysis.claims import compare_claims

        repaired = {bug.function for bug in fixed}
        loops, notes = compare_claims(difference, repaired, abandoned, on_work)
        if losers := {loop.function for loop in loops if loop.lost_something}:
            from cloop.analysis.reruns import narrowed

            if more := narrowed(
                difference, losers - {x.function for x in bugs}, abandoned, on_work
            ):
                loops, notes = compare_claims(difference, repaired | more, abandoned, on_work)
        messages += notes
    if any(message.level == "error" for message in messages):
        return replace(review, messages=tuple(dict.fromkeys(messages)))
    reported = {(loop.line, loop.column) for loop in loops if loop.status != "removed"}
    edited = [
        LoopChange(function, at.line, at.column)
        for (function, at), match in difference.matches.items()
        if match is None and (at.line, at.column) not in reported
    ]
    return replace(
        review,
        loops=tuple(sorted(loops, key=lambda loop: (loop.line, loop.column))),
        messages=tuple(dict.fromkeys(messages)),
        bugs=tuple(bugs),
        fixed=tuple(fixed),
        edited=tuple(edited),
    )
