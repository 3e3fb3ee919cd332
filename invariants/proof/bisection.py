"""The search for the least number of which something can be proved."""

from __future__ import annotations

from collections.abc import Callable


def least(low: int, high: int, holds: Callable[[int], bool]) -> int | None:
    """The least number from `low` to `high` that passes a monotone test, if any does."""
    if not holds(high):
        return None
    if holds(low):
        return low
    while high - low > 1:  # `bisect` takes no range wider than a machine word.
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
