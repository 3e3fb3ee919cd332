"""The layouts that a run uses. Each method raises `Stop` for a type that has none."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from cloop.frontend.running.values import Scalar, Stop
from cloop.frontend.typing.layout import Layout, Layouts, Location
from cloop.frontend.typing.types import Array, CType, Float, Int, PartPath, Pointer, Record

_NO_LAYOUT = "it uses a type whose layout is not known"


class Sizes:
    """Sizes and offsets, and the scalars that a run keeps at them."""

    def __init__(self, layouts: Layouts) -> None:
        self._layouts = layouts
        self.steps_to = cache(self._steps_to)  # Each run draws the same inputs again.

    def layout(self, ctype: CType) -> Layout:
        if layout := self._layouts.of(ctype):
            return layout
        raise Stop(_NO_LAYOUT)

    def locate(self, ctype: CType, path: PartPath) -> Location:
        if location := self._layouts.locate(ctype, path):
            return location
        raise Stop(_NO_LAYOUT)

    def size(self, ctype: CType) -> int:
        return self.layout(ctype).size

    def element_size(self, ctype: CType) -> int:
        """The size of an array's elements, or 0 for any other type."""
        layout = self._layouts.of(ctype.element) if isinstance(ctype, Array) else None
        return layout.size if layout else 0

    def scalar(self, ctype: CType) -> Scalar:
        if not isinstance(ctype, Int | Float | Pointer):
            raise Stop
        size = self.size(ctype)
        if isinstance(ctype, Float):
            return Scalar(ctype, size, 1, 0, True)
        if isinstance(ctype, Int):
            return integer(ctype, size, ctype.bits, ctype.signed)
        return integer(ctype, size, 8 * size, False)

    def scalars(self, ctype: CType, offset: int) -> Iterator[tuple[int, Scalar]]:
        """The scalars of a struct that are in no array, with their offsets."""
        if isinstance(ctype, Int | Float | Pointer):
            yield offset, self.scalar(ctype)
        elif isinstance(ctype, Record):
            for member, at in self.layout(ctype).fields.items():
                yield from self.scalars(member.ctype, offset + at.offset)

    def _steps_to(self, ctype: CType, offset: int) -> tuple[int | str, ...]:
        """The steps of an `InputName` that lead to the scalar at `offset`."""
        if isinstance(ctype, Array):
            index, rest = divmod(offset, self.size(ctype.element) or 1)
            inner = self.steps_to(ctype.element, rest)
            if not index and inner and str(inner[0])[0] == ".":
                return f"->{str(inner[0])[1:]}", *inner[1:]
            return index, *inner
        if isinstance(ctype, Record):
            fields = self.layout(ctype).fields.items()
            shared = [f"{x.name}:{x.width}" for x, at in fields if at.bits and at.offset == offset]
            if shared:  # One input holds them all.
                return (f".{{{' '.join(shared)}}}",)
            for member, at in reversed(list(fields)):
                if at.offset <= offset:
                    inner = self.steps_to(member.ctype, offset - at.offset)
                    return (f".{member.name}", *inner) if member.name else inner
        return (f"+{offset}",) if offset else ()


def integer(ctype: CType, size: int, bits: int, signed: bool) -> Scalar:
    low = -(1 << bits - 1) if signed else 0
    return Scalar(ctype, size, low, low + (1 << bits) - 1)
