"""Runs the real `cloop` command in a scratch folder."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

ROOT = Path(__file__).parents[2]
THRICE = """\
/*@ requires n >= 0;
    ensures \\result == 3 * n; */
int thrice(int n) {
    int i = 0, s = 0;
    while (i < n) {
        i++;
        s += 3;
    }
    return s;
}
"""


@dataclass
class Done:
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def json(self):
        """The output, which must follow the published schema."""
        document = json.loads(self.data)
        schema = json.loads((files("cloop.reports") / "schema.json").read_text())
        jsonschema.validate(document, schema)
        return document


class Folder:
    """Calling it runs `cloop` there. A run must end with `status`, and with no traceback."""

    def __init__(self, path):
        self.path = path
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("GIT_") and not name.endswith("_COLOR")
        } | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "GIT_CONFIG_GLOBAL": os.devnull,
            "PRE_COMMIT_HOME": str(path / ".pre-commit-home"),
        }

    def __truediv__(self, name):
        return self.path / name

    def __call__(self, *words, **details):
        return self.run("cloop", *words, **details)

    def run(self, *command, status=0, stdin=b"", env=None, cwd=".", **details):
        details.setdefault("stdout", subprocess.PIPE)
        details.setdefault("stderr", subprocess.PIPE)
        env = self.environment | (env or {})
        done = subprocess.run(command, cwd=self / cwd, env=env, input=stdin, **details)
        err = (done.stderr or b"").decode(errors="replace")
        assert "Traceback" not in err
        assert done.returncode == status, (err, done.stdout)
        return Done(done.returncode, done.stdout, err)

    def write(self, name, content):
        path = self / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def git(self, *words):
        return self.run("git", "-c", "user.name=T", "-c", "user.email=t@example.org", *words)

    def commit(self):
        if not (self / ".git").exists():
            self.git("init", "-q", "-b", "main")
        self.git("add", "-A")
        self.git("commit", "-qm", "Change")


@pytest.fixture
def cloop(tmp_path):
    return Folder(tmp_path)


@pytest.fixture
def thrice():
    return THRICE


@pytest.fixture
def recipe():
    """The first code block in a language, from docs/integration.md."""
    text = (ROOT / "docs" / "integration.md").read_text()
    return lambda language: re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]
