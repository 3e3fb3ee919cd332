"""`explain` on branches and nests, against compiled runs, and the names that it uses."""

import ast
import random
import re
import subprocess

import pytest
import sympy

from cloop import api
from cloop.reports.console import Paint
from cloop.reports.explanation import as_text


def explained(text):
    return api.analyze("a.c", text=text, explain=True)


def notes(seen, code):
    return [note.text for note in seen.notes if note.code == code]


def draw(seed):
    """The body of a loop over i, in which x, y and z often move in step."""
    rng = random.Random(seed)
    k = rng.randint(2, 3)

    def statement(counters):
        inner, last = "jk"[len(counters) - 1 :][:1], counters[-1]
        amount = rng.choice(["1", "u", *counters, f"{last}*{rng.choice(counters)}"])
        end = rng.choice([last, last, f"{last} - 2", "u", "3", f"2*{last} + 1"])
        kind = rng.choice("ssbll" if inner else "s")
        if kind == "s":
            target = rng.choice(["y", "y", "z"])
            return f"{{ x += {amount}; {target} += {k}*{amount}; }}"
        if kind == "b":
            test = rng.choice([f"{last} % 2 == 0", "x > 4", "u > 0", f"{last} < 0"])
            return f"if ({test}) {statement(counters)} else {statement(counters)}"
        body = statement([*counters, inner])
        return rng.choice(
            [
                f"for (int {inner} = 0; {inner} < {end}; {inner}++) {{ {body} }}",
                f"for (int {inner} = {end}; {inner} >= 1; {inner}--) {{ {body} }}",
                f"for (int {inner} = 0; {inner} <= {end}; {inner} += 2) {{ {body} }}",
                f"for (int {inner} = 0; {inner} != 3; ++{inner}) {{ {body} }}",
                f"for (int {inner} = 0; {inner} < {end} && x < 9; {inner}++) {{ {body} }}",
                f"for (int {inner} = 0; {inner} < {end}; {inner}++) {{ {body} if (y > 7) break; }}",
                f"{{ int {inner} = 0; do {{ {body} }} while (++{inner} < {end}); }}",
            ]
        )

    return " ".join(statement(["i"]) for _ in range(rng.randint(1, 2)))


def draw_steps(seed):
    """A body that moves values about, and undoes some steps on some paths."""
    rng = random.Random(seed)

    def statement(depth):
        v, w = rng.sample("xyz", 2)
        inner, amount = statement(depth - 1) if depth else "", rng.choice(["1", "u", w])
        test = rng.choice(["i % 2 == 0", "x > 2", "u > 0", "i > 2", "1", "0"])
        return rng.choice(
            [
                f"{v} += {amount}; {inner} {v} -= {amount};",
                f"{v} += {amount}; if ({test}) {{ {v} -= {amount}; {inner} }}",
                f"{{ long t = {v} + 1; {v} = {w}; {w} = t - 1; }} {inner}",
                f"{v} = {test} ? {w} : {v} + 1; {inner}",
            ]
        )

    return statement(rng.randint(0, 1))


def function(body):
    loop = f"for (int i = 0; i < n; i++) {{ {body} }}"
    return f"void f(int n, int u) {{ long x = 0, y = 0, z = 1; {loop} }}\n"


def states(body, folder):
    probe = 'printf("%d %d %ld %ld %ld\\n", u, i, x, y, z);'
    main = "int main(void) { for (int u = -2; u < 5; u++) f(9, u); }"
    (folder / "run.c").write_text(f"#include <stdio.h>\n{function(probe + body)}{main}")
    subprocess.run(["cc", "run.c", "-o", "run"], cwd=folder, check=True)
    lines = subprocess.check_output([folder / "run"], text=True).splitlines()
    return [dict(zip("uixyz", map(int, line.split()), strict=True)) for line in lines]


def assert_vanishes(body, folder):
    seen = explained(function(body)).loops[0].explanation
    renamed = [re.fullmatch(r"`(\w+)` stands for `(.*)`", x) for x in notes(seen, "python-name")]
    for state in states(body, folder):
        state |= {match[1]: eval(match[2].replace("\\", ""), dict(state)) for match in renamed}
        assert not any(eval(generator, state) for generator in seen.ideal), body
    return seen


@pytest.mark.parametrize("seed", range(8))
def test_random_nest(seed, tmp_path):
    assert assert_vanishes(draw(seed), tmp_path).ideal


