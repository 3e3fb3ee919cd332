"""What WP has made of a file so far."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import field

from cloop.errors import Error
from cloop.invariants.records import record
from cloop.verifiers.wp.goals import GAVE_UP, WpGoal


@record
class Proof:
    """The goals of a file's lemmas and functions, but for the `pending` ones.

    `calls` holds each caller and callee. The `uncontracted` functions have no `assigns`.
    `troubles` says, by function, what kept the provers from an answer. `errors` are crashes, each
    of which cost one function. `premises` has, by function, what WP's model takes for granted and
    C does not. The premise of the lemmas applies to all functions. `flags` has the levers
    that a function's proof used. The goals of the `cached` functions are from an earlier run.
    """

    goals: list[WpGoal]
    calls: list[tuple[str, str]]
    uncontracted: set[str]
    pending: tuple[str, ...] = ()
    troubles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    errors: tuple[Error, ...] = ()
    premises: Mapping[str, str] = field(default_factory=dict)
    flags: Mapping[str, str] = field(default_factory=dict)
    cached: frozenset[str] = frozenset()

    def count_open(self, function: str) -> int:
        """How many of a function's goals are open. Giving up counts as more than any number."""
        left = [x for x in self.goals if x.function == function and x.is_open and not x.generated]
        return sys.maxsize if any(goal.title == GAVE_UP for goal in left) else len(left)
