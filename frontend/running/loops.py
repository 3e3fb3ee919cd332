"""Loops at run time. A long one is accelerated, and one that can never be left is a fault.

The last rounds suggest how each number changes. One round is then run on `Progression` values,
along every path. It stands for all rounds until a test or an access would turn out otherwise.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf
from typing import Any, TypeAlias

from cloop.frontend.running.arithmetic import apply
from cloop.frontend.running.machine import Fault, Lookahead, Machine
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.values import (
    ANY,
    Address,
    Closure,
    CodeSite,
    Monotone,
    Progression,
    RunInput,
    StackFrame,
    Stop,
    Traced,
    Value,
    inputs_of,
    plain,
)
from cloop.invariants import limits

Step: TypeAlias = Callable[[StackFrame], int]
_Cell: TypeAlias = tuple[MemoryBlock | None, int]


@dataclass(eq=False)
class CompiledLoop:
    """A loop: the steps `head` to `end`. Its current `LoopRun` is in the stack frame at `slot`.

    It is no fault unless it is `meant_to_end`, nor if it calls external code, unless it `counts`.
    """

    site: CodeSite
    guard: Any
    steps: list[Step]
    slot: int
    head: int = 0
    end: int = 0
    meant_to_end: bool = True
    counts: bool = False
    variables: dict[str, Closure] = field(default_factory=dict)


@dataclass(eq=False)
class LoopRun:
    """One execution of a loop, which made the machine's tests from `first` to `last`.

    It is `bounded` once it has tested a limit of its own, which no untrusted input sets.
    """

    loop: CompiledLoop
    first: int
    last: int
    rounds: int = 0
    next_look: int = limits.ROUNDS_BEFORE_LOOKAHEAD
    bounded: bool = False
    mark: tuple[_State, tuple[int, int], int] | None = None
    history: list[_State] = field(default_factory=list)
    skipped_to: list[tuple[int, dict[_Cell, Value]]] = field(default_factory=list)
    opening: list[dict[str, Value]] = field(default_factory=list)
    states: deque[dict[str, Value]] = field(
        default_factory=lambda: deque(maxlen=limits.SHOWN_STATES)
    )

    def record(self, frame: StackFrame) -> None:
        self.states.append({name: read(frame) for name, read in self.loop.variables.items()})
        if len(self.opening) < limits.SHOWN_STATES:
            self.opening.append(self.states[-1])


@dataclass(eq=False)
class Endless(Fault):
    """A loop that never ends. Its rounds compute with `causes`, and its tests read `tested`.

    If it `progresses`, a tested value keeps moving. If it `cycles`, a test sees values in turn.
    """

    site: CodeSite
    causes: list[RunInput]
    tested: list[RunInput]
    progresses: bool
    cycles: bool
    overflows: bool
    calls_out: bool


class _State:
    """A snapshot of a stack frame and of all blocks."""

    def __init__(self, machine: Machine, frame: StackFrame) -> None:
        self.frame = frame[:]
        self.blocks = {b: (dict(b.cells), b.fill, b.length) for b in machine.blocks}
        machine.fuel -= sum(2 + len(b.cells) // 64 for b in machine.blocks)

    def restore(self, machine: Machine, frame: StackFrame) -> None:
        frame[:] = self.frame
        machine.blocks = dict.fromkeys(self.blocks)
        for block, (cells, fill, length) in self.blocks.items():
            block.cells, block.fill, block.length, block.alive = dict(cells), fill, length, True

    def at(self, cell: _Cell) -> Value:
        block, index = cell
        if block is None:
            return self.frame[index]
        return self.blocks[block][0].get(index, (0, ANY))[1] if block in self.blocks else ANY

    def differences(self, other: _State) -> tuple[list[_Cell], list[MemoryBlock]]:
        """The cells that were written anew, and the blocks that changed in more than values."""
        pairs = enumerate(zip(self.frame, other.frame, strict=True))
        cells: list[_Cell] = [
            (None, i) for i, (a, b) in pairs if a is not b and type(b) not in (LoopRun, MemoryBlock)
        ]
        reshaped = []
        for block, (mine, fill, _) in self.blocks.items():
            theirs, other_fill, _ = other.blocks.get(block, (mine, None, None))
            if fill is not other_fill or mine.keys() != theirs.keys():
                reshaped.append(block)
            elif mine != theirs or block.pointer:
                changed = [at for at, cell in mine.items() if cell is not theirs[at]]
                if any(mine[at][0] != theirs[at][0] for at in changed):
                    reshaped.append(block)
                else:
                    cells += [(block, at) for at in changed]
        return cells, reshaped


def watch_loop(machine: Machine, loop_run: LoopRun, frame: StackFrame) -> None:
    """Record the state at a long loop's head, and try to accelerate once there are enough."""
    if machine.lookahead or not machine.may_skip_rounds:
        return
    loop_run.history.append(_State(machine, frame))
    if len(loop_run.history) <= 2 * limits.LOOP_PERIOD:
        return
    history, loop_run.history = loop_run.history, []
    loop_run.next_look = 2 * loop_run.rounds
    period = min(range(1, limits.LOOP_PERIOD + 1), key=lambda p: _irregularity(history, p))
    for states, rounds in (history[::-period], period), (history[:-3:-1], 1):
        if _Acceleration(machine, loop_run, frame, states, rounds).attempt():
            return


