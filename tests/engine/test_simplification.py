"""Shorter wordings mean the same. Clauses are joined after they are checked, so they must."""

import random
from itertools import product

from cloop.invariants.ir import terms as t
from cloop.invariants.loops.simplification import as_ranges

A, B = (t.var(t.Variable(name, t.Integer())) for name in "ab")


def formula(draw, depth, others):
    if not depth:
        return draw.choice([t.lt, t.le, t.eq, t.ne])(*draw.sample([A, draw.choice(others)], 2))
    parts = [formula(draw, draw.randrange(depth), others) for _ in range(2)]
    return draw.choice([t.and_, t.or_, t.implies])(*parts)


def test_a_rewording_holds_in_the_same_states():
    draw, shortened = random.Random(1), 0
    for others in [[B], [t.const(-1), t.const(2)], [B, t.ONE], [t.add(A, B)]] * 60:
        long = formula(draw, 3, others)
        short = as_ranges(long)
        shortened += t.size(short) < t.size(long)
        for a, b in product(range(-3, 5), repeat=2):
            state = {A: t.const(a), B: t.const(b)}
            assert t.substitute(short, state) is t.substitute(long, state), (long, short)
    assert shortened > 40


def test_two_tests_of_one_pair_are_one():
    assert as_ranges(t.and_(t.le(A, B), t.ne(A, B))) is t.lt(A, B)
