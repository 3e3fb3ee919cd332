"""Reports and reviews as Markdown for a pull request. Text from a file stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from cloop.reports.console import printable
from cloop.reports.wording import change_items, refutation_lines
from cloop.results import FileChanges, FileResult, LoopChange, LoopResult, Note


def report(results: Iterable[FileResult], summary: str) -> Iterator[str]:
    yield from ("## Loop invariants", "", f"{summary}.")
    for result in results:
        yield from _file_heading(result)
        if result.definitions:
            yield from ("", *_fenced([item.acsl for item in result.definitions], "c"))
        for contract in (each for each in result.contracts if each.clauses):
            yield from ("", f"**Line {contract.line}**, the contract of {_code(contract.function)}")
            yield from ("", *_fenced(contract.clauses, "c"))
        for loop in result.loops:
            yield from ("", _loop_heading(loop))
            if loop.clauses:
                yield from ("", *_fenced([clause.text for clause in loop.clauses], "c"))
            if loop.assumptions or loop.skipped or loop.refuted:
                yield ""
            yield from (_bullet("Assumes", note) for note in loop.assumptions)
            yield from (_bullet("Skipped", note) for note in loop.skipped)
            for wrong in loop.refuted:
                yield "- **Refuted:**"
                yield from (f"  {line}" for line in _fenced(refutation_lines(wrong)))


def review(files: Iterable[FileChanges], summary: str) -> Iterator[str]:
    yield from ("## What this change does to loop invariants", "", f"{summary}.")
    for changes in files:
        yield from _file_heading(changes)
        for loop in changes.loops:
            yield from ("", _loop_heading(loop), "")
            for item in change_items(loop):
                label = item.label.capitalize()
                label = f"**{label}**" if item.is_loss else label
                yield f"- {label}: {_code(item.acsl)}" if item.acsl else f"- {label}"
                if item.run:
                    yield from (f"  {line}" for line in _fenced(item.run))
            yield from (_bullet("Note", note) for note in loop.notes)


def _file_heading(file: FileResult | FileChanges) -> Iterator[str]:
    if file.loops or file.messages or getattr(file, "contracts", ()):
        yield from ("", f"### {_code(file.path)}")
    if file.messages:
        yield from ("", *(_bullet(note.level.capitalize(), note) for note in file.messages))


def _loop_heading(loop: LoopResult | LoopChange) -> str:
    return f"**Line {loop.line}**" + (f", in {_code(loop.function)}" if loop.function else "")


def _bullet(label: str, note: Note) -> str:
    """The names that a note puts in backticks stay code. All else that is markup is escaped."""
    pieces = re.split(r"`([^`]+)`", note.text)
    text = "".join(_code(piece) if odd % 2 else _plain(piece) for odd, piece in enumerate(pieces))
    place = f" (line {note.line})" if note.line else ""
    return f"- {label}{place}: {text} ({_code(note.code)})"


def _plain(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&|~$#@!]|:(?=\S)", r"\\\g<0>", printable(text))


def _ticks(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall(r"`+", text))])


def _code(text: str) -> str:
    ticks, pad = _ticks(text, 1), " " if "`" in text else ""
    return f"{ticks}{pad}{printable(text)}{pad}{ticks}"


def _fenced(lines: Sequence[str], language: str = "text") -> list[str]:
    fence = _ticks("\n".join(lines), 3)
    return [fence + language, *map(printable, lines), fence]
