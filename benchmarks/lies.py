"""Gives `cloop verify` programs with a claim that a compiled run breaks.

    python -m benchmarks.lies --lies 300

Even numbers go to WP and odd ones to CBMC, each under random flags. Exits with 1 if `verify` exits
with 0, says `proved` of a false claim, crashes, or refuses a program for no reason in its flags.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.differential import save
from tests.differential.lies.campaign import BELIEVED, CONDITIONAL, CRASH, REFUSED, check_lie
from tests.differential.outcome import Outcome


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--lies", type=int, default=300, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--first", type=int, default=0, metavar="K", help="start at lie K")
    parser.add_argument("--to", choices=("acsl", "cbmc"), help="skip the other verifier's lies")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    parser.add_argument(
        "--save",
        type=Path,
        default=Path("build/lies"),
        metavar="FOLDER",
        help="where failing programs go (default: %(default)s)",
    )
    arguments = parser.parse_args()

    skipped = {"acsl": 1, "cbmc": 0}.get(arguments.to)
    numbers = range(arguments.first, arguments.first + arguments.lies)
    numbers = [number for number in numbers if number % 2 != skipped]
    total = Outcome()
    with ProcessPoolExecutor(arguments.j) as pool:
        for outcome in pool.map(partial(check_lie, arguments.seed), numbers):
            total.add(outcome)
            save(outcome.findings, arguments.save, arguments.seed)
            print(
                f"{total.counts['lies']} of {len(numbers)} lies, {len(total.findings)} faults,"
                f" {total.seconds.total():.0f} CPU-s",
                file=sys.stderr,
                flush=True,
            )

    found = Counter(finding.kind for finding in total.findings)
    kinds = (BELIEVED, CONDITIONAL, CRASH, REFUSED)
    figures = dict(total.counts) | {kind: found[kind] for kind in kinds}
    figures |= {f"CPU s: {stage}": round(seconds) for stage, seconds in total.seconds.items()}
    for name, number in figures.items():
        print(f"{name:<32}{number:>12,}")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
