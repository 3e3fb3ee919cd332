"""What a verifier says of a function, as plain data, and how that spreads over the call graph."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from cloop.results import Note

Status: TypeAlias = Literal["proved", "conditional", "vacuous", "open"]
Calls: TypeAlias = Sequence[tuple[str, str]]
"""Each caller and callee."""

ADVICE = "advice"
"""The code of a hint that is not one of the analysis's own notes."""


@dataclass(frozen=True)
class UnprovedGoal:
    """A goal that is not proved, at its place in the user's files. `line` may be 0."""

    text: str
    path: str
    line: int = 0


@dataclass(frozen=True)
class Verdict:
    """The outcome for one function of the file at `path`, or with no name for its lemmas.

    `reason` is what a `conditional` proof assumes, or what a `vacuous` one cannot reach.
    `open_goals` are those worth showing of the `unproved` ones. `flags` are those that the
    verifier needed for it alone. Its `requires` are the user's, or all inferred by cloop.
    It calls the `prototypes`, which have no body and whose writes the verifier has guessed.
    """

    path: str
    function: str
    status: Status
    goals: int
    unproved: int = 0
    open_goals: tuple[UnprovedGoal, ...] = ()
    reason: str = ""
    hints: tuple[Note, ...] = ()
    flags: str = ""
    requires: Literal["", "stated", "inferred"] = ""
    prototypes: tuple[str, ...] = ()


def with_callers(functions: Iterable[str], calls: Calls) -> set[str]:
    """The functions, and all that call them at any depth."""
    found = set(functions)
    while callers := {caller for caller, callee in calls if callee in found} - found:
        found |= callers
    return found


def callees_first(functions: Collection[str], calls: Calls) -> tuple[str, ...]:
    """A verdict waits for those of the callees, so this order gives each one soonest."""
    callees: dict[str, list[str]] = {name: [] for name in functions}
    for caller, callee in sorted(calls, reverse=True):
        if caller in callees and callee in callees:
            callees[caller].append(callee)
    order: dict[str, None] = {}
    stack = list(reversed(callees))
    while stack:
        if stack[-1] in callees:
            stack += [name for name in callees.pop(stack[-1]) if name in callees]
        else:
            order.setdefault(stack.pop())
    return tuple(order)
