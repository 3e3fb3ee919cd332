"""A C file, preprocessed and parsed as far as its loops need."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pycparser import c_ast

from frontend.acsl.syntax import Clause, Definition, Unreadable
from frontend.reading.settings import Settings
from frontend.reading.target import Target
from invariants.reasons import Position, Reason


@dataclass(frozen=True)
class Message:
    level: Literal["error", "warning"]
    reason: Reason


@dataclass(frozen=True)
class Function:
    """A function of this file that holds a loop. `start` is before its contract."""

    name: str
    node: c_ast.FuncDef
    start: Position


@dataclass(frozen=True)
class LoopPlace:
    """Where a loop is. Without a `reason`, `position` is exactly its keyword's.

    With one, the loop must be left alone, and `position` is the nearest place in this file.
    `clauses` are the loop clauses written before it. `written` is false for a loop that only a
    macro's body or another file holds.
    """

    function: str
    position: Position
    reason: Reason | None = None
    clauses: tuple[Clause | Unreadable, ...] = ()
    written: bool = True


@dataclass(frozen=True)
class Declaration:
    """One file-scope declaration of a name.

    `node` is a `Typedef`, a `Decl`, a `FuncDef`, or the `Enum` that holds the constant. It is
    None if it could not be parsed. A declaration is parsed once, so its nodes keep their identity.
    """

    node: c_ast.Node | None
    system: bool
    attributes: dict[str, str]
    contract: tuple[Clause | Unreadable, ...]


class Unit:
    """`functions` and `lost_loops`, the loops of the text that are in no tree, are in file order.

    If `headers_missing`, an undeclared name may be a macro, which may assign to its arguments.
    """

    target: Target
    functions: tuple[Function, ...]
    lost_loops: tuple[LoopPlace, ...]
    messages: tuple[Message, ...]
    headers_missing: bool

    def declarations(self, name: str) -> tuple[Declaration, ...]:
        """Each file-scope declaration of a typedef, object, function or enum constant, in order."""
        raise NotImplementedError

    def tag(self, name: str) -> c_ast.Struct | c_ast.Union | c_ast.Enum | None:
        """The file-scope definition, with its members, of a tag."""
        raise NotImplementedError

    def declared_before(self, name: str, position: Position) -> bool:
        """Whether a file-scope declaration of `name` comes before `position`."""
        raise NotImplementedError

    def address_taken(self, name: str) -> bool:
        """Whether `&name` may occur anywhere, in any scope. An array's decay is not seen."""
        raise NotImplementedError

    def logic(self, name: str) -> tuple[Definition, ...]:
        """The global ACSL definitions of `name`, from headers too. Several means overloaded."""
        raise NotImplementedError

    def loop(self, node: c_ast.Node) -> LoopPlace:
        """The place of a `For`, `While` or `DoWhile`."""
        raise NotImplementedError

    def position(self, node: c_ast.Node) -> Position | None:
        """About where `node` is in this file. For a node of a header, the `#include`."""
        raise NotImplementedError

    def is_macro(self, name: str, position: Position) -> bool:
        """Whether `name`, written alone in an annotation at `position`, would be expanded."""
        raise NotImplementedError

    def macro_value(self, name: str) -> c_ast.Node | None:
        """The expression that an object-like macro expands to, if it is defined only once and
        keeps its meaning as an operand: `(1 << 3)` or `-1`, but not `1 + 2`."""
        raise NotImplementedError

    def macros_in(self, node: c_ast.Node) -> tuple[str, ...]:
        """The object-like macros that the original lines of `node` name, in order."""
        raise NotImplementedError


def read_unit(text: str, path: str, settings: Settings) -> Unit:
    """Never raises for bad input: after an error in `messages` there are no functions."""
    raise NotImplementedError
