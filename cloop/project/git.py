"""Asks git what changed between two versions of a repository, and for the files as they were."""

from __future__ import annotations

import io
import os
import re
import subprocess
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from cloop.errors import Error

Version: TypeAlias = str | None
"""The name of a git object that has a tree, or None for the working tree."""

_INCLUDE_LINE = "^[[:space:]]*#[[:space:]]*include"
_INCLUDE = re.compile(rb'([^\0]*)\0(?:[^\n"<]*["<]([^\n">]*))?[^\n]*\n')
_TREE_ENTRY = re.compile(rb"100\d{3} blob (\w+)\t([^\0]*)\0")


@dataclass(frozen=True)
class Change:
    """A file's paths from the repository's top. One is None if it was added or deleted."""

    old: str | None
    new: str | None


class Repository:
    def __init__(self, folder: str) -> None:
        self.top = folder
        self.top = os.fsdecode(self._git("rev-parse", "--show-toplevel")).removesuffix("\n")

    def versions(self, revision: str) -> tuple[str, Version]:
        """The two sides of `REV`, `A..B` or `A...B`."""
        old, dots, new = revision.partition("..." if "..." in revision else "..")
        if not dots:
            return self._resolve(old), None
        old, new = self._resolve(old or "HEAD"), self._resolve(new or "HEAD")
        if dots == "...":
            old = self._git("merge-base", old, new).decode().strip()
        return old, new

    def changes(self, old: str, new: Version) -> Iterator[Change]:
        sides = [old, new] if new else [old]
        listing = self._git("diff", "--name-status", "-z", "--find-renames", *sides, "--")
        fields = map(os.fsdecode, listing.split(b"\0")[:-1])
        for status in fields:
            first = next(fields)
            second = next(fields) if status[0] in "RC" else first
            yield Change(None if status == "A" else first, None if status == "D" else second)

    def includes(self, version: Version) -> dict[str, set[str]]:
        """For each file, the base names of the files that its `#include` lines name."""
        plain = ["--no-color", "--no-line-number", "--no-column"]
        command = ["grep", "-I", "-z", *plain, "-E", "-e", _INCLUDE_LINE]
        lines = self._git(*command, *([version] if version else []), "--", allowed=(0, 1))
        found: dict[str, set[str]] = {}
        for path, name in _INCLUDE.findall(lines):
            file = os.fsdecode(path).removeprefix(f"{version}:" if version else "")
            found.setdefault(file, set()).add(os.path.basename(os.fsdecode(name)))
        return found

    def export(self, version: str, names: Collection[str], folder: str) -> None:
        """Write under `folder` each regular file of `version` whose base name is in `names`."""
        files = [
            (blob, path)
            for blob, raw in _TREE_ENTRY.findall(self._git("ls-tree", "-r", "-z", version))
            if os.path.basename(path := os.fsdecode(raw)) in names
            if os.pardir not in path.split("/") and not os.path.isabs(path)
        ]
        request = b"".join(blob + b"\n" for blob, _ in files)
        contents = io.BytesIO(self._git("cat-file", "--batch=%(objectsize)", given=request))
        for _, path in files:
            size = contents.readline().strip()
            if not size.isdigit():
                raise Error(path, "git", "the repository lacks this file's old contents")
            target = os.path.join(folder, path)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            with open(target, "wb") as file:
                file.write(contents.read(int(size) + 1)[:-1])

    def _resolve(self, name: str) -> str:
        command = ["rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"]
        found = self._git(*command, allowed=(0, 1, 128)).decode().strip()
        if not re.fullmatch(r"[0-9a-f]+", found):
            advice = "a shallow clone may need `git fetch --unshallow`"
            raise Error("cloop", "git", f"`{name}` is not a revision here; {advice}")
        return found

    def _git(self, *words: str, given: bytes = b"", allowed: Collection[int] = (0,)) -> bytes:
        try:
            done = subprocess.run(["git", "-C", self.top, *words], input=given, capture_output=True)
        except FileNotFoundError:
            raise Error("cloop", "git", "review needs git, which is not installed") from None
        if done.returncode not in allowed:
            said = done.stderr.decode(errors="replace").strip().removeprefix("fatal: ")
            raise Error("cloop", "git", f"git {words[0]}: {said.partition(chr(10))[0] or 'failed'}")
        return done.stdout
