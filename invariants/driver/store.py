"""What has been proved and chosen for each loop. Guesses enter only by way of the checker."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from cloop.invariants.inference.ranking import Variant
from cloop.invariants.inference.techniques import FRUGAL, Technique
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assert, Loop
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import INEXPRESSIBLE, LoopTrace
from cloop.invariants.loops.definedness import Definedness
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import FailureKind, Obligation
from cloop.invariants.proof.selection import Choice, Invariant, Selector, Unsupported

# A candidate, after the name of the technique that proposed it.
Proposal: TypeAlias = tuple[str, Candidate]

_IMPLIED = "implied by the others"
_FALLS: dict[FailureKind, str] = {
    "entry": "not proved on entry",
    "step": "not proved after an iteration",
    "need": "its pointers are not proved to share an object",
}


@dataclass(frozen=True)
class OpenGoal:
    """A goal that the checker did not prove, and the guess that came nearest, if any did."""

    statement: Assert
    nearest: Term | None
    is_nearest_proved: bool


@dataclass(eq=False)
class LoopState:
    """One loop. `duties` are what its ranges need of the chosen invariants."""

    view: LoopView
    proved: dict[Term, Invariant] = field(default_factory=dict)
    fallen: dict[Term, FailureKind] = field(default_factory=dict)
    chosen: list[Invariant] = field(default_factory=list)
    duties: list[Obligation] = field(default_factory=list)
    variant: Variant | None = None
    variant_duties: list[Obligation] = field(default_factory=list)
    is_settled: bool = False
    open_goals: list[OpenGoal] = field(default_factory=list)
    _shapes: dict[Candidate, list[Invariant]] = field(default_factory=dict)

    @property
    def trace(self) -> LoopTrace:
        return self.view.around.trace.loops[self.view.loop]

    @property
    def lacks_variant(self) -> bool:
        loop = self.view.loop
        return self.variant is None and not (loop.given.has_variant or loop.refusal)

    @cached_property
    def _evaluation(self) -> Definedness:
        return Definedness(self.view)

    def step(self, name: str) -> AbstractContextManager[None]:
        return self.view.around.trace.step(self.view.loop, name)

    def proposals(self, stage: Sequence[Technique]) -> list[Proposal]:
        found: list[Proposal] = []
        for propose in stage:
            if propose not in FRUGAL and self.view.is_sprawling:
                continue
            name = f"{propose.__module__.rpartition('.')[2]}.{propose.__name__}"
            with self.step(name):
                found += [(name, candidate) for candidate in propose(self.view)]
        return found

    def shaped(self, proposals: Iterable[Proposal]) -> dict[Term, Invariant]:
        """The candidates that can be written, each once, and the invariants that they need."""
        found: dict[Term, Invariant] = {}
        for technique, candidate in proposals:
            if self.view.loop.refusal and candidate.role is not Role.STATED:
                continue  # Nothing can be written there, so the user's own clauses are all.
            if candidate not in self._shapes:
                self._shapes[candidate] = self._shape(candidate)
            for new in self._shapes[candidate]:
                self.trace.proposed(new.term, technique)
                if new.term not in found or new.cost < found[new.term].cost:
                    found[new.term] = new
            if not self._shapes[candidate] and ("invariant", candidate.term) in self.trace.guesses:
                self.trace.proposed(candidate.term, technique)
        return found

    def _shape(self, candidate: Candidate) -> list[Invariant]:
        normaliser, term = Normaliser(self.view), candidate.term
        conditions: tuple[Term, ...] = ()
        if candidate.role not in (Role.STATED, Role.HINT):
            try:
                term = normaliser.formula(term, candidate.subject)
                if self.view.checker.profile.evaluates_clauses:
                    conditions = self._evaluation.conditions(term)
                    is_optional = candidate.optional or self._evaluation.is_costly(term)
                    candidate = replace(candidate, optional=is_optional)
            except Inexpressible:
                self.trace.settled(term, INEXPRESSIBLE)
                return []
        needs = tuple(need for need in dict.fromkeys(normaliser.needs) if need is not t.TRUE)
        objects = [self._invariant(n, Candidate(n, Role.OBJECT, optional=True), ()) for n in needs]
        shaped = replace(self._invariant(term, candidate, needs), conditions=conditions)
        return [] if term.op == "truth" else [*objects, shaped]

    def _invariant(self, term: Term, guess: Candidate, needs: tuple[Term, ...]) -> Invariant:
        view, subject = self.view, guess.subject
        secondary = subject not in view.body.tested, subject not in view.body.counters
        is_spare = guess.role is Role.CHAIN or (guess.optional and guess.role is not Role.SPECIFIED)
        cost = (is_spare, guess.role, *secondary, t.size(term))
        return Invariant(view.loop, term, guess.role, subject, guess.optional, needs, cost)


class InvariantStore:
    def __init__(self, around: FunctionAnalysis) -> None:
        self.around, self.checker = around, around.checker
        self.pages: dict[Loop, LoopState] = {}

    def strike(self, loop: Loop) -> None:
        self.pages.pop(loop, None)
        self.checker.forget(loop)
        self.around.trace.loops[loop].guesses.clear()

    def guess(self, pages: Sequence[LoopState], stage: Sequence[Technique]) -> None:
        self.check({page: page.proposals(stage) for page in pages})

    def check(self, proposals: Mapping[LoopState, Iterable[Proposal]]) -> None:
        if not proposals:
            return
        with next(iter(proposals)).step("checking"):
            shaped = {page.view.loop: page.shaped(guesses) for page, guesses in proposals.items()}
            needs = {(loop, term): i.needs for loop in shaped for term, i in shaped[loop].items()}
            fallen = self.checker.admit({loop: list(shaped[loop]) for loop in shaped}, needs)
        for (loop, term), fall in fallen.items():
            self.pages[loop].fallen[term] = fall
            self.pages[loop].trace.settled(term, _FALLS[fall])
        for loop, invariants in shaped.items():
            proved = self.pages[loop].proved
            proved |= {x: invariants[x] for x in self.checker.assumed(loop) if x not in proved}

    def meaning(self, page: LoopState, needs: Sequence[Term]) -> Obligation:
        """That a range or a variant has one, given what it needs for that."""
        self.check({page: [("needs", Candidate(x, Role.OBJECT, optional=True)) for x in needs]})
        visit = page.view.visit
        claim = visit.head.evaluate(t.and_(*needs), visit.entry)
        return Obligation(visit.head.path, claim)

    def select(
        self, wanted: Choice, goals: Sequence[Obligation] = (), clutter: Collection[Invariant] = ()
    ) -> None:
        """Choose for these loops. What cannot be proved again from the choice is given up,
        and so is what rests on `clutter`, unless a goal needs it.

        Raises `Unsupported` if that is a range, and there is no earlier choice to fall back on.
        """
        pages = [self.pages[loop] for loop in wanted]
        pool = {page.view.loop: list(page.proved.values()) for page in pages}
        for page in pages:
            for term, invariant in page.proved.items():
                is_wanted = invariant in wanted[page.view.loop]
                if is_wanted or page.trace.guesses["invariant", term].fate != _IMPLIED:
                    page.trace.settled(term, _IMPLIED if is_wanted else "not needed")
        offered: list[Invariant] = []
        while pages:
            duties = [duty for page in pages for duty in (*page.duties, *page.variant_duties)]
            selector = Selector(self.checker, pool)
            try:
                with pages[0].step("choosing"):
                    choice = selector.select(wanted, [*duties, *goals])
            except Unsupported as failure:
                lost = failure.invariant
                if lost is not None:
                    pool[lost.loop].remove(lost)
                    wanted = {**wanted, lost.loop: [i for i in wanted[lost.loop] if i is not lost]}
                    self.pages[lost.loop].trace.settled(lost.term, "not proved from the others")
                elif failure.duty in goals:
                    goals = [goal for goal in goals if goal is not failure.duty]
                elif self.checker.solver.is_low_effort:
                    with self.checker.solver.low_effort(False):
                        return self.select(wanted, goals, clutter)
                elif owner := next((p for p in pages if failure.duty in p.variant_duties), None):
                    owner.variant, owner.variant_duties = None, []
                elif all(page.is_settled for page in pages):
                    return self.checker.assume_only(
                        {page.view.loop: [i.term for i in page.chosen] for page in pages}
                    )
                else:
                    raise
                continue
            burdens = _burdens(selector, choice, wanted, clutter)
            standing = (i for x in pool for i in _in_place_of_objects(pool[x], choice[x]))
            plainer = [] if burdens else [i for i in standing if i not in offered]
            if burdens or plainer:
                offered += plainer
                wanted = {
                    x: [i for i in (*wanted[x], *plainer) if i.loop is x and i not in burdens]
                    for x in wanted
                }
                for burden in burdens:
                    self.pages[burden.loop].trace.settled(burden.term, "not needed")
                continue
            for page in pages:
                page.chosen, page.is_settled = choice[page.view.loop], True
                for invariant in page.chosen:
                    is_theirs = invariant.role is Role.STATED
                    page.trace.settled(invariant.term, "already there" if is_theirs else "written")
            return


def _burdens(
    selector: Selector, choice: Choice, wanted: Choice, clutter: Collection[Invariant]
) -> list[Invariant]:
    """The invariants that are not the user's, and for whose sake clutter was chosen."""
    dragged = (i for i in clutter if i in choice[i.loop] and i not in wanted[i.loop])
    causes = filter(None, map(selector.cause_of, dragged))
    return [i for i in causes if i.role not in (Role.STATED, Role.SPECIFIED)]


def _in_place_of_objects(pool: Sequence[Invariant], chosen: Sequence[Invariant]) -> list[Invariant]:
    """That a pointer stands still reads better than that it stays in its object."""
    objects = {i.term for i in chosen if i.role is Role.OBJECT}
    unchanged = (i for i in pool if i.role is Role.UNCHANGED and i not in chosen)
    pointers = (i for i in unchanged if any(t.has_type(x, t.Offset) for x in i.term.args))
    return [i for i in pointers if objects.intersection(i.needs)]
