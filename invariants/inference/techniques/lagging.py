"""Relates the values at a loop's head to those of the previous iteration."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants.inference.techniques.counters import steady_counter
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def before_last_iteration(view: LoopView, quantity: Polynomial) -> Polynomial | None:
    """The value that the quantity had one iteration ago, if the steps can be inverted."""
    earlier: dict[Term, Polynomial] = {}
    for _ in view.body.changing:
        count = len(earlier)
        for variable, steps in view.body.steps.items():
            value = t.var(variable)
            scale = 1 + steps[0].slope(value) if len(steps) == 1 else 0
            shift = steps[0] - expand(value) * (scale - 1) if scale else expand(value)
            if scale and all(atom in earlier for atom in view.scope.moving_atoms(shift)):
                earlier.setdefault(value, (expand(value) - shift.substitute(earlier)) / scale)
        if all(atom in earlier for atom in view.scope.moving_atoms(quantity)):
            return quantity.substitute(earlier)
        if len(earlier) == count:
            break
    return None


def next_values(view: LoopView) -> dict[Term, Term]:
    """Map each value that an iteration computes to the variable that has it at the next head."""
    values = {view.body.next(v): t.var(v) for v in view.scope.visible if v in view.scope.changed}
    return {value: name for value, name in values.items() if value.op != "const"}


def not_started(view: LoopView) -> Term | None:
    """A formula that holds before the first iteration and never again."""
    counter = steady_counter(view)
    return t.eq(t.var(counter), view.entry.start[counter]) if counter else None


def previous_values(view: LoopView) -> Iterator[Candidate]:
    """A variable that no iteration reads holds what the previous iteration gave it."""
    unstarted = not_started(view)
    for variable in view.body.changing:
        steps = view.body.steps[variable]
        is_read = variable in view.body.carried and not variable.base
        if is_read or len(steps) != 1 or not view.matters(variable):
            continue
        after = steps[0] + expand(t.var(variable))
        value = None if t.var(variable) in after.atoms() else before_last_iteration(view, after)
        if value is not None and variable.base and unstarted:
            yield from _trailing(view, variable, value, unstarted)
        elif value is not None:
            holds = t.eq(t.var(variable), value.term())
            yield Candidate(holds, Role.VALUE, variable)
            if unstarted is not None:
                yield Candidate(t.or_(unstarted, holds), Role.CASES, variable)
                untouched = t.eq(t.var(variable), view.entry.start[variable])
                yield Candidate(
                    t.implies(unstarted, untouched), Role.CASES, variable, optional=True
                )


def _trailing(
    view: LoopView, pointer: Variable, value: Polynomial, unstarted: Term
) -> Iterator[Candidate]:
    """A pointer follows another, though it starts in some other object."""
    leader = next((x for x in value.atoms() if t.has_type(x, t.Offset)), None)
    now = t.var(pointer)
    for case, origin, offset in (
        (t.not_(unstarted), leader, value.term()),
        (unstarted, t.at(pointer), t.at(pointer)),
    ):
        if origin:
            same = t.and_(t.eq(t.base_of(now), t.base_of(origin)), t.eq(now, offset))
            yield Candidate(t.implies(case, same), Role.CASES, pointer, optional=True)
