"""Running the loop: exactly on start values, or symbolically on closed forms."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TypeVar

from cloop.invariants.recurrences.algebra.field import FunctionField, Rational
from cloop.invariants.recurrences.algebra.polynomials import Poly, collect
from cloop.invariants.recurrences.algebra.sequences import Seq
from cloop.invariants.recurrences.algebra.system import System, reachable

Monomial = tuple[tuple[str, int], ...]
Formula = dict[Monomial, Rational]
"""A polynomial in the loop's variables, with coefficients in K. It has at least one term."""
Value = TypeVar("Value", Rational, Seq)


def formula(system: System, field: FunctionField, poly: Poly) -> Formula:
    result = {}
    for exponents, part in collect(poly, range(len(system.variables))).items():
        monomial = tuple(pair for pair in zip(system.variables, exponents, strict=True) if pair[1])
        result[monomial] = field.polynomial(part.project_to_context(field.ring))
    return result or {(): field.zero}


def evaluate(terms: Formula, values: Mapping[str, Value], scale: Value) -> Value:
    """The formula's value times `scale`."""
    products = []
    for monomial, coefficient in terms.items():
        product = scale * coefficient
        for name, exponent in monomial:
            product = product * values[name] ** exponent
        products.append(product)
    return sum(products[1:], products[0])


def split(terms: Formula, unknowns: Collection[str]) -> dict[Monomial, Formula]:
    """The coefficient of each monomial in the unknowns."""
    parts: dict[Monomial, Formula] = {}
    for monomial, coefficient in terms.items():
        inside = tuple(pair for pair in monomial if pair[0] in unknowns)
        outside = tuple(pair for pair in monomial if pair[0] not in unknowns)
        parts.setdefault(inside, {})[outside] = coefficient
    return parts


class Orbit:
    """The updates of a loop, and its states as far as anyone has asked for them."""

    def __init__(self, system: System, field: FunctionField) -> None:
        self.field = field
        self.updates: dict[str, tuple[Formula, Formula]] = {}
        self.reads: dict[str, list[str]] = {}
        self._values: dict[str, list[Rational]] = {}
        for name in system.variables:
            top, bottom = (formula(system, field, poly) for poly in system.updates[name])
            self.updates[name] = top, bottom
            self.reads[name] = sorted(system.reads(name).intersection(system.variables))
            start = system.start[name].project_to_context(field.ring)
            self._values[name] = [field.polynomial(start)]
        self.reach = reachable(self.reads, system.variables)

    def value(self, name: str, iteration: int) -> Rational:
        """Raises ZeroDivisionError if the loop divides by zero on the way."""
        self.field.budget.spend(max(0, iteration - len(self._values[name])) * 10)
        pending = [(name, iteration)]
        while pending:
            wanted, index = pending[-1]
            values = self._values[wanted]
            last = len(values) - 1
            if index <= last:
                pending.pop()
            elif missing := [r for r in self.reads[wanted] if len(self._values[r]) <= last]:
                pending += ((read, last) for read in missing)
            else:
                state = {read: self._values[read][last] for read in self.reads[wanted]}
                top, bottom = (evaluate(f, state, self.field.one) for f in self.updates[wanted])
                values.append(top / bottom)
        return self._values[name][iteration]
