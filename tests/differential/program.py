"""A generated function, and its two texts: the plain one for cloop and the probed one for gcc.

Both come from one marked text. `«...»` is in the probed text only, and an access in backquotes is
checked there against its object's bounds. `⟦...⟧` is in the plain text only. It holds the comment
signs around ghost code, which gcc then runs like any other, and the calls that allocate.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from tests.differential import layout as c

HERE = Path(__file__).parent
PRELUDE = (HERE / "prelude.c").read_text(encoding="utf-8")
CALLEES = (HERE / "callees.c").read_text(encoding="utf-8")
LOGIC = (HERE / "logic.c").read_text(encoding="utf-8")
FIRMWARE = (HERE / "firmware.c").read_text(encoding="utf-8")
MACROS = dict(re.findall(r"#define (\w+) (.*)", PRELUDE))
ENUMERATORS = {"RED": 0, "GREEN": 1, "BLUE": 6, "MINUS": -2, "PLUS": 9}
# After a loop that cloop need not report: a ghost loop, or a `do ... while (0)`.
OPTIONAL = "«/* optional */»"
LOOP_CLAUSE = re.compile(r"loop (invariant|assigns|variant) (?!=)(.*);")
_LOOP = re.compile(r"«enter\((\d+)\); »(for|while|do)")


@dataclass(frozen=True)
class Variable:
    """An object in the trace. `storage` is `static`, `parameter`, `automatic` or `heap`."""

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
    "board": c.BOARD,
    "steps": c.INT,
}
# What the caller owns, and pointer arguments may point into.
_POOLS = {
    "ints": c.Array(c.INT, 16),
    "other_ints": c.Array(c.INT, 16),
    "chars": c.Array(c.UCHAR, 16),
    "shorts": c.Array(c.SHORT, 16),
    "longs": c.Array(c.LONG, 12),
    "items": c.Array(c.ITEM, 3),
    "slots": c.Array(c.SLOT, 12),
    "terms": c.Array(c.TERM, 12),
    "matrix": c.Array(c.ROW, 7),
    "buffer": c.BUFFER,
}
COMMON = tuple(
    Variable(number, name, ctype, "static")
    for number, (name, ctype) in enumerate((_GLOBALS | _POOLS).items())
)
GLOBALS, POOLS = COMMON[: len(_GLOBALS)], COMMON[len(_GLOBALS) :]


@dataclass(frozen=True)
class Function:
    """A generated function.

    `call` is the C that draws arguments and calls it.

    `scopes` has, for each loop, the variables alive at its head, outermost first.
    Only a function with `ensures` can use what `LOGIC` declares.

    One with a `result` type records its own returns. `marked` holds the text of its `helpers` too:
    static functions that only it calls, whose loops are numbered with its own.
    """

    name: str
    seed: int
    marked: str
    call: str
    variables: tuple[Variable, ...]
    scopes: tuple[tuple[Variable, ...], ...]
    requires: tuple[str, ...] = ()
    ensures: tuple[str, ...] = ()
    prelude: str = PRELUDE
    result: object = None
    helpers: tuple["Function", ...] = ()


def marked_file(functions):
    def texts(has_contract):
        return [f"// {f.name}\n{f.marked}" for f in functions if bool(f.ensures) == has_contract]

    specified = texts(True)
    prelude = functions[0].prelude if functions else PRELUDE
    return "\n".join(
        [prelude, *texts(False), *([f"// logic\n{LOGIC}"] if specified else []), *specified]
    )


def ghost(code):
    return f"⟦/*@ ghost ⟧{code}⟦ */⟧"


def plain(marked):
    return re.sub("«.*?»|[`⟦⟧]", "", marked)


def probed(marked):
    def checked(access):
        base = re.search(r"\w+(?:(?:\.|->)\w+)*", access[1])[0]
        indexed = re.sub(r"\[(.*)\]$", r"[SMALL(\1)]", access[1])
        indexed = re.sub(r"^\*\((.*) \+ (.*)\)$", r"*(\1 + SMALL(\2))", indexed)
        return f"WITHIN({base}, {indexed})"

    marked = re.sub("⟦.*?⟧", "", marked)
    return re.sub("`(.*?)`", checked, marked).replace("«ALIGNED", " ALIGNED").translate(_UNMARK)


_UNMARK = str.maketrans("", "", "«»")


def loop_lines(marked):
    """Each loop's number in its function, by the line of its keyword."""
    found = ((at, _LOOP.search(line)) for at, line in enumerate(marked.splitlines(), 1))
    return {at: int(match[1]) for at, match in found if match}


def users_clauses(marked):
    """The loop's number, the kind and the text of each clause, in order. Each has its own line."""
    found, waiting = [], []
    for line in marked.splitlines():
        if clause := LOOP_CLAUSE.search(plain(line)):
            waiting.append(clause.groups())
        elif loop := _LOOP.search(line):
            found += [(int(loop[1]), *clause) for clause in waiting]
            waiting = []
    return found
