"""Finds the bugs that runs of a file's functions show."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, TypeVar

from cloop.analysis.notes import note_of
from cloop.analysis.progress import OnWork, Place
from cloop.bugs import Bug, FileBugs, LoopCoverage
from cloop.frontend.reading.loops import LOOPS, NOT_COMPILED
from cloop.frontend.reading.nodes import walk
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.running.findings import RunFinding, findings
from cloop.frontend.running.intent import runs_once
from cloop.frontend.running.program import Executable
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position
from cloop.options import Options, settings_of
from cloop.results import Note, Run

_Result = TypeVar("_Result")


@limits.room_for_analysis()
def lint_text(
    text: str,
    path: str,
    options: Options,
    *,
    functions: Collection[str] = (),
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileBugs:
    """Lint a file. `functions` keeps only the bugs in those functions or reached from them."""
    on_work(None)
    settings = settings_of(options)
    unit = read_unit(text, path, settings)
    program, messages = Executable(unit), [note_of(m.reason, m.level) for m in unit.messages]
    wanted = {*(functions or options.functions)}
    if functions and options.functions:
        wanted &= {*options.functions}
    bugs: dict[tuple[int, int, str, str], Bug] = {}
    for entry in unit.defined:
        if (functions or options.functions) and not wanted & program.reach(entry):
            continue
        run = partial(_bugs_from, program, entry)
        found = guarded(run, unit.start_of(entry), abandoned, on_work)
        if isinstance(found, Note):
            messages.append(found)
            continue
        for bug in found:
            if not wanted or any(bug.function in program.reach(name) for name in wanted):
                bugs.setdefault((bug.line, bug.column, bug.code, bug.subject), bug)
    on_work(None)
    loops = sorted(_coverage(program, wanted), key=lambda loop: (loop.line, loop.column))
    return FileBugs(path, tuple(bugs[key] for key in sorted(bugs)), tuple(messages), tuple(loops))


def _coverage(program: Executable, wanted: Collection[str]) -> Iterator[LoopCoverage]:
    """The loops that are written in the wanted functions, or in all. `do ... while (0)` is none."""
    unit = program.unit
    for definition in (x for x in unit.functions if not wanted or x.name in wanted):
        for node in walk([definition.node]):
            if isinstance(node, LOOPS) and not runs_once(node) and unit.loop(node).written:
                at, why = unit.loop(node).position, _obstacle(program, definition.name, node)
                note = Note(
                    Code.NOT_RUN.value, f"no run went round this loop: {why}", at.line, at.column
                )
                yield LoopCoverage(definition.name, at.line, at.column, note if why else None)
    for lost in (x for x in unit.lost_loops if not wanted or x.function in wanted):
        if lost.reason and lost.reason.code not in NOT_COMPILED:
            at = lost.position
            yield LoopCoverage(lost.function, at.line, at.column, note_of(lost.reason))


def _obstacle(program: Executable, function: str, loop: Any) -> str:
    """Why no run completed a round of a loop, or the empty string if one did."""
    if loop in program.coverage.completed:
        return ""
    try:
        compiled = program.function(function)
    except Exception:  # Its own runs have failed too, and said why.
        compiled = None
    if compiled is None:
        return "its function cannot be run"
    text, statement = program.coverage.obstacle(compiled, loop)
    at = statement and program.unit.position(statement)
    return f"the nearest run ends on line {at.line}, as {text}" if at else text


def guarded(
    work: Callable[[], _Result], start: Position, abandoned: Mapping[Place, Note], on_work: OnWork
) -> _Result | Note:
    """Do the work on the function at `start`, or say why it was abandoned or failed."""
    place = start.line, start.column
    if place in abandoned:
        return abandoned[place].or_at(*place)
    on_work(place)
    try:
        return work()
    except Exception as error:
        if isinstance(error, MemoryError) or os.environ.get("CLOOP_TRACEBACK"):
            raise
        text = f"cloop failed here ({type(error).__name__}); please report it"
        return Note("internal-error", text, *place, "warning")


def _bugs_from(program: Executable, entry: str) -> list[Bug]:
    return [bug_of(finding, entry) for finding in findings(program, entry)]


def bug_of(finding: RunFinding, entry: str) -> Bug:
    return Bug(
        "endless-loop" if finding.is_endless else "out-of-bounds",
        finding.function,
        finding.position.line,
        finding.position.column,
        finding.text,
        finding.subject,
        finding.loop_line,
        Run(finding.inputs, finding.states),
        entry,
    )
