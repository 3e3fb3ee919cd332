"""From updates to closed forms, one strongly connected component at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.recurrences.algebra.budget import OverBudget
from cloop.invariants.recurrences.algebra.field import Rational
from cloop.invariants.recurrences.algebra.linear import dependencies, express
from cloop.invariants.recurrences.algebra.operators import Operator, first_dependency
from cloop.invariants.recurrences.algebra.orbit import Orbit, evaluate, split
from cloop.invariants.recurrences.algebra.sequences import Seq, Sequences
from cloop.invariants.recurrences.algebra.summation import with_sums, without_sums
from cloop.invariants.recurrences.algebra.system import components, reachable

_OUTSIDE = Code.NOT_HYPERGEOMETRIC, "neither hypergeometric terms nor their sums fit it"
_GUESS_SHAPES = ((2, 0), (1, 1), (4, 0), (1, 3), (8, 0))
"""The orders and coefficient degrees of the recurrences that are fitted to a non-linear update."""


class Solved(NamedTuple):
    """A variable equals `sequence` at every iteration from `valid_from` on."""

    sequence: Seq
    valid_from: int


class Unsolvable(Exception):
    """A component is outside the class. `text` continues a sentence about its variables."""

    def __init__(self, code: Code, text: str) -> None:
        self.code = code
        self.text = text


class Recurrence(NamedTuple):
    """operator(y) == forcing at every iteration from `valid_from` on. The operator is monic."""

    operator: Operator
    forcing: Seq
    valid_from: int


class Recurrences:
    """Finds and checks the closed forms of one loop."""

    def __init__(self, ring: Sequences, orbit: Orbit) -> None:
        self.ring = ring
        self.field = ring.field
        self.orbit = orbit
        self.solved: dict[str, Solved] = {}
        self._one = ring.rational(ring.field.one)

    def solve(self, component: Sequence[str]) -> None:
        """Add a component to `solved`, which must hold all else that it reads."""
        known = dict(self.solved)
        pending = list(component)
        while pending:
            # Each closed form is a forcing term for the rest, which often falls apart.
            group = components(reachable(self.orbit.reads, pending))[0]
            known[group[0]] = self._solve_first(group, known)
            pending.remove(group[0])
        self.solved.update(self._checked(component, known))

    def _solve_first(self, group: Sequence[str], known: Mapping[str, Solved]) -> Solved:
        try:
            recurrence = self._uncouple(group, known)
        except Unsolvable:
            with suppress(OverBudget, Unsolvable), self.field.budget.allowance(limits.GUESS_EFFORT):
                if guess := self._guess(group[0]):
                    return self._fit(group[0], guess)
            raise
        return self._fit(group[0], recurrence)

    def _linear_form(
        self, name: str, group: Sequence[str], values: Mapping[str, Seq]
    ) -> tuple[dict[int, Rational], Seq]:
        """An update as a row of weights in K(n) for the group's variables, and the rest."""
        top, bottom = (split(terms, group) for terms in self.orbit.updates[name])
        nonlinear = Unsolvable(Code.NONLINEAR_RECURRENCE, "the update is not linear in itself")
        if any(bottom):
            raise nonlinear
        scale = evaluate(bottom[()], values, self._one).inverse()
        if scale is None:
            raise Unsolvable(Code.NON_RATIONAL_COEFFICIENT, "it divides by a sum of unlike terms")
        row, rest = {}, self.ring.zero
        for monomial, terms in top.items():
            part = evaluate(terms, values, scale)
            if not monomial:
                rest = part
            elif part and sum(exponent for _, exponent in monomial) > 1:
                raise nonlinear
            elif (weight := part.as_rational()) is None:
                text = "it is multiplied by something that is not rational in the iteration count"
                raise Unsolvable(Code.NON_RATIONAL_COEFFICIENT, text)
            elif weight:
                row[group.index(monomial[0][0])] = weight
        return row, rest

    def _uncouple(self, group: Sequence[str], known: Mapping[str, Solved]) -> Recurrence:
        """Shift the group's first variable until the shifts are linearly dependent over K(n)."""
        field = self.field
        inputs = {r: known[r] for name in group for r in self.orbit.reads[name] if r not in group}
        values = {name: solved.sequence for name, solved in inputs.items()}
        forms = [self._linear_form(name, group, values) for name in group]
        # The variable at n + k is rows[k] times the group's variables at n, plus tails[k].
        rows, tails = [{0: field.one}], [self.ring.zero]
        for _ in group:
            row: dict[int, Rational] = {}
            tail = tails[-1].shift(1)
            for position, weight in rows[-1].items():
                weight, (update, rest) = weight.shift(1), forms[position]
                tail += rest * weight
                for target, entry in update.items():
                    row[target] = row.get(target, field.zero) + weight * entry
            rows.append(row)
            tails.append(tail)
        operator = first_dependency(field, rows)
        assert operator is not None, "there are more rows than variables"
        forcing = sum(map(Seq.__mul__, tails, operator.coefficients), self.ring.zero)
        starts = [solved.valid_from for solved in inputs.values()]
        starts += (weight.defined_from() for row, _ in forms for weight in row.values())
        starts += (rest.defined_from() for _, rest in forms)
        starts += (coefficient.defined_from() for coefficient in operator.coefficients)
        return Recurrence(operator, forcing, max(starts))

    def _guess(self, name: str) -> Recurrence | None:
        """A small linear recurrence that fits the first values, as those of a finite orbit do."""
        field, skipped = self.field, 2
        for order, top_degree in _GUESS_SHAPES:
            slots = [(k, e) for k in range(order + 1) for e in range(top_degree + 1)]
            samples = range(skipped, skipped + len(slots) + 3)
            columns = [
                {n: self.orbit.value(name, n + k) * field.number(n**e) for n in samples}
                for k, e in slots
            ]
            for last, weights in dependencies(field, columns).items():
                coefficients = [field.zero] * (order + 1)
                for at, weight in {**weights, last: -field.one}.items():
                    coefficients[slots[at][0]] += weight * field.n ** slots[at][1]
                operator = Operator(field, coefficients).monic()
                start = max(skipped, *(c.defined_from() for c in operator.coefficients))
                return Recurrence(operator, self.ring.zero, start)
        return None

    def _fit(self, name: str, recurrence: Recurrence) -> Solved:
        """The solution of a recurrence that takes the variable's values."""
        coefficients = recurrence.operator.coefficients
        # A right factor S**lag only says that the first values are forgotten.
        lag = next(k for k, coefficient in enumerate(coefficients) if coefficient)
        operator = Operator(self.field, (c.shift(-lag) for c in coefficients[lag:]))
        forcing = recurrence.forcing.shift(-lag) if lag else recurrence.forcing
        for method in (without_sums, with_sums):
            if (found := method(self.ring, operator, forcing)) is None:
                continue
            particular, basis = found
            defined = max(sequence.defined_from() for sequence in (particular, *basis))
            start = max(recurrence.valid_from + lag, defined)
            samples = range(start, start + operator.order)
            missing = [self.orbit.value(name, n) - particular.at(n) for n in samples]
            weights = express(self.field, missing, [[s.at(n) for n in samples] for s in basis])
            if weights is not None:
                return Solved(sum((basis[at] * w for at, w in weights.items()), particular), start)
        raise Unsolvable(*_OUTSIDE)

    def _checked(self, component: Sequence[str], known: Mapping[str, Solved]) -> dict[str, Solved]:
        """Prove the closed forms by induction, trusting nothing about how they were found."""
        used = {r: known[r] for name in component for r in (name, *self.orbit.reads[name])}
        values = {name: solved.sequence for name, solved in used.items()}
        start = max(max(s.valid_from, s.sequence.defined_from()) for s in used.values())
        checked = {}
        for name in component:
            top, bottom = (evaluate(terms, values, self._one) for terms in self.orbit.updates[name])
            if values[name].shift(1) * bottom != top or not self._agrees(name, values[name], start):
                raise Unsolvable(*_OUTSIDE)
            first = start
            while first > 0 and self._agrees(name, values[name], first - 1):
                first -= 1
            checked[name] = Solved(values[name], first)
        return checked

    def _agrees(self, name: str, sequence: Seq, iteration: int) -> bool:
        actual = self.orbit.value(name, iteration)
        try:
            return sequence.at(iteration) == actual
        except ZeroDivisionError:
            return False
