"""Compares the invariants of each loop in two versions of a file, by their meaning."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.bounds import SourceFile, bounds_by_place
from cloop.analysis.differences import NO_FUNCTION, Difference, LoopMatch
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
from cloop.invariants.records import record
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
from cloop.results import Clause, LoopBound, LoopChange, Note, Refutation, Replacement

# These only serve a prover, so their coming and going says nothing of the program.
_AUXILIARY = (Role.HINT, Role.UNCHANGED, Role.OBJECT)
_UNWRITTEN = (Code.LOOP_FROM_MACRO, Code.LOOP_IN_OTHER_FILE)
_RENAMED_SIMILARITY = 0.5


@record
class _AnalysedFunction:
    """One version of a function, with what was inferred for its loops."""

    analyser: FileAnalyser
    function: LoweredFunction
    loops: list[LoopFacts]
    bounds: Mapping[Place, LoopBound]

    def clause(self, view: LoopView, invariant: Invariant) -> Clause:
        """An invariant as a clause, with numbers for macros, since a macro may be what changed."""
        writer = self.analyser.writer(replace(self.function, constant_names={}), view)
        return writer.invariants([invariant], smtlib=True)[0]

    def variant(self, facts: LoopFacts) -> Clause | None:
        if facts.view is None or facts.variant is None:
            return None
        printer = self.analyser.writer(self.function, facts.view).printer
        return Clause("variant", printer.text(facts.variant.term))


@record
class _Claim:
    """An invariant of one version, and its `translation` to the variables of the other."""

    invariant: Invariant
    translation: Term | None


def compare_claims(
    difference: Difference,
    repaired: Collection[str],
    abandoned: Mapping[Place, Note],
    on_work: OnWork,
) -> tuple[list[LoopChange], tuple[Note, ...]]:
    """The changes to the loops, and the new version's messages.

    The functions that are `repaired` had a bug, so an invariant that they lose is no loss.
    """
    analysers, bounds = [], []
    for side in difference.old, difference.new:
        side.unit.choose(tuple(difference.looping(side)) or NO_FUNCTION)
        options = replace(side.options, functions=tuple(difference.looping(side)) or NO_FUNCTION)
        bounds.append(
            bounds_by_place(
                SourceFile(side.path, side.text, options, side.unit),
                abandoned,
                on_work,
                is_local=True,
            )
        )
        source = side.text, side.path, side.options
        analysers.append(
            FileAnalyser(*source, abandoned, on_work, ignore_user_clauses=True, unit=side.unit)
        )
    before, after = (
        [_AnalysedFunction(s, *found, own) for found in s.functions()]
        for s, own in zip(analysers, bounds, strict=True)
    )
    skipped = {name: reason for name, _, reason in analysers[1].program.unmodelled()}
    edited = {name for (name, _), match in difference.matches.items() if match is None}
    changes: list[LoopChange] = []
    for earlier, later in _paired(before, after):
        name = earlier.function.model.name if earlier else ""
        if not later and name in skipped:
            note = note_of(skipped[name])
            changes += [LoopChange(name, note.line, note.column, notes=(note,))] * (name in edited)
        else:
            matches = {
                at: match
                for (function, at), match in difference.matches.items()
                if match and later and function == later.function.model.name
            }
            changes += _compare(earlier, later, matches, name in repaired)
    return changes, analysers[1].messages


def _paired(
    before: list[_AnalysedFunction], after: list[_AnalysedFunction]
) -> Iterator[tuple[_AnalysedFunction | None, _AnalysedFunction | None]]:
    """Pair the functions by name, and the rest by their loops, in case they were renamed."""
    left = {version.function.model.name: version for version in before}
    names = {version.function.model.name for version in after}
    for later in after:
        renamed = (n for n, v in left.items() if n not in names and _look_alike(v, later))
        name = later.function.model.name
        yield left.pop(name if name in left else next(renamed, ""), None), later
    yield from ((earlier, None) for earlier in left.values())


def _look_alike(old: _AnalysedFunction, new: _AnalysedFunction) -> bool:
    scores = map(similarity, old.loops, new.loops)
    return len(old.loops) == len(new.loops) and all(s >= _RENAMED_SIMILARITY for s in scores)


def _claims(source: LoopFacts, target: LoopView, names: Names) -> list[_Claim]:
    assert source.view is not None
    return [
        _Claim(invariant, carried_over(invariant.term, source.view, target, names))
        for invariant in source.invariants
        if invariant.role not in _AUXILIARY
    ]


def _missing(pairs: Sequence[tuple[LoopFacts, LoopView, Names]]) -> dict[LoopView, list[_Claim]]:
    """For each loop, the invariants of its other version that it cannot be proved to keep."""
    claims = {view: _claims(source, view, names) for source, view, names in pairs}
    proved = proved_among(
        {v: [c.translation for c in found if c.translation] for v, found in claims.items()}
    )
    return {
        view: [claim for claim in found if (view.loop, claim.translation) not in proved]
        for view, found in claims.items()
    }


def _compare(
    old: _AnalysedFunction | None,
    new: _AnalysedFunction | None,
    matches: Mapping[Position, LoopMatch],
    is_repair: bool,
) -> Iterator[LoopChange]:
    pinned = {at: match.position for at, match in matches.items()}
    pairs = matched(old.loops if old else [], new.loops if new else [], pinned)
    forward, backward = [], []
    for a, b in pairs:
        if a and b and a.view and b.view:
            names = match.names if (match := matches.get(b.loop.position)) else None
            forward.append((a, b.view, names))
            backward.append((b, a.view, names and {new: old for old, new in names.items()}))
    lost, gained = _missing(forward), _missing(backward)
    for earlier, later in pairs:
        version, facts = (new, later) if later else (old, earlier)
        assert version is not None and facts is not None
        place = version.function.model.name, facts.loop.position.line, facts.loop.position.column
        is_edited = not later or later.loop.position not in matches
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
            if (
                change.lost_something
                or change.bound_grown
                or (is_edited and change != LoopChange(*place))
            ):
                yield change
        elif earlier.view and is_edited:
            yield LoopChange(*place, notes=tuple(map(note_of, later.why)))


def _modified(
    place: tuple[str, int, int],
    before: tuple[_AnalysedFunction, LoopFacts],
    after: tuple[_AnalysedFunction, LoopFacts],
    lost: list[_Claim],
    gained: list[_Claim],
    is_repair: bool,
) -> LoopChange:
    """The change to one loop. A loss needs evidence, as a proof may fail for the model's gaps."""
    (old, earlier), (new, later) = before, after
    assert earlier.view is not None and later.view is not None
    dropped, changed, runs, notes = [], [], [], []
    fresh = [claim.invariant for claim in gained]
    is_decidable = is_exact(new.function.model.body) and all(claim.translation for claim in lost)
    for claim in lost:
        clause = old.clause(earlier.view, claim.invariant)
        if claim.translation is None:
            notes.append(Note("variable-gone", f"`{clause.acsl}` is about a variable that is gone"))
            continue
        witness = refute(new.function.model, later.loop, claim.translation, old.function.model)
        if is_repair or not (witness or (is_decidable and is_linear(claim.translation))):
            notes.append(Note("no-longer-proved", f"`{clause.acsl}` is no longer proved"))
            continue
        successor = next(
            (i for i in fresh if _is_replacement(i, claim.invariant, claim.translation)), None
        )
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
    was, now = (
        x.bounds.get((y.loop.position.line, y.loop.position.column)) for x, y in (before, after)
    )
    bound_lost = was.bound if was and now and now.bound is None and not now.is_skipped else None
    if bound_lost and (is_repair or not is_exact(new.function.model.body)):
        notes.append(Note("no-longer-proved", f"the bound `{bound_lost}` is no longer proved"))
        bound_lost = None
    grown = None
    if was and now and was.bound and now.bound and now.degree > was.degree:
        # An array's size was no bound of the code's own, and a number may hide behind a variable.
        is_own = all(note.code != Code.IN_BOUNDS for note in was.assumptions)
        if is_own and (now.max is None or now.by_type or now.total is not None):
            grown = was.total or was.bound, now.total or now.bound
    return LoopChange(
        *place,
        bound_lost=bound_lost,
        bound_grown=grown,
        lost=tuple(dropped),
        gained=tuple(new.clause(later.view, invariant) for invariant in fresh),
        changed=tuple(changed),
        variant_lost=variant,
        variant_gained=None if earlier.variant else new.variant(later),
        counterexamples=tuple(runs),
        notes=tuple(notes),
    )


def _is_replacement(new: Invariant, old: Invariant, translation: Term) -> bool:
    alike = (new.term.op == "eq") == (old.term.op == "eq")
    return alike and set(t.variables(new.term)) == set(t.variables(translation))
