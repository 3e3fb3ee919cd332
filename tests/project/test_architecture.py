"""The arrows between the packages, and what start-up may import."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FORBIDDEN = {
    "invariants": {"cloop", "frontend", "pycparser", "pcpp", "os", "pathlib", "subprocess"},
    "frontend": {"cloop", "flint", "sympy", "z3"},
    "cloop": {"flint", "networkx", "pcpp", "pycparser", "sympy", "z3"},
}
HEAVY = {"flint", "networkx", "pycparser", "sympy", "z3"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_go_one_way(package):
    files = sorted((ROOT / package).rglob("*.py"))
    assert files
    wrong = [(p.name, name) for p in files for name in imports(p) if name in FORBIDDEN[package]]
    assert wrong == []


def loaded_by(*words, text=""):
    command = [sys.executable, "-X", "importtime", "-m", "cloop", *words]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()} & HEAVY


def test_version_imports_nothing_heavy():
    assert loaded_by("--version") == set()


def test_a_counting_loop_needs_no_algebra():
    text = "void f(int n, int *a) { for (int i = 0, j = 5; i < n; i++, j += 2) a[i] = j; }"
    assert loaded_by("annotate", "-", text=text) == {"pycparser", "z3"}
