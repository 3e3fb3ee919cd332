"""How a loop's counters walk an array: earlier iterations, indexed by a quantified variable."""

from __future__ import annotations

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, zeros
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.records import record

INDEX = t.Variable("k", t.Integer())
K = t.var(INDEX)


@record
class Sweep:
    """A loop's pass over the indices `k` from `first` by `step`. The next one is `current`.

    `values` give the variables as they were in the iteration of `k`.
    """

    first: Polynomial
    current: Polynomial
    step: int
    values: dict[Term, Term]

    def at_k(self, term: Term) -> Term:
        return t.substitute(idealised(term), self.values)

    def done(self, first: Polynomial | None = None) -> Term:
        """The condition that the iteration of `k` is over."""
        first = self.first if first is None else first
        if self.step > 0:
            inside = between(first.term(), (self.current - 1).term())
        else:
            inside = between((self.current + 1).term(), first.term())
        if abs(self.step) == 1:
            return inside
        distance = (expand(K) - self.first) * (1 if self.step > 0 else -1)
        return t.and_(inside, t.eq(t.mod(distance.term(), t.const(abs(self.step))), t.ZERO))


def between(first: Term, last: Term) -> Term:
    return t.and_(t.le(first, K), t.le(K, last))


def for_all(premise: Term, conclusion: Term) -> Term:
    return t.forall(INDEX, t.implies(premise, conclusion))


def index_of(view: LoopView, base: Term, offset: Term) -> Polynomial | None:
    """Express an address as an index from its pointer's start value."""
    pointer = view.scope.pointer_of(view.entry.value_of(base))
    return None if pointer is None else expand(idealised(offset)) - expand(pointer)


def sweep_along(view: LoopView, index: Polynomial | None) -> Sweep | None:
    """The sweep in which `k` is this index, or a counter if the index takes longer strides."""
    changes = (
        view.body.change_of(index) if index and view.body.nameable_quantities([index]) else None
    )
    if index is None or not changes or len(changes) > 1 or not changes[0]:
        return None
    if not changes[0].is_constant or abs(changes[0].constant) != 1:
        for counter, step in view.body.counters.items():
            if step.is_constant and abs(step.constant) == 1 and counter.base is None:
                return sweep_along(view, expand(t.var(counter)))
    if not changes[0].is_constant:
        return None
    first = expand(view.entry.value_of(index.term()))
    rounds = (expand(K) - first) / changes[0].constant
    solved = {
        t.var(c): expand(view.entry.start[c]) + rounds * step
        for c, step in view.body.counters.items()
    }
    for zero in zeros(literal for known in view.known for literal in t.literals(known)):
        unsolved = [atom for atom in view.scope.moving_atoms(zero) if atom not in solved]
        if len(unsolved) == 1 and unsolved[0].op == "var" and zero.slope(unsolved[0]):
            solved[unsolved[0]] = zero.solved_for(unsolved[0]).substitute(solved)
    values = {name: value.term() for name, value in solved.items() if _is_whole(name, value, view)}
    values |= {t.var(v): start for v, start in view.entry.start.items() if v.type == t.Base()}
    return Sweep(first, index, int(changes[0].constant), values)


def _is_whole(name: Term, value: Polynomial, view: LoopView) -> bool:
    """Whether the value can be substituted. A counter's must be integral; others are only
    compared, and comparisons are scaled."""
    return value.is_integral or name.value not in view.body.counters
