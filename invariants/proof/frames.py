"""The obligations that a frame lists all that a loop writes, and the facts that then follow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import (
    Assign,
    Havoc,
    HavocRange,
    Loop,
    Statement,
    Store,
    UnknownWrite,
    loops,
    shape_of,
    spans_of,
)
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.effects import Effect, LoopFrame, effects, spans_in
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.semantics.execution import (
    Assignment,
    Execution,
    PathCondition,
    Visit,
    alike_outside,
)
from cloop.invariants.semantics.footprint import Footprint, is_moving


class Unbounded(Exception):
    """No frame could be proved to hold every write."""


def is_footprint_complete(execution: Execution, visit: Visit, footprint: Footprint) -> bool:
    """Whether the footprint has, and the head forgets, all that changes on the way back to it."""
    for statement in execution.repeated(visit):
        listed, changed = footprint.assigned, _assigned_by(statement)
        if isinstance(statement, Havoc):
            listed, changed = footprint.havocked, statement.targets
        elif isinstance(statement, Store | HavocRange) and statement.memory:
            listed, changed = footprint.stored, (statement.memory,)
        lasting = (v for v in changed if v not in visit.loop.locals)
        if statement not in footprint.repeated or not all(
            v in listed and (visit.forgets(v) or isinstance(v.type, t.Opaque)) for v in lasting
        ):
            return False
    return True


def lists_scalars(execution: Execution, scope: LoopScope, assigned: Sequence[Variable]) -> bool:
    """Whether the list can be written at the loop and has every lvalue that an iteration assigns.

    An lvalue is left out if it is local to the body, or part of an aggregate that is listed,
    or if it moves: the regions must then hold it.
    """
    loop, repeated = scope.loop, execution.repeated(scope.visit)
    for variable in assigned:
        is_nameable = variable in scope.visible and not isinstance(variable.type, t.Base)
        moves = is_moving(variable, loop, scope.footprint)
        # A verifier forgets all that is listed, so the execution must have done so too.
        if not is_nameable or moves or not scope.visit.forgets(variable):
            return False
    covered = {*loop.locals, *assigned, *(variable.base for variable in assigned)}
    written = [variable for statement in repeated for variable in _assigned_by(statement)]
    covered.update(v for v in written if is_moving(v, loop, scope.footprint))
    is_known = not loop.refusal and not any(isinstance(s, UnknownWrite) for s in repeated)
    return is_known and not any(covered.isdisjoint(_with_owners(v)) for v in written)


def _assigned_by(statement: Statement) -> Iterable[Variable]:
    """A verifier takes an inner loop to assign all that the user's frame for it lists."""
    if isinstance(statement, Loop):
        return statement.given.assigned or ()
    return [v for v, _ in statement.pairs] if isinstance(statement, Assign) else ()


def _with_owners(variable: Variable | None) -> Iterator[Variable]:
    while variable is not None:
        yield variable
        variable = variable.owner


def loop_effects(
    scope: LoopScope, execution: Execution, frames: Mapping[Loop, LoopFrame]
) -> list[Effect]:
    """What the regions of a loop's frame must hold."""

    def is_unnamed(each: Assignment) -> bool:
        moves = is_moving(each.variable, scope.loop, scope.footprint)
        return moves and not scope.loop.given.has_assigns

    return effects(scope, execution, loops(scope.loop.body), frames, is_unnamed)


