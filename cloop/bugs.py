"""What `lint` found: plain, immutable data that is cheap to import and can cross processes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cloop.results import Note, Run


@dataclass(frozen=True)
class Bug:
    """A fault in `function`, with a run that shows it.

    `line` and `column` are the access's, or the endless loop's. `subject` is the code of the
    access or of the loop's guard, in one spelling, so that two versions of a file can be matched.
    `loop_line` is the line of the innermost loop of this file that was running, or 0.
    The run starts at a call of `entry`. Its few states are at that loop's head: the last ones
    before an access, and of an endless loop the one that repeats, or else the first ones.
    """

    code: Literal["out-of-bounds", "endless-loop", "access-widened"]
    function: str
    line: int
    column: int
    text: str
    subject: str
    loop_line: int
    run: Run
    entry: str = ""


@dataclass(frozen=True)
class LoopCoverage:
    """A loop, with the `reason` why no run completed a round of it, or None if one did."""

    function: str
    line: int
    column: int
    reason: Note | None = None


@dataclass(frozen=True)
class FileBugs:
    """One file's bugs and loops, in the order of their places."""

    path: str
    bugs: tuple[Bug, ...] = ()
    messages: tuple[Note, ...] = ()
    loops: tuple[LoopCoverage, ...] = ()

    @property
    def failed(self) -> bool:
        return any(message.level == "error" for message in self.messages)
