"""What the user says about how a file is compiled and what may be assumed of it."""

from __future__ import annotations

from cloop.invariants.records import record


@record
class Settings:
    """The settings for reading one file.

    `defines` are `NAME` or `NAME=VALUE`. An empty `functions` means all of them. cloop's own
    clauses are ignored in the `rewritten` headers, which are real paths. `to` is the dialect whose
    specifications are read.
    """

    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    undefines: tuple[str, ...] = ()
    std: str | None = None
    compiler_flags: tuple[str, ...] = ()
    reals: bool = False
    assume_no_wrap: bool = False
    functions: tuple[str, ...] = ()
    unknown_flags: tuple[str, ...] = ()
    rewritten: frozenset[str] = frozenset()
    to: str = "acsl"
    harnesses: tuple[str, ...] = ()
