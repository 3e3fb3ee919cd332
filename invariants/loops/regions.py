"""Proves that some ranges hold all that a loop writes, and gives the frame that follows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import HavocRange, Loop, Statement, loops
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.scope import Region, base_of
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.semantics.execution import Execution, PathCondition, alike_outside


@dataclass(frozen=True)
class Effect:
    """A write, or all of an inner loop's. Each span is a range of offsets and then of indices."""

    path: PathCondition
    base: Term
    spans: tuple[tuple[Term, Term], ...]
    fields: tuple[str | None, ...]
    memories: tuple[Variable, ...]


class Unbounded(Exception):
    """No range could be proved for a write."""


def effects(view: LoopView, execution: Execution, inner: Sequence[LoopView]) -> list[Effect]:
    """What an iteration writes. A prover compares frames, so an inner loop counts as its frame."""
    repeated = view.scope.footprint.repeated
    nested = [other for other in inner if other.loop in repeated]
    summarised: set[Statement] = set().union(
        *(x.scope.footprint.repeated for x in nested if _is_complete(x))
    )
    private = _own_arrays(view.loop)
    direct = repeated - summarised
    found = []
    for write in execution.writes:
        if write.statement in direct and write.statement.base not in private:
            place = write.place
            spans = [
                (place.first, place.last),
                *((s, s) for s in place.path if isinstance(s, Term)),
            ]
            fields = tuple(step if isinstance(step, str) else None for step in place.path)
            memories = (write.statement.memory,) if write.statement.memory else ()
            found.append(Effect(write.path, place.base, tuple(spans), fields, memories))
    for other in nested:
        visit = execution.visits.get(other.loop)
        for region in other.regions or () if visit and other.loop not in summarised else ():
            assert visit is not None
            if base_of(region.pointer) in private:
                continue
            ends = [visit.head.evaluate(e, visit.entry) for span in _spans(region) for e in span]
            base = visit.head.evaluate(base_of(region.pointer), visit.entry)
            spans = list(zip(ends[::2], ends[1::2], strict=True))
            fields = tuple(step if isinstance(step, str) else None for step in region.path)
            found.append(Effect(visit.head.path, base, tuple(spans), fields, region.memories))
    return found


def _is_complete(view: LoopView) -> bool:
    """Whether its regions hold even the writes of its last pass, which a moving range may miss."""
    ends = (end for region in view.regions or () for span in _spans(region) for end in span)
    return view.regions is not None and all(map(view.scope.is_fixed, ends))


def _own_arrays(loop: Loop) -> set[Term]:
    """The bases of arrays that are declared in the body, and so need no listing."""
    arrays = (v for v in loop.locals if v.is_array and v.base and not v.anchors)
    return {base_of(t.var(array)) for array in arrays if array.owner is None}


def _spans(region: Region) -> list[tuple[Term, Term]]:
    offsets = t.add(region.pointer, region.first), t.add(region.pointer, region.last)
    return [offsets, *(step for step in region.path if isinstance(step, tuple))]


