"""Learns from runs which number is the length of a caller's bytes, and finds reads past it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import gcd
from typing import TypeAlias

from cloop.frontend.running.machine import Access, Machine
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.values import CodeSite, InputName, Traced
from cloop.invariants import limits

_Key: TypeAlias = tuple[CodeSite, InputName, InputName]  # A test, some bytes and a number.
_NEAREST_TESTS = 3


@dataclass
class _Lockstep:
    """The offsets of a read that follows a test, and how far short of the length that stops."""

    offsets: set[int] = field(default_factory=set)
    margins: set[int] = field(default_factory=set)

    @property
    def is_steady(self) -> bool:
        is_one = len(self.margins) == 1 and 0 <= min(self.margins) <= limits.LENGTH_MARGIN
        return is_one and len(self.offsets) > 1


class Lengths:
    """The evidence of one function's runs.

    A number is the length of some bytes if a test of it keeps step with a read of them in every
    run, and some run uses it up with no read beyond.
    """

    def __init__(self) -> None:
        self._steps: dict[_Key, dict[CodeSite, _Lockstep]] = {}
        self._used_up: dict[_Key, set[int]] = {}
        self._written: set[InputName] = set()
        self._past: list[tuple[_Key, Access, dict[InputName, int], Trial]] = []

    def _is_length(self, key: _Key) -> bool:
        """With a fixed stride, the number may have to be a multiple of it."""
        _, name, number = key
        if name.root != number.root and number.has_member:
            return False  # A struct's member may count only a part of the bytes elsewhere.
        steps = (step for step in self._steps[key].values() if step.is_steady)
        lengths = self._used_up.get(key, set())
        return any(
            lengths and 1 in (gcd(*x.offsets), gcd(*lengths) * (len(lengths) > 2)) for x in steps
        )

    def known(self) -> dict[InputName, InputName]:
        """The bytes that have a length, each with the one that was met first."""
        return {key[1]: key[2] for key in reversed(self._used_up) if self._is_length(key)}

    def note(self, machine: Machine, trial: Trial) -> None:
        """Take in the run that the machine has just made."""
        self._written.update(x.name for x in machine.accesses if x.writes)
        reads = [x for x in machine.accesses if x.unit == 1 and x.name not in self._written]
        latest: deque[tuple[CodeSite, Traced, set[CodeSite]]] = deque(maxlen=_NEAREST_TESTS)
        since: dict[_Key, int] = {}
        done = 0
        for index, read in enumerate(reads):
            tests, done = machine.tests[done : read.tests], read.tests
            latest += ((site, gap, set()) for site, gap in tests if lengths_in(gap))
            for site, gap, followers in latest:
                for name, length, room in lengths_in(gap) if read.site not in followers else ():
                    key = site, read.name, name
                    step = self._steps.setdefault(key, {}).setdefault(read.site, _Lockstep())
                    step.offsets.add(read.first)
                    step.margins.add(length - room - read.first)
                    if room > 0:
                        since.setdefault(key, index)
                followers.add(read.site)
        for key, first in since.items():
            length = machine.inputs[key[2]].value
            past = next((x for x in reads if x.name == key[1] and x.end > length), None)
            if past is None:
                own = (gap for site, gap in machine.tests if site is key[0])
                if any(name == key[2] and x <= 0 for gap in own for name, _, x in lengths_in(gap)):
                    self._used_up.setdefault(key, set()).add(length)
            elif reads.index(past) >= first and (past := _blamed(machine, reads, key, length)):
                numbers = {name: each.value for name, each in machine.inputs.items()}
                self._past.append((key, past, numbers, trial))

    def overruns(self) -> Iterator[tuple[Access, Trial, InputName]]:
        """Each read past a length, with a run that makes it, and that length.

        Where several numbers keep step with the bytes, it must be past them all.
        """
        steps = ((key, step) for key, own in self._steps.items() for step in own.values())
        pairs = {
            key[1:] for key, x in steps if x.is_steady or (0 in x.margins and len(x.offsets) > 2)
        }
        sites = set()
        for key, past, numbers, trial in sorted(self._past, key=lambda each: each[1].end):
            lengths = [numbers.get(number, 0) for name, number in pairs if name == past.name]
            is_past = self._is_length(key) and past.end > max(lengths) and past.site not in sites
            if is_past and min(lengths) >= 0 and past.name not in self._written:
                sites.add(past.site)
                yield past, trial, key[2]


def lengths_in(gap: Traced) -> list[tuple[InputName, int, int]]:
    """Each argument that a test may take for a length, its value, and the room that is left."""
    return [
        (each.name, each.value, gap.value * int(slope))
        for each, slope in gap.slopes.items()
        if gap.exact and abs(slope) == 1 and each.is_number
    ]


def _blamed(machine: Machine, reads: list[Access], key: _Key, length: int) -> Access | None:
    """The first read past the length, unless a terminator or another check may excuse it."""
    name = key[1]
    past = [x for x in reads if x.name == name and x.end > length]
    if past[0].is_text:
        terminator = machine.inputs.get(name.then(length))
        past = [x for x in past if x.end > length + 1 and not (terminator and terminator.value)]
    if not past or machine.has_guessed(past[0].tests):
        return None
    own = ((x.name.element or [None])[0] == name for x in past[0].causes)
    return past[0] if all(own) else None
