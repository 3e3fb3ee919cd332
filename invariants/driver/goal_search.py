"""Strengthens the invariants until they prove the user's goals, or no technique is left."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.driver.store import Ledger, OpenGoal, Page, Proposal
from cloop.invariants.inference import techniques
from cloop.invariants.inference.specification.runs import Runs
from cloop.invariants.inference.specification.search import TECHNIQUE, Lead, Search
from cloop.invariants.inference.techniques import Technique, scaffolding, spacer
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import RUN_TIME_ERRORS, statements
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import FALSE_ON_A_RUN
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import Goal

# Values that a goal may rest on though nothing constrains them.
_FREE_CHOICES = ("input", "uninitialised", "inner-loop")


def aim_at_goals(ledger: Ledger) -> None:
    if not limits.AIMED_LOOPS.exceeded_by(len(ledger.pages)):
        ledger.checker.focus(None)
        _Aim(ledger).run()


class _Aim:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.checker, self.around = ledger, ledger.checker, ledger.around
        self.pages = list(ledger.pages.values())
        self.asked = {
            goal: Obligation(goal.state.path, goal.condition, weighty=True)
            for goal in self.checker.execution.goals
            if self._pages_before(goal.state.path.since())
        }
        self._followed: set[tuple[Page, Term]] = set()

    @cached_property
    def runs(self) -> Runs:
        with self.pages[0].step("small runs"):
            return Runs(self.around.function)

    @cached_property
    def searches(self) -> dict[Page, Search]:
        return {page: Search(page.view, self.runs) for page in self.pages}

    def _pages_before(self, facts: Sequence[Term]) -> list[Page]:
        visits = self.checker.execution.visits_in(*facts)
        return [
            self.ledger.pages[visit.loop] for visit in visits if visit.loop in self.ledger.pages
        ]

    def _still_open(self, goals: Iterable[Goal]) -> tuple[Goal, ...]:
        return tuple(goal for goal in goals if not self.checker.proves(self.asked[goal]))

    def run(self) -> None:
        unproved = self._still_open(self.asked)
        # Even where they are proved, goals in the user's logic deserve invariants in its words.
        worded = [goal for goal in self.asked if library.has_logic(goal.condition)]
        if not unproved and not worded and not self._has_unproved_statement():
            return
        self.checker.assume_only({page.view.loop: page.proved for page in self.pages})
        for page in self.pages:
            page.view.refresh_entry()
        if any(i.role is Role.CHAIN for page in self.pages for i in page.chosen):
            self.ledger.guess(self.pages, techniques.UNCHAINING)
        self.around.open_goals = self._still_open(unproved)
        if worded or self.around.open_goals or self._has_unproved_statement():
            self._strengthen(worded)
        self._choose(bool(worded))

    def _strengthen(self, worded: Sequence[Goal]) -> None:
        around = self.around
        length = sum(1 for _ in statements(around.function.body))
        goals = [
            g for g in (*around.open_goals, *worded) if g.statement.kind not in RUN_TIME_ERRORS
        ]
        leads = [
            Lead(goal.condition, goal.state.path, goal, goal.statement.condition)
            for goal in limits.GOALS.cut(dict.fromkeys(goals))
        ]
        for number, stage in enumerate(techniques.AIMED):
            self._round(stage, leads, depth=1 + number // 2)
            around.open_goals = self._still_open(around.open_goals)
            is_urgent = any(map(self._is_promising, around.open_goals))
            if not is_urgent and not self._has_unproved_statement():
                return
            if limits.AIMED_STATEMENTS.exceeded_by(length):
                return
            leads = self._failed_steps()
        # Spacer is told only of the chosen invariants: the whole pool would slow it down.
        chosen = {page.view.loop: [i.term for i in page.chosen] for page in self.pages}
        duties = [self.asked[goal] for goal in around.open_goals if self._is_promising(goal)]
        with self.pages[0].step("spacer"), self.checker.assuming_only(chosen):
            found = spacer.strengthening([page.view for page in self.pages], duties)
        pages = self.ledger.pages
        self.ledger.check({pages[v.loop]: [("spacer", c) for c in found[v]] for v in found})
        around.open_goals = self._still_open(around.open_goals)

    def _round(self, stage: Sequence[Technique], leads: Sequence[Lead], depth: int) -> None:
        proposals = {}
        for page, search in self.searches.items():
            proposals[page] = self._screened(page, page.proposals(stage))
            with page.step(TECHNIQUE):
                own = [lead for lead in leads if page in self._pages_before(lead.path.since())]
                proposals[page] += [(TECHNIQUE, guess) for guess in search.guesses(own, depth)]
        self.ledger.check(proposals)

    def _screened(self, page: Page, proposals: Iterable[Proposal]) -> list[Proposal]:
        kept = []
        with page.step("small runs"):
            for technique, guess in proposals:
                if self.runs.holds(page.view.loop, guess.term):
                    kept.append((technique, guess))
                else:
                    page.trace.proposed(guess.term, technique)
                    page.trace.settled(guess.term, FALSE_ON_A_RUN)
        return kept

    def _failed_steps(self) -> list[Lead]:
        """A guess that holds on the runs and is not inductive may only lack another."""
        fallen = [
            (page, guess, goal)
            for page, search in self.searches.items()
            for guess, goal in (dict.fromkeys(self._statements(page)) | search.origins).items()
            if guess not in page.proved and (page, guess) not in self._followed
            if t.mentions(guess, "forall", "apply") or goal is None
            if self.runs.holds(page.view.loop, guess)
        ]
        leads = []
        for page, guess, goal in limits.LEADS.cut(fallen):
            self._followed.add((page, guess))
            for duty in self.checker.obligations(page.view.loop, guess):
                # What a loop's own step makes of a range is a range that was already tried.
                others = set(self._pages_before(duty.path.since()))
                if others - ({page} if not library.has_logic(guess) else set()):
                    leads.append(Lead(duty.goal, duty.path, goal))
        return leads

    def _is_promising(self, goal: Goal) -> bool:
        """No search rules out an overflow that is real, or finds out what a call has changed."""
        execution, facts = self.checker.execution, goal.state.path.since()
        last_loop = max(t.birth(visit.token) for visit in execution.visits_in(*facts))
        later = [leaf for leaf in t.leaves(goal.condition) if t.birth(leaf) > last_loop]
        said = set(t.leaves(*facts)) if library.has_logic(goal.condition) else ()
        reasons = [execution.why_unknown.get(leaf) for leaf in later if leaf not in said]
        is_followed = all(reason is None or reason.code in _FREE_CHOICES for reason in reasons)
        return is_followed and goal.statement.kind != "overflow"

    @staticmethod
    def _statements(page: Page) -> list[Term]:
        return [guess.term for guess in scaffolding.stated(page.view)]

    def _has_unproved_statement(self) -> bool:
        return any(x not in page.proved for page in self.pages for x in self._statements(page))

    def _choose(self, is_worded: bool) -> None:
        unproved = self.around.open_goals
        kinds = {goal.statement.kind for goal in unproved}
        # To rule out some overflows but not all would only add clauses, unless a prover with the
        # user's lemmas may do the rest.
        hopeless = set() if is_worded else {"overflow"} & kinds
        reached = [g for g in self.asked if g not in unproved and g.statement.kind not in hopeless]
        # These come back only if a proof cannot do without them.
        spared = [Role.CHAIN, *[Role.CONTENTS] * is_worded] if kinds <= {"overflow"} else []
        wanted = {}
        for page in self.pages:
            nearest = self._nearest(page, unproved) if is_worded else []
            wanted[page.view.loop] = [
                i
                for i in page.proved.values()
                if (i in page.chosen and i.role not in spared)
                or i.role is Role.STATED
                or i in nearest
            ]
        self.ledger.select(wanted, [self.asked[goal] for goal in reached])
        for goal in unproved:
            self._note_open(goal)

    def _note_open(self, goal: Goal) -> None:
        """The nearest guess is the one that says most of those that hold on the runs."""
        tried = [
            (page, guess)
            for page, search in self.searches.items()
            for guess, origin in search.origins.items()
            if origin is goal
        ]

        def merit(pair: tuple[Page, Term]) -> tuple[int, ...]:
            verdict = self.runs.verdict(pair[0].view.loop, pair[1])
            return bool(verdict.tested), t.mentions(pair[1], "forall", "apply"), len(verdict.cover)

        last = self._pages_before(goal.state.path.since())[-1]
        page, nearest = max(tried, key=merit) if tried else (last, None)
        page.open_goals.append(OpenGoal(goal.statement, nearest, nearest in page.proved))

    def _nearest(self, page: Page, goals: Sequence[Goal]) -> list[Invariant]:
        """What came of goals that stay open. A stronger prover may get from these to those."""
        origins = self.searches[page].origins
        found = (page.proved.get(guess) for guess, goal in origins.items() if goal in goals)
        return [i for i in found if i and i.role in (Role.SPECIFIED, Role.CONTENTS)]
