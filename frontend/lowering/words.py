"""Which names an annotation can use, and which are free for a new label or bound variable."""

from __future__ import annotations

from pycparser import c_ast

from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.scope import Object
from cloop.invariants.ir.reasons import Position

_LOGIC_TYPES = frozenset({"integer", "real", "boolean"})
# A variable can hide these, as it can a typedef. It cannot hide those above.
_BUILT_IN_TYPES = frozenset({"float_format", "rounding_mode", "set", "sign", "typetag"})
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
    """How Frama-C reads the names in a file's annotations."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    def includes(self, *headers: str) -> bool:
        """Whether the project itself includes one of these headers, so that Frama-C has it too."""
        unit = self._unit
        return any(
            unit.project_text.includes(f"{x}.h") and unit.has_header(f"{x}.h") for x in headers
        )

    def is_type(self, name: str) -> bool:
        """Whether an annotation reads the name as a type, where no variable hides it."""
        is_logic = name in _LOGIC_TYPES or name in _BUILT_IN_TYPES or name in self._unit.logic_types
        return is_logic or self._is_typedef(name)

    def is_misread(self, declared: Object, loop: c_ast.Node) -> bool:
        """Whether the loop's annotation would take the variable for a type.

        Frama-C reads the annotation before it has seen what the `for` itself declares.
        """
        name = declared.name
        if name in _LOGIC_TYPES or (declared.is_global and name in self._unit.logic_types):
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
        is_known = self._unit.project_text.spells(name) or (
            name in _STREAMS and self.includes("stdio")
        )
        is_plain = name.isascii() and name.isidentifier() and is_known
        return is_plain and name not in _NEVER_NAMES and not self._unit.is_macro(name, position)

    def is_reserved(self, name: str) -> bool:
        """Whether the name cannot be a label or a bound variable."""
        return name in _KEYWORDS or self.is_type(name) or self._unit.is_ever_macro(name)

    def is_taken(self, name: str) -> bool:
        """Whether the file or its headers use the name for anything."""
        unit = self._unit
        is_declared = bool(unit.declarations(name) or unit.logic(name) or unit.defines_macro(name))
        return is_declared or self.is_reserved(name) or unit.project_text.spells(name)

    def is_from_library(self, node: c_ast.Node) -> bool:
        """Whether an `#include <...>` of this file brings the node in."""
        return self._unit.is_from_library(node)

    def _is_typedef(self, name: str) -> bool:
        # Frama-C keeps a function's typedef for the annotations of later functions.
        nodes = (declaration.node for declaration in self._unit.declarations(name))
        return name in self._unit.local_typedefs or any(isinstance(x, c_ast.Typedef) for x in nodes)
