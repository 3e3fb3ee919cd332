"""From a function's model to the proved facts of each of its loops."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.driver.goal_search import aim_at_goals
from cloop.invariants.driver.nests import settle_nest
from cloop.invariants.driver.store import InvariantStore, OpenGoal
from cloop.invariants.inference.ranking import Variant
from cloop.invariants.inference.summaries import ContractFacts, NoContract, Requirement, Summariser
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Fact,
    Function,
    Loop,
    is_promise,
    statements,
    without_promises,
)
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Variable
from cloop.invariants.ir.trace import LoopTrace
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.scope import Region
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import Execution, PathCondition, State, Visit
from cloop.invariants.semantics.footprint import listed_variables
from cloop.invariants.semantics.framing import Framing


@dataclass
class LoopFacts:
    """What is proved of a loop. `assigned` is `None` where it has no frame, and `why` says why.

    `view` is `None` for a loop that no run reaches or that was refused. `rests_on` has each
    axiom and lemma that a proof needs, with the invariants whose proofs those are.
    """

    loop: Loop
    view: LoopView | None = None
    invariants: list[Invariant] = field(default_factory=list)
    assigned: list[Variable] | None = None
    regions: list[Region] = field(default_factory=list)
    variant: Variant | None = None
    why: list[Reason] = field(default_factory=list)
    open_goals: list[OpenGoal] = field(default_factory=list)
    rests_on: dict[Fact, list[Invariant]] = field(default_factory=dict)
    trace: LoopTrace = field(default_factory=LoopTrace)


def analyse(
    function: Function,
    *,
    profile: Profile,
    closed_forms: bool = False,
    abandoned: Mapping[Position, Reason] | None = None,
    on_work: Callable[[Position], None] = lambda _: None,
) -> list[LoopFacts]:
    """The facts of each loop, outer before inner.

    `on_work` hears of each piece of work by its position: an outermost loop's for its nest, the
    function's for the search for its goals. Pieces that are `abandoned` are not attempted.
    """
    return analyse_function(function, profile, closed_forms, abandoned or {}, on_work).loops


@dataclass
class FunctionFacts:
    """Only a function with an `interface` has a `summary`, or a reason for none."""

    loops: list[LoopFacts]
    summary: ContractFacts | Reason | None = None


def analyse_function(
    function: Function,
    profile: Profile,
    closed_forms: bool,
    abandoned: Mapping[Position, Reason],
    on_work: Callable[[Position], None],
) -> FunctionFacts:
    return _Analysis(function, profile, closed_forms, abandoned, on_work).run()


def requirements(function: Function, profile: Profile) -> list[Requirement]:
    """What the function's `requires` would have to say for it to be free of run-time errors."""
    analysis = _Analysis(function, profile, False, {}, lambda _: None)
    return list(analysis.summariser(*analysis.execute()).requirements())


