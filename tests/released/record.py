"""What a release of cloop writes and offers. test_released.py compares today's with the record.

The files in contracts/ were recorded from commit 9329484, and the others from e3f6ef3. None may be
recorded again from a later commit:

    cd tests/released && PYTHONPATH=/a/checkout/of/the/release python record.py [contracts]
"""

import argparse
import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cloop
from cloop.commands.arguments import _parser

HERE = Path(__file__).parent
FLAGS = {"assumptions.c": ["--reals", "--assume-no-wrap", "--closed-forms"]}
CONTRACTS = {
    "acsl": ["--contracts"],
    "cbmc": ["--to", "cbmc"],
    "cbmc89": ["--to", "cbmc", "--std", "c89"],
}


def run(*words, cwd, status=0):
    command = [sys.executable, "-m", "cloop", *map(str, words), "--timeout", "600"]
    done = subprocess.run(command, cwd=cwd, capture_output=True)
    assert done.returncode == status, done.stderr
    return done.stdout


def annotate(path, *words):
    return run("annotate", path.name, *FLAGS.get(path.name, ()), *words, cwd=path.parent)


def document(kind, folder):
    """The JSON of `report`, `review` or `explain`."""
    shutil.copy(HERE / "reviewed" / "old.c", folder / "a.c")
    if kind != "review":
        return run(kind, "a.c", "--closed-forms", "--format", "json", cwd=folder)
    git = ["git", "-c", "user.name=T", "-c", "user.email=t@example.org", "-c", "commit.gpgsign=0"]
    for words in (["init", "-q"], ["add", "a.c"], ["commit", "-qm", "Start"]):
        subprocess.run([*git, *words], cwd=folder, check=True)
    shutil.copy(HERE / "reviewed" / "new.c", folder / "a.c")
    return run("review", "HEAD", "--format", "json", cwd=folder, status=1)


def parameters(function):
    """Name, kind and default of each. A dataclass's are its fields."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(value):
    names = {*vars(value), *getattr(value, "__dataclass_fields__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def python_interface():
    exported = {name: getattr(cloop, name) for name in cloop.__all__}
    return {
        name: {
            "parameters": parameters(value) if callable(value) else [],
            "members": members(value) if inspect.isclass(value) else [],
            "dataclass": dataclasses.is_dataclass(value),
        }
        for name, value in exported.items()
    }


def command_line(parser=None, prefix="cloop"):
    """Each command, flag and choice of a flag's value, as `cloop report --format json`."""
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from command_line(command, f"{prefix} {name}")
            continue
        values = action.choices or ["" if action.nargs == 0 else "VALUE"]
        for flag in action.option_strings or [f"POSITIONAL{action.nargs or ''}"]:
            yield from (f"{prefix} {flag} {value}".strip() for value in values)


def record():
    for path in (HERE / "plain").glob("*.c"):
        (HERE / "annotated" / path.name).write_bytes(annotate(path))
    for kind in ("report", "review", "explain"):
        with tempfile.TemporaryDirectory() as folder:
            (HERE / "json" / f"{kind}.json").write_bytes(document(kind, Path(folder)))
    record_interface(HERE / "json")


def record_interface(folder):
    interface = {"python": python_interface(), "command_line": list(command_line())}
    (folder / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")


def record_contracts():
    for name, flags in CONTRACTS.items():
        folder = shutil.copytree(HERE / "contracts" / "plain", HERE / "contracts" / name)
        run("annotate", "-i", *flags, ".", cwd=folder)
    record_interface(HERE / "contracts")


if __name__ == "__main__":
    record_contracts() if sys.argv[1:] == ["contracts"] else record()
