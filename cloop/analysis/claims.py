"""What a change did to each loop's invariants, compared by meaning."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.differences import NO_FUNCTION, Difference, Twin
from cloop.analysis.notes import note_of, run_of
from cloop.analysis.progress import OnWork, Place
from cloop.frontend.program import LoweredFunction
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.review.correspondence import (
    Names,
    carried_over,
    is_exact,
    is_linear,
    matched,
    proved_among,
    similarity,
)
from cloop.invariants.review.witness import refute
from cloop.results import Clause, LoopChange, Note, Refutation, Replacement

# These only serve a prover, so their coming and going says nothing of the program.
_SCAFFOLDING = (Role.HINT, Role.UNCHANGED, Role.OBJECT)
_UNWRITTEN = (Code.LOOP_FROM_MACRO, Code.LOOP_IN_OTHER_FILE)
_RENAMED_SIMILARITY = 0.5


@dataclass(frozen=True)
class _Version:
    session: FileAnalyser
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


def compare_claims(
    difference: Difference,
    repaired: Collection[str],
    abandoned: Mapping[Place, Note],
    on_work: OnWork,
) -> tuple[list[LoopChange], tuple[Note, ...]]:
    """The changes, and the new version's messages.

    The functions that are `repaired` had a bug, so what their loops kept is no loss.
    """
    sessions = []
    for side in difference.old, difference.new:
        side.unit.choose(tuple(difference.looping(side)) or NO_FUNCTION)
        source = side.text, side.path, side.options
        sessions.append(
            FileAnalyser(*source, abandoned, on_work, ignore_user_clauses=True, unit=side.unit)
        )
    before, after = ([_Version(s, *found) for found in s.functions()] for s in sessions)
    skipped = {name: reason for name, _, reason in sessions[1].program.unmodelled()}
    edited = {name for (name, _), twin in difference.twins.items() if twin is None}
    changes: list[LoopChange] = []
    for earlier, later in _paired(before, after):
        name = earlier.function.model.name if earlier else ""
        if not later and name in skipped:
            note = note_of(skipped[name])
            changes += [LoopChange(name, note.line, note.column, notes=(note,))] * (name in edited)
        else:
            twins = {
                at: twin
                for (function, at), twin in difference.twins.items()
                if twin and later and function == later.function.model.name
            }
            changes += _compare(earlier, later, twins, name in repaired)
    return changes, sessions[1].messages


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


def _claims(source: LoopFacts, target: LoopView, names: Names) -> list[_Claim]:
    assert source.view is not None
    return [
        _Claim(invariant, carried_over(invariant.term, source.view, target, names))
        for invariant in source.invariants
        if invariant.role not in _SCAFFOLDING
    ]


def _missing(pairs: Sequence[tuple[LoopFacts, LoopView, Names]]) -> dict[LoopView, list[_Claim]]:
    """For each loop, the invariants of its other version that it cannot be proved to keep."""
    claims = {view: _claims(source, view, names) for source, view, names in pairs}
    proved = proved_among({v: [c.twin for c in found if c.twin] for v, found in claims.items()})
    return {
        view: [claim for claim in found if (view.loop, claim.twin) not in proved]
        for view, found in claims.items()
    }


def _compare(
    old: _Version | None, new: _Version | None, twins: Mapping[Position, Twin], is_repair: bool
) -> Iterator[LoopChange]:
    pinned = {at: twin.position for at, twin in twins.items()}
    pairs = matched(old.loops if old else [], new.loops if new else [], pinned)
    forward, backward = [], []
    for a, b in pairs:
        if a and b and a.view and b.view:
            names = twin.names if (twin := twins.get(b.loop.position)) else None
            forward.append((a, b.view, names))
            backward.append((b, a.view, names and {new: old for old, new in names.items()}))
    lost, gained = _missing(forward), _missing(backward)
    for earlier, later in pairs:
        version, facts = (new, later) if later else (old, earlier)
        assert version is not None and facts is not None
        place = version.function.model.name, facts.loop.position.line, facts.loop.position.column
        is_edited = not later or later.loop.position not in twins
        if old is None or new is None or earlier is None or later is None:
            view = facts.view
            own = tuple(version.clause(view, i) for i in facts.invariants) if view else ()
            if is_edited and not (facts.loop.refusal and facts.loop.refusal.code in _UNWRITTEN):
                yield (
                    LoopChange(*place, "added", gained=own)
                    if later
                    else LoopChange(*place, "removed", own)
                )
        elif earlier.view and later.view:
            claims = lost[later.view], gained[earlier.view]
            change = _modified(place, (old, earlier), (new, later), *claims, is_repair)
            if change.lost_something or (is_edited and change != LoopChange(*place)):
                yield change
        elif earlier.view and is_edited:
            yield LoopChange(*place, notes=tuple(map(note_of, later.why)))


def _modified(
    place: tuple[str, int, int],
    before: tuple[_Version, LoopFacts],
    after: tuple[_Version, LoopFacts],
    lost: list[_Claim],
    gained: list[_Claim],
    is_repair: bool,
) -> LoopChange:
    """A loss needs evidence: a proof may also fail because of what the model leaves out."""
    (old, earlier), (new, later) = before, after
    assert earlier.view is not None and later.view is not None
    dropped, changed, runs, notes = [], [], [], []
    fresh = [claim.invariant for claim in gained]
    is_decidable = is_exact(new.function.model.body) and all(claim.twin for claim in lost)
    for claim in lost:
        clause = old.clause(earlier.view, claim.invariant)
        if claim.twin is None:
            notes.append(Note("variable-gone", f"`{clause.acsl}` is about a variable that is gone"))
            continue
        witness = refute(new.function.model, later.loop, claim.twin, old.function.model)
        if is_repair or not (witness or (is_decidable and is_linear(claim.twin))):
            notes.append(Note("no-longer-proved", f"`{clause.acsl}` is no longer proved"))
            continue
        successor = next((i for i in fresh if _same_topic(i, claim.invariant, claim.twin)), None)
        if successor is None:
            dropped.append(clause)
        else:
            fresh.remove(successor)
            changed.append(Replacement(clause, new.clause(later.view, successor)))
        if witness is not None:
            runs.append(Refutation(clause.acsl, *place[1:], run_of(witness)))
    variant = None if later.variant else old.variant(earlier)
    if variant and (is_repair or not is_exact(new.function.model.body)):
        notes.append(Note("no-longer-proved", f"the variant `{variant.acsl}` is no longer proved"))
        variant = None
    return LoopChange(
        *place,
        lost=tuple(dropped),
        gained=tuple(new.clause(later.view, invariant) for invariant in fresh),
        changed=tuple(changed),
        variant_lost=variant,
        variant_gained=None if earlier.variant else new.variant(later),
        counterexamples=tuple(runs),
        notes=tuple(notes),
    )


def _same_topic(new: Invariant, old: Invariant, twin: Term) -> bool:
    alike = (new.term.op == "eq") == (old.term.op == "eq")
    return alike and set(t.variables(new.term)) == set(t.variables(twin))
