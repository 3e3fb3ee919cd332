"""Guesses at a function's contract: what it writes, what it leaves there, and what it needs.

A contract is shaped and proved like the clauses of a loop that stands at the function's entry and
changes nothing. So in its view a variable means the value on entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.frames import RangeFinder
from cloop.invariants.inference.techniques.arrays import without_aliasing
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import RUN_TIME_ERRORS, Loop, UnknownWrite, loops, statements
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.entry_values import Equations
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.regions import Effect, Unbounded, WriteChecker, effects
from cloop.invariants.loops.scope import Region, base_of
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.smt import theory
from cloop.invariants.semantics.execution import Assignment, Goal, PathCondition, State, Visit
from cloop.invariants.semantics.footprint import Footprint


class NoContract(Exception):
    def __init__(self, reason: Reason) -> None:
        self.reason = reason


@dataclass
class ContractFacts:
    """`ensures` speak of the state on return, and by `at` of that on entry.

    `is_unchanged` says which variables mean the same in both.
    """

    view: LoopView
    assigned: list[AccessPath]
    regions: list[Region]
    ensures: list[Term]
    is_unchanged: Callable[[Variable], bool]
    evidence: list[Obligation]


@dataclass(frozen=True)
class Requirement:
    """What would rule out a run-time error: a formula, or that a range may be read or written."""

    need: Term | Region
    is_written: bool


class Summariser:
    """`start` and `end` are the states of the function's execution. `inner` are its loops."""

    def __init__(
        self, around: FunctionAnalysis, start: State, end: State | None, inner: Sequence[LoopView]
    ) -> None:
        function, self.checker = around.function, around.checker
        assert function.interface is not None
        self.function, self.interface, self.around = function, function.interface, around
        self.execution, self.end, self.inner = self.checker.execution, end, inner
        entry = Loop((), function.position, self.interface.visible, hidden=self.interface.hidden)
        self.execution.visits[entry] = Visit(entry, start, start, t.TRUE, start)
        self.view = LoopView(entry, Footprint(set(statements(function.body))), around, None)

    def summary(self) -> ContractFacts:
        """Raises `NoContract`."""
        self._check_obstacles()
        written = [x for x in effects(self.view, self.execution, self.inner) if self._lasts(x)]
        try:
            regions, evidence = self._enclosed(written)
        except Unbounded:
            text = "no range could be proved for the elements that it writes"
            raise NoContract(Reason(Code.UNBOUNDED_WRITE, text)) from None
        summary = ContractFacts(self.view, self._assigned(), regions, [], lambda _: False, evidence)
        is_pure = not summary.assigned and not regions
        summary.is_unchanged = lambda v: self.is_kept(v) and (is_pure or self._is_own(v))
        if self.end is None:
            summary.ensures.append(t.FALSE)
        elif not self.checker.proves(Obligation(self.end.path, t.FALSE)):
            _Outcomes(self, summary, self.end).add_all()
        return summary

    def _check_obstacles(self) -> None:
        unknown_writes = (
            s.reason for s in statements(self.function.body) if isinstance(s, UnknownWrite)
        )
        if reason := next(unknown_writes, self.interface.obstacle):
            raise NoContract(reason)
        framed = {view.loop for view in self.inner if view.regions is not None}
        for loop in loops(self.function.body):
            if loop in self.execution.visits and loop not in framed:
                text = f"its loop on line {loop.position.line} has no `loop assigns`"
                raise NoContract(Reason(Code.INNER_LOOP_WITHOUT_ASSIGNS, text, loop.position))
        for view in self.inner:
            for region in view.regions or ():
                is_private = t.variable_of(base_of(region.pointer)) in self.interface.private
                if not is_private and not view.scope.is_fixed(t.add(region.first, region.last)):
                    text = f"the range that its loop on line {view.loop.position.line} lists moves"
                    raise NoContract(Reason(Code.UNBOUNDED_WRITE, text, view.loop.position))

    def _lasts(self, effect: Effect) -> bool:
        base = t.variable_of(effect.base) if effect.base.op in ("var", "at") else None
        return (base.origin if isinstance(base, t.Symbol) else base) not in self.interface.private

    def _is_own(self, variable: Variable) -> bool:
        """Whether no write of the function's can change it."""
        is_fixed_array = variable.is_array and all(map(self._is_own, variable.anchors))
        return is_fixed_array or variable in self.interface.by_value

    def is_kept(self, variable: Variable) -> bool:
        """Whether it, and every pointer on the way to it, ends as it began."""
        halves = filter(None, (variable, variable.base))
        is_same = self.end is None or all(self.end.value(v) is t.at(v, "call") for v in halves)
        return is_same and all(map(self.is_kept, variable.anchors))

    def _assigned(self) -> list[AccessPath]:
        written = dict.fromkeys(self.execution.assignments)
        paths = []
        for each in written:
            variable, owner = each.variable, each.variable.owner
            while owner is not None and replace(each, variable=owner) not in written:
                owner = owner.owner
            is_lasting = variable.anchors or variable in self.interface.lasting
            if is_lasting and owner is None and not isinstance(variable.type, t.Base):
                paths.append(self._path_on_entry(each))
        order = {variable.path: index for index, variable in enumerate(self.interface.visible)}
        return sorted(dict.fromkeys(paths), key=lambda path: order.get(path, len(order)))

    def _path_on_entry(self, written: Assignment) -> AccessPath:
        """After `fs = ls->fs`, a write to `fs->pc` is one to `ls->fs->pc`."""
        variable, scope = written.variable, self.view.scope
        if variable.path and not variable.anchors and variable in scope.visible:
            return variable.path
        if variable.path and len(written.pointer) == 2 and variable in self.interface.spellable:
            offset, base = written.pointer
            if offset.op == "at" and base is base_of(offset) and scope.is_nameable(offset):
                anchor, pointer = variable.anchors[0], t.variable_of(offset)
                if anchor.path and pointer.path and not pointer.is_array:
                    return variable.path.rebased(anchor.path, pointer.path)
        text = f"it writes `{variable.name}`, which has no name on entry"
        raise NoContract(Reason(Code.UNNAMEABLE_WRITE, text))

    def _enclosed(self, actual: list[Effect]) -> tuple[list[Region], list[Obligation]]:
        """Raises `Unbounded`."""

        def facts(path: PathCondition) -> list[Term]:
            return list(map(_on_entry, self.checker.hypotheses(path)))

        local = [
            replace(
                effect,
                base=_on_entry(effect.base),
                spans=tuple((_on_entry(first), _on_entry(last)) for first, last in effect.spans),
            )
            for effect in actual
        ]
        writes = WriteChecker(self.view, (), actual)
        finder = RangeFinder(writes, local, facts)
        regions = finder.find(anchored=False)
        if finder.needs:
            raise Unbounded
        return writes.confirm(regions)

    def requirements(self) -> Iterator[Requirement]:
        """For the run-time errors that are not ruled out yet."""
        accesses: dict[Term, list[tuple[Effect, Goal]]] = {}
        for goal in self.execution.goals:
            path = goal.state.path
            if goal.statement.kind not in RUN_TIME_ERRORS:
                continue
            if self.checker.proves(Obligation(path, goal.condition)):
                continue
            base, first = _accessed(goal.condition)
            if base is not None and first is not None:
                key = Equations(self.checker.hypotheses(path)).resolve(base)
                effect = Effect(path, base, ((first, first),), (), ())
                accesses.setdefault(key, []).append((effect, goal))
            for part in t.conjuncts(goal.condition) if base is None else ():
                if not self.checker.proves(Obligation(path, part)):
                    with suppress(Inexpressible):
                        need = Normaliser(self.view).formula(_on_entry(part))
                        yield Requirement(need, False)
        for group in accesses.values():
            with suppress(Unbounded):
                regions, _ = self._enclosed([effect for effect, _ in group])
                is_written = any(goal.statement.kind == "store" for _, goal in group)
                yield from (Requirement(region, is_written) for region in regions)


