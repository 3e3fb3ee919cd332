"""The value of a term on concrete numbers. What has no value yet is chosen when it is read."""

from __future__ import annotations

import math
import operator
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from typing import Any, NoReturn, TypeAlias, assert_never

from cloop.invariants import limits
from cloop.invariants.ir import addresses, library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Number, Term, Variable
from cloop.invariants.records import record
from cloop.invariants.semantics.quantifiers import Rule, choices_for, confinements, rules

Values: TypeAlias = dict[Variable, Any]
_Code: TypeAlias = Callable[["Evaluator", Values, Values | None], Any]
Address: TypeAlias = tuple[int, ...]
# Gives a value to a variable that has none: an input if there is no reason, else after a havoc.
Chooser: TypeAlias = Callable[[Variable, Reason | None], Number]


class Stuck(Exception):
    """The run cannot go on: an assumption fails, a value is undefined, or the fuel is spent."""


@record(eq=False, frozen=False)
class Unchosen:
    """A value that is chosen only if it is read."""

    reason: Reason
    chosen: Any = None


@record(eq=False)
class Heap:
    """A memory. `initial` is filled in as it is read, and shared with all later versions."""

    variable: Variable
    reason: Reason | None
    initial: dict[Address, Number] = field(default_factory=dict)
    written: Mapping[Address, Number | Unchosen] = field(default_factory=dict)


def fits(value: Any, kind: t.Type | None) -> bool:
    return not isinstance(kind, t.Integer) or kind.contains(t.Integer(value, value))


def _divide(left: int, right: int) -> int:
    if not right:
        raise Stuck
    return t.truncated_quotient(left, right)


def _ratio(left: Number, right: Number) -> Number:
    if not right:
        raise Stuck
    return Fraction(left) / right


def _bits(operator: t.BitOperator, left: int, right: int) -> int:
    value = t.apply_bits(operator, left, right)
    if value is None:
        raise Stuck
    return value


def _undefined(*_: object) -> NoReturn:
    raise Stuck


@lru_cache(maxsize=20000)
def _compiled(term: Term) -> tuple[_Code, int]:
    """The term as a closure, which is several times quicker than walking it, and its cost."""
    parts = [] if term.op in ("at", "forall") else list(map(_compiled, term.args))
    codes = [code for code, _ in parts]
    return _code(term, codes), bool(term.args) + sum(cost for _, cost in parts)


def _code(term: Term, codes: list[_Code]) -> _Code:
    first, second, third, *_ = *codes, _undefined, _undefined, _undefined

    def strict(operation: Callable[..., Any]) -> _Code:
        if len(codes) == 2:
            return lambda m, v, e: operation(first(m, v, e), second(m, v, e))
        return lambda m, v, e: operation(*[code(m, v, e) for code in codes])

    match term.op:
        case "const" | "truth":
            value = term.value
            return lambda m, v, e: value
        case "var":
            variable = term.variable
            return lambda m, v, e: (
                x if type(x := v.get(variable)) is int else m.look_up(variable, v)
            )
        case "at":
            variable, is_entry = t.variable_of(term), term.moment == "loop"
            return lambda m, v, e: m.look_up(variable, e if is_entry and e else {})
        case "and" if len(codes) == 2:
            return lambda m, v, e: first(m, v, e) and second(m, v, e)
        case "and":
            return lambda m, v, e: all(code(m, v, e) for code in codes)
        case "or":
            return lambda m, v, e: any(code(m, v, e) for code in codes)
        case "not":
            return lambda m, v, e: not first(m, v, e)
        case "implies":
            return lambda m, v, e: not first(m, v, e) or second(m, v, e)
        case "ite":
            return lambda m, v, e: second(m, v, e) if first(m, v, e) else third(m, v, e)
        case "forall":
            body = t.quantified(term)[1]
            return lambda m, v, e: all(m.instance(body, x, e) for x in m.bindings(term, v, e))
        case "load":
            if len(codes) == 3:
                return lambda m, v, e: m.read(first(m, v, e), second(m, v, e), third(m, v, e))
            return lambda m, v, e: m.read(*[code(m, v, e) for code in codes])
        case "apply":
            return lambda m, v, e: m.apply(term.function, [c(m, v, e) for c in codes])
        case "add":
            return strict(operator.add if len(codes) == 2 else lambda *xs: sum(xs))
        case "mul":
            return strict(operator.mul if len(codes) == 2 else lambda *xs: math.prod(xs))
        case "eq":
            return strict(operator.eq)
        case "le":
            return strict(operator.le)
        case "lt":
            return strict(operator.lt)
        case "distance":
            return strict(operator.sub)
        case "max":
            return strict(max)
        case "min":
            return strict(min)
        case "div":
            return strict(_divide)
        case "mod":
            return strict(lambda left, right: left - right * _divide(left, right))
        case "ratio":
            return strict(_ratio)
        case "wrap":
            return strict(lambda value: t.wrapped(value, term.range))
        case "bits":
            return strict(partial(_bits, term.operator))
        case "huge" | "store":
            return _undefined
        case _:
            assert_never(term.op)


