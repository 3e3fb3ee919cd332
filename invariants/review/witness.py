"""Looks for a short concrete run that breaks a claimed invariant, or a goal.

Only the parameters, what they point to, and the results of input calls are chosen. A run is
discarded if it depends on anything else that the model does not know, overflows, or fails an
assertion.
"""

from __future__ import annotations

import random
from typing import Any

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.library import ALLOCATION
from cloop.invariants.ir.model import (
    Assert,
    Assign,
    Function,
    Havoc,
    Loop,
    MayStop,
    Statement,
    statements,
)
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Number, Term, Variable
from cloop.invariants.records import record
from cloop.invariants.semantics.evaluation import Address, Heap, Stuck
from cloop.invariants.semantics.random_runs import RandomRun


@record
class Witness:
    """A run that breaks a claim: its inputs, and the states at the loop's head until it fails."""

    inputs: dict[str, Number]
    states: list[dict[str, Number]]
    outcome: dict[str, Number]
    """For a goal, the values that it reads where it fails."""


class _EarlierInputs:
    """The further values that a run may choose, since an earlier version of the function kept
    the claim whatever they were: its integer formals and the results of its calls."""

    def __init__(self, earlier: Function | None, later: Function) -> None:
        havocs = (s for s in statements(earlier.body if earlier else ()) if isinstance(s, Havoc))
        self._callees = {s.reason.callee for s in havocs if all(map(_is_temporary, s.targets))}
        scalars = (v for v in (earlier.formals if earlier else ()) if isinstance(v.type, t.Integer))
        self._lvalues = {(v.path.root, v.path.steps) for v in scalars if v.path}
        self.calls_return = earlier is not None and _stops(later) <= _stops(earlier)

    def has_formal(self, variable: Variable) -> bool:
        path = variable.path
        return path is not None and (path.root, path.steps) in self._lvalues

    def is_input(self, variable: Variable, reason: Reason) -> bool:
        is_result = reason.code == Code.CALL and _is_temporary(variable)
        is_known = bool(reason.callee) and reason.callee in self._callees
        return reason.code == Code.INPUT or (is_result and is_known)


def _stops(function: Function) -> int:
    return sum(isinstance(statement, MayStop) for statement in statements(function.body))


def _is_temporary(variable: Variable) -> bool:
    return variable.path is None and not isinstance(variable.type, t.Memory)


class _Broken(Exception):
    """The claim is false in the current state."""


