"""Each guesser of frames and contracts is swapped for one that lies. Nothing false is kept."""

import random
from dataclasses import replace

import pytest

from cloop.invariants.driver import nests
from cloop.invariants.inference import frames
from cloop.invariants.inference.summaries import Summariser
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.summary import Region
from cloop.invariants.semantics import framing
from tests.engine.lying import (
    RUNS,
    SEEDS,
    UNDER_BOTH_PROFILES,
    analysed,
    named,
    only_loop,
    random_formula,
    value,
)

pytestmark = UNDER_BOTH_PROFILES


# Frames


REGION_LIES = {
    "none": lambda a, n: [],
    "starts late": lambda a, n: [Region(a, t.ONE, n)],
    "ends early": lambda a, n: [Region(a, t.ZERO, t.sub(n, t.const(2)))],
    "a field": lambda a, n: [Region(a, t.ZERO, n, ("x",))],
    "no pointer": lambda a, n: [Region(n, t.ZERO, n)],
    "an unreadable end": lambda a, n: [Region(a, t.ZERO, t.wrap(n, t.Integer(0, 255)))],
}


@pytest.mark.parametrize("lie", REGION_LIES)
def test_lying_range_finder(monkeypatch, profile, lie):
    monkeypatch.setattr(
        frames.RangeFinder, "find", lambda self: REGION_LIES[lie](*named(self.view, "a n"))
    )
    facts = only_loop(profile)
    assert facts.assigned is None and facts.regions == []
    assert "unbounded-write" in [reason.code for reason in facts.why]


def test_a_region_that_holds_no_write_is_left_out(monkeypatch, profile):
    def find(self):
        a, n = named(self.view, "a n")
        return [Region(a, t.ZERO, n, ("x",)), Region(a, t.ZERO, n)]

    monkeypatch.setattr(frames.RangeFinder, "find", find)
    assert [region.path for region in only_loop(profile).regions] == [()]


NEST = """
struct pair { int x, y; };
void f(int n, struct pair *p) {
    int only_inner = 0, only_last = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; ; j++) {
            if (j == 3) { only_last = 1; break; }
            only_inner = 1;
            p->y = j;
        }
}
"""


@pytest.mark.parametrize("omitted", ["i", "only_inner", "only_last", "p->y"])
def test_a_scalar_frame_that_lists_too_little(monkeypatch, profile, omitted):
    honest = frames.assigned_variables

    def lie(view):
        return [v for v in honest(view) if view.parent or v.name != omitted]

    assert omitted in [v.name for v in analysed(profile, NEST).loops[0].assigned]
    monkeypatch.setattr(frames, "assigned_variables", lie)
    outer, inner = analysed(profile, NEST).loops
    assert outer.assigned is None
    # CBMC takes no contract inside a loop that has none.
    assert bool(inner.assigned) == (profile.dialect == "acsl")


def test_a_scalar_frame_that_lists_what_the_proofs_keep(monkeypatch, profile):
    monkeypatch.setattr(frames, "assigned_variables", lambda view: view.loop.visible)
    assert only_loop(profile).assigned is None


def says_nothing(facts):
    return not (facts.invariants or facts.assigned or facts.variant) and bool(facts.why)


@pytest.mark.fault("internal-error")
@pytest.mark.parametrize("part", ["assigned", "stored", "repeated"])
def test_lying_footprint(monkeypatch, profile, part):
    honest = framing.footprint_of

    def lie(loop, is_harmless):
        found = honest(loop, is_harmless)
        kept = {v: None for v in found.assigned if v.name != "late"}
        return replace(found, **{part: {"assigned": kept, "stored": {}, "repeated": set()}[part]})

    monkeypatch.delenv("CLOOP_TRACEBACK", raising=False)
    monkeypatch.setattr(framing, "footprint_of", lie)
    assert says_nothing(only_loop(profile))


@pytest.mark.fault("internal-error")
def test_a_no_alias_assumption_that_was_never_proved(monkeypatch, profile):
    text = """
    int g;
    /*@ requires \\separated(a + (0 .. 3), &g); */
    void f(int *a) { g = 0; for (int i = 0; i < 9; i++) a[i] = 1; }
    """
    monkeypatch.delenv("CLOOP_TRACEBACK", raising=False)
    monkeypatch.setattr(nests, "_prove_no_alias", lambda *_: True)
    assert says_nothing(only_loop(profile, text))


# Contracts


def contract_from(monkeypatch, profile, lie):
    honest = Summariser.contract
    monkeypatch.setattr(Summariser, "contract", lambda self: lie(self.view, honest(self)))
    return analysed(profile, purpose="contract").summary


@pytest.mark.parametrize("lie", REGION_LIES)
def test_a_contract_with_false_regions(monkeypatch, profile, lie):
    def change(view, contract):
        return replace(contract, regions=REGION_LIES[lie](*named(view, "a n")))

    assert isinstance(contract_from(monkeypatch, profile, change), Reason)


def test_a_contract_that_leaves_out_a_global(monkeypatch, profile):
    found = contract_from(monkeypatch, profile, lambda _, x: replace(x, assigned=[]))
    assert isinstance(found, Reason)


@pytest.mark.parametrize("seed", SEEDS)
def test_lying_ensures(monkeypatch, profile, seed):
    rng = random.Random(seed)

    def change(view, contract):
        n, calls, result = named(view, "n calls \\result")
        atoms = [n, calls, result, t.at(n.variable, "call")]
        lies = [random_formula(rng, atoms) for _ in range(20)]
        # The code leaves 5 in `n`, but in an `ensures` a parameter means its value on entry.
        return replace(
            contract, ensures=[t.FALSE, t.eq(n, t.const(5)), t.le(t.ZERO, result), *lies]
        )

    ensures = contract_from(monkeypatch, profile, change).ensures
    assert ensures
    for claim in ensures:
        for n in RUNS:
            assert value(claim, {"n": n, "calls": 1, "\\result": n}, call={"n": n}) is t.TRUE
