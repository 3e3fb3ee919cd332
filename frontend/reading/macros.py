"""Every `#define` and `#undef` of a translation unit, in order."""

from __future__ import annotations

import re
from bisect import bisect_right
from typing import NamedTuple

from cloop.frontend.acsl.tokens import Macro
from cloop.frontend.reading.lexing import is_false_condition
from cloop.frontend.reading.vocabulary import TOKEN, plain_tokens

_DEFINITION = re.compile(r"(?:\(([^)]*)\))?(.*)", re.DOTALL)
_LOOP_WORDS = frozenset(("for", "while", "do"))


class MacroEvent(NamedTuple):
    """A `#define` or `#undef` at `offset` in the code. `definition` is what follows the name."""

    offset: int
    definition: str | None


class Macros:
    """The history of each macro's definitions."""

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

    def aliases(self) -> list[str]:
        """The macros that ever stand for one other name, as `#define step step2` does."""
        return [
            name
            for name, changes in self._changes.items()
            if any(
                (x or "").strip() != name and (x or "").strip().isidentifier() for _, x in changes
            )
        ]

    def loop_starters(self) -> set[str]:
        """The macros whose expansion may start with a loop that can repeat."""
        by_first_token: dict[str, list[tuple[str, str]]] = {}
        for name, changes in self._changes.items():
            for _, definition in changes:
                if definition:
                    body = definition.partition(")")[2] if definition[0] == "(" else definition
                    if first := TOKEN.search(body):
                        by_first_token.setdefault(first[0], []).append((name, body))
        starters, pending = set(), list(_LOOP_WORDS)
        while pending:
            for name, body in by_first_token.pop(pending.pop(), ()):
                if not _runs_once(body):
                    starters.add(name)
                    pending.append(name)
        return starters - _LOOP_WORDS


def _runs_once(body: str) -> bool:
    """Whether a macro's body ends in `while (0)`."""
    last = plain_tokens(body.rstrip("; "))[-4:]
    return last[:1] == ["while"] and is_false_condition(last[1:])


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
