"""Replacements of spans of a text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cloop.invariants.records import record
from cloop.results import LoopResult


@record
class Edit:
    """Replaces `text[start:end]`. `loop` is the loop whose clauses it writes, if any."""

    start: int
    end: int
    text: str
    loop: LoopResult | None = None


def in_order(edits: Iterable[Edit]) -> tuple[Edit, ...]:
    """The edits, sorted and made disjoint: two removals can claim the white space between them."""
    ordered: list[Edit] = []
    for edit in sorted(edits, key=lambda edit: (edit.end, edit.start)):
        start = max(edit.start, ordered[-1].end) if ordered else edit.start
        ordered.append(replace(edit, start=start))
    return tuple(ordered)


def apply(text: str, edits: Iterable[Edit]) -> str:
    pieces, done = [], 0
    for edit in edits:
        pieces += [text[done : edit.start], edit.text]
        done = edit.end
    return "".join([*pieces, text[done:]])


def composed(first: Sequence[Edit], second: Sequence[Edit]) -> tuple[Edit, ...]:
    """The edits that do both. Each of `second` spans one of `first` whole, or keeps clear of it."""

    def original(offset: int, is_end: bool) -> int:
        for edit in first:
            # Beside a deletion, an edit ends before it and starts after it.
            if offset < edit.start + (is_end or bool(edit.text)):
                break
            offset += edit.end - edit.start - len(edit.text)
        return offset

    later = [replace(x, start=original(x.start, False), end=original(x.end, True)) for x in second]
    kept = (x for x in first if not any(y.start <= x.start and x.end <= y.end for y in later))
    return in_order([*kept, *later])
