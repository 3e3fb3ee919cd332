"""A technique may propose anything. Only what is true gets through."""

import pytest

from cloop.analysis.files import analyze_text
from cloop.invariants.inference import techniques
from cloop.invariants.ir import terms as t
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.options import Options

SOURCE = """
void f(int n, int *a) {
    int i = 0, s = 0, late = 0;
    unsigned char low = 0;
    while (i < n) {
        if (i == 1000) late = 1;
        a[i] = i;
        s += 2 * i + 1;
        i++;
        low++;
    }
}
"""


def invariants_from(monkeypatch, guess):
    def propose(view):
        return [Candidate(term, Role.RELATION) for term in guess(*map(t.var, view.body.changing))]

    monkeypatch.setattr(techniques, "SCALAR", (propose,))
    for stage in ("INFORMED", "MEMORY"):
        monkeypatch.setattr(techniques, stage, ())
    (loop,) = analyze_text(SOURCE, "f.c", Options()).loops
    return [clause.acsl for clause in loop.clauses if clause.kind == "invariant"]


@pytest.mark.parametrize(
    "guess",
    [
        pytest.param(lambda i, s, late, low: [t.le(t.ONE, i)], id="false on entry"),
        pytest.param(lambda i, s, late, low: [t.eq(late, t.ZERO)], id="false only late"),
        pytest.param(lambda i, s, late, low: [t.eq(low, i)], id="false after a wrap"),
        pytest.param(lambda i, s, late, low: [t.eq(s, t.mul(i, i, i))], id="false polynomial"),
        pytest.param(
            lambda i, s, late, low: [t.le(i, t.const(9)), t.eq(late, t.ZERO)],
            id="rests on a false one",
        ),
    ],
)
def test_false_guesses_are_dropped(monkeypatch, guess):
    assert invariants_from(monkeypatch, guess) == []


def test_a_true_guess_survives_among_false_ones(monkeypatch):
    def guess(i, s, late, low):
        return [t.eq(low, i), t.eq(s, t.mul(i, i)), t.eq(s, i)]

    assert invariants_from(monkeypatch, guess) == ["s == i*i"]


def test_an_implied_guess_is_not_written(monkeypatch):
    def guess(i, s, late, low):
        return [t.le(t.ZERO, i), t.le(t.const(-5), i), t.le(low, t.const(255))]

    assert invariants_from(monkeypatch, guess) == ["0 <= i"]


@pytest.mark.fault("internal-error")
def test_a_failing_technique_costs_one_loop(monkeypatch):
    def propose(view):
        return [1 / 0] if view.loop.position.line == 1 else []

    monkeypatch.delenv("CLOOP_TRACEBACK", raising=False)
    monkeypatch.setattr(techniques, "SCALAR", (*techniques.SCALAR, propose))
    text = "void f(int n) { while (n > 9) n--;\n for (int i = 0; i < n; i++); }"
    first, second = analyze_text(text, "f.c", Options()).loops
    assert [note.code for note in first.skipped] == ["internal-error"]
    assert [clause.kind for clause in second.clauses] == ["invariant", "assigns", "variant"]