class _Analysis:
    def __init__(
        self,
        function: Function,
        profile: Profile,
        closed_forms: bool,
        abandoned: Mapping[Position, Reason],
        on_work: Callable[[Position], None],
    ) -> None:
        self.function, self.abandoned, self.on_work = function, abandoned, on_work
        self.framing = framing = Framing(function, abandoned, profile)
        self.execution = Execution(
            framing.forgotten, framing.is_harmless, self._settle, framing.depth
        )
        self.checker = Checker(self.execution, profile, function.facts)
        self.ledger = InvariantStore(
            FunctionAnalysis(function, self.checker, framing, closed_forms)
        )
        self.trace = self.ledger.around.trace
        self.has_promises = bool(function.facts) or any(map(is_promise, statements(function.body)))

    def run(self) -> FunctionFacts:
        states = self.execute()
        if self.function.position not in self.abandoned and self.ledger.pages:
            self.on_work(self.function.position)
            with self.trace.step(next(iter(self.ledger.pages)), "goals"):
                aim_at_goals(self.ledger)
        summary = self.abandoned.get(self.function.position)
        if self.function.interface is not None and summary is None:
            self.on_work(self.function.position)
            with self.checker.solver.low_effort(not self.framing.has_goals):
                return self._finish(self._summary(*states))
        return self._finish(summary)

    def summariser(self, start: State, end: State | None) -> Summariser:
        pages = self.ledger.pages
        self.checker.focus(None)
        self.checker.assume_only({loop: page.proved for loop, page in pages.items()})
        return Summariser(self.ledger.around, start, end, [page.view for page in pages.values()])

    def _summary(self, start: State, end: State | None) -> ContractFacts | Reason:
        """The loops get the invariants that it needs."""
        chosen = {loop: page.chosen for loop, page in self.ledger.pages.items()}
        try:
            summary = self.summariser(start, end).summary()
        except NoContract as failure:
            return failure.reason
        finally:
            self.checker.assume_only({x: [i.term for i in chosen[x]] for x in chosen})
        if not all(map(self.checker.proves, summary.evidence)):
            self.ledger.select(chosen, summary.evidence)
            if not all(map(self.checker.proves, summary.evidence)):
                return Reason(
                    Code.UNBOUNDED_WRITE, "its loops' clauses do not prove what it writes"
                )
        return summary

    def _finish(self, summary: ContractFacts | Reason | None) -> FunctionFacts:
        found = [_facts(loop, self.ledger, self.framing) for loop in self.framing.footprints]
        self.checker.solver.release()
        return FunctionFacts(found, summary)

    def execute(self) -> tuple[State, State | None]:
        """The states at the start and at the end."""
        start = State({v: t.at(v, "call") for v in self.framing.variables}, PathCondition())
        with self.checker.solver.low_effort(not self.framing.has_goals):
            return start, self.execution.run(self.function.body, start)

    def _settle(self, visit: Visit) -> bool:
        self.on_work(visit.loop.position)
        if len(self.framing.footprints) > limits.LOOPS_PER_CONTEXT:
            self.checker.solver.release()
        with self.trace.step(visit.loop, "other"):
            if not settle_nest(visit, self.ledger, self.framing):
                return False
            nest = [visit.loop, *self.framing.inner[visit.loop]] if self.has_promises else []
            for loop in filter(self._never_repeats, nest):
                if loop.position not in self._idle_anyway:
                    text = "the contracts leave no way through its body, so any clause would hold"
                    self.framing.refuse(loop, Reason(Code.VACUOUS, text, loop.position))
                    return False
        return True

    def _never_repeats(self, loop: Loop) -> bool:
        page = self.ledger.pages.get(loop)
        back = page.view.visit.back if page else None
        return back is not None and self.checker.proves(Obligation(back.path, t.FALSE))

    @cached_property
    def _idle_anyway(self) -> set[Position]:
        """The loops that never repeat, whatever the contracts say."""
        plain = without_promises(self.function)
        other = _Analysis(plain, self.checker.profile, False, self.abandoned, lambda _: None)
        other.execute()
        other.checker.focus(None)
        return {loop.position for loop in other.ledger.pages if other._never_repeats(loop)}


def _facts(loop: Loop, ledger: InvariantStore, framing: Framing) -> LoopFacts:
    def reason(code: Code, text: str) -> Reason:
        return Reason(code, text, loop.position)

    page = ledger.pages.get(loop)
    if page is None or loop.refusal:
        refusal = loop.refusal or framing.refused.get(loop)
        return LoopFacts(loop, why=[refusal or reason(Code.UNREACHABLE, "no run reaches it")])
    facts = LoopFacts(loop, page.view, variant=page.variant, trace=page.trace)
    facts.invariants = [i for i in page.chosen if i.role is not Role.STATED]
    facts.open_goals = page.open_goals
    for invariant in facts.invariants:
        for duty in ledger.checker.obligations(loop, invariant.term):
            for fact in ledger.checker.facts_behind(duty):
                facts.rests_on.setdefault(fact, []).append(invariant)
    for duty in (*page.duties, *page.variant_duties):
        for fact in ledger.checker.facts_behind(duty):
            facts.rests_on.setdefault(fact, [])
    if not page.chosen and not loop.given.invariants:
        facts.why.append(reason(Code.NO_INVARIANT, "no invariant could be proved"))
    if not loop.given.has_assigns and loop in framing.frameless:
        facts.why.append(framing.frameless[loop])
    elif not loop.given.has_assigns:
        listed = set(listed_variables(loop, page.view.scope.footprint))
        facts.assigned = [v for v in loop.visible if v in listed]
        facts.regions = page.view.regions or []
    if facts.variant is None and not loop.given.has_variant:
        facts.why.append(reason(Code.NO_VARIANT, "no ranking function was found"))
    if ledger.checker.solver.timed_out:
        text = "z3 was stopped by the clock in this function, so another run may find more"
        facts.why.append(reason(Code.SOLVER_TIMEOUT, text))
    return facts
