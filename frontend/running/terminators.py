"""Learns from runs which of a caller's characters are a string, and finds reads past its end."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from math import gcd

from pycparser import c_ast

from cloop.frontend.reading.nodes import walk
from cloop.frontend.running.machine import Access, Machine
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.values import CodeSite, InputName


class Terminators:
    """The evidence of one function's runs.

    Characters are a string if a test looks for a zero in one after another, and a run stops there.
    A read past a zero that the code has itself found is meant, as in a list of strings.
    """

    def __init__(self) -> None:
        self._scanned: dict[tuple[CodeSite, InputName], set[int]] = {}
        self._ended: set[tuple[CodeSite, InputName]] = set()
        # Each read past a zero, by the test just before it, or else by a loop that it is in.
        self._past: dict[tuple[CodeSite, InputName], dict[CodeSite, tuple[int, Trial]]] = {}

    def __bool__(self) -> bool:
        return any(map(self._is_scan, self._ended))

    def _is_scan(self, key: tuple[CodeSite, InputName]) -> bool:
        return key in self._ended and len(self._scanned[key]) > 2 and gcd(*self._scanned[key]) == 1

    def note(self, machine: Machine, trial: Trial) -> None:
        """Take in the run that the machine has just made."""
        tests: dict[InputName, list[tuple[int, CodeSite, int]]] = {}
        for number, (site, gap) in enumerate(machine.tests):
            each, *others = gap.slopes
            is_for_zero = gap.exact and gap.value == each.value and not others
            if is_for_zero and each.is_argument and each.is_text and not _is_call(site):
                name, index = each.name.element or (each.name, 0)
                tests.setdefault(name, []).append((number, site, index))
                self._scanned.setdefault((site, name), set()).add(index)
        for name in dict.fromkeys(x.name for x in machine.accesses if x.unit == 1 and not x.writes):
            own, accesses = tests.get(name, []), [x for x in machine.accesses if x.name == name]
            given = (machine.inputs.get(name.then(index)) for index in count())
            end = next(index for index, each in enumerate(given) if not (each and each.value))
            past = next((x for x in accesses if x.end > end + 1), None)
            finders = [site for _, site, index in own if index == end]
            if past is None:
                self._ended.update((site, name) for site in finders)
            elif not finders and _is_unexcused(machine, accesses, past, end):
                near = [x for n, x, index in own if n < past.tests and end - 3 <= index < end]
                if past.first == end + 1 and name.then(end) in machine.inputs:
                    near += (x.loop.site for x in machine.loop_runs if x.first < past.tests)
                for sites in (self._past.setdefault((site, name), {}) for site in near):
                    if past.site not in sites or end < sites[past.site][0]:
                        sites[past.site] = end, trial

    def overruns(self) -> Iterator[tuple[CodeSite, Trial, InputName, int]]:
        """Each read past a string: its site, a run that makes it, the string and its length."""
        scans = [key for key in self._ended if self._is_scan(key)]
        for (near, name), sites in self._past.items():
            nodes = {site.node for site, string in scans if string == name}
            within = set(walk([near.node])) if nodes else set()
            for site, (end, trial) in sites.items() if nodes & within else ():
                if near.node in nodes or site.node in within:
                    yield site, trial, name, end


def _is_call(site: CodeSite) -> bool:
    return isinstance(site.node, c_ast.FuncCall)


def _is_unexcused(machine: Machine, accesses: list[Access], past: Access, end: int) -> bool:
    """Whether nothing but the characters led past the end: no count, library or other file."""
    is_seen = any(x.first <= end < x.end and (x.writes or _is_call(x.site)) for x in accesses)
    guarded = (x for site, gap in machine.tests[: past.tests] if site.is_guard for x in gap.slopes)
    is_counted = (
        past.writes or past.causes or _is_call(past.site) or any(x.is_number for x in guarded)
    )
    return not (is_seen or is_counted or machine.has_guessed(past.tests))
