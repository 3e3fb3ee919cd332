"""Function contracts: a function's own, and a callee's at a call."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.access import Fence, Moment
from cloop.frontend.lowering.clauses import (
    Clauses,
    Snapshot,
    at_call,
    conjuncts,
    read_conjuncts,
    read_locations,
    read_predicate,
    read_premise,
)
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.logic import Meaning, Unread, View, apart
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Value
from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.types import Pointer, decayed, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assert, Assume, Doubt
from cloop.invariants.ir.terms import Term, Variable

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

    def has(self, kind: str) -> bool:
        return any(clause.kind == kind for each in self._declarations for clause in each.contract)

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
    ) -> Iterator[tuple[acsl.Clause, Term]]:
        """Each conjunct of the clauses of these kinds, under its behavior's `assumes`."""
        for declaration in self._declarations:
            view = self._view(declaration, formals, now, old).binding({"\\result": result})
            for clause in declaration.contract:
                if isinstance(clause, acsl.Clause) and clause.kind in kinds:
                    logic = logic_reader(self._context)
                    before = replace(view, now=old)
                    premise = read_premise(logic, clause, declaration.contract, before)
                    if premise is not None:
                        for conjunct in read_conjuncts(logic, clause.terms[0], view):
                            yield clause, t.implies(premise, conjunct)


