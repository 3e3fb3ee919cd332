"""Loops that follow links: the user's logic about a list, carried from its head to the cursor."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.segments import INDEX, K
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.inference.specification.requirements import entry_facts
from cloop.invariants.inference.techniques.counters import travelled
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assert, statements
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def carried(view: LoopView) -> Iterator[Candidate]:
    """What is known or wanted of the list from its head is so of the list from the cursor."""
    for cursor in _cursors(view):
        for call, moved in limits.GOAL_PARTS.cut(_moved_calls(view, cursor)):
            if isinstance(call.function.result, t.Boolean):
                yield Candidate(moved, Role.SPECIFIED, cursor)
                yield from _counted(view, moved, cursor)
                for claim in (t.implies(call, moved), t.implies(moved, call)):
                    yield Candidate(claim, Role.SPECIFIED, cursor, optional=True)
            else:
                totals = (travelled(view, v).term() for v in _numbers(view))
                for total in (t.ZERO, *totals):
                    same = t.eq(t.add(total, moved), call)
                    yield Candidate(same, Role.SPECIFIED, cursor, optional=True)
        is_set = t.not_(t.and_(*(t.eq(t.var(x), t.ZERO) for x in (cursor.base, cursor) if x)))
        yield Candidate(is_set, Role.BOUND, cursor)
        for segment in _segments(view, cursor):
            yield Candidate(segment, Role.SPECIFIED, cursor, optional=True)


def sizes(view: LoopView) -> Iterator[Term]:
    """The changing numbers that a proved predicate takes beside a cursor, such as its length."""
    cursors = {t.var(cursor) for cursor in _cursors(view)}
    for call in (x for x in view.known if x.op == "apply" and not cursors.isdisjoint(x.args)):
        numbers = (call.args[place] for place, *offset in call.function.spelling if not offset)
        yield from (number for number in numbers if not view.scope.is_fixed(number))


def _cursors(view: LoopView) -> list[Variable]:
    """The pointers that the loop moves from one object to another."""
    pointers = view.body.changing if view.analysis.function.vocabulary else ()
    return [v for v in pointers if v.base and _is_link(view.body.next(v.base))]


def _is_link(base: Term) -> bool:
    """Whether a pointer's base is read from a struct or an array."""
    return t.mentions(base, "load") or any(v.anchors for v in t.variables(base))


def _numbers(view: LoopView) -> list[Variable]:
    return [v for v in view.body.carried if isinstance(v.type, t.Integer)]


def _start(view: LoopView, cursor: Variable) -> dict[Term, Term]:
    """For each name of the pointer at which a cursor starts, the cursor, in both halves."""
    value = view.visit.entry.value(cursor)
    names = view.entry.start[cursor], recalled(view, value)
    found = {name: t.var(cursor) for name in names if t.pointer_type(name)}
    return found | {t.base_of(name): t.base_of(now) for name, now in found.items()}


def _moved_calls(view: LoopView, cursor: Variable) -> Iterator[tuple[Term, Term]]:
    """Each use of the user's logic on a cursor's start, and the same use on the cursor."""
    goals = (x.condition for x in statements(view.analysis.function.body) if isinstance(x, Assert))
    said = [*entry_facts(view), *(recalled(view, goal) for goal in goals)]
    now = _start(view, cursor)
    for call in t.subterms(*said, *map(_opened, t.subterms(*said))):
        is_closed = call.op == "apply" and view.scope.is_nameable(call)
        if is_closed and library.has_logic(call) and (moved := t.substitute(call, now)) is not call:
            yield call, moved


def _opened(term: Term) -> Term:
    is_shorthand = term.op == "apply" and not term.function.is_recursive
    return (t.definition_at(term) if is_shorthand else None) or t.TRUE


def _counted(view: LoopView, call: Term, cursor: Variable) -> Iterator[Candidate]:
    """The call with one number less or more by how far a counter has come, or with any number."""
    for place in (place for place, *offset in call.function.spelling if not offset):
        before, number, after = call.args[:place], call.args[place], call.args[place + 1 :]
        for counter, sign in product(_numbers(view), (-1, 1)):
            left = t.add(number, (travelled(view, counter) * sign).term())
            yield Candidate(t.rebuild(call, (*before, left, *after)), Role.SPECIFIED, cursor)
            yield Candidate(t.le(t.ZERO, left), Role.BOUND, counter, optional=True)
        if not _numbers(view):
            some = t.exists(INDEX, t.rebuild(call, (*before, K, *after)))
            yield Candidate(some, Role.CASES, cursor)


def _segments(view: LoopView, cursor: Variable) -> Iterator[Term]:
    """Each of the user's predicates of two pointers, from a cursor's start to the cursor."""
    start, now = view.entry.start[cursor], t.var(cursor)
    for function in view.analysis.function.vocabulary if t.pointer_type(start) else ():
        kinds = [function.parameters[places[-1]].type for places in function.spelling]
        if kinds == [cursor.type] * 2 and isinstance(function.result, t.Boolean):
            state = (t.var(variable) for _, variable in function.state if variable)
            yield t.apply(function, t.base_of(start), start, t.base_of(now), now, *state)
