"""How many of a project's proofs CBMC finishes with cloop's loop contracts, beside the authors'.

python -m benchmarks.cbmc_projects CLONE [--only theirs|ours] [--seconds N] [--keep DIR] [PROOF...]

CLONE is mlkem-native or coreJSON. Each proof that holds a loop contract is run with the harness,
callee contracts, checks and macros of its own Makefile: first as the authors wrote it, then with
every loop contract taken out and cloop's put in. z3 stands in for any SMT solver, and CBMC's own
SAT solver for any other.
"""

from __future__ import annotations

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from cloop.frontend.reading.lexing import tokens_from
from cloop.frontend.reading.vocabulary import closing_index

CLAUSES = ("__loop__", "assigns", "loopInvariant", "decreases")
SMT = ("--smt2", "--bitwuzla", "--z3")
# Some of mlkem-native's functions exist only for the largest parameter set.
LARGEST_ONLY = re.compile(r"_d(5|11)(_c)?$")


def loop_contracts(text: str) -> Iterator[tuple[int, int]]:
    """The span of the clauses after each loop's header."""
    tokens = list(tokens_from(text, 0))
    words = [token.text for token in tokens]
    for index in (i for i, word in enumerate(words) if word in ("for", "while")):
        start = end = closing_index(words, index + 1)
        while words[end] in CLAUSES:
            end = closing_index(words, end + 1)
        if end > start:
            yield tokens[start - 1].end, tokens[end - 1].end


def without_loop_contracts(text: str) -> str:
    for start, end in reversed(list(loop_contracts(text))):
        text = text[:start] + text[end:]
    return text


@cache
def functions(path: Path) -> dict[str, tuple[bool, set[str]]]:
    """For each function of a file, whether it has a loop contract, and the words of its body."""
    text = path.read_text()
    tokens = [token for token in tokens_from(text, 0) if not token.text.startswith("#")]
    words, found, name, index = [token.text for token in tokens], {}, "", 0
    starts = [start for start, _ in loop_contracts(text)]
    while index < len(words):
        end = min(closing_index(words, index), len(words))
        if words[index] == "(":
            name = name or words[index - 1]
        elif words[index] == "{":
            has_one = any(tokens[index].start < x < tokens[end - 1].end for x in starts)
            found[name] = has_one or found.get(name, [False])[0], set(words[index:end])
        name, index = "" if words[index] in ";{" else name, end
    return found


@dataclass(frozen=True)
class Project:
    """A copy of a project. cloop is told of the `contracts`, a file that the proofs link in."""

    root: Path
    proofs: str
    sources: str
    contracts: str = ""

    @staticmethod
    def copied(clone: Path, root: Path) -> Project:
        shutil.copytree(clone, root, ignore=shutil.ignore_patterns(".git"), symlinks=True)
        if (root / "mlkem").is_dir():
            return Project(root, "proofs/cbmc", "mlkem/src")
        subprocess.run(["patch", "-sp1", "-i", "loop_invariants.patch"], cwd=root, check=True)
        contracts = "test/cbmc/sources/core_json_contracts.c"
        return Project(root, "test/cbmc/proofs", "source", contracts)

    @property
    def files(self) -> list[Path]:
        found = sorted((self.root / self.sources).rglob("*.[ch]"))
        return [x for x in found if "native" not in x.parts[len(self.root.parts) :]]


