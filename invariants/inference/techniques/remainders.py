"""Remainders by a variable, in the forms that provers follow: those that name the quotient."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.inference.techniques.counters import iterations, steady_counter
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.smt.theory import is_hard_division


def by_variable(view: LoopView) -> Iterator[Candidate]:
    """A variable may move by a divisor that a goal names, or count in a circle of that size."""
    asked = t.subterms(*(recalled(view, goal.condition) for goal in view.analysis.open_goals))
    divisors = (x.args[1] for x in asked if x.op == "mod" and is_hard_division(x))
    for divisor in limits.GOAL_GUARDS.cut(filter(view.scope.is_fixed, dict.fromkeys(divisors))):
        for variable in (v for v in view.body.carried if isinstance(v.type, t.Integer)):
            yield from _claims(view, variable, divisor)


def _claims(view: LoopView, variable: Variable, divisor: Term) -> Iterator[Candidate]:
    value, start, steps = t.var(variable), view.entry.start[variable], view.body.steps[variable]
    if steps == [expand(divisor)] and start is t.ZERO:
        yield _with_remainder(value, divisor, t.ZERO)
    elif steps == [-expand(divisor)]:
        one_less = t.eq(t.div(value, divisor), t.add(t.div(t.sub(value, divisor), divisor), t.ONE))
        kept = t.eq(t.mod(value, divisor), t.mod(start, divisor))
        shown = t.and_(t.implies(t.le(divisor, value), one_less), kept)
        yield Candidate(shown, Role.HINT, optional=True)
    elif variable not in view.body.counters and (counter := steady_counter(view)):
        count = (iterations(view, counter) + expand(start)).term()
        # Provers do not find the next quotient behind an unsigned conversion.
        if counter.base is None and not t.mentions(view.body.next(counter), "wrap"):
            yield _with_remainder(count, divisor, value)


def _with_remainder(dividend: Term, divisor: Term, remainder: Term) -> Candidate:
    whole = t.add(t.mul(divisor, t.div(dividend, divisor)), remainder)
    return Candidate(t.eq(dividend, whole), Role.RELATION, optional=True)
