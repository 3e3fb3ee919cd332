"""Small runs of a function that meet its contracts, and what they say of a guess."""

from __future__ import annotations

import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assume, Branch, Function, Loop, loops, statements
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.semantics.evaluation import Heap, Stuck, Values
from cloop.invariants.semantics.interpreter import Machine

_SIZES = (0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 6)
_DOMAIN = range(-2, 9)


@dataclass(frozen=True)
class Verdict:
    """`tested` counts the states in which a guess had a value. `cover` has what it spoke of.

    That is, for each state, each set of elements that one instance of the guess compares.
    """

    holds: bool
    tested: int = 0
    cover: frozenset[object] = frozenset()


class _Run(Machine):
    """Values are few and objects are sometimes one, so that equal and overlapping cases occur."""

    tries = limits.ASSUMPTION_TRIES

    def __init__(self, dice: random.Random, constants: list[int]) -> None:
        super().__init__(self._pick, limits.SMALL_RUN_FUEL, _DOMAIN)
        self._dice, self._constants = dice, constants
        self._elements = dice.choice(
            ((0, 1), (0, 1, 2), (-2, -1, 0, 1, 2, 3), (0, 1, 2, 3, 4, 5, 6))
        )
        self._objects = dice.choice((1, 10**6, 10**6))
        self.heads: dict[Loop, list[_State]] = defaultdict(list)
        self.touched: list[object] = []
        self.instances: list[frozenset[object]] = []

    def _pick(self, variable: Variable, reason: Reason | None) -> int:
        kind, dice = variable.type, self._dice
        if isinstance(kind, t.Base):
            return dice.randint(1, self._objects + dice.randint(0, 1))
        if isinstance(kind, t.Offset):
            return dice.randint(0, 4)
        value = dice.choice(self._elements if isinstance(kind, t.Memory) else _SIZES)
        if not isinstance(kind, t.Memory) and dice.random() < 0.15:
            value = dice.choice((-1, -2, *self._elements))
        if self._constants and dice.random() < 0.2:
            value = dice.choice(self._constants) + dice.choice((0, 0, 1, -1))
        kind = kind.element if isinstance(kind, t.Memory) else kind
        fits = not isinstance(kind, t.Integer) or kind.contains(t.Integer(value, value))
        return value if fits else value % 2

    def assign(self, variable: Variable, value: Any) -> None:
        kind = variable.type
        if isinstance(kind, t.Integer) and not kind.contains(t.Integer(value, value)):
            raise Stuck
        super().assign(variable, value)

    def arrive(self, loop: Loop) -> None:
        if len(self.heads[loop]) > limits.SMALL_RUN_ITERATIONS:
            raise Stuck
        self.heads[loop].append(_State(self, dict(self.values), self.entries[loop]))

    def read(self, heap: Heap, *address: int) -> Any:
        self.touched.append(address)
        return super().read(heap, *address)

    def apply(self, function: t.LogicFunction, args: list[Any]) -> Any:
        count, result = len(self.touched), super().apply(function, args)
        if function.is_recursive or function.body is None:
            self.touched[count:] = [(function, *args)]
        return result

    def instance(self, body: Term, values: Values, entry: Values | None) -> Any:
        outer, self.touched = self.touched, []
        result = self.evaluate(body, values, entry)
        self.instances.append(frozenset(self.touched))
        self.touched = outer
        return result


@dataclass(frozen=True, eq=False)
class _State:
    run: _Run
    values: Values
    entry: Values


class Runs:
    """They are runs of the model, so whatever the checker could prove holds on them."""

    def __init__(self, function: Function) -> None:
        self._states: dict[Loop, list[_State]] = {loop: [] for loop in loops(function.body)}
        self._verdicts: dict[tuple[Loop, Term], Verdict] = {}
        tests = [s.condition for s in statements(function.body) if isinstance(s, Branch | Assume)]
        spelled = (part.number for part in t.subterms(*tests) if part.op == "const")
        constants = [n for n in spelled if isinstance(n, int) and 6 < n < limits.MODEST_NUMBER]
        dice, fuel = random.Random(0), 0
        while fuel < limits.SMALL_RUNS_FUEL and (short := self._short_of_states()):
            run = _Run(dice, constants)
            with suppress(Stuck):
                run.run(function.body)
            fuel += max(limits.SMALL_RUN_FUEL - run.fuel, limits.SMALL_RUN_ITERATIONS)
            for loop in short:
                heads = run.heads[loop]
                if len(heads) > 1 or len(self._states[loop]) % 4 == 0:
                    self._states[loop] += dice.sample(
                        heads, min(len(heads), limits.SMALL_RUN_STATES)
                    )
        for states in self._states.values():
            dice.shuffle(states)

    def _short_of_states(self) -> list[Loop]:
        return [loop for loop, found in self._states.items() if len(found) < limits.SCREEN_STATES]

    def verdict(self, loop: Loop, guess: Term) -> Verdict:
        if (loop, guess) not in self._verdicts:
            self._verdicts[loop, guess] = self._judge(self._states[loop], guess)
        return self._verdicts[loop, guess]

    def _judge(self, states: list[_State], guess: Term) -> Verdict:
        cover: set[object] = set()
        tested = 0
        for index, state in enumerate(states):
            run = state.run
            run.fuel, run.instances, run.touched = limits.GUESS_FUEL, [], []
            try:
                holds = run.instance(guess, state.values, state.entry)
            except Stuck:
                if index - tested >= limits.UNTESTABLE_STATES:
                    return Verdict(True)
                continue
            if not holds:  # A state that refutes one guess is likely to refute the next.
                states.insert(0, states.pop(index))
                return Verdict(False)
            tested += 1
            cover.update((state, cells) for cells in run.instances if cells)
        return Verdict(True, tested, frozenset(cover))
