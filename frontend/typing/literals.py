"""The values and types of literals. A value is None where it depends on the compiler."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from cloop.frontend.typing.types import UNKNOWN, VOID, Array, CType, DataModel, Int, Pointer
from cloop.invariants.ir.terms import wrapped

_INTEGER = re.compile(r"(0x[0-9a-f]{1,64}|0b[01]{1,256}|0[0-7]{0,63}|[1-9][0-9]{0,63})(u?l{0,2}u?)")
_FLOAT = re.compile(r"(0x[0-9a-f.]{1,400}p[-+]?\d{1,4}|[\d.]{1,400}(?:e[-+]?\d{1,3})?)([fl]?)")
_CHARACTER = re.compile(r"\\(?:x[0-9a-fA-F]+|[0-7]{1,3}|.)|.", re.DOTALL)
_STRING_PART = re.compile(r'"((?:[^"\\]|\\.)*)"', re.DOTALL)
_ESCAPES = dict(zip("abfnrtve\\'\"?", b"\a\b\f\n\r\t\v\x1b\\'\"?", strict=True))


def scalar_literal(node: Any, model: DataModel) -> tuple[int | Fraction | None, CType]:
    """The value and type of a `Constant` that is no string."""
    if node.type == "nullptr_t":
        return 0, Pointer(VOID)
    if node.type == "bool":
        return int(node.value == "true"), model.boolean
    if node.value.endswith("'"):
        return character_literal(node.value, model)
    return (integer_literal if "int" in node.type else float_literal)(node.value, model)


def integer_literal(text: str, model: DataModel) -> tuple[int | None, CType]:
    match = _INTEGER.fullmatch(text.lower().replace("'", ""))
    if not match:
        return None, UNKNOWN
    digits, suffix = match.groups()
    radix = {"0x": 16, "0b": 2}.get(digits[:2], 8 if digits[0] == "0" else 10)
    value = int(digits, radix)
    signs = (False,) if "u" in suffix else (True,) if radix == 10 else (True, False)
    for rank in range(3 + suffix.count("l"), 6):
        for signed in signs:
            if model.of_rank(rank, signed).holds(value):
                return value, model.of_rank(rank, signed)
    return None, UNKNOWN


def float_literal(text: str, model: DataModel) -> tuple[Fraction | None, CType]:
    """The exact value as written, before any rounding."""
    match = _FLOAT.fullmatch(text.lower().replace("'", ""))
    if not match:
        return None, UNKNOWN
    digits, suffix = match.groups()
    ctype = {"f": model.single, "l": model.long_double}.get(suffix, model.double)
    if not digits.startswith("0x"):
        return Fraction(digits), ctype
    mantissa, exponent = digits[2:].split("p")
    whole, _, part = mantissa.partition(".")
    return int(whole + part, 16) * Fraction(2) ** (int(exponent) - 4 * len(part)), ctype


def character_literal(text: str, model: DataModel) -> tuple[int | None, CType]:
    prefix, _, body = text[:-1].partition("'")
    unit = model.of_rank(1, False) if prefix == "u8" else _code_unit(prefix, model)
    codes = _codes(body)
    value = wrapped(codes[0], unit.range) if codes and len(codes) == 1 else None
    return value, unit if prefix else model.integer


def acsl_character(text: str, model: DataModel) -> int | None:
    """The code of a character constant, if ACSL reads it as C does. It lacks GNU's `\\e`."""
    code = None if text.endswith("'\\e'") else character_literal(text, model)[0]
    return code if code is not None and code >= 0 else None


def string_literal(
    text: str, model: DataModel, assume_utf8: bool = False
) -> tuple[list[int] | None, Array]:
    """The code units of a string, with its terminator, and its type."""
    unit = _code_unit(text.partition('"')[0], model)
    parts = [_codes(part, unit if assume_utf8 else None) for part in _STRING_PART.findall(text)]
    if None in parts:
        return None, Array(unit, None)
    codes = [wrapped(code, unit.range) for part in (*parts, [0]) for code in part or ()]
    return codes, Array(unit, len(codes))


def _code_unit(prefix: str, model: DataModel) -> Int:
    if prefix in ("u", "U"):
        return model.of_width(16 if prefix == "u" else 32, False)
    return model.wide_character if prefix == "L" else model.character


def _codes(body: str, unit: Int | None = None) -> list[int] | None:
    """The code units. A character outside ASCII has some only as Unicode, in a given `unit`."""
    codes = []
    for piece in _CHARACTER.findall(body):
        if piece.isascii() and len(piece) == 1:
            codes.append(ord(piece))
        elif piece[1:] in _ESCAPES:
            codes.append(_ESCAPES[piece[1:]])
        elif piece[1:2] == "x" and len(piece) > 2:
            codes.append(int(piece[2:], 16))
        elif piece[1:2] in tuple("01234567"):
            codes.append(int(piece[1:], 8))
        elif unit and not piece.isascii():
            codes += piece.encode(errors="replace") if unit.bits == 8 else [ord(piece[-1])]
        else:
            return None
    return codes
