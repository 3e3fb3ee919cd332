"""Runs the model on concrete numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias, assert_never

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import (
    Assign,
    Assume,
    Block,
    Branch,
    Havoc,
    Jump,
    Label,
    Loop,
    Statement,
    Store,
    statements,
)
from cloop.invariants.ir.polynomial import expand, non_negatives
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Number, Term, Variable

Values: TypeAlias = dict[Variable, Any]
# Gives a value to a variable that has none: an input if there is no reason, else after a havoc.
Chooser: TypeAlias = Callable[[Variable, Reason | None], Number]


class Stuck(Exception):
    """The run cannot go on: an assumption fails, a value is undefined, or the fuel is spent."""


@dataclass(frozen=True)
class Heap:
    """A memory. `initial` is filled in as it is read, and shared with all later versions."""

    variable: Variable
    reason: Reason | None
    initial: dict[tuple[int, int], Number] = field(default_factory=dict)
    written: Mapping[tuple[int, int], Number] = field(default_factory=dict)


@lru_cache(maxsize=1024)
def _labels(block: Block) -> frozenset[Statement]:
    return frozenset(statement for statement in statements(block) if isinstance(statement, Label))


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


class Machine:
    """Subclasses watch or steer a run by overriding its first five methods."""

    def __init__(self, choose: Chooser, fuel: int) -> None:
        self.choose = choose
        self.fuel = fuel
        self.values: Values = {}
        self.inputs: Values = {}
        self.entries: dict[Loop, Values] = {}
        self._depth = 0

    def arrive(self, loop: Loop) -> None:
        """Called each time a loop's head is reached."""

    def notice(self, statement: Statement) -> None:
        """Called for each statement that changes nothing, such as an `Assert`."""

    def decide(self, condition: Term) -> bool:
        return bool(self.evaluate(condition))

    def assume(self, condition: Term) -> None:
        """An equation that pins down an input not yet read is obeyed, and not left to chance."""
        for literal in t.literals(condition):
            pinned = literal.args[0].value if literal.op == "eq" else None
            if isinstance(pinned, Variable) and pinned not in self.inputs:
                held = self.values.get(pinned)
                if held is None:
                    self.inputs[pinned] = self.evaluate(literal.args[1])
                elif isinstance(held, _Havocked) and held.chosen is None:
                    held.chosen = self.evaluate(literal.args[1])
            if not self.evaluate(literal):
                raise Stuck

    def assign(self, variable: Variable, value: Any) -> None:
        if isinstance(value, int | Fraction) and t.bit_size(value) > limits.VALUE_BITS:
            raise Stuck
        self.values[variable] = value

    def _unknown(self, variable: Variable, reason: Reason | None) -> Any:
        if isinstance(variable.type, t.Memory):
            return Heap(variable, reason)
        return self.choose(variable, reason)

    def look_up(self, variable: Variable, values: Values) -> Any:
        value = values.get(variable)
        if isinstance(value, _Havocked):
            if value.chosen is None:
                value.chosen = self._unknown(variable, value.reason)
            return value.chosen
        if value is None:
            if variable not in self.inputs:
                self.inputs[variable] = self._unknown(variable, None)
            return self.inputs[variable]
        return value

    def read(self, heap: Heap, base: int, offset: int) -> Number:
        address = base, offset
        if address in heap.written:
            return heap.written[address]
        if address not in heap.initial:
            heap.initial[address] = self.choose(heap.variable, heap.reason)
        return heap.initial[address]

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
                return self._forall(term, values, entry)
            case "load":
                return self.read(*[self.evaluate(arg, values, entry) for arg in args])
            case "apply":
                return self._apply(term.function, [self.evaluate(a, values, entry) for a in args])
            case (
                "add" | "mul" | "eq" | "le" | "lt" | "not" | "div" | "mod" | "distance" | "max"
                | "min" | "wrap" | "ratio" | "bits" | "huge" | "store"
            ):  # fmt: skip
                return _arithmetic(term, [self.evaluate(arg, values, entry) for arg in args])
            case _:
                assert_never(term.op)

    def _apply(self, function: t.LogicFunction, args: list[Any]) -> Any:
        if function.body is None or limits.CALL_DEPTH.exceeded_by(self._depth):
            raise Stuck
        self._depth += 1
        try:
            return self.evaluate(function.body, dict(zip(function.parameters, args, strict=True)))
        finally:
            self._depth -= 1

    def _forall(self, term: Term, values: Values, entry: Values | None) -> bool:
        """Only a quantifier whose premise confines it to a short range can be evaluated."""
        bound, body = t.var(term.variable), term.args[0]
        ends: dict[bool, list[int]] = {True: [], False: []}
        for literal in t.literals(t.not_(body)):
            for quantity in non_negatives(literal):
                slope = quantity.slope(bound)
                rest = (quantity - expand(bound) * slope).term()
                if slope and term.value not in t.variables(rest):
                    limit = Fraction(-self.evaluate(rest, values, entry), slope)
                    ends[slope > 0].append(math.ceil(limit) if slope > 0 else math.floor(limit))
        if not ends[True] or not ends[False]:
            raise Stuck
        first, last = max(ends[True]), min(ends[False])
        if limits.QUANTIFIED_VALUES.exceeded_by(last - first):
            raise Stuck
        return all(
            self.evaluate(body, values | {term.variable: k}, entry) for k in range(first, last + 1)
        )

    def run(self, block: Block, seeking: Label | None = None) -> Label | None:
        """Run the block, from the label if one is sought. The result is a jump still under way."""
        self.fuel -= len(block)
        for statement in block:
            if seeking is None:
                seeking = self._step(statement)
            elif statement is seeking:
                seeking = None
            elif isinstance(statement, Branch):
                for arm in (statement.then, statement.otherwise):
                    if seeking in _labels(arm):
                        seeking = self._run_arm(statement, arm, seeking)
                        break
        return seeking

    def _run_arm(self, branch: Branch, arm: Block, seeking: Label | None) -> Label | None:
        seeking = self.run(arm, seeking)
        if seeking is not None and arm is branch.then:
            return self.run(branch.otherwise, seeking)
        return seeking

    def _step(self, statement: Statement) -> Label | None:
        if isinstance(statement, Assign):
            for variable, value in [(v, self.evaluate(e)) for v, e in statement.pairs if e]:
                self.assign(variable, value)
        elif isinstance(statement, Branch):
            arm = statement.then if self.decide(statement.condition) else statement.otherwise
            return self._run_arm(statement, arm, None)
        elif isinstance(statement, Jump):
            return statement.target
        elif isinstance(statement, Havoc):
            self.values.update((v, _Havocked(statement.reason)) for v in statement.targets)
        elif isinstance(statement, Store):
            heap = self.look_up(statement.memory, self.values)
            address = self.evaluate(statement.base), self.evaluate(statement.offset)
            written = {**heap.written, address: self.evaluate(statement.value)}
            self.values[statement.memory] = Heap(heap.variable, heap.reason, heap.initial, written)
        elif isinstance(statement, Assume):
            self.assume(statement.condition)
        elif isinstance(statement, Loop):
            return self._repeat(statement)
        else:
            self.notice(statement)
        return None

    def _repeat(self, loop: Loop) -> Label:
        self.entries[loop] = dict(self.values)
        while True:
            self.fuel -= 1
            if self.fuel < 0:
                raise Stuck
            self.arrive(loop)
            jump = self.run(loop.body)
            if jump is not None:
                return jump


@dataclass
class _Havocked:
    """A value that is chosen only if it is read."""

    reason: Reason
    chosen: Any = None
