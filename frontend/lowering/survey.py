"""A first look at a function: how it uses each name, and which expressions have effects.

It matches names by spelling and ignores scopes, so it can only overstate a name's uses. A field's
name has a dot before it.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any, TypeAlias

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Asm, LabelAddress
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.syntax import STEPS, name_of, written_by
from cloop.frontend.typing.types import Array, CType, Record, Unknown
from cloop.invariants import limits
from cloop.invariants.records import record

# Field names, and None for each subscript.
_Path: TypeAlias = tuple[str | None, ...]


@record
class Effects:
    """The variables that an expression assigns by name, its calls, and if it writes elsewhere.

    A callee without a name is `""`. So is a statement expression that writes through a pointer,
    since it is ordered as a call is.
    """

    assigned: frozenset[str] = frozenset()
    callees: frozenset[str] = frozenset()
    stores: bool = False

    def __or__(self, other: Effects) -> Effects:
        if self is PURE or other is PURE:
            return other if self is PURE else self
        return Effects(
            self.assigned | other.assigned,
            self.callees | other.callees,
            self.stores or other.stores,
        )


PURE = Effects()


def identifiers(nodes: list[c_ast.Node]) -> list[str]:
    """The names that the trees use, each once."""
    return list(dict.fromkeys(node.name for node in walk(nodes) if isinstance(node, c_ast.ID)))


class Survey:
    """How some trees use each name, and the side effects of their expressions."""

    def __init__(self, *roots: c_ast.Node) -> None:
        self._roots = list(roots)
        self.assigned: set[str] = set()
        self.addressed_labels: dict[str, None] = {}
        self._moved: set[str] = set()
        self._indexed: set[str] = set()
        self._copies: list[tuple[str, str]] = []
        self._subscripts: defaultdict[str, set[str]] = defaultdict(set)
        self._read: defaultdict[str, set[_Path]] = defaultdict(set)
        self._addressed: defaultdict[str, set[_Path]] = defaultdict(set)
        self._effects: dict[c_ast.Node, Effects] = {}
        pending = list(roots)
        seen = set()  # Declarators share their specifiers.
        while pending:
            node = pending.pop()
            if node not in seen:
                seen.add(node)
                pending += self._visit(node)
        self._indexed.update(source for copy, source in self._copies if copy in self._moved)

    def moves(self, name: str) -> bool:
        """Whether a pointer variable or field of this name steps through an array."""
        return name in self._moved

    def is_indexed(self, name: str) -> bool:
        """Whether the name is used with subscripts other than a few literals."""
        return name in self._indexed or len(self._subscripts[name]) > limits.CONSTANT_SUBSCRIPTS

    def is_declared_innermost(self, name: str) -> bool:
        """Whether each declaration of the name is inside an innermost loop."""
        return name in self._innermost

    @cached_property
    def _innermost(self) -> set[str]:
        loops = [node for node in walk(self._roots) if isinstance(node, LOOPS)]
        bodies = ([*walk([loop.stmt])] for loop in loops)
        inside = {x for body in bodies if not any(isinstance(x, LOOPS) for x in body) for x in body}
        declared = [node for node in walk(self._roots) if isinstance(node, c_ast.Decl)]
        return {x.name for x in declared} - {x.name for x in declared if x not in inside}

    def is_subscripted(self, name: str) -> bool:
        return bool(self._subscripts[name])

    def add_address(self, name: str, path: _Path, if_array: bool) -> None:
        """Record an address that is taken outside the C code."""
        (self._read if if_array else self._addressed)[name].add(path)

    def takes_address(self, name: str, ctype: CType) -> bool:
        """Whether a pointer into the variable is made, by `&` or by an array's decay."""
        return any(_part(ctype, path) for path in self._addressed[name]) or any(
            isinstance(_part(ctype, path), Array | Unknown) for path in self._read[name]
        )

    def effects(self, node: Any) -> Effects:
        if isinstance(node, c_ast.ID | c_ast.Constant):
            return PURE
        if node not in self._effects:
            effects = _own_effects(node)
            for child in node:
                effects |= self.effects(child)
            if isinstance(node, c_ast.Compound) and effects.stores:
                effects |= Effects(callees=frozenset({""}))
            self._effects[node] = effects
        return self._effects[node]

    def _visit(self, node: Any) -> list[Any]:
        """Record one node, and return the nodes to visit next."""
        self.assigned.update(map(_variable_of, written_by(node)))
        match node:
            case c_ast.ID() | c_ast.ArrayRef() | c_ast.StructRef():
                return self._visit_lvalue(node, self._read)
            case c_ast.UnaryOp(op="&"):
                return self._visit_lvalue(node.expr, self._addressed)
            case c_ast.UnaryOp(op="sizeof") if isinstance(node.expr, c_ast.ID):
                return []
            case c_ast.UnaryOp() if node.op in STEPS:
                self._moved.add(_last_name(node.expr))
            case c_ast.Assignment():
                if node.op != "=" or _is_computed_address(node.rvalue):
                    self._moved.add(_last_name(node.lvalue))
                if isinstance(node.rvalue, c_ast.ID):
                    self._copies.append((_last_name(node.lvalue), node.rvalue.name))
            case c_ast.Decl(init=c_ast.ID(name=source)):
                self._copies.append((node.name, source))
            case c_ast.Decl() if _is_computed_address(node.init):
                self._moved.add(node.name or "")
            case c_ast.UnaryOp(op="*") if isinstance(node.expr, c_ast.BinaryOp):
                self._indexed.update(map(_last_name, (node.expr.left, node.expr.right)))
            case LabelAddress():
                self.addressed_labels[node.label] = None
            case c_ast.GenericSelection():
                # Its choice is an lvalue, of which the address may be taken.
                for association in node.associations:
                    self._visit_lvalue(association.expr, self._addressed)
            case c_ast.FuncCall() if _last_name(node.name) == "__builtin_choose_expr":
                for choice in node.args or ():
                    self._visit_lvalue(choice, self._addressed)
        return list(node)

    def _visit_lvalue(self, node: Any, uses: defaultdict[str, set[_Path]]) -> list[Any]:
        path: list[str | None] = []
        rest = []
        while isinstance(node, c_ast.ArrayRef | c_ast.StructRef):
            if isinstance(node, c_ast.ArrayRef):
                if isinstance(node.subscript, c_ast.Constant):
                    self._subscripts[_last_name(node.name)].add(node.subscript.value)
                else:
                    self._indexed.add(_last_name(node.name))
                rest.append(node.subscript)
                path.append(None)
            elif node.type == ".":
                path.append(node.field.name)
            else:
                return [*rest, node.name]
            node = node.name
        if not isinstance(node, c_ast.ID):
            return [*rest, node]
        uses[node.name].add(tuple(reversed(path)))
        return rest


