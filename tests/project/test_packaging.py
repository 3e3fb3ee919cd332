"""cloop works when it is installed away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCE = "#include <assert.h>\nvoid f(unsigned n) { for (unsigned i = 0; i < n; i++) assert(n); }\n"


def run(*command, **details):
    return subprocess.run(command, check=True, capture_output=True, text=True, **details).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_copy_annotates(route, tmp_path):
    checkout = tmp_path / "checkout"
    for package in ("cloop", "frontend", "invariants"):
        shutil.copytree(ROOT / package, checkout / package, symlinks=True)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", checkout, "-c", "user.name=T", "-c", "user.email=t@example.org"]
        for words in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "Add all"]):
            run(*git, *words)
        requirement = f"git+{checkout.as_uri()}"
    target = tmp_path / "site"
    run(*pip, "install", "--no-deps", "--target", target, requirement)
    shutil.rmtree(checkout)
    assert {path.name.split("-")[0] for path in target.iterdir()} == {"bin", "cloop"}
    for folder, place in (("cloop", ""), ("frontend", "frontend"), ("invariants", "invariants")):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".h", ".json"):
                assert (target / "cloop" / place / path.relative_to(ROOT / folder)).is_file()
    # With -S the editable install is not seen, and only the libraries come from this environment.
    paths = ":".join([str(target), *(x for x in sys.path if x.endswith("-packages"))])
    environment = {"PYTHONPATH": paths, "PATH": "/usr/bin:/bin"}
    command = [sys.executable, "-S", target / "bin" / "cloop", "annotate", "-"]
    assert "i_bound: i <= n;" in run(*command, input=SOURCE, env=environment, cwd=tmp_path)
    for namesake in ("frontend.py", "invariants.py"):
        (tmp_path / namesake).write_text("")
    script = f"import cloop; print(cloop.annotate('a.c', text={SOURCE!r}).text)"
    assert "i_bound" in run(sys.executable, "-S", "-c", script, env=environment, cwd=tmp_path)
