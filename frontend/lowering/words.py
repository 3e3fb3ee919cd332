"""The words of a file's own text, and which of them an annotation can use."""

from __future__ import annotations

import re
from functools import cached_property

from pycparser import c_ast

from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.scope import Object
from cloop.invariants.ir.reasons import Position

_WORD = re.compile(r"[^\W\d][\w$]*")
_NUMBER = re.compile(r"(?<![\w.])\d[\w']*|'(?:\\.[0-9a-fA-F]*|[^\\'])'")
_SYSTEM_INCLUDE = re.compile(r"\s*#\s*include\s*<")
_LOGIC_TYPES = frozenset({"integer", "real", "boolean"})
# Unlike those above, these give way to a variable, as a typedef does.
_BUILT_IN_TYPES = frozenset({"float_format", "rounding_mode", "set", "sign", "typetag"})
_DECLARED_TYPE = re.compile(r"\btype[\s@]+(\w+)[\s@]*[;=<]")
_STREAMS = ("stdin", "stdout", "stderr")
# Frama-C takes these for neither a variable nor a field.
_NEVER_NAMES = frozenset({"alignof", "boolean"})
# ACSL's other spellings of its number types, in ASCII.
_SYMBOLS = {"integer": r"\u2124", "real": r"\u211D"}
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
        self._matches: dict[str, bool] = {}
        self.local_types: set[str] = set()

    @cached_property
    def _spelled(self) -> frozenset[str]:
        return frozenset(_WORD.findall(self._unit.project_text or self._text))

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self._text)

    @cached_property
    def _logic_types(self) -> frozenset[str]:
        return frozenset(_DECLARED_TYPE.findall(self._unit.global_annotations))

    def code_matches(self, pattern: str) -> bool:
        """Whether the pattern occurs in the preprocessed code, outside system headers."""
        if pattern not in self._matches:
            self._matches[pattern] = bool(re.search(pattern, self._unit.own_code))
        return self._matches[pattern]

    def includes(self, *headers: str) -> bool:
        """Whether the project itself includes one of these, and so does under Frama-C too."""
        return not self._included.isdisjoint(headers)

    @cached_property
    def _included(self) -> frozenset[str]:
        named = re.findall(r"#\s*include\s*<(\w+)\.h>", self._unit.project_text)
        return frozenset(name for name in named if self._unit.has_header(f"{name}.h"))

    def is_type(self, name: str) -> bool:
        """Whether an annotation reads the name as a type, where no variable hides it."""
        is_logic = name in _LOGIC_TYPES or name in _BUILT_IN_TYPES or name in self._logic_types
        return is_logic or self._is_typedef(name)

    def is_misread(self, declared: Object, loop: c_ast.Node) -> bool:
        """Whether the loop's annotation would take the variable for a type.

        Frama-C reads the annotation before it has seen what the `for` itself declares.
        """
        name = declared.name
        if name in _LOGIC_TYPES or (declared.is_global and name in self._logic_types):
            return True
        own = getattr(getattr(loop, "init", None), "decls", None) or ()
        return any(node.name == name for node in own) and self.is_type(name)

    def type_spelling(self, name: str) -> str:
        """How to write `integer` or `real`, which a typedef of that name would capture."""
        return _SYMBOLS[name] if self._is_typedef(name) else name

    def can_name(self, name: str, position: Position) -> bool:
        """Whether a variable or field of this name can be written in an annotation there.

        A name that only the system's headers spell may not exist under Frama-C's own.
        """
        is_known = name in self._spelled or (name in _STREAMS and self.includes("stdio"))
        is_plain = name.isascii() and name.isidentifier() and is_known
        return is_plain and name not in _NEVER_NAMES and not self._unit.is_macro(name, position)

    def is_reserved(self, name: str) -> bool:
        return name in _KEYWORDS or self.is_type(name) or self._is_ever_macro(name)

    def is_taken(self, name: str) -> bool:
        unit = self._unit
        is_declared = bool(unit.declarations(name) or unit.logic(name) or unit.defines_macro(name))
        return name in self._spelled or is_declared or self.is_reserved(name)

    def is_from_library(self, node: c_ast.Node) -> bool:
        """Whether an `#include <...>` of this file brings the node in."""
        position = self._unit.position(node)
        return bool(position and _SYSTEM_INCLUDE.match(self._lines.line(position.line)))

    def literals(self, first_line: int, last_line: int) -> list[str]:
        """The numbers and character constants on these lines."""
        lines = map(self._lines.line, range(first_line, last_line + 1))
        return [literal for line in lines for literal in _NUMBER.findall(line)]

    def _is_typedef(self, name: str) -> bool:
        nodes = (declaration.node for declaration in self._unit.declarations(name))
        return name in self.local_types or any(isinstance(node, c_ast.Typedef) for node in nodes)

    def _is_ever_macro(self, name: str) -> bool:
        lines = (*self._undefining_lines, len(self._lines) + 1)
        return any(self._unit.is_macro(name, Position(line, 1)) for line in lines)

    @cached_property
    def _undefining_lines(self) -> list[int]:
        found = re.finditer(r"\bundef\b", self._text)
        return [self._lines.position(each.start()).line for each in found]
