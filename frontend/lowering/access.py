"""Finds the place that an lvalue stands for, and emits reads and writes of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import TypeAlias

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.addresses import Addresses, as_element, scalars_in
from cloop.frontend.lowering.aliasing import Aliasing, is_stream
from cloop.frontend.lowering.arithmetic import Arithmetic, counts_in_elements, within
from cloop.frontend.lowering.containment import Containment, in_bounds
from cloop.frontend.lowering.containment import Span as Elements
from cloop.frontend.lowering.draft import Checks, Draft, Unmodelled
from cloop.frontend.lowering.separations import Separations
from cloop.frontend.lowering.storage import Slot, Storage
from cloop.frontend.lowering.survey import PURE, Effects
from cloop.frontend.lowering.unlistable import check_listable
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.lowering.words import Words
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.types import (
    Array,
    CType,
    Field,
    Int,
    Pointer,
    Record,
    Signature,
    Unknown,
    Void,
    decayed,
    holds_long_double,
    is_character,
    is_void_pointer,
    pointed_to,
    qualified_like,
    unqualified,
)
from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address, Span
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assign,
    Assume,
    GoalKind,
    HavocRange,
    Statement,
    Store,
    indices_of,
    shape_of,
    with_indices,
)
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Integer, Opaque, Term, Variable

# Gives a variable's value at some moment. `terms.var` is the present.
Moment: TypeAlias = Callable[[Variable], Term]

_ANYWHERE = t.var(Variable("anywhere", t.Base()))


class Access:
    """Reads and writes places for one function.

    `rivals` are the effects of the operands that C may evaluate before or after the present one.
    `is_racing` says that those call a function which may write. `has_raced` records that the
    present operand then wrote something which that function can reach.
    """

    def __init__(
        self, draft: Draft, storage: Storage, arithmetic: Arithmetic, words: Words
    ) -> None:
        self._words = words
        self._draft = draft
        self._storage = storage
        self._arithmetic = arithmetic
        self.aliasing = Aliasing(storage, arithmetic.profile)
        self._addresses = Addresses()
        self.containment = Containment(
            storage, self._addresses, arithmetic.profile.dialect == "acsl"
        )
        self.separations = Separations(draft, storage, self.aliasing)
        self.knows_validity = False
        self.rivals: Effects = PURE
        self.is_racing = False
        self.has_raced = False

    @property
    def has_rivals(self) -> bool:
        return self.rivals is not PURE

    def member(self, record: Place, name: str) -> Place:
        found = record.ctype.members.find(name) if isinstance(record.ctype, Record) else None
        if found is None:
            return NOWHERE
        member, overlaps = found
        assert isinstance(record.ctype, Record)
        if record.ctype.members.holds_long_double:
            fields = record.ctype.members.fields or ()
            self._measure(*(x.ctype for x in takewhile(lambda x: x.name != name, fields)))
        if isinstance(record, Slot):
            return self._storage.member(record, member, overlaps)
        return replace(
            record,
            ctype=qualified_like(member.ctype, record.ctype),
            path=(*record.path, name),
            whole=record.whole or record.ctype,
            in_union=record.in_union or overlaps,
            bit_field=member if member.is_bit_field else None,
        )

    def item(self, array: Place, index: Term, now: Moment = t.var) -> Place:
        """The place `array[index]`, where `array` has not decayed to a pointer."""
        assert isinstance(array.ctype, Array)
        self._measure(array.ctype)
        if isinstance(array, Element):
            whole, path = array.whole or array.ctype, (*array.path, index)
            return replace(array, ctype=array.ctype.element, path=path, whole=whole)
        if index.op == "const" and self._storage.has_cells(array):
            return self._storage.item(array, index.integer)
        assert array.variable.base is not None
        base, offset = now(array.variable.base), t.add(now(array.variable), index)
        if array.holder is None:
            self._storage.note_copy(t.variable_of(base), array)
        return Element(array.ctype.element, base, offset)

    def pointee(self, pointer: Value, index: Term = t.ZERO) -> Place:
        """The place `pointer[index]`."""
        if not isinstance(pointer.ctype, Pointer):
            return NOWHERE
        if pointer.pointee is not None and index is t.ZERO and not is_void_pointer(pointer.ctype):
            return pointer.pointee
        target, holder = pointer.ctype.target, pointer.holder
        if index is not t.ZERO:
            self._measure(target)
        if holder and index.op == "const" and abs(index.integer) <= limits.CELL_INDEX:
            in_memory = self._storage.has_elements(holder, target)
            if not in_memory and not isinstance(target, Array | Void | Signature | Unknown):
                return self._storage.pointee(holder, index.integer)
        if pointer.term is None or (index is not t.ZERO and not counts_in_elements(pointer)):
            return Element(target)
        element = Element(target, pointer.base, t.add(pointer.term, index))
        return element if isinstance(target, Array) else self._addresses.resolved(element)

    def span(self, pointer: Value, first: Term, last: Term) -> Element:
        """The places `pointer[first .. last]`."""
        assert isinstance(pointer.ctype, Pointer) and pointer.term is not None
        first, last = t.add(pointer.term, first), t.add(pointer.term, last)
        elements = Element(self._storage.element_of(pointer.ctype), pointer.base, first, last=last)
        return elements if isinstance(elements.ctype, Array) else self._addresses.resolved(elements)

    def overlaid(self, pointer: Value, ctype: CType) -> Value | None:
        """A pointer to numbers, cast to one to arrays of them. WP follows that cast."""
        matrix, element = pointed_to(ctype), pointed_to(pointer.ctype)
        if not (isinstance(matrix, Array) and isinstance(element, Int) and not element.volatile):
            return None
        is_followed = self._arithmetic.profile.follows_all_pointers and pointer.base
        inner, count = scalars_in(matrix)
        if not (is_followed and count and inner == element and not inner.volatile):
            return None
        base, offset = self._addresses.overlay(Element(element, pointer.base, pointer.term), matrix)
        return Value(unqualified(ctype), offset, base)

    def _measure(self, *types: CType) -> None:
        """Refuse the function if the verifier aborts on the size of one of these types."""
        if self._arithmetic.profile.aborts_on_wide_floats and any(map(holds_long_double, types)):
            text = "WP aborts where it needs the size of something that holds a `long double`"
            raise Unmodelled(self._draft.reason(Code.WIDE_FLOAT, text))

    def address(self, place: Place, now: Moment = t.var) -> Value:
        ctype = Pointer(place.ctype)
        if isinstance(place, Element) and not place.path:
            return Value(ctype, place.offset, place.base, pointee=place)
        if isinstance(place, Slot) and place.holder and len(place.path) == 1:
            element = as_element(place, now)
            return Value(ctype, element.offset, element.base, pointee=place)
        is_followed = self._arithmetic.profile.follows_all_pointers and self._is_spelled(place)
        if halves := self._addresses.of(place, now) if is_followed else None:
            return Value(ctype, halves[1], halves[0], pointee=place)
        return Value(ctype, pointee=place, why=(Code.ADDRESS, "it is the address of a variable"))

    def function(self, routine: Routine) -> Element:
        """The place that a function's name stands for."""
        base = self._storage.function_base(routine.name)
        return Element(routine.ctype, base, base and t.ZERO)

    def peek(self, place: Place, now: Moment = t.var) -> Value | None:
        """The value in a place, if the model follows it."""
        ctype = unqualified(decayed(place.ctype))
        if isinstance(place, Slot):
            variable = place.variable
            if variable.base is not None:
                holder = place if isinstance(place.ctype, Pointer) else None
                return Value(ctype, now(variable), now(variable.base), holder)
            return None if isinstance(variable.type, Opaque) else Value(ctype, now(variable))
        if isinstance(place.ctype, Array) and place.last is None:
            first = self.address(self.item(place, t.ZERO), now)
            return first if first.term else None
        place = self._addresses.resolved(place)
        if place.base is None or place.offset is None or any(map(_is_span, place.path)):
            return None
        if (memory := self.memory(place)) is None:
            return None
        address = place.base, place.offset, *indices_of(place.path)
        base = t.load(now(memory.base), *address) if memory.base else None
        return Value(ctype, t.load(now(memory), *address), base)

    def read(self, place: Place) -> Value:
        if isinstance(place.ctype, Signature) and self._storage.follows_functions:
            return self.address(place)
        ctype = unqualified(decayed(place.ctype))
        unknown = self._arithmetic.unknown
        if not isinstance(place.ctype, Array):  # An array's address is taken without a read.
            self.check_bounds(place)
        if place.bit_field:
            ctype = self._arithmetic.model.bit_field(place.bit_field)
            return unknown(ctype, Code.BIT_FIELD, "it comes from a bit-field")
        if place.ctype.volatile and not isinstance(place.ctype, Array):
            is_errno = isinstance(place, Slot) and place.name == libc.ERRNO
            why = "is the C library's to change" if is_errno else "is volatile"
            return unknown(ctype, Code.VOLATILE, f"{_name(place)} {why}")
        if self._is_contested(place):
            text = f"{_name(place)} is read in no fixed order with something that may change it"
            return unknown(ctype, Code.UNSEQUENCED, text)
        value = self.peek(place)
        self._equate_with_element(place)
        if value is None and isinstance(place, Element) and place is not NOWHERE:
            return unknown(ctype, Code.MEMORY_READ, "it is read from memory that is not modelled")
        return value or Value(ctype)

    def _equate_with_element(self, cell: Place) -> None:
        """Assume that a slot behind a pointer holds what logic or other pointers read there."""
        if not (isinstance(cell, Slot) and cell.holder and cell.contents and cell.union is None):
            return
        place = as_element(cell, t.var)

        def statements() -> Iterator[Statement]:
            key = place.whole or place.ctype, shape_of(place.path)
            memory = self._storage.shared_memories.get(key)
            if memory in self._storage.reached_namelessly and not cell.variable.is_array:
                assert memory and isinstance(memory.type, t.Memory) and place.base and place.offset
                address = place.base, place.offset, *indices_of(place.path)
                halves = zip(cell.contents, (memory, memory.base), strict=False)
                same = (t.eq(t.var(x), t.load(t.var(heap), *address)) for x, heap in halves if heap)
                if memory.type.element == cell.variable.type:
                    yield Assume(t.and_(*same))

        if self._arithmetic.profile.follows_all_pointers:
            self._draft.emit(statements)

    def write(self, place: Place, value: Value) -> None:
        """Emit a write of a value, which must have the type of the place."""
        place = self._addresses.resolved(place) if isinstance(place, Element) else place
        self.has_raced |= self.is_racing and self._is_shared(place)
        if place.bit_field and not _fits(value, place.bit_field):
            self._draft.caveats.unlike_wp = "bit-field"
        check_listable(place, self._draft, self._storage, self._words)
        self.check_bounds(place, "store")
        if isinstance(place, Element):
            self._write_element(place, value)
        elif whole := self.elements(place):
            self._write_element(whole, value)
        elif place.holder and is_stream(place.ctype):
            self.assign(place.variable, value)
            reason = self._draft.reason(Code.ALIAS, f"the write to {_name(place)} may change it")
            self._draft.havoc(self.aliasing.lost_to_streams, reason)
        elif place.holder and self._storage.walks(place.holder):
            element = as_element(place, t.var)
            assert element.base and element.offset
            self._draft.emit(HavocRange(element.base, element.offset, element.offset, element.path))
            self.spoil(place)
        else:
            self.assign(place.variable, value)
            is_alone = not place.root.exposed and not place.holder and not place.path
            if not is_alone or not self._storage.number_type(place.ctype):
                self.spoil(place, place)
            for name, part in value.fields if place.union is None else ():
                member = self.member(place, name)
                assert isinstance(member, Slot)
                self.assign(member.variable, part)
            self._equate_with_element(place)
            if place.union is not None and self._arithmetic.profile.computes_bits:
                self._draft.emit(*self._same_bits(place))

    def _same_bits(self, written: Slot) -> Iterator[Assign]:
        """Give each integer of a union the bits of the one just written, if it is as wide."""
        owner, kind = written.variable.owner, written.ctype
        union = owner and self._storage.origin(t.var(owner))
        members = union.ctype.members if union and isinstance(union.ctype, Record) else None
        if not (union and members and members.is_union and isinstance(kind, Int)):
            return
        for other in (self.member(union, x.name) for x in members.parts if x.name):
            if isinstance(other, Slot) and isinstance(other.ctype, Int) and other is not written:
                is_followed = all(isinstance(x.variable.type, Integer) for x in (other, written))
                if is_followed and other.ctype.bits == kind.bits:
                    bits = t.wrap(t.var(written.variable), other.ctype.range)
                    yield Assign(((other.variable, bits),))

    def assign(self, variable: Variable, value: Value) -> None:
        if isinstance(variable.type, Opaque):
            self._draft.emit(Assign(((variable, None),)))
            return
        value = self._arithmetic.followed(value)
        base = ((variable.base, value.base),) if variable.base else ()
        if value.base is not None:
            self.aliasing.objects.sources.setdefault(variable, []).append(value.base)
        self._draft.emit(Assign(((variable, value.term), *base)))
        if value.base and isinstance(value.base.value, Address):
            self._draft.checked(
                Checks.BOUNDED, partial(self._as_valid_as_its_container, variable, value)
            )
        if value.term and value.term.op == "bits" and isinstance(kind := variable.type, Integer):
            # A verifier that knows little of bits still knows the range of a variable.
            self._draft.checked(Checks.BOUNDED, lambda: Assume(within(t.var(variable), kind)))

    def _as_valid_as_its_container(self, pointer: Variable, address: Value) -> Statement:
        """Assume that the part or the variable that a pointer now leads to is valid."""
        assert pointer.base and address.base and address.term and isinstance(address.ctype, Pointer)
        element, allocation = self._storage.element_of(address.ctype), t.var(library.ALLOCATION)
        span = self.containment.extent(Elements(element, address.base, address.term, address.term))
        if span is None or {pointer, pointer.base} & {*t.variables(*span[1:])}:
            return Assume(t.TRUE)
        ways = (self.containment.valid, self.containment.stated_valid)
        facts = (t.implies(*(way(span, x, allocation) for way in ways)) for x in (False, True))
        return Assume(t.and_(*facts))

    def spoil(
        self,
        place: Place,
        kept: Slot | Variable | None = None,
        why: Reason | None = None,
        *,
        is_by_field: bool = False,
    ) -> None:
        """Forget what a write to the place may change, but for the slot or memory `kept`.

        If the write of an aggregate `is_by_field`, the memory of each field has had its own.
        """
        written = self.aliasing.reach(place)
        self.aliasing.writes[written] = None
        if isinstance(place, Slot) and place is not kept:
            self.aliasing.objects.sources.setdefault(place.variable, []).append(_ANYWHERE)
        text = f"the write to {self._target(place)} may change it"
        reason, loops = why or self._draft.reason(Code.ALIAS, text), self._draft.loops
        origin = self._storage.origin(place.base) if isinstance(place, Element) else None
        inside = self._in_declared_bounds(place)
        own = self._own_pointer(place, origin)

        def statements() -> Iterable[Statement]:
            lost = self.aliasing.lost_by(written, kept, own)
            certain = lost
            if inside is not t.FALSE:
                certain = self.aliasing.lost_by(replace(written, is_ranging=False), kept, own)
            spared: list[Variable] = []
            if origin and self._arithmetic.profile.knows_objects and (kept or is_by_field):
                spared = self._storage.memories_of(origin)
            elif origin and (is_by_field or isinstance(kept, Variable)):
                spared = self._storage.siblings(origin)
            lost = tuple(variable for variable in lost if variable not in spared)
            unless = {variable: t.FALSE if variable in certain else inside for variable in lost}
            return self.separations.havoc(place, written, inside, unless, reason, loops)

        self._draft.emit(statements)

    def _own_pointer(self, place: Place, origin: Slot | None) -> Slot | None:
        """The pointer that a character is written through, which is assumed not to be hit."""
        pointer = place.holder if isinstance(place, Slot) else origin
        if not (pointer and isinstance(pointer.ctype, Pointer) and is_character(place.ctype)):
            return None
        if not (pointer.holder or pointer.root.exposed) or self._arithmetic.profile.knows_objects:
            return None
        self._draft.assume(Code.OWN_BYTES, f"`{pointer.name}` does not point into its own bytes")
        return pointer

    def _in_declared_bounds(self, place: Place) -> Term:
        """The condition that a write stays in its array, and so spares the fields beside that."""
        if not isinstance(place, Element) or place.offset is None or indices_of(place.path):
            return t.FALSE
        origin, ends = self._storage.origin(place.base), (place.offset, place.last or place.offset)
        if not (origin and isinstance(origin.ctype, Array) and origin.ctype.length):
            return t.FALSE
        if any(t.mentions(end, "load") for end in ends):  # The store may have changed them.
            return t.FALSE
        indices = Integer(0, origin.ctype.length - 1)
        return t.and_(*(within(t.sub(end, t.var(origin.variable)), indices) for end in ends))

    def _write_element(self, place: Element, value: Value) -> None:
        origin = self._storage.origin(place.base)
        if origin is None or place.base is None or place.offset is None:
            self._draft.unknown_write(
                Code.UNNAMED_WRITE, "it writes through a pointer that has no name"
            )
            self.spoil(replace(place, base=None))
            return
        memory, profile = self.memory(place), self._arithmetic.profile
        base, first, shape = place.base, place.offset, shape_of(place.path)
        fields = partial(self._storage.memories_of, origin)
        is_by_field = _is_aggregate(place)
        is_copy = bool(value.fields) and place.last is None and is_by_field and not place.path
        is_copy = is_copy and (not origin.is_shared or self._stays_put(origin))
        copied = list(self._copied(place, value)) if is_copy else []
        if is_by_field:
            self._draft.emit(
                lambda: [
                    HavocRange(base, first, place.last or first, place.path, each)
                    for each in fields()
                    if isinstance(each.type, t.Memory) and each.type.path[: len(shape)] == shape
                ]
            )
        elif memory and place.path and self._draft.loops and profile.forgets_neighbouring_fields:
            self._draft.emit(
                lambda: _rewritten(base, first, (x for x in fields() if x is not memory))
            )
        if memory:  # The write must not move a second one, or the place that `spoil` is told of.
            first, path = self._read_once(first), with_indices(place.path, self._read_once)
            last = place.last and self._read_once(place.last)
            place = replace(place, offset=first, last=last, path=path)
        if memory is not None and place.last is None:
            value = self._arithmetic.followed(value)
            value = self._arithmetic.saved(value) if memory.base else value
            for each, half in ((memory.base, value.base), (memory, value.term)):
                if each and half:
                    self._draft.emit(Store(each, base, first, half, place.path))
        else:
            for each in (memory, memory.base) if memory and memory.base else (memory,):
                self._draft.emit(HavocRange(base, first, place.last or first, place.path, each))
        self.spoil(place, memory, is_by_field=is_by_field)
        self._draft.emit(*map(Assume, copied))

    def _read_once(self, index: Term) -> Term:
        return self._draft.saved(index, Integer()) if t.mentions(index, "load") else index

    def _stays_put(self, array: Slot) -> bool:
        is_reached = array.holder is None or self._storage.is_fixed_formal(array.holder)
        return isinstance(array.ctype, Array) and is_reached

    def _copied(self, place: Element, value: Value) -> Iterator[Term]:
        """The equations that hold of each field once a struct is copied to the place."""
        assert place.offset is not None
        place = replace(place, offset=self._draft.saved(place.offset, Integer()))
        for name, part in value.fields:
            held = self.peek(self.member(place, name))
            if held and part.term:
                kept = self._arithmetic.saved(part)
                halves = (held.term, kept.term), (held.base, kept.base)
                yield from (t.eq(now, before) for now, before in halves if now and before)

    def check_bounds(self, place: Place, kind: GoalKind = "access") -> None:
        """Make it a goal that the place exists."""
        if isinstance(place, Slot) and place.holder is None:
            return
        part = as_element(place, t.var) if isinstance(place, Slot) else place
        span = Elements.of(part) if part.last is None else None
        if span is None:
            return
        origin, draft = self._storage.origin(span.base), self._draft
        if (inside := in_bounds(span.ctype, part.path)) is not t.TRUE:
            draft.goal(Checks.ALL, kind, lambda: inside)
        if origin and isinstance(origin.ctype, Array) and not origin.root.allocated:
            index, length = t.sub(span.first, t.var(origin.variable)), origin.ctype.length
            if length:
                draft.goal(Checks.BOUNDED, kind, lambda: within(index, Integer(0, length - 1)))
                return self.check_bounds(origin, kind)
            if not origin.holder:  # Only WP's `-wp-extern-arrays` gives it an end.
                return draft.goal(Checks.ALL, kind, lambda: t.le(t.ZERO, index))
        is_stated = self.knows_validity and origin is not None
        is_stated &= isinstance(place, Element) or self._arithmetic.profile.follows_all_pointers
        valid = partial(self.containment.valid, span, kind == "store", t.var(library.ALLOCATION))
        draft.goal(Checks.BOUNDED if is_stated else Checks.ALL, kind, valid)

    def elements(self, array: Slot) -> Element | None:
        """The range of all elements of a slot, if that is an array."""
        if not isinstance(array.ctype, Array):
            return None
        if array.ctype.length is None:
            return Element(array.ctype.element)
        first = t.var(array.variable)
        last = t.add(first, t.const(array.ctype.length - 1))
        return Element(array.ctype.element, t.var(_base_of(array)), first, last=last)

    def memory(self, place: Element) -> Variable | None:
        if place.base is None or place.in_union or place.bit_field or not self._is_spelled(place):
            return None
        shape = shape_of(place.path)
        return self._storage.memory(place.whole or place.ctype, place.base, shape, place.ctype)

    def _is_spelled(self, place: Place) -> bool:
        """Whether an annotation here can name each field on the way to a place."""
        position, fields = self._draft.position, filter(None, shape_of(place.path))
        return not position or all(self._words.can_name(name, position) for name in fields)

    def _is_shared(self, place: Place) -> bool:
        if isinstance(place, Slot):
            return place.is_shared
        origin = self._storage.origin(place.base)
        return origin is None or isinstance(origin.ctype, Pointer) or origin.is_shared

    def _is_contested(self, place: Place) -> bool:
        if isinstance(place.ctype, Array):
            return False
        is_named = isinstance(place, Slot) and not place.holder and not place.path
        if isinstance(place, Slot) and is_named and place.name in self.rivals.assigned:
            return True
        return self.is_racing and (self._is_shared(place) or "" in self.rivals.callees)

    def _target(self, place: Place) -> str:
        origin = self._storage.origin(place.base) if isinstance(place, Element) else None
        return f"an element of `{origin.name}`" if origin else _name(place)


