"""The analysis of one outermost loop and all the loops in it, before any goal is considered."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from cloop.invariants import limits
from cloop.invariants.driver.store import InvariantStore, LoopState, Proposal
from cloop.invariants.inference import frames, techniques
from cloop.invariants.inference.ranking import VariantFinder
from cloop.invariants.inference.techniques import Technique
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Loop, statements
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.loops.legibility import is_clutter
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.contracts import NO_RANGE
from cloop.invariants.proof.frames import Unbounded
from cloop.invariants.proof.selection import Invariant, Unsupported
from cloop.invariants.proof.smt.solver import Solver
from cloop.invariants.proof.wellformed import Inexpressible, needs_of_region
from cloop.invariants.semantics.execution import Visit
from cloop.invariants.semantics.framing import Framing


def settle_nest(visit: Visit, store: InvariantStore, framing: Framing) -> bool:
    """Infer the nest's clauses. Return False if a loop forgets more than the execution assumed."""
    is_within_budget = _budget(visit.loop, store.checker.solver)
    if not settle_scalars(visit, store, framing, techniques.SCALAR, techniques.INFORMED):
        return False
    nest = visit.loop, *framing.inner[visit.loop]
    states = [store.states[loop] for loop in nest if loop in store.states]
    store.guess([x for x in states if x.view.loop not in framing.frameless], techniques.FOR_FRAMES)
    framed = (state for state in reversed(states) if state.view.loop not in framing.frameless)
    found = [_find_frame(state, store, framing) for state in framed]
    if not all(found):  # All frames were tried, so one more pass is enough.
        return False
    if is_within_budget():
        guesses = {state: state.proposals(techniques.MEMORY) for state in states}
        if framing.has_goals or _has_wanted(guesses):
            store.check(guesses)
    for state in states:
        if state.lacks_variant:
            with state.step("variant"):
                find_variant(state, store, may_search=is_within_budget())
    # Goals may need clutter, so with goals it is dropped only after their search.
    clutter = [] if framing.has_goals else [i for state in states for i in _clutter(state)]
    try:
        store.select({state.view.loop: _wanted(state, clutter) for state in states}, (), clutter)
    except Unsupported:
        text = "a proof about what it writes could not be repeated"
        framing.refuse(visit.loop, Reason(Code.UNBOUNDED_WRITE, text, visit.loop.position))
        return False
    return True


def settle_scalars(
    visit: Visit,
    store: InvariantStore,
    framing: Framing,
    first: Sequence[Technique],
    then: Sequence[Technique],
) -> bool:
    """Prove the invariants of a nest's numbers. Return False if it must be executed again."""
    states = _new_states([visit.loop, *framing.inner[visit.loop]], store, framing)
    used = dict.fromkeys(
        v for state in states for v in (*state.view.body.reads, *state.view.scope.changed)
    )
    with store.analysis.trace.step(visit.loop, "context"):
        store.checker.focus(visit.entry.path, map(visit.entry.value, used))
    is_within_budget = _budget(visit.loop, store.checker.solver)
    if first:
        _guess_scalars(states, store, first)
    if then and is_within_budget():
        store.guess(states, then)
    return _prove_no_alias(visit.loop, states, store, framing)


def _budget(nest: Loop, solver: Solver) -> Callable[[], bool]:
    """A test of whether another search may start. With no goal, a nest's size limits its work."""
    start, size = solver.work, sum(1 for _ in statements(nest.body)) + limits.BUDGET_ALLOWANCE
    return lambda: (
        not (
            solver.is_low_effort and limits.STATEMENT_WORK.exceeded_by((solver.work - start) / size)
        )
    )


def _has_wanted(guesses: Mapping[LoopState, Sequence[Proposal]]) -> bool:
    """Whether any guess would be written for its own sake, and not only for another's proof."""
    found = (i for state in guesses for i in state.normalised(guesses[state]).values())
    return not all(invariant.optional for invariant in found)


