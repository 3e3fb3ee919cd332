"""Objects as bytes. A value is kept whole until a part of it is read or overwritten."""

from __future__ import annotations

import struct
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from cloop.frontend.running.arithmetic import apply, fit
from cloop.frontend.running.values import ANY, Address, InputName, Scalar, Value, plain, tainted
from cloop.frontend.typing.types import UNKNOWN, CType, Int

BYTE = Scalar(Int("unsigned char", 8, False, 1), 1, 0, 255)
_FLOATS = {4: "<f", 8: "<d"}


@dataclass(eq=False, slots=True)
class MemoryBlock:
    """One object, valid from `start` up to `size`, which is None if it is not known.

    `cells` has the width and value at each offset that was written. The other bytes are the
    `fill`: a byte, `ANY`, or a function of block, offset and scalar that draws an input.
    Other files can change a block that has `escaped`. A block that an input points to has that
    `pointer` with its name, its `depth` in a chain of such pointers, and a string's `length`.
    """

    name: str
    size: Value
    fill: Any = ANY
    ctype: CType = UNKNOWN
    start: int = 0
    cells: dict[int, tuple[int, Value]] = field(default_factory=dict)
    widest: int = 1
    alive: bool = True
    on_heap: bool = False
    escaped: bool = False
    read_only: bool = False
    pointer: Value = None
    length: Value = None
    depth: int = 0
    pointer_name: InputName | None = None

    @property
    def input_name(self) -> InputName:
        """The name after which the inputs in the block are called."""
        return self.pointer_name or InputName(self.name)

    def load(self, offset: int, scalar: Scalar) -> Value:
        cell = self.cells.get(offset)
        if cell is not None and cell[0] == scalar.size:
            value = cell[1]
            if type(value) is int and scalar.low <= value <= scalar.high:
                return value
            if type(value) is Address or (type(plain(value)) is float) == scalar.is_float:
                return fit(value, scalar)
        overlaps = self._overlapping(offset, scalar.size)
        if not overlaps and callable(self.fill):
            value = self.fill(self, offset, scalar)
            self.store(offset, scalar.size, value)
            return value
        if not overlaps and (self.fill is ANY or self.fill == 0):
            return fit(self.fill, scalar)
        parts = [self._byte(offset + i, overlaps) for i in range(scalar.size)]
        if any(part is ANY for part in parts):
            return ANY
        if not scalar.is_float:
            return fit(reduce(lambda x, y: apply("+", apply("*", x, 256), y), parts[::-1]), scalar)
        raw, form = bytes(map(plain, parts)), _FLOATS.get(scalar.size)
        return tainted(struct.unpack(form, raw)[0], *parts) if form else ANY

    def store(self, offset: int, size: int, value: Value) -> None:
        cell = self.cells.get(offset)
        if cell is None or cell[0] != size:
            self._vacate(offset, size)
            self.widest = max(self.widest, size)
        self.cells[offset] = size, value

    def reset(self, fill: Any) -> None:
        self.cells, self.fill, self.length = {}, fill, None

    def set_bytes(self, offset: int, size: int, byte: Value) -> None:
        if offset == 0 and size == plain(self.size) and (byte is ANY or type(byte) is int):
            self.reset(byte)
        else:
            self._vacate(offset, size)
            self.cells.update(dict.fromkeys(range(offset, offset + size), (1, byte)))

    def copy(self, offset: int, source: MemoryBlock, start: int, size: int) -> None:
        pieces, at, end = [], start, start + size
        while at < end:
            cell = source.cells.get(at)
            if cell is None or at + cell[0] > end:
                cell = 1, source.load(at, BYTE)
            pieces.append((at - start + offset, cell))
            at += cell[0]
        self._vacate(offset, size)
        self.cells.update(pieces)
        self.widest = max(self.widest, source.widest)

    def _overlapping(self, offset: int, size: int) -> list[int]:
        cells = self.cells
        near = range(offset - self.widest + 1, offset + size) if cells else ()
        return [at for at in near if at in cells and at + cells[at][0] > offset]

    def _vacate(self, offset: int, size: int) -> None:
        for at in self._overlapping(offset, size):
            end = at + self.cells[at][0]
            kept = [*range(at, offset), *range(offset + size, end)]
            parts = {i: (1, self._byte(i, [at])) for i in kept}
            del self.cells[at]
            self.cells.update(parts)

    def _byte(self, offset: int, candidates: list[int]) -> Value:
        for at in candidates:
            width, value = self.cells[at]
            if at <= offset < at + width:
                number = plain(value)
                if type(number) is float and width in _FLOATS:
                    number = int.from_bytes(struct.pack(_FLOATS[width], number), "little")
                if type(number) is not int:
                    return ANY
                if type(plain(value)) is int:
                    return fit(
                        apply(">>", value, 8 * (offset - at)) if offset > at else value, BYTE
                    )
                return tainted(number >> 8 * (offset - at) & 255, value)
        return self.load(offset, BYTE) if callable(self.fill) else self.fill
