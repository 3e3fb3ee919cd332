"""What a clause needs if the verifier runs it as code.

A quantifier must have a constant range, a read must be in bounds, and the only past is a copy
made on entry to the loop.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import RUN_TIME_ERRORS, Assert, is_promise, statements
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.normal_form import Inexpressible
from cloop.invariants.loops.scope import base_of
from cloop.invariants.loops.view import LoopView


@dataclass(frozen=True)
class Guard:
    """What is known where a part of a clause is evaluated, and how often it is."""

    bound: tuple[Variable, ...] = ()
    premises: tuple[Term, ...] = ()
    instances: int = 1

    def given(self, *formulas: Term) -> Guard:
        parts = (part for formula in formulas for part in t.literals(formula))
        plain = (part for part in parts if not t.mentions(part, "forall"))
        return Guard(self.bound, (*self.premises, *plain), self.instances)

    def binding(self, variable: Variable, values: range | None = None) -> Guard:
        count = 1 if values is None else len(values)
        inner = Guard((*self.bound, variable), self.premises, self.instances * count)
        return inner if values is None else inner.given(among(t.var(variable), values))

    def closed(self, claim: Term) -> Term:
        return t.for_each(self.bound, t.implies(t.and_(*self.premises), claim))

    def operands(self, term: Term) -> Iterator[tuple[Term, Guard]]:
        """`&&` and its like evaluate an operand only if the earlier ones leave a choice."""
        for index, operand in enumerate(term.args):
            earlier = term.args[:index]
            if term.op == "or" or (term.op == "ite" and index == 2):
                yield operand, self.given(*map(t.not_, earlier[: 1 if term.op == "ite" else index]))
            else:
                yield operand, self.given(*earlier) if term.op in _GUARDING else self


_GUARDING = ("and", "implies", "ite")


def among(term: Term, values: range) -> Term:
    return t.and_(t.le(t.const(values.start), term), t.lt(term, t.const(values.stop)))


def index_of(load: Term) -> tuple[Term, Term]:
    """The pointer and the index of a shaped load."""
    address = load.args[2]
    pointer, *index = address.args if address.op == "add" else (address,)
    return pointer, t.add(*index)


class Definedness:
    """Judges by what the checker assumes of the loop at the time."""

    def __init__(self, view: LoopView) -> None:
        self.view = view
        self._ranges: dict[tuple[Term, tuple[Term, ...]], range | None] = {}
        self._most_instances = 1

    def holds(self, guard: Guard, claim: Term) -> bool:
        return self.view.checker.follows_at_head(self.view.loop, guard.closed(claim))

    def values(self, guard: Guard, term: Term) -> range:
        """A constant range that holds the term."""
        key = guard.closed(t.le(t.ZERO, term)), self.view.known
        if key not in self._ranges:
            high = self._limit(guard, term)
            low = None if high is None else self._limit(guard, t.neg(term))
            self._ranges[key] = None if high is None or low is None else range(-low, high + 1)
        if (found := self._ranges[key]) is None:
            raise Inexpressible
        return found

    def _limit(self, guard: Guard, term: Term) -> int | None:
        def is_at_most(limit: int) -> bool:
            return self.holds(guard, t.le(term, t.const(limit)))

        if not is_at_most(limits.UNROLLED_INSTANCES):
            return None
        return (
            0
            if is_at_most(0)
            else bisect_left(range(limits.UNROLLED_INSTANCES), True, key=is_at_most)
        )

    def instances(self, guard: Guard, quantifier: Term) -> tuple[range, Term]:
        """The values of its variable outside which it says nothing, and the claim of that."""
        k, (variables, body) = quantifier.variable, t.quantified(quantifier)
        tests = (x for x in t.literals(t.not_(body)) if not t.mentions(x, "load"))
        inside = reduce(Guard.binding, variables, guard).given(*tests)
        values = self.values(inside, t.var(k))
        if limits.UNROLLED_INSTANCES.exceeded_by(guard.instances * len(values)):
            raise Inexpressible
        return values, inside.closed(among(t.var(k), values))

    def moment(self, leaf: Term) -> t.Moment | None:
        """When to read a leaf: now, or on entry to the loop."""
        variable, view = t.variable_of(leaf), self.view
        if leaf.op == "var" or view.scope.is_unchanged(variable, leaf.moment):
            return None
        if leaf.moment == "call" and view.visit.entry.value(variable) is not leaf:
            raise Inexpressible
        return "loop"

    def copied(self, guard: Guard, load: Term) -> int | None:
        """How many elements behind a pointer must be copied on entry for this load, if any."""
        pointer, index = index_of(load)
        if self.moment(load.args[0]) is None:
            return None
        if not self.view.scope.is_fixed(pointer):
            raise Inexpressible
        if t.variable_of(pointer).is_array or all(map(self.view.scope.is_fixed, load.args[2:])):
            return None
        return self.values(guard, index).stop

    def conditions(self, term: Term) -> tuple[Term, ...]:
        """What must hold for the term to be evaluated. `Inexpressible` unless all of it does."""
        self._most_instances = 1
        if t.is_real(term):
            raise Inexpressible
        found = tuple(each for each in self._conditions(term, Guard(), True) if each is not t.TRUE)
        if not all(self.holds(Guard(), each) for each in found):
            raise Inexpressible
        return found

    def is_costly(self, term: Term) -> bool:
        """After its `conditions`: whether it should be written only where a proof needs it."""
        if any(
            p.op == "mul" and sum(x.op != "const" for x in p.args) > 1 for p in t.subterms(term)
        ):
            return True
        is_tiny = self._most_instances <= limits.FREE_INSTANCES and not t.mentions(term, "at")
        is_large = self._most_instances > limits.UNASKED_INSTANCES or t.mentions(term, "div", "mod")
        return t.mentions(term, "forall") and (is_large or (self._is_specified and not is_tiny))

    @cached_property
    def _is_specified(self) -> bool:
        """Otherwise its callers' goals may need what it does to arrays."""
        return any(
            is_promise(each) or (isinstance(each, Assert) and each.kind not in _UNSTATED)
            for each in statements(self.view.around.function.body)
        )

    def _conditions(self, term: Term, guard: Guard, is_asserted: bool) -> Iterator[Term]:
        if term.op == "forall":
            values, claim = self.instances(guard, term)
            inner = guard.binding(term.variable, values)
            self._most_instances = max(self._most_instances, inner.instances)
            yield claim
            yield from self._conditions(term.args[0], inner, is_asserted)
            return
        if t.null_tested(term) is not None:
            term = t.null_tested(term) or term
        if term.op == "at":
            self.moment(term)
        elif term.op == "eq" and t.has_type(term.args[0], t.Base) and not is_asserted:
            raise Inexpressible  # Two arrays of one struct are one object to the verifier.
        elif term.op in ("div", "mod"):
            yield guard.closed(t.ne(term.args[1], t.ZERO))
        elif term.op == "bits" and term.operator in ("<<", ">>"):
            yield guard.closed(among(term.args[1], range(limits.EVALUATED_SHIFT + 1)))
            yield guard.closed(t.le(t.ZERO, term.args[0])) if term.operator == "<<" else t.TRUE
        elif term.op == "load":
            yield from self._readable(guard, term)
        for operand, inner in guard.operands(term):
            yield from self._conditions(operand, inner, is_asserted and term.op == "and")

    def _readable(self, guard: Guard, load: Term) -> Iterator[Term]:
        """Behind a pointer, a quantifier is trusted to range over what the code reads too."""
        (pointer, index), base = index_of(load), load.args[1]
        lengths = self.view.around.function.extents.get(t.variable_of(base_of(pointer)), ())
        allocation = t.var(library.ALLOCATION)
        if count := self.copied(guard, load):
            yield guard.closed(among(index, range(count)))
            yield library.valid(allocation, base, pointer, t.add(pointer, t.const(count - 1)))
        elif lengths:
            for each, length in zip((index, *load.args[3:]), lengths, strict=False):
                yield guard.closed(among(each, range(length)))
        elif not any(atom.value in guard.bound for atom in expand(index).atoms()):
            yield guard.closed(library.valid(allocation, base, load.args[2], load.args[2]))


_UNSTATED = (*RUN_TIME_ERRORS, "precondition")
