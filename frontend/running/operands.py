"""Compiled expressions and lvalues, and the operations on them that need no syntax."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import NoReturn

from cloop.frontend.running.arithmetic import OPERATORS, RELATIONS, apply, fit, moved, shifted
from cloop.frontend.running.machine import Machine
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.sizes import integer
from cloop.frontend.running.values import (
    ANY,
    Address,
    Closure,
    CodeSite,
    StackFrame,
    Stop,
    Value,
    plain,
)
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    DataModel,
    Field,
    Float,
    Int,
    Pointer,
    Record,
    Signature,
    Void,
    decayed,
)

NOT_RUNNABLE = "it has a construct, a type or a name that cannot be run"


@dataclass(frozen=True)
class Operand:
    """A compiled expression, with its `constant` value if any. A struct's value is an `Address`."""

    ctype: CType
    code: Closure
    constant: Value = None


@dataclass(frozen=True)
class CompiledPlace:
    """A compiled lvalue: a `slot` of the stack frame, or else the object at `address`."""

    ctype: CType
    site: CodeSite
    address: Closure
    slot: int | None = None
    bits: tuple[int, int] | None = None


def stop(_: StackFrame) -> NoReturn:
    raise Stop(NOT_RUNNABLE)


def stopping(why: Stop) -> Callable[[StackFrame], NoReturn]:
    """Code that stands for some that could not be compiled."""

    def code(_: StackFrame) -> NoReturn:
        raise Stop(*why.args or [NOT_RUNNABLE])

    return code


def constant(ctype: CType, value: Value) -> Operand:
    return Operand(ctype, lambda _: value, value if type(value) in (int, float) else None)


def folded(ctype: CType, code: Closure, *parts: Operand) -> Operand:
    if all(part.constant is not None for part in parts):
        with suppress(Stop):
            return constant(ctype, code([]))
    return Operand(ctype, code)


def unknown(ctype: CType, *parts: Operand) -> Operand:
    def code(frame: StackFrame) -> Value:
        for part in parts:
            part.code(frame)
        return ANY

    return Operand(ctype, code)


