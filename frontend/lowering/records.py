"""Structs as values. The model follows their integers and pointers where a goal may need them."""

from __future__ import annotations

from collections.abc import Callable

from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.values import Place, Value
from cloop.frontend.typing.types import CType, Int, Pointer, Record, holds_union, unqualified
from cloop.invariants import limits


def record(context: Context, ctype: CType, value_of: Callable[[str, CType], Value]) -> Value:
    """A struct value in which `value_of` gives the value of each field that is followed."""
    is_followed = context.follows_records and not holds_union(ctype) and not ctype.volatile
    members = ctype.members.fields if isinstance(ctype, Record) and is_followed else None
    fields = (
        (member.name, value_of(member.name, kind))
        for member in members or ()
        if member.name and not member.is_bit_field and not member.ctype.volatile
        if isinstance(kind := unqualified(member.ctype), Int | Pointer)
    )
    return Value(unqualified(ctype), fields=tuple(limits.RECORD_FIELDS.cut(fields)))


def copied(context: Context, source: Place) -> Value:
    """A copy of the struct in a place, which later writes do not change."""
    access = context.access
    access.read(source)

    def value_of(name: str, _: CType) -> Value:
        return context.arithmetic.saved(access.read(access.member(source, name)))

    return record(context, source.ctype, value_of)
