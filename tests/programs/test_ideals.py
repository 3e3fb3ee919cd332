"""`cloop explain` on the loops in ideals/, against the states of the compiled program."""

import json
import re
import shlex
import subprocess
from itertools import product
from pathlib import Path

import pytest
import sympy

from tests.programs.forked import cloop

FOLDER = Path(__file__).parent / "ideals"
GENERIC = (3, 7, 2, 5, 11)
UNSOLVABLE = ("markov_triples", "somos_4", "squares_cancel")


def explain(path):
    command = shlex.split(re.match(r"// cloop (.*)", path.read_text())[1])
    done = cloop(*command, "--format", "json", folder=FOLDER)
    (loop,) = json.loads(done.stdout)["loops"]
    return loop, command[command.index("--vars") + 1].split(",")


def generators(loop, values):
    texts = loop["ideal"]
    names = {name: sympy.Symbol(name) for name in re.findall(r"[a-z]\w*", " ".join(texts))}
    return [sympy.expand(sympy.sympify(text, names | values)) for text in texts]


def states(path, names, arguments, folder):
    """The first states, while they still fit C's types."""
    text = path.read_text()
    prints = "".join(f'printf("%.17Lg ", (long double){name});' for name in names)
    text = text.replace(
        "while (more())", f'for (int _ = 0; _ < 3; _++) if (({{{prints}puts(""); 1;}}))'
    )
    call = f"{path.stem}({', '.join(map(str, arguments))});"
    (folder / "run.c").write_text(f"#include <stdio.h>\n{text}\nint main(void) {{ {call} }}")
    subprocess.run(["cc", "run.c", "-o", "run"], cwd=folder, check=True)
    lines = subprocess.check_output([folder / "run"], text=True).splitlines()
    rows = ([sympy.Rational(x).limit_denominator(10**6) for x in line.split()] for line in lines)
    return [dict(zip(names, row, strict=True)) for row in rows]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.c")), ids=lambda path: path.stem)
def test_ideal_is_sound_and_has_the_stated_dimension(path, tmp_path):
    text = path.read_text()
    degree, dimension = map(int, re.search(r"<= (\d+) .* dimension (\d+)", text).groups())
    parameters = re.findall(r"long (\w+)", re.search(rf"{path.stem}\((.*)\)", text)[1])
    values = dict(zip(parameters, GENERIC, strict=False))
    loop, names = explain(path)
    bounds = re.findall(r"degree (\d+) or less", str(loop["notes"]))
    assert loop["complete"] == (path.stem not in UNSOLVABLE)
    assert loop["complete"] or int(bounds[0]) >= degree
    ideal = generators(loop, values)
    for state in states(path, names, values.values(), tmp_path):
        assert [g.subs(state) for g in ideal] == [0] * len(ideal)
    basis = sympy.groebner(ideal, *sympy.symbols(names), order="grevlex")
    leading = [g.monoms(order="grevlex")[0] for g in basis.polys]
    monomials = (m for m in product(range(degree + 1), repeat=len(names)) if sum(m) <= degree)
    reducible = [m for m in monomials if any(all(map(int.__ge__, m, x)) for x in leading)]
    assert len(reducible) == dimension


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two_solutions", ["(a - b*c)**2 - d**2"]),
        ("six_sequences", ["2*d - 3*e", "225*(a + b)**2*(1 - 2*c)**2 - 16*a**2*f**2"]),
    ],
)
def test_the_papers_ideals(name, expected):
    loop, names = explain(FOLDER / f"{name}.c")
    found, wanted = (generators(x, {}) for x in (loop, {"ideal": expected}))
    symbols = sympy.symbols(names)
    assert sympy.groebner(found, *symbols, domain="QQ") == sympy.groebner(
        wanted, *symbols, domain="QQ"
    )
