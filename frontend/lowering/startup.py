"""What is known of the globals when a function starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.arithmetic import is_null
from cloop.frontend.lowering.calls import points_to
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.values import Place
from cloop.frontend.reading.lexing import WORD
from cloop.frontend.reading.vocabulary import SPELLINGS, closing_index
from cloop.frontend.typing.initialisers import Initialiser, UnmatchedInitialiser
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.syntax import addressed, name_of
from cloop.frontend.typing.types import Array, CType, Int, PartPath, Record, Signature, pointed_to
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Variable

# Code that runs before `main`, and sections, which may hold such code or stay uninitialised.
_STARTUP_ATTRIBUTES = frozenset(("constructor", "ifunc", "section"))
_STARTUP_SYMBOLS = frozenset(("_init", "_start", "__libc_start_main", "__wrap_main"))
_STARTUP_SECTIONS = frozenset(("init_array", "preinit_array", "ctors"))


def initial_values(context: Context, is_entry: bool) -> Iterator[Assume]:
    """Assume the initial values that WP knows: of constants, and in `main` of other globals too."""
    is_first = is_entry and _runs_first(context)
    for declared, slot in context.storage.objects.items():
        ctype = declared.ctype
        if context.storage.follows_functions:
            yield from _table_entries(context, declared)
        if not (declared.is_global and isinstance(ctype, Int) and slot.contents):
            continue
        is_untouched = ctype.const or (is_first and not _is_exported(declared, context))
        value = first_value(context, declared) if declared.is_defined and is_untouched else None
        if value is not None:
            if not ctype.const:
                text = "`main` starts with the globals as they are initialised"
                context.draft.entry_assumptions[Reason(Code.PROGRAM_START, text)] = None
            yield Assume(t.eq(t.var(slot.variable), t.const(value)))


def first_value(context: Context, declared: Object) -> int | None:
    """The value with which a static integer starts, if that is a constant."""
    return _constant(context, declared.initialiser or c_ast.Constant("int", "0"), declared.ctype)


def _constant(context: Context, node: Any, ctype: CType) -> int | None:
    if isinstance(node, c_ast.InitList):
        return None
    term = Expressions(context.at_file_scope()).converted(node, ctype).term
    return term.integer if term is not None and term.op == "const" else None


def constant_tables(context: Context) -> Iterator[tuple[Variable, tuple[int, ...]]]:
    """The base and the elements of each constant global array of integers that a function names."""
    for table, slot in context.storage.objects.items():
        ctype, node = table.ctype, table.initialiser
        if not (table.is_global and table.is_defined and node and isinstance(ctype, Array)):
            continue
        element, length = ctype.element, ctype.length or 0
        if not (
            isinstance(element, Int) and element.const and not element.volatile
        ) or limits.TABLE_VALUES.exceeded_by(length):
            continue
        try:
            items = Initialiser(ctype, node, Expressions(context.at_file_scope())).items
        except UnmatchedInitialiser:
            continue
        given = (items.get((index,)) for index in range(length))
        values = [_constant(context, x.node, element) if x else 0 for x in given]
        known = tuple(x for x in values if x is not None)
        if slot.variable.base and len(known) == length and () not in items:
            yield slot.variable.base, known


def _table_entries(context: Context, table: Object) -> Iterator[Assume]:
    access = context.access
    for path, target in function_pointers(context, table):
        place: Place = context.storage.object(table)
        for step in path:
            if isinstance(step, int):
                place = access.item(place, t.const(step))
            else:
                place = access.member(place, step.name or "")
        if (pointer := access.peek(place)) and pointer.base:
            yield Assume(points_to(pointer, access.function(target) if target else None))


def function_pointers(context: Context, table: Object) -> Iterator[tuple[PartPath, Routine | None]]:
    """The place of each function pointer in a constant global, and its target, or None for null."""
    if not (table.is_global and table.is_defined and table.ctype.const and table.initialiser):
        return
    paths = list(islice(_function_parts(table.ctype, ()), limits.TABLE_ENTRIES + 1))
    if not paths or limits.TABLE_ENTRIES.exceeded_by(len(paths)):
        return
    expressions = Expressions(context.at_file_scope())
    try:
        items = Initialiser(table.ctype, table.initialiser, expressions).items
    except UnmatchedInitialiser:
        return
    for path in paths:
        item = next(
            (items[path[:end]] for end in range(len(path) + 1) if path[:end] in items), None
        )
        if item is None or (item.path == path and is_null(expressions.value(item.node))):
            yield path, None
        elif item.path == path:
            target = context.file.find(name_of((addressed([item.node]) or [item.node])[0]))
            yield from [(path, target)] if isinstance(target, Routine) else ()


def _function_parts(ctype: CType, path: PartPath) -> Iterator[PartPath]:
    if isinstance(pointed_to(ctype), Signature) and not ctype.volatile:
        yield path
    elif isinstance(ctype, Array) and any(_function_parts(ctype.element, (0,))):
        for index in range(ctype.length or 0):
            yield from _function_parts(ctype.element, (*path, index))
    elif isinstance(ctype, Record) and not ctype.members.is_union:
        for field in (each for each in ctype.members.parts if each.name):
            yield from _function_parts(field.ctype, (*path, field))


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
