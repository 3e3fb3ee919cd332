"""Cuts the chosen clauses down to those that a goal needs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from cloop.invariants.driver.store import InvariantStore, LoopState
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, HavocRange, Loop, Store, indices_of, statements
from cloop.invariants.ir.terms import Variable
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.semantics.execution import PathCondition


def minimise(store: InvariantStore, contract: Sequence[Obligation] | None) -> set[Loop]:
    """Choose again from what is chosen, and return the loops that any goal depends on.

    `contract` has the obligations of one that cloop writes. Before a goal that the checker cannot
    read or prove, a loop keeps what it has, as the verifier may do better with it. If the user has
    written its invariants, those are trusted to do.
    """
    checker, states, claims = store.checker, store.states, store.checker.function.claims
    checker.focus(None)
    store.assume_chosen(states.values())
    goals = [Obligation(x.state.path, x.condition, True) for x in checker.execution.goals]
    proved = list(filter(checker.proves, goals))
    doubtful = _loops_on(store, (goal.path for goal in goals if goal not in proved))
    doubtful |= states.keys() if "unread" in claims else set()
    # The user's own `loop assigns` and variant are goals that the model does not have.
    claimed = {x for x in states if x.given.has_assigns or x.given.has_variant}
    doubtful |= _loops_on(store, map(partial(_way_round, store), claimed))
    indices = _indices(store) if "assigns" in claims else set()
    wanted: dict[Loop, list[Invariant]] = {}
    chosen = {loop: state.chosen for loop, state in states.items()}
    for loop, state in states.items():
        stated = [x for x in state.chosen if x.role is Role.STATED]
        bounds = (x for x in state.chosen if x.role in (Role.BOUND, Role.OBJECT))
        if loop.given.invariants:
            wanted[loop] = stated
        elif loop in doubtful:
            wanted[loop] = state.chosen
        else:  # That the writes are within the function's `assigns` is the verifier's goal alone.
            wanted[loop] = [x for x in bounds if not indices.isdisjoint(t.variables(x.term))]
        pool = state.chosen if _is_understood(state) else stated
        state.proved = {invariant.term: invariant for invariant in pool}
        state.variant = state.variant if "terminates" in claims else None
    store.select(wanted, [*proved, *(contract or ())])
    if any(x.role is not Role.STATED for state in states.values() for x in state.chosen):
        for loop, state in states.items():  # The checker needs no hint, but the verifier does.
            hints = (x for x in chosen[loop] if x.role is Role.HINT and x not in state.chosen)
            state.chosen += hints if not loop.given.invariants else ()
    if claims or contract is not None or checker.profile.evaluates_clauses:
        return set(states)
    stating = claimed | {loop for loop in states if loop.given.invariants}
    paths = [*(goal.path for goal in goals), *map(partial(_way_round, store), stating)]
    needed = _loops_on(store, paths) | stating
    nests = ({outer, *inner} for outer, inner in store.analysis.framing.inner.items())
    return {loop for nest in nests if not nest.isdisjoint(needed) for loop in nest}


def _way_round(store: InvariantStore, loop: Loop) -> PathCondition:
    visit = store.states[loop].view.visit
    return (visit.back or visit.head).path


def _loops_on(store: InvariantStore, paths: Iterable[PathCondition]) -> set[Loop]:
    """The loops that these paths go through, with all that are inside them."""
    facts = (fact for path in paths for fact in path.since())
    loops = {visit.loop for visit in store.checker.execution.visits_in(*facts)}
    return loops.union(*(store.analysis.framing.inner[loop] for loop in loops))


def _is_understood(state: LoopState) -> bool:
    """Whether the checker has proved the user's invariants, and so can say what they lack."""
    given = (each.condition for each in state.view.loop.given.invariants)
    proved = {part for x in state.chosen for part in t.conjuncts(x.term)}
    return all(x is not None and proved.issuperset(t.conjuncts(x)) for x in given)


def _indices(store: InvariantStore) -> set[Variable]:
    """The variables that say where the function writes, and all that those are computed from."""
    places, every = [], list(statements(store.checker.function.body))
    for each in every:
        if isinstance(each, Store | HavocRange):
            ends = (each.offset,) if isinstance(each, Store) else (each.first, each.last)
            places += [each.base, *ends, *indices_of(each.path)]
    pairs = [pair for each in every if isinstance(each, Assign) for pair in each.pairs]
    found = set(t.variables(*places))
    while more := set(t.variables(*(x for target, x in pairs if x and target in found))) - found:
        found |= more
    return found
