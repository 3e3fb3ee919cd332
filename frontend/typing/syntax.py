"""Facts about a syntax tree that need no types."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import LVALUE_CHOICES, Asm, walk

STEPS = ("++", "--", "p++", "p--")


def is_string(node: c_ast.Node) -> bool:
    return isinstance(node, c_ast.Constant) and node.type == "string"


def name_of(node: Any) -> str:
    """The name of an identifier, or the empty string for any other node."""
    return node.name if isinstance(node, c_ast.ID) else ""


def arguments_of(call: Any) -> list[Any]:
    return call.args.exprs if call.args else []


def written_by(node: Any) -> tuple[Any, ...]:
    """The lvalues that the node itself may write."""
    if isinstance(node, c_ast.Assignment):
        return _choices(node.lvalue)
    if isinstance(node, c_ast.UnaryOp) and node.op in STEPS:
        return _choices(node.expr)
    return (
        tuple(x for each in node.outputs for x in _choices(each)) if isinstance(node, Asm) else ()
    )


def addressed(nodes: Iterable[Any]) -> list[Any]:
    """The lvalues to which an `&` among the nodes may apply."""
    operands = (x.expr for x in nodes if isinstance(x, c_ast.UnaryOp) and x.op == "&")
    return [choice for operand in operands for choice in _choices(operand)]


def _choices(lvalue: Any) -> tuple[Any, ...]:
    """An lvalue, and the names in it if it is one that picks among others."""
    word = name_of(lvalue.name) if isinstance(lvalue, c_ast.FuncCall) else getattr(lvalue, "op", "")
    picks = word in LVALUE_CHOICES or isinstance(lvalue, c_ast.GenericSelection)
    return lvalue, *(x for x in (walk([lvalue]) if picks else ()) if isinstance(x, c_ast.ID))


def initialiser_leaves(node: Any) -> list[c_ast.Node]:
    """The expressions of an initialiser, in the order of the text."""
    if isinstance(node, c_ast.NamedInitializer):
        return initialiser_leaves(node.expr)
    if isinstance(node, c_ast.InitList):
        return [leaf for item in node.exprs for leaf in initialiser_leaves(item)]
    return [node]


def parameter_declarations(definition: Any) -> list[Any]:
    """A `Decl` or `Typename` for each parameter of a definition, in the old style too."""
    old_style = {each.name: each for each in definition.param_decls or ()}
    return [
        old_style.get(each.name, _implicit_int(each)) if isinstance(each, c_ast.ID) else each
        for each in getattr(definition.decl.type, "args", None) or ()
        if not isinstance(each, c_ast.EllipsisParam)
    ]


def _implicit_int(name: Any) -> c_ast.Decl:
    declarator = c_ast.TypeDecl(name.name, [], None, c_ast.IdentifierType(["int"]))
    return c_ast.Decl(name.name, [], [], [], [], declarator, None, None, name.coord)
