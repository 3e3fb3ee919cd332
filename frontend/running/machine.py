"""The state of one run: its inputs, its objects, and what its tests have shown."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from cloop.frontend.running.arithmetic import RELATIONS, apply, fit, moved, rounds_within
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.sizes import Sizes
from cloop.frontend.running.values import (
    ANY,
    SOME_FUNCTION,
    UNKNOWN_VALUE,
    Address,
    CodeSite,
    Exit,
    Extent,
    InputName,
    InputOrigin,
    Monotone,
    Progression,
    Restart,
    RunInput,
    Scalar,
    Stop,
    Traced,
    Value,
    inputs_of,
    known,
    plain,
    tainted,
)
from cloop.frontend.typing.types import Array, Pointer, Record, Signature, is_character
from cloop.invariants import limits

if TYPE_CHECKING:
    from cloop.frontend.running.loops import CompiledLoop, LoopRun

_LETTER = ord("a")
_STEPS_TO_RETURN = 2
_FAR_END = re.compile("end|lim|last|max|stop|top|tail", re.IGNORECASE)
# It stands for the inputs past a run's last, which are not chosen and excuse any fault.
_SURPLUS = RunInput(InputName("further inputs"), InputOrigin.SHARED, 0, 0, 0)
TOO_LONG = "it takes too many steps"


class Fault(Exception):
    """A bug at `site`, which depends on the values of the inputs in `causes`.

    `loops` were running, and `loop_run` is the innermost one's execution.
    """

    site: CodeSite
    causes: list[RunInput]
    loop_run: LoopRun | None = None
    loops: tuple[CompiledLoop, ...] = ()


@dataclass(eq=False)
class Overrun(Fault):
    """An access of `size` bytes from `offset` that is not all within `start` and `end`."""

    site: CodeSite
    causes: list[RunInput]
    block: MemoryBlock
    extent: Extent | None
    start: int
    end: int
    offset: int
    size: int
    writes: bool
    exact: bool


class Access(NamedTuple):
    """The bytes from `first` up to `end` of a caller's object, after so many of the run's tests.

    Its elements have the size `unit`, and it `is_text` if they are plain characters.
    """

    site: CodeSite
    name: InputName
    first: int
    end: int
    unit: int
    is_text: bool
    writes: bool
    tests: int
    causes: list[RunInput]


@dataclass
class Lookahead:
    """A symbolic round that stands for all rounds before `horizon`.

    A tested value overflows in round `overflow_at`. Tests of unknown values take the `guesses` in
    turn, and then are false. It `follows_links` if input elements decide which ones are read.
    """

    horizon: float = inf
    overflow_at: float = inf
    guesses: list[bool] = field(default_factory=list)
    guessed: int = 0
    follows_links: bool = False

    def rely_on(self, progression: Progression, rounds: float) -> None:
        self.horizon = min(self.horizon, rounds, progression.until if progression.wraps else inf)
        self.overflow_at = min(self.overflow_at, inf if progression.wraps else progression.until)

    def guess(self) -> bool:
        if self.guessed == len(self.guesses):
            self.guesses.append(False)
        self.guessed += 1
        return self.guesses[self.guessed - 1]


class Machine:
    """The state of a run. Compiled code keeps one machine, which is reset for each run.

    `tests` has the two sides' difference in each test of inputs, and `margins` the distance to
    the bounds at each access that depends on inputs. The inputs `at_limit` stand at a limit that
    the code itself sets, and those `too_wide` are bounds that a byte counter cannot reach.
    `outcomes` has each test's relation and result. `calls_out` counts external calls. No fault
    counts while `maybe_exited` holds a branch whose last call may not return.

    `accesses` are those to the caller's objects, but for the ones that `bounds` gives a first and
    a last byte. `ranges` maps a pointer input to the one into whose object it points. While the
    machine `compares` two versions, external code leaves the caller's objects alone. `wishes` are
    inputs that would pass a comparison with a word. A run `assumes_apart` once it has taken two of
    the caller's pointers to differ, which real links need not.
    """

    Start: TypeAlias = tuple[Mapping[InputName, int], int]

    def __init__(self, sizes: Sizes) -> None:
        self.sizes, self.may_skip_rounds, self.compares = sizes, True, False
        self.ranges: dict[InputName, InputName] = {}
        self.reset({}, 0, 0)

    def reset(self, chosen: Mapping[InputName, int], usual: int, fuel: int) -> None:
        """Start a run whose inputs have the values `chosen`, or else values near `usual`."""
        self.chosen, self.usual, self.fuel = chosen, usual, fuel
        self.inputs: dict[InputName, RunInput] = {}
        self.tests: list[tuple[CodeSite, Traced]] = []
        self.outcomes: list[tuple[str, bool]] = []
        self.accesses: list[Access] = []
        self.bounds: Mapping[InputName, tuple[int, int]] = {}
        self.wishes: dict[CodeSite, dict[InputName, int]] = {}
        self.ended_streams: set[str] = set()
        self.margins: list[tuple[CodeSite, Traced]] = []
        self.at_limit: set[RunInput | frozenset[RunInput]] = set()
        self.reached: set[CodeSite] = set()
        self.loop_runs: list[LoopRun] = []
        self.blocks: dict[MemoryBlock, None] = {}
        self.statics: dict[Hashable, MemoryBlock] = {}
        self.lookahead: Lookahead | None = None
        self.too_wide: set[RunInput] = set()
        self.maybe_exited: set[Hashable] = set()
        self.recording = self.assumes_apart = self.has_pushed_back = self.sounds_fatal = False
        self.has_asserted = False
        self.depth = self.calls_out = self.drawn = 0
        self.last_call_out: int | None = None
        self.answers: Counter[CodeSite] = Counter()
        self._draws: Counter[InputName] = Counter()
        self._linked: dict[InputName, Value] = {}
        self._tested: set[tuple[CodeSite, RunInput]] = set()

    def spend(self, fuel: int) -> None:
        self.fuel -= fuel
        if self.fuel < 0:
            raise Stop(TOO_LONG)

    def leave_branch(self, choice: Hashable) -> None:
        """Stop if a branch ends in an external call: it may handle an error, and not return.

        It handles no error if every run takes it, and the same `choice` later goes the other way.
        """
        if self.last_call_out is None or self.last_call_out - self.fuel > _STEPS_TO_RETURN:
            self.maybe_exited.discard(choice)
        elif self.tests or self.lookahead or self.sounds_fatal or self.compares:
            raise (Exit if self.sounds_fatal else Stop)(
                "a branch ends in a call that may not return"
            )
        else:
            self.maybe_exited.add(choice)
            self.last_call_out = None

    def trusts(self, each: RunInput) -> bool:
        is_free = each.origin is InputOrigin.ENVIRONMENT and not each.is_pointer
        return is_free or each in self.at_limit

    def trusts_tests(self, first: int) -> bool:
        return all(self.trusts(each) for _, gap in self.tests[first:] for each in gap.slopes)

    def has_guessed(self, tests: int) -> bool:
        """Whether one of the first tests is of a value that other code decides."""
        origins = (each.origin for _, gap in self.tests[:tests] for each in gap.slopes)
        return any(x in (InputOrigin.EXTERNAL, InputOrigin.SHARED) for x in origins)

    def allocate(self, block: MemoryBlock) -> MemoryBlock:
        self.blocks[block] = None
        return block

    def release(self, block: MemoryBlock) -> None:
        block.alive = False
        self.blocks.pop(block, None)

    # Inputs

    def number(
        self, name: InputName, origin: InputOrigin, low: int, high: int, usual: int
    ) -> Value:
        if self.lookahead:
            return ANY
        self.drawn += 1
        if len(self.inputs) >= limits.RUN_INPUTS:
            if name.is_result and not name.steps:  # It may go on calling for ever.
                raise Stop("it reads too many inputs")
            self.spend(1)
            return Traced(min(max(usual, low), high), {_SURPLUS: 0.0})
        self.spend(8)
        self._draws[name] += 1
        if self._draws[name] > 1:
            name = name._replace(occurrence=self._draws[name])
        if self.chosen and (family := name.family) and family in self.chosen:
            self._draws[family] += 1
            usual = self.chosen[family] if self._draws[family] <= limits.LIKE_INPUTS else usual
        value = min(max(self.chosen.get(name, usual), low), high)
        drawn = self.inputs[name] = RunInput(name, origin, low, high, value)
        return Traced(value, {drawn: 1.0}, True, drawn)

    def draw(
        self, name: InputName, origin: InputOrigin, scalar: Scalar, usual: int, depth: int = 0
    ) -> Value:
        """Draw an input of any type. A pointer is null, or leads to an object of unknown size."""
        ctype = scalar.ctype
        if scalar.is_float:
            return fit(self.number(name, origin, -(2**24), 2**24, usual), scalar)
        if not isinstance(ctype, Pointer):
            return self.number(name, origin, scalar.low, scalar.high, usual)
        if self.lookahead or (name not in self.ranges and name not in self.ranges.values()):
            return self._pointer(name, origin, ctype, depth)
        if name not in self._linked and (start := self.ranges.get(name)):
            first, rank = self.draw(start, origin, scalar, usual, depth), len(self._linked)
            count = self.number(InputName(f"{name} - {start}"), origin, 0, 2**31, self.usual * rank)
            is_there = type(first) is Address
            self._linked[name] = (
                moved(first, apply("*", count, self.unit(first.block))) if is_there else first
            )
        elif name not in self._linked:
            self._linked[name] = self._pointer(name, origin, ctype, depth)
        return self._linked[name]

    def link(self, low: Address, high: Address) -> None:
        """Start again with two of the caller's pointers in one object, as the code has them."""
        names = [x.block.pointer_name for x in (low, high) if x.block.size is None]
        is_alike = self.unit(low.block) == self.unit(high.block) > 0
        if (
            self.lookahead
            or len(names) < 2
            or not is_alike
            or len(self.ranges) >= limits.LINKED_POINTERS
        ):
            return
        start, end = sorted(
            names, key=lambda x: bool(x and _FAR_END.search(str((x.root, *x.steps)[-1])))
        )
        if start and end and start != end and not self.ranges.keys() & {start, end}:
            self.ranges[end] = start
            raise Restart

    def unit(self, block: MemoryBlock) -> int:
        """The size of an array's elements, or 0."""
        return self.sizes.element_size(block.ctype)

    def _pointer(self, name: InputName, origin: InputOrigin, ctype: Pointer, depth: int) -> Value:
        test = name._replace(aspect="{} != NULL")
        is_last = name.ends_in_index and name.steps[-1] == limits.INPUT_POINTERS
        is_there = self.number(test, origin, 0, 1, int(depth < limits.INPUT_DEPTH and not is_last))
        if isinstance(ctype.target, Signature) and plain(is_there) == 1:
            return SOME_FUNCTION
        if is_there is ANY or not plain(is_there):
            return is_there
        block = MemoryBlock(str(name), None, self.filler(origin), Array(ctype.target, None))
        block.pointer, block.pointer_name, block.depth = is_there, name, depth + 1
        block.escaped = not ctype.target.const
        return Address(self.allocate(block))

    def with_scalars(self, block: MemoryBlock) -> MemoryBlock:
        """A struct of inputs with its members drawn, as a copy of it would draw bytes."""
        for offset, scalar in self.sizes.scalars(block.ctype, 0):
            block.load(offset, scalar)
        return block

    def filler(self, origin: InputOrigin, is_word: bool = False) -> Any:
        def fill(block: MemoryBlock, offset: int, scalar: Scalar) -> Value:
            try:
                steps = self.sizes.steps_to(block.ctype, offset)
            except Stop:
                steps = (f"+{offset}",)
            name, index = block.input_name.then(*steps), offset // scalar.size
            if is_word and scalar.size == 1:
                return self.number(name, origin, ord("!"), 127, _LETTER)
            if block.length is not None and 0 <= index <= plain(block.length):
                is_end = index == plain(block.length)
                return 0 if is_end else self.number(name, origin, 1, 127, _LETTER)
            usual = self.usual and self.usual + 1 + index % 3
            if is_character(scalar.ctype) and name.ends_in_index:
                usual = _LETTER if index < self.usual else 0
            elif origin is InputOrigin.CALLER and name.has_member:
                return self.draw(name, InputOrigin.STRUCTURE, scalar, usual, block.depth)
            return self.draw(name, origin, scalar, usual, block.depth)

        return fill

    # Tests

    def truth(self, value: Value, site: CodeSite) -> bool:
        if type(value) is not int:
            value = plain(self.compare("!=", value, 0, site))
        if value is not ANY:
            return bool(value)
        if self.lookahead is None:
            raise Stop(UNKNOWN_VALUE)
        return self.lookahead.guess()

    def compare(self, op: str, a: Value, b: Value, site: CodeSite) -> Value:
        if a is ANY or b is ANY:
            return ANY
        if type(a) is Monotone or type(b) is Monotone:
            is_past = type(a) is Monotone and type(b) in (int, float) and (a.at - b) * a.sign > 0
            return int(RELATIONS[op](a.at, b)) if is_past else ANY
        if type(a) not in _NUMBERS or type(b) not in _NUMBERS:
            return self._compare_pointers(op, a, b, site)
        gap = apply("-", a, b)
        if type(gap) is Progression:
            assert self.lookahead
            self.lookahead.rely_on(gap, _rounds_alike(op, plain(gap.at), gap.step))
            a, b, gap = gap.at, 0, gap.at
        if gap is ANY:
            return ANY
        outcome = int(RELATIONS[op](plain(a), plain(b)))
        if type(gap) is not Traced:
            return outcome
        self.fuel -= 4
        self.tests.append((site, gap))
        self.outcomes.append((op, bool(outcome)))
        if site.shows_limit and gap.exact:
            self._note_limit(op, gap, site)
        return tainted(outcome, gap)

    def _note_limit(self, op: str, gap: Traced, site: CodeSite) -> None:
        if (key := (site, next(iter(gap.slopes)))) in self._tested:
            return  # A counter passes every limit in time.
        self._tested.add(key)
        beside = -1 if op in ("<", ">=") else 1 if op in (">", "<=") else 0
        if gap.value in (0, beside):
            untrusted = [each for each in gap.slopes if each not in self.at_limit]
            self.at_limit.add(untrusted[0] if len(untrusted) == 1 else frozenset(untrusted))

    def _compare_pointers(self, op: str, a: Value, b: Value, site: CodeSite) -> Value:
        if type(a) is Address and type(b) is Address and a.block is b.block:
            return self.compare(op, a.offset, b.offset, site)
        is_equality, are_both = op in ("==", "!="), type(a) is type(b) is Address
        has_moved = are_both and (a.offset != 0 or b.offset != 0)
        if are_both and (not is_equality or (has_moved and _walks(a, b))):
            self.link(a, b)
            return ANY
        if not is_equality:
            return ANY
        for pointer, other in (a, b), (b, a):
            if type(other) in _NUMBERS:
                given = pointer.block.pointer if type(pointer) is Address else None
                return self.compare(op, given or 1, 0, site) if plain(other) == 0 else ANY
        if SOME_FUNCTION in (a, b):
            return ANY
        self.assumes_apart |= are_both and bool(a.block.pointer or b.block.pointer)
        return int((a is b) == (op == "=="))

    # Memory

    def check(self, pointer: Value, size: Value, site: CodeSite, writes: bool) -> int | None:
        """The offset of an access that is in bounds. None if it differs from round to round."""
        if type(pointer) is not Address or not pointer.block.alive:
            raise Stop(UNKNOWN_VALUE if pointer is ANY else "it uses a null or dangling pointer")
        block, offset, extent = pointer.block, pointer.offset, pointer.extent
        if block.pointer and block.size is None and not self.lookahead:
            self._watch(pointer, size, site, writes)
        self.reached.add(site)
        start, end = (extent.start, extent.end) if extent else (block.start, block.size)
        is_plain = type(offset) is type(end) is type(size) is int
        if is_plain and start <= offset <= end - size and not (writes and block.read_only):
            return offset  # type: ignore[no-any-return]
        progression = offset if type(offset) is Progression else None
        offset = progression.at if progression else offset
        at, count = known(offset), known(size)
        if end is not None:
            room = apply("-", apply("-", end, size), offset)
            for margin in room, apply("-", offset, start):
                if type(margin) is Traced:
                    self.margins.append((site, margin))
            if at < start or known(room) < 0:
                cause = offset if at < start else room
                exact = type(cause) is not Traced or cause.exact
                bounds = start, known(end), at, count
                raise Overrun(site, inputs_of(cause), block, extent, *bounds, writes, exact)
        if writes and block.read_only:
            raise Stop
        if progression is None:
            return at
        assert self.lookahead
        if end is not None:
            self.lookahead.rely_on(
                progression, rounds_within(at, progression.step, start, known(end) - count)
            )
        return None

    def _watch(self, pointer: Address, size: Value, site: CodeSite, writes: bool) -> None:
        block, at, count = pointer.block, plain(pointer.offset), plain(size)
        if ends := self.bounds.get(block.input_name):
            block.start, block.size = ends[0], ends[1] + 1
        elif type(at) is type(count) is int and count > 0 and (unit := self.unit(block)):
            element = getattr(block.ctype, "element", None)
            place = block.input_name, at, at + count, unit, getattr(element, "name", "") == "char"
            causes = inputs_of(pointer.offset, size)
            self.accesses.append(Access(site, *place, writes, len(self.tests), causes))

    def load(self, pointer: Value, scalar: Scalar, site: CodeSite) -> Value:
        offset = self.check(pointer, scalar.size, site, False)
        if offset is None:
            return ANY
        block = pointer.block
        value = block.load(offset, scalar)
        if self.lookahead and any(each.is_element for each in inputs_of(pointer.offset)):
            self.lookahead.follows_links |= any(
                each.origin is not InputOrigin.ENVIRONMENT for each in inputs_of(value)
            )
        if offset is pointer.offset or (block.pointer and not pointer.extent):
            return value
        return tainted(value, pointer.offset)

    def store(self, pointer: Value, size: int, value: Value, site: CodeSite) -> None:
        offset = self.check(pointer, size, site, True)
        if offset is None:
            pointer.block.reset(ANY)
        else:
            pointer.block.store(offset, size, value)

    def copy(self, target: Value, source: Value, size: Value, site: CodeSite) -> None:
        start = self.check(source, size, site, False)
        offset = self.check(target, size, site, True)
        if start is None or offset is None or known(size) > self.fuel:
            target.block.reset(ANY)
        else:
            self.spend(known(size) // 8)
            target.block.copy(offset, source.block, start, known(size))

    def forget(self, *pointers: Value) -> None:
        """Forget all that is reachable from these pointers, as external code may write it."""
        pending, seen, fill = list(pointers), set(), self.filler(InputOrigin.EXTERNAL)
        while pending:
            pointer = pending.pop()
            if type(pointer) is Address and (block := pointer.block) not in seen:
                seen.add(block)
                pending += [value for _, value in block.cells.values()]
                if not block.read_only and not (self.compares and block.pointer):
                    block.escaped = True
                    block.reset(fill)


_NUMBERS = (int, float, Traced, Progression)


def _walks(a: Address, b: Address) -> bool:
    """Whether two pointers may well be in one array of the caller's, unlike links to members."""
    elements = [getattr(x.block.ctype, "element", None) for x in (a, b)]
    is_same = elements[0] == elements[1] or not any(isinstance(x, Record) for x in elements)
    return bool(a.block.pointer or b.block.pointer) and is_same


def _rounds_alike(op: str, gap: int, step: int) -> float:
    """For how many rounds `gap op 0` stays as it is."""
    if op in ("==", "!="):
        meets = step and gap % step == 0 and gap * step <= 0
        return max(-gap // step, 1) if meets else inf
    edge = 0 if op in ("<", ">=") else 1
    return rounds_within(gap, step, *((-inf, edge - 1) if gap < edge else (edge, inf)))
