"""How many loops of whole projects `lint` runs, why not the others, and what it finds.

    python -m benchmarks.reach [--files N] [-j N] PROJECT...

The projects and their files are chosen as in `benchmarks.robustness`. Each finding is printed, to
be read.
"""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from benchmarks.robustness import chosen


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("projects", nargs="+", type=Path, metavar="PROJECT")
    parser.add_argument("--files", type=int, default=25, metavar="N", help="for each project")
    parser.add_argument(
        "--spent",
        type=int,
        action="append",
        default=[],
        metavar="K",
        help="leave out the files of --files K",
    )
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    parser.add_argument("-v", action="store_true", help="list the loops that did not run")
    arguments, total, reasons = parser.parse_args(), Counter(), Counter()
    for project in arguments.projects:
        spent = {x for count in arguments.spent for x in chosen(project.resolve(), count)}
        paths = [x for x in chosen(project.resolve(), arguments.files) if x not in spent]
        start = time.monotonic()
        command = sys.executable, "-m", "cloop", "lint", "--format=json", f"-j{arguments.j}"
        files = json.loads(subprocess.run([*command, *paths], capture_output=True).stdout)["files"]
        tally = Counter(files=len(files), seconds=round(time.monotonic() - start))
        for file in files:
            tally.update(loops=len(file["loops"]), ran=sum(x["ran"] for x in file["loops"]))
            tally.update(findings=len(file["findings"]))
            missed = [x["reason"] for x in file["loops"] if x["reason"]]
            reasons.update(x["text"].rpartition(", as ")[2] for x in missed)
            warnings = [x for x in file["messages"] if x["level"] != "note"]
            for x in (*file["findings"], *warnings, *missed * arguments.v):
                print(
                    f"{file['path']}:{x['line']}: {x['text']} {x.get('run', {}).get('inputs', '')}"
                )
        total += tally
        print(f"{project.name}: {dict(tally)}", flush=True)
    print(*(f"{count:5} {text}" for text, count in reasons.most_common(15)), sep="\n")
    print(f"all: {dict(total)}")


if __name__ == "__main__":
    main()
