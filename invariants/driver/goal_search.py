"""Strengthens the invariants until they prove the user's goals, or no technique is left."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants.driver.store import Ledger, Page
from cloop.invariants.inference import techniques
from cloop.invariants.inference.techniques import scaffolding, spacer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import statements
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.semantics.execution import Execution, Goal

MAX_LOOPS = 24
# In a longer function, only the first stage is tried.
MAX_STATEMENTS = 200
# Values that a goal may rest on though nothing constrains them.
_FREE_CHOICES = ("input", "uninitialised", "inner-loop")


def aim_at_goals(ledger: Ledger) -> None:
    checker, pages = ledger.checker, list(ledger.pages.values())
    if len(pages) > MAX_LOOPS:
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
    checker.assumed.update({page.view.loop: list(page.proved) for page in pages})
    for page in pages:
        page.view.has_learnt_start()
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
    checker, unproved = ledger.checker, ledger.around.open_goals
    unproved[:] = [goal for goal, duty in asked.items() if not checker.proves(duty)]
    promising = [goal for goal in unproved if _is_promising(goal, checker.execution)]
    is_long = sum(1 for _ in statements(ledger.around.function.body)) > MAX_STATEMENTS
    for stage in techniques.AIMED:
        if unproved or any(map(_has_unproved_statement, pages)):
            ledger.guess(pages, stage)
            unproved[:] = [goal for goal in unproved if not checker.proves(asked[goal])]
        is_urgent = set(promising) & set(unproved) or any(map(_has_unproved_statement, pages))
        if is_long or not is_urgent:
            return unproved
    # Spacer is told only of the chosen invariants: the whole pool would slow it down.
    pooled = dict(checker.assumed)
    checker.assumed.update({page.view.loop: [i.term for i in page.chosen] for page in pages})
    views = [page.view for page in pages]
    proposals = spacer.strengthening(views, [asked[goal] for goal in promising])
    checker.assumed.update(pooled)
    ledger.check({ledger.pages[view.loop]: guesses for view, guesses in proposals.items()})
    unproved[:] = [goal for goal in unproved if not checker.proves(asked[goal])]
    return unproved


def _is_promising(goal: Goal, execution: Execution) -> bool:
    """No search rules out an overflow that is real, or finds out what a call has changed."""
    last_loop = max(t.birth(visit.token) for visit in execution.visits_in(*goal.state.path.since()))
    later = (leaf for leaf in t.leaves(goal.condition) if t.birth(leaf) > last_loop)
    reasons = map(execution.why_unknown.get, later)
    is_followed = all(reason is None or reason.code in _FREE_CHOICES for reason in reasons)
    return is_followed and goal.statement.kind != "overflow"


def _has_unproved_statement(page: Page) -> bool:
    return any(guess.term not in page.proved for guess in scaffolding.stated(page.view))
