"""Derives the obligations of a loop's clauses, and certifies the clauses that will be written.

Guessers hand over only terms, variables and regions. Each obligation is made here, from those
and from the symbolic execution.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Function, Loop, loops
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof import frames
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.effects import LoopFrame
from cloop.invariants.proof.evaluability import Evaluability
from cloop.invariants.proof.frames import Unbounded, WriteChecker
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.proof.wellformed import (
    Inexpressible,
    needs_of_formula,
    needs_of_number,
    needs_of_region,
    require,
)
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Execution, NoAliasObligation, Visit
from cloop.invariants.semantics.footprint import Footprint


class Uncertified(Exception):
    """What the execution took for granted is not proved. That is a fault in cloop."""


@record
class Definedness:
    """What makes a term well defined at a loop's head, and the obligation that it is.

    `needs` are equations of bases. For a verifier that runs the term as code, the obligation says
    that this is safe too, and `instances` counts how often it evaluates the body of a quantifier.
    """

    needs: tuple[Term, ...]
    instances: int
    obligation: Obligation


@record
class Variant:
    """A ranking function, with the obligations that it decreases and is well defined."""

    term: Term
    obligations: tuple[Obligation, Obligation]


@record
class Clauses:
    """A loop's invariants to be written, those of the user's that are used, and its variant."""

    invariants: tuple[Term, ...] = ()
    stated: tuple[Term, ...] = ()
    variant: Term | None = None


class Certifier(Checker):
    """The checker of one function. `footprints` are guesses, which it holds to the execution."""

    def __init__(
        self,
        function: Function,
        execution: Execution,
        profile: Profile,
        footprints: Mapping[Loop, Footprint],
    ) -> None:
        super().__init__(execution, profile, function.facts)
        self.function, self._footprints = function, footprints
        self._frames: dict[Loop, LoopFrame] = {}
        self.frames = MappingProxyType(self._frames)
        self._scopes: dict[Visit, LoopScope] = {}
        self._evaluability: dict[Visit, Evaluability] = {}
        self._meanings: dict[tuple[Visit, Term], Definedness] = {}
        self._variants: dict[tuple[Visit, Term], Variant] = {}
        self._no_alias: dict[NoAliasObligation, Obligation] = {}

    def scope(self, loop: Loop) -> LoopScope:
        """The scope of the loop as last executed. Raises `Uncertified` if it changes more."""
        visit, footprint = self.execution.visits[loop], self._footprints[loop]
        if visit not in self._scopes:
            if not frames.is_footprint_complete(self.execution, visit, footprint):
                raise Uncertified("a loop changes what its head does not forget")
            self._scopes[visit] = LoopScope(visit, footprint, self.function)
        return self._scopes[visit]

    def forget(self, loop: Loop) -> None:
        super().forget(loop)
        self._frames.pop(loop, None)

    # Obligations

    def meaning(self, loop: Loop, invariant: Term) -> Definedness:
        """What an invariant needs in order to be written. Raises `Inexpressible`."""
        scope = self.scope(loop)
        if (scope.visit, invariant) not in self._meanings:
            needs = needs_of_formula(invariant, scope, self.profile)
            self._meanings[scope.visit, invariant] = self._meaning(scope, invariant, needs)
        return self._meanings[scope.visit, invariant]

    def _meaning(self, scope: LoopScope, term: Term, needs: tuple[Term, ...]) -> Definedness:
        conditions: tuple[Term, ...] = ()
        instances = 1
        if self.profile.evaluates_clauses:
            judge = self._evaluability.setdefault(scope.visit, Evaluability(self, scope))
            conditions, instances = judge.conditions(term), judge.most_instances
        is_defined = self.at_head(scope.loop, t.and_(*needs, *conditions))
        return Definedness(needs, instances, is_defined)

    def variant(self, loop: Loop, term: Term) -> Variant:
        """The term with its obligations as a variant, not yet proved. Raises `Inexpressible`."""
        scope = self.scope(loop)
        visit = scope.visit
        if (visit, term) not in self._variants:
            require(not t.is_real(term))
            meaning = self._meaning(scope, term, needs_of_number(term, scope, self.profile))
            back = visit.back or visit.head
            before, after = (state.evaluate(term, visit.entry) for state in (visit.head, back))
            path = back.path.extended(t.truth(visit.back is not None))
            decreases = Obligation(path, t.and_(t.le(t.ZERO, before), t.lt(after, before)))
            self._variants[visit, term] = Variant(term, (decreases, meaning.obligation))
        return self._variants[visit, term]

    def no_alias(self, loop: Loop) -> Iterator[tuple[NoAliasObligation, Obligation]]:
        """Each no-alias assumption that the execution made in this nest, with its obligation."""
        for each in self.execution.visits[loop].no_alias:
            yield each, self._no_alias.setdefault(each, Obligation(each.path, each.condition))

    # Frames

    def admit_frame(
        self, loop: Loop, assigned: Sequence[Variable], regions: Sequence[Region]
    ) -> LoopFrame:
        """Prove that the loop writes nothing else, and assume so. Raises `Unbounded`."""
        scope = self.scope(loop)
        if loop.given.has_assigns or not frames.lists_scalars(self.execution, scope, assigned):
            raise Unbounded
        try:
            needs = [need for x in regions for need in needs_of_region(x, scope, self.profile)]
        except Inexpressible:
            raise Unbounded from None
        is_defined = self.at_head(loop, t.and_(*needs))
        if not self.proves(is_defined):
            raise Unbounded
        writes = WriteChecker.of_loop(self, scope, self._frames)
        proved, obligations = writes.prove(regions)
        frame = LoopFrame(scope, list(assigned), proved, [*obligations, is_defined])
        return self._assume(frame, writes)

    def admit_stated_frame(self, loop: Loop) -> LoopFrame:
        """Prove the ranges of the user's `loop assigns`, and assume them. Raises `Unbounded`."""
        scope = self.scope(loop)
        writes = WriteChecker.of_loop(self, scope, self._frames)
        regions, obligations = writes.prove(frames.stated_regions(scope), keeps_unused=True)
        return self._assume(LoopFrame(scope, None, regions, obligations), writes)

    def _assume(self, frame: LoopFrame, writes: WriteChecker) -> LoopFrame:
        inner = (self._frames[x] for x in loops(frame.scope.loop.body) if x in self._frames)
        unframed = writes.unframed.union(*(each.unframed for each in inner))
        frame = replace(frame, unframed=frozenset(unframed))
        self._frames[frame.scope.loop] = frame
        self._frame_facts[frame.scope.loop] = frames.frame_facts(frame)
        return frame

    # The certificate

    def certify(self, clauses: Mapping[Loop, Clauses]) -> dict[Loop, Clauses]:
        """The largest part of the clauses that is proved from that part and the frames alone.

        It is all that is assumed afterwards. Raises `Uncertified` if it does not prove the
        frames and the no-alias assumptions.
        """
        reached = [loop for loop in loops(self.function.body) if loop in self.execution.visits]
        kept = {loop: clauses.get(loop, Clauses()) for loop in reached}
        self.focus(None)
        while True:
            self._assumed = {loop: self._in_order(loop, x) for loop, x in kept.items()}
            proved = {loop: self._proved_part(loop, x) for loop, x in kept.items()}
            if proved == kept:
                break
            kept = proved
        if not all(map(self._is_execution_justified, reached)):
            raise Uncertified("a frame does not follow from the clauses that would be written")
        return kept

    def _in_order(self, loop: Loop, clauses: Clauses) -> tuple[Term, ...]:
        """The invariants, in the order in which they were assumed, as z3's answers depend on it."""
        terms = dict.fromkeys((*clauses.stated, *clauses.invariants))
        return tuple({**{x: None for x in self.assumed(loop) if x in terms}, **terms})

    def _proved_part(self, loop: Loop, clauses: Clauses) -> Clauses:
        def holds(term: Term) -> bool:
            return all(map(self.is_established, self.obligations(loop, term)))

        def is_invariant(term: Term) -> bool:
            try:
                return self.is_established(self.meaning(loop, term).obligation) and holds(term)
            except Inexpressible:
                return False

        def is_variant(term: Term | None) -> bool:
            try:
                return bool(
                    term and all(map(self.is_established, self.variant(loop, term).obligations))
                )
            except Inexpressible:
                return False

        if loop.refusal:
            clauses = replace(clauses, invariants=(), variant=None)
        return Clauses(
            tuple(filter(is_invariant, clauses.invariants)),
            tuple(term for term in clauses.stated if is_stated(loop, term) and holds(term)),
            clauses.variant if is_variant(clauses.variant) else None,
        )

    def _is_execution_justified(self, loop: Loop) -> bool:
        """Whether all is proved that the execution carried past the loop's head."""
        scope, frame = self.scope(loop), self._frames.get(loop)
        obligations = [obligation for _, obligation in self.no_alias(loop)]
        if frame is not None:
            return frame.scope is scope and all(
                map(self.is_established, (*obligations, *frame.obligations))
            )
        if self.profile.forgets_all_without_frame and not loop.given.has_assigns:
            followed = (v for v in loop.visible if not isinstance(v.type, t.Opaque))
            if not all(map(scope.visit.forgets, followed)):
                return False
        return all(map(self.is_established, obligations))


def is_stated(loop: Loop, term: Term) -> bool:
    """Whether the term is one of the loop's invariants that the user wrote, or a conjunct."""
    return any(term in t.conjuncts(x.condition or t.TRUE) for x in loop.given.invariants)
