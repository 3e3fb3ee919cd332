"""A loop's facts as ACSL clauses, in an expert's order: bounds, relations, assigns, variant."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import base_of
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.results import Clause
from cloop.verifiers.common.clauses import ClauseWriter
from cloop.verifiers.common.details import with_details


class Writer(ClauseWriter):
    """Writes `loop invariant`, `loop assigns` and `loop variant`. Its notation is ACSL."""

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        invariants = list(self.joined(_without_implied_objects(facts.invariants)))
        found = self.invariants(invariants)
        if facts.assigned is not None:
            listed = [*(v.name for v in facts.assigned), *map(self.printer.region, facts.regions)]
            found.append(Clause("assigns", ", ".join(dict.fromkeys(listed)) or "\\nothing"))
        if facts.variant is not None:
            found.append(Clause("variant", self.printer.variant(facts.variant.term)))
        return with_details(found, invariants, facts, self.vocabulary) if smtlib else found


def _without_implied_objects(invariants: Sequence[Invariant]) -> list[Invariant]:
    """In ACSL, `p == q + n` is the equation of the bases as well as that of the offsets."""
    implied = []
    for invariant in invariants:
        sides = [side.args[0] if side.op == "add" else side for side in invariant.term.args]
        if invariant.term.op == "eq" and all(t.has_type(side, t.Offset) for side in sides):
            implied.append({base_of(side) for side in sides})
    return [i for i in invariants if i.role is not Role.OBJECT or set(i.term.args) not in implied]
