"""Laws of the term layer, on seeded random terms, against direct evaluation."""

import random
from contextlib import suppress

import pytest
import z3

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import cases, expand
from cloop.invariants.proof.smt.export import script
from cloop.invariants.proof.smt.solver import Solver
from cloop.invariants.semantics.evaluation import Stuck
from cloop.invariants.semantics.execution import PathCondition, State
from cloop.invariants.semantics.interpreter import Interpreter
from cloop.verifiers.wp.profile import WP

BYTE = t.Integer.of_width(8, signed=False)
VARIABLES = [t.Variable(name, t.Integer(-50, 50)) for name in "xyz"]


def random_number(dice, depth):
    if depth == 0:
        return dice.choice([*map(t.var, VARIABLES), t.const(dice.randint(-4, 4))])
    left, right = random_number(dice, depth - 1), random_number(dice, dice.randrange(depth))
    small = t.const(dice.randint(1, 3))
    return dice.choice(
        [
            t.add(left, right), t.sub(left, right), t.mul(left, right), t.mul(right, left),
            t.div(left, right), t.mod(left, right), t.div(left, small), t.mod(left, small),
            t.maximum(left, right), t.wrap(left, BYTE), t.ite(t.lt(left, right), right, small),
            t.bits(dice.choice(["<<", ">>"]), left, small), t.bits("&", left, small),
        ]
    )  # fmt: skip


def samples(count):
    dice = random.Random(7)
    while count:
        term = random_number(dice, dice.randint(1, 4))
        state = {variable: dice.randint(-9, 9) for variable in VARIABLES}
        try:
            yield term, state, value(term, state)
        except Stuck:
            continue
        count -= 1


def value(term, state):
    return Interpreter(lambda variable, _: state[variable], 10**6).evaluate(term)


def test_normal_forms_keep_the_value():
    for term, state, expected in samples(400):
        assert value(expand(term).term(), state) == expected


def test_a_state_gives_its_values_all_at_once():
    dice = random.Random(3)
    shifted = [t.add(t.var(v), t.const(k)) for v in VARIABLES for k in (-1, 0, 1)]
    for term, state, _ in samples(400):
        values = {variable: dice.choice(shifted) for variable in VARIABLES}
        later = {variable: value(new, state) for variable, new in values.items()}
        for each in (term, *shifted):
            with suppress(Stuck):
                assert value(State(values, PathCondition()).evaluate(each), state) == value(
                    each, later
                )


def test_one_case_has_the_value():
    for term, state, expected in samples(400):
        found = []
        for case in cases(expand(term)):
            try:
                found.append(value(case.term(), state))
            except Stuck:
                continue
        assert expected in found


@pytest.mark.parametrize("exact", [False, True])
def test_the_solver_never_refutes_a_real_state(exact):
    """So every axiom that it adds is true."""
    solver = Solver(WP)
    for term, state, expected in samples(300):
        pinned = [t.eq(t.var(variable), t.const(number)) for variable, number in state.items()]
        assert not solver.refutes([*pinned, t.eq(term, t.const(expected))], exact=exact)


def test_exported_smtlib_has_the_value():
    for term, state, expected in samples(150):
        if not any(part.value == "&" for part in t.subterms(term)):
            pinned = [t.eq(t.var(variable), t.const(number)) for variable, number in state.items()]
            solver = z3.Solver()
            solver.from_string(script(t.and_(*pinned, t.ne(term, t.const(expected)))))
            assert solver.check() == z3.unsat


def test_repeated_squaring_stays_small():
    term = t.add(t.var(VARIABLES[0]), t.const(3))
    for _ in range(60):
        term = t.mul(term, term)
    assert expand(term).degree <= 64
