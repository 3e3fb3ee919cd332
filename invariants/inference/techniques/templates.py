"""Broad families of guesses, of which only the few that some proof needs are written."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from cloop.invariants.inference.techniques.bounds import at_least_zero
from cloop.invariants.inference.techniques.counters import congruence
from cloop.invariants.inference.techniques.goals import recalled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, is_nonlinear
from cloop.invariants.loops.view import COMPARISONS, LoopView
from cloop.invariants.proof.candidates import Candidate, Role

MAX_ATOMS = 14
MAX_VARIABLES = 9


def octagons(view: LoopView) -> Iterator[Candidate]:
    """Sums and differences of two variables, against zero and against their start value."""
    others = [v for v in view.visible if v in view.around.reads and v not in view.changed]
    return _octagons(view, [*view.carried, *view.changing, *view.steady, *others])


def controlling_octagons(view: LoopView) -> Iterator[Candidate]:
    return _octagons(view, view.controlling)


def _octagons(view: LoopView, variables: list[t.Variable]) -> Iterator[Candidate]:
    integers = [v for v in dict.fromkeys(variables) if isinstance(v.type, t.Integer)]
    values = [expand(t.var(variable)) for variable in integers[:MAX_VARIABLES]]
    pairs = [mix for a, b in combinations(values, 2) for mix in (a - b, a + b)]
    for quantity in [*values, *pairs, *view.thresholds]:
        if not view.moving_atoms(quantity):
            continue
        start = expand(view.on_entry(quantity.term()))
        limits = [start, *map(Polynomial.number, (-1, 0, 1))]
        if len(quantity) == 1:
            limits += [Polynomial.number(c + d) for c in view.constants[:6] for d in (-1, 0, 1)]
        for limit in dict.fromkeys(limits):
            yield at_least_zero(view, quantity - limit, optional=True)
            yield at_least_zero(view, limit - quantity, optional=True)


def congruences(view: LoopView) -> Iterator[Candidate]:
    """Remainders by the moduli that the function uses."""
    asked = [goal.condition for goal in view.checker.execution.goals]
    parts = t.subterms(*asked, *view.conditions)
    moduli = [p.args[1].value for p in parts if p.op == "mod" and p.args[1].op == "const"]
    changing = [v for v in view.changing if isinstance(v.type, t.Integer)][:MAX_VARIABLES]
    for modulus in dict.fromkeys(abs(m) for m in moduli if abs(m) > 1):
        for variable in changing:
            yield Candidate(congruence(view, variable, modulus), Role.STRIDE, variable, True)
        for left, right in combinations(map(t.var, changing), 2):
            for mix in (t.sub(left, right), t.add(left, right)):
                moved = expand(t.sub(mix, view.on_entry(mix))).term()
                yield Candidate(
                    t.eq(t.mod(moved, t.const(modulus)), t.ZERO), Role.STRIDE, None, True
                )


def alternatives(view: LoopView) -> Iterator[Candidate]:
    """Two-way disjunctions of the loop's tests, the goals' comparisons and simple equations."""
    asked = [recalled(view, goal.condition) for goal in view.around.open_goals]
    asked += [recalled(view, f) for goal in view.around.open_goals for f in goal.state.path.since()]
    parts = t.subterms(*asked, *map(idealised, view.conditions))
    tests = [part for part in parts if part.op in COMPARISONS and view.is_nameable(part)]
    tests += [t.eq(t.var(v), view.start[v]) for v in view.carried if v.base is None]
    tests += [t.le(t.ZERO, (margin + 1).term()) for margin in view.margins]
    tests += [candidate.term for candidate in congruences(view)]
    simple = [test for test in tests if not is_nonlinear(test) and not t.mentions(test, "load")]
    atoms = list(dict.fromkeys(simple))[:MAX_ATOMS]
    signed = [side for atom in atoms for side in (atom, t.not_(atom))]
    for left, right in combinations(signed, 2):
        if right is not t.not_(left) and not view.is_fixed(t.or_(left, right)):
            yield Candidate(t.or_(left, right), Role.CASES, optional=True)
