"""The bounds of the loops in `programs/` are those in their comments, and CBMC agrees."""

import re
import subprocess
from itertools import filterfalse
from pathlib import Path

import pytest

import cloop
from tests.cli.conftest import Folder

HERE = Path(__file__).parent
PROGRAMS = sorted((HERE / "programs").glob("*.c"))
FOR_CBMC = [HERE / "programs/whole.c", *sorted((HERE.parent / "cbmc/programs").glob("*.c"))]
# CBMC is slow to unwind these: their loops are long, or their arrays of any size.
SLOW = {"copy_bytes", "helper_context", "largest", "predicate", "reduce", "reverse"}
SLOW |= {"sum_words", "theirs"}
OF_AN_ENTRY = "whole-program", "program-start"


def described(loop):
    if loop.bound is None:
        return "none"
    total = [f"= {loop.total}"] * (loop.total is not None)
    codes = [note.code for note in loop.assumptions if note.code not in OF_AN_ENTRY]
    return "; ".join([loop.bound, f"{'~' * loop.by_type}{loop.max}", *total, *codes])


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_each_loop_has_the_bound_in_its_comment(path):
    lines = dict(enumerate(path.read_text().splitlines(), 1))
    wanted = {
        at: x.partition("// ")[2] for at, x in lines.items() if re.search(r"\b(for|while) \(", x)
    }
    found = cloop.bounds(path, cloop.Options(), entry="main" * (path.stem == "whole"))
    assert {loop.line: described(loop) for loop in found} == wanted


def has_contract(path):
    return "__CPROVER_requires" in path.read_text()


def limits_of(path, folder):
    done = folder("bounds", "--entry", "main", "--format", "unwindset", str(path))
    limits = {x: int(k) for x, _, k in (y.partition(":") for y in done.out.split(",")) if k}
    assert limits or "is left out" in done.err
    if path.stem in SLOW:
        pytest.skip("CBMC takes too long to unwind this far")
    return limits


@pytest.mark.parametrize("path", [*filterfalse(has_contract, FOR_CBMC)], ids=lambda path: path.stem)
def test_cbmc_passes_its_unwinding_assertions(path, tmp_path):
    """A loop that is left out is cut off, so only the assertions of the others count."""

    def failing(limits):
        words = "--unwindset", ",".join(f"{name}:{count}" for name, count in limits.items())
        flags = "--unwind", "2", "--unwinding-assertions", "--no-standard-checks", "--no-assertions"
        said = subprocess.run(["cbmc", path, *flags, *words], capture_output=True, text=True).stdout
        assert "VERIFICATION" in said
        found = re.findall(r"^\[(\w+)\.unwind\.(\d+)\].*FAILURE", said, re.M)
        return {f"{function}.{number}" for function, number in found}

    limits = limits_of(path, Folder(tmp_path))
    assert not limits or not failing(limits) & limits.keys()
    if path.stem == "whole":
        assert failing({name: count - 2 for name, count in limits.items()})


@pytest.mark.parametrize("path", [*filter(has_contract, FOR_CBMC)], ids=lambda path: path.stem)
def test_so_it_does_under_a_contract(path, tmp_path):
    """Plain `cbmc` ignores `requires`, so `verify` runs it, on loops that are kept bare."""
    folder = Folder(tmp_path)
    if not limits_of(path, folder):
        pytest.skip("no loop has a number")
    folder.write(
        "a.c", re.sub(r"(?m)^ *(for|while) \(", r"// cloop: skip\n\g<0>", path.read_text())
    )
    said = folder("verify", "--to", "cbmc", "a.c").out
    assert ": proved" in said
