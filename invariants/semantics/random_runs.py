"""Runs the model on random inputs, and records the states at loop heads."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Block, Loop
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record
from cloop.invariants.semantics.evaluation import Stuck, Values, fits
from cloop.invariants.semantics.interpreter import Interpreter


@record(eq=False)
class HeadState:
    """The values at a loop's head after `iterations`, and those on `entry` to the loop."""

    run: RandomRun
    values: Values
    entry: Values
    iterations: int


class RandomRun(Interpreter):
    """One run. A subclass suits it to a purpose by overriding how values are drawn."""

    stops_at_overflow = True
    max_heads: float = math.inf
    """How many states are recorded for each loop."""

    def __init__(self, rng: random.Random, fuel: int, domain: range | None = None) -> None:
        super().__init__(self.draw, fuel, domain)
        self.rng = rng
        self.heads: dict[Loop, list[HeadState]] = defaultdict(list)

    def draw(self, variable: Variable, reason: Reason | None) -> int:
        """A value of the variable's type: an input, or what a havoc with this `reason` left."""
        kind = variable.type
        if isinstance(kind, t.Base):
            return self.draw_object()
        if isinstance(kind, t.Memory) and isinstance(kind.element, t.Base | t.Offset):
            # Lists must end, so a pointer in memory is often null.
            is_set = isinstance(kind.element, t.Base) and self.rng.random() < 0.7
            return self.rng.randint(10**6, 10**9) if is_set else 0
        value = self.draw_number(variable, reason)
        return (
            value
            if fits(value, kind.element if isinstance(kind, t.Memory) else kind)
            else value % 2
        )

    def draw_object(self) -> int:
        """A pointer's base. By default no two are the same."""
        return self.rng.randint(10**6, 10**9)

    def draw_number(self, variable: Variable, reason: Reason | None) -> int:
        """A number, offset or element. By default they are small, and vary enough for a fit."""
        if isinstance(variable.type, t.Memory):
            return self.rng.randint(0, 50)
        return 0 if self.rng.random() < 0.1 else self.rng.randint(1, 11)

    def assign(self, variable: Variable, value: Any) -> None:
        if self.stops_at_overflow and not fits(value, variable.type):
            raise Stuck
        super().assign(variable, value)

    def arrive(self, loop: Loop) -> None:
        heads, entry = self.heads[loop], self.entries[loop]
        if len(heads) < self.max_heads:
            iterations = heads[-1].iterations + 1 if heads and heads[-1].entry is entry else 0
            heads.append(HeadState(self, dict(self.values), entry, iterations))

    def run_until_stuck(self, block: Block) -> None:
        with suppress(Stuck):
            self.run(block)

    def sample_heads(self, loop: Loop, most: int) -> list[HeadState]:
        return self.rng.sample(self.heads[loop], min(len(self.heads[loop]), most))


def is_met_by_a_run(conditions: Sequence[Term], hint: Mapping[Variable, int | None]) -> bool:
    """Whether concrete inputs are found that meet the conditions. Every other try has the `hint`.

    A conjunct that uses the user's logic, which may have no value to compute, is left out.
    """
    parts = (part for condition in conditions for part in t.conjuncts(condition))
    wanted, rng = t.and_(*(x for x in parts if not library.has_logic(x))), random.Random(0)
    for attempt in range(limits.WITNESS_RUNS):
        run = _SmallRun(rng, limits.WITNESS_FUEL)
        run.inputs.update({} if attempt % 2 else {v: x for v, x in hint.items() if x is not None})
        with suppress(Stuck):
            run.assume(wanted)
            return True
    return False


class _SmallRun(RandomRun):
    """A run whose elements are tiny, so that a claim about each of them often holds."""

    tries = limits.ASSUMPTION_TRIES

    def draw_number(self, variable: Variable, reason: Reason | None) -> int:
        if isinstance(variable.type, t.Memory):
            return self.rng.choice((0, 0, 0, 1))
        return self.rng.randint(0, 2 ** self.rng.randint(0, 10))
