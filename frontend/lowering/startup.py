"""What is known of the globals when a function starts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.types import Int
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume
from cloop.invariants.ir.reasons import Reason

# Code that runs before `main`, and sections, which may hold such code or stay uninitialised.
_BEFORE_MAIN = (
    r"(?:__attribute|\[\[)[^;{}]{0,400}?\b(?:__)?(?:constructor|ifunc|section)(?:__)?\b"
    r"|init_array|\.ctors|\b(?:_init|_start|__libc_start_main|__wrap_main)\b"
)


def initial_values(context: Context, is_entry: bool) -> Iterator[Assume]:
    """WP knows the values of constants, and at the program's entry those of other globals too."""
    is_first = is_entry and _runs_first(context)
    for declared, slot in context.storage.objects.items():
        ctype = declared.ctype
        if not (declared.is_global and isinstance(ctype, Int) and slot.contents):
            continue
        is_untouched = ctype.const or (is_first and not _is_exported(declared, context))
        initialiser = declared.initialiser or c_ast.Constant("int", "0")
        if not (declared.is_defined and is_untouched) or isinstance(initialiser, c_ast.InitList):
            continue
        term = Expressions(context.at_file_scope()).converted(initialiser, ctype).term
        if term is not None and term.op == "const":
            if not ctype.const:
                text = "`main` starts with the globals as they are initialised"
                context.draft.entry_assumptions[Reason(Code.PROGRAM_START, text)] = None
            yield Assume(t.eq(t.var(slot.variable), term))


def _runs_first(context: Context) -> bool:
    """Whether nothing in the file runs before `main`, nor can call it again."""
    uses = re.findall(r"\bmain\b(?![\w./])", context.unit.own_code)
    is_called = len(uses) > len(context.unit.declarations("main"))
    return not is_called and not context.words.code_matches(_BEFORE_MAIN)


def _is_exported(declared: Object, context: Context) -> bool:
    """Whether it is declared for other files, whose constructors may then write it."""
    nodes: list[Any] = [each.node for each in context.unit.declarations(declared.name)]
    is_announced = any(node is None or "extern" in node.storage for node in nodes)
    return declared.duration == "external" and is_announced
