"""Results as a flat list of located findings, which SARIF and workflow commands both print."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cloop.analysis.reviews import Review
from cloop.bugs import Bug
from cloop.editing.edits import Edit
from cloop.editing.plan import plan_suggestions
from cloop.frontend.reading.source import Lines, Source
from cloop.invariants.records import record
from cloop.jobs.annotating import Analysis
from cloop.reports.wording import (
    bug_note,
    bug_run,
    change_items,
    fixed_note,
    hint_text,
    refutation_lines,
    shown_loops,
    verdict_detail,
)
from cloop.results import Level, LoopResult, Note
from cloop.verdicts import Verification

_ANNOTATE = "Run `cloop annotate -i` on the file."
_INTENDED = "If that is not meant, look at the loop's start, test and steps."
_NOTHING = "Nothing needs to be done."

RULES = {  # What each finding means, and what to do about it.
    "out-of-bounds": (
        "A run reads or writes outside an object.",
        "Follow the run in the message, and correct the loop's bound or the object's size.",
    ),
    "endless-loop": (
        "A run never leaves the loop.",
        "Make each path through the loop advance, or put `// cloop: skip` before it.",
    ),
    "access-widened": (
        "The loop now touches elements that it did not before the change.",
        "Check that every caller provides them.",
    ),
    "bug-fixed": ("The change removed a bug of a loop.", _NOTHING),
    "annotation-missing": ("cloop has clauses for this loop that the file lacks.", _ANNOTATE),
    "annotation-outdated": (
        "A definition or an earlier annotation of cloop's is out of date.",
        _ANNOTATE,
    ),
    "invariant-refuted": (
        "A concrete run breaks a loop invariant that is written in the file.",
        "Correct the invariant or the code, or rule the run out with a `requires`.",
    ),
    "invariant-lost": ("An invariant held before the change and does not now.", _INTENDED),
    "invariant-changed": (
        "The change replaced an invariant with another over the same variables.",
        _INTENDED,
    ),
    "invariant-gained": ("An invariant holds now that did not before the change.", _NOTHING),
    "variant-lost": (
        "The loop had a termination measure before the change and has none now.",
        _INTENDED,
    ),
    "variant-gained": (
        "The loop has a termination measure now and had none before the change.",
        _NOTHING,
    ),
    "bound-lost": ("The loop had a bound before the change and has none now.", _INTENDED),
    "bound-grown": ("The change gave the loop's bound a higher degree.", _INTENDED),
    "loop-bound": ("cloop has proved how often this loop can run.", _NOTHING),
    "no-bound": (
        "cloop has no bound for this loop.",
        "Add a test of a counter or a `requires`, or put `// cloop: skip` before it.",
    ),
    "bound-pragma": (
        "A `loopbound` pragma is not proved, or a run breaks it.",
        "Correct the pragma, or limit the loop's inputs with a `requires` or --entry.",
    ),
    "goal-open": (
        "The verifier did not prove this goal.",
        "Correct the code or its contract, or see the hints in the message.",
    ),
    "requires-missing": (
        "These `requires` would rule out run-time errors that the verifier cannot.",
        "Add them if every caller meets them.",
    ),
    "proof-conditional": (
        "A function's proof takes something for granted.",
        "Close the open goals that it rests on, or check the assumption by other means.",
    ),
    "proof-vacuous": (
        "A function is proved only because no run gets through it.",
        "Correct the `requires` or the assumptions that contradict each other.",
    ),
    "loop-added": ("The change added a loop.", _NOTHING),
    "loop-removed": ("The change removed a loop.", _NOTHING),
    "loop-edited": ("The change edited a loop, and cloop found no loss in it.", _NOTHING),
}


@record
class Finding:
    """A note on a file, which may have several lines. `fix` are the edits of `source` for it."""

    path: str
    note: Note
    fix: tuple[Edit, ...] = ()
    source: Source | None = None


def of_report(analysis: Analysis) -> Iterator[Finding]:
    path, source = analysis.path, analysis.source
    yield from (Finding(path, note) for note in analysis.result.messages)
    fixes: dict[tuple[int, int], list[Edit]] = {}
    lines = Lines(source.text)
    for edit in analysis.plan.edits:
        if edit.loop is None or not edit.loop.clauses:
            place = lines.position(edit.start)
            text = "Update cloop's annotation." if edit.text else "Remove cloop's stale annotation."
            note = Note("annotation-outdated", text, place.line, place.column)
            yield Finding(path, note, (edit,), source)
        else:
            fixes.setdefault((edit.loop.line, edit.loop.column), []).append(edit)
    said: set[Note] = set()
    for loop in analysis.result.loops:
        if loop.clauses and (fix := fixes.get((loop.line, loop.column))):
            yield Finding(path, _annotation(loop), tuple(fix), source)
        for wrong in loop.refuted:
            text = "\n".join(refutation_lines(wrong))
            note = Note("invariant-refuted", text, wrong.line, wrong.column, "error")
            yield Finding(path, note, source=source)
        notes = [note.or_at(loop.line, loop.column) for note in loop.skipped]
        yield from (Finding(path, note, source=source) for note in notes if note not in said)
        said.update(notes)


def _annotation(loop: LoopResult) -> Note:
    lines = [
        f"This loop in {loop.function} keeps:",
        *(clause.text for clause in loop.clauses),
        *(f"assuming: {note.text}" for note in loop.assumptions),
    ]
    return Note("annotation-missing", "\n".join(lines), loop.line, loop.column)


def of_bugs(path: str, bugs: Iterable[Bug], source: Source) -> Iterator[Finding]:
    for bug in bugs:
        note = bug_note(bug)
        text = "\n".join([note.text, *bug_run(bug)])
        yield Finding(path, replace(note, text=text), source=source)


def of_verification(file: Verification, source: Source) -> Iterator[Finding]:
    """The bugs first, then each verdict short of a proof, then the `requires` as fixes."""
    path = file.path
    yield from (Finding(path, note, source=source) for note in file.messages)
    bugs = {(x.line, x.column, x.code): x for verdict in file.verdicts for x in verdict.bugs}
    yield from of_bugs(path, bugs.values(), source)
    for verdict in file.verdicts:
        name, hints = verdict.function or "the lemmas", map(hint_text, verdict.hints)
        for goal in verdict.open_goals:  # The first one uses the hints up.
            text = "\n".join([f"Not proved in {name}: {goal.text}", *(f"hint: {x}" for x in hints)])
            line = goal.line or verdict.line * (goal.path == path)
            note = Note("goal-open", text, line, goal.column, "error")
            yield Finding(goal.path, note, source=source if goal.path == path else None)
        if verdict.status in ("conditional", "vacuous"):
            text = f"The proof of {name} is {verdict.status}: {verdict_detail(verdict)}"
            level: Level = "error" if verdict.status == "vacuous" else "note"
            note = Note(f"proof-{verdict.status}", text, verdict.line, 0, level)
            yield Finding(path, note, source=source)
    for draft in file.suggestions:
        text = "\n".join([f"The contract of {draft.function} may lack:", *draft.clauses])
        note = Note("requires-missing", text, draft.line, draft.column)
        yield Finding(path, note, plan_suggestions(source.text, [draft]), source)


def of_changes(review: Review, source: Source, is_verbose: bool) -> Iterator[Finding]:
    """The findings of a review, but for the bugs that the change brings in."""
    path = review.path
    yield from (Finding(path, fixed_note(bug)) for bug in review.fixed)
    for loop in shown_loops(review, is_verbose):
        # A removed loop's place is in the old text, and so is no place in the file.
        place = (0, 0) if loop.status == "removed" else (loop.line, loop.column)
        for item in change_items(loop):
            level: Level = "warning" if item.is_loss else "note"
            head = f"In {loop.function}: {item.label}" + (f": {item.acsl}" if item.acsl else "")
            note = Note(item.code, "\n".join([head, *item.run]), *place, level)
            yield Finding(path, note, source=source)
        yield from (Finding(path, note.or_at(*place), source=source) for note in loop.notes)
    yield from (Finding(path, note, source=source) for note in review.messages)