class Evaluator:
    """Evaluates terms. A bound variable with no small range runs over `domain`, if given.

    `undo` has a function to take back each choice, oldest first.
    """

    def __init__(self, choose: Chooser, fuel: int, domain: range | None = None) -> None:
        self.choose, self.fuel, self.domain = choose, fuel, domain
        self.values: Values = {}
        self.inputs: Values = {}
        self.undo: list[Callable[[], object]] = []
        self._wanted: Number | None = None
        self._results: dict[tuple[object, ...], Any] = {}
        self._depth = 0
        self.has_sampled = False
        """Whether some quantifier has ranged over the domain in place of all its values."""

    def take_back(self, count: int) -> None:
        """Undo all but the first `count` choices."""
        while len(self.undo) > count:
            self.undo.pop()()
        self._results.clear()

    def read_or_set(self, term: Term, wanted: Number, values: Values) -> Any:
        """The value of a variable or an element, which becomes `wanted` if it has none yet."""
        place = [self.evaluate(arg, values) for arg in term.args]
        self._wanted = wanted
        try:
            return self.read(*place) if place else self.look_up(term.variable, values)
        finally:
            self._wanted = None

    def _unknown(self, variable: Variable, reason: Reason | None) -> Any:
        return (
            Heap(variable, reason)
            if isinstance(variable.type, t.Memory)
            else self._number(variable, reason)
        )

    def _number(self, variable: Variable, reason: Reason | None) -> Number:
        chosen = self.choose(variable, reason)
        return chosen if self._wanted is None else self._wanted

    def look_up(self, variable: Variable, values: Values) -> Any:
        value = values.get(variable)
        if value is None:
            if variable not in self.inputs:
                self.inputs[variable] = self._unknown(variable, None)
                self.undo.append(lambda: self.inputs.pop(variable))
            return self.inputs[variable]
        if isinstance(value, Unchosen):
            if value.chosen is None:
                self._settle(value, self._unknown(variable, value.reason))
            return value.chosen
        return value

    def _settle(self, cell: Unchosen, value: Any) -> None:
        cell.chosen = value
        self.undo.append(lambda: setattr(cell, "chosen", None))

    def read(self, heap: Heap, *address: int) -> Any:
        value = heap.written.get(address)
        if isinstance(value, Unchosen):
            if value.chosen is None:
                self._settle(value, self._number(heap.variable, value.reason))
            return value.chosen
        if value is None and address not in heap.initial:
            heap.initial[address] = self._number(heap.variable, heap.reason)
            self.undo.append(partial(heap.initial.pop, address))
        return heap.initial[address] if value is None else value

    def evaluate(self, term: Term, now: Values | None = None, entry: Values | None = None) -> Any:
        code, cost = _compiled(term)
        self.fuel -= cost
        if cost and self.fuel < 0:
            raise Stuck
        return code(self, self.values if now is None else now, entry)

    def instance(self, body: Term, values: Values, entry: Values | None) -> Any:
        """Evaluate a quantifier's body for one binding of its variables."""
        return self.evaluate(body, values, entry)

    def bindings(self, quantifier: Term, values: Values, entry: Values | None) -> Iterator[Values]:
        """Yield the values with each binding of the quantified variables that the premise allows.

        The same dictionary is reused for each.
        """
        variables, confined = confinements(quantifier)
        rests = tuple([self.evaluate(c.rest, values, entry) for c in confined])
        choices = choices_for(quantifier, rests, None)
        if choices is None and self.domain:
            choices, self.has_sampled = choices_for(quantifier, rests, self.domain), True
        if choices is None:
            raise Stuck
        self.fuel -= len(choices)
        bound = dict(values)
        for choice in choices:
            bound.update(zip(variables, choice, strict=True))
            yield bound

    def apply(self, function: t.LogicFunction, args: list[Any]) -> Any:
        if function in (library.FIRST_VALID, library.LAST_VALID):
            return 2**64 if function is library.LAST_VALID else -(2**64)
        if function is library.WRITABLE:
            return True
        if function is library.ENCLOSING_OBJECT:
            return args[0]
        if isinstance(function, addresses.Address):  # Each has an object to itself.
            is_base = isinstance(function.result, t.Base)
            return zlib.crc32(repr((function, args)).encode()) + 2**32 if is_base else 0
        key = function, *args
        if key in self._results:
            return _undefined() if self._results[key] is None else self._results[key]
        if limits.CALL_DEPTH.exceeded_by(self._depth):
            raise Stuck
        self._depth += 1
        try:
            if function.body is None:
                result = self._cached_by_axioms(key, function, args)
            else:
                result = self.evaluate(
                    function.body, dict(zip(function.parameters, args, strict=True))
                )
        finally:
            self._depth -= 1
        if function.body is None or not isinstance(result, bool):
            if t.bit_size(result) > limits.VALUE_BITS:
                raise Stuck
            self._results[key] = result
        return result

    def _cached_by_axioms(
        self, key: tuple[object, ...], function: t.LogicFunction, args: list[Any]
    ) -> Any:
        self._results[key] = None  # A search that fails is too costly to repeat.
        try:
            return self._by_axioms(function, args)
        except Stuck:
            if self.fuel < 0:  # With more fuel it may not.
                self._results.pop(key, None)
            raise

    def _by_axioms(self, function: t.LogicFunction, args: list[Any]) -> Any:
        for rule in rules(function):
            for values in self._matches(rule, args):
                if self.evaluate(rule.premise, values):
                    return self.evaluate(rule.value, values)
        raise Stuck

    def _matches(self, rule: Rule, args: list[Any]) -> Iterator[Values]:
        """The bindings under which an axiom is about these arguments."""
        values: Values = {}
        for wanted, given in zip(rule.arguments, args, strict=True):
            known = (
                values.setdefault(wanted.variable, given) if wanted.op == "var" else wanted.value
            )
            if known != given:
                return
        rest = [variable for variable in rule.bound if variable not in values]
        if len(rest) <= 1 and all(isinstance(variable.type, t.Integer) for variable in rest):
            for choice in product(range(limits.SEARCHED_VALUES), repeat=len(rest)):
                yield values | dict(zip(rest, choice, strict=True))
