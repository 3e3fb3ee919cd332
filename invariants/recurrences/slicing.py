"""The paper's view of a loop: the variables whose updates are rational functions of each other."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.records import record
from cloop.invariants.recurrences.divisions import division_of
from cloop.invariants.recurrences.inner_loops import InnerLoops
from cloop.invariants.recurrences.systems import Quotient

_ONE = Polynomial.number(1)
_TWO = t.const(2)
_TOO_LARGE = Code.TOO_LARGE, "its update is too large"
_OBSTACLES = {
    **dict.fromkeys(("ite", "max", "min"), (Code.BRANCH, "its update depends on a branch")),
    "load": (Code.MEMORY_READ, "it reads an array or through a pointer"),
    "bits": (Code.BIT_OPERATION, "it uses a bit operation"),
    "div": (Code.INEXACT_DIVISION, "it uses a division that is not known to be exact"),
    "mod": (Code.INEXACT_DIVISION, "it uses a remainder"),
}


@record
class Slice:
    """The variables that the algebra can follow, and why the others are dropped.

    `graph` has, for each changed variable, those whose next value reads it.
    Each of `paths` has an update for every variable that is not dropped.
    """

    graph: dict[Variable, list[Variable]]
    paths: list[dict[Variable, Quotient]]
    dropped: dict[Variable, Reason]

    @property
    def kept(self) -> list[Variable]:
        return list(self.paths[0])


class _NotRational(Exception):
    """An update is not a rational function."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason


class _Undecided(Exception):
    """An update depends on a test that the present path has not decided."""

    def __init__(self, test: Term) -> None:
        self.test = test


class _Path(NamedTuple):
    """The outcomes of some tests, and the updates under them."""

    tests: dict[Term, bool]
    updates: dict[Variable, Quotient]


def slice_of(view: LoopView, inner: InnerLoops | None = None, *, exact: bool = False) -> Slice:
    """Drop each variable whose update is opaque, and all that depend on one.

    Branches and inner loops are opaque unless `inner` is given. With `exact`, each division by
    a number is assumed to leave no remainder.
    """
    nodes = dict.fromkeys(
        v for v in (*view.scope.visible, *view.scope.changed) if v in view.scope.changed
    )
    graph = {v: list[Variable]() for v in nodes if not isinstance(v.type, t.Base | t.Memory)}
    flow: dict[Variable, list[Variable]] = {}  # Backwards, and without what only the tests read.
    reader, paths, dropped = _Reader(view, inner, exact), [_Path({}, {})], {}
    for variable in graph:
        try:
            paths = reader.extended(paths, variable)
            parts = (part for path in paths for part in path.updates[variable])
            flow[variable] = t.variables(*(atom for part in parts for atom in part.atoms()))
        except _NotRational as failure:
            dropped[variable] = failure.reason
        for source in dict.fromkeys(
            [*t.variables(view.body.next(variable)), *flow.get(variable, ())]
        ):
            graph.get(source, []).append(variable)
    for opaque in list(dropped):
        reached, reason = (
            [opaque],
            Reason(Code.DEPENDS_ON_DROPPED, f"it depends on `{opaque.name}`"),
        )
        for source in reached:
            dropped.setdefault(source, reason)
            reached += [x for x in flow if source in flow[x] and x not in reached]
    kept = (tuple(pair for pair in p.updates.items() if pair[0] not in dropped) for p in paths)
    return Slice(graph, list(map(dict, dict.fromkeys(kept))), dropped)


