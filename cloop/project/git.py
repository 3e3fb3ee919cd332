"""Asks git what changed between two versions of a repository, and for the files as they were."""

from __future__ import annotations

import io
import os
import re
import subprocess
from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias

from cloop.errors import Error
from cloop.invariants.records import record
from cloop.results import Note

Version: TypeAlias = str | None
"""The name of a git object that has a tree, or None for the working tree."""

ANY_HEADER = "*.h"
"""What an `#include` names whose operand is a macro."""

# Not anchored: a byte order mark, a comment or a lone carriage return may come first.
_INCLUDE_LINE = "(#|%:).*include"
_GAP = rb"(?:[ \t]|/\*.*?\*/)*+"
_INCLUDE = re.compile(rb'(?:#|%%:)%binclude(?:_next)?\b%b(?:["<]([^">]*)|[\w\\])' % (_GAP, _GAP))
_MATCHED_LINE = re.compile(rb"([^\0]*)\0([^\n]*)\n")
_TREE_ENTRY = re.compile(rb"(\d+) (?:blob |commit )?(\w+)(?: \d)?\t([^\0]*)\0")
_LINK, _SUBMODULE = "120000", "160000"
_DEEPEN = "this clone is shallow: run `git fetch --unshallow`, or check out with `fetch-depth: 0`"


@record
class Change:
    """A file's paths from the repository's top. One is None if it was added or deleted."""

    old: str | None
    new: str | None


@record
class _Entry:
    """A file's mode and object name in a git tree."""

    mode: str
    object: str


