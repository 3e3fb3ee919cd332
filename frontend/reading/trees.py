"""Parses a unit's top-level declarations on demand, each at most once and within limits."""

from __future__ import annotations

from dataclasses import field
from itertools import accumulate, chain

from pycparser import c_ast

from cloop.frontend.reading.declarations import GhostFault, ParserContext, SyntaxFault
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.ghost_grammar import GhostParser
from cloop.frontend.reading.grammar import Parser
from cloop.frontend.reading.nodes import walk
from cloop.frontend.reading.outline import Chunk
from cloop.frontend.reading.tokens import Tokens
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.records import record

__all__ = ["Failure", "Tree", "Trees", "walk"]


@record
class Failure:
    """Why a declaration has no tree."""

    code: Code
    text: str
    offset: int

    @property
    def is_syntax(self) -> bool:
        return self.code == Code.FUNCTION_NOT_PARSED


@record
class Tree:
    """A parsed declaration, or its failure. `unknown_types` has the offset of each first use."""

    nodes: list[c_ast.Node] = field(default_factory=list)
    failure: Failure | None = None
    unknown_types: dict[str, int] = field(default_factory=dict)


class Trees:
    """The cache of parsed declarations."""

    def __init__(self, expansion: Expansion, context: ParserContext, lines: int) -> None:
        self._expansion = expansion
        self._context = context
        self._lines = lines
        self._trees: dict[Chunk, Tree] = {}

    def of(self, chunk: Chunk) -> Tree:
        if chunk not in self._trees:
            self._trees[chunk] = self._parse_chunk(chunk)
        return self._trees[chunk]

    def of_text(self, text: str, *, operand: bool = False) -> c_ast.Node | None:
        """A declaration or an operand that is not part of the code, and so has no place."""
        nodes = self._parse(self._tokens(text, 0, len(text)), Parser, operand).nodes
        for node in walk(nodes):
            node.coord = None
        return nodes[0] if nodes else None

    def _parse_chunk(self, chunk: Chunk) -> Tree:
        limit = limits.DECLARATION_BYTES if chunk.body is None else limits.FUNCTION_BYTES
        if chunk.end - chunk.start > limit:
            text = f"it is longer than {limit >> 10} KiB after preprocessing"
            return Tree(failure=Failure(Code.FUNCTION_TOO_LARGE, text, chunk.start))
        expansion = self._expansion
        source = self._tokens(expansion.code, chunk.start, chunk.end)
        for number, offset in chain(*source.annotations.values()):
            if expansion.comments[number].is_ghost:
                return _ghost_failure("cannot be read", offset)
        has_ghosts = any(chunk.start < ghost.start < chunk.end for ghost in expansion.ghosts)
        tree = self._parse(source, GhostParser if has_ghosts else Parser, operand=False)
        if tree.failure and tree.failure.is_syntax and expansion.ghost_at(tree.failure.offset):
            return _ghost_failure(tree.failure.text.removeprefix("it "), tree.failure.offset)
        return tree

    def _tokens(self, code: str, start: int, end: int) -> Tokens:
        return Tokens(code, start, end, self._context.declared, self._lines)

    def _parse(self, source: Tokens, grammar: type[Parser], operand: bool) -> Tree:
        if not source.tokens:
            return Tree()
        start = source.tokens[0].column
        steps = ((token.value in "([{") - (token.value in ")]}") for token in source.tokens)
        if max(accumulate(steps)) > limits.BRACKET_DEPTH:
            return _too_deep(f"brackets nest more than {limits.BRACKET_DEPTH} deep", start)
        parser = grammar(source, self._context)
        try:
            nodes = [parser.operand()] if operand else parser.declaration()
            if len(source.tokens) < limits.TREE_DEPTH or _is_shallow(nodes):
                return Tree(nodes, None, parser.unknown_types)
        except SyntaxFault as fault:
            text = f"it cannot be parsed at {fault.found[: limits.QUOTED_TOKEN]!r}"
            return Tree(failure=Failure(Code.FUNCTION_NOT_PARSED, text, fault.offset))
        except GhostFault as fault:
            return _ghost_failure(fault.text, fault.offset)
        except RecursionError:
            pass
        return _too_deep(f"statements or operators nest more than {limits.TREE_DEPTH} deep", start)


def _is_shallow(level: list[c_ast.Node]) -> bool:
    for _ in range(limits.TREE_DEPTH):
        level = list({child for node in level for child in node})
        if not level:
            return True
    return False


def _ghost_failure(text: str, offset: int) -> Tree:
    return Tree(failure=Failure(Code.GHOST_CODE, f"its ghost code {text}", offset))


def _too_deep(text: str, offset: int) -> Tree:
    return Tree(failure=Failure(Code.NESTING_TOO_DEEP, f"its {text}", offset))
