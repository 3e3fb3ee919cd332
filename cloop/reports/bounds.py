"""The bounds of loops in words, for a terminal, a table and a list of findings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from cloop.errors import file_name
from cloop.frontend.reading.source import Source
from cloop.reports.findings import Finding
from cloop.reports.markdown import cell
from cloop.reports.wording import bound_phrase, reason
from cloop.results import FileBounds, Level, LoopBound, Note


def _details(loop: LoopBound) -> Iterator[str]:
    if loop.total is not None:
        is_number = loop.total == str(loop.total_max) or loop.total_max is None or loop.by_type
        yield (
            f"in all, from line {loop.nest_line}: {loop.total}"
            + f", at most {loop.total_max}" * (not is_number)
        )
    if pragma := loop.pragma:
        yield f"its pragma's {pragma.max} is {pragma.status}" + f": {pragma.run}" * bool(pragma.run)
    yield from (f"assumes: {reason(note)}" for note in loop.assumptions)


def lines(loop: LoopBound) -> Iterator[str]:
    place = f"{file_name(loop.path)}:{loop.line}:{loop.column}"
    yield f"{place}: loop in {loop.function}: {bound_phrase(loop)}"
    yield from (f"  {line}" for line in _details(loop))


def table(loops: Sequence[LoopBound], summary: str) -> Iterator[str]:
    yield from ("## Loop bounds", "", f"{summary}.")
    if loops:
        yield from ("", "| Loop | Function | Bound | Notes |", "|---|---|---|---|")
    for loop in loops:
        parts = (
            f"{loop.path}:{loop.line}",
            loop.function,
            bound_phrase(loop),
            "; ".join(_details(loop)),
        )
        yield f"| {' | '.join(map(cell, parts))} |"


def findings(
    files: Sequence[FileBounds], sources: Mapping[str, Source], is_check: bool
) -> list[Finding]:
    """A finding for each loop, or in a check for each that has no bound or an unproved pragma."""
    found: list[Finding] = []
    for file in files:
        notes = list(file.messages)
        for loop in file.loops:
            is_doubted = loop.pragma is not None and loop.pragma.status != "proved"
            code = "bound-pragma" if is_doubted else "loop-bound" if loop.bound else "no-bound"
            level: Level = "warning" if loop.fails_check or is_doubted else "note"
            text = "\n".join(
                [f"This loop in {loop.function}: {bound_phrase(loop)}", *_details(loop)]
            )
            if level != "note" or not is_check:
                level = "error" if is_check and loop.fails_check else level
                notes.append(Note(code, text, loop.line, loop.column, level))
        found += (Finding(file.path, note, source=sources[file.path]) for note in notes)
    return found
