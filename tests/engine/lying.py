"""A function for the tests of lying guessers, and the oracle `heads`: its loop in Python."""

from contextlib import nullcontext
from itertools import pairwise
from unittest import mock

import pytest

from cloop.analysis.analyser import FileAnalyser
from cloop.invariants.driver import analysis
from cloop.invariants.ir import terms as t
from cloop.options import Options
from cloop.verifiers.cbmc.profile import CBMC
from cloop.verifiers.wp.profile import WP

UNDER_BOTH_PROFILES = pytest.mark.parametrize("profile", [WP, CBMC], ids=["wp", "cbmc"])
SOURCE = """
int calls;
/*@ requires 0 <= n <= 12; requires \\valid(a + (0 .. 11)); */
int f(int n, int *a) {
    int i = 0, s = 0, late = 0;
    unsigned char low = 250;
    calls = 1;
    while (i < n) {
        if (i == 9) late = 1;
        a[i] = 7;
        s += 37;
        low++;
        i++;
    }
    n = 5;
    return i;
}
"""
RUNS = range(13)
SEEDS = range(2)


def heads(n):
    return [
        {"n": n, "calls": 1, "i": i, "s": 37 * i, "late": int(i > 9), "low": (250 + i) % 256}
        for i in range(n + 1)
    ]


def value(term, now, **earlier):
    """The term's constant in a state. `earlier` has the states at `loop` and `call`."""
    states = {x: now if x.op == "var" else earlier[x.moment] for x in t.leaves(term)}
    return t.substitute(term, {x: t.const(states[x][t.variable_of(x).name]) for x in states})


def is_invariant(term):
    return all(
        value(term, state, loop=heads(n)[0], call={"n": n}) is t.TRUE
        for n in RUNS
        for state in heads(n)
    )


def is_variant(term):
    ranks = ([value(term, state).number for state in heads(n)] for n in RUNS)
    return all(0 <= a > b for run in ranks for a, b in pairwise(run))


def analysed(profile, text=SOURCE, purpose="loops", *, searches_goals=False):
    """The function's facts. The search for its goals is slow where a lie has cost a frame."""
    analyser = FileAnalyser(text, "f.c", Options(), {}, lambda _: None, profile=profile)
    (definition,) = analyser.program.unit.functions
    with nullcontext() if searches_goals else mock.patch.object(analysis, "search_from_goals"):
        return analyser.analyse(analyser.program.lower(definition, purpose))


def only_loop(profile, text=SOURCE, *, searches_goals=False):
    (facts,) = analysed(profile, text, searches_goals=searches_goals).loops
    return facts


def named(view, names):
    return [t.var(v) for name in names.split() for v in view.loop.visible if v.name == name]


def random_number(rng, atoms):
    first, second = rng.sample(atoms, 2)
    return t.add(first, t.mul(t.const(rng.randint(-1, 1)), second), t.const(rng.randint(-2, 2)))


def random_formula(rng, atoms):
    sides = [random_number(rng, atoms), t.const(rng.choice([0, 1, 9, 250]))]
    return rng.choice([t.le, t.le, t.eq, t.ne])(*rng.sample(sides, 2))


ILL_FORMED = """
void f(int n, int *a, short *b) {
    int k = 1, *p = a;
    unsigned char low = 0;
    { int k = 2; while (n > 0) { n--; low = 0; p++; b[0] = b[k]; } }
}
"""


def hidden_variable(view):
    variables = view.analysis.framing.variables
    (outer,) = [v for v in variables if v.name == "k" and v not in view.loop.visible]
    return t.eq(t.var(outer), t.ONE)


def holds_the_writes(region):
    """Whether at each head, the region has all the elements that were written before."""
    return region.pointer.variable.name == "a" and all(
        value(region.first, state).number <= 0
        and value(region.last, state).number >= state["i"] - 1
        for n in RUNS
        for state in heads(n)[1:]
    )
