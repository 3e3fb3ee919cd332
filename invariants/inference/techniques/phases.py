"""Loops that do one thing until a counter passes a threshold, and another from then on."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants.inference.techniques.counters import travelled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, cases, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role

MAX_TESTS = 4


def piecewise(view: LoopView) -> Iterator[Candidate]:
    """A variable with one step in each phase is linear in the counter on each side."""
    tests = [c for c in view.conditions if idealised(c).op in ("le", "lt") and c not in view.guards]
    for test in tests[:MAX_TESTS]:
        (margin,) = non_negatives(idealised(test))
        moving = view.moving_atoms(margin)
        step = view.counters.get(moving[0].value) if len(moving) == 1 else None
        if (
            step is None
            or not step.is_constant
            or abs(margin.slope(moving[0]) * step.constant) != 1
        ):
            continue
        # `left` counts the iterations until the test changes its answer.
        holds_first = margin.slope(moving[0]) * step.constant < 0
        left = margin + 1 if holds_first else -margin
        rounds = travelled(view, moving[0].value) / step.constant
        total = expand(view.on_entry(left.term()))
        if not view.holds_on_entry(t.le(t.ZERO, left.term())):
            total = expand(t.maximum(t.ZERO, total.term()))
        for variable in view.carried:
            early = _step_if(view, variable, test, holds_first)
            late = _step_if(view, variable, test, not holds_first)
            if early is not None and late is not None and early != late:
                moved = travelled(view, variable)
                sides = (left, early * rounds), (-left, early * total + late * (rounds - total))
                for side, distance in sides:
                    claim = t.implies(
                        t.le(t.ZERO, side.term()), t.eq(moved.term(), distance.term())
                    )
                    yield Candidate(claim, Role.CASES, variable)


def _step_if(view: LoopView, variable: Variable, test: Term, holds: bool) -> Polynomial | None:
    decided = {test: t.truth(holds), t.not_(test): t.truth(not holds)}
    value = idealised(t.substitute(view.next(variable), decided))
    steps = cases(expand(value) - expand(t.var(variable))) or []
    return steps[0] if len(steps) == 1 and not view.moving_atoms(steps[0]) else None
