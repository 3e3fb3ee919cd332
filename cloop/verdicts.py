"""What `verify` found: plain, immutable data that is cheap to import and can cross processes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from cloop.bugs import Bug
from cloop.results import Contract, Note

Status: TypeAlias = Literal["proved", "conditional", "vacuous", "open"]

ADVICE = "advice"
"""The code of a hint that is not one of the analysis's own notes."""


@dataclass(frozen=True)
class UnprovedGoal:
    """A goal that is not proved, at its place in the user's files. `line` and `column` may be 0.

    `text` speaks of the user's code. `original` is the verifier's own wording, where that differs.
    """

    text: str
    path: str
    line: int = 0
    column: int = 0
    original: str = ""


@dataclass(frozen=True)
class Verdict:
    """The outcome for the function on `line` of the file at `path`, or with no name for its lemmas.

    `reason` is what a `conditional` proof assumes, or what a `vacuous` one cannot reach.
    `open_goals` are those worth showing of the `unproved` ones. `flags` are those that the
    verifier needed for it alone. Its `requires` are the user's, or all inferred by cloop.
    It calls the `prototypes`, which have no body and whose writes the verifier has guessed.
    An open function has the `bugs` that `lint` shows in it, or else the `suggestions` of `requires`
    for itself or its callers. The proof `is_cached` if an earlier run made it.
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
    line: int = 0
    bugs: tuple[Bug, ...] = ()
    suggestions: tuple[Contract, ...] = ()
    is_cached: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Verification:
    """One file's verdicts, in the order of their lines."""

    path: str
    verdicts: tuple[Verdict, ...] = ()
    messages: tuple[Note, ...] = ()

    @property
    def failed(self) -> bool:
        """Whether an error kept the verifier from the file, or from one of its functions."""
        return any(message.level == "error" for message in self.messages)

    @property
    def has_unproved(self) -> bool:
        """Whether a function is open or vacuous."""
        return any(verdict.status in ("open", "vacuous") for verdict in self.verdicts)

    @property
    def suggestions(self) -> tuple[Contract, ...]:
        return tuple(dict.fromkeys(x for verdict in self.verdicts for x in verdict.suggestions))
