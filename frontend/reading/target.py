"""The target's data model, as the compiler describes it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """Widths are in bits, and `char` has 8. The defaults are those of x86-64 Linux."""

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