class WriteChecker:
    """Proves that regions hold some writes. Only if it `may_move` may their ends change."""

    def __init__(
        self, checker: Checker, scope: LoopScope, effects: list[Effect], may_move: bool = False
    ) -> None:
        self.checker, self.scope, self.effects, self._may_move = checker, scope, effects, may_move
        self.unframed: set[Variable] = set()
        """The memories of the writes that `prove` found in a region only as parts of others."""

    @staticmethod
    def of_loop(
        checker: Checker, scope: LoopScope, frames: Mapping[Loop, LoopFrame]
    ) -> WriteChecker:
        # An iteration's path runs through only the last pass of an inner loop, so a moving range
        # needs that loop's frame to account for the others.
        inner = loops(scope.loop.body)
        may_move = all(loop in frames for loop in inner if loop in scope.footprint.repeated)
        return WriteChecker(
            checker, scope, loop_effects(scope, checker.execution, frames), may_move
        )

    def prove(
        self, regions: Sequence[Region], *, keeps_unused: bool = False
    ) -> tuple[list[Region], list[Obligation]]:
        """The regions that hold a write, with their memories, and the obligations proved.

        Raises `Unbounded` if a write is in none of them.
        """
        held: dict[int, tuple[Variable, ...]] = {}
        obligations = []
        for effect in self.effects:
            for index, region in enumerate(regions):
                if found := self.proofs(region, effect):
                    form, proofs = found
                    held[index] = tuple(dict.fromkeys(held.get(index, ()) + form.memories))
                    self.unframed.update(effect.memories if form is not effect else ())
                    obligations += proofs
                    break
            else:
                raise Unbounded
        used = (i for i in range(len(regions)) if keeps_unused or i in held)
        return [replace(regions[i], memories=held.get(i, ())) for i in used], obligations

    def proofs(self, region: Region, effect: Effect) -> tuple[Effect, list[Obligation]] | None:
        """The form of a write that the region is proved to hold, if any, and the obligations."""
        shape = shape_of(region.path)
        for form in effect.forms():
            if form.fields[: len(shape)] == shape and None not in form.fields[len(shape) :]:
                obligations = self._inside(region, form)
                if all(map(self.checker.proves, obligations)):
                    return form, obligations
        return None

    def holds_at(self, effect: Effect, formula: Term) -> bool:
        return self.checker.proves(Obligation(_nonempty(effect, effect.path), formula))

    def _inside(self, region: Region, effect: Effect) -> list[Obligation]:
        visit = self.scope.visit
        same = t.eq(effect.base, visit.head.evaluate(base_of(region.pointer), visit.entry))
        obligations = [Obligation(_nonempty(effect, effect.path), same)]
        declared = declared_spans(self.scope, region.pointer, effect)
        indices = (region.first, region.last), *region.path
        for dimension, (first, last) in enumerate(spans_in(region)):
            if dimension < len(declared) and indices[dimension] == declared[dimension]:
                continue
            obligations += self.bounding(effect, dimension, 0, first) + self.bounding(
                effect, dimension, 1, last
            )
        return obligations

    def bounding(self, effect: Effect, dimension: int, side: int, limit: Term) -> list[Obligation]:
        """The obligations that one end of a span is within the limit.

        A moving limit is read after the iteration, and must only move outwards.
        """
        visit, end = self.scope.visit, effect.spans[dimension][side]

        def within(inner: Term, outer: Term) -> Term:
            return t.le(inner, outer) if side else t.le(outer, inner)

        before = visit.head.evaluate(limit, visit.entry)
        if self.scope.is_fixed(limit) or visit.back is None:
            return [Obligation(_nonempty(effect, effect.path), within(end, before))]
        if not self._may_move:
            return [Obligation(PathCondition(), t.FALSE)]
        after, back = visit.back.evaluate(limit, visit.entry), visit.back.path
        taken = back.extended(t.and_(*effect.path.since(effect.path.fork_from(back))))
        return [
            Obligation(_nonempty(effect, taken), within(end, after)),
            Obligation(back, within(before, after)),
        ]


def declared_spans(scope: LoopScope, pointer: Term, effect: Effect) -> list[tuple[Term, Term]]:
    """The leading ranges of indices that any write into the array stays within."""
    lengths = scope.function.extents.get(t.variable_of(base_of(pointer)), ())
    rows = sum(1 for _ in takewhile(lambda field: field is None, effect.fields))
    return [(t.ZERO, t.const(length - 1)) for length in lengths[: rows + 1]]


def _nonempty(effect: Effect, path: PathCondition) -> PathCondition:
    return path.extended(t.and_(*(t.le(first, last) for first, last in effect.spans)))


def stated_regions(scope: LoopScope) -> list[Region]:
    """The ranges of the user's own frame, not yet proved. Raises `Unbounded`."""
    regions = []
    for stated in scope.loop.given.ranges:
        pointer = scope.pointer_of(stated.base)
        if pointer is None or not scope.is_fixed(pointer):
            raise Unbounded
        spans = iter(spans_of(stated.path))
        path = tuple(step if isinstance(step, str) else next(spans) for step in stated.path)
        first, last = (expand(t.sub(end, pointer)).term() for end in (stated.first, stated.last))
        regions.append(Region(pointer, first, last, path))
    return regions


def frame_facts(frame: LoopFrame) -> tuple[Term, ...]:
    """The facts that each memory which only stores change is as it was outside the regions."""
    found, footprint = [], frame.scope.footprint
    for memory in footprint.stored:
        if not any(memory in x for x in (footprint.havocked, footprint.assigned, frame.unframed)):
            # A region of another memory is left out; one that no store was seen in is not.
            mine = [
                HavocRange(base_of(region.pointer), *spans_in(region)[0])
                for region in frame.regions
                if memory in region.memories or not region.memories
            ]
            assert isinstance(memory.type, t.Memory)
            found.append(alike_outside(t.var(memory), t.at(memory), mine, memory.type))
    return tuple(found)
