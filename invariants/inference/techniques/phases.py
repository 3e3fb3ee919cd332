"""Loops that do one thing until a counter passes a threshold, and another from then on."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.inference.techniques.counters import iterations, travelled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, cases, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def piecewise(view: LoopView) -> Iterator[Candidate]:
    """A variable with one step in each phase is linear in the counter on each side."""
    tests = [
        c
        for c in view.body.conditions
        if idealised(c).op in ("le", "lt") and c not in view.body.guards
    ]
    for test in limits.PHASE_TESTS.cut(tests):
        (margin,) = non_negatives(idealised(test))
        moving = view.scope.moving_atoms(margin)
        step = view.body.counters.get(moving[0].variable) if len(moving) == 1 else None
        if (
            step is None
            or not step.is_constant
            or abs(margin.slope(moving[0]) * step.constant) != 1
        ):
            continue
        # `left` counts the iterations until the test changes its answer.
        holds_first = margin.slope(moving[0]) * step.constant < 0
        left = margin + 1 if holds_first else -margin
        rounds = iterations(view, moving[0].variable)
        total = expand(view.entry.value_of(left.term()))
        if not view.entry.holds(t.le(t.ZERO, left.term())):
            total = expand(t.maximum(t.ZERO, total.term()))
        for variable in view.body.carried:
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
    """The variable's step when the test has this outcome, if that is one fixed amount."""
    decided = {test: t.truth(holds), t.not_(test): t.truth(not holds)}
    value = idealised(t.substitute(view.body.next(variable), decided))
    steps = cases(expand(value) - expand(t.var(variable))) or []
    return steps[0] if len(steps) == 1 and not view.scope.moving_atoms(steps[0]) else None
