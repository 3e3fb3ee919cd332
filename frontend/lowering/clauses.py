"""Reads whole ACSL clauses. Whatever cannot be read is left out, with a note."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.cprover import IS_FRESH, targets_of
from cloop.frontend.lowering.definitions import opened
from cloop.frontend.lowering.draft import Draft
from cloop.frontend.lowering.logic import Logic
from cloop.frontend.lowering.logic_values import Unread, View
from cloop.frontend.lowering.values import NOWHERE, Element, Place
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assign
from cloop.invariants.ir.terms import Term, Variable

Clauses = Sequence[acsl.Clause | acsl.Unreadable]


class Snapshot:
    """The state at one point of the function. Each variable that is asked for is copied there."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._loops = draft.loops
        self._copies: dict[Variable, Variable] = {}
        draft.emit(self._statements)

    def __call__(self, variable: Variable) -> Term:
        if variable not in self._copies:
            self._copies[variable] = self._draft.temporary(variable.type, self._loops)
        return t.var(self._copies[variable])

    def _statements(self) -> list[Assign]:
        pairs = tuple((copy, t.var(variable)) for variable, copy in self._copies.items())
        return [Assign(pairs)] if pairs else []


def at_call(variable: Variable) -> Term:
    return t.at(variable, "call")


def conjuncts(expr: acsl.Expr) -> Iterator[acsl.Expr]:
    pending = [expr]
    while pending:
        part = pending.pop()
        if isinstance(part, acsl.Binary) and part.op == "&&":
            pending += part.right, part.left
        else:
            yield part


def read_predicate(logic: Logic, expr: acsl.Expr, view: View) -> Term | None:
    try:
        return logic.predicate(expr, view)
    except Unread:
        return None


def read_conjuncts(
    logic: Logic, expr: acsl.Expr, view: View, depth: int = 0
) -> Iterator[tuple[acsl.Expr, Term | None]]:
    """Read each conjunct of a formula, and each of a predicate that cannot be read whole."""
    for part in conjuncts(expr):
        term = read_predicate(logic, part, view)
        is_openable = term is None and depth < limits.OPENED_PREDICATES
        if is_openable and (inside := opened(logic.context, part, view)):
            yield from read_conjuncts(logic, *inside, depth + 1)
        else:
            yield part, term


def separations(
    context: Context, expr: acsl.Expr, view: View, depth: int = 0
) -> Iterator[tuple[acsl.Call, View]]:
    """Each `\\separated` among the conjuncts, also those in predicates."""
    for part in conjuncts(expr):
        if isinstance(part, acsl.Call) and part.name == "\\separated":
            yield part, view
        elif depth < limits.OPENED_PREDICATES and (inside := opened(context, part, view)):
            yield from separations(context, *inside, depth + 1)


def read_clause(logic: Logic, clause: acsl.Clause, view: View) -> list[Term]:
    """The terms for those conjuncts of a clause that can be read."""
    parts = list(read_conjuncts(logic, clause.terms[0], view))
    if any(term is None and not is_about_objects(part) for part, term in parts):
        note_unread(logic.context.draft, clause)
    return list(dict.fromkeys(term for _, term in parts if term and term is not t.TRUE))


def is_about_objects(part: acsl.Expr) -> bool:
    """Whether a conjunct is about whole objects, which is the alias analysis's concern."""
    names = "\\separated", "\\valid", "\\valid_read", IS_FRESH
    return isinstance(part, acsl.Call) and part.name in names


def note_unread(draft: Draft, clause: acsl.Clause | acsl.Unreadable) -> None:
    shown = textwrap.shorten(clause.text, limits.QUOTED_CHARACTERS, placeholder=" ...")
    text = f"cloop cannot read all of `{shown}`, so neither uses nor aims at the rest"
    draft.remark(Code.UNREAD_CLAUSE, text, clause.position)


def read_premise(logic: Logic, clause: acsl.Clause, contract: Clauses, view: View) -> Term | None:
    """The `assumes` of the behavior that a clause is in."""
    premises = []
    for other in contract:
        if other.kind in ("assumes", "unknown") and set(other.behaviors) & set(clause.behaviors):
            if isinstance(other, acsl.Unreadable):
                return None
            premises.append(read_predicate(logic, other.terms[0], view))
    return None if None in premises else t.and_(*filter(None, premises))


def read_locations(logic: Logic, clauses: Clauses, view: View) -> list[Place] | None:
    """The places that `assigns` clauses list, or None unless all of them can be read."""
    places = []
    try:
        for clause in clauses:
            if isinstance(clause, acsl.Unreadable):
                return None
            for expr in clause.terms:
                places += _locations(logic, expr, view)
    except Unread:
        return None
    return None if any(place is NOWHERE for place in places) else places


def _locations(logic: Logic, expr: acsl.Expr, view: View) -> list[Place]:
    match expr:
        case acsl.Name("\\result"):
            return []
        case acsl.Call(name) if name.startswith(PREFIX):
            return list(targets_of(logic, expr, view))
        case acsl.SetOf(elements):
            return [place for element in elements for place in _locations(logic, element, view)]
        case acsl.Index(base, acsl.Range() as indices):
            if not _has_range(base):
                return [logic.range(base, indices, view)]
            return [logic.indexed(x, indices, view) for x in _locations(logic, base, view)]
        case acsl.Index(base, index) if _has_range(base):
            only = acsl.Range(index, index)
            return [logic.indexed(x, only, view) for x in _locations(logic, base, view)]
        case acsl.Unary("*", acsl.Binary("+", base, acsl.Range() as indices)):
            return [logic.range(base, indices, view)]
        case acsl.Member(base, name, False):
            return [
                logic.context.access.member(x, name)
                if logic.context.is_complete(x.ctype)
                else NOWHERE
                for x in _locations(logic, base, view)
            ]
    place = logic.place(expr, view)
    return [replace(place, last=place.offset) if isinstance(place, Element) else place]


def _has_range(expr: acsl.Expr) -> bool:
    return any(isinstance(part, acsl.Range) for part in acsl.parts_of(expr))
