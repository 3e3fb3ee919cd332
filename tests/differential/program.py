"""A generated function, and its two texts: the plain one for cloop and the probed one for gcc.

Both come from one marked text. `«...»` is in the probed text only, and an access in backquotes is
checked there against its object's bounds. So probing only ever adds to what cloop reads.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from tests.differential import layout as c

HERE = Path(__file__).parent
PRELUDE = (HERE / "prelude.c").read_text(encoding="utf-8")
MACROS = dict(re.findall(r"#define (\w+) (.*)", PRELUDE))
ENUMERATORS = {"RED": 0, "GREEN": 1, "BLUE": 6, "MINUS": -2, "PLUS": 9}


@dataclass(frozen=True)
class Variable:
    """`storage` is `static`, `parameter` or `automatic`."""

    id: int
    name: str
    ctype: object
    storage: str


_GLOBALS = {
    "total": c.INT,
    "depth": c.INT,
    "table": c.Array(c.INT, 12),
    "cursor": c.Pointer(c.INT),
    "ticks": c.UINT,
    "phase": c.UCHAR,
    "bytes": c.Array(c.UCHAR, 12),
    "shared": c.ITEM,
    "hidden": c.INT,
    "port": c.INT,
}
# What the caller owns, and pointer arguments may point into.
_POOLS = {
    "ints": c.Array(c.INT, 16),
    "other_ints": c.Array(c.INT, 16),
    "chars": c.Array(c.UCHAR, 16),
    "shorts": c.Array(c.SHORT, 16),
    "longs": c.Array(c.LONG, 12),
    "items": c.Array(c.ITEM, 3),
}
COMMON = tuple(
    Variable(number, name, ctype, "static")
    for number, (name, ctype) in enumerate((_GLOBALS | _POOLS).items())
)
GLOBALS, POOLS = COMMON[: len(_GLOBALS)], COMMON[len(_GLOBALS) :]


@dataclass(frozen=True)
class Function:
    """`call` is the C that draws arguments and calls it.

    `scopes` has, for each loop, the variables alive at its head, outermost first.
    """

    name: str
    seed: int
    marked: str
    call: str
    variables: tuple[Variable, ...]
    scopes: tuple[tuple[Variable, ...], ...]


def marked_file(functions):
    return "\n".join([PRELUDE, *(function.marked for function in functions)])


def plain(marked):
    return re.sub("«.*?»|`", "", marked)


def probed(marked):
    def checked(access):
        base = re.search(r"\w+(?:(?:\.|->)\w+)*", access[1])[0]
        indexed = re.sub(r"\[(.*)\]$", r"[SMALL(\1)]", access[1])
        indexed = re.sub(r"^\*\((.*) \+ (.*)\)$", r"*(\1 + SMALL(\2))", indexed)
        return f"WITHIN({base}, {indexed})"

    return re.sub("`(.*?)`", checked, marked).replace("«ALIGNED", " ALIGNED").translate(_UNMARK)


_UNMARK = str.maketrans("", "", "«»")


def loop_lines(marked):
    """Each loop's number in its function, by the line of its keyword."""
    lines = enumerate(marked.splitlines(), 1)
    found = ((at, re.search(r"«enter\((\d+)\); »(for|while|do)", line)) for at, line in lines)
    return {at: int(match[1]) for at, match in found if match}
