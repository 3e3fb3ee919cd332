"""The preprocessed words of each function and of all that it depends on, found without parsing.

Comments, layout, line numbers and the order of declarations leave them as they are.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from typing import TypeAlias

from cloop.frontend.acsl.tokens import expand, tokenize
from cloop.frontend.reading.marking import ANNOTATION, LINE_BASE
from cloop.frontend.reading.nodes import LINE
from cloop.frontend.reading.outline import Chunk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.reading.vocabulary import plain_tokens

Words: TypeAlias = tuple[str, ...]

_LINE_NUMBER = re.compile(rf"{str(LINE_BASE)[:4]}[0-9]{{6}}")
_LAYOUT = frozenset(("sizeof", "offsetof", "__builtin_offsetof", "_Alignof", "__alignof__"))
_DEFINING = frozenset(("logic", "predicate", "inductive", "lemma", "axiom", "axiomatic", "type"))


class Digests:
    """The tokens by which two versions of a file are compared. `functions` are the file's own."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self._expansion, self._outline = unit._expansion, unit._outline
        self.functions = {
            chunk.names[0]: chunk
            for chunk in self._outline.chunks
            if chunk.body is not None and chunk.names and not self._expansion.header(chunk.start)
            if not unit._places.is_system(chunk.start)
        }
        self._words: dict[tuple[int, int], Words] = {}
        self._interfaces: dict[tuple[int, ...], list[Words]] = {}

    @staticmethod
    def of_each_view(unit: Unit) -> list[Digests]:
        """One digest for each view of the file. A file that tests `__FRAMAC__` has two."""
        return [Digests(view) for view in (unit, getattr(unit, "_compiled", None)) if view]

    def has_loop(self, function: str) -> bool:
        return self.unit._loops.may_be_in(self.functions[function])

    def is_declared(self, name: str) -> bool:
        """Whether the name is declared at file scope."""
        return name in self._outline.names

    def words(self, function: str) -> Words:
        """The tokens of a function's definition, without its contract."""
        chunk = self.functions[function]
        return self._between(chunk.start, chunk.end)

    def annotations(self, function: str) -> Words:
        """The tokens of the annotations in a function's body."""
        chunk = self.functions[function]
        inside = ANNOTATION.finditer(self._expansion.code, chunk.start, chunk.end)
        return tuple(word for x in inside for word in self._comment(int(x[1]), x.start()))

    def contracts(self, function: str) -> Iterable[Words]:
        """The tokens of the contract before each of a function's declarations."""
        return filter(None, map(self._contract, self._outline.names.get(function, ())))

    def uses(self, function: str) -> Iterable[str]:
        """The file-scope names and tags that a function spells. A local may hide some of them."""
        parts = self.words(function), self.annotations(function), *self.contracts(function)
        return self._named(chain(*parts))

    def members(self, function: str) -> frozenset[str] | None:
        """The struct members that a function names. None if a struct's layout may matter to it."""
        words = self.words(function)
        pairs = list(
            pairwise((*words, *self.annotations(function), *chain(*self.contracts(function))))
        )
        if not _LAYOUT.isdisjoint(words) or ("=", "{") in pairs:
            return None
        return frozenset(name for mark, name in pairs if mark in (".", "->"))

    def interface(self, name: str, members: frozenset[str] | None) -> list[Words]:
        """The declarations of a name or a tag, with only these members of structs, or all.

        The file's own functions give only their heads.
        """
        if (key := self.places(name)) not in self._interfaces:
            self._interfaces[key] = sorted(set(map(self._declaration, self._chunks(name))))
        found = self._interfaces[key]
        return found if members is None else [_with_only(members, words) for words in found]

    def places(self, name: str) -> tuple[int, ...]:
        """Where a name is declared. The thousands of constants of one `enum` share a place."""
        return tuple(chunk.start for chunk in self._chunks(name))

    def _chunks(self, name: str) -> tuple[Chunk, ...]:
        return *self._outline.names.get(name, ()), *self._outline.tags.get(name, ())

    def interface_uses(self, name: str, members: frozenset[str] | None) -> Iterable[str]:
        return self._named(chain(*self.interface(name, members)))

    @cached_property
    def logic(self) -> Words:
        """All global definitions, axioms and lemmas, since any of them may bear on any proof."""
        comments = (self._comment(*marker) for marker in self._outline.annotations.items())
        return tuple(word for words in comments if _defines(words) for word in words)

    def _named(self, words: Iterable[str]) -> list[str]:
        names, tags = self._outline.names, self._outline.tags
        return [word for word in dict.fromkeys(words) if word in names or word in tags]

    def _declaration(self, chunk: Chunk) -> Words:
        is_own = chunk.body is not None and self.functions.get("".join(chunk.names[:1])) is chunk
        head = self._between(chunk.start, chunk.body if chunk.body and is_own else chunk.end)
        packed = ("packed",) if self._expansion.is_packed(chunk.start) else ()
        return (*self._contract(chunk), *packed, *head)

    def _contract(self, chunk: Chunk) -> Words:
        comments = (self._comment(n, self._outline.annotations[n]) for n in chunk.annotations)
        return tuple(word for words in comments if not _defines(words) for word in words)

    def _comment(self, number: int, offset: int) -> Words:
        if number >= len(self._expansion.comments):
            return ()
        tokens = tokenize(self._expansion.comments[number].body)
        macros = self._expansion.macros
        return tuple(token.text for token in expand(tokens, lambda name: macros.at(name, offset)))

    def _between(self, start: int, end: int) -> Words:
        if (start, end) not in self._words:
            code = ANNOTATION.sub("@", self._expansion.code[start:end])
            self._words[start, end] = _words_of(_LINE_NUMBER.sub(LINE, code))
        return self._words[start, end]


@lru_cache(maxsize=4096)  # Two versions of a file share most of their code.
def _words_of(code: str) -> Words:
    return tuple(plain_tokens(code))


def _with_only(members: frozenset[str], words: Words) -> Words:
    """A struct's declaration less its other members. Anything else stays whole."""
    head = words[: words.index("{")] if "{" in words else ()
    if "struct" not in head or ")" in head or "=" in words or "enum" in words:
        return words
    kept: list[str] = []
    start = depth = 0
    for end, word in enumerate(words, 1):
        depth += (word == "{") - (word == "}")
        if (depth, word) in ((1, "{"), (1, ";"), (0, ";")):
            is_member = (depth, word) == (1, ";")
            kept += () if is_member and members.isdisjoint(words[start:end]) else words[start:end]
            start = end
    return (*kept, *words[start:])


def _defines(words: Words) -> bool:
    return bool(words) and words[0] in _DEFINING
