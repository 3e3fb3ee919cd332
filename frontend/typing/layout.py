"""Sizes, alignments and offsets in bytes, by the rules of the System V ABI."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cache
from typing import TypeGuard

from cloop.frontend.reading.target import Target
from cloop.frontend.typing.types import (
    Array,
    CType,
    Field,
    Float,
    Int,
    Members,
    PartPath,
    Pointer,
    Record,
    Void,
)
from cloop.invariants.records import record


@record
class Location:
    """Where a part lies in an object. `bits` are a bit-field's first bit and width at `offset`."""

    offset: int
    bits: tuple[int, int] | None = None


@record
class Layout:
    """How a type lies in memory. `alignment` is None where the data model does not decide it."""

    size: int
    alignment: int | None
    fields: Mapping[Field, Location] = field(default_factory=dict)


class Layouts:
    """The layouts of one target, or None where a type has none.

    A clause may rest only on a layout that compilers and verifiers agree on. A run may also take
    the `plausible` ones: of bit-fields, packed structs, flexible arrays, `void` and the C
    library's structs.
    """

    def __init__(self, target: Target, plausible: bool) -> None:
        self._pointer_size, self._plausible = target.pointer_bits // 8, plausible
        self._records: dict[Members, Layout | None] = {}

    def of(self, ctype: CType) -> Layout | None:
        layout = self._natural(ctype)
        return replace(layout, alignment=None) if layout and ctype.realigned else layout

    def locate(self, ctype: CType, path: PartPath) -> Location | None:
        """Where the part at the end of `path` lies in an object of the type."""
        offset, bits = 0, None
        for step in path:
            part = ctype.element if isinstance(ctype, Array) else ctype
            if (layout := self.of(part)) is None:
                return None
            if isinstance(step, Field):
                found, ctype = layout.fields[step], step.ctype
                offset, bits = offset + found.offset, found.bits
            else:
                offset, ctype = offset + step * layout.size, part
        return Location(offset, bits)

    def _natural(self, ctype: CType) -> Layout | None:
        match ctype:
            case Void() if self._plausible:
                return Layout(1, 1)
            case Int(bits=bits) | Float(bits=bits):
                return _scalar(max(bits // 8, 1), self._pointer_size)
            case Pointer():
                return _scalar(self._pointer_size, self._pointer_size)
            case Array(element, int(length)):
                inner = self.of(element)
                return inner and Layout(inner.size * length, inner.alignment)
            case Record(members) if members.fields is not None:
                if members not in self._records:
                    self._records[members] = None  # A struct may wrongly hold itself.
                    self._records[members] = self._record(members)
                return self._records[members]
        return None

    def _record(self, members: Members) -> Layout | None:
        is_certain = not members.is_library and not any(
            member.is_bit_field or _is_flexible(member.ctype) for member in members.fields or ()
        )
        if not self._plausible and not (members.has_plain_layout and is_certain):
            return None
        asked = members.alignments
        if members.has_plain_layout:
            asked = [(False, 1)] * len(members.fields or ())
        elif not asked:
            return None
        end_bit, alignment, fields = 0, members.least_alignment, {}
        for member, (is_packed, least) in zip(members.fields or (), asked, strict=True):
            ctype = member.ctype
            layout = self.of(replace(ctype, length=0) if _is_flexible(ctype) else ctype)
            if not (layout and layout.alignment) or (member.is_bit_field and member.width is None):
                return None
            own = least and max(least, 1 if is_packed else layout.alignment)
            bit, unit = 0 if members.is_union else end_bit, 8 * (own or 1)
            width = 8 * layout.size if member.width is None else member.width
            # A packed bit-field may straddle its bytes, which a run could not read as one.
            if not own or (
                is_packed and member.is_bit_field and (layout.size > 1 or bit % 8 + width > 8)
            ):
                return None
            if not member.width or bit % unit + width > unit:
                bit += -bit % unit
            end_bit = max(end_bit, bit + width)
            if not member.is_padding:
                alignment = max(alignment, own)
                bits = (bit % unit, width) if member.is_bit_field else None
                fields[member] = Location(bit // unit * own, bits)
        return Layout((end_bit + -end_bit % (8 * alignment)) // 8, alignment, fields)


def _is_flexible(ctype: CType) -> TypeGuard[Array]:
    return isinstance(ctype, Array) and ctype.length is None and not ctype.variable


@cache
def _scalar(size: int, pointer_size: int) -> Layout:
    # 32-bit ABIs disagree on how they align what is wider than a pointer.
    return Layout(size, size if pointer_size == 8 or size <= pointer_size else None)