class Operations:
    """Compiles reads, writes, conversions and operators.

    `lengths` has the code for the length of each variable array type, by the type's identity.
    """

    def __init__(self, machine: Machine, model: DataModel) -> None:
        self._machine, self._model, self._sizes = machine, model, machine.sizes
        self.lengths: dict[int, tuple[CType, Closure]] = {}

    def size(self, ctype: CType) -> Operand:
        size_t = self._model.size
        if not isinstance(ctype, Array):
            return constant(size_t, self._sizes.size(ctype))
        if ctype.length is None and id(ctype) not in self.lengths:
            raise Stop
        length = constant(size_t, ctype.length)
        if ctype.length is None:
            length = Operand(size_t, self.lengths[id(ctype)][1])
        element = self.size(ctype.element)
        return folded(
            size_t, lambda f: apply("*", length.code(f), element.code(f)), length, element
        )

    def read(self, place: CompiledPlace) -> Operand:
        ctype, site, address, machine = place.ctype, place.site, place.address, self._machine
        if place.slot is not None:
            return Operand(ctype, itemgetter(place.slot))
        if isinstance(ctype, Array | Signature):
            return Operand(decayed(ctype), address)
        load = self.loader(place)
        if place.bits:
            promoted = self._model.bit_field(Field(None, ctype, True, place.bits[1]))
            ctype = ctype if promoted == UNKNOWN else promoted
        elif isinstance(ctype, Int | Float | Pointer) and not ctype.volatile:
            scalar = self._sizes.scalar(ctype)
            return Operand(ctype, lambda f: machine.load(address(f), scalar, site))
        return Operand(ctype, lambda f: load(address(f)))

    def loader(self, place: CompiledPlace) -> Callable[[Value], Value]:
        ctype, site, machine = place.ctype, place.site, self._machine
        if isinstance(ctype, Record):
            size = self._sizes.size(ctype)

            def snapshot(pointer: Value) -> Value:
                offset = machine.check(pointer, size, site, False)
                copy = Address(MemoryBlock("a struct", size, ctype=ctype))
                if offset is not None and callable(pointer.block.fill):
                    for at, scalar in self._sizes.scalars(ctype, offset):
                        pointer.block.load(at, scalar)
                machine.copy(copy, pointer, size, site)
                return copy

            return snapshot
        if not isinstance(ctype, Int | Float | Pointer):
            return lambda _: ANY
        scalar = self._sizes.scalar(ctype)

        def load(pointer: Value) -> Value:
            value = machine.load(pointer, scalar, site)
            if ctype.volatile and (machine.lookahead or pointer.block.pointer):
                return ANY
            if place.bits and isinstance(ctype, Int):
                field = integer(ctype, scalar.size, place.bits[1], ctype.signed)
                return fit(apply(">>", value, place.bits[0]), field)
            return value

        return load

    def storer(self, place: CompiledPlace) -> Callable[[Value, Value], Value]:
        """A function that stores a value through a pointer, and returns what is then held."""
        ctype, site, machine = place.ctype, place.site, self._machine
        size = self._sizes.size(ctype)

        def store(pointer: Value, value: Value) -> Value:
            machine.store(pointer, size, value, site)
            return value

        def copy(pointer: Value, value: Value) -> Value:
            source = Address(MemoryBlock("a struct", size)) if value is ANY else value
            machine.copy(pointer, source, size, site)
            return value

        if place.bits is None:
            return copy if isinstance(ctype, Record) else store
        scalar, (first, width) = self._sizes.scalar(ctype), place.bits
        mask, load = (1 << width) - 1 << first, self.loader(place)

        def merge(pointer: Value, value: Value) -> Value:
            machine.check(pointer, size, site, True)
            others = apply("&", machine.load(pointer, scalar, site), ~mask)
            store(
                pointer,
                fit(apply("|", others, apply("&", apply("<<", value, first), mask)), scalar),
            )
            return load(pointer)

        return merge

    def convert(self, operand: Operand, ctype: CType, site: CodeSite) -> Operand:
        source, code = operand.ctype, operand.code
        if isinstance(ctype, Int) and ctype.is_bool and source != ctype:
            tested = self.compare("!=", operand, constant(self._model.integer, 0), site)
            return Operand(ctype, tested.code, tested.constant)
        if (
            isinstance(ctype, Pointer)
            and isinstance(source, Pointer)
            and isinstance(source.target, Void)
        ):
            untyped, target = code, ctype.target
            operand = folded(ctype, lambda f: _typed(untyped(f), target), operand)
            code = operand.code
        if isinstance(ctype, Pointer) and isinstance(ctype.target, Record) and source != ctype:
            return folded(ctype, lambda f: _without_extent(code(f)), operand)
        if source == ctype or isinstance(ctype, Pointer):
            return Operand(ctype, code, operand.constant)
        if not isinstance(ctype, Int | Float):
            return unknown(ctype, operand)
        if isinstance(source, Pointer) and ctype.bits < self._model.target.pointer_bits:
            return unknown(ctype, operand)
        if (
            isinstance(source, Int)
            and isinstance(ctype, Int)
            and ctype.range.contains(source.range)
        ):
            return Operand(ctype, code, operand.constant)
        scalar = self._sizes.scalar(ctype)
        return folded(ctype, lambda f: fit(code(f), scalar), operand)

    def as_bytes(self, pointer: Operand) -> Operand:
        """A pointer that is cast to characters, which may go on past the member that it was in."""
        return folded(pointer.ctype, lambda f: _without_extent(pointer.code(f)), pointer)

    def binary(self, op: str, left: Operand, right: Operand, site: CodeSite) -> Operand:
        if op in RELATIONS:
            return self.compare(op, left, right, site)
        ctype, is_shift = self._model.operation(op, left.ctype, right.ctype), op in ("<<", ">>")
        if isinstance(left.ctype, Pointer) or isinstance(right.ctype, Pointer):
            return Operand(ctype, self._on_pointers(op, left, right))
        if not isinstance(ctype, Int | Float) or right.ctype == UNKNOWN:
            return unknown(UNKNOWN, left, right)
        left = self.convert(left, ctype, site)
        right = right if is_shift else self.convert(right, ctype, site)
        scalar, first, second = self._sizes.scalar(ctype), left.code, right.code
        low, high, operator, bits = scalar.low, scalar.high, OPERATORS[op], ctype.bits
        wraps = is_shift or not low or self._model.target.signed_wraps

        def code(frame: StackFrame) -> Value:
            a, b = first(frame), second(frame)
            if type(a) is int and type(b) is int:
                value = operator(a, b)
                return value if low <= value <= high else fit(value, scalar, wraps)
            return fit(apply(op, a, b), scalar, wraps)

        def shift(frame: StackFrame) -> Value:
            return fit(shifted(op, first(frame), second(frame), bits), scalar)

        return folded(ctype, shift if is_shift else code, left, right)

    def compare(self, op: str, left: Operand, right: Operand, site: CodeSite) -> Operand:
        ctype = self._model.common(left.ctype, right.ctype)
        if (outcome := _by_types(op, left, right, ctype)) is not None:
            effects = unknown(ctype, left, right).code
            return folded(self._model.integer, lambda f: effects(f) and outcome, left, right)
        if ctype != UNKNOWN:
            left, right = self.convert(left, ctype, site), self.convert(right, ctype, site)
        first, second, holds, machine = left.code, right.code, RELATIONS[op], self._machine

        def code(frame: StackFrame) -> Value:
            a, b = first(frame), second(frame)
            if type(a) is int and type(b) is int:
                return 1 if holds(a, b) else 0
            return machine.compare(op, a, b, site)

        return folded(self._model.integer, code, left, right)

    def _on_pointers(self, op: str, left: Operand, right: Operand) -> Closure:
        if not isinstance(left.ctype, Pointer):
            left, right = right, left
        assert isinstance(left.ctype, Pointer)
        size, first, second = self.size(left.ctype.target).code, left.code, right.code
        signed = self._sizes.scalar(self._model.difference)
        low, high, sign = signed.low, signed.high, 1 if op == "+" else -1

        def distance(frame: StackFrame) -> Value:
            a, b, unit = first(frame), second(frame), size(frame)
            if type(a) is not Address or type(b) is not Address:
                return 0 if plain(a) == plain(b) == 0 else ANY
            if a.block is not b.block:
                self._machine.link(b, a)
                return ANY
            gap = apply("-", a.offset, b.offset)
            return gap if plain(unit) == 1 else apply("/", gap, unit)

        def advance(frame: StackFrame) -> Value:
            pointer, count, unit = first(frame), second(frame), size(frame)
            is_plain = (
                type(pointer) is Address
                and type(pointer.offset) is type(count) is type(unit) is int
            )
            if is_plain and low <= count <= high:
                return Address(pointer.block, pointer.offset + sign * count * unit, pointer.extent)
            return moved(pointer, apply("*", fit(count, signed), apply("*", unit, sign)))

        return distance if isinstance(right.ctype, Pointer) else advance


