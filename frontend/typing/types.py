"""C's types. Two types that differ only in their qualifiers compare equal."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import field, replace
from functools import cached_property
from typing import TypeAlias

from cloop.frontend.reading.target import Target
from cloop.invariants.ir.terms import Integer
from cloop.invariants.records import record


@record(kw_only=True)
class CType:
    """A C type. `volatile` also stands for `_Atomic`: either may change between two reads.

    `realigned` says that an attribute has changed the type's alignment.
    """

    const: bool = field(default=False, compare=False)
    volatile: bool = field(default=False, compare=False)
    realigned: bool = field(default=False, compare=False)


@record
class Void(CType):
    """The type `void`. A pointer to it counts in elements of the type `view`, or else of `char`."""

    view: CType | None = field(default=None, compare=False)


@record
class Unknown(CType):
    """A type that is undeclared or not understood, such as a complex or vector type."""


@record
class Int(CType):
    """An integer type. `alias` marks an enum or library typedef that Frama-C tells from `name`."""

    name: str
    bits: int
    signed: bool
    rank: int
    alias: object = field(default=None, compare=False)

    @property
    def is_bool(self) -> bool:
        return self.bits == 1

    @cached_property
    def range(self) -> Integer:
        return Integer.of_width(self.bits, self.signed)

    def holds(self, value: int) -> bool:
        return self.range.contains(Integer(value, value))


@record
class Float(CType):
    """A real floating type."""

    name: str
    bits: int


@record
class Pointer(CType):
    """A pointer type."""

    target: CType


@record
class Array(CType):
    """An array type. `length` is None if unknown, and a `variable` one is decided at run time."""

    element: CType
    length: int | None
    variable: bool = False


@record
class Field:
    """A member of a struct or union. `name` is None for padding and for an anonymous member."""

    name: str | None
    ctype: CType
    is_bit_field: bool = False
    width: int | None = None

    @property
    def is_padding(self) -> bool:
        return self.is_bit_field and self.name is None


# The way from an object to one of its parts: array indices and fields, anonymous ones too.
PartPath: TypeAlias = tuple[int | Field, ...]


class Members:
    """The identity and the fields of a struct or union. Fields are resolved when first needed."""

    def __init__(self, tag: str, is_union: bool) -> None:
        self.tag = tag
        self.is_union = is_union
        self.has_plain_layout = False
        self.least_alignment = 1
        self.alignments: list[tuple[bool, int | None]] = []
        self.is_library = False
        self.resolve: Callable[[], tuple[Field, ...]] | None = None
        self._fields: tuple[Field, ...] | None = None

    @property
    def fields(self) -> tuple[Field, ...] | None:
        """The fields, or None while the type is incomplete."""
        if self.resolve:
            resolve, self.resolve = self.resolve, None
            self._fields = resolve()
        return self._fields

    @property
    def parts(self) -> tuple[Field, ...]:
        """The fields that hold a value."""
        return tuple(member for member in self.fields or () if not member.is_padding)

    @cached_property
    def holds_array(self) -> bool:
        return self.fields is None or any(holds_array(member.ctype) for member in self.fields)

    @cached_property
    def holds_union(self) -> bool:
        return self.is_union or any(holds_union(member.ctype) for member in self.fields or ())

    @cached_property
    def holds_long_double(self) -> bool:
        return any(holds_long_double(member.ctype) for member in self.fields or ())

    def path(self, name: str) -> tuple[Field, ...]:
        """The field of that name, after the anonymous ones that hold it. Empty if there is none."""
        for member in self.fields or ():
            if member.name == name:
                return (member,)
            holder = None if member.name else member.ctype
            if isinstance(holder, Record) and (inner := holder.members.path(name)):
                return member, *inner
        return ()

    def find(self, name: str) -> tuple[Field, bool] | None:
        """The field of that name, and whether it shares its storage with others."""
        if not (path := self.path(name)):
            return None
        holders = (x.ctype.members for x in path[:-1] if isinstance(x.ctype, Record))
        overlaps = any(holder.is_union for holder in (self, *holders))
        return replace(path[-1], ctype=type_at(Record(self), path)), overlaps


@record
class Record(CType):
    """A struct or union type."""

    members: Members


@record
class Signature(CType):
    """A function's type. `parameters` are as declared, arrays too, or None with no prototype."""

    result: CType
    parameters: tuple[CType, ...] | None


VOID, UNKNOWN = Void(), Unknown()


