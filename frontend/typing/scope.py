"""C's scopes, and the symbols that names stand for in them."""

from __future__ import annotations

from typing import Literal, Protocol, TypeAlias

from pycparser import c_ast

from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.types import CType, Signature
from cloop.invariants.records import record


@record
class Alias:
    """A typedef name."""

    ctype: CType


@record
class Enumerator:
    """An enum constant. `value` is None where it is not known."""

    value: int | None
    ctype: CType


# `static` is in a function. Other files can name an `external` object, but not an `internal` one.
Duration: TypeAlias = Literal["parameter", "automatic", "static", "internal", "external"]


@record(eq=False)
class Object:
    """A declared variable. A global `is_defined` if this file decides its first value."""

    name: str
    ctype: CType
    duration: Duration
    is_defined: bool = False
    initialiser: c_ast.Node | None = None
    is_retyped: bool = False

    @property
    def is_global(self) -> bool:
        return self.duration in ("internal", "external")

    @property
    def is_automatic(self) -> bool:
        return self.duration in ("parameter", "automatic")


@record(eq=False)
class Routine:
    """A declared function, with each of its declarations at file scope."""

    name: str
    ctype: Signature
    declarations: tuple[Declaration, ...]


Symbol: TypeAlias = Alias | Enumerator | Object | Routine


class ConstantEvaluator(Protocol):
    """Evaluates the expressions that types hold, in `typeof`, array lengths and enums."""

    def constant(self, node: c_ast.Node) -> int | None: ...

    def type_of(self, node: c_ast.Node) -> CType: ...


class Scope:
    """The names and tags that one block declares."""

    def __init__(self, parent: Scope | None = None) -> None:
        self.parent = parent
        self.symbols: dict[str, Symbol] = {}
        self.tags: dict[str, CType] = {}

    def find(self, name: str) -> Symbol | None:
        if name in self.symbols:
            return self.symbols[name]
        return self.parent.find(name) if self.parent else None

    def find_tag(self, name: str) -> CType | None:
        if name in self.tags:
            return self.tags[name]
        return self.parent.find_tag(name) if self.parent else None

    def local_symbols(self) -> dict[str, Symbol]:
        """The symbols that this block and the enclosing ones declare, outermost first."""
        return {**self.parent.local_symbols(), **self.symbols} if self.parent else {}
