"""Guesses the ranges of array elements that a loop writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain, islice

from cloop.invariants import limits
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.inference.specification.requirements import valid_ranges
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address
from cloop.invariants.ir.model import Havoc
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, non_negatives
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.loops.entry_values import Equations
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.transition import positive_comparisons
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.effects import Effect
from cloop.invariants.proof.frames import Unbounded, WriteChecker, declared_spans, loop_effects
from cloop.invariants.proof.smt.theory import facts_about
from cloop.invariants.semantics.execution import PathCondition
from cloop.invariants.semantics.footprint import listed_variables

_TYPE_LIMITS = (0, -(2**31), -(2**63)), (2**31 - 1, 2**32 - 1, 2**63 - 1, 2**64 - 1)


def assigned_variables(view: LoopView) -> list[Variable]:
    """The variables to list in the loop's frame, in declaration order."""
    listed = set(listed_variables(view.loop, view.scope.footprint))
    return [variable for variable in view.loop.visible if variable in listed]


class RangeFinder:
    """Guesses regions for the `writes`.

    `local` are the same writes in terms of the variables at the loop's head, and `facts` gives
    what holds at each.
    """

    def __init__(
        self,
        view: LoopView,
        writes: WriteChecker,
        local: list[Effect],
        facts: Callable[[PathCondition], list[Term]],
    ) -> None:
        self.view, self.checker, self._writes = view, view.checker, writes
        self._local, self._actual, self._facts = local, writes.effects, facts
        self._is_coarse = False

    @staticmethod
    def for_loop(view: LoopView) -> RangeFinder:
        """The finder for the writes of one iteration of the loop."""
        frames = view.checker.frames

        def facts(path: PathCondition) -> list[Term]:
            found = [*view.known, *path.since()]
            for visit in view.body.iteration.visits_in(*path.since()):
                known = view.checker.assumed(visit.loop)
                found += [visit.head.evaluate(invariant, visit.entry) for invariant in known]
            return found

        local = loop_effects(view.scope, view.body.iteration, frames)
        return RangeFinder(
            view, WriteChecker.of_loop(view.checker, view.scope, frames), local, facts
        )

    def find(self, anchored: bool = True, may_be_coarse: bool = True) -> list[Region]:
        """Regions that hold every write. Raises `Unbounded`."""
        if limits.WRITES.exceeded_by(len(self._local)):
            raise Unbounded
        regions: list[Region] = []
        for effect in self._actual:
            if not any(self._holds(region, effect) for region in regions):
                regions.append(self._region_for(effect, may_be_coarse))
        joined: list[Region] = reduce(_merged, regions, [])
        regions = joined if joined == regions or self._hold_all(joined) else regions
        for region in list(regions):  # Another may have come to hold all that it was guessed for.
            others = [other for other in regions if other is not region]
            if any(other.pointer is region.pointer for other in others) and self._hold_all(others):
                regions = others
        return list(map(self._anchored, regions)) if anchored else regions

    def _region_for(self, effect: Effect, may_be_coarse: bool) -> Region:
        """A tight region for a write, or else a coarse one. Raises `Unbounded`."""
        forms = (zip(x.forms(), effect.forms(), strict=False) for x in self._like(effect))
        pairs = [pair for each in forms for pair in each]
        may_be_coarse &= not self.checker.profile.knows_objects
        for is_coarse in (False, True) if may_be_coarse else (False,):
            self._is_coarse = is_coarse
            if region := next(filter(None, (self._guess(*pair) for pair in pairs)), None):
                return region
        raise Unbounded

    def _hold_all(self, regions: Sequence[Region]) -> bool:
        return all(any(self._holds(r, effect) for r in regions) for effect in self._actual)

    def _anchored(self, region: Region) -> Region:
        """Use the entry value of each variable that only a `\\separated` keeps from the writes.

        A prover reads the ends after it has forgotten the range and what may alias it.
        """
        steps = (s for s in self.view.scope.footprint.repeated if isinstance(s, Havoc) and s.unless)
        near = {t.var(v): t.at(v) for step in steps for v in step.targets}
        first, last = (
            t.substitute(end, near) if self.view.scope.is_fixed(end) else end
            for end in (region.first, region.last)
        )
        return replace(region, first=first, last=last)

    def _like(self, effect: Effect) -> list[Effect]:
        if len(self._local) == len(self._actual):
            return [self._local[self._actual.index(effect)]]
        return [local for local in self._local if local.fields == effect.fields]

    def _holds(self, region: Region, effect: Effect) -> bool:
        return self._writes.proofs(region, effect) is not None

    def _guess(self, local: Effect, effect: Effect) -> Region | None:
        facts = _with_conclusions(self._facts(local.path))
        base = Equations(f for f in facts if f.op == "eq").resolve(local.base)
        base = local.base if self.view.scope.is_nameable(local.base) else base
        scope, own = self.view.scope, self.view.entry.value_of(base)
        is_known = scope.is_nameable(base) or isinstance(base.value, Address)
        others = [] if isinstance(base.value, Address) else self._other_bases(effect)
        for origin in chain([own] if is_known else [], others):
            pointer = scope.pointer_of(origin)
            if pointer and scope.is_fixed(pointer):
                region = self._from(pointer, local, effect, facts)
                if region and (origin is own or self._holds(region, effect)):
                    return region
        return None

    def _other_bases(self, effect: Effect) -> Iterator[Term]:
        """The valid ranges and the arrays that a write is proved to be in the object of."""
        view, visit = self.view, self.view.visit
        arrays = (t.var(v.base) for v in view.loop.visible if v.is_array and v.base)
        for base in dict.fromkeys([*(base for base, _, _ in valid_ranges(view)), *arrays]):
            same = t.eq(effect.base, visit.head.evaluate(base, visit.entry))
            if view.scope.is_fixed(base) and self._writes.holds_at(effect, same):
                yield base

    def _from(
        self, pointer: Term, local: Effect, effect: Effect, facts: list[Term]
    ) -> Region | None:
        """The tightest region of a pointer that holds a write."""
        ends: list[Term] = []
        declared = declared_spans(self.view.scope, pointer, effect)
        for dimension, span in enumerate(local.spans):
            origin = t.ZERO if dimension else pointer
            found = [
                self._tightest(effect, dimension, side, t.sub(end, origin), origin, facts)
                for side, end in enumerate(span)
            ]
            if dimension < len(declared) and not _is_within(found, declared[dimension]):
                found = list(declared[dimension])
            if None in found:
                return None
            ends += filter(None, found)
        further = iter(zip(ends[2::2], ends[3::2], strict=True))
        path = tuple(next(further) if field is None else field for field in local.fields)
        return Region(pointer, ends[0], ends[1], path)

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
        known = inequalities(facts, index, self.checker.profile)
        fixed = upper_bounds(target, known, view.scope.is_fixed)
        moving = upper_bounds(
            target,
            known,
            lambda a: view.scope.is_fixed(a) or (a.op == "var" and view.scope.is_nameable(a)),
        )
        stated = (expand(t.sub(span[side], origin)) * sign for span in self._valid_spans(origin))

        tightest = partial(self._best_end, effect, dimension, side, origin)
        # A moving end comes last, as WP cannot hold it to the function's `assigns`.
        groups = fixed, stated, (bound + slack for bound in moving for slack in (-1, 0))
        best = next(filter(None, map(tightest, groups)), None)
        spans = list(self._writable_spans(origin)) or self._valid_spans(origin)
        allowed = [t.sub(span[side], origin) for span in spans]
        if allowed and not (best and any(self._stays_within(best, x, sign) for x in allowed)):
            best = tightest(expand(end) * sign for end in allowed) or best
        return best or self._type_limit(effect, dimension, side, origin)

    def _type_limit(self, effect: Effect, dimension: int, side: int, origin: Term) -> Term | None:
        """The end of a coarse range, which says only which array is written."""
        if not self._is_coarse or any(self._writable_spans(origin)):
            return None
        for limit in map(t.const, _TYPE_LIMITS[side]):
            obligations = self._writes.bounding(effect, dimension, side, t.add(origin, limit))
            if all(map(self.checker.proves, obligations)):
                return limit
        return None

    def _best_end(
        self, effect: Effect, dimension: int, side: int, origin: Term, bounds: Iterable[Polynomial]
    ) -> Term | None:
        """The tightest of the bounds that is proved to hold the writes."""
        view, sign = self.view, 1 if side else -1
        trace = view.analysis.trace.loops[view.loop]
        best: Term | None = None
        tried: Counter[bool] = Counter()
        for bound in islice(bounds, 2 * limits.RANGE_ENDS):
            tried[bound.is_constant] += 1  # Numbers must not crowd out the ends with a name.
            if limits.RANGE_ENDS.exceeded_by(tried[bound.is_constant]):
                continue
            normaliser = Normaliser(view)
            try:
                limit = normaliser.number((bound * sign).term())
            except Inexpressible:
                continue
            if abs(int(bound.constant)) > limits.MODEST_NUMBER or (
                best and not self._is_tighter(limit, best, sign)
            ):
                continue
            obligations = self._writes.bounding(effect, dimension, side, t.add(origin, limit))
            obligations += [
                d for need in normaliser.needs for d in self.checker.obligations(view.loop, need)
            ]
            holds = all(map(self.checker.proves, obligations))
            trace.proposed(limit, "last" if side else "first", "range end")
            trace.settled(limit, "holds" if holds else "not proved", "range end")
            if holds:
                best = limit
        return best

    def _writable_spans(self, pointer: Term) -> Iterator[tuple[Term, Term]]:
        """What the function's `assigns` allow, which WP compares each loop's with."""
        for span in self.view.analysis.function.writable if pointer is not t.ZERO else ():
            if recalled(self.view, span.base) is base_of(pointer):
                yield recalled(self.view, span.first), recalled(self.view, span.last)

    def _stays_within(self, limit: Term, other: Term, sign: int) -> bool:
        slack = t.mul(t.const(sign), t.sub(other, limit))
        is_fixed = self.view.scope.is_fixed(limit)
        return is_fixed and self.checker.follows_at_head(self.view.loop, t.le(t.ZERO, slack))

    def _valid_spans(self, pointer: Term) -> Iterator[tuple[Term, Term]]:
        for base, first, last in valid_ranges(self.view) if pointer is not t.ZERO else ():
            if base is base_of(pointer):
                yield first, last

    def _is_tighter(self, limit: Term, other: Term, sign: int) -> bool:
        slack = t.mul(t.const(sign), t.sub(other, limit))
        if t.mentions(other, "max", "min") and not t.mentions(limit, "max", "min"):
            return True
        holds = self.view.holds_when_repeating
        simpler = t.size(limit) < t.size(other)
        return holds(t.le(t.ZERO, slack)) and (simpler or not holds(t.eq(t.ZERO, slack)))


