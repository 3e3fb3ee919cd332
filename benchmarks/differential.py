"""Checks cloop's clauses on random C functions against runs compiled with gcc and UBSan.

    python -m benchmarks.differential --functions 10000 -j 2
    python -m benchmarks.differential --functions 500 --wp
    python -m benchmarks.differential --functions 500 --theme callees
    python -m benchmarks.differential --functions 2000 --to cbmc
    python -m benchmarks.differential --functions 10000 --bounds

With --wp, Frama-C also reads each output, and WP proves the clauses that cloop wrote.
With --to cbmc, gcc evaluates the clauses, CBMC reads each output, and it proves a sample.
With --bounds, the clauses are the bounds of loops, and the runs count iterations.
Exits with 1 if a clause is false or cannot be read, if cloop breaks down, if the verifier rejects
an output whose input it accepts, or if it proves less than 99% of the goals.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.differential import bounds
from tests.differential.campaign import check_batch
from tests.differential.cbmc import campaign as cbmc
from tests.differential.generator import THEMES
from tests.differential.outcome import (
    BAD_TARGET,
    BREAKDOWNS,
    FALSE_CLAUSE,
    MISREAD,
    REJECTED,
    UNPROVED,
    Outcome,
)

BATCH = 25
SHARE_PROVED = 0.99


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--functions", type=int, default=500, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--first", type=int, default=0, metavar="K", help="start at function fK")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    parser.add_argument("--wp", action="store_true", help="have Frama-C judge too")
    parser.add_argument("--wp-timeout", type=int, default=3, metavar="S", help="for one goal")
    parser.add_argument("--theme", choices=THEMES, help="only this kind of function, for ACSL")
    parser.add_argument("--bounds", action="store_true", help="check `cloop bounds` instead")
    parser.add_argument("--to", choices=("acsl", "cbmc"), default="acsl")
    parser.add_argument(
        "--prove-every", type=int, default=10, metavar="N", help="CBMC's sample; 0 for none"
    )
    parser.add_argument("--cbmc-timeout", type=int, default=5, metavar="S", help="CPU, a proof")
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
    check = partial(check_in_turn, arguments)
    total = Outcome()
    with ProcessPoolExecutor(arguments.j) as pool:
        for outcome in pool.map(check, batches):
            total.add(outcome)
            save(outcome.findings, arguments.save, arguments.seed)
            print(progress(total, len(numbers)), file=sys.stderr, flush=True)

    counts, found = total.counts, Counter(finding.kind for finding in total.findings)
    kinds = (FALSE_CLAUSE, *BREAKDOWNS, MISREAD, *([REJECTED] if arguments.wp else []))
    kinds += (BAD_TARGET, REJECTED, UNPROVED) if arguments.to == "cbmc" else ()
    for name, number in (dict(counts) | {kind: found[kind] for kind in kinds}).items():
        print(f"{name:<32}{number:>12,}")
    for stage, seconds in total.seconds.items():
        print(f"{f'CPU ms a function: {stage}':<32}{1000 * seconds / counts['functions']:>12,.0f}")
    is_proved = counts["goals proved"] >= SHARE_PROVED * counts["goals"]
    return 0 if is_proved and set(found) <= {UNPROVED} else 1


def check_in_turn(arguments, numbers):
    """For ACSL, every other batch gets `--contracts`, and half of those or more `--requires`."""
    seed, wp_seconds = arguments.seed, arguments.wp * arguments.wp_timeout
    if arguments.bounds:
        return bounds.check_batch(seed, numbers, arguments.theme)
    if arguments.to == "cbmc":
        return cbmc.check_batch(seed, numbers, arguments.prove_every, arguments.cbmc_timeout)
    contracts = arguments.theme == "callees" or bool(numbers[0] // BATCH % 2)
    is_firmware = arguments.theme == "firmware"
    requires = contracts and (is_firmware or bool(numbers[0] // BATCH // 2 % 2))
    return check_batch(seed, numbers, wp_seconds, contracts, arguments.theme, requires=requires)


def progress(total, wanted):
    """The figures so far, which stand if the run is stopped."""
    counts, found = total.counts, Counter(finding.kind for finding in total.findings)
    parts = [
        f"{counts['functions']} of {wanted} functions",
        f"{counts['clauses evaluated']} of {counts['clauses']} clauses evaluated",
        f"{found.pop(FALSE_CLAUSE, 0)} false",
    ]
    if "goals" in counts:
        parts.append(f"{counts['goals proved']} of {counts['goals']} goals proved")
        parts.append(f"{counts['outputs accepted']} outputs accepted")
        parts.append(f"{found.pop(REJECTED, 0)} rejected")
    parts += [f"{number} {kind}" for kind, number in found.items() if kind != UNPROVED]
    return ", ".join([*parts, f"{total.seconds.total():.0f} CPU-s"])


def save(findings, folder, seed):
    """Write each failing program, with what went wrong in comments at its end."""
    texts = {}
    for finding in findings:
        path = folder / f"seed{seed}_{finding.function}_{finding.kind}.c"
        lines = f"{finding.kind}: {finding.text}".splitlines()
        texts[path] = texts.get(path, finding.program) + "".join(f"// {x}\n" for x in lines)
        print(f"{path}: {lines[0]}", flush=True)
    for path, text in texts.items():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
