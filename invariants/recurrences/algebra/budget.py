"""Counted work, so that a hopeless problem ends quickly and in the same way on every machine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class OverBudget(Exception):
    """The step in hand would take more work than is left."""


class Budget:
    """Work that may still be done. A unit is about one call into FLINT on small operands."""

    def __init__(self, units: int, generators: int = 0) -> None:
        self.left = units
        # Every monomial has an exponent for every generator, so wide rings are slower.
        self._price = 1 + generators // 32

    def spend(self, units: int) -> None:
        """Pay for a step. One that exceeds the budget raises, and costs nothing."""
        units *= self._price
        if units > self.left:
            raise OverBudget
        self.left -= units

    @contextmanager
    def allowance(self, units: int) -> Iterator[None]:
        """Run a block on `units` of its own, whatever is left outside it."""
        outside, self.left = self.left, units
        try:
            yield
        finally:
            self.left = outside
