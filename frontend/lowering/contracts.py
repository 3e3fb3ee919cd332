"""Function contracts: a function's own, and a callee's at a call."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from typing import Any, Literal

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.clauses import (
    Clauses,
    Snapshot,
    at_call,
    conjuncts,
    is_about_objects,
    note_unread,
    read_clause,
    read_conjuncts,
    read_locations,
    read_premise,
    separations,
)
from cloop.frontend.lowering.containment import Span
from cloop.frontend.lowering.context import Context, Inferred
from cloop.frontend.lowering.cprover import IS_FRESH
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.draft import Checks
from cloop.frontend.lowering.instantiation import Instantiation
from cloop.frontend.lowering.logic_values import Meaning, Unread, View
from cloop.frontend.lowering.separations import SeparatedSet
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Place, Value
from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.types import (
    Array,
    Int,
    Pointer,
    Record,
    decayed,
    pointed_to,
    unqualified,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assume,
    ClauseKey,
    GoalKind,
    HavocRange,
    MayStop,
    Probe,
    with_indices,
)
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.semantics.footprint import anchors_of

Kind = Literal["requires", "ensures"]
_Formals = Sequence[Meaning | None]


def writes_nothing(routine: Routine) -> bool:
    clauses = [clause for each in routine.declarations for clause in _assigns(each.contract)]
    return bool(clauses) and all(isinstance(c, acsl.Clause) and not c.terms for c in clauses)


class _Contract:
    """The clauses on all declarations of a function. Each has its own names for the formals."""

    def __init__(self, context: Context, routine: Routine) -> None:
        self._context = context
        self._draft = context.draft
        self._name = routine.name
        self._declarations = [each for each in routine.declarations if each.contract]
        self._inferred = context.file_context.inferred.get(routine.name, Inferred())
        bodies = (x for x in routine.declarations if isinstance(x.node, c_ast.FuncDef))
        self._definition = next(bodies, None)

    @property
    def _position(self) -> Position:
        return self._draft.position or Position(1, 1)

    def has(self, kind: str) -> bool:
        """Whether the user wrote a clause of this kind."""
        return any(clause.kind == kind for each in self._declarations for clause in each.contract)

    def is_inferred(self, kind: str) -> bool:
        return any(clause.kind == kind for clause in self._inferred.clauses)

    def _own(
        self, kind: Kind, clauses: Sequence[acsl.Clause], view: View, is_goal: bool = False
    ) -> Iterator[tuple[ClauseKey, Term | None]]:
        """Read cloop's clauses of a kind. As a goal, one has no term unless all of it is read."""
        for clause in (each for each in clauses if each.kind == kind):
            logic = logic_reader(self._context, is_goal)
            terms = [term for _, term in read_conjuncts(logic, clause.terms[0], view)]
            is_lost = is_goal and None in terms
            key = ClauseKey(self._name, kind, clause.text)
            yield key, None if is_lost else t.and_(*filter(None, terms))

    def _check_own(self, kind: Kind, view: View) -> None:
        """Emit cloop's clauses of a kind as goals, and its candidates as probes."""
        goal_kind: GoalKind = "precondition" if kind == "requires" else "postcondition"
        for key, goal in self._own(kind, self._inferred.clauses, view, is_goal=True):
            self._draft.emit(Assert(goal or t.FALSE, goal_kind, self._position, key))
        probes = self._own(kind, self._inferred.probes, view, is_goal=True)
        if conditions := tuple((key, x or t.FALSE) for key, x in probes):
            self._draft.emit(Probe(conditions))

    def _view(self, declaration: Declaration, formals: _Formals, now: Moment, old: Moment) -> View:
        names = parameter_names(declaration.node)
        bound = dict.fromkeys(names) | dict(zip(names, formals, strict=False))
        labels = {"Pre": old, "Old": old, "Here": now, "Post": now}
        return View(self._context.file, now, labels, bound)

    def _read(
        self,
        kinds: tuple[str, ...],
        formals: _Formals,
        now: Moment,
        old: Moment,
        result: Value | None = None,
        is_goal: bool = False,
    ) -> Iterator[tuple[acsl.Clause, Term]]:
        """Read each conjunct of the clauses of these kinds, under its behavior's `assumes`."""
        for declaration in self._declarations:
            view = self._view(declaration, formals, now, old).binding({"\\result": result})
            for clause in declaration.contract:
                if isinstance(clause, acsl.Clause) and clause.kind in kinds:
                    logic = logic_reader(self._context)
                    before = replace(view, now=old)
                    premise = read_premise(logic, clause, declaration.contract, before)
                    if premise is None:
                        note_unread(self._draft, clause)
                        continue
                    logic = logic_reader(self._context, is_goal)
                    for conjunct in read_clause(logic, clause, view):
                        yield clause, t.implies(premise, conjunct)
                elif clause.kind in (*kinds, "unknown"):
                    note_unread(self._draft, clause)


