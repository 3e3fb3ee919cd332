"""Chooses which of the proved invariants to write, and proves them again from those alone."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import has_logic
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.certifier import Certifier
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.records import record


@record(eq=False)
class Invariant:
    """A candidate in normal form. Of two that imply each other, the smaller `cost` is kept."""

    loop: Loop
    term: Term
    role: Role
    subject: Variable | None
    optional: bool
    needs: tuple[Term, ...]
    cost: tuple[int, ...]
    names_steps: bool = False
    """Whether to write that two pointers share an object as `p == a + k`, for a prover to match."""


Choice: TypeAlias = dict[Loop, list[Invariant]]


class Unsupported(Exception):
    """An obligation that was proved once could not be proved again from a subset."""

    def __init__(self, obligation: Obligation, invariant: Invariant | None) -> None:
        self.obligation, self.invariant = obligation, invariant


class Selector:
    """Chooses from a `pool` that is inductive as a whole. Other loops keep what is assumed."""

    def __init__(self, checker: Certifier, pool: Mapping[Loop, Sequence[Invariant]]) -> None:
        self.checker = checker
        self.pool = {loop: sorted(proved, key=lambda i: i.cost) for loop, proved in pool.items()}
        self._needed_by: dict[Invariant, Invariant | None] = {}

    def select(self, wanted: Choice, obligations: Sequence[Obligation]) -> Choice:
        """The wanted invariants less those implied, with what they and the obligations need.

        The checker is left assuming just the result.
        """
        chosen = self._irredundant(wanted)
        count = sum(map(len, chosen.values()))
        chosen = self._supported(chosen, obligations)
        if sum(map(len, chosen.values())) > count:
            lean = self._irredundant(chosen)
            if lean != chosen and all(
                map(self.checker.proves, self._obligations(lean, obligations))
            ):
                chosen = lean
        self._assume(chosen)
        return chosen

    def cause_of(self, invariant: Invariant) -> Invariant | None:
        """The wanted invariant for whose sake it was chosen. None if it was for an obligation."""
        cause: Invariant | None = invariant
        while cause in self._needed_by:
            cause = self._needed_by[cause]
        return cause

    def _assume(self, choice: Choice, extra: Iterable[Invariant] = ()) -> None:
        terms = {loop: [i.term for i in choice.get(loop, ())] for loop in self.pool}
        for invariant in extra:
            terms[invariant.loop].append(invariant.term)
        self.checker.assume_only(terms)

    def _irredundant(self, choice: Choice) -> Choice:
        kept = {loop: sorted(choice.get(loop, ()), key=lambda i: i.cost) for loop in self.pool}
        for loop, invariants in kept.items():
            for invariant in reversed(list(invariants)):
                if invariant.role in (Role.STATED, Role.HINT):
                    continue
                invariants.remove(invariant)
                self._assume(kept | {loop: self._rivals(invariant, invariants)})
                if not self.checker.follows_at_head(loop, invariant.term):
                    invariants.append(invariant)
            invariants.sort(key=lambda i: i.cost)
        self._assume(kept)
        return kept

    def _obligations_of(self, invariant: Invariant) -> list[Obligation]:
        loop, term = invariant.loop, invariant.term
        is_written = invariant.role is not Role.STATED
        is_defined = [self.checker.meaning(loop, term).obligation] if is_written else []
        return [*is_defined, *self.checker.obligations(loop, term)]

    def _obligations(self, choice: Choice, others: Sequence[Obligation]) -> list[Obligation]:
        return [
            *others,
            *(d for kept in choice.values() for i in kept for d in self._obligations_of(i)),
        ]

    def _supported(self, choice: Choice, obligations: Sequence[Obligation]) -> Choice:
        chosen = {loop: list(kept) for loop, kept in choice.items()}
        queue: deque[tuple[Obligation, Invariant | None]] = deque(
            (obligation, i)
            for kept in chosen.values()
            for i in kept
            for obligation in self._obligations_of(i)
        )
        queue.extend((obligation, None) for obligation in obligations)
        while queue:
            obligation, owner = queue.popleft()
            self._assume(chosen)
            if self.checker.proves(obligation):
                continue
            on_path = [
                visit.loop for visit in self.checker.execution.visits_in(*obligation.path.since())
            ]
            spare = [
                i for loop in on_path for i in self.pool.get(loop, ()) if i not in chosen[loop]
            ]
            spare.sort(key=lambda i: i.cost)
            if not spare or not self._suffices(chosen, spare, obligation):
                raise Unsupported(obligation, owner)
            support = self._least(chosen, [], spare, obligation)
            for invariant in support:
                chosen[invariant.loop].append(invariant)
                self._needed_by[invariant] = owner
                queue.extend((further, invariant) for further in self._obligations_of(invariant))
            self._assume(chosen)
            if not self.checker.proves(obligation):
                raise Unsupported(obligation, owner)
        return chosen

    def _suffices(self, chosen: Choice, extra: list[Invariant], obligation: Obligation) -> bool:
        self._assume(chosen, extra)
        return self.checker.proves(obligation)

    def _least(
        self, chosen: Choice, taken: list[Invariant], spare: list[Invariant], obligation: Obligation
    ) -> list[Invariant]:
        """A minimal part of `spare`, early ones preferred, for the proof (QuickXplain)."""
        if len(spare) == 1:
            return spare
        early, late = spare[: len(spare) // 2], spare[len(spare) // 2 :]
        if self._suffices(chosen, taken + early, obligation):
            return self._least(chosen, taken, early, obligation)
        late = self._least(chosen, taken + early, late, obligation)
        if self._suffices(chosen, taken + late, obligation):
            return late
        return self._least(chosen, taken + late, early, obligation) + late

    def _rivals(self, invariant: Invariant, others: list[Invariant]) -> list[Invariant]:
        """The invariants that may make this one redundant."""
        is_bound = invariant.role is Role.BOUND
        if is_bound and self.checker.profile.evaluates_clauses:
            # After a simple bound, the longer ones need no wide types.
            length = len(t.leaves(invariant.term))
            return [
                i for i in others if i.role is not Role.BOUND or len(t.leaves(i.term)) <= length
            ]
        # Provers do not derive that a pointer is within a logic length from the elements it passed.
        is_measured = is_bound and invariant.needs and has_logic(invariant.term)
        return [i for i in others if i.role is not Role.CONTENTS] if is_measured else others
