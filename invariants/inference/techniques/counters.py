"""Variables that move by a fixed amount in each iteration. No algebra is needed for these."""

from __future__ import annotations

import math
from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, is_nonlinear
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def travelled(view: LoopView, variable: Variable) -> Polynomial:
    """The variable's value less its start value."""
    return expand(t.var(variable)) - expand(view.entry.start[variable])


def as_count(view: LoopView, variable: Variable) -> Polynomial:
    """A number's value, or how far a pointer has travelled."""
    return expand(t.var(variable)) if variable.base is None else travelled(view, variable)


def steady_counter(view: LoopView) -> Variable | None:
    """The best counter whose step is a number."""
    return next((v for v, step in view.body.counters.items() if step.is_constant), None)


def iterations(view: LoopView, counter: Variable) -> Polynomial:
    """The number of iterations so far, in terms of a counter whose step is a number."""
    return travelled(view, counter) / view.body.counters[counter].constant


def relations(view: LoopView) -> Iterator[Candidate]:
    """Each counter has taken as many steps as the first."""
    counters = list(view.body.counters.items())
    for index, (variable, step) in enumerate(counters[1:], 1):
        first, first_step = counters[0]
        gap = travelled(view, variable) * first_step - travelled(view, first) * step
        starts = {v: view.entry.start[v] for v in (variable, first)}
        is_involved = step != first_step or all(start.op == "add" for start in starts.values())
        if variable.base is not None and first.base is not None and is_involved:
            # Measure each pointer from its entry value, unless its start has a name of its own.
            gone = [
                expand(t.sub(t.var(v), t.at(v) if x.op == "add" else x)) for v, x in starts.items()
            ]
            gap = gone[0] * first_step - gone[1] * step
        yield from equation(view, gap, variable)
        for twin, twin_step in counters[1:index]:  # Equal steps agree even after wrapping.
            if twin_step == step and t.mentions(view.body.next(variable), "wrap"):
                gap = travelled(view, variable) - travelled(view, twin)
                yield Candidate(t.eq(gap.term(), t.ZERO), Role.RELATION, variable)


def plain_relations(view: LoopView) -> Iterator[Candidate]:
    """Those of the `relations` that are linear."""
    return (each for each in relations(view) if not is_nonlinear(each.term))


def equation(view: LoopView, zero: Polynomial, subject: Variable | None) -> Iterator[Candidate]:
    """Propose `zero == 0`, and if the subject may wrap, that it holds until the subject does."""
    plain = t.eq(zero.term(), t.ZERO)
    yield Candidate(plain, Role.VALUE if subject else Role.RELATION, subject)
    if subject is None or not isinstance(subject.type, t.Integer):
        return
    is_plain = len(zero) <= limits.GUARDED_TERMS and all(
        t.has_type(leaf, t.Integer) for leaf in t.leaves(plain)
    )
    if is_plain and t.mentions(view.body.next(subject), "wrap") and zero.slope(t.var(subject)):
        value = zero.solved_for(t.var(subject))
        low, high = subject.type.low, subject.type.high
        if low is not None and high is not None:
            for premise in ((-value + high), (value - low)):
                fits = t.le(t.ZERO, premise.primitive().term())
                yield Candidate(t.implies(fits, plain), Role.CASES, subject)


def strides(view: LoopView) -> Iterator[Candidate]:
    """A variable whose steps share a factor keeps its remainder."""
    for variable in view.body.carried:
        steps = view.body.steps[variable]
        if isinstance(variable.type, t.Real) or not all(step.is_constant for step in steps):
            continue
        stride = math.gcd(*(int(step.constant) for step in steps))
        if stride > 1:
            optional = variable not in view.body.tested
            yield Candidate(congruence(view, variable, stride), Role.STRIDE, variable, optional)


def congruence(view: LoopView, variable: Variable, stride: int) -> Term:
    """The claim that the variable keeps its start value's remainder by the stride."""
    start, modulus = view.entry.start[variable], t.const(stride)
    if start.op == "const" and start.number % stride == 0:
        return t.eq(t.mod(t.var(variable), modulus), t.ZERO)
    if (
        start.op == "const"
        and start.number > 0
        and all(s.constant >= 0 for s in view.body.steps[variable])
    ):
        return t.eq(t.mod(t.var(variable), modulus), t.const(start.number % stride))
    falling = all(step.constant <= 0 for step in view.body.steps[variable])
    distance = travelled(view, variable) * (-1 if falling else 1)
    return t.eq(t.mod(distance.term(), modulus), t.ZERO)