def _clutter(state: LoopState) -> list[Invariant]:
    found = [i for i in state.proved.values() if not i.optional]
    return [i for i in state.proved.values() if is_clutter(state.view, i, found)]


def _wanted(state: LoopState, clutter: Sequence[Invariant]) -> list[Invariant]:
    view, checker = state.view, state.view.checker
    found = sorted((i for i in state.proved.values() if not i.optional), key=lambda i: i.cost)
    found = [i for i in found if i not in clutter]
    if view.branches <= (checker.profile.affordable_branches or view.branches):
        return found
    with checker.assuming_only({view.loop: ()}):
        first = next((i for i in found if not checker.follows_at_head(view.loop, i.term)), None)
    return [i for i in found if i is first or i.subject in view.body.counters]


def _new_states(nest: Sequence[Loop], store: InvariantStore, framing: Framing) -> list[LoopState]:
    states: list[LoopState] = []
    for loop in nest:
        store.discard(loop)
        if loop not in framing.refused and loop in store.checker.execution.visits:
            outer = (
                other.view for other in reversed(states) if loop in framing.inner[other.view.loop]
            )
            view = LoopView(store.checker.scope(loop), store.analysis, next(outer, None))
            states.append(store.states.setdefault(loop, LoopState(view)))
    return states


def _guess_scalars(
    states: Sequence[LoopState], store: InvariantStore, stage: Sequence[Technique]
) -> None:
    """Run the scalar techniques, and again where outer invariants fix an inner loop's start."""
    guesses = {state: state.proposals(stage) for state in states}
    store.check(guesses)
    informed = []
    for state in states[1:]:
        before = state.view.entry.start
        state.view.refresh_entry()
        if state.view.entry.start != before:
            informed.append(state)
    if informed:
        guesses = {state: guesses[state] for state in states if not state.view.is_sprawling}
        store.check(guesses | {state: state.proposals(stage) for state in informed})


def _prove_no_alias(
    nest: Loop, states: Sequence[LoopState], store: InvariantStore, framing: Framing
) -> bool:
    """Prove the nest's no-alias assumptions. If one fails, the nest must be analysed again."""
    assumed = dict(store.checker.no_alias(nest))
    failed = [x.statement for x in assumed if not states or not store.checker.proves(assumed[x])]
    if failed:
        framing.distrust(failed)
    elif assumed:
        states[0].no_alias = list(assumed.values())
    return not failed


def _find_frame(state: LoopState, store: InvariantStore, framing: Framing) -> bool:
    """Guess and prove the loop's frame. Return False if it has none, and so forgets more."""
    view, loop, checker = state.view, state.view.loop, store.checker
    try:
        with state.step("frame"):
            if loop.given.has_assigns:
                checker.admit_stated_frame(loop)
                return True
            regions = frames.RangeFinder.for_loop(view).find()
            needs = (
                need for x in regions for need in needs_of_region(x, view.scope, checker.profile)
            )
            store.check(
                {state: [("needs", Candidate(x, Role.OBJECT, optional=True)) for x in needs]}
            )
            checker.admit_frame(loop, frames.assigned_variables(view), regions)
    except (Inexpressible, Unbounded):
        if not loop.given.has_assigns:
            framing.lose_frame(loop, replace(NO_RANGE, position=loop.position))
        return loop.given.has_assigns
    return True


def find_variant(state: LoopState, store: InvariantStore, may_search: bool) -> None:
    """Guess a variant for the loop. It is proved along with the choice of invariants."""
    finder = VariantFinder(state.view)
    term = finder.simple()
    may_search = may_search and not state.view.is_unpromising
    if term is None and may_search and finder.is_worth_a_search():
        with store.checker.linear():
            term = finder.elaborate()
    if term is None and not state.view.is_unpromising:
        term = finder.by_bounds()
    if term := term or finder.by_type():
        with suppress(Inexpressible):
            state.variant = store.checker.variant(state.view.loop, term)
