"""The settings that decide what cloop finds."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """Each field is the command-line flag of the same meaning."""

    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    undefines: tuple[str, ...] = ()
    std: str | None = None
    compiler_flags: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    reals: bool = False
    assume_no_wrap: bool = False
    closed_forms: bool = False
    timeout: float = 30.0
    trace: bool = False


@dataclass(frozen=True)
class Request:
    """What is wanted beyond the clauses. `line` and `variables` narrow an explanation."""

    explain: bool = False
    line: int | None = None
    variables: tuple[str, ...] | None = None
    details: bool = False
    diagnose: bool = False
