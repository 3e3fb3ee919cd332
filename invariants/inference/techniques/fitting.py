"""Polynomials fitted to runs of the whole function, which see what earlier loops left in arrays."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from cloop.invariants import limits
from cloop.invariants.inference.relations import is_product, relations_among
from cloop.invariants.inference.segments import INDEX, K, between, for_all
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Function, Loop
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Number, Term, Variable, base_of
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.semantics.evaluation import Stuck
from cloop.invariants.semantics.random_runs import HeadState, RandomRun


class _FunctionRun(RandomRun):
    """A run of the whole function. It ignores assumptions that random arrays would not meet."""

    stops_at_overflow = False

    def assume(self, condition: Term) -> None:
        plain = [x for x in t.literals(condition) if not t.mentions(x, "forall", "apply")]
        super().assume(t.and_(*plain))


@lru_cache(maxsize=1)
def _heads(function: Function) -> dict[Loop, list[HeadState]]:
    rng = random.Random(0)
    found: dict[Loop, list[HeadState]] = {}
    for _ in range(limits.FITTED_RUNS):
        run = _FunctionRun(rng, limits.FITTED_FUEL)
        run.run_until_stuck(function.body)
        for loop in run.heads:
            found.setdefault(loop, []).extend(run.sample_heads(loop, limits.STATES_PER_RUN))
        run.heads.clear()  # Each has its own copy of what was written.
    return found


def _value(head: HeadState, term: Term, k: int = 0) -> Number:
    head.run.fuel = limits.FITTED_FUEL
    result: Number = head.run.evaluate(term, head.values | {INDEX: k}, head.entry)
    return result


def _scalars(view: LoopView) -> tuple[list[Term], list[Term]]:
    """The fixed integers that may matter, and the changing ones."""
    outer = [] if view.parent is None else view.parent.body.changing
    fixed = [
        *view.body.steady,
        *outer,
        *(v for v in view.scope.visible if v in view.analysis.function.formals),
    ]
    moving = sorted(view.body.carried, key=lambda v: v not in view.body.counters)
    starts = t.leaves(*(view.entry.start[v] for v in moving))
    leaves = dict.fromkeys([*(t.var(v) for v in fixed if v not in view.scope.changed), *starts])
    integers = [
        leaf for leaf in leaves if t.has_type(leaf, t.Integer) and view.scope.is_nameable(leaf)
    ]
    return integers, [t.var(v) for v in moving if isinstance(v.type, t.Integer)]


def _fitted(atoms: list[Term], points: list[list[Number]]) -> Iterator[tuple[Term, Term]]:
    if points and not limits.FITTED_VARIABLES.exceeded_by(len(atoms)):
        for atom, zero in relations_among(atoms, points[: limits.FITTED_POINTS], 4):
            if (
                len(zero) <= limits.FITTED_TERMS
                and (zero.slope(atom) or zero.degree <= 2)
                and not is_product(zero)
            ):
                yield atom, t.eq(zero.term(), t.ZERO)


def scalars(view: LoopView) -> Iterator[Candidate]:
    """Fit each changing integer as a polynomial in the others."""
    fixed, moving = _scalars(view)
    points = []
    with suppress(Stuck):
        for head in _heads(view.analysis.function).get(view.loop, ()):
            points.append([_value(head, atom) for atom in fixed + moving])
    for atom, equation in _fitted(fixed + moving, points):
        if atom in moving:
            yield Candidate(equation, Role.VALUE, atom.variable, optional=True)


def contents(view: LoopView) -> Iterator[Candidate]:
    """Fit the elements on either side of a counter as a polynomial in the index and scalars."""
    for region in view.regions or ():
        for memory in () if region.path else region.memories:
            counters = [
                t.var(v) for v in view.body.carried if v.base is None and v in view.body.tested
            ]
            segments = [(region.first, region.last)]
            for counter in (
                limits.FITTED_COUNTERS.cut(counters) if region.first is not region.last else ()
            ):
                for edge in (counter, t.add(counter, t.ONE)):
                    segments += [(region.first, t.sub(edge, t.ONE)), (edge, region.last)]
            for first, last in segments:
                with suppress(Stuck):
                    yield from _segment(view, region, memory, first, last)


def _segment(
    view: LoopView, region: Region, memory: Variable, first: Term, last: Term
) -> Iterator[Candidate]:
    def element(heap: Term, pointer: Term) -> Term:
        return t.load(heap, base_of(pointer), t.add(pointer, K))

    target = element(t.var(memory), region.pointer)
    neighbours = [v for v in view.body.steady if v.type == t.variable_of(region.pointer).type]
    others = [
        element(t.var(heap), t.var(v))
        for v in neighbours
        if t.var(v) is not region.pointer and (heap := view.scope.plain_memory(v))
    ]
    fixed, moving = _scalars(view)
    atoms = [*fixed, *moving, K, *others, element(t.at(memory), region.pointer), target]
    points: list[list[Number]] = []
    rng = random.Random(0)
    for head in _heads(view.analysis.function).get(view.loop, ()):
        indices = range(int(_value(head, first)), int(_value(head, last)) + 1)
        indices = indices[: limits.FITTED_ELEMENTS]
        for k in rng.sample(indices, min(2, len(indices))):
            points.append([_value(head, atom, k) for atom in atoms])
    for atom, equation in _fitted(atoms, points):
        if atom is target:
            single = t.substitute(equation, {K: first})
            claim = single if first is last else for_all(between(first, last), equation)
            yield Candidate(claim, Role.CONTENTS, optional=True)
