"""Proposes the runs that should follow one: a tested input is moved to the limit of its test."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from cloop.frontend.running.machine import Machine
from cloop.frontend.running.values import CodeSite, InputName, InputOrigin, RunInput, Traced
from cloop.invariants import limits

LARGE = 70_000
_NOVELTY = 4  # The places in rank that a run with a new branch gives its successors.
_WISHED = -3  # Beside the sides of a test that `_moves` gives.
_EOF = -1
_HUGE = 2**70
_CHARACTERS = b"0 A\n"


@dataclass(frozen=True)
class Trial:
    """The inputs of one run: those `chosen` by name, and the others near `usual`."""

    chosen: Mapping[InputName, int]
    usual: int
    focus: frozenset[InputName] = frozenset()
    """Inputs whose values are what the run is about, so others give way to them first."""


_Ranked: TypeAlias = Iterator[tuple[int, Trial]]


class Proposals:
    """The sides of tests that runs have taken, and the runs that have been proposed."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._seen: set[tuple[CodeSite, int]] = set()
        self._asked: Counter[tuple[CodeSite, int]] = Counter()
        self._tried: set[object] = set()

    def note(self) -> int | None:
        """Take in the machine's run, and give the last of its tests that took a new side."""
        last = None
        for index, (site, gap) in enumerate(self._machine.tests):
            if (key := (site, _side(gap.value))) not in self._seen:
                self._seen.add(key)
                last = index
        return last

    def moved(self, trial: Trial, is_new: bool) -> _Ranked:
        """The runs with one input moved, or with a word spelt out. Low ranks go first."""
        drawn = hash(tuple(each.value for each in self._machine.inputs.values()))
        for rank, name, value, gap in self._values():
            if (key := (trial.usual, name, value, drawn)) not in self._tried:
                self._tried.add(key)
                is_tied = name not in trial.focus and any(x.name in trial.focus for x in gap.slopes)
                focus = trial.focus if is_tied else frozenset()
                following = Trial({**trial.chosen, name: value}, trial.usual, focus)
                yield 0 if focus else max(1, rank - _NOVELTY * is_new), following
        for site, wish in self._machine.wishes.items():
            self._asked[site, _WISHED] += 1
            yield self._asked[site, _WISHED] - 1, Trial({**trial.chosen, **wish}, trial.usual)

    def _values(self) -> Iterator[tuple[int, InputName, int, Traced]]:
        """New values for inputs, ranked by how often their target outcome has been tried."""
        machine = self._machine
        repeats: Counter[CodeSite] = Counter()
        for is_test, records in (True, machine.tests), (False, machine.margins):
            for site, gap in records:
                repeats[site] += 1
                if repeats[site] > limits.LINT_REPEATS * (1 if is_test else 2):
                    continue
                for each in gap.slopes:
                    # An access only proposes to an untrusted input that it should stay in bounds.
                    is_length = machine.compares and each.name.aspect == "strlen({})"
                    is_free = is_test or is_length or each.origin is InputOrigin.ENVIRONMENT
                    if is_free or gap.value < 0:
                        for value, side in _moves(each, gap, site.is_guard and repeats[site] == 2):
                            if is_free or side >= 0:
                                self._asked[site, side] += 1
                                is_old = is_test and (site, side) in self._seen
                                rank = self._asked[site, side] + 2 * is_old
                                yield rank, each.name, value, gap
                                if is_test and repeats[site] == 2 and (family := each.name.family):
                                    yield rank, family, value, gap

    def cut_short(self, trial: Trial, test: int, lengths: Mapping[InputName, InputName]) -> _Ranked:
        """The runs in which one text ends just where it had been read to by the time of a test."""
        machine = self._machine
        reads = [x for x in machine.accesses if x.unit == 1 and not x.writes and x.tests <= test]
        tested = {each.name for each in machine.tests[test][1].slopes}
        guarded = (each for site, gap in machine.tests if site.is_guard for each in gap.slopes)
        numbers = [x.name for x in dict.fromkeys(guarded) if x.is_number]
        for name, last in list({x.name: x.first for x in reads}.items())[-2:]:
            for end in range(last + (name.then(last) in tested), last + 3)[:2]:
                own = [lengths[name]] if name in lengths else numbers[:2]
                for cut in [{number: end} for number in own] or [{}]:
                    chosen = {**trial.chosen, name.then(end): 0, **cut}
                    if (key := (trial.usual, *chosen.items())) not in self._tried:
                        self._tried.add(key)
                        yield 0, Trial(chosen, trial.usual)

    def shortened(self, trial: Trial) -> _Ranked:
        """The runs whose last loop has no more rounds to go than it has made."""
        guards = (gap for site, gap in reversed(self._machine.tests) if site.is_guard)
        gap = next((x for x in guards if x.exact), None)
        for each in gap.slopes if gap and abs(gap.value) > limits.LENGTH_MARGIN else ():
            assert gap
            for value, side in _moves(each, gap, False):
                if side == _side(gap.value):
                    yield 0, Trial({**trial.chosen, each.name: value}, trial.usual)


def _side(gap: float) -> int:
    return (gap > 0) - (gap < 0)


def _moves(each: RunInput, gap: Traced, is_guard: bool) -> Iterator[tuple[int, int]]:
    """Values of the input that may bring the gap to zero or just beside it, and to which side."""
    slope = gap.slopes[each]
    if 1 / _HUGE < abs(slope) < _HUGE and abs(gap.value) < _HUGE:
        root = each.value - (
            gap.value // int(slope) if slope == int(slope) else int(gap.value / slope)
        )
        step = _side(slope) * max(1, int(1 / abs(slope)))
        moves = [(root, 0), (root + step, 1), (root - step, -1)]
    else:
        moves = [(value, 2 + i) for i, value in enumerate(_CHARACTERS)] if each.high <= 255 else []
    if each.origin is InputOrigin.ENVIRONMENT or (is_guard and gap.exact and not each.is_text):
        moves.append((min(each.high, LARGE), -2))
    moves[:0] = [(_EOF, -4)] * (each.low == _EOF)
    for value, side in moves:
        if each.low <= value <= each.high and value != each.value:
            yield value, side