def _accessed(goal: Term) -> tuple[Term | None, Term | None]:
    """The base and offset of the element that a goal wants to be valid."""
    low = next(iter(t.conjuncts(goal)), t.TRUE)
    if low.op == "le" and low.args[0].value is library.FIRST_VALID:
        return low.args[0].args[1], low.args[1]
    return None, None


def _on_entry(term: Term) -> Term:
    return t.rewrite(term, lambda part: part.args[0] if part.op == "at" else part)


def _at_call(term: Term) -> Term:
    return t.rewrite(term, lambda part: t.at(part.variable, "call") if part.op == "var" else part)


class _Outcomes:
    """The `ensures`: exact values where they are short, and else the bounds of the result."""

    def __init__(self, summariser: Summariser, summary: ContractFacts, end: State) -> None:
        self._view, self._checker, self._end = summariser.view, summariser.checker, end
        self._summariser, self._summary = summariser, summary

    def add_all(self) -> None:
        result = self._summariser.interface.result
        if result is not None and not self._equate(t.var(result)):
            self._bound(result)
        if not self._summariser.interface.may_free:
            for target in limits.ENSURED_VALUES.cut(self._written()):
                self._equate(target)

    def _written(self) -> Iterator[Term]:
        for variable in self._view.loop.visible:
            is_listed = variable.path in self._summary.assigned
            is_followed = not isinstance(variable.type, t.Opaque)
            if is_listed and is_followed and all(map(self._summariser.is_kept, variable.anchors)):
                yield t.var(variable)
        for region in self._summary.regions:
            count = expand(t.sub(region.last, region.first))
            if count.is_constant and count.constant < limits.ENSURED_VALUES and not region.path:
                for memory, step in product(region.memories, range(int(count.constant) + 1)):
                    place = (
                        base_of(region.pointer),
                        t.add(region.pointer, region.first, t.const(step)),
                    )
                    yield t.load(t.var(memory), *map(_at_call, place))

    def _equate(self, target: Term) -> bool:
        base = target.variable.base if target.op == "var" else None
        value = without_aliasing(self._end.evaluate(target))
        added = False
        for premise, outcome in limits.ENSURED_CASES.cut(self._cases(value)):
            fits = [
                theory.within(idealised(x), x.range) for x in t.subterms(outcome) if x.op == "wrap"
            ]
            doubts = (part for fit in fits for part in t.conjuncts(fit) if not self._holds(part))
            normaliser = Normaliser(self._view)
            with suppress(Inexpressible):
                if base is None:
                    left = normaliser.number(self._now(target)) if target.op == "load" else target
                    claim = t.eq(left, normaliser.number(self._now(outcome)))
                else:
                    origin = self._now(self._end.value(base))
                    offset = normaliser.address(origin, self._now(outcome))
                    claim = t.and_(t.eq(t.var(base), origin), t.eq(target, offset))
                guard = normaliser.formula(self._now(t.and_(premise, *doubts)))
                added |= not normaliser.needs and self._add(t.implies(guard, claim))
        return added

    def _cases(self, value: Term) -> Iterator[tuple[Term, Term]]:
        """The value where it has a name, each time with the condition for that."""
        if self._view.scope.is_nameable(value):
            yield t.TRUE, value
        elif value.op == "ite" and self._view.scope.is_nameable(test := value.args[0]):
            for side, arm in zip((test, t.not_(test)), value.args[1:], strict=True):
                yield from ((t.and_(side, more), inner) for more, inner in self._cases(arm))

    def _bound(self, result: Variable) -> None:
        if not isinstance(result.type, t.Integer):
            return
        value, kept = t.var(result), self._summary.is_unchanged
        if result.type.low != 0:
            self._add(t.le(t.ZERO, value))
        for formal in self._summariser.function.parameters:
            if isinstance(formal.type, t.Integer) and kept(formal):
                any(self._add(relation(value, t.var(formal))) for relation in (t.lt, t.le))

    def _now(self, term: Term) -> Term:
        """With no `at` for what cannot have changed."""

        def rule(part: Term) -> Term:
            is_same = part.op == "at" and self._summary.is_unchanged(t.variable_of(part))
            return part.args[0] if is_same else part

        return t.rewrite(term, rule)

    def _holds(self, formula: Term) -> bool:
        return self._checker.proves(Obligation(self._end.path, formula))

    def _add(self, claim: Term) -> bool:
        # Provers convert between bit operations and numbers too unreliably.
        if t.mentions(claim, "bits") or limits.ENSURED_SIZE.exceeded_by(t.size(claim)):
            return False
        duty = Obligation(self._end.path, self._end.evaluate(claim))
        if claim is t.TRUE or not self._checker.proves(duty):
            return False
        self._summary.ensures.append(claim)
        self._summary.evidence.append(duty)
        return True
