"""The places that Frama-C refuses in `loop assigns`."""

from __future__ import annotations

from collections.abc import Callable

from cloop.frontend.lowering.draft import Draft
from cloop.frontend.lowering.storage import Slot, Storage
from cloop.frontend.lowering.values import Place
from cloop.frontend.lowering.words import Words
from cloop.frontend.typing.types import Array, CType, Members, Record
from cloop.invariants.ir.codes import Code


def check_listable(place: Place, draft: Draft, storage: Storage, words: Words) -> None:
    """Take the frame from the loops, or else the contract, around a write to such a place."""
    named = place if isinstance(place, Slot) else storage.origin(place.base)
    if named is None:
        return
    refuse: Callable[[Code, str], object] = (
        draft.unknown_write if draft.loops else draft.bar_contract
    )
    is_variable = named.holder is None and (named is place or isinstance(named.ctype, Array))
    is_private = named.root.declared.is_automatic
    if draft.loops:
        is_private = storage.objects[named.root.declared] in draft.loops[-1].objects
    if is_variable and is_private:
        return
    fields = [step for step in place.path if isinstance(step, str)]
    is_cast_away = is_variable and named.root.declared.ctype.const
    if is_cast_away or (
        (is_variable or (fields and place.ctype.const)) and _holds_const(place.ctype)
    ):
        text = f"`{named.name}` holds something `const`, so Frama-C refuses it in `loop assigns`"
        refuse(Code.CONST_WRITE, text)
    for name in fields:
        if draft.position and not words.can_name(name, draft.position):
            refuse(Code.UNNAMEABLE_WRITE, f"the field `{name}` cannot be named in an annotation")


def _holds_const(ctype: CType) -> bool:
    pending, seen = [ctype], set[Members]()
    while pending:
        part = pending.pop()
        if part.const:
            return True
        if isinstance(part, Array):
            pending.append(part.element)
        elif isinstance(part, Record) and part.members not in seen:
            seen.add(part.members)
            pending += (member.ctype for member in part.members.fields or ())
    return False
