"""Sizes, alignments and offsets in bytes. Each is None where it is not certain."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cloop.frontend.reading.target import Target
from cloop.frontend.typing.types import Array, CType, Float, Int, Members, Pointer, Record


@dataclass(frozen=True)
class Layout:
    """`alignment` is None where it depends on more of the ABI than the data model tells."""

    size: int
    alignment: int | None
    offsets: tuple[int, ...] = ()


class Layouts:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._records: dict[Members, Layout | None] = {}

    def of(self, ctype: CType) -> Layout | None:
        layout = self._natural(ctype)
        return replace(layout, alignment=None) if layout and ctype.realigned else layout

    def _natural(self, ctype: CType) -> Layout | None:
        match ctype:
            case Int(bits=bits) | Float(bits=bits):
                return self._scalar(max(bits // 8, 1))
            case Pointer():
                return self._scalar(self._target.pointer_bits // 8)
            case Array(element, int(length)):
                inner = self.of(element)
                return inner and Layout(inner.size * length, inner.alignment)
            case Record(members) if members.fields is not None:
                if members not in self._records:
                    self._records[members] = None
                    self._records[members] = self._record(members)
                return self._records[members]
        return None

    def offset(self, members: Members, name: str) -> int | None:
        layout = self.of(Record(members))
        if layout is None:
            return None
        for member, offset in zip(members.fields or (), layout.offsets, strict=True):
            if member.name == name:
                return offset
            if member.name is None and isinstance(member.ctype, Record):
                inner = self.offset(member.ctype.members, name)
                if inner is not None:
                    return offset + inner
        return None

    def _scalar(self, size: int) -> Layout:
        # 32-bit ABIs disagree on how they align what is wider than a pointer.
        is_certain = self._target.pointer_bits == 64 or size * 8 <= self._target.pointer_bits
        return Layout(size, size if is_certain else None)

    def _record(self, members: Members) -> Layout | None:
        if not members.has_plain_layout or members.is_library:
            return None
        end, alignment, offsets = 0, 1, []
        for member in members.fields or ():
            layout = self.of(member.ctype)
            if layout is None or layout.alignment is None or member.is_bit_field:
                return None
            offsets.append(0 if members.is_union else _round_up(end, layout.alignment))
            end = max(end, offsets[-1] + layout.size)
            alignment = max(alignment, layout.alignment)
        return Layout(_round_up(end, alignment), alignment, tuple(offsets))


def _round_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment
