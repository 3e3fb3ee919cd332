"""Heuristics on a function's tree for what its author meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import Asm, walk
from cloop.frontend.running.arithmetic import ORDERINGS, RELATIONS
from cloop.frontend.typing.syntax import name_of, written_by


def is_claim(discarded: Any) -> bool:
    """Whether an unused value is what is left of an assertion: a comparison with no effect."""
    has_effect = any(written_by(x) or isinstance(x, c_ast.FuncCall) for x in walk([discarded]))
    return getattr(discarded, "op", "") in (*RELATIONS, "&&", "||") and not has_effect


def runs_once(loop: Any) -> bool:
    """Whether a loop is a `do ... while (0)`."""
    return isinstance(loop, c_ast.DoWhile) and getattr(loop.cond, "value", "") == "0"


def leaves(statement: Any) -> bool:
    """Whether the statement ends with a jump that may leave a loop."""
    return isinstance(_last_of(statement), c_ast.Break | c_ast.Return | c_ast.Goto)


def ends_in_call(statement: Any) -> bool:
    return isinstance(_last_of(statement), c_ast.FuncCall)


def _last_of(statement: Any) -> Any:
    while isinstance(statement, c_ast.Compound) and statement.block_items:
        statement = statement.block_items[-1]
    return statement


def followed_calls(body: c_ast.Node) -> Iterator[str]:
    """The functions that the body calls in a statement after which it goes on working."""
    for block in walk([body]):
        if isinstance(block, c_ast.Compound | c_ast.Case | c_ast.Default):
            for first, second in pairwise(block):
                if isinstance(first, c_ast.FuncCall) and _goes_on(second):
                    yield name_of(first.name)


def _goes_on(statement: Any) -> bool:
    if isinstance(statement, c_ast.FuncCall):
        return not name_of(statement.name).lstrip("_").startswith(("exit", "abort"))
    return isinstance(
        statement, c_ast.Assignment | c_ast.If | c_ast.For | c_ast.While | c_ast.Switch
    )


def root(lvalue: Any) -> str:
    """The variable that an lvalue starts from."""
    while isinstance(lvalue, c_ast.ArrayRef | c_ast.StructRef):
        lvalue = lvalue.name
    return name_of(lvalue)


def is_meant_to_end(loop: Any, has_exit: bool, is_followed: bool, locals_: list[str]) -> bool:
    """Whether a loop should end, unlike one that serves, halts or waits.

    One with no exit is a mistake only if it computes values that nothing can observe, or if it
    `is_followed` by more code.
    """
    if isinstance(loop, c_ast.Label):
        return has_exit
    nodes = list(
        walk([part for part in (loop.cond, loop.stmt, getattr(loop, "next", None)) if part])
    )
    targets = [target for node in nodes for target in written_by(node)]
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
    """Whether a statement does work, unlike a label or a habitual `return 0;` after a loop."""
    if isinstance(statement, c_ast.Return):
        return any(isinstance(node, c_ast.ID) for node in walk([statement]))
    return isinstance(statement, c_ast.Assignment | c_ast.FuncCall | c_ast.If | c_ast.For)


def tests_first(loop: Any) -> bool:
    """Whether the loop may end before its body has run."""
    is_while = isinstance(loop, c_ast.While | c_ast.For)
    return is_while and not isinstance(loop.cond, c_ast.Constant | None)


def counts(guard: Any) -> bool:
    """Whether a guard compares, unlike the flag of `while (running) serve();`."""
    nodes = walk([guard]) if guard else ()
    return any(isinstance(n, c_ast.BinaryOp) and n.op in (*ORDERINGS, "!=") for n in nodes)
