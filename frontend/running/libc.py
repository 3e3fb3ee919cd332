"""The C library, as far as it allocates, moves bytes, or brings input."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.machine import Machine
from cloop.frontend.running.memory import BYTE, Block
from cloop.frontend.running.values import (
    ANY,
    Address,
    Scalar,
    Site,
    Source,
    Stop,
    Value,
    inputs_of,
    known,
    plain,
    tainted,
)
from cloop.frontend.typing.types import DataModel
from cloop.invariants import limits

LARGEST_BLOCK = limits.Limit(2**32, "bytes that `malloc` gives, past which it may well fail")

# What a function returns where no declaration says so, if not an `int`.
RESULTS = {"strlen": "size"} | dict.fromkeys(
    ("malloc", "calloc", "realloc", "alloca", "strdup", "memcpy", "memmove", "memset"), "pointer"
)
_CONVERSION = re.compile(
    r"%([-+ #0*]*\d*(?:\.\d*)?)(hh|h|ll|l|z|j|t|)(\[\^?.[^\]]*\]|.)", re.DOTALL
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


@dataclass
class Call:
    machine: Machine
    model: DataModel
    site: Site
    arguments: list[Value]
    name: str
    is_wide: bool = False

    @property
    def unit(self) -> Scalar:
        wide = self.model.wide_character
        return self.machine.shapes.scalar(wide) if self.is_wide else BYTE

    def bytes_in(self, count: Value) -> Value:
        size_t = self.machine.shapes.scalar(self.model.size)
        return apply("*", fit(count, size_t), self.unit.size)

    def at(self, pointer: Value, index: int) -> Value:
        self.machine.spend(2)
        return self.machine.load(moved(pointer, index * self.unit.size), self.unit, self.site)

    def holds(self, op: str, a: Value, b: Value) -> bool:
        return bool(known(self.machine.compare(op, a, b, self.site)))

    def length(self, pointer: Value, most: Value = None) -> Value:
        """A string that is not yet made up gets its length as one input."""
        machine, block = self.machine, getattr(pointer, "block", None)
        if block and block.pointer and not block.cells and block.length is None:
            name, source = f"strlen({block.name})", inputs_of(block.pointer)[0].source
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

    def draw(self, low: int, high: int, usual: int | None = None) -> Value:
        usual = self.machine.usual if usual is None else usual
        return self.machine.number(f"{self.name}()", Source.WORLD, low, high, usual)

    def allocate(self, size: Value, fill: Value = ANY) -> Value:
        if not 0 <= known(size) <= LARGEST_BLOCK:
            raise Stop
        name = f"the block from `{self.name}`"
        return Address(self.machine.allocate(Block(name, size, fill, on_heap=True)))


def _free(call: Call) -> None:
    pointer = call.arguments[0]
    if type(pointer) is Address:
        block = pointer.block
        if not block.alive or not (block.pointer or (block.on_heap and plain(pointer.offset) == 0)):
            raise Stop
        call.machine.release(block)


def _realloc(call: Call) -> Value:
    old, size = call.arguments
    if old is ANY or not known(size):
        raise Stop
    new = call.allocate(size)
    if type(old) is Address and old.block.on_heap:
        call.copy(new, old, min(known(size), known(old.block.size)))
    _free(call)
    return new


def _strdup(call: Call) -> Value:
    length = call.length(*call.arguments)
    new = call.allocate(call.bytes_in(apply("+", length, 1)), 0)
    call.copy(new, call.arguments[0], length)
    return new


def _memcpy(call: Call) -> Value:
    call.copy(*call.arguments)
    return call.arguments[0]


def _memset(call: Call) -> Value:
    call.fill(*call.arguments)
    return call.arguments[0]


def _strcpy(call: Call) -> Value:
    target, source = call.arguments
    call.copy(target, source, apply("+", call.length(source), 1))
    return target


def _strncpy(call: Call) -> Value:
    target, source, count = call.arguments
    length = call.length(source, count)
    call.fill(target, 0, count)
    call.copy(target, source, length)
    return target


def _strcat(call: Call) -> Value:
    target, source, *most = call.arguments
    end, length = moved(target, call.bytes_in(call.length(target))), call.length(source, *most)
    call.fill(end, 0, apply("+", length, 1))
    call.copy(end, source, length)
    return target


def _compare(call: Call, is_text: bool) -> Value:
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


def _search(call: Call, backwards: bool = False) -> Value:
    pointer, wanted, *most = call.arguments
    count = known(most[0]) if most else known(call.length(pointer)) + 1
    for index in reversed(range(count)) if backwards else range(count):
        if call.holds("==", call.at(pointer, index), fit(wanted, call.unit)):
            return moved(pointer, index * call.unit.size)
    return 0


def _formatted(call: Call, form: Value, values: list[Value]) -> tuple[str, list[Value]]:
    """The text, and the values that its length depends on."""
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


def _sprintf(call: Call, is_limited: bool) -> Value:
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


def _output(call: Call) -> Value:
    call.machine.calls_out += 1
    return ANY


def _puts(call: Call) -> Value:
    with suppress(Stop):
        call.length(call.arguments[0])
    return _output(call)


def _write(call: Call, buffer: int, factors: tuple[int, ...]) -> Value:
    size = math.prod(known(call.arguments[i]) for i in factors)
    if size and type(call.arguments[buffer]) is Address:
        origins = (call.arguments[i] for i in factors)
        call.machine.check(call.arguments[buffer], tainted(size, *origins), call.site, False)
    _output(call)
    return call.arguments[factors[-1]]


def _receive(call: Call, target: Value, size: Value, spare: int = 0) -> None:
    """All the bytes asked for arrive. The last `spare` ones are zero."""
    machine = call.machine
    offset = machine.check(target, size, call.site, True)
    if offset is None or machine.ahead or (known(size) > machine.fuel and offset):
        target.block.reset(ANY)
        return
    block, end = target.block, offset + known(size)
    kept = {at: cell for at, cell in block.cells.items() if at + cell[0] <= offset or at >= end}
    block.reset(machine.filler(Source.WORLD))
    block.cells = kept | dict.fromkeys(range(end - spare, end), (1, 0))


def _read(call: Call) -> Value:
    count = call.draw(-1, known(call.arguments[2]), known(call.arguments[2]))
    if known(count) > 0:
        _receive(call, call.arguments[1], tainted(known(count), call.arguments[2]))
    return tainted(count, call.arguments[2])


def _fread(call: Call) -> Value:
    target, size, most, _ = call.arguments
    count = tainted(call.draw(0, known(most), known(most)), most)
    if known(count):
        _receive(call, target, apply("*", size, count))
    return count


def _fgets(call: Call) -> Value:
    if not call.holds("!=", call.draw(0, 1, 1), 0):
        return 0
    _receive(call, call.arguments[0], call.arguments[1], spare=1)
    return call.arguments[0]


def _scanf(call: Call, first: int) -> Value:
    machine, model = call.machine, call.model
    form, *targets = call.arguments[first:]
    wanted = [each for each in _CONVERSION.findall(call.text(form)) if "*" not in each[0]]
    for (width, size, kind), target in zip(wanted, targets, strict=True):
        if kind in "diuxo":
            rank = {"hh": 1, "h": 2, "": 3}.get(size, 4 + (size == "ll"))
            scalar = machine.shapes.scalar(model.of_rank(rank, kind in "di"))
            most = 8 ** int(width) - 1 if width else scalar.high
            value = call.draw(0 if width else scalar.low, min(most, scalar.high))
            machine.store(target, scalar.size, value, call.site)
        elif kind == "s" and not size:
            _receive(call, target, apply("+", call.draw(1, int(width or 2**16)), 1), spare=1)
        else:
            machine.forget(target)
    return tainted(len(wanted), call.draw(0, 0))


def _atoi(call: Call) -> Value:
    pointer, *rest = call.arguments
    first = call.at(pointer, 0)
    if rest:
        call.machine.forget(rest[0])
    if not inputs_of(first):
        digits = re.match(r"\s*[-+]?\d+", call.text(pointer))
        return ANY if rest and plain(rest[1]) != 10 else int(digits[0]) if digits else 0
    room = 10 if pointer.block.size is None else known(pointer.block.size) - known(pointer.offset)
    most, source = 10 ** min(room - 1, 9) - 1, inputs_of(first)[0].source
    name = f"the number in {pointer.block.name}"
    return call.machine.number(name, source, -(most // 10), most, call.machine.usual)


def _is_in(call: Call, characters: str) -> Value:
    value = call.arguments[0]
    return (
        ANY
        if type(plain(value)) is not int
        else tainted(int(plain(value) in characters.encode()), value)
    )


def _recased(call: Call, letters: str, distance: int) -> Value:
    return apply("+", call.arguments[0], apply("*", _is_in(call, letters), distance))


@cache
def _class_table() -> Address:
    """What glibc's `isdigit` and its like index."""
    table = Block("the table of character classes", 512, 0, start=-256, widest=2, read_only=True)
    for code in range(128):
        bits = sum(
            1 << (bit ^ 8) for bit, members in enumerate(_CLASSES.values()) if chr(code) in members
        )
        table.cells[2 * code] = 2, bits
    table.size = None
    return Address(Block("", 8, cells={0: (8, Address(table))}, widest=8, read_only=True))


