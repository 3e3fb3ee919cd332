"""What the project's own text spells: the file, its headers that are not the system's, and `-D`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.lexing import WORD, directive_name, split_comments, words_from

# The rest of such a directive is a path or prose.
_WITHOUT_NAMES = ("include", "include_next", "import", "error", "warning", "line")


class ProjectText:
    """The names and directives of a project. Plain comments, strings and paths do not count.

    Inactive code counts, since another configuration may compile it. A text is lexed only when it
    holds the characters that are asked for.
    """

    def __init__(self, texts: Sequence[str] = (), reads_acsl: bool = True) -> None:
        self._texts = [_Text(text, reads_acsl) for text in texts]
        self._spelled: dict[str, bool] = {}

    def spells(self, name: str) -> bool:
        """Whether the name is a token of code, of a directive or of an annotation."""
        if name not in self._spelled:
            self._spelled[name] = any(name in each.names for each in self._holding(name))
        return self._spelled[name]

    def includes(self, header: str) -> bool:
        """Whether there is an `#include <header>`."""
        operands = self._operands(header, "include")
        return any("".join(words) == f"<{header}>" for words in operands)

    def defines(self, name: str) -> bool:
        """Whether there is a `#define` of the name."""
        return any(words[:1] == [name] for words in self._operands(name, "define"))

    def _holding(self, characters: str) -> Iterator[_Text]:
        return (each for each in self._texts if characters in each.text)

    def _operands(self, characters: str, directive: str) -> Iterator[list[str]]:
        for line in (line for each in self._holding(characters) for line in each.lines):
            if characters in line and directive_name(line.lstrip()) == directive:
                yield list(words_from(line))[2:]


class _Text:
    """One file's text, lexed on demand."""

    def __init__(self, text: str, reads_acsl: bool) -> None:
        self.text = text
        self._reads_acsl = reads_acsl

    @cached_property
    def _parts(self) -> tuple[str, list[str]]:
        return split_comments(self.text)

    @cached_property
    def lines(self) -> list[str]:
        """The lines of code and of directives, without comments and literals."""
        return self._parts[0].replace("\r", "\n").split("\n")

    @cached_property
    def names(self) -> frozenset[str]:
        code = (x for x in self.lines if directive_name(x.lstrip()) not in _WITHOUT_NAMES)
        annotations = self._parts[1] if self._reads_acsl else ()
        in_acsl = (token.text for body in annotations for token in tokenize(body))
        return frozenset((*WORD.findall("\n".join(code)), *in_acsl))
