"""Finds the user's expression that a verifier's goal is about. It serves only messages.

A verifier rewrites the code first, with casts and temporaries, so trees are matched by their shape.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.parser import parse_annotation
from cloop.frontend.reading.loops import offset_of
from cloop.frontend.reading.nodes import walk
from cloop.invariants.ir.reasons import Position
from cloop.verifiers.common.source import SourceIndex

Role: TypeAlias = Literal[
    "read", "write", "index", "result", "negated", "divisor", "count", "shifted", "callee", "value"
]
"""What the term of a goal is to the operation that may fail."""

# A name, or an operator and its operands. Casts are left out, and `a[i]` is `*(a + i)`.
_Shape: TypeAlias = str | tuple[Any, ...]
_TEMPORARY, _NUMBER = "?", "#"
_STEPS = {"++": "+", "p++": "+", "--": "-", "p--": "-"}
_EXPRESSIONS = (
    c_ast.ArrayRef, c_ast.Assignment, c_ast.BinaryOp, c_ast.Cast, c_ast.FuncCall, c_ast.ID,
    c_ast.StructRef, c_ast.TernaryOp, c_ast.UnaryOp,
)  # fmt: skip


class Operation(NamedTuple):
    """The C text in backquotes, or all that fit equally well, and the place of the first."""

    text: str
    position: Position


class Operations:
    """The expressions of one function."""

    def __init__(self, source: SourceIndex, function: str) -> None:
        self._unit = source.units[0]
        self._nodes = source.nodes(function) if source.lines(function) else []
        self._words = set(source.tokens(function))

    def term(self, text: str) -> syntax.Expr | None:
        """The tree of a verifier's C expression or ACSL predicate."""
        is_type = self._unit.is_typedef
        match parse_annotation(f"assert {text.rstrip(';')};", is_typedef=is_type):
            case [syntax.Clause(terms=[term])]:
                return term
        return None

    def has_temporary(self, term: syntax.Expr) -> bool:
        return not syntax.names_in(term) <= self._words

    def find(self, role: Role, term: syntax.Expr, line: int) -> Operation | None:
        """The operation of a line's statement whose part in this `role` is most like `term`."""
        spanning = [root for root, lines in self._roots if line in lines]
        later = [root for root, lines in self._roots if line < lines.start]
        nodes, wanted = list(walk(spanning or later[:1])), self._shape(term)
        scores = {node: _likeness(wanted, shape) for node, shape in _with_role(role, nodes)}
        best = [node for node in scores if scores[node] == max(scores.values()) > 0]
        best.sort(key=lambda node: self._span(node)[0])
        try:
            codes = [CGenerator(reduce_parentheses=True).visit(node) for node in best]
        except (AttributeError, TypeError):  # It has no way to print an extension.
            return None
        pairs = zip(codes, best, strict=True)
        quoted = [self._unit.quoted(" ".join(x.split()), *self._span(node)) for x, node in pairs]
        listed = " or ".join(dict.fromkeys(f"`{text}`" for text, _ in quoted))
        return Operation(listed, quoted[0][1]) if quoted else None

    @cached_property
    def _roots(self) -> list[tuple[c_ast.Node, range]]:
        """Each expression that is no part of another, with its lines."""
        found = [node for node in self._nodes if isinstance(node, _EXPRESSIONS)]
        inner = {child for node in found for child in walk(list(node))}
        spans = sorted(((self._span(x), x) for x in found if x not in inner), key=lambda x: x[0])
        return [(node, range(first.line, last.line + 1)) for (first, last), node in spans]

    def _span(self, node: c_ast.Node) -> tuple[Position, Position]:
        """The places of an expression's first and last operands."""
        leaves = [x for x in walk([node]) if offset_of(x) and not list(x)] or [node]
        ends = (end(leaves, key=lambda x: offset_of(x) or 0) for end in (min, max))
        first, last = (self._unit.position(leaf) or Position(1, 1) for leaf in ends)
        return first, last

    def _shape(self, term: syntax.Expr) -> _Shape:
        match term:
            case syntax.Name(name):  # Frama-C numbers a local that has another's name.
                names = (x for x in (name, name.rpartition("_")[0]) if x in self._words)
                return next(names, _TEMPORARY)
            case syntax.Cast(_, operand):
                return self._shape(operand)
            case syntax.Unary("*", syntax.Unary("&", operand)):
                return self._shape(operand)
            case syntax.Unary(op, operand):
                return op, self._shape(operand)
            case syntax.Binary(op, left, right):
                return op, self._shape(left), self._shape(right)
            case syntax.Index(base, index):
                return "*", ("+", self._shape(base), self._shape(index))
            case syntax.Member(base, field, arrow):
                return ".", ("*", self._shape(base)) if arrow else self._shape(base), field
        return _NUMBER


