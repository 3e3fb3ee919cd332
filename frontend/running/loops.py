"""Loops at run time. A long one is leapt over, and one that can never be left is a fault.

The last rounds suggest how each number changes. One round is then run on `Drift` values, along
every path, which stands for all rounds until a test or an access would turn out otherwise.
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
    Code,
    CodeSite,
    Drift,
    Frame,
    Ray,
    RunInput,
    Stop,
    Traced,
    Value,
    inputs_of,
    plain,
)
from cloop.invariants import limits

Step: TypeAlias = Callable[[Frame], int]
_Cell: TypeAlias = tuple[MemoryBlock | None, int]


@dataclass(eq=False)
class CompiledLoop:
    """The steps `head` to `end` of `steps`. Its current `LoopRun` is in the frame at `slot`.

    One that is not `meant_to_end` is never a fault, nor is one that calls out unless it `counts`.
    """

    site: CodeSite
    guard: Any
    steps: list[Step]
    slot: int
    head: int = 0
    end: int = 0
    meant_to_end: bool = True
    counts: bool = False
    variables: dict[str, Code] = field(default_factory=dict)


@dataclass(eq=False)
class LoopRun:
    """One execution of a loop, which made the machine's tests from `first` to `last`.

    It is `bounded` once it has tested a limit of its own, which no doubtful input sets.
    """

    loop: CompiledLoop
    first: int
    last: int
    rounds: int = 0
    next_look: int = limits.FIRST_LOOK
    bounded: bool = False
    history: list[_State] = field(default_factory=list)
    landings: list[tuple[int, dict[_Cell, Value]]] = field(default_factory=list)
    opening: list[dict[str, Value]] = field(default_factory=list)
    states: deque[dict[str, Value]] = field(
        default_factory=lambda: deque(maxlen=limits.SHOWN_STATES)
    )

    def record(self, frame: Frame) -> None:
        self.states.append({name: read(frame) for name, read in self.loop.variables.items()})
        if len(self.opening) < limits.SHOWN_STATES:
            self.opening.append(self.states[-1])


@dataclass(eq=False)
class Endless(Fault):
    """`causes` went into what each round computes anew, and `tested` into its tests.

    If it `cycles`, a test sees several values in turn.
    """

    site: CodeSite
    causes: list[RunInput]
    tested: list[RunInput]
    drifts: bool
    cycles: bool
    overflows: bool
    calls_out: bool


class _State:
    def __init__(self, machine: Machine, frame: Frame) -> None:
        self.frame = frame[:]
        self.blocks = {b: (dict(b.cells), b.fill, b.length) for b in machine.blocks}
        machine.fuel -= sum(2 + len(b.cells) // 64 for b in machine.blocks)

    def restore(self, machine: Machine, frame: Frame) -> None:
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


def arrive(machine: Machine, visit: LoopRun, frame: Frame) -> None:
    """At a loop's head, once its visit is long enough to be watched."""
    if machine.ahead:
        return
    visit.history.append(_State(machine, frame))
    if len(visit.history) <= 2 * limits.LOOP_PERIOD:
        return
    history, visit.history = visit.history, []
    visit.next_look = 2 * visit.rounds
    period = min(range(1, limits.LOOP_PERIOD + 1), key=lambda p: _irregularity(history, p))
    for states, rounds in (history[::-period], period), (history[:-3:-1], 1):
        if _Leap(machine, visit, frame, states, rounds).attempt():
            return


def _irregularity(history: list[_State], period: int) -> int:
    states = history[::-period]
    cells = (cell for older in states[1:3] for cell in older.differences(states[0])[0])
    return sum(_trend([s.at(cell) for s in states]) is ANY for cell in dict.fromkeys(cells))


def _trend(values: list[Value]) -> Value:
    """The first of the values, which go back in time, as a constant or a drift."""
    now = values[0]
    if all(plain(value) == plain(now) for value in values):
        return now
    if all(type(v) is Address and (v.block, v.extent) == (now.block, now.extent) for v in values):
        offset = _trend([value.offset for value in values])
        return ANY if offset is ANY else Address(now.block, offset, now.extent)
    if all(type(value) is float for value in values):
        sign = 1 if now > values[1] else -1
        return Ray(now, sign) if all((a - b) * sign > 0 for a, b in pairwise(values)) else ANY
    if any(type(plain(value)) is not int for value in values):
        return ANY
    step = plain(now) - plain(values[1])
    is_steady = all(plain(value) == plain(now) - i * step for i, value in enumerate(values))
    return Drift(now, step) if is_steady else ANY


def _weakened(claim: Value, after: Value) -> Value:
    """`claim` itself if a round has kept it, or else something weaker."""
    if type(claim) is Address and type(after) is Address:
        if (claim.block, claim.extent) != (after.block, after.extent):
            return ANY
        offset = _weakened(claim.offset, after.offset)
        if offset is claim.offset:
            return claim
        return ANY if offset is ANY else replace(claim, offset=offset)
    if type(claim) is Ray:
        is_alike = type(after) is Ray and after.sign == claim.sign
        return claim if is_alike and (after.at - claim.at) * claim.sign >= 0 else ANY
    if type(claim) is not Drift:
        if type(after) is Drift and not after.step and after.until == inf:
            after = after.at
        return claim if plain(claim) == plain(after) else ANY
    is_kept = type(after) is Drift and after.step == claim.step
    if not is_kept or plain(after.at) != plain(claim.at) + claim.step:
        return ANY
    if after.until + 1 < claim.until:
        return replace(claim, until=after.until + 1, wraps=after.wraps)
    return claim


