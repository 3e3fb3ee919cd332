"""How much of the real C gets annotated, and how much of that WP proves.

    python -m benchmarks.real_c [--contracts [--apart]] [--every N] [-v] [NAME...]

Each library is annotated in one run, with its headers, unless each file is to be `--apart`. WP
proves each Nth function that has a clause, in 60 seconds or as many as `WP_SECONDS` says.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, groupby
from pathlib import Path

import cloop
from benchmarks.corpus import Sample, samples
from cloop.editing.edits import apply
from cloop.editing.plan import plan_edits
from cloop.jobs.annotating import Analysis
from cloop.jobs.projects import analyze_files
from cloop.options import Request
from cloop.project.inputs import Input

# Invariants with these labels only serve the prover, and do not count as useful.
SCAFFOLDING = re.compile(r"(^|_)(unchanged|object|shift|unfolding)(_\d+)?$")
SECONDS_PER_RUN = os.environ.get("WP_SECONDS", "60")
NOT_CODE = ("loop-not-compiled", "loop-in-macro-definition", "loop-from-macro")
GOAL = re.compile(
    r"\] Goal typed_\w+?_((?:loop_)?(?:invariant|assigns|variant|ensures))(\w*)( : Valid)?"
)
FAULTS = ("internal-error", "timeout", "worker-died", "lowering-failed")


def count_loops(
    sample: Sample, result: cloop.FileResult, tally: Counter[str], verbose: bool
) -> None:
    tally["contracts"] += sum(bool(contract.clauses) for contract in result.contracts)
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


def prove(
    sample: Sample, copy: Path, function: str, written: set[tuple[str, str]], tally: Counter[str]
) -> None:
    """The goals of the clauses that cloop wrote. Those left open get a retry, split by path."""
    kinds = sorted({kind.removeprefix("loop_") for kind, _ in written})
    wp = ["-wp", "-wp-fct", function, f"-wp-prop={','.join(f'@{kind}' for kind in kinds)}"]
    wp += ["-wp-prover", "z3,cvc4", "-wp-timeout", "3", "-wp-par", "2"]
    first = run([*sample.frama_c(copy), *wp])
    goals, failed = verdicts(first.stdout, written)
    if first.returncode:
        # A goal that WP did not reach counts as not proved.
        scheduled = re.findall(r"(\d+) goals? scheduled", first.stdout) or [2 * len(written)]
        unreached = int(scheduled[0]) - first.stdout.count("] Goal ")
        tally["functions that WP does not finish"] += 1
        tally["goals"] += max(unreached, 0)
        print(f"{sample.path.name}: {function}: WP did not reach {unreached} goals", flush=True)
    elif failed:
        retry = run([*sample.frama_c(copy), *wp, "-wp-split", "-wp-max-split", "32"])
        failed &= failed if retry.returncode else verdicts(retry.stdout, written)[1]
    tally["functions given to WP"] += 1
    tally["goals"] += len(goals)
    tally["goals proved"] += len(goals - failed)
    if failed:
        print(f"{sample.path.name}: {function}: unproved: {sorted(failed)}", flush=True)


def verdicts(output: str, written: set[tuple[str, str]]) -> tuple[set[str], set[str]]:
    """The names of these clauses' goals, and of those not proved. A goal's parts count as one."""
    goals, failed = set(), set()
    for kind, rest, valid in GOAL.findall(output):
        if any(kind == own and rest[1:].startswith(label) for own, label in written):
            name = re.sub(r"_part\d+$", "", kind + rest)
            goals.add(name)
            failed.update(() if valid else (name,))
    return goals, failed


def clauses_by_function(analysis: Analysis, headers: Sequence[Analysis]) -> dict[str, set]:
    """The kind and label of each, as they are in the names of WP's goals."""
    written = defaultdict(set)
    for loop in analysis.result.loops:
        written[loop.function].update((f"loop_{c.kind}", c.name or "") for c in loop.clauses)
    shared = (x for header in headers for x in header.result.contracts)
    own = (x for x in shared if x.function in analysis.links.summaries)
    for contract in (*analysis.result.contracts, *own):
        written[contract.function].update((x.partition(" ")[0], "") for x in contract.clauses)
    return {function: kinds for function, kinds in written.items() if kinds}


