"""The record of a loop's search as notes: the limits for `-v`, and all of it for `--trace`."""

from __future__ import annotations

from collections.abc import Iterable

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import FALSE_ON_A_RUN, INEXPRESSIBLE
from cloop.invariants.limits import Limit
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.results import Note
from cloop.verifiers.common.clauses import Notation


def limit_notes(facts: LoopFacts, in_lowering: Iterable[Limit]) -> tuple[Note, ...]:
    reached = [*((limit, "lowering") for limit in in_lowering), *facts.trace.reached.values()]
    return tuple(
        Note("limit-reached", f"`{limit.name}` cut {step} short: {limit:d} {limit.reason}")
        for limit, step in reached
    )


def trace_notes(facts: LoopFacts, printer: Notation) -> tuple[Note, ...]:
    lines = []
    for (kind, term), guess in facts.trace.guesses.items():
        text = _text(term, guess.fate, facts, printer)
        lines.append(f"{kind} `{text}` from {', '.join(guess.techniques)}: {guess.fate}")
    steps = sorted(facts.trace.seconds.items(), key=lambda step: -step[1])
    spent = [f"{name} {1000 * seconds:.0f}" for name, seconds in steps if seconds >= 0.0005]
    lines.append(f"{1000 * sum(facts.trace.seconds.values()):.0f} ms: {', '.join(spent)}")
    return tuple(Note("trace", line) for line in lines)


def _text(term: Term, fate: str, facts: LoopFacts, printer: Notation) -> str:
    if fate == INEXPRESSIBLE or facts.view is None:
        return repr(term)
    try:
        term = Normaliser(facts.view).formula(term) if fate == FALSE_ON_A_RUN else term
        return printer.guess(term)
    except (Inexpressible, ValueError):  # The user's own invariants are in no normal form.
        return repr(term)
