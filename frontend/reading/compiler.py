"""Finds the C compiler, builds its command line and reads its diagnostics."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from typing import NamedTuple

from cloop.frontend.reading.flags import read_flags
from cloop.frontend.reading.process import Output, run
from cloop.frontend.reading.settings import Settings
from cloop.invariants import limits

INPUT_NAME = "<stdin>"

_USUAL = ("cc", "gcc", "clang")
_HERE = os.path.dirname(os.path.abspath(__file__))
_DIAGNOSTIC = re.compile(
    r"^(?:In file included| +) from (?P<includer>.+?):(?P<include_line>\d+)[:,\d]*$"
    r"|^(?P<file>.+?):(?P<line>\d+):(?:(?P<column>\d+):)? (?:fatal )?error: (?P<text>.*)"
    # clang reports an `#error` by its text alone, but quotes the line.
    r"(?P<directive>\n[ \d]*\|?\s*(?:#|%:)\s*error\b)?",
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
    """The preprocessor to run: `CC`, else the first usual compiler, else the embedded one.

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
        given = read_flags(settings.compiler_flags, os.curdir)
        self.unknown_flags = [*settings.unknown_flags, *given.unknown]
        self._flags = [
            *build_flags(settings),
            *(("-iquote", os.path.dirname(os.path.realpath(path))) if os.path.islink(path) else ()),
            *("-isystem", os.path.join(_HERE, "include", "overrides")),
        ]

    @property
    def flags(self) -> list[str]:
        return self._program[1:] + self._flags

    def add_flags(self, *flags: str) -> None:
        self._flags += flags

    def put_first(self, folder: str) -> None:
        """Search `folder` before all other system include folders."""
        self._flags[:0] = "-isystem", folder

    def resolve(self, header: str) -> str:
        """The absolute path of a file that a diagnostic names."""
        return os.path.normpath(os.path.join(self._directory, header))

    def run(self, text: str, *mode: str, seconds: float = limits.PREPROCESSOR_SECONDS) -> Output:
        command = [*self._program, *self._flags, *mode, "-w", "-x", "c", "-"]
        return run(command, text, self._directory, seconds)


def build_flags(settings: Settings) -> list[str]:
    """The user's flags as a compiler takes them, from any folder."""
    kept = read_flags(settings.compiler_flags, os.curdir).kept
    return [
        *(part for name in settings.include_dirs for part in ("-I", os.path.abspath(name))),
        *(part for name, value in kept for part in _spelled(name, value)),
        *(f"-D{definition}" for definition in settings.defines if definition),
        *(f"-U{name}" for name in settings.undefines if name),
        *([f"-std={settings.std}"] if settings.std else []),
    ]


def diagnostics(errors: str) -> Iterator[Diagnostic]:
    include_line = 0
    for found in _DIAGNOSTIC.finditer(errors):
        text = found["text"]
        if found["directive"] and not text.startswith("#error"):
            text = f"#error {text}"
        if found["includer"] == INPUT_NAME:
            include_line = int(found["include_line"])
        elif found["file"] == INPUT_NAME:
            yield Diagnostic(int(found["line"]), int(found["column"] or 1), text)
        elif found["file"]:
            yield Diagnostic(include_line, 1, text, found["file"], int(found["line"]))


def _spelled(name: str, value: str) -> tuple[str, ...]:
    return (name + value,) if name in ("-D", "-U") or not value else (name, value)


def _resolve(command: str) -> list[str]:
    """A command's words, with an absolute program path. Empty if there is no such program."""
    try:
        words = [command] if shutil.which(command) else shlex.split(command)
    except ValueError:
        return []
    program = shutil.which(words[0])
    return [os.path.abspath(program), *words[1:]] if program else []
