"""Finds the C compiler, builds its command line and reads its diagnostics."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cloop.frontend.reading.flags import ALONE, WITH_FILE, WITH_FOLDER, WITH_IGNORED_VALUE
from cloop.frontend.reading.process import Output, run
from cloop.frontend.reading.settings import Settings

INPUT_NAME = "<stdin>"

_USUAL = ("cc", "gcc", "clang")
_HERE = os.path.dirname(os.path.abspath(__file__))
_PATH_FLAGS = ("-I", *WITH_FOLDER, *WITH_FILE)
_VALUE_FLAGS = (*_PATH_FLAGS, "-D", "-U", "-target")
_DIAGNOSTIC = re.compile(
    r"^(?:In file included| +) from (?P<includer>.+?):(?P<include_line>\d+)[:,\d]*$"
    r"|^(?P<file>.+?):(?P<line>\d+):(?:(?P<column>\d+):)? (?:fatal )?error: (?P<text>.*)",
    re.MULTILINE,
)


class Diagnostic(NamedTuple):
    """An error at a line of the input, with a column in bytes, or in a `header` included there."""

    line: int
    column: int
    text: str
    header: str = ""
    header_line: int = 0


class Compiler:
    """`CC`, else the first usual compiler on the path, else the embedded preprocessor.

    It reads the text on standard input and runs in the file's directory, so that quoted includes
    resolve as they do for the file itself. `unusable` is a `CC` that was not found.
    """

    def __init__(self, path: str, settings: Settings) -> None:
        named = os.environ.get("CC", "").strip()
        found = _resolve(named) if named else next(filter(None, map(_resolve, _USUAL)), [])
        self.unusable = "" if found else named
        self.embedded = not found
        self._program = found or [sys.executable, "-P", os.path.join(_HERE, "embedded.py")]
        directory = os.path.realpath(os.path.dirname(path))
        self._directory = directory if os.path.isdir(directory) else os.sep
        self._flags = [
            *(part for name in settings.include_dirs for part in ("-I", os.path.abspath(name))),
            *_meaningful(settings.compiler_flags),
            *(f"-D{definition}" for definition in settings.defines if definition),
            *(f"-U{name}" for name in settings.undefines if name),
            *([f"-std={settings.std}"] if settings.std else []),
            *(("-iquote", os.path.dirname(os.path.realpath(path))) if os.path.islink(path) else ()),
            *("-isystem", os.path.join(_HERE, "include", "overrides")),
        ]

    @property
    def flags(self) -> list[str]:
        return self._program[1:] + self._flags

    def add_flags(self, *flags: str) -> None:
        self._flags += flags

    def resolve(self, header: str) -> str:
        """The absolute path of a file that a diagnostic names."""
        return os.path.normpath(os.path.join(self._directory, header))

    def run(self, text: str, *mode: str) -> Output:
        command = [*self._program, *self._flags, *mode, "-w", "-x", "c", "-"]
        return run(command, text, self._directory)


def diagnostics(errors: str) -> Iterator[Diagnostic]:
    include_line = 0
    for found in _DIAGNOSTIC.finditer(errors):
        if found["includer"] == INPUT_NAME:
            include_line = int(found["include_line"])
        elif found["file"] == INPUT_NAME:
            yield Diagnostic(int(found["line"]), int(found["column"] or 1), found["text"])
        elif found["file"]:
            yield Diagnostic(include_line, 1, found["text"], found["file"], int(found["line"]))


def _resolve(command: str) -> list[str]:
    """A command as a list that works from any directory, or nothing if there is no such program."""
    try:
        words = [command] if shutil.which(command) else shlex.split(command)
    except ValueError:
        return []
    program = shutil.which(words[0])
    return [os.path.abspath(program), *words[1:]] if program else []


def _meaningful(flags: Sequence[str]) -> Iterator[str]:
    remaining = iter(flags)
    for flag in remaining:
        name = next((name for name in _VALUE_FLAGS if flag.startswith(name)), None)
        if flag in WITH_IGNORED_VALUE:
            next(remaining, None)
        elif name is None:
            if flag.startswith("-std=") or ALONE.fullmatch(flag):
                yield flag
        elif value := flag[len(name) :].removeprefix("=") or next(remaining, ""):
            # A forced include that is not here is left to the include path.
            is_path = name in _PATH_FLAGS and os.path.exists(value)
            if is_path or name not in _PATH_FLAGS or name in WITH_FILE:
                yield from _joined(name, os.path.abspath(value) if is_path else value)


def _joined(name: str, value: str) -> tuple[str, ...]:
    # On its own, a value that starts with `@` would name a file of further flags.
    if name in ("-D", "-U") or value.startswith("@"):
        return (name + value,)
    return name, value
