"""The words of a file's own text, and which of them an annotation can use."""

from __future__ import annotations

import re
from functools import cached_property

from pycparser import c_ast

from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.unit import Unit
from cloop.invariants.ir.reasons import Position

_WORD = re.compile(r"[^\W\d][\w$]*")
_NUMBER = re.compile(r"(?<![\w.])\d[\w']*|'(?:\\.[0-9a-fA-F]*|[^\\'])'")
_SYSTEM_INCLUDE = re.compile(r"\s*#\s*include\s*<")
_LOGIC_TYPES = frozenset({"integer", "real", "boolean"})
# Any annotation that cloop writes may hold these.
CLAUSE_WORDS = (
    "loop", "invariant", "assigns", "variant", "logic", "integer", "LoopEntry", "Pre", "Here",
)  # fmt: skip
_KEYWORDS = _LOGIC_TYPES | frozenset(
    """admit allocates assert assigns assumes axiom axiomatic behavior behaviors breaks case char
    check complete const continues contract decreases disjoint double else ensures enum exits
    float for frees function ghost global if impact import include inductive int invariant label
    lemma let logic long loop model module pragma predicate reads requires returns short signed
    sizeof slice struct terminates type union unsigned variant void volatile writes""".split()  # noqa: SIM905
)


class Words:
    def __init__(self, text: str, unit: Unit) -> None:
        self._text = text
        self._unit = unit
        self.local_types: set[str] = set()

    @cached_property
    def _spelled(self) -> frozenset[str]:
        return frozenset(_WORD.findall(self._text))

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self._text)

    def is_type(self, name: str) -> bool:
        declarations = self._unit.declarations(name)
        return name in _LOGIC_TYPES or any(isinstance(d.node, c_ast.Typedef) for d in declarations)

    def can_name(self, name: str, position: Position) -> bool:
        """Whether a variable or field of this name can be written in an annotation there.

        A name that only a header's macro spells may not exist under Frama-C's own headers.
        """
        is_plain = name.isascii() and name.isidentifier() and name in self._spelled
        return is_plain and not self._unit.is_macro(name, position)

    def is_reserved(self, name: str) -> bool:
        is_word = name in _KEYWORDS or name in self.local_types
        return is_word or self.is_type(name) or self._is_ever_macro(name)

    def is_taken(self, name: str) -> bool:
        is_declared = bool(self._unit.declarations(name) or self._unit.logic(name))
        return name in self._spelled or is_declared or self.is_reserved(name)

    def is_from_library(self, node: c_ast.Node) -> bool:
        """Whether an `#include <...>` of this file brings the node in."""
        position = self._unit.position(node)
        return bool(position and _SYSTEM_INCLUDE.match(self._lines.line(position.line)))

    def literals(self, first_line: int, last_line: int) -> list[str]:
        """The numbers and character constants on these lines."""
        lines = map(self._lines.line, range(first_line, last_line + 1))
        return [literal for line in lines for literal in _NUMBER.findall(line)]

    def _is_ever_macro(self, name: str) -> bool:
        lines = (*self._undefining_lines, len(self._lines) + 1)
        return any(self._unit.is_macro(name, Position(line, 1)) for line in lines)

    @cached_property
    def _undefining_lines(self) -> list[int]:
        found = re.finditer(r"\bundef\b", self._text)
        return [self._lines.position(each.start()).line for each in found]
