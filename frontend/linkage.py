"""Which functions of the program a file defines and calls, and what their bodies mean."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.loops import offset_of
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.unit import Declaration, Unit
from cloop.invariants.ir.call_graph import Linkage


def linkage_of(unit: Unit, name: str, path: str) -> Linkage:
    """The function that a name stands for in the unit of the file at `path`."""
    declarations = unit.declarations(name)
    if not any("static" in declarator(each).storage for each in declarations):
        return Linkage(name)
    body = definition_of(unit, name)
    return Linkage(name, (body and unit.header_of(body)) or os.path.realpath(path))


def definition_of(unit: Unit, name: str) -> Declaration | None:
    return next((x for x in unit.declarations(name) if isinstance(x.node, c_ast.FuncDef)), None)


def declarator(declaration: Declaration) -> Any:
    """The `Decl` of a declaration or a definition. It is empty if there is none."""
    node = getattr(declaration.node, "decl", declaration.node)
    return node if isinstance(node, c_ast.Decl) else c_ast.Decl(*[()] * 8)


def called_by(unit: Unit, function: str) -> list[str]:
    """Each name that stands before a parenthesis in a function, whether declared or not."""
    pairs = pairwise(unit.tokens_of(function))
    return [*dict.fromkeys(name for name, after in pairs if after == "(" and name.isidentifier())][
        1:
    ]


def meaning_of(unit: Unit, name: str) -> str:
    """A digest of a function's definition, of all the earlier declarations that it uses, and of
    the target. Macros and flags can give a header's function another meaning in each file.
    """
    definition = definition_of(unit, name)
    assert definition is not None
    digest, trees = hashlib.sha256(repr(unit.target).encode()), [definition.node]
    end = offset_of(definition.node) or 0
    for tree in trees:
        nodes = list(walk([tree]))
        digest.update(repr(_content(unit, tree, nodes)).encode())
        for node in nodes:
            trees += (x for x in _used(unit, node) if (offset_of(x) or 0) < end and x not in trees)
    return digest.hexdigest()


def _content(unit: Unit, tree: Any, nodes: list[Any]) -> object:
    """What a declaration says. Of a function's annotations, only its contract counts."""
    if isinstance(tree, c_ast.FuncDef):
        clauses = (x for each in unit.declarations(tree.decl.name) for x in each.contract)
        return unit.tokens_of(tree.decl.name), [getattr(x, "terms", ()) for x in clauses]
    return [(type(node).__name__, len(list(node)), _texts(node)) for node in nodes]


def _texts(node: Any) -> list[object]:
    values = (getattr(node, name) for name in node.attr_names)
    return [x for x in values if isinstance(x, str | list) and all(isinstance(y, str) for y in x)]


def _used(unit: Unit, node: Any) -> Iterator[c_ast.Node]:
    """The declarations at file scope of the name or the tag that a node spells."""
    if isinstance(node, c_ast.ID | c_ast.IdentifierType):
        name = node.name if isinstance(node, c_ast.ID) else node.names[0]
        yield from filter(None, (each.node for each in unit.declarations(name)))
    elif isinstance(node, c_ast.Struct | c_ast.Union | c_ast.Enum) and node.name:
        yield from filter(None, [unit.tag(node.name)])
