"""ACSL's logic functions and predicates: written out where they are used, unless recursive."""

from __future__ import annotations

from dataclasses import replace

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.logic import REAL, TRUTH, Logic, Unread, View, term_of
from cloop.frontend.lowering.values import Value
from cloop.frontend.typing.types import CType, Float, Int, Pointer
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Boolean, Integer, LogicFunction, Real, Term, Variable


class _Recursive(Exception):
    def __init__(self, name: str) -> None:
        self.name = name


def logic_reader(context: Context) -> Logic:
    """A reader for one clause."""
    return Logic(context, _Definitions(context).apply)


class _Definitions:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._functions = context.logic_functions
        self._open: list[str] = []

    def apply(self, logic: Logic, call: acsl.Call, view: View) -> Value:
        found = [
            definition
            for definition in self._context.unit.logic(call.name)
            if len(definition.parameters) == len(call.arguments)
            and definition.kind in ("logic", "predicate")
        ]
        if len(found) != 1 or not all(label in view.labels for label in call.labels):
            raise Unread
        definition = found[0]
        moments = [view.labels[label] for label in call.labels] or [view.now]
        inner = View(
            self._context.file, moments[0], dict(zip(definition.labels, moments, strict=False))
        )
        arguments = [
            _passed(
                logic.argument(argument, view) if call.labels else logic.value(argument, view),
                logic.ctype(parameter.type, inner),
            )
            for parameter, argument in zip(definition.parameters, call.arguments, strict=True)
        ]
        result = logic.ctype(definition.result, inner) if definition.result else TRUTH
        if definition.body is not None and call.name not in self._functions:
            try:
                return self._written_out(logic, definition, arguments, inner, result)
            except _Recursive as recursion:
                if recursion.name != call.name or call.name in self._open:
                    raise
        function = self._functions.get(call.name) or self._define(logic, definition, inner, result)
        return Value(result, t.apply(function, *self._flattened(arguments, inner)))

    def _written_out(
        self,
        logic: Logic,
        definition: acsl.Definition,
        arguments: list[Value],
        view: View,
        result: CType,
    ) -> Value:
        assert definition.body is not None
        if definition.name in self._open:
            raise _Recursive(definition.name)
        if limits.NESTED_DEFINITIONS.exceeded_by(len(self._open)):
            raise Unread
        names = [parameter.name for parameter in definition.parameters]
        view = view.binding(dict(zip(names, arguments, strict=True)))
        self._open.append(definition.name)
        try:
            if result == TRUTH:
                return Value(TRUTH, logic.predicate(definition.body, view))
            return _passed(logic.value(definition.body, view), result)
        finally:
            self._open.pop()

    def _define(
        self, logic: Logic, definition: acsl.Definition, view: View, result: CType
    ) -> LogicFunction:
        storage = self._context.storage
        parameters: list[Variable] = []
        memories: list[Variable] = []
        spelling: list[tuple[int, ...]] = []
        arguments = []
        for declared in definition.parameters:
            ctype = logic.ctype(declared.type, view)
            if isinstance(ctype, Pointer):
                pointer = storage.new_variable(declared.name, ctype)
                element = storage.number_type(ctype.target)
                if element is None or pointer.base is None:
                    raise Unread
                memories.append(storage.give_memory(pointer.base, element))
                spelling.append((len(parameters), len(parameters) + 1))
                parameters += [pointer.base, pointer]
                arguments.append(Value(ctype, t.var(pointer), t.var(pointer.base)))
            else:
                spelling.append((len(parameters),))
                parameters.append(Variable(declared.name, _model_type(ctype)))
                arguments.append(Value(ctype, t.var(parameters[-1])))
        # Without a body, nothing says which memory it reads.
        if len(definition.labels) > 1 or (not definition.body and (memories or definition.labels)):
            raise Unread
        kind = Boolean() if result == TRUTH else _model_type(result)
        function = LogicFunction(definition.name, (*parameters, *memories), kind, tuple(spelling))
        self._functions[definition.name] = function
        if definition.body is not None:
            here = replace(view, now=t.var, labels=dict.fromkeys(definition.labels, t.var))
            try:
                body = term_of(self._written_out(logic, definition, arguments, here, result))
                if not set(t.variables(body)) <= set(function.parameters):
                    raise Unread
            except (Unread, _Recursive):
                del self._functions[definition.name]
                raise Unread from None
            function.body = body
        return function

    def _flattened(self, arguments: list[Value], view: View) -> list[Term]:
        terms, memories = [], []
        for argument in arguments:
            if isinstance(argument.ctype, Pointer) and argument.base is not None:
                memory = self._context.storage.memory(argument.ctype.target, argument.base)
                if memory is None:
                    raise Unread
                memories.append(view.now(memory))
                terms.append(argument.base)
            terms.append(term_of(argument))
        return terms + memories


def _passed(value: Value, ctype: CType) -> Value:
    is_number = isinstance(ctype, Int | Float) and isinstance(value.ctype, Int | Float)
    if not is_number and value.ctype != ctype:
        raise Unread
    return replace(value, ctype=ctype)


def _model_type(ctype: CType) -> Integer | Real:
    if isinstance(ctype, Int):
        return Integer()
    if ctype != REAL:
        raise Unread
    return Real()
