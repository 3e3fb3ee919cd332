"""The facts that relate products, powers, quotients and remainders hold of all small integers."""

from itertools import product

import pytest

from cloop.invariants.ir import terms as t
from cloop.invariants.proof.smt.arithmetic import facts_among, product_bounds
from cloop.invariants.semantics.evaluation import Evaluator, Stuck

VARIABLES = [t.Variable(name, t.Integer()) for name in "xy"]
X, Y = map(t.var, VARIABLES)
QUERIES = {
    "squares": [t.mul(X, X), t.mul(t.const(3), Y, Y)],
    "cubes": [t.mul(X, X, X), t.mul(Y, Y, Y)],
    "products": [t.mul(X, Y), t.mul(t.const(-2), X, t.mod(Y, t.const(3)))],
    "trial division": [t.mul(Y, Y), t.mod(X, Y), t.div(X, Y)],
    "one more": [t.div(X, Y), t.div(t.add(X, t.ONE), Y)],
    "one less": [t.div(X, Y), t.div(t.sub(X, t.ONE), Y)],
    "a divisor more": [t.div(X, Y), t.div(t.add(X, Y), Y)],
    "a divisor less": [t.div(X, Y), t.div(t.sub(X, Y), Y)],
}


@pytest.mark.parametrize("name", QUERIES)
def test_each_fact_is_true(name):
    query = QUERIES[name], [t.le(X, t.const(3)), t.lt(t.const(4), Y), t.le(t.const(-2), X)]
    facts = [*facts_among(*query), *product_bounds(*query)]
    assert facts
    for fact, values in product(facts, product(range(-7, 8), repeat=2)):
        try:
            assert Evaluator(None, 1000).evaluate(fact, dict(zip(VARIABLES, values, strict=True)))
        except Stuck:
            assert values[1] == 0  # A division by zero has no value.
