"""Replays the run that shows a fault, and describes it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.running.loops import CompiledLoop, Endless
from cloop.frontend.running.machine import Fault, Overrun
from cloop.frontend.running.program import Executable
from cloop.frontend.running.search import InputSearch, Suspect
from cloop.frontend.running.values import ANY, SOME_FUNCTION, Address, RunInput, Value, plain
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position


@dataclass(frozen=True)
class RunFinding:
    """A fault in words, with the inputs and loop states of the run that shows it."""

    is_endless: bool
    function: str
    position: Position
    text: str
    subject: str
    loop_line: int
    inputs: dict[str, str]
    states: tuple[dict[str, str], ...]
    suspect: Suspect | None = None


def findings(program: Executable, entry: str) -> Iterator[RunFinding]:
    """The bugs that runs from one function show, less those in a loop that asks to be skipped."""
    search = InputSearch(program, entry)
    for suspect in list(search.suspects()):
        finding = _replayed(program, search, replace(suspect, ranges=dict(search.ranges)))
        if finding and finding.suspect and finding.suspect.site is suspect.site:
            yield finding


def repeated(program: Executable, entry: str, other: RunFinding) -> RunFinding | None:
    """The same fault as one of another version, if that one's inputs show it here too."""
    found = (
        _replayed(program, InputSearch(program, entry), other.suspect) if other.suspect else None
    )
    is_same = found and (found.function, found.subject) == (other.function, other.subject)
    return found if is_same else None


def _replayed(program: Executable, search: InputSearch, suspect: Suspect) -> RunFinding | None:
    search.ranges = dict(suspect.ranges)
    fault = search.run(suspect.trial, limits.LINT_FIXED_FUEL, True, suspect.bounds)
    if fault is None or is_exempt(program, fault):
        return None
    finding = replace(finding_of(program, fault), suspect=replace(suspect, site=fault.site))
    if not (suspect.bounds and isinstance(fault, Overrun)):
        return finding
    length = program.machine.inputs.get(suspect.length) if suspect.length else None
    return _past_the_end(finding, fault, length)


def _past_the_end(finding: RunFinding, fault: Overrun, length: RunInput | None) -> RunFinding:
    """The finding for a caller's bytes, which end at a length or else at a zero."""
    last, verb = fault.offset + fault.size - 1, "writes" if fault.writes else "reads"
    text = f"`{finding.subject}` {verb} byte {last} of `{fault.block.name}`"
    if length is None:
        return replace(finding, text=f"{text}, if that is a string of length {fault.end - 1}")
    text += f", whose length `{length.name}` is {length.value}"
    return replace(finding, text=text, inputs=dict([_input(length)]) | finding.inputs)


def is_exempt(program: Executable, fault: Fault) -> bool:
    """Whether a fault happens while a loop runs that asks to be skipped."""
    return any(_is_skipped(program, loop) for loop in fault.loops)


def _is_skipped(program: Executable, loop: CompiledLoop) -> bool:
    reason = program.unit.loop(loop.site.node).reason if isinstance(loop.site.node, LOOPS) else None
    return reason is not None and reason.code == Code.SKIP_REQUESTED


def _position(program: Executable, node: c_ast.Node) -> Position:
    if isinstance(node, LOOPS):
        return program.unit.loop(node).position
    return program.unit.position(node) or Position(1, 1)


def finding_of(program: Executable, fault: Fault) -> RunFinding:
    loop_run, node = fault.loop_run, fault.site.node
    if isinstance(fault, Overrun):
        subject = program.text(node)
        text = f"`{subject}` {_overrun(program, fault)}"
    else:
        assert isinstance(fault, Endless) and loop_run
        guard = loop_run.loop.guard
        subject = (
            program.text(guard)
            if guard
            else f"goto {node.name}"
            if isinstance(node, c_ast.Label)
            else ""
        )
        is_tested = guard and not isinstance(guard, c_ast.Constant)
        text = (
            f"the loop never ends: `{subject}` stays true"
            if is_tested
            else "the loop never ends: no exit is taken"
        )
        text += ", short of an overflow" * fault.overflows
    drawn = program.machine.inputs.values()
    # That a pointer is not null goes without saying.
    reported = [x for x in drawn if not (x.is_pointer and x.value)]
    shown = sorted(reported, key=lambda each: each not in fault.causes)[: limits.SHOWN_INPUTS]
    inputs = dict(_input(x) for x in reported if x in shown)
    kept = list(loop_run.states) if loop_run else []
    if loop_run and isinstance(fault, Endless):
        kept = kept[-2:] if kept[-1] == kept[-2] else loop_run.opening
    states = tuple(
        {k: _shown(program, x) for k, x in state.items() if x is not ANY and x is not SOME_FUNCTION}
        for state in kept
        if state
    )
    line = _position(program, loop_run.loop.site.node).line if loop_run else 0
    place = _position(program, node)
    return RunFinding(
        isinstance(fault, Endless), fault.site.function, place, text, subject, line, inputs, states
    )


def _input(each: RunInput) -> tuple[str, str]:
    if each.is_pointer:
        return str(each.name._replace(aspect="{}")), "NULL"
    is_printable = each.is_text and 32 <= each.value < 127
    return str(each.name), repr(chr(each.value)) if is_printable else str(each.value)


def _overrun(program: Executable, fault: Overrun) -> str:
    name = program.text(fault.extent.node) if fault.extent else fault.block.name
    name = name if name.startswith("the ") else f"`{name}`"
    verb = "writes" if fault.writes else "reads"
    origin = fault.start if fault.extent else 0
    offset, size, unit = fault.offset - origin, max(fault.end - origin, 0), fault.size
    is_element = isinstance(fault.site.node, c_ast.ArrayRef | c_ast.UnaryOp)
    if is_element and not offset % unit and not size % unit:
        return f"{verb} element {offset // unit} of {name}, which has {size // unit}"
    place = f"byte {offset}" if unit == 1 else f"bytes {offset} to {offset + unit - 1}"
    return f"{verb} {place} of {name}, which has {size}"


def _shown(program: Executable, value: Value) -> str:
    if type(value) is not Address:
        return str(getattr(value, "name", plain(value)))
    block, offset = value.block, plain(value.offset)
    name = "block" if block.on_heap else block.name
    if type(offset) is not int or not offset:
        return name if offset == 0 else f"{name} + ?"
    unit = program.machine.unit(block)
    count = f"{abs(offset) // unit}" if unit and not offset % unit else f"{abs(offset)} bytes"
    return f"{name} {'+' if offset > 0 else '-'} {count}"
