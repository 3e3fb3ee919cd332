"""C's own `assert` starts a search only if an invariant may help, and a search is bounded."""

import pytest

from cloop.analysis.files import analyze_text
from cloop.invariants import limits
from cloop.invariants.inference import techniques
from cloop.invariants.inference.specification.search import InvariantSearch
from cloop.invariants.inference.techniques import spacer
from cloop.options import Options

SOURCE = """#include <assert.h>
int f(int n, int x, int y) {
    int i, on = 0;
    for (i = 0; i < n; i++) { assert(%s); on += on == 2 ? 2 : 1; }
    return on;
}
"""


def invariants(claim):
    (loop,) = analyze_text(SOURCE % claim, "f.c", Options(cache=False)).loops
    return [clause.acsl for clause in loop.clauses if clause.kind == "invariant"]


@pytest.mark.parametrize(("claim", "is_searched"), [("x * y != 1001", False), ("on != 3", True)])
def test_only_an_assert_that_a_loop_can_help_is_searched_for(monkeypatch, claim, is_searched):
    rounds = []
    monkeypatch.setattr(InvariantSearch, "guesses", lambda *_: rounds.append(1) or ())
    invariants(claim)
    assert bool(rounds) == is_searched


def test_a_round_that_is_given_up_admits_nothing(monkeypatch):
    plain = invariants("1")
    assert invariants("on != 3") != plain
    none = limits.Effort(-1, "facts")
    none.name = "none"
    for name in ("ASSERTION_ROUND_WORK", "ASSERTION_WORK"):
        monkeypatch.setattr(limits, name, none)
    assert invariants("on != 3") == plain


def test_spacer_still_runs_where_the_last_round_is_skipped(monkeypatch):
    source = """void f(int n) {
        int x = 0;
        for (int i = 0; i < n; i++) x = (x + 1) % 1000003;
        //@ assert x != 1000002 || n > 1000001;
    }"""

    def steps():
        seen = []
        monkeypatch.setattr(InvariantSearch, "guesses", lambda _, __, k: seen.append(k) or ())
        monkeypatch.setattr(spacer, "strengthening", lambda *_: seen.append("spacer") or {})
        monkeypatch.setattr(techniques, "FOR_GOALS", ((), (), ()))
        analyze_text(source, "f.c", Options(cache=False))
        return seen

    assert steps() == [0, 1, 2, "spacer"]
    none = limits.Effort(-1, "facts")
    none.name = "none"
    monkeypatch.setattr(limits, "LAST_ROUND_WORK", none)
    assert steps() == [0, 1, "spacer"]
