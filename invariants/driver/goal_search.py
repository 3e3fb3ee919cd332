"""Strengthens the invariants until they prove the user's goals, or no technique is left."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cloop.invariants import limits
from cloop.invariants.driver.store import Ledger, Page
from cloop.invariants.inference import techniques
from cloop.invariants.inference.techniques import scaffolding, spacer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import statements
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.semantics.execution import Execution, Goal

# Values that a goal may rest on though nothing constrains them.
_FREE_CHOICES = ("input", "uninitialised", "inner-loop")


def aim_at_goals(ledger: Ledger) -> None:
    checker, pages = ledger.checker, list(ledger.pages.values())
    if limits.AIMED_LOOPS.exceeded_by(len(pages)):
        return
    checker.focus(None)
    asked = {
        goal: Obligation(goal.state.path, goal.condition, weighty=True)
        for goal in checker.execution.goals
        if any(
            v.loop in ledger.pages for v in checker.execution.visits_in(*goal.state.path.since())
        )
    }
    unproved = [goal for goal, duty in asked.items() if not checker.proves(duty)]
    if not unproved and not any(map(_has_unproved_statement, pages)):
        return
    checker.assume_only({page.view.loop: page.proved for page in pages})
    for page in pages:
        page.view.refresh_entry()
    if any(i.role is Role.CHAIN for page in pages for i in page.chosen):
        ledger.guess(pages, techniques.UNCHAINING)
    unproved = _strengthen(ledger, pages, {goal: asked[goal] for goal in unproved})
    # To rule out some overflows but not all would only add clauses.
    hopeless = {"overflow"} & {goal.statement.kind for goal in unproved}
    reached = [g for g in asked if g not in unproved and g.statement.kind not in hopeless]
    # A chain comes back only if a proof cannot do without it.
    is_closed = all(goal.statement.kind in hopeless for goal in unproved)
    spared = (Role.CHAIN,) if is_closed else ()
    wanted = {
        page.view.loop: [
            i
            for i in page.proved.values()
            if (i in page.chosen and i.role not in spared) or i.role is Role.STATED
        ]
        for page in pages
    }
    ledger.select(wanted, [asked[goal] for goal in reached])


def _strengthen(ledger: Ledger, pages: Sequence[Page], asked: dict[Goal, Obligation]) -> list[Goal]:
    """The goals that stay open."""
    checker, around = ledger.checker, ledger.around

    def still_open(goals: Iterable[Goal]) -> tuple[Goal, ...]:
        return tuple(goal for goal in goals if not checker.proves(asked[goal]))

    around.open_goals = still_open(asked)
    promising = [goal for goal in around.open_goals if _is_promising(goal, checker.execution)]
    length = sum(1 for _ in statements(around.function.body))
    for stage in techniques.AIMED:
        if around.open_goals or any(map(_has_unproved_statement, pages)):
            ledger.guess(pages, stage)
            around.open_goals = still_open(around.open_goals)
        is_urgent = set(promising) & set(around.open_goals) or any(
            map(_has_unproved_statement, pages)
        )
        if not is_urgent or limits.AIMED_STATEMENTS.exceeded_by(length):
            return list(around.open_goals)
    # Spacer is told only of the chosen invariants: the whole pool would slow it down.
    chosen = {page.view.loop: [i.term for i in page.chosen] for page in pages}
    with pages[0].step("spacer"), checker.assuming_only(chosen):
        found = spacer.strengthening([p.view for p in pages], [asked[goal] for goal in promising])
    ledger.check({ledger.pages[v.loop]: [("spacer", c) for c in found[v]] for v in found})
    return list(still_open(around.open_goals))


def _is_promising(goal: Goal, execution: Execution) -> bool:
    """No search rules out an overflow that is real, or finds out what a call has changed."""
    last_loop = max(t.birth(visit.token) for visit in execution.visits_in(*goal.state.path.since()))
    later = (leaf for leaf in t.leaves(goal.condition) if t.birth(leaf) > last_loop)
    reasons = map(execution.why_unknown.get, later)
    is_followed = all(reason is None or reason.code in _FREE_CHOICES for reason in reasons)
    return is_followed and goal.statement.kind != "overflow"


def _has_unproved_statement(page: Page) -> bool:
    return any(guess.term not in page.proved for guess in scaffolding.stated(page.view))
