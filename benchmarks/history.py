"""What `cloop review` says of a project's last commits that touch a loop.

python -m benchmarks.history CLONE [--commits N] [--skip K] [--folder DIR] [-v] [-- FLAG...]

A commit touches a loop if it changes a line of one, in a `.c` file of the folder, by default the
project's top. The output of each review that does not exit 0 is printed, to be read.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

HUNK = re.compile(r"^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@", re.MULTILINE)
NOT_CODE = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL)
LOOP = re.compile(r"\b(?:for|while|do)\b")
MARK = re.compile(r"[(){};]")


def git(clone: str, *words: str) -> str:
    command = ["git", "-C", clone, *words]
    return subprocess.run(command, capture_output=True, encoding="latin-1").stdout


def loop_lines(text: str) -> set[int]:
    """The lines of the loops, found by brackets so that cloop has no say in the choice."""
    code = NOT_CODE.sub(lambda found: "\n" * found[0].count("\n"), text)
    lines: set[int] = set()
    for keyword in LOOP.finditer(code):
        depth = 0
        for mark in MARK.finditer(code, keyword.end()):
            depth += (mark[0] in "({") - (mark[0] in ")}")
            if depth <= 0 and mark[0] in "};":
                first, last = (code.count("\n", 0, x.start()) + 1 for x in (keyword, mark))
                lines.update(range(first, last + 1))
                break
    return lines


def touches_loop(clone: str, commit: str, sources: str) -> bool:
    for file in git(clone, "diff", "--name-only", f"{commit}^", commit, "--", sources).splitlines():
        hunks = HUNK.findall(git(clone, "diff", "-U0", f"{commit}^", commit, "--", file))
        for version, side in (f"{commit}^", 0), (commit, 2):
            lines = loop_lines(git(clone, "show", f"{version}:{file}"))
            starts = ((int(hunk[side]), int(hunk[side + 1] or 1)) for hunk in hunks)
            if any(lines.intersection(range(start, start + count)) for start, count in starts):
                return True
    return False


def commits(clone: str, sources: str) -> Iterator[tuple[str, str]]:
    log = git(clone, "log", "--no-merges", "--min-parents=1", "--format=%h %s", "--", sources)
    for commit, _, subject in (line.partition(" ") for line in log.split("\n") if line):
        if touches_loop(clone, commit, sources):
            yield commit, subject


def counts_of(files: list[dict]) -> Counter[str]:
    tally: Counter[str] = Counter()
    for file in files:
        tally["loops changed"] += len(file["loops"]) + len(file["edited"])
        tally["loops that lost something"] += sum(x["lost_something"] for x in file["loops"])
        tally.update(
            x["code"] for x in file["messages"] if x["code"] in ("internal-error", "timeout")
        )
        tally.update(f"new {finding['code']}" for finding in file["findings"])
        tally.update(f"fixed {finding['code']}" for finding in file["fixed"])
    return +tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone")
    parser.add_argument("flags", nargs="*", help="for cloop")
    parser.add_argument("--commits", type=int, default=40)
    parser.add_argument("--skip", type=int, default=0, help="so many of the newest commits")
    parser.add_argument("--folder", default="")
    parser.add_argument("-v", action="store_true", help="a line for each commit")
    arguments = parser.parse_intermixed_args()
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        # With no files checked out, each version is read with its own headers only.
        clone = ["git", "clone", "-q", "--shared", "--no-checkout", arguments.clone, folder]
        subprocess.run(clone, check=True)
        sources = f":(glob){Path(arguments.folder, '*.c')}"
        chosen = islice(commits(folder, sources), arguments.skip, None)
        for commit, subject in islice(chosen, arguments.commits):
            names = git(folder, "diff", "--name-only", f"{commit}^", commit, "--", sources)
            command = [sys.executable, "-m", "cloop", "review", f"{commit}^..{commit}", "-j1"]
            command += [*names.splitlines(), *arguments.flags]
            start = time.monotonic()
            done = subprocess.run([*command, "--format", "json"], cwd=folder, capture_output=True)
            counts = counts_of(json.loads(done.stdout)["files"] if done.stdout else [])
            tally += counts + Counter(["commits", f"commits that exit {done.returncode}"])
            if arguments.v or done.returncode:
                seconds = time.monotonic() - start
                print(f"{commit} {subject}: exit {done.returncode}, {seconds:.1f} s", flush=True)
                print("".join(f"  {n} {what}\n" for what, n in counts.items()), end="", flush=True)
            if done.returncode:
                subprocess.run(command, cwd=folder)
    for what, number in sorted(tally.items()):
        print(f"{number:5} {what}")


if __name__ == "__main__":
    main()
