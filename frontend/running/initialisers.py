"""Compiles an initialiser to the stores that it makes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from pycparser import c_ast

from cloop.frontend.running.operands import CompiledPlace, constant, stop
from cloop.frontend.running.values import Address, Closure, StackFrame, Stop, Value
from cloop.frontend.typing.initialisers import Initialiser, UnmatchedInitialiser
from cloop.frontend.typing.syntax import is_string
from cloop.frontend.typing.types import Array, CType

if TYPE_CHECKING:
    from cloop.frontend.running.expressions import ExpressionCompiler


class CompiledInitialiser:
    """Zeroes an object, and stores the values that its initialiser gives."""

    def __init__(self, expressions: ExpressionCompiler, ctype: CType, node: c_ast.Node) -> None:
        self._machine = expressions.machine
        self._stores: list[tuple[int, Callable[[Value, Value], Value], Closure]] = []
        try:
            items = Initialiser(ctype, node, expressions).items.values()
        except UnmatchedInitialiser:
            raise Stop from None
        for path, part, source in items:
            if isinstance(part, Array) and is_string(source):
                codes = enumerate(expressions.program.code_units(source)[: part.length])
                values = [((*path, i), constant(part.element, code)) for i, code in codes]
            else:
                values = [(path, expressions.converted(source, part))]
            for at, value in values:
                found = self._machine.sizes.locate(ctype, at)
                place = CompiledPlace(value.ctype, expressions.site(source), stop, bits=found.bits)
                store = expressions.operations.storer(place)
                self._stores.append((found.offset, store, value.code))

    def run(self, target: Address, frame: StackFrame) -> Address:
        self._machine.spend(len(self._stores) // 4)
        block = target.block
        block.reset(0)
        for offset, store, code in self._stores:
            store(Address(block, offset), code(frame))
        return target