def qualified(ctype: CType, const: bool, volatile: bool) -> CType:
    """`ctype` with more qualifiers. Those of an array are also its elements'."""
    if (ctype.const or not const) and (ctype.volatile or not volatile):
        return ctype
    if isinstance(ctype, Array):
        ctype = replace(ctype, element=qualified(ctype.element, const, volatile))
    return replace(ctype, const=const or ctype.const, volatile=volatile or ctype.volatile)


def with_qualifiers(ctype: CType, words: list[str] | None) -> CType:
    """`ctype` with the qualifiers that a declaration spells."""
    words = words or []
    if "_Atomic" in words and isinstance(ctype, Record):
        return UNKNOWN  # Compilers pad and align it, each in its own way.
    return qualified(ctype, "const" in words, "volatile" in words or "_Atomic" in words)


def qualified_like(ctype: CType, container: CType) -> CType:
    return qualified(ctype, container.const, container.volatile)


def unqualified(ctype: CType) -> CType:
    return replace(ctype, const=False, volatile=False) if ctype.const or ctype.volatile else ctype


def decayed(ctype: CType) -> CType:
    """The type after an array or a function decays to a pointer."""
    if isinstance(ctype, Array):
        return Pointer(ctype.element)
    return Pointer(ctype) if isinstance(ctype, Signature) else ctype


def path_to(ctype: CType, steps: Iterable[int | str | None]) -> PartPath:
    """The path that these indices and member names spell. Empty if the type has no such part."""
    path: PartPath = ()
    for step in steps:
        holder = type_at(ctype, path)
        if isinstance(step, int) and isinstance(holder, Array):
            path += (step,)
        elif isinstance(step, str) and isinstance(holder, Record) and holder.members.path(step):
            path += holder.members.path(step)
        else:
            return ()
    return path


def type_at(ctype: CType, path: PartPath) -> CType:
    """The type of a part, with the qualifiers of all that holds it."""
    for step in path:
        if isinstance(step, Field):
            ctype = qualified_like(step.ctype, ctype)
        elif isinstance(ctype, Array):
            ctype = ctype.element
    return ctype


def pointed_to(ctype: CType) -> CType:
    return ctype.target if isinstance(ctype, Pointer) else UNKNOWN


def is_void_pointer(ctype: CType) -> bool:
    return isinstance(pointed_to(ctype), Void)


def is_character(ctype: CType) -> bool:
    return isinstance(ctype, Int) and ctype.bits == 8


def is_sized_record(ctype: CType) -> bool:
    return isinstance(ctype, Record) and bool(ctype.members.fields)


def is_variably_sized(ctype: CType) -> bool:
    return isinstance(ctype, Array) and (ctype.variable or is_variably_sized(ctype.element))


def holds_array(ctype: CType) -> bool:
    """Whether a pointer into an object of this type can be had without `&`."""
    if isinstance(ctype, Record):
        return ctype.members.holds_array
    return isinstance(ctype, Array | Unknown)


def holds_union(ctype: CType) -> bool:
    if isinstance(ctype, Array):
        return holds_union(ctype.element)
    return isinstance(ctype, Record) and ctype.members.holds_union


def holds_long_double(ctype: CType) -> bool:
    if isinstance(ctype, Record):
        return ctype.members.holds_long_double
    is_wide = isinstance(ctype, Float) and ctype.bits > 64
    return holds_long_double(ctype.element) if isinstance(ctype, Array) else is_wide


def spelling(ctype: CType) -> str:
    match ctype:
        case Int(name=name) | Float(name=name):
            return name
        case Pointer(target):
            return f"{spelling(target)} *"
        case Array(element, length):
            return f"{spelling(element)}[{'' if length is None else length}]"
        case Record(members):
            return f"{'union' if members.is_union else 'struct'} {members.tag}".rstrip()
        case Signature():
            return "function"
    return "void" if ctype == VOID else "unknown"