def _part(ctype: CType, path: _Path) -> CType | None:
    """The type at the end of a path. None if the path leaves the object through a pointer."""
    for step in path:
        if isinstance(ctype, Unknown):
            break
        if step is None and isinstance(ctype, Array):
            ctype = ctype.element
        elif step and isinstance(ctype, Record):
            found = ctype.members.find(step)
            ctype = found[0].ctype if found else Unknown()
        else:
            return None
    return ctype


def _last_name(node: Any) -> str:
    return f".{node.field.name}" if isinstance(node, c_ast.StructRef) else name_of(node)


def _variable_of(node: Any) -> str:
    """The variable that an lvalue is, or is a field of."""
    while isinstance(node, c_ast.StructRef) and node.type == ".":
        node = node.name
    return name_of(node)


def _is_computed_address(node: Any) -> bool:
    if isinstance(node, c_ast.UnaryOp):
        return node.op in STEPS or (node.op == "&" and isinstance(node.expr, c_ast.ArrayRef))
    return isinstance(node, c_ast.BinaryOp)


def _own_effects(node: Any) -> Effects:
    if isinstance(node, c_ast.FuncCall):
        return Effects(callees=frozenset({name_of(node.name)}))
    if isinstance(node, Asm):
        return Effects(frozenset(map(_variable_of, node.outputs)), stores=True)
    for target in written_by(node):
        return Effects(frozenset({name_of(target)})) if name_of(target) else Effects(stores=True)
    return Effects() if isinstance(node, c_ast.Compound) else PURE
