"""The manual says what the product does."""

import ast
import json
import os
import re
import shutil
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


def test_the_readme_shows_its_examples():
    api, helper, cube = [text for page, text in blocks("c") if page == "README.md"]
    module = ROOT / "c_examples" / "fields.c"
    assert api.strip() in module.read_text()
    assert helper in cloop.annotate(module, cloop.Options(requires=True)).text
    assert remove_marks(cube) in (ROOT / "c_examples" / "cubes.c").read_text()


def shell(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
    )


def replay(session, folder):
    """Runs a terminal session's commands, compares their output, and gives their exit statuses."""
    statuses = []
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
        done = shell(command, folder)
        assert done.stdout.decode().replace("\n \n", "\n\n") == shown  # A patch's empty line.
        statuses.append(done.returncode)
    return statuses


SESSIONS = [(page, text) for page, text in blocks("console") if page != "tutorial.md"]


@pytest.mark.parametrize(("page", "text"), SESSIONS, ids=[page for page, _ in SESSIONS])
def test_terminal_sessions_are_real(page, text):
    replay(text, ROOT)


def test_the_tutorial_can_be_followed(tmp_path):
    shutil.copy(ROOT / "c_examples" / "tutorial" / "hex.c", tmp_path)
    module, statuses = tmp_path / "hex.c", []
    page = (ROOT / "docs" / "tutorial.md").read_text()
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.S | re.M):
        if language == "console":
            statuses += replay(text, tmp_path)
        elif language == "diff":
            lines = text.splitlines(keepends=True)
            old, new = ("".join(x[1:] for x in lines if x[0] != other) for other in "+-")
            assert module.read_text().count(old) == 1
            module.write_text(module.read_text().replace(old, new))
        else:
            assert module.read_text() == text
    assert [status for status in statuses if status] == [
        1
    ]  # Only the run that finds the bug fails.


def test_the_sarif_recipe_uploads_after_a_finding(tmp_path):
    (workflow,) = [text for _, text in blocks("yaml") if "upload-sarif" in text]
    steps = workflow.split("\n      - ")
    (upload,) = [i for i, step in enumerate(steps) if "upload-sarif" in step]
    (tmp_path / "src").mkdir()
    (tmp_path / "src" / "a.c").write_text(
        "int a[4];\nvoid f(void) { for (int i = 0; i <= 4; i++) a[i] = 0; }\n"
    )
    assert shell(steps[upload - 1].removeprefix("run: "), tmp_path).returncode == 1
    assert "if: ${{ !cancelled() }}" in steps[upload]
    log = json.loads((tmp_path / re.search(r"sarif_file: (\S+)", steps[upload])[1]).read_text())
    assert [result["ruleId"] for result in log["runs"][0]["results"]] == ["out-of-bounds"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_listed_codes_are_those_in_the_source():
    listed = re.findall(r"^- `([a-z-]+)`: ", (ROOT / "docs" / "codes.md").read_text(), re.M)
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
