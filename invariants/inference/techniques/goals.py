"""Guesses made from the user's own goals: the bound becomes the counter."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.inference.segments import INDEX, K, between, for_all, sweep_along
from cloop.invariants.inference.techniques.lagging import not_started
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.transition import COMPARISONS
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.semantics.execution import Goal


def generalised(view: LoopView) -> Iterator[Candidate]:
    stated_goals = [goal for goal in view.around.open_goals if goal.statement.kind != "overflow"]
    for goal in limits.GOALS.cut(stated_goals):
        stated = recalled(view, goal.statement.condition)
        for formula in dict.fromkeys([stated, recalled(view, goal.condition)]):
            for guess in _variations(view, formula):
                yield Candidate(guess, _role(guess), optional=True)
        for guess in _pointwise(view, goal, stated):
            yield Candidate(guess, Role.CONTENTS, optional=True)


def _role(guess: Term) -> Role:
    if t.mentions(guess, "forall"):
        return Role.CONTENTS
    return (
        Role.RELATION if guess.op == "eq" else Role.BOUND if guess.op in COMPARISONS else Role.CASES
    )


def recalled(view: LoopView, term: Term) -> Term:
    """The term with each unknown value replaced by the variable that held it."""

    def rule(part: Term) -> Term:
        if part.op == "var" and isinstance(part.value, t.Symbol) and part.value.origin:
            return t.var(part.value.origin)
        if part.op == "store":
            return part.args[0]
        if part.op == "at":
            variable = t.variable_of(part)
            if view.visit.head.value(variable) is part:
                return t.var(variable)
        return part

    return t.rewrite(idealised(term), rule)


def _variations(view: LoopView, formula: Term) -> Iterator[Term]:
    parts = [p for p in t.subterms(formula) if p.op in (*COMPARISONS, "forall", "apply", "implies")]
    wholes = [*t.literals(formula), *(p for p in parts if p.op != "apply")]
    for part in limits.GOAL_PARTS.cut(dict.fromkeys(wholes)):
        if not view.scope.is_nameable(part):
            continue
        yield part
        for margin in limits.GOAL_GUARDS.cut(view.body.margins):
            yield t.or_(t.le(t.ZERO, margin.term()), part)
        if part.op == "forall" or (part.op == "not" and part.args[0].op == "forall"):
            yield from _with_moving_ends(view, part)
        else:
            fresh = not_started(view)
            for guess in _with_counter_as_bound(view, part):
                yield from (guess, t.or_(fresh, guess)) if fresh else (guess,)
        if t.mentions(part, "forall") and part.op != "implies":
            yield t.not_(part)


def _with_counter_as_bound(view: LoopView, formula: Term) -> Iterator[Term]:
    for margin in view.body.margins + view.body.gaps:
        for bound in margin.atoms():
            if view.scope.is_fixed(bound) and abs(margin.slope(bound)) == 1:
                for slack in (1, 0, -1):
                    yield t.substitute(formula, {bound: (margin + slack).solved_for(bound).term()})
    for counter in view.body.counters:  # Counting down: what is left to do is part of the result.
        start = view.entry.start[counter]
        if start.op in ("var", "at"):
            yield t.substitute(formula, {start: t.sub(start, t.var(counter))})


def _with_moving_ends(view: LoopView, formula: Term) -> Iterator[Term]:
    quantifier = formula if formula.op == "forall" else formula.args[0]
    bound = t.var(quantifier.variable)
    alternatives = t.disjuncts(quantifier.args[0])
    confines = [a for a in alternatives if a.op in ("le", "lt") and bound in a.args]
    ends = [t.var(v) for v in view.body.changing if isinstance(v.type, t.Integer)]
    ends += [t.sub(view.entry.start[c], t.var(c)) for c in view.body.counters]
    ends += [t.sub(t.var(c), view.entry.start[c]) for c in view.body.counters]
    for limit in confines:
        for end in dict.fromkeys(expand(end).term() for end in ends):
            for compare in (t.le, t.lt):
                moved = compare(*(side if side is bound else end for side in limit.args))
                kept = [moved if a is limit else a for a in alternatives]
                premise = t.and_(*(t.not_(a) for a in kept if a is moved or a in confines))
                rest = t.or_(*(a for a in kept if a is not moved and a not in confines))
                guess = t.forall(quantifier.variable, t.implies(premise, rest))
                yield guess if formula is quantifier else t.not_(guess)


def _pointwise(view: LoopView, goal: Goal, stated: Term) -> Iterator[Term]:
    """A claim about one element, made later for each index, is claimed of those done so far."""
    addresses = [part.args[2] for part in t.subterms(stated) if part.op == "load"]
    indices = [v for v in t.variables(*addresses) if isinstance(v.type, t.Integer)]
    indices = [v for v in indices if t.birth(goal.state.value(v)) and v is not INDEX]
    tests = [recalled(view, f) for f in goal.state.path.since() if t.mentions(f, "load")]
    for index in limits.GOAL_INDICES.cut(indices):
        premises = [test for test in tests if index in t.variables(test)]
        for claim in dict.fromkeys([stated, t.implies(t.and_(*premises), stated)]):
            claim = t.substitute(claim, {t.var(index): K})
            for variable in view.body.carried:
                value, start = t.var(variable), view.entry.start[variable]
                sweep = sweep_along(view, expand(value))
                if sweep is not None:
                    yield for_all(sweep.done(), claim)
                yield for_all(between(start, t.sub(value, t.ONE)), claim)
                yield for_all(between(t.ZERO, t.sub(value, t.ONE)), claim)
