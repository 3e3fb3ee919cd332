"""Drops the clauses that a verifier's language cannot say, and all that rested on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.verifiers.common.clauses import ClauseWriter


def prune(loops: Sequence[LoopFacts], writer_for: Callable[[LoopView], ClauseWriter]) -> None:
    """Change the facts of a function's loops until each that is left is printable and provable.

    A proof may use the invariants of any loop before or inside its own, so all are checked again.
    """
    writers = [(facts, writer_for(facts.view)) for facts in loops if facts.view]
    while dropped := [x for facts, writer in writers for x in writer.drop_unprintable(facts)]:
        while dropped:
            dropped = _drop_dependents(dropped, writers)


def _drop_dependents(
    dropped: Sequence[Invariant], writers: Sequence[tuple[LoopFacts, ClauseWriter]]
) -> list[Invariant]:
    """Stop assuming some invariants. Take out what needed them, and return those invariants."""
    checker = writers[0][1].view.checker
    checker.focus(None)
    before = {facts.loop: checker.assumed(facts.loop) for facts, _ in writers}
    gone = {(invariant.loop, invariant.term) for invariant in dropped}
    checker.assume_only({x: [y for y in before[x] if (x, y) not in gone] for x in before})

    def is_lost(obligations: Sequence[Obligation]) -> bool:
        """One that fails either way was proved by other means, which this does not repeat."""
        failed = [each for each in obligations if not checker.proves(each)]
        with checker.assuming_only(before):
            return any(map(checker.proves, failed))

    lost = []
    for facts, writer in writers:
        texts = []
        for invariant in facts.invariants:
            defined = _at_head(writer.view, *invariant.needs, *invariant.conditions)
            if is_lost([defined, *checker.obligations(facts.loop, invariant.term)]):
                lost.append(invariant)
                texts.append(f"invariant `{writer.printer.invariant(invariant)}`")
        facts.invariants = [each for each in facts.invariants if each not in lost]
        if facts.variant and is_lost(_variant_obligations(writer.view, facts.variant.term)):
            texts.append(f"variant `{writer.printer.text(facts.variant.term)}`")
            facts.variant = None
        for text in texts:
            why = f"its {text} rests on a clause that could not be written"
            facts.why.append(Reason(Code.NOT_EVALUABLE, why, facts.loop.position))
    return lost


def _at_head(view: LoopView, *claims: Term) -> Obligation:
    head = view.visit.head
    return Obligation(head.path, head.evaluate(t.and_(*claims), view.visit.entry))


def _variant_obligations(view: LoopView, variant: Term) -> list[Obligation]:
    visit = view.visit
    if visit.back is None:
        return []
    before, after = (state.evaluate(variant, visit.entry) for state in (visit.head, visit.back))
    return [Obligation(visit.back.path, t.and_(t.le(t.ZERO, before), t.lt(after, before)))]
