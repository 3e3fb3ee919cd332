"""From a function's model to the proved facts of each of its loops."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from cloop.invariants import limits
from cloop.invariants.driver.goal_search import aim_at_goals
from cloop.invariants.driver.nests import settle_nest
from cloop.invariants.driver.store import Ledger
from cloop.invariants.inference.ranking import Variant
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Function, Loop
from cloop.invariants.ir.profile import WP, Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Variable
from cloop.invariants.ir.trace import LoopTrace, Trace
from cloop.invariants.loops.scope import Region
from cloop.invariants.loops.surroundings import Surroundings
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Checker
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import Execution, Path, State, Visit
from cloop.invariants.semantics.footprint import listed_variables
from cloop.invariants.semantics.framing import Framing


@dataclass
class LoopFacts:
    """What is proved of a loop. `assigned` is `None` where it has no frame, and `why` says why.

    `view` is `None` for a loop that no run reaches or that was refused.
    """

    loop: Loop
    view: LoopView | None = None
    invariants: list[Invariant] = field(default_factory=list)
    assigned: list[Variable] | None = None
    regions: list[Region] = field(default_factory=list)
    variant: Variant | None = None
    why: list[Reason] = field(default_factory=list)
    trace: LoopTrace = field(default_factory=LoopTrace)


def analyse(
    function: Function,
    *,
    profile: Profile = WP,
    closed_forms: bool = False,
    abandoned: Mapping[Position, Reason] | None = None,
    on_work: Callable[[Position], None] = lambda _: None,
) -> list[LoopFacts]:
    """The facts of each loop, outer before inner.

    `on_work` hears of each piece of work by its position: an outermost loop's for its nest, the
    function's for the search for its goals. Pieces that are `abandoned` are not attempted.
    """
    abandoned = abandoned or {}
    framing = Framing(function, abandoned, profile)

    trace = Trace()

    def settle(visit: Visit) -> bool:
        on_work(visit.loop.position)
        if len(framing.footprints) > limits.LOOPS_PER_CONTEXT:
            ledger.checker.solver.release()
        with trace.step(visit.loop, "other"):
            return settle_nest(visit, ledger, framing)

    execution = Execution(framing.forgotten, settle)
    checker = Checker(execution, profile)
    ledger = Ledger(Surroundings(function, checker, framing.forgotten, closed_forms, trace=trace))
    execution.run(function.body, State({v: t.at(v, "call") for v in framing.variables}, Path()))
    if function.position not in abandoned and ledger.pages:
        on_work(function.position)
        with trace.step(next(iter(ledger.pages)), "goals"):
            aim_at_goals(ledger)
    ledger.checker.solver.release()
    return [_facts(loop, ledger, framing) for loop in framing.footprints]


def _facts(loop: Loop, ledger: Ledger, framing: Framing) -> LoopFacts:
    def reason(code: str, text: str) -> Reason:
        return Reason(code, text, loop.position)

    page = ledger.pages.get(loop)
    if page is None:
        return LoopFacts(
            loop, why=[framing.refused.get(loop) or reason("unreachable", "no run reaches it")]
        )
    facts = LoopFacts(loop, page.view, variant=page.variant, trace=page.trace)
    facts.invariants = [i for i in page.chosen if i.role is not Role.STATED]
    if not page.chosen and not loop.given.invariants:
        facts.why.append(reason("no-invariant", "no invariant could be proved"))
    if not loop.given.has_assigns and loop in framing.frameless:
        facts.why.append(framing.frameless[loop])
    elif not loop.given.has_assigns:
        listed = set(listed_variables(loop, page.view.scope.footprint))
        facts.assigned = [v for v in loop.visible if v in listed]
        facts.regions = page.view.regions or []
    if facts.variant is None and not loop.given.has_variant:
        facts.why.append(reason("no-variant", "no ranking function was found"))
    if ledger.checker.solver.timed_out:
        text = "z3 was stopped by the clock in this function, so another run may find more"
        facts.why.append(reason("solver-timeout", text))
    return facts
