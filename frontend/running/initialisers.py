"""Matches an initialiser with the parts of its object, through designators and omitted braces."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.running.operands import CompiledPlace, stop
from cloop.frontend.running.shapes import Member
from cloop.frontend.running.values import Address, Code, Frame, Stop, Value
from cloop.frontend.typing.resolver import is_string
from cloop.frontend.typing.types import Array, CType, Int, Record

if TYPE_CHECKING:
    from cloop.frontend.running.expressions import ExpressionCompiler

# The aggregates that are open, outermost first, each with the index of its next part.
_Path = list[tuple[Member, int]]


class Initialiser:
    """`ctype` is the object's type, with the length that the initialiser gives to an array."""

    def __init__(self, expressions: ExpressionCompiler, ctype: CType, node: c_ast.Node) -> None:
        self._expressions, self._shapes = expressions, expressions.machine.shapes
        self._stores: list[tuple[int, Callable[[Value, Value], Value], Code]] = []
        self._length = 0
        self._whole = Member(None, ctype, 0)
        self._fill(self._whole, node)
        is_open = isinstance(ctype, Array) and ctype.length is None
        self.ctype = replace(ctype, length=self._length) if is_open else ctype  # type: ignore[call-arg]

    def run(self, target: Address, frame: Frame) -> Address:
        self._expressions.machine.spend(len(self._stores) // 4)
        block = target.block
        block.reset(0)
        for offset, store, code in self._stores:
            store(Address(block, offset), code(frame))
        return target

    def _fill(self, part: Member, node: Any) -> None:
        expressions, ctype = self._expressions, part.ctype
        is_list = isinstance(node, c_ast.InitList)
        items = (node.exprs or []) if is_list else [node]
        if len(items) == 1 and self._is_text(ctype, items[0]):
            assert isinstance(ctype, Array)
            codes = expressions.program.code_units(items[0])[: ctype.length]
            self._length = len(codes) if part is self._whole else self._length
            for index, code in enumerate(codes):
                self._store(self._part(part, index), lambda _, code=code: code, items[0])  # type: ignore[misc]
        elif not is_list:
            self._store(part, expressions.converted(node, ctype).code, node)
        elif isinstance(ctype, Array | Record):
            self._fill_parts(part, items)
        elif items:
            self._fill(part, items[0])

    def _store(self, part: Member | None, code: Code, node: c_ast.Node) -> None:
        assert part
        place = CompiledPlace(part.ctype, self._expressions.site(node), stop, bits=part.bits)
        self._stores.append((part.offset, self._expressions.operations.storer(place), code))

    def _fill_parts(self, whole: Member, items: list[Any]) -> None:
        path: _Path = [(whole, 0)]
        for item in items:
            node = item
            if isinstance(item, c_ast.NamedInitializer):
                path, node = self._designated(whole, item.name), item.expr
            while (part := self._part(*path[-1])) is None or self._is_entered(part, node):
                if part is not None:
                    path.append((part, 0))
                elif len(path) == 1:
                    return
                else:
                    path.pop()
                    _advance(path)
            if whole is self._whole:
                self._length = max(self._length, path[0][1] + 1)
            self._fill(part, node)
            _advance(path)

    def _designated(self, whole: Member, designators: list[Any]) -> _Path:
        path: _Path = []
        part: Member | None = whole
        for designator in designators:
            if part and isinstance(designator, c_ast.ID):
                for member in self._shapes.path(part.ctype, designator.name):
                    assert part and isinstance(part.ctype, Record)
                    path.append((part, self._shapes.members(part.ctype).index(member)))
                    part = self._part(*path[-1])
            elif part and (index := self._expressions.constant(designator.expr)) is not None:
                path.append((part, index))
                part = self._part(part, index)
            else:
                raise Stop
        if not path:
            raise Stop
        return path

    def _part(self, whole: Member, index: int) -> Member | None:
        ctype = whole.ctype
        if isinstance(ctype, Array):
            if ctype.length is not None and index >= ctype.length:
                return None
            offset = whole.offset + index * self._shapes.size(ctype.element)
            return Member(None, ctype.element, offset)
        members = self._shapes.members(ctype) if isinstance(ctype, Record) else ()
        if index >= len(members):
            return None
        if isinstance(inner := members[index].ctype, Array) and not inner.length:
            raise Stop
        return replace(members[index], offset=whole.offset + members[index].offset)

    def _is_entered(self, part: Member, node: c_ast.Node) -> bool:
        """Whether the expression is for the first scalar of `part`, whose braces are left out."""
        if isinstance(node, c_ast.InitList) or self._is_text(part.ctype, node):
            return False
        if isinstance(part.ctype, Record):
            return self._expressions.type_of(node) != part.ctype
        return isinstance(part.ctype, Array)

    def _is_text(self, ctype: CType, node: c_ast.Node) -> bool:
        return isinstance(ctype, Array) and isinstance(ctype.element, Int) and is_string(node)


def _advance(path: _Path) -> None:
    whole, index = path[-1]
    ctype = whole.ctype
    is_union = isinstance(ctype, Record) and ctype.members.is_union
    path[-1] = whole, len(ctype.members.fields or ()) if is_union else index + 1  # type: ignore[attr-defined]
