"""What a clause needs if the verifier runs it as code.

A quantifier must range over a C type, and for SAT over few values. A read must be in bounds, and
the only past is a copy made on entry to the loop.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.proof.bisection import least
from cloop.invariants.proof.checker import Checker
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.proof.wellformed import Inexpressible, require
from cloop.invariants.records import record

QUANTIFIED_TYPES = tuple(
    t.Integer.of_width(*x) for x in ((32, False), (32, True), (64, False), (64, True))
)


class NoConstantRange(Inexpressible):
    """A quantifier has no small constant range, which only an SMT back end can do without."""


@record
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
        count = 1 if values is None else values.stop - values.start
        inner = Guard((*self.bound, variable), self.premises, self.instances * count)
        return inner if values is None else inner.given(among(t.var(variable), values))

    def closed(self, claim: Term) -> Term:
        return t.for_each(self.bound, t.implies(t.and_(*self.premises), claim))

    def operands(self, term: Term) -> Iterator[tuple[Term, Guard]]:
        """Each operand with its guard: `&&`, `||` and `?:` evaluate only those that they need."""
        for index, operand in enumerate(term.args):
            earlier = term.args[:index]
            if term.op == "or" or (term.op == "ite" and index == 2):
                yield operand, self.given(*map(t.not_, earlier[: 1 if term.op == "ite" else index]))
            else:
                yield operand, self.given(*earlier) if term.op in _GUARDING else self


_GUARDING = ("and", "implies", "ite")


def among(term: Term, values: range) -> Term:
    return t.and_(t.le(t.const(values.start), term), t.lt(term, t.const(values.stop)))


def values_of(kind: t.Integer) -> range:
    low, count = kind.cycle
    return range(low, low + count)


def index_of(load: Term) -> tuple[Term, Term]:
    """The pointer and the index of a well-formed load."""
    return t.split_address(load.args[2])


class Evaluability:
    """Decides whether clauses of a loop can be run as code, by what is assumed of it at the time.

    `most_instances` is the largest number of instances of a quantifier in the last `conditions`.
    """

    def __init__(self, checker: Checker, scope: LoopScope) -> None:
        self._checker, self._scope = checker, scope
        self._ranges: dict[tuple[Term, tuple[Term, ...]], range | None] = {}
        self.most_instances = 1

    def holds(self, guard: Guard, claim: Term) -> bool:
        return self._checker.follows_at_head(self._scope.loop, guard.closed(claim))

    def values(self, guard: Guard, term: Term) -> range:
        """A constant range that holds the term."""
        key = guard.closed(t.le(t.ZERO, term)), self._checker.assumed(self._scope.loop)
        if key not in self._ranges:
            high = self._limit(guard, term)
            low = None if high is None else self._limit(guard, t.neg(term))
            self._ranges[key] = None if high is None or low is None else range(-low, high + 1)
        if (found := self._ranges[key]) is None:
            raise Inexpressible
        return found

    def _limit(self, guard: Guard, term: Term) -> int | None:
        return least(
            0, limits.UNROLLED_INSTANCES, lambda n: self.holds(guard, t.le(term, t.const(n)))
        )

    def instances(self, guard: Guard, quantifier: Term) -> tuple[range, Term]:
        """The range outside which a quantifier says nothing, and the formula that this is so."""
        k, (variables, body) = quantifier.variable, t.quantified(quantifier)
        tests = (x for x in t.literals(t.not_(body)) if not t.mentions(x, "load"))
        inside = reduce(Guard.binding, variables, guard).given(*tests)
        try:
            values = self.values(inside, t.var(k))
        except Inexpressible:
            spans = (values_of(kind) for kind in QUANTIFIED_TYPES)
            values = next((x for x in spans if self.holds(inside, among(t.var(k), x))), range(0))
            require(values)
        count = guard.binding(k, values).instances
        if self.unrolls and limits.UNROLLED_INSTANCES.exceeded_by(count):
            raise NoConstantRange
        return values, inside.closed(among(t.var(k), values))

    @property
    def unrolls(self) -> bool:
        return self._checker.profile.unrolls_quantifiers

    def moment(self, leaf: Term) -> t.Moment | None:
        """When to read a leaf: now, or on entry to the loop."""
        variable, scope = t.variable_of(leaf), self._scope
        if leaf.op == "var" or scope.is_unchanged(variable, leaf.moment):
            return None
        if leaf.moment == "call" and scope.visit.entry.value(variable) is not leaf:
            raise Inexpressible
        return "loop"

    def copied(self, guard: Guard, load: Term) -> int | None:
        """How many elements behind a pointer must be copied on entry for this load, if any."""
        pointer, index = index_of(load)
        if self.moment(load.args[0]) is None:
            return None
        if not self._scope.is_fixed(pointer):
            raise Inexpressible
        if t.variable_of(pointer).is_array or all(map(self._scope.is_fixed, load.args[2:])):
            return None
        return self.values(guard, index).stop

    def conditions(self, term: Term) -> tuple[Term, ...]:
        """What must hold for the term to be evaluated. Raises `Inexpressible` unless it does."""
        self.most_instances = 1
        if t.is_real(term):
            raise Inexpressible
        found = tuple(each for each in self._conditions(term, Guard(), True) if each is not t.TRUE)
        if not all(self.holds(Guard(), each) for each in found):
            raise Inexpressible
        return found

    def _conditions(self, term: Term, guard: Guard, is_asserted: bool) -> Iterator[Term]:
        if term.op == "forall":
            values, claim = self.instances(guard, term)
            inner = guard.binding(term.variable, values)
            self.most_instances = max(self.most_instances, inner.instances)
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
        """The conditions for a read. Behind a pointer, a quantifier's range is taken as valid."""
        (pointer, index), base = index_of(load), load.args[1]
        require(pointer.op != "load")  # CBMC cannot tell where a pointer in an array may lead.
        lengths = self._scope.function.extents.get(t.variable_of(base_of(pointer)), ())
        allocation = t.var(library.ALLOCATION)
        if count := self.copied(guard, load):
            yield guard.closed(among(index, range(count)))
            yield library.valid(allocation, base, pointer, t.add(pointer, t.const(count - 1)))
        elif lengths:
            for each, length in zip((index, *load.args[3:]), lengths, strict=False):
                yield guard.closed(among(each, range(length)))
        elif not any(atom.value in guard.bound for atom in expand(index).atoms()):
            yield guard.closed(library.valid(allocation, base, load.args[2], load.args[2]))
