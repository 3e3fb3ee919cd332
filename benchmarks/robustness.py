"""Whether cloop gets through whole projects, and each verifier reads what it writes.

    python -m benchmarks.robustness [--files N] [-j N] PROJECT...

A project is a folder whose cloop.toml has its flags. Of its files that compile and hold a loop, N
evenly spaced ones are annotated in a copy: with --contracts, together and with the project's
headers that they include, and then with --to cbmc. Exits with 1 on a fault of cloop's own, a
time-out, an output that a verifier refuses though it reads the input, or a file that --remove
does not restore.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cloop.project.inputs import Project
from cloop.project.settings import ProjectSettings

FAULT = re.compile(
    r"^.*(?:\[(?:internal-error|timeout|worker-died|lowering-failed)]|Traceback).*", re.M
)
MODES = {"Frama-C": ["--contracts"], "CBMC": ["--to", "cbmc"]}


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, errors="replace")


def chosen(folder, wanted):
    """Evenly spaced files that compile, each with its flags and the project's headers for it."""
    items = Project(ProjectSettings()).inputs([str(folder)])
    looping = [x for x in items if re.search(rb"\b(for|while) ?\(", Path(x.path).read_bytes())]
    step, found = max(1, len(looping) // wanted), {}
    for item in (item for start in range(step) for item in looping[start::step]):
        flags = [f"-I{x}" for x in item.options.include_dirs]
        flags += (f"-D{x}" for x in item.options.defines)
        done = run("cc", "-fsyntax-only", "-w", "-MMD", "-MF", "-", *flags, item.path)
        if not item.is_header and done.returncode == 0:
            headers = (Path(x).resolve() for x in done.stdout.split() if x.endswith(".h"))
            found[item.path] = flags, [str(x) for x in headers if x.is_relative_to(folder)]
        if len(found) == wanted:
            break
    return found


def reads(verifier, path, flags):
    if verifier == "CBMC":
        return run("goto-cc", "-DCBMC", *flags, "-c", path, "-o", "/dev/null")
    extra = f"-cpp-extra-args={shlex.join(flags)}"
    return run("frama-c", "-c11", "-machdep", "gcc_x86_64", extra, path)


def examine(folder, wanted, processes):
    files, tally = chosen(folder, wanted), Counter(faults=0)
    headers = sorted({header for _, included in files.values() for header in included})
    before = {path: Path(path).read_bytes() for path in (*files, *headers)}
    cloop = sys.executable, "-m", "cloop", "annotate", "-i", "--no-cache", f"-j{processes}"
    tally["files"] = len(files)
    for verifier, mode in MODES.items():
        paths = [*files, *(headers if verifier == "Frama-C" else ())]
        faults = FAULT.findall(run(*cloop, *mode, *paths).stderr)
        tally[f"{verifier}: clauses"] = sum(Path(x).read_bytes().count(b"// cloop") for x in paths)
        with ThreadPoolExecutor(processes) as pool:
            outputs = list(pool.map(lambda x, v=verifier: reads(v, x, files[x][0]), files))
        run(*cloop, "--remove", *paths)
        faults += [f"{x} is not restored" for x in paths if Path(x).read_bytes() != before[x]]
        for path, output in zip(files, outputs, strict=True):
            tally[f"{verifier}: outputs read"] += output.returncode == 0
            if output.returncode and reads(verifier, path, files[path][0]).returncode == 0:
                faults.append(
                    f"{verifier} refuses {path}:\n{(output.stdout + output.stderr)[-600:]}"
                )
        tally["faults"] += len(faults)
        print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
    return tally


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("projects", nargs="+", type=Path, metavar="PROJECT")
    parser.add_argument("--files", type=int, default=42, metavar="N", help="for each project")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="processes")
    arguments, total = parser.parse_args(), Counter()
    for project in arguments.projects:
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(project, Path(scratch, project.name).resolve(), symlinks=True)
            tally = examine(copy, arguments.files, arguments.j)
        total.update(tally)
        print(f"{project.name}: {dict(tally)}", flush=True)
    print(f"all: {dict(total)}")
    return int(total["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
