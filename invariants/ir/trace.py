"""A record of the search, loop by loop: who guessed what, what became of it, and what it cost."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import field
from typing import Literal

from cloop.invariants import limits
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.terms import Term
from cloop.invariants.records import record

Kind = Literal["invariant", "range end", "variant"]
INEXPRESSIBLE = "cannot be written at the loop"
FALSE_ON_A_RUN = "false on a small run"


@record(frozen=False)
class Guess:
    """The record of one candidate: the techniques that proposed it, and what became of it."""

    techniques: dict[str, None] = field(default_factory=dict)
    fate: str = ""


@record(frozen=False)
class LoopTrace:
    """The record of one loop. `reached` are the limits that cut a step short, with that step."""

    guesses: dict[tuple[Kind, Term], Guess] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    reached: dict[str, tuple[limits.Limit, str]] = field(default_factory=dict)

    def proposed(self, term: Term, technique: str, kind: Kind = "invariant") -> None:
        self.guesses.setdefault((kind, term), Guess()).techniques[technique] = None

    def settled(self, term: Term, fate: str, kind: Kind = "invariant") -> None:
        self.guesses.setdefault((kind, term), Guess()).fate = fate


class Trace:
    """The records of a function's loops. No clause depends on them."""

    def __init__(self) -> None:
        self.loops: dict[Loop, LoopTrace] = defaultdict(LoopTrace)
        self._inner_seconds = 0.0

    @contextmanager
    def step(self, loop: Loop, name: str) -> Iterator[None]:
        """Charge a loop with the time and the limits of a block, less those of steps within it."""
        record, started, before = self.loops[loop], time.perf_counter(), self._inner_seconds

        def reached(limit: limits.Limit) -> None:
            record.reached.setdefault(limit.name, (limit, name))

        with limits.watching(reached):
            yield
        elapsed = time.perf_counter() - started
        record.seconds[name] += elapsed - (self._inner_seconds - before)
        self._inner_seconds = before + elapsed
