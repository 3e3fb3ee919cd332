"""Invariants that say little themselves but let other proofs through."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role

MAX_HINTED_SHIFT = 8


def stated(view: LoopView) -> Iterator[Candidate]:
    """The user's own invariants, which count only once they are proved like any other."""
    for invariant in view.loop.given.invariants:
        for part in t.conjuncts(invariant.condition or t.TRUE):
            yield Candidate(part, Role.STATED)


def objects(view: LoopView) -> Iterator[Candidate]:
    """A walking pointer stays in the object that it started in."""
    for pointer in view.changing:
        if pointer.base is not None:
            same = t.eq(t.var(pointer.base), view.start[pointer.base])
            yield Candidate(same, Role.OBJECT, pointer, optional=True)


def unchanged(view: LoopView) -> Iterator[Candidate]:
    """What the nest's own proofs need of the variables that a loop without a frame forgets."""
    wanted: set[Variable] = set()
    outer: LoopView | None = view
    while outer is not None:
        wanted.update(outer.tested, outer.changing if outer is not view else ())
        wanted.update(t.variables(*(s.term() for steps in outer.steps.values() for s in steps)))
        wanted.update(t.variables(*outer.start.values()))
        outer = outer.parent
    return _unchanged(view, (v for v in view.visible if v in wanted))


def all_unchanged(view: LoopView) -> Iterator[Candidate]:
    return _unchanged(view, (v for v in view.visible if v in view.around.reads))


def _unchanged(view: LoopView, variables: Iterable[Variable]) -> Iterator[Candidate]:
    for variable in variables:
        forgotten = view.visit.head.value(variable) is not view.visit.entry.value(variable)
        if forgotten and variable not in view.footprint.assigned and variable.type != t.Base():
            same = t.eq(t.var(variable), t.at(variable))
            yield Candidate(same, Role.UNCHANGED, variable, optional=True)


def shift_hints(view: LoopView) -> Iterator[Candidate]:
    """A prover sees that `x << 2` is `4*x` only once it is shown `x << 1 << 1`."""
    for part in t.subterms(*(view.next(variable) for variable in view.changing)):
        if part.op == "bits" and part.value == "<<" and part.args[1].op == "const":
            operand, count = part.args[0], part.args[1].value
            if 1 < count <= MAX_HINTED_SHIFT and view.is_nameable(operand):
                chain = operand
                for _ in range(count):
                    chain = t.bits("<<", chain, t.ONE)
                hint = t.eq(chain, t.mul(t.const(2**count), operand))
                yield Candidate(hint, Role.HINT, optional=True)
