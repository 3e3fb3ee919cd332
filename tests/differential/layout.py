"""The C types of the generated programs, laid out as on an LP64 little-endian machine.

The compiler confirms each size, and `test_oracle.py` each field's place and sign.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Int:
    """An integer type, or the type of a bit-field."""

    name: str
    bits: int
    signed: bool

    @property
    def low(self):
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self):
        return self.low + (1 << self.bits) - 1


@dataclass(frozen=True)
class Float:
    """A floating-point type."""

    name: str
    bits: int


@dataclass(frozen=True)
class Pointer:
    """A pointer type."""

    target: object
    bits = 64


@dataclass(frozen=True)
class Array:
    """An array type of constant length."""

    element: object
    length: int

    @property
    def bits(self):
        return self.element.bits * self.length


@dataclass(frozen=True, eq=False)
class Record:
    """A struct or union.

    `fields` maps a name to its offset in bits and its type. There is no padding.
    """

    name: str
    bits: int
    fields: dict


def declaration(ctype, name):
    match ctype:
        case Pointer(Array() as row):
            return declaration(row, f"(*{name})")
        case Pointer(target):
            return declaration(target, f"*{name}")
        case Array(element, length):
            return declaration(element, f"{name}[{length}]")
    return f"{ctype.name} {name}"


BOOL = Int("_Bool", 8, False)
CHAR = Int("char", 8, True)
SCHAR = Int("signed char", 8, True)
UCHAR = Int("unsigned char", 8, False)
SHORT = Int("short", 16, True)
USHORT = Int("unsigned short", 16, False)
INT = Int("int", 32, True)
UINT = Int("unsigned", 32, False)
LONG = Int("long", 64, True)
ULONG = Int("unsigned long", 64, False)
RARE_INTEGERS = (
    BOOL,
    CHAR,
    Int("long long", 64, True),
    Int("unsigned long long", 64, False),
    Int("size_t", 64, False),
    Int("uint8_t", 8, False),
    Int("int16_t", 16, True),
    Int("uint32_t", 32, False),
    Int("enum colour", 32, False),
    Int("enum sign", 32, True),
)
INTEGERS = {
    ctype.name: ctype
    for ctype in (SCHAR, UCHAR, SHORT, USHORT, INT, UINT, LONG, ULONG, *RARE_INTEGERS)
} | {"unsigned int": UINT}
FLOAT = Float("float", 32)
DOUBLE = Float("double", 64)

ITEM = Record(
    "struct item",
    256,
    {
        "count": (0, INT),
        "size": (32, UINT),
        "sum": (64, INT),
        "level": (96, SHORT),
        "tag": (112, UCHAR),
        "mark": (120, SCHAR),
        "data": (128, Array(INT, 4)),
    },
)
FLAGS = Record(
    "struct flags",
    32,
    {
        "low": (0, Int("unsigned", 3, False)),
        "middle": (3, Int("int", 4, True)),
        "high": (7, Int("unsigned", 25, False)),
    },
)
WORD = Record(
    "union word",
    32,
    {"whole": (0, UINT), "value": (0, INT), "half": (0, USHORT), "byte": (0, UCHAR)},
)
SLOT = Record("struct slot", 64, {"key": (0, INT), "used": (32, INT)})
TERM = Record(
    "struct term",
    64,
    {
        "sign": (0, SHORT),
        "set": (16, SHORT),
        "boolean": (32, UCHAR),
        "integer": (40, SCHAR),
        "real": (48, UCHAR),
        "predicate": (56, UCHAR),
    },
)
BUFFER = Record(
    "struct buffer", 128, {"size": (0, UINT), "tag": (32, INT), "bytes": (64, Pointer(CHAR))}
)
NODE = Record("struct node", 128, {"value": (64, INT), "mark": (96, INT)})
NODE.fields["next"] = (0, Pointer(NODE))
ROW = Array(INT, 4)
BOARD = Record(
    "struct board",
    768,
    {"l": (0, Array(ROW, 3)), "o": (384, Array(ROW, 3))},
)
VOID = Record("void", 8, {})  # gcc counts a `void *` in bytes.
CELL = Record("struct cell", 128, {"place": (0, Pointer(INT)), "key": (64, INT), "used": (96, INT)})
ENTRY = Record("struct entry", 128, {"tag": (0, INT), "data": (32, Array(INT, 3))})
CONTEXT = Record(
    "struct context",
    832,
    {
        "size": (0, INT),
        "at": (32, INT),
        "key": (64, ROW),
        "rows": (192, Array(ROW, 4)),
        "child": (704, Pointer(SLOT)),
        "bytes": (768, Pointer(UCHAR)),
    },
)
ACTION = Int("action", 64, False)  # A pointer to a function, which clauses only compare.
NAMED = INTEGERS | {
    ctype.name: ctype
    for ctype in (FLOAT, DOUBLE, VOID, ITEM, SLOT, NODE, CELL, ENTRY, CONTEXT, ACTION)
}
