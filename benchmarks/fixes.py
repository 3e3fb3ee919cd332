"""What `review`, `lint` and Cppcheck say of bugs that people fixed.

    python -m benchmarks.fixes CLONES [--first K] [--count N] [-j N] [-v]

CLONES is a pattern such as `clones/{owner}-{name}`, for the projects of fixes.toml. `review` is run
on each fix, and on the fix reversed. A finder has a bug if it reports more overruns or endless
loops before the fix than after, in the runs of the function at fault. Cppcheck gets the whole file
for 20 s, and a condition that it knows to be constant counts too.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

FIXES = tomllib.loads(Path(__file__).with_name("fixes.toml").read_text())["fix"]
CPPCHECK = "OutOfBounds", "outOfBounds", "arrayIndex", "negativeIndex", "knownCondition"


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


def lay_out(folder, fix, revision):
    """Write the file and every header, as they are at a revision."""
    names = run(folder, "git", "ls-tree", "-r", "--name-only", revision).stdout.splitlines()
    wanted = [x for x in names if x == fix["file"] or x.endswith((".h", ".inc", ".def"))]
    run(folder, "git", "checkout", revision, "--", *wanted)


def examine(clones, with_cppcheck, fix):
    owner, name = fix["project"].split("/")
    after, before, outcome, said = fix["commit"], fix["commit"] + "^", {}, []
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as empty:
        clone = Path(clones.format(owner=owner, name=name)).resolve()
        run(folder, "git", "clone", "-q", "--shared", "--no-checkout", clone, folder)
        for header in (Path(empty, x) for x in fix.get("empty", ())):
            header.parent.mkdir(parents=True, exist_ok=True)
            header.touch()
        given = fix["file"], f"-I{empty}", *fix["flags"]
        cloop = partial(run, folder, sys.executable, "-m", "cloop")
        for label, change in ("reversed", f"{after}..{before}"), ("as is", f"{before}..{after}"):
            done = cloop("review", change, "-j1", *given)
            outcome[f"review {label}"] = done.returncode == 1
            said.append(f"{label}: {done.stdout}{done.stderr}")
        counts = Counter()
        for sign, revision in (1, before), (-1, after):
            lay_out(folder, fix, revision)
            done = cloop("lint", "-j1", "--format=json", "--function", fix["function"], *given)
            (file,) = json.loads(done.stdout)["files"]
            counts["lint"] += sign * len(file["findings"])
            said += [f"{revision}: {x['text']}\n" for x in file["findings"]]
            said += [f"{x['reason']['text']}\n" for x in file["loops"] if x["reason"] and sign > 0]
            if with_cppcheck:
                flags = "--enable=warning,style", "--template={id}", "-q"
                ids = run(folder, "timeout", "20", "cppcheck", *flags, *given).stderr.split()
                counts["Cppcheck"] += sign * sum(any(x in y for x in CPPCHECK) for y in ids)
    return outcome | {finder: count > 0 for finder, count in counts.items()}, "".join(said)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("clones", metavar="CLONES")
    parser.add_argument("--first", type=int, default=0, metavar="K", help="skip so many fixes")
    parser.add_argument("--count", type=int, default=len(FIXES), metavar="N")
    parser.add_argument("--cppcheck", action="store_true", help="run Cppcheck too")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    parser.add_argument("-v", action="store_true", help="print what cloop says")
    arguments, total = parser.parse_args(), Counter()
    if arguments.cppcheck and not shutil.which("cppcheck"):
        parser.error("Cppcheck is not installed")
    fixes = FIXES[arguments.first :][: arguments.count]
    with ThreadPoolExecutor(arguments.j) as pool:
        outcomes = pool.map(partial(examine, arguments.clones, arguments.cppcheck), fixes)
        for fix, (outcome, said) in zip(fixes, outcomes, strict=True):
            total.update(outcome)
            flagged = ", ".join(name for name, is_flagged in outcome.items() if is_flagged)
            print(
                fix["project"], fix["commit"], fix["kind"], "->", flagged or "nothing", flush=True
            )
            print(said * arguments.v, end="")
    print(f"of {len(fixes)}:", ", ".join(f"{name} {int(count)}" for name, count in total.items()))


if __name__ == "__main__":
    main()
