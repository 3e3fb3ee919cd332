"""Runs two versions of a function on the same inputs, to find accesses that now go further.

Only the objects that a caller passes are watched: those of known size are checked anyway.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from cloop.frontend.reading.unit import Unit
from cloop.frontend.running.findings import RunFinding, element_size, finding_of, is_skipped
from cloop.frontend.running.machine import Fault, Machine, Overrun
from cloop.frontend.running.operands import Operations
from cloop.frontend.running.program import Executable
from cloop.frontend.running.search import InputSearch, Trial
from cloop.frontend.running.values import Address, CodeSite, InputName, Stop, Value, plain
from cloop.invariants import limits

# The first and last element of each of the caller's objects.
_Spans: TypeAlias = dict[InputName, tuple[int, int]]
# Contents that let most loops run on: the first element, and the step to the next.
_PATTERNS = ((0, 0), (1, 0), (ord("a"), 0), (1, 1), (100, -1))


class _WatchingMachine(Machine):
    """A machine that records the elements `touched` in each object, and enforces `bounds`.

    While it `compares`, external code leaves the caller's objects alone, so both runs see the same.
    """

    element_size: Callable[..., int]
    units: dict[InputName, int]
    compares = False

    def reset(self, chosen: Mapping[InputName, int], usual: int, fuel: int) -> None:
        super().reset(chosen, usual, fuel)
        self.touched: _Spans = {}
        self.bounds: _Spans = {}

    def forget(self, *pointers: Value) -> None:
        own = (each for each in pointers if type(each) is Address and not each.block.pointer)
        super().forget(*(own if self.compares else pointers))

    def leave_branch(self, choice: Hashable) -> None:
        super().leave_branch(choice)
        if self.compares and self.maybe_exited:
            raise Stop

    def check(self, pointer: Value, size: Value, site: CodeSite, writes: bool) -> int | None:
        block = pointer.block if type(pointer) is Address else None
        if block and block.pointer and block.size is None and not self.lookahead:
            at, count, unit = plain(pointer.offset), plain(size), self.element_size(block.ctype)
            name = block.input_name
            self.units[name] = unit
            if name in self.bounds:
                first, last = self.bounds[name]
                block.start, block.size = first * unit, (last + 1) * unit
            elif unit and type(at) is int and type(count) is int and count > 0:
                first, last = self.touched.get(name, (0, at // unit))
                self.touched[name] = (
                    min(first, at // unit),
                    max(last, (at + count - 1) // unit),
                )
        return super().check(pointer, size, site, writes)


class WatchedProgram(Executable):
    """A file whose runs record which elements of the caller's objects they access."""

    machine: _WatchingMachine

    def __init__(self, unit: Unit) -> None:
        super().__init__(unit)
        self.machine = _WatchingMachine(self.machine.sizes)
        self.machine.element_size, self.machine.units = partial(element_size, self), {}
        self.operations = Operations(self.machine, self.file.model)


class _Runner(InputSearch):
    """Runs one version of a function on given inputs."""

    def __init__(self, program: WatchedProgram, name: str) -> None:
        super().__init__(program, name)
        self.machine, self.function = program.machine, program.function(name)

    def returns(self, trial: Trial, bounds: _Spans | None = None) -> bool:
        """Whether the run returns. With `bounds` it is recorded, and raises its `Fault`."""
        self.machine.reset(trial.chosen, trial.usual, limits.LINT_RUN_FUEL)
        self.machine.bounds, self.machine.recording = dict(bounds or {}), bool(bounds)
        try:
            self._call()
        except Fault:
            if bounds:
                raise
            return False
        except (Stop, RecursionError):
            return False
        return True


