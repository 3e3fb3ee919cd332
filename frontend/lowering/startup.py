"""What is known of the globals when a function starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.reading.lexing import WORD
from cloop.frontend.reading.vocabulary import SPELLINGS, closing_index
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.types import Int
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume
from cloop.invariants.ir.reasons import Reason

# Code that runs before `main`, and sections, which may hold such code or stay uninitialised.
_STARTUP_ATTRIBUTES = frozenset(("constructor", "ifunc", "section"))
_STARTUP_SYMBOLS = frozenset(("_init", "_start", "__libc_start_main", "__wrap_main"))
_STARTUP_SECTIONS = frozenset(("init_array", "preinit_array", "ctors"))


def initial_values(context: Context, is_entry: bool) -> Iterator[Assume]:
    """Assume the initial values that WP knows: of constants, and in `main` of other globals too."""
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
    tokens = context.unit.own_tokens
    is_called = tokens.count("main") > len(context.unit.declarations("main"))
    return not is_called and _STARTUP_SYMBOLS.isdisjoint(tokens) and not _has_startup_hook(tokens)


def _has_startup_hook(tokens: Sequence[str]) -> bool:
    """Whether an attribute or assembler text may run code before `main`, or call it."""
    for index, token in enumerate(tokens):
        word = SPELLINGS.get(token, token)
        if word in ("__attribute__", "__asm__", "asm") or token == "[" == tokens[index - 1]:
            opening = index
            while opening < len(tokens) and tokens[opening] not in ("(", "["):
                opening += 1
            for operand in tokens[opening : closing_index(tokens, opening)]:
                # A string here holds the assembler's or the linker's names.
                names = WORD.findall(operand.replace("\\n", " ").replace("\\t", " "))
                hooks = {"main"} | _STARTUP_SYMBOLS | _STARTUP_SECTIONS
                if operand.strip("_") in _STARTUP_ATTRIBUTES or not hooks.isdisjoint(names):
                    return True
    return False


def _is_exported(declared: Object, context: Context) -> bool:
    """Whether a global is declared for other files, whose constructors may then write it."""
    nodes: list[Any] = [each.node for each in context.unit.declarations(declared.name)]
    is_announced = any(node is None or "extern" in node.storage for node in nodes)
    return declared.duration == "external" and is_announced
