"""Elimination and saturation. Most of it is substitution; a Gröbner basis does what remains."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from math import comb

from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.generators import separate
from cloop.invariants.recurrences.algebra.groebner import groebner
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    distinct,
    factors,
    multiply,
    size,
    substitute,
    support,
    without_content,
)

INVERSE = "_inverse"
"""A generator that the ring of every elimination has to spare."""


class Elimination:
    """The polynomials free of `auxiliary` that vanish where `equations` do and `nonzero` do not.

    The generators in `constants` count as members of the coefficient field: dividing by them is
    allowed, and the result generates the ideal over that field.
    """

    def __init__(
        self,
        equations: Iterable[Poly],
        nonzero: Iterable[Poly],
        auxiliary: Collection[int],
        constants: Collection[int],
        budget: Budget,
    ) -> None:
        self.equations = list(equations)
        self._nonzero = list(nonzero)
        self._auxiliary = set(auxiliary)
        self._constants = set(constants)
        self._budget = budget

    def run(self) -> list[Poly]:
        self._tidy()
        while self._substitute_one():
            pass
        self._tidy()
        # A definition that mentions an auxiliary generator is not in the ideal, so it must stay.
        entangled = [p for p in self.equations if not support(p).isdisjoint(self._auxiliary)]
        blocked = set().union(*map(support, [*entangled, *self._nonzero]))
        definitions, core = separate(self.found_so_far(), blocked, self._constants, self._budget)
        core += entangled
        core = [without_content(p, self._constants, self._budget) for p in self._eliminate(core)]
        return [*definitions, *core]

    def found_so_far(self) -> list[Poly]:
        """Members of the ideal that are known even if `run` was cut short."""
        return [poly for poly in self.equations if support(poly).isdisjoint(self._auxiliary)]

    def _tidy(self) -> None:
        """Factor what is not zero, and divide it out of the equations."""
        budget = self._budget
        wanted = (poly for poly in self._nonzero if not support(poly) <= self._constants)
        parts = distinct(part for poly in distinct(wanted) for part, _ in factors(poly, budget))
        self._nonzero = [part for part in parts if not support(part) <= self._constants]
        tidied = []
        for poly in distinct(self.equations):
            for part in self._nonzero:
                budget.spend(2 + size(poly) * len(part) // 16)
                while (division := divmod(poly, part))[1].is_zero():
                    poly = division[0]
            tidied.append(without_content(poly, self._constants, budget))
        self.equations = tidied

    def _substitute_one(self) -> bool:
        """Solve the simplest equation that is linear in an auxiliary generator."""
        options = []
        for position, poly in enumerate(self.equations):
            degrees = poly.degrees()
            self._budget.spend(3 + len(degrees) // 4)
            present = [index for index in self._auxiliary if degrees[index] > 0]
            for index in present:
                if degrees[index] == 1:
                    self._budget.spend(3 + len(degrees) // 4 + len(poly) // 16)
                    slope = poly.derivative(index)
                    if support(slope) <= self._constants:
                        cost = (not slope.is_constant(), len(present), len(slope))
                        options.append((cost, position, -index))
        if not options:
            return False
        _, position, negated = min(options)
        rest, slope = coefficients(self.equations[position], -negated)

        def replaced(poly: Poly) -> Poly:
            result = substitute(poly, -negated, -rest, slope, self._budget)
            if result is poly or slope.is_constant():
                return result
            return without_content(result, self._constants, self._budget)

        self.equations = [new for new in map(replaced, self.equations) if not new.is_zero()]
        self._nonzero = list(map(replaced, self._nonzero))
        return True

    def _eliminate(self, core: list[Poly]) -> list[Poly]:
        used = set().union(*map(support, core))
        auxiliary = used & self._auxiliary
        if len(core) < 2:
            # `_tidy` has saturated a single equation, and one equation eliminates nothing.
            return [] if auxiliary else core
        nonzero = [poly for poly in self._nonzero if (support(poly) & used) - self._constants]
        if nonzero:
            ring = core[0].context()
            inverse = ring.variable_to_index(INVERSE)
            product = ring.gen(inverse)
            for poly in nonzero:
                product = multiply(product, poly, self._budget)
            return groebner([*core, product - 1], {*self._auxiliary, inverse}, self._budget)
        if not auxiliary:
            return core
        if len(core) == 2 and len(auxiliary) == 1:
            (index,) = auxiliary
            leads = [coefficients(poly, index)[-1] for poly in core if degree(poly, index) > 0]
            if len(leads) == 2 and any(support(lead) <= self._constants for lead in leads):
                return _resultant(core[0], core[1], index, self._budget)
        return groebner(core, auxiliary, self._budget)


def _resultant(left: Poly, right: Poly, index: int, budget: Budget) -> list[Poly]:
    """With a unit for one leading coefficient, the resultant cuts out exactly the projection."""
    order = degree(left, index) + degree(right, index)
    others = len(support(left) | support(right)) - 1
    budget.spend(order**2 * comb(order + others, others) // 16)
    resultant = left.resultant(right, index)
    if resultant.is_zero():
        return []
    radical = left.context().constant(1)
    for factor, _ in resultant.factor_squarefree()[1]:
        radical *= factor
    return [radical]
