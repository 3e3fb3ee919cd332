"""Reports and reviews as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.reports.console import Paint
from cloop.reports.wording import change_items, heading, reason, refutation_lines
from cloop.results import FileChanges, FileResult


def report(result: FileResult, paint: Paint) -> Iterator[str]:
    for definition in result.definitions:
        yield paint(f"{result.path}:{definition.line}: definition", "bold")
        yield from (f"  {paint(line, 'green')}" for line in definition.acsl.splitlines())
    for loop in result.loops:
        yield paint(heading(result.path, loop), "bold")
        yield from (f"  {paint(clause.text, 'green')}" for clause in loop.clauses)
        yield from (f"  {paint('assumes:', 'cyan')} {paint(reason(n))}" for n in loop.assumptions)
        yield from (f"  {paint('skipped:', 'yellow')} {paint(reason(n))}" for n in loop.skipped)
        for wrong in loop.refuted:
            claim, *run = refutation_lines(wrong)
            yield f"  {paint('refuted:', 'red')} {paint(claim)} [invariant-refuted]"
            yield from (f"    {paint(line)}" for line in run)


def review(changes: FileChanges, paint: Paint) -> Iterator[str]:
    for loop in changes.loops:
        yield paint(heading(changes.path, loop), "bold")
        for item in change_items(loop):
            label = paint(item.label, "red" if item.is_loss else "green")
            yield f"  {label}: {paint(item.acsl)}" if item.acsl else f"  {label}"
            yield from (f"    {paint(line)}" for line in item.run)
        yield from (f"  {paint('note:', 'yellow')} {paint(reason(note))}" for note in loop.notes)
