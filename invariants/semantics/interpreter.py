"""Runs the model on concrete numbers."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from math import prod
from typing import Any

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assign,
    Assume,
    Block,
    Branch,
    Havoc,
    HavocRange,
    Jump,
    Label,
    Loop,
    Statement,
    Store,
    indices_of,
    spans_of,
    statements,
)
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Memory, Number, Term, Variable
from cloop.invariants.semantics.evaluation import (
    Address,
    Chooser,
    Evaluator,
    Heap,
    Stuck,
    Unchosen,
    Values,
    fits,
)


@lru_cache(maxsize=1024)
def _labels(block: Block) -> frozenset[Statement]:
    return frozenset(statement for statement in statements(block) if isinstance(statement, Label))


class Interpreter(Evaluator):
    """Runs statements. Subclasses watch or steer a run by overriding the first five methods."""

    tries = 1
    """How often the values that an assumption is the first to read are chosen anew."""

    def __init__(self, choose: Chooser, fuel: int, domain: range | None = None) -> None:
        super().__init__(choose, fuel, domain)
        self.entries: dict[Loop, Values] = {}

    def arrive(self, loop: Loop) -> None:
        """Called each time a loop's head is reached."""

    def notice(self, statement: Statement) -> None:
        """Called for each statement that changes nothing, such as an `Assert`."""

    def decide(self, condition: Term) -> bool:
        return bool(self.evaluate(condition))

    def assume(self, condition: Term) -> None:
        attempts = [
            partial(self._impose, literal, self.values) for literal in t.literals(condition)
        ]
        if not self._retried(lambda: all(map(self._retried, attempts))):
            raise Stuck

    def assign(self, variable: Variable, value: Any) -> None:
        if isinstance(value, int | Fraction) and t.bit_size(value) > limits.VALUE_BITS:
            raise Stuck
        self.values[variable] = value

    def _retried(self, attempt: Callable[[], bool]) -> bool:
        count = len(self.undo)
        for _ in range(self.tries):
            if attempt():
                return True
            if len(self.undo) == count:
                break
            self.take_back(count)
        return False

    def _impose(self, formula: Term, values: Values) -> bool:
        """Evaluate the formula, but let an equation fix a value that is not yet chosen."""
        if formula.op == "and":
            return all(self._impose(part, values) for part in formula.args)
        if formula.op == "implies":
            return not self.evaluate(formula.args[0], values) or self._impose(
                formula.args[1], values
            )
        if formula.op == "forall":
            body = t.quantified(formula)[1]
            return all(self._impose(body, each) for each in self.bindings(formula, values, None))
        if formula.op == "apply" and formula.function.body and not formula.function.is_recursive:
            args = [self.evaluate(arg, values) for arg in formula.args]
            return self._impose(
                formula.function.body, dict(zip(formula.function.parameters, args, strict=True))
            )
        for place, other in (formula.args, formula.args[::-1]) if formula.op == "eq" else ():
            if place.op in ("var", "load"):
                count, kind = len(self.undo), t.type_of(place)
                self.evaluate(place, values)
                if len(self.undo) > count:
                    self.take_back(count)
                    wanted = self.evaluate(other, values)
                    return fits(wanted, kind) and bool(
                        self.read_or_set(place, wanted, values) == wanted
                    )
        return bool(self.evaluate(formula, values))

    def run(self, block: Block, seeking: Label | None = None) -> Label | None:
        """Run the block, from the label if one is sought. Return a pending jump's target."""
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
            if statement.unless is None or not self.evaluate(statement.unless):
                self.values.update((v, Unchosen(statement.reason)) for v in statement.targets)
        elif isinstance(statement, Store | HavocRange) and statement.memory:
            self._write(statement, statement.memory)
        elif isinstance(statement, Assume):
            self.assume(statement.condition)
        elif isinstance(statement, Loop):
            return self._repeat(statement)
        else:
            self.notice(statement)
        return None

    def _write(self, write: Store | HavocRange, memory: Variable) -> None:
        heap, base = self.look_up(memory, self.values), self.evaluate(write.base)
        cells: dict[Address, Number | Unchosen]
        if isinstance(write, Store):
            address = map(self.evaluate, (write.offset, *indices_of(write.path)))
            cells = {(base, *address): self.evaluate(write.value)}
        else:
            spans = (write.first, write.last), *spans_of(write.path)
            ranges = [range(self.evaluate(low), self.evaluate(high) + 1) for low, high in spans]
            if limits.QUANTIFIED_VALUES.exceeded_by(prod(max(0, x.stop - x.start) for x in ranges)):
                raise Stuck
            if isinstance(memory.type, Memory) and len(spans) <= memory.type.path.count(None):
                raise Stuck  # Whole rows.
            reason = Reason(Code.CALL, "a call writes it")
            cells = {(base, *address): Unchosen(reason) for address in product(*ranges)}
        self.values[memory] = Heap(heap.variable, heap.reason, heap.initial, heap.written | cells)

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
