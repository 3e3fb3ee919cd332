"""Drops the clauses that a verifier's language cannot say, and all that rested on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import model
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.certifier import Certifier, Clauses, Uncertified, is_stated
from cloop.verifiers.common.clauses import ClauseWriter


def prune(loops: Sequence[LoopFacts], writer_for: Callable[[LoopView], ClauseWriter]) -> None:
    """Change the facts of a function's loops until what is left is printable and certified.

    A proof may use the invariants of any loop before or inside its own, so all are checked again.
    """
    writers = [(facts, writer_for(facts.view)) for facts in loops if facts.view]

    def drop(facts: LoopFacts, writer: ClauseWriter) -> bool:
        inner = model.loops(facts.loop.body)
        nested = [each for each in loops if each.loop in inner]
        return writer.drop_unprintable(facts) or writer.drop_for_inner_loops(facts, nested)

    while sum(drop(facts, writer) for facts, writer in writers):
        checker = writers[0][1].view.checker
        certified = _certified(checker, {x.loop: _clauses(x, checker) for x, _ in writers})
        for facts, writer in writers:
            _keep_only(certified.get(facts.loop), facts, writer)


def _clauses(facts: LoopFacts, checker: Certifier) -> Clauses:
    stated = (term for term in checker.assumed(facts.loop) if is_stated(facts.loop, term))
    variant = facts.variant.term if facts.variant else None
    return Clauses(tuple(each.term for each in facts.invariants), tuple(stated), variant)


def _certified(checker: Certifier, clauses: Mapping[Loop, Clauses]) -> Mapping[Loop, Clauses]:
    """The part that is proved from itself. A loop whose frame is not proved is left out."""
    while True:
        try:
            return {x: kept for x, kept in checker.certify(clauses).items() if x in clauses}
        except Uncertified:
            frames = checker.frames.items()
            lost = [x for x, own in frames if not all(map(checker.is_established, own.obligations))]
        if not lost:
            return {}  # A no-alias assumption failed, and any clause may rest on that.
        for loop in lost:
            checker.forget(loop)
        clauses = {loop: kept for loop, kept in clauses.items() if loop not in lost}


def _keep_only(certified: Clauses | None, facts: LoopFacts, writer: ClauseWriter) -> None:
    kept = certified or Clauses()
    dropped = (each for each in facts.invariants if each.term not in kept.invariants)
    lost = [f"invariant `{writer.printer.invariant(each)}`" for each in dropped]
    facts.invariants = [each for each in facts.invariants if each.term in kept.invariants]
    if facts.variant and kept.variant is None:
        lost.append(f"variant `{writer.printer.text(facts.variant.term)}`")
        facts.variant = None
    if certified is None and facts.assigned is not None:
        lost.append("frame")
        facts.assigned, facts.regions = None, []
    for what in lost:
        why = f"its {what} rests on a clause that could not be written"
        facts.why.append(Reason(Code.NOT_EVALUABLE, why, facts.loop.position))
