"""Finds all the simple `ensures` of a function, so that its callers can take what they need.

Each guess is a ladder of claims, strongest first, and the first that holds counts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import permutations, product
from typing import TypeAlias

from cloop.invariants import limits
from cloop.invariants.inference.summaries import Summariser, is_code
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assert, Branch, Function, statements
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.contracts import ContractGuess
from cloop.invariants.proof.wellformed import Inexpressible, needs_of_formula
from cloop.invariants.semantics.execution import State
from cloop.invariants.semantics.footprint import terms_of

_Ladder: TypeAlias = list[Term]
_USUAL_BOUNDS = (-1, 0, 1, 7, 9, 15, 31, 63, 127, 255, 65535)


def thresholds(function: Function) -> list[int]:
    """The numbers in a function's statements, each with the one below it."""
    code = (x for x in statements(function.body) if not isinstance(x, Assert))
    ordered = sorted(code, key=lambda statement: not isinstance(statement, Branch))
    parts = t.subterms(*(term for statement in ordered for term in terms_of(statement)))
    numbers = (x.integer for x in parts if x.op == "const" and not t.is_real(x))
    return sorted({x - step for x in limits.THRESHOLDS.cut(numbers) for step in (0, 1)})


class Guarantees:
    """The guesses about the state `end`, in which a function with this `frame` returns."""

    def __init__(self, summariser: Summariser, frame: ContractGuess, end: State) -> None:
        self._view, self._contracts = summariser.view, summariser.contracts
        self._checker, self._frame, self._end = summariser.checker, frame, end
        interface = self._contracts.interface
        self._result, self._results = interface.result, interface.results
        named = (x for x in interface.visible if isinstance(x.type, t.Integer | t.Offset))
        named = (x for x in named if x not in self._results)
        self._variables = list(limits.RELATED_SCALARS.cut(named))
        self._shared = [x for x in self._variables if x not in interface.by_value]
        self._changed = [x for x in self._shared if not self._contracts.is_kept(x)]
        self._bounds = sorted({*_USUAL_BOUNDS, *thresholds(self._checker.function)})

    def proved(self) -> dict[Term, Obligation]:
        """The best claim of each ladder, and the better ones for some results."""
        signs = {x: test for x, test in self._signs().items() if self._is_possible(test)}
        ladders = [self._spelled(ladder) for ladder in self._ladders()]
        claims = [claim for ladder in ladders for claim in ladder]
        failed = {sign: self._failures(claims, test) for sign, test in signs.items()}
        found: dict[Term, Obligation] = {}
        for ladder in ladders:
            taken: list[tuple[set[int], Term]] = []
            for case, test in self._cases(set(signs)):
                best = next((x for x in ladder if not any(x in failed[y] for y in case)), None)
                if best and not any(case <= wider and other is best for wider, other in taken):
                    taken.append((case, best))
                    if self._says_something(test, best):
                        claim = t.implies(test, best)
                        found[claim] = self._contracts.postcondition(self._frame, claim)
        return found

    def _says_something(self, test: Term, claim: Term) -> bool:
        """Whether a claim for a case is short, and says more than the case and the types do."""
        is_long = test is not t.TRUE and claim.op == "implies"
        return not is_long and not self._checker.solver.refutes([test, t.not_(claim)])

    def _is_possible(self, test: Term) -> bool:
        return not self._checker.proves(Obligation(self._end.path, self._at_end(t.not_(test))))

    def _at_end(self, formula: Term) -> Term:
        return self._end.evaluate(formula, self._view.visit.entry)

    def _signs(self) -> dict[int, Term]:
        if self._result and self._result.base:
            return {0: _is_null(self._result), 1: t.not_(_is_null(self._result))}
        if not (self._result and isinstance(self._result.type, t.Integer)):
            return {0: t.TRUE}
        result = t.var(self._result)
        return {-1: t.lt(result, t.ZERO), 0: t.eq(result, t.ZERO), 1: t.lt(t.ZERO, result)}

    def _cases(self, possible: set[int]) -> Iterator[tuple[set[int], Term]]:
        """Each set of signs that a caller may test for, the wider first."""
        signs = self._signs()
        cases = [({-1, 0, 1}, t.TRUE), ({-1, 1}, t.not_(signs[0]))]
        if -1 in signs and self._result:
            cases.insert(1, ({0, 1}, t.le(t.ZERO, t.var(self._result))))
        cases += (({sign}, test) for sign, test in signs.items())
        return ((case & possible, test) for case, test in cases if case & possible)

    def _failures(self, claims: Sequence[Term], test: Term) -> set[Term]:
        """The claims that are not proved where the test holds."""
        path = self._end.path.extended(self._at_end(test))
        return self._checker.failures({x: Obligation(path, self._at_end(x)) for x in claims})

    def _spelled(self, ladder: _Ladder) -> _Ladder:
        """Those of the claims that a contract can say, each with the equations that it needs."""
        found = []
        for claim in ladder:
            with suppress(Inexpressible):
                needs = needs_of_formula(claim, self._view.scope, self._checker.profile)
                self._contracts.postcondition(self._frame, claim)
                found.append(t.and_(*needs, claim))
        return found

    def _old(self, variable: Variable) -> Term:
        is_same = self._contracts.is_unchanged(self._frame, variable)
        return t.var(variable) if is_same else t.at(variable, "call")

    def _ladders(self) -> Iterator[_Ladder]:
        kept = [x for x in self._variables if x not in self._changed]
        # A caller that names a field means its value of the moment.
        fixed = [t.var(x) if x in self._shared else self._old(x) for x in kept]
        before = [t.at(x, "call") for x in self._changed]
        outputs = [t.var(x) for x in (*self._results, *self._changed)]
        for variable in kept:
            if variable in self._shared and self._old(variable).op == "at":
                yield [_same(t.var(variable), self._old(variable))]
        for value in _numbers([*fixed, *before]):
            yield [t.le(t.ONE, value), t.ne(value, t.ZERO)]
        for output in _numbers(outputs):
            yield [t.le(output, t.const(bound)) for bound in self._bounds]
            yield [t.le(t.const(bound), output) for bound in reversed(self._bounds)]
        if self._result and is_code(self._end.value(self._result)):
            del outputs[0]
        for output, other in (*product(outputs, fixed + before), *permutations(outputs, 2)):
            if _are_alike(output, other):
                yield from self._comparisons(output, other, _numbers(fixed + before))
        for variable, limit in product(self._changed, fixed):
            now, then = t.var(variable), t.at(variable, "call")
            if _numbers([now, limit]) == [now, limit]:
                yield [t.le(now, limit), t.implies(t.le(then, limit), t.le(now, limit))]
        if self._result and t.var(self._result) in _numbers(outputs):
            yield from self._distances(t.var(self._result), fixed + before)

    def _comparisons(self, output: Term, other: Term, lengths: list[Term]) -> Iterator[_Ladder]:
        yield [_same(output, other), t.lt(other, output), t.le(other, output)]
        steps = (x for x in self._bounds if x >= 0) if t.has_type(output, t.Offset) else (0, 1)
        yield [t.lt(output, other), *(t.le(output, t.add(other, t.const(x))) for x in steps)]
        if t.has_type(output, t.Offset):
            yield [t.eq(t.base_of(output), t.base_of(other))]
            for end in (t.add(other, length) for length in lengths):
                yield [_same(output, end), t.lt(output, end), t.le(output, end)]

    def _distances(self, result: Term, given: list[Term]) -> Iterator[_Ladder]:
        """The result as how far a cursor has moved, or as at most what was left."""
        for variable in self._changed:
            yield [_same(t.var(variable), t.add(t.at(variable, "call"), result))]
        for start, end in permutations(given, 2):
            if _are_alike(start, end):
                reached = t.add(start, result)
                yield [_same(reached, end), t.lt(reached, end), t.le(reached, end)]


def _numbers(values: Sequence[Term]) -> list[Term]:
    return [value for value in values if t.has_type(value, t.Integer)]


def _are_alike(one: Term, other: Term) -> bool:
    return len(_numbers([one, other])) == 2 or t.type_of(one) == t.type_of(other)


def _same(one: Term, other: Term) -> Term:
    """An equation of numbers, or of addresses with their objects."""
    pointers = [t.split_address(side)[0] for side in (one, other)]
    if not t.has_type(pointers[0], t.Offset):
        return t.eq(one, other)
    return t.and_(t.eq(*map(t.base_of, pointers)), t.eq(one, other))


def _is_null(pointer: Variable) -> Term:
    return t.and_(t.eq(t.base_of(t.var(pointer)), t.ZERO), t.eq(t.var(pointer), t.ZERO))
