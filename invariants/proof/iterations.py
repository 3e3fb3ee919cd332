"""Proves how often a loop's body can start, from a guess at what each iteration uses up."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial
from typing import Literal

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.bisection import least
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import PathCondition, Visit

_NUMBERS = Variable("x", t.Integer()), Variable("base", t.Integer())
# How many digits a number has: none if it is below 1.
BITS = t.LogicFunction("bits", _NUMBERS[:1], t.Integer(), ((0,),))
DIGITS = t.LogicFunction("digits", _NUMBERS, t.Integer(), ((0,), (1,)))


@record
class Progress:
    """The guess that `measure` is at least 1 in each iteration that completes, and what that does.

    It takes `rate` off, divides by it, or multiplies by it a measure that is at most `limit`.
    `kept` holds at each head, if it is needed and can be proved.
    """

    measure: Term
    kind: Literal["subtracts", "divides", "multiplies"] = "subtracts"
    rate: Term = t.ONE
    limit: Term = t.ZERO
    kept: Term = t.TRUE
    is_by_type: bool = False

    def iterations(self, measure: Term, rate: Term, limit: Term) -> Term:
        """How many iterations can complete from these first values. Less than none is none."""
        if self.kind == "subtracts":
            return t.div(expand(t.add(measure, rate, t.MINUS_ONE)).term(), rate)
        number = measure if self.kind == "divides" else t.div(limit, measure)
        if number.op == "const":
            count, left = 0, number.integer
            while left > 0:
                count, left = count + 1, left // rate.integer
            return t.const(count)
        return t.apply(BITS, number) if rate is t.const(2) else t.apply(DIGITS, number, rate)


@record
class Count:
    """A proved `progress`. If it `overshoots`, the body may start once more and not complete.

    On entry its measure is as good as `first`.
    """

    progress: Progress
    first: Term
    overshoots: bool
    most: int | None


@record
class Given:
    """What is assumed of each iteration that is `completed`, and of each that is `started`."""

    completed: tuple[Term, ...] = ()
    started: tuple[Term, ...] = ()


class Prover:
    """Answers questions about one function's execution, given some `facts` of its symbols."""

    def __init__(self, checker: Checker, facts: Sequence[Term] = ()) -> None:
        self._checker, self._facts = checker, t.and_(*facts)

    def holds(self, path: PathCondition, claim: Term, *given: Term) -> bool:
        obligation = Obligation(path.extended(t.and_(self._facts, *given)), claim)
        is_spent = limits.COUNTING_WORK.exceeded_by(self._checker.solver.work)
        return not is_spent and self._checker.proves(obligation)

    def greatest(self, path: PathCondition, value: Term) -> int | None:
        """A proved upper bound on a value: the least one, unless that is close to a type's."""
        if value.op == "const":
            return value.integer

        def is_at_most(limit: int) -> bool:
            return self.holds(path, t.le(value, t.const(limit)))

        width = least(0, limits.COUNTED_BITS, lambda bits: is_at_most(2**bits))
        if width is None:
            return None
        top = 1 << width
        if width > limits.EXACT_COUNT_BITS and not is_at_most(top - top // 16):
            return top - is_at_most(top - 1)
        if width or not is_at_most(-1):
            return least(top // 2, top, is_at_most)
        width = least(1, limits.COUNTED_BITS, lambda bits: not is_at_most(-(2**bits)))
        return least(-(2 ** (width or 1)), -1, is_at_most)

    def smallest(self, path: PathCondition, value: Term) -> int | None:
        found = self.greatest(path, expand(t.neg(value)).term())
        return None if found is None else -found

    def count(
        self, visit: Visit, start: PathCondition, progress: Progress, given: Given
    ) -> Count | None:
        """Prove a guess. The body starts on the path `start`."""
        entry, head, back = visit.entry, visit.head, visit.back
        assert back is not None
        first, rate, limit = (
            expand(entry.evaluate(x, entry)).term()
            for x in (progress.measure, progress.rate, progress.limit)
        )
        now, then = (state.evaluate(progress.measure, entry) for state in (head, back))
        claims = [t.le(t.ONE, now)]
        if progress.kind == "subtracts":
            claims += t.le(t.ONE, rate), t.le(then, t.sub(now, rate))
        elif rate.op != "const" or rate.number < 2:
            return None
        elif progress.kind == "divides":
            claims.append(t.le(t.mul(rate, then), now))
        else:  # A measure that is shifted out of its word ends the loop too.
            claims[0] = t.and_(t.le(t.ONE, now), t.le(now, limit))
            claims.append(t.or_(t.le(t.mul(rate, now), then), t.le(then, t.ZERO)))
        kept = t.TRUE
        if not self.holds(back.path, t.and_(*claims), *given.completed):
            kept = head.evaluate(progress.kept, entry)
            again = back.evaluate(progress.kept, entry)
            if kept is t.TRUE or not self.holds(entry.path, entry.evaluate(progress.kept, entry)):
                return None
            if not self.holds(back.path, t.and_(again, *claims), kept, *given.completed):
                return None
        is_tight = self.holds(start, t.and_(claims[0], t.le(t.ONE, rate)), kept, *given.started)
        if not self.holds(entry.path, t.le(t.ONE, rate)):
            return None
        is_growing, measure = progress.kind == "multiplies", progress.measure
        if is_growing and (
            t.mentions(first, "bits") or not self.holds(entry.path, t.le(t.ONE, first))
        ):
            first = measure = t.ONE
        ends = (
            (self.smallest if is_growing else self.greatest)(entry.path, first),
            self.smallest(entry.path, rate),
            self.greatest(entry.path, limit),
        )
        known = [t.const(end) for end in ends if end is not None]
        most = max(0, progress.iterations(*known).integer) + (not is_tight) if known[2:] else None
        return Count(progress, measure, not is_tight, most)

    def total(self, outer: Visit, rounds: Term, each: Term) -> Polynomial | None:
        """The sum of `each`, a value in an iteration, over at most so many iterations of a loop.

        It may depend on what the loop does not change, and on its counters.
        """
        summand, entry, back = expand(each), outer.entry, outer.back
        inside = [
            x
            for x in summand.atoms()
            if any(t.birth(y) >= t.birth(outer.token) for y in t.leaves(x))
        ]
        if not inside:
            return summand * expand(rounds)
        index = t.var(Variable("iteration", t.Integer()))
        heads = {symbol: variable for variable, symbol in outer.head.values.items()}
        values = {}
        for symbol in inside:
            if symbol not in heads or back is None:
                return None
            change = t.sub(back.value(heads[symbol]), symbol)
            step = self.greatest(back.path, expand(change).term())
            if step is None or not self.holds(back.path, t.eq(change, t.const(step))):
                return None
            values[symbol] = expand(entry.value(heads[symbol])) + expand(index) * step
        summand = summand.substitute(values)
        is_made = t.and_(t.le(t.ZERO, index), t.lt(index, rounds))
        # Otherwise an iteration that is never made could take something off.
        if not self.holds(entry.path, t.le(t.ZERO, summand.primitive().term()), is_made):
            return None
        return _summed(summand, index, expand(rounds))


def _summed(summand: Polynomial, index: Term, count: Polynomial) -> Polynomial:
    """The sum of a polynomial for each index from 0 up to a count, by Newton's series."""
    total, falling, order = Polynomial({}), count, 1
    while summand:
        total += summand.substitute({index: Polynomial({})}) * falling / factorial(order)
        summand = summand.substitute({index: expand(index) + 1}) - summand
        falling, order = falling * (count - order), order + 1
    return total
