"""Numbers as text, as the C library prints and parses them."""

from __future__ import annotations

import re
from itertools import takewhile

from cloop.frontend.running.arithmetic import apply, fit, moved
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.values import ANY, Scalar, Stop, Value, inputs_of, known, plain, tainted
from cloop.invariants import limits

_CONVERSION = re.compile(r"%([-+ #0]*)(\*|\d*)(\.\*|\.\d*|)(hh|h|ll|l|z|j|t|L|)(.)", re.DOTALL)
_RANKS = {"hh": 1, "h": 2, "": 3, "ll": 5, "j": 5}
_LONGEST_NUMBER = 10


def integer_of(call: LibraryInvocation, size: str, is_signed: bool) -> Scalar:
    """The type that a length modifier such as `hh` stands for."""
    return call.machine.sizes.scalar(call.model.of_rank(_RANKS.get(size, 4), is_signed))


def formatted(call: LibraryInvocation, form: Value, values: list[Value]) -> tuple[str, list[Value]]:
    """The text that a format gives, and the values that its length depends on."""
    pending, origins = values[::-1], []

    def take() -> Value:
        origins.append(pending.pop())
        return origins[-1]

    def convert(found: re.Match[str]) -> str:
        flags, least, exact, size, kind = found.groups()
        if kind == "%":
            return kind
        width = known(take()) if least == "*" else int(least or 0)
        precision = known(take()) if exact == ".*" else int(exact[1:] or 0) if exact else -1
        flags, width, value = flags + "-" * (width < 0), abs(width), take()
        if max(width, precision * (kind != "s")) > limits.LINT_RUN_FUEL:
            raise Stop("it prints a very wide field")
        if kind == "s" and bool(size) == call.is_wide:
            origins.append(length := call.length(value, precision if precision >= 0 else None))
            text = "".join(chr(known(call.at(value, i))) for i in range(known(length)))
        elif kind == "c" and not size:
            text = chr(known(value) % 256)
        elif kind in "diuxXo":
            number = known(fit(value, integer_of(call, size, kind in "di")))
            text = _integer(number, kind, flags, width, precision)
        elif kind in "feEgG" and type(plain(value)) is float:
            text = f"%{flags}{width or ''}.{6 if precision < 0 else precision}{kind}" % plain(value)
        else:
            raise Stop("it prints a value that is not known")
        return text.ljust(width) if "-" in flags else text.rjust(width)

    return _CONVERSION.sub(convert, call.text(form)), origins


def _integer(number: int, kind: str, flags: str, width: int, precision: int) -> str:
    digits = format(abs(number), kind if kind in "xXo" else "d") if number or precision else ""
    digits = digits.zfill(precision)
    prefix = "-" if number < 0 else next((x for x in "+ " if x in flags and kind in "di"), "")
    if "#" in flags and kind == "o" and not digits.startswith("0"):
        digits = "0" + digits
    elif "#" in flags and kind in "xX" and number:
        prefix = "0" + kind
    is_padded = "0" in flags and "-" not in flags and precision < 0
    return prefix + digits.zfill(is_padded * (width - len(prefix)))


def parsed(call: LibraryInvocation, size: str, is_signed: bool = True) -> Value:
    """The result of `strtol` and its kin, or with one argument of `atoi`."""
    pointer, *rest = call.arguments
    base, scalar = known(rest[1]) if rest else 10, integer_of(call, size, is_signed)
    value, length = _spelled(call, pointer, base) or _read(call, pointer, base)
    if rest and plain(rest[0]) != 0:
        call.machine.store(
            rest[0], call.model.target.pointer_bits // 8, moved(pointer, length), call.site
        )
    if (scalar.low or -scalar.high) <= known(value) <= scalar.high:
        return fit(value, scalar)
    return ANY if not rest else scalar.low if is_signed and known(value) < 0 else scalar.high


def _spelled(call: LibraryInvocation, pointer: Value, base: int) -> tuple[Value, int] | None:
    """Draw a number and write its digits, if the text is an input that nothing has read yet."""
    start, block = known(getattr(pointer, "offset", ANY)), pointer.block
    end = start + _LONGEST_NUMBER if block.size is None else known(block.size)
    free = list(takewhile(lambda at: at not in block.cells, range(start, end)[:_LONGEST_NUMBER]))
    drawn = inputs_of(call.at(pointer, 0))
    if len(free) < 2 or not drawn or block.length is not None or base not in (0, 10, 16):
        return None
    most, name = 10 ** (len(free) - 1) - 1, block.input_name._replace(aspect="the number in {}")
    value = call.machine.number(name, drawn[0].origin, -(most // 10), most, call.machine.usual)
    text = format(known(value), "x" if base == 16 else "d")
    for at, code in enumerate(f"{text}\0".encode(), start):
        block.store(at, 1, tainted(code, value))
    return value, len(text)


def _read(call: LibraryInvocation, pointer: Value, base: int) -> tuple[Value, int]:
    """The number that a text starts with, and where it ends."""

    def is_between(index: int, first: str, last: str = "") -> bool:
        code = call.at(pointer, index)
        return call.holds(">=", code, ord(first)) and call.holds("<=", code, ord(last or first))

    def digit(index: int, base: int) -> Value:
        for first, worth, count in (
            ("0", 0, min(base, 10)),
            ("a", 10, base - 10),
            ("A", 10, base - 10),
        ):
            if count > 0 and is_between(index, first, chr(ord(first) + count - 1)):
                return apply("+", call.at(pointer, index), worth - ord(first))
        return None

    at = 0
    while is_between(at, " ") or is_between(at, "\t", "\r"):
        at += 1
    sign = -1 if is_between(at, "-") else 1
    at += sign < 0 or is_between(at, "+")
    if base in (0, 16) and is_between(at, "0"):
        has_prefix = is_between(at + 1, "x") or is_between(at + 1, "X")
        at, base = (at + 2, 16) if has_prefix and digit(at + 2, 16) is not None else (at, base or 8)
    value, end, base = 0, 0, base or 10
    while (next_digit := digit(at, base)) is not None:
        value, at = apply("+", apply("*", value, base), next_digit), at + 1
        end = at
    return apply("*", value, sign), end
