"""Each speed figure, as a ratio to a baseline measured in the same run.

python -m benchmarks.speed [start-up] [real-c] [review] [algebra] [ideals] [scaling] [bounds]
                           [requires]
"""

from __future__ import annotations

import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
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
    """Seconds on one core, and the peak memory of the largest process in MB."""
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    pin = partial(os.sched_setaffinity, 0, [max(os.sched_getaffinity(0))])
    child = subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stdout=quiet, stderr=quiet, preexec_fn=pin
    )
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
    commands = (
        [CLOOP, "annotate", "--no-cache", str(PROGRAMS / "single-path" / "cubes.c")],
        [CLOOP, "explain", "--no-cache", str(PROGRAMS / "single-path" / "cubes.c")],
        [CLOOP, "--version"],
    )
    rounds = [[measure(command)[0] for command in (*commands, IMPORTS)] for _ in range(15)]
    cubes, explained, version, imports = map(statistics.median, zip(*rounds, strict=True))
    row("annotate cubes.c / importing the libraries", cubes, imports)
    row("explain cubes.c / importing the libraries", explained, imports)
    row("--version / importing the libraries", version, imports)


def _run(command: str, sample: Sample, *flags: str) -> tuple[float, float]:
    includes = [f"-I{folder}" for folder in sample.includes]
    return measure([CLOOP, command, "-j1", *flags, *includes, str(sample.path)])


def _annotate(sample: Sample, *flags: str) -> tuple[float, float]:
    return _run("annotate", sample, "--diff", *flags)


def real_c() -> None:
    """One process a file. The runs on a file follow each other, so that they meet the same load."""
    parse, plain, contracts, cached = {}, {}, {}, {}
    memory = 0.0
    for sample in samples():
        parse[sample] = measure(sample.frama_c(sample.path))[0]
        for times, flags in ((plain, ["--no-cache"]), (contracts, ["--no-cache", "--contracts"])):
            times[sample], peak = _annotate(sample, *flags)
            memory = max(memory, peak)
        _annotate(sample)  # Fills the cache.
        cached[sample] = _annotate(sample)[0]
    row(f"real C, {len(parse)} files / frama-c parsing it", *map(_total, (plain, parse)))
    for sample in sorted(parse, key=lambda sample: -plain[sample] / parse[sample])[:5]:
        row(f"{sample.path.name} / frama-c parsing it", plain[sample], parse[sample])
    row("real C with --contracts / without", _total(contracts), _total(plain))
    row("real C from the cache / frama-c parsing it", _total(cached), _total(parse))
    row("real C, peak memory / 400 MB", memory, 400, "MB")


def bounds() -> None:
    """Every eighth file of the real C, each in a process of its own."""
    bounded = annotated = 0.0
    for sample in list(samples())[::8]:
        bounded += _run("bounds", sample, "--no-cache")[0]
        annotated += _annotate(sample, "--no-cache", "--contracts")[0]
    row("bounds / annotate --contracts", bounded, annotated)


def _total(times: dict[Sample, float]) -> float:
    return sum(times.values())


def review() -> None:
    """One loop's bound is edited, in the largest file."""
    sample = next(sample for sample in samples() if sample.path.name == "lfs.c")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in (sample.path, *sample.path.parent.glob("*.h")):
            shutil.copy(path, folder)
        identity = "-c user.name=bench -c user.email=bench@example.invalid"
        for command in ("init -q", "add .", f"{identity} commit -qm start"):
            subprocess.run(["git", *command.split()], cwd=folder, check=True)
        text = sample.path.read_text()
        (folder / "lfs.c").write_text(text.replace("i < noff; i++", "i < noff; ++i, noff += 0", 1))
        commands = [CLOOP, "review", "--no-cache", "-j1", "HEAD"], sample.frama_c(sample.path)
        rounds = [[measure(command, folder)[0] for command in commands] for _ in range(15)]
    lines = text.count("\n")
    times = map(statistics.median, zip(*rounds, strict=True))
    row(f"review of one function in {lines:,} lines / frama-c parsing", *times)


def algebra_alone() -> None:
    rows = algebra.measure()
    row("algebra / sympy.groebner", sum(r[1] for r in rows), sum(r[2] for r in rows))


def ideals() -> None:
    trivial = [CLOOP, "explain", "--no-cache", str(PROGRAMS / "clauses" / "counting.c")]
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
            return measure([CLOOP, "annotate", "-j1", "--no-cache", "big.c"], Path(folder))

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


def module(helpers: int, is_chain: bool) -> str:
    """A public function for each helper, or one for a chain in which each calls the one before."""
    contract = "/*@ requires 0 <= n <= 1000 && \\valid(a + (0 .. n - 1)); */\n"
    parts = []
    for k in range(helpers):
        call = f"    h{k - 1}(a, n);\n" if is_chain and k else ""
        parts.append(f"static void h{k}(int *a, int n) {{\n{LOOPS[0].format(k=k)}{call}}}\n")
        if not is_chain or k == helpers - 1:
            parts.append(f"{contract}void f{k}(int *a, int n) {{ h{k}(a, n); }}\n")
    return "".join(parts).replace("for (i", "for (int i")


def requires() -> None:
    def cost(text: str) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "big.c")).write_text(text)
            found = measure([CLOOP, "annotate", "-ij1", "--no-cache", "--requires", str(path)])
            if path.read_text().count("requires \\valid") < text.count("static"):
                sys.exit("a helper got no `requires`")
            return found

    for name, small, large in (
        ("200 functions / 20", cost(module(10, False)), cost(module(100, False))),
        ("a chain of 100 calls / 10", cost(module(10, True)), cost(module(100, True))),
    ):
        row(f"--requires, time, {name}", large[0], small[0])
        row(f"--requires, memory, {name}", large[1], small[1], "MB")


PARTS = {
    "start-up": start_up, "real-c": real_c, "review": review, "algebra": algebra_alone,
    "ideals": ideals, "scaling": scaling, "bounds": bounds, "requires": requires,
}  # fmt: skip

if __name__ == "__main__":
    print(f"{'':<58}{'cloop':>11}{'baseline':>13}{'ratio':>10}")
    with tempfile.TemporaryDirectory() as ENVIRONMENT["CLOOP_CACHE_DIR"]:
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
