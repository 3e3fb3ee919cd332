"""Bounds the loops of some files, with what their functions show of each other's values."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from math import lcm
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

from cloop.analysis.notes import note_of
from cloop.analysis.progress import OnWork, Place
from cloop.frontend import whole_program
from cloop.frontend.program import LoweredFunction, Program
from cloop.frontend.reading.loops import LOOPS, NOT_COMPILED, LoopPlace
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.whole_program import WholeProgram
from cloop.invariants import limits
from cloop.invariants.driver.counting import Bound, Counter, Range, Unbounded, hull
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import ClauseKey, Function
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.profile import COUNTING
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Term
from cloop.invariants.records import record
from cloop.options import Options, settings_of
from cloop.results import FileBounds, LoopBound, Note
from cloop.verifiers.wp.printer import PRODUCT, Printer

if TYPE_CHECKING:
    from cloop.frontend.running.program import Executable

_Result = TypeVar("_Result")
# A worker reports a place as a line and a column, so the column also tells the files apart.
_COLUMNS = 2**32


@record
class SourceFile:
    """A file's text, without cloop's own annotations. It may have been read already."""

    path: str
    text: str
    options: Options
    unit: Unit | None = None


@limits.room_for_analysis()
def bounds_of(
    files: Sequence[SourceFile],
    entry: str = "",
    *,
    judges_pragmas: bool = False,
    is_local: bool = False,
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> list[FileBounds]:
    """The bounds of the files' loops. With an `entry`, the files are the whole program.

    If it `is_local`, no function is asked for the values that it gives another.
    """
    programs = []
    for file in files:
        on_work(None)
        profile = replace(COUNTING, dialect=file.options.to)
        programs.append(
            Program(file.text, file.path, settings_of(file.options), profile, file.unit)
        )
    analysis = _Analysis(programs, entry, abandoned, on_work)
    analysis.is_local = is_local
    found = [analysis.of_file(*pair, judges_pragmas) for pair in zip(files, programs, strict=True)]
    if (
        entry
        and not any(entry in x.unit.defined for x in programs)
        and not any(x.failed for x in found)
    ):
        note = Note("no-such-function", f"no file defines `{entry}`", level="error")
        return [FileBounds(file.path, messages=(note,) * (file is files[0])) for file in files]
    return found


def bounds_by_place(
    file: SourceFile, abandoned: Mapping[Place, Note], on_work: OnWork, is_local: bool = False
) -> dict[Place, LoopBound]:
    """The bound of each loop of one file. A macro may put several loops there: those have none."""
    (found,) = bounds_of([file], is_local=is_local, abandoned=abandoned, on_work=on_work)
    places = [(loop.line, loop.column) for loop in found.loops]
    return {at: loop for at, loop in zip(places, found.loops, strict=True) if places.count(at) == 1}


class _Analysis:
    """The analysis of some files. A range is worked out when a loop first needs it."""

    is_local = False

    def __init__(
        self, programs: list[Program], entry: str, abandoned: Mapping[Place, Note], on_work: OnWork
    ) -> None:
        self._programs, self._abandoned, self._on_work = programs, abandoned, on_work
        is_whole = not any(
            x.level == "error" or x.reason.code == Code.MISSING_HEADER
            for each in programs
            for x in each.messages
        )
        self._entry = entry if is_whole else ""
        self._whole = WholeProgram(programs, self._entry)
        self._counters: dict[whole_program.Place, tuple[Function, Counter] | Reason] = {}
        self._ranges: dict[object, Range] = {}
        self._working: list[Place | None] = [None]
        for program in programs:
            program.spare(
                partial(self._whole.untouched, program), partial(self._is_closed, program)
            )

    def _is_closed(self, program: Program, name: str) -> bool:
        return self._whole.writers(whole_program.Place(program, name)) is not None

    def _guarded(
        self, function: whole_program.Place, work: Callable[[], _Result]
    ) -> _Result | Reason:
        """Do some work on a function, or say why it was abandoned or failed."""
        start = function.program.unit.start_of(function.name)
        place = start.line, start.column + _COLUMNS * self._programs.index(function.program)
        if note := self._abandoned.get(place):
            return Reason(Code(note.code), note.text)
        self._working.append(place)
        self._on_work(place)
        try:
            return work()
        except Exception as error:
            if isinstance(error, MemoryError) or os.environ.get("CLOOP_TRACEBACK"):
                raise
            return Reason(
                Code.INTERNAL_ERROR, f"cloop failed here ({type(error).__name__}); please report it"
            )
        finally:
            self._working.pop()
            self._on_work(self._working[-1])

    def _ask(
        self, function: whole_program.Place, question: Callable[[Counter], _Result]
    ) -> _Result | Reason:
        def build() -> tuple[Function, Counter] | Reason:
            definition = function.program.unit.function(function.name)
            lowered = definition and function.program.lower(definition, "contract")
            if not isinstance(lowered, LoweredFunction):
                return lowered or Reason(Code.NO_BOUND, "its function could not be read")
            around = _Around(self, function, lowered.model)
            return lowered.model, Counter(lowered.model, function.program.profile, around)

        if function not in self._counters:
            self._counters[function] = self._guarded(function, build)
        found = self._counters[function]
        return (
            found
            if isinstance(found, Reason)
            else self._guarded(function, partial(question, found[1]))
        )

    # Ranges

    def _range(self, key: object, parts: Callable[[], Iterator[Range]]) -> Range:
        """The hull of some ranges. While it is sought, nothing is known of it."""
        if key not in self._ranges:
            self._ranges[key] = Range()
            if not (self.is_local or limits.RANGE_DEPTH.exceeded_by(len(self._working))):
                self._ranges[key] = hull(parts())
        return self._ranges[key]

    def _answers(
        self,
        functions: Sequence[whole_program.Place] | None,
        question: Callable[[Counter], list[Range]],
    ) -> Iterator[Range]:
        if functions is None:
            yield Range()
        for function in filter(self._whole.may_run, functions or ()):
            is_own = function.name in function.program.unit.defined
            found = self._ask(function, question) if is_own else None
            yield from found if isinstance(found, list) else [Range()]

    def _among_all(self, subject: whole_program.Place, found: Range) -> Range:
        """A range, with the assumption that no other file has a say in it."""
        text = f"the files are the whole program, which starts at `{self._entry}`"
        premise = [Reason(Code.WHOLE_PROGRAM, text)] * bool(self._entry)
        return replace(found, assumptions=tuple(dict.fromkeys((*premise, *found.assumptions))))

    def parameter(self, function: whole_program.Place, position: int) -> Range:
        key = ClauseKey(function.name, "argument", str(position))
        callers = partial(self._whole.callers, function)
        found = self._range(
            (function, position), lambda: self._answers(callers(), lambda x: x.ranges(key))
        )
        return self._among_all(function, found)

    def result(self, callee: whole_program.Place) -> Range:
        function = self._whole.definition(callee)
        if function is None or not callee.program.returns_like(callee.name, function.program):
            return Range()
        key = ClauseKey(callee.name, "result", "")

        def parts() -> Iterator[Range]:
            found = self._ask(function, lambda x: x.ranges(key))
            yield from found if isinstance(found, list) else [Range()]

        return self._range(function, parts)

    def variable(self, variable: whole_program.Place) -> Range:
        def stored(start: int, counter: Counter) -> list[Range]:
            return counter.stored(variable.name, start)

        def parts() -> Iterator[Range]:
            views = (
                x for x in self._programs if x.callees.linkage(variable.name) == variable.linkage
            )
            starts = {x for view in views for x in view.initial_value(variable.name)}
            writers = self._whole.writers(variable)
            if writers is None or len(starts) != 1 or (start := starts.pop()) is None:
                yield Range()
                return
            yield Range(start, start)
            yield from self._answers(writers, partial(stored, start))

        return self._among_all(variable, self._range(variable.linkage, parts))

    # Results

    def of_file(self, file: SourceFile, program: Program, judges_pragmas: bool) -> FileBounds:
        unit, loops, runs = program.unit, [], cache(partial(_executable, program))
        for definition in unit.functions:
            function = whole_program.Place(program, definition.name)
            nodes: dict[Any, LoopPlace] = {
                x: unit.loop(x) for x in walk([definition.node]) if isinstance(x, LOOPS)
            }
            places = nodes.values()
            skipped = {
                x.position for x in places if x.reason and x.reason.code == Code.SKIP_REQUESTED
            }
            found = self._ask(function, Counter.bounds)
            if isinstance(found, Reason):
                positions = dict.fromkeys(x.position for x in places if x.written) or [
                    found.position or definition.start
                ]
                own = [
                    LoopBound(file.path, function.name, x.line, x.column, reason=note_of(found))
                    for x in positions
                ]
            else:
                own = [
                    self._result(file.path, function, x.position, bound, runs)
                    for x, bound in found.items()
                ]
            for loop in own:
                at = Position(loop.line, loop.column)
                tests = (
                    unit.position(x.cond)
                    for x, place in nodes.items()
                    if place.position == at and x.cond
                )
                lines = at.line, *(test.line for test in tests if test)
                loops.append(replace(loop, is_skipped=at in skipped, lines=lines))
        for lost in unit.lost_loops:
            if lost.reason and lost.reason.code not in NOT_COMPILED:
                at = lost.position
                loops.append(
                    LoopBound(
                        file.path, lost.function, at.line, at.column, reason=note_of(lost.reason)
                    )
                )
        messages = [note_of(x.reason, x.level) for x in program.messages]
        if judges_pragmas:
            self._on_work(None)
            from cloop.analysis.pragmas import Pragmas

            pragmas = Pragmas(file.text, runs(), self._entry)
            loops = list(map(pragmas.judged, loops))
            messages += [] if file.options.functions else pragmas.unjudged()
        loops.sort(key=lambda loop: (loop.line, loop.column))
        return FileBounds(file.path, tuple(loops), tuple(messages))

    def _result(
        self,
        path: str,
        function: whole_program.Place,
        at: Position,
        bound: Bound | Unbounded,
        runs: Callable[[], Executable],
    ) -> LoopBound:
        result = LoopBound(path, function.name, at.line, at.column)
        if isinstance(bound, Unbounded):
            from cloop.frontend.running.findings import findings

            reason = bound.reason
            found = (
                self._guarded(function, lambda: list(findings(runs(), function.name)))
                if bound.is_followed
                else []
            )
            if isinstance(found, list) and any(x.is_endless and x.position == at for x in found):
                reason = Reason(Code.NO_BOUND, "a run never leaves it, which `cloop lint` shows")
            return replace(result, reason=note_of(replace(reason, position=None)))
        model = self._counters[function]
        assert not isinstance(model, Reason)
        printer = Printer(lambda _: True, lambda x: x.name, integer_types=model[0].integer_types)
        counts = [_text(expand(count), printer) for count in bound.counts]
        sizes = [bound.total] if bound.total is not None else map(expand, bound.counts)
        return replace(
            result,
            bound=f"min({', '.join(counts)})" if counts[1:] else counts[0],
            max=bound.most,
            by_type=bound.is_by_type,
            total=None if bound.total is None else _text(bound.total, printer),
            total_max=bound.most_in_total,
            nest_line=bound.nest.position.line if bound.nest else None,
            degree=min(map(_degree, sizes)),
            assumptions=tuple(map(note_of, bound.assumptions)),
        )


def _executable(program: Program) -> Executable:
    """The file as the interpreter runs it, which only a loop with no bound or a pragma needs."""
    from cloop.frontend.running.program import Executable

    return Executable(program.unit)


@record
class _Around:
    """The rest of the program, as one function's counter asks about it."""

    analysis: _Analysis
    function: whole_program.Place
    model: Function

    def variable(self, path: AccessPath) -> Range:
        if path.kind != "parameter":
            return self.analysis.variable(replace(self.function, name=path.root))
        kind = next((x.type for x in self.model.parameters if x.path == path), None)
        found = self.analysis.parameter(self.function, path.position)
        # An argument outside the parameter's type is converted to something else.
        fits = isinstance(kind, t.Integer) and kind.contains(t.Integer(found.low, found.high))
        return found if fits else Range()

    def result(self, callee: str) -> Range:
        return self.analysis.result(replace(self.function, name=callee))


