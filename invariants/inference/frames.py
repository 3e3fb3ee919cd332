"""The ranges of array elements that a loop writes, and the frame that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop, Statement, Store, Touch, loops
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.entry_values import Equations
from cloop.invariants.loops.normal_form import Shaper, Unspeakable
from cloop.invariants.loops.view import MODEST, LoopView, Region, base_of, positive_comparisons
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.smt.theory import facts_about
from cloop.invariants.semantics.execution import Execution, Path

MAX_STEPS = 4
MAX_WORK = 300
MAX_TRIED = 8
MAX_WRITES = 80


@dataclass(frozen=True)
class Effect:
    """A write, or all of an inner loop's. Each span is a range of offsets and then of indices."""

    path: Path
    base: Term
    spans: tuple[tuple[Term, Term], ...]
    fields: tuple[str | None, ...]
    memories: tuple[Variable, ...]


class Unbounded(Exception):
    """No range could be proved for a write."""


def effects(view: LoopView, execution: Execution, inner: Sequence[LoopView]) -> list[Effect]:
    """What an iteration writes. A prover compares frames, so an inner loop counts as its frame."""
    repeated = view.footprint.repeated
    nested = [other for other in inner if other.loop in repeated]
    summarised: set[Statement] = set().union(
        *(x.footprint.repeated for x in nested if _is_complete(x))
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
            memories = (write.statement.memory,) if isinstance(write.statement, Store) else ()
            found.append(Effect(write.path, place.base, tuple(spans), fields, memories))
    for other in nested:
        visit = execution.visits.get(other.loop)
        for region in other.regions if visit and other.loop not in summarised else ():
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
    ends = (end for region in view.regions for span in _spans(region) for end in span)
    return view.has_frame and all(map(view.is_fixed, ends))


def _own_arrays(loop: Loop) -> set[Term]:
    """The bases of arrays that are declared in the body, and so need no listing."""
    arrays = (v for v in loop.locals if v.is_array and v.base and not v.anchors)
    return {base_of(t.var(array)) for array in arrays if array.owner is None}


def _spans(region: Region) -> list[tuple[Term, Term]]:
    offsets = t.add(region.pointer, region.first), t.add(region.pointer, region.last)
    return [offsets, *(step for step in region.path if isinstance(step, tuple))]


class RangeFinder:
    """Guesses ranges on the loop's own iteration, and has them proved on the function's."""

    def __init__(self, view: LoopView, inner: Sequence[LoopView]) -> None:
        self.view, self.checker = view, view.checker
        self.needs: list[Term] = []
        self.obligations: list[Obligation] = []
        # An iteration's path runs through only the last pass of an inner loop, so a moving range
        # needs that loop's frame to account for the others.
        framed = {other.loop for other in inner if other.has_frame}
        self._may_move = framed.issuperset(
            x for x in loops(view.loop.body) if x in view.footprint.repeated
        )
        self._local = effects(view, view.iteration, inner)
        self._actual = effects(view, self.checker.execution, inner)

    def find(self) -> list[Region]:
        """Regions that hold every write, or `Unbounded`."""
        if len(self._local) > MAX_WRITES:
            raise Unbounded
        regions: list[Region] = []
        for effect in self._actual:
            if not any(self._holds(region, effect) for region in regions):
                guesses = (self._guess(local, effect) for local in self._like(effect))
                region = next((g for g in guesses if g is not None), None)
                if region is None:
                    raise Unbounded
                regions.append(region)
        joined: list[Region] = reduce(_merged, regions, [])
        fits = joined == regions or all(
            any(self._holds(r, e) for r in joined) for e in self._actual
        )
        return self.confirm(joined if fits else regions)

    def confirm(self, regions: Sequence[Region]) -> list[Region]:
        """The same regions with the memories that each holds, once every write is proved inside."""
        confirmed = list(regions)
        for effect in self._actual:
            index = next((i for i, r in enumerate(confirmed) if self._holds(r, effect)), None)
            if index is None:
                raise Unbounded
            region = confirmed[index]
            memories = tuple(dict.fromkeys(region.memories + effect.memories))
            confirmed[index] = replace(region, memories=memories)
            self.obligations += self._inside(region, effect)
        return confirmed

    def _like(self, effect: Effect) -> list[Effect]:
        if len(self._local) == len(self._actual):
            return [self._local[self._actual.index(effect)]]
        return [local for local in self._local if local.fields == effect.fields]

    def _holds(self, region: Region, effect: Effect) -> bool:
        fields = tuple(step if isinstance(step, str) else None for step in region.path)
        return fields == effect.fields and all(
            map(self.checker.proves, self._inside(region, effect))
        )

    def _inside(self, region: Region, effect: Effect) -> list[Obligation]:
        visit = self.view.visit
        same = t.eq(effect.base, visit.head.evaluate(base_of(region.pointer), visit.entry))
        duties = [Obligation(_nonempty(effect, effect.path), same)]
        for dimension, (first, last) in enumerate(_spans(region)):
            duties += self._limit(effect, dimension, 0, first) + self._limit(
                effect, dimension, 1, last
            )
        return duties

    def _limit(self, effect: Effect, dimension: int, side: int, limit: Term) -> list[Obligation]:
        """That one end of a span is within the limit. A moving limit counts after the iteration."""
        visit, end = self.view.visit, effect.spans[dimension][side]

        def within(inner: Term, outer: Term) -> Term:
            return t.le(inner, outer) if side else t.le(outer, inner)

        before = visit.head.evaluate(limit, visit.entry)
        if self.view.is_fixed(limit) or visit.back is None:
            return [Obligation(_nonempty(effect, effect.path), within(end, before))]
        if not self._may_move:
            return [Obligation(Path(), t.FALSE)]
        after, back = visit.back.evaluate(limit, visit.entry), visit.back.path
        taken = back.extended(t.and_(*effect.path.since(effect.path.fork_from(back))))
        return [
            Obligation(_nonempty(effect, taken), within(end, after)),
            Obligation(back, within(before, after)),
        ]

    def _guess(self, local: Effect, effect: Effect) -> Region | None:
        facts = self._facts(local.path)
        base = Equations(f for f in facts if f.op == "eq").resolve(local.base)
        base = local.base if self.view.is_nameable(local.base) else base
        pointer = self.view.pointer_of(self.view.on_entry(base))
        if pointer is None or not self.view.is_fixed(pointer):
            return None
        ends = []
        for dimension, span in enumerate(local.spans):
            origin = t.ZERO if dimension else pointer
            for side, end in enumerate(span):
                limit = self._tightest(effect, dimension, side, t.sub(end, origin), origin, facts)
                if limit is None:
                    return None
                ends.append(limit)
        further = iter(zip(ends[2::2], ends[3::2], strict=True))
        path = tuple(next(further) if field is None else field for field in local.fields)
        return Region(pointer, ends[0], ends[1], path)

    def _facts(self, path: Path) -> list[Term]:
        facts = [*self.view.known, *path.since()]
        for visit in self.view.iteration.visits_in(*path.since()):
            inner = self.checker.assumed.get(visit.loop, ())
            facts += [visit.head.evaluate(invariant, visit.entry) for invariant in inner]
        return facts

    def _tightest(
        self,
        effect: Effect,
        dimension: int,
        side: int,
        index: Term,
        origin: Term,
        facts: list[Term],
    ) -> Term | None:
        view, sign = self.view, 1 if side else -1
        target = expand(idealised(index)) * sign
        known = _inequalities(facts, index)
        fixed = _upper_bounds(target, known, view.is_fixed)
        moving = _upper_bounds(
            target, known, lambda a: view.is_fixed(a) or (a.op == "var" and view.is_nameable(a))
        )
        for bounds in (fixed, (bound + slack for bound in moving for slack in (-1, 0))):
            best: tuple[Term, list[Term]] | None = None
            for bound in islice(bounds, MAX_TRIED):
                shaper = Shaper(view)
                try:
                    limit = shaper.number((bound * sign).term())
                except Unspeakable:
                    continue
                if abs(int(bound.constant)) > MODEST or (
                    best and not self._is_tighter(limit, best[0], sign)
                ):
                    continue
                duties = self._limit(effect, dimension, side, t.add(origin, limit))
                duties += [
                    d for need in shaper.needs for d in self.checker.obligations(view.loop, need)
                ]
                if all(map(self.checker.proves, duties)):
                    best = limit, shaper.needs
            if best is not None:
                self.needs += best[1]
                return best[0]
        return None

    def _is_tighter(self, limit: Term, other: Term, sign: int) -> bool:
        slack = t.mul(t.const(sign), t.sub(other, limit))
        if t.mentions(other, "max", "min") and not t.mentions(limit, "max", "min"):
            return True
        holds = self.view.holds_when_repeating
        simpler = t.size(limit) < t.size(other)
        return holds(t.le(t.ZERO, slack)) and (simpler or not holds(t.eq(t.ZERO, slack)))


def _merged(regions: list[Region], new: Region) -> list[Region]:
    for index, old in enumerate(regions):
        both = _union(old, new) if old.pointer is new.pointer and old.path == new.path else None
        if both is not None:
            return [*regions[:index], both, *regions[index + 1 :]]
    return [*regions, new]


def _union(old: Region, new: Region) -> Region | None:
    """One range for two that abut, or whose ends differ by constants."""
    for left, right in ((old, new), (new, old)):
        if expand(t.sub(right.first, left.last)).term() is t.ONE:
            return replace(left, last=right.last)
    lower, higher = expand(t.sub(new.first, old.first)), expand(t.sub(new.last, old.last))
    if not lower.is_constant or not higher.is_constant or old.first is old.last:
        return None
    first, last = (
        (new if lower.constant < 0 else old).first,
        (new if higher.constant > 0 else old).last,
    )
    return replace(old, first=first, last=last)


def _nonempty(effect: Effect, path: Path) -> Path:
    return path.extended(t.and_(*(t.le(first, last) for first, last in effect.spans)))


def _inequalities(facts: list[Term], index: Term) -> list[Polynomial]:
    """Non-negative quantities: what the facts say, newest first, and what types and masks give."""
    facts = [*reversed(facts), *(facts_about(part) for part in t.subterms(index))]
    conclusions = [f.args[1] if f.op == "implies" else f for f in facts]
    literals = [literal for fact in conclusions for literal in t.literals(idealised(fact))]
    for part in t.subterms(index):
        if part.op == "mod":
            literals += [t.le(t.ZERO, part), t.lt(part, part.args[1])]
    tests = [test for literal in literals for test in positive_comparisons(literal)]
    found = [quantity for test in tests for quantity in non_negatives(test)]
    denied = [part.args[0] for lit in literals for part in t.disjuncts(lit) if part.op == "not"]
    gaps = [gap for equation in denied for gap in non_negatives(equation)]
    return list(dict.fromkeys([*found, *(gap - 1 for gap in gaps)]))


def _upper_bounds(
    target: Polynomial, known: list[Polynomial], allowed: Callable[[Term], bool]
) -> Iterator[Polynomial]:
    """Guessed upper bounds in allowed atoms, by eliminating the others one at a time."""
    queue, seen = [(target, 0)], {target}
    for quantity, steps in islice(iter(queue), MAX_WORK):
        stray = next((atom for atom in quantity.atoms() if not allowed(atom)), None)
        if stray is None:
            scale = max((c.denominator for c in quantity.coefficients.values()), default=1)
            yield expand(t.div((quantity * scale).term(), t.const(scale)))
            continue
        parts = quantity.split(stray)
        if parts is None or steps >= MAX_STEPS:
            continue
        rising = next(iter(parts[0].coefficients.values())) > 0
        limits = [
            k.solved_for(stray)
            for k in known
            if (k.slope(stray) < 0 if rising else k.slope(stray) > 0)
        ]
        limits += [expand(arm) for arm in stray.args[-2:] if stray.op in ("ite", "max", "min")]
        for limit in limits:
            bound = parts[0] * limit + parts[1]
            if bound not in seen:
                seen.add(bound)
                queue.append((bound, steps + 1))


def stated_regions(view: LoopView, ranges: Sequence[Touch]) -> list[Region]:
    """The ranges of the user's own frame, to be confirmed."""
    regions = []
    for touch in ranges:
        pointer = view.pointer_of(touch.base)
        if pointer is None or not view.is_fixed(pointer):
            raise Unbounded
        path = tuple(step if isinstance(step, str) else (step, step) for step in touch.path)
        first, last = (expand(t.sub(end, pointer)).term() for end in (touch.first, touch.last))
        regions.append(Region(pointer, first, last, path))
    return regions


def frames(view: LoopView) -> list[Term]:
    """That a memory is as it was outside the regions, where only stores change it."""
    base, offset = Variable("object", t.Base()), Variable("offset", t.Integer())
    address = t.var(base), t.var(offset)
    inside = [
        t.and_(
            t.eq(address[0], base_of(r.pointer)), t.le(first, address[1]), t.le(address[1], last)
        )
        for r in view.regions
        for first, last in _spans(r)[:1]
    ]
    found = []
    for memory in view.footprint.stored:
        if memory not in view.footprint.havocked:
            # A region of another memory is left out; one that no store was seen in is not.
            mine = [
                test
                for test, region in zip(inside, view.regions, strict=True)
                if memory in region.memories or not region.memories
            ]
            same = t.eq(t.load(t.var(memory), *address), t.load(t.at(memory), *address))
            found.append(t.forall(base, t.forall(offset, t.or_(*mine, same))))
    return found
