"""What guards the checker, and what a verifier's profile decides."""

import gc
import sys
from dataclasses import replace

import pytest

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.files import analyze_text
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.profile import C_MEANING
from cloop.invariants.proof.bisection import least
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.frames import Unbounded
from cloop.invariants.semantics.execution import PathCondition
from cloop.options import Options
from cloop.results import Note
from cloop.verifiers.wp.profile import WP

COUNTING = "void f(int n) { for (int i = 0; i < n; i++); }"


def loops_of(text, profile=WP):
    session = FileAnalyser(text, "f.c", Options(), {}, lambda _: None, profile=profile)
    return [facts for _, found in session.functions() for facts in found]


def test_only_what_was_proved_can_be_assumed():
    (facts,) = loops_of(COUNTING)
    checker, loop = facts.view.checker, facts.loop
    known = checker.assumed(loop)
    false = t.eq(t.var(facts.view.body.changing[0]), t.ZERO)
    with pytest.raises(ValueError, match="never proved"):
        checker.assume_only({loop: [false]})
    with pytest.raises(Unbounded):
        checker.admit_frame(loop, [], [])
    with pytest.raises(AttributeError):
        facts.view.regions = []
    assert checker.admit({loop: [false]}, {}) == {(loop, false): "step"}
    assert checker.assumed(loop) == known


def test_facts_in_focus_certify_nothing_on_another_path():
    (facts,) = loops_of("void f(int n) { if (n > 5) for (int i = 0; i < n; i++); }")
    checker, entry = facts.view.checker, facts.view.visit.entry
    n = entry.value(facts.loop.visible[0])
    anywhere = Obligation(PathCondition(), t.lt(t.ZERO, n))
    checker.focus(entry.path, [n])
    assert checker.proves(anywhere)
    checker.focus(None)
    assert not checker.is_established(anywhere)


@pytest.mark.parametrize(("goal", "is_told"), [("//@ assert n != 7;", True), ("", False)])
def test_an_abandoned_goal_search_gives_its_reason(goal, is_told):
    text = f"void f(int n) {{ for (int i = 0; i < n; i++);\n{goal}\n}}"
    abandoned = {(1, 6): Note("timeout", "gave up", 1, 6, "warning")}
    (loop,) = analyze_text(text, "f.c", Options(), abandoned=abandoned).loops
    assert loop.clauses
    assert [note.code for note in loop.skipped] == ["timeout"] * is_told


@pytest.mark.parametrize("answer", range(-4, 9))
def test_bisection_finds_the_least_number(answer):
    assert least(-3, 7, lambda n: n >= answer) == (max(answer, -3) if answer <= 7 else None)


def test_the_interpreter_keeps_its_settings():
    before = sys.getrecursionlimit(), gc.get_threshold()
    assert analyze_text(COUNTING, "f.c", Options()).loops[0].clauses
    assert (sys.getrecursionlimit(), gc.get_threshold()) == before


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        pytest.param(
            "void f(int n, void (*g)(void)) { int k = 7; while (n--) g(); }",
            lambda k: t.eq(k, t.const(7)),
            id="a local survives a call and a loop with no frame",
        ),
        pytest.param(
            "void f(int n, unsigned char c) { if (c < 255) return;"
            " unsigned char k = c + 1; while (n--); }",
            lambda k: t.eq(k, t.ZERO),
            id="a wrapped value",
        ),
        pytest.param(
            "void f(int n, int c) { if (c != 3) return; int k = c << 9; while (n--); }",
            lambda k: t.eq(k, t.const(1536)),
            id="a long shift",
        ),
    ],
)
def test_c_knows_more_than_wp(text, claim):
    for profile, is_known in ((C_MEANING, True), (WP, False)):
        (facts,) = loops_of(text, profile)
        (k,) = [t.var(v) for v in facts.loop.visible if v.name == "k"]
        assert facts.view.checker.follows_at_head(facts.loop, claim(k)) == is_known


def test_what_a_dialect_cannot_say_is_never_assumed():
    text = "void f(int n, int *a) { for (int i = 0; i < n; i++) a[i] = 0; }"
    for profile in (WP, replace(WP, inexpressible=WP.inexpressible | {"forall"})):
        (facts,) = loops_of(text, profile)
        assert any(t.mentions(x, "forall") for x in facts.view.known) == (profile is WP)
