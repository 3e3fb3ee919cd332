"""Results as a flat list of located findings, which SARIF and workflow commands both print."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from cloop.editing.edits import Edit
from cloop.frontend.reading.source import Lines, Source
from cloop.jobs.annotating import Analysis
from cloop.reports.wording import change_items, refutation_lines
from cloop.results import FileChanges, Level, LoopResult, Note

MEANINGS = {
    "annotation-missing": "cloop has clauses for this loop that the file lacks.",
    "annotation-current": "The file has the clauses that cloop finds for this loop.",
    "annotation-outdated": "A definition or an earlier annotation of cloop's is out of date.",
    "invariant-refuted": "A concrete run breaks a loop invariant that is written in the file.",
    "invariant-lost": "An invariant held before the change and does not now.",
    "invariant-changed": "The change replaced an invariant with another over the same variables.",
    "invariant-gained": "An invariant holds now that did not before the change.",
    "variant-lost": "The loop had a termination measure before the change and has none now.",
    "variant-gained": "The loop has a termination measure now and had none before the change.",
    "loop-added": "The change added a loop.",
    "loop-removed": "The change removed a loop.",
}


@dataclass(frozen=True)
class Finding:
    """`note.text` may have several lines. `fix` is an edit of `source`."""

    path: str
    note: Note
    fix: Edit | None = None
    source: Source | None = None


def of_report(analysis: Analysis) -> Iterator[Finding]:
    path, source = analysis.path, analysis.source
    yield from (Finding(path, note) for note in analysis.result.messages)
    fixes = {(edit.loop.line, edit.loop.column): edit for edit in analysis.plan.edits if edit.loop}
    lines = Lines(source.text)
    for edit in analysis.plan.edits:
        if edit.loop is None or not edit.loop.clauses:
            place = lines.position(edit.start)
            text = "Update cloop's annotation." if edit.text else "Remove cloop's stale annotation."
            note = Note("annotation-outdated", text, place.line, place.column)
            yield Finding(path, note, edit, source)
    said: set[Note] = set()
    for loop in analysis.result.loops:
        if loop.clauses:
            fix = fixes.get((loop.line, loop.column))
            yield Finding(path, _annotation(loop, is_current=fix is None), fix, source)
        for wrong in loop.refuted:
            text = "\n".join(refutation_lines(wrong))
            yield Finding(path, Note("invariant-refuted", text, wrong.line, wrong.column, "error"))
        notes = [note.or_at(loop.line, loop.column) for note in loop.skipped]
        yield from (Finding(path, note) for note in notes if note not in said)
        said.update(notes)


def _annotation(loop: LoopResult, is_current: bool) -> Note:
    code = "annotation-current" if is_current else "annotation-missing"
    lines = [
        f"This loop in {loop.function} keeps:",
        *(clause.text for clause in loop.clauses),
        *(f"assuming: {note.text}" for note in loop.assumptions),
    ]
    return Note(code, "\n".join(lines), loop.line, loop.column)


def of_review(changes: FileChanges) -> Iterator[Finding]:
    yield from (Finding(changes.path, note) for note in changes.messages)
    for loop in changes.loops:
        # A removed loop's place is in the old text, and so is no place in the file.
        place = (0, 0) if loop.status == "removed" else (loop.line, loop.column)
        for item in change_items(loop):
            level: Level = "warning" if item.is_loss else "note"
            head = f"In {loop.function}: {item.label}" + (f": {item.acsl}" if item.acsl else "")
            yield Finding(
                changes.path, Note(item.code, "\n".join([head, *item.run]), *place, level)
            )
        yield from (Finding(changes.path, note.or_at(*place)) for note in loop.notes)
