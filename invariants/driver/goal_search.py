"""Strengthens the invariants until they prove the user's goals, or no technique is left."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.driver.nests import find_variant
from cloop.invariants.driver.store import InvariantStore, LoopState, OpenGoal, Proposal
from cloop.invariants.inference import techniques
from cloop.invariants.inference.specification.formulas import quantifiers_in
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
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import FailureKind, Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import Goal, PathCondition

# Values that a goal may rest on though nothing constrains them.
_FREE_CHOICES = (Code.INPUT, Code.UNINITIALISED, Code.INNER_LOOP)


def search_from_goals(store: InvariantStore) -> None:
    if not limits.GOAL_SEARCH_LOOPS.exceeded_by(len(store.states)):
        store.checker.focus(None)
        with store.checker.solver.low_effort(not store.analysis.framing.has_goals):
            search = _GoalSearch(store)
            search.run()
            search.finish()


def _obligation(goal: Goal) -> Obligation:
    return Obligation(goal.state.path, goal.condition, is_goal=True)


def _is_entry_bound(invariant: Invariant) -> bool:
    """Whether it bounds by an entry value, which hinders provers beside products in logic."""
    return invariant.role is Role.BOUND and t.mentions(invariant.term, "at")


class _GoalSearch:
    """The search for one function's goals. `stated` maps each goal as searched to its original."""

    def __init__(self, store: InvariantStore) -> None:
        self.store, self.checker, self.analysis = store, store.checker, store.analysis
        self.states = list(store.states.values())
        execution = self.checker.execution
        # A prover may tell apart what C lets alias, so it is given the invariants for that case.
        self.stated = {
            replace(x, condition=execution.without_late_aliasing(x.condition, x.state.path)): x
            for x in execution.goals
            if self._states_before(x.state.path.since())
        }
        self.obligations_of = {goal: _obligation(goal) for goal in self.stated}
        self._followed: set[tuple[object, ...]] = set()
        self._early_failures: dict[Goal, bool] = {}
        self._early_proofs: dict[Goal, bool] = {}
        self.searches: dict[LoopState, InvariantSearch] = {}

    @cached_property
    def runs(self) -> SampledRuns:
        analysis = self.analysis
        fuel = limits.ASSERTION_FUEL if analysis.framing.has_only_asserts else limits.SCREEN_FUEL
        with self.states[0].step("small runs"):
            return SampledRuns(analysis.function, (x.statement for x in analysis.open_goals), fuel)

    def _states_before(self, facts: Sequence[Term]) -> list[LoopState]:
        visits = self.checker.execution.visits_in(*facts)
        return [
            self.store.states[visit.loop] for visit in visits if visit.loop in self.store.states
        ]

    def _still_open(self, goals: Iterable[Goal]) -> tuple[Goal, ...]:
        return tuple(goal for goal in goals if not self.checker.proves(self.obligations_of[goal]))

    def run(self) -> None:
        unproved = self._still_open(self.obligations_of)
        # Even where they are proved, goals in the user's logic deserve invariants in its words.
        logic_goals = [goal for goal in self.obligations_of if library.has_logic(goal.condition)]
        is_settled = not unproved and not logic_goals and not self._has_unproved_user_invariant()
        if is_settled and not any(map(self._clutter, self.states)):
            return
        self.checker.assume_only({state.view.loop: state.proved for state in self.states})
        for state in self.states:
            state.view.refresh_entry()
        if any(i.role is Role.CHAIN for state in self.states for i in state.chosen):
            self.store.guess(self.states, techniques.UNCHAINING)
        self.analysis.open_goals = self._still_open(unproved)
        is_worth_it = any(map(self._deserves_a_search, self.analysis.open_goals))
        if logic_goals or is_worth_it or self._has_unproved_user_invariant():
            known = {state: len(state.proved) for state in self.states}
            self._strengthen(logic_goals)
            for state in (x for x in self.states if x.lacks_variant and len(x.proved) > known[x]):
                with state.step("variant"):
                    find_variant(state, self.store, may_search=False)
        self._choose(bool(logic_goals))

    def _strengthen(self, logic_goals: Sequence[Goal]) -> None:
        analysis = self.analysis
        self.searches = {state: InvariantSearch(state.view, self.runs) for state in self.states}
        length = sum(1 for _ in statements(analysis.function.body))
        goals = [
            goal
            for goal in (*analysis.open_goals, *logic_goals)
            if goal.statement.kind not in RUN_TIME_ERRORS
            if not self._is_broken(goal)
        ]
        first, later = self._leads(goals)
        spent = self.checker.solver.work
        most = (
            limits.ASSERTION_WORK if analysis.framing.has_only_asserts else limits.GOAL_SEARCH_WORK
        )
        for number, stage in enumerate(techniques.FOR_GOALS):
            self._round(stage, first, number)
            analysis.open_goals = self._still_open(analysis.open_goals)
            if any(map(self._is_promising, analysis.open_goals)) and self._thin():
                analysis.open_goals = self._still_open(analysis.open_goals)
            is_urgent = any(map(self._is_promising, analysis.open_goals))
            user_invariants = self._unproved_user_invariants()
            if not is_urgent and not any(self.runs.holds(*each) for each in user_invariants):
                return
            if limits.GOAL_SEARCH_STATEMENTS.exceeded_by(length):
                return
            if analysis.framing.has_only_asserts and self.runs.is_spent():
                return
            work = self.checker.solver.work - spent
            if most.exceeded_by(work):
                return
            is_last_next = number == len(techniques.FOR_GOALS) - 2
            if is_last_next and limits.LAST_ROUND_WORK.exceeded_by(work):
                break
            first, later = (
                [*self._failed_inductions(), *(x for x in later if x.goal in analysis.open_goals)],
                [],
            )
        # Spacer is told only of the chosen invariants: the whole pool would slow it down.
        chosen = {state.view.loop: [i.term for i in state.chosen] for state in self.states}
        obligations = [
            self.obligations_of[goal] for goal in analysis.open_goals if self._is_promising(goal)
        ]
        with self.states[0].step("spacer"), self.checker.assuming_only(chosen):
            found = spacer.strengthening([state.view for state in self.states], obligations)
        states = self.store.states
        self.store.check({states[v.loop]: [("spacer", c) for c in found[v]] for v in found})
        analysis.open_goals = self._still_open(analysis.open_goals)

    def _leads(self, goals: Sequence[Goal]) -> tuple[list[Lead], list[Lead]]:
        """The goals to follow first and later. An assertion in logic is often only a hint."""
        first: list[Lead] = []
        later: list[Lead] = []
        has_contract = any(goal.statement.kind == "postcondition" for goal in goals)
        goals = list(dict.fromkeys(goals))
        if len(goals) > limits.GOALS:  # Hopeless ones must not crowd out the others.
            goals.sort(key=lambda goal: not self._is_provable_on_arrival(goal))
        for goal in goals:
            is_hint = goal.statement.kind != "postcondition" and library.has_logic(goal.condition)
            stated, is_proved = goal.statement.condition, goal not in self.analysis.open_goals
            loops = tuple(state.view.loop for state in self._states_before(goal.state.path.since()))
            lead = Lead(goal.condition, goal.state.path, goal, loops, stated, is_proved)
            (later if is_hint and has_contract else first).append(lead)
        return list(limits.GOALS.cut(first)), list(limits.GOALS.cut(later))

    def _round(self, stage: Sequence[Technique], leads: Sequence[Lead], number: int) -> None:
        """Guess and check once for each loop, outer first: its guesses are leads for the inner."""
        proposals, leads = {}, list(leads)
        for state, search in self.searches.items():
            proposals[state] = self._true_on_runs(state, state.proposals(stage))
            with state.step(TECHNIQUE):
                own = [lead for lead in leads if state.view.loop in lead.loops]
                proposals[state] += [(TECHNIQUE, guess) for guess in search.guesses(own, number)]
                if inner := self.analysis.framing.inner[state.view.loop]:
                    leads += self._induction_leads(state, "step", inner)
        is_minor = self.analysis.framing.has_only_asserts
        self.store.check(proposals, limits.ASSERTION_ROUND_WORK if is_minor else None)

    def _thin(self) -> bool:
        """Drop implied guesses where many are about ranges: their instances crowd out a proof's."""
        is_thinner = False
        for state, search in self.searches.items():
            spare = (x for x, i in state.proved.items() if i.optional and i not in state.chosen)
            crowd = list(filter(quantifiers_in, spare))
            for guess in self.store.thin(state, crowd) if len(crowd) > limits.CROWD else ():
                search.origins.pop(guess, None)
                is_thinner = True
        return is_thinner

    def _true_on_runs(self, state: LoopState, proposals: Iterable[Proposal]) -> list[Proposal]:
        kept = []
        with state.step("small runs"):
            for technique, guess in proposals:
                if self.runs.holds(state.view.loop, guess.term):
                    kept.append((technique, guess))
                else:
                    state.trace.proposed(guess.term, technique)
                    state.trace.settled(guess.term, FALSE_ON_A_RUN)
        return kept

    def _failed_inductions(self) -> Iterator[Lead]:
        """Leads from guesses that hold on the runs but are not inductive: they may lack another."""
        for state in self.states:
            before = [
                other.view.loop
                for other in self._states_before(state.view.visit.entry.path.since())
            ]
            yield from self._induction_leads(state, "entry", before)
            yield from self._induction_leads(state, "step", [state.view.loop])

    def _induction_leads(
        self, state: LoopState, side: FailureKind, loops: Sequence[Loop]
    ) -> Iterator[Lead]:
        """One side of the induction for the loop's unproved guesses, as goals for some loops."""
        loop, is_own = state.view.loop, state.view.loop in loops
        guesses = dict.fromkeys(self._user_invariants(state)) | self.searches[state].origins
        pending = [
            guess
            for guess in guesses
            if guess not in state.proved and (guess, side, *loops) not in self._followed
            if not is_own or not is_many_cases(guess)
            if state.failed.get(guess, side) == side and self.runs.holds(loop, guess)
        ]
        pending.sort(key=lambda guess: -len(self.runs.verdict(loop, guess).cover))
        for guess in limits.SUBGOALS.cut(pending if loops else ()):
            self._followed.add((guess, side, *loops))
            obligations = self.checker.obligations(loop, guess)
            for obligation in obligations[:1] if side == "entry" else obligations[1:]:
                yield Lead(obligation.goal, obligation.path, guesses[guess], tuple(loops))

    def _deserves_a_search(self, goal: Goal) -> bool:
        """Whether an invariant may help a goal. For C's own `assert`, that must be shown."""
        if self.analysis.framing.has_only_asserts:
            return self._is_provable_on_arrival(goal)
        return not self._fails_on_arrival(goal)

    def _is_promising(self, goal: Goal) -> bool:
        """Whether a search may prove the goal: no run breaks it, and no later call hides it."""
        execution, facts = self.checker.execution, goal.state.path.since()
        last_loop = max(t.birth(visit.token) for visit in execution.visits_in(*facts))
        later = [leaf for leaf in t.leaves(goal.condition) if t.birth(leaf) > last_loop]
        said = set(t.leaves(*facts)) if library.has_logic(goal.condition) else ()
        reasons = [execution.why_unknown.get(leaf) for leaf in later if leaf not in said]
        is_followed = all(reason is None or reason.code in _FREE_CHOICES for reason in reasons)
        is_real = goal.statement.kind == "overflow" or self._is_broken(goal)
        return is_followed and not is_real and self._is_provable_on_arrival(goal)

    def _is_provable_on_arrival(self, goal: Goal) -> bool:
        """Whether the goal is proved where no loop repeats. If not, no invariant will help."""
        if goal not in self._early_proofs:
            execution = self.checker.execution
            *facts, claim = execution.on_arrival([*goal.state.path.since(), goal.condition])
            known = t.substitute(t.and_(*facts), dict.fromkeys(execution.tokens, t.TRUE))
            obligation = Obligation(PathCondition().extended(known), claim, is_goal=True)
            self._early_proofs[goal] = self.checker.proves(obligation)
        return self._early_proofs[goal]

    def _is_broken(self, goal: Goal) -> bool:
        return self._fails_on_arrival(goal) or self.runs.break_goal(goal.statement)

    def _fails_on_arrival(self, goal: Goal) -> bool:
        """Whether the goal can be false before any loop repeats, so that no invariant helps."""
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
    def _user_invariants(state: LoopState) -> list[Term]:
        return [guess.term for guess in scaffolding.stated(state.view)]

    def _has_unproved_user_invariant(self) -> bool:
        return bool(self._unproved_user_invariants())

    def _unproved_user_invariants(self) -> list[tuple[Loop, Term]]:
        stated = ((state, term) for state in self.states for term in self._user_invariants(state))
        return [(state.view.loop, term) for state, term in stated if term not in state.proved]

    def _choose(self, has_logic_goals: bool) -> None:
        unproved = self.analysis.open_goals
        kinds = {goal.statement.kind for goal in unproved}
        # To rule out some overflows but not all would only add clauses, unless a prover with the
        # user's lemmas, or one that knows the callers, may do the rest.
        may_do_rest = has_logic_goals or self.checker.profile.checks_run_time_errors
        hopeless = set() if may_do_rest else {"overflow"} & kinds
        reached = [
            g for g in self.obligations_of if g not in unproved and g.statement.kind not in hopeless
        ]
        # Invariants of these roles are written only if a proof needs them.
        on_demand = (
            [Role.CHAIN, *[Role.CONTENTS] * has_logic_goals] if kinds <= {"overflow"} else []
        )
        wanted, clutter = {}, [i for state in self.states for i in self._clutter(state)]
        for state in self.states:
            nearest = self._nearest(state, unproved) if has_logic_goals else []
            has_logic_products = bool(on_demand) and any(
                map(scaffolding.multiplied_calls, state.proved)
            )
            incidental = [i for i in state.chosen if has_logic_products and _is_entry_bound(i)]
            incidental += [i for i in state.chosen if has_logic_goals and self._is_hard_bound(i)]
            incidental += clutter
            wanted[state.view.loop] = [
                i
                for i in state.proved.values()
                if (i in state.chosen and i.role not in on_demand and i not in incidental)
                or i.role is Role.STATED
                or i in nearest
            ]
        self.store.select(wanted, [self.obligations_of[goal] for goal in reached], clutter)
        plain = [self.obligations_of[goal] for goal in reached if goal.statement.kind != "overflow"]
        if len(plain) < len(reached) and any(map(self._has_corollary, self.states)):
            self.store.select(wanted, plain, clutter)
        for state in self.states:
            self._add_hints(state, scaffolding.previous_elements)
            if has_logic_goals:
                self._add_hints(state, scaffolding.unfoldings)

    def finish(self) -> None:
        for goal, stated in self.stated.items():
            ignores_aliasing = goal.condition is not stated.condition
            # The choice gives up a goal whose proof it cannot repeat.
            is_checked = bool(self.searches) and goal.statement.kind not in RUN_TIME_ERRORS
            if (
                goal in self.analysis.open_goals
                or (is_checked and not self.checker.is_established(self.obligations_of[goal]))
                or (ignores_aliasing and not self.checker.proves(_obligation(stated)))
            ):
                self._note_open(goal)
        for state in self.states if self.obligations_of else ():
            self._name_steps(state)

    def _name_steps(self, state: LoopState) -> None:
        """Have a pointer written as `a + k` where a prover must match `*p` with `a[k]`."""
        walks = [i for i in state.chosen if i.role is Role.OBJECT]
        if walks and not self.checker.profile.matches_displaced_pointers:
            obligations = [
                obligation
                for x, obligation in self.obligations_of.items()
                if x.statement.kind not in RUN_TIME_ERRORS
            ]
            obligations = [
                obligation
                for obligation in obligations
                if state in self._states_before(obligation.path.since())
            ]
            if any(map(self.checker.crosses_pointers, obligations)):
                state.chosen = [replace(i, names_steps=i in walks) for i in state.chosen]

    def _is_hard_bound(self, invariant: Invariant) -> bool:
        """Whether a bound needs nonlinear proof, which provers fail among a user's axioms."""
        obligations = self.checker.obligations(invariant.loop, invariant.term)
        is_bound = invariant.role is Role.BOUND and bool(self.analysis.function.facts)
        return is_bound and any(is_nonlinear(obligation.goal) for obligation in obligations)

    def _clutter(self, state: LoopState) -> list[Invariant]:
        """The chosen invariants not worth reading, unless an open goal comes after the loop."""
        unproved = (g for g in self.analysis.open_goals if g.statement.kind != "overflow")
        if any(state in self._states_before(goal.state.path.since()) for goal in unproved):
            return []
        return [i for i in state.chosen if is_clutter(state.view, i, state.chosen)]

    def _has_corollary(self, state: LoopState) -> bool:
        """Whether a chosen nonlinear equation follows from the other chosen invariants."""
        loop = state.view.loop
        for invariant in state.chosen:
            if invariant.role is not Role.STATED and is_nonlinear(invariant.term):
                others = [other.term for other in state.chosen if other is not invariant]
                with self.checker.assuming_only({loop: others}):
                    if invariant.term.op == "eq" and self.checker.follows_at_head(
                        loop, invariant.term
                    ):
                        return True
        return False

    def _add_hints(
        self, state: LoopState, source: Callable[[LoopView, Term], Iterable[Candidate]]
    ) -> None:
        """Write what the source says a prover must be shown, beside the chosen invariants."""
        name = f"scaffolding.{source.__name__}"
        hints = [(name, x) for i in state.chosen for x in source(state.view, i.term)]
        if hints:
            self.store.check({state: hints})
            for hint in (state.proved[x] for x in state.normalised(hints) if x in state.proved):
                state.chosen += [hint] * (hint not in state.chosen)
                state.trace.settled(hint.term, "written")

    def _note_open(self, goal: Goal) -> None:
        """Record an open goal, with the strongest of its guesses that hold on the runs."""
        tried = [
            (state, guess)
            for state, search in self.searches.items()
            for guess, origin in search.origins.items()
            if origin is goal
        ]

        def merit(pair: tuple[LoopState, Term]) -> tuple[int, ...]:
            verdict = self.runs.verdict(pair[0].view.loop, pair[1])
            return bool(verdict.tested), t.mentions(pair[1], "forall", "apply"), len(verdict.cover)

        last = self._states_before(goal.state.path.since())[-1]
        state, nearest = max(tried, key=merit) if tried else (last, None)
        state.open_goals.append(OpenGoal(goal.statement, nearest, nearest in state.proved))

    def _nearest(self, state: LoopState, goals: Sequence[Goal]) -> list[Invariant]:
        """The proved guesses that came from open goals. A stronger prover may finish from them."""
        origins = self.searches[state].origins
        found = (state.proved.get(guess) for guess, goal in origins.items() if goal in goals)
        return [i for i in found if i and is_about_data(i.term)]
