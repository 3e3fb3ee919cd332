"""The effects and results of calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.arithmetic import is_null
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import CallContract, writes_nothing
from cloop.frontend.lowering.draft import Unmodelled
from cloop.frontend.lowering.library_calls import LibraryCall
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.survey import identifiers
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.nodes import ASSERT, LINE
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.resolver import is_string
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    Float,
    Int,
    Pointer,
    Record,
    Unknown,
    decayed,
    is_character,
    unqualified,
)
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import MayStop, UnknownWrite
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Variable


class Calls:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._draft = context.draft
        self._aliasing = context.aliasing

    def may_write(self, name: str) -> bool:
        """Whether a call of this name may change anything that the caller can see."""
        symbol = self._context.scope.find(name)
        if not isinstance(symbol, Object) and self._context.bodies.writes_nothing(name):
            return False
        if not isinstance(symbol, Routine):
            harmless = (ASSERT, LINE, "__builtin_expect", "__ctype_", *libc.PURE_BUILT_INS)
            return symbol is not None or not name.startswith(harmless)
        if is_library(symbol):
            return name not in libc.PURE and not name.startswith(("__ctype_", "__errno_"))
        return not writes_nothing(symbol)

    def indirect(self, result: CType) -> Value:
        text = "WP knows nothing of a call through a pointer"
        is_total = self._context.profile.forgets_locals_at_indirect_calls
        lost = self._aliasing.everything if is_total else self._aliasing.outside_frame
        self._unlisted(Code.INDIRECT_CALL, text, lost)
        return self._context.arithmetic.unknown(unqualified(result), Code.INDIRECT_CALL, text)

    def call(
        self,
        name: str,
        routine: Routine | None,
        nodes: Sequence[c_ast.Node],
        arguments: list[Value],
    ) -> Value:
        """`routine` is None for an undeclared name."""
        declarations = routine.declarations if routine else ()
        if name in libc.RETURNS_TWICE or any("returns_twice" in d.attributes for d in declarations):
            text = f"the function calls `{name}`, which may return twice"
            raise Unmodelled(self._draft.reason(Code.RETURNS_TWICE, text))
        self._draft.may_allocate |= self._may_allocate(name, routine)
        access = self._context.access
        access.has_raced |= access.is_racing and self.may_write(name)
        if self._context.bodies.is_input(name):
            ctype = routine.ctype.result if routine else self._context.model.integer
            return self._result(name, ctype, Code.INPUT)
        if routine is None:
            return self._undeclared(name, nodes, arguments)
        if is_library(routine):
            return LibraryCall(self._context, routine, nodes, arguments).result()
        contract = CallContract(self._context, routine, arguments)
        contract.check_requires()
        has_body = any(not isinstance(d.node, c_ast.Decl) for d in declarations)
        if has_body or any("noreturn" in d.attributes for d in declarations):
            self._draft.emit(MayStop())
        if contract.has_assigns:
            if not contract.write_assigned():
                text = f"the `assigns` of `{name}` cannot be listed here"
                self._unlisted(Code.UNREADABLE_ASSIGNS, text, self._aliasing.outside_frame)
        elif self._context.bodies.writes_nothing(name):
            pass
        elif has_body:
            self._draft.has_unknown_write = True
            text = f"`{name}` has a body but no `assigns` clause"
            reason = Reason(Code.CALLEE_WITHOUT_CONTRACT, text, self._draft.position, name)
            self._draft.emit(UnknownWrite(reason))
            self._draft.havoc(self._aliasing.outside_frame, reason)
        else:
            self._prototype(name, routine.ctype.parameters, nodes, arguments)
        is_free = not has_body and not contract.has_ensures
        result = self._result(name, routine.ctype.result, Code.INPUT if is_free else Code.CALL)
        return contract.assume_ensures(result)

    def _may_allocate(self, name: str, routine: Routine | None) -> bool:
        """Whether other memory may be valid after the call than before it."""
        if routine is None or is_library(routine):
            return name not in libc.PURE
        clauses = [clause for each in routine.declarations for clause in each.contract]
        kinds = {clause.kind for clause in clauses}
        if "assigns" not in kinds or not kinds.isdisjoint(("allocates", "frees", "unknown")):
            return True
        # People leave `frees` out, as WP does not check it. So the callee must have no means to.
        if bodies := [x.node for x in routine.declarations if isinstance(x.node, c_ast.FuncDef)]:
            return any(isinstance(node, c_ast.FuncCall) for node in walk(bodies))
        takes_numbers = all(isinstance(x, Int | Float) for x in routine.ctype.parameters or ())
        return not takes_numbers or any(libc.HEAP in clause.text for clause in clauses)

    def _result(self, name: str, ctype: CType, code: Code = Code.CALL) -> Value:
        text = f"it comes from a call of `{name}`"
        return self._context.arithmetic.unknown(unqualified(ctype), code, text)

    def _unlisted(self, code: Code, text: str, lost: Callable[[], tuple[Variable, ...]]) -> None:
        self._draft.unknown_write(code, text)
        self._draft.havoc(lost, self._draft.reason(code, text))

    def _undeclared(self, name: str, nodes: Sequence[c_ast.Node], arguments: list[Value]) -> Value:
        context = self._context
        if name.startswith(libc.PURE_BUILT_INS):
            return self._result(name, UNKNOWN if "bswap" in name else context.model.integer)
        is_built_in = name.startswith("__")
        if not is_built_in and not context.unit.headers_missing:
            if context.unit.declarations(name):
                text = f"the declaration of `{name}` could not be read"
                self._unlisted(Code.UNDECLARED_CALL, text, self._aliasing.outside_frame)
                return Value(UNKNOWN)
            self._prototype(name, None, nodes, arguments)
            # A compiler gives a library function its true type, declared or not.
            is_known = name in libc.PURE or name in libc.WRITERS
            return self._result(name, UNKNOWN if is_known else context.model.integer, Code.INPUT)
        text = f"`{name}` is not declared, so it may write anything that it is given"
        self._unlisted(Code.UNDECLARED_CALL, text, self._aliasing.outside_frame)
        if not is_built_in:
            self._as_macro(nodes, text)
        return Value(UNKNOWN, why=(Code.UNDECLARED_CALL, text))

    def _as_macro(self, nodes: Sequence[c_ast.Node], text: str) -> None:
        """A macro of a missing header may assign to any variable in its arguments."""
        for symbol in map(self._context.scope.find, identifiers(list(nodes))):
            if isinstance(symbol, Object):
                slot = self._context.storage.object(symbol)
                self._context.access.spoil(slot, why=self._draft.reason(Code.UNDECLARED_CALL, text))

    def _prototype(
        self,
        name: str,
        parameters: tuple[CType, ...] | None,
        nodes: Sequence[c_ast.Node],
        arguments: list[Value],
    ) -> None:
        """A function that is only declared. Frama-C makes up its `assigns` from the prototype."""
        written: list[Slot | None] = []
        for index, (node, argument) in enumerate(zip(nodes, arguments, strict=True)):
            is_declared = parameters is not None and index < len(parameters)
            declared = parameters[index] if parameters and is_declared else argument.ctype
            passed = decayed(declared)
            is_text = parameters is not None and not is_declared and is_string(node)
            is_writable = isinstance(passed, Pointer) and not passed.target.const
            if isinstance(passed, Unknown) or (is_writable and not is_text):
                if not _is_one_object(declared):
                    written.append(None)
                elif not is_null(argument):
                    written.append(self._pointee(argument) if argument.ctype == passed else None)
        if None in written or name in ("printf", "fprintf"):
            text = f"`{name}` has no contract that says how much it writes through its arguments"
            self._unlisted(Code.UNBOUNDED_WRITE, text, self._aliasing.outside_frame)
            return
        text = f"`{name}` has no contract, so it may change whatever it can reach"
        for slot in filter(None, written):
            unknown = self._context.arithmetic.unknown(unqualified(slot.ctype), Code.CALL, text)
            self._context.access.write(slot, unknown)
        self._draft.havoc(self._aliasing.reachable, self._draft.reason(Code.CALL, text))
        self._draft.assume_for_frames(
            Code.BARE_PROTOTYPE,
            f"`loop assigns` takes `{name}` to write only the objects that its non-const "
            "pointer arguments point to, as Frama-C does",
            f"it calls `{name}`, whose body cloop has not seen",
        )

    def _pointee(self, pointer: Value) -> Slot | None:
        """The whole of what a callee may write through a pointer, if it has a name."""
        assert isinstance(pointer.ctype, Pointer)
        place = pointer.pointee
        if place is None and pointer.holder and isinstance(pointer.ctype.target, Record):
            is_array = self._context.storage.walks(pointer.holder)
            place = None if is_array else self._context.access.pointee(pointer)
        origin = self._context.storage.origin(pointer.base)
        if origin and isinstance(origin.ctype, Array):
            return origin
        return place if isinstance(place, Slot) else None


def is_library(routine: Routine) -> bool:
    own = [declaration for declaration in routine.declarations if not declaration.system]
    is_defined = any(isinstance(declaration.node, c_ast.FuncDef) for declaration in own)
    return len(own) < len(routine.declarations) and not is_defined


def _is_one_object(declared: CType) -> bool:
    """Whether Frama-C takes a parameter to point to one object.

    For characters and `void` it makes up an open range, on which WP aborts.
    """
    passed = decayed(declared)
    if not isinstance(passed, Pointer) or is_character(passed.target):
        return False
    if isinstance(declared, Array) and (declared.length is not None or declared.variable):
        return False
    return isinstance(passed.target, Int | Float | Pointer | Record)