def _errno(call: Call) -> Value:
    return Address(Block("errno", None))


def _pure(call: Call, function: Callable[..., Value]) -> Value:
    numbers = [plain(value) for value in call.arguments]
    try:
        return tainted(function(*numbers), *call.arguments)
    except (TypeError, ValueError, OverflowError):
        return ANY


def _exit(_: Call) -> Value:
    raise Stop


def _wide(model: Callable[[Call], Value]) -> Callable[[Call], Value]:
    return lambda call: model(replace(call, is_wide=True))


_MODELS: dict[str, Callable[[Call], Value]] = {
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
    "sprintf": partial(_sprintf, is_limited=False),
    "snprintf": partial(_sprintf, is_limited=True),
    "swprintf": _wide(partial(_sprintf, is_limited=True)),
    "printf fprintf wprintf putchar putc fputc fflush perror srand srandom": _output,
    "puts fputs": _puts,
    "fwrite": partial(_write, buffer=0, factors=(1, 2)),
    "write send": partial(_write, buffer=1, factors=(2,)),
    "rand random lrand48": lambda call: call.draw(0, 2**31 - 1),
    "getchar getc fgetc": lambda call: call.draw(-1, 255, ord("a")),
    "read recv": _read,
    "fread": _fread,
    "fgets": _fgets,
    "scanf": partial(_scanf, first=0),
    "fscanf": partial(_scanf, first=1),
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
def model_of(name: str) -> Callable[[Call], Value] | None:
    narrow = re.sub("^wcs", "str", re.sub("^wmem", "mem", name))
    if narrow != name and narrow in _BY_NAME:
        return _wide(_BY_NAME[narrow])
    return _BY_NAME.get(name)