def look_for_cycle(machine: Machine, loop_run: LoopRun, frame: StackFrame) -> None:
    """Raise `Endless` if the state is that of the last round whose number was a power of two."""
    if machine.lookahead or not machine.may_skip_rounds:
        return
    progress = machine.drawn, machine.calls_out
    if loop_run.mark and frame == loop_run.mark[0].frame and progress == loop_run.mark[1]:
        earlier, _, tests = loop_run.mark
        if earlier.blocks == _State(machine, frame).blocks:
            tested = list(dict.fromkeys(inputs_of(*(gap for _, gap in machine.tests[tests:]))))
            is_table = not machine.too_wide and any(each.is_element for each in tested)
            if is_table or not loop_run.loop.meant_to_end:
                raise Stop
            raise Endless(loop_run.loop.site, tested, tested, True, False, False, False)
    if not loop_run.rounds & (loop_run.rounds - 1):
        loop_run.mark = _State(machine, frame), progress, len(machine.tests)


def _irregularity(history: list[_State], period: int) -> int:
    states = history[::-period]
    cells = (cell for older in states[1:3] for cell in older.differences(states[0])[0])
    return sum(_trend([s.at(cell) for s in states]) is ANY for cell in dict.fromkeys(cells))


def _trend(values: list[Value]) -> Value:
    """The constant or progression that fits the values, which are newest first, or `ANY`."""
    now = values[0]
    if all(plain(value) == plain(now) for value in values):
        return now
    if all(type(v) is Address and (v.block, v.extent) == (now.block, now.extent) for v in values):
        offset = _trend([value.offset for value in values])
        return ANY if offset is ANY else Address(now.block, offset, now.extent)
    if all(type(value) is float for value in values):
        sign = 1 if now > values[1] else -1
        return Monotone(now, sign) if all((a - b) * sign > 0 for a, b in pairwise(values)) else ANY
    if any(type(plain(value)) is not int for value in values):
        return ANY
    step = plain(now) - plain(values[1])
    is_steady = all(plain(value) == plain(now) - i * step for i, value in enumerate(values))
    return Progression(now, step) if is_steady else ANY


def _weakened(hypothesis: Value, after: Value) -> Value:
    """The hypothesis itself if a round has kept it, or else a weaker one."""
    if type(hypothesis) is Address and type(after) is Address:
        if (hypothesis.block, hypothesis.extent) != (after.block, after.extent):
            return ANY
        offset = _weakened(hypothesis.offset, after.offset)
        if offset is hypothesis.offset:
            return hypothesis
        return ANY if offset is ANY else replace(hypothesis, offset=offset)
    if type(hypothesis) is Monotone:
        is_alike = type(after) is Monotone and after.sign == hypothesis.sign
        return hypothesis if is_alike and (after.at - hypothesis.at) * hypothesis.sign >= 0 else ANY
    if type(hypothesis) is not Progression:
        if type(after) is Progression and not after.step and after.until == inf:
            after = after.at
        return hypothesis if plain(hypothesis) == plain(after) else ANY
    is_kept = type(after) is Progression and after.step == hypothesis.step
    if not is_kept or plain(after.at) != plain(hypothesis.at) + hypothesis.step:
        return ANY
    if after.until + 1 < hypothesis.until:
        return replace(hypothesis, until=after.until + 1, wraps=after.wraps)
    return hypothesis


def _after(hypothesis: Value, rounds: int) -> Value:
    if type(hypothesis) is Address:
        return replace(hypothesis, offset=_after(hypothesis.offset, rounds))
    if type(hypothesis) is not Progression:
        return ANY if type(hypothesis) is Monotone else hypothesis
    return apply("+", hypothesis.at, rounds * hypothesis.step) if rounds < hypothesis.until else ANY


