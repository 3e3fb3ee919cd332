"""What each release wrote still opens, and what was written against it still runs."""

import json
import shutil
from importlib.resources import files

import jsonschema
import pytest

import cloop
from cloop.project.inputs import Project
from cloop.project.settings import ProjectSettings
from tests.released import record
from tests.released.record import HERE

ANNOTATED = sorted((HERE / "annotated").glob("*.c"))
INTERFACES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*/interface.json"))]


def recorded(name):
    return json.loads((HERE / "json" / f"{name}.json").read_text())


def test_the_record_has_every_kind_of_mark():
    text = "".join(path.read_text("latin-1") for path in ANNOTATED)
    clauses = ("loop invariant", "loop assigns", "loop variant", "logic integer")
    remarks = ("assumes real", "assumes no unsigned", "made a block", "moved this")
    assert [x for x in (*clauses, *(f"// cloop {x}" for x in remarks)) if x not in text] == []


@pytest.mark.parametrize("path", ANNOTATED, ids=lambda path: path.name)
def test_old_marks_come_out_exactly(path):
    assert record.annotate(path, "--remove") == (HERE / "plain" / path.name).read_bytes()


@pytest.mark.parametrize("path", ANNOTATED, ids=lambda path: path.name)
def test_a_rerun_over_old_marks_is_as_a_first_run(path):
    rerun = record.annotate(path)
    assert b"// cloop" in rerun
    assert rerun == record.annotate(HERE / "plain" / path.name)


@pytest.mark.parametrize("name", record.CONTRACTS)
def test_old_contracts_come_out_exactly_and_are_rewritten_as_by_a_first_run(name, tmp_path):
    def after(source, *words):
        folder = shutil.copytree(HERE / "contracts" / source, tmp_path / f"{source}{len(words)}")
        record.run("annotate", "-i", *words, ".", cwd=folder)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    plain = {path.name: path.read_bytes() for path in (HERE / "contracts" / "plain").iterdir()}
    assert b"cloop" in (HERE / "contracts" / name / "stack.c").read_bytes()
    assert after(name, "--remove", "-q", "-j1") == plain
    assert after(name, *record.CONTRACTS[name]) == after("plain", *record.CONTRACTS[name]) != plain


def test_every_old_setting_is_read():
    folder = HERE / "project"
    (item,) = Project(ProjectSettings()).inputs([str(folder / "src")])
    assert item.options == cloop.Options(
        include_dirs=(str(folder / "include"),),
        defines=("START=5", "STEP=3"),
        undefines=("LEGACY",),
        std="c99",
        compiler_flags=("-funsigned-char",),
        reals=True,
        assume_no_wrap=True,
        closed_forms=True,
        timeout=600,
    )
    assert cloop.annotate(item.path).changed


def shape(value, path=""):
    """Each path of keys with the type found there. The items of a list share one path."""
    found = set() if value is None else {(path, type(value).__name__)}
    if isinstance(value, dict):
        found.update((f"{path}.{key}", "key") for key in value)
        return found.union(*(shape(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return found.union(*(shape(item, f"{path}[]") for item in value))
    return found


@pytest.mark.parametrize("kind", ["report", "review", "explain"])
def test_json_keeps_its_schema_and_its_keys(kind, tmp_path):
    old, new = recorded(kind), json.loads(record.document(kind, tmp_path))
    schema = json.loads((files("cloop.reports") / "schema.json").read_text())
    jsonschema.validate(old, schema)
    jsonschema.validate(new, schema)
    assert (new["schema_version"], new["kind"]) == (1, kind)
    assert shape(old) - shape(new) == set()


@pytest.mark.parametrize(
    ("name", "old"), [x for each in INTERFACES for x in each["python"].items()]
)
def test_an_exported_name_takes_the_old_arguments(name, old):
    new = record.python_interface()[name]
    assert set(old["members"]) <= set(new["members"])
    assert old["dataclass"] <= new["dataclass"]
    positional = [p for p in old["parameters"] if p[1] != "KEYWORD_ONLY"]
    assert new["parameters"][: len(positional)] == positional
    assert [p for p in old["parameters"] if p not in new["parameters"]] == []
    required = [p for p in new["parameters"] if p[2] is None]
    assert [p for p in required if p not in old["parameters"]] == []


def test_every_old_command_and_flag_exists():
    assert len(INTERFACES) == 2
    assert {x for each in INTERFACES for x in each["command_line"]} <= set(record.command_line())
