"""The places at which a loop's variables cut an array or a range in two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from cloop.invariants import limits
from cloop.invariants.inference.segments import index_of
from cloop.invariants.inference.techniques.counters import as_count
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, statements
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView


def cuts(view: LoopView, ends: Sequence[Term]) -> list[list[Term]]:
    """Return the likely cuts and the others. `ends` are the upper ends of the goals' ranges."""
    seen: set[Polynomial] = set()
    groups: list[list[Term]] = []
    for places, slacks in (
        (_near(view), (0, 1)),
        (_near(view), (-1,)),
        (_far(view, ends), (0, 1, -1)),
    ):
        new = [p + d for p in places if p.is_integral and not p.is_constant for d in slacks]
        new = [p for p in dict.fromkeys(new) if p not in seen and _is_index(view, p)]
        groups.append([p.term() for p in new])
        seen.update(new)
    return [groups[0], groups[1] + groups[2]]


def _is_index(view: LoopView, place: Polynomial) -> bool:
    term = place.term()
    if not -limits.MODEST_NUMBER < place.constant < limits.MODEST_NUMBER:
        return False
    return view.scope.is_nameable(term) and not t.mentions(term, "load", "ite", "bits")


def _counts(view: LoopView) -> list[Polynomial]:
    """The integers that the loop changes, less flags and those that hold an element."""
    body, steps = view.body, [s for s in statements(view.loop.body) if isinstance(s, Assign)]
    pairs = [(variable, value) for step in steps for variable, value in step.pairs if value]
    moving = {variable for variable, value in pairs if not _is_flag(value)}
    data: set[t.Variable] = set()
    for _ in range(2):  # Once more, for a temporary in between.
        data |= {
            v
            for v, x in pairs
            if any(a.op == "load" or a.value in data for a in expand(idealised(x)).atoms())
        }
    data |= {variable for variable, _ in pairs if variable not in moving}
    return [
        as_count(view, v)
        for v in sorted(body.changing, key=lambda v: v not in body.tested)
        if not isinstance(v.type, t.Real) and view.matters(v) and v not in data
        if v in body.carried or not body.iteration.visits
    ]


def _is_flag(value: Term) -> bool:
    return value.op == "const" or (value.op == "ite" and all(map(_is_flag, value.args[1:])))


def _near(view: LoopView) -> Iterator[Polynomial]:
    """The likely cuts: counts, the indices that are read or written, and outer counters."""
    yield from _counts(view)
    iteration = view.body.iteration
    values = [view.body.next(v) for v in view.scope.changed]
    reads = [p.args[1:3] for p in t.subterms(*view.body.conditions, *values) if p.op == "load"]
    for base, offset in [*((w.place.base, w.place.first) for w in iteration.writes), *reads]:
        index = index_of(view, base, offset)
        if (
            index is not None
            and index.degree == 1
            and all(not a.args or a.op == "at" for a in index.atoms())
        ):
            yield index
    if view.parent is not None:
        yield from (expand(t.var(v)) for v in view.parent.body.counters if v.base is None)


def _far(view: LoopView, ends: Sequence[Term]) -> Iterator[Polynomial]:
    """The unlikely cuts: a guard solved for its bound, distances, mirror images and sums."""
    for margin in view.body.margins + view.body.gaps:
        for bound in margin.atoms():
            if view.scope.is_fixed(bound) and abs(margin.slope(bound)) == 1:
                yield margin.solved_for(bound)
        fixed = margin.substitute(dict.fromkeys(view.scope.moving_atoms(margin), Polynomial({})))
        if view.parent is not None:
            yield fixed
    counts = _counts(view)
    for count in counts:
        moved = count - expand(view.entry.value_of(count.term()))
        changes = view.body.change_of(count) or []
        yield -moved if all(c.is_constant and c.constant <= 0 for c in changes) else moved
        yield from (expand(idealised(end)) - count for end in ends)
    yield from (left + right for left, right in combinations(counts, 2))
    for counter in (expand(t.var(v)) for v in view.body.counters if v.base is None):
        # The start of the current run of elements, where a variable counts its length.
        resets = (v for v, steps in view.body.steps.items() if -expand(t.var(v)) in steps)
        yield from (counter - expand(t.var(v)) for v in resets)