def note_views(context: Context, routine: Routine, names: Sequence[str]) -> None:
    """Record the type to which a function's contract casts each name, which may be a `void *`.

    `names` are those of the parameters in the definition.
    """
    logic = logic_reader(context)
    for declaration in routine.declarations:
        ours = dict(zip(parameter_names(declaration.node), names, strict=False))
        for part in acsl.parts_of(declaration.contract):
            match part:
                case acsl.Cast(written, acsl.Name(name) | acsl.Member(_, name)) if (
                    written.pointers == 1 and not written.arrays
                ):
                    view = pointed_to(logic.ctype(written, View(context.file)))
                    if isinstance(view, Int) and not view.alias:
                        context.storage.views.setdefault(ours.get(name, name), view)
    if any(view != context.model.character for view in context.storage.views.values()):
        text = "WP is run with `-wp-model +cast`, so that it follows the casts of `void *`"
        context.draft.assume(Code.ALIAS, text)


class OwnContract(_Contract):
    """The contract of the function that is being lowered."""

    def __init__(self, context: Context, routine: Routine, formals: list[Slot]) -> None:
        super().__init__(context, routine)
        self._formals = formals

    def assume_requires(self) -> None:
        self._note_arrays()
        self._note_behaviors()
        facts = [fact for _, fact in self._read(("requires",), self._formals, t.var, t.var)]
        is_separating = False
        for declaration in self._declarations:
            view = self._view(declaration, self._formals, t.var, t.var)
            for clause in declaration.contract:
                if clause.kind == "requires" and isinstance(clause, acsl.Clause):
                    condition = acsl.Name("\\true") if clause.behaviors else clause.terms[0]
                    for call, inside in separations(self._context, condition, view):
                        facts += self._separate(call.arguments, inside)
                        is_separating = True
                    facts += self._note_fresh(condition, view)
                    parts = read_conjuncts(logic_reader(self._context), condition, view)
                    if any(term is None and not is_about_objects(part) for part, term in parts):
                        self._draft.emit(
                            MayStop()
                        )  # It may exclude inputs that a run would choose.
                elif clause.kind == "requires":
                    self._draft.emit(MayStop())
        if facts:
            self._draft.emit(Assume(t.and_(*facts), is_promised=True))
        own = self._assume_inferred()
        self._context.access.knows_validity = any(map(reads_validity, (*facts, *own)))
        if is_separating or not all(map(_is_only_validity, t.conjuncts(t.and_(*facts)))):
            self._draft.assume(Code.REQUIRES, f"the `requires` of `{self._name}` hold")

    def _assume_inferred(self) -> list[Term]:
        """Assume cloop's `requires`, which are proved at each call, and return them."""
        facts = []
        for clause in (each for each in self._inferred.clauses if each.kind == "requires"):
            assert self._definition
            view = self._view(self._definition, self._formals, t.var, t.var)
            ((key, term),) = self._own("requires", [clause], view)
            if not self._is_legible(clause.terms[0], view):
                self._draft.emit(Assert(t.FALSE, "precondition", self._position, key))
                continue
            calls = separations(self._context, clause.terms[0], view)
            apart = (x for call, at in calls for x in self._separate(call.arguments, at, key))
            facts.append(t.and_(term or t.TRUE, *apart))
            self._draft.emit(Assume(facts[-1], is_promised=True, clause=key))
            self._draft.assume(Code.REQUIRES, f"the `requires` of `{self._name}`'s callers hold")
        return facts

    def _is_legible(self, formula: acsl.Expr, view: View) -> bool:
        """Whether all of a formula means something here, where a struct may still be incomplete."""
        if isinstance(formula, acsl.Call) and formula.name == "\\separated":
            return all(any(self._side(pointer, view)) for pointer in formula.arguments)
        parts = read_conjuncts(logic_reader(self._context), formula, view)
        return all(term or getattr(x, "name", "") == "\\separated" for x, term in parts)

    def _note_fresh(self, condition: acsl.Expr, view: View) -> Iterator[Term]:
        """Tell the alias analysis of each pointer that has an object to itself."""
        for part in conjuncts(condition):
            if isinstance(part, acsl.Call) and part.name == IS_FRESH and part.arguments:
                with suppress(Unread):
                    pointer = logic_reader(self._context).place(part.arguments[0], view)
                    if isinstance(pointer, Slot) and pointer.variable.base:
                        self._context.aliasing.objects.fresh.append(pointer)
                        yield t.ne(t.var(pointer.variable.base), t.ZERO)

    def _note_behaviors(self) -> None:
        formals = [self._at_entry(slot) for slot in self._formals]
        for declaration in self._declarations:
            view = self._view(declaration, formals, at_call, at_call)
            for clause in declaration.contract:
                if clause.behaviors and isinstance(clause, acsl.Clause):
                    logic = logic_reader(self._context)
                    if premise := read_premise(logic, clause, declaration.contract, view):
                        self._context.behaviors[clause.behaviors[0]] = premise

    def _note_arrays(self) -> None:
        """Treat each parameter that the contract gives a range as an array."""
        own = (
            [replace(self._definition, contract=self._inferred.clauses)] if self._definition else []
        )
        for declaration in (*self._declarations, *own):
            formals = dict(zip(parameter_names(declaration.node), self._formals, strict=False))
            for part in acsl.parts_of(declaration.contract):
                match part:
                    case acsl.Binary("+", acsl.Name(name), acsl.Range(_, high)) | acsl.Index(
                        acsl.Name(name), acsl.Range(_, high)
                    ) if name in formals and not isinstance(high, acsl.Number):
                        self._context.storage.arrays.add(formals[name].label)

    def writable(self) -> Iterator[HavocRange]:
        """The ranges of whole elements that the contract's `assigns` list, as they are on entry."""
        for declaration in self._declarations:
            view = self._view(declaration, self._formals, t.var, t.var)
            clauses = (x for x in declaration.contract if isinstance(x, acsl.Clause))
            for clause in (x for x in clauses if x.kind == "assigns"):
                for alone in ([replace(clause, terms=(listed,))] for listed in clause.terms):
                    for place in read_locations(logic_reader(self._context), alone, view) or ():
                        span = Span.of(place) if isinstance(place, Element) else None
                        if span and span.first is not span.last:
                            yield HavocRange(*_at_call(span)[1:])

    def frame(self) -> Iterator[AccessPath | HavocRange]:
        """All that can be read of what the contract's `assigns` list, as it is on entry."""
        for declaration in self._declarations:
            view = self._view(declaration, self._formals, t.var, t.var)
            clauses = _assigns(declaration.contract)
            for place in read_locations(logic_reader(self._context), clauses, view) or ():
                if isinstance(place, Slot):
                    yield place.access_path
                elif place.base and place.offset and place.last:
                    yield HavocRange(place.base, place.offset, place.last, place.path)

    def assert_ensures(self, result: Value | None) -> None:
        formals = [self._at_entry(slot) for slot in self._formals]
        kinds = ("ensures", "check ensures")
        for clause, goal in self._read(kinds, formals, t.var, at_call, result):
            if position := clause.position or self._draft.position:
                self._draft.emit(Assert(goal, "postcondition", position))
        if self._definition:
            view = self._view(self._definition, formals, t.var, at_call)
            self._check_own("ensures", view.binding({"\\result": result}))

    def _at_entry(self, formal: Slot) -> Meaning | None:
        is_fixed = self._context.storage.is_fixed_formal(formal)
        value = self._context.access.peek(formal, at_call)
        if value is None:
            return formal if is_fixed else None
        return value if is_fixed else replace(value, holder=None)

    def _separate(
        self, pointers: tuple[acsl.Expr, ...], view: View, clause: ClauseKey | None = None
    ) -> list[Term]:
        """Tell the alias analysis of one `\\separated`, and give what it says of offsets."""
        facts, access = [], self._context.access
        sides = [self._side(pointer, view) for pointer in pointers]
        sets = [SeparatedSet(single, span and _at_call(span), clause) for single, span in sides]
        for first, second in permutations(sets, 2):
            access.separations.add(first, second)
            if first.span and second.span:
                access.containment.pairs.append((first.span, second.span, clause))
        spans = [[*filter(None, [span]), *self._arrays_in(single)] for single, span in sides]
        for one, other in (pair for both in combinations(spans, 2) for pair in product(*both)):
            if fact := one.apart(other):
                facts.append(fact)
                self._context.storage.note_apart(one.base, other.base)
        return facts

    def _arrays_in(self, whole: Place | None) -> Iterator[Span]:
        """The arrays of numbers in a struct, which are as separate as it is."""
        access = self._context.access
        fields = whole.ctype.members.fields if whole and isinstance(whole.ctype, Record) else None
        for name in (x.name for x in fields or () if x.name and isinstance(x.ctype, Array)):
            if whole and self._context.survey.is_indexed(name):
                member = access.member(whole, name)
                if isinstance(member, Slot) and (elements := access.elements(member)):
                    yield from filter(None, [Span.of(elements)])

    def _side(self, pointer: acsl.Expr, view: View) -> tuple[Slot | None, Span | None]:
        """Read an argument of `\\separated` as one object that stays put, and as a range."""
        logic, storage = logic_reader(self._context), self._context.storage
        try:
            span = logic.pointed(pointer, view)
        except Unread:
            span = None
        try:
            single = logic.place(acsl.Unary("*", pointer), view)
        except Unread:
            return None, span
        if not isinstance(single, Slot):
            return None, span
        is_whole = len(single.path) == 1 if single.holder else not single.path
        stays = single.holder is None or storage.is_fixed_formal(single.holder)
        return single if is_whole and stays else None, span


