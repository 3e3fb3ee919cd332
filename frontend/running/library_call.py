"""One call of the C library, and the steps that its functions are made of."""

from __future__ import annotations

from dataclasses import dataclass

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.machine import Machine, Overrun
from cloop.frontend.running.memory import BYTE, MemoryBlock
from cloop.frontend.running.values import (
    ANY,
    Address,
    CodeSite,
    InputName,
    InputOrigin,
    Scalar,
    Stop,
    Value,
    inputs_of,
    known,
    plain,
    tainted,
)
from cloop.frontend.typing.types import DataModel
from cloop.invariants import limits


@dataclass
class LibraryInvocation:
    """One call of a library function. If it `is_wide`, its units are `wchar_t`s."""

    machine: Machine
    model: DataModel
    site: CodeSite
    arguments: list[Value]
    name: str
    is_wide: bool = False

    @property
    def unit(self) -> Scalar:
        wide = self.model.wide_character
        return self.machine.sizes.scalar(wide) if self.is_wide else BYTE

    def bytes_in(self, count: Value) -> Value:
        size_t = self.machine.sizes.scalar(self.model.size)
        return apply("*", fit(count, size_t), self.unit.size)

    def at(self, pointer: Value, index: int) -> Value:
        self.machine.spend(2)
        try:
            return self.machine.load(moved(pointer, index * self.unit.size), self.unit, self.site)
        except Overrun as fault:  # The last character decided that the scan went on.
            fault.causes += inputs_of(fault.block.cells.get(fault.offset - fault.size, (0, 0))[1])
            raise

    def holds(self, op: str, a: Value, b: Value) -> bool:
        return bool(known(self.machine.compare(op, a, b, self.site)))

    def length(self, pointer: Value, most: Value = None) -> Value:
        """The length of a string. That of an input string which is still unread is one input."""
        machine, block = self.machine, getattr(pointer, "block", None)
        if block and block.pointer and not block.cells and block.length is None:
            name = block.input_name._replace(aspect="strlen({})")
            source = inputs_of(block.pointer)[0].origin
            block.length = machine.number(name, source, 0, 2**16, machine.usual)
            known(block.length)
        count, seen = 0, []
        while most is None or count < known(most):
            seen.append(self.at(pointer, count))
            if not known(seen[-1]):
                break
            count += 1
        else:
            return most
        if (
            block
            and block.length is not None
            and pointer.offset == 0
            and count == plain(block.length)
        ):
            return block.length
        return tainted(count, *seen[-2:], pointer.offset)

    def text(self, pointer: Value) -> str:
        return "".join(chr(known(self.at(pointer, i))) for i in range(known(self.length(pointer))))

    def copy(self, target: Value, source: Value, count: Value) -> None:
        if known(count):
            self.machine.copy(target, source, self.bytes_in(count), self.site)

    def fill(self, target: Value, value: Value, count: Value) -> None:
        size, unit = self.bytes_in(count), self.unit
        if not known(size):
            return
        offset = self.machine.check(target, size, self.site, True)
        block, value = target.block, fit(value, unit)
        is_whole = known(size) == plain(block.size) and (unit is BYTE or value == 0)
        if offset is None or (known(size) > self.machine.fuel and not is_whole):
            block.reset(ANY)
        elif unit is BYTE or value == 0:
            self.machine.spend(0 if is_whole else known(size) // 16)
            block.set_bytes(offset, known(size), value)
        else:
            for at in range(offset, offset + known(size), unit.size):
                block.store(at, unit.size, value)

    def draw(self, low: int, high: int, usual: int | None = None, what: str = "") -> Value:
        """Draw an input for the call's result, or for the other output that `what` names."""
        usual = self.machine.usual if usual is None else usual
        name = InputName(what + self.name, is_result=True)
        return self.machine.number(name, InputOrigin.ENVIRONMENT, low, high, usual)

    def allocate(self, size: Value, fill: Value = ANY) -> Value:
        if not 0 <= known(size) <= limits.LARGEST_BLOCK:
            raise Stop
        name = f"the block from `{self.name}`"
        return Address(self.machine.allocate(MemoryBlock(name, size, fill, on_heap=True)))
