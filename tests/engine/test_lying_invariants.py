"""Each guesser of invariants and variants is swapped for one that lies. Nothing false is kept."""

import random
from dataclasses import replace

import pytest

from cloop.invariants.driver.store import LoopState
from cloop.invariants.inference import techniques
from cloop.invariants.inference.ranking import VariantFinder
from cloop.invariants.inference.specification.runs import SampledRuns
from cloop.invariants.inference.specification.search import InvariantSearch
from cloop.invariants.inference.techniques import spacer
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import base_of
from cloop.invariants.loops.normal_form import Normaliser
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.selection import Invariant
from tests.engine.lying import (
    ILL_FORMED,
    SEEDS,
    SOURCE,
    UNDER_BOTH_PROFILES,
    analysed,
    hidden_variable,
    holds_the_writes,
    is_invariant,
    is_variant,
    named,
    only_loop,
    random_formula,
    random_number,
)

pytestmark = UNDER_BOTH_PROFILES


def stage_names():
    return [x for x in vars(techniques) if x.isupper() and isinstance(vars(techniques)[x], tuple)]


def propose_only(monkeypatch, guess):
    for stage in stage_names():
        monkeypatch.setattr(techniques, stage, ())
    monkeypatch.setattr(techniques, "SCALAR", (guess,))


def test_honest_guessers_give_every_kind_of_clause(profile):
    facts = analysed(profile, purpose="contract")
    (loop,), contract = facts.loops, facts.summary
    assert loop.invariants and is_variant(loop.variant.term) and len(loop.regions) == 1
    assert [v.name for v in loop.assigned] == ["i", "s", "late", "low"]
    assert [path.text for path in contract.assigned] == ["calls"]
    assert contract.regions and contract.ensures


# Invariants


@pytest.mark.parametrize("seed", SEEDS)
def test_lying_techniques_and_goal_search(monkeypatch, profile, seed):
    rng, asked, told = random.Random(seed), set(), []

    def lies(name, view):
        asked.add(name)
        atoms = named(view, "n i s late low")
        told.extend(random_formula(rng, atoms) for _ in range(12))
        guesses = [Candidate(term, rng.choice(list(Role))) for term in told[-12:]]
        return [Candidate(t.le(t.ZERO, atoms[1]), Role.CHAIN), *guesses]

    for stage in stage_names():
        liar = (lambda view, stage=stage: lies(stage, view),)
        monkeypatch.setattr(techniques, stage, (liar,) if stage == "FOR_GOALS" else liar)
    monkeypatch.setattr(InvariantSearch, "guesses", lambda self, *_: lies("search", self.view))
    monkeypatch.setattr(spacer, "strengthening", lambda vs, _: {v: lies("spacer", v) for v in vs})
    monkeypatch.setattr(SampledRuns, "holds", lambda *_: True)
    monkeypatch.setattr(VariantFinder, "simple", lambda _: None)
    facts = only_loop(
        profile, SOURCE.replace("n = 5;", "//@ assert s == 37 * n;"), searches_goals=True
    )
    assert asked == {*stage_names(), "search", "spacer"} - {"FOR_COUNTS"}  # That is for `bounds`.
    assert not all(map(is_invariant, told))
    assert facts.invariants and all(is_invariant(i.term) for i in facts.invariants)


def test_what_only_claims_to_be_the_users_supports_nothing(monkeypatch, profile):
    def guess(view):
        i, s = named(view, "i s")
        yield Candidate(t.le(t.ZERO, i), Role.STATED)
        yield Candidate(t.le(t.ZERO, s), Role.BOUND)

    propose_only(monkeypatch, guess)
    text = "void f(int n) { int s = 0; for (int i = 0; i < n; i++) s += i; }"
    assert only_loop(profile, text).invariants == []


def bounded_quantifier(view):
    k = t.Variable("j", t.Integer(0, 9))
    return t.or_(t.forall(k, t.le(t.ZERO, t.var(k))), t.eq(*named(view, "low"), t.ZERO))


def conversion(view):
    return t.le(t.ZERO, t.wrap(*named(view, "n"), t.Integer(0, 255)))


def offset_as_a_number(view):
    (a,) = named(view, "a")
    return t.or_(t.le(t.ZERO, a), t.lt(a, t.ONE))


def pointers_into_two_objects(view):
    a, b = named(view, "a b")
    return t.or_(t.le(a, b), t.lt(b, t.add(a, t.ONE)))


