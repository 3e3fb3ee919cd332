"""The analysis of one outermost loop and all the loops in it, before any goal is considered."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from cloop.invariants import limits
from cloop.invariants.driver.store import InvariantStore, LoopState
from cloop.invariants.inference import frames, techniques
from cloop.invariants.inference.ranking import VariantFinder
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


def settle_nest(visit: Visit, ledger: InvariantStore, framing: Framing) -> bool:
    """Infer the nest's clauses. Return False if a loop forgets more than the execution assumed."""
    pages = _open_pages([visit.loop, *framing.inner[visit.loop]], ledger, framing)
    used = dict.fromkeys(
        v for page in pages for v in (*page.view.body.reads, *page.view.scope.changed)
    )
    with ledger.around.trace.step(visit.loop, "context"):
        ledger.checker.focus(visit.entry.path, map(visit.entry.value, used))
    is_within_budget = _budget(visit.loop, ledger.checker.solver)
    _guess_scalars(pages, ledger)
    if is_within_budget():
        ledger.guess(pages, techniques.INFORMED)
    if not _prove_no_alias(visit.loop, pages, ledger, framing):
        return False
    ledger.guess([x for x in pages if x.view.loop not in framing.frameless], techniques.FOR_FRAMES)
    framed = (page for page in reversed(pages) if page.view.loop not in framing.frameless)
    found = [_find_frame(page, ledger, framing) for page in framed]
    if not all(found):  # All frames were tried, so one more pass is enough.
        return False
    if is_within_budget():
        ledger.guess(pages, techniques.MEMORY)
    for page in pages:
        if page.lacks_variant:
            with page.step("variant"):
                find_variant(page, ledger, may_search=is_within_budget())
    # Goals may need clutter, so with goals it is dropped only after their search.
    clutter = [] if framing.has_goals else [i for page in pages for i in _clutter(page)]
    try:
        ledger.select({page.view.loop: _wanted(page, clutter) for page in pages}, (), clutter)
    except Unsupported:
        text = "a proof about what it writes could not be repeated"
        framing.refuse(visit.loop, Reason(Code.UNBOUNDED_WRITE, text, visit.loop.position))
        return False
    return True


def _budget(nest: Loop, solver: Solver) -> Callable[[], bool]:
    """A test of whether another search may start. With no goal, a nest's size limits its work."""
    start, size = solver.work, sum(1 for _ in statements(nest.body)) + limits.BUDGET_ALLOWANCE
    return lambda: (
        not (
            solver.is_low_effort and limits.STATEMENT_WORK.exceeded_by((solver.work - start) / size)
        )
    )


def _clutter(page: LoopState) -> list[Invariant]:
    found = [i for i in page.proved.values() if not i.optional]
    return [i for i in page.proved.values() if is_clutter(page.view, i, found)]


def _wanted(page: LoopState, clutter: Sequence[Invariant]) -> list[Invariant]:
    view, checker = page.view, page.view.checker
    found = sorted((i for i in page.proved.values() if not i.optional), key=lambda i: i.cost)
    found = [i for i in found if i not in clutter]
    if view.branches <= (checker.profile.affordable_branches or view.branches):
        return found
    with checker.assuming_only({view.loop: ()}):
        first = next((i for i in found if not checker.follows_at_head(view.loop, i.term)), None)
    return [i for i in found if i is first or i.subject in view.body.counters]


def _open_pages(nest: Sequence[Loop], ledger: InvariantStore, framing: Framing) -> list[LoopState]:
    pages: list[LoopState] = []
    for loop in nest:
        ledger.discard(loop)
        if loop not in framing.refused and loop in ledger.checker.execution.visits:
            around = (p.view for p in reversed(pages) if loop in framing.inner[p.view.loop])
            view = LoopView(ledger.checker.scope(loop), ledger.around, next(around, None))
            pages.append(ledger.pages.setdefault(loop, LoopState(view)))
    return pages


def _guess_scalars(pages: Sequence[LoopState], ledger: InvariantStore) -> None:
    """Run the scalar techniques, and again where outer invariants fix an inner loop's start."""
    guesses = {page: page.proposals(techniques.SCALAR) for page in pages}
    ledger.check(guesses)
    informed = []
    for page in pages[1:]:
        before = page.view.entry.start
        page.view.refresh_entry()
        if page.view.entry.start != before:
            informed.append(page)
    if informed:
        guesses = {page: guesses[page] for page in pages if not page.view.is_sprawling}
        ledger.check(guesses | {page: page.proposals(techniques.SCALAR) for page in informed})


def _prove_no_alias(
    nest: Loop, pages: Sequence[LoopState], ledger: InvariantStore, framing: Framing
) -> bool:
    """Prove the nest's no-alias assumptions. If one fails, the nest must be analysed again."""
    assumed = dict(ledger.checker.no_alias(nest))
    failed = [x.statement for x in assumed if not pages or not ledger.checker.proves(assumed[x])]
    if failed:
        framing.distrust(failed)
    elif assumed:
        pages[0].no_alias = list(assumed.values())
    return not failed


def _find_frame(page: LoopState, ledger: InvariantStore, framing: Framing) -> bool:
    """Guess and prove the loop's frame. Return False if it has none, and so forgets more."""
    view, loop, checker = page.view, page.view.loop, ledger.checker
    try:
        with page.step("frame"):
            if loop.given.has_assigns:
                checker.admit_stated_frame(loop)
                return True
            regions = frames.RangeFinder.for_loop(view).find()
            needs = (
                need for x in regions for need in needs_of_region(x, view.scope, checker.profile)
            )
            ledger.check(
                {page: [("needs", Candidate(x, Role.OBJECT, optional=True)) for x in needs]}
            )
            checker.admit_frame(loop, frames.assigned_variables(view), regions)
    except (Inexpressible, Unbounded):
        if not loop.given.has_assigns:
            framing.lose_frame(loop, replace(NO_RANGE, position=loop.position))
        return loop.given.has_assigns
    return True


def find_variant(page: LoopState, ledger: InvariantStore, may_search: bool) -> None:
    """Guess a variant for the loop. It is proved along with the choice of invariants."""
    finder = VariantFinder(page.view)
    term = finder.simple()
    may_search = may_search and not page.view.is_unpromising
    if term is None and may_search and finder.is_worth_a_search():
        with ledger.checker.linear():
            kin = [other for other in _kin(page, ledger) if not other.view.is_unpromising]
            ledger.guess(kin, techniques.FOR_TERMINATION)
            term = finder.simple() or finder.elaborate()
    if term := term or finder.by_type():
        with suppress(Inexpressible):
            page.variant = ledger.checker.variant(page.view.loop, term)


def _kin(page: LoopState, ledger: InvariantStore) -> list[LoopState]:
    """The loop, and those around and inside it."""

    def lineage(view: LoopView | None) -> list[LoopView]:
        return [] if view is None else [view, *lineage(view.parent)]

    ours = lineage(page.view)
    return [p for p in ledger.pages.values() if p.view in ours or page.view in lineage(p.view)]
