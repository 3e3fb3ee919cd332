"""What has been proved and chosen for each loop. Guesses enter only by way of the checker."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import field, replace
from itertools import chain
from typing import TypeAlias

from cloop.invariants.inference.techniques import FRUGAL, Technique
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assert, Loop
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import INEXPRESSIBLE, LoopTrace
from cloop.invariants.limits import Limit
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.legibility import is_costly, rests_on_parity
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.certifier import Clauses, Variant, is_stated
from cloop.invariants.proof.checker import FailureKind, Obligation
from cloop.invariants.proof.evaluability import NoConstantRange
from cloop.invariants.proof.selection import Choice, Invariant, Selector, Unsupported
from cloop.invariants.records import record

# A candidate, after the name of the technique that proposed it.
Proposal: TypeAlias = tuple[str, Candidate]

_IMPLIED = "implied by the others"
_FAILURES: dict[FailureKind, str] = {
    "entry": "not proved on entry",
    "step": "not proved after an iteration",
    "need": "its pointers are not proved to share an object",
}


@record
class OpenGoal:
    """A goal that the checker did not prove, and the guess that came nearest, if any did."""

    statement: Assert
    nearest: Term | None
    is_nearest_proved: bool


@record(eq=False, frozen=False)
class LoopState:
    """The progress of one loop: which guesses were proved or failed, and which are chosen."""

    view: LoopView
    proved: dict[Term, Invariant] = field(default_factory=dict)
    failed: dict[Term, FailureKind] = field(default_factory=dict)
    chosen: list[Invariant] = field(default_factory=list)
    no_alias: list[Obligation] = field(default_factory=list)
    variant: Variant | None = None
    is_settled: bool = False
    lacks_ranges: bool = False
    open_goals: list[OpenGoal] = field(default_factory=list)
    _normalised: dict[Candidate, list[Invariant]] = field(default_factory=dict)

    @property
    def trace(self) -> LoopTrace:
        return self.view.analysis.trace.loops[self.view.loop]

    @property
    def lacks_variant(self) -> bool:
        loop = self.view.loop
        return self.variant is None and not (loop.given.has_variant or loop.refusal)

    @property
    def obligations(self) -> list[Obligation]:
        """What the chosen invariants must prove besides each other."""
        frame = self.view.checker.frames.get(self.view.loop)
        rest = (each.obligations for each in (frame, self.variant) if each)
        return list(chain(self.no_alias, *rest))

    @property
    def clauses(self) -> Clauses:
        """The choice as plain terms, for the certifier."""
        return Clauses(
            tuple(i.term for i in self.chosen if i.role is not Role.STATED),
            tuple(i.term for i in self.chosen if i.role is Role.STATED),
            self.variant.term if self.variant else None,
        )

    def choose(self, invariants: list[Invariant]) -> None:
        self.chosen, self.is_settled = invariants, True
        for invariant in invariants:
            is_users = invariant.role is Role.STATED
            self.trace.settled(invariant.term, "already there" if is_users else "written")

    def give_up_variant(self, failed: Obligation) -> bool:
        """Drop the variant if the failed obligation is one of its own, and say whether it is."""
        if self.variant is None or failed not in self.variant.obligations:
            return False
        self.variant = None
        return True

    def step(self, name: str) -> AbstractContextManager[None]:
        return self.view.analysis.trace.step(self.view.loop, name)

    def proposals(self, stage: Sequence[Technique]) -> list[Proposal]:
        found: list[Proposal] = []
        for propose in stage:
            if propose not in FRUGAL and self.view.is_sprawling:
                continue
            name = f"{propose.__module__.rpartition('.')[2]}.{propose.__name__}"
            with self.step(name):
                found += [(name, candidate) for candidate in propose(self.view)]
        return found

    def normalised(self, proposals: Iterable[Proposal]) -> dict[Term, Invariant]:
        """The candidates that can be written, each once, and the invariants that they need."""
        found: dict[Term, Invariant] = {}
        for technique, candidate in proposals:
            if self.view.loop.refusal and candidate.role is not Role.STATED:
                continue  # Nothing can be written there, so the user's own clauses are all.
            if candidate not in self._normalised:
                self._normalised[candidate] = self._normalise(candidate)
            for new in self._normalised[candidate]:
                self.trace.proposed(new.term, technique)
                if new.term not in found or new.cost < found[new.term].cost:
                    found[new.term] = new
            if (
                not self._normalised[candidate]
                and ("invariant", candidate.term) in self.trace.guesses
            ):
                self.trace.proposed(candidate.term, technique)
        return found

    def _normalise(self, candidate: Candidate) -> list[Invariant]:
        view, term = self.view, candidate.term
        if candidate.role is Role.STATED:
            return (
                [self._invariant(term, candidate, ())]
                if is_stated(view.loop, term) and term.op != "truth"
                else []
            )
        try:
            if candidate.role is not Role.HINT:  # A hint works only as it is spelled.
                term = Normaliser(view).formula(term, candidate.subject)
            if rests_on_parity(view, term):
                raise Inexpressible
            meaning = view.checker.meaning(view.loop, term)
            needs = tuple(dict.fromkeys(map(Normaliser(view).formula, meaning.needs)))
        except Inexpressible as why:
            self.lacks_ranges |= isinstance(why, NoConstantRange)
            self.trace.settled(term, INEXPRESSIBLE)
            return []
        if view.checker.profile.evaluates_clauses and is_costly(view, term, meaning.instances):
            candidate = replace(candidate, optional=True)
        objects = (Candidate(need, Role.OBJECT, optional=True) for need in needs)
        needed = [each for need in objects for each in self._normalise(need)]
        invariant = self._invariant(term, candidate, needs)
        return [] if term.op == "truth" else [*needed, invariant]

    def _invariant(self, term: Term, guess: Candidate, needs: tuple[Term, ...]) -> Invariant:
        view, subject = self.view, guess.subject
        secondary = subject not in view.body.tested, subject not in view.body.counters
        is_spare = guess.role is Role.CHAIN or (guess.optional and guess.role is not Role.SPECIFIED)
        cost = (is_spare, guess.role, *secondary, t.size(term))
        return Invariant(view.loop, term, guess.role, subject, guess.optional, needs, cost)


class InvariantStore:
    """The state of each loop of a function, and the steps that check and choose invariants."""

    def __init__(self, analysis: FunctionAnalysis) -> None:
        self.analysis, self.checker = analysis, analysis.checker
        self.states: dict[Loop, LoopState] = {}

    def discard(self, loop: Loop) -> None:
        self.states.pop(loop, None)
        self.checker.forget(loop)
        self.analysis.trace.loops[loop].guesses.clear()

    def guess(self, states: Sequence[LoopState], stage: Sequence[Technique]) -> None:
        self.check({state: state.proposals(stage) for state in states})

    def check(
        self, proposals: Mapping[LoopState, Iterable[Proposal]], most_work: Limit | None = None
    ) -> None:
        if not proposals:
            return
        with next(iter(proposals)).step("checking"):
            normalised = {
                state.view.loop: state.normalised(guesses) for state, guesses in proposals.items()
            }
            needs = {
                (loop, term): i.needs for loop in normalised for term, i in normalised[loop].items()
            }
            failed = self.checker.admit(
                {loop: list(normalised[loop]) for loop in normalised}, needs, most_work
            )
        for (loop, term), kind in failed.items():
            self.states[loop].failed[term] = kind
            self.states[loop].trace.settled(term, _FAILURES[kind])
        for loop, invariants in normalised.items():
            proved = self.states[loop].proved
            proved |= {x: invariants[x] for x in self.checker.assumed(loop) if x not in proved}

    def thin(self, state: LoopState, crowd: Collection[Term]) -> list[Term]:
        """Give up those of these proved invariants that the rest imply, and return them."""
        loop, dropped = state.view.loop, []
        for invariant in sorted((state.proved[x] for x in crowd), key=lambda i: i.cost)[::-1]:
            with self.checker.assuming_only(
                {loop: (x for x in state.proved if x is not invariant.term)}
            ):
                is_implied = self.checker.follows_at_head(loop, invariant.term)
            if is_implied:
                del state.proved[invariant.term]
                state.trace.settled(invariant.term, _IMPLIED)
                dropped.append(invariant.term)
        self.checker.assume_only({loop: state.proved})
        return dropped

    def select(
        self, wanted: Choice, goals: Sequence[Obligation] = (), clutter: Collection[Invariant] = ()
    ) -> None:
        """Choose which invariants to write for the loops in `wanted`.

        What cannot be proved again from the choice is given up. So is what rests on `clutter`,
        unless a goal needs it. Raises `Unsupported` if a frame would have to be given up, and
        there is no earlier choice to fall back on.
        """
        states = [self.states[loop] for loop in wanted]
        pool = {state.view.loop: list(state.proved.values()) for state in states}
        for state in states:
            for term, invariant in state.proved.items():
                is_wanted = invariant in wanted[state.view.loop]
                if is_wanted or state.trace.guesses["invariant", term].fate != _IMPLIED:
                    state.trace.settled(term, _IMPLIED if is_wanted else "not needed")
        offered: list[Invariant] = []
        while states:
            obligations = [obligation for state in states for obligation in state.obligations]
            selector = Selector(self.checker, pool)
            try:
                with states[0].step("choosing"):
                    choice = selector.select(wanted, [*obligations, *goals])
            except Unsupported as failure:
                if lost := failure.invariant:
                    pool[lost.loop].remove(lost)
                    wanted = self._revised(wanted, [lost], "not proved from the others")
                elif failure.obligation in goals:
                    goals = [goal for goal in goals if goal is not failure.obligation]
                elif self.checker.solver.is_low_effort:
                    with self.checker.solver.low_effort(False):
                        return self.select(wanted, goals, clutter)
                elif not any(state.give_up_variant(failure.obligation) for state in states):
                    if not all(state.is_settled for state in states):
                        raise
                    return self.assume_chosen(states)
                continue
            dropped = _resting_on_clutter(selector, choice, wanted, clutter)
            plainer = (i for x in pool for i in _in_place_of_objects(pool[x], choice[x]))
            added = [] if dropped else [i for i in plainer if i not in offered]
            if not dropped and not added:
                for state in states:
                    state.choose(choice[state.view.loop])
                return
            offered += added
            wanted = self._revised(wanted, dropped, "not needed", added)

    def _revised(
        self,
        wanted: Choice,
        dropped: Sequence[Invariant],
        why: str,
        added: Sequence[Invariant] = (),
    ) -> Choice:
        """The wanted invariants for the next attempt at a choice."""
        for invariant in dropped:
            self.states[invariant.loop].trace.settled(invariant.term, why)
        return {
            loop: [i for i in (*kept, *added) if i.loop is loop and i not in dropped]
            for loop, kept in wanted.items()
        }

    def assume_chosen(self, states: Iterable[LoopState]) -> None:
        self.checker.assume_only({x.view.loop: [i.term for i in x.chosen] for x in states})


def _resting_on_clutter(
    selector: Selector, choice: Choice, wanted: Choice, clutter: Collection[Invariant]
) -> list[Invariant]:
    """The wanted invariants, other than the user's, whose proofs brought clutter in."""
    dragged = (i for i in clutter if i in choice[i.loop] and i not in wanted[i.loop])
    causes = filter(None, map(selector.cause_of, dragged))
    return [i for i in causes if i.role not in (Role.STATED, Role.SPECIFIED)]


def _in_place_of_objects(pool: Sequence[Invariant], chosen: Sequence[Invariant]) -> list[Invariant]:
    """Invariants that a pointer is unchanged: they read better than that it stays in its object."""
    objects = {i.term for i in chosen if i.role is Role.OBJECT}
    unchanged = (i for i in pool if i.role is Role.UNCHANGED and i not in chosen)
    pointers = (i for i in unchanged if any(t.has_type(x, t.Offset) for x in i.term.args))
    return [i for i in pointers if objects.intersection(i.needs)]