class _Acceleration:
    """An attempt to skip rounds, with a hypothesis on how each changed cell goes on."""

    def __init__(
        self, machine: Machine, run: LoopRun, frame: StackFrame, states: list[_State], period: int
    ) -> None:
        self._machine, self._run, self._frame, self._period = machine, run, frame, period
        self._now = states[0]
        cells, self._forgotten = states[1].differences(self._now)
        self._hypotheses = {cell: _trend([state.at(cell) for state in states]) for cell in cells}

    def attempt(self) -> bool:
        """Return whether the rounds ahead could be predicted. Raises `Endless` if none exits."""
        machine, loop_run = self._machine, self._run
        tests, calls, loop_runs = len(machine.tests), machine.calls_out, len(machine.loop_runs)
        try:
            lookahead = self._fixpoint()
        except (Stop, Fault):
            lookahead = None
        finally:
            machine.lookahead = None
            del machine.loop_runs[loop_runs:]
            self._now.restore(machine, self._frame)
        if lookahead is None:
            return False
        tested = inputs_of(*(gap for _, gap in machine.tests[tests:]))
        never_ends = lookahead.overflow_at <= lookahead.horizon
        if not never_ends:
            rounds = int(lookahead.horizon) - 1
            if max(rounds * self._period, loop_run.rounds) < limits.SHORTEST_ACCELERATION:
                loop_run.next_look = loop_run.rounds + (rounds + 2) * self._period
                return True
            target = {cell: _after(x, rounds) for cell, x in self._hypotheses.items()}
            if len(loop_run.skipped_to) >= limits.EXACT_ACCELERATIONS:
                for cell, x in self._hypotheses.items():
                    if type(x) is Progression and _after(x, 2 * rounds + 4) is not ANY:
                        target[cell] = ANY
            self._install(target)
            loop_run.next_look = loop_run.rounds + 2 * self._period
            never_ends = self._repeats_state()
        if not never_ends:
            return True
        calls_out = machine.calls_out > calls
        if not loop_run.loop.meant_to_end or (calls_out and not loop_run.loop.counts):
            raise Stop
        seen = {(site, gap.value, *gap.slopes) for site, gap in machine.tests[tests:]}
        cycles = self._period > 1 and len(seen) > len({each[0] for each in seen})
        if lookahead.follows_links or (cycles and any(each.is_element for each in tested)):
            raise Stop  # Real links have no cycle, and a real table has a free slot.
        values = [c.at if type(c) is Progression else c for c in self._hypotheses.values()]
        values += [value.offset for value in values if type(value) is Address]
        progresses = lookahead.overflow_at < inf or lookahead.horizon < inf
        causes = inputs_of(*(value for value in values if type(value) is Traced))
        causes = [each for each in tested if progresses or each in causes]
        overflows = lookahead.overflow_at <= lookahead.horizon and lookahead.overflow_at < inf
        raise Endless(loop_run.loop.site, causes, tested, progresses, cycles, overflows, calls_out)

    def _repeats_state(self) -> bool:
        """Whether an earlier acceleration ended in the same state, with no input since."""
        state: dict[Any, Value] = {
            (None, i): plain(value)
            for i, value in enumerate(self._frame)
            if type(value) not in (LoopRun, MemoryBlock)
        }
        state |= {block: dict(block.cells) for block in self._machine.blocks}
        mark = self._machine.drawn, state
        self._run.skipped_to.append(mark)
        return mark in self._run.skipped_to[:-1]

    def _install(self, values: dict[_Cell, Value]) -> None:
        for (block, index), value in values.items():
            if block is None:
                self._frame[index] = value
            elif index in block.cells:
                block.cells[index] = block.cells[index][0], value
        for block in self._forgotten:
            block.reset(ANY)

    def _fixpoint(self) -> Lookahead | None:
        """Weaken the hypotheses until every path through a round keeps them."""
        machine, frame, lookahead = self._machine, self._frame, Lookahead()
        for _ in range(limits.LOOKAHEAD_ROUNDS):
            self._now.restore(machine, frame)
            self._install(self._hypotheses)
            before, machine.lookahead, lookahead.guessed = _State(machine, frame), lookahead, 0
            for _ in range(self._period):
                self._round()
            if not self._is_kept(before, _State(machine, frame)):
                lookahead = Lookahead()
                continue
            while lookahead.guesses and lookahead.guesses[-1]:
                lookahead.guesses.pop()
            if not lookahead.guesses:
                return lookahead
            lookahead.guesses[-1] = True
        return None

    def _round(self) -> None:
        loop = self._run.loop
        at = loop.head + 1
        while at != loop.head:
            if not loop.head < at < loop.end:
                raise Stop
            self._machine.spend(1)
            at = loop.steps[at](self._frame)

    def _is_kept(self, before: _State, after: _State) -> bool:
        if not before.blocks.keys() <= after.blocks.keys():
            raise Stop
        cells, reshaped = before.differences(after)
        lost = [block for block in reshaped if block not in self._forgotten]
        self._forgotten += lost
        is_kept = not lost
        for cell in dict.fromkeys([*self._hypotheses, *cells]):
            hypothesis = before.at(cell)
            self._hypotheses[cell] = _weakened(hypothesis, after.at(cell))
            is_kept = is_kept and self._hypotheses[cell] is hypothesis
        return is_kept
