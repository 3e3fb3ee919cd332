"""Models of the C library's input, output and formatting functions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.values import (
    ANY,
    Address,
    InputName,
    InputOrigin,
    Scalar,
    Stop,
    Value,
    known,
    plain,
    tainted,
)

_CONVERSION = re.compile(
    r"%([-+ #0*]*\d*(?:\.\d*)?)(hh|h|ll|l|z|j|t|)(\[\^?.[^\]]*\]|.)", re.DOTALL
)


def _formatted(
    call: LibraryInvocation, form: Value, values: list[Value]
) -> tuple[str, list[Value]]:
    """The text that a format gives, and the values that its length depends on."""
    pending, origins = values[::-1], []

    def convert(found: re.Match[str]) -> str:
        flags, size, kind = found.groups()
        if kind == "%":
            return kind
        value = pending.pop()
        if kind == "s" and "." not in flags and bool(size) == call.is_wide:
            origins.append(call.length(value))
            return f"%{flags}s" % call.text(value)
        if kind not in "diuxXocfeg" or type(plain(value)) not in (int, float):
            raise Stop
        origins.append(value)
        if kind in "uxXoc" and not 0 <= plain(value) < 2**31:
            raise Stop
        return str(f"%{flags}{kind}" % plain(value))

    return _CONVERSION.sub(convert, call.text(form)), origins


def _sprintf(call: LibraryInvocation, is_limited: bool) -> Value:
    target, *rest = call.arguments
    most = rest.pop(0) if is_limited else None
    try:
        text, origins = _formatted(call, rest[0], rest[1:])
    except Stop:
        call.machine.forget(target)
        return ANY
    length = tainted(len(text), *origins)
    count = most if is_limited and known(most) <= len(text) else apply("+", length, 1)
    call.fill(target, 0, count)
    for index, character in enumerate(text[: max(known(count) - 1, 0)]):
        at = moved(target, index * call.unit.size)
        call.machine.store(at, call.unit.size, tainted(ord(character), *origins), call.site)
    return length


def _output(call: LibraryInvocation) -> Value:
    call.machine.calls_out += 1
    return ANY


def _printf(call: LibraryInvocation, first: int) -> Value:
    form, *values = call.arguments[first:]
    if any(type(value) is Address for value in values):
        with suppress(Stop):  # A text that is not known decides nothing here.
            _formatted(call, form, values)
    return _output(call)


def _puts(call: LibraryInvocation) -> Value:
    with suppress(Stop):
        call.length(call.arguments[0])
    return _output(call)


def _write(call: LibraryInvocation, buffer: int, factors: tuple[int, ...]) -> Value:
    size = math.prod(known(call.arguments[i]) for i in factors)
    if size and type(call.arguments[buffer]) is Address:
        origins = (call.arguments[i] for i in factors)
        call.machine.check(call.arguments[buffer], tainted(size, *origins), call.site, False)
    _output(call)
    return call.arguments[factors[-1]]


def _receive(
    call: LibraryInvocation, target: Value, size: Value, spare: int = 0, is_word: bool = False
) -> None:
    """Fill a buffer with `size` bytes of input, of which the last `spare` are zero."""
    machine = call.machine
    offset = machine.check(target, size, call.site, True)
    if offset is None or machine.lookahead or (known(size) > machine.fuel and offset):
        target.block.reset(ANY)
        return
    block, end = target.block, offset + known(size)
    kept = {at: cell for at, cell in block.cells.items() if at + cell[0] <= offset or at >= end}
    earlier, arrived = block.fill, machine.filler(InputOrigin.ENVIRONMENT, is_word)
    if earlier is ANY:
        earlier = machine.filler(InputOrigin.ENVIRONMENT)

    def fill(block: MemoryBlock, at: int, scalar: Scalar) -> Value:
        if offset <= at < end:
            return arrived(block, at, scalar)
        if callable(earlier):
            return earlier(block, at, scalar)
        return fit(0, scalar) if earlier == 0 else ANY

    block.reset(fill)
    block.cells = kept | dict.fromkeys(range(end - spare, end), (1, 0))


def _read(call: LibraryInvocation) -> Value:
    count = call.draw(-1, known(call.arguments[2]), known(call.arguments[2]))
    if known(count) > 0:
        _receive(call, call.arguments[1], tainted(known(count), call.arguments[2]))
    return tainted(count, call.arguments[2])


def _fread(call: LibraryInvocation) -> Value:
    target, size, most, _ = call.arguments
    count = tainted(call.draw(0, known(most), known(most)), most)
    if known(count):
        _receive(call, target, apply("*", size, count))
    return count


def _fgets(call: LibraryInvocation) -> Value:
    if not call.holds("!=", call.draw(0, 1, 1), 0):
        return 0
    _receive(call, call.arguments[0], call.arguments[1], spare=1)
    return call.arguments[0]


def _scanf(call: LibraryInvocation, first: int) -> Value:
    machine, model = call.machine, call.model
    form, *targets = call.arguments[first:]
    wanted = [each for each in _CONVERSION.findall(call.text(form)) if "*" not in each[0]]
    for (width, size, kind), target in zip(wanted, targets, strict=True):
        if kind in "diuxo":
            rank = {"hh": 1, "h": 2, "": 3}.get(size, 4 + (size == "ll"))
            scalar = machine.sizes.scalar(model.of_rank(rank, kind in "di"))
            most = 8 ** int(width) - 1 if width else scalar.high
            value = call.draw(
                0 if width else scalar.low, min(most, scalar.high), what="a number from "
            )
            machine.store(target, scalar.size, value, call.site)
        elif kind == "s" and not size:
            length = call.draw(1, int(width or 2**16), what="the length of a word from ")
            _receive(call, target, apply("+", length, 1), spare=1, is_word=True)
        else:
            machine.forget(target)
    return call.draw(len(wanted), len(wanted))


def _fopen(call: LibraryInvocation) -> Value:
    _output(call)
    name = InputName(call.name, is_result=True, aspect="{} != NULL")
    is_open = call.machine.number(name, InputOrigin.ENVIRONMENT, 0, 1, 1)
    if is_open is ANY or not plain(is_open):
        return is_open
    return Address(MemoryBlock(f"{call.name}()", None, pointer=is_open))


def _ungetc(call: LibraryInvocation) -> Value:
    call.machine.has_pushed_back = True
    return ANY


def _from_stream(
    model: Callable[[LibraryInvocation], Value],
) -> Callable[[LibraryInvocation], Value]:
    """Wrap a reading function: after `ungetc`, its result can no longer be chosen freely."""

    def read(call: LibraryInvocation) -> Value:
        if not call.machine.has_pushed_back:
            return model(call)
        call.machine.forget(*call.arguments)
        return ANY

    return read


STREAMS: dict[str, Callable[[LibraryInvocation], Value]] = {
    "sprintf": partial(_sprintf, is_limited=False),
    "snprintf": partial(_sprintf, is_limited=True),
    "swprintf": lambda call: _sprintf(replace(call, is_wide=True), is_limited=True),
    "printf": partial(_printf, first=0),
    "fprintf": partial(_printf, first=1),
    "wprintf putchar putc fputc fflush perror srand srandom": _output,
    "puts fputs": _puts,
    "fwrite": partial(_write, buffer=0, factors=(1, 2)),
    "write send": partial(_write, buffer=1, factors=(2,)),
    "rand random lrand48": lambda call: call.draw(0, 2**31 - 1),
    "getchar getc fgetc": _from_stream(lambda call: call.draw(-1, 255, ord("a"))),
    "ungetc": _ungetc,
    "fopen fdopen tmpfile": _fopen,
    "read recv": _read,
    "fread": _from_stream(_fread),
    "fgets": _from_stream(_fgets),
    "scanf": _from_stream(partial(_scanf, first=0)),
    "fscanf": _from_stream(partial(_scanf, first=1)),
}
