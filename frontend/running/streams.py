"""Models of the C library's input, output and formatting functions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.formats import formatted, integer_of
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.machine import Machine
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

_SCANNED = re.compile(r"%(\*?)(\d*)(hh|h|ll|l|z|j|t|L|)(\[\^?.[^\]]*\]|.)", re.DOTALL)
_NEWLINE, _EOF = ord("\n"), -1


def _sprintf(call: LibraryInvocation, is_limited: bool) -> Value:
    target, *rest = call.arguments
    most = rest.pop(0) if is_limited else None
    try:
        text, origins = formatted(call, rest[0], rest[1:])
    except Stop:
        call.machine.forget(target)
        return ANY
    length = tainted(len(text), *origins)
    count = most if is_limited and known(most) <= len(text) else apply("+", length, 1)
    call.fill(target, 0, count)
    for index, character in enumerate(text[: max(known(count) - 1, 0)]):
        at = moved(target, index * call.unit.size)
        call.machine.store(at, call.unit.size, tainted(ord(character), *origins), call.site)
    return _EOF if call.is_wide and known(count) <= len(text) else length


def _output(call: LibraryInvocation) -> Value:
    call.machine.calls_out += 1
    return ANY


def _printf(call: LibraryInvocation, first: int) -> Value:
    form, *values = call.arguments[first:]
    if any(type(value) is Address for value in values):
        with suppress(Stop):  # A text that is not known decides nothing here.
            formatted(call, form, values)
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
    call: LibraryInvocation, target: Value, size: Value, kind: Literal["", "word", "line"] = ""
) -> None:
    """Fill a buffer with `size` bytes of input. A word or a line ends in a zero."""
    machine = call.machine
    offset = machine.check(target, size, call.site, True)
    if offset is None or machine.lookahead or (known(size) > machine.fuel and offset):
        target.block.reset(ANY)
        return
    block, end = target.block, offset + known(size)
    kept = {at: cell for at, cell in block.cells.items() if at + cell[0] <= offset or at >= end}
    earlier, arrived = block.fill, machine.filler(InputOrigin.ENVIRONMENT, kind == "word")
    arrived = _line(machine, offset, known(size) - 1) if kind == "line" else arrived
    if earlier is ANY:
        earlier = machine.filler(InputOrigin.ENVIRONMENT)

    def fill(block: MemoryBlock, at: int, scalar: Scalar) -> Value:
        if offset <= at < end:
            return arrived(block, at, scalar)
        if callable(earlier):
            return earlier(block, at, scalar)
        return fit(0, scalar) if earlier == 0 else ANY

    block.reset(fill)
    block.cells = kept | dict.fromkeys(range(end - (kind == "word"), end), (1, 0))


def _line(machine: Machine, start: int, most: int) -> Callable[[MemoryBlock, int, Scalar], Value]:
    """The bytes that `fgets` gives: up to a newline, then a zero, and then what was there."""
    line: list[Value] = []

    def fill(block: MemoryBlock, offset: int, scalar: Scalar) -> Value:
        index = offset - start
        if scalar.size > 1 or machine.lookahead:
            return ANY
        while len(line) < min(index + 1, most) and _NEWLINE not in map(plain, line[-1:]):
            usual = ord("a") if len(line) < machine.usual else _NEWLINE
            name = block.input_name.then(start + len(line))
            line.append(
                machine.number(name, InputOrigin.ENVIRONMENT, scalar.low, scalar.high, usual)
            )
        return fit(line[index], scalar) if index < len(line) else 0 if index == len(line) else ANY

    return fill


def _stream(call: LibraryInvocation, place: int | None) -> str:
    """The name of the stream that is a call's argument, or else of standard input."""
    stream = None if place is None else call.arguments[place]
    return "stdin" if stream is None else stream.block.name if type(stream) is Address else ""


def _getc(call: LibraryInvocation) -> tuple[Value, bool]:
    code = call.draw(_EOF, 255, ord("a"))
    return code, plain(code) == _EOF


