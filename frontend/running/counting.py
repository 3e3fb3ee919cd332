"""Looks for a run in which a loop's body starts more often than someone claims."""

from __future__ import annotations

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.running.program import Executable
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.search import InputSearch
from cloop.frontend.running.values import InputOrigin
from cloop.invariants import limits
from cloop.invariants.ir.reasons import Position

_CHOSEN = (InputOrigin.CALLER, InputOrigin.ENVIRONMENT, InputOrigin.STRUCTURE)


def longest_run(program: Executable, function: str, loop: Position, limit: int, entry: str) -> str:
    """A call in which the loop exceeds the limit, in words, or the empty string.

    It starts at `entry`, or else at a function that other files can call.
    """
    machine = program.machine
    for name in [entry] if entry else program.unit.defined:
        if name not in program.unit.defined or function not in program.reach(name):
            continue
        search = InputSearch(program, name)
        for usual in (
            () if search.is_static and not entry else (3, limit + 2, 4 * limit + 8, 64 * limit)
        ):
            machine.may_skip_rounds = False
            search.run(Trial({}, usual), limits.LINT_FIXED_FUEL)
            machine.may_skip_rounds = True
            own = (
                x
                for x in machine.loop_runs
                if isinstance(x.loop.site.node, LOOPS)
                and program.unit.loop(x.loop.site.node).position == loop
            )
            # The last arrival at the head may be the one at which the test fails.
            starts = max(
                (x.rounds - (not isinstance(x.loop.site.node, c_ast.DoWhile)) for x in own),
                default=0,
            )
            drawn = [x for x in machine.inputs.values() if not x.is_pointer]
            if (
                starts > limit
                and all(x.origin in _CHOSEN for x in drawn)
                and not machine.maybe_exited
            ):
                given = ", ".join(f"{x.name} = {x.value}" for x in drawn[: limits.SHOWN_STATES])
                return f"it starts {starts} times in a call of {name}" + f" with {given}" * bool(
                    given
                )
    return ""
