"""The nodes that cloop adds to pycparser's tree, and how extensions appear in it.

Beside these classes:
- `assert(e)` is a call of `__cloop_assert`, and `__LINE__` is a call of `__cloop_line`.
- A string that spells `__FILE__` or `__LINE__` is the undeclared name `__cloop_place_text`.
- `a ?: b` is a `TernaryOp` whose `iftrue` is None. A statement expression is a `Compound`.
- `__real__`, `__imag__` and `_Alignof` (also of an expression) are `UnaryOp`s.
- `offsetof`, `__builtin_va_arg` and `__builtin_types_compatible_p` are `FuncCall`s that have
  `Typename`s among their arguments.
- An unknown type, `_Float128` or `__builtin_va_list` is an `IdentifierType` with no declaration.
- `__auto_type` is an `InferredType`. Undeclared `true` and `false` are the constants 1 and 0.
- Where Frama-C sees other code than the compiler, the undeclared `__cloop_choice` picks one.
- Ghost code is ordinary nodes. Ghost parameters and arguments follow the others.
- No `Pragma`, `AttributedStatement`, `AttributedType` or `AttributeDeclaration` ever appears.
- A `coord` is not a place in the file: ask `Unit.position`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pycparser import c_ast
from pycparser.c_parser import Coord

from cloop.frontend.acsl.syntax import Item

ASSERT = "__cloop_assert"
LINE = "__cloop_line"
CHOICE = "__cloop_choice"
PLACE_TEXT = "__cloop_place_text"
LVALUE_CHOICES = ("_Generic", "__builtin_choose_expr", "__real__", "__imag__")
_OF_THE_NAME = {"always_inline", "noinline", "nothrow", "section", "unused", "used", "weak"}


class _Extension(c_ast.Node):  # type: ignore[misc]
    """Gives a dataclass the protocol of pycparser's nodes."""

    attr_names = ()

    def children(self) -> tuple[tuple[str, c_ast.Node], ...]:
        found = []
        for name, value in vars(self).items():
            for child in value if isinstance(value, tuple) else (value,):
                if isinstance(child, c_ast.Node):
                    found.append((name, child))
        return tuple(found)

    def __iter__(self) -> Iterator[c_ast.Node]:
        return (child for _, child in self.children())


@dataclass(eq=False)
class Annotation(_Extension):
    """One ACSL comment, as a statement before the one that it precedes.

    Where C allows only one statement, the two are wrapped in a `Compound`.
    """

    items: tuple[Item, ...]
    coord: Coord


@dataclass(eq=False)
class Asm(_Extension):
    """An `asm` statement. It writes `outputs`, evaluates `inputs` and may jump to `labels`."""

    outputs: tuple[c_ast.Node, ...]
    inputs: tuple[c_ast.Node, ...]
    unknown_writes: tuple[str, ...]
    labels: tuple[str, ...]
    coord: Coord


@dataclass(eq=False)
class CaseRange(_Extension):
    """`low ... high`, as the `expr` of a `Case` or of an `ArrayDesignator`."""

    low: c_ast.Node
    high: c_ast.Node
    coord: Coord


@dataclass(eq=False)
class LabelAddress(_Extension):
    """`&&label`."""

    label: str
    coord: Coord


@dataclass(eq=False)
class ComputedGoto(_Extension):
    """`goto *target;`, which may reach each label whose address the function takes."""

    target: c_ast.Node
    coord: Coord


def walk(roots: list[c_ast.Node]) -> Iterator[c_ast.Node]:
    """Every node under `roots`, parents first, without recursion."""
    pending = roots[::-1]
    seen = set()  # Declarators share their specifiers.
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            pending += reversed(list(node))


def within(root: c_ast.Node, opaque: tuple[type, ...]) -> Iterator[c_ast.Node]:
    """The nodes under `root`, but for those in a construct of the `opaque` kinds."""
    pending, seen = [root], set()  # Declarators share their specifiers.
    while pending:
        node = pending.pop()
        if node not in seen and not isinstance(node, opaque):
            seen.add(node)
            yield node
            pending += node


def attributes_of(node: c_ast.Node) -> dict[str, str]:
    """The attributes of a `Decl`, `Typedef`, `Typename`, `Struct`, `Union` or `Enum`, in GNU or
    C23 syntax, with the text of their arguments: `{"mode": "QI", "noreturn": ""}`.

    Names lose their underscores. `_Noreturn` is `noreturn`, `_Alignas` is `aligned`, an assembler
    name is `asm`, and a struct under `#pragma pack` is `packed` and `pack`.
    """
    return {
        attribute.name: attribute.arguments or ""
        for group in getattr(node, "attributes", None) or ()
        for attribute in group.attributes
    }


def is_retyped(node: Any) -> bool:
    """Whether an attribute before the declarator is one that Frama-C 25 gives to the type.

    A pointer to that type can be compared with no other in an annotation.
    """
    innermost = node
    while hasattr(innermost, "type") and not isinstance(innermost, c_ast.TypeDecl):
        innermost = innermost.type
    return bool(attributes_of(node).keys() - attributes_of(innermost).keys() - _OF_THE_NAME)
