"""Parses a unit's top-level declarations on demand, each at most once and within limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from pycparser import c_ast

from cloop.frontend.reading.declarations import Context, SyntaxFault
from cloop.frontend.reading.grammar import Parser
from cloop.frontend.reading.outline import Chunk
from cloop.frontend.reading.tokens import Tokens
from cloop.invariants import limits


@dataclass(frozen=True)
class Failure:
    """Why a declaration has no tree."""

    code: str
    text: str
    offset: int

    @property
    def is_syntax(self) -> bool:
        return self.code == "function-not-parsed"


@dataclass(frozen=True)
class Tree:
    nodes: list[c_ast.Node] = field(default_factory=list)
    failure: Failure | None = None
    unknown_types: dict[str, int] = field(default_factory=dict)


class Trees:
    def __init__(self, code: str, context: Context, lines: int) -> None:
        self._code = code
        self._context = context
        self._lines = lines
        self._trees: dict[Chunk, Tree] = {}

    def of(self, chunk: Chunk) -> Tree:
        if chunk not in self._trees:
            self._trees[chunk] = self._parse_chunk(chunk)
        return self._trees[chunk]

    def of_text(self, text: str, *, operand: bool = False) -> c_ast.Node | None:
        """A declaration or an operand that is not part of the code, and so has no place."""
        nodes = self._parse(text, 0, len(text), operand).nodes
        for node in walk(nodes):
            node.coord = None
        return nodes[0] if nodes else None

    def _parse_chunk(self, chunk: Chunk) -> Tree:
        limit = limits.DECLARATION_BYTES if chunk.body is None else limits.FUNCTION_BYTES
        if chunk.end - chunk.start > limit:
            text = f"it is longer than {limit >> 10} KiB after preprocessing"
            return Tree(failure=Failure("function-too-large", text, chunk.start))
        return self._parse(self._code, chunk.start, chunk.end, operand=False)

    def _parse(self, code: str, start: int, end: int, operand: bool) -> Tree:
        source = Tokens(code, start, end, self._context.declared, self._lines)
        if not source.tokens:
            return Tree()
        steps = ((token.value in "([{") - (token.value in ")]}") for token in source.tokens)
        if max(accumulate(steps)) > limits.BRACKET_DEPTH:
            return _too_deep(f"brackets nest more than {limits.BRACKET_DEPTH} deep", start)
        parser = Parser(source, self._context)
        try:
            nodes = [parser.operand()] if operand else parser.declaration()
            if len(source.tokens) < limits.TREE_DEPTH or _is_shallow(nodes):
                return Tree(nodes, None, parser.unknown_types)
        except SyntaxFault as fault:
            text = f"it cannot be parsed at {fault.found[: limits.QUOTED_TOKEN]!r}"
            return Tree(failure=Failure("function-not-parsed", text, fault.offset))
        except RecursionError:
            pass
        return _too_deep(f"statements or operators nest more than {limits.TREE_DEPTH} deep", start)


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


def _is_shallow(level: list[c_ast.Node]) -> bool:
    for _ in range(limits.TREE_DEPTH):
        level = list({child for node in level for child in node})
        if not level:
            return True
    return False


def _too_deep(text: str, offset: int) -> Tree:
    return Tree(failure=Failure("nesting-too-deep", f"its {text}", offset))
