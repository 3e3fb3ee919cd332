"""Looks for a short concrete run that breaks a claimed invariant.

Only the function's inputs and the results of input calls are chosen. A run that would depend
on anything else that the model does not know, or that overflows, is discarded.
"""

from __future__ import annotations

import random
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from invariants import terms as t
from invariants.interpreter import Heap, Machine, Stuck
from invariants.model import Function, Loop
from invariants.reasons import Reason
from invariants.terms import Number, Term, Variable

RUNS = 300
FUEL_PER_RUN = 5000
MAX_STATES = 40


@dataclass(frozen=True)
class Witness:
    """The inputs, and the claim's variables each time the head is reached. The last state fails."""

    inputs: dict[str, Number]
    states: list[dict[str, Number]]


class _Broken(Exception):
    """The claim is false in the current state."""


class _Tester(Machine):
    def __init__(self, loop: Loop, claim: Term, dice: random.Random, scale: int) -> None:
        super().__init__(self._pick, FUEL_PER_RUN)
        self.loop, self.claim, self.dice, self.scale = loop, claim, dice, scale
        self.shown = [v for v in loop.visible if v in t.variables(claim)]
        self.states: list[dict[str, Number]] = []
        self.results: list[Number] = []
        self._entry: object = None

    def _pick(self, variable: Variable, reason: Reason | None) -> int:
        if reason is not None and reason.code != "input":
            raise Stuck
        if isinstance(variable.type, t.Base):
            return self.dice.randint(10**6, 10**9)
        kind = variable.type.element if isinstance(variable.type, t.Memory) else variable.type
        value = 0 if isinstance(kind, t.Offset) else self.dice.randint(-self.scale // 3, self.scale)
        if isinstance(kind, t.Integer) and not kind.contains(t.Integer(value, value)):
            value = abs(value) % 2
        if reason is not None:
            self.results.append(value)
        return value

    def assign(self, variable: Variable, value: Any) -> None:
        kind = variable.type
        if isinstance(kind, t.Integer) and not kind.contains(t.Integer(value, value)):
            raise Stuck
        super().assign(variable, value)

    def arrive(self, loop: Loop) -> None:
        if loop is not self.loop:
            return
        if self.entries[loop] is not self._entry:
            self._entry, self.states = self.entries[loop], []
        if len(self.states) >= MAX_STATES:
            raise Stuck
        self.states.append({v.name: self.look_up(v, self.values) for v in self.shown})
        if not self.evaluate(self.claim, entry=self.entries[loop]):
            raise _Broken

    def witness(self) -> Witness:
        inputs = {
            v.name: x for v, x in self.inputs.items() if isinstance(v.type, t.Integer | t.Real)
        }
        arrays = {x: v.name for v, x in self.inputs.items() if isinstance(v.type, t.Base)}
        for heap in self.inputs.values():
            for (base, offset), value in heap.initial.items() if isinstance(heap, Heap) else ():
                inputs[f"{arrays.get(base, 'memory')}[{offset}]"] = value
        inputs |= {f"input {number}": x for number, x in enumerate(self.results, 1)}
        return Witness(inputs, self.states)


def refute(function: Function, loop: Loop, claim: Term) -> Witness | None:
    """Small inputs are tried first, so the run is short."""
    dice = random.Random(0)
    for run in range(RUNS):
        tester = _Tester(loop, claim, dice, 3 + run // 8)
        try:
            with suppress(Stuck):
                tester.run(function.body)
        except _Broken:
            return tester.witness()
    return None
