"""Gives inner loops the constant ranges of their outer loops, which CBMC proves much faster."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from cloop.invariants.driver.store import InvariantStore
from cloop.invariants.ir.summary import Region
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.frames import Unbounded


def loosen_frames(store: InvariantStore, contract: Sequence[Obligation]) -> None:
    """Widen each range whose start varies, unless a proof needs it as it is.

    `contract` has the obligations of the function's summary. Nothing is widened if the checker
    cannot read or prove some claim, as CBMC may prove it from the tight range.
    """
    checker = store.checker
    given = (loop.given for loop in store.states)
    if "unread" in checker.function.claims or any(x.invariants or x.has_variant for x in given):
        return
    for loop, state in store.states.items():
        frame, outer = checker.frames.get(loop), state.view.parent
        if frame is None or frame.assigned is None or outer is None:
            continue
        wide = list(dict.fromkeys(_widened(x, outer.regions or ()) for x in frame.regions))
        if wide == frame.regions:
            continue
        checker.focus(None)
        obligations = [*_obligations(store), *contract]
        if not all(map(checker.is_established, obligations)):
            return
        with suppress(Unbounded):
            checker.admit_frame(loop, frame.assigned, wide)
            if not all(map(checker.is_established, obligations)):
                checker.admit_frame(loop, frame.assigned, frame.regions)


def _widened(region: Region, outer: Sequence[Region]) -> Region:
    around = (x for x in outer if x.pointer is region.pointer and x.path == region.path)
    constant = (x for x in around if x.first.op == x.last.op == "const")
    return region if region.first.op == "const" else next(constant, region)


def _obligations(store: InvariantStore) -> list[Obligation]:
    """The obligations of the function's goals, and of all its loops' chosen clauses."""
    checker = store.checker
    found = [Obligation(x.state.path, x.condition, True) for x in checker.execution.goals]
    for loop, state in store.states.items():
        found += state.obligations
        for invariant in state.chosen:
            found += checker.obligations(loop, invariant.term)
            found.append(checker.meaning(loop, invariant.term).obligation)
    return found
