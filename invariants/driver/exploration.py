"""Questions about an analysed function, from which its module's contracts are settled.

No answer is trusted: the clauses that they lead to are certified in a last analysis.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from cloop.invariants.driver.store import InvariantStore
from cloop.invariants.inference.guarantees import Guarantees
from cloop.invariants.inference.needs import Requirement, requirements
from cloop.invariants.inference.summaries import Summariser
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import ClauseKey, Loop
from cloop.invariants.ir.paths import RESULT
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.contracts import ContractFacts, ContractGuess
from cloop.invariants.semantics.execution import Goal, PathCondition
from cloop.invariants.semantics.random_runs import is_met_by_a_run

# What a proof may be given: one of cloop's clauses, or an invariant of a loop.
_Premise: TypeAlias = ClauseKey | tuple[Loop, Term]
# Gives a claim its clause, knowing which variables the function leaves as they were.
_Naming: TypeAlias = Callable[[Term, Callable[[Variable], bool]], ClauseKey | None]


class Exploration:
    """An exploration holds a function's proved loop invariants, to check contracts against."""

    def __init__(
        self, store: InvariantStore, summariser: Summariser, contract: ContractFacts | None
    ) -> None:
        self._store, self._checker = store, store.checker
        self._summariser, self._contract = summariser, contract
        self.function, self._execution = store.checker.function, store.checker.execution
        self._given: dict[_Premise, None] = {}
        self._done: set[Obligation] = set()

    @cached_property
    def _stated(self) -> list[Term]:
        """What the user's own `requires` say."""
        start = self._summariser.view.visit.entry.path.since()
        return [fact for fact in start if fact in self._execution.promises.get(None, ())]

    @cached_property
    def _goals(self) -> dict[Goal, Obligation | None]:
        """Each goal, with its obligation if that is proved."""
        found = ((x, Obligation(x.state.path, x.condition, True)) for x in self._execution.goals)
        return {x: each if self._checker.proves(each) else None for x, each in found}

    @cached_property
    def open_goals(self) -> list[Goal]:
        """The goals that are not proved, but for cloop's own `ensures`."""
        unproved = (goal for goal, proof in self._goals.items() if proof is None)
        return [
            x for x in unproved if not (x.statement.clause and x.statement.clause.kind == "ensures")
        ]

    @cached_property
    def _claims(self) -> dict[ClauseKey, list[Obligation | None]]:
        """For each of cloop's clauses and candidates, its obligations here: None for a failure."""
        found: defaultdict[ClauseKey, list[Obligation | None]] = defaultdict(list)
        for goal, proof in self._goals.items():
            if goal.statement.clause:
                found[goal.statement.clause].append(proof)
        for probe, state in self._execution.probes:
            claims = {key: Obligation(state.path, state.evaluate(x)) for key, x in probe.conditions}
            failed = self._checker.failures({x.goal: x for x in claims.values()})
            for key, claim in claims.items():
                found[key].append(None if claim.goal in failed else claim)
        return found

    @cached_property
    def unmet(self) -> frozenset[ClauseKey]:
        """The clauses and candidates that are not proved wherever this function has them."""
        return frozenset(key for key, proofs in self._claims.items() if None in proofs)

    @property
    def can_run(self) -> bool:
        """Whether the solver finds a way to any end, and a run meets the `requires`."""
        state = self._summariser.contracts.end or self._summariser.view.visit.entry
        requires = self.function.requires
        inputs = [x for x in t.variables(*requires) if not isinstance(x.type, t.Memory)]
        watched = [t.at(variable, "call") for variable in inputs]
        answer = self._checker.counterexample(Obligation(state.path, t.FALSE), watched)
        found = dict(zip(inputs, answer.values, strict=False))
        return answer.status == "sat" and is_met_by_a_run(requires, found)

    def release(self) -> None:
        self._checker.solver.release()

    def guarantees(self, named: _Naming) -> list[ClauseKey]:
        """The `ensures` that hold, beyond the summary's, each under the key that it is `named`."""
        contracts = self._summariser.contracts
        if contracts.end is None:
            return []
        frame = self._contract or ContractGuess([RESULT], [], [])
        found = Guarantees(self._summariser, frame, contracts.end).proved()
        is_unchanged = partial(contracts.is_unchanged, frame)
        keys = {named(x, is_unchanged): found[x] for x in found if x not in frame.ensures}
        self._claims.update({key: [proof] for key, proof in keys.items() if key})
        return list(filter(None, keys))

    def needs(self) -> list[Requirement]:
        goals = (goal for goal in self.open_goals if goal.statement.kind != "postcondition")
        return requirements(self._summariser, self._stated, goals)

    def used(
        self, wanted: Collection[ClauseKey], rank: Callable[[ClauseKey], tuple[int, int]]
    ) -> list[ClauseKey]:
        """The clauses that suffice for the proved goals, the frames, and the `wanted` clauses.

        Those of a low `rank` are preferred. Earlier answers are kept, so `wanted` must only grow.
        """
        pending = [x for x in self._roots(wanted) if x not in self._done]
        promises = self._execution.promises
        clauses = sorted(filter(None, promises), key=rank)
        for obligation in pending:
            self._done.add(obligation)
            if self._suffice((), obligation):
                continue
            facts = obligation.path.since()
            parts = set(t.subterms(*facts))
            on_path = {key for key, facts in promises.items() if not parts.isdisjoint(facts)}
            loops = (self._store.states.get(x.loop) for x in self._execution.visits_in(*facts))
            invariants = sorted(
                (i for x in loops if x for i in x.proved.values()), key=lambda i: i.cost
            )
            spare: list[_Premise] = [(each.loop, each.term) for each in invariants]
            spare += (key for key in clauses if key in on_path)
            spare = [premise for premise in spare if premise not in self._given]
            for premise in self._least([], spare, obligation) if spare else ():
                self._given[premise] = None
                if not isinstance(premise, ClauseKey):
                    is_defined = self._checker.meaning(*premise).obligation
                    pending += is_defined, *self._checker.obligations(*premise)
        self._assume(None)
        return [premise for premise in self._given if isinstance(premise, ClauseKey)]

    def implied(self, requires: Sequence[ClauseKey]) -> set[ClauseKey]:
        """Those of the function's `requires` that follow from the rest, tried in this order."""
        facts = {key: t.and_(*self._execution.promises.get(key, ())) for key in requires}
        for key in requires:
            others = PathCondition().extended(
                t.and_(*self._stated, *(facts[x] for x in facts if x != key))
            )
            if self._checker.proves(Obligation(others, facts[key])):
                del facts[key]
        return set(requires) - facts.keys()

    def _roots(self, wanted: Collection[ClauseKey]) -> Iterable[Obligation]:
        yield from (x for goal, x in self._goals.items() if x and not goal.statement.clause)
        yield from (x for key in self._claims if key in wanted for x in self._claims[key] if x)
        for state in self._store.states.values():
            frame = self._checker.frames.get(state.view.loop)
            yield from (*state.no_alias, *(frame.obligations if frame else ()))
            if state.variant and self._checker.profile.sees_through_calls:  # It costs no text.
                yield from state.variant.obligations
        if contract := self._contract:
            count = len(contract.obligations) - len(contract.ensures)
            name = self._checker.function.name
            for index, obligation in enumerate(contract.obligations, -count):
                if index < 0 or ClauseKey(name, "summary", str(index)) in wanted:
                    yield obligation

    def _assume(self, premises: Collection[_Premise] | None) -> None:
        """Assume these invariants, or with None all."""
        self._checker.assume_only(
            {
                loop: [x for x in state.proved if premises is None or (loop, x) in premises]
                for loop, state in self._store.states.items()
            }
        )

    def _suffice(self, more: Sequence[_Premise], obligation: Obligation) -> bool:
        premises = {*self._given, *more}
        self._assume(premises)
        promises = self._execution.promises
        dropped = {fact for facts in promises.values() for fact in facts}
        dropped -= {
            fact for key in promises if not key or key in premises for fact in promises[key]
        }
        facts = (_without(fact, dropped) for fact in obligation.path.since())
        path = PathCondition().extended(t.and_(*facts))
        return self._checker.proves(Obligation(path, obligation.goal, obligation.is_goal))

    def _least(
        self, taken: list[_Premise], spare: list[_Premise], obligation: Obligation
    ) -> list[_Premise]:
        """A minimal part of `spare`, early ones preferred, for the proof (QuickXplain)."""
        if len(spare) == 1:
            return spare
        early, late = spare[: len(spare) // 2], spare[len(spare) // 2 :]
        if self._suffice(taken + early, obligation):
            return self._least(taken, early, obligation)
        late = self._least(taken + early, late, obligation)
        if self._suffice(taken + late, obligation):
            return late
        return self._least(taken + late, early, obligation) + late


def _without(fact: Term, dropped: Collection[Term]) -> Term:
    """A fact of a path, less the dropped facts of the paths that were merged into it."""
    if fact in dropped:
        return t.TRUE
    if fact.op in ("and", "or"):
        return t.rebuild(fact, tuple(_without(part, dropped) for part in fact.args))
    return fact
