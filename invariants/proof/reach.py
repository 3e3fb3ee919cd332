"""Proves that a loop comes to write an element, which then exists in any run with no bad write."""

from __future__ import annotations

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import (
    Assume,
    Block,
    HavocRange,
    Jump,
    Label,
    Loop,
    MayStop,
    Store,
    indices_of,
    statements,
)
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.semantics.execution import Execution, State


def is_reached(checker: Checker, scope: LoopScope, element: HavocRange, premise: Term) -> bool:
    """Whether the loop writes to an element, or a part of it, if `premise` holds on entry.

    Its first iteration must do so, or a write must move towards it by one element each time.
    """
    body, visit, entry = scope.loop.body, scope.visit, scope.visit.entry
    if any(
        isinstance(x, Loop | MayStop) or (isinstance(x, Assume) and x.condition is t.FALSE)
        for x in statements(body)
    ):
        return False
    given = entry.evaluate(premise, entry)

    def holds(state: State | None, claim: Term) -> bool:
        return state is None or checker.proves(Obligation(state.path.extended(given), claim))

    wanted = [entry.evaluate(x, entry) for x in _address(element)]
    execution = _execution()
    execution.iterate(scope.loop)
    for write in execution.writes:
        written = _address(write.place)[: len(wanted)]
        is_unknown = any(isinstance(x, t.Symbol) for x in t.variables(*written))
        if is_unknown or write.statement not in body or len(written) < len(wanted):
            continue
        if not isinstance(write.statement, Store) and write.place.first is not write.place.last:
            continue
        *outer, index = written
        same = (t.eq(visit.head.evaluate(x), y) for x, y in zip(outer, wanted, strict=False))
        if not holds(visit.head, t.and_(*same)):
            continue
        before = body[: body.index(write.statement)]
        if holds(entry, t.eq(entry.evaluate(index), wanted[-1])) and holds(
            _jumping_out(before, entry), t.FALSE
        ):
            return True
        for step in (t.ONE, t.MINUS_ONE):
            first, now, then = (
                t.mul(step, t.sub(wanted[-1], (state or visit.head).evaluate(index)))
                for state in (entry, visit.head, visit.back)
            )
            if (
                holds(visit.back, t.implies(t.lt(t.ZERO, now), t.eq(then, t.sub(now, t.ONE))))
                and holds(entry, t.le(t.ZERO, first))
                and holds(_jumping_out(before, visit.head), t.lt(now, t.ZERO))
                and holds(_jumping_out(body, visit.head), t.le(now, t.ZERO))
            ):
                return True
    return False


def _address(place: HavocRange) -> list[Term]:
    return [place.base, place.first, *indices_of(place.path)]


def _execution() -> Execution:
    """An execution for a block with no loop, whose records do not reach the checker."""
    return Execution(lambda _: (), lambda _: False)


def _jumping_out(block: Block, start: State) -> State | None:
    """The state after any jump out of the block."""
    inside = list(statements(block))
    targets = dict.fromkeys(x.target for x in inside if isinstance(x, Jump))
    outside = (label for label in targets if label not in inside)
    return _execution().run((*block, Jump(Label("end")), *outside), start)
