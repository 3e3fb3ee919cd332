"""Annotates each C file here and in c_examples/, and has Frama-C's WP prove the result.

A new case is a C file. Its comments say how to run it and what to expect:

    // cloop: FLAGS      for `cloop annotate`
    // wp: FLAGS         for frama-c
    // clause: TEXT      `loop TEXT;` must be written
    // clauses: N        exactly N clauses must be written
    // forbid: REGEX     must match no written clause
    // reason: CODE      must be given
    // variants          every loop must get a variant
    // unprovable        the file's own annotations are false, so WP is not run

Outside the folders in `SIGHTED`, `//@ assert` lines are hidden from cloop.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
EXAMPLES = sorted((HERE.parents[1] / "c_examples").glob("*.c"))
PROGRAMS = [path for path in sorted(HERE.glob("*/*.c")) if path.parent.name != "ideals"]
SIGHTED = ("contracts", "goals", "c_examples")
DIRECTIVE = re.compile(
    r"^// (?:(?:cloop|wp|clauses?|forbid|reason): .*|variants|unprovable)$", re.M
)


def directives(text, name):
    return re.findall(rf"^// {name}: (.*)", text, re.M)


def flags(text, name):
    return shlex.split(" ".join(directives(text, name)))


def cloop(*words, text):
    command = [sys.executable, "-m", "cloop", "annotate", "-", *words]
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "[internal-error]" not in done.stderr
    return done


def assert_proved(text, folder, extra):
    (folder / "annotated.c").write_text(text)
    wp = ["-wp", "-wp-prover", "z3,cvc4", "-wp-timeout", "5", "-wp-par", "2", *extra]
    retry = ["-then", "-wp", "-wp-split", "-wp-max-split", "32", "-wp-timeout", "30"]
    done = subprocess.run(
        ["frama-c", "annotated.c", *wp, *retry],
        cwd=folder,
        env=os.environ | {"PWD": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    totals = re.findall(r"Proved goals:\s+(\d+) / (\d+)", done.stdout)
    assert totals and totals[-1][0] == totals[-1][1], text + done.stdout


@pytest.mark.parametrize("path", PROGRAMS + EXAMPLES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_program(path, tmp_path):
    text = path.read_text()
    given = DIRECTIVE.sub("", text)
    if path.parent.name not in SIGHTED:
        given = given.replace("//@ assert", "// hidden")
    done = cloop("-v", *flags(text, "cloop"), text=given)
    written = re.findall(r"loop (.*); // cloop", done.stdout)
    assert written
    for clause in directives(text, "clause"):
        assert clause in written
    for count in directives(text, "clauses"):
        assert len(written) == int(count)
    for pattern in directives(text, "forbid"):
        assert not [clause for clause in written if re.search(pattern, f"loop {clause}")]
    for code in directives(text, "reason"):
        assert f"[{code}]" in done.stderr
    if "// variants" in text or path.parent.name == "contracts":
        assert "[no-variant]" not in done.stderr
    assert cloop("--remove", text=done.stdout).stdout == given
    if "// unprovable" not in text:
        assert_proved(done.stdout.replace("// hidden", "//@ assert"), tmp_path, flags(text, "wp"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_and_runs(path, tmp_path):
    subprocess.run(["cc", "-Wall", "-Werror", path, "-o", tmp_path / "example"], check=True)
    assert subprocess.run([tmp_path / "example"]).returncode == 0


def test_wp_rejects_a_false_clause(tmp_path):
    text = "void f(void) { /*@ loop invariant i < 3; */ for (int i = 0; i < 3; i++); }"
    with pytest.raises(AssertionError, match="loop_invariant_preserved"):
        assert_proved(text, tmp_path, [])
