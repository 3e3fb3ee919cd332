"""The ACSL comments of a unit, each parsed on demand with the macros in force at its place."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cached_property

from cloop.frontend.acsl.parser import DEFINITIONS, is_contract, parse_annotation
from cloop.frontend.acsl.syntax import (
    Clause,
    Definition,
    Item,
    Let,
    Name,
    Unreadable,
    Variable,
    parts_of,
)
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Comment
from cloop.frontend.reading.outline import Chunk, Outline
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.reasons import Position

_OWN_CLAUSE = re.compile(r"\b(?:assigns|ensures)\b[^;\n]*; // cloop(?=[ \t]*$)", re.MULTILINE)


class Annotations:
    """A file's annotations. Each is identified by its marker's number and offset in the code."""

    def __init__(self, lines: Lines, expansion: Expansion, outline: Outline) -> None:
        self._lines = lines
        self._expansion = expansion
        self._outline = outline
        self.is_rewritten: Callable[[int], bool] = lambda offset: False
        self._items: dict[int, tuple[Item, ...]] = {}

    def items(self, number: int, offset: int) -> tuple[Item, ...]:
        if number not in self._items:
            text = self._text(number)
            self._items[number] = parse_annotation(
                _OWN_CLAUSE.sub("", text) if self.is_rewritten(offset) else text,
                lambda name: self._expansion.macros.at(name, offset),
                self._outline.typedefs.__contains__,
                lambda inside: self._position(number, len("/*") + inside),
            )
        return self._items[number]

    def contract(self, chunk: Chunk) -> tuple[Clause | Unreadable, ...]:
        return tuple(
            item
            for number in self._contract_markers(chunk)
            for item in self._global_items(number)
            if not isinstance(item, Definition)
        )

    def contract_start(self, chunk: Chunk) -> Position | None:
        return next((self._position(number, 0) for number in self._contract_markers(chunk)), None)

    def definitions(self, name: str) -> tuple[Definition, ...]:
        return tuple(
            item
            for number in self._outline.annotations
            if name in self._text(number)
            for item in self._global_items(number)
            if isinstance(item, Definition) and item.name == name
        )

    def definitions_before(self, offset: int) -> tuple[Definition, ...]:
        return tuple(
            item
            for number, place in self._outline.annotations.items()
            if place < offset and any(word in self._text(number) for word in DEFINITIONS)
            for item in self._global_items(number)
            if isinstance(item, Definition)
        )

    def type_names(self) -> Iterator[str]:
        """The logic types that file-scope annotations declare."""
        for text in map(self._text, self._outline.annotations):
            words = [token.text for token in tokenize(text)] if "type" in text else []
            triples = zip(words, words[1:], words[2:], strict=False)
            yield from (
                x for word, x, after in triples if word == "type" and after in (";", "=", "<")
            )

    def undeclared_names(self, chunk: Chunk) -> Iterator[tuple[str, Position]]:
        """The variables in a declaration's contract that nothing in sight declares.

        Frama-C's own C library declares some that the system's does not, all with reserved names.
        """
        for number in self._contract_markers(chunk):
            clauses = (x for x in self._global_items(number) if isinstance(x, Clause))
            terms = tuple(x.terms for x in clauses if not x.kind.endswith("behaviors"))
            names = {part.name for part in parts_of(terms) if isinstance(part, Name)}
            names -= {part.name for part in parts_of(terms) if isinstance(part, Variable | Let)}
            names = {x for x in names if x not in self._outline.names and x[0] not in "_\\"}
            if names := names and names - {*self._outline.tokens(chunk), *self._logic_words}:
                places = {x.text: x.start for x in reversed(tokenize(self._text(number)))}
                for name in sorted(names & places.keys(), key=places.__getitem__):
                    if position := self._position(number, len("/*") + places[name]):
                        yield name, position

    @cached_property
    def _logic_words(self) -> set[str]:
        """The tokens of the annotations that may declare a name, ghost ones included."""
        found = ([x.text for x in tokenize(each.body)] for each in self._expansion.comments)
        declaring = {*DEFINITIONS, "axiomatic", "ghost", "type"}
        return {word for words in found if not declaring.isdisjoint(words) for word in words}

    def contract_comments(self, chunk: Chunk) -> list[Comment]:
        """The comments that hold a declaration's contract."""
        return [self._expansion.comments[number] for number in self._contract_markers(chunk)]

    def _contract_markers(self, chunk: Chunk) -> Iterator[int]:
        if len(chunk.names) == 1:
            yield from (n for n in chunk.annotations if is_contract(self._global_items(n)))

    def _global_items(self, number: int) -> tuple[Item, ...]:
        return self.items(number, self._outline.annotations[number])

    def _text(self, number: int) -> str:
        return self._expansion.comments[number].body

    def _position(self, number: int, inside: int) -> Position | None:
        start = self._expansion.comment_start(number)
        return None if start is None else self._lines.position(start + inside)
