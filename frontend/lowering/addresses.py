"""The addresses of variables and of parts of elements, and the places that they lead back to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from cloop.frontend.lowering.storage import Slot, offset_type
from cloop.frontend.lowering.values import Element, Place
from cloop.frontend.typing.types import CType, Pointer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address, Span, displaced
from cloop.invariants.ir.model import indices_of, shape_of
from cloop.invariants.ir.terms import LogicFunction, Term, Variable


class Addresses:
    """The `Address` functions of one function's model, each made on first use."""

    def __init__(self) -> None:
        self._functions: dict[object, Address] = {}
        self._parts: dict[LogicFunction, Element] = {}

    def of(self, place: Place, now: Callable[[Variable], Term]) -> tuple[Term, Term] | None:
        """The base and the offset of a variable, or of a part of one or of an element."""
        kind = offset_type(Pointer(place.ctype))
        if isinstance(place, Slot) and place.union is not None:
            return None
        if isinstance(place, Slot) and place.holder is None:
            new = Address.of_variable(kind, place.access_path, place.root.declared.is_automatic)
            function = self._functions.setdefault(place, new)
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

    def resolved(self, elements: Element) -> Element:
        """Elements of an array that is part of another element, as parts of that element."""
        base, first, last = elements.base, elements.offset, elements.last
        if not (base and first and isinstance(base.value, Address) and base.value.is_array):
            return elements
        container, offset, *indices = base.args
        path = [indices.pop(0) if step is None else step for step in base.value.steps]
        index = displaced(base, first)
        step = index if last in (None, first) else Span(index, displaced(base, last or first))
        whole, end = self._parts[base.function], last and offset
        return replace(whole, base=container, offset=offset, path=(*path, step), last=end)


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
