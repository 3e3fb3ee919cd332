"""What a change did to each loop's invariants, compared by meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

from cloop.analysis.notes import note_of, run_of
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.session import Session
from cloop.frontend.program import LoweredFunction
from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.review.correspondence import carried_over, matched, proved_among, similarity
from cloop.invariants.review.witness import refute
from cloop.options import Options
from cloop.results import Clause, FileChanges, LoopChange, Note, Refutation, Replacement

# These only serve a prover, so their coming and going says nothing of the program.
_SCAFFOLDING = (Role.HINT, Role.UNCHANGED, Role.OBJECT)
_RENAMED_SIMILARITY = 0.5


@dataclass(frozen=True)
class _Version:
    session: Session
    function: LoweredFunction
    loops: list[LoopFacts]

    def clause(self, view: LoopView, invariant: Invariant) -> Clause:
        """With numbers for macros, which may be the very thing that changed."""
        writer = self.session.writer(replace(self.function, constant_names={}), view)
        return writer.invariants([invariant], smtlib=True)[0]

    def variant(self, facts: LoopFacts) -> Clause | None:
        if facts.view is None or facts.variant is None:
            return None
        printer = self.session.writer(self.function, facts.view).printer
        return Clause("variant", printer.text(facts.variant.term))


@dataclass(frozen=True)
class _Claim:
    """An invariant of one version, and its `twin` in the words of the other."""

    invariant: Invariant
    twin: Term | None


@limits.room_for_analysis()
def compare_texts(
    old: str,
    new: str,
    path: str,
    options: Options,
    *,
    old_path: str | None = None,
    old_options: Options | None = None,
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileChanges:
    """`old_path` and the include folders of `old_options` lead to the old revision's headers."""
    sessions = (
        Session(old, old_path or path, old_options or options, abandoned, on_work, own_eyes=True),
        Session(new, path, options, abandoned, on_work, own_eyes=True),
    )
    before, after = ([_Version(s, *found) for found in s.functions()] for s in sessions)
    skipped = {name: reason for name, _, reason in sessions[1].program.unmodelled()}
    changes: list[LoopChange] = []
    for earlier, later in _paired(before, after):
        if earlier and not later and earlier.function.model.name in skipped:
            reason = skipped[earlier.function.model.name]
            note = note_of(reason)
            changes.append(
                LoopChange(earlier.function.model.name, note.line, note.column, notes=(note,))
            )
        else:
            changes += _compare(earlier, later)
    unread = [
        Note(m.code, f"in the old version, line {m.line}: {m.text}", level="warning")
        for m in sessions[0].messages
        if m.level == "error"
    ]
    changes.sort(key=lambda change: (change.line, change.column))
    compared = tuple(version.function.model.name for version in before + after)
    return FileChanges(path, tuple(changes), (*unread, *sessions[1].messages), compared)


def _paired(
    before: list[_Version], after: list[_Version]
) -> Iterator[tuple[_Version | None, _Version | None]]:
    """Functions by name, and the rest by their loops, in case they were renamed."""
    left = {version.function.model.name: version for version in before}
    names = {version.function.model.name for version in after}
    for later in after:
        renamed = (n for n, v in left.items() if n not in names and _look_alike(v, later))
        name = later.function.model.name
        yield left.pop(name if name in left else next(renamed, ""), None), later
    yield from ((earlier, None) for earlier in left.values())


def _look_alike(old: _Version, new: _Version) -> bool:
    scores = map(similarity, old.loops, new.loops)
    return len(old.loops) == len(new.loops) and all(s >= _RENAMED_SIMILARITY for s in scores)


def _claims(source: LoopFacts, target: LoopView) -> list[_Claim]:
    assert source.view is not None
    return [
        _Claim(invariant, carried_over(invariant.term, source.view, target))
        for invariant in source.invariants
        if invariant.role not in _SCAFFOLDING
    ]


def _missing(pairs: Sequence[tuple[LoopFacts, LoopView]]) -> dict[LoopView, list[_Claim]]:
    """For each loop, the invariants of its other version that it cannot be proved to keep."""
    claims = {view: _claims(source, view) for source, view in pairs}
    proved = proved_among({v: [c.twin for c in found if c.twin] for v, found in claims.items()})
    return {
        view: [claim for claim in found if (view.loop, claim.twin) not in proved]
        for view, found in claims.items()
    }


def _compare(old: _Version | None, new: _Version | None) -> Iterator[LoopChange]:
    pairs = matched(old.loops if old else [], new.loops if new else [])
    both = [(a, b) for a, b in pairs if a and b]
    lost = _missing([(a, b.view) for a, b in both if a.view and b.view])
    gained = _missing([(b, a.view) for a, b in both if a.view and b.view])
    for earlier, later in pairs:
        version, facts = (new, later) if later else (old, earlier)
        assert version is not None and facts is not None
        place = version.function.model.name, facts.loop.position.line, facts.loop.position.column
        if old is None or new is None or earlier is None or later is None:
            view = facts.view
            own = tuple(version.clause(view, i) for i in facts.invariants) if view else ()
            yield (
                LoopChange(*place, "added", gained=own)
                if later
                else LoopChange(*place, "removed", own)
            )
        elif earlier.view and later.view:
            change = _modified(
                place, (old, earlier), (new, later), lost[later.view], gained[earlier.view]
            )
            if change != LoopChange(*place):
                yield change
        elif earlier.view:
            yield LoopChange(*place, notes=tuple(map(note_of, later.why)))


def _modified(
    place: tuple[str, int, int],
    before: tuple[_Version, LoopFacts],
    after: tuple[_Version, LoopFacts],
    lost: list[_Claim],
    gained: list[_Claim],
) -> LoopChange:
    (old, earlier), (new, later) = before, after
    assert earlier.view is not None and later.view is not None
    dropped, changed, runs, notes = [], [], [], []
    fresh = [claim.invariant for claim in gained]
    for claim in lost:
        clause = old.clause(earlier.view, claim.invariant)
        if claim.twin is None:
            notes.append(Note("variable-gone", f"`{clause.acsl}` is about a variable that is gone"))
            continue
        successor = next((i for i in fresh if _same_topic(i, claim.invariant, claim.twin)), None)
        if successor is None:
            dropped.append(clause)
        else:
            fresh.remove(successor)
            changed.append(Replacement(clause, new.clause(later.view, successor)))
        witness = refute(new.function.model, later.loop, claim.twin)
        if witness is not None:
            runs.append(Refutation(clause.acsl, *place[1:], run_of(witness)))
    return LoopChange(
        *place,
        lost=tuple(dropped),
        gained=tuple(new.clause(later.view, invariant) for invariant in fresh),
        changed=tuple(changed),
        variant_lost=None if later.variant else old.variant(earlier),
        variant_gained=None if earlier.variant else new.variant(later),
        counterexamples=tuple(runs),
        notes=tuple(notes),
    )


def _same_topic(new: Invariant, old: Invariant, twin: Term) -> bool:
    alike = (new.term.op == "eq") == (old.term.op == "eq")
    return alike and set(t.variables(new.term)) == set(t.variables(twin))
