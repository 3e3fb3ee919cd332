"""Learns from runs which number is the room in a caller's buffer, and finds writes past it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

from cloop.frontend.running.arithmetic import ORDERINGS
from cloop.frontend.running.lengths import lengths_in
from cloop.frontend.running.machine import Access, Machine
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.values import InputName
from cloop.invariants import limits

_PLENTY = 100


class Capacities:
    """The evidence of one function's runs.

    A number is the room in a buffer if the writes pass two values of it by the same few bytes,
    none by more, and stay within a value that is large enough.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._read: set[InputName] = set()
        self._excesses: dict[tuple[InputName, InputName], dict[int, dict[int, Trial]]] = {}

    def note(self, trial: Trial) -> None:
        """Take in the run that the machine has just made."""
        machine, ends = self._machine, self._ends()
        self._read.update(x.name for x in machine.accesses if not x.writes)
        tests = zip(machine.tests, machine.outcomes, strict=True) if ends else ()
        ordered = (gap for (_, gap), (op, _) in tests if op in ORDERINGS)
        numbers = {name: value for gap in ordered for name, value, _ in lengths_in(gap)}
        for name, last in ends.items():
            for number, value in numbers.items():
                if value > 0 and not number.steps and not machine.has_guessed(last.tests):
                    excesses = self._excesses.setdefault((name, number), {})
                    excesses.setdefault(last.end - value, {}).setdefault(value, trial)

    def _ends(self) -> dict[InputName, Access]:
        """The furthest write to each of the caller's byte buffers."""
        writes = (x for x in self._machine.accesses if x.writes and x.unit == 1)
        return {x.name: x for x in sorted(writes, key=lambda x: x.end)}

    def overruns(
        self, run: Callable[[Trial], object], lengths: Collection[InputName]
    ) -> Iterator[tuple[Access, Trial, InputName]]:
        """Each first write past the room, with its run and the number, if that is no length."""
        for (name, number), excesses in self._excesses.items():
            excess = max(excesses)
            is_steady = 0 < excess <= limits.LENGTH_MARGIN and len(excesses[excess]) > 1
            if not is_steady or name in self._read or number in lengths:
                continue
            value, trial = min(excesses[excess].items())
            run(Trial({**trial.chosen, number: value + _PLENTY}, trial.usual))
            last = self._ends().get(name)
            if last and value + excess <= last.end < value + _PLENTY:
                run(trial)
                own = (x for x in self._machine.accesses if x.name == name)
                if past := next((x for x in own if x.end > value + x.is_text), None):
                    yield past, trial, number
