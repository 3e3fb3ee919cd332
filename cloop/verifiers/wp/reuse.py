"""Keeps WP's work between runs: each function's goals, and each prover's answers.

A function's key is taken from the program as Frama-C itself prints it, and from WP's own account of
which variables the function uses by address. Other functions count only by their contracts.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cloop import cache
from cloop.invariants import limits
from cloop.verifiers.common.calls import Calls, with_callers
from cloop.verifiers.common.copy import NAME, AnnotatedCopy
from cloop.verifiers.common.parts import ProgramParts
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.flags import read_no_files
from cloop.verifiers.wp.goals import WpGoal
from cloop.verifiers.wp.premises import premises_of
from cloop.verifiers.wp.proof import Proof

GOALS = "answers"
"""The folder of WP's own cache, which has a file for each answer of a prover to a goal."""

_USAGE = re.compile(r"^(?:Init|Function (\S+)):\s+\{([^}]*)\}", re.MULTILINE)


def _contents(path: str) -> str:
    """A key for the contents of a file, or nothing unless it can be read at an absolute path."""
    try:
        return cache.key_of(Path(path).read_bytes()) if os.path.isabs(path) else ""
    except OSError:
        return ""


class EarlierProofs:
    """What earlier runs have proved of one file.

    `setup` is all that tells one Frama-C, its provers and its flags from another. A function that
    was open is tried again if a goal may now take more `seconds`.
    """

    def __init__(
        self, setup: object, seconds: int, copy: AnnotatedCopy, source: SourceIndex
    ) -> None:
        self._setup, self._seconds, self._copy, self._source = setup, seconds, copy, source
        self._is_on = copy.options.cache and read_no_files(copy.options.wp_flags)
        self._parts: ProgramParts | None = None
        self._usage: dict[str, list[str]] = {}
        self._listed: Sequence[WpGoal] = ()
        self._calls: Calls = ()
        self._keys: dict[str, str] = {}

    @contextmanager
    def goals_in(self, folder: str) -> Iterator[None]:
        """Fill WP's cache in a scratch folder, and keep what it holds in the end."""
        key, place = cache.key_of("answers", os.path.realpath(self._copy.path)), Path(folder, GOALS)
        old: dict[str, bytes] = (cache.load(key) if self._is_on else None) or {}
        place.mkdir(exist_ok=True)
        for name in filter(str.isalnum, old):
            (place / f"{name}.json").write_bytes(old[name])
        try:
            yield
        finally:
            with suppress(OSError):
                now = {file.stem: file.read_bytes() for file in place.glob("*.json")}
                # A prover that failed may be mended, and one that was stopped leaves half a file.
                new = {x: y for x, y in now.items() if b"}" in y and b'"failed"' not in y}
                if self._is_on and (kept := old | new) != old:
                    cache.store(key, dict(list(kept.items())[-limits.PROVER_ANSWERS :]))

    def survey(self, printed: str, output: str, listed: Sequence[WpGoal], calls: Calls) -> None:
        """Take in the program that Frama-C has `printed`, and its `output` and goals for that."""
        self._parts = ProgramParts(printed) if self._is_on and printed else None
        for function, variables in _USAGE.findall(output):
            self._usage[function] = sorted({*self._usage.get(function, ()), *variables.split()})
        self._listed, self._calls = listed, calls

    def added_to(self, proof: Proof) -> Proof:
        """The proof, with each pending function that is as it was in an earlier run."""
        for function in proof.pending:
            if not (entry := self._load(function, "goals")):
                continue
            goals, seconds, uncontracted, premises, flags, troubles = entry
            if seconds >= self._seconds or not any(x.is_open and not x.generated for x in goals):
                proof = replace(
                    proof,
                    goals=proof.goals + goals,
                    uncontracted=proof.uncontracted | uncontracted,
                    pending=tuple(name for name in proof.pending if name != function),
                    premises={**premises, **proof.premises},
                    flags={**proof.flags, **flags},
                    troubles={**proof.troubles, function: troubles},
                    cached=proof.cached | {function},
                )
        return proof

    def keep(self, function: str, proof: Proof) -> None:
        """Keep a function's part of a proof."""
        goals = [goal for goal in proof.goals if goal.function == function]
        troubles = proof.troubles.get(function, ())
        # Frama-C warns of a callee or of logic only once, perhaps for an earlier function.
        callees = proof.uncontracted & {y for x, y in self._calls if x == function}
        premises = {x: y for x, y in proof.premises.items() if x in (function, "")}
        flags = {x: y for x, y in proof.flags.items() if x == function}
        self._store(function, "goals", goals, self._seconds, callees, premises, flags, troubles)

    def probes(
        self, function: str, prove: Callable[[], list[WpGoal] | None]
    ) -> list[WpGoal] | None:
        """The goals of a function's vacuity check, from an earlier run or else from `prove`."""
        if entry := self._load(function, "probes"):
            return list(entry[0])
        # One that is proved has a line to show, in a copy of its own.
        if (goals := prove()) is not None and all(goal.is_open for goal in goals):
            self._store(function, "probes", [replace(goal, line=0) for goal in goals])
        return goals

    def _store(self, function: str, kind: str, goals: list[WpGoal], *more: object) -> None:
        places, lines = self._places(function), self._source.lines(function)
        loose = [x for x in goals if x.line and x.is_open and (x.file, x.line) not in places]
        # A goal in a header keeps its line only while that header is the same.
        headers = {x.file: _contents(x.file) for x in loose if x.file != NAME}
        is_placed = all(x.line in lines if x.file == NAME else headers[x.file] for x in loose)
        if is_placed and (key := self._key(function)):
            cache.store(cache.key_of(kind, key), (lines.start, places, headers, goals, more))

    def _load(self, function: str, kind: str) -> tuple[Any, ...] | None:
        """What was stored, with each goal at the line that it has now."""
        key, now = self._key(function), self._places(function)
        entry = cache.load(cache.key_of(kind, key)) if key else None
        if entry is None or len(entry[1]) != len(now):
            return None
        start, places, headers, goals, more = entry
        if any(_contents(path) != contents for path, contents in headers.items()):
            return None
        if len({*zip(places, now, strict=True)}) > len({*places}):
            return None  # Clauses that shared a line have been parted.
        moved, shift = (
            dict(zip(places, now, strict=True)),
            self._source.lines(function).start - start,
        )

        def placed(goal: WpGoal) -> WpGoal:
            line = goal.line + shift if goal.file == NAME and goal.line else goal.line
            file, line = moved.get((goal.file, goal.line), (goal.file, line))
            return replace(goal, file=file, line=line)

        return list(map(placed, goals)), *more

    def _places(self, function: str) -> list[tuple[str, int]]:
        """The places of a function's clauses. Some may be far from it, as on a prototype."""
        return [(goal.file, goal.line) for goal in self._listed if goal.function == function]

    def _key(self, function: str) -> str:
        if self._parts is None or function not in self._usage:
            return ""
        if function not in self._keys:
            source, callers = self._source, with_callers([function], self._calls)
            self._keys[function] = cache.key_of(
                self._setup,
                function,
                self._parts.seen_by([function], sees_bodies=False),
                [self._usage.get(name) for name in ("", function)],
                sorted(callers & {y for x, y in self._calls if x == function}),  # Recursion.
                [self._copy.document.lines.line(number) for number in source.lines(function)],
                premises_of(function, "", source),
                source.aliasable_globals(function, callers),
            )
        return self._keys[function]
