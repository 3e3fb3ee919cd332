"""The ideal against the states that running the loop gives."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from cloop.invariants.recurrences.algebra import QUICK_EFFORT, solve
from tests.algebra import oracle
from tests.algebra.notation import kept, load, polynomial, system
from tests.algebra.random_loops import draw, draw_branching, draw_unsolvable

LOOPS = load("loops")
VARIATIONS = load("variations")


def assert_sound(loop, model, solution, length=14):
    """Also at the parameter values where closed forms have poles and bases coincide."""
    generic = oracle.generic(model)
    for values in (generic, *(dict.fromkeys(generic, special) for special in (-1, 0, 1))):
        assert oracle.violations(loop, solution.ideal, values, length) == []
        early = oracle.violations(loop, solution.eventual, values, length)
        assert all(n < solution.settles for n in early)


def dimensions(loop, model, solution, degree):
    names, values = kept(loop), oracle.generic(model)
    return (
        oracle.ideal_dimension(solution.ideal, names, values, degree),
        oracle.true_dimension(loop, names, values, degree),
    )


@pytest.mark.parametrize("name", LOOPS)
def test_stated_dimension(name):
    loop = LOOPS[name]
    model = system(loop)
    solution = solve(model, kept(loop))
    degree, dimension = loop["dimension"]
    assert solution.complete
    assert_sound(loop, model, solution)
    assert dimensions(loop, model, solution, degree) == (dimension, dimension)
    if "ideal" in loop:
        assert up_to_sign(solution.ideal) == up_to_sign(polynomials(model, loop["ideal"]))


def polynomials(model, texts):
    return [polynomial(model.ring, text) for text in texts]


def up_to_sign(polys):
    return sorted(str(poly if poly.coefficient(0) > 0 else -poly) for poly in polys)


@pytest.mark.parametrize("name", VARIATIONS)
def test_variation(name):
    loop = VARIATIONS[name]
    model = system(loop)
    solution = solve(model, kept(loop))
    assert [reason.code for reason in solution.reasons] == loop.get("reasons", [])
    assert solution.complete == ("reasons" not in loop)
    assert_sound(loop, model, solution, loop.get("iterations", 14))
    if solution.complete:
        degree = {1: 14, 2: 14, 3: 7, 4: 5}.get(len(kept(loop)), 3)
        found, true = dimensions(loop, model, solution, degree)
        assert found == true
    if "generators" in loop:
        assert up_to_sign(solution.ideal) == up_to_sign(polynomials(model, loop["generators"]))


@pytest.mark.parametrize("seed", range(190))
def test_random_solvable_loop(seed):
    loop = draw(seed, sums=seed >= 150)
    model = system(loop)
    solution = solve(model, kept(loop))
    assert solution.complete, loop
    assert_sound(loop, model, solution)
    found, true = dimensions(loop, model, solution, 4)
    assert found == true, loop


@pytest.mark.parametrize("seed", range(11))
@pytest.mark.parametrize("source", [draw_unsolvable, draw_branching])
def test_random_loop_with_no_closed_form(source, seed):
    loop = source(seed)
    model = system(loop)
    solution = solve(model, kept(loop))
    assert solution.complete or solution.degree >= 3, loop
    assert_sound(loop, model, solution, 6 if source is draw_unsolvable else 30)
    found, true = dimensions(loop, model, solution, min(4, solution.degree or 4))
    assert found == true, loop


@pytest.mark.parametrize("name", ["markov_any_start", "squares_cancel", "extended_gcd"])
def test_any_effort_states_a_true_degree(name):
    loop = VARIATIONS[name]
    model = system(loop)
    for effort in (0, *(4**k for k in range(3, 10))):
        solution = solve(model, kept(loop), effort=effort)
        assert_sound(loop, model, solution, 6)
        found, true = dimensions(loop, model, solution, min(3, solution.degree))
        assert found == true
    assert solution.degree >= 3


@pytest.mark.parametrize("name", ["two_solutions", "spiral", "lagging_copy", "symbolic_ratio"])
def test_any_effort_is_sound_and_honest(name):
    loop = {key: value for key, value in LOOPS[name].items() if key != "keep"}
    model = system(loop)
    for effort in (0, *(2**k for k in range(4, 18))):
        solution = solve(model, closed_forms=True, effort=effort)
        assert_sound(loop, model, solution)
        assert solution.complete == (not solution.reasons)
        if solution.complete:
            found, true = dimensions(loop, model, solution, 2)
            assert found == true
    assert solution.complete


@pytest.mark.parametrize("name", ["two_solutions", "six_sequences", "fibonacci_any_start"])
def test_the_ideal_of_all_variables_is_inductive(name):
    model = system(LOOPS[name])
    solution = solve(model, effort=QUICK_EFFORT)
    step = [top / bottom for top, bottom in model.updates.values()]
    step += model.ring.gens()[len(step) :]
    names, values = model.variables, oracle.generic(model)
    for ideal in (solution.ideal, solution.eventual):
        after = [poly.compose(*step) for poly in ideal]
        assert oracle.implies(ideal, after, names, values)


def test_settling():
    model = system(LOOPS["lagging_copy"])
    solution = solve(model)
    assert solution.settles == 1
    expected = polynomials(model, ["now - 2*i", "before - 2*i + 2"])
    assert up_to_sign(solution.eventual) == up_to_sign(expected)
    assert solve(model, ["i", "now"]).settles == 0


def test_an_unsolved_variable_that_is_not_kept_costs_nothing():
    model = system(VARIATIONS["depends_on_unsolved"])
    solution = solve(model, ["i", "j"])
    assert (solution.complete, solution.unsolved) == (True, ("x", "y"))
    assert solution.components == (("x",), ("i",), ("j",), ("y",))


def test_reasons_take_display_names():
    reasons = solve(system(VARIATIONS["depends_on_unsolved"])).reasons
    assert reasons[1].text.format(x="p->x", y="total") == (
        "no closed form for total: it depends on p->x"
    )


def test_same_result_for_any_hash_seed_and_without_sympy():
    script = (
        "import sys; from tests.algebra.notation import *\n"
        "from cloop.invariants.recurrences.algebra import solve\n"
        "for loop in load('loops').values(): print(solve(system(loop), closed_forms=True))\n"
        "assert 'sympy' not in sys.modules"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=Path(__file__).parents[2],
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
        for seed in ("1", "2")
    }
    assert len(outputs) == 1
