"""A rough backward slice of a function, with no regard to control flow. It serves only hints."""

from __future__ import annotations

from pycparser import c_ast

from cloop.frontend.reading.nodes import walk
from cloop.verifiers.common.source import SourceIndex, called_name

RESULT = "\\result"


class Dependence:
    """What some values of one function may be computed from: `calls`, and memory."""

    def __init__(self, source: SourceIndex, function: str) -> None:
        self.calls: set[str] = set()
        self.reads_memory = False
        self._unit, self._nodes = source.units[0], source.nodes(function)
        self._locals = {RESULT, *(x.name for x in self._nodes if isinstance(x, c_ast.Decl))}
        self._values: dict[str, list[c_ast.Node]] = {}
        for node in self._nodes:
            if isinstance(node, c_ast.Decl) and node.init:
                self._values.setdefault(node.name, []).append(node.init)
            elif isinstance(node, c_ast.Return) and node.expr:
                self._values.setdefault(RESULT, []).append(node.expr)
            elif isinstance(node, c_ast.Assignment):
                names = (x.name for x in walk([node.lvalue]) if isinstance(x, c_ast.ID))
                self._values.setdefault(next(names, ""), []).append(node.rvalue)

    def add_arguments(self, line: int) -> None:
        """Take in the arguments of the calls on a line."""
        for node in self._nodes:
            place = isinstance(node, c_ast.FuncCall) and node.args and self._unit.position(node)
            if place and place.line == line:
                self._add(node.args)

    def add_variable(self, name: str) -> None:
        self.reads_memory |= name not in self._locals
        for value in self._values.pop(name, ()):
            self._add(value)

    def _add(self, expression: c_ast.Node) -> None:
        nodes = list(walk([expression]))
        self.calls.update(filter(None, map(called_name, nodes)))
        fields = [node.field for node in nodes if isinstance(node, c_ast.StructRef)]
        for node in nodes:
            if isinstance(node, c_ast.ID) and node.name not in self.calls and node not in fields:
                self.add_variable(node.name)
            self.reads_memory |= (
                isinstance(node, c_ast.ArrayRef)
                or (isinstance(node, c_ast.StructRef) and node.type == "->")
                or (isinstance(node, c_ast.UnaryOp) and node.op == "*")
            )
