"""Annotating for CBMC in this process, and CBMC itself as the judge."""

import re
import subprocess

import pytest

from cloop.analysis.files import analyze_text
from cloop.editing.edits import apply
from cloop.editing.plan import hide_own_annotations, plan_contracts
from cloop.options import Options
from tests.cli.conftest import cloop  # noqa: F401


@pytest.fixture
def annotate():
    def run(text):
        result = analyze_text(hide_own_annotations(text), "f.c", Options(to="cbmc", cache=False))
        assert not result.failed, result.messages
        return apply(text, plan_contracts(text, result).edits)

    return run


@pytest.fixture
def failures(tmp_path):
    """What CBMC cannot prove of a text, from `main`. `// enforce: NAME` checks that contract."""

    def run(text, *flags):
        (tmp_path / "judged.c").write_text(text)
        names = re.findall(r"// enforce: (\w+)", text)
        flags += tuple(word for name in names for word in ("--enforce-contract", name))
        for command in (
            ["goto-cc", "-DCBMC", "judged.c", "-o", "a.gb"],
            ["goto-instrument", "--dfcc", "main", *flags, "--apply-loop-contracts", "a.gb", "b.gb"],
            ["cbmc", "b.gb", "--unwind", "20", "--unwinding-assertions"],
        ):
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode in (0, 10), done.stdout + done.stderr
        assert "ignoring" not in done.stdout + done.stderr
        found = [line for line in done.stdout.splitlines() if line.endswith("FAILURE")]
        assert bool(found) == bool(done.returncode)
        return found

    return run
