"""Normalises code and numbers its names, so that two versions of it can be compared."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Annotation, walk
from cloop.frontend.reading.unit import Unit
from cloop.invariants.records import record

_MIRRORED = {">": "<", ">=": "<="}
_STEPS = {"p++": "+", "++": "+", "p--": "-", "--": "-"}
# Too short to leave `int` in any base.
_SMALL = re.compile(r"0[xX][0-9a-fA-F]{1,3}|0[0-7]{0,4}|[1-9][0-9]{0,3}")
_NAMES = {(c_ast.ID, "name"), (c_ast.Decl, "name"), (c_ast.TypeDecl, "declname")}
_CONTROL = (c_ast.Compound, c_ast.If, c_ast.Switch, c_ast.Case, c_ast.Default, c_ast.Label, *LOOPS)


@record
class Shape:
    """Normalised code. In `structure`, each name is replaced by its index in `names`."""

    structure: tuple[Hashable, ...]
    names: tuple[str, ...]


def definition_of(unit: Unit, function: str) -> c_ast.FuncDef | None:
    nodes = (declaration.node for declaration in unit.declarations(function))
    return next((node for node in nodes if isinstance(node, c_ast.FuncDef)), None)


def declared_in(node: c_ast.Node) -> set[str]:
    declarations = (part for part in walk([node]) if isinstance(part, c_ast.Decl))
    return {part.name for part in declarations if "extern" not in part.storage}


def shape_of(node: c_ast.Node) -> Shape:
    """The shape of a tree, without its annotations."""
    numbers: dict[str, int] = {}
    structure: list[Hashable] = []
    pending: list[Any] = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, c_ast.Node):
            pending += reversed([*_parts(_respelled(item)), "end"])
        elif isinstance(item, list | tuple):
            pending += reversed([*item, "end"])
        elif isinstance(item, _Name):
            structure.append((numbers.setdefault(item.text, len(numbers)),))
        else:
            structure.append(item)
    return Shape(tuple(structure), tuple(numbers))


@record
class _Name:
    """A variable's name, as opposed to other strings in a tree."""

    text: str


def _parts(node: Any) -> Iterator[Any]:
    yield type(node).__name__
    for field in (*node.__slots__, *getattr(node, "__dict__", ())):
        value: Any = None if field in ("coord", "__weakref__") else getattr(node, field)
        if (type(node), field) in _NAMES and value:
            yield _Name(value)
        elif field == "field":
            yield value.name
        elif isinstance(node, _CONTROL) and field not in ("cond", "expr", "name"):
            yield list(_statements(value))
        else:
            yield value


def _statements(code: Any) -> Iterator[c_ast.Node]:
    """The statements, without braces that hold no declaration, and with `x++;` as `x += 1;`."""
    if isinstance(code, list):
        for item in code:
            yield from _statements(item)
    elif isinstance(code, c_ast.Compound) and not any(isinstance(x, c_ast.Decl) for x in code):
        yield from _statements(code.block_items)
    elif isinstance(code, c_ast.UnaryOp) and code.op in _STEPS:
        yield c_ast.Assignment(f"{_STEPS[code.op]}=", code.expr, _number(1))
    elif code is not None and not isinstance(code, Annotation | c_ast.EmptyStatement):
        yield code


def _respelled(node: Any) -> c_ast.Node:
    if isinstance(node, c_ast.Assignment) and node.op != "=" and _is_pure(node.lvalue):
        value = c_ast.BinaryOp(node.op[:-1], node.lvalue, node.rvalue)
        return c_ast.Assignment("=", node.lvalue, value)
    if isinstance(node, c_ast.BinaryOp) and node.op in _MIRRORED:
        return c_ast.BinaryOp(_MIRRORED[node.op], node.right, node.left)
    if isinstance(node, c_ast.BinaryOp) and node.op == "+":
        operands = list(_added(node))
        others = [operand for operand in operands if _value(operand) is None]
        if len(others) == 1:
            total = sum(_value(operand) or 0 for operand in operands)
            return c_ast.BinaryOp("+", others[0], _number(total))
    return node if (number := _value(node)) is None else _number(number)


def _added(node: Any) -> Iterator[c_ast.Node]:
    while isinstance(node, c_ast.BinaryOp) and node.op == "+":
        yield node.right
        node = node.left
    yield node


def _value(node: Any) -> int | None:
    if not isinstance(node, c_ast.Constant) or not _SMALL.fullmatch(node.value):
        return None
    return int(node.value, 8 if node.value.isdigit() and node.value[0] == "0" else 0)


def _number(value: int) -> c_ast.Node:
    return c_ast.Constant("int", str(value))


def _is_pure(node: c_ast.Node) -> bool:
    return not any(
        isinstance(part, c_ast.FuncCall | c_ast.Assignment) or getattr(part, "op", "") in _STEPS
        for part in walk([node])
    )
