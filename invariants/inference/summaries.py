"""Guesses a function's contract: what it writes, what it leaves there, and what it needs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.frames import RangeFinder
from cloop.invariants.inference.techniques.arrays import without_aliasing
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.contracts import (
    NO_RANGE,
    ContractChecker,
    ContractFacts,
    ContractGuess,
    NoContract,
)
from cloop.invariants.proof.effects import Effect
from cloop.invariants.proof.frames import Unbounded, WriteChecker
from cloop.invariants.proof.smt import theory
from cloop.invariants.proof.wellformed import needs_of_region
from cloop.invariants.semantics.execution import PathCondition, State

__all__ = ["ContractFacts", "Summariser", "on_entry"]


class Summariser:
    """Guesses a function's contract. In its `view` a variable means its value on entry."""

    def __init__(self, analysis: FunctionAnalysis, contracts: ContractChecker) -> None:
        self.contracts, self.checker = contracts, analysis.checker
        self.view = LoopView(contracts.scope, analysis, None)

    def contract(self) -> ContractGuess:
        """Guess the frame and the `ensures`. Raises `NoContract`."""
        self.contracts.check_obstacles()
        try:
            regions = self.regions(self.contracts.effects())
        except Unbounded:
            raise NoContract(NO_RANGE) from None
        contract, end = ContractGuess(self._assigned(), regions, []), self.contracts.end
        if end is None:
            contract.ensures.append(t.FALSE)
        elif not self.checker.proves(Obligation(end.path, t.FALSE)):
            _Postconditions(self, contract, end).add_all()
        return contract

    def _assigned(self) -> list[AccessPath]:
        order = {variable.path: index for index, variable in enumerate(self.view.loop.visible)}
        paths = dict.fromkeys(self.contracts.lasting_writes())
        return sorted(paths, key=lambda path: order.get(path, len(order)))

    def regions(self, actual: list[Effect], may_be_coarse: bool = True) -> list[Region]:
        """Regions that hold the effects, with their memories. Raises `Unbounded`."""

        def facts(path: PathCondition) -> list[Term]:
            return list(map(on_entry, self.checker.hypotheses(path)))

        local = [effect.mapped(on_entry) for effect in actual]
        writes = WriteChecker(self.checker, self.view.scope, actual)
        regions = RangeFinder(self.view, writes, local, facts).find(False, may_be_coarse)
        if any(needs_of_region(x, self.view.scope, self.checker.profile) for x in regions):
            raise Unbounded
        return writes.prove(regions)[0]


def on_entry(term: Term) -> Term:
    return t.rewrite(term, lambda part: part.args[0] if part.op == "at" else part)


def is_code(result: Term) -> bool:
    """Whether a result is one of some constants, which it means nothing to compare with a size."""
    return all(map(is_code, result.args[1:])) if result.op == "ite" else result.op == "const"


def _at_call(term: Term) -> Term:
    return t.rewrite(term, lambda part: t.at(part.variable, "call") if part.op == "var" else part)


class _Postconditions:
    """Guesses the `ensures`: exact values where they are short, and else the result's bounds."""

    def __init__(self, summariser: Summariser, contract: ContractGuess, end: State) -> None:
        self._view, self._checker, self._end = summariser.view, summariser.checker, end
        self._contracts, self._contract = summariser.contracts, contract

    def add_all(self) -> None:
        result = self._contracts.interface.result
        if result is not None and not self._equate(t.var(result)):
            self._bound(result)
        if not self._contracts.interface.may_free:
            for target in limits.ENSURED_VALUES.cut(self._written()):
                self._equate(target)

    def _written(self) -> Iterator[Term]:
        for variable in self._view.loop.visible:
            is_listed = variable.path in self._contract.assigned
            is_followed = not isinstance(variable.type, t.Opaque)
            if is_listed and is_followed and all(map(self._contracts.is_kept, variable.anchors)):
                yield t.var(variable)
        for region in self._contract.regions:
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
        origin = self._end.value(base) if base else None
        added = False
        cases = self._cases(
            self._through_calls(without_aliasing(self._end.evaluate(target))), origin
        )
        for premise, outcome, origin in limits.ENSURED_CASES.cut(cases):
            fits = [
                theory.within(idealised(x), x.range) for x in t.subterms(outcome) if x.op == "wrap"
            ]
            parts = (part for fit in fits for part in t.conjuncts(fit))
            unproved = (part for part in parts if not self._holds(t.implies(premise, part)))
            normaliser = Normaliser(self._view)
            with suppress(Inexpressible):
                if base is None or origin is None:
                    left = normaliser.number(self._now(target)) if target.op == "load" else target
                    claim = t.eq(left, normaliser.number(self._now(outcome)))
                else:
                    origin, offset = self._now(origin), self._now(outcome)
                    offset = offset if origin is t.ZERO else normaliser.address(origin, offset)
                    claim = t.and_(t.eq(t.var(base), origin), t.eq(target, offset))
                guard = normaliser.formula(self._now(t.and_(premise, *unproved)))
                added |= self._add(t.implies(guard, claim))
        return added

    def _through_calls(self, value: Term) -> Term:
        """The value with what the callees' `ensures` give in place of their results."""
        execution, known = self._checker.execution, dict[Term, Term]()
        for fact in (fact for facts in execution.promises.values() for fact in facts):
            if fact.op == "eq" and fact.args[0] in execution.why_unknown:
                known.setdefault(fact.args[0], t.substitute(fact.args[1], known))
        return t.substitute(value, known)

    def _cases(self, value: Term, base: Term | None) -> Iterator[tuple[Term, Term, Term | None]]:
        """A value, and a pointer's base, where they have names, with the condition for that."""
        choice = base if base and base.op == "ite" else value
        if self._view.scope.is_nameable(value) and not (base and base.op == "ite"):
            yield t.TRUE, value, base
        elif choice.op == "ite" and self._view.scope.is_nameable(test := choice.args[0]):
            for side, truth in ((test, t.TRUE), (t.not_(test), t.FALSE)):
                arms = (
                    t.substitute(value, {test: truth}),
                    base and t.substitute(base, {test: truth}),
                )
                yield from ((t.and_(side, more), x, y) for more, x, y in self._cases(*arms))

    def _bound(self, result: Variable) -> None:
        if not isinstance(result.type, t.Integer):
            return
        value = t.var(result)
        if result.type.low != 0:
            self._add(t.le(t.ZERO, value))
        for formal in () if is_code(self._end.value(result)) else self._checker.function.parameters:
            if isinstance(formal.type, t.Integer) and self._is_unchanged(formal):
                any(self._add(relation(value, t.var(formal))) for relation in (t.lt, t.le))

    def _is_unchanged(self, variable: Variable) -> bool:
        return self._contracts.is_unchanged(self._contract, variable)

    def _now(self, term: Term) -> Term:
        """Write `x` for `\\old(x)` wherever the function cannot have changed `x`."""

        def rule(part: Term) -> Term:
            is_same = part.op == "at" and self._is_unchanged(t.variable_of(part))
            return part.args[0] if is_same else part

        return t.rewrite(term, rule)

    def _holds(self, formula: Term) -> bool:
        return self._checker.proves(Obligation(self._end.path, formula))

    def _add(self, claim: Term) -> bool:
        # Provers convert between bit operations and numbers too unreliably.
        if t.mentions(claim, "bits") or limits.ENSURED_SIZE.exceeded_by(t.size(claim)):
            return False
        if claim is t.TRUE or not self._holds(self._end.evaluate(claim)):
            return False
        self._contract.ensures.append(claim)
        return True
