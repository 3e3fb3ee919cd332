"""From a function's model to the proved facts of each of its loops."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import cached_property, partial

from cloop.invariants import limits
from cloop.invariants.driver.exploration import Exploration
from cloop.invariants.driver.goal_search import search_from_goals
from cloop.invariants.driver.loosening import loosen_frames
from cloop.invariants.driver.minimal import minimise
from cloop.invariants.driver.nests import settle_nest
from cloop.invariants.driver.store import InvariantStore, OpenGoal
from cloop.invariants.inference.summaries import Summariser
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    ClauseKey,
    Fact,
    Function,
    Loop,
    is_promise,
    statements,
    without_promises,
)
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Variable
from cloop.invariants.ir.trace import LoopTrace
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.certifier import Certifier, Clauses, Variant
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.contracts import ContractChecker, ContractFacts, NoContract
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Execution, PathCondition, State, Visit
from cloop.invariants.semantics.framing import Framing


@record(frozen=False)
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


@record(frozen=False)
class FunctionFacts:
    """What is proved of a function. With an `interface` it has a `summary`, or a reason.

    `unmet` are those of cloop's `requires` and `ensures` that its written clauses do not prove.
    With an interface it can be explored further, after which its loops' facts mean nothing.
    """

    loops: list[LoopFacts]
    summary: ContractFacts | Reason | None = None
    unmet: frozenset[ClauseKey] = frozenset()
    explored: Callable[[], Exploration] | None = None


def analyse_function(
    function: Function,
    profile: Profile,
    closed_forms: bool,
    abandoned: Mapping[Position, Reason],
    on_work: Callable[[Position], None],
) -> FunctionFacts:
    """Prove the facts of a function and of each of its loops, outer before inner.

    `on_work` is called with the position of each piece of work: an outermost loop's for its nest,
    the function's for its goals and contract. Pieces that are `abandoned` are not attempted.
    """
    return _Analysis(function, profile, closed_forms, abandoned, on_work).run()


class _Analysis:
    """The steps for one function: its nests in turn, its goals, its contract, the certificate."""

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
        self.checker = Certifier(function, self.execution, profile, framing.footprints)
        self.store = InvariantStore(FunctionAnalysis(function, self.checker, framing, closed_forms))
        self.trace = self.store.analysis.trace
        self.has_promises = bool(function.facts) or any(map(is_promise, statements(function.body)))

    def run(self) -> FunctionFacts:
        start, end = self.execute()
        states, position = self.store.states, self.function.position
        if position not in self.abandoned and states:
            self.on_work(position)
            with self.trace.step(next(iter(states)), "goals"):
                search_from_goals(self.store)
        summary: ContractFacts | Reason | None = self.abandoned.get(position)
        wants_contract = self.function.interface is not None and summary is None
        is_low_effort = wants_contract and not self.framing.has_goals
        if wants_contract:
            self.on_work(position)
            with self.checker.solver.low_effort(is_low_effort):
                summary = self._contract(ContractChecker(self.checker, start, end))
        needed = set(states)
        duties = summary.obligations if isinstance(summary, ContractFacts) else None
        if self.checker.profile.is_minimal and states and position not in self.abandoned:
            self.on_work(position)
            needed = minimise(self.store, duties)
        if self.checker.profile.evaluates_clauses and position not in self.abandoned:
            loosen_frames(self.store, duties or ())
        certified = self.checker.certify({loop: state.clauses for loop, state in states.items()})
        if isinstance(summary, ContractFacts) and not all(
            map(self.checker.is_established, summary.obligations)
        ):
            summary = Reason(Code.UNBOUNDED_WRITE, "its loops' clauses do not prove what it writes")
        with self.checker.solver.low_effort(is_low_effort):
            found = [self._facts(loop, certified) for loop in self.framing.footprints]
        if self.checker.profile.is_minimal:
            found = [self._least(x, x.loop in needed) if x.view else x for x in found]
        unmet = frozenset(
            key
            for goal in self.execution.goals
            if (key := goal.statement.clause)
            if not self.checker.proves(Obligation(goal.state.path, goal.condition, is_goal=True))
        )
        self.checker.solver.release()
        explored = partial(self._explored, start, end, summary) if wants_contract else None
        return FunctionFacts(found, summary, unmet, explored)

    def _least(self, facts: LoopFacts, is_needed: bool) -> LoopFacts:
        """A loop's facts without the reasons for clauses that no goal asks for."""
        if not is_needed:
            why = Reason(Code.NOT_NEEDED, "no goal depends on it", facts.loop.position)
            return LoopFacts(facts.loop, facts.view, why=[why], trace=facts.trace)
        unasked = Code.NO_INVARIANT, *[Code.NO_VARIANT] * ("terminates" not in self.function.claims)
        return replace(facts, why=[why for why in facts.why if why.code not in unasked])

    def _explored(
        self, start: State, end: State | None, summary: ContractFacts | Reason | None
    ) -> Exploration:
        summariser = self.summariser(ContractChecker(self.checker, start, end))
        contract = summary if isinstance(summary, ContractFacts) else None
        return Exploration(self.store, summariser, contract)

    def summariser(self, contracts: ContractChecker) -> Summariser:
        """A guesser of contracts, with every proved invariant assumed."""
        self.checker.focus(None)
        self.checker.assume_only({loop: state.proved for loop, state in self.store.states.items()})
        return Summariser(self.store.analysis, contracts)

    def _contract(self, contracts: ContractChecker) -> ContractFacts | Reason:
        """Guess and prove a contract, and give the loops the invariants that its proof needs."""
        states = self.store.states
        try:
            contract = contracts.prove(self.summariser(contracts).contract())
        except NoContract as failure:
            return failure.reason
        finally:
            self.store.assume_chosen(states.values())
        if not all(map(self.checker.is_established, contract.obligations)):
            self.store.select({loop: x.chosen for loop, x in states.items()}, contract.obligations)
        return contract

    def execute(self) -> tuple[State, State | None]:
        """Execute the function, analysing each nest on the way. Return its first and last state."""
        start = State({v: t.at(v, "call") for v in self.framing.variables}, PathCondition())
        with self.checker.solver.low_effort(not self.framing.has_goals):
            return start, self.execution.run(self.function.body, start)

    def _settle(self, visit: Visit) -> bool:
        self.on_work(visit.loop.position)
        if len(self.framing.footprints) > limits.LOOPS_PER_CONTEXT:
            self.checker.solver.release()
        with self.trace.step(visit.loop, "other"):
            if not settle_nest(visit, self.store, self.framing):
                return False
            nest = [visit.loop, *self.framing.inner[visit.loop]] if self.has_promises else []
            for loop in filter(self._never_repeats, nest):
                if loop.position not in self._never_repeating_in_c:
                    text = "the contracts leave no way through its body, so any clause would hold"
                    self.framing.refuse(loop, Reason(Code.VACUOUS, text, loop.position))
                    return False
        return True

    def _never_repeats(self, loop: Loop) -> bool:
        state = self.store.states.get(loop)
        back = state.view.visit.back if state else None
        return back is not None and self.checker.proves(Obligation(back.path, t.FALSE))

    @cached_property
    def _never_repeating_in_c(self) -> set[Position]:
        """The loops that never repeat, whatever the contracts say."""
        plain = without_promises(self.function)
        other = _Analysis(plain, self.checker.profile, False, self.abandoned, lambda _: None)
        other.execute()
        other.checker.focus(None)
        return {loop.position for loop in other.store.states if other._never_repeats(loop)}

    def _facts(self, loop: Loop, certified: Mapping[Loop, Clauses]) -> LoopFacts:
        """The loop's certified clauses, and the reasons for those that it lacks."""

        def reason(code: Code, text: str) -> Reason:
            return Reason(code, text, loop.position)

        state, checker = self.store.states.get(loop), self.checker
        if state is None or loop.refusal:
            refusal = loop.refusal or self.framing.refused.get(loop)
            return LoopFacts(loop, why=[refusal or reason(Code.UNREACHABLE, "no run reaches it")])
        clauses, frame = certified[loop], checker.frames.get(loop)
        facts = LoopFacts(loop, state.view, open_goals=state.open_goals, trace=state.trace)
        facts.invariants = [i for i in state.chosen if i.term in clauses.invariants]
        facts.variant = checker.variant(loop, clauses.variant) if clauses.variant else None
        for invariant in facts.invariants:
            for obligation in checker.obligations(loop, invariant.term):
                for fact in checker.facts_behind(obligation):
                    facts.rests_on.setdefault(fact, []).append(invariant)
        for obligation in state.obligations:
            for fact in checker.facts_behind(obligation):
                facts.rests_on.setdefault(fact, [])
        if not facts.invariants and not loop.given.invariants:
            facts.why.append(reason(Code.NO_INVARIANT, "no invariant could be proved"))
        if frame is not None and frame.assigned is not None:
            facts.assigned, facts.regions = frame.assigned, frame.regions
        elif not loop.given.has_assigns:
            facts.why.append(self.framing.frameless[loop])
        if facts.variant is None and not loop.given.has_variant:
            facts.why.append(reason(Code.NO_VARIANT, "no ranking function was found"))
        if state.lacks_ranges:
            text = "a guess about a range was dropped, as SAT needs a small constant bound on it"
            facts.why.append(reason(Code.NO_CONSTANT_RANGE, f"{text}: try --cbmc-flags=--smt2"))
        if checker.solver.timed_out:
            text = "z3 was stopped by the clock in this function, so another run may find more"
            facts.why.append(reason(Code.SOLVER_TIMEOUT, text))
        if self.framing.has_goals and (stop := self.abandoned.get(self.function.position)):
            text = f"these clauses may not prove the goals, whose search stopped: {stop.text}"
            facts.why.append(reason(stop.code, text))
        return facts
