"""The target's data model, as the compiler describes it."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.frontend.reading.macros import Macros
from cloop.frontend.reading.source import ReadError
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.records import record


@record
class Target:
    """A data model. Widths are in bits, and `char` has 8. The defaults are x86-64 Linux's."""

    char_signed: bool = True
    short_bits: int = 16
    int_bits: int = 32
    long_bits: int = 64
    long_long_bits: int = 64
    pointer_bits: int = 64
    size_bits: int = 64
    wchar_bits: int = 32
    wchar_signed: bool = True
    float_bits: int = 32
    double_bits: int = 64
    long_double_bits: int = 128
    short_enums: bool = False
    signed_bit_fields: bool = True
    signed_wraps: bool = False
    packs_structs: bool = False


def target_of(macros: Macros, flags: Sequence[str]) -> Target:
    """Read the predefined macros, and the flags that leave no trace in them."""

    def value(name: str) -> str:
        macro = macros.first(name)
        return macro.body if macro else ""

    def bits(type_name: str) -> int:
        size = value(f"__SIZEOF_{type_name}__")
        if not size.isdigit() or value("__CHAR_BIT__") != "8":
            text = (
                "the compiler does not describe a target with 8-bit bytes: set CC to gcc or clang"
            )
            raise ReadError(Reason(Code.COMPILER_FAILED, text))
        return 8 * int(size)

    def is_on(on: tuple[str, ...], off: tuple[str, ...], default: bool = False) -> bool:
        return next((flag in on for flag in reversed(flags) if flag in on + off), default)

    small_enums = value("__ARM_SIZEOF_MINIMAL_ENUM") == "1"
    return Target(
        char_signed=not value("__CHAR_UNSIGNED__"),
        short_bits=bits("SHORT"),
        int_bits=bits("INT"),
        long_bits=bits("LONG"),
        long_long_bits=bits("LONG_LONG"),
        pointer_bits=bits("POINTER"),
        size_bits=bits("SIZE_T"),
        wchar_bits=bits("WCHAR_T"),
        wchar_signed="unsigned" not in value("__WCHAR_TYPE__"),
        float_bits=bits("FLOAT"),
        double_bits=bits("DOUBLE"),
        long_double_bits=bits("LONG_DOUBLE"),
        short_enums=is_on(("-fshort-enums",), ("-fno-short-enums",), small_enums),
        signed_bit_fields=not is_on(
            ("-funsigned-bitfields", "-fno-signed-bitfields"),
            ("-fsigned-bitfields", "-fno-unsigned-bitfields"),
        ),
        signed_wraps=is_on(("-fwrapv", "-fno-strict-overflow"), ("-fno-wrapv",)),
        packs_structs=any(flag.startswith("-fpack-struct") for flag in flags),
    )
