"""The writes that a frame's ranges must hold, each in every way that it can be described."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address, Span, displaced
from cloop.invariants.ir.model import HavocRange, Loop, Statement, shape_of, spans_of
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Assignment, Execution, PathCondition, Visit


@record
class LoopFrame:
    """A loop's proved frame. `assigned` is `None` where the user wrote it.

    The regions say nothing of the `unframed` memories, whose stores they hold under other names.
    """

    scope: LoopScope
    assigned: list[Variable] | None
    regions: list[Region]
    obligations: list[Obligation]
    unframed: frozenset[Variable] = frozenset()


@record
class Effect:
    """A write, or all of an inner loop's. Each span is a range of offsets and then of indices.

    If its object is a part of another element, `outer` is the same write in terms of that.
    """

    path: PathCondition
    base: Term
    spans: tuple[tuple[Term, Term], ...]
    fields: tuple[str | None, ...]
    memories: tuple[Variable, ...]
    outer: Effect | None = None

    @staticmethod
    def of(
        path: PathCondition,
        place: HavocRange,
        memories: tuple[Variable, ...] = (),
        outer: HavocRange | None = None,
    ) -> Effect:
        outer = outer or _in_container(place)
        spans = (place.first, place.last), *spans_of(place.path)
        enclosing = Effect.of(path, outer) if outer else None
        return Effect(path, place.base, spans, shape_of(place.path), memories, enclosing)

    def forms(self) -> Iterator[Effect]:
        """The effect, and then each one further out."""
        yield self
        yield from self.outer.forms() if self.outer else ()

    def mapped(self, change: Callable[[Term], Term]) -> Effect:
        spans = tuple((change(first), change(last)) for first, last in self.spans)
        outer = self.outer and self.outer.mapped(change)
        return Effect(self.path, change(self.base), spans, self.fields, self.memories, outer)


def _in_container(place: HavocRange) -> HavocRange | None:
    """A place that is reached through the address of a part, as a place in the whole."""
    address = place.base.value
    if not isinstance(address, Address) or not (address.steps or address.is_array):
        return None
    base, offset, *indices = place.base.args
    steps = [indices.pop(0) if step is None else step for step in address.steps]
    span = Span(displaced(place.base, place.first), displaced(place.base, place.last))
    if not address.is_array and span != (t.ZERO, t.ZERO):
        return None
    return HavocRange(base, offset, offset, (*steps, *[span] * address.is_array, *place.path))


def effects(
    scope: LoopScope,
    execution: Execution,
    inner: Iterable[Loop],
    frames: Mapping[Loop, LoopFrame],
    is_unnamed: Callable[[Assignment], bool],
) -> list[Effect]:
    """What an iteration writes to memory, and to the variables that its frame cannot name.

    A prover compares frames, so an inner loop counts as its frame.
    """
    repeated = scope.footprint.repeated
    nested = [frames[loop] for loop in inner if loop in repeated and loop in frames]
    summarised: set[Statement] = set().union(
        *(frame.scope.footprint.repeated for frame in nested if _is_complete(frame))
    )
    private = _own_arrays(scope.loop)
    direct = repeated - summarised
    found = [
        Effect.of(x.path, x.place, tuple(filter(None, [x.statement.memory])), x.outer)
        for x in execution.writes
        if x.statement in direct and x.statement.base not in private
    ]
    cells = [
        each
        for each in execution.assignments
        if each.place and each.statement in repeated and not isinstance(each.variable.type, t.Base)
        if is_unnamed(each)
    ]
    found += (Effect.of(each.path, each.place) for each in cells if each.place)
    for frame in nested:
        if (visit := execution.visits.get(frame.scope.loop)) is None:
            continue
        listed = (v for v in frame.assigned or () if any(v is each.variable for each in cells))
        found += (Effect.of(visit.head.path, x) for x in map(visit.head.place_of, listed) if x)
        regions = (x for x in frame.regions if t.base_of(x.pointer) not in private)
        found += (_of_region(x, visit) for x in regions if visit.loop not in summarised)
    return found


def _of_region(region: Region, visit: Visit) -> Effect:
    def value(term: Term) -> Term:
        return visit.head.evaluate(term, visit.entry)

    first, last = (value(t.add(region.pointer, end)) for end in (region.first, region.last))
    path = tuple(x if isinstance(x, str) else Span(*map(value, x)) for x in region.path)
    place = HavocRange(value(t.base_of(region.pointer)), first, last, path)
    state = visit.head if region.pointer.op == "var" else visit.entry
    outer = state.enclosing(region.pointer, place)
    return Effect.of(visit.head.path, place, region.memories, outer)


def _is_complete(frame: LoopFrame) -> bool:
    """Whether the regions hold even the writes of the last pass, which a moving range may miss."""
    ends = (end for region in frame.regions for span in spans_in(region) for end in span)
    return all(map(frame.scope.is_fixed, ends))


def _own_arrays(loop: Loop) -> set[Term]:
    """The bases of arrays that are declared in the body, and so need no listing."""
    arrays = (v for v in loop.locals if v.is_array and v.base and not v.anchors)
    return {t.base_of(t.var(array)) for array in arrays if array.owner is None}


def spans_in(region: Region) -> list[tuple[Term, Term]]:
    """A region's range of offsets, and then its ranges of indices."""
    offsets = t.add(region.pointer, region.first), t.add(region.pointer, region.last)
    return [offsets, *(step for step in region.path if isinstance(step, tuple))]
