"""The contract of the function that is being lowered: what it assumes, and its goals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, permutations, product

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.clauses import (
    at_call,
    conjuncts,
    is_about_objects,
    read_conjuncts,
    read_locations,
    read_premise,
    separations,
)
from cloop.frontend.lowering.containment import Span
from cloop.frontend.lowering.context import Context, Inferred
from cloop.frontend.lowering.contracts import WrittenContract, assigns_in, parameter_names
from cloop.frontend.lowering.cprover import IS_FRESH
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.logic_values import Meaning, Unread, View
from cloop.frontend.lowering.separations import SeparatedSet
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Place, Value
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.types import (
    Array,
    Int,
    Record,
    pointed_to,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assume,
    ClauseKey,
    HavocRange,
    MayStop,
)
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.terms import Term


def note_views(context: Context, routine: Routine, names: Sequence[str]) -> None:
    """Record the type to which a function's contract casts each name, which may be a `void *`.

    `names` are those of the parameters in the definition.
    """
    logic = logic_reader(context)
    inferred = context.file_context.inferred.get(routine.name, Inferred()).clauses
    contracts = [(parameter_names(each.node), each.contract) for each in routine.declarations]
    for theirs, contract in (*contracts, (names, inferred)):
        ours = dict(zip(theirs, names, strict=False))
        for part in acsl.parts_of(contract):
            match part:
                case acsl.Cast(written, acsl.Name(name) | acsl.Member(_, name)) if (
                    written.pointers == 1 and not written.arrays
                ):
                    view = pointed_to(logic.ctype(written, View(context.file)))
                    if isinstance(view, Int) and not view.alias:
                        context.storage.views.setdefault(ours.get(name, name), view)
    if any(view != context.model.character for view in context.storage.views.values()):
        text = "WP is run with `-wp-model +cast`, so that it follows the casts of `void *`"
        context.draft.assume(Code.WP_OPTION, text)


class OwnContract(WrittenContract):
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
            text = f"the `requires` of `{self._name}`'s callers hold"
            is_whole = self._context.profile.sees_through_calls
            self._draft.assume(Code.REQUIRES, text + ", and it has no others" * is_whole)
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
            clauses = assigns_in(declaration.contract)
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
            if whole and self._context.survey.is_indexed(f".{name}"):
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


def reads_validity(fact: Term) -> bool:
    return library.ALLOCATION in t.variables(fact)


def _is_only_validity(fact: Term) -> bool:
    return reads_validity(fact) and all(
        library.is_built_in(part) for part in t.subterms(fact) if part.op == "apply"
    )


def _at_call(span: Span) -> Span:
    def early(part: Term) -> Term:
        return at_call(part.variable) if part.op == "var" else part

    return Span(span.ctype, *(t.rewrite(term, early) for term in span[1:]))
