"""`annotate` on other people's files, against Frama-C only parsing them.

    python -m benchmarks.unseen [--files N] [--without LIST] [--list] PROJECT...

A project is a folder whose cloop.toml has its flags. The files are taken from the projects in turn,
in the order of their names' hashes: those that have five loops or more, and that Frama-C parses.
Each is timed on one core, with no cache. LIST names files to leave out, as `--list` prints them.
"""

import argparse
import os
import shlex
from hashlib import sha256
from itertools import chain, islice, zip_longest
from pathlib import Path

from benchmarks.robustness import run
from benchmarks.speed import CLOOP, measure, row
from cloop.frontend.reading.lexing import Scan
from cloop.project.inputs import Project
from cloop.project.settings import ProjectSettings

LOOPS = 5


def candidates(project, without):
    """Each file that fits, with the command that parses it."""
    items = Project(ProjectSettings()).inputs([str(project.resolve())])
    items.sort(key=lambda x: sha256(os.path.relpath(x.path, project).encode()).digest())
    for item in (x for x in items if not x.is_header and x.path not in without):
        words = Scan(Path(item.path).read_text("latin-1")).keywords
        if sum(not (x.closes_do or x.runs_once or x.in_directive) for x in words) >= LOOPS:
            flags = [f"-I{x}" for x in item.options.include_dirs]
            flags += (f"-D{x}" for x in item.options.defines)
            extra = f"-cpp-extra-args={shlex.join(flags)}"
            command = ["frama-c", "-c11", "-machdep", "gcc_x86_64", extra, item.path]
            printed = run(*command, "-print")
            # It prints each loop that is compiled as a `while`.
            if printed.returncode == 0 and printed.stdout.count(" while (") >= LOOPS:
                yield item.path, command


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("projects", nargs="+", type=Path, metavar="PROJECT")
    parser.add_argument("--files", type=int, default=100, metavar="N")
    parser.add_argument("--without", type=Path, metavar="LIST")
    parser.add_argument("--list", action="store_true", help="print the files, and time nothing")
    arguments = parser.parse_args()
    without = arguments.without.read_text().splitlines() if arguments.without else ()
    turns = zip_longest(*(candidates(project, without) for project in arguments.projects))
    chosen = islice(filter(None, chain.from_iterable(turns)), arguments.files)
    times = []
    for path, command in chosen:
        if arguments.list:
            print(path, flush=True)
            continue
        seconds, memory = measure([CLOOP, "annotate", "-j1", "--no-cache", "--diff", path])
        times.append((seconds, measure(command)[0], memory))
        row(path[-57:], *times[-1][:2])
    if times:
        row(f"{len(times)} files", *(sum(each[k] for each in times) for k in (0, 1)))
        row("the highest ratio", *max(times, key=lambda each: each[0] / each[1])[:2])
        row("peak memory / 400 MB", max(each[2] for each in times), 400, "MB")


if __name__ == "__main__":
    main()
