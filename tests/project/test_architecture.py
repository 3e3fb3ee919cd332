"""Which stage may import which, and what start-up may import."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cloop.invariants import limits
from cloop.verifiers.registry import VERIFIERS

ROOT = Path(__file__).resolve().parents[2]
VERIFIER_PACKAGES = [each.package.rpartition(".")[2] for each in VERIFIERS.values()]
# Lowest first. A module may import its own stage and those before it.
STAGES = [
    *(f"invariants.{stage}" for stage in "limits records ir semantics proof loops".split()),
    *(f"invariants.{stage}" for stage in "recurrences inference driver review".split()),
    *(
        f"frontend.{stage}"
        for stage in "acsl reading typing linkage running lowering callees helpers".split()
    ),
    "frontend.dispatch",
    "frontend.program",
    "frontend.whole_program",
    *"version results bugs verdicts errors options cache project editing".split(),
    *(f"verifiers.{stage}" for stage in ("common", *VERIFIER_PACKAGES, "registry")),
    *"analysis jobs api reports server commands cli __main__".split(),
]
FORBIDDEN = {
    "invariants": {"pycparser", "pcpp", "os", "pathlib", "subprocess"},
    "frontend": {"flint", "sympy", "z3"},
    "cloop": {"flint", "networkx", "pcpp", "pycparser", "sympy", "z3"},
}
# These read the frontend's syntax trees.
TREE_READERS = {
    "verifiers/common/source.py",
    "verifiers/common/dependence.py",
    "verifiers/common/operations.py",
    "verifiers/cbmc/harness.py",
}
HEAVY = {"flint", "networkx", "pycparser", "pygls", "sympy", "z3"}


def sources(folder):
    files = [p for p in sorted((ROOT / folder).rglob("*.py")) if p.resolve() == p]
    assert files
    return files


def imports(text):
    """Every import, also those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def stage_of(module):
    name = module.removeprefix("cloop.") + "."
    (index,) = [i for i, stage in enumerate(STAGES) if name.startswith(f"{stage}.")]
    return index


def upward(module, text):
    ours = [name for name in imports(text) if name.startswith("cloop.")]
    return [name for name in ours if stage_of(name) > stage_of(module)]


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_go_one_way(folder):
    for path in sources(folder):
        text = path.read_text()
        libraries = {name.split(".")[0] for name in imports(text)}
        if path.relative_to(ROOT / folder).as_posix() in TREE_READERS:
            libraries.remove("pycparser")
        assert not libraries & {*FORBIDDEN[folder], "frontend", "invariants"}, path
        if path not in (ROOT / folder / "__init__.py", ROOT / "cloop/verifiers/__init__.py"):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            assert upward(module, text) == [], path


@pytest.mark.parametrize("package", VERIFIER_PACKAGES)
def test_verifiers_stand_side_by_side(package):
    paths = sources(f"cloop/verifiers/{package}")
    assert {"profile", "printer", "clauses", "runner"} <= {path.stem for path in paths}
    others = tuple(f"cloop.verifiers.{name}." for name in VERIFIER_PACKAGES if name != package)
    for path in paths:
        assert [name for name in imports(path.read_text()) if name.startswith(others)] == [], path


def test_reports_know_no_verifier():
    for path in sources("cloop/reports"):
        used = [name for name in imports(path.read_text()) if name.startswith("cloop.verifiers.")]
        assert used == [], path


def test_only_the_servers_protocol_needs_pygls():
    users = {
        path.relative_to(ROOT).as_posix()
        for folder in FORBIDDEN
        for path in sources(folder)
        if any(name.startswith(("pygls.", "lsprotocol.")) for name in imports(path.read_text()))
    }
    assert users == {"cloop/server/buffers.py", "cloop/server/protocol.py"}


def test_an_import_for_types_counts():
    text = "if TYPE_CHECKING:\n    from cloop.invariants.loops.view import LoopView"
    assert upward("invariants.proof.checker", text) == ["cloop.invariants.loops.view.LoopView"]


def test_every_limit_is_used():
    text = "".join(p.read_text() for f in FORBIDDEN for p in sources(f) if p.name != "limits.py")
    text += "".join(map(inspect.getsource, (limits.room_for_analysis, limits.rare_collections)))
    names = [name for name, value in vars(limits).items() if isinstance(value, limits.Limit)]
    assert [name for name in names if name.isupper() and not re.search(rf"\b{name}\b", text)] == []


def loaded_by(*words, text=""):
    command = [sys.executable, "-X", "importtime", "-m", "cloop", *words]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def libraries(modules):
    return {name.split(".")[0] for name in modules} & HEAVY


def test_version_imports_nothing_heavy():
    modules = loaded_by("--version")
    assert libraries(modules) == set()
    assert [name for name in modules if name.startswith("cloop.verifiers")] == []


@pytest.mark.parametrize("dialect", VERIFIERS)
def test_a_counting_loop_needs_no_algebra_and_no_runner(dialect):
    text = "void f(int n, int *a) { for (int i = 0, j = 5; i < n; i++, j += 2) a[i] = j; }"
    modules = loaded_by("annotate", "--to", dialect, "-", text=text)
    assert libraries(modules) == {"pycparser", "z3"}
    assert "cloop.verifiers.common.clauses" in modules
    assert "cloop.verifiers.common.process" not in modules  # Every runner needs it.
