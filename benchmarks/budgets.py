"""What the budgets for code with no goal cost in clauses, on the real C.

    python -m benchmarks.budgets [-v] [NAME...]

Each file is analysed as usual, and again with every function given the work of one that has goals.
"""

from __future__ import annotations

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, nullcontext
from unittest import mock

import cloop
from benchmarks.corpus import Sample, samples
from cloop.invariants import limits
from cloop.invariants.proof.smt.solver import Solver

KINDS = ("invariant", "assigns", "variant")
SECONDS = 120


def clauses(sample: Sample, is_lavish: bool) -> dict[tuple[int, int], list[cloop.Clause]]:
    options = cloop.Options(include_dirs=sample.includes, cache=False, timeout=SECONDS)
    with ExitStack() as patches:
        if is_lavish:
            patches.enter_context(mock.patch.object(Solver, "low_effort", lambda *_: nullcontext()))
            patches.enter_context(mock.patch.object(limits, "FUNCTION_BRANCHES", 10**6))
        try:
            loops = cloop.analyze(sample.path, options).loops
        except cloop.Error:
            return {}
    return {(loop.line, loop.column): list(loop.clauses) for loop in loops}


def compare(sample: Sample) -> tuple[Counter[str], list[str]]:
    """A loop has lost as many clauses of a kind as it has fewer."""
    usual, lavish = clauses(sample, False), clauses(sample, True)
    tally, lines = Counter[str](), []
    for place, all_of in lavish.items():
        for kind in KINDS:
            ours, theirs = ([c.acsl for c in x if c.kind == kind] for x in (usual[place], all_of))
            tally["clauses with no budget"] += len(theirs)
            tally["lost"] += max(0, len(theirs) - len(ours))
            tally["gained"] += max(0, len(ours) - len(theirs))
            if len(theirs) > len(ours):
                tally[f"lost: {kind}"] += len(theirs) - len(ours)
                lines.append(f"{sample.path}:{place[0]}: {[x for x in theirs if x not in ours]}")
    return tally, lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a library or a file's name")
    parser.add_argument("-v", action="store_true", help="list each loop that lost a clause")
    arguments = parser.parse_args()
    wanted = set(arguments.names)
    chosen = [x for x in samples() if not wanted or wanted & {x.library, x.path.name}]
    total = Counter[str]()
    with ProcessPoolExecutor() as pool:
        for tally, lines in pool.map(compare, chosen):
            total.update(tally)
            for line in lines if arguments.v else ():
                print(line, flush=True)
    for name, count in sorted(total.items()):
        print(f"{count:6}  {name}")


if __name__ == "__main__":
    main()
