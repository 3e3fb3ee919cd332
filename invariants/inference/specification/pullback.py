"""Rewrites a goal, wherever it stands, as formulas over the variables at a loop's head."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.polynomial import Polynomial, difference, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.smt.theory import read
from cloop.invariants.semantics.execution import PathCondition


def recalled(view: LoopView, term: Term) -> Term:
    """The term with each unknown value replaced by the variable that held it."""
    head, entry = view.visit.head, view.visit.entry

    def rule(part: Term) -> Term:
        if part.op == "var" and isinstance(part.value, t.Symbol) and part.value.origin:
            origin = part.value.origin
            is_past = entry.value(origin) is part and origin in view.scope.changed
            return t.at(origin) if is_past and head.value(origin) is not part else t.var(origin)
        if part.op == "at" and head.value(t.variable_of(part)) is part:
            return t.var(t.variable_of(part))
        return part

    return t.rewrite(idealised(term), rule)


def through_calls(view: LoopView, goal: Term, path: PathCondition) -> Term:
    """Replace each value that a later call leaves by what the callee's `ensures` equate it to."""
    why, known = view.checker.execution.why_unknown, dict[Term, Term]()
    for equation in (part for part in t.subterms(*path.since()) if part.op == "eq"):
        for fresh, value in permutations(t.rewrite(x, _as_stored) for x in equation.args):
            is_left = fresh in why and why[fresh].code == Code.CALL
            if is_left and t.birth(fresh) > max(map(t.birth, [view.visit.token, *t.leaves(value)])):
                known.setdefault(fresh, t.substitute(value, known))
    return t.substitute(goal, known)


def _as_stored(term: Term) -> Term:
    """Read through stores, as if addresses that are spelled differently were different."""
    if term.op != "load":
        return term
    memory, *place = term.args
    while memory.op == "store":
        if [*memory.args[1:3], *memory.args[4:]] == place:
            return memory.args[3]
        memory = memory.args[0]
    return t.load(memory, *place)


def pulled_back(view: LoopView, goal: Term) -> list[Term]:
    """Restate a goal over the variables at a loop's head, and split it into conjuncts.

    One version ignores the stores after the loop. The others follow each way out of the loop.
    """
    found: list[Term] = []
    through = t.rewrite(_unfolded(goal), _through_stores)
    for version in (t.rewrite(goal, _past_stores), t.rewrite(goal, _through_stores), through):
        for case in limits.GOAL_CASES.cut(_cases(version)):
            found += clauses(recalled(view, case))
    return list(dict.fromkeys(found))


def _unfolded(goal: Term) -> Term:
    """Unfold a predicate of a memory that was just written, to expose a case for the write."""
    is_plain = goal.op == "apply" and not goal.function.is_recursive and t.mentions(goal, "store")
    body = t.definition_at(goal) if is_plain else None
    return goal if body is None else _unfolded(body)


def _past_stores(term: Term) -> Term:
    return term.args[0] if term.op == "store" else term


def _through_stores(term: Term) -> Term:
    """Read through stores, as if different pointers led to different objects."""
    if term.op == "load" and (value := read(*term.args)) is not term:
        return t.rewrite(value, _apart)
    return (
        t.rebuild(term, tuple(t.rewrite(a, _past_stores) for a in term.args))
        if term.op == "apply"
        else term
    )


def _apart(term: Term) -> Term:
    return t.FALSE if term.op == "eq" and t.has_type(term.args[0], t.Base) else term


def _cases(formula: Term) -> Iterator[Term]:
    """One formula for each way that the choices which merged paths could have gone."""
    parts = list(t.subterms(formula))
    bound = {t.var(part.variable) for part in parts if part.op == "forall"}
    tests = (part.args[0] for part in parts if part.op == "ite")
    test = next(
        (x for x in tests if bound.isdisjoint(t.subterms(x))),
        None,
    )
    if test is None:
        yield formula
        return
    for side in (1, 2):
        yield from _cases(_decided(formula, test, side))


def _decided(formula: Term, test: Term, side: int) -> Term:
    return t.rewrite(formula, lambda x: x.args[side] if x.op == "ite" and x.args[0] is test else x)


def clauses(formula: Term) -> Iterator[Term]:
    """The conjuncts, also those of a conclusion, and a quantifier's cases around a store."""
    for literal in t.literals(formula):
        if literal.op == "implies":
            yield from (t.implies(literal.args[0], part) for part in clauses(literal.args[1]))
            continue
        cases = _stored_cases(literal) if literal.op == "forall" else ()
        yield from list(limits.GOAL_CASES.cut(cases)) or [literal]


def _stored_cases(quantifier: Term, is_case: bool = False) -> Iterator[Term]:
    variables, body = t.quantified(quantifier)
    for test in (part.args[0] for part in t.subterms(body) if part.op == "ite"):
        if place := _place_of(test, variables):
            hit = t.substitute(_decided(body, test, 1), place)
            elsewhere = t.not_(t.and_(*(t.eq(bound, index) for bound, index in place.items())))
            missed = t.implies(elsewhere, _decided(body, test, 2))
            others = [variable for variable in variables if t.var(variable) not in place]
            yield from _stored_cases(t.for_each(variables, missed), True)
            yield from _stored_cases(t.for_each(others, hit), True)
            return
    if is_case:
        yield quantifier


def _place_of(test: Term, variables: Sequence[Variable]) -> dict[Term, Term]:
    """The values of bound variables for which a read hits a store, if the test is about that."""
    place: dict[Term, Term] = {}
    for equation in t.conjuncts(test):
        gap = difference(equation) if equation.op == "eq" else Polynomial({})
        solved = (
            (x, gap.solved_for(x).term()) for x in map(t.var, variables) if abs(gap.slope(x)) == 1
        )
        for bound, index in solved:
            if not t.mentions(index, "load") and set(variables).isdisjoint(t.variables(index)):
                place[bound] = index
                break
        else:
            return {}
    return place
