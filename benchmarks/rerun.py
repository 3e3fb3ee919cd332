"""What a second `verify` costs, with no change and after an edit to one function's body.

    python -m benchmarks.rerun FILE FUNCTION OLD NEW [FLAG...]

In a copy of the file's folder, `verify` runs with the flags and an empty cache, then again, and
then once more with the first OLD after FUNCTION's head replaced by NEW.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def verify(path, flags):
    """The seconds, and the verdicts by function."""
    started = time.perf_counter()
    command = sys.executable, "-m", "cloop", "verify", "-q", "--format=json", *flags, str(path)
    (file,) = json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout)["files"]
    verdicts = {x["function"]: x for x in file["functions"] if x["function"]}
    return time.perf_counter() - started, verdicts


def main(name, function, old, new, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["CLOOP_CACHE_DIR"] = os.path.join(scratch, "cache")
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        path = shutil.copytree(Path(name).parent, Path(scratch, "module")) / Path(name).name
        runs = {"first": verify(path, flags), "unchanged": verify(path, flags)}
        baseline, first = runs["first"]
        lines = path.read_text().splitlines(keepends=True)
        head = first[function]["line"] - 1
        path.write_text("".join(lines[:head]) + "".join(lines[head:]).replace(old, new, 1))
        runs["edited"] = verify(path, flags)
    for run, (seconds, verdicts) in runs.items():
        proved = sum(x["status"] == "proved" for x in verdicts.values())
        again = [name for name, x in verdicts.items() if not x["cached"]]
        print(f"{run:<10}{seconds:7.1f} s{seconds / baseline:7.3f}", end="  ")
        print(f"{proved} of {len(verdicts)} proved; sent to the verifier: {' '.join(again)}")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 4 else sys.exit(__doc__)
