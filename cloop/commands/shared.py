"""What the commands have in common: the project that the flags describe, and a tally."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import field

from cloop.invariants.records import record
from cloop.project.flags import select_flags
from cloop.project.inputs import Project
from cloop.project.settings import ProjectSettings
from cloop.reports.console import Console, counted
from cloop.results import FileResult, Note


def project_of(arguments: Namespace) -> Project:
    flags = select_flags((word for macro in arguments.macros or () for word in macro), ".")
    flags.include_dirs = arguments.include_dirs or []
    flags.std = arguments.std
    settings = ProjectSettings(
        flags=flags,
        database=arguments.database,
        functions=tuple(arguments.function or ()),
        reals=arguments.reals,
        assume_no_wrap=arguments.assume_no_wrap,
        closed_forms=arguments.closed_forms,
        timeout=arguments.timeout,
        trace=arguments.trace,
        contracts=getattr(arguments, "contracts", False),
        requires=getattr(arguments, "requires", False),
        to=getattr(arguments, "to", "acsl"),
        cache=arguments.cache,
        cbmc_flags=getattr(arguments, "cbmc_flags", ()),
        harnesses=tuple(getattr(arguments, "harness", None) or ()),
        cbmc_macros=tuple(getattr(arguments, "cbmc_macro", None) or ()),
        wp_flags=getattr(arguments, "wp_flags", ()),
        rte=getattr(arguments, "rte", None),
        minimal=getattr(arguments, "minimal", False),
    )
    return Project(settings)


@record(frozen=False)
class Tally:
    """Counts for the summary line."""

    files: int = 0
    failed: int = 0
    loops: int = 0
    annotated: int = 0
    clauses: int = 0
    contracts: int = 0
    functions: set[str] = field(default_factory=set)

    def add(self, result: FileResult) -> None:
        self.files += 1
        self.failed += result.failed
        if not result.failed:
            self.loops += len(result.loops)
            self.annotated += sum(bool(loop.clauses) for loop in result.loops)
            self.clauses += sum(len(loop.clauses) for loop in result.loops)
            self.contracts += sum(bool(contract.clauses) for contract in result.contracts)
            self.functions.update(loop.function for loop in result.loops)
            self.functions.update(contract.function for contract in result.contracts)

    def warn_of_missing(self, functions: Sequence[str] | None, console: Console) -> None:
        """Warn of each name after --function that matched no loop, as it is likely a typo."""
        for name in functions or ():
            if name not in self.functions and not self.failed:
                text = f"found no loop in a function named `{name}`"
                console.message("cloop", Note("no-such-function", text, level="warning"))

    @property
    def failures(self) -> str:
        return f"; {counted(self.failed, 'file')} failed" if self.failed else ""

    def __str__(self) -> str:
        loops = f"{self.annotated} of {counted(self.loops, 'loop')}"
        loops += f", and {counted(self.contracts, 'contract')}," if self.contracts else ""
        files = counted(self.files, "file")
        return f"{counted(self.clauses, 'clause')} for {loops} in {files}{self.failures}"
