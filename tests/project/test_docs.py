"""The manual says what the product does."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cloop

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.S | re.M)
    return [(page.name, text) for page in PAGES for text in pattern.findall(page.read_text())]


def remove_marks(text):
    command = [sys.executable, "-m", "cloop", "annotate", "--remove", "-"]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


ANNOTATED = [
    (page, text)
    for page, text in blocks("c")
    if "// cloop" in text and text.endswith("}\n") and "struct reader" not in text
]


@pytest.mark.parametrize(("page", "text"), ANNOTATED, ids=[page for page, _ in ANNOTATED])
def test_annotated_examples_are_real_output(page, text):
    options = cloop.Options(
        closed_forms="logic integer Factorial" in text, contracts=page == "contracts.md"
    )
    assert cloop.annotate("example.c", options, text=remove_marks(text)).text == text


def test_the_readme_shows_its_example_before_and_after():
    api, helper, before, after = [text for page, text in blocks("c") if page == "README.md"]
    module = ROOT / "c_examples" / "fields.c"
    assert api.strip() in module.read_text()
    assert helper in cloop.annotate(module, cloop.Options(requires=True)).text
    assert remove_marks(after) == before
    assert before in (ROOT / "c_examples" / "cubes.c").read_text()


@pytest.mark.parametrize(("page", "text"), blocks("console"), ids=[p for p, _ in blocks("console")])
def test_terminal_sessions_are_real(page, text):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        done = subprocess.run(
            command, shell=True, cwd=ROOT, env=os.environ | {"PATH": path}, capture_output=True
        )
        assert done.stdout.decode() == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text()):
        assert (page.parent / target).exists()


def test_the_listed_codes_are_those_in_the_source():
    listed = re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs" / "codes.md").read_text(), re.M)
    strings, used = set(), set()
    for package in ("cloop", "frontend", "invariants"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Constant):
                    strings.add(node.value)
                if isinstance(node, ast.Call) and re.search(
                    r"\b(Reason|Note|Error|reason|clobber|unknown)$", ast.unparse(node.func)
                ):
                    texts = [arg.value for arg in node.args if isinstance(arg, ast.Constant)]
                    used.update(x for x in texts if re.fullmatch(r"[a-z]+(-[a-z]+)*", str(x)))
    assert len(listed) == len(set(listed))
    rules = re.findall(r"`([a-z-]+)`", (ROOT / "docs" / "formats.md").read_text())
    assert used - {"cloop", "error", "warning", *rules, *listed} == set()
    assert set(listed) - strings == set()
