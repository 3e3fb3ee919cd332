"""Finds the locals of a block that a `switch` enters at `default`: WP fails on those.

Frama-C's own temporaries count: it declares them in the block of the statement that needs them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import within
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import unqualified

_LABELS = (c_ast.Case, c_ast.Default)
_JUMPS = (c_ast.Break, c_ast.Continue, c_ast.Return)


def local_around_default(body: c_ast.Node, scope: Scope) -> str | None:
    """A description of a local in a block that holds the `default` label, if there is one."""
    for block in within(body, (c_ast.Switch,)):
        if not isinstance(block, c_ast.Compound):
            continue
        if not any(isinstance(x, c_ast.Default) for x in within(block, (c_ast.Switch,))):
            continue
        items = [item for statement in block for item in _unlabelled(statement)]
        for item in items:
            is_local = isinstance(item, c_ast.Decl) and not {"static", "extern"} & {*item.storage}
            if is_local and item.name:
                return f"`{item.name}`"
        if any(_has_temporary(item, scope) for item in _run_from_default(items)):
            return "a temporary of `default`"
    return None


def _unlabelled(statement: Any) -> Iterator[Any]:
    """The statement and, if it is a label, the statements that it labels."""
    yield statement
    if isinstance(statement, c_ast.Label):
        yield from _unlabelled(statement.stmt)
    for inner in statement.stmts or () if isinstance(statement, _LABELS) else ():
        yield from _unlabelled(inner)


def _run_from_default(items: list[Any]) -> Iterator[Any]:
    def is_earlier(item: Any) -> bool:
        inside = (item,) if isinstance(item, _LABELS) else within(item, (c_ast.Switch,))
        return not any(isinstance(node, c_ast.Default) for node in inside)

    has_jumped = False
    for item in dropwhile(is_earlier, items):
        if not isinstance(item, _LABELS):
            yield item
            has_jumped |= any(isinstance(node, c_ast.Goto) for node in within(item, ()))
        last = (
            item.block_items[-1] if isinstance(item, c_ast.Compound) and item.block_items else item
        )
        if isinstance(last, _JUMPS) and not has_jumped:
            return


def _has_temporary(statement: Any, scope: Scope) -> bool:
    """Whether Frama-C may need a temporary for the statement, outside its inner blocks."""
    match statement:
        case c_ast.If():
            return _is_split_as_test(statement.cond)
        case c_ast.Switch():
            return _is_split(statement.cond)
        case c_ast.Return():
            return _is_split(statement.expr)
        case c_ast.ExprList():
            return any(_has_temporary(part, scope) for part in statement)
        case c_ast.Cast():
            return _has_temporary(statement.expr, scope)
        case c_ast.Assignment(op="=", lvalue=c_ast.ID(), rvalue=c_ast.FuncCall(name=c_ast.ID())):
            target, callee = map(scope.find, (statement.lvalue.name, statement.rvalue.name.name))
            if isinstance(target, Object) and isinstance(callee, Routine):
                is_direct = target.ctype == unqualified(callee.ctype.result)
                return not is_direct or _is_split(statement.rvalue.args)
            return True
        case c_ast.Assignment() | c_ast.FuncCall() | c_ast.UnaryOp():
            return any(map(_is_split, statement))
    return isinstance(statement, c_ast.BinaryOp | c_ast.TernaryOp)


def _is_split_as_test(test: Any) -> bool:
    match test:
        case c_ast.BinaryOp(op="&&" | "||") | c_ast.UnaryOp(op="!"):
            return any(map(_is_split_as_test, test))
    return _is_split(test)


def _is_split(value: Any) -> bool:
    """Whether Frama-C may split the expression into statements of their own."""
    match value:
        case None | c_ast.UnaryOp(op="sizeof"):
            return False
        case c_ast.FuncCall() | c_ast.TernaryOp() | c_ast.CompoundLiteral() | c_ast.Compound():
            return True
        case c_ast.UnaryOp(op="p++" | "p--") | c_ast.BinaryOp(op="&&" | "||"):
            return True
        case c_ast.Assignment(lvalue=target) | c_ast.UnaryOp(op="++" | "--", expr=target):
            if not isinstance(target, c_ast.ID):
                return True
    return any(map(_is_split, value))
