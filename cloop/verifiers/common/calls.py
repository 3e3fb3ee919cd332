"""How a verdict spreads over the call graph."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

Calls: TypeAlias = Sequence[tuple[str, str]]
"""Each caller and callee."""


def with_callers(functions: Iterable[str], calls: Calls) -> set[str]:
    """The functions, and all that call them at any depth."""
    found = set(functions)
    while callers := {caller for caller, callee in calls if callee in found} - found:
        found |= callers
    return found


def callees_first(functions: Collection[str], calls: Calls) -> tuple[str, ...]:
    """A verdict waits for those of the callees, so this order gives each one soonest."""
    callees: dict[str, list[str]] = {name: [] for name in functions}
    for caller, callee in sorted(calls, reverse=True):
        if caller in callees and callee in callees:
            callees[caller].append(callee)
    order: dict[str, None] = {}
    stack = list(reversed(callees))
    while stack:
        if stack[-1] in callees:
            stack += [name for name in callees.pop(stack[-1]) if name in callees]
        else:
            order.setdefault(stack.pop())
    return tuple(order)
