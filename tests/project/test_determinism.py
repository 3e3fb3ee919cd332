"""The same input gives the same bytes, whatever the hash seed and whatever ran before."""

import os
import subprocess
import sys
from pathlib import Path

PROGRAMS = Path(__file__).parents[1] / "programs"


def report(paths, seed, jobs):
    command = [sys.executable, "-m", "cloop", "report", "--no-cache", f"-j{jobs}", *paths]
    environment = os.environ | {"PYTHONHASHSEED": str(seed)}
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def test_seed_and_job_count_change_nothing():
    paths = [
        path for name in ("branching", "goals") for path in sorted(PROGRAMS.glob(f"{name}/*.c"))
    ]
    first = report(paths[::3], seed=1, jobs=1)
    assert b"loop invariant" in first
    assert report(paths[::3], seed=2, jobs=3) == first
