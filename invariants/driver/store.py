"""What has been proved and chosen for each loop. Guesses enter only by way of the checker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from cloop.invariants.inference.ranking import Variant
from cloop.invariants.inference.techniques import Technique
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.normal_form import Shaper, Unspeakable
from cloop.invariants.loops.surroundings import Surroundings
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.selection import Choice, Invariant, Selector, Unsupported


@dataclass(eq=False)
class Page:
    """One loop. `duties` are what its ranges and variant need of the chosen invariants."""

    view: LoopView
    proved: dict[Term, Invariant] = field(default_factory=dict)
    chosen: list[Invariant] = field(default_factory=list)
    duties: list[Obligation] = field(default_factory=list)
    variant: Variant | None = None
    _shapes: dict[Candidate, list[Invariant]] = field(default_factory=dict)

    def shaped(self, candidates: Iterable[Candidate]) -> dict[Term, Invariant]:
        """The candidates that can be written, each once, and the invariants that they need."""
        found: dict[Term, Invariant] = {}
        for candidate in candidates:
            if candidate not in self._shapes:
                self._shapes[candidate] = self._shape(candidate)
            for new in self._shapes[candidate]:
                if new.term not in found or new.cost < found[new.term].cost:
                    found[new.term] = new
        return found

    def _shape(self, candidate: Candidate) -> list[Invariant]:
        shaper, term = Shaper(self.view), candidate.term
        if candidate.role not in (Role.STATED, Role.HINT):
            try:
                term = shaper.formula(term, candidate.subject)
            except Unspeakable:
                return []
        needs = tuple(need for need in dict.fromkeys(shaper.needs) if need is not t.TRUE)
        objects = [self._invariant(n, Candidate(n, Role.OBJECT, optional=True), ()) for n in needs]
        return [] if term.op == "truth" else [*objects, self._invariant(term, candidate, needs)]

    def _invariant(self, term: Term, guess: Candidate, needs: tuple[Term, ...]) -> Invariant:
        view, subject = self.view, guess.subject
        secondary = subject not in view.tested, subject not in view.counters
        cost = (guess.optional or guess.role is Role.CHAIN, guess.role, *secondary, t.size(term))
        return Invariant(view.loop, term, guess.role, subject, guess.optional, needs, cost)


class Ledger:
    def __init__(self, around: Surroundings) -> None:
        self.around, self.checker = around, around.checker
        self.pages: dict[Loop, Page] = {}

    def strike(self, loop: Loop) -> None:
        for table in (self.pages, self.checker.assumed, self.checker.frames):
            table.pop(loop, None)

    def guess(self, pages: Sequence[Page], stage: Sequence[Technique]) -> None:
        self.check({page: [c for propose in stage for c in propose(page.view)] for page in pages})

    def check(self, proposals: Mapping[Page, Iterable[Candidate]]) -> None:
        shaped = {page.view.loop: page.shaped(guesses) for page, guesses in proposals.items()}
        needs = {(loop, term): i.needs for loop in shaped for term, i in shaped[loop].items()}
        self.checker.largest_inductive({loop: list(shaped[loop]) for loop in shaped}, needs)
        for loop, invariants in shaped.items():
            proved = self.pages[loop].proved
            proved |= {x: invariants[x] for x in self.checker.assumed[loop] if x not in proved}

    def require(self, page: Page, needs: Sequence[Term], duties: Sequence[Obligation]) -> None:
        """Note what a range or a variant needs to have a meaning, and to be proved."""
        self.check({page: [Candidate(need, Role.OBJECT, optional=True) for need in needs]})
        visit = page.view.visit
        claim = visit.head.evaluate(t.and_(*needs), visit.entry)
        page.duties += [*duties, Obligation(visit.head.path, claim)]

    def select(self, wanted: Choice, goals: Sequence[Obligation] = ()) -> None:
        """Choose for these loops. What cannot be proved again from the choice is given up."""
        pool = {loop: list(self.pages[loop].proved.values()) for loop in wanted}
        duties = [duty for loop in wanted for duty in self.pages[loop].duties]
        while True:
            try:
                choice = Selector(self.checker, pool).select(wanted, [*duties, *goals])
                break
            except Unsupported as failure:
                lost = failure.invariant
                if lost is not None:
                    pool[lost.loop].remove(lost)
                    wanted[lost.loop] = [i for i in wanted[lost.loop] if i is not lost]
                elif failure.duty in goals:
                    goals = [goal for goal in goals if goal is not failure.duty]
                else:
                    raise
        for loop, chosen in choice.items():
            self.pages[loop].chosen = chosen
