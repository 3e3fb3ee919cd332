"""The settings that decide what cloop finds."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Options:
    """Each field is the command-line flag of the same meaning.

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

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "timeout":
                is_number = isinstance(value, int | float) and not isinstance(value, bool)
                is_valid, wanted = is_number and value > 0, "a positive number of seconds"
            elif field.name == "std":
                is_valid, wanted = value is None or _is_text(value), "a string or None"
            elif isinstance(field.default, bool):
                is_valid, wanted = value in (True, False, None), "True or False"
            else:
                is_valid, wanted = False, "a sequence of strings"
                if isinstance(value, Iterable) and not isinstance(value, str | bytes):
                    words = tuple(os.fspath(x) if isinstance(x, os.PathLike) else x for x in value)
                    is_valid = all(map(_is_text, words))
                    object.__setattr__(self, field.name, words)
            if not is_valid:
                raise ValueError(f"`{field.name}` must be {wanted}, not {value!r}")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value


@dataclass(frozen=True)
class Request:
    """What is wanted beyond the clauses. `line` and `variables` narrow an explanation."""

    explain: bool = False
    line: int | None = None
    variables: tuple[str, ...] | None = None
    details: bool = False
    diagnose: bool = False
