"""Models of the C library's functions that allocate, move bytes or compute."""

from __future__ import annotations

import math
import string
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import count

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.formats import integer_of, parsed
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.streams import STREAMS
from cloop.frontend.running.values import (
    ANY,
    Address,
    Exit,
    InputOrigin,
    Stop,
    Value,
    known,
    plain,
    tainted,
)

# What a function returns where no declaration says so, if not an `int`.
RESULTS = dict.fromkeys(("strlen", "bswap32", "bswap64"), "size") | dict.fromkeys(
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


def _compare(call: LibraryInvocation, is_text: bool, folds_case: bool = False) -> Value:
    first, second, *most = call.arguments
    if not is_text and known(most[0]):
        for pointer in first, second:
            call.machine.check(pointer, call.bytes_in(most[0]), call.site, False)
    index = 0
    while not most or index < known(most[0]):
        a, b = call.at(first, index), call.at(second, index)
        a, b = (_lowered(a), _lowered(b)) if folds_case else (a, b)
        if call.holds("!=", a, b):
            for text, word in (first, second), (second, first):
                _wish(call, text, word, known(most[0]) if most else None)
            return tainted(1 if plain(a) > plain(b) else -1, a, b)
        if is_text and not plain(a):
            break
        index += 1
    return 0


def _wish(call: LibraryInvocation, text: Address, word: Address, most: int | None) -> None:
    """Propose a run in which an input spells the constant word that it is compared with."""
    start, at = plain(text.offset), plain(word.offset)
    if word.block.read_only and callable(text.block.fill) and not call.is_wide:
        codes = [code for offset, (_, code) in sorted(word.block.cells.items()) if offset >= at]
        names = (text.block.input_name.then(start + index) for index in count())
        call.machine.wishes.setdefault(
            call.site, dict(zip(names, map(plain, codes[:most]), strict=False))
        )


def _search(call: LibraryInvocation, backwards: bool = False) -> Value:
    pointer, wanted, *most = call.arguments
    indices = range(known(most[0]) if most else known(call.length(pointer)) + 1)
    for index in reversed(indices) if backwards else indices:
        if call.holds("==", call.at(pointer, index), fit(wanted, call.unit)):
            return moved(pointer, index * call.unit.size)
    return 0


def _span(call: LibraryInvocation, is_among: bool) -> int:
    """How many characters at a string's start are among some, or are not."""
    pointer, codes = call.arguments[0], list(map(ord, call.text(call.arguments[1])))
    for index in count():
        code = call.at(pointer, index)
        if call.holds("==", code, 0) or any(call.holds("==", code, x) for x in codes) != is_among:
            break
    return index


def _strpbrk(call: LibraryInvocation) -> Value:
    index = _span(call, False)
    return (
        moved(call.arguments[0], index * call.unit.size)
        if known(call.at(call.arguments[0], index))
        else 0
    )


def _strstr(call: LibraryInvocation) -> Value:
    text, part = call.arguments
    length = known(call.length(part))
    for index in range(known(call.length(text)) - length + 1):
        if all(call.holds("==", call.at(text, index + k), call.at(part, k)) for k in range(length)):
            return moved(text, index * call.unit.size)
    return 0


def _swapped(call: LibraryInvocation, size: int) -> Value:
    value = 0
    for index in range(size):
        byte = apply("&", apply(">>", call.arguments[0], 8 * index), 255)
        value = apply("+", apply("*", value, 256), byte)
    return value


def _leading_zeros(call: LibraryInvocation, size: str) -> Value:
    value, bits = call.arguments[0], 8 * integer_of(call, size, False).size
    return tainted(bits - (known(value) % 2**bits).bit_length(), value) if known(value) else ANY


def _is_in(value: Value, characters: str) -> Value:
    if type(plain(value)) is not int:
        return ANY
    return tainted(int(plain(value) in list(characters.encode())), value)


def _lowered(value: Value) -> Value:
    return apply("+", value, apply("*", _is_in(value, string.ascii_uppercase), 32))


def _raised(value: Value) -> Value:
    return apply("-", value, apply("*", _is_in(value, string.ascii_lowercase), 32))


def _on_first(function: Callable[[Value], Value]) -> Callable[[LibraryInvocation], Value]:
    return lambda call: function(call.arguments[0])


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
    machine, ctype = call.machine, call.model.integer
    block = MemoryBlock("errno", None, machine.filler(InputOrigin.EXTERNAL), ctype)
    return Address(block)  # A new one each time, as any call may have set it.


def _pure(call: LibraryInvocation, function: Callable[..., Value]) -> Value:
    numbers = [plain(value) for value in call.arguments]
    try:
        return tainted(function(*numbers), *call.arguments)
    except (TypeError, ValueError, OverflowError):
        return ANY


def _exit(call: LibraryInvocation) -> Value:
    raise Stop if call.name in ("abort", "unreachable", "trap") else Exit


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
    "strrchr memrchr": partial(_search, backwards=True),
    "strcasecmp strncasecmp": partial(_compare, is_text=True, folds_case=True),
    "strspn": partial(_span, is_among=True),
    "strcspn": partial(_span, is_among=False),
    "strchrnul": lambda call: (
        _search(call) or moved(call.arguments[0], call.length(call.arguments[0]))
    ),
    "strpbrk": _strpbrk,
    "strstr": _strstr,
    "stpcpy": lambda call: moved(_strcpy(call), call.length(call.arguments[1])),
    "mempcpy": lambda call: moved(_memcpy(call), call.arguments[2]),
    **STREAMS,
    "atoi": partial(parsed, size=""),
    "atol strtol": partial(parsed, size="l"),
    "atoll strtoll": partial(parsed, size="ll"),
    "strtoul": partial(parsed, size="l", is_signed=False),
    "strtoull": partial(parsed, size="ll", is_signed=False),
    "htons ntohs bswap16": partial(_swapped, size=2),
    "htonl ntohl bswap32": partial(_swapped, size=4),
    "bswap64": partial(_swapped, size=8),
    **{f"clz{size}": partial(_leading_zeros, size=size) for size in ("", "l", "ll")},
    "ctz ctzl ctzll": partial(_pure, function=lambda x: (x & -x).bit_length() - 1 if x else ANY),
    "tolower": _on_first(_lowered),
    "toupper": _on_first(_raised),
    "__ctype_b_loc": lambda _: _class_table(),
    "__errno_location": _errno,
    "abs labs llabs fabs fabsf": partial(_pure, function=abs),
    "exit _exit _Exit abort longjmp unreachable trap": _exit,
    **{
        name: partial(_pure, function=getattr(math, name))
        for name in ("sqrt", "pow", "floor", "ceil", "sin", "cos", "exp", "log", "log2", "log10")
    },
    **{
        f"is{name}": _on_first(partial(_is_in, characters=members))
        for name, members in _CLASSES.items()
    },
}
_BY_NAME = {name: model for names, model in _MODELS.items() for name in names.split()}


@cache
def model_of(name: str) -> Callable[[LibraryInvocation], Value] | None:
    for wide, narrow in ("wcs", "str"), ("wmem", "mem"):
        if name.startswith(wide) and (model := _BY_NAME.get(narrow + name.removeprefix(wide))):
            return _wide(model)
    return _BY_NAME.get(name)