def _text(count: Polynomial, printer: Printer) -> str:
    """A count as C would spell it, with its common factors and its denominator taken out."""
    if count.is_constant:
        return str(count.constant)
    scale = lcm(*(x.denominator for x in count.coefficients.values()))
    whole, factors = count * scale, list[str]()
    while len(whole) > 1 and (
        atom := next((x for x in whole.atoms() if all(x in y for y in whole.coefficients)), None)
    ):
        rest = {
            y[: y.index(atom)] + y[y.index(atom) + 1 :]: c for y, c in whole.coefficients.items()
        }
        whole, factors = Polynomial(rest), [*factors, printer.text(atom, PRODUCT + 1)]
    is_operand = bool(factors) or scale > 1
    text = "*".join([*factors, printer.text(whole.term(), PRODUCT * is_operand)])
    return (f"{text}/{scale}" if scale > 1 else text).replace("\\", "")


def _degree(count: Polynomial) -> int:
    """The degree of a count in the variables. A number of digits has none."""

    def of_atom(atom: Term) -> int:
        if atom.op in ("div", "wrap", "max", "min", "ite", "bits"):
            arms = atom.args[:1] if atom.op == "div" else atom.args[atom.op == "ite" :]
            return (min if atom.op == "min" else max)(_degree(expand(x)) for x in arms)
        return int(atom.op != "apply" or atom.function.name not in ("bits", "digits"))

    return max((sum(map(of_atom, monomial)) for monomial in count.coefficients), default=0)
