"""Reports and reviews as Markdown for a pull request. Text from a file is escaped."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from cloop.analysis.reviews import Review
from cloop.bugs import Bug, FileBugs
from cloop.reports.console import printable
from cloop.reports.wording import (
    bug_note,
    bug_run,
    change_items,
    fixed_note,
    refutation_lines,
    shown_loops,
)
from cloop.results import FileResult, LoopChange, LoopResult, Note


def report(results: Iterable[FileResult], summary: str) -> Iterator[str]:
    yield from ("## Loop invariants", "", f"{summary}.")
    for result in results:
        yield from _file_heading(result.path, result.messages, bool(result.loops))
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


def lint(files: Sequence[FileBugs], summary: str) -> Iterator[str]:
    yield from ("## Bugs in loops", "", f"{summary.capitalize()}.")
    for file in files:
        yield from _file_heading(file.path, file.messages, bool(file.bugs))
        yield from _bugs(file.bugs)


def _bugs(bugs: Iterable[Bug]) -> Iterator[str]:
    for bug in bugs:
        yield from ("", _bullet(f"**In {_code(bug.function)}**", bug_note(bug)))
        yield from (f"  {line}" for line in _fenced(bug_run(bug)))


def review(files: Iterable[Review], summary: str, is_verbose: bool = False) -> Iterator[str]:
    yield from ("## What this change does to loops", "", f"{summary}.")
    for file in sorted(files, key=lambda file: not file.bugs):
        loops = shown_loops(file, is_verbose)
        yield from _file_heading(file.path, file.messages, bool(loops or file.bugs or file.fixed))
        yield from _bugs(file.bugs)
        if file.fixed:
            yield from ("", *(_bullet("Note", fixed_note(bug)) for bug in file.fixed))
        for loop in loops:
            yield from ("", _loop_heading(loop), "")
            for item in change_items(loop):
                label = item.label.capitalize()
                label = f"**{label}**" if item.is_loss else label
                yield f"- {label}: {_code(item.acsl)}" if item.acsl else f"- {label}"
                if item.run:
                    yield from (f"  {line}" for line in _fenced(item.run))
            yield from (_bullet("Note", note) for note in loop.notes)


def _file_heading(path: str, messages: Sequence[Note], has_more: bool) -> Iterator[str]:
    if has_more or messages:
        yield from ("", f"### {_code(path)}")
    if messages:
        yield from ("", *(_bullet(note.level.capitalize(), note) for note in messages))


def _loop_heading(loop: LoopResult | LoopChange) -> str:
    return f"**Line {loop.line}**" + (f", in {_code(loop.function)}" if loop.function else "")


def _bullet(label: str, note: Note) -> str:
    """A note as a list item. What it has in backticks stays code, and other markup is escaped."""
    pieces = re.split(r"`([^`]+)`", note.text)
    text = "".join(_code(piece) if odd % 2 else _plain(piece) for odd, piece in enumerate(pieces))
    place = f" (line {note.line})" if note.line else ""
    return f"- {label}{place}: {text} ({_code(note.code)})"


def cell(text: str) -> str:
    """A text for a table, with no markup."""
    return _plain(text.replace("`", ""))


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