def _after(claim: Value, rounds: int) -> Value:
    if type(claim) is Address:
        return replace(claim, offset=_after(claim.offset, rounds))
    if type(claim) is not Drift:
        return ANY if type(claim) is Ray else claim
    return apply("+", claim.at, rounds * claim.step) if rounds < claim.until else ANY


class _Leap:
    def __init__(
        self, machine: Machine, visit: LoopRun, frame: Frame, states: list[_State], period: int
    ) -> None:
        self._machine, self._visit, self._frame, self._period = machine, visit, frame, period
        self._now = states[0]
        cells, self._forgotten = states[1].differences(self._now)
        self._claims = {cell: _trend([state.at(cell) for state in states]) for cell in cells}

    def attempt(self) -> bool:
        """Whether the rounds ahead could be foreseen. Raises `Endless`."""
        machine, visit = self._machine, self._visit
        tests, calls, visits = len(machine.tests), machine.calls_out, len(machine.visits)
        try:
            ahead = self._settle()
        except (Stop, Fault):
            ahead = None
        finally:
            machine.ahead = None
            del machine.visits[visits:]
            self._now.restore(machine, self._frame)
        if ahead is None:
            return False
        tested = inputs_of(*(gap for _, gap in machine.tests[tests:]))
        never_ends = ahead.doom <= ahead.horizon
        if not never_ends:
            rounds = int(ahead.horizon) - 1
            if max(rounds * self._period, visit.rounds) < limits.SHORTEST_LEAP:
                visit.next_look = visit.rounds + (rounds + 2) * self._period
                return True
            landing = {cell: _after(claim, rounds) for cell, claim in self._claims.items()}
            if len(visit.landings) >= limits.EXACT_LEAPS:
                slow = (
                    cell for cell, x in self._claims.items() if _after(x, 2 * rounds + 4) is not ANY
                )
                landing |= {cell: ANY for cell in slow if type(self._claims[cell]) is Drift}
            self._install(landing)
            visit.next_look = visit.rounds + 2 * self._period
            never_ends = self._has_landed_before()
        if not never_ends:
            return True
        calls_out = machine.calls_out > calls
        if not visit.loop.meant_to_end or (calls_out and not visit.loop.counts):
            raise Stop
        seen = {(site, gap.value, *gap.slopes) for site, gap in machine.tests[tests:]}
        cycles = self._period > 1 and len(seen) > len({each[0] for each in seen})
        if ahead.chases or (cycles and any(each.is_element for each in tested)):
            raise Stop  # Real links have no cycle, and a real table has a free slot.
        values = [c.at if type(c) is Drift else c for c in self._claims.values()]
        values += [value.offset for value in values if type(value) is Address]
        drifts = ahead.doom < inf or ahead.horizon < inf
        causes = inputs_of(*(value for value in values if type(value) is Traced))
        causes = [each for each in tested if drifts or each in causes]
        overflows = ahead.doom <= ahead.horizon and ahead.doom < inf
        raise Endless(visit.loop.site, causes, tested, drifts, cycles, overflows, calls_out)

    def _has_landed_before(self) -> bool:
        """Whether the whole state is one that an earlier leap ended in, with no input since."""
        state: dict[Any, Value] = {
            (None, i): plain(value)
            for i, value in enumerate(self._frame)
            if type(value) not in (LoopRun, MemoryBlock)
        }
        state |= {block: dict(block.cells) for block in self._machine.blocks}
        mark = len(self._machine.inputs), state
        self._visit.landings.append(mark)
        return mark in self._visit.landings[:-1]

    def _install(self, values: dict[_Cell, Value]) -> None:
        for (block, index), value in values.items():
            if block is None:
                self._frame[index] = value
            elif index in block.cells:
                block.cells[index] = block.cells[index][0], value
        for block in self._forgotten:
            block.reset(ANY)

    def _settle(self) -> Lookahead | None:
        """Weaken the claims until every path through a round keeps them."""
        machine, frame, ahead = self._machine, self._frame, Lookahead()
        for _ in range(limits.LOOKAHEAD_ROUNDS):
            self._now.restore(machine, frame)
            self._install(self._claims)
            before, machine.ahead, ahead.guessed = _State(machine, frame), ahead, 0
            for _ in range(self._period):
                self._round()
            if not self._is_kept(before, _State(machine, frame)):
                ahead = Lookahead()
                continue
            while ahead.guesses and ahead.guesses[-1]:
                ahead.guesses.pop()
            if not ahead.guesses:
                return ahead
            ahead.guesses[-1] = True
        return None

    def _round(self) -> None:
        loop = self._visit.loop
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
        for cell in dict.fromkeys([*self._claims, *cells]):
            claim = before.at(cell)
            self._claims[cell] = _weakened(claim, after.at(cell))
            is_kept = is_kept and self._claims[cell] is claim
        return is_kept
