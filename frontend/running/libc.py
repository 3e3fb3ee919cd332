"""Models of the C library's functions that allocate, move bytes or compute."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.streams import STREAMS
from cloop.frontend.running.values import (
    ANY,
    Address,
    Stop,
    Value,
    inputs_of,
    known,
    plain,
    tainted,
)

# What a function returns where no declaration says so, if not an `int`.
RESULTS = {"strlen": "size"} | dict.fromkeys(
    ("malloc", "calloc", "realloc", "alloca", "strdup", "memcpy", "memmove", "memset", "fopen"),
    "pointer",
)
# In the order of glibc's bits.
_CLASSES = {
    "upper": string.ascii_uppercase,
    "lower": string.ascii_lowercase,
    "alpha": string.ascii_letters,
    "digit": string.digits,
    "xdigit": string.hexdigits,
    "space": string.whitespace,
    "print": string.printable[:-5],
    "graph": string.printable[:-6],
    "blank": " \t",
    "cntrl": bytes([*range(32), 127]).decode(),
    "punct": string.punctuation,
    "alnum": string.ascii_letters + string.digits,
}


def _free(call: LibraryInvocation) -> None:
    pointer = call.arguments[0]
    if type(pointer) is Address:
        block = pointer.block
        if not block.alive or not (block.pointer or (block.on_heap and plain(pointer.offset) == 0)):
            raise Stop
        call.machine.release(block)


def _realloc(call: LibraryInvocation) -> Value:
    old, size = call.arguments
    if old is ANY or not known(size):
        raise Stop
    new = call.allocate(size)
    if type(old) is Address and old.block.on_heap:
        call.copy(new, old, min(known(size), known(old.block.size)))
    _free(call)
    return new


def _strdup(call: LibraryInvocation) -> Value:
    length = call.length(*call.arguments)
    new = call.allocate(call.bytes_in(apply("+", length, 1)), 0)
    call.copy(new, call.arguments[0], length)
    return new


def _memcpy(call: LibraryInvocation) -> Value:
    call.copy(*call.arguments)
    return call.arguments[0]


def _memset(call: LibraryInvocation) -> Value:
    call.fill(*call.arguments)
    return call.arguments[0]


def _strcpy(call: LibraryInvocation) -> Value:
    target, source = call.arguments
    call.copy(target, source, apply("+", call.length(source), 1))
    return target


def _strncpy(call: LibraryInvocation) -> Value:
    target, source, count = call.arguments
    length = call.length(source, count)
    call.fill(target, 0, count)
    call.copy(target, source, length)
    return target


def _strcat(call: LibraryInvocation) -> Value:
    target, source, *most = call.arguments
    end, length = moved(target, call.bytes_in(call.length(target))), call.length(source, *most)
    call.fill(end, 0, apply("+", length, 1))
    call.copy(end, source, length)
    return target


def _compare(call: LibraryInvocation, is_text: bool) -> Value:
    first, second, *most = call.arguments
    if not is_text and known(most[0]):
        for pointer in first, second:
            call.machine.check(pointer, call.bytes_in(most[0]), call.site, False)
    index = 0
    while not most or index < known(most[0]):
        a, b = call.at(first, index), call.at(second, index)
        if call.holds("!=", a, b):
            return tainted(1 if plain(a) > plain(b) else -1, a, b)
        if is_text and not plain(a):
            break
        index += 1
    return 0


def _search(call: LibraryInvocation, backwards: bool = False) -> Value:
    pointer, wanted, *most = call.arguments
    count = known(most[0]) if most else known(call.length(pointer)) + 1
    for index in reversed(range(count)) if backwards else range(count):
        if call.holds("==", call.at(pointer, index), fit(wanted, call.unit)):
            return moved(pointer, index * call.unit.size)
    return 0


def _atoi(call: LibraryInvocation) -> Value:
    pointer, *rest = call.arguments
    first = call.at(pointer, 0)
    if rest:
        call.machine.forget(rest[0])
    if not inputs_of(first):
        digits = re.match(r"\s*[-+]?\d+", call.text(pointer))
        return ANY if rest and plain(rest[1]) != 10 else int(digits[0]) if digits else 0
    room = 10 if pointer.block.size is None else known(pointer.block.size) - known(pointer.offset)
    most, source = 10 ** min(room - 1, 9) - 1, inputs_of(first)[0].origin
    name = pointer.block.input_name._replace(aspect="the number in {}")
    return call.machine.number(name, source, -(most // 10), most, call.machine.usual)


def _is_in(call: LibraryInvocation, characters: str) -> Value:
    value = call.arguments[0]
    return (
        ANY
        if type(plain(value)) is not int
        else tainted(int(plain(value) in characters.encode()), value)
    )


def _recased(call: LibraryInvocation, letters: str, distance: int) -> Value:
    return apply("+", call.arguments[0], apply("*", _is_in(call, letters), distance))


@cache
def _class_table() -> Address:
    """The table that glibc's `isdigit` and the other class macros index."""
    table = MemoryBlock(
        "the table of character classes", 512, 0, start=-256, widest=2, read_only=True
    )
    for code in range(128):
        bits = sum(
            1 << (bit ^ 8) for bit, members in enumerate(_CLASSES.values()) if chr(code) in members
        )
        table.cells[2 * code] = 2, bits
    table.size = None
    return Address(MemoryBlock("", 8, cells={0: (8, Address(table))}, widest=8, read_only=True))


