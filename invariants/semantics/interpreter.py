"""Runs the model on concrete numbers."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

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

MAX_VALUE_BITS = 2000
MAX_QUANTIFIED = 200
MAX_CALL_DEPTH = 60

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


def _too_large(left: Number, right: Number) -> Number:
    raise Stuck


def _ratio(left: Number, right: Number) -> Number:
    if not right:
        raise Stuck
    return Fraction(left) / right


_STRICT: dict[str, Callable[..., Any]] = {
    "add": lambda *values: sum(values), "mul": lambda *values: math.prod(values),
    "div": _divide, "mod": lambda a, b: a - b * _divide(a, b), "ratio": _ratio,
    "distance": operator.sub, "huge": _too_large, "max": max, "min": min,
    "eq": operator.eq, "le": operator.le, "lt": operator.lt, "not": operator.not_,
}  # fmt: skip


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
        if isinstance(value, int | Fraction) and t.bit_size(value) > MAX_VALUE_BITS:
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
        op, args = term.op, term.args
        if op == "var":
            return self.look_up(term.value, values)
        if op in ("const", "truth"):
            return term.value
        self.fuel -= 1
        if self.fuel < 0:
            raise Stuck
        if op in _STRICT:
            return _STRICT[op](*[self.evaluate(arg, values, entry) for arg in args])
        if op == "at":
            return self.look_up(args[0].value, entry or {} if term.value == "loop" else {})
        if op in ("and", "or"):
            return (all if op == "and" else any)(self.evaluate(a, values, entry) for a in args)
        if op == "implies":
            return not self.evaluate(args[0], values, entry) or self.evaluate(
                args[1], values, entry
            )
        if op == "ite":
            return self.evaluate(
                args[1 if self.evaluate(args[0], values, entry) else 2], values, entry
            )
        if op == "forall":
            return self._forall(term, values, entry)
        return self._special(term, [self.evaluate(arg, values, entry) for arg in args], entry)

    def _special(self, term: Term, args: list[Any], entry: Values | None) -> Any:
        if term.op == "wrap":
            return t.wrapped(args[0], term.value)
        if term.op == "load":
            return self.read(*args)
        if term.op == "bits" and (value := t.apply_bits(term.value, *args)) is not None:
            return value
        if term.op != "apply" or term.value.body is None or self._depth > MAX_CALL_DEPTH:
            raise Stuck
        self._depth += 1
        try:
            arguments = dict(zip(term.value.parameters, args, strict=True))
            return self.evaluate(term.value.body, arguments, entry)
        finally:
            self._depth -= 1

    def _forall(self, term: Term, values: Values, entry: Values | None) -> bool:
        """Only a quantifier whose premise confines it to a short range can be evaluated."""
        bound, body = t.var(term.value), term.args[0]
        limits: dict[bool, list[int]] = {True: [], False: []}
        for literal in t.literals(t.not_(body)):
            for quantity in non_negatives(literal):
                slope = quantity.slope(bound)
                rest = (quantity - expand(bound) * slope).term()
                if slope and term.value not in t.variables(rest):
                    limit = Fraction(-self.evaluate(rest, values, entry), slope)
                    limits[slope > 0].append(math.ceil(limit) if slope > 0 else math.floor(limit))
        if not limits[True] or not limits[False]:
            raise Stuck
        first, last = max(limits[True]), min(limits[False])
        if last - first > MAX_QUANTIFIED:
            raise Stuck
        return all(
            self.evaluate(body, values | {term.value: k}, entry) for k in range(first, last + 1)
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
