"""Checks cloop's clauses on random C functions against runs compiled with gcc and UBSan.

    python -m benchmarks.differential --functions 5000 -j 2

Exits with 1 if a clause is false or cannot be read, or if cloop breaks down.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.differential.campaign import BREAKDOWNS, FALSE_CLAUSE, Outcome, check_batch

BATCH = 25


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--functions", type=int, default=500, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--first", type=int, default=0, metavar="K", help="start at function fK")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    parser.add_argument(
        "--save",
        type=Path,
        default=Path("build/differential"),
        metavar="FOLDER",
        help="where failing programs go (default: %(default)s)",
    )
    arguments = parser.parse_args()

    numbers = range(arguments.first, arguments.first + arguments.functions)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    total = Outcome()
    with ProcessPoolExecutor(arguments.j) as pool:
        for outcome in pool.map(partial(check_batch, arguments.seed), batches):
            total.add(outcome)
            save(outcome.findings, arguments.save, arguments.seed)
            print(f"{total.counts['functions']} of {len(numbers)}", file=sys.stderr)

    kinds = [finding.kind for finding in total.findings]
    faults = {kind: kinds.count(kind) for kind in (FALSE_CLAUSE, *BREAKDOWNS)}
    for name, number in (dict(total.counts) | faults).items():
        print(f"{name:<26}{number:>12,}")
    return 1 if total.findings else 0


def save(findings, folder, seed):
    """Write each failing program, with what went wrong in comments at its end."""
    texts = {}
    for finding in findings:
        path = folder / f"seed{seed}_{finding.function}.c"
        lines = f"{finding.kind}: {finding.text}".splitlines()
        texts[path] = texts.get(path, finding.program) + "".join(f"// {x}\n" for x in lines)
        print(f"{path}: {lines[0]}", flush=True)
    for path, text in texts.items():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