class WriteChecker:
    """`effects` are the loop's writes in the function's own execution, unless others are given."""

    def __init__(
        self, view: LoopView, inner: Sequence[LoopView], given: list[Effect] | None = None
    ) -> None:
        self.view, self.checker = view, view.checker
        # An iteration's path runs through only the last pass of an inner loop, so a moving range
        # needs that loop's frame to account for the others.
        framed = {other.loop for other in inner if other.regions is not None}
        self._may_move = framed.issuperset(
            x for x in loops(view.loop.body) if x in view.scope.footprint.repeated
        )
        self.effects = effects(view, self.checker.execution, inner) if given is None else given

    def confirm(self, regions: Sequence[Region]) -> tuple[list[Region], list[Obligation]]:
        """Have the checker assume the frame, once every write is proved inside, or `Unbounded`.

        The result is the regions with the memories that each holds, and what was proved.
        """
        confirmed, evidence = list(regions), []
        for effect in self.effects:
            for index, region in enumerate(confirmed):
                if (proofs := self.proofs(region, effect)) is not None:
                    memories = tuple(dict.fromkeys(region.memories + effect.memories))
                    confirmed[index] = replace(region, memories=memories)
                    evidence += proofs
                    break
            else:
                raise Unbounded
        self.checker.admit_frame(self.view.loop, _frame(self.view, confirmed), evidence)
        return confirmed, evidence

    def proofs(self, region: Region, effect: Effect) -> list[Obligation] | None:
        """What shows that the region holds the write, if it does."""
        if effect.fields != tuple(step if isinstance(step, str) else None for step in region.path):
            return None
        duties = self._inside(region, effect)
        return duties if all(map(self.checker.proves, duties)) else None

    def _inside(self, region: Region, effect: Effect) -> list[Obligation]:
        visit = self.view.visit
        same = t.eq(effect.base, visit.head.evaluate(base_of(region.pointer), visit.entry))
        duties = [Obligation(_nonempty(effect, effect.path), same)]
        declared = declared_spans(self.view, region.pointer, effect)
        indices = (region.first, region.last), *region.path
        for dimension, (first, last) in enumerate(_spans(region)):
            if dimension < len(declared) and indices[dimension] == declared[dimension]:
                continue
            duties += self.bounding(effect, dimension, 0, first) + self.bounding(
                effect, dimension, 1, last
            )
        return duties

    def bounding(self, effect: Effect, dimension: int, side: int, limit: Term) -> list[Obligation]:
        """That one end of a span is within the limit. A moving limit counts after the iteration."""
        visit, end = self.view.visit, effect.spans[dimension][side]

        def within(inner: Term, outer: Term) -> Term:
            return t.le(inner, outer) if side else t.le(outer, inner)

        before = visit.head.evaluate(limit, visit.entry)
        if self.view.scope.is_fixed(limit) or visit.back is None:
            return [Obligation(_nonempty(effect, effect.path), within(end, before))]
        if not self._may_move:
            return [Obligation(PathCondition(), t.FALSE)]
        after, back = visit.back.evaluate(limit, visit.entry), visit.back.path
        taken = back.extended(t.and_(*effect.path.since(effect.path.fork_from(back))))
        return [
            Obligation(_nonempty(effect, taken), within(end, after)),
            Obligation(back, within(before, after)),
        ]


def declared_spans(view: LoopView, pointer: Term, effect: Effect) -> list[tuple[Term, Term]]:
    """The leading ranges of indices that any write into the array stays within."""
    lengths = view.around.function.extents.get(t.variable_of(base_of(pointer)), ())
    rows = sum(1 for _ in takewhile(lambda field: field is None, effect.fields))
    return [(t.ZERO, t.const(length - 1)) for length in lengths[: rows + 1]]


def _nonempty(effect: Effect, path: PathCondition) -> PathCondition:
    return path.extended(t.and_(*(t.le(first, last) for first, last in effect.spans)))


def stated_regions(view: LoopView, ranges: Sequence[HavocRange]) -> list[Region]:
    """The ranges of the user's own frame, to be confirmed."""
    regions = []
    for touch in ranges:
        pointer = view.scope.pointer_of(touch.base)
        if pointer is None or not view.scope.is_fixed(pointer):
            raise Unbounded
        path = tuple(step if isinstance(step, str) else (step, step) for step in touch.path)
        first, last = (expand(t.sub(end, pointer)).term() for end in (touch.first, touch.last))
        regions.append(Region(pointer, first, last, path))
    return regions


def _frame(view: LoopView, regions: Sequence[Region]) -> list[Term]:
    """That a memory is as it was outside the regions, where only stores change it."""
    found, footprint = [], view.scope.footprint
    for memory in footprint.stored:
        if memory not in footprint.havocked:
            # A region of another memory is left out; one that no store was seen in is not.
            mine = [
                HavocRange(base_of(region.pointer), *_spans(region)[0])
                for region in regions
                if memory in region.memories or not region.memories
            ]
            assert isinstance(memory.type, t.Memory)
            found.append(alike_outside(t.var(memory), t.at(memory), mine, memory.type))
    return found
