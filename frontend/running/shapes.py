"""How types lie in memory, with the bit-fields and flexible arrays that proofs do without."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from cloop.frontend.running.values import Scalar, Stop
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.types import Array, CType, Float, Int, Members, Pointer, Record, Void


@dataclass(frozen=True)
class Member:
    """`bits` are a bit-field's first bit and width, within a `ctype` at `offset`."""

    name: str | None
    ctype: CType
    offset: int
    bits: tuple[int, int] | None = None


class Shapes:
    """Follows the System V ABI. Raises `Stop` for a type whose layout is not certain."""

    def __init__(self, file: FileScope) -> None:
        self._file = file
        self._records: dict[Members, tuple[int, int, tuple[Member, ...]]] = {}

    def scalar(self, ctype: CType) -> Scalar:
        if not isinstance(ctype, Int | Float | Pointer):
            raise Stop
        size = self.size(ctype)
        if isinstance(ctype, Float):
            return Scalar(ctype, size, 1, 0, True)
        if isinstance(ctype, Int):
            return integer(ctype, size, ctype.bits, ctype.signed)
        return integer(ctype, size, 8 * size, False)

    def size(self, ctype: CType) -> int:
        return self._measure(ctype)[0]

    def members(self, record: Record) -> tuple[Member, ...]:
        self._measure(record)
        return self._records[record.members][2]

    def path(self, record: CType, name: str) -> list[Member]:
        """The member of that name, after the anonymous ones that hold it."""
        for member in self.members(record) if isinstance(record, Record) else ():
            if member.name == name:
                return [member]
            if member.name is None and (inner := self.path(member.ctype, name)):
                return [member, *inner]
        return []

    def scalars(self, ctype: CType, offset: int) -> Iterator[tuple[int, Scalar]]:
        """Those of a struct that are in no array."""
        if isinstance(ctype, Int | Float | Pointer):
            yield offset, self.scalar(ctype)
        for member in self.members(ctype) if isinstance(ctype, Record) else ():
            yield from self.scalars(member.ctype, offset + member.offset)

    def designator(self, ctype: CType, offset: int) -> str:
        """How C names the scalar at `offset`, as in `[2].next`."""
        if isinstance(ctype, Array):
            index, rest = divmod(offset, self.size(ctype.element) or 1)
            return f"[{index}]{self.designator(ctype.element, rest)}"
        if isinstance(ctype, Record):
            for member in reversed(self.members(ctype)):
                if member.offset <= offset:
                    inner = self.designator(member.ctype, offset - member.offset)
                    return f".{member.name}{inner}" if member.name else inner
        return f"+{offset}" if offset else ""

    def _measure(self, ctype: CType) -> tuple[int, int]:
        if isinstance(ctype, Void):
            return 1, 1
        if isinstance(ctype, Array) and ctype.length is not None:
            size, alignment = self._measure(ctype.element)
            return size * ctype.length, alignment
        if isinstance(ctype, Record):
            if ctype.members not in self._records:
                self._records[ctype.members] = self._lay_out(ctype.members)
            return self._records[ctype.members][:2]
        layout = self._file.layouts.of(ctype)
        if layout is None:
            raise Stop
        return layout.size, layout.alignment or 0

    def _lay_out(self, members: Members) -> tuple[int, int, tuple[Member, ...]]:
        if members.fields is None or not members.has_plain_layout:
            raise Stop
        end, widest, placed = 0, 1, []
        for each in members.fields:
            ctype = each.ctype
            if isinstance(ctype, Array) and ctype.length is None and not ctype.variable:
                ctype = Array(ctype.element, 0)
            size, alignment = self._measure(ctype)
            if not alignment or ctype.realigned or (each.is_bit_field and each.width is None):
                raise Stop
            bit, unit = 0 if members.is_union else end, 8 * alignment
            width = 8 * size if each.width is None else each.width
            if not each.width or bit % unit + width > unit:
                bit += -bit % unit
            end = max(end, bit + width)
            if each.name or not each.is_bit_field:
                widest = max(widest, alignment)
                bits = (bit % unit, width) if each.is_bit_field else None
                placed.append(Member(each.name, each.ctype, bit // unit * alignment, bits))
        return (end + -end % (8 * widest)) // 8, widest, tuple(placed)


def integer(ctype: CType, size: int, bits: int, signed: bool) -> Scalar:
    low = -(1 << bits - 1) if signed else 0
    return Scalar(ctype, size, low, low + (1 << bits) - 1)
