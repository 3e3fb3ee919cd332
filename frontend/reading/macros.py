"""Every `#define` and `#undef` of a translation unit, in order."""

from __future__ import annotations

import re
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from cloop.frontend.acsl.tokens import Macro

_DEFINITION = re.compile(r"(?:\(([^)]*)\))?(.*)", re.DOTALL)
_FIRST_WORD = re.compile(r"(?:\([^)]*\))?\s*(\w+)")
_ONCE = re.compile(r"\bwhile\s*\(\s*(?:0[uU]?|false)\s*\)[\s;]*$")


class MacroEvent(NamedTuple):
    """At `offset` in the preprocessed code. `definition` follows the name, or is None."""

    offset: int
    definition: str | None


class Macros:
    def __init__(self) -> None:
        self._changes: dict[str, list[MacroEvent]] = {}

    def record(self, name: str, offset: int, definition: str | None) -> None:
        self._changes.setdefault(name, []).append(MacroEvent(offset, definition))

    def changes(self, name: str) -> list[MacroEvent]:
        return self._changes.get(name, [])

    def at(self, name: str, offset: int) -> Macro | None:
        changes = self.changes(name)
        count = bisect_right(changes, offset, key=lambda change: change.offset)
        return _parse(changes[count - 1].definition) if count else None

    def first(self, name: str) -> Macro | None:
        """The first definition: for a predefined macro, the compiler's own."""
        definitions = (change.definition for change in self.changes(name))
        return _parse(next((text for text in definitions if text is not None), None))

    def loop_starters(self) -> set[str]:
        """The macros whose expansion may start with a loop that can repeat."""
        firsts = [
            (name, found[1])
            for name, changes in self._changes.items()
            for _, definition in changes
            if (found := _FIRST_WORD.match(definition or "")) and not _ONCE.search(found.string)
        ]
        starters = {"for", "while", "do"}
        while more := {name for name, first in firsts if first in starters} - starters:
            starters |= more
        return starters - {"for", "while", "do"}

    def is_undefined_later(self, name: str) -> bool:
        definitions = [change.definition for change in self.changes(name)]
        return any(old is not None and new is None for old, new in pairwise(definitions))

    def is_redefined(self, name: str) -> bool:
        return len({change.definition for change in self.changes(name)} - {None}) > 1


def _parse(definition: str | None) -> Macro | None:
    found = None if definition is None else _DEFINITION.fullmatch(definition)
    if found is None:
        return None
    listed, body = found[1], found[2].strip()
    if listed is None:
        return Macro(None, False, body)
    names = [name.strip() for name in listed.split(",") if name.strip()]
    parameters = tuple(name.rstrip(". ") or "__VA_ARGS__" for name in names)
    return Macro(parameters, "..." in listed, body)