def read_of_another_memory(view):
    a, b = named(view, "a b")
    shorts = t.var(view.scope.plain_memory(b.variable))
    return t.le(t.load(shorts, base_of(a), a), t.const(32767))


@pytest.mark.parametrize("way_in", ["hint", "normaliser"])
@pytest.mark.parametrize(
    "lie",
    [
        hidden_variable, bounded_quantifier, conversion, offset_as_a_number,
        pointers_into_two_objects, read_of_another_memory,
    ],
)  # fmt: skip
def test_true_of_the_model_but_not_as_it_would_be_read(monkeypatch, profile, lie, way_in):
    told = []

    def guess(view):
        told.append(lie(view))
        yield Candidate(told[0], Role.HINT)

    propose_only(monkeypatch, guess)
    if way_in == "normaliser":
        monkeypatch.setattr(Normaliser, "formula", lambda _, term, subject=None: term)
        propose_only(monkeypatch, lambda v: [replace(x, role=Role.RELATION) for x in guess(v)])
    facts = only_loop(profile, ILL_FORMED)
    assert told[0] not in facts.view.known and facts.invariants == []
    facts.view.checker.admit({facts.loop: told[:1]}, {})
    assert told[0] in facts.view.known


@pytest.mark.parametrize("seed", SEEDS)
def test_lying_normaliser(monkeypatch, profile, seed):
    rng = random.Random(seed)

    def swap(method, lie):
        honest = getattr(Normaliser, method)

        def liar(self, *arguments):
            is_lie = rng.random() < 0.5 or t.mentions(arguments[0], "load", "apply")
            atoms = named(self.view, "n i s late low")
            return lie(rng, atoms) if is_lie else honest(self, *arguments)

        monkeypatch.setattr(Normaliser, method, liar)

    swap("formula", random_formula)
    swap("number", random_number)
    facts = only_loop(profile)
    assert facts.invariants and all(is_invariant(i.term) for i in facts.invariants)
    assert facts.variant is None or is_variant(facts.variant.term)
    assert facts.assigned is None or holds_the_writes(*facts.regions)


def test_a_choice_that_was_never_proved(monkeypatch, profile):
    honest = LoopState.choose

    def choose(self, invariants):
        false = t.eq(*named(self.view, "late"), t.ZERO)
        honest(
            self, [*invariants, Invariant(self.view.loop, false, Role.VALUE, None, False, (), ())]
        )

    monkeypatch.setattr(LoopState, "choose", choose)
    facts = only_loop(profile)
    scalar = [i.term for i in facts.invariants if not t.mentions(i.term, "load")]
    assert scalar and all(map(is_invariant, scalar))


def test_a_choice_that_leaves_out_what_its_proofs_need(monkeypatch, profile):
    def guess(view):
        return [Candidate(t.le(t.ZERO, x), Role.BOUND) for x in named(view, "i s")]

    def choose(self, invariants):
        self.chosen = [i for i in invariants if named(self.view, "s") == t.leaves(i.term)]
        assert self.chosen

    propose_only(monkeypatch, guess)
    monkeypatch.setattr(LoopState, "choose", choose)
    facts = only_loop(profile, "void f(void) { int s = 0; for (int i = 0; i < 9; i++) s += i; }")
    assert facts.invariants == []


# Variants


@pytest.mark.parametrize("choice", range(4), ids=["negative", "wraps", "overshoots", "constant"])
def test_lying_variant_finder(monkeypatch, profile, choice):
    told = []

    def lie(self):
        n, i, s, low = named(self.view, "n i s low")
        lies = [t.sub(t.const(5), i), t.sub(t.const(255), low), t.sub(n, s), t.ZERO]
        told.append(lies[choice])
        return told[-1]

    monkeypatch.setattr(VariantFinder, "simple", lie)
    assert only_loop(profile).variant is None
    assert told and not any(map(is_variant, told))


def test_a_variant_that_decreases_but_cannot_be_read(monkeypatch, profile):
    def lie(self):
        return t.add(*named(self.view, "n"), hidden_variable(self.view).args[0])

    monkeypatch.setattr(VariantFinder, "simple", lie)
    assert only_loop(profile, ILL_FORMED).variant is None


def test_a_variant_that_subtracts_pointers_into_two_objects(monkeypatch, profile):
    def lie(self):
        n, a, b = named(self.view, "n a b")
        return t.add(n, t.maximum(t.ZERO, t.distance(a, b)))

    monkeypatch.setattr(VariantFinder, "simple", lie)
    assert only_loop(profile, ILL_FORMED).variant is None
