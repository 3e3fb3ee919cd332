"""The C files that a change affects, each in both versions and with that version's headers."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from cloop.errors import Error
from cloop.options import Options
from cloop.project.files import shown_path
from cloop.project.git import Change, Repository, Version
from cloop.project.inputs import Input, Project


@dataclass(frozen=True)
class Pair:
    """`path` is the name to show. A side is None where the file does not exist."""

    path: str
    old: Input | None
    new: Input | None


def affected_files(
    revision: str, paths: Sequence[str], project: Project, scratch: str
) -> list[Pair]:
    """The files under `paths` that changed or include one that did. Exports go under `scratch`."""
    repository = Repository(os.curdir)
    old, new = repository.versions(revision)
    changes = list(repository.changes(old, new))
    includes = {version: repository.includes(version) for version in (old, new)}
    touched = {path for change in changes for path in (change.old, change.new) if path}
    changes += [Change(path, path) for path in _includers(touched, includes[new]) - touched]

    def location(change: Change) -> str:
        return os.path.join(repository.top, change.new or change.old or "")

    for path in paths:
        if not os.path.exists(path) and not any(_is_under(location(c), path) for c in changes):
            raise Error(path, "unreadable", "there is no such file or folder")
    changes = [
        change
        for change in sorted(changes, key=location)
        if (file := location(change)).endswith((".c", ".h")) and not project.is_excluded(file)
        if not paths or any(_is_under(file, path) for path in paths)
    ]
    trees = {version: _Tree(repository, version, scratch) for version in (old, new)}
    trees[old].export({change.old for change in changes if change.old}, includes[old])
    trees[new].export({change.new for change in changes if change.new}, includes[new])
    pairs = []
    for change in changes:
        options = project.options(location(change))
        sides = trees[old].input(change.old, options), trees[new].input(change.new, options)
        pairs.append(Pair(shown_path(location(change)), *sides))
    return pairs


def _is_under(file: str, path: str) -> bool:
    path = os.path.realpath(path)
    return os.path.commonpath([file, path]) == path


def _includers(paths: Collection[str], includes: Mapping[str, set[str]]) -> set[str]:
    """The files that include one of `paths`, at any depth. Matching base names finds too many."""
    found: set[str] = set()
    while names := {os.path.basename(path) for path in paths}:
        paths = {file for file, named in includes.items() if named & names} - found
        found |= paths
    return found


class _Tree:
    """Where one version's files are on disk."""

    def __init__(self, repository: Repository, version: Version, scratch: str) -> None:
        self._repository = repository
        self._version = version
        self._folder = os.path.join(scratch, version) if version else repository.top

    def export(self, paths: Collection[str], includes: Mapping[str, set[str]]) -> None:
        if self._version is None or not paths:
            return
        names: set[str] = set()
        new = {os.path.basename(path) for path in paths}
        while new:
            names |= new
            files = (file for file in includes if os.path.basename(file) in new)
            new = {name for file in files for name in includes[file]} - names
        self._repository.export(self._version, names, self._folder)

    def input(self, path: str | None, options: Options) -> Input | None:
        if path is None or not os.path.isfile(file := os.path.join(self._folder, path)):
            return None
        if self._version is None:
            return Input(shown_path(file), options)
        # Generated headers and submodules are in no revision, so the working tree comes last.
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
