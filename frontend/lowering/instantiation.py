"""Instantiates a callee's summary at a call: its paths become the caller's places."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.logic_values import INTEGER, Meaning, Unread, View, term_of
from cloop.frontend.lowering.storage import offset_type
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.typing.types import Array, Pointer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.paths import AccessPath, Dereference
from cloop.invariants.ir.summary import Frame, Region
from cloop.invariants.ir.terms import Term


class Instantiation:
    """Translates a summary into the terms of one caller. Raises `Unread` where it has none.

    `now` is the moment that the summary's variables speak of, and `before` that of their `at`.
    """

    def __init__(
        self,
        context: Context,
        arguments: Sequence[Meaning],
        now: Moment = t.var,
        before: Moment = t.var,
        result: Value | None = None,
    ) -> None:
        self._context, self._access = context, context.access
        self._arguments, self._result = arguments, result
        self._logic = logic_reader(context)
        self._view = View(context.file, now, {"Here": now, "Old": before})

    def places(self, frame: Frame) -> list[Place]:
        """The places of the caller that the callee may write."""
        places = [self._meaning(path, self._view) for path in frame.paths]
        if any(isinstance(place, Value) for place in places):
            raise Unread
        single = (x for x in places if not isinstance(x, Value))
        listed = [replace(x, last=x.offset) if isinstance(x, Element) else x for x in single]
        return [*listed, *map(self._region, frame.regions)]

    def term(self, term: Term) -> Term:
        match term.op:
            case "var" | "at" if t.variable_of(term).path:
                value = self._value(term)
                return term_of(Value(INTEGER, value.base) if t.has_type(term, t.Base) else value)
            case "load":
                return self._load(term)
            case "apply":
                return self._apply(term)
        return t.rebuild(term, tuple(map(self.term, term.args))) if term.args else term

    def _at(self, leaf: Term) -> View:
        return replace(self._view, now=self._view.labels["Old" if leaf.op == "at" else "Here"])

    def _meaning(self, path: AccessPath, view: View) -> Meaning:
        meaning = self._root(path, view)
        for step in path.steps:
            if isinstance(step, str):
                meaning = self._logic.member(meaning, step)
            else:
                index = step.index if isinstance(step, Dereference) else step
                meaning = self._logic.element(meaning, t.const(index), view)
        if meaning is NOWHERE:
            raise Unread
        return meaning

    def _root(self, path: AccessPath, view: View) -> Meaning:
        if path.kind == "parameter" and path.position < len(self._arguments):
            return self._arguments[path.position]
        if path.kind == "result" and self._result:
            return self._result
        if path.kind in ("internal", "external"):
            found = self._logic.place(acsl.Name(path.root), view)
            if not isinstance(found, Element) and found.access_path.kind == path.kind:
                return found
        raise Unread

    def _value(self, leaf: Term) -> Value:
        return self._logic.value_of(self._viewed(leaf), self._at(leaf))

    def _viewed(self, leaf: Term) -> Meaning:
        """What a variable of the summary means here. A `void *` is cast as the summary casts it."""
        variable, view = t.variable_of(leaf), self._at(leaf)
        if variable.path is None:
            raise Unread
        meaning = self._meaning(variable.path, view)
        if not (isinstance(variable.type, t.Offset) and variable.type.is_void):
            return meaning
        pointer = self._logic.value_of(meaning, view)
        if not isinstance(pointer.ctype, Pointer) or offset_type(pointer.ctype) != variable.type:
            raise Unread
        element = self._context.storage.element_of(pointer.ctype)
        return self._context.arithmetic.convert(pointer, Pointer(element))

    def _pointer(self, address: Term) -> tuple[Term, Term]:
        """Split an address of the summary into its pointer and the caller's term for the index."""
        pointer, *index = address.args if address.op == "add" else (address,)
        if not t.has_type(pointer, t.Offset):
            raise Unread
        return pointer, self.term(t.add(*index))

    def _load(self, load: Term) -> Term:
        memory, _, address, *indices = load.args
        (pointer, index), view, kind = self._pointer(address), self._at(memory), t.type_of(memory)
        assert isinstance(kind, t.Memory)
        array = self._viewed(pointer)
        # A cell is named through its pointer, so a pointer of another moment leads to none.
        if pointer.op != memory.op and not isinstance(array, Value):
            array = replace(self._value(pointer), holder=None)
        place: Meaning = self._logic.element(array, index, view)
        for step in kind.path:
            if step is None:
                place = self._logic.element(place, self.term(indices.pop(0)), view)
            else:
                place = self._logic.member(place, step)
        value = self._logic.value_of(place, view)
        return term_of(Value(INTEGER, value.base) if isinstance(kind.element, t.Base) else value)

    def _apply(self, application: Term) -> Term:
        """Apply the caller's own reading of the logic function of that name."""
        function, operands = application.function, application.args
        values: Mapping[str, Value] = {
            str(indices[-1]): self._operand(operands[indices[-1]]) for indices in function.spelling
        }
        state = zip(reversed(function.state), reversed(operands), strict=False)
        old = {label for (label, _), memory in state if memory.op == "at"}
        labels = ("Old" if label in old else "Here" for label in range(function.labels))
        call = acsl.Call(function.name, tuple(map(acsl.Name, values)), tuple(labels))
        value = self._logic.value(call, self._view.binding(values))
        return term_of(Value(INTEGER, value.base) if isinstance(function.result, t.Base) else value)

    def _operand(self, term: Term) -> Value:
        if term.op in ("var", "at"):
            return self._value(term)
        if not t.has_type(term.args[0] if term.op == "add" else term, t.Offset):
            return Value(INTEGER, self.term(term))
        pointer, index = self._pointer(term)
        start = self._value(pointer)
        return Value(start.ctype, t.add(term_of(start), index), start.base)

    def _region(self, listed: Region) -> Place:
        is_single = listed.first is listed.last
        first, last = self.term(listed.first), self.term(listed.last)
        place: Meaning
        if is_single:
            place = self._logic.element(self._viewed(listed.pointer), first, self._view)
            place = replace(place, last=place.offset) if isinstance(place, Element) else place
        else:
            place = self._logic.elements(self._viewed(listed.pointer), first, last, self._view)
        for step in listed.path:
            if isinstance(step, str):
                place = self._logic.member(place, step)
            elif isinstance(place.ctype, Array):
                first, last = map(self.term, step)
                place = self._logic.elements(place, first, last, self._view)
            else:
                raise Unread
        if isinstance(place, Value) or place is NOWHERE:
            raise Unread
        return place
