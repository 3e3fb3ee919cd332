"""Picks from a compiler's command line the flags that change what a C file means.

Only listed flags pass, so a project's files cannot make the compiler load a plugin or write a file.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from cloop.frontend.reading.flags import ALONE, WITH_FILE, WITH_FOLDER, WITH_IGNORED_VALUE

_WITH_VALUE = ("-I", "-D", "-U", *WITH_FOLDER, *WITH_FILE)


@dataclass
class Flags:
    """`macros` maps a name to its `-D` argument, or to None after `-U`."""

    include_dirs: list[str] = field(default_factory=list)
    macros: dict[str, str | None] = field(default_factory=dict)
    std: str | None = None
    others: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def define(self, definition: str) -> None:
        self.macros[re.split(r"[=(]", definition)[0]] = definition

    def over(self, weaker: Flags) -> Flags:
        """Both sets of flags, with these winning where they disagree."""
        return Flags(
            [*self.include_dirs, *weaker.include_dirs],
            weaker.macros | self.macros,
            self.std or weaker.std,
            [*weaker.others, *self.others],
        )


def select_flags(words: Iterable[str], directory: str) -> Flags:
    """The flags among `words`, with their paths made absolute against `directory`."""
    flags = Flags()
    remaining = iter(words)
    for word in remaining:
        name = next((name for name in _WITH_VALUE if word.startswith(name)), None)
        if word in WITH_IGNORED_VALUE:
            flags.ignored += [word, next(remaining, "")]
        elif word == "-target":
            flags.others.append(f"--target={next(remaining, '')}")
        elif name:
            value = word.removeprefix(name) or next(remaining, "")
            _take(flags, name, value.removeprefix("="), directory)
        elif word.startswith(("-std=", "--std=")):
            flags.std = word.partition("=")[2]
        elif word.startswith("-Wp,"):
            flags = select_flags(word.split(",")[1:], directory).over(flags)
        elif ALONE.fullmatch(word):
            flags.others.append(word)
        else:
            flags.ignored.append(word)
    return flags


def _take(flags: Flags, name: str, value: str, directory: str) -> None:
    path = os.path.abspath(os.path.join(directory, value))
    # The compiler reads a word that starts with `@` as a file of further flags.
    if not value or (name in ("-D", "-U") and not re.match(r"[\w$]", value)):
        flags.ignored += [name, value]
    elif name == "-D":
        flags.define(value)
    elif name == "-U":
        flags.macros[value] = None
    elif name == "-I":
        flags.include_dirs.append(path)
    elif name in WITH_FILE and not os.path.exists(path) and value[0] not in "@-":
        flags.others += [name, value]  # It is to be found on the include path.
    else:
        flags.others += [name, path]