class Proof:
    """One of a project's proofs, as its Makefile describes it."""

    def __init__(self, project: Project, name: str) -> None:
        self.project, self.folder = project, project.root / project.proofs / name
        level = f"MLKEM_K={4 if LARGEST_ONLY.search(name) else 3}"
        rule = "shown:\n\t$(foreach v,$(.VARIABLES),$(if $(filter file,$(origin $v)),"
        rule += "$(info $v=$($v))))"
        command = ["make", "-s", "-f", "Makefile", "-f", "-", "shown", level]
        said = subprocess.run(command, cwd=self.folder, input=rule, text=True, capture_output=True)
        self._settings = dict(line.partition("=")[::2] for line in said.stdout.splitlines())

    def __getitem__(self, variable: str) -> list[str]:
        return shlex.split(self._settings.get(variable, ""))

    def reached(self) -> dict[str, Path]:
        """The functions with a loop contract whose bodies the proof runs, and their files."""
        known = {name: x for x in self.project.files for name in functions(x)}
        reached, skipped = self["CHECK_FUNCTION_CONTRACTS"], self["USE_FUNCTION_CONTRACTS"]
        for name in reached:
            words = functions(known[name])[name][1] if name in known else set()
            reached += sorted(words & known.keys() - {*reached, *skipped})
        return {x: known[x] for x in reached if x in known and functions(known[x])[x][0]}

    @property
    def flags(self) -> list[str]:
        """The checks and the back end."""
        words = [*self["BACKEND_OPTION"], *self["CHECKFLAGS"], *self["CBMCFLAGS"]]
        solvers = {x for option, x in pairwise(words) if option.startswith("--external")}
        kept = (x for x in words if x not in {*solvers, *SMT} and not x.startswith("--external"))
        return [*kept, *["--smt2"] * any(x in SMT for x in words)]

    def annotate(self, source: Path, bare: str) -> None:
        source.write_text(bare)
        defines = [x for x in self["DEFINES"] if x != "-Dstatic="]
        flags = [*defines, *self["INCLUDES"], f"--cbmc-flags={shlex.join(self.flags)}"]
        if self.project.contracts:
            flags += ["--harness", str(self.project.root / self.project.contracts)]
        else:
            flags += (f"--function={x}" for x, home in self.reached().items() if home == source)
        run(sys.executable, "-m", "cloop", "annotate", "-i", "--to", "cbmc", "-j1", *flags, source)

    def prove(self, seconds: float) -> tuple[str, int]:
        """The verdict, and the number of `decreases` that were checked."""
        plain, checked = self.folder / "plain.gb", self.folder / "checked.gb"
        for source in (Path(x) for x in self["PROJECT_SOURCES"] if self.project.contracts):
            text = (self.project.root / self.project.sources / source.name).read_text()
            source.write_text(re.sub("(?m)^static ", "", text))  # As its Makefile does.
        sources = *self["PROOF_SOURCES"], *self["PROJECT_SOURCES"]
        flags = "-DCBMC=1", *self["DEFINES"], *self["INCLUDES"], "--function", "harness"
        said = run("goto-cc", *flags, *sources, "-o", plain)
        if self["CBMC_UNWINDSET"]:
            unwinding = *self["CBMC_UNWINDSET"], "--unwinding-assertions"
            said += run("goto-instrument", *unwinding, plain, plain)
        contracts = *self["CBMC_CHECK_FUNCTION_CONTRACTS"], *self["CBMC_USE_FUNCTION_CONTRACTS"]
        checked.unlink(missing_ok=True)
        instrument = "goto-instrument", "--dfcc", "harness", *contracts, "--apply-loop-contracts"
        said += run(*instrument, plain, checked, seconds=seconds)
        if not checked.exists():
            return f"refused: {said.strip().splitlines()[-1]}", 0
        run("goto-instrument", "--drop-unused-functions", checked, checked)
        said = run("cbmc", checked, *self.flags, seconds=seconds)
        (self.folder / "cbmc.log").write_text(said)
        if "VERIFICATION SUCCESSFUL" in said and "ignoring" not in said:
            has_loop = ".loop_invariant_step." in said or ".loop_assigns." in said
            return "proved" if has_loop else "no loop", said.count(".loop_decreases.")
        failures = [line for line in said.splitlines() if line.endswith("FAILURE")]
        return f"open: {(failures or said.strip().splitlines()[-1:])[0]}", 0


def run(*command: object, seconds: float = 600) -> str:
    """A command's output. It runs under `timeout`, which also stops the solver that CBMC starts."""
    path = f"PATH={Path(sys.executable).parent}:{Path(shutil.which('cbmc')).parent}:/usr/bin:/bin"
    words = ["env", path, "timeout", str(seconds), *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    return "timed out" if done.returncode == 124 else done.stderr + done.stdout


def compare(project: Project, name: str, arguments: argparse.Namespace) -> tuple[bool, bool]:
    """Whether the authors' contracts prove a function, and whether cloop's do."""
    proof = Proof(project, name)
    texts = {path: path.read_text() for path in proof.reached().values()}
    verdicts, ranked = {}, 0
    for side in (x for x in ("theirs", "ours") if texts and arguments.only in (None, x)):
        if verdicts.get("theirs", "proved") != "proved":
            break
        start = time.monotonic()
        for path in texts if side == "ours" else ():
            proof.annotate(path, without_loop_contracts(texts[path]))
            shutil.copy(path, proof.folder / f"{path.name}.ours")
        ready = time.monotonic()
        verdict, count = proof.prove(arguments.seconds)
        is_weaker = verdict == "proved" and count < ranked
        verdicts[side], ranked = "lacks a decreases" if is_weaker else verdict, count
        times = f"cloop {ready - start:.0f} s, " * (side == "ours")
        times += f"CBMC {time.monotonic() - ready:.0f} s"
        print(f"{name}: {side}: {verdicts[side]} ({count} decreases; {times})", flush=True)
    for path, text in texts.items():
        path.write_text(text)
    return verdicts.get("theirs") == "proved", verdicts.get("ours") == "proved"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path)
    parser.add_argument("proofs", nargs="*", help="the proofs' folders; default: all that apply")
    parser.add_argument("--only", choices=("theirs", "ours"))
    parser.add_argument("--seconds", type=float, default=60, help="for each of CBMC's steps")
    parser.add_argument("--keep", type=Path, help="a new folder for the copy and CBMC's logs")
    arguments = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as scratch:
        project = Project.copied(arguments.clone, (arguments.keep or Path(scratch, "x")).resolve())
        names = sorted(x.parent.name for x in (project.root / project.proofs).glob("*/Makefile"))
        results = [compare(project, name, arguments) for name in arguments.proofs or names]
    theirs, ours = (sum(side) for side in zip(*results, strict=True))
    print(f"the authors' contracts prove {theirs}, and cloop's {ours}")


if __name__ == "__main__":
    main()
