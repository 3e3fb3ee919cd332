"""From a function's model to the proved facts of each of its loops."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from invariants import techniques
from invariants import terms as t
from invariants.candidates import Candidate, Role
from invariants.checker import Checker, Obligation
from invariants.execution import Execution, Path, State, Visit
from invariants.footprint import Footprint, footprint_of, listed_variables, terms_of
from invariants.model import Assign, Function, Havoc, Loop, loops, statements
from invariants.ranges import RangeFinder, Unbounded, frames, stated_regions
from invariants.reasons import Position, Reason
from invariants.selection import Choice, Invariant, Selector, Unsupported
from invariants.shapes import Shaper, Unspeakable
from invariants.surroundings import Surroundings
from invariants.techniques import Technique, spacer
from invariants.terms import Term, Variable
from invariants.variants import Variant, VariantFinder
from invariants.view import LoopView, Region

MAX_LOOPS_IN_NEST = 100
MAX_NESTING = 12
# Past these sizes, only the techniques that every loop gets are tried.
MAX_LOOPS_FOR_GOALS = 24
MAX_VARIABLES_FOR_SEARCH = 8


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


def analyse(
    function: Function,
    *,
    closed_forms: bool = False,
    abandoned: Mapping[Position, Reason] | None = None,
    on_work: Callable[[Position], None] = lambda _: None,
) -> list[LoopFacts]:
    """The facts of each loop, outer before inner.

    `on_work` hears of each piece of work by its position: an outermost loop's for its nest, the
    function's for the search for its goals. Pieces that are `abandoned` are not attempted.
    """
    return _Analysis(function, closed_forms, abandoned or {}, on_work).run()


class _Analysis:
    def __init__(
        self,
        function: Function,
        closed_forms: bool,
        abandoned: Mapping[Position, Reason],
        on_work: Callable[[Position], None],
    ) -> None:
        self.function, self.abandoned, self.on_work = function, abandoned, on_work
        self.footprints = {loop: footprint_of(loop) for loop in loops(function.body)}
        self.inner = {loop: loops(loop.body) for loop in self.footprints}
        self.variables = _all_variables(function)
        self.frameless: dict[Loop, Reason] = {}
        self.refused = {loop: loop.refusal for loop in self.footprints if loop.refusal}
        for loop, footprint in self.footprints.items():
            refusal = abandoned.get(loop.position) or _too_large(loop, self.inner[loop])
            if refusal and loop not in self.refused:
                self.refused |= dict.fromkeys([loop, *self.inner[loop]], refusal)
            obstacle = self.refused.get(loop) or _obstacle(loop, footprint)
            if obstacle is not None:
                self._lose_frame(loop, obstacle)
        self.execution = Execution(self._forgotten, self._settle)
        self.checker = Checker(self.execution)
        self.around = Surroundings(function, self.checker, self._forgotten, closed_forms)
        self.views: dict[Loop, LoopView] = {}
        self.proved: dict[Loop, dict[Term, Invariant]] = {}
        self.chosen: Choice = {}
        self.variants: dict[Loop, Variant] = {}
        self.duties: dict[Loop, list[Obligation]] = {}

    def run(self) -> list[LoopFacts]:
        start = State({v: t.at(v, "call") for v in self.variables}, Path())
        self.execution.run(self.function.body, start)
        if self.function.position not in self.abandoned and len(self.views) <= MAX_LOOPS_FOR_GOALS:
            self.on_work(self.function.position)
            self._aim_at_goals()
        return [self._facts(loop) for loop in self.footprints]

    # Frames

    def _lose_frame(self, loop: Loop, reason: Reason) -> None:
        self.frameless.setdefault(loop, reason)
        nested = Reason("inner-loop-without-assigns", "an inner loop has no frame", loop.position)
        for outer, footprint in self.footprints.items():
            if loop in footprint.repeated and not outer.given.has_assigns:
                self.frameless.setdefault(outer, footprint.obstacle or nested)

    def _forgotten(self, loop: Loop) -> Iterable[Variable]:
        """What a prover forgets at the head: what the frame lists, or else everything."""
        if loop in self.frameless:
            return self.variables
        listed = [part for v in loop.given.assigned or () for part in (v, v.base) if part]
        memories = [v for v in self.variables if isinstance(v.type, t.Memory)]
        unmatched = loop.given.ranges and not self.footprints[loop].stored
        return [*self.footprints[loop].changed, *listed, *(memories if unmatched else ())]

    def _find_ranges(self, view: LoopView) -> bool:
        """False if the loop turns out to have no frame."""
        loop = view.loop
        finder = RangeFinder(view, [self.views[x] for x in self.inner[loop] if x in self.views])
        try:
            if loop.given.has_assigns:
                view.regions = stated_regions(view, loop.given.ranges)
                view.regions = finder.confirm(view.regions)
            else:
                view.regions = finder.find()
        except Unbounded:
            if loop.given.has_assigns:
                return True
            text = "no range could be proved for the elements that it writes"
            self._lose_frame(loop, Reason("unbounded-write", text, loop.position))
            return False
        self.duties[loop] += finder.obligations
        self._require(view, finder.needs)
        self.checker.frames[loop] = frames(view)
        return True

    # One nest

    def _settle(self, visit: Visit) -> bool:
        self.on_work(visit.loop.position)
        nest = [visit.loop, *self.inner[visit.loop]]
        for table in (
            self.views,
            self.proved,
            self.variants,
            self.checker.assumed,
            self.checker.frames,
        ):
            for loop in nest:
                table.pop(loop, None)
        views = self._open_views(nest)
        read = [v for view in views for v in (*view.reads, *view.changed)]
        self.checker.focus(visit.entry.path, map(visit.entry.value, dict.fromkeys(read)))
        self._guess(views, techniques.SCALAR)
        if len(views) > 1:  # Inner loops now have the outer facts, and outer ones the summaries.
            self._guess(views, techniques.SCALAR)
        if not all(v.loop in self.frameless or self._find_ranges(v) for v in reversed(views)):
            return False
        self._guess(views, techniques.MEMORY)
        for view in views:
            if not view.loop.given.has_variant:
                self._find_variant(view, views)
        wanted = {
            v.loop: [i for i in self.proved[v.loop].values() if not i.optional] for v in views
        }
        self._select(wanted, [])
        return True

    def _open_views(self, nest: list[Loop]) -> list[LoopView]:
        for loop in nest:
            if loop not in self.refused and loop in self.execution.visits:
                parents = [x for x in nest if x in self.views and loop in self.inner[x]]
                parent = self.views[parents[-1]] if parents else None
                self.views[loop] = LoopView(loop, self.footprints[loop], self.around, parent)
                self.proved[loop], self.duties[loop] = {}, []
        return [self.views[loop] for loop in nest if loop in self.views]

    def _guess(self, views: Sequence[LoopView], stage: Iterable[Technique]) -> None:
        for view in views:
            view.refresh()
        self._check({view: [c for propose in stage for c in propose(view)] for view in views})

    def _check(self, proposals: Mapping[LoopView, Iterable[Candidate]]) -> None:
        shaped = {view.loop: _shaped(view, guesses) for view, guesses in proposals.items()}
        needs = {(loop, term): list(i.needs) for loop in shaped for term, i in shaped[loop].items()}
        self.checker.largest_inductive({loop: list(shaped[loop]) for loop in shaped}, needs)
        for loop, invariants in shaped.items():
            for term in self.checker.assumed[loop]:
                if term not in self.proved[loop]:
                    self.proved[loop][term] = invariants[term]

    def _require(self, view: LoopView, needs: Sequence[Term]) -> None:
        self._check({view: [Candidate(need, Role.OBJECT, optional=True) for need in needs]})
        head = view.visit.head
        claim = head.evaluate(t.and_(*needs), view.visit.entry)
        self.duties[view.loop].append(Obligation(head.path, claim))

    def _find_variant(self, view: LoopView, nest: Sequence[LoopView]) -> None:
        finder = VariantFinder(view)
        variant = finder.simple()
        searchable = view.thresholds and len(view.controlling) <= MAX_VARIABLES_FOR_SEARCH
        if variant is None and searchable:
            with self.checker.linear():
                self._guess(nest, techniques.FOR_TERMINATION)
                variant = finder.simple() or finder.elaborate()
        if variant is not None:
            self.variants[view.loop] = variant
            self.duties[view.loop] += variant.obligations
            self._require(view, variant.needs)

    def _select(self, wanted: Choice, goals: Sequence[Obligation]) -> None:
        pool = {loop: list(self.proved[loop].values()) for loop in wanted}
        duties = [duty for loop in wanted for duty in self.duties[loop]]
        while True:
            try:
                self.chosen |= Selector(self.checker, pool).select(wanted, [*duties, *goals])
                return
            except Unsupported as failure:
                lost = failure.invariant
                if lost is None and not goals:
                    raise
                if lost is None:
                    goals = []
                    continue
                pool[lost.loop].remove(lost)
                wanted[lost.loop] = [i for i in wanted[lost.loop] if i is not lost]

    # The user's goals

    def _aim_at_goals(self) -> None:
        self.checker.focus(None)
        views = list(self.views.values())
        asked = {
            goal: Obligation(goal.state.path, goal.condition, weighty=True)
            for goal in self.execution.goals
            if any(v.loop in self.views for v in self.execution.visits_in(*goal.state.path.since()))
        }
        unproved = self.around.open_goals
        unproved += [goal for goal, duty in asked.items() if not self.checker.proves(duty)]
        # Overflow is often a real possibility, which no search would rule out.
        wanting = [goal for goal in unproved if goal.statement.kind != "overflow"]
        if not unproved and not any(map(self._has_unproved_statement, views)):
            return
        self.checker.assumed.update({loop: list(proved) for loop, proved in self.proved.items()})
        for number, stage in enumerate(((), *techniques.AIMED)):
            self._guess(views, stage)
            unproved[:] = [goal for goal in unproved if not self.checker.proves(asked[goal])]
            urgent = [goal for goal in unproved if goal in wanting or not number]
            if not urgent and not any(map(self._has_unproved_statement, views)):
                break
        else:
            pooled = dict(self.checker.assumed)
            self.checker.assumed.update({x: [i.term for i in self.chosen[x]] for x in self.views})
            proposals = spacer.strengthening(views, [asked[goal] for goal in wanting])
            self.checker.assumed.update(pooled)
            self._check(proposals)
            unproved[:] = [goal for goal in unproved if not self.checker.proves(asked[goal])]
        wanted = {
            loop: [i for i in proved.values() if i in self.chosen[loop] or i.role is Role.STATED]
            for loop, proved in self.proved.items()
        }
        # To rule out some overflows but not all would only add clauses.
        hopeless = {"overflow"} & {goal.statement.kind for goal in unproved}
        reached = [g for g in asked if g not in unproved and g.statement.kind not in hopeless]
        self._select(wanted, [asked[goal] for goal in reached])

    def _has_unproved_statement(self, view: LoopView) -> bool:
        stated = (c.term for c in techniques.scaffolding.stated(view))
        return any(term not in self.proved[view.loop] for term in stated)

    def _facts(self, loop: Loop) -> LoopFacts:
        view = self.views.get(loop)
        if view is None:
            unreached = Reason("unreachable", "no run reaches it", loop.position)
            return LoopFacts(loop, why=[self.refused.get(loop, unreached)])
        facts = LoopFacts(loop, view, variant=self.variants.get(loop))
        facts.invariants = [i for i in self.chosen[loop] if i.role is not Role.STATED]
        if not self.chosen[loop] and not loop.given.invariants:
            facts.why.append(Reason("no-invariant", "no invariant could be proved", loop.position))
        if self.checker.solver.timed_out:
            text = "z3 was stopped by the clock in this function, so another run may find more"
            facts.why.append(Reason("solver-timeout", text, loop.position))
        if not loop.given.has_assigns and loop in self.frameless:
            facts.why.append(self.frameless[loop])
        elif not loop.given.has_assigns:
            listed = set(listed_variables(loop, view.footprint))
            facts.assigned, facts.regions = [v for v in loop.visible if v in listed], view.regions
        if facts.variant is None and not loop.given.has_variant:
            facts.why.append(Reason("no-variant", "no ranking function was found", loop.position))
        return facts


def _too_large(loop: Loop, inner: Sequence[Loop]) -> Reason | None:
    depths = {loop: 1}
    for outer in (loop, *inner[:MAX_LOOPS_IN_NEST]):
        depths.update(dict.fromkeys(loops(outer.body), depths[outer] + 1))
    if len(inner) < MAX_LOOPS_IN_NEST and max(depths.values()) <= MAX_NESTING:
        return None
    text = f"the nest has over {MAX_LOOPS_IN_NEST} loops, or is over {MAX_NESTING} deep"
    return Reason("nest-too-large", text, loop.position)


def _obstacle(loop: Loop, footprint: Footprint) -> Reason | None:
    if not loop.given.has_assigns:
        return footprint.obstacle
    unread = Reason("unreadable-assigns", "its `loop assigns` could not be read", loop.position)
    return unread if loop.given.assigned is None else None


def _all_variables(function: Function) -> list[Variable]:
    found = list(function.formals)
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


def _shaped(view: LoopView, candidates: Iterable[Candidate]) -> dict[Term, Invariant]:
    """The candidates that can be written, each once, and the invariants that they need."""
    found: dict[Term, Invariant] = {}

    def add(term: Term, candidate: Candidate, needs: Sequence[Term]) -> None:
        subject = candidate.subject
        secondary = subject not in view.tested, subject not in view.counters
        cost = (candidate.optional, candidate.role, *secondary, t.size(term))
        if term.op != "truth" and (term not in found or cost < found[term].cost):
            found[term] = Invariant(
                view.loop, term, candidate.role, subject, candidate.optional, tuple(needs), cost
            )

    for candidate in candidates:
        if candidate.role in (Role.STATED, Role.HINT):
            add(candidate.term, candidate, ())
            continue
        shaper = Shaper(view)
        try:
            term = shaper.formula(candidate.term, candidate.subject)
        except Unspeakable:
            continue
        needs = [need for need in dict.fromkeys(shaper.needs) if need is not t.TRUE]
        for need in needs:
            add(need, Candidate(need, Role.OBJECT, optional=True), ())
        add(term, candidate, needs)
    return found
