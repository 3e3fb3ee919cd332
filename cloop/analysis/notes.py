"""Converts the engine's reasons and witnesses to the notes and runs of results."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cloop.invariants.ir.reasons import Reason
from cloop.results import Level, Note, Run

if TYPE_CHECKING:
    from cloop.invariants.review.witness import Witness


def note_of(reason: Reason, level: Level = "note") -> Note:
    place = (reason.position.line, reason.position.column) if reason.position else (0, 0)
    return Note(reason.code.value, reason.text, *place, level)


def run_of(witness: Witness) -> Run:
    return Run(
        {name: str(value) for name, value in witness.inputs.items()},
        tuple({name: str(value) for name, value in state.items()} for state in witness.states),
    )
