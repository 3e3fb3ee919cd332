"""What the `\\separated` of a `requires` save from a write that may alias them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cloop.frontend.lowering.addresses import as_element
from cloop.frontend.lowering.aliasing import Aliasing, Reach, contents_of
from cloop.frontend.lowering.containment import Span
from cloop.frontend.lowering.draft import Draft, OpenLoop
from cloop.frontend.lowering.storage import Slot, Storage
from cloop.frontend.lowering.values import Element, Place
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, Assume, ClauseKey, Havoc, Statement
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record


@record
class SeparatedSet:
    """An argument of `\\separated`: as one object that stays put, and as a range on entry."""

    single: Slot | None
    span: Span | None
    clause: ClauseKey | None = None


class Separations:
    """The `\\separated` pairs of a function. Ask for a `havoc` only once it is all lowered."""

    def __init__(self, draft: Draft, storage: Storage, aliasing: Aliasing) -> None:
        self._draft, self._storage, self._aliasing = draft, storage, aliasing
        self._pairs: list[tuple[SeparatedSet, SeparatedSet]] = []

    def add(self, first: SeparatedSet, second: SeparatedSet) -> None:
        """Record that a write within the first set spares the second."""
        if first.single and second.single:
            self._aliasing.separated[first.single, second.single] = first.clause
        self._pairs.append((first, second))

    def havoc(
        self,
        place: Place,
        written: Reach,
        in_bounds: Term,
        variables: Mapping[Variable, Term],
        reason: Reason,
        loops: tuple[OpenLoop, ...],
    ) -> Iterator[Statement]:
        """Forget each variable, unless its condition holds or it is apart from the place.

        A write is `in_bounds` where it stays in the array that it names.
        """
        lost = dict(variables)
        copies: dict[Variable, Variable] = {}
        kept: list[Statement] = []
        for side, other in self._pairs:
            if (inside := self._inside(place, written, side, in_bounds)) is t.FALSE:
                continue
            for variable in self._scalars(other, written):
                if variable in lost:
                    lost[variable] = t.or_(lost[variable], inside)
                    self._aliasing.separating[side.clause] = None
            pointer = self._storage.origin(other.span.base) if other.span else None
            for memory in self._storage.memories_of(pointer) if pointer else ():
                if memory in lost and other.span:
                    if memory not in copies:
                        copies[memory] = self._draft.temporary(memory.type, loops)
                    same = _unchanged(other.span, memory, copies[memory])
                    spared = t.implies(self._saved(inside, copies, loops), same)
                    kept.append(Assume(spared, clause=side.clause))
        # The conditions speak of the state before any of the losses.
        groups: dict[Term, list[Variable]] = {}
        for variable, unless in lost.items():
            groups.setdefault(self._saved(unless, copies, loops), []).append(variable)
        if copies:
            yield Assign(tuple((copy, t.var(variable)) for variable, copy in copies.items()))
        for unless, targets in groups.items():
            if unless is not t.TRUE:
                yield Havoc(tuple(targets), reason, None if unless is t.FALSE else unless)
        yield from kept

    def _saved(
        self, condition: Term, copies: dict[Variable, Variable], loops: tuple[OpenLoop, ...]
    ) -> Term:
        shared = [v for v in t.variables(condition) if self._storage.is_shared(v)]
        for variable in shared:
            if variable not in copies:
                copies[variable] = self._draft.temporary(variable.type, loops)
        return t.substitute(condition, {t.var(v): t.var(copies[v]) for v in shared})

    def _inside(self, place: Place, written: Reach, side: SeparatedSet, in_bounds: Term) -> Term:
        if side.single and self._aliasing.whole(written) is side.single:
            return t.TRUE
        origin = self._storage.origin(place.base) if isinstance(place, Element) else None
        parts = _parts_of(side.single) if side.single and in_bounds is not t.FALSE else []
        if origin in parts:
            return in_bounds
        part = as_element(place, t.var) if isinstance(place, Slot) and place.holder else place
        written_span, span = Span.of(part) if isinstance(part, Element) else None, side.span
        if written_span is None or span is None:
            return t.FALSE
        # The store is made by now, so an address that reads memory may have changed.
        if any(t.mentions(end, "load") for end in written_span[2:]):
            return t.FALSE
        origins = self._storage.origin(written_span.base), self._storage.origin(span.base)
        if origins[0] is not origins[1] and self._storage.is_fixed_formal(origins[0]):
            return t.FALSE
        return written_span.inside(span)

    def _scalars(self, side: SeparatedSet, written: Reach) -> list[Variable]:
        """The variables in a set's single object, less those lost with a pointer outside it."""
        if side.single is None:
            return []
        parts = _parts_of(side.single)
        others = contents_of(s for s in self._aliasing.victims(written) if s not in parts)
        return [v for slot in parts for v in slot.variables if v not in others]


def _parts_of(whole: Slot) -> list[Slot]:
    return [slot for slot in whole.tree() if slot.holder is whole.holder]


def _unchanged(span: Span, memory: Variable, copy: Variable) -> Term:
    assert isinstance(memory.type, t.Memory)
    bound = [Variable("k", t.Integer()) for _ in range(1 + memory.type.path.count(None))]
    offset, *_ = address = list(map(t.var, bound))
    inside = t.and_(t.le(span.first, offset), t.le(offset, span.last))
    now, then = (t.load(t.var(each), span.base, *address) for each in (memory, copy))
    return t.for_each(bound, t.implies(inside, t.eq(now, then)))
