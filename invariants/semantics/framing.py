"""Which loops have a frame, and so what a prover forgets at each loop's head."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import dropwhile

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assign,
    Branch,
    Function,
    Havoc,
    Loop,
    Statement,
    loops,
    statements,
)
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Variable
from cloop.invariants.semantics.footprint import Footprint, footprint_of, terms_of


class Framing:
    """The loops' footprints. `refused` loops get no clause, and `frameless` ones no frame."""

    def __init__(
        self, function: Function, abandoned: Mapping[Position, Reason], profile: Profile
    ) -> None:
        self._profile = profile
        self._harmful: set[Havoc] = set()
        every = list(statements(function.body))
        goals = list(filter(_is_goal, dropwhile(_is_prelude, every)))
        self.has_only_asserts = all(isinstance(goal, Assert) and goal.is_code for goal in goals)
        is_long = len(every) > limits.GOAL_SEARCH_STATEMENTS
        self.has_goals = bool(goals) and not (self.has_only_asserts and is_long)
        branches = sum(isinstance(statement, Branch) for statement in every)
        self._is_vast = not self.has_goals and branches > limits.FUNCTION_BRANCHES
        self.depth = limits.LOW_EFFORT_DEPTH if self._is_vast else limits.VALUE_DEPTH
        self.footprints = {
            x: footprint_of(x, self.is_harmless, profile) for x in loops(function.body)
        }
        self.inner = {loop: loops(loop.body) for loop in self.footprints}
        self.variables = _all_variables(function)
        self.frameless: dict[Loop, Reason] = {}
        self.refused = {
            loop: loop.refusal
            for loop in self.footprints
            if loop.refusal and not (loop.given.has_assigns or loop.given.invariants)
        }
        for loop, footprint in self.footprints.items():
            refusal = abandoned.get(loop.position) or _too_large(loop, self.inner[loop])
            if refusal and loop not in self.refused:
                self.refused |= dict.fromkeys([loop, *self.inner[loop]], refusal)
            obstacle = self.refused.get(loop) or _obstacle(loop, footprint)
            if obstacle is not None:
                self.lose_frame(loop, obstacle)

    def is_harmless(self, havoc: Havoc) -> bool:
        """Whether to assume that the havoc's `unless` holds. So it is, until its proof fails."""
        return havoc.unless is not None and havoc not in self._harmful and not self._is_vast

    def distrust(self, havocs: Collection[Havoc]) -> None:
        """Stop assuming that these havocs are harmless."""
        self._harmful.update(havocs)
        for loop, footprint in self.footprints.items():
            if not footprint.repeated.isdisjoint(havocs):
                self.footprints[loop] = footprint_of(loop, self.is_harmless, self._profile)
                if obstacle := _obstacle(loop, self.footprints[loop]):
                    self.lose_frame(loop, obstacle)

    def refuse(self, loop: Loop, reason: Reason) -> None:
        for each in (loop, *self.inner[loop]):
            self.refused.setdefault(each, reason)
            self.lose_frame(each, reason)

    def lose_frame(self, loop: Loop, reason: Reason) -> None:
        self.frameless.setdefault(loop, reason)
        nested = Reason(
            Code.INNER_LOOP_WITHOUT_ASSIGNS, "an inner loop has no frame", loop.position
        )
        for outer, footprint in self.footprints.items():
            if loop in footprint.repeated and not outer.given.has_assigns:
                self.frameless.setdefault(outer, footprint.obstacle or nested)

    def forgotten(self, loop: Loop) -> Iterable[Variable]:
        """What the loop changes and what the user's frame lists, or with no frame everything."""
        if loop in self.frameless and self._profile.forgets_all_without_frame:
            return self.variables
        listed = [part for v in loop.given.assigned or () for part in (v, v.base) if part]
        memories = [v for v in self.variables if isinstance(v.type, t.Memory)]
        unmatched = loop.given.ranges and not self.footprints[loop].stored
        return [*self.footprints[loop].changed, *listed, *(memories if unmatched else ())]


def _is_prelude(statement: Statement) -> bool:
    """Whether it needs no effort if no loop has come yet, as an assertion then does not."""
    is_assertion = isinstance(statement, Assert) and statement.kind == "assertion"
    return is_assertion or not isinstance(statement, Assert | Loop)


def _is_goal(statement: Statement) -> bool:
    is_stated = isinstance(statement, Loop) and bool(statement.given.invariants)
    return is_stated or isinstance(statement, Assert)


def _too_large(loop: Loop, inner: Sequence[Loop]) -> Reason | None:
    depths = {loop: 1}
    for outer in (loop, *inner[: limits.LOOPS_IN_NEST]):
        depths.update(dict.fromkeys(loops(outer.body), depths[outer] + 1))
    if len(inner) < limits.LOOPS_IN_NEST and max(depths.values()) <= limits.NEST_DEPTH:
        return None
    text = f"the nest has over {limits.LOOPS_IN_NEST} loops, or is over {limits.NEST_DEPTH} deep"
    return Reason(Code.NEST_TOO_LARGE, text, loop.position)


def _obstacle(loop: Loop, footprint: Footprint) -> Reason | None:
    if not loop.given.has_assigns:
        return footprint.obstacle
    unread = Reason(Code.UNREADABLE_ASSIGNS, "its `loop assigns` could not be read", loop.position)
    return unread if loop.given.assigned is None else None


def _all_variables(function: Function) -> list[Variable]:
    found = [*function.formals, *(function.interface.visible if function.interface else ())]
    for statement in statements(function.body):
        found += map(t.variable_of, t.leaves(*terms_of(statement)))
        if isinstance(statement, Assign):
            found += [variable for variable, _ in statement.pairs]
        elif isinstance(statement, Havoc):
            found += statement.targets
        elif isinstance(statement, Loop):
            found += statement.visible
    both = dict.fromkeys(part for v in found for part in (v, v.base) if part is not None)
    return [v for v in both if not isinstance(v.type, t.Opaque)]
