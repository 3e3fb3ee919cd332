"""Matches the loops and variables of two versions of a function, and translates invariants."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Block, Havoc, HavocRange, Loop, MayStop, statements
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView

MIN_LIKENESS = 4
"""In how many of the traits of `_use` two variables must agree to be taken for one."""
_LINEAR = ("const", "truth", "var", "at", "add", "le", "lt", "eq", "and", "or", "not", "implies")

Names: TypeAlias = Mapping[str, str] | None
"""The identifiers that were renamed, where the two loops are known to differ in nothing else."""

_Item = TypeVar("_Item")


def _overlap(left: Iterable[_Item], right: Iterable[_Item]) -> float:
    ours, theirs = set(left), set(right)
    return len(ours & theirs) / len(ours | theirs) if ours or theirs else 1.0


def similarity(old: LoopFacts, new: LoopFacts) -> float:
    """How alike two loops are, from 0 to 1, by the variables that they use and how those step."""
    if old.view is None or new.view is None:
        return 0.2

    def traits(view: LoopView) -> list[Sequence[object]]:
        return [
            [_lvalue(v) for v in (*view.scope.footprint.assigned, *view.body.reads) if v.path],
            [_shape(guard) for guard in view.body.margins + view.body.gaps],
            [_use(view, variable) for variable in view.body.changing],
            [(view.parent is None, len(view.body.changing), len(view.body.iteration.writes))],
        ]

    pairs = list(zip(traits(old.view), traits(new.view), strict=True))
    return sum(_overlap(*pair) for pair in pairs) / len(pairs)


def _shape(polynomial: Polynomial) -> tuple[object, ...]:
    """The degrees and coefficients of a polynomial's terms."""
    return tuple(sorted((len(monomial), c) for monomial, c in polynomial.coefficients.items()))


def _use(view: LoopView, variable: Variable) -> tuple[object, ...]:
    """The traits of a variable's use in the loop, none of which depends on a name."""
    steps = [step for amounts in view.body.steps.values() for step in amounts]
    return (
        variable in view.body.tested,
        tuple(map(_shape, view.body.steps.get(variable, ()))),
        _shape(expand(view.entry.start.get(variable, t.ZERO))),
        any(t.var(variable) in step.atoms() for step in steps),
        variable in t.variables(*view.entry.start.values()),
        view.parent
        and (variable in view.parent.scope.changed, variable in view.parent.body.tested),
    )


def matched(
    old: Sequence[LoopFacts], new: Sequence[LoopFacts], pinned: Mapping[Position, Position]
) -> list[tuple[LoopFacts | None, LoopFacts | None]]:
    """Pair old loops with new ones: first those `pinned` (from new position to old), then the most
    alike, and on a tie those nearest in order. A loop with no partner is paired with `None`."""

    def likeness(a: LoopFacts, b: LoopFacts) -> float:
        return math.inf if pinned.get(b.loop.position) == a.loop.position else similarity(a, b)

    scores = [
        (-likeness(a, b), abs(i - j), i, j) for i, a in enumerate(old) for j, b in enumerate(new)
    ]
    partners: dict[int, int] = {}
    for score, _, i, j in sorted(scores):
        plausible = -score >= 0.3 or len(old) == len(new)
        if plausible and j not in partners and i not in partners.values():
            partners[j] = i
    pairs: list[tuple[LoopFacts | None, LoopFacts | None]]
    pairs = [(old[partners[j]] if j in partners else None, b) for j, b in enumerate(new)]
    return pairs + [(a, None) for i, a in enumerate(old) if i not in partners.values()]


def _lvalue(variable: Variable, names: Names = None) -> object:
    """The variable's access path as it would be in another version, with its root renamed."""
    path = variable.path
    return variable if path is None else ((names or {}).get(path.root, path.root), path.steps)