class Repository:
    """A git repository. The files of its checked-out submodules count as its own."""

    def __init__(self, folder: str, is_submodule: bool = False) -> None:
        self.top = folder
        # A hook's environment points to the outer repository.
        outer = ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE") if is_submodule else ()
        self._environment = {name: x for name, x in os.environ.items() if name not in outer}
        self._listings: dict[Version, dict[str, _Entry]] = {}
        self.top = os.fsdecode(self._git("rev-parse", "--show-toplevel")).removesuffix("\n")

    def versions(self, revision: str) -> tuple[str, Version]:
        """The two sides of `REV`, `A..B` or `A...B`."""
        old, dots, new = revision.partition("..." if "..." in revision else "..")
        if revision == "HEAD" and not self._commit(revision):  # Before the first commit.
            return self._git("hash-object", "-t", "tree", "--stdin").decode().strip(), None
        if not dots:
            return self._resolve(old), None
        first, second = self._resolve(old or "HEAD"), self._resolve(new or "HEAD")
        if dots == "...":
            first = self._git("merge-base", first, second, allowed=(0, 1)).decode().strip()
        if not first:
            raise self._missing(f"`{old or 'HEAD'}` and `{new or 'HEAD'}` have no common ancestor")
        return first, second

    def changes(self, old: str, new: Version) -> Iterator[Change]:
        sides = [old, new] if new else [old]
        flags = ["--name-status", "-z", "--find-renames", "--ignore-submodules=all"]
        fields = map(os.fsdecode, self._git("diff", *flags, *sides, "--").split(b"\0")[:-1])
        for status in fields:
            first = next(fields)
            second = next(fields) if status[0] in "RC" else first
            yield Change(None if status == "A" else first, None if status == "D" else second)

    def changed_in_submodules(
        self, old: str, new: Version, warn: Callable[[str, Note], None]
    ) -> Iterator[str]:
        before, after = self._submodules(old), self._submodules(new)
        for path, entry in self._listing(new).items():
            if path in before and path in after:
                inner, start, end = *before[path], after[path][1]
                assert start is not None
                changed = [change.new or change.old or "" for change in inner.changes(start, end)]
                changed += inner.changed_in_submodules(start, end, warn)
                yield from (f"{path}/{file}" for file in changed)
            elif entry.mode == _SUBMODULE and self._listing(old).get(path, entry) != entry:
                text = "this submodule changed, and is not compared: fetch both of its versions"
                warn(os.path.join(self.top, path), Note("git", text, level="warning"))

    def files(self, version: Version) -> list[str]:
        """The regular files, without those of submodules."""
        listing = self._listing(version)
        return [path for path in listing if listing[path].mode not in (_LINK, _SUBMODULE)]

    def includes(self, version: Version) -> dict[str, set[str]]:
        """For each file, the base names of the files that it includes, or that it is a link to."""
        plain = ["--no-color", "--no-line-number", "--no-column", "--no-recurse-submodules"]
        command = ["grep", "--text", "-z", *plain, "-E", "-e", _INCLUDE_LINE]
        lines = self._git(*command, *([version] if version else []), "--", allowed=(0, 1))
        found = {path: {os.path.basename(to)} for path, to in self._links(version).items()}
        for path, line in _MATCHED_LINE.findall(lines):
            file = os.fsdecode(path).removeprefix(f"{version}:" if version else "")
            names = (os.path.basename(os.fsdecode(name)) for name in _INCLUDE.findall(line))
            found.setdefault(file, set()).update(name or ANY_HEADER for name in names)
        for path, (inner, at) in self._submodules(version).items():
            found |= {f"{path}/{file}": names for file, names in inner.includes(at).items()}
        return found

    def export(self, version: str, is_wanted: Callable[[str], bool], folder: str) -> None:
        """Write the wanted files of `version` under `folder`, and all its links."""

        def place(path: str) -> str:
            os.makedirs(os.path.dirname(target := os.path.join(folder, path)), exist_ok=True)
            return target

        for path, content in self._read(version, list(filter(is_wanted, self.files(version)))):
            with open(place(path), "wb") as file:
                file.write(content)
        for path, (inner, at) in self._submodules(version).items():
            assert at is not None
            inner.export(at, is_wanted, os.path.join(folder, path))
        # Last, and into folders that are all there, so that nothing is written through one.
        for link, target in [(place(path), to) for path, to in self._links(version).items()]:
            is_inside = target.startswith(self.top + os.sep)
            if not os.path.lexists(link):
                os.symlink(folder + target.removeprefix(self.top) if is_inside else target, link)

    def _listing(self, version: Version) -> dict[str, _Entry]:
        if version not in self._listings:
            command = ["ls-tree", "-r", "-z", version] if version else ["ls-files", "-s", "-z"]
            self._listings[version] = {
                path: _Entry(mode.decode(), name.decode())
                for mode, name, raw in _TREE_ENTRY.findall(self._git(*command))
                if os.pardir not in (path := os.fsdecode(raw)).split("/") and path[0] != "/"
            }
        return self._listings[version]

    def _links(self, version: Version) -> dict[str, str]:
        paths = [path for path, entry in self._listing(version).items() if entry.mode == _LINK]
        if version:
            return {path: os.fsdecode(target) for path, target in self._read(version, paths)}
        places = {path: os.path.join(self.top, path) for path in paths}
        return {path: os.readlink(at) for path, at in places.items() if os.path.islink(at)}

    def _submodules(self, version: Version) -> dict[str, tuple[Repository, Version]]:
        """The checked-out submodules that hold their part of `version`, each with that part."""
        found = {}
        for path, entry in self._listing(version).items():
            if entry.mode == _SUBMODULE and os.path.exists(os.path.join(self.top, path, ".git")):
                inner = Repository(os.path.join(self.top, path), is_submodule=True)
                if version is None or inner._commit(entry.object):
                    found[path] = inner, version and entry.object
        return found

    def _read(self, version: str, paths: Collection[str]) -> Iterator[tuple[str, bytes]]:
        request = "".join(self._listing(version)[path].object + "\n" for path in paths).encode()
        batch = request and self._git("cat-file", "--batch=%(objectsize)", given=request)
        contents = io.BytesIO(batch)
        for path in paths:
            size = contents.readline().strip()
            if not size.isdigit():
                raise Error(path, "git", "the repository lacks this file's old contents")
            yield path, contents.read(int(size) + 1)[:-1]

    def _commit(self, name: str) -> str | None:
        command = ["rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"]
        found = self._git(*command, allowed=(0, 1, 128)).decode().strip()
        return found if re.fullmatch(r"[0-9a-f]+", found) else None

    def _resolve(self, name: str) -> str:
        if found := self._commit(name):
            return found
        raise self._missing(f"`{name}` is not a revision here")

    def _missing(self, what: str) -> Error:
        is_shallow = self._git("rev-parse", "--is-shallow-repository").strip() == b"true"
        return Error("cloop", "git", f"{what}; {_DEEPEN}" if is_shallow else what)

    def _git(self, *words: str, given: bytes = b"", allowed: Collection[int] = (0,)) -> bytes:
        command = ["git", "-C", self.top, *words]
        # In a UTF-8 locale, `.` matches no byte of another encoding.
        environment = self._environment | ({"LC_ALL": "C"} if words[0] == "grep" else {})
        try:
            done = subprocess.run(command, input=given, capture_output=True, env=environment)
        except FileNotFoundError:
            raise Error("cloop", "git", "review needs git, which is not installed") from None
        if done.returncode not in allowed:
            said = done.stderr.decode(errors="replace").strip().removeprefix("fatal: ")
            raise Error("cloop", "git", f"git {words[0]}: {said.partition(chr(10))[0] or 'failed'}")
        return done.stdout