def _errno(call: LibraryInvocation) -> Value:
    return Address(MemoryBlock("errno", None))


def _pure(call: LibraryInvocation, function: Callable[..., Value]) -> Value:
    numbers = [plain(value) for value in call.arguments]
    try:
        return tainted(function(*numbers), *call.arguments)
    except (TypeError, ValueError, OverflowError):
        return ANY


def _exit(_: LibraryInvocation) -> Value:
    raise Stop


def _wide(model: Callable[[LibraryInvocation], Value]) -> Callable[[LibraryInvocation], Value]:
    return lambda call: model(replace(call, is_wide=True))


_MODELS: dict[str, Callable[[LibraryInvocation], Value]] = {
    "malloc alloca": lambda call: call.allocate(call.arguments[0]),
    "aligned_alloc": lambda call: call.allocate(call.arguments[1]),
    "calloc": lambda call: call.allocate(apply("*", *call.arguments), 0),
    "realloc": _realloc,
    "free": _free,
    "strdup strndup": _strdup,
    "memcpy memmove": _memcpy,
    "memset": _memset,
    "bzero explicit_bzero": lambda call: call.fill(call.arguments[0], 0, call.arguments[1]),
    "strlen strnlen": lambda call: call.length(*call.arguments),
    "strcpy": _strcpy,
    "strncpy": _strncpy,
    "strcat strncat": _strcat,
    "strcmp strncmp": partial(_compare, is_text=True),
    "memcmp": partial(_compare, is_text=False),
    "strchr memchr": _search,
    "strrchr": partial(_search, backwards=True),
    **STREAMS,
    "atoi atol atoll strtol strtoul strtoll strtoull": _atoi,
    "tolower": partial(_recased, letters=string.ascii_uppercase, distance=32),
    "toupper": partial(_recased, letters=string.ascii_lowercase, distance=-32),
    "__ctype_b_loc": lambda _: _class_table(),
    "__errno_location": _errno,
    "abs labs llabs fabs fabsf": partial(_pure, function=abs),
    "exit _exit _Exit abort longjmp unreachable trap": _exit,
    **{
        name: partial(_pure, function=getattr(math, name))
        for name in ("sqrt", "pow", "floor", "ceil")
    },
    **{f"is{name}": partial(_is_in, characters=members) for name, members in _CLASSES.items()},
}
_BY_NAME = {name: model for names, model in _MODELS.items() for name in names.split()}


@cache
def model_of(name: str) -> Callable[[LibraryInvocation], Value] | None:
    for wide, narrow in ("wcs", "str"), ("wmem", "mem"):
        if name.startswith(wide) and (model := _BY_NAME.get(narrow + name.removeprefix(wide))):
            return _wide(model)
    return _BY_NAME.get(name)
