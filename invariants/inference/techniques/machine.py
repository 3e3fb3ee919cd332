"""Candidates about machine arithmetic: wrap-around, and bounds that rule out overflow."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import combinations

from cloop.invariants import limits
from cloop.invariants.inference.segments import for_all, index_of, sweep_along
from cloop.invariants.inference.techniques.counters import iterations, steady_counter, travelled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import has_logic
from cloop.invariants.ir.model import Store
from cloop.invariants.ir.polynomial import idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.semantics.execution import PathCondition


def wrapping(view: LoopView) -> Iterator[Candidate]:
    """Two counters stay congruent modulo their type's size, even after they wrap."""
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
    """An accumulator has moved by at most its greatest step times the number of iterations."""
    counter = steady_counter(view)
    checks_overflow = any(goal.statement.kind == "overflow" for goal in view.analysis.open_goals)
    checks_overflow |= view.checker.profile.checks_run_time_errors
    if counter is None:
        return
    # A sum in the user's logic is followed only while its variable has not wrapped.
    wanted = t.leaves(*filter(has_logic, (goal.condition for goal in view.analysis.open_goals)))
    wrapping = [v for v in view.body.carried if t.mentions(view.body.next(v), "wrap")]
    wrapping = [v for v in wrapping if view.visit.head.value(v) in wanted]
    rounds = iterations(view, counter)
    numbers = (v for v in (view.body.carried if checks_overflow else wrapping) if _is_integer(v))
    for variable in limits.BOUNDED_VARIABLES.cut(v for v in numbers if v not in view.body.counters):
        for sign in (1, -1):
            if (step := _greatest_step(view, variable, sign)) is not None:
                room = (rounds * step - travelled(view, variable) * sign).primitive()
                yield Candidate(t.le(t.ZERO, room.term()), Role.BOUND, variable, optional=True)


def digits(view: LoopView) -> Iterator[Candidate]:
    """A number that takes one more digit in each iteration is below a power of its base."""
    counter = steady_counter(view)
    rounds = counter and iterations(view, counter).term()
    for variable, steps in view.body.steps.items() if rounds else ():
        value = t.var(variable)
        bases = {1 + step.slope(value) for step in steps}
        is_number = _is_integer(variable) and view.entry.start[variable] is t.ZERO
        if rounds and is_number and len(bases) == 1 and (base := int(bases.pop())) > 1:
            for count in range(limits.DIGITS):
                bound = t.implies(t.le(rounds, t.const(count)), t.lt(value, t.const(base**count)))
                yield Candidate(bound, Role.CASES, variable, optional=True)
            yield Candidate(t.le(t.ZERO, value), Role.BOUND, variable, optional=True)


def quotients(view: LoopView) -> Iterator[Candidate]:
    """A number that loses a digit in each iteration is at most its type's limit, less those."""
    counter = steady_counter(view)
    rounds = counter and iterations(view, counter).term()
    for variable in view.body.carried if rounds else ():
        value, after, most = (
            t.var(variable),
            view.body.next(variable),
            getattr(variable.type, "high", 0),
        )
        if rounds and most and after.op == "div" and after.args[0] is value:
            base = after.args[1].integer if after.args[1].op == "const" else 0
            for count in (
                range(1, limits.LOST_DIGITS)
                if base > 1 and most < base ** (limits.LOST_DIGITS - 1)
                else ()
            ):
                bound = t.le(value, t.const(most // base**count))
                yield Candidate(
                    t.implies(t.le(t.const(count), rounds), bound),
                    Role.CASES,
                    variable,
                    optional=True,
                )
                if most < base**count:
                    for last in (count - 1, count):
                        yield Candidate(
                            t.le(rounds, t.const(last)), Role.BOUND, counter, optional=True
                        )
                    break


def _is_integer(variable: t.Variable) -> bool:
    return isinstance(variable.type, t.Integer)


def _greatest_step(view: LoopView, variable: t.Variable, sign: int) -> int | None:
    head, back = view.visit.head, view.visit.back
    if back is None:
        return None
    step = t.mul(t.const(sign), t.sub(back.value(variable), head.value(variable)))
    step = idealised(step) if view.checker.profile.forgets_wrapped_values else step
    bits = limits.EXACT_STEP_BITS if view.checker.profile.computes_bits else limits.STEP_BITS
    return _greatest(view, back.path, step, 2**bits)


def _greatest(view: LoopView, path: PathCondition, value: Term, most: int) -> int | None:
    """The least upper bound on the value, from 0 to `most`, that can be proved."""

    def is_at_most(limit: int) -> bool:
        return view.checker.proves(Obligation(path, t.le(value, t.const(limit))))

    if not is_at_most(most):
        return None
    width = bisect_left(range(most.bit_length()), True, key=lambda bits: is_at_most(2**bits))
    return bisect_left(range(2**width), True, key=is_at_most)


def stored(view: LoopView) -> Iterator[Candidate]:
    """The elements written so far lie within the bounds that are proved of each stored value.

    This is only for the value of a call or a variable. `arrays.written` spells out any other.
    """
    back, repeated = view.visit.back, view.scope.footprint.repeated
    if back is None or not view.checker.profile.evaluates_clauses:
        return
    actual = {write.statement: write.place for write in view.checker.execution.writes}
    for write in limits.DESCRIBED_STORES.cut(view.body.iteration.writes):
        store, place = write.statement, write.place
        if (
            not isinstance(store, Store)
            or store not in repeated
            or store not in actual
            or place.path
        ):
            continue
        sweep = sweep_along(view, index_of(view, place.base, place.first))
        element = t.load(t.var(store.memory), place.base, place.first)
        kind = t.type_of(element)
        if sweep is None or not isinstance(kind, t.Integer) or store.value.op != "var":
            continue
        value = t.load(back.value(store.memory), actual[store].base, actual[store].first)
        low, count = kind.cycle
        claims = []
        for sign, most in ((-1, -low), (1, low + count - 1)):
            scaled = t.mul(t.const(sign), value)
            if most and (end := _greatest(view, back.path, scaled, most - 1)) is not None:
                claims.append(t.le(t.mul(t.const(sign), sweep.at_k(element)), t.const(end)))
        if claims:
            yield Candidate(for_all(sweep.done(), t.and_(*claims)), Role.CONTENTS)
