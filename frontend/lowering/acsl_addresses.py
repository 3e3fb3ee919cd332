"""The variables whose address only an annotation takes.

WP forgets such a local at a call. It keeps a global in its heap if the address escapes, which it
does not from `\\valid` and its like.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import pairwise
from typing import Any

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.survey import Survey, identifiers
from cloop.frontend.reading.nodes import Annotation
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.reading.vocabulary import is_name
from cloop.invariants.records import record

# Built-in predicates that do not make their operand's address escape.
_NO_ESCAPE = (
    *(r"\valid", r"\valid_read", r"\valid_function", r"\valid_index", r"\valid_range"),
    *(r"\separated", r"\initialized", r"\dangling", r"\block_length", r"\object_pointer"),
    *(r"\aligned", r"\fresh", r"\freeable", r"\allocable"),
)


@record
class _Use:
    """An lvalue whose address is used: under `&`, or if it `may_decay`, by being an array."""

    name: str
    path: tuple[str | None, ...] = ()
    may_decay: bool = False
    escapes: bool = True


def operands(expr: acsl.Expr) -> list[acsl.Expr]:
    values = (getattr(expr, field.name) for field in fields(expr))
    parts = (part for value in values for part in (value if isinstance(value, tuple) else (value,)))
    return [part for part in parts if isinstance(part, acsl.Expr)]


def subexpressions(roots: Iterable[acsl.Expr]) -> Iterator[acsl.Expr]:
    pending = list(roots)
    while pending:
        expr = pending.pop()
        yield expr
        pending += operands(expr)


def survey_of(function: Any, unit: Unit, inlined: Iterable[c_ast.Node] = ()) -> Survey:
    """Survey a function, with the addresses that are taken in its annotations, in its callees'
    contracts, and in the logic definitions that those use."""
    survey, nodes = Survey(function, *inlined), list(walk([function]))
    local = {node.name for node in nodes if isinstance(node, c_ast.Decl)}
    # Each item comes with what its formals are called in this function, if anything.
    pending: list[tuple[acsl.Item, Mapping[str, str | None]]] = [
        (item, {}) for node in nodes if isinstance(node, Annotation) for item in node.items
    ]
    for name in dict.fromkeys([function.decl.name, *identifiers([function])]):
        ours = parameter_names(function) if name == function.decl.name else []
        for declaration in unit.declarations(name):
            theirs = parameter_names(declaration.node)
            formals = dict.fromkeys(theirs) | dict(zip(theirs, ours, strict=False))
            pending += ((item, formals) for item in declaration.contract)
    seen: set[str] = set()
    while pending:
        item, renamed = pending.pop()
        for use in _uses(item):
            variable = renamed.get(use.name, use.name)
            if variable and (use.escapes or variable in local):
                survey.add_address(variable, use.path, use.may_decay)
        for expr in subexpressions(_terms(item)):
            if isinstance(expr, acsl.Call | acsl.Name) and expr.name not in seen:
                seen.add(expr.name)
                for definition in unit.logic(expr.name):
                    bound = dict.fromkeys(parameter.name for parameter in definition.parameters)
                    pending += ((each, bound) for each in (definition, *definition.cases))
    return survey


def _terms(item: acsl.Item) -> tuple[acsl.Expr, ...]:
    if isinstance(item, acsl.Definition):
        return (item.body,) if item.body else item.reads or ()
    return item.terms if isinstance(item, acsl.Clause) else ()


def _uses(item: acsl.Item) -> Iterator[_Use]:
    if isinstance(item, acsl.Unreadable):
        words = (token.text for token in tokenize(item.text) if token.text != "(")
        yield from (_Use(x) for before, x in pairwise(words) if before == "&" and is_name(x))
    pending = [(term, True) for term in _terms(item)]
    while pending:
        expr, escapes = pending.pop()
        is_built_in = isinstance(expr, acsl.Call) and expr.name.startswith("\\")
        operator = expr.op if isinstance(expr, acsl.Unary | acsl.Binary) else None
        is_unary = isinstance(expr, acsl.Unary)
        if isinstance(expr, acsl.Call):
            escapes = expr.name not in _NO_ESCAPE
        elif is_unary and operator == "*":
            escapes = False
        is_address = is_unary and operator == "&"
        may_decay = is_built_in or isinstance(expr, acsl.Cast | acsl.Comparison)
        for operand in operands(expr):
            if is_address or may_decay or operator in ("+", "-", "*"):
                yield from _lvalue(operand, not is_address, escapes)
            pending.append((operand, escapes))


def _lvalue(expr: acsl.Expr, may_decay: bool, escapes: bool) -> Iterator[_Use]:
    path: list[str | None] = []
    while isinstance(expr, acsl.Index) or (isinstance(expr, acsl.Member) and not expr.arrow):
        path.append(expr.field if isinstance(expr, acsl.Member) else None)
        expr = expr.base
    if isinstance(expr, acsl.Name):
        yield _Use(expr.name, tuple(reversed(path)), may_decay, escapes)