class CallContract(_Contract):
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
                self._arguments.append(
                    self._passed(context.arithmetic.cast(argument, decayed(ctype)))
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
            elif not any(_assigns(each.contract) for each in self._declarations):
                return None
        except Unread:
            return None
        for declaration in self._declarations:
            view = self._view(declaration, self._arguments, t.var, t.var)
            found = read_locations(
                logic_reader(self._context), _assigns(declaration.contract), view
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
        facts = [fact for _, fact in self._read(("ensures",), self._arguments, *moments, result)]
        own: list[tuple[ClauseKey, Term | None]] = []
        for index, claim in enumerate(self._ensures):
            with suppress(Unread):
                term = Instantiation(self._context, self._arguments, *moments, result).term(claim)
                own.append((ClauseKey(self._name, "summary", str(index)), term))
        if self._definition:
            view = self._view(self._definition, self._arguments, *moments)
            own += self._own("ensures", self._inferred.clauses, view.binding({"\\result": result}))
        if facts or own:
            self._rely()
        for key, fact in [(None, t.and_(*map(self._unless_moved, facts))), *own]:
            if fact and fact is not t.TRUE:
                fact = self._unless_moved(fact) if key else fact
                self._draft.emit(Assume(fact, is_promised=True, clause=key))

    def _unless_moved(self, fact: Term) -> Term:
        """A fact names a pointer argument only where the call has left that pointer as it was."""
        halves = (half for x in self._arguments for half in (x.base, x.term) if half and x.base)
        shared = filter(self._context.storage.is_shared, t.variables(*halves))
        named = {x for v in t.variables(fact) for x in (v, *anchors_of(v))}
        named |= {v.base for v in named if v.base}
        kept = (t.eq(t.var(v), self._before(v)) for v in shared if v in named)
        return t.implies(t.and_(*kept), fact)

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


def parameter_names(node: Any) -> list[str]:
    declared = node.decl if isinstance(node, c_ast.FuncDef) else node
    listed = getattr(getattr(declared, "type", None), "args", None)
    return [getattr(parameter, "name", None) or "" for parameter in listed.params] if listed else []


def _assigns(contract: Clauses) -> Clauses:
    """The `assigns` that hold in every behavior, or else those of behaviors that are complete.

    A clause that was not understood may be one.
    """
    listed = [clause for clause in contract if clause.kind in ("assigns", "unknown")]
    if default := [clause for clause in listed if not clause.behaviors]:
        return default
    behaviors = {name for clause in contract for name in clause.behaviors}
    is_complete = any(
        isinstance(c, acsl.Clause) and c.kind == "complete behaviors" and not c.terms
        for c in contract
    )
    is_covered = behaviors <= {name for clause in listed for name in clause.behaviors}
    return listed if is_complete and is_covered else []


def reads_validity(fact: Term) -> bool:
    return library.ALLOCATION in t.variables(fact)


def _is_only_validity(fact: Term) -> bool:
    return reads_validity(fact) and all(
        library.is_built_in(part) for part in t.subterms(fact) if part.op == "apply"
    )


def _unordered(_: Variable) -> Term:
    raise Unread


def _at_call(span: Span) -> Span:
    def early(part: Term) -> Term:
        return at_call(part.variable) if part.op == "var" else part

    return Span(span.ctype, *(t.rewrite(term, early) for term in span[1:]))
