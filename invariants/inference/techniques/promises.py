"""Guesses in the words of the user's other specifications: callees' contracts, and logic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.specification.pullback import clauses, recalled
from cloop.invariants.inference.techniques.counters import steady_counter
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def of_results(view: LoopView) -> Iterator[Candidate]:
    """If a variable always holds a callee's result, what was promised of the first may last."""
    entry, why = view.visit.entry, view.checker.execution.why_unknown
    names = {
        entry.value(v): t.var(v)
        for v in view.body.carried
        if (reason := why.get(entry.value(v))) and reason.code == Code.CALL
        if view.body.next(v) in view.body.iteration.why_unknown
    }
    facts = entry.path.since() if names else []
    promised = (x for fact in facts for x in clauses(fact) if names.keys() & t.leaves(x))
    for promise in limits.GOAL_PARTS.cut(x for x in promised if not t.mentions(x, "forall")):
        claim = recalled(view, t.substitute(promise, names))
        memories = {t.at(memory, "call"): t.var(memory) for memory in view.scope.changed}
        now = {x: memories[x] for x in memories if t.has_type(x, t.Memory)}
        yield Candidate(t.substitute(claim, now), Role.CASES, optional=True)
        for bound in (x for x in t.subterms(claim) if x.op in ("le", "lt")):
            yield Candidate(bound, Role.BOUND, optional=True)


def in_other_words(view: LoopView) -> Iterator[Candidate]:
    """An accumulator may be the value of a logic function, or related to the count by a predicate.

    The arguments are those of an open goal's application, with the count in place of one.
    """
    counter = steady_counter(view)
    if counter is None or counter.base is not None:
        return
    counts = [t.add(t.var(counter), t.const(slack)) for slack in (0, -1, 1)]
    counts = [x for x in counts if t.le(t.ZERO, view.entry.value_of(x)) is not t.FALSE]
    carried = (v for v in view.body.carried if v not in view.body.counters)
    totals = [t.var(v) for v in carried if isinstance(v.type, t.Integer)]
    asked = [recalled(view, goal.condition) for goal in view.analysis.open_goals]
    calls = [x for x in t.subterms(*asked) if x.op == "apply" and not library.is_built_in(x)]
    guesses = (x for call in calls for x in _restatements(view, call, counts, totals))
    for guess in limits.RESTATEMENTS.cut(dict.fromkeys(filter(view.scope.is_nameable, guesses))):
        yield Candidate(guess, Role.SPECIFIED, optional=True)


def _restatements(
    view: LoopView, call: Term, counts: Sequence[Term], totals: Sequence[Term]
) -> Iterator[Term]:
    function = call.function
    places = [at for at, *offset in function.spelling if not offset]

    def with_last(*values: Term) -> list[Term]:
        replaced = dict(zip(reversed(places), reversed(values), strict=False))
        return [replaced.get(place, arg) for place, arg in enumerate(call.args)]

    if isinstance(function.result, t.Boolean) and function.body is None and len(places) > 1:
        for count, total in product(counts, totals):
            yield from (t.apply(function, *with_last(*x)) for x in ((count, total), (total, count)))
    elif isinstance(function.result, t.Integer) and places:
        for other, count, total in product(view.analysis.function.vocabulary, counts, totals):
            if other is not function and _signature(other) == _signature(function):
                for ends in ((count,), (view.entry.value_of(count), count)):
                    yield t.eq(total, t.apply(other, *with_last(*ends)))


def _signature(function: t.LogicFunction) -> tuple[object, ...]:
    return function.result, function.state, *(formal.type for formal in function.parameters)
