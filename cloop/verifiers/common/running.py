"""What a verifier's runner takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Protocol, TypeAlias

from cloop.errors import Error
from cloop.invariants.records import record
from cloop.verdicts import Verdict
from cloop.verifiers.common.copy import AnnotatedCopy

if TYPE_CHECKING:
    from cloop.verifiers.common.source import SourceIndex

OnWork: TypeAlias = Callable[[str, float], None]
"""Is told, about every second, what is being proved and for how many seconds."""


@record
class RunSettings:
    """The flags of `verify`. Each runner reads those that apply to it."""

    processes: int = 1
    goal_seconds: int = 3
    entry: str = ""
    cbmc_flags: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()

    def chosen(self, copy: AnnotatedCopy, source: SourceIndex) -> list[str]:
        """The `functions`, and those of their callees whose contracts a proof would assume."""
        return [
            name
            for name in copy.options.functions
            if name in self.functions or (source.has_body(name) and source.contract(name))
        ]


class Runner(Protocol):
    """Runs one verifier. `advice` is for a file in which it finds nothing to prove."""

    advice: str

    def verdicts(
        self, copy: AnnotatedCopy, on_work: OnWork
    ) -> Generator[Verdict | Error, None, None]:
        """Each verdict as soon as it is certain, and each error that cost only one function.

        Raises `Error` if the whole file fails.
        """