class OwnContract(_Contract):
    def __init__(self, context: Context, routine: Routine, formals: list[Slot]) -> None:
        super().__init__(context, routine)
        self._formals = formals

    def assume_requires(self) -> None:
        facts = [fact for _, fact in self._read(("requires",), self._formals, t.var, t.var)]
        is_separating = False
        for declaration in self._declarations:
            view = self._view(declaration, self._formals, t.var, t.var)
            for clause in declaration.contract:
                if clause.kind == "requires" and isinstance(clause, acsl.Clause):
                    for part in () if clause.behaviors else conjuncts(clause.terms[0]):
                        if isinstance(part, acsl.Call) and part.name == "\\separated":
                            facts += self._separate(part.arguments, view)
                            is_separating = True
                        elif self._may_exclude_inputs(part, view):
                            self._draft.emit(Doubt())
                elif clause.kind == "requires":
                    self._draft.emit(Doubt())
        stated = dict.fromkeys(part for fact in facts for part in t.conjuncts(fact))
        self._draft.emit(*map(Assume, stated))
        if stated or is_separating:
            self._draft.assume("requires", f"the `requires` of `{self._name}` hold")

    def _may_exclude_inputs(self, condition: acsl.Expr, view: View) -> bool:
        """Whether it is unread, and about more than which memory may be used."""
        if isinstance(condition, acsl.Call) and condition.name.startswith("\\valid"):
            return False
        return read_predicate(logic_reader(self._context), condition, view) is None

    def assert_ensures(self, result: Value | None) -> None:
        formals = [self._at_entry(slot) for slot in self._formals]
        kinds = ("ensures", "check ensures")
        for clause, goal in self._read(kinds, formals, t.var, at_call, result):
            if position := clause.position or self._draft.position:
                self._draft.emit(Assert(goal, "postcondition", position))

    def _at_entry(self, formal: Slot) -> Meaning | None:
        is_fixed = self._context.storage.is_fixed_formal(formal)
        value = self._context.access.peek(formal, at_call)
        if value is None:
            return formal if is_fixed else None
        return value if is_fixed else replace(value, holder=None)

    def _separate(self, pointers: tuple[acsl.Expr, ...], view: View) -> list[Term]:
        """Tell the alias analysis of one `\\separated`, and give what it says of offsets."""
        context, facts = self._context, []
        sides = [self._side(pointer, view) for pointer in pointers]
        for index, other in permutations(range(len(sides)), 2):
            (single, span), (other_single, other_span) = sides[index], sides[other]
            if single and other_single:
                context.aliasing.separated.add((single, other_single))
            elif single and other_span and (pointer := context.storage.origin(other_span.base)):
                context.access.fences.append(Fence(single, pointer, _at_call(other_span)))
            if index < other and span and other_span:
                try:
                    facts.append(apart(span, other_span))
                except Unread:
                    continue
        return facts

    def _side(self, pointer: acsl.Expr, view: View) -> tuple[Slot | None, Element | None]:
        """An argument of `\\separated` as one object that stays put, and as a range."""
        logic, storage = logic_reader(self._context), self._context.storage
        try:
            span = logic.span(pointer, view)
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
    def __init__(self, context: Context, routine: Routine, arguments: list[Value]) -> None:
        super().__init__(context, routine)
        self.has_assigns = self.has("assigns") or self.has("unknown")
        self.has_ensures = self.has("ensures")
        self._arguments: list[Value] = []
        self._before: Moment = t.var
        if self._declarations:
            for ctype, argument in zip(routine.ctype.parameters or (), arguments, strict=False):
                passed = context.arithmetic.convert(argument, decayed(ctype))
                self._arguments.append(self._steady(passed))
            self._before = Snapshot(self._draft)

    def check_requires(self) -> None:
        kinds = ("requires", "check requires")
        for _, goal in self._read(kinds, self._arguments, t.var, t.var):
            if position := self._draft.position:
                self._draft.emit(Assert(goal, "precondition", position))

    def write_assigned(self) -> bool:
        """Write what the `assigns` list. False if they cannot be read."""
        context, places = self._context, []
        if not any(_assigns(each.contract) for each in self._declarations):
            return False
        for declaration in self._declarations:
            view = self._view(declaration, self._arguments, t.var, t.var)
            found = read_locations(logic_reader(context), _assigns(declaration.contract), view)
            if found is None:
                return False
            places += found
        self._rely()
        text = f"the contract of `{self._name}` lets it change"
        # Ranges come first, since their bounds are read before the call.
        for place in sorted(places, key=lambda place: isinstance(place, Slot)):
            ctype = unqualified(place.ctype)
            context.access.write(place, Value(ctype, why=("call", text)))
        return True

    def assume_ensures(self, result: Value) -> Value:
        if not self.has_ensures:
            return result
        result = self._context.arithmetic.followed(result)
        # Beside operands with effects, the state at the call is not known.
        is_ordered = not self._context.access.has_rivals
        now, before = (t.var, self._before) if is_ordered else (_unordered, _unordered)
        for _, fact in self._read(("ensures",), self._arguments, now, before, result):
            self._rely()
            self._draft.emit(Assume(fact))
        return result

    def _rely(self) -> None:
        self._draft.assume("callee-contract", f"`{self._name}` keeps its contract")

    def _steady(self, argument: Value) -> Value:
        """The argument in a form that the call itself does not change."""
        storage = self._context.storage
        terms = [term for term in (argument.term, argument.base) if term is not None]
        pointee = argument.pointee
        if isinstance(pointee, Element):
            terms += [
                step
                for step in (pointee.base, pointee.offset, *pointee.path)
                if isinstance(step, Term)
            ]
        elif pointee and pointee.holder:
            terms.append(t.var(pointee.holder.variable))
        if not any(map(storage.is_shared, t.variables(*terms))):
            return argument
        keeps_base = isinstance(argument.ctype, Pointer) and argument.base is not None
        keeps_base = keeps_base and not any(map(storage.is_shared, t.variables(*terms[1:2])))
        return replace(self._context.arithmetic.saved(argument, keeps_base), pointee=None)


def parameter_names(node: Any) -> list[str]:
    declared = node.decl if isinstance(node, c_ast.FuncDef) else node
    listed = getattr(getattr(declared, "type", None), "args", None)
    return [getattr(parameter, "name", None) or "" for parameter in listed.params] if listed else []


def _assigns(contract: Clauses) -> Clauses:
    """The `assigns` that hold in every behavior. A clause that was not understood may be one."""
    kinds = ("assigns", "unknown")
    return [clause for clause in contract if clause.kind in kinds and not clause.behaviors]


def _unordered(_: Variable) -> Term:
    raise Unread


def _at_call(span: Element) -> Element:
    def early(term: Term | None) -> Term | None:
        return term and t.rewrite(
            term, lambda part: at_call(part.variable) if part.op == "var" else part
        )

    return replace(span, base=early(span.base), offset=early(span.offset), last=early(span.last))
