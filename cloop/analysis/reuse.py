"""Works out a function's outcome only if neither the cache nor another process has."""

from __future__ import annotations

import mmap
import os
import pickle
import re
import select
import signal
from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import IO, Any, TypeAlias, cast

from cloop import cache
from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.outcomes import Outcome, outcome_of
from cloop.frontend.program import LoweredFunction, Program
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Function, statements
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.summary import Summary
from cloop.invariants.ir.terms import Term
from cloop.options import Request

_TRANSIENT = (Code.INTERNAL_ERROR, Code.SOLVER_TIMEOUT)
_LINE_IN_TEXT = re.compile(r"\bline \d")
# A question about the file's names: the method of `Program`, its arguments and its answer.
_Answer: TypeAlias = tuple[str, tuple[object, ...], object]
_Entry: TypeAlias = tuple[int, Outcome, tuple[_Answer, ...]]


class Outcomes:
    """The outcomes of a file's functions, each cached under its model.

    A model holds all that its proofs depend on. Lines count from the function's own, so an edit
    above it changes nothing.
    """

    def __init__(self, session: FileAnalyser, request: Request) -> None:
        self._session, self._request = session, request
        self._is_cached = session.options.cache and not session.options.trace
        self._ready: dict[str, _Entry] = {}
        self._keys: dict[Function, str] = {}

    def of(self, function: LoweredFunction) -> Outcome:
        return self._known(function) or self._work_out(function)[0]

    def spread(self, functions: Sequence[LoweredFunction]) -> None:
        """Have other processes analyse these functions. What they leave undone falls to `of`."""
        if self._request.processes < 2:
            return
        sizes = {x.model: sum(1 for _ in statements(x.model.body)) for x in functions}
        if sum(sizes.values()) < limits.SPREAD_STATEMENTS:
            return
        pending = [function for function in functions if not self._known(function)]
        pending.sort(key=lambda function: -sizes[function.model])
        taken = mmap.mmap(-1, len(pending) + 1)
        count = min(self._request.processes, len(pending)) if len(pending) > 1 else 0
        helpers = dict(self._fork(pending, taken) for _ in range(count))
        while helpers:
            self._session.on_work(None)
            for pipe in select.select(list(helpers), [], [], self._session.options.timeout / 2)[0]:
                try:
                    self._ready.update(pickle.load(pipe))
                except (EOFError, pickle.UnpicklingError):
                    os.waitpid(helpers.pop(pipe), 0)
                    pipe.close()

    def _fork(self, pending: Sequence[LoweredFunction], taken: mmap.mmap) -> tuple[IO[bytes], int]:
        reader, writer = os.pipe()
        if process := os.fork():
            os.close(writer)
            return open(reader, "rb"), process
        try:
            seconds = min(self._session.options.timeout, limits.LONGEST_WAIT)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)

            def restart_timer(_: object) -> None:
                signal.setitimer(signal.ITIMER_REAL, seconds)

            self._session.on_work = restart_timer
            entries = {}
            for index, function in enumerate(pending):
                if not taken[index]:  # A race only does a function twice.
                    taken[index] = True
                    if entry := self._work_out(function)[1]:
                        entries[self._key(function)] = entry
            with open(writer, "wb") as pipe:
                pickle.dump(entries, pipe)
        finally:
            os._exit(0)

    def _key(self, function: LoweredFunction) -> str:
        model, options = function.model, self._session.options
        if model not in self._keys:
            request = replace(self._request, is_brief=False, requirements=False, processes=1)
            shape = _Describer(model.position.line).text(replace(function, start=model.position))
            parts = self._session.profile, options.closed_forms, options.trace, request, shape
            self._keys[model] = cache.key_of(*parts)
        return self._keys[model]

    def _known(self, function: LoweredFunction) -> Outcome | None:
        if not (self._ready or self._is_cached):
            return None
        key, program = self._key(function), self._session.program
        entry: _Entry | None = self._ready.get(key) or (
            cache.load(key) if self._is_cached else None
        )
        if entry is None:
            return None
        line, outcome, answers = entry
        shift = function.model.position.line - line
        if shift and _LINE_IN_TEXT.search(repr(outcome)):
            return None
        if any(getattr(program, name)(*given) != answer for name, given, answer in answers):
            return None
        moved: Outcome = _moved(outcome, shift) if shift else outcome
        return moved

    def _work_out(self, function: LoweredFunction) -> tuple[Outcome, _Entry | None]:
        session, program = self._session, self._session.program
        asked = _Recorder(program)
        session.program = cast(Program, asked)
        try:
            outcome = outcome_of(session, function, self._request)
        finally:
            session.program = program
        # A definition's name and place depend on the other functions.
        said = (*_TRANSIENT, *(definition.name for definition in session.definitions.written))
        if session.abandoned or self._request.explain or any(x in repr(outcome) for x in said):
            return outcome, None
        entry = function.model.position.line, outcome, tuple(asked.answers)
        if self._is_cached:
            cache.store(self._key(function), entry)
        return outcome, entry


class _Recorder:
    """A stand-in for the program, which notes what printing asks of it."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.answers: dict[_Answer, None] = {}

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._program, name)
        return partial(self._ask, name) if callable(found) else found

    def _ask(self, name: str, *given: object) -> object:
        answer = getattr(self._program, name)(*given)
        self.answers[name, given, answer] = None
        return answer


class _Describer:
    """Writes a text that differs for any two models. Objects are numbered on first sight."""

    def __init__(self, line: int) -> None:
        self._line = line
        self._numbers: dict[object, str] = {}

    def text(self, value: Any) -> str:
        kind = type(value)
        if kind is Position:
            return f"{value.line - self._line}:{value.column}"
        if kind in (tuple, list):
            return f"({','.join(map(self.text, value))})"
        if kind is frozenset:
            return self.text(sorted(value, key=lambda x: self._numbers.get(x) or repr(x)))
        if kind is dict:
            return self.text(list(value.items()))
        if kind is not Term and not is_dataclass(value):
            return repr(value)
        if kind is Term or _has_identity(kind):
            if value in self._numbers:
                return self._numbers[value]
            self._numbers[value] = f"#{len(self._numbers)}"
        if kind is Term:
            return f"{value.op}{self.text((value.value, *value.args))}"
        return kind.__name__ + self.text(list(vars(value).values()))


def _moved(value: Any, lines: int) -> Any:
    if isinstance(value, tuple):
        return tuple(_moved(each, lines) for each in value)
    if not is_dataclass(value) or isinstance(value, type | Summary):
        return value
    parts = {each.name: _moved(getattr(value, each.name), lines) for each in fields(value)}
    return replace(value, **parts | ({"line": parts["line"] + lines} if parts.get("line") else {}))


def _has_identity(kind: Any) -> bool:
    return kind.__hash__ is object.__hash__
