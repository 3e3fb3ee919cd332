"""Template families of candidates, of which only the few that some proof needs are written."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations, product

from cloop.invariants import limits
from cloop.invariants.inference.specification.conditions import phase_tests
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.inference.techniques.bounds import at_least_zero
from cloop.invariants.inference.techniques.counters import as_count, congruence
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import speaks_of_validity
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, is_nonlinear
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.transition import COMPARISONS
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def octagons(view: LoopView) -> Iterator[Candidate]:
    """Compare sums and differences of two variables with zero and with their start value."""
    others = [
        v for v in view.scope.visible if v in view.analysis.reads and v not in view.scope.changed
    ]
    variables = [*view.body.carried, *view.body.changing, *view.body.steady, *others]
    integers = [v for v in dict.fromkeys(variables) if isinstance(v.type, t.Integer)]
    values = [expand(t.var(variable)) for variable in limits.OCTAGON_VARIABLES.cut(integers)]
    pairs = [mix for a, b in combinations(values, 2) for mix in (a - b, a + b)]
    walked = [as_count(view, v) for v in view.body.carried if v.base is not None]
    pairs += [a - b for a, b in product(walked[:1], values) if view.scope.moving_atoms(b)]
    for quantity in [*values, *pairs, *view.body.thresholds]:
        if not view.scope.moving_atoms(quantity):
            continue
        start = expand(view.entry.value_of(quantity.term()))
        ends = [start, *map(Polynomial.number, (-1, 0, 1))]
        if len(quantity) == 1:
            constants = limits.OCTAGON_CONSTANTS.cut(view.constants)
            ends += [Polynomial.number(c + d) for c in constants for d in (-1, 0, 1)]
        for limit in dict.fromkeys(ends):
            yield at_least_zero(view, quantity - limit, optional=True)
            yield at_least_zero(view, limit - quantity, optional=True)


def in_phases(view: LoopView) -> Iterator[Candidate]:
    """Two indices may keep together until a flag is set, and be in one order after that."""
    tests = phase_tests(view)
    integers = [t.var(v) for v in view.body.carried if isinstance(v.type, t.Integer)]
    for left, right in permutations(limits.OCTAGON_VARIABLES.cut(integers if tests else ()), 2):
        if left.value in view.body.counters and right.value not in view.body.counters:
            for test, compare in product(tests, (t.eq, t.lt)):
                yield Candidate(t.implies(test, compare(right, left)), Role.CASES, optional=True)


def _congruences(view: LoopView) -> Iterator[Term]:
    """Claims that a variable, sum or difference keeps its remainder by a modulus in use."""
    asked = [goal.condition for goal in view.checker.execution.goals]
    parts = t.subterms(*asked, *view.body.conditions)
    moduli = [p.args[1].integer for p in parts if p.op == "mod" and p.args[1].op == "const"]
    changing = [v for v in view.body.changing if isinstance(v.type, t.Integer)]
    changing = list(limits.OCTAGON_VARIABLES.cut(changing))
    for modulus in dict.fromkeys(abs(m) for m in moduli if abs(m) > 1):
        for variable in changing:
            yield congruence(view, variable, modulus)
        for left, right in combinations(map(t.var, changing), 2):
            for mix in (t.sub(left, right), t.add(left, right)):
                moved = expand(t.sub(mix, view.entry.value_of(mix))).term()
                yield t.eq(t.mod(moved, t.const(modulus)), t.ZERO)


def alternatives(view: LoopView) -> Iterator[Candidate]:
    """Propose two-way disjunctions of the loop's tests, goals' comparisons and equations."""
    asked = [recalled(view, goal.condition) for goal in view.analysis.open_goals]
    asked += [
        recalled(view, f) for goal in view.analysis.open_goals for f in goal.state.path.since()
    ]
    parts = list(t.subterms(*asked, *map(idealised, view.body.conditions)))
    pairs = (t.pointer_equations(part.args) for part in parts if part.op == "and")
    whole = {
        half: t.and_(base, offset)
        for x in pairs
        for offset, base in x.items()
        for half in (base, offset)
    }
    tests = [whole.get(x, x) for x in parts if x.op in COMPARISONS and view.scope.is_nameable(x)]
    tests += [t.eq(t.var(v), view.entry.start[v]) for v in view.body.carried if v.base is None]
    tests += [t.le(t.ZERO, (margin + 1).term()) for margin in view.body.margins]
    tests += _congruences(view)
    simple = [test for test in tests if not is_nonlinear(test) and not t.mentions(test, "load")]
    simple = [test for test in simple if not speaks_of_validity(test)]
    atoms = limits.ALTERNATIVES.cut(dict.fromkeys(simple))
    signed = [side for atom in atoms for side in (atom, t.not_(atom))]
    for left, right in combinations(signed, 2):
        if right is not t.not_(left) and not view.scope.is_fixed(t.or_(left, right)):
            yield Candidate(t.or_(left, right), Role.CASES, optional=True)