def _with_conclusions(facts: list[Term]) -> list[Term]:
    """The facts, and each case of those about a pointer, which may be null and else is known."""
    cases = (t.conjuncts(case) for fact in facts for case in t.disjuncts(fact) if case is not fact)
    equations = (x for parts in cases if any(map(_equates_bases, parts)) for x in parts)
    return [*facts, *equations]


def _equates_bases(formula: Term) -> bool:
    return formula.op == "eq" and all(t.has_type(side, t.Base) for side in formula.args)


def _is_within(found: Sequence[Term | None], declared: tuple[Term, Term]) -> bool:
    """Whether both ends were found, and neither is just the limit of an index's type."""
    first, last = found
    if first is None or last is None:
        return False
    return t.FALSE not in (t.le(declared[0], first), t.le(last, declared[1]))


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


def inequalities(facts: list[Term], index: Term, profile: Profile) -> list[Polynomial]:
    """Non-negative quantities: what the facts say, newest first, and what types and masks give."""
    facts = [*reversed(facts), *(facts_about(part, profile) for part in t.subterms(index))]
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


def upper_bounds(
    target: Polynomial, known: list[Polynomial], allowed: Callable[[Term], bool]
) -> Iterator[Polynomial]:
    """Guessed upper bounds in allowed atoms, by eliminating the others one at a time."""
    queue, seen = [(target, 0)], {target}
    for quantity, steps in limits.RANGE_WORK.cut(queue):
        stray = next((atom for atom in quantity.atoms() if not allowed(atom)), None)
        if stray is None:
            scale = max((c.denominator for c in quantity.coefficients.values()), default=1)
            yield expand(t.div((quantity * scale).term(), t.const(scale)))
            continue
        parts = quantity.split(stray)
        if parts is None or limits.RANGE_STEPS.exceeded_by(steps + 1):
            continue
        rising = next(iter(parts[0].coefficients.values())) > 0
        ends = [
            k.solved_for(stray)
            for k in known
            if (k.slope(stray) < 0 if rising else k.slope(stray) > 0)
        ]
        ends += [expand(arm) for arm in stray.args[-2:] if stray.op in ("ite", "max", "min")]
        for limit in ends:
            bound = parts[0] * limit + parts[1]
            if bound not in seen:
                seen.add(bound)
                queue.append((bound, steps + 1))
