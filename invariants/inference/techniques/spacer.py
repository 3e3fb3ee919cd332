"""The last resort for open goals: a search over all loops at once, on their Horn clauses."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants import limits
from cloop.invariants.inference import horn
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import Obligation


def strengthening(
    views: Sequence[LoopView], goals: Sequence[Obligation]
) -> dict[LoopView, list[Candidate]]:
    """Ask Spacer for invariants of all the loops that together prove the scalar goals."""
    arguments = {view.loop: _arguments(view) for view in views}
    scalar = [goal for goal in goals if not t.mentions(goal.goal, "forall", "apply", "load")]
    if not scalar or any(
        limits.HORN_VARIABLES.exceeded_by(len(terms)) for terms in arguments.values()
    ):
        return {}
    solution = horn.solve(views[0].checker, arguments, scalar)
    return {
        view: [
            Candidate(_as_implication(part), Role.CASES, optional=True)
            for part in t.literals(horn.truncating(solution.get(view.loop, t.TRUE)))
        ]
        for view in views
    }


def _arguments(view: LoopView) -> list[Term]:
    """The integers that the loop's invariant may mention."""
    used = [
        v for v in view.scope.visible if isinstance(v.type, t.Integer) and v in view.analysis.reads
    ]
    asked = [goal.condition for goal in view.analysis.open_goals]
    earlier = [leaf for leaf in t.leaves(*asked, *view.known) if leaf.op == "at"]
    earlier = [
        leaf for leaf in earlier if t.has_type(leaf, t.Integer) and view.scope.is_nameable(leaf)
    ]
    held = {view.visit.head.value(v) for v in used}
    return [*map(t.var, used), *(leaf for leaf in earlier if leaf not in held)]


def _as_implication(clause: Term) -> Term:
    *others, last = t.disjuncts(clause)
    return (
        t.implies(t.and_(*map(t.not_, others)), last) if len(others) > 1 else t.or_(*others, last)
    )
