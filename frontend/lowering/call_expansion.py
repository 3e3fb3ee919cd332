"""Expands a `Call` to what it does: by a contract, by the callee's body, or by a descriptor."""

from __future__ import annotations

from collections.abc import Callable

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.arithmetic import is_null
from cloop.frontend.lowering.call_contract import CallContract
from cloop.frontend.lowering.calls import describe_call, is_library
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.draft import CallSite, Step
from cloop.frontend.lowering.inlining import inline
from cloop.frontend.lowering.library_calls import LibraryCall
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.survey import identifiers
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.syntax import is_string
from cloop.frontend.typing.types import (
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
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assign, Call, ClauseKey, Havoc, MayStop, Probe
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable


def expand_calls(context: Context) -> dict[Call, list[Step]]:
    """What each call of the function stands for, under the summaries that are known by now."""
    effects = {}
    for index, site in enumerate(context.draft.calls):  # An inlined body adds to the list.
        context.storage.clock = 2 * index + 1
        outer, context.scope = context.scope, site.scope
        context.access.rivals, context.access.is_racing = site.order
        context.access.has_raced = False
        with context.draft.resumed(site.point) as effects[site.call]:
            _Expansion(context, site).emit()
        context.scope = outer
    return effects


class _Expansion:
    """Emits the statements that stand for one call."""

    def __init__(self, context: Context, site: CallSite) -> None:
        self._context, self._site = context, site
        self._draft, self._aliasing = context.draft, context.aliasing
        self._name = site.call.callee.name if site.call.callee else ""

    def emit(self) -> None:
        context, site, routine = self._context, self._site, self._site.routine
        if not self._name:
            return self._indirect()
        if context.profile.counts_iterations:
            self._probe_arguments()
        body = context.bodies.to_inline(self._name)
        if routine and body and len(routine.ctype.parameters or ()) == len(site.arguments):
            self._return_any(Code.CALL)
            context.access.is_racing |= self._has_rival_write()
            return inline(context, routine, body, site.arguments, site.result)
        self._draft.caveats.may_allocate |= self._may_allocate()
        if context.bodies.is_input(self._name):
            self._return_any(Code.INPUT)
        elif routine is None:
            self._undeclared()
        elif is_library(routine):
            LibraryCall(context, routine, site.nodes, site.arguments).emit(
                site.result, self._return
            )
        else:
            self._by_contract(routine)

    def _probe_arguments(self) -> None:
        """Emit a probe of each argument. One that is no integer, or is missing, is any number."""
        unknown = self._draft.unknown(t.Integer(), Code.CALL, "it is not an integer")
        is_ordered = not self._context.access.has_rivals
        values = [
            (x.term if isinstance(x.ctype, Int) and is_ordered else None)
            for x in self._site.arguments
        ]
        values = [
            x.term if x.term and x.term.op == "const" and isinstance(x.ctype, Int) else y
            for x, y in zip(self._site.arguments, values, strict=True)
        ]
        keys = (ClauseKey(self._name, "argument", str(index)) for index in range(len(values)))
        self._draft.emit(Probe(tuple(zip(keys, (x or unknown for x in values), strict=True))))

    def _forget(self, lost: Callable[[], tuple[Variable, ...]], reason: Reason) -> None:
        """Emit that the `lost` variables are unknown, but for globals out of the call's reach."""
        untouched = self._context.file_context.untouched

        def rest() -> tuple[Variable, ...]:
            paths = {x: x.path for x in lost()}
            names = {
                x: path.root
                for x, path in paths.items()
                if path and not path.steps and path.kind in ("internal", "external")
            }
            kept = untouched(self._name, list(names.values())) if untouched and names else ()
            return tuple(x for x in paths if names.get(x) not in kept)

        self._draft.havoc(rest if untouched else lost, reason)

    def _has_rival_write(self) -> bool:
        """Whether an operand beside the call may write, in no fixed order, what a callee reads."""
        context, rivals = self._context, self._context.access.rivals
        assigned = (context.scope.find(name) for name in sorted(rivals.assigned))
        slots = (context.storage.object(x) for x in assigned if isinstance(x, Object))
        return rivals.stores or any(slot.is_shared for slot in slots)

    def _return(self, value: Term | None) -> None:
        """Give a result that is a number its value, if that is known."""
        if value is None:
            self._return_any(Code.CALL)
        else:
            self._draft.emit(Assign(((self._site.call.results[0], value),)))

    def _return_any(self, code: Code) -> None:
        text = f"it comes from {describe_call(self._name)}"
        if results := self._site.call.results:
            self._draft.emit(Havoc(results, Reason(code, text, self._draft.position, self._name)))

    def _indirect(self) -> None:
        is_total = self._context.profile.forgets_locals_at_indirect_calls
        lost = self._aliasing.everything if is_total else self._aliasing.outside_frame
        self._unlisted(Code.INDIRECT_CALL, "nothing is known of a call through a pointer", lost)
        self._return_any(Code.INDIRECT_CALL)

    def _by_contract(self, routine: Routine) -> None:
        name, declarations = self._name, routine.declarations
        contract = CallContract(self._context, routine, self._site.arguments)
        contract.check_requires()
        has_body = any(not isinstance(each.node, c_ast.Decl) for each in declarations)
        if has_body or any("noreturn" in each.attributes for each in declarations):
            self._draft.emit(MayStop())
        # A header's `static` prototype has its body in the file that includes it.
        is_static = bool(self._context.file_context.linkage(name).file)
        if contract.has_assigns:
            if not contract.write_assigned():
                text = f"the `assigns` of `{name}` cannot be listed here"
                self._unlisted(Code.UNREADABLE_ASSIGNS, text, self._aliasing.outside_frame)
        elif self._context.bodies.writes_nothing(name):
            pass
        elif has_body or contract.summary or is_static:
            self._without_frame()
        else:
            self._prototype(routine.ctype.parameters)
        if contract.may_free:
            self._draft.may_free(self._draft.reason(Code.CALL, f"`{name}` may free memory"))
        self._return_any(Code.CALL if has_body or contract.has_ensures else Code.INPUT)
        contract.assume_ensures(self._site.result)

    def _without_frame(self) -> None:
        text = f"`{self._name}` has a body but no `assigns` clause"
        reason = self._draft.unknown_write(Code.CALLEE_WITHOUT_CONTRACT, text, self._name)
        self._forget(self._aliasing.outside_frame, reason)

    def _may_allocate(self) -> bool:
        """Whether other memory may be valid after the call than before it."""
        routine = self._site.routine
        if routine is None or is_library(routine):
            return not libc.describe(self._name).is_pure
        clauses = [clause for each in routine.declarations for clause in each.contract]
        kinds = {clause.kind for clause in clauses}
        summary = self._context.file_context.summary_of(self._name)
        frame = summary and summary.frame
        if not (frame or "assigns" in kinds) or kinds & {"allocates", "frees", "unknown"}:
            return True
        # People leave `frees` out, as WP does not check it. So the callee must have no means to.
        if bodies := [x.node for x in routine.declarations if isinstance(x.node, c_ast.FuncDef)]:
            return any(isinstance(node, c_ast.FuncCall) for node in walk(bodies))
        named = [path.root for path in frame.paths] if frame else []
        named += (x.name for x in acsl.parts_of(tuple(clauses)) if isinstance(x, acsl.Name))
        takes_numbers = all(isinstance(x, Int | Float) for x in routine.ctype.parameters or ())
        return not takes_numbers or libc.HEAP in named

    def _unlisted(self, code: Code, text: str, lost: Callable[[], tuple[Variable, ...]]) -> None:
        """Emit a write that no frame can list, after which the `lost` variables are unknown."""
        self._draft.unknown_write(code, text)
        self._forget(lost, self._draft.reason(code, text))

    def _undeclared(self) -> None:
        name, unit = self._name, self._context.unit
        code, is_built_in = Code.UNDECLARED_CALL, name.startswith("__")
        if libc.describe(name).is_built_in:
            code = Code.CALL
        elif is_built_in or unit.headers_missing:
            text = f"`{name}` is not declared, so it may write anything that it is given"
            self._unlisted(code, text, self._aliasing.outside_frame)
            if not is_built_in:
                self._as_macro(text)
        elif unit.declarations(name):
            text = f"the declaration of `{name}` could not be read"
            self._unlisted(code, text, self._aliasing.outside_frame)
        elif self._context.file_context.summary_of(name):
            self._without_frame()
        else:
            code = Code.INPUT
            self._prototype(None)
        self._return_any(code)

    def _as_macro(self, text: str) -> None:
        """Forget each variable in the arguments, which a macro of a missing header may assign."""
        context, why = self._context, self._draft.reason(Code.UNDECLARED_CALL, text)
        for symbol in map(context.scope.find, identifiers(list(self._site.nodes))):
            if isinstance(symbol, Object):
                context.access.spoil(context.storage.object(symbol), why=why)

    def _prototype(self, parameters: tuple[CType, ...] | None) -> None:
        """Emit the writes that Frama-C makes up for a function that is only declared."""
        name, nodes, arguments = self._name, self._site.nodes, self._site.arguments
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
        if self._context.profile.checks_a_module:
            self._draft.havoc(self._aliasing.exported, self._draft.reason(Code.CALL, text))
            text = f"`{name}` writes only the objects that its non-const pointer arguments point to"
            return self._draft.assume(Code.BARE_PROTOTYPE, f"{text}, as Frama-C assumes")
        self._forget(self._aliasing.reachable, self._draft.reason(Code.CALL, text))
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
