"""Relates the loops of two versions of a function, and carries invariants from one to the other."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from invariants import terms as t
from invariants.analysis import LoopFacts
from invariants.model import Loop
from invariants.terms import Term, Variable
from invariants.view import LoopView

_Item = TypeVar("_Item")


def _overlap(left: Iterable[_Item], right: Iterable[_Item]) -> float:
    ours, theirs = set(left), set(right)
    return len(ours & theirs) / len(ours | theirs) if ours or theirs else 1.0


def similarity(old: LoopFacts, new: LoopFacts) -> float:
    """From 0 to 1, by the variables that the loops use and by how they step."""
    if old.view is None or new.view is None:
        return 0.2

    def traits(view: LoopView) -> list[list[object]]:
        return [
            [v.name for v in view.footprint.assigned],
            [v.name for v in view.reads],
            [repr(guard) for guard in view.margins + view.gaps],
            [(i, repr(steps)) for i, steps in enumerate(view.steps.values())],
            [view.parent is None],
        ]

    pairs = list(zip(traits(old.view), traits(new.view), strict=True))
    return sum(_overlap(*pair) for pair in pairs) / len(pairs)


def matched(
    old: Sequence[LoopFacts], new: Sequence[LoopFacts]
) -> list[tuple[LoopFacts | None, LoopFacts | None]]:
    """The most alike first, and in order where that leaves a doubt."""
    scores = [
        (-similarity(a, b), abs(i - j), i, j) for i, a in enumerate(old) for j, b in enumerate(new)
    ]
    partners: dict[int, int] = {}
    for score, _, i, j in sorted(scores):
        plausible = -score >= 0.3 or len(old) == len(new)
        if plausible and j not in partners and i not in partners.values():
            partners[j] = i
    pairs: list[tuple[LoopFacts | None, LoopFacts | None]]
    pairs = [(old[partners[j]] if j in partners else None, b) for j, b in enumerate(new)]
    return pairs + [(a, None) for i, a in enumerate(old) if i not in partners.values()]


def _counterparts(source: LoopView, target: LoopView) -> dict[Variable, Variable]:
    """By name. Variables that only one side has are paired, in order, with those used alike."""

    def listed(view: LoopView) -> dict[str, Variable]:
        memories = [v for v in view.visit.entry.values if isinstance(v.type, t.Memory)]
        return {v.name: v for v in (*view.loop.visible, *memories)}

    ours, theirs = listed(source), listed(target)
    found = {v: theirs[name] for name, v in ours.items() if name in theirs}
    spare = [v for name, v in theirs.items() if name not in ours]
    for variable in (v for v in ours.values() if v not in found):
        usage = type(variable.type), variable in source.changed, variable in source.carried
        alike = [
            v for v in spare if (type(v.type), v in target.changed, v in target.carried) == usage
        ]
        if alike:
            found[variable] = alike[0]
            spare.remove(alike[0])
    found = {a: b for a, b in found.items() if type(a.type) is type(b.type)}
    return found | {a.base: b.base for a, b in found.items() if a.base and b.base}


def carried_over(term: Term, source: LoopView, target: LoopView) -> Term | None:
    """The term over the other version's variables, if it has them all."""
    counterparts = _counterparts(source, target)
    if any(t.variable_of(leaf) not in counterparts for leaf in t.leaves(term)):
        return None
    functions = {p.value.name: p.value for p in t.subterms(*target.known) if p.op == "apply"}

    def rule(part: Term) -> Term:
        if part.op == "apply" and part.value.name in functions:
            twin = functions[part.value.name]
            return t.apply(twin, *part.args) if twin.spelling == part.value.spelling else part
        if part.op not in ("var", "at") or t.variable_of(part) not in counterparts:
            return part
        twin = counterparts[t.variable_of(part)]
        return t.var(twin) if part.op == "var" else t.at(twin, part.value)

    return t.rewrite(term, rule)


def proved_among(claims: Mapping[LoopView, Sequence[Term]]) -> set[tuple[Loop, Term]]:
    """Which claims are invariants of their loops. All loops are of one function."""
    if not claims:
        return set()
    checker = next(iter(claims)).checker
    checker.focus(None)
    checker.largest_inductive({view.loop: terms for view, terms in claims.items()}, {})
    return {(view.loop, term) for view in claims for term in view.known}