def _with_role(role: Role, nodes: list[Any]) -> Iterator[tuple[c_ast.Node, _Shape]]:
    """Each operation that has a part in this role, with the shape of that part."""
    stored = {node.lvalue for node in nodes if getattr(node, "op", "") == "="}
    written = {x.lvalue for x in nodes if isinstance(x, c_ast.Assignment)}
    written |= {x.expr for x in nodes if getattr(x, "op", "") in _STEPS}
    for node in (node for node in nodes if isinstance(node, _EXPRESSIONS)):
        match role, _operation(node):
            case "read", ("*", _) | (".", _, _) as shape if node not in stored:
                yield node, shape
            case "write", ("*", _) | (".", _, _) as shape if node in written:
                yield node, shape
            case "index", _ if isinstance(node, c_ast.ArrayRef):
                yield node, _c_shape(node.subscript)
            case "callee", _ if isinstance(node, c_ast.FuncCall):
                yield node, _c_shape(node.name)
            case (
                ("result", ("+" | "-" | "*" | "/" | "%" | "<<", _, _) as shape)
                | ("negated", ("-", shape))
                | ("divisor", ("/" | "%", _, shape))
                | ("count", ("<<" | ">>", _, shape))
                | ("shifted", ("<<" | ">>", shape, _))
                | ("value", shape)
            ) if not isinstance(node, c_ast.Cast):
                yield node, shape


def _operation(node: Any) -> _Shape:
    """The shape of what an expression computes, which for `x += e` or `x++` is a sum."""
    if isinstance(node, c_ast.Assignment) and node.op != "=":
        return node.op[:-1], _c_shape(node.lvalue), _c_shape(node.rvalue)
    if isinstance(node, c_ast.UnaryOp) and node.op in _STEPS:
        return _STEPS[node.op], _c_shape(node.expr), _NUMBER
    return _TEMPORARY if isinstance(node, c_ast.Assignment) else _c_shape(node)


def _c_shape(node: Any) -> _Shape:
    """The shape of an expression's value, once its side effects are taken out."""
    match node:
        case c_ast.ID():
            return str(node.name)
        case c_ast.Constant() | c_ast.UnaryOp(op="sizeof"):
            return _NUMBER
        case c_ast.Cast() | c_ast.UnaryOp(op="++" | "--"):
            return _c_shape(node.expr)
        case c_ast.Assignment():
            return _c_shape(node.lvalue)
        case c_ast.UnaryOp() if node.op not in _STEPS:
            return node.op, _c_shape(node.expr)
        case c_ast.BinaryOp() if node.op not in ("&&", "||"):
            return node.op, _c_shape(node.left), _c_shape(node.right)
        case c_ast.ArrayRef():
            return "*", ("+", _c_shape(node.name), _c_shape(node.subscript))
        case c_ast.StructRef():
            base = _c_shape(node.name)
            return ".", ("*", base) if node.type == "->" else base, node.field.name
    return _TEMPORARY


def _likeness(wanted: _Shape, shape: _Shape) -> float:
    """How many nodes two shapes share from their roots down. A temporary may hold anything."""
    if isinstance(wanted, tuple) and isinstance(shape, tuple) and len(wanted) == len(shape):
        return sum(map(_likeness, wanted, shape)) if wanted[0] == shape[0] else 0
    return 1 if wanted == shape else 0.5 * (_TEMPORARY in (wanted, shape))
