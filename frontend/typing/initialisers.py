"""Matches an initialiser with the parts of its object, through designators and elided braces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from pycparser import c_ast

from cloop.frontend.reading.nodes import CaseRange
from cloop.frontend.typing.scope import ConstantEvaluator
from cloop.frontend.typing.syntax import initialiser_leaves, is_string
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    Field,
    Int,
    PartPath,
    Record,
    path_to,
    type_at,
)


class UnmatchedInitialiser(Exception):
    """It is not known which part of the object an item of an initialiser is for."""


class Item(NamedTuple):
    """The part at `path`, its type, and the expression or list that initialises it."""

    path: PartPath
    ctype: CType
    node: Any


class Initialiser:
    """`items` has the expression for each scalar, whole struct and string. The rest is zero.

    It `overrides` if a later item replaces an earlier one, which C then need not evaluate.
    """

    def __init__(self, ctype: CType, node: c_ast.Node, evaluator: ConstantEvaluator) -> None:
        self.items: dict[PartPath, Item] = {}
        self.overrides = False
        self._evaluator = evaluator
        self._begun: set[PartPath] = set()
        self._add(Item((), ctype, node))

    def _add(self, item: Item) -> None:
        path, ctype, node = item
        if path in self._begun:
            self.overrides = True
            self.items = {at: x for at, x in self.items.items() if at[: len(path)] != path}
        if any(path[:end] in self.items for end in range(len(path))):
            raise UnmatchedInitialiser  # Compilers disagree on what is left of the whole value.
        self._begun.update(path[:end] for end in range(len(path) + 1))
        if text := string_for(ctype, node):
            self.items[path] = Item(path, ctype, text)
        elif not isinstance(node, c_ast.InitList):
            self.items[path] = item
        elif not isinstance(ctype, Array | Record):
            if leaves := initialiser_leaves(node):
                self.items[path] = Item(path, ctype, leaves[0])
        elif not all(isinstance(x, c_ast.Constant) and x.value == "0" for x in node.exprs):
            for inner in list_items(ctype, node, self._evaluator):
                self._add(inner._replace(path=path + inner.path))


def string_for(ctype: CType, node: Any) -> Any:
    """The string literal, braced or not, that fills a whole array of characters, or None."""
    items = node.exprs if isinstance(node, c_ast.InitList) else [node]
    is_text = isinstance(ctype, Array) and isinstance(ctype.element, Int)
    return items[0] if is_text and len(items) == 1 and is_string(items[0]) else None


def list_items(whole: CType, braced: Any, evaluator: ConstantEvaluator) -> Iterator[Item]:
    """The part that each item of one braced list is for. Inner lists are not opened."""
    path = _next_part(whole, (), None)
    for node in braced.exprs:
        if isinstance(node, c_ast.NamedInitializer):
            path, node = designated(whole, node.name, evaluator), node.expr
        while path and _elides_braces(ctype := type_at(whole, path), node, evaluator):
            path = _next_part(ctype, path, None)
        if not path or not _is_inside(whole, path):
            raise UnmatchedInitialiser
        yield Item(path, ctype, node)
        following = None
        while path and not following:
            path, last = path[:-1], path[-1]
            following = _next_part(type_at(whole, path), path, last)
        path = following


def designated(ctype: CType, designators: list[Any], evaluator: ConstantEvaluator) -> PartPath:
    """The path that designators such as `.next[2]` spell, or the empty one."""
    steps = [x.name if isinstance(x, c_ast.ID) else _index(x, evaluator) for x in designators]
    return path_to(ctype, steps)


def _index(designator: Any, evaluator: ConstantEvaluator) -> int | None:
    return None if isinstance(designator.expr, CaseRange) else evaluator.constant(designator.expr)


def _is_inside(ctype: CType, path: PartPath) -> bool:
    """Whether the path keeps within the arrays' bounds, and clear of flexible members."""
    for step in path:
        length = ctype.length if isinstance(ctype, Array) else None
        if isinstance(step, int) and (step < 0 or (length is not None and step >= length)):
            return False
        ctype = type_at(ctype, (step,))
        if isinstance(ctype, Array) and not ctype.length:
            return False
    return True


def _next_part(holder: CType, at: PartPath, last: int | Field | None) -> PartPath | None:
    """The part after `last`, or else the first, of the aggregate whose path is `at`."""
    if isinstance(holder, Array):
        index = last + 1 if isinstance(last, int) else 0
        return (*at, index) if holder.length is None or index < holder.length else None
    if not isinstance(holder, Record) or (last and holder.members.is_union):
        return None
    fields = holder.members.parts
    index = fields.index(last) + 1 if last else 0
    return (*at, fields[index]) if index < len(fields) else None


def _elides_braces(part: CType, node: c_ast.Node, evaluator: ConstantEvaluator) -> bool:
    """Whether the node is for the first member or element of `part`, and not for all of it."""
    if isinstance(node, c_ast.InitList) or string_for(part, node):
        return False
    given = evaluator.type_of(node) if isinstance(part, Record) else None
    if UNKNOWN in (part, given):
        raise UnmatchedInitialiser
    return isinstance(part, Array | Record) and given != part
