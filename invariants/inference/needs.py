"""Guesses the `requires` that would close a function's open goals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from cloop.invariants import limits
from cloop.invariants.inference.frames import inequalities, upper_bounds
from cloop.invariants.inference.segments import K, between, for_all
from cloop.invariants.inference.summaries import Summariser, on_entry
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Branch, statements
from cloop.invariants.ir.polynomial import difference, expand, idealised
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.entry_values import Equations
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.effects import Effect
from cloop.invariants.proof.frames import Unbounded
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Goal, PathCondition


@record
class Requirement:
    """A formula on entry, or that a range may be read or written, unless its pointer is null."""

    need: Term | Region
    is_written: bool = False
    may_be_null: bool = False


def requirements(
    summariser: Summariser, stated: list[Term], goals: Iterable[Goal]
) -> list[Requirement]:
    """What would prove these goals, or parts of them: first the ranges, then the rest.

    A range that the `stated` facts call valid is never widened, as that would hide an overrun.
    """
    finder = _Needs(summariser, stated)
    for goal in goals:
        finder.add(goal.state.path, goal.condition)
    return [*finder.ranges(), *map(Requirement, finder.formulas)]


class _Needs:
    """The needs found so far. `_accesses` has, by object, each access and whether it writes."""

    def __init__(self, summariser: Summariser, stated: list[Term]) -> None:
        self._stated = [*library.ranges_among(stated), *library.valid_ranges(t.and_(*stated))]
        self._summariser, self._view, self._checker = (
            summariser,
            summariser.view,
            summariser.checker,
        )
        self._accesses: dict[Term, list[tuple[Effect, bool]]] = {}
        self.formulas: dict[Term, None] = {}

    def add(self, path: PathCondition, goal: Term) -> None:
        if self._checker.proves(Obligation(path, goal)):
            return
        parts = t.conjuncts(goal)
        ranges = list(library.ranges_among(parts))
        for base, first, last in ranges:
            key = Equations(self._checker.hypotheses(path)).resolve(base)
            is_null = self._checker.proves(Obligation(path, t.eq(base, t.ZERO)))  # A plain bug.
            if is_null or not self._is_inside_stated(path, key, first, last):
                continue
            is_written = any(x.value is library.WRITABLE and x.args[1] is base for x in parts)
            effect = Effect(path, base, ((first, last),), (), ())
            self._accesses.setdefault(key, []).append((effect, is_written))
        if len(parts) > 1:
            for part in parts:
                if part.op == "or" or not library.speaks_of_validity(part):
                    self.add(path, part)
        elif goal.op == "or" and library.speaks_of_validity(goal):
            # The first way that can hold is the likeliest. What comes before it is an exception.
            exceptions = [x for x in goal.args[:2] if x.op == "lt" or t.null_tested(on_entry(x))]
            way = next(x for x in goal.args if x not in exceptions)
            self.add(path.extended(t.and_(*map(t.not_, exceptions))), way)
        else:
            self._add_formula(path, goal)

    def _is_inside_stated(self, path: PathCondition, base: Term, first: Term, last: Term) -> bool:
        """Whether a range is within the user's for its object, if any. If not, that is a need."""
        ends = [(t.le(x[1], first), t.le(last, x[2])) for x in self._stated if x[0] is base]
        if not ends or any(self._checker.proves(Obligation(path, t.and_(*x))) for x in ends):
            return True
        for end in ends[0]:
            self.add(path, end)
        return False

    def _add_formula(self, path: PathCondition, goal: Term) -> None:
        if t.mentions(goal, "bits"):  # It is then more likely true than the caller's to ensure.
            return
        known = t.and_(*self.formulas)
        start = self._view.visit.entry
        if self._checker.proves(Obligation(path.extended(start.evaluate(known)), goal)):
            return
        best: tuple[Term, ...] = ()
        for guess in limits.RANGE_ENDS.cut(self._guesses(path, on_entry(goal))):
            with suppress(Inexpressible):
                normaliser = Normaliser(self._view)
                need = normaliser.formula(guess)
                assumed = start.evaluate(t.and_(need, *normaliser.needs))
                if best and not self._is_weaker(need, best[-1]):
                    continue
                is_possible = not self._checker.proves(Obligation(path, t.not_(assumed)))
                if is_possible and self._checker.proves(Obligation(path.extended(assumed), goal)):
                    best = *normaliser.needs, need
        self.formulas.update(dict.fromkeys(best))

    def _is_weaker(self, need: Term, other: Term) -> bool:
        """Whether a need allows more than another, and is no harder to read."""
        is_plain = not t.mentions(need, "max", "min") or t.mentions(other, "max", "min")
        return is_plain and self._checker.solver.refutes([other, t.not_(need)])

    def _guesses(self, path: PathCondition, goal: Term) -> Iterator[Term]:
        """The goal itself, or what bounds it on the way there, or it of a range of elements."""
        scope = self._view.scope
        if scope.is_nameable(goal):
            yield goal
        if goal.op not in ("le", "lt") or t.is_real(goal):
            return
        excess = -difference(idealised(goal)) + (goal.op == "lt")
        facts = list(map(on_entry, self._checker.hypotheses(path)))
        known = inequalities(facts, excess.term(), self._checker.profile)
        bounds = upper_bounds(excess, known, scope.is_nameable)
        found = [t.le(bound.term(), t.ZERO) for bound in islice(bounds, limits.RANGE_ENDS)]
        yield from sorted(found, key=lambda bound: t.mentions(bound, "max", "min"))
        for read in (atom for atom in excess.atoms() if atom.op == "load" and len(atom.args) == 3):
            memory, base, offset = read.args
            start = self._view.visit.entry
            effect = Effect(path, start.evaluate(base), ((start.evaluate(offset),) * 2,), (), ())
            for region in (x for x in self._regions([effect]) if x.first is not x.last):
                element = t.load(memory, t.base_of(region.pointer), t.add(region.pointer, K))
                claim = t.substitute(goal, {read: element})
                yield for_all(between(region.first, region.last), claim)

    def _regions(self, effects: list[Effect]) -> list[Region]:
        try:
            return self._summariser.regions(effects, may_be_coarse=False)
        except (Unbounded, Inexpressible):
            return []

    def ranges(self) -> Iterator[Requirement]:
        body = self._checker.function.body
        tests = [x.condition for x in statements(body) if isinstance(x, Branch)]
        for accesses in self._accesses.values():
            is_written = any(is_written for _, is_written in accesses)
            effects = [effect for effect, _ in accesses]
            for hull in _hulls(self._regions(effects)):
                region = self._unless_empty(hull, effects)
                is_null = t.eq(t.base_of(region.pointer), t.ZERO)
                may_be_null = is_null in t.subterms(*tests) and all(
                    self._checker.proves(Obligation(effect.path, self._is_set(region.pointer)))
                    for effect, _ in accesses
                )
                yield Requirement(region, is_written, may_be_null)

    def _unless_empty(self, region: Region, effects: list[Effect]) -> Region:
        """The range `0 .. n - 1` for `0 .. n`, if some access stays in that. It needs a count.

        The others may leave it only where `n` is 0. If not, the next round asks for the rest.
        """
        if region.last.op != "var" or region.first is not t.ZERO:
            return region
        end = self._view.visit.entry.evaluate(t.add(region.pointer, region.last))
        inside = (Obligation(effect.path, t.lt(effect.spans[0][1], end)) for effect in effects)
        if not any(map(self._checker.proves, inside)):
            return region
        self.formulas[t.lt(t.ZERO, region.last)] = None
        return replace(region, last=t.sub(region.last, t.ONE))

    def _is_set(self, pointer: Term) -> Term:
        is_null = t.and_(t.eq(t.base_of(pointer), t.ZERO), t.eq(pointer, t.ZERO))
        return self._view.visit.entry.evaluate(t.not_(is_null))


def _hulls(regions: list[Region]) -> list[Region]:
    """The regions, with one in place of those of a pointer whose ends differ by constants."""
    found: list[Region] = []
    for region in regions:
        for index, other in enumerate(found):
            gaps = expand(t.sub(region.first, other.first)), expand(t.sub(region.last, other.last))
            if other.pointer is region.pointer and all(gap.is_constant for gap in gaps):
                first = (region if gaps[0].constant < 0 else other).first
                last = (region if gaps[1].constant > 0 else other).last
                found[index] = replace(other, first=first, last=last)
                break
        else:
            found.append(region)
    return found
