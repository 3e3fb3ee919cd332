"""Where ghost code may stand, and what it may do.

It is read as C, so ghost code that changed the C around it would make cloop describe another
program than the compiled one. Frama-C refuses such code too.
"""

from __future__ import annotations

from collections.abc import Container
from typing import Any

from pycparser import c_ast
from pycparser.c_parser import Coord

from cloop.frontend.reading.declarations import GhostFault, ParserContext
from cloop.frontend.reading.grammar import Parser
from cloop.frontend.reading.nodes import Asm, ComputedGoto, walk
from cloop.frontend.reading.tokens import Tokens

_LOOPS = (c_ast.For, c_ast.While, c_ast.DoWhile)
_STEPS = ("++", "--", "p++", "p--")
_GHOST = "ghost "  # In a scope, `ghost x` stands beside each ghost `x`.


class GhostParser(Parser):
    """The parser of a declaration of plain C that holds ghost code."""

    def __init__(self, source: Tokens, context: ParserContext) -> None:
        super().__init__(source, context)
        self._ghost_at = context.ghost_at
        self._placed = {self._ghost_at(offset) for offset in source.ghost_lists}

    def declaration(self) -> list[c_ast.Node]:
        nodes = super().declaration()
        for token in self._source.tokens:
            ghost = self._ghost_at(token.column)
            if ghost and ghost not in self._placed:
                raise GhostFault(token.column, "stands where no ghost code can")
        return nodes

    def _parse_item(self) -> list[c_ast.Node]:
        return self._parse_ghost_items() or super()._parse_item()

    def _parse_prelude(self) -> list[c_ast.Node]:
        items = self._annotations()
        while ghost_items := self._parse_ghost_items():
            items += ghost_items + self._annotations()
        return items

    def _parse_ghost_items(self) -> list[c_ast.Node]:
        """Parse the whole ghost comment that starts here, if one does."""
        token = self._peek()
        ghost = token and self._ghost_at(token.column)
        if not ghost or ghost in self._placed:
            return []
        self._placed.add(ghost)
        items: list[c_ast.Node] = []
        while (token := self._peek()) and token.column < ghost.end:
            items += self._annotations() + super()._parse_item()
        self._check_closed(items, ghost.start)
        return items

    def _parse_pragmacomp_or_statement(self) -> c_ast.Node:
        keyword = self._source.tokens[self._mark() - 1]
        ghost = self._ghost_at(keyword.column)
        if keyword.type != "ELSE" or not ghost or ghost in self._placed:
            return super()._parse_pragmacomp_or_statement()
        self._placed.add(ghost)
        statement = super()._parse_pragmacomp_or_statement()
        self._check_closed([statement], ghost.start)
        if (token := self._peek()) and token.column < ghost.end:
            raise GhostFault(token.column, "goes on after its `else` branch")
        if token and token.type == "ELSE" and not self._ghost_at(token.column):
            raise GhostFault(keyword.column, "takes the place of a real `else`")
        return statement

    def _check_closed(self, items: list[c_ast.Node], start: int) -> None:
        if self._ghost_at(self._source.tokens[self._mark() - 1].column) != self._ghost_at(start):
            raise GhostFault(start, "takes in the statement after it")
        labels = {node.name for node in walk(items) if isinstance(node, c_ast.Label)}
        if any(_leaves(item, labels, (c_ast.Break, c_ast.Continue)) for item in items):
            raise GhostFault(start, "changes the course of the C around it")

    # Names

    def _add_identifier(self, name: str, coord: Coord | None) -> None:
        super()._add_identifier(name, coord)
        if coord and self._ghost_at(coord.column):
            self._scope_stack[-1][_GHOST + name] = False

    def _is_ghost(self, name: str) -> bool:
        for scope in reversed(self._scope_stack):
            if name in scope:
                return _GHOST + name in scope
        return self._context.is_ghost_global(name)

    def _parse_primary_expression(self) -> c_ast.Node:
        node = super()._parse_primary_expression()
        is_real_name = isinstance(node, c_ast.ID) and not self._ghost_at(node.coord.column)
        if is_real_name and self._is_ghost(node.name):
            raise GhostFault(node.coord.column, f"declares `{node.name}`, which the C uses")
        return node

    def _parse_assignment_expression(self) -> c_ast.Node:
        token = self._peek()
        expression = super()._parse_assignment_expression()
        if token and self._ghost_at(token.column):
            for node in walk([expression]):
                name = _written_name(node)
                if name and not self._is_ghost(name):
                    raise GhostFault(token.column, f"writes `{name}`, which is no ghost variable")
        return expression


def _written_name(node: Any) -> str:
    """The variable that an operator writes, or that leads to what it writes."""
    if isinstance(node, c_ast.Assignment):
        node = node.lvalue
    elif isinstance(node, c_ast.UnaryOp) and node.op in _STEPS:
        node = node.expr
    else:
        return ""
    while isinstance(node, c_ast.StructRef | c_ast.ArrayRef | c_ast.UnaryOp | c_ast.BinaryOp):
        node = next(iter(node))
    return node.name if isinstance(node, c_ast.ID) else ""


def _leaves(node: Any, labels: Container[str], jumps: tuple[type, ...]) -> bool:
    """Whether control can leave a statement. `jumps` are the kinds that nothing here catches."""
    if isinstance(node, (c_ast.Return, ComputedGoto, Asm, *jumps)):
        return True
    if isinstance(node, c_ast.Goto):
        return node.name not in labels
    if isinstance(node, _LOOPS):
        jumps = ()
    elif isinstance(node, c_ast.Switch):
        jumps = tuple(kind for kind in jumps if kind is not c_ast.Break)
    return any(_leaves(child, labels, jumps) for child in node)
