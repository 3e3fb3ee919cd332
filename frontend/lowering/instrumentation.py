"""The loops whose contracts CBMC's `goto-instrument` would lose, or crash on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pycparser import c_ast

from cloop.frontend.linkage import declarator, definition_of
from cloop.frontend.reading.nodes import walk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.syntax import arguments_of, is_string, name_of

ENTRIES = ("harness", "main")
_NOT_INSTRUMENTED = ("nondet_", "__VERIFIER_", "__CPROVER_", "__builtin_")


def obstacle(unit: Unit, function: str, loop: c_ast.Node) -> str:
    """Why a loop of a function can have no contract, or the empty string."""
    definition = definition_of(unit, function)
    outer = (x for x in walk([definition.node] if definition else []) if _shares_head(x))
    if any(loop is _first_in(each.stmt) or each in walk([loop]) for each in outer):
        return "CBMC takes a `do` and a loop at its very start for one: put a `;` between them"
    # The entry and a function whose contract is enforced are instrumented before their callees.
    is_first = function in ENTRIES or _has_contract(unit, function)
    if not is_first and (callee := next(_variadic_callees(unit, function), "")):
        return (
            f"CBMC crashes on a loop contract in a function that reaches the variadic `{callee}`:"
            f" give the function a contract, or cloop and `goto-cc` `-D{callee}=nondet_{callee}`"
        )
    return ""


def _shares_head(node: Any) -> bool:
    """Whether the node is a `do` that jumps back to the same place as a loop inside it."""
    loops = c_ast.DoWhile, c_ast.While
    return isinstance(node, c_ast.DoWhile) and isinstance(_first_in(node.stmt), loops)


def _first_in(statement: Any) -> Any:
    while True:
        if isinstance(statement, c_ast.Label):
            statement = statement.stmt
        elif isinstance(statement, c_ast.Compound) and statement.block_items:
            statement = statement.block_items[0]
        else:
            return statement


def _has_contract(unit: Unit, function: str) -> bool:
    return any(each.contract for each in unit.declarations(function))


def _variadic_callees(unit: Unit, function: str) -> Iterator[str]:
    """The callees, at any depth, whose first variadic argument may be no pointer.

    `--dfcc` gives each function one more parameter, a pointer, which that argument then meets.
    """
    reached = [function]
    for caller in reached:
        definition = definition_of(unit, caller)
        nodes = list(walk([definition.node])) if definition else []
        for call in (node for node in nodes if isinstance(node, c_ast.FuncCall)):
            name = name_of(call.name)
            if name not in reached and not _has_contract(unit, name):
                reached.append(name)
            for each in unit.declarations(name)[-1:]:
                listed = list(getattr(declarator(each).type, "args", None) or ())
                if listed and isinstance(listed[-1], c_ast.EllipsisParam):
                    extra = arguments_of(call)[len(listed) - 1 :]
                    is_harmless = not extra or _is_pointer(extra[0], nodes)
                    if not (is_harmless or name.startswith(_NOT_INSTRUMENTED)):
                        yield name


def _is_pointer(argument: Any, function: list[Any]) -> bool:
    """Whether an argument is a string, an address, or a local that is declared as a pointer."""
    name = name_of(argument)
    kinds = [x.type for x in function if name and isinstance(x, c_ast.Decl) and x.name == name]
    if kinds:
        return all(isinstance(kind, c_ast.PtrDecl | c_ast.ArrayDecl) for kind in kinds)
    return is_string(argument) or (isinstance(argument, c_ast.UnaryOp) and argument.op == "&")
