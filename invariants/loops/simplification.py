"""Shortens formulas."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, permutations

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term

_CONNECTIVES: tuple[t.Op, ...] = ("and", "or", "not", "implies")


def simplified(term: Term, known: Mapping[Term, Term] | None = None) -> Term:
    """The term without tests whose answer is `known`, and with tests of one value as ranges."""
    known = known or {}
    if term in known:
        return known[term]
    if term.op == "ite":
        test = simplified(term.args[0], known)
        arms = zip(term.args[1:], (test, t.not_(test)), strict=True)
        return t.ite(test, *(simplified(arm, _given(known, side)) for arm, side in arms))
    if term.op in ("and", "or"):
        parts = []
        for part in term.args:
            parts.append(simplified(part, known))
            known = _given(known, parts[-1] if term.op == "and" else t.not_(parts[-1]))
        return as_ranges(t.rebuild(term, tuple(parts)))
    if not t.mentions(term, "ite", "and", "or"):
        return term
    return t.rebuild(term, tuple(simplified(arg, known) for arg in term.args))


def _given(known: Mapping[Term, Term], fact: Term) -> dict[Term, Term]:
    facts = [fact, *t.literals(fact)]
    return {**known, **dict.fromkeys(facts, t.TRUE), **{t.not_(x): t.FALSE for x in facts}}


def as_ranges(formula: Term) -> Term:
    """The formula as few ranges if it only compares one integer with numbers, or as one
    comparison if it only compares two integers with each other."""
    tests = list(_tests(formula))
    sides = dict.fromkeys(side for test in tests for side in test.args)
    values = [side for side in sides if side.op != "const"]
    if any(x.op not in ("eq", "le", "lt") or t.is_real(x) for x in tests):
        return formula
    if len(values) == len(sides) == 2:
        return _as_one_test(formula, *sorted(values, key=lambda value: value.op != "load"))
    if len(values) != 1:
        return formula
    (value,) = values
    numbers = [side.integer for side in sides if side is not value]
    points = sorted({number + offset for number in numbers for offset in (-1, 0, 1)})

    def holds(point: int) -> bool:
        return t.substitute(formula, {value: t.const(point)}) is t.TRUE

    runs = [(is_in, list(run)) for is_in, run in groupby(points, holds)]
    inside = [_range(value, run, points) for is_in, run in runs if is_in]
    outside = [t.not_(_range(value, run, points)) for is_in, run in runs if not is_in]
    return min(formula, t.or_(*inside), t.and_(*outside), key=lambda x: len(list(_tests(x))))


def _as_one_test(formula: Term, left: Term, right: Term) -> Term:
    def answers(test: Term) -> list[Term]:
        return [t.substitute(test, {left: t.const(x), right: t.ZERO}) for x in (-1, 0, 1)]

    rivals = [f(*sides) for f in (t.lt, t.le, t.eq, t.ne) for sides in permutations((left, right))]
    return next((test for test in rivals if answers(test) == answers(formula)), formula)


def _tests(formula: Term) -> Iterator[Term]:
    if formula.op not in _CONNECTIVES:
        yield formula
    for part in formula.args if formula.op in _CONNECTIVES else ():
        yield from _tests(part)


def _range(value: Term, run: Sequence[int], points: Sequence[int]) -> Term:
    """The formula that the value is in a run of points. The outermost stand for all beyond."""
    low = t.TRUE if run[0] == points[0] else t.le(t.const(run[0]), value)
    high = t.TRUE if run[-1] == points[-1] else t.le(value, t.const(run[-1]))
    is_point = len(run) == 1 and t.TRUE not in (low, high)
    return t.eq(value, t.const(run[0])) if is_point else t.and_(low, high)
