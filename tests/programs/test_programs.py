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
    // sighted           cloop sees the `//@ assert` lines, even if `options` says `--blind`

A known gap is something that cloop should do and does not. The test fails once the gap closes, and
all else must hold meanwhile:

    // gap: DIRECTIVE    this `clause`, `clauses`, `reason` or `variants` is not met yet
    // gap: goal: NAME   WP does not prove this goal yet, such as `f_assert` or `f_ensures_2`
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.programs.forked import cloop

HERE = Path(__file__).parent
EXAMPLES = sorted((HERE.parents[1] / "c_examples").glob("*.c"))
PROGRAMS = [path for path in sorted(HERE.glob("*/*.c")) if path.parent.name != "ideals"]
DIRECTIVE = re.compile(
    r"^// (?:(?:cloop|wp|clauses?|forbid|reason|gap): .*|variants|unprovable|sighted)$", re.M
)
EXPECTATION = re.compile(r"^// (gap: )?(clauses?|forbid|reason|variants)(?:: (.*))?$", re.M)

# Provers stop after a number of steps, which unlike seconds does not depend on the machine's load.
# WP has one limit for all provers, and a CVC4 step is as slow as 50 of z3, so they take turns.
# Each turn gets the goals that are still open. A goal that is expected to fail gets the short ones.
SHORT_TURNS = [
    "-wp-prover=z3 -wp-steps 200000",
    "-wp-prover=-z3,cvc4 -wp-steps 80000",
    "-wp-prover=-cvc4,z3 -wp-steps 3000000",
    "-wp-steps 500000 -wp-split -wp-max-split 32",
]
ALL_TURNS = [
    *SHORT_TURNS,
    "-wp-prover=-z3,cvc4 -wp-steps 500000",
    "-wp-prover=-cvc4,z3 -wp-steps 30000000",
]
BACKSTOP_SECONDS = 600
# Loading every plug-in takes longer than most proofs. Variadic gives `printf` its contract.
WP_ALONE = ["-no-autoload-plugins", "-load-module", "wp,variadic,instantiate"]


def directives(text, name):
    return re.findall(rf"^// {name}: (.*)", text, re.M)


def flags(text, name):
    return shlex.split(" ".join(directives(text, name)))


def open_goals(text, folder, turns, extra=()):
    """The names of the goals that WP does not prove."""
    (folder / "annotated.c").write_text(text)
    wp = ["-wp-timeout", str(BACKSTOP_SECONDS), "-wp-par", "2", *extra]
    chosen = " ".join(flag for flag in extra if flag.startswith("-wp-prop"))  # WP forgets it.
    steps = " -then ".join(f"-wp {chosen} {turn}" for turn in turns).split()
    done = subprocess.run(
        ["frama-c", *WP_ALONE, "annotated.c", *wp, *steps],
        cwd=folder,
        env=os.environ | {"PWD": str(folder), "OCAMLRUNPARAM": "o=400"},  # Collects less often.
        capture_output=True,
        text=True,
    )
    print(text, done.stdout)
    assert done.returncode == 0
    last_turn = done.stdout.rpartition(" scheduled")[2]
    proved, total = map(int, re.search(r"Proved goals:\s+(\d+) / (\d+)", last_turn).groups())
    names = re.findall(r"Goal typed_(?:real_)?(\w+)\b(?! : Valid)", last_turn)
    assert len(names) == total - proved
    return {re.sub(r"_part\d+$", "", name) for name in names}


def is_met(kind, value, written, messages):
    match kind:
        case "clause":
            return value in written
        case "clauses":
            return len(written) == int(value)
        case "forbid":
            return not any(re.search(value, f"loop {clause}") for clause in written)
        case "reason":
            return f"[{value}]" in messages
        case "variants":
            return "[no-variant]" not in messages


def check(text, kind, folder):
    """`kind` is the name of the program's folder."""
    given = DIRECTIVE.sub("", text)
    said = DIRECTIVE.findall(text)
    options = HERE / kind / "options"
    if options.exists() and "--blind" in options.read_text() and "// sighted" not in said:
        given = given.replace("//@ assert", "// hidden")
    done = cloop("annotate", "-", "-v", *flags(text, "cloop"), text=given)
    written = re.findall(r"loop (.*); // cloop", done.stdout)
    assert written
    expected = EXPECTATION.findall(text)
    if kind == "contracts" and "// gap: variants" not in said:
        expected.append(("", "variants", ""))
    for gap, what, value in expected:
        if gap:
            assert not is_met(what, value, written, done.stderr), f"a gap closed: {what} {value}"
        else:
            assert is_met(what, value, written, done.stderr), f"not met: {what} {value}"
    gaps = set(directives(text, "gap: goal"))
    for gap in directives(text, "gap"):
        assert re.fullmatch(r"(clauses?|reason|goal): .+|variants", gap), f"no such gap: {gap}"
    assert cloop("annotate", "-", "--remove", text=done.stdout).stdout == given
    if "// unprovable" in said:
        assert not gaps, "WP is not run"
    else:
        annotated = done.stdout.replace("// hidden", "//@ assert")
        turns = SHORT_TURNS if gaps else ALL_TURNS
        unproved = open_goals(annotated, folder, turns, flags(text, "wp"))
        assert unproved <= gaps, f"unproved: {sorted(unproved - gaps)}"
        assert unproved == gaps, f"a gap closed: {sorted(gaps - unproved)}"


@pytest.mark.parametrize("path", PROGRAMS + EXAMPLES, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_program(path, tmp_path):
    check(path.read_text(), path.parent.name, tmp_path)


@pytest.mark.parametrize("gap", ["variants", "clause: assigns i", "goal: f_assert"])
def test_a_gap_that_closed_fails(gap, tmp_path):
    text = f"// gap: {gap}\nvoid f(void) {{ int i = 0; while (i < 3) i++;\n//@ assert i == 3;\n}}"
    with pytest.raises(AssertionError, match="a gap closed"):
        check(text, "clauses", tmp_path)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_and_runs(path, tmp_path):
    subprocess.run(["cc", "-Wall", "-Werror", path, "-o", tmp_path / "example"], check=True)
    assert subprocess.run([tmp_path / "example"]).returncode == 0


def test_wp_rejects_a_false_clause(tmp_path):
    text = "void f(void) { /*@ loop invariant i < 3; */ for (int i = 0; i < 3; i++); }"
    assert "f_loop_invariant_preserved" in open_goals(text, tmp_path, SHORT_TURNS)
