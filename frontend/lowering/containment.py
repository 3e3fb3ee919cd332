"""Validity and separation of ranges, by way of the structs and variables that hold them."""

from __future__ import annotations

from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from cloop.frontend.lowering.addresses import Addresses, as_element
from cloop.frontend.lowering.storage import Slot, Storage
from cloop.frontend.lowering.values import Element
from cloop.frontend.typing.types import (
    Array,
    CType,
    Float,
    Int,
    Pointer,
    Record,
    is_sized_record,
    path_to,
    type_at,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address, displaced
from cloop.invariants.ir.model import ClauseKey, Steps, shape_of, spans_of
from cloop.invariants.ir.terms import Term


class Span(NamedTuple):
    """The whole elements of one type from the offset `first` to `last` in the object `base`."""

    ctype: CType
    base: Term
    first: Term
    last: Term

    @staticmethod
    def of(place: Element) -> Span | None:
        """The elements that hold a place."""
        if place.base is None or place.offset is None:
            return None
        ctype = place.whole if place.path and place.whole else place.ctype
        return Span(ctype, place.base, place.offset, place.last or place.offset)

    @property
    def is_empty(self) -> Term:
        return t.lt(self.last, self.first)

    def inside(self, other: Span) -> Term:
        if self.ctype != other.ctype:
            return t.FALSE
        ends = t.le(other.first, self.first), t.le(self.last, other.last)
        return t.and_(t.eq(self.base, other.base), *ends)

    def apart(self, other: Span) -> Term | None:
        """The formula `\\separated`, where the offsets of the two can be compared."""
        is_countable = isinstance(self.ctype, Int | Float | Pointer) or is_sized_record(self.ctype)
        if self.ctype != other.ctype or not is_countable:
            return None
        ends = t.lt(self.last, other.first), t.lt(other.last, self.first)
        return t.or_(t.ne(self.base, other.base), *ends, self.is_empty, other.is_empty)


class _Parent(NamedTuple):
    """A parent is a `container` that holds a span of memory whenever `condition` is true.

    The span lies at `steps` inside the container. With no steps, the two are the same.
    """

    condition: Term
    container: Span
    steps: tuple[str | None, ...]


def in_bounds(whole: CType, path: Steps) -> Term:
    """The condition that each index of a path into an element is inside its array."""
    spans, found, ctype = iter(spans_of(path)), [], whole
    for step in shape_of(path):
        if step is None and isinstance(ctype, Array):
            first, last = next(spans)
            length = t.lt(last, t.const(ctype.length)) if ctype.length else t.TRUE
            found.append(t.and_(t.le(t.ZERO, first), length))
            ctype = ctype.element
        elif step and isinstance(ctype, Record) and (member := ctype.members.find(step)):
            ctype = member[0].ctype
    return t.and_(*found)


def _keys(path: Steps) -> list[int | str]:
    return [step or 0 for step in shape_of(path)]


class Containment:
    """Makes the goals about memory of one function. Ask it only once that has named everything.

    `pairs` are the spans that its `requires` separate, and `used` the clauses that a goal took.
    """

    def __init__(self, storage: Storage, addresses: Addresses, tells_read_only: bool) -> None:
        self._storage, self._addresses = storage, addresses
        self._tells_read_only = tells_read_only
        self.pairs: list[tuple[Span, Span, ClauseKey | None]] = []
        self.used: dict[ClauseKey | None, None] = {}
        self.dead: list[Slot] = []

    @contextmanager
    def while_alive(self, alive: Container[object]) -> Iterator[None]:
        """Take each other local that a pointer may lead to for `dead`, and so for not valid."""
        locals_ = (x for x in self._storage.objects.values() if x.root.declared.is_automatic)
        self.dead = [x for x in locals_ if x.root.addressed and x.root.declared not in alive]
        try:
            yield
        finally:
            self.dead = []

    def stated_valid(self, span: Span, is_written: bool, allocation: Term) -> Term:
        """The formula `\\valid` or `\\valid_read`, as a hypothesis has it."""
        is_written &= self._tells_read_only
        if is_written and (root := self._root(span)) and root.root.declared.ctype.const:
            return span.is_empty
        return library.valid(allocation, span.base, span.first, span.last, is_written)

    def valid(self, span: Span, is_written: bool, allocation: Term) -> Term:
        """A span is valid if that is stated, or if it lies in an object or range that is valid.

        The formula lists these ways with the likeliest first.
        """
        stated = self.stated_valid(span, is_written, allocation)
        if root := self._root(span):
            if root in self.dead or (is_written and root.root.declared.ctype.const):
                return span.is_empty
            whole = self._whole(root)
            return t.or_(span.is_empty, span.inside(whole) if whole else t.FALSE, stated)
        if self.dead:  # What was valid once may have been one of those.
            stated = t.and_(stated, t.or_(span.is_empty, self._came_from_caller(span)))
        ways = [
            t.and_(parent.condition, self.valid(parent.container, is_written, allocation))
            for parent in self._parents(span)
        ]
        if self._is_named(span):
            return t.or_(span.is_empty, *ways, stated)
        return t.or_(stated, *ways)

    def extent(self, element: Span) -> Span | None:
        """All of the array that an `Address` is of, or the one element where there is no array."""
        address = element.base.value
        if not (isinstance(address, Address) and address.is_array):
            return element
        start = t.apply(address.halves[1], *element.base.args)
        part = self._addresses.resolved(Element(element.ctype, element.base, start))
        array = (
            type_at(part.whole, path_to(part.whole, _keys(part.path[:-1]))) if part.whole else None
        )
        if not isinstance(array, Array) or not array.length:
            return None
        return element._replace(first=start, last=t.add(start, t.const(array.length - 1)))

    def separated(self, first: Span, second: Span) -> Term:
        """A condition under which two spans have no byte in common."""
        ways = [first.is_empty, second.is_empty]
        for ours, theirs in product(self._around(first), self._around(second)):
            ways.append(t.and_(ours[0], theirs[0], self._plainly_separated(ours[1], theirs[1])))
        for one, other in product(self._parents(first), self._parents(second)):
            fields = zip(one.steps, other.steps, strict=False)
            if any(a and b and a != b for a, b in fields):
                same = one.container.inside(other.container)
                ways.append(t.and_(one.condition, other.condition, same))
        return t.or_(*ways)

    def _plainly_separated(self, first: Span, second: Span) -> Term:
        roots = self._root(first), self._root(second)
        if roots[0] and roots[1] and roots[0] is not roots[1]:
            return t.TRUE
        ways = [first.apart(second) or t.FALSE]
        for root, other in ((roots[0], second), (roots[1], first)):
            if root and root.root.declared.is_automatic:
                ways.append(self._came_from_caller(other))
        for one, other, clause in self.pairs:
            ways.append(t.and_(first.inside(one), second.inside(other)))
            if ways[-1] is not t.FALSE and self._may_be(first, one) and self._may_be(second, other):
                self.used[clause] = None
        return t.or_(*ways)

    def _may_be(self, span: Span, stated: Span) -> bool:
        """Whether a span may lie in the object that a `requires` names, as far as names tell."""
        ours, theirs = self._storage.origin(span.base), self._storage.origin(stated.base)
        return ours is theirs or not (self._is_named(span) or self._storage.is_fixed_formal(ours))

    def _came_from_caller(self, span: Span) -> Term:
        """The condition that a span is in an object that a pointer led to on entry."""
        pointers = (x for x in self._storage.slots if isinstance(x.ctype, Pointer))
        given = (x for x in pointers if x.root.declared.duration != "automatic")
        alike = (x for x in given if isinstance(x.ctype, Pointer) and self._counts(x, span))
        bases = filter(None, (slot.variable.base for slot in alike))
        return t.or_(*(t.eq(span.base, t.at(base, "call")) for base in bases))

    def _counts(self, slot: Slot, span: Span) -> bool:
        assert isinstance(slot.ctype, Array | Pointer)
        return self._storage.element_of(slot.ctype) == span.ctype

    def _around(self, span: Span) -> Iterator[tuple[Term, Span]]:
        """The span and all that may hold it, at any depth, each with the condition for that."""
        yield t.TRUE, span
        for parent in self._parents(span):
            for condition, outer in self._around(parent.container):
                yield t.and_(parent.condition, condition), outer

    def _is_named(self, span: Span) -> bool:
        origin = self._storage.origin(span.base)
        return isinstance(span.base.value, Address) or bool(origin and origin.variable.is_array)

    def _slot(self, span: Span) -> Slot | None:
        """The array or the variable whose own address the span's base is."""
        origin = self._storage.origin(span.base)
        if origin and origin.variable.is_array:
            return origin
        return self._addresses.variable_at(span.base)

    def _root(self, span: Span) -> Slot | None:
        slot = self._slot(span)
        return slot if slot and not (slot.holder or slot.path or slot.root.allocated) else None

    def _whole(self, slot: Slot) -> Span | None:
        """All of an array or of another variable."""
        if not isinstance(slot.ctype, Array):
            halves = self._addresses.of(slot, t.var)
            return Span(slot.ctype, halves[0], halves[1], halves[1]) if halves else None
        if not slot.ctype.length or slot.variable.base is None:
            return None
        first = t.var(slot.variable)
        last = t.add(first, t.const(slot.ctype.length - 1))
        return Span(slot.ctype.element, t.var(slot.variable.base), first, last)

    def _parents(self, span: Span) -> Iterator[_Parent]:
        if slot := self._slot(span):
            yield from self._of_slot(span, slot)
        elif isinstance(span.base.value, Address):
            elements = Element(span.ctype, span.base, span.first, last=span.last)
            part = self._addresses.resolved(elements)
            if container := Span.of(part) if part is not elements else None:
                inside = in_bounds(container.ctype, part.path)
                yield _Parent(inside, container, shape_of(part.path))
        else:  # A pointer may lead into any array that stays where it is.
            arrays = (x for x in list(self._storage.slots) if isinstance(x.ctype, Array))
            for array in (x for x in arrays if self._counts(x, span)):
                is_fixed = array.holder is None or self._storage.is_fixed_formal(array.holder)
                is_reached = array.holder or array.root.addressed
                if is_fixed and is_reached and (whole := self._whole(array)):
                    yield _Parent(span.inside(whole), whole, ())

    def _of_slot(self, span: Span, slot: Slot) -> Iterator[_Parent]:
        whole = self._whole(slot)
        if isinstance(slot.ctype, Array) and span.ctype == slot.ctype and whole:  # It is `&array`.
            ends = (t.eq(displaced(span.base, end), t.ZERO) for end in (span.first, span.last))
            yield _Parent(t.and_(*ends), whole, ())
        elif whole and slot.union is None and slot.holder:
            part = as_element(slot, t.var)
            if container := Span.of(replace(part, whole=part.whole or part.ctype)):
                yield _Parent(span.inside(whole), container, shape_of(part.path))
        elif whole and slot.union is None and slot.path:
            steps = shape_of(slot.path[isinstance(slot.path[0], int) :])
            if container := self._whole(self._storage.objects[slot.root.declared]):
                yield _Parent(span.inside(whole), container, steps)