def _read(call: LibraryInvocation) -> Value:
    count = call.draw(-1, known(call.arguments[2]), known(call.arguments[2]))
    if known(count) > 0:
        _receive(call, call.arguments[1], tainted(known(count), call.arguments[2]))
    return tainted(count, call.arguments[2])


def _fread(call: LibraryInvocation) -> tuple[Value, bool]:
    target, size, most, _ = call.arguments
    count = tainted(call.draw(0, known(most), known(most)), most)
    if known(count):
        _receive(call, target, apply("*", size, count))
    return count, known(count) < known(most)


def _fgets(call: LibraryInvocation) -> tuple[Value, bool]:
    if not call.holds("!=", call.draw(0, 1, 1), 0):
        return 0, True
    _receive(call, call.arguments[0], call.arguments[1], "line")
    return call.arguments[0], False


def _scanf(call: LibraryInvocation, first: int) -> tuple[Value, bool]:
    machine = call.machine
    form, *targets = call.arguments[first:]
    wanted = [x[1:] for x in _SCANNED.findall(call.text(form)) if not x[0] and x[-1] != "%"]
    for (width, size, kind), target in zip(wanted, targets, strict=True):
        if kind in "diuxo":
            scalar = integer_of(call, size, kind in "di")
            most = 8 ** int(width) - 1 if width else scalar.high
            value = call.draw(
                0 if width else scalar.low, min(most, scalar.high), what="a number from "
            )
            machine.store(target, scalar.size, value, call.site)
        elif kind == "s" and not size:
            length = call.draw(1, int(width or 2**16), what="the length of a word from ")
            _receive(call, target, apply("+", length, 1), "word")
        else:
            machine.forget(target)
    count = sum(kind != "n" for _, _, kind in wanted)
    return call.draw(count, count), False


def _fopen(call: LibraryInvocation) -> Value:
    _rewind(call)
    name = InputName(call.name, is_result=True, aspect="{} != NULL")
    is_open = call.machine.number(name, InputOrigin.ENVIRONMENT, 0, 1, 1)
    if is_open is ANY or not plain(is_open):
        return is_open
    return Address(MemoryBlock(f"{call.name}()", None, pointer=is_open))


def _ungetc(call: LibraryInvocation) -> Value:
    call.machine.has_pushed_back = True
    return ANY


def _rewind(call: LibraryInvocation) -> Value:
    call.machine.ended_streams.clear()
    _output(call)
    return 0


def _from_stream(
    model: Callable[[LibraryInvocation], tuple[Value, bool]], place: int | None, at_end: int = _EOF
) -> Callable[[LibraryInvocation], Value]:
    """Wrap a reading function, which also says whether it met the end. That end lasts.

    After `ungetc`, its result can no longer be chosen freely.
    """

    def read(call: LibraryInvocation) -> Value:
        machine, stream = call.machine, _stream(call, place)
        if machine.has_pushed_back:
            machine.forget(*call.arguments)
            return ANY
        if stream in machine.ended_streams:
            return at_end
        value, has_ended = model(call)
        machine.ended_streams.update([stream] * has_ended)
        return value

    return read


def _feof(call: LibraryInvocation) -> Value:
    """A line or a number may end at the end of the file, so `feof` can turn true by itself."""
    return _from_stream(lambda _: (x := call.draw(0, 1, 0), plain(x) == 1), 0, 1)(call)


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
    "getchar": _from_stream(_getc, None),
    "getc fgetc": _from_stream(_getc, 0),
    "feof": _feof,
    "rewind clearerr fseek fseeko fsetpos fclose": _rewind,
    "ungetc": _ungetc,
    "fopen fdopen tmpfile": _fopen,
    "read recv": _read,
    "fread": _from_stream(_fread, 3, 0),
    "fgets": _from_stream(_fgets, 2, 0),
    "scanf": _from_stream(partial(_scanf, first=0), None),
    "fscanf": _from_stream(partial(_scanf, first=1), 0),
}
