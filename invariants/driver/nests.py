"""The analysis of one outermost loop and all the loops in it, with no goal in sight."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cloop.invariants import limits
from cloop.invariants.driver.store import InvariantStore, LoopState
from cloop.invariants.inference import techniques
from cloop.invariants.inference.frames import RangeFinder
from cloop.invariants.inference.ranking import VariantFinder
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Loop, statements
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.loops.legibility import is_clutter
from cloop.invariants.loops.regions import Unbounded, WriteChecker, stated_regions
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.selection import Invariant, Unsupported
from cloop.invariants.proof.smt.solver import Solver
from cloop.invariants.semantics.execution import Visit
from cloop.invariants.semantics.framing import Framing


def settle_nest(visit: Visit, ledger: InvariantStore, framing: Framing) -> bool:
    """False if a loop turns out to forget more, so that the nest must be executed again."""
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
    if not _win_wagers(pages, ledger, framing):
        return False
    ledger.guess([x for x in pages if x.view.loop not in framing.frameless], techniques.FOR_FRAMES)
    framed = (page for page in reversed(pages) if page.view.loop not in framing.frameless)
    found = [_find_ranges(page, ledger, framing) for page in framed]
    if not all(found):  # Every frame that will be lost is, so that one more pass is enough.
        return False
    if is_within_budget():
        ledger.guess(pages, techniques.MEMORY)
    for page in pages:
        if page.lacks_variant:
            with page.step("variant"):
                find_variant(page, ledger, may_search=is_within_budget())
    # With goals, it is not yet known what those need.
    clutter = [] if framing.has_goals else [i for page in pages for i in _clutter(page)]
    try:
        ledger.select({page.view.loop: _wanted(page, clutter) for page in pages}, (), clutter)
    except Unsupported:
        text = "a proof about what it writes could not be repeated"
        framing.refuse(visit.loop, Reason(Code.UNBOUNDED_WRITE, text, visit.loop.position))
        return False
    return True


def _budget(nest: Loop, solver: Solver) -> Callable[[], bool]:
    """With no goal, further searches start only while the nest has work left for its size."""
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
        ledger.strike(loop)
        if loop not in framing.refused and loop in ledger.checker.execution.visits:
            around = (p.view for p in reversed(pages) if loop in framing.inner[p.view.loop])
            view = LoopView(loop, framing.footprints[loop], ledger.around, next(around, None))
            pages.append(ledger.pages.setdefault(loop, LoopState(view)))
    return pages


def _guess_scalars(pages: Sequence[LoopState], ledger: InvariantStore) -> None:
    """The outer facts may pin down where an inner loop starts, which is worth a second round."""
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


def _win_wagers(pages: Sequence[LoopState], ledger: InvariantStore, framing: Framing) -> bool:
    """What was admitted rests on them, so if one is lost the nest must be settled again."""
    wagers = ledger.checker.execution.wagers
    duties = [(wager.statement, Obligation(wager.path, wager.condition)) for wager in wagers]
    wagers.clear()
    lost = [havoc for havoc, duty in duties if not pages or not ledger.checker.proves(duty)]
    if lost:
        framing.distrust(lost)
    elif duties:
        pages[0].duties += [duty for _, duty in duties]
    return not lost


def _find_ranges(page: LoopState, ledger: InvariantStore, framing: Framing) -> bool:
    view, loop = page.view, page.view.loop
    inner = [ledger.pages[x].view for x in framing.inner[loop] if x in ledger.pages]
    writes = WriteChecker(view, inner)
    finder = RangeFinder.for_loop(inner, writes)
    try:
        with page.step("frame"):
            is_stated = loop.given.has_assigns
            guessed = stated_regions(view, loop.given.ranges) if is_stated else finder.find()
            view.regions, evidence = writes.confirm(guessed)
    except Unbounded:
        if not loop.given.has_assigns:
            text = "no range could be proved for the elements that it writes"
            framing.lose_frame(loop, Reason(Code.UNBOUNDED_WRITE, text, loop.position))
        return loop.given.has_assigns
    page.duties += [*evidence, ledger.meaning(page, finder.needs)]
    return True


def find_variant(page: LoopState, ledger: InvariantStore, may_search: bool) -> None:
    finder = VariantFinder(page.view)
    page.variant = finder.simple()
    may_search = may_search and not page.view.is_unpromising
    if page.variant is None and may_search and finder.is_worth_a_search():
        with ledger.checker.linear():
            kin = [other for other in _kin(page, ledger) if not other.view.is_unpromising]
            ledger.guess(kin, techniques.FOR_TERMINATION)
            page.variant = finder.simple() or finder.elaborate()
    page.variant = page.variant or finder.by_type()
    if page.variant is not None:
        page.variant_duties = [*page.variant.obligations, ledger.meaning(page, page.variant.needs)]


def _kin(page: LoopState, ledger: InvariantStore) -> list[LoopState]:
    """The loop, and those around and inside it."""

    def lineage(view: LoopView | None) -> list[LoopView]:
        return [] if view is None else [view, *lineage(view.parent)]

    ours = lineage(page.view)
    return [p for p in ledger.pages.values() if p.view in ours or page.view in lineage(p.view)]
