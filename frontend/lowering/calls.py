"""Lowers a C call to a `Call` statement. What the callee does is left to `call_expansion.py`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import writes_nothing
from cloop.frontend.lowering.draft import CallSite, Unmodelled
from cloop.frontend.lowering.records import record
from cloop.frontend.lowering.storage import Slot, offset_type
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.nodes import ASSERT, LINE
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import UNKNOWN, CType, Pointer, Record, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Call
from cloop.invariants.ir.terms import Base, Term, Type, Variable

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
        return self._emit(name, routine, nodes, arguments, ctype)

    def indirect(self, nodes: Sequence[Any], arguments: list[Value], result: CType) -> Value:
        """Emit a call through a pointer, and give its result."""
        return self._emit("", None, nodes, arguments, result)

    def _implicit_type(self, name: str) -> CType:
        """The result type of an undeclared function: `int`, unless the compiler may know better."""
        unit, descriptor = self._context.unit, libc.describe(name)
        is_unknown = bool(descriptor.writes or unit.headers_missing or unit.declarations(name))
        if descriptor.is_built_in or self._context.bodies.is_input(name):
            is_unknown = name.startswith("__builtin_bswap")
        elif name.startswith("__"):
            is_unknown = True
        return UNKNOWN if is_unknown else self._context.model.integer

    def _emit(
        self,
        name: str,
        routine: Routine | None,
        nodes: Sequence[Any],
        arguments: list[Value],
        ctype: CType,
    ) -> Value:
        context, draft = self._context, self._draft
        results: list[Variable] = []

        def temporary(kind: Type) -> Term:
            results.append(draft.temporary(kind))
            return t.var(results[-1])

        def result_of(ctype: CType) -> Value:
            if isinstance(ctype, Pointer):
                return Value(ctype, temporary(offset_type(ctype)), temporary(Base()))
            if number := context.storage.number_type(ctype):
                return Value(ctype, temporary(number))
            return Value(ctype, why=(Code.CALL, f"it comes from {describe_call(name)}"))

        if isinstance(ctype, Record):
            result = record(context, ctype, lambda _, kind: result_of(kind))
        else:
            result = result_of(unqualified(ctype))
        passed = (
            x.pointee.access_path if isinstance(x.pointee, Slot) else x.term for x in arguments
        )
        callee = context.file_context.linkage(name) if name else None
        call = Call(callee, tuple(passed), tuple(results))
        scope = Scope(context.file)
        scope.symbols = context.scope.local_symbols()  # Later declarations may hide these.
        order = context.access.rivals, context.access.is_racing
        draft.calls.append(
            CallSite(call, routine, nodes, arguments, result, scope, draft.here(), order)
        )
        draft.emit(call)
        context.storage.clock += 2  # The tick between is for the call's expansion.
        return result


def describe_call(name: str) -> str:
    return f"a call of `{name}`" if name else "a call through a pointer"


def is_library(routine: Routine) -> bool:
    """Whether a system header declares the function, and the project does not define it."""
    own = [declaration for declaration in routine.declarations if not declaration.system]
    is_defined = any(isinstance(declaration.node, c_ast.FuncDef) for declaration in own)
    return len(own) < len(routine.declarations) and not is_defined
