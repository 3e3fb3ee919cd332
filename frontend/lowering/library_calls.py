"""Expands a call of the C library by its descriptor."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.aliasing import is_stream
from cloop.frontend.lowering.arithmetic import is_null, within
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.definitions import is_string_at, string_length
from cloop.frontend.lowering.memory_calls import MemoryCall
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.syntax import is_string
from cloop.frontend.typing.types import Array, Float, Int, Pointer, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assert, Assume
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term

_COUNTING_FORMAT = re.compile(r"%[^a-zA-Z%]*[hljzt]*n|\\[x0-7]")
_SCANNED_TEXT = re.compile(r"%[^a-zA-Z%\[]*[hljztm]*[sc\[]")


class LibraryCall:
    """One call of a library function."""

    def __init__(
        self, context: Context, routine: Routine, nodes: Sequence[Any], arguments: list[Value]
    ) -> None:
        self._context, self._draft = context, context.draft
        self._name, self._nodes, self._arguments = routine.name, nodes, arguments
        self._descriptor = libc.describe(routine.name)
        self._is_well_formed = len(arguments) >= len(routine.ctype.parameters or ())

    def emit(self, result: Value, give: Callable[[Term | None], None]) -> None:
        """Emit the call's effects. `give` sets the result to a term, or with None to anything."""
        descriptor = self._descriptor
        writes = descriptor.writes.get(self._context.profile.dialect)
        if self._context.profile.checks_a_module and self._is_well_formed:
            self._check_arguments()
        if descriptor.contents and len(self._arguments) == 3:
            call = MemoryCall(self._context, self._name, descriptor.contents, self._arguments)
            if call.emit(result, give):
                return
        count = self._count() if descriptor.result == "count" else None
        if descriptor.returns == "never":
            self._draft.emit(Assume(t.FALSE))
        elif writes is None or not (descriptor.is_pure or self._has_plain_format(writes)):
            self._unlisted(f"what the library function `{self._name}` writes cannot be listed")
        else:
            self._write(writes)
        give(self._value(result) if result.term and len(self._arguments) == 1 else None)
        if descriptor.result == "natural" and result.term:
            self._draft.emit(Assume(t.le(t.ZERO, result.term)))
        if count and result.term:
            self._draft.emit(
                Assume(t.and_(t.le(t.MINUS_ONE, result.term), t.le(result.term, count)))
            )

    def _count(self) -> Term | None:
        """The last argument, as it is before the call."""
        size = self._context.model.size
        count = (
            self._context.arithmetic.convert(self._arguments[-1], size).term
            if self._arguments
            else None
        )
        return count and self._draft.saved(count, size.range)

    def _check_arguments(self) -> None:
        """Make goals of what the function requires."""
        context, descriptor = self._context, self._descriptor
        goals = [is_string_at(context, self._arguments[index]) for index in descriptor.strings]
        if descriptor.takes_character and self._arguments[0].term:
            goals.append(within(self._arguments[0].term, t.Integer(-1, 255)))
        if descriptor.contents and len(self._arguments) == 3:
            call = MemoryCall(context, self._name, descriptor.contents, self._arguments)
            goals += call.preconditions()
        for goal in filter(None, goals):
            self._draft.emit(Assert(goal, "access", self._draft.position or Position(1, 1)))

    def _value(self, result: Value) -> Term | None:
        """The result as a term of the one argument, where the descriptor gives it."""
        context, (argument,) = self._context, self._arguments
        if self._descriptor.result == "absolute":
            number = context.arithmetic.convert(argument, result.ctype).term
            return number and t.ite(t.lt(number, t.ZERO), t.neg(number), number)
        is_length = self._descriptor.result == "length" and not context.access.has_rivals
        if length := string_length(context, argument) if is_length else None:
            self._draft.emit(Assume(within(length, context.model.size.range)))
        return length

    def _unlisted(self, text: str) -> None:
        self._draft.unknown_write(Code.LIBRARY_CALL, text)
        reason = self._draft.reason(Code.LIBRARY_CALL, text)
        self._draft.havoc(self._context.aliasing.outside_frame, reason)

    def _has_plain_format(self, writes: libc.Writes) -> bool:
        if writes.format is None or not self._is_well_formed:
            return self._is_well_formed
        node = self._nodes[writes.format]
        is_plain = is_string(node) and not _COUNTING_FORMAT.search(node.value)
        return is_plain and not (writes.scans and _SCANNED_TEXT.search(node.value))

    def _write(self, writes: libc.Writes) -> None:
        if writes.stream is not None or writes.state != ():
            text = "the C library writes only what Frama-C's contracts for it say"
            self._draft.assume(Code.LIBRARY_CONTRACT, text)
        if writes.stream is not None:
            self._write_stream(writes.stream, writes.lists_stream)
        states = [self._context.library_state(name) for name in writes.state or ()]
        for state in filter(None, states):
            self._overwrite(state)
        if self._descriptor.frees:
            self._draft.may_free(self._draft.reason(Code.CALL, f"`{self._name}` frees memory"))
        if writes.state is None or None in states:
            self._unnamed_state()
        if writes.bytes:
            self._write_bytes(*(self._arguments[index] for index in writes.bytes))
        scanned = self._arguments[(writes.format or 0) + 1 :] if writes.scans else []
        for pointer in (*(self._arguments[index] for index in writes.objects), *scanned):
            self._write_object(pointer)
        if self._descriptor.kept and self._descriptor.kept & self._context.file_context.handovers:
            self._draft.unknown_write(Code.LIBRARY_CALL, self._through_kept_pointer())

    def _overwrite(self, place: Place) -> None:
        text = f"`{self._name}` writes it"
        self._context.access.write(place, Value(unqualified(place.ctype), why=(Code.CALL, text)))

    def _unnamed_state(self) -> None:
        text = f"`{self._name}` writes the C library's own state, which no clause can name here"
        self._draft.unknown_write(Code.LIBRARY_CALL, text, frees=False)
        # Frama-C keeps such state in integers that live in the heap.
        state = Element(self._context.model.integer, path=("state",))
        self._context.access.spoil(state, why=self._draft.reason(Code.LIBRARY_CALL, text))

    def _through_kept_pointer(self) -> str:
        text = f"`{self._name}` may write through a pointer that the C library was given earlier"
        self._draft.havoc(self._context.aliasing.reachable, self._draft.reason(Code.CALL, text))
        return text

    def _write_stream(self, stream: int | str, is_listed: bool) -> None:
        context = self._context
        if isinstance(stream, str):
            symbol = context.file.find(stream)
            slot = context.storage.object(symbol) if isinstance(symbol, Object) else None
            pointer, is_standard = slot and context.access.peek(slot), True
        else:
            pointer = self._arguments[stream]
            root = pointer.holder.root.declared if pointer.holder else None
            is_standard = bool(root and root.is_global and root.name in libc.STANDARD_STREAMS)
        place = context.access.pointee(pointer) if pointer else None
        if not is_listed:
            reason = self._draft.reason(Code.CALL, f"`{self._name}` writes it")
            self._draft.havoc(context.aliasing.streams, reason)
        elif isinstance(place, Slot) and is_stream(place.ctype):
            self._overwrite(place)
        else:
            self._unnamed_state()
        if not is_standard:  # It may have been opened on memory in any file.
            self._through_kept_pointer()
            text = f"`loop assigns` takes the stream of `{self._name}` not to be on memory"
            unseen = f"the stream of `{self._name}` may have been opened on memory"
            self._draft.assume_for_frames(Code.PLAIN_STREAM, text, unseen)

    def _write_object(self, pointer: Value) -> None:
        if is_null(pointer):
            return
        place = self._context.access.pointee(pointer)
        if isinstance(place.ctype, Int | Float | Pointer):
            self._overwrite(place)
        else:
            self._unlisted(f"WP cannot tell what `{self._name}` writes through its arguments")

    def _write_bytes(self, start: Value, *factors: Value) -> None:
        context = self._context
        character, origin = context.model.character, context.storage.origin(start.base)
        sizes = [context.arithmetic.convert(x, context.model.size).term for x in factors]
        is_plain = start.ctype == Pointer(character)
        if is_plain and start.term and sizes and all(sizes):
            last = t.add(start.term, t.mul(*filter(None, sizes)), t.MINUS_ONE)
            self._overwrite(Element(character, start.base, start.term, last=last))
        elif is_plain and origin and isinstance(origin.ctype, Array) and not origin.path:
            self._overwrite(origin)
        else:
            wanted = "a plain `char *`" if factors else "a declared array of `char`"
            wanted += ", or whole elements of one type" * bool(self._descriptor.contents)
            text = f"WP cannot tell what `{self._name}` writes unless it is given {wanted}"
            self._draft.unknown_write(Code.LIBRARY_CALL, text)
            context.access.spoil(NOWHERE, why=self._draft.reason(Code.LIBRARY_CALL, text))
