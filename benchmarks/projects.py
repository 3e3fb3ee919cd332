"""Checks cloop's clauses on random projects against their compiled runs.

    python -m benchmarks.projects --projects 300 -j 2

Each project is annotated with --contracts, edited, and annotated again with or without the flag,
and then for CBMC. Exits with 1 if an ACSL clause is false, Frama-C or goto-cc refuses a file that
it read before, or --remove does not restore a file.
"""

import argparse
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.linking.oracle import check


def frama_c_reads(path):
    command = ["frama-c", "-no-autoload-plugins", path.name]
    return subprocess.run(command, cwd=path.parent, capture_output=True).returncode == 0


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--projects", type=int, default=50, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    arguments = parser.parse_args()
    total = Counter(faults=0)
    with ProcessPoolExecutor(arguments.j) as pool:
        one = partial(check, arguments.seed, accepts=frama_c_reads)
        for faults, counts in pool.map(one, range(arguments.projects)):
            print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
            total.update(counts, faults=len(faults))
    for name, number in total.items():
        print(f"{name:<20}{number:>8,}")
    return int(total["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
