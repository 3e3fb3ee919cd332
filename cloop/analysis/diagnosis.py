"""What a loop's clauses rest on, and why a goal after it stays open."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.driver.store import OpenGoal
from cloop.invariants.ir.model import RUN_TIME_ERRORS, Function
from cloop.invariants.review.witness import Witness, refute
from cloop.results import Note
from cloop.verifiers.common.clauses import Notation


def foundations(facts: LoopFacts, printer: Notation) -> Iterator[Note]:
    """A note for each axiom or lemma that the loop's clauses need."""
    for fact, invariants in facts.rests_on.items():
        users = dict.fromkeys(f"`{printer.text(invariant.term)}`" for invariant in invariants)
        needing = " and ".join(users) or "its `loop assigns` or variant"
        yield Note(fact.kind, f"the {fact.kind} `{fact.name}` holds, for {needing}")


def open_goals(function: Function, facts: LoopFacts, printer: Notation) -> Iterator[Note]:
    """A note for each of the user's clauses with an open goal. One clause may have several."""
    notes: dict[tuple[int, int], Note] = {}
    stated = (g for g in facts.open_goals if g.statement.kind not in RUN_TIME_ERRORS)
    for goal in limits.GOALS.cut(stated):
        place = goal.statement.position.line, goal.statement.position.column
        if place in notes and notes[place].code == "contract-broken":
            continue
        if witness := refute(function, facts.loop, goal.statement):
            notes[place] = Note("contract-broken", _broken(goal, witness), *place)
        else:
            notes.setdefault(place, Note("open-goal", _nearest(goal, facts, printer), *place))
    yield from notes.values()


def _broken(goal: OpenGoal, witness: Witness) -> str:
    given, found = (
        ", ".join(f"{name} = {value}" for name, value in values.items())
        for values in (witness.inputs, witness.outcome)
    )
    run = (
        (f"given {given}, " if given else "") + "it is false" + (f" with {found}" if found else "")
    )
    return f"a run breaks this {goal.statement.kind}, so the bug is in it or in the code: {run}"


def _nearest(goal: OpenGoal, facts: LoopFacts, printer: Notation) -> str:
    start = f"cloop could not prove this {goal.statement.kind}"
    if goal.nearest is None:
        return f"{start}, and has no guess at the invariant that it needs"
    fate = (
        "is an invariant, but not enough"
        if goal.is_nearest_proved
        else "holds on small runs, but is not inductive"
    )
    guess = f"`{printer.text(goal.nearest)}`"
    line = facts.loop.position.line
    return f"{start}; the nearest guess for the loop on line {line}, {guess}, {fate}"
