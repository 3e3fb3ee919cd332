"""The settings that decide what cloop finds."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Literal

from cloop.frontend.reading.settings import Settings
from cloop.results import Dialect


@dataclass(frozen=True)
class Options:
    """The options of an analysis. Each field is the command-line flag of the same meaning.

    `unknown_flags` are the build's flags that cloop does not apply, and warns of. A value of the
    wrong kind raises `ValueError`.
    """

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
    unknown_flags: tuple[str, ...] = ()
    contracts: bool = False
    to: Dialect = "acsl"
    cache: bool = True
    requires: bool = False
    cbmc_flags: tuple[str, ...] = ()
    harnesses: tuple[str, ...] = ()
    cbmc_macros: tuple[str, ...] = ()
    wp_flags: tuple[str, ...] = ()
    rte: bool = False
    minimal: bool = False

    @property
    def writes_contracts(self) -> bool:
        return bool(self.contracts or self.requires)

    @property
    def checks_safety(self) -> bool:
        """Whether WP is to prove that there is no run-time error."""
        return self.to == "acsl" and bool(self.rte or self.requires)

    @property
    def macros(self) -> dict[str, str]:
        """The macro that `cbmc_macros` gives for each word. Of two, the later counts."""
        return dict(each.partition("=")[::2] for each in self.cbmc_macros)

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if each.name == "timeout":
                is_number = isinstance(value, int | float) and not isinstance(value, bool)
                is_valid, wanted = is_number and value > 0, "a positive number of seconds"
            elif each.name == "to":
                is_valid, wanted = value in ("acsl", "cbmc"), "'acsl' or 'cbmc'"
            elif each.name == "std":
                is_valid, wanted = value is None or _is_text(value), "a string or None"
            elif isinstance(each.default, bool):
                is_valid, wanted = value in (True, False, None), "True or False"
            else:
                is_valid, wanted = False, "a sequence of strings"
                if isinstance(value, Iterable) and not isinstance(value, str | bytes):
                    words = tuple(os.fspath(x) if isinstance(x, os.PathLike) else x for x in value)
                    is_valid = all(map(_is_text, words))
                    object.__setattr__(self, each.name, words)
            if not is_valid:
                raise ValueError(f"`{each.name}` must be {wanted}, not {value!r}")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value


@dataclass(frozen=True)
class Request:
    """What is wanted beyond the clauses. `line` and `variables` narrow an explanation.

    If it `is_brief`, only the reasons of loops with no clause will be shown. The file may
    use that many `processes`. With `links_only`, it is only read for its part of the call graph.
    `bounds` are for all loops, or for the functions with a loop that is `bare` of clauses.
    """

    explain: bool = False
    line: int | None = None
    variables: tuple[str, ...] | None = None
    details: bool = False
    diagnose: bool = False
    requirements: bool = False
    is_brief: bool = False
    processes: int = 1
    links_only: bool = False
    bounds: Literal["", "bare", "all"] = ""


def settings_of(options: Options) -> Settings:
    """The part of the options that the frontend needs."""
    names = (each.name for each in fields(Settings) if hasattr(options, each.name))
    return Settings(**{name: getattr(options, name) for name in names})
