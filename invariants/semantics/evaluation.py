"""The value of a term on concrete numbers. What has no value yet is chosen when it is read."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from operator import mul
from typing import Any, TypeAlias, assert_never

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Number, Term, Variable
from cloop.invariants.semantics.quantifiers import Rule, confinements, rules

Values: TypeAlias = dict[Variable, Any]
Address: TypeAlias = tuple[int, ...]
# Gives a value to a variable that has none: an input if there is no reason, else after a havoc.
Chooser: TypeAlias = Callable[[Variable, Reason | None], Number]


class Stuck(Exception):
    """The run cannot go on: an assumption fails, a value is undefined, or the fuel is spent."""


@dataclass(eq=False)
class Unchosen:
    """A value that is chosen only if it is read."""

    reason: Reason
    chosen: Any = None


@dataclass(frozen=True, eq=False)
class Heap:
    """A memory. `initial` is filled in as it is read, and shared with all later versions."""

    variable: Variable
    reason: Reason | None
    initial: dict[Address, Number] = field(default_factory=dict)
    written: Mapping[Address, Number | Unchosen] = field(default_factory=dict)


def _divide(left: int, right: int) -> int:
    if not right:
        raise Stuck
    return t.truncated_quotient(left, right)


def _arithmetic(term: Term, args: list[Any]) -> Any:
    """An operation that needs all its arguments, and nothing else."""
    match term.op:
        case "add":
            return sum(args)
        case "mul":
            return math.prod(args)
        case "eq":
            return args[0] == args[1]
        case "le":
            return args[0] <= args[1]
        case "lt":
            return args[0] < args[1]
        case "not":
            return not args[0]
        case "div":
            return _divide(*args)
        case "mod":
            return args[0] - args[1] * _divide(*args)
        case "distance":
            return args[0] - args[1]
        case "max":
            return max(args)
        case "min":
            return min(args)
        case "wrap":
            return t.wrapped(args[0], term.range)
        case "ratio" if args[1]:
            return Fraction(args[0]) / args[1]
        case "bits" if (value := t.apply_bits(term.operator, *args)) is not None:
            return value
    raise Stuck


class Evaluator:
    """With a `domain`, a variable that nothing confines ranges over that, and `is_exact` ends.

    `undo` has a way to take back each choice, oldest first.
    """

    def __init__(self, choose: Chooser, fuel: int, domain: range | None = None) -> None:
        self.choose, self.fuel, self.domain = choose, fuel, domain
        self.values: Values = {}
        self.inputs: Values = {}
        self.is_exact = True
        self.undo: list[Callable[[], object]] = []
        self._wish: Number | None = None
        self._results: dict[tuple[object, ...], Any] = {}
        self._depth = 0

    def take_back(self, count: int) -> None:
        """Keep only that many choices."""
        while len(self.undo) > count:
            self.undo.pop()()
        self._results.clear()

    def wished(self, term: Term, wish: Number, values: Values) -> Any:
        """The value of a variable or an element, which is the wish if it is still to be chosen."""
        place = [self.evaluate(arg, values) for arg in term.args]
        self._wish = wish
        try:
            return self.read(*place) if place else self.look_up(term.variable, values)
        finally:
            self._wish = None

    def _unknown(self, variable: Variable, reason: Reason | None) -> Any:
        return (
            Heap(variable, reason)
            if isinstance(variable.type, t.Memory)
            else self._number(variable, reason)
        )

    def _number(self, variable: Variable, reason: Reason | None) -> Number:
        chosen = self.choose(variable, reason)
        return chosen if self._wish is None else self._wish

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
            self.undo.append(lambda: heap.initial.pop(address))
        return heap.initial[address] if value is None else value

    def evaluate(self, term: Term, now: Values | None = None, entry: Values | None = None) -> Any:
        values = self.values if now is None else now
        args = term.args
        if args:
            self.fuel -= 1
            if self.fuel < 0:
                raise Stuck
        match term.op:
            case "var":
                return self.look_up(term.variable, values)
            case "const" | "truth":
                return term.value
            case "at":
                return self.look_up(args[0].variable, entry or {} if term.moment == "loop" else {})
            case "and":
                return all(self.evaluate(arg, values, entry) for arg in args)
            case "or":
                return any(self.evaluate(arg, values, entry) for arg in args)
            case "implies":
                premise = self.evaluate(args[0], values, entry)
                return not premise or self.evaluate(args[1], values, entry)
            case "ite":
                taken = args[1 if self.evaluate(args[0], values, entry) else 2]
                return self.evaluate(taken, values, entry)
            case "forall":
                body = t.quantified(term)[1]
                return all(
                    self.instance(body, x, entry) for x in self.bindings(term, values, entry)
                )
            case "load":
                return self.read(*[self.evaluate(arg, values, entry) for arg in args])
            case "apply":
                return self.apply(term.function, [self.evaluate(a, values, entry) for a in args])
            case (
                "add" | "mul" | "eq" | "le" | "lt" | "not" | "div" | "mod" | "distance" | "max"
                | "min" | "wrap" | "ratio" | "bits" | "huge" | "store"
            ):  # fmt: skip
                return _arithmetic(term, [self.evaluate(arg, values, entry) for arg in args])
            case _:
                assert_never(term.op)

    def instance(self, body: Term, values: Values, entry: Values | None) -> Any:
        """What a quantifier says of one value of its variables."""
        return self.evaluate(body, values, entry)

    def bindings(self, quantifier: Term, values: Values, entry: Values | None) -> Iterator[Values]:
        """The values, with each choice for a run of bound variables that their premise allows."""
        variables = t.quantified(quantifier)[0]
        facts = [(c.slopes, self.evaluate(c.rest, values, entry)) for c in confinements(quantifier)]
        facts = [fact for fact in facts if t.bit_size(fact[1]) < sys.float_info.mant_dig]
        ranges = [self._range(*ends) for ends in _box(facts, len(variables))]
        count = math.prod(map(len, ranges))
        self.fuel -= count
        if limits.QUANTIFIED_VALUES.exceeded_by(count) or self.fuel < 0:
            raise Stuck
        if not all(isinstance(variable.type, t.Integer) for variable in variables):
            raise Stuck
        for choice in product(*ranges):
            if all(rest + sum(map(mul, slopes, choice)) >= 0 for slopes, rest in facts):
                yield values | dict(zip(variables, choice, strict=True))

    def _range(self, low: float, high: float) -> range:
        if high - low > limits.QUANTIFIED_VALUES:
            if self.domain is None:
                raise Stuck
            self.is_exact = False
            low, high = max(low, self.domain[0]), min(high, self.domain[-1])
        return range(math.ceil(low), math.floor(high) + 1) if low <= high else range(0)

    def apply(self, function: t.LogicFunction, args: list[Any]) -> Any:
        if function in (library.FIRST_VALID, library.LAST_VALID):
            return 2**64 if function is library.LAST_VALID else -(2**64)
        key = function, *args
        if key in self._results:
            return self._results[key]
        if limits.CALL_DEPTH.exceeded_by(self._depth):
            raise Stuck
        self._depth += 1
        try:
            if function.body is None:
                result = self._by_axioms(function, args)
            else:
                result = self.evaluate(
                    function.body, dict(zip(function.parameters, args, strict=True))
                )
        finally:
            self._depth -= 1
        if not isinstance(result, bool):
            if t.bit_size(result) > limits.VALUE_BITS:
                raise Stuck
            self._results[key] = result
        return result

    def _by_axioms(self, function: t.LogicFunction, args: list[Any]) -> Any:
        for rule in rules(function):
            for values in self._fitting(rule, args):
                if self.evaluate(rule.premise, values):
                    return self.evaluate(rule.value, values)
        raise Stuck

    def _fitting(self, rule: Rule, args: list[Any]) -> Iterator[Values]:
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


def _box(facts: list[tuple[tuple[Number, ...], Number]], count: int) -> list[list[float]]:
    """Each variable's least and greatest value. Each fact is a sum that is not negative."""
    ends = [[-math.inf, math.inf] for _ in range(count)]
    for _, (slopes, rest), index in product(range(count), facts, range(count)):
        if slope := slopes[index]:
            others = (s * ends[i][s > 0] for i, s in enumerate(slopes) if s and i != index)
            limit = float(-(rest + sum(others)) / slope)
            ends[index][slope < 0] = (min if slope < 0 else max)(ends[index][slope < 0], limit)
    return ends
