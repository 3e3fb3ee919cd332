"""Reads `compile_commands.json`, the compilation database that CMake, Meson and Bear write."""

from __future__ import annotations

import json
import os
import shlex
from typing import Any

from cloop.errors import Error
from cloop.invariants import limits
from cloop.project.files import read_bytes
from cloop.project.flags import Flags, select_flags


def read_database(path: str) -> dict[str, Flags]:
    """The flags for each C file, by its real path. A file listed twice keeps its first entry."""
    if os.path.isdir(path):
        path = os.path.join(path, "compile_commands.json")
    try:
        entries = json.loads(read_bytes(path, limits.DATABASE_BYTES))
    except json.JSONDecodeError as error:
        text = f"not JSON: {error.msg}"
        raise Error(path, "bad-database", text, error.lineno, error.colno) from None
    except (ValueError, RecursionError):
        raise Error(path, "bad-database", "not JSON") from None
    if not isinstance(entries, list):
        raise Error(path, "bad-database", "expected a list of compile commands")
    files: dict[str, Flags] = {}
    for number, entry in enumerate(entries, 1):
        try:
            file, flags = _read_entry(entry, os.path.dirname(path))
        except ValueError as error:
            raise Error(path, "bad-database", f"entry {number}: {error}") from None
        if file.endswith((".c", ".h", ".i")):
            files.setdefault(file, flags)
    return files


def _read_entry(entry: Any, base: str) -> tuple[str, Flags]:
    match entry:
        case {"file": str(file), "arguments": list(words)}:
            pass
        case {"file": str(file), "command": str(command)}:
            words = shlex.split(command)
        case _:
            raise ValueError('expected "file", and "command" or "arguments"')
    directory = entry.get("directory", ".")
    if not all(isinstance(word, str) and "\0" not in word for word in [directory, *words]):
        raise ValueError('"directory" and "arguments" must be text')
    directory = os.path.join(base, directory)
    flags = select_flags(words[1:], directory, "".join(words[:1]))
    return os.path.realpath(os.path.join(directory, file)), flags
