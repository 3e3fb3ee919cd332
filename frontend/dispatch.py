"""Guesses the functions that a call through a pointer reaches, and finds where `calls` can stand.

No guess is trusted: lowering makes it a goal that the pointer is one of the targets.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.context import Context, Dispatch, FileContext
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.startup import function_pointers
from cloop.frontend.lowering.survey import PURE, Survey
from cloop.frontend.reading.nodes import Annotation, walk
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.syntax import arguments_of, name_of
from cloop.frontend.typing.types import Field
from cloop.invariants import limits
from cloop.invariants.ir.model import ClauseKey

NULL = "\\null"
_DECLARATIONS = (c_ast.Decl, c_ast.Typedef, c_ast.Enumerator)


class _Unknown(Exception):
    """A pointer may lead to a function that is not in view."""


class Dispatcher:
    """Follows function pointers back to the names and constant tables that they come from."""

    def __init__(self, context: FileContext, is_helper: Callable[[str], bool]) -> None:
        self._context, self._unit, self._is_helper = context, context.file.unit, is_helper

    def dispatches(self, function: str) -> Iterator[Dispatch]:
        """A `calls` for each statement of a function whose indirect calls have the same targets."""
        definition = self._unit.function(function)
        nodes = list(walk([definition.node.body])) if definition else []
        items = (item for node in nodes if isinstance(node, Annotation) for item in node.items)
        if any(item.kind not in ("assert", "check") and "loop" not in item.kind for item in items):
            return  # It may be the user's own `calls`, or a statement's contract.
        declared = self._variables(function) if nodes else set()
        indirect = [
            node
            for node in nodes
            if isinstance(node, c_ast.FuncCall) and self._is_pointer(node.name, declared)
        ]
        parents = {child: node for node in nodes for child in node} if indirect else {}
        sites = dict.fromkeys(filter(None, (_site_of(call, parents) for call in indirect)))
        for site in sites:
            calls = [node for node in walk([site]) if node in indirect]
            if not any(outer in sites for outer in _ancestors(site, parents)):
                with suppress(_Unknown):
                    yield self._dispatch(function, site, calls)

    def requirements(self, helper: str) -> Iterator[str]:
        """For each parameter whose every argument is known, the claim that it is one of those."""
        definition = self._unit.function(helper)
        for name in parameter_names(definition.node) if definition else ():
            with suppress(_Unknown):
                targets = dict.fromkeys(self._targets(helper, c_ast.ID(name), "", set()))
                if targets.keys() - {NULL}:
                    yield " || ".join(f"{name} == {target}" for target in targets)

    def _dispatch(self, function: str, site: c_ast.Node, calls: list[Any]) -> Dispatch:
        found = (dict.fromkeys(self._targets(function, x.name, "", set())) for x in calls)
        first, *others = (tuple(x for x in each if x != NULL) for each in found)
        position = self._unit.statement_start(site)
        if not (position and first) or any(set(each) != set(first) for each in others):
            raise _Unknown
        if limits.CALL_TARGETS.exceeded_by(len(first)) or not all(
            name in self._unit.defined
            and name not in self._variables(function)
            and self._unit.declared_before(name, position)
            and self._context.words.can_name(name, position)
            and not self._context.words.is_reserved(name)
            for name in first
        ):
            raise _Unknown
        key = ClauseKey(function, "calls", f"{position.line}:{position.column}")
        return Dispatch(key, position, tuple(calls), first)

    def _is_pointer(self, callee: c_ast.Node, declared: set[str]) -> bool:
        name = name_of(callee)
        return not name or name in declared or isinstance(self._context.file.find(name), Object)

    def _nodes(self, function: str) -> list[Any]:
        definition = self._unit.function(function)
        return list(walk([definition.node])) if definition else []

    def _variables(self, function: str) -> set[str]:
        return {x.name for x in self._nodes(function) if isinstance(x, _DECLARATIONS)} - {function}

    def _targets(self, function: str, node: Any, field: str, seen: set[object]) -> Iterator[str]:
        """The functions that an expression leads to, or that the `field` of its struct does."""
        sources: list[tuple[str, Any]] = []
        match node:
            case c_ast.ID(name=name) if name in self._variables(function):
                if (function, name) not in seen:
                    seen.add((function, name))
                    sources += self._values(function, name)
            case c_ast.ID(name=name):
                yield from self._global(name, field)
            case c_ast.StructRef():
                sources, field = [(function, node.name)], field or node.field.name
            case c_ast.ArrayRef():
                sources = [(function, node.name)]
            case c_ast.UnaryOp(op="*" | "&") | c_ast.Cast():
                sources = [(function, node.expr)]
            case c_ast.BinaryOp(op="+"):
                sources = [(function, node.left)]
            case c_ast.TernaryOp():
                sources = [(function, node.iftrue), (function, node.iffalse)]
            case c_ast.Constant(value="0"):
                yield NULL
            case _:
                raise _Unknown
        for where, source in sources:
            yield from self._targets(where, source, field, seen)

    def _values(self, function: str, name: str) -> Iterator[tuple[str, Any]]:
        """Each expression that a variable is given, with the function that holds it."""
        definition, *nodes = self._nodes(function)
        for node in nodes:
            if isinstance(node, c_ast.Decl) and node.name == name and node.init:
                yield function, node.init
            elif isinstance(node, c_ast.Assignment) and name_of(node.lvalue) == name:
                yield from [(function, node.rvalue)] if node.op == "=" else ()
        if name in (parameters := parameter_names(definition)):
            if not self._is_helper(function):
                raise _Unknown
            for caller in dict.fromkeys(self._unit.mentions(function)):
                for call in self._nodes(caller):
                    if isinstance(call, c_ast.FuncCall) and name_of(call.name) == function:
                        passed = dict(zip(parameters, arguments_of(call), strict=False))
                        yield caller, passed.get(name)

    def _global(self, name: str, field: str) -> Iterator[str]:
        symbol = self._context.file.find(name)
        if isinstance(symbol, Routine):
            yield name
            return
        context = Context(self._context, Survey(), self._context.file)
        entries = list(function_pointers(context, symbol)) if isinstance(symbol, Object) else []
        if not entries:
            raise _Unknown
        for path, target in entries:
            if not field or field in [step.name for step in path if isinstance(step, Field)][-1:]:
                yield target.name if target else NULL


def _ancestors(node: c_ast.Node, parents: dict[Any, Any]) -> Iterator[Any]:
    while node := parents.get(node):
        yield node


def _site_of(call: c_ast.Node, parents: dict[Any, Any]) -> c_ast.Node | None:
    """The innermost statement around a call that can be annotated. A function's body cannot."""
    for node in (call, *_ancestors(call, parents)):
        parent = parents.get(node)
        branches = (getattr(parent, name, None) for name in ("iftrue", "iffalse", "stmt"))
        is_statement = (
            isinstance(parent, c_ast.Compound)
            or node in (getattr(parent, "stmts", None) or ())
            or (node in branches and not isinstance(parent, c_ast.TernaryOp))
        )
        if is_statement and _stays_whole(node) and not isinstance(parent, c_ast.Switch):
            return node
    return None


def _stays_whole(statement: Any) -> bool:
    """Whether Frama-C makes one instruction or one block of a statement, as `calls` needs."""
    call = statement.expr if isinstance(statement, c_ast.Cast) else statement
    if not isinstance(call, c_ast.FuncCall):
        return isinstance(statement, c_ast.Compound | c_ast.Return)
    parts = list(walk(list(call)))
    branches = (
        isinstance(x, c_ast.TernaryOp) or getattr(x, "op", "") in ("&&", "||") for x in parts
    )
    return not any(branches) and all(Survey().effects(operand) is PURE for operand in call)