def _counterparts(source: LoopView, target: LoopView, names: Names) -> dict[Variable, Variable]:
    """Map the source's variables to the target's: by name, or by use if names have changed."""

    def kind(view: LoopView, variable: Variable) -> tuple[object, ...]:
        return type(variable.type), variable in view.scope.changed

    ours, theirs = source.loop.visible, target.loop.visible
    namesakes = {(_lvalue(v), kind(target, v)) for v in theirs}
    is_renamed = any(
        (_lvalue(v), kind(source, v)) not in namesakes for v in ours if v in source.body.reads
    )

    def likeness(pair: tuple[Variable, Variable]) -> float:
        old, new = pair
        is_namesake = _lvalue(old) == _lvalue(new)
        if names is not None:
            root = old.path and old.path.root
            is_taken = is_namesake and root in names.values()
            is_same = _lvalue(old, names) == _lvalue(new) and not is_taken
            return is_same * (MIN_LIKENESS + (root in names))
        agreement = sum(map(operator.eq, _use(source, old), _use(target, new)))
        return agreement + is_namesake * (1.5 if is_renamed else 100)

    found: dict[Variable, Variable] = {}
    pairs = [(a, b) for a in ours for b in theirs if kind(source, a) == kind(target, b)]
    for old, new in sorted(pairs, key=likeness, reverse=True):
        if old not in found and new not in found.values() and likeness((old, new)) >= MIN_LIKENESS:
            found[old] = new
    # A variable that one version changes and the other does not is still the same variable.
    spare = {(_lvalue(v), type(v.type)): v for v in theirs if v not in found.values()}
    left = (v for v in ours if v not in found)
    found |= {v: spare[key] for v in left if (key := (_lvalue(v, names), type(v.type))) in spare}
    bases = {a.base: b.base for a, b in found.items() if a.base and b.base}
    # A memory is known by a pointer that leads to it, and by the field that it holds.
    for old, new in bases.items():
        by_field = {_field(memory): memory for memory in target.scope.memories.get(new, ())}
        for memory in source.scope.memories.get(old, ()):
            if twin := by_field.get(_field(memory)):
                found.setdefault(memory, twin)
    return found | bases


def _field(memory: Variable) -> tuple[str | None, ...]:
    assert isinstance(memory.type, t.Memory)
    return memory.type.path


def carried_over(term: Term, source: LoopView, target: LoopView, names: Names) -> Term | None:
    """Translate a term to the target's variables. Return `None` if one has no counterpart."""
    counterparts, term = _counterparts(source, target, names), source.entry.in_first_terms(term)
    if any(t.variable_of(leaf) not in counterparts for leaf in t.leaves(term)):
        return None
    functions = {p.function.name: p.function for p in t.subterms(*target.known) if p.op == "apply"}

    def rule(part: Term) -> Term:
        if part.op == "apply" and part.function.name in functions:
            same = functions[part.function.name]
            return t.apply(same, *part.args) if same.spelling == part.function.spelling else part
        if part.op not in ("var", "at") or t.variable_of(part) not in counterparts:
            return part
        twin = counterparts[t.variable_of(part)]
        return t.var(twin) if part.op == "var" else t.at(twin, part.moment)

    return t.rewrite(term, rule)


def proved_among(claims: Mapping[LoopView, Sequence[Term]]) -> set[tuple[Loop, Term]]:
    """The claims that are proved invariants of their loops, which are all of one function."""
    if not claims:
        return set()
    checker = next(iter(claims)).checker
    checker.focus(None)
    checker.admit({view.loop: terms for view, terms in claims.items()}, {})
    return {(view.loop, term) for view in claims for term in view.known}


def is_exact(block: Block) -> bool:
    """Whether the model leaves nothing of the code out."""
    return not any(
        isinstance(s, HavocRange | MayStop)
        or (isinstance(s, Havoc) and s.reason.code != Code.UNINITIALISED)
        for s in statements(block)
    )


def is_linear(claim: Term) -> bool:
    """Whether the claim is linear, so that the solver decides it and a failed proof counts."""
    return all(
        part.op in _LINEAR or (part.op == "mul" and sum(x.op != "const" for x in part.args) <= 1)
        for part in t.subterms(claim)
    )
