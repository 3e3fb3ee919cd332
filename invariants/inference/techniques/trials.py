"""Loops that try one number after another, as trial division and the search for a root do."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from cloop.invariants import limits
from cloop.invariants.inference.segments import K, for_all, sweep_along
from cloop.invariants.inference.techniques.counters import steady_counter
from cloop.invariants.inference.techniques.lagging import before_last_iteration, not_started
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, idealised, is_nonlinear
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.bisection import least
from cloop.invariants.proof.candidates import Candidate, Role


def below_root(view: LoopView) -> Iterator[Candidate]:
    """A guard on a power of a variable, such as `i*i <= 900`, keeps the variable below a root."""
    for guard in limits.BOUND_TESTS.cut(filter(is_nonlinear, view.body.guards)):
        products = (expand(part) for part in t.subterms(idealised(guard)) if part.op == "mul")
        monomials = [monomial for product in products for monomial in product.coefficients]
        for variable, steps in view.body.steps.items():
            value = t.var(variable)
            is_rising = steps and all(step.is_constant and step.constant >= 0 for step in steps)
            if is_rising and any(monomial.count(value) > 1 for monomial in monomials):
                root = least(0, limits.ROOT, partial(_is_at_most, view, value))
                if root is not None:
                    last = t.const(root + max(step.constant for step in steps))
                    is_spare = len(t.leaves(guard)) > 1
                    yield Candidate(t.le(value, last), Role.BOUND, variable, is_spare)


def below_dividend(view: LoopView) -> Iterator[Candidate]:
    """A search for a divisor ends at the dividend, if not before."""
    for part in t.subterms(*view.body.guards) if not view.body.margins else ():
        if part.op == "mod" and part.args[1].value in view.body.counters:
            yield Candidate(t.le(part.args[1], part.args[0]), Role.BOUND, part.args[1].variable)


def _is_at_most(view: LoopView, value: Term, number: int) -> bool:
    return view.holds_when_repeating(t.le(value, t.const(number)))


def passed(view: LoopView) -> Iterator[Candidate]:
    """Each earlier value of a counter passed the guards, and none beat a value that was saved."""
    counter, unstarted = steady_counter(view), not_started(view)
    sweep = sweep_along(view, expand(t.var(counter))) if counter and not counter.base else None
    if counter is None or sweep is None or unstarted is None:
        return
    for margin in (margin for margin in view.body.margins if margin.degree > 1):
        if earlier := before_last_iteration(view, margin):
            held = t.or_(unstarted, t.le(t.ZERO, earlier.term()))
            yield Candidate(held, Role.CASES, counter, optional=True)
    claims = [sweep.at_k(guard) for guard in view.body.guards if _is_trial(guard)]
    for variable in view.body.changing:
        update, saved = view.body.next(variable), t.var(variable)
        if update.op == "ite" and {*update.args[1:]} == {saved, t.var(counter)}:
            test = t.not_(update.args[0]) if update.args[1] is saved else update.args[0]
            is_no_later = t.le(K, saved) if sweep.step > 0 else t.le(saved, K)
            claims += [t.implies(sweep.at_k(test), is_no_later)] * _is_trial(test)
    for claim in limits.DESCRIBED_TESTS.cut(claims):
        yield Candidate(for_all(sweep.done(), claim), Role.CONTENTS, optional=True)


def _is_trial(test: Term) -> bool:
    """Whether a test of numbers says more than a bound would."""
    return is_nonlinear(test) and t.mentions(test, "mod") and not t.mentions(test, "load")