def _fits(value: Value, bit_field: Field) -> bool:
    """Whether a value is a constant that a bit-field holds unchanged."""
    is_signed = getattr(bit_field.ctype, "signed", True)
    number = value.term.number if value.term and value.term.op == "const" else -1
    return bool(0 <= number < 2 ** ((bit_field.width or 0) - is_signed))


def _is_aggregate(place: Element) -> bool:
    """Whether a place is whole structs or rows, with ends that read no memory."""
    ends = filter(None, (place.offset, place.last, *indices_of(place.path)))
    is_steady = not any(t.mentions(end, "load") for end in ends)
    return is_steady and not place.in_union and isinstance(place.ctype, Record | Array)


def _is_span(step: object) -> bool:
    return isinstance(step, Span)


def _rewritten(base: Term, offset: Term, memories: Iterable[Variable]) -> Iterator[Store]:
    """Stores that change nothing, so that only an invariant keeps these fields of the element."""
    for memory in memories:
        assert isinstance(memory.type, t.Memory)
        if None not in memory.type.path:
            fields = tuple(filter(None, memory.type.path))
            yield Store(memory, base, offset, t.load(t.var(memory), base, offset), fields)


def _name(place: Place) -> str:
    return f"`{place.name}`" if isinstance(place, Slot) else "memory"


def _base_of(pointer: Slot) -> Variable:
    assert pointer.variable.base is not None
    return pointer.variable.base
