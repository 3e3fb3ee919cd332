"""Lowers a C call to a `Call` statement. What the callee does is left to `call_expansion.py`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.context import Context, Dispatch
from cloop.frontend.lowering.contracts import writes_nothing
from cloop.frontend.lowering.draft import CallSite, Unmodelled
from cloop.frontend.lowering.records import record
from cloop.frontend.lowering.storage import Slot, offset_type
from cloop.frontend.lowering.values import Element, Value
from cloop.frontend.reading.nodes import ASSERT, LINE
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import UNKNOWN, CType, Pointer, Record, pointed_to, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assert, Assume, Call, Jump, Label
from cloop.invariants.ir.terms import Base, Term, Variable

# Macros of the C library and the compiler expand to calls of these, which write nothing.
_INTRINSICS = (ASSERT, LINE, "__builtin_expect", "__ctype_", "__errno_")


class Calls:
    """Lowers the calls of one function."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._draft = context.draft

    def may_write(self, name: str) -> bool:
        """Whether a call of this name may change anything that the caller can see."""
        context, symbol = self._context, self._context.scope.find(name)
        if not isinstance(symbol, Object) and context.bodies.writes_nothing(name):
            return False
        if not isinstance(symbol, Routine):
            is_harmless = name.startswith(_INTRINSICS) or libc.describe(name).is_built_in
            return symbol is not None or not is_harmless
        if is_library(symbol):
            return not (libc.describe(name).is_pure or name.startswith(_INTRINSICS))
        file = context.file_context
        return not (writes_nothing(symbol) or file.linkage(name) in file.pure)

    def direct(
        self, name: str, routine: Routine | None, nodes: Sequence[Any], arguments: list[Value]
    ) -> Value:
        """Emit a call by name, and give its result. `routine` is None for an undeclared name."""
        attributes = (each.attributes for each in (routine.declarations if routine else ()))
        if libc.describe(name).returns == "twice" or any("returns_twice" in x for x in attributes):
            text = f"the function calls `{name}`, which may return twice"
            raise Unmodelled(self._draft.reason(Code.RETURNS_TWICE, text))
        access = self._context.access
        access.has_raced |= access.is_racing and self.may_write(name)
        ctype = routine.ctype.result if routine else self._implicit_type(name)
        result = self._result(name, ctype)
        size = self._allocated(routine, arguments)
        self._emit(name, routine, nodes, arguments, result)
        return replace(result, size=size)

    def _allocated(self, routine: Routine | None, arguments: list[Value]) -> Term | None:
        """How many bytes a call allocates, for a verifier that knows the object to be new."""
        context = self._context
        if not (routine and is_library(routine) and context.profile.knows_objects):
            return None
        is_own = libc.Handover.ALLOCATOR in context.file_context.handovers
        if is_own or libc.describe(routine.name).result != "fresh":
            return None
        factors = [context.arithmetic.convert(each, context.model.size).term for each in arguments]
        kept = (self._draft.saved(x, context.model.size.range) for x in factors if x)
        return t.mul(*kept) if factors and all(factors) else None

    def indirect(self, nodes: Sequence[Any], arguments: list[Value], ctype: CType) -> Value:
        """Emit a call through a pointer, and give its result."""
        result = self._result("", ctype)
        self._emit("", None, nodes, arguments, result)
        return result

    def dispatched(
        self,
        dispatch: Dispatch,
        pointer: Value,
        nodes: Sequence[Any],
        arguments: list[Value],
        ctype: CType,
    ) -> Value:
        """Emit the goal that a pointer is one of some functions, and a call of whichever it is."""
        context, draft = self._context, self._draft
        context.access.has_raced |= context.access.is_racing
        result, cases, end = self._result("", ctype), [], Label("end calls")
        with draft.aside() as branches:
            for routine in map(context.scope.find, dispatch.targets):
                is_alike = isinstance(routine, Routine) and routine.ctype == pointed_to(
                    pointer.ctype
                )
                if isinstance(routine, Routine) and is_alike and _takes(routine, arguments):
                    cases.append(points_to(pointer, context.access.function(routine)))
                    with draft.aside() as call:
                        self._emit(routine.name, routine, nodes, arguments, result)
                    draft.branch(cases[-1], [*call, Jump(end)])
        goal = t.or_(*cases) if len(cases) == len(dispatch.targets) else t.FALSE
        draft.emit(Assert(goal, "precondition", dispatch.position, dispatch.key))
        draft.emit(*branches, Assume(t.FALSE), end)
        return result

    def _implicit_type(self, name: str) -> CType:
        """The result type of an undeclared function: `int`, unless the compiler may know better."""
        unit, descriptor = self._context.unit, libc.describe(name)
        is_unknown = bool(descriptor.writes or unit.headers_missing or unit.declarations(name))
        if descriptor.is_built_in or self._context.bodies.is_input(name):
            is_unknown = name.startswith("__builtin_bswap")
        elif name.startswith("__"):
            is_unknown = True
        return UNKNOWN if is_unknown else self._context.model.integer

    def _result(self, name: str, ctype: CType) -> Value:
        """Make the temporaries that hold a call's result."""
        context, temporary = self._context, self._draft.temporary

        def result_of(ctype: CType) -> Value:
            if isinstance(ctype, Pointer):
                return Value(ctype, t.var(temporary(offset_type(ctype))), t.var(temporary(Base())))
            if number := context.storage.number_type(ctype):
                return Value(ctype, t.var(temporary(number)))
            return Value(ctype, why=(Code.CALL, f"it comes from {describe_call(name)}"))

        if isinstance(ctype, Record):
            return record(context, ctype, lambda _, kind: result_of(kind))
        return result_of(unqualified(ctype))

    def _emit(
        self,
        name: str,
        routine: Routine | None,
        nodes: Sequence[Any],
        arguments: list[Value],
        result: Value,
    ) -> None:
        context, draft = self._context, self._draft
        passed = (
            x.pointee.access_path if isinstance(x.pointee, Slot) else x.term for x in arguments
        )
        callee = context.file_context.linkage(name) if name else None
        call = Call(callee, tuple(passed), tuple(_variables_in(result)))
        scope = Scope(context.file)
        scope.symbols = context.scope.local_symbols()  # Later declarations may hide these.
        order = context.access.rivals, context.access.is_racing
        draft.calls.append(
            CallSite(call, routine, nodes, arguments, result, scope, draft.here(), order)
        )
        draft.emit(call)
        context.storage.clock += 2  # The tick between is for the call's expansion.


def _takes(routine: Routine, arguments: Sequence[Value]) -> bool:
    """Whether a function has a prototype, with a parameter for each argument."""
    parameters = routine.ctype.parameters
    return parameters is not None and len(parameters) == len(arguments)


def _variables_in(result: Value) -> Iterator[Variable]:
    yield from (half.variable for half in (result.term, result.base) if half)
    for _, field in result.fields:
        yield from _variables_in(field)


def points_to(pointer: Value, function: Element | None) -> Term:
    """The condition that a pointer is a function's address, or with None that it is null."""
    base = function.base if function else t.ZERO
    if not (pointer.base and pointer.term and base):
        return t.FALSE
    return t.and_(t.eq(pointer.base, base), t.eq(pointer.term, t.ZERO))


def describe_call(name: str) -> str:
    return f"a call of `{name}`" if name else "a call through a pointer"


def is_library(routine: Routine) -> bool:
    """Whether a system header declares the function, and the project does not define it."""
    own = [declaration for declaration in routine.declarations if not declaration.system]
    is_defined = any(isinstance(declaration.node, c_ast.FuncDef) for declaration in own)
    return len(own) < len(routine.declarations) and not is_defined
