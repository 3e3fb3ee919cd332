"""All linear equations that every path preserves, guards included.

It starts from "each variable has its start value". While the solver can show an iteration that
breaks some equations, they are replaced by their combinations that this iteration keeps. So it
asks at most one question for each variable, however many paths there are.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from cloop.invariants import limits
from cloop.invariants.inference.techniques.counters import equation, travelled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate
from cloop.invariants.proof.checker import Obligation


def hull(view: LoopView) -> Iterator[Candidate]:
    """Propose the equations of the affine hull of the loop's states."""
    visit = view.visit
    variables = [v for v in view.body.carried if not isinstance(v.type, t.Real)]
    variables.sort(key=lambda v: v not in view.body.counters)
    if visit.back is None or len(variables) < 2 or set(variables) <= set(view.body.counters):
        return
    if limits.HULL_VARIABLES.exceeded_by(len(variables)):
        return
    if limits.HULL_STATEMENTS.exceeded_by(len(view.scope.footprint.repeated)):
        return
    # Each equation has a variable of its own, which no other equation mentions.
    zeros: dict[Variable, Polynomial] = {v: travelled(view, v) for v in variables}
    while zeros:
        before, after = (
            [state.evaluate(zero.term(), visit.entry) for zero in zeros.values()]
            for state in (visit.head, visit.back)
        )
        path = visit.back.path.extended(t.and_(*(t.eq(value, t.ZERO) for value in before)))
        kept = t.and_(*(t.eq(value, t.ZERO) for value in after))
        answer = view.checker.counterexample(Obligation(path, kept), after)
        errors = {v: error for v, error in zip(zeros, answer.values, strict=False) if error}
        if not errors:
            break
        pivot, size = next(iter(errors.items()))
        broken = zeros.pop(pivot)
        for variable in errors.keys() & zeros.keys():
            zeros[variable] = (
                zeros[variable] - broken * Fraction(errors[variable], size)
            ).primitive()
        zeros = {
            variable: zero for variable, zero in zeros.items() if _has_small_coefficients(zero)
        }
    for variable, zero in zeros.items():
        yield from equation(view, zero, variable)


def _has_small_coefficients(zero: Polynomial) -> bool:
    return all(
        abs(int(c)) <= limits.HULL_COEFFICIENT
        for monomial, c in zero.coefficients.items()
        if monomial
    )
