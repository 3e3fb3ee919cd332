"""The addresses of variables and of parts of elements, and the places that they lead back to."""

from __future__ import annotations

from collections.abc import Callable

from cloop.frontend.lowering.storage import Slot, offset_type
from cloop.frontend.lowering.values import Element, Place
from cloop.frontend.typing.types import Array, CType, Pointer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address, Span, displaced
from cloop.invariants.ir.model import indices_of, shape_of, spans_of
from cloop.invariants.ir.terms import LogicFunction, Term, Variable


class Addresses:
    """The `Address` functions of one function's model, each made on first use."""

    def __init__(self) -> None:
        self._functions: dict[object, Address] = {}
        self._parts: dict[LogicFunction, Element] = {}
        self._variables: dict[object, Slot] = {}

    def of(self, place: Place, now: Callable[[Variable], Term]) -> tuple[Term, Term] | None:
        """The base and the offset of a variable, or of a part of one or of an element."""
        kind = offset_type(Pointer(place.ctype))
        if isinstance(place, Slot) and place.union is not None:
            return None
        if isinstance(place, Slot) and place.holder is None:
            new = Address.of_variable(kind, place.access_path, place.root.declared.is_automatic)
            function = self._functions.setdefault(place, new)
            self._variables[function.halves[0]] = place
            return t.apply(function.halves[0]), t.apply(function)
        part = as_element(place, now) if isinstance(place, Slot) else place
        if part.base is None or part.offset is None or part.in_union:
            return None
        shape, indices = shape_of(part.path), indices_of(part.path)
        is_array = shape[-1] is None
        steps, index = (shape[:-1], indices.pop()) if is_array else (shape, t.ZERO)
        new = Address.of_part(kind, steps, is_array)
        function = self._functions.setdefault((part.whole, shape), new)
        self._parts[function.halves[0]] = part
        base, start = (t.apply(x, part.base, part.offset, *indices) for x in function.halves)
        return base, t.add(start, index)

    def overlay(self, pointer: Element, matrix: Array) -> tuple[Term, Term]:
        """The base and the offset of a pointer to elements, once cast to one to arrays of them."""
        assert pointer.base and pointer.offset
        new = Address.of_part(offset_type(Pointer(matrix)), (), is_array=False)
        function = self._functions.setdefault(matrix, new)
        self._parts[function.halves[0]] = Element(matrix)
        base, start = (t.apply(half, pointer.base, pointer.offset) for half in function.halves)
        return base, start

    def variable_at(self, base: Term) -> Slot | None:
        return self._variables.get(base.value) if base.op == "apply" else None

    def resolved(self, place: Element) -> Element:
        """A place that is reached through an `Address`, in the terms of its container."""
        base, first, last = place.base, place.offset, place.last
        if not (base and first and isinstance(address := base.value, Address)) or address.variable:
            return place
        container, offset, *indices = base.args
        span = Span(displaced(base, first), displaced(base, last or first))
        if not address.steps and not address.is_array:
            return _flattened(place, self._parts[address].ctype, container, offset, span)
        if not address.is_array and span != (t.ZERO, t.ZERO):
            return place
        path: list[str | Term | Span] = [x or indices.pop(0) for x in address.steps]
        path += [span.first if span.first is span.last else span] * address.is_array
        whole, end = self._parts[address].whole, last and offset
        return Element(place.ctype, container, offset, (*path, *place.path), end, whole=whole)


def scalars_in(ctype: CType) -> tuple[CType, int]:
    """The innermost elements of arrays, and how many of them there are. 0 if that is not known."""
    if not isinstance(ctype, Array):
        return ctype, 1
    element, count = scalars_in(ctype.element)
    return element, count * (ctype.length or 0)


def _flattened(place: Element, matrix: CType, base: Term, offset: Term, span: Span) -> Element:
    """The least range of the elements under an overlay that holds a place in it."""
    first = last = offset
    for low, high in (span, *spans_of(place.path)):
        element, count = scalars_in(matrix)
        first, last = (t.add(x, t.mul(t.const(count), y)) for x, y in ((first, low), (last, high)))
        matrix = matrix.element if isinstance(matrix, Array) else matrix
    last = t.add(last, t.const(count - 1))
    return Element(element, base, first, last=last if place.last or count > 1 else None)


def as_element(cell: Slot, now: Callable[[Variable], Term]) -> Element:
    """A slot behind a pointer, as a part of the element that holds it."""
    holder, (index, *steps) = cell.holder, cell.path
    assert holder and holder.variable.base and isinstance(index, int)
    assert isinstance(holder.ctype, Pointer)
    whole: CType | None = holder.ctype.target if steps else None
    path = tuple(step if isinstance(step, str) else t.const(step) for step in steps)
    base, offset = now(holder.variable.base), t.add(now(holder.variable), t.const(index))
    in_union = cell.union is not None
    return Element(cell.ctype, base, offset, path, None, in_union, cell.bit_field, whole)