class _Comparison(_Runner):
    """The search of the new version, each of whose runs is repeated on the old."""

    def __init__(self, program: WatchedProgram, name: str, old: _Runner) -> None:
        super().__init__(program, name)
        self.old = old
        self.found: dict[CodeSite, RunFinding] = {}
        self._trials: list[tuple[Trial, _Spans, int, int]] = []
        self._names: dict[str, str] = {}

    def findings(self) -> list[RunFinding]:
        if not (self.function and self.old.function):
            return []
        ours, theirs = self.function.parameters, self.old.function.parameters
        if [type(x.ctype) for x in ours] != [type(x.ctype) for x in theirs]:
            return []
        if {x.name for x in ours} != {x.name for x in theirs}:
            self._names = {a.name: b.name for a, b in zip(ours, theirs, strict=True)}
        list(self.trials())
        for trial in self._trials:
            self._compare(*trial)
        return list(self.found.values())

    def run(self, trial: Trial, fuel: int, recording: bool = False) -> Fault | None:
        fault, machine = super().run(trial, fuel, recording), self.machine
        if machine.loop_runs and any(ends != (0, 0) for ends in machine.touched.values()):
            drawn = Trial({name: x.value for name, x in machine.inputs.items()}, trial.usual)
            self._trials.append((drawn, machine.touched, _loops(machine), machine.calls_out))
        return fault

    def _old_name(self, name: InputName) -> InputName:
        return name if name.is_result else name._replace(root=self._names.get(name.root, name.root))

    def _compare(self, trial: Trial, touched: _Spans, loops: int, calls: int) -> None:
        same = Trial({self._old_name(k): x for k, x in trial.chosen.items()}, trial.usual)
        old = self.old.machine
        # A loop may be new, or stand for a call whose accesses could not be seen.
        if not self.old.returns(same) or _loops(old) < loops or old.calls_out > calls:
            return
        earlier, inputs = old.touched, old.inputs
        unread = {x.name: x.value for x in inputs.values() if x.name not in same.chosen}
        numbers = limits.SHOWN_INPUTS.cut(
            x for x in {**trial.chosen, **unread}.items() if _is_number(x[0])
        )
        reported = {str(name): str(value) for name, value in numbers}
        for name, (first, last) in touched.items():
            old_name = self._old_name(name)
            low, high = earlier.get(old_name, (first, last))
            is_retyped = old.units.get(old_name) != self.machine.units[name]
            if is_retyped or (low <= first and last <= high):
                continue
            end = inputs.get(old_name.then(high))
            is_string_end = last > high and end is not None and end.high <= 255 and not end.value
            if is_string_end or not self._can_reach(
                same, old_name, first, last, [old_name, *_arrays(earlier)]
            ):
                self._replay(trial, name, low, high, reported)

    def _can_reach(
        self, trial: Trial, name: InputName, first: int, last: int, arrays: list[InputName]
    ) -> bool:
        """Whether the old code goes as far with other contents, and so only left early."""
        elements = {key: found for key in trial.chosen if (found := key.element)}
        values = [trial.chosen[key] for key, (array, _) in elements.items() if array == name]
        for start, step in dict.fromkeys((*_PATTERNS, *((value, 0) for value in values))):
            indices = limits.QUANTIFIED_VALUES.cut(range(first, last + 1))
            chosen = {array.then(i): start + step * i for i in indices for array in arrays}
            for key, (array, index) in elements.items():
                if array in arrays and not key.is_pointer:
                    chosen[key] = start + step * index
            self.old.returns(Trial({**trial.chosen, **chosen}, trial.usual))
            low, high = self.old.machine.touched.get(name, (0, -1))
            if low <= first and last <= high:
                return True
        return False

    def _replay(
        self, trial: Trial, name: InputName, low: int, high: int, reported: dict[str, str]
    ) -> None:
        """Rerun within the old bounds, and report the overrun with the inputs in `reported`.

        Those are the numbers that either run reads, as a bound may be read after the access.
        """
        try:
            self.returns(trial, {name: (low, high)})
        except Fault as fault:
            is_exempt = any(is_skipped(self._program, loop) for loop in fault.loops)
            is_watched = isinstance(fault, Overrun) and fault.block.input_name == name
            if isinstance(fault, Overrun) and is_watched and fault.loop_run and not is_exempt:
                finding = finding_of(self._program, fault)
                unit = element_size(self._program, fault.block.ctype)
                is_below = fault.offset < fault.start
                element = (fault.offset if is_below else fault.offset + fault.size - 1) // unit
                end = low if is_below else high
                text = (
                    f"`{finding.subject}` now {'writes' if fault.writes else 'reads'} element "
                    f"{element} of `{name}`, where the old code stopped at {end}"
                )
                self.found.setdefault(
                    fault.site, replace(finding, text=text, inputs=finding.inputs | reported)
                )


def _is_number(name: InputName) -> bool:
    return not name.element and not name.is_pointer


def _loops(machine: Machine) -> int:
    return len({loop_run.loop for loop_run in machine.loop_runs})


def _arrays(touched: _Spans) -> Iterator[InputName]:
    return (name for name, ends in touched.items() if ends != (0, 0))


def widened(old: WatchedProgram, new: WatchedProgram, entry: str) -> list[RunFinding]:
    """The accesses in loops that go further in the new version of a function than in the old."""
    for machine in old.machine, new.machine:
        machine.compares, machine.units = True, {}
    try:
        return _Comparison(new, entry, _Runner(old, entry)).findings()
    except Stop:  # One of them cannot be run.
        return []
    finally:
        old.machine.compares = new.machine.compares = False