class DataModel:
    """The arithmetic types of a target, and C's rules for converting between them."""

    def __init__(self, target: Target) -> None:
        self.target = target
        widths = {
            "char": 8,
            "short": target.short_bits,
            "int": target.int_bits,
            "long": target.long_bits,
            "long long": target.long_long_bits,
            "__int128": 128,
        }
        self._by_rank = {
            (rank, signed): Int(name if signed else f"unsigned {name}", bits, signed, rank)
            for rank, (name, bits) in enumerate(widths.items(), 1)
            for signed in (True, False)
        }
        self._by_rank[1, True] = Int("signed char", 8, True, 1)
        self.boolean = Int("_Bool", 1, False, 0)
        self.character = Int("char", 8, target.char_signed, 1)
        self.integer = self._by_rank[3, True]
        self.long = self._by_rank[4, True]
        self.size = self.of_width(target.size_bits, False)
        self.difference = self.of_width(target.size_bits, True)
        self.wide_character = self.of_width(target.wchar_bits, target.wchar_signed)
        self.single = Float("float", target.float_bits)
        self.double = Float("double", target.double_bits)
        self.long_double = Float("long double", target.long_double_bits)

    def of_rank(self, rank: int, signed: bool) -> Int:
        """Ranks run from 1 for `char` to 5 for `long long` and 6 for `__int128`."""
        return self._by_rank[rank, signed]

    def of_width(self, bits: int, signed: bool) -> Int:
        ctypes = (self._by_rank[rank, signed] for rank in (3, 1, 2, 4, 5, 6))
        return next(ctype for ctype in ctypes if ctype.bits == bits)

    def named(self, words: list[str]) -> CType | None:
        """The type that these specifiers spell. None if one of them is not a keyword."""
        rest = [word for word in words if word not in ("signed", "unsigned", "int")]
        signed = "unsigned" not in words
        match sorted(rest):
            case []:
                return self.of_rank(3, signed)
            case ["char"]:
                return self.character if len(words) == 1 else self.of_rank(1, signed)
            case ["short"]:
                return self.of_rank(2, signed)
            case ["long"] | ["long", "long"]:
                return self.of_rank(3 + len(rest), signed)
            case ["__int128"]:
                return self.of_rank(6, signed)
            case ["_Bool"]:
                return self.boolean
            case ["float"]:
                return self.single
            case ["double"]:
                return self.double
            case ["double", "long"]:
                return self.long_double
            case ["void"]:
                return VOID
        return None

    def promoted(self, ctype: Int) -> Int:
        if ctype.rank >= self.integer.rank:
            return self.of_rank(ctype.rank, ctype.signed)
        return self.of_rank(self.integer.rank, self.integer.range.contains(ctype.range))

    def common(self, left: CType, right: CType) -> CType:
        """The result of the usual arithmetic conversions."""
        if not isinstance(left, Int | Float) or not isinstance(right, Int | Float):
            return UNKNOWN
        if isinstance(left, Float) or isinstance(right, Float):
            floats = [ctype for ctype in (left, right) if isinstance(ctype, Float)]
            return unqualified(max(floats, key=lambda ctype: ctype.bits))
        low, high = sorted(map(self.promoted, (left, right)), key=lambda ctype: ctype.rank)
        return self.of_rank(high.rank, high.signed and high.range.contains(low.range))

    def operation(self, operator: str, left: CType, right: CType) -> CType:
        """The type of the result of an arithmetic or bitwise operator."""
        if isinstance(left, Pointer) and isinstance(right, Pointer):
            return self.difference
        if isinstance(left, Pointer) or isinstance(right, Pointer):
            pointer, count = (left, right) if isinstance(left, Pointer) else (right, left)
            # What is subtracted may be another pointer, if its type is not known.
            return pointer if isinstance(count, Int) or operator != "-" else UNKNOWN
        return self.common(left, left if operator in ("<<", ">>") else right)

    def conditional(self, left: CType, right: CType, are_null: tuple[bool, bool]) -> CType:
        """The type of `c ? left : right`, given which of the two is a null pointer constant."""
        if are_null[1] and isinstance(left, Pointer):
            return left
        if are_null[0] and isinstance(right, Pointer):
            return right
        if isinstance(left, Pointer) and isinstance(right, Pointer):
            target = VOID if right.target == VOID else left.target
            if left == right or target == VOID:
                return Pointer(qualified_like(qualified_like(target, left.target), right.target))
        return left if left == right and not isinstance(left, Int) else self.common(left, right)

    def bit_field(self, member: Field) -> CType:
        """The type that a bit-field's value has in an expression."""
        if not isinstance(member.ctype, Int) or member.width is None:
            return UNKNOWN
        if member.width < self.integer.bits:
            return self.integer
        if member.width == member.ctype.bits:
            return unqualified(member.ctype)
        return UNKNOWN  # Compilers disagree on arithmetic in a wide bit-field.

    def enumeration(self, values: list[int], packed: bool) -> CType:
        """The type that GCC and Frama-C give to an enum with these values."""
        signed = min(values, default=0) < 0
        for rank in range(1 if packed or self.target.short_enums else 3, 6):
            ctype = self.of_rank(rank, signed)
            if all(map(ctype.holds, values)):
                return ctype
        return UNKNOWN