def examine(
    group: Sequence[Sample], arguments: argparse.Namespace, turns: Iterator[int]
) -> Counter[str]:
    tally: Counter[str] = Counter()
    options = cloop.Options(include_dirs=group[0].includes, contracts=arguments.contracts)
    inputs = [Input(str(sample.path), options) for sample in group]
    if arguments.contracts and group[0].library and not arguments.apart:
        beside = sorted(group[0].path.parent.glob("*.h"))
        inputs += [Input(str(path), options, is_implied=True) for path in beside]
    runs = [[item] for item in inputs] if arguments.apart else [inputs]
    request = Request(is_brief=True)
    analyses = [each for run in runs for each in analyze_files(run, request, arguments.jobs)]
    headers = analyses[len(group) :]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(arguments.keep or scratch, group[0].library)
        folder.mkdir(parents=True, exist_ok=True)
        for header in group[0].path.parent.glob("*.h") if group[0].library else ():
            (folder / header.name).write_bytes(header.read_bytes())
        for analysis in analyses:
            text, result = analysis.annotated_text, analysis.result
            (folder / Path(analysis.path).name).write_bytes(analysis.source.encode(text))
            notes = [*result.messages, *(note for loop in result.loops for note in loop.skipped)]
            restored = apply(text, plan_edits(text, cloop.FileResult(analysis.path)).edits)
            tally["crashes or time-outs"] += sum(note.code in FAULTS for note in notes)
            tally["files not restored by --remove"] += restored != analysis.source.text
        tally["contracts"] += sum(bool(x.clauses) for h in headers for x in h.result.contracts)
        for sample, analysis in zip(group, analyses, strict=False):
            tally["files"] += 1
            count_loops(sample, analysis.result, tally, arguments.verbose)
            written, copy = clauses_by_function(analysis, headers), folder / sample.path.name
            if arguments.every and written and is_accepted(sample, copy, tally):
                for function in (x for x in written if next(turns) % arguments.every == 0):
                    prove(sample, copy, function, written[function], tally)
    return tally


def is_accepted(sample: Sample, copy: Path, tally: Counter[str]) -> bool:
    parsed = run(sample.frama_c(copy))
    if parsed.returncode and run(sample.frama_c(sample.path)).returncode:
        tally["annotated files whose input Frama-C refuses"] += 1
    elif parsed.returncode:
        tally["files that Frama-C refuses only when annotated"] += 1
        print(f"{sample.path.name}: {parsed.stdout.strip()[-400:]}")
    return not parsed.returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these files or libraries")
    parser.add_argument("--contracts", action="store_true", help="annotate with --contracts")
    parser.add_argument("--apart", action="store_true", help="give cloop one file at a time")
    parser.add_argument("--every", type=int, default=0, metavar="N", help="default: run no WP")
    parser.add_argument("--keep", help="a folder for the annotated files")
    parser.add_argument("-j", "--jobs", type=int, default=1)
    parser.add_argument("-v", "--verbose", action="store_true", help="list the loops left bare")
    arguments = parser.parse_args()
    os.environ["PWD"] = os.getcwd()
    names, turns = set(arguments.names), count()
    chosen = (x for x in samples() if not names or names & {x.path.name, x.library})
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for _, members in groupby(chosen, lambda sample: (sample.includes, sample.library)):
        group = list(members)
        tallies["libraries" if group[0].library else "programs"].update(
            examine(group, arguments, turns)
        )
    for title, tally in tallies.items():
        print(title)
        for name, number in sorted(tally.items()):
            whole = tally["loops" if name.startswith("loops with") else "goals"]
            is_share = name.startswith(("loops with", "goals proved"))
            print(f"{number:6} {name}" + (f" ({number / whole:.1%})" if is_share else ""))


if __name__ == "__main__":
    main()
