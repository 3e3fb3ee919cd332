"""Guesses for a verifier that computes as the machine does, and checks each operation."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import combinations

from cloop.invariants import limits
from cloop.invariants.inference.techniques.counters import travelled
from cloop.invariants.ir import terms as t
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import Obligation


def wrapping(view: LoopView) -> Iterator[Candidate]:
    """Relations between counters that go on holding after they wrap."""
    if view.checker.profile.forgets_wrapped_values:
        return
    numbers = [(v, step) for v, step in view.body.counters.items() if isinstance(v.type, t.Integer)]
    for (first, first_step), (variable, step) in combinations(numbers, 2):
        parts = t.subterms(view.body.next(first), view.body.next(variable))
        if cycles := [part.range.cycle[1] for part in parts if part.op == "wrap"]:
            gap = travelled(view, variable) * first_step - travelled(view, first) * step
            same = t.eq(t.mod(gap.term(), t.const(min(cycles))), t.ZERO)
            yield Candidate(same, Role.RELATION, variable, optional=True)


def growth(view: LoopView) -> Iterator[Candidate]:
    """An accumulator has moved no further than its greatest step in each round."""
    steady = (counter for counter, step in view.body.counters.items() if step.is_constant)
    counter = next(steady, None)
    if counter is None or not view.checker.profile.checks_run_time_errors:
        return
    rounds = travelled(view, counter) / view.body.counters[counter].constant
    numbers = (v for v in view.body.carried if isinstance(v.type, t.Integer))
    for variable in limits.BOUNDED_VARIABLES.cut(v for v in numbers if v not in view.body.counters):
        for sign in (1, -1):
            if (step := _greatest_step(view, variable, sign)) is not None:
                room = (rounds * step - travelled(view, variable) * sign).primitive()
                yield Candidate(t.le(t.ZERO, room.term()), Role.BOUND, variable, optional=True)


def _greatest_step(view: LoopView, variable: t.Variable, sign: int) -> int | None:
    head, back = view.visit.head, view.visit.back
    if back is None:
        return None
    step = t.mul(t.const(sign), t.sub(back.value(variable), head.value(variable)))

    def is_at_most(limit: int) -> bool:
        return view.checker.proves(Obligation(back.path, t.le(step, t.const(limit))))

    bits = range(limits.STEP_BITS + 1)
    if not is_at_most(2 ** bits[-1]):
        return None
    width = bisect_left(bits, True, key=lambda count: is_at_most(2**count))
    return bisect_left(range(2**width), True, key=is_at_most)
