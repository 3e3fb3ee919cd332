"""The search for the least number of which something can be proved."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable


def least(low: int, high: int, holds: Callable[[int], bool]) -> int | None:
    """The least number from `low` to `high` that passes a monotone test, if any does."""
    if not holds(high):
        return None
    return low if holds(low) else low + bisect_left(range(low, high), True, key=holds)
