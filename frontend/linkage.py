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


def meaning_of(unit: Unit, definition: Declaration) -> str:
    """A digest of a function's definition and of all the earlier declarations that it uses.

    Macros can give a header's function another meaning in each file that includes it.
    """
    digest, trees = hashlib.sha256(), [definition.node]
    end = offset_of(definition.node) or 0
    for tree in trees:
        for node in walk([tree]):
            values = (getattr(node, name) for name in node.attr_names)
            plain = [x for x in values if isinstance(x, str | list) and all(map(_is_text, x))]
            digest.update(repr((type(node).__name__, plain, len(list(node)))).encode())
            trees += (x for x in _used(unit, node) if (offset_of(x) or 0) < end and x not in trees)
    return digest.hexdigest()


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _used(unit: Unit, node: Any) -> Iterator[c_ast.Node]:
    """The declarations at file scope of the name or the tag that a node spells."""
    if isinstance(node, c_ast.ID | c_ast.IdentifierType):
        name = node.name if isinstance(node, c_ast.ID) else node.names[0]
        yield from filter(None, (each.node for each in unit.declarations(name)))
    elif isinstance(node, c_ast.Struct | c_ast.Union | c_ast.Enum) and node.name:
        yield from filter(None, [unit.tag(node.name)])
