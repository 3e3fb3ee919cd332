"""Phrases that several formats share."""

from __future__ import annotations

from collections.abc import Mapping

from cloop.results import LoopChange, LoopResult, Note, Run

_LONGEST_RUN = 6


def heading(path: str, loop: LoopResult | LoopChange) -> str:
    name = "<stdin>" if path == "-" else path
    inside = f" in {loop.function}" if loop.function else ""
    return f"{name}:{loop.line}:{loop.column}: loop{inside}"


def reason(note: Note) -> str:
    place = f"line {note.line}: " if note.line else ""
    return f"{place}{note.text} [{note.code}]"


def run_lines(run: Run) -> list[str]:
    """A run, a state a line. A long one keeps its start and its end."""
    states = [
        f"{f'after pass {index}' if index else 'on entry'}: {_values(state)}"
        for index, state in enumerate(run.states)
    ]
    if len(states) > _LONGEST_RUN:
        states[2:-3] = ["..."]
    return [f"given {_values(run.inputs)}", *states] if run.inputs else states


def _values(state: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in state.items())
