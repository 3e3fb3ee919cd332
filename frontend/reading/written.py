"""Finds loops and assignments among a function's original tokens, where macros keep their names."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from cloop.frontend.reading.lexing import SourceToken
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.vocabulary import KEYWORDS, closing_index, is_name, nesting
from cloop.invariants.ir.reasons import Position

_DIGRAPHS = {"<%": "{", "%>": "}"}


class WrittenCode:
    """The tokens on a function's lines. A loop is given by the position of its keyword."""

    def __init__(self, tokens: Sequence[SourceToken], lines: Lines) -> None:
        self._words = [_DIGRAPHS.get(token.text, token.text) for token in tokens]
        self._starts = [token.start for token in tokens]
        self._lines = lines

    def loop(self, position: Position) -> list[str]:
        """The tokens of the whole loop."""
        words, start = self._words, self._index(position)
        index, unfinished = start, []  # Each `if` that may get an `else`, and each open `do`.
        while index < len(words) and nesting(word := words[index]) >= 0:
            index = closing_index(words, index)
            if word in ("if", "do"):
                unfinished.append("else" if word == "if" else "while")
            elif word in (";", "{"):
                while unfinished and words[index : index + 1] != unfinished[-1:]:
                    unfinished.pop()
                if not unfinished:
                    break
                unfinished.pop()
        return words[start:index]

    def has_block(self, position: Position) -> bool:
        """Whether only macros and clauses stand between the loop's header and a brace."""
        words, index = self._words, self._index(position) + 1
        while index < len(words) and words[index] not in KEYWORDS:
            if words[index] != "(" and not is_name(words[index]):
                break
            index = closing_index(words, index)
        return words[index : index + 1] == ["{"]

    def last_assignments(self, names: Iterable[str], position: Position) -> Iterator[list[str]]:
        """For each variable, the tokens of its last initialiser or assignment before the loop."""
        words, loop = self._words, self._index(position)
        end = closing_index(words, loop + 1) if words[loop : loop + 1] == ["for"] else loop
        end = next((index for index in range(loop, end) if words[index] == ";"), loop)
        assignments, bodies = self._assignments, self._bodies
        start = max(bodies[: bisect_left(bodies, loop)], default=0)
        for name in names:
            if earlier := [index for index in assignments.get(name, ()) if start <= index < end]:
                index = earlier[-1]
                while index < len(words) and words[index] not in (",", ";", ")", "]", "}"):
                    index = closing_index(words, index)
                yield words[earlier[-1] : index + 1]

    def _index(self, position: Position) -> int:
        return bisect_left(self._starts, self._lines.offset(position))

    @cached_property
    def _bodies(self) -> list[int]:
        """The index of each outermost brace. Other functions may share these lines."""
        found, depth = [], 0
        for index, word in enumerate(self._words):
            if word == "{" and not depth:
                found.append(index)
            depth = max(0, depth + (word == "{") - (word == "}"))
        return found

    @cached_property
    def _assignments(self) -> dict[str, list[int]]:
        """For each name, the indices at which it is initialised or assigned as a whole."""
        words, found = self._words, dict[str, list[int]]()
        for equals in (index for index, word in enumerate(words) if word == "="):
            name, depth = equals - 1, 0
            while name > 0 and (depth or words[name] == "]"):
                depth -= nesting(words[name])
                name -= 1
            before = name - 1
            while before > 0 and words[before] == "*":
                before -= 1
            is_declared = words[before] == "," or (
                is_name(words[before]) and words[before] not in ("else", "do", "return")
            )
            is_whole = (before, name) == (equals - 2, equals - 1)
            if is_declared or (is_whole and words[before] not in (".", "->")):
                found.setdefault(words[name], []).append(name)
        return found
