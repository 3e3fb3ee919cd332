"""How much of the real C gets annotated, and how much of that WP proves.

python -m benchmarks.real_c [--no-wp] [-v] [NAME...]

WP gets 180 seconds for each function, or as many as `WP_SECONDS` says.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import cloop
from benchmarks.corpus import Sample, samples

# Invariants with these labels only serve the prover, and do not count as useful.
SCAFFOLDING = re.compile(r"(^|_)(unchanged|object|shift|unfolding)(_\d+)?$")
SECONDS_PER_RUN = os.environ.get("WP_SECONDS", "180")
NOT_CODE = ("loop-not-compiled", "loop-in-macro-definition", "loop-from-macro")
GOAL = re.compile(r"\] Goal \w+?_loop_(invariant|assigns|variant)(\w*)( : Valid)?")


def count_loops(
    sample: Sample, result: cloop.FileResult, tally: Counter[str], verbose: bool
) -> None:
    for loop in result.loops:
        codes = [note.code for note in loop.skipped]
        if codes and codes[0] in NOT_CODE:
            tally[f"not counted: {codes[0]}"] += 1
            continue
        tally["loops"] += 1
        kinds = {c.kind for c in loop.clauses if not SCAFFOLDING.search(c.name or "")}
        tally.update(f"loops with {kind}" for kind in kinds)
        if "invariant" not in kinds:
            why = "no-invariant" if loop.clauses or not codes else codes[0]
            tally[f"no useful invariant: {why}"] += 1
            if verbose:
                print(f"{sample.path}:{loop.line}: {why}")
        if loop.clauses and "assigns" not in kinds:
            why = next(
                (c for c in codes if c not in ("no-invariant", "no-variant")), "already there"
            )
            tally[f"no assigns: {why}"] += 1


def run(command: list[str]) -> subprocess.CompletedProcess[str]:
    limited = ["timeout", SECONDS_PER_RUN, *command]
    return subprocess.run(limited, capture_output=True, text=True, errors="replace")


def prove(sample: Sample, copy: Path, result: cloop.FileResult, tally: Counter[str]) -> None:
    """The goals of the clauses that cloop wrote. Those left open get a retry, split by path."""
    for function in dict.fromkeys(loop.function for loop in result.loops if loop.clauses):
        clauses = [c for loop in result.loops if loop.function == function for c in loop.clauses]
        wp = ["-wp", "-wp-fct", function, "-wp-prop=@invariant,@assigns,@variant"]
        if not any(clause.kind == "assigns" for clause in clauses):
            wp[-1] = "-wp-prop=@invariant,@variant"  # The function's own `assigns` can be slow.
        wp += ["-wp-prover", "z3,cvc4", "-wp-timeout", "3", "-wp-par", "2"]
        first = run([*sample.frama_c(copy), *wp])
        goals, failed = verdicts(first.stdout, clauses)
        if first.returncode:
            # A goal that WP did not reach counts as not proved.
            scheduled = re.findall(r"(\d+) goals? scheduled", first.stdout) or [2 * len(clauses)]
            unreached = int(scheduled[0]) - first.stdout.count("] Goal ")
            tally["functions that WP does not finish"] += 1
            tally["goals"] += max(unreached, 0)
            print(f"{sample.path.name}: {function}: WP did not reach {unreached} goals")
        elif failed:
            retry = run([*sample.frama_c(copy), *wp, "-wp-split", "-wp-max-split", "32"])
            failed &= failed if retry.returncode else verdicts(retry.stdout, clauses)[1]
        tally["goals"] += len(goals)
        tally["goals proved"] += len(goals - failed)
        if failed:
            print(f"{sample.path.name}: {function}: unproved: {sorted(failed)}", flush=True)


def verdicts(output: str, clauses: list[cloop.Clause]) -> tuple[set[str], set[str]]:
    """The names of these clauses' goals, and of those not proved. A goal's parts count as one."""
    goals, failed = set(), set()
    for kind, rest, valid in GOAL.findall(output):
        if any(c.kind == kind and rest[1:].startswith(c.name or "") for c in clauses):
            name = re.sub(r"_part\d+$", "", kind + rest)
            goals.add(name)
            failed.update(() if valid else (name,))
    return goals, failed


def examine(sample: Sample, tally: Counter[str], arguments: argparse.Namespace) -> None:
    annotated = cloop.annotate(sample.path, cloop.Options(include_dirs=sample.includes))
    notes = [*annotated.result.messages, *(n for x in annotated.result.loops for n in x.skipped)]
    tally["files"] += 1
    tally["crashes or time-outs"] += sum(
        note.code in ("internal-error", "timeout", "crashed", "lowering-failed") for note in notes
    )
    count_loops(sample, annotated.result, tally, arguments.verbose)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(arguments.keep or folder, sample.path.name)
        copy.write_bytes(annotated.data)
        remove = [sys.executable, "-m", "cloop", "annotate", "--remove", "-q", str(copy)]
        restored = subprocess.run(remove, capture_output=True).stdout
        tally["files not restored by --remove"] += restored != sample.path.read_bytes()
        if arguments.no_wp or not annotated.changed:
            return
        if run(sample.frama_c(sample.path)).returncode:
            tally["annotated files whose input Frama-C refuses"] += 1
        elif (parsed := run(sample.frama_c(copy))).returncode:
            tally["files that Frama-C refuses only when annotated"] += 1
            print(f"{sample.path.name}: {parsed.stdout.strip()[-400:]}")
        else:
            prove(sample, copy, annotated.result, tally)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the files with these names")
    parser.add_argument("--no-wp", action="store_true", help="count the clauses, prove nothing")
    parser.add_argument("--keep", help="a folder for the annotated files")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the loops left bare")
    arguments = parser.parse_args()
    os.environ["PWD"] = os.getcwd()
    tally: Counter[str] = Counter({"files that Frama-C refuses only when annotated": 0})
    for sample in samples():
        if not arguments.names or sample.path.name in arguments.names:
            examine(sample, tally, arguments)
    for name, count in sorted(tally.items()):
        print(f"{count:6} {name}")
    print(f"useful invariant: {tally['loops with invariant'] / max(tally['loops'], 1):.1%}")
    if tally["goals"]:
        print(f"goals proved: {tally['goals proved'] / tally['goals']:.1%}")


if __name__ == "__main__":
    main()
