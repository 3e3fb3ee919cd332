"""From a file's text to its results: lower each function, prove its facts, print them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from types import MappingProxyType

from cloop.acsl.clauses import ClauseWriter
from cloop.acsl.definitions import Definitions
from cloop.analysis.diagnosis import foundations, open_goals
from cloop.analysis.notes import note_of, run_of
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.tracing import limit_notes, trace_notes
from cloop.frontend.program import LoweredFunction, lower_text
from cloop.frontend.reading.settings import Settings
from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts, analyse
from cloop.invariants.ir.model import loops, without_given
from cloop.invariants.ir.profile import WP, Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.loops.view import LoopView
from cloop.invariants.review.witness import refute
from cloop.options import Options, Request
from cloop.results import FileResult, LoopResult, Note, Refutation

_WRITERS = {"acsl": ClauseWriter}


class Session:
    """One file under analysis.

    `on_work` hears the place of each piece of work before it starts, `None` for the file's own.
    Pieces that are `abandoned` are skipped with the given note. With `own_eyes`, the user's loop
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
        own_eyes: bool = False,
        profile: Profile = WP,
    ) -> None:
        on_work(None)
        settings = Settings(**{f.name: getattr(options, f.name) for f in fields(Settings)})
        self.options, self.on_work, self.own_eyes = options, on_work, own_eyes
        self.profile = profile
        self.program = lower_text(text, path, settings, profile)
        self.definitions = Definitions(
            self.program.is_taken, self.program.is_reserved, self.program.type_spelling
        )
        self.abandoned = {
            Position(*place): Reason(note.code, note.text, Position(*place))
            for place, note in abandoned.items()
        }
        self._failures: list[Note] = []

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
                if self.own_eyes:
                    function = _without_given(function)
                yield function, self._analyse(function)
                self.on_work(None)

    def _analyse(self, function: LoweredFunction) -> list[LoopFacts]:
        """A fault of cloop's own costs the piece of work that met it, and says so."""
        working = [function.model.position]

        def on_work(position: Position) -> None:
            working[0] = position
            self.on_work((position.line, position.column))

        while True:
            try:
                return analyse(
                    function.model,
                    profile=self.profile,
                    closed_forms=self.options.closed_forms,
                    abandoned=self.abandoned,
                    on_work=on_work,
                )
            except MemoryError:
                raise
            except Exception as error:
                if os.environ.get("CLOOP_TRACEBACK"):
                    raise
                text = f"cloop failed here ({type(error).__name__}); please report it"
                reason = Reason("internal-error", text, working[0])
                if working[0] in self.abandoned:
                    return [LoopFacts(x, why=[reason]) for x in loops(function.model.body)]
                self.abandoned[working[0]] = reason
                self._failures.append(note_of(reason, "warning"))

    def writer(self, function: LoweredFunction, view: LoopView) -> ClauseWriter:
        constants = function.constant_names.get(view.loop, {})
        return _WRITERS[self.profile.dialect](
            view.scope,
            self.program.is_reserved,
            self.program.is_constant,
            self.definitions.name,
            constants,
            self.program.type_spelling,
        )


def _without_given(function: LoweredFunction) -> LoweredFunction:
    model = replace(function.model, body=without_given(function.model.body))
    twins = zip(loops(function.model.body), loops(model.body), strict=True)
    names = {new: function.constant_names.get(old, {}) for old, new in twins}
    return replace(function, model=model, constant_names=names)


@limits.room_for_analysis()
def analyze_text(
    text: str,
    path: str,
    options: Options,
    request: Request | None = None,
    *,
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileResult:
    """`path` serves quoted includes and messages only."""
    request = request or Request()
    session = Session(text, path, options, abandoned, on_work)
    results: list[LoopResult] = []
    named: set[str] = set()
    for function, found in session.functions(request.line):
        for facts in found:
            results.append(_result(session, function, facts, request))
            named.update(variable.name for variable in facts.loop.visible)
    for name, position, reason in session.program.unmodelled():
        results.append(LoopResult(name, position.line, position.column, skipped=(note_of(reason),)))
    results.sort(key=lambda result: (result.line, result.column))
    unknown = [
        Note("unknown-variable", f"no loop here has a variable `{name}`", level="error")
        for name in request.variables or ()
        if name not in named
    ]
    written = tuple(session.definitions.written)
    return FileResult(path, tuple(results), written, (*session.messages, *unknown))


def _result(
    session: Session, function: LoweredFunction, facts: LoopFacts, request: Request
) -> LoopResult:
    loop, view = facts.loop, facts.view
    place = loop.position.line, loop.position.column
    result = LoopResult(
        function.model.name,
        *place,
        skipped=tuple(
            note_of(why, "warning" if why.code == "vacuous" else "note") for why in facts.why
        ),
    )
    if view is None:
        return result
    writer = session.writer(function, view)
    clauses = tuple(writer.clauses(facts, smtlib=request.details))
    assumptions = (
        (*map(note_of, loop.assumptions), *foundations(facts, writer.printer)) if clauses else ()
    )
    trace = limit_notes(facts, function.reached)
    if session.options.trace:
        trace += trace_notes(facts, writer.printer)
    result = replace(result, clauses=clauses, assumptions=assumptions, trace=trace)
    if request.details or request.diagnose:
        diagnoses = open_goals(function.model, facts, writer.printer)
        result = replace(result, skipped=(*result.skipped, *diagnoses))
    if request.details:
        result = replace(result, refuted=tuple(_refutations(function, view)))
    if request.explain and request.line in (None, loop.position.line):
        from cloop.analysis.explaining import explain

        session.on_work(place)
        names = request.variables
        chosen = None if names is None else [v for v in loop.visible if v.name in names]
        result = replace(result, explanation=explain(view, writer.printer, chosen))
    return result


def _refutations(function: LoweredFunction, view: LoopView) -> Iterator[Refutation]:
    for stated in view.loop.given.invariants:
        if stated.condition is not None and stated.condition not in view.known:
            witness = refute(function.model, view.loop, stated.condition)
            if witness is not None:
                position = stated.position
                acsl = re.sub(r"^loop\s+invariant\s*|\s*;$", "", stated.text)
                yield Refutation(acsl, position.line, position.column, run_of(witness))