class _WitnessRun(RandomRun):
    """A run that tests a claim: an invariant of the loop, or a goal whose run is shown there."""

    tries = limits.ASSUMPTION_TRIES

    def __init__(
        self,
        function: Function,
        loop: Loop,
        claim: Term | Assert,
        rng: random.Random,
        scale: int,
        earlier_inputs: _EarlierInputs,
        length: int,
    ) -> None:
        super().__init__(rng, limits.WITNESS_FUEL * length)
        self.earlier_inputs, self.longest = earlier_inputs, limits.WITNESS_STATES * length
        self.loop, self.claim, self.scale = loop, claim, scale
        shared = (v for v in function.formals if earlier_inputs.has_formal(v) and not v.is_array)
        self.free = {half for v in (*function.parameters, *shared) for half in (v, v.base)}
        if isinstance(claim, Term):
            mentioned = t.variables(claim)
        else:
            steps = (s for s in statements(loop.body) if isinstance(s, Assign))
            mentioned = [variable for step in steps for variable, _ in step.pairs]
        self.shown = [
            v for v in loop.visible if v in mentioned and isinstance(v.type, t.Integer | t.Real)
        ]
        self.states: list[dict[str, Number]] = []
        self.results: list[Number] = []
        self._pointers: dict[int, Variable] = {}
        self._input_objects: set[int] = set()
        self.outcome: dict[str, Number] = {}
        self._entry: object = None
        self._elements: dict[str, Number] = {}
        self._readers: dict[int, Variable | None] = {}

    def _is_free(self, variable: Variable | None) -> bool:
        """Whether the variable is a parameter, or lies in or behind one."""
        holders = (variable.owner, *variable.anchors) if variable else ()
        return variable in self.free - {None} or any(map(self._is_free, holders))

    def draw(self, variable: Variable, reason: Reason | None) -> int:
        kind = variable.type
        if variable is ALLOCATION:
            return 0
        if reason is not None and not self.earlier_inputs.is_input(variable, reason):
            raise Stuck
        if isinstance(kind, t.Base):
            base = self.draw_object()
            self._pointers[base] = variable
            if reason is None and self._is_free(variable):
                self._input_objects.add(base)
            return base
        if isinstance(kind, t.Offset):
            return 0
        if reason is None and not isinstance(kind, t.Memory) and not self._is_free(variable):
            raise Stuck
        if variable.anchors and (pointer := variable.anchors[0].base):
            self._note_reader(self.look_up(pointer, self.values), pointer)
        value = super().draw(variable, reason)
        if reason is not None:
            self.results.append(value)
            self.undo.append(self.results.pop)
        return value

    def draw_number(self, variable: Variable, reason: Reason | None) -> int:
        return self.rng.randint(-self.scale // 3, self.scale)

    def _note_reader(self, base: int, pointer: Variable | None) -> None:
        """Stop if an object is read in two ways: the model gives `*p`, `*q` and `p[i]` separate
        values, even where they are one element."""
        if self._readers.setdefault(base, pointer) is not pointer:
            raise Stuck

    def read(self, heap: Heap, *address: int) -> Any:
        self._note_reader(address[0], None)
        if address[0] not in self._input_objects and address not in heap.written:
            raise Stuck
        value = super().read(heap, *address)
        if self.values.get(heap.variable, heap) is heap:  # Not what it held at an earlier label.
            self._elements[self._name(heap, address)] = value
        return value

    def _name(self, heap: Heap, address: Address) -> str:
        base, offset, *indices = address
        pointer = self._pointers.get(base)
        name = f"{pointer.name if pointer and pointer.path else 'memory'}[{offset}]"
        assert isinstance(heap.variable.type, t.Memory)
        path = heap.variable.type.path
        return name + "".join(f".{step}" if step else f"[{indices.pop(0)}]" for step in path)

    def notice(self, statement: Statement) -> None:
        if isinstance(statement, MayStop) and not self.earlier_inputs.calls_return:
            raise Stuck
        if isinstance(statement, Assert) and statement is self.claim:
            self._elements = {}
            if not self.evaluate(statement.condition):
                read = [
                    v for v in t.variables(statement.condition) if isinstance(v.type, t.Integer)
                ]
                self.outcome = {v.name: self.look_up(v, self.values) for v in read if v.path}
                self.outcome.update(list(self._elements.items())[-2:])
                raise _Broken
        elif isinstance(statement, Assert) and statement.kind != "postcondition":
            self.assume(statement.condition)

    def arrive(self, loop: Loop) -> None:
        if loop is not self.loop:
            return
        if self.entries[loop] is not self._entry:
            self._entry, self.states = self.entries[loop], []
        if len(self.states) >= self.longest:
            raise Stuck
        self.states.append({v.name: self.look_up(v, self.values) for v in self.shown})
        self._elements = {}
        if isinstance(self.claim, Term) and not self.evaluate(self.claim, entry=self.entries[loop]):
            self.states[-1].update(list(self._elements.items())[-2:])
            raise _Broken

    def witness(self) -> Witness:
        inputs = {
            v.name: x
            for v, x in self.inputs.items()
            if isinstance(v.type, t.Integer | t.Real) and v is not ALLOCATION
        }
        for heap in self.inputs.values():
            for address, value in sorted(heap.initial.items()) if isinstance(heap, Heap) else ():
                inputs[self._name(heap, address)] = value
        inputs |= {f"input {number}": x for number, x in enumerate(self.results, 1)}
        return Witness(inputs, self.states, self.outcome)


def refute(
    function: Function, loop: Loop, claim: Term | Assert, earlier: Function | None = None
) -> Witness | None:
    """Search for a run that breaks the claim. Small inputs are tried first, so the run is short.

    With an `earlier` version of the function that kept the claim, its inputs may be chosen too.
    """
    rng, earlier_inputs = random.Random(0), _EarlierInputs(earlier, function)
    sizes = [(3 + count // 8, 1) for count in range(limits.WITNESS_RUNS)]
    if earlier:
        stretch = limits.LONG_WITNESS_STRETCH
        sizes += [(limits.WITNESS_STATES * stretch, stretch)] * limits.LONG_WITNESS_RUNS
    for scale, length in sizes:
        run = _WitnessRun(function, loop, claim, rng, scale, earlier_inputs, length)
        try:
            run.run_until_stuck(function.body)
        except _Broken:
            return run.witness()
    return None