def _by_types(op: str, left: Operand, right: Operand, common: CType) -> int | None:
    """The outcome of a comparison that no value can change, as `u >= 0` or `byte != EOF`."""
    ends = []
    for side in left, right:
        if not isinstance(side.ctype, Int) or not isinstance(common, Int):
            return None
        own = integer(side.ctype, 0, side.ctype.bits, side.ctype.signed)
        ends.append((own.low, own.high) if side.constant is None else (side.constant,))
        if not all(map(common.holds, ends[-1])):
            return None
    if op in ("==", "!=") and ends[0][0] <= ends[1][-1] and ends[1][0] <= ends[0][-1]:
        return None
    outcomes = {RELATIONS[op](a, b) for a in ends[0] for b in ends[1]}
    return int(outcomes.pop()) if len(outcomes) == 1 else None


def _typed(pointer: Value, target: CType) -> Value:
    """The pointer, whose object has this type from now on if it is an input behind a `void *`."""
    if type(pointer) is Address and (block := pointer.block).pointer and not block.cells:
        is_untyped = isinstance(block.ctype, Array) and isinstance(block.ctype.element, Void)
        block.ctype = Array(target, None) if is_untyped and pointer.offset == 0 else block.ctype
    return pointer


def _without_extent(pointer: Value) -> Value:
    """The pointer without its extent: a cast may lead from a member back to its struct."""
    return Address(pointer.block, pointer.offset) if type(pointer) is Address else pointer
