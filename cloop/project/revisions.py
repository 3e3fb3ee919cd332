"""The C files that a change affects, each in both versions and with that version's headers."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from cloop.errors import Error
from cloop.invariants.records import record
from cloop.options import Options
from cloop.project.files import shown_path
from cloop.project.git import ANY_HEADER, Change, Repository, Version
from cloop.project.inputs import Input, Project
from cloop.results import Note


@record
class Pair:
    """A file's two versions, shown as `path`. A side is None where the file does not exist."""

    path: str
    old: Input | None
    new: Input | None


def affected_files(
    revision: str,
    paths: Sequence[str],
    project: Project,
    scratch: str,
    warn: Callable[[str, Note], None],
) -> list[Pair]:
    """The files under `paths` that changed or include one that did. Exports go under `scratch`."""
    repository = Repository(os.curdir)
    old, new = repository.versions(revision)
    trees = {version: _Tree(repository, version, scratch) for version in (old, new)}
    changes = list(repository.changes(old, new))
    touched = {path for change in changes for path in (change.old, change.new) if path}
    touched |= set(
        repository.changed_in_submodules(old, new, lambda at, note: warn(shown_path(at), note))
    )

    def location(change: Change) -> str:
        return os.path.join(repository.top, change.new or change.old or "")

    def is_chosen(change: Change) -> bool:
        file = location(change)
        is_named = not paths or any(_is_under(file, path) for path in paths)
        return file.endswith((".c", ".h")) and is_named and not project.is_excluded(file)

    def forced(change: Change) -> set[str]:
        """The files that a file's flags name, as `-include` does."""
        flags = project.options(location(change)).compiler_flags
        return {os.path.basename(word) for word in flags if os.path.isfile(word)}

    includers = _includers(touched, trees[new].includes)
    names = {os.path.basename(path) for path in touched | includers}
    has_header = not all(name.endswith(".c") for name in names)
    for path in repository.files(new):
        if path not in touched and (path in includers or has_header):
            same = Change(path, path)
            if is_chosen(same) and (path in includers or forced(same) & names):
                changes.append(same)
    for path in paths:
        if not os.path.exists(path) and not any(_is_under(location(c), path) for c in changes):
            raise Error(path, "unreadable", "there is no such file or folder")
    changes = sorted(filter(is_chosen, changes), key=location)
    extra = [name for change in changes for name in forced(change)]
    trees[old].export([*extra, *(change.old for change in changes if change.old)])
    trees[new].export([*extra, *(change.new for change in changes if change.new)])
    pairs = []
    for change in changes:
        options = project.options(location(change))
        sides = trees[old].input(change.old, options), trees[new].input(change.new, options)
        pairs.append(Pair(shown_path(location(change)), *sides))
    return pairs


def _is_under(file: str, path: str) -> bool:
    path = os.path.realpath(path)
    return os.path.commonpath([file, path]) == path


def _names(path: str) -> set[str]:
    """The names by which an `#include` may refer to the file. Base names match too many."""
    return {os.path.basename(path), ANY_HEADER} if path.endswith(".h") else {os.path.basename(path)}


def _includers(paths: Collection[str], includes: Mapping[str, set[str]]) -> set[str]:
    """The files that include one of `paths`, at any depth."""
    found: set[str] = set()
    while names := {name for path in paths for name in _names(path)}:
        paths = {file for file, named in includes.items() if named & names} - found
        found |= paths
    return found


class _Tree:
    """Where one version's files are on disk."""

    def __init__(self, repository: Repository, version: Version, scratch: str) -> None:
        self._repository = repository
        self._version = version
        self._folder = os.path.join(scratch, version) if version else repository.top

    @cached_property
    def includes(self) -> dict[str, set[str]]:
        return self._repository.includes(self._version)

    def export(self, paths: Collection[str]) -> None:
        """Write out these files, and all that they may include."""
        if self._version is None or not paths:
            return
        names: set[str] = set()
        new = {os.path.basename(path) for path in paths}
        while new:
            names |= new
            files = (file for file in self.includes if _names(file) & new)
            new = {name for file in files for name in self.includes[file]} - names
        self._repository.export(self._version, lambda f: bool(_names(f) & names), self._folder)

    def input(self, path: str | None, options: Options) -> Input | None:
        if path is None or not os.path.isfile(file := os.path.join(self._folder, path)):
            return None
        if self._version is None:
            return Input(shown_path(file), options)
        # Generated headers are in no revision, so the working tree comes last.
        beside = os.path.dirname(os.path.join(self._repository.top, path))
        folders = [*map(self._moved, options.include_dirs), beside, *options.include_dirs]
        flags = [
            self._moved(word) if os.path.isfile(word) else word for word in options.compiler_flags
        ]
        return Input(
            file, replace(options, include_dirs=tuple(folders), compiler_flags=tuple(flags))
        )

    def _moved(self, path: str) -> str:
        inside = os.path.relpath(os.path.realpath(path), self._repository.top)
        moved = os.path.join(self._folder, inside)
        return moved if inside.split(os.sep)[0] != os.pardir and os.path.exists(moved) else path
