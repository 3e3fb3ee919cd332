"""Expands `memcpy`, `memmove`, `memset` and `memcmp` as operations on whole elements."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.arithmetic import within
from cloop.frontend.lowering.clauses import Snapshot
from cloop.frontend.lowering.containment import Span
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Place, Value
from cloop.frontend.typing.types import (
    Array,
    CType,
    Int,
    Pointer,
    Record,
    Signature,
    holds_long_double,
    holds_union,
    is_character,
    is_void_pointer,
    pointed_to,
    unqualified,
)
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address
from cloop.invariants.ir.addresses import Span as Indices
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.library import ALLOCATION
from cloop.invariants.ir.model import Assume
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Integer, Term, Variable


class MemoryCall:
    """One such call. `kind` is its descriptor's `contents`.

    WP follows it on `char` by the library's contract, and on other types under `-instantiate`.
    """

    def __init__(self, context: Context, name: str, kind: str, arguments: list[Value]) -> None:
        self._context, self._name, self._kind = context, name, kind
        self._target, self._second, size = arguments
        self._element = self._element_of(self._target)
        self._size = context.arithmetic.convert(size, context.model.size).term
        self._count = self._element and self._size and self._elements_in(self._size, self._element)

    def emit(self, result: Value, give: Callable[[None], None]) -> bool:
        """Emit the call's effect. Return False if the verifier cannot follow it.

        `give` makes the result unknown.
        """
        context, element, count = self._context, self._element, self._count
        if not (element and count and self._is_followed(element)):
            return False
        place = self._place(self._target, count)
        if place is None:
            return False
        if self._kind == "compares":
            give(None)
            same = self._equations(element, count, t.var)
            if isinstance(element, Int) and result.term and same:
                is_zero = t.eq(result.term, t.ZERO)
                both = t.and_(t.implies(is_zero, same[0]), t.implies(same[0], is_zero))
                context.draft.emit(Assume(both))
            return True
        if element != context.model.character and context.profile.dialect == "acsl":
            text = f"WP is run with `-instantiate`, so that it follows `{self._name}` on any type"
            context.draft.assume(Code.WP_OPTION, text)
        before = Snapshot(context.draft) if context.has_goals else t.var
        facts = self._equations(element, count, before)
        unknown = Value(unqualified(place.ctype), why=(Code.CALL, f"`{self._name}` writes it"))
        context.access.write(place, unknown)
        context.draft.emit(*map(Assume, facts))
        give(None)
        return True

    def preconditions(self) -> Iterator[Term]:
        """That the ranges are valid, and for a copy apart."""
        containment, spans = self._context.access.containment, []
        for pointer in (self._target,) if self._kind == "fills" else (self._target, self._second):
            element = self._element_of(pointer)
            count = element and self._size and self._elements_in(self._size, element)
            if element and count and pointer.base and pointer.term:
                last = t.add(pointer.term, count, t.MINUS_ONE)
                spans.append(Span(element, pointer.base, pointer.term, last))
                is_written = pointer is self._target and self._kind != "compares"
                yield containment.valid(spans[-1], is_written, t.var(ALLOCATION))
                if self._keeps_library_contract(element):  # That reads a byte of an empty range.
                    first = Span(element, pointer.base, pointer.term, pointer.term)
                    is_readable = containment.valid(first, False, t.var(ALLOCATION))
                    yield t.or_(t.le(t.ONE, count), is_readable)
        if self._kind == "copies" and len(spans) == 2:
            yield containment.separated(*spans)

    def _keeps_library_contract(self, element: CType) -> bool:
        """Whether WP goes by Frama-C's own contract, and not by one that `-instantiate` makes."""
        context = self._context
        is_bytes = element == context.model.character or element in context.storage.views.values()
        return is_bytes and context.profile.dialect == "acsl"

    def _element_of(self, pointer: Value) -> CType | None:
        if not isinstance(pointer.ctype, Pointer):
            return None
        element = self._context.storage.element_of(pointer.ctype)
        return None if element.volatile or holds_union(element) else unqualified(element)

    def _elements_in(self, size: Term, element: CType) -> Term | None:
        """The number of elements in a size in bytes, if that is plainly whole."""
        layout = self._context.file.layouts.of(element)
        if not layout or not layout.size:
            return None
        if layout.size == 1:
            return size
        if size.op == "wrap" and size.range.cycle[1] % layout.size == 0:
            count = expand(size.args[0]) / layout.size
            into = Integer(0, size.range.cycle[1] // layout.size - 1)
            return t.wrap(count.term(), into) if count.is_integral else None
        count = expand(size) / layout.size
        return count.term() if count.is_integral else None

    def _is_followed(self, element: CType) -> bool:
        context = self._context
        if element == context.model.character or context.profile.knows_objects:
            return True
        if not _can_instantiate(element):
            return False
        if is_character(element) and element in context.storage.views.values():
            return True  # The contract has a cast that needs WP's model for casts.
        pointers = [self._target] if self._kind == "fills" else [self._target, self._second]
        if any(is_void_pointer(x.ctype) or self._element_of(x) != element for x in pointers):
            return False
        return self._kind != "fills" or is_character(element) or self._second.term is t.ZERO

    def _place(self, pointer: Value, count: Term) -> Place | None:
        access = self._context.access
        if count is t.ONE and isinstance(one := access.pointee(pointer), Slot):
            return one
        if pointer.term is None or self._may_run_on(pointer, count):
            return None
        place = access.span(pointer, t.ZERO, t.sub(count, t.ONE))
        while isinstance(rows := place.ctype, Array):  # A clause cannot assign a whole array.
            if not rows.length:
                return None
            path = (*place.path, Indices(t.ZERO, t.const(rows.length - 1)))
            last, whole = place.last or place.offset, place.whole or rows
            place = replace(place, ctype=rows.element, path=path, last=last, whole=whole)
        return place

    def _may_run_on(self, pointer: Value, count: Term) -> bool:
        """Whether the range may leave the row or the member that it starts in.

        People clear a whole matrix from its first row, and a struct from its first member.
        """
        address = pointer.base and pointer.base.value
        if not (isinstance(address, Address) and pointer.base and pointer.term and self._element):
            return False
        start = Span(self._element, pointer.base, pointer.term, pointer.term)
        whole = self._context.access.containment.extent(start)
        if whole and (room := expand(t.sub(whole.last, t.add(pointer.term, count)))).is_constant:
            return room.constant < -1
        return not (address.is_array and address.steps and address.steps[-1])

    def _equations(self, element: CType, count: Term, before: Moment) -> list[Term]:
        """For each number in an element, that the first range has what the second had."""
        context, is_fill = self._context, self._kind == "fills"
        if not context.has_goals or context.access.has_rivals:
            return []
        if not is_fill and self._element_of(self._second) != element:
            return []
        if element != context.model.character and is_void_pointer(self._target.ctype):
            return []
        index = Variable("k", Integer())
        inside = t.and_(t.le(t.ZERO, t.var(index)), t.lt(t.var(index), self._early(count, before)))
        found = []
        for path in limits.RECORD_FIELDS.cut(_numbers_in(element)):
            ours = self._read(self._target, index, path, t.var, before)
            if (
                is_fill
                and self._second.term
                and ours
                and isinstance(kind := t.type_of(ours), Integer)
            ):
                value = self._early(self._second.term, before)
                fits = within(value, kind) if is_character(element) else t.eq(value, t.ZERO)
                same = t.forall(index, t.implies(inside, t.eq(ours, value)))
                found.append(t.implies(fits, same))
            elif ours and (theirs := self._read(self._second, index, path, before, before)):
                found.append(t.forall(index, t.implies(inside, t.eq(ours, theirs))))
        return found

    def _early(self, term: Term, before: Moment) -> Term:
        """A term's value before the call. An array in a variable stays where it is."""
        storage = self._context.storage
        shared = (v for v in t.variables(term) if storage.is_shared(v))
        return t.substitute(term, {t.var(v): before(v) for v in shared})

    def _read(
        self, pointer: Value, index: Variable, path: tuple[str, ...], now: Moment, before: Moment
    ) -> Term | None:
        """A number in the element `pointer[index]` at a moment, where that pointer led before."""
        access = self._context.access
        if not isinstance(pointer.ctype, Pointer) or pointer.term is None:
            return None
        typed = replace(pointer, ctype=Pointer(self._context.storage.element_of(pointer.ctype)))
        place = access.pointee(typed, t.var(index))
        for name in path:
            place = access.member(place, name)
        value = access.peek(place, now) if isinstance(place, Element) else None
        if value is None or value.term is None:
            return None
        memory, *address = value.term.args
        return t.load(memory, *(self._early(part, before) for part in address))


def _can_instantiate(ctype: CType) -> bool:
    """Whether Frama-C's `-instantiate` takes elements of this type. On others it aborts."""
    if isinstance(ctype, Record):
        return all(_can_instantiate(member.ctype) for member in ctype.members.fields or ())
    if isinstance(ctype, Array):
        return bool(ctype.length) and _can_instantiate(ctype.element)
    return not (holds_long_double(ctype) or isinstance(pointed_to(ctype), Signature))


def _numbers_in(ctype: CType) -> Iterator[tuple[str, ...]]:
    """The way to each integer in a type, other than those in arrays."""
    if isinstance(ctype, Int):
        yield ()
    elif isinstance(ctype, Record):
        for member in ctype.members.parts:
            if member.name and not member.is_bit_field and not isinstance(member.ctype, Array):
                yield from ((member.name, *rest) for rest in _numbers_in(member.ctype))
