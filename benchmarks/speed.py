"""Each speed figure, as a ratio to a baseline measured in the same run.

python -m benchmarks.speed [start-up] [real-c] [algebra] [ideals] [scaling]
"""

from __future__ import annotations

import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from benchmarks import algebra
from benchmarks.corpus import Sample, samples

CLOOP = str(Path(sys.executable).with_name("cloop"))
PROGRAMS = Path(__file__).parents[1] / "tests" / "programs"
IMPORTS = [sys.executable, "-c", "import sympy, networkx, z3, flint, pycparser"]
# Timings are with bytecode cached.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

LOOPS = (
    "    for (i = 0; i < n; i++)\n        a[i] = {k};\n",
    "    for (i = n; i > {k}; i--)\n        s += a[i];\n",
    "    for (i = 0; i < {k}; i++)\n        if (a[i] > 0) s++;\n",
    "    for (i = 0, t = 0; i < n; i++)\n        t += i + {k};\n",
)


def measure(command: Sequence[str], folder: Path | None = None) -> tuple[float, float]:
    """Seconds, and the peak memory of the largest process in MB."""
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    child = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status and command[0] == CLOOP:
        sys.exit(f"{shlex.join(command)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def row(name: str, value: float, baseline: float, unit: str = "s") -> None:
    print(
        f"{name:<58}{value:9.2f} {unit:<3}{baseline:9.2f} {unit:<3}{value / baseline:8.2f}",
        flush=True,
    )


def start_up() -> None:
    commands = [CLOOP, "annotate", str(PROGRAMS / "single-path" / "cubes.c")], [CLOOP, "--version"]
    rounds = [[measure(command)[0] for command in (*commands, IMPORTS)] for _ in range(15)]
    cubes, version, imports = map(statistics.median, zip(*rounds, strict=True))
    row("annotate cubes.c / importing the libraries", cubes, imports)
    row("--version / importing the libraries", version, imports)


def _annotate(group: Sequence[Sample]) -> tuple[float, float]:
    includes = [f"-I{folder}" for folder in group[0].includes]
    return measure([CLOOP, "annotate", "-j1", *includes, "--diff", *(str(s.path) for s in group)])


def real_c() -> None:
    """One command for each project, as a user would run it."""
    costs = [_annotate(list(group)) for _, group in groupby(samples(), lambda s: s.includes)]
    parsing = sum(measure(sample.frama_c(sample.path))[0] for sample in samples())
    row("real C / frama-c parsing it", sum(seconds for seconds, _ in costs), parsing)
    row("real C, peak memory / 500 MB", max(memory for _, memory in costs), 500, "MB")


def algebra_alone() -> None:
    rows = algebra.measure()
    row("algebra / sympy.groebner", sum(r[1] for r in rows), sum(r[2] for r in rows))


def ideals() -> None:
    trivial = [CLOOP, "explain", str(PROGRAMS / "clauses" / "counting.c")]
    idle = statistics.median(measure(trivial)[0] for _ in range(5))
    times = {}
    for path in sorted((PROGRAMS / "ideals").glob("*.c")):
        words = shlex.split(re.findall(r"// cloop (.*)", path.read_text())[0])
        times[path.stem] = min(measure([CLOOP, *words], path.parent)[0] for _ in range(2)) - idle
    slowest = max(times, key=times.__getitem__)
    row(f"slowest explain after start-up ({slowest}) / 1 s", times[slowest], 1)


def function(name: str, loops: int, first: int = 0) -> str:
    body = "".join(LOOPS[k % len(LOOPS)].format(k=k + 2) for k in range(first, first + loops))
    return f"int {name}(int *a, int n) {{\n    int i, s = 0, t = 0;\n{body}    return s + t;\n}}\n"


def scaling() -> None:
    def cost(text: str) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "big.c").write_text(text)
            return measure([CLOOP, "annotate", "-j1", "big.c"], Path(folder))

    def file(lines: int) -> str:
        """Three loops in fifty lines, which is more than real code has."""
        plain = "int g{}(int x) {{\n" + "    x = x * 3 + 1;\n" * 37 + "    return x;\n}}\n"
        return "".join(function(f"f{k}", 3, k) + plain.format(k) for k in range(lines // 50))

    for name, small, large in (
        ("20,000 lines / 2,000 lines", cost(file(2000)), cost(file(20000))),
        ("200 loops in a function / 20", cost(function("f", 20)), cost(function("f", 200))),
    ):
        row(f"time, {name}", large[0], small[0])
        row(f"memory, {name}", large[1], small[1], "MB")


PARTS = {
    "start-up": start_up, "real-c": real_c, "algebra": algebra_alone, "ideals": ideals,
    "scaling": scaling,
}  # fmt: skip

if __name__ == "__main__":
    print(f"{'':<58}{'cloop':>11}{'baseline':>13}{'ratio':>10}")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
