"""The contract of a callee, at one call."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.clauses import (
    Snapshot,
    read_locations,
)
from cloop.frontend.lowering.context import Context, Inferred
from cloop.frontend.lowering.contracts import WrittenContract, assigns_in, parameter_names
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.draft import Checks
from cloop.frontend.lowering.instantiation import Instantiation
from cloop.frontend.lowering.logic_values import Unread
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Place, Value
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.types import (
    Pointer,
    decayed,
    unqualified,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assume,
    ClauseKey,
    with_indices,
)
from cloop.invariants.ir.terms import Term, Variable


class CallContract(WrittenContract):
    """The contract of a callee at one call: the user's clauses, and cloop's own `summary`."""

    def __init__(self, context: Context, routine: Routine, arguments: list[Value]) -> None:
        super().__init__(context, routine)
        self.summary = context.file_context.summary_of(routine.name)
        self._frame = self.summary and self.summary.frame
        self._ensures = self.summary.ensures if self.summary else ()
        self.has_assigns = bool(self._frame) or self.has("assigns") or self.has("unknown")
        self.has_ensures = bool(self._ensures) or self.has("ensures") or self.is_inferred("ensures")
        roots = [path.root for path in self._frame.paths] if self._frame else []
        parts = acsl.parts_of(tuple(each.contract for each in self._declarations))
        self.may_free = self.has("frees") or libc.HEAP in roots or acsl.Name(libc.HEAP) in parts
        self._arguments: list[Value] = []
        self._before: Moment = t.var
        if self._declarations or self._frame or self._ensures or self._inferred != Inferred():
            for ctype, argument in zip(routine.ctype.parameters or (), arguments, strict=False):
                passed = context.arithmetic.cast(argument, decayed(ctype))
                is_exposed = any(x.pointee and x.pointee is argument.holder for x in arguments)
                self._arguments.append(
                    steady(context, passed) if is_exposed else self._passed(passed)
                )
            self._before = Snapshot(self._draft)

    def _passed(self, argument: Value) -> Value:
        """The argument with copies of the numbers that the call may change. Pointers keep names."""
        storage, draft = self._context.storage, self._draft
        if argument.base is None or argument.term is None or self._context.profile.knows_objects:
            return steady(self._context, argument)
        if t.mentions(argument.base, "load", "ite") or t.mentions(argument.term, "load"):
            return steady(self._context, argument)
        numbers = (v for v in t.variables(argument.term) if isinstance(v.type, t.Integer))
        copies = {t.var(v): draft.saved(t.var(v), v.type) for v in numbers if storage.is_shared(v)}
        if not copies:
            return argument
        base, offset = (t.substitute(half, copies) for half in (argument.base, argument.term))
        return Value(argument.ctype, offset, base)

    def check_requires(self) -> None:
        kinds = ("requires", "check requires")
        for _, goal in self._read(kinds, self._arguments, t.var, t.var, is_goal=True):
            if position := self._draft.position:
                self._draft.emit(Assert(goal, "precondition", position))
        if self._definition:
            # Beside operands with effects, the state at the call is not known.
            now = self._racing if self._context.access.has_rivals else t.var
            self._check_own("requires", self._view(self._definition, self._arguments, now, now))

    def _racing(self, variable: Variable) -> Term:
        """A variable's value at a call, unless an operand beside the call may change it."""
        access = self._context.access
        is_shared = self._context.storage.is_shared
        slots = (
            x for x in self._context.storage.objects.values() if x.name in access.rivals.assigned
        )
        may_write = access.is_racing or access.rivals.stores or any(x.is_shared for x in slots)
        if (variable is library.ALLOCATION and access.is_racing) or (
            may_write and is_shared(variable)
        ):
            raise Unread
        return t.var(variable)

    def write_assigned(self) -> bool:
        """Emit writes of all that the `assigns` list. Return False if they cannot be read."""
        context, places = self._context, self._assigned()
        if places is None:
            return False
        if self._context.profile.dialect == "acsl":  # An optional result that is not wanted.
            places = [x for x in places if not (isinstance(x, Element) and x.base is t.ZERO)]
        self._rely()
        text = f"the contract of `{self._name}` lets it change"
        ranges = [self._as_before(place) for place in places if isinstance(place, Element)]
        ordered: list[Place] = [*ranges, *(place for place in places if isinstance(place, Slot))]
        for place in ordered:
            ctype = unqualified(place.ctype)
            context.access.write(place, Value(ctype, why=(Code.CALL, text)))
        for place in ranges[1:]:  # An earlier write may have hit the pointer that leads there.
            if any(map(context.storage.is_shared, t.variables(place.base or t.ZERO))):
                context.access.spoil(replace(place, base=None))
        return True

    def _assigned(self) -> list[Place] | None:
        places = []
        try:
            if self._frame:
                places = Instantiation(self._context, self._arguments).places(self._frame)
            elif not any(assigns_in(each.contract) for each in self._declarations):
                return None
        except Unread:
            return None
        for declaration in self._declarations:
            view = self._view(declaration, self._arguments, t.var, t.var)
            found = read_locations(
                logic_reader(self._context), assigns_in(declaration.contract), view
            )
            if found is None:
                return None
            places += found
        return places

    def _as_before(self, place: Element) -> Element:
        """The place with its indices as they are before the callee writes anything."""

        def early(term: Term) -> Term:
            shared = filter(self._context.storage.is_shared, t.variables(term))
            return t.substitute(term, {t.var(v): self._before(v) for v in shared if not v.base})

        path = with_indices(place.path, early)
        first, last = place.offset and early(place.offset), place.last and early(place.last)
        return replace(place, offset=first, last=last, path=path)

    def assume_ensures(self, result: Value) -> None:
        if not self.has_ensures:
            return
        # Beside operands with effects, the state at the call is not known.
        is_ordered = not self._context.access.has_rivals
        now, before = (t.var, self._before) if is_ordered else (_unordered, _unordered)
        moments = self._reallocated(now), self._reallocated(before)
        stated = self._read(("ensures",), self._arguments, *moments, result)
        facts = [self._unless_moved(fact, self._named_in(clause)) for clause, fact in stated]
        own: list[tuple[ClauseKey, Term]] = []
        for index, claim in enumerate(self._ensures):
            paths = filter(None, (t.variable_of(leaf).path for leaf in t.leaves(claim)))
            named = [path.position for path in paths if path.kind == "parameter"]
            with suppress(Unread):
                term = Instantiation(self._context, self._arguments, *moments, result).term(claim)
                own.append(
                    (ClauseKey(self._name, "summary", str(index)), self._unless_moved(term, named))
                )
        for clause in self._inferred.clauses if self._definition else ():
            assert self._definition
            view = self._view(self._definition, self._arguments, *moments)
            for key, fact in self._own("ensures", [clause], view.binding({"\\result": result})):
                own.append((key, self._unless_moved(fact or t.TRUE, self._named_in(clause))))
        if facts or own:
            self._rely()
        for label, fact in [(None, t.and_(*facts)), *own]:
            if fact is not t.TRUE:
                self._draft.emit(Assume(fact, is_promised=True, clause=label))

    def _named_in(self, clause: acsl.Clause) -> list[int]:
        """The positions of the parameters that a clause may name."""
        names = acsl.names_in(clause.terms[0])
        declarations = filter(None, (*self._declarations, self._definition))
        lists = (parameter_names(each.node) for each in declarations)
        return [index for listed in lists for index, name in enumerate(listed) if name in names]

    def _unless_moved(self, fact: Term, named: Collection[int]) -> Term:
        """A fact of the `named` arguments holds only where the call has left their pointers alone.

        The fact itself cannot tell which those are, as `p < p` is just false.
        """
        pointers = (x for index, x in enumerate(self._arguments) if index in named and x.base)
        halves = (half for pointer in pointers for half in (pointer.base, pointer.term) if half)
        shared = filter(self._context.storage.is_shared, t.variables(*halves))
        return t.implies(t.and_(*(t.eq(t.var(v), self._before(v)) for v in shared)), fact)

    def _reallocated(self, moment: Moment) -> Moment:
        """The moment with an unknown allocation, unless that is followed past the entry."""
        if self._draft.checks == Checks.ALL and not self.may_free:
            return moment
        unknown = cache(lambda: self._draft.unknown(t.Integer(), Code.CALL, "a call may allocate"))
        return lambda variable: unknown() if variable is library.ALLOCATION else moment(variable)

    def _rely(self) -> None:
        self._draft.assume(Code.CALLEE_CONTRACT, f"`{self._name}` keeps its contract")


def steady(context: Context, argument: Value) -> Value:
    """The argument in a form that the call itself does not change."""
    storage = context.storage
    terms = [term for term in (argument.term, argument.base) if term is not None]
    pointee = argument.pointee
    if isinstance(pointee, Element):
        terms += [
            step for step in (pointee.base, pointee.offset, *pointee.path) if isinstance(step, Term)
        ]
    elif pointee and pointee.holder:
        terms.append(t.var(pointee.holder.variable))
    moving = [variable for variable in t.variables(*terms) if storage.is_shared(variable)]
    if context.profile.knows_objects:  # An array stays where it is, if its struct does.
        arrays = (storage.origin(t.var(variable)) for variable in moving if variable.is_array)
        fixed = [
            x
            for array in arrays
            if array and storage.is_fixed_formal(array.holder)
            for x in array.variables
        ]
        moving = [variable for variable in moving if variable not in fixed]
    if not moving:
        return argument
    keeps_base = isinstance(argument.ctype, Pointer) and argument.base is not None
    keeps_base = keeps_base and not any(map(storage.is_shared, t.variables(*terms[1:2])))
    return replace(context.arithmetic.saved(argument, keeps_base), pointee=None)


def _unordered(_: Variable) -> Term:
    raise Unread
