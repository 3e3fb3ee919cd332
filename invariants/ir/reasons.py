"""Where something is, and why cloop said nothing about it or what it assumed."""

from __future__ import annotations

from dataclasses import dataclass

from cloop.invariants.ir.codes import Code
from cloop.invariants.records import record


@dataclass(frozen=True, order=True)
class Position:
    """A place in the original text. Both numbers count from 1, columns in characters."""

    line: int
    column: int


@record
class Reason:
    """An explanation under a stable code. `docs/codes.md` lists every code.

    `callee` is the function whose call is the cause, where there is one.
    """

    code: Code
    text: str
    position: Position | None = None
    callee: str = ""
