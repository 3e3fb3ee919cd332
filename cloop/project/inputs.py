"""Turns the paths that a user names into C files, each with its options."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

from cloop.errors import Error, usage_error
from cloop.invariants.records import record
from cloop.options import Options
from cloop.project.files import STANDARD_STREAM, read_bytes, shown_path
from cloop.project.flags import Flags
from cloop.project.settings import FILE_NAME, ProjectSettings, read_settings

_MARK = b"; // cloop"


@record
class Input:
    """A file to analyse.

    A header `is_implied` if only its folder was named. It is then shown only if it matters.
    """

    path: str
    options: Options
    is_implied: bool = False

    @property
    def is_header(self) -> bool:
        return self.path.endswith(".h")


class Project:
    """Looks up each file's `cloop.toml` and compile command, and reads each of those once."""

    def __init__(self, given: ProjectSettings) -> None:
        self._given = given
        self._settings: dict[str, ProjectSettings] = {}
        self._databases: dict[str, dict[str, Flags]] = {}

    def inputs(self, paths: Sequence[str], with_headers: bool = False) -> list[Input]:
        """Each file once, in the order given. With no paths, the files of the database.

        A folder's headers count `with_headers`, and otherwise if they may get or lose clauses.
        """
        found: dict[str, Input] = {}
        for file in self._files(paths, with_headers):
            is_implied = file.endswith(".h") and file not in paths
            found.setdefault(os.path.realpath(file), Input(file, self.options(file), is_implied))
        items = list(found.values())
        sources = [item for item in items if not item.is_header]
        return [self._as_included(item, sources) if item.is_header else item for item in items]

    def _as_included(self, header: Input, sources: Sequence[Input]) -> Input:
        """Give a header the flags of the nearest C file, since no build lists a header."""

        def nearness(source: Input) -> int:
            return len(os.path.commonpath([os.path.abspath(x.path) for x in (header, source)]))

        is_built = self._database(header.path) is not None
        nearest = max(sources if is_built else (), key=nearness, default=header)
        return replace(header, options=nearest.options)

    def options(self, path: str) -> Options:
        build_flags = (self._database(path) or {}).get(os.path.realpath(path), Flags())
        return self._given.options(self._settings_for(path), build_flags)

    def is_excluded(self, path: str) -> bool:
        """Whether a pattern of `exclude` matches the file or a folder that holds it."""
        settings = self._settings_for(path)
        if not settings.exclude:
            return False
        parts = os.path.relpath(path, settings.folder).split(os.sep)
        return any(
            fnmatchcase("/".join(parts[:count]), pattern.removeprefix("./").rstrip("/"))
            for count in range(1, len(parts) + 1)
            for pattern in settings.exclude
        )

    def _files(self, paths: Sequence[str], with_headers: bool) -> Iterator[str]:
        only_headers = all(path.endswith(".h") for path in paths)
        has_contracts = self._given.contracts or self._given.requires
        if not paths or (only_headers and self._given.database and has_contracts):
            database = self._database(FILE_NAME)
            if database is None:
                raise usage_error("name a C file or a folder, or a compilation database with -p")
            if not database:
                raise usage_error("the compilation database lists no C files")
            yield from (shown_path(file) for file in sorted(database) if not self.is_excluded(file))
        for path in paths:
            if path == STANDARD_STREAM or not os.path.isdir(path):
                # pre-commit names every file of a commit, which is not the user's choice.
                if not (os.environ.get("PRE_COMMIT") and self.is_excluded(path)):
                    yield path
                continue
            found = [file for file in _files_under(path, ".c") if self._is_built(file)]
            headers = _files_under(path, ".h")
            found += [file for file in headers if with_headers or self._is_rewritten(file)]
            if not found:
                built = "" if self._database(path) is None else " that the database lists"
                raise Error(path, "no-input", f"this folder has no .c files{built}")
            yield from (file for file in found if not self.is_excluded(file))

    def _is_rewritten(self, header: str) -> bool:
        """Whether a header may get contracts, or holds cloop's own, which may have gone stale."""
        options = self.options(header)
        with suppress(Error):
            is_for_wp = options.to == "acsl"
            return options.writes_contracts or (is_for_wp and _MARK in read_bytes(header))
        return False

    def _is_built(self, path: str) -> bool:
        database = self._database(path)
        return database is None or os.path.realpath(path) in database

    def _database(self, path: str) -> dict[str, Flags] | None:
        location = self._given.database or self._settings_for(path).database
        if location is None:
            return None
        if location not in self._databases:
            from cloop.project.database import read_database

            self._databases[location] = read_database(location)
        return self._databases[location]

    def _settings_for(self, path: str) -> ProjectSettings:
        """The nearest `cloop.toml` in the file's folder or above it."""
        folder = os.path.dirname(os.path.abspath(path))
        if folder not in self._settings:
            candidate = os.path.join(folder, FILE_NAME)
            if os.path.isfile(candidate):
                self._settings[folder] = read_settings(shown_path(candidate))
            elif folder == os.path.dirname(folder):
                self._settings[folder] = ProjectSettings()
            else:
                self._settings[folder] = self._settings_for(folder)
        return self._settings[folder]


def _files_under(root: str, suffix: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise Error(error.filename, "unreadable", f"cannot read it: {error.strerror}")

    for folder, subfolders, names in os.walk(root, onerror=refuse):
        # CMake keeps the test programs that it compiles while configuring in CMakeFiles.
        subfolders[:] = sorted(
            name for name in subfolders if name[0] != "." and name != "CMakeFiles"
        )
        for name in sorted(names):
            path = os.path.join(folder, name).removeprefix("./")
            if name.endswith(suffix) and name[0] != "." and os.path.isfile(path):
                yield path
