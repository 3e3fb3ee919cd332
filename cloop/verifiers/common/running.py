"""What a verifier's runner takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from cloop.errors import Error
from cloop.verifiers.common.copy import AnnotatedCopy
from cloop.verifiers.common.verdicts import Verdict

OnWork: TypeAlias = Callable[[str, float], None]
"""Is told, about every second, what is being proved and for how many seconds."""


@dataclass(frozen=True)
class RunSettings:
    """The flags of `verify`. Each runner reads those that apply to it."""

    processes: int = 1
    rte: bool = False
    goal_seconds: int = 3
    entry: str = ""
    harnesses: tuple[str, ...] = ()
    cbmc_flags: tuple[str, ...] = ()


class Runner(Protocol):
    """Runs one verifier. `advice` is for a file in which it finds nothing to prove."""

    advice: str

    def no_such_function(self, path: str, name: str) -> Error:
        """The error for a name after `--function` that got no verdict in any file."""

    def verdicts(
        self, copy: AnnotatedCopy, on_work: OnWork
    ) -> Generator[Verdict | Error, None, None]:
        """Each verdict as soon as it is certain, and each error that cost only one function.

        Raises `Error` if the whole file fails.
        """
