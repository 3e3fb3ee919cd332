"""Facts about a syntax tree that need no types."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import Asm

STEPS = ("++", "--", "p++", "p--")


def is_string(node: c_ast.Node) -> bool:
    return isinstance(node, c_ast.Constant) and node.type == "string"


def name_of(node: Any) -> str:
    """The name of an identifier, or the empty string for any other node."""
    return node.name if isinstance(node, c_ast.ID) else ""


def arguments_of(call: Any) -> list[Any]:
    return call.args.exprs if call.args else []


def written_by(node: Any) -> tuple[Any, ...]:
    """The lvalues that the node itself writes."""
    if isinstance(node, c_ast.Assignment):
        return (node.lvalue,)
    if isinstance(node, c_ast.UnaryOp) and node.op in STEPS:
        return (node.expr,)
    return node.outputs if isinstance(node, Asm) else ()


def addressed(nodes: Iterable[Any]) -> list[Any]:
    """The operands of the `&` operators among the nodes."""
    return [node.expr for node in nodes if isinstance(node, c_ast.UnaryOp) and node.op == "&"]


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
