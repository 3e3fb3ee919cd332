"""What an expression stands for: a value, or a place that holds one."""

from __future__ import annotations

from typing import TypeAlias

from cloop.frontend.lowering.storage import Slot
from cloop.frontend.typing.types import UNKNOWN, CType, Field
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Steps
from cloop.invariants.ir.terms import Term
from cloop.invariants.records import record


@record
class Value:
    """The value of an expression. `term` is a number or a pointer's offset, or None if not
    followed.

    An integer always has a term. A pointer may also know the `holder` that it was just read from,
    or the `pointee` whose address it is. `why` is the code and text of why it has no term. A struct
    may have the values of some `fields`. A pointer to a new object has that object's `size`.
    """

    ctype: CType
    term: Term | None = None
    base: Term | None = None
    holder: Slot | None = None
    pointee: Place | None = None
    why: tuple[Code, str] | None = None
    fields: tuple[tuple[str, Value], ...] = ()
    size: Term | None = None


@record
class Element:
    """A place found by arithmetic: `path` within the element at `offset` in the object `base`.

    With `last` it is a range of elements. With no `base`, nothing is known of where it is.
    With a path, `whole` is the type of the element.
    """

    ctype: CType
    base: Term | None = None
    offset: Term | None = None
    path: Steps = ()
    last: Term | None = None
    in_union: bool = False
    bit_field: Field | None = None
    whole: CType | None = None


Place: TypeAlias = Slot | Element

NOWHERE = Element(UNKNOWN)
