"""The flags that change what a C file means, in a form where one source can override another."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import field

from cloop.frontend.reading.flags import read_flags
from cloop.invariants.records import record


@record(frozen=False)
class Flags:
    """The compiler flags from one source of settings.

    `macros` maps a name to its `-D` argument, or to None after `-U`. `unknown` are the flags among
    the `ignored` that may change the meaning.
    """

    include_dirs: list[str] = field(default_factory=list)
    macros: dict[str, str | None] = field(default_factory=dict)
    std: str | None = None
    others: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)

    def define(self, definition: str) -> None:
        self.macros[re.split(r"[=(]", definition)[0]] = definition

    def over(self, weaker: Flags) -> Flags:
        """Both sets of flags, with these winning where they disagree."""
        return Flags(
            [*self.include_dirs, *weaker.include_dirs],
            weaker.macros | self.macros,
            self.std or weaker.std,
            [*weaker.others, *self.others],
            unknown=[*weaker.unknown, *self.unknown],
        )


def select_flags(words: Iterable[str], directory: str, compiler: str = "") -> Flags:
    """The flags among `words`, with their paths made absolute against `directory`."""
    line = read_flags(words, directory, compiler)
    flags = Flags(ignored=line.ignored, unknown=line.unknown)
    for name, value in line.kept:
        if name == "-D":
            flags.define(value)
        elif name == "-U":
            flags.macros[value] = None
        elif name == "-I":
            flags.include_dirs.append(value)
        elif name.startswith("-std="):
            flags.std = name.removeprefix("-std=")
        else:
            flags.others += [name, value] if value else [name]
    return flags
