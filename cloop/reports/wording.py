"""Phrases that several formats share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cloop.analysis.reviews import Review
from cloop.bugs import Bug
from cloop.errors import file_name
from cloop.invariants.records import record
from cloop.reports.console import counted
from cloop.results import Level, LoopBound, LoopChange, LoopResult, Note, Refutation, Run
from cloop.verdicts import ADVICE, Verdict

_LONGEST_RUN = 6
_DETAILS = ("variable-gone", "no-longer-proved")


@record
class ChangeItem:
    """One thing that a change did to a loop, with the run that shows it if there is one."""

    code: str
    label: str
    acsl: str = ""
    is_loss: bool = False
    run: Sequence[str] = ()


def bug_note(bug: Bug) -> Note:
    """A bug as a note. `access-widened` only warns, as callers may provide the elements."""
    level: Level = "error" if bug.code in ("out-of-bounds", "endless-loop") else "warning"
    return Note(bug.code, bug.text, bug.line, bug.column, level)


def bug_run(bug: Bug) -> list[str]:
    given = f" with {_values(bug.run.inputs)}" if bug.run.inputs else ""
    moved = ({name: x for name, x in state.items() if x != name} for state in bug.run.states)
    states = [_values(state) for state in moved if state]
    head = [f"the loop on line {bug.loop_line} last came to its head with:"] if states else []
    return [f"in a call of {bug.entry or bug.function}{given}", *head, *(f"  {x}" for x in states)]


def verdict_detail(verdict: Verdict) -> str:
    """What follows a verdict's status: its goals, and what it assumes or cannot reach."""
    total = counted(verdict.goals, "goal") + (f" with `{verdict.flags}`" if verdict.flags else "")
    return {
        "proved": total,
        "conditional": f"{total}, assuming {verdict.reason}",
        "vacuous": f"{total}, but {verdict.reason}",
        "open": f"{verdict.unproved} of {total}",
    }[verdict.status]


def hint_text(hint: Note) -> str:
    return hint.text if hint.code == ADVICE else reason(hint)


def bound_phrase(loop: LoopBound) -> str:
    """How often a loop runs, or why that is not known."""
    if loop.bound is None:
        return "skipped" if loop.is_skipped else f"no bound: {loop.reason and loop.reason.text}"
    if loop.max is None or loop.bound == str(loop.max):
        return f"at most {loop.bound}"
    return f"at most {loop.bound}, which is at most {loop.max}" + " by its type" * loop.by_type


def fixed_note(bug: Bug) -> Note:
    text = f"fixed the {bug.code} in {bug.function}, on line {bug.line} before: {bug.text}"
    return Note("bug-fixed", text)


def shown_loops(review: Review, is_verbose: bool) -> list[LoopChange]:
    """The changes to print. Without -v, those are the losses and the loops not compared."""
    if is_verbose:
        return sorted(review.loops + review.edited, key=lambda loop: (loop.line, loop.column))
    loops = (
        replace(
            loop,
            gained=(),
            variant_gained=None,
            notes=tuple(note for note in loop.notes if note.code not in _DETAILS),
        )
        for loop in review.loops
    )
    return [loop for loop in loops if loop.lost_something or loop.notes or loop.bound_grown]


def change_items(loop: LoopChange) -> Iterator[ChangeItem]:
    runs = {
        example.acsl: ["this run of the new code breaks it:", *run_lines(example.run)]
        for example in loop.counterexamples
    }
    counts = loop.status == "modified"
    if loop == LoopChange(loop.function, loop.line, loop.column):
        yield ChangeItem("loop-edited", "edited, and no loss found")
    if loop.status == "added":
        yield ChangeItem("loop-added", "new loop")
    if loop.status == "removed":
        yield ChangeItem("loop-removed", f"removed the loop that was on line {loop.line}")
    for clause in loop.lost:
        yield ChangeItem("invariant-lost", "lost", clause.acsl, counts, runs.get(clause.acsl, ()))
    for pair in loop.changed:
        both = f"{pair.old.acsl}  ->  {pair.new.acsl}"
        yield ChangeItem("invariant-changed", "changed", both, counts, runs.get(pair.old.acsl, ()))
    if loop.variant_lost:
        yield ChangeItem(
            "variant-lost",
            "may not end now, as it lost its variant",
            loop.variant_lost.acsl,
            counts,
        )
    if loop.bound_lost:
        yield ChangeItem("bound-lost", "lost its bound", loop.bound_lost, counts)
    if loop.bound_grown:
        yield ChangeItem("bound-grown", "its bound grew", "  ->  ".join(loop.bound_grown))
    for clause in loop.gained:
        yield ChangeItem("invariant-gained", "gained", clause.acsl)
    if loop.variant_gained:
        yield ChangeItem("variant-gained", "gained a variant", loop.variant_gained.acsl)


def refutation_lines(wrong: Refutation) -> list[str]:
    return [f"the invariant on line {wrong.line} is false: {wrong.acsl}", *run_lines(wrong.run)]


def heading(path: str, loop: LoopResult | LoopChange) -> str:
    inside = f" in {loop.function}" if loop.function else ""
    return f"{file_name(path)}:{loop.line}:{loop.column}: loop{inside}"


def reason(note: Note) -> str:
    place = f"line {note.line}: " if note.line else ""
    return f"{place}{note.text} [{note.code}]"


def run_lines(run: Run) -> list[str]:
    """A run, with one line for each state. A long one keeps only its start and its end."""
    states = [
        f"{f'after pass {index}' if index else 'on entry'}: {_values(state)}"
        if state
        else f"after pass {index}"
        if index
        else "on entry, with no number in scope"
        for index, state in enumerate(run.states)
    ]
    if len(states) > _LONGEST_RUN:
        states[2:-3] = ["..."]
    return [f"given {_values(run.inputs)}", *states] if run.inputs else states


def _values(state: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in state.items())
