"""Lowers the declarations inside a function, with their initialisers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.aliasing import contents_of
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.draft import Unmodelled
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.storage import Path, Slot
from cloop.frontend.lowering.values import Element, Value
from cloop.frontend.reading.nodes import attributes_of
from cloop.frontend.typing.initialisers import Initialiser, UnmatchedInitialiser
from cloop.frontend.typing.scope import Object, Symbol
from cloop.frontend.typing.syntax import initialiser_leaves
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    Float,
    Int,
    PartPath,
    Pointer,
    Record,
    holds_union,
    with_qualifiers,
)
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assign, Assume, Statement
from cloop.invariants.ir.terms import Integer, Term, Variable


class Declarations:
    """Lowers the declarations of one function's blocks."""

    def __init__(self, context: Context, expressions: Expressions) -> None:
        self._context = context
        self._draft = context.draft
        self._expressions = expressions
        self._externals: dict[str, Symbol] = {}

    def declare(self, node: Any) -> None:
        context, resolver = self._context, self._expressions.resolver
        if "cleanup" in attributes_of(node):
            text = f"`{node.name}` has a cleanup function, which runs where the text has no call"
            raise Unmodelled(self._draft.reason(Code.CLEANUP, text))
        is_forward = isinstance(node.type, c_ast.Struct | c_ast.Union) and node.type.decls is None
        if is_forward and node.type.name not in context.scope.tags:
            context.scope.tags[node.type.name] = UNKNOWN
        if isinstance(getattr(node.type, "type", None), c_ast.InferredType) and node.init:
            value = self._expressions.value(node.init)
            ctype = value.ctype if isinstance(node.type, c_ast.TypeDecl) else UNKNOWN
            local = resolver.declare(node, with_qualifiers(ctype, node.quals), self._externals)
            if local and local.is_automatic:
                context.access.write(self._local(local), value)
            return
        local = resolver.declare(node, resolver.declared(node), self._externals)
        if local and local.is_automatic:
            self._create(self._local(local), node.init)

    def _local(self, declared: Object) -> Slot:
        slot = self._context.storage.object(declared)
        for loop in self._draft.loops:
            loop.objects.append(slot)
        return slot

    def _create(self, slot: Slot, initialiser: Any) -> None:
        is_scalar = isinstance(slot.ctype, Int | Float | Pointer)
        if is_scalar and initialiser is not None:
            leaves = initialiser_leaves(initialiser) or [c_ast.Constant("int", "0")]
            value = self._expressions.converted(leaves[0], slot.ctype)
            self._context.access.write(slot, value)
            self._name_element(slot, value)
            return
        is_copy = isinstance(slot.ctype, Record) and not isinstance(initialiser, c_ast.InitList)
        if is_copy and initialiser is not None and self._context.follows_records:
            value = self._expressions.copy(initialiser)
            self._create(slot, None)
            self._context.access.write(slot, self._context.arithmetic.convert(value, slot.ctype))
            return
        values = None if initialiser is None else self._initial_values(slot.ctype, initialiser)
        if initialiser is None:
            reason = self._draft.reason(Code.UNINITIALISED, f"`{slot.name}` is not initialised")
        else:
            reason = self._draft.reason(
                Code.INITIALISER, f"it comes from initialising `{slot.name}`"
            )
        self._draft.havoc(partial(_all_variables, slot), reason)
        if slot.root.allocated:
            text = f"WP cannot tell that the variable-length array `{slot.name}` is local"
            self._draft.unknown_write(Code.VARIABLE_LENGTH_ARRAY, text)
        elif isinstance(slot.ctype, Array) and slot.root.addressed:
            self._assume_distinct(slot)
        if values is not None:
            self._draft.emit(lambda: self._initialisation(slot, values))

    def _name_element(self, pointer: Slot, value: Value) -> None:
        """After `e = &a[i]`, treat `e->f` as `a[i].f`, if neither `e` nor `a` changes."""
        context, declared = self._context, pointer.root.declared
        array = context.storage.origin(value.base)
        is_unchanged = declared.name not in context.survey.assigned and not pointer.root.addressed
        if not (array and is_unchanged and context.survey.is_declared_innermost(declared.name)):
            return
        is_fixed = context.storage.is_fixed_formal(array) or (
            isinstance(array.ctype, Array)
            and (array.holder is None or context.storage.is_fixed_formal(array.holder))
        )
        target = value.ctype.target if isinstance(value.ctype, Pointer) else None
        if is_fixed and isinstance(target, Record) and value.holder is None:
            offset = t.var(pointer.variable)
            element = Element(target, value.base, offset)
            context.arguments[declared] = Value(value.ctype, offset, value.base, pointee=element)

    def _assume_distinct(self, array: Slot) -> None:
        """Assume that a new array is no parameter's target, nor any other array in scope."""
        storage = self._context.storage
        bases = [t.ZERO]
        for symbol in self._context.scope.local_symbols().values():
            other = storage.objects.get(symbol) if isinstance(symbol, Object) else None
            if other and other is not array and other.variable.type == array.variable.type:
                is_array = isinstance(other.ctype, Array) and other.root.addressed
                is_array &= not other.root.allocated
                if other.variable.base and (is_array or storage.is_fixed_formal(other)):
                    bases.append(t.var(other.variable.base))
        assert array.variable.base is not None
        base = t.var(array.variable.base)
        self._draft.emit(
            Assume(t.and_(*(t.ne(base, b) for b in limits.DISTINCT_OBJECTS.cut(bases))))
        )

    def _initial_values(self, ctype: CType, initialiser: Any) -> dict[Path, Value] | None:
        """Evaluate an initialiser to the values of scalars, the others being zero, or to None."""
        items = None
        with suppress(UnmatchedInitialiser):
            matched = Initialiser(ctype, initialiser, self._expressions)
            if not matched.overrides and not holds_union(ctype) and ctype != UNKNOWN:
                items = list(matched.items.values())
        if items is None or not all(isinstance(x.ctype, Int | Float | Pointer) for x in items):
            self._expressions.values(initialiser_leaves(initialiser))
            return None
        convert = self._expressions.converted
        jobs = [(item.node, partial(convert, ctype=item.ctype)) for item in items]
        values = self._expressions.unsequenced(jobs)
        return {_slot_path(item.path): value for item, value in zip(items, values, strict=True)}

    def _initialisation(self, whole: Slot, values: dict[Path, Value]) -> Iterator[Statement]:
        pairs: list[tuple[Variable, Term | None]] = []
        for slot in whole.tree():
            if slot.holder or (not slot.contents and slot is not whole):
                continue
            if isinstance(slot.ctype, Array):
                yield from self._array_facts(slot, values)
            elif slot.contents:
                value = values.get(slot.path, Value(slot.ctype, t.ZERO, t.ZERO))
                if value.term is not None:
                    pairs += zip(slot.contents, (value.term, value.base), strict=False)
        if pairs:
            yield Assign(tuple(pairs))

    def _array_facts(self, array: Slot, values: dict[Path, Value]) -> Iterator[Assume]:
        assert isinstance(array.ctype, Array) and array.variable.base is not None
        base, start = t.var(array.variable.base), t.var(array.variable)
        memory = self._context.storage.used_memory(array)
        indices = [x[-1] for x in values if x[:-1] == array.path and isinstance(x[-1], int)]
        count = max(indices, default=-1) + 1
        if memory is None or array.ctype.length is None or limits.KNOWN_ELEMENTS.exceeded_by(count):
            return
        for index in range(count):
            value = values.get((*array.path, index))
            if (term := value.term if value else t.ZERO) is not None:
                yield Assume(t.eq(t.load(t.var(memory), base, t.add(start, t.const(index))), term))
        if count < array.ctype.length:
            bound = Variable("k", Integer())
            index_term = t.var(bound)
            rest = t.and_(
                t.le(t.const(count), index_term), t.lt(index_term, t.const(array.ctype.length))
            )
            element = t.load(t.var(memory), base, t.add(start, index_term))
            yield Assume(t.forall(bound, t.implies(rest, t.eq(element, t.ZERO))))


def _all_variables(whole: Slot) -> list[Variable]:
    """The variables that a new object makes fresh: its contents and its arrays' addresses."""
    parts = [slot for slot in whole.tree() if not slot.holder]
    arrays = [v for slot in parts if isinstance(slot.ctype, Array) for v in slot.variables]
    return list(dict.fromkeys([*contents_of(parts), *arrays]))


def _slot_path(path: PartPath) -> Path:
    """The path as a slot has it: by field names, with no step for an anonymous member."""
    steps = (step if isinstance(step, int) else step.name for step in path)
    return tuple(step for step in steps if step is not None)
