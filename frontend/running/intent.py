"""What the text of a function shows of its author's intent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import Asm, walk
from cloop.frontend.running.arithmetic import ORDERINGS

_STEPS = ("++", "--", "p++", "p--")


def leaves(statement: Any) -> bool:
    """Whether it ends with a jump that may leave a loop."""
    while isinstance(statement, c_ast.Compound) and statement.block_items:
        statement = statement.block_items[-1]
    return isinstance(statement, c_ast.Break | c_ast.Return | c_ast.Goto)


def ends_in_call(statement: Any) -> bool:
    while isinstance(statement, c_ast.Compound) and statement.block_items:
        statement = statement.block_items[-1]
    return isinstance(statement, c_ast.FuncCall)


def assigned(nodes: list[Any]) -> Iterator[Any]:
    for node in nodes:
        if isinstance(node, c_ast.Assignment):
            yield node.lvalue
        elif isinstance(node, c_ast.UnaryOp) and node.op in _STEPS:
            yield node.expr


def root(lvalue: Any) -> str | None:
    """The variable that an lvalue starts from."""
    while isinstance(lvalue, c_ast.ArrayRef | c_ast.StructRef):
        lvalue = lvalue.name
    return lvalue.name if isinstance(lvalue, c_ast.ID) else None


def is_meant_to_end(loop: Any, has_exit: bool, is_followed: bool, locals_: list[str]) -> bool:
    """False for a loop that serves, halts or waits.

    One with no exit is a mistake only if it works out values that nobody can ever see, or
    if it `is_followed` by more code.
    """
    if isinstance(loop, c_ast.Label):
        return has_exit
    nodes = list(
        walk([part for part in (loop.cond, loop.stmt, getattr(loop, "next", None)) if part])
    )
    targets = list(assigned(nodes))
    if not has_exit:
        own = [*locals_, *(node.name for node in nodes if isinstance(node, c_ast.Decl))]
        is_private = all(isinstance(each, c_ast.ID) and each.name in own for each in targets)
        calls = any(isinstance(node, c_ast.FuncCall | Asm) for node in nodes)
        return bool(targets) and (is_followed or (is_private and not calls))
    guard = list(walk([loop.cond])) if loop.cond else []
    polls = any(
        isinstance(node, c_ast.ArrayRef | c_ast.StructRef | c_ast.FuncCall)
        or (isinstance(node, c_ast.UnaryOp) and node.op == "*")
        or (isinstance(node, c_ast.ID) and node.name not in locals_)
        for node in guard
    )
    body = getattr(loop.stmt, "block_items", [loop.stmt]) or []
    is_idle = all(
        isinstance(x, c_ast.EmptyStatement | c_ast.Continue | c_ast.FuncCall) for x in body
    )
    return bool(targets) or not (polls and is_idle)


def is_work(statement: Any) -> bool:
    """False for what may follow a loop that never ends: a label, or the `return 0;` of habit."""
    if isinstance(statement, c_ast.Return):
        return any(isinstance(node, c_ast.ID) for node in walk([statement]))
    return isinstance(statement, c_ast.Assignment | c_ast.FuncCall | c_ast.If | c_ast.For)


def tests_first(loop: Any) -> bool:
    """Whether it may end before its body has run."""
    is_while = isinstance(loop, c_ast.While | c_ast.For)
    return is_while and not isinstance(loop.cond, c_ast.Constant | None)


def counts(guard: Any) -> bool:
    """Whether a guard compares, unlike the flag of `while (running) serve();`."""
    nodes = walk([guard]) if guard else ()
    return any(isinstance(n, c_ast.BinaryOp) and n.op in (*ORDERINGS, "!=") for n in nodes)