class _Reader:
    """Reads terms as quotients of polynomials, on one path after another."""

    def __init__(self, view: LoopView, inner: InnerLoops | None, exact: bool) -> None:
        self._view, self._inner, self._exact = view, inner, exact
        self._holds = cache(view.holds_when_repeating)
        self._tests: dict[Term, bool] = {}
        self._memo: dict[Term, Quotient] = {}

    def extended(self, paths: list[_Path], variable: Variable) -> list[_Path]:
        """The paths with the variable's updates, split at the tests that those depend on."""
        if isinstance(variable.type, t.Opaque):
            raise _NotRational(
                Reason(Code.OPAQUE_TYPE, "it is not an integer that can be followed")
            )
        if variable not in self._view.scope.visible:
            raise _NotRational(Reason(Code.UNNAMEABLE, "it cannot be named at the loop"))
        value = idealised(self._view.body.next(variable))
        if self._inner:
            self._tests = {}
            value = t.rewrite(value, self._unmasked)
        pending, done = paths[::-1], []
        while pending:
            tests, updates = pending.pop()
            self._tests, self._memo = tests, {}
            try:
                done.append(_Path(tests, updates | {variable: self._rational(value)}))
            except _Undecided as undecided:
                ways = [way for way in (False, True) if self._may_go(undecided.test, way)]
                pending += (_Path(tests | {undecided.test: way}, updates) for way in ways or [True])
            if len(done) + len(pending) > limits.EXPLAINED_PATHS:
                raise _NotRational(Reason(Code.BRANCH, "its update depends on too many tests"))
        return done

    def _unmasked(self, term: Term) -> Term:
        """Rewrite `x & 1` as a remainder, which the checker can relate to a halving."""
        if term.op == "bits" and term.operator == "&" and t.ONE in term.args:
            number = term.args[term.args[0] is t.ONE]
            if self._follows(t.le(t.ZERO, number)):
                return t.mod(number, _TWO)
        return term

    def _may_go(self, test: Term, way: bool) -> bool:
        return not self._follows(t.not_(test) if way else test)

    def _follows(self, claim: Term) -> bool:
        """Whether the claim is proved of each iteration that takes the present path."""
        is_nameable = self._view.scope.is_nameable
        tests = (test if way else t.not_(test) for test, way in self._tests.items())
        facts = (fact for test in tests for fact in t.literals(test) if is_nameable(fact))
        return is_nameable(claim) and self._holds(t.implies(t.and_(*facts), claim))

    def _rational(self, term: Term) -> Quotient:
        if term not in self._memo:
            self._memo[term] = self._polynomial(expand(term))
        return self._memo[term]

    def _polynomial(self, polynomial: Polynomial) -> Quotient:
        parts = {atom: self._atom(atom) for atom in polynomial.atoms()}
        total = Polynomial({}), _ONE
        for monomial, coefficient in polynomial.coefficients.items():
            top, bottom = Polynomial.number(coefficient), _ONE
            for atom in monomial:
                top, bottom = _times(top, parts[atom][0]), _times(bottom, parts[atom][1])
            if bottom == total[1]:
                total = total[0] + top, bottom
            else:
                total = _times(total[0], bottom) + _times(top, total[1]), _times(total[1], bottom)
        return total

    def _atom(self, atom: Term) -> Quotient:
        scope, inner = self._view.scope, self._inner
        if atom.op == "ratio":
            return self._quotient(*atom.args)
        if atom.op == "var" and scope.is_fixed(atom):
            return expand(self._view.entry.in_first_terms(atom)), _ONE
        if (scope.is_fixed(atom) and atom.op != "huge") or (
            atom.op == "var" and atom.value in scope.changed
        ):
            return expand(atom), _ONE
        division = self._division(atom)
        if division and self._exact and atom.op != "mod" and division[1].op == "const":
            return self._quotient(*division)
        if division and (rest := self._remainder(*division)):
            if atom.op == "mod":
                return self._rational(rest)
            return self._quotient(t.sub(division[0], rest), division[1])
        if inner is not None:
            if atom.op == "ite":
                return self._rational(atom.args[1 if self._outcome(atom.args[0]) else 2])
            if atom.op in ("max", "min"):
                return self._rational(
                    atom.args[self._outcome(t.le(*atom.args)) == (atom.op == "max")]
                )
            if atom in inner.inputs:
                return expand(atom), _ONE
            if atom in inner.values:
                return self._polynomial(inner.values[atom])
        if atom.op == "var":
            unnamed = Reason(
                Code.UNNAMEABLE, f"it reads `{atom.variable.name}`, which cannot be named"
            )
            raise _NotRational(self._view.body.iteration.why_unknown.get(atom, unnamed))
        raise _NotRational(Reason(*_OBSTACLES.get(atom.op, _TOO_LARGE)))

    def _outcome(self, test: Term) -> bool:
        if test not in self._tests:
            raise _Undecided(test)
        return self._tests[test]

    def _quotient(self, dividend: Term, divisor: Term) -> Quotient:
        (a, b), (c, d) = self._rational(dividend), self._rational(divisor)
        if not c:
            raise _NotRational(Reason(Code.DIVISION_BY_ZERO, "it divides by zero"))
        return _times(a, d), _times(b, c)

    def _division(self, atom: Term) -> tuple[Term, Term] | None:
        if atom.op == "mod" and self._inner:
            return atom.args[0], atom.args[1]
        return division_of(atom) if self._inner or atom.op == "div" else None

    def _remainder(self, dividend: Term, divisor: Term) -> Term | None:
        """The remainder, if it is known. A halving splits the path by the dividend's parity."""
        rest = t.mod(dividend, divisor)
        is_exact = t.eq(rest, t.ZERO)
        if self._follows(is_exact) or (
            self._inner and self._has_divisible_factor(dividend, divisor)
        ):
            return t.ZERO
        if self._inner and divisor is _TWO and self._follows(t.le(t.ZERO, rest)):
            return t.ZERO if self._outcome(is_exact) else t.ONE
        return None

    def _has_divisible_factor(self, dividend: Term, divisor: Term) -> bool:
        """Whether an invariant equates the dividend with a product that has a factor which the
        divisor divides. The checker does not look inside products."""
        values = (x.args[1] for x in self._view.known if x.op == "eq" and x.args[0] is dividend)
        factors = (x for value in values if value.op == "mul" for x in value.args)
        return any(self._follows(t.eq(t.mod(factor, divisor), t.ZERO)) for factor in factors)


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    degree, terms = left.degree + right.degree, len(left) * len(right)
    if limits.EXPANDED_DEGREE.exceeded_by(degree) or limits.EXPANDED_TERMS.exceeded_by(terms):
        raise _NotRational(Reason(*_TOO_LARGE))
    return left * right
