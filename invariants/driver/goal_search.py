"""Strengthens the invariants until they prove the user's goals, or no technique is left."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.driver.nests import find_variant
from cloop.invariants.driver.store import InvariantStore, LoopState, OpenGoal, Proposal
from cloop.invariants.inference import techniques
from cloop.invariants.inference.specification.runs import SampledRuns
from cloop.invariants.inference.specification.search import (
    TECHNIQUE,
    InvariantSearch,
    Lead,
    is_about_data,
    is_many_cases,
)
from cloop.invariants.inference.techniques import Technique, scaffolding, spacer
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import RUN_TIME_ERRORS, Loop, statements
from cloop.invariants.ir.polynomial import is_nonlinear
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import FALSE_ON_A_RUN
from cloop.invariants.loops.legibility import is_clutter
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import FailureKind, Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import Goal, PathCondition

# Values that a goal may rest on though nothing constrains them.
_FREE_CHOICES = (Code.INPUT, Code.UNINITIALISED, Code.INNER_LOOP)


def aim_at_goals(ledger: InvariantStore) -> None:
    if not limits.AIMED_LOOPS.exceeded_by(len(ledger.pages)):
        ledger.checker.focus(None)
        aim = _Aim(ledger)
        aim.run()
        aim.finish()


def _duty(goal: Goal) -> Obligation:
    return Obligation(goal.state.path, goal.condition, weighty=True)


def _is_entry_bound(invariant: Invariant) -> bool:
    """Beside a product of logic functions, each such bound may cost a prover the proof."""
    return invariant.role is Role.BOUND and t.mentions(invariant.term, "at")


class _Aim:
    def __init__(self, ledger: InvariantStore) -> None:
        self.ledger, self.checker, self.around = ledger, ledger.checker, ledger.around
        self.pages = list(ledger.pages.values())
        execution = self.checker.execution
        # A prover may tell apart what C lets alias, so it is given the invariants for that case.
        self.stated = {
            replace(x, condition=execution.without_late_aliasing(x.condition, x.state.path)): x
            for x in execution.goals
            if self._pages_before(x.state.path.since())
        }
        self.asked = {goal: _duty(goal) for goal in self.stated}
        self._followed: set[tuple[object, ...]] = set()
        self._early_failures: dict[Goal, bool] = {}
        self._early_proofs: dict[Goal, bool] = {}
        self.searches: dict[LoopState, InvariantSearch] = {}

    @cached_property
    def runs(self) -> SampledRuns:
        with self.pages[0].step("small runs"):
            return SampledRuns(
                self.around.function, (goal.statement for goal in self.around.open_goals)
            )

    def _pages_before(self, facts: Sequence[Term]) -> list[LoopState]:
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
        is_settled = not unproved and not worded and not self._has_unproved_statement()
        if is_settled and not any(map(self._clutter, self.pages)):
            return
        self.checker.assume_only({page.view.loop: page.proved for page in self.pages})
        for page in self.pages:
            page.view.refresh_entry()
        if any(i.role is Role.CHAIN for page in self.pages for i in page.chosen):
            self.ledger.guess(self.pages, techniques.UNCHAINING)
        self.around.open_goals = self._still_open(unproved)
        is_worth_it = not all(map(self._fails_at_once, self.around.open_goals))
        if worded or is_worth_it or self._has_unproved_statement():
            known = {page: len(page.proved) for page in self.pages}
            self._strengthen(worded)
            for page in (x for x in self.pages if x.lacks_variant and len(x.proved) > known[x]):
                with page.step("variant"):
                    find_variant(page, self.ledger, may_search=False)
        self._choose(bool(worded))

    def _strengthen(self, worded: Sequence[Goal]) -> None:
        around = self.around
        self.searches = {page: InvariantSearch(page.view, self.runs) for page in self.pages}
        length = sum(1 for _ in statements(around.function.body))
        goals = [
            goal
            for goal in (*around.open_goals, *worded)
            if goal.statement.kind not in RUN_TIME_ERRORS
            if not self._is_broken(goal)
        ]
        first, later = self._leads(goals)
        spent = self.checker.solver.work
        for number, stage in enumerate(techniques.AIMED):
            self._round(stage, first, depth=1 + number // 2)
            around.open_goals = self._still_open(around.open_goals)
            is_urgent = any(map(self._is_promising, around.open_goals))
            statements_left = self._unproved_statements()
            if not is_urgent and not any(self.runs.holds(*each) for each in statements_left):
                return
            if limits.AIMED_STATEMENTS.exceeded_by(length):
                return
            if limits.AIMED_WORK.exceeded_by(self.checker.solver.work - spent):
                return
            first, later = (
                [*self._failed_steps(), *(x for x in later if x.goal in around.open_goals)],
                [],
            )
        # Spacer is told only of the chosen invariants: the whole pool would slow it down.
        chosen = {page.view.loop: [i.term for i in page.chosen] for page in self.pages}
        duties = [self.asked[goal] for goal in around.open_goals if self._is_promising(goal)]
        with self.pages[0].step("spacer"), self.checker.assuming_only(chosen):
            found = spacer.strengthening([page.view for page in self.pages], duties)
        pages = self.ledger.pages
        self.ledger.check({pages[v.loop]: [("spacer", c) for c in found[v]] for v in found})
        around.open_goals = self._still_open(around.open_goals)

    def _leads(self, goals: Sequence[Goal]) -> tuple[list[Lead], list[Lead]]:
        """An assertion in the user's logic is often a hint to the prover, so it comes later."""
        first: list[Lead] = []
        later: list[Lead] = []
        has_contract = any(goal.statement.kind == "postcondition" for goal in goals)
        for goal in dict.fromkeys(goals):
            is_hint = goal.statement.kind != "postcondition" and library.has_logic(goal.condition)
            stated, is_proved = goal.statement.condition, goal not in self.around.open_goals
            loops = tuple(page.view.loop for page in self._pages_before(goal.state.path.since()))
            lead = Lead(goal.condition, goal.state.path, goal, loops, stated, is_proved)
            (later if is_hint and has_contract else first).append(lead)
        return list(limits.GOALS.cut(first)), list(limits.GOALS.cut(later))

    def _round(self, stage: Sequence[Technique], leads: Sequence[Lead], depth: int) -> None:
        """Outer loops come first, since their guesses lead to those of the loops inside."""
        proposals, leads = {}, list(leads)
        for page, search in self.searches.items():
            proposals[page] = self._screened(page, page.proposals(stage))
            with page.step(TECHNIQUE):
                own = [lead for lead in leads if page.view.loop in lead.loops]
                proposals[page] += [(TECHNIQUE, guess) for guess in search.guesses(own, depth)]
                if inner := self.around.framing.inner[page.view.loop]:
                    leads += self._steps(page, "step", inner)
        self.ledger.check(proposals)

    def _screened(self, page: LoopState, proposals: Iterable[Proposal]) -> list[Proposal]:
        kept = []
        with page.step("small runs"):
            for technique, guess in proposals:
                if self.runs.holds(page.view.loop, guess.term):
                    kept.append((technique, guess))
                else:
                    page.trace.proposed(guess.term, technique)
                    page.trace.settled(guess.term, FALSE_ON_A_RUN)
        return kept

    def _failed_steps(self) -> Iterator[Lead]:
        """A guess that holds on the runs and is not inductive may only lack another."""
        for page in self.pages:
            before = [
                other.view.loop for other in self._pages_before(page.view.visit.entry.path.since())
            ]
            yield from self._steps(page, "entry", before)
            yield from self._steps(page, "step", [page.view.loop])

    def _steps(self, page: LoopState, side: FailureKind, loops: Sequence[Loop]) -> Iterator[Lead]:
        """One side of the induction for the loop's unproved guesses, as goals for some loops."""
        loop, is_own = page.view.loop, page.view.loop in loops
        guesses = dict.fromkeys(self._statements(page)) | self.searches[page].origins
        pending = [
            guess
            for guess in guesses
            if guess not in page.proved and (guess, side, *loops) not in self._followed
            if not is_own or not is_many_cases(guess)
            if page.fallen.get(guess, side) == side and self.runs.holds(loop, guess)
        ]
        pending.sort(key=lambda guess: -len(self.runs.verdict(loop, guess).cover))
        for guess in limits.LEADS.cut(pending if loops else ()):
            self._followed.add((guess, side, *loops))
            duties = self.checker.obligations(loop, guess)
            for duty in duties[:1] if side == "entry" else duties[1:]:
                yield Lead(duty.goal, duty.path, guesses[guess], tuple(loops))

    def _is_promising(self, goal: Goal) -> bool:
        """No search proves what a run breaks, or finds out what a call has changed."""
        execution, facts = self.checker.execution, goal.state.path.since()
        last_loop = max(t.birth(visit.token) for visit in execution.visits_in(*facts))
        later = [leaf for leaf in t.leaves(goal.condition) if t.birth(leaf) > last_loop]
        said = set(t.leaves(*facts)) if library.has_logic(goal.condition) else ()
        reasons = [execution.why_unknown.get(leaf) for leaf in later if leaf not in said]
        is_followed = all(reason is None or reason.code in _FREE_CHOICES for reason in reasons)
        is_real = goal.statement.kind == "overflow" or self._is_broken(goal)
        return is_followed and not is_real and self._is_provable_at_once(goal)

    def _is_provable_at_once(self, goal: Goal) -> bool:
        """What defeats the checker before any loop repeats will do so with any invariant."""
        if goal not in self._early_proofs:
            execution = self.checker.execution
            *facts, claim = execution.on_arrival([*goal.state.path.since(), goal.condition])
            known = t.substitute(t.and_(*facts), dict.fromkeys(execution.tokens, t.TRUE))
            duty = Obligation(PathCondition().extended(known), claim, weighty=True)
            self._early_proofs[goal] = self.checker.proves(duty)
        return self._early_proofs[goal]

    def _is_broken(self, goal: Goal) -> bool:
        return self._fails_at_once(goal) or self.runs.break_goal(goal.statement)

    def _fails_at_once(self, goal: Goal) -> bool:
        """Whether it can be false before any loop repeats, so that no invariant would prove it."""
        if goal not in self._early_failures:
            denial = [*goal.state.path.since(), t.not_(goal.condition)]
            is_decidable = not is_nonlinear(*denial) and not any(
                library.has_logic(fact) or t.mentions(fact, "forall") for fact in denial
            )
            self._early_failures[goal] = is_decidable and (
                self.checker.solver.check(self.checker.execution.on_arrival(denial)).status == "sat"
            )
        return self._early_failures[goal]

    @staticmethod
    def _statements(page: LoopState) -> list[Term]:
        return [guess.term for guess in scaffolding.stated(page.view)]

    def _has_unproved_statement(self) -> bool:
        return bool(self._unproved_statements())

    def _unproved_statements(self) -> list[tuple[Loop, Term]]:
        stated = ((page, term) for page in self.pages for term in self._statements(page))
        return [(page.view.loop, term) for page, term in stated if term not in page.proved]

    def _choose(self, is_worded: bool) -> None:
        unproved = self.around.open_goals
        kinds = {goal.statement.kind for goal in unproved}
        # To rule out some overflows but not all would only add clauses, unless a prover with the
        # user's lemmas, or one that knows the callers, may do the rest.
        may_do_rest = is_worded or self.checker.profile.checks_run_time_errors
        hopeless = set() if may_do_rest else {"overflow"} & kinds
        reached = [g for g in self.asked if g not in unproved and g.statement.kind not in hopeless]
        # These come back only if a proof cannot do without them.
        spared = [Role.CHAIN, *[Role.CONTENTS] * is_worded] if kinds <= {"overflow"} else []
        wanted, clutter = {}, [i for page in self.pages for i in self._clutter(page)]
        for page in self.pages:
            nearest = self._nearest(page, unproved) if is_worded else []
            is_delicate = bool(spared) and any(map(scaffolding.multiplied_calls, page.proved))
            incidental = [i for i in page.chosen if is_delicate and _is_entry_bound(i)]
            incidental += [i for i in page.chosen if is_worded and self._is_hard_bound(i)]
            incidental += clutter
            wanted[page.view.loop] = [
                i
                for i in page.proved.values()
                if (i in page.chosen and i.role not in spared and i not in incidental)
                or i.role is Role.STATED
                or i in nearest
            ]
        self.ledger.select(wanted, [self.asked[goal] for goal in reached], clutter)
        plain = [self.asked[goal] for goal in reached if goal.statement.kind != "overflow"]
        if len(plain) < len(reached) and any(map(self._has_corollary, self.pages)):
            self.ledger.select(wanted, plain, clutter)
        for page in self.pages if is_worded else ():
            self._add_hints(page)

    def finish(self) -> None:
        for goal, stated in self.stated.items():
            is_hopeful = goal.condition is not stated.condition
            if goal in self.around.open_goals or (
                is_hopeful and not self.checker.proves(_duty(stated))
            ):
                self._note_open(goal)
        for page in self.pages if self.asked else ():
            self._name_steps(page)

    def _name_steps(self, page: LoopState) -> None:
        """A prover matches `a[k]` with `*p` only once it has `p` as `a + k`."""
        walks = [i for i in page.chosen if i.role is Role.OBJECT]
        if walks and not self.checker.profile.matches_displaced_pointers:
            duties = [
                duty for x, duty in self.asked.items() if x.statement.kind not in RUN_TIME_ERRORS
            ]
            duties = [duty for duty in duties if page in self._pages_before(duty.path.since())]
            if any(map(self.checker.crosses_pointers, duties)):
                page.chosen = [replace(i, names_steps=i in walks) for i in page.chosen]

    def _is_hard_bound(self, invariant: Invariant) -> bool:
        """Among a user's axioms, provers lose even the sign of a product."""
        duties = self.checker.obligations(invariant.loop, invariant.term)
        is_bound = invariant.role is Role.BOUND and bool(self.around.function.facts)
        return is_bound and any(is_nonlinear(duty.goal) for duty in duties)

    def _clutter(self, page: LoopState) -> list[Invariant]:
        """What is not worth reading, unless a stronger prover may need it for an open goal."""
        unproved = (g for g in self.around.open_goals if g.statement.kind != "overflow")
        if any(page in self._pages_before(goal.state.path.since()) for goal in unproved):
            return []
        return [i for i in page.chosen if is_clutter(page.view, i, page.chosen)]

    def _has_corollary(self, page: LoopState) -> bool:
        """Whether an equation follows from the others. Ruling out overflow is no excuse for it."""
        loop = page.view.loop
        for invariant in page.chosen:
            if invariant.role is not Role.STATED and is_nonlinear(invariant.term):
                others = [other.term for other in page.chosen if other is not invariant]
                with self.checker.assuming_only({loop: others}):
                    if invariant.term.op == "eq" and self.checker.follows_at_head(
                        loop, invariant.term
                    ):
                        return True
        return False

    def _add_hints(self, page: LoopState) -> None:
        hints = [x for i in page.chosen for x in scaffolding.unfoldings(page.view, i.term)]
        if hints:
            self.ledger.check({page: [("scaffolding.unfoldings", hint) for hint in hints]})
            for hint in (page.proved[x.term] for x in hints if x.term in page.proved):
                page.chosen += [hint] * (hint not in page.chosen)
                page.trace.settled(hint.term, "written")

    def _note_open(self, goal: Goal) -> None:
        """The nearest guess is the one that says most of those that hold on the runs."""
        tried = [
            (page, guess)
            for page, search in self.searches.items()
            for guess, origin in search.origins.items()
            if origin is goal
        ]

        def merit(pair: tuple[LoopState, Term]) -> tuple[int, ...]:
            verdict = self.runs.verdict(pair[0].view.loop, pair[1])
            return bool(verdict.tested), t.mentions(pair[1], "forall", "apply"), len(verdict.cover)

        last = self._pages_before(goal.state.path.since())[-1]
        page, nearest = max(tried, key=merit) if tried else (last, None)
        page.open_goals.append(OpenGoal(goal.statement, nearest, nearest in page.proved))

    def _nearest(self, page: LoopState, goals: Sequence[Goal]) -> list[Invariant]:
        """What came of goals that stay open. A stronger prover may get from these to those."""
        origins = self.searches[page].origins
        found = (page.proved.get(guess) for guess, goal in origins.items() if goal in goals)
        return [i for i in found if i and is_about_data(i.term)]