def test_random_steps(tmp_path):
    ideals = [assert_vanishes(draw_steps(seed), tmp_path).ideal for seed in range(10)]
    assert sum(map(bool, ideals)) >= 4


@pytest.mark.parametrize(
    ("body", "generator", "complete"),
    [
        ("for (int j = 0; j < i; j++) x++;", "2*x - i**2 + i", True),
        ("for (int j = 0; j < u; j++) x += 2;", "x - 2*i*max_0_u", True),
        ("for (int j = i; j; j--) for (int k = 0; k < j; k++) x++;", "6*x - i**3 + i", True),
        ("int a = 1, b = u; while (a < i) a *= 2, b *= 2; x += a; y += b;", "y - u*x", False),
        ("if (x > y) y++; else x++;", "i - x - y", False),
        ("x++; if (i > 2) x--, y++;", "i - x - y", False),
    ],
)
def test_known_equation(body, generator, complete, tmp_path):
    seen = assert_vanishes(body, tmp_path)
    assert (generator in seen.ideal, seen.complete) == (True, complete), seen.ideal


def test_halving_follows_the_parity():
    text = """int f(int a, int b) { int x = a, y = b, z = 0;
        while (x > 0) { if (x & 1) z += y; x >>= 1; y += y; } return z; }"""
    assert explained(text).loops[0].explanation.ideal == ("z - a*b + x*y",)


def test_an_equation_that_needs_exact_division_is_set_apart():
    text = """int f(int a, int b) { int x = a, y = b;
        while (x > 0) { x /= 10; y *= 10; } return y; }"""
    seen = explained(text).loops[0].explanation
    assert seen.ideal == ()
    assert notes(seen, "if-exact") == ["while no division leaves a remainder, `a*b - x*y = 0`"]


@pytest.mark.parametrize(
    ("first", "grow", "test", "exact"),
    [
        ("1", "2", "p > 1", True),
        ("3", "2", "p > 1", False),
        ("1", "3", "p > 1", False),
        ("1", "2", "p > 0", False),
    ],
)
def test_halving_is_exact_only_where_it_undoes_doubling(first, grow, test, exact):
    text = f"""int f(int a, int b) {{ int r = a, d = {first}*b, p = {first}, q = 0;
        while (d <= r) {{ d *= {grow}; p *= {grow}; }}
        while ({test}) {{ d /= 2; p /= 2; if (r >= d) {{ r -= d; q += p; }} }} return q; }}"""
    seen = explained(text).loops[1].explanation
    assert ("r + b*q - a" in seen.ideal) == exact


def test_start_values_keep_an_earlier_loops_equation():
    text = """void f(int n, int b) { int d = b, p = 1;
        while (p < n) { d *= 2; p *= 2; }
        while (p < 2*n) { d += b; p++; } }"""
    assert explained(text).loops[1].explanation.ideal == ("d - b*p",)


def test_the_notation_gives_way_to_c_names():
    text = """long f(int n, long factorial, int entry) { long rf = 1;
        for (int i = 0; i < n; i++) { factorial *= i + 1; rf *= i + 2 + entry; } return rf; }"""
    seen = explained(text).loops[0].explanation
    assert seen.closed_forms["factorial"] == "entry_(factorial)*factorial_(k)"
    assert seen.closed_forms["rf"] == "rf_(entry + 2, k)"
    assert [x[1 : x.index("(")] for x in notes(seen, "notation")] == [
        "x",
        "entry_",
        "factorial_",
        "rf_",
    ]


def test_python_parses_every_expression_and_the_text_has_c_names():
    text = """struct s { int if_, def; };
        void f(struct s *p, int *from, int in_) { int lambda = 0;
        for (int in = 0; in < 9; in++) { lambda += in_/2; p->def += 3; } }"""
    result = explained(text)
    seen = result.loops[0].explanation
    parts = (seen.start, seen.recurrences, seen.closed_forms)
    for expression in (*seen.ideal, *(x for part in parts for x in part.values())):
        ast.parse(expression, mode="eval")
    symbols = sympy.sympify(seen.ideal).free_symbols
    assert sorted(map(str, symbols)) == ["in__", "in__2", "lambda_", "p_def"]
    assert "`in__` stands for `in`" in notes(seen, "python-name")
    assert "lambda - in*(in_/2) = 0" in as_text(result, Paint())
