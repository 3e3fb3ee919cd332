"""Lowers each function of a file, and proves the facts of its loops."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeVar

from cloop.analysis.notes import note_of
from cloop.analysis.progress import OnWork, Place
from cloop.frontend.program import LoweredFunction, Program
from cloop.frontend.reading.unit import Unit
from cloop.invariants import limits
from cloop.invariants.driver.analysis import FunctionFacts, LoopFacts, analyse_function
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assert, loops, statements, without_given
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.loops.view import LoopView
from cloop.options import Options, settings_of
from cloop.results import Note
from cloop.verifiers.common.clauses import ClauseWriter
from cloop.verifiers.common.naming import ClauseNames
from cloop.verifiers.common.pruning import prune
from cloop.verifiers.registry import VERIFIERS
from cloop.verifiers.wp.definitions import Definitions

_Result = TypeVar("_Result")


class FileAnalyser:
    """One file under analysis.

    `on_work` hears the place of each piece of work before it starts, `None` for the file's own.
    Pieces that are `abandoned` are skipped with the given note. With `ignore_user_clauses`, loop
    clauses are ignored, so that the facts describe the code whatever is already written.
    """

    def __init__(
        self,
        text: str,
        path: str,
        options: Options,
        abandoned: Mapping[Place, Note],
        on_work: OnWork,
        *,
        ignore_user_clauses: bool = False,
        profile: Profile | None = None,
        rewritten: frozenset[str] = frozenset(),
        unit: Unit | None = None,
    ) -> None:
        on_work(None)
        self.settings = settings = replace(settings_of(options), rewritten=rewritten)
        self.options, self.on_work, self.ignore_user_clauses = options, on_work, ignore_user_clauses
        self.profile = profile = profile or VERIFIERS[options.to].profile(options)
        self._read = partial(Program, text, path, settings)
        self.program = self._read(profile, unit)
        self.definitions = Definitions(
            self.program.is_taken, self.program.is_reserved, self.program.type_spelling
        )
        self.abandoned = {
            Position(*place): Reason(Code(note.code), note.text, Position(*place))
            for place, note in abandoned.items()
        }
        self._failures: list[Note] = []

    def with_profile(self, profile: Profile) -> FileAnalyser:
        """Another analysis of the same file, for another purpose."""
        other = copy(self)
        other.profile, other.program = profile, self._read(profile, self.program.unit)
        return other

    def guarded(self, work: Callable[[], _Result]) -> _Result | None:
        """The result of some work that the file can do without, or None if cloop fails at it."""
        try:
            return work()
        except MemoryError:
            raise
        except Exception as error:
            self._fail(error, Position(1, 1))
            return None

    def _fail(self, error: Exception, position: Position) -> Reason:
        if os.environ.get("CLOOP_TRACEBACK"):
            raise error
        text = f"cloop failed here ({type(error).__name__}); please report it"
        reason = Reason(Code.INTERNAL_ERROR, text, position)
        if position not in self.abandoned:
            self._failures.append(note_of(reason, "warning"))
        return reason

    @property
    def messages(self) -> tuple[Note, ...]:
        read = (note_of(message.reason, message.level) for message in self.program.messages)
        return (*read, *self._failures)

    def functions(
        self, line: int | None = None
    ) -> Iterator[tuple[LoweredFunction, list[LoopFacts]]]:
        for function in self.program.functions():
            if line is None or any(x.position.line == line for x in loops(function.model.body)):
                self.definitions.place = function.start
                if self.ignore_user_clauses:
                    function = _without_given(function)
                yield function, self.analyse(function).loops
                self.on_work(None)

    def analyse(self, function: LoweredFunction) -> FunctionFacts:
        """Prove a function's facts. An internal error abandons only the piece that met it."""
        limits.collect_if_grown()
        working = [function.model.position]

        def on_work(position: Position) -> None:
            working[0] = position
            self.on_work((position.line, position.column))

        while True:
            try:
                facts = analyse_function(
                    function.model, self.profile, self.options.closed_forms, self.abandoned, on_work
                )
                prune(facts.loops, partial(self.writer, function))
                return facts
            except MemoryError:
                raise
            except Exception as error:
                reason = self._fail(error, working[0])
                if working[0] in self.abandoned:
                    bare = [LoopFacts(x, why=[reason]) for x in loops(function.model.body)]
                    goals = (x for x in statements(function.model.body) if isinstance(x, Assert))
                    unmet = frozenset(goal.clause for goal in goals if goal.clause)
                    return FunctionFacts(bare, reason, unmet)
                self.abandoned[working[0]] = reason

    def writer(self, function: LoweredFunction, view: LoopView) -> ClauseWriter:
        vocabulary = ClauseNames(
            view.scope,
            function.constant_names.get(view.loop, Spellings()),
            self.program.is_reserved,
            self.program.is_constant,
            self.definitions.name,
            self.program.type_spelling,
        )
        return VERIFIERS[self.profile.dialect].writer(view, vocabulary)


def _without_given(function: LoweredFunction) -> LoweredFunction:
    """The function with none of the user's loop clauses."""
    model = replace(function.model, body=without_given(function.model.body))
    twins = zip(loops(function.model.body), loops(model.body), strict=True)
    names = {new: function.constant_names.get(old, Spellings()) for old, new in twins}
    return replace(function, model=model, constant_names=names)
