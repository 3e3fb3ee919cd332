"""How many of mlkem-native's polynomial functions CBMC proves with cloop's loop contracts.

python -m benchmarks.mlkem CLONE [--theirs] [--seconds N] [PROOF...]

Every `__loop__(...)` is taken out of a copy. Each function then gets cloop's contracts, and is
checked by its own harness, with the contracts, checks and macros of the project's Makefiles. The
solver is z3. With --theirs, the project's own loop contracts are checked instead.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SOURCES = ("poly.c", "poly_k.c", "compress.c")
CHECKS = (
    *("--conversion-check", "--pointer-overflow-check", "--unsigned-overflow-check"),
    *("--smt2", "--object-bits", "10"),
)
# Some functions exist only for the largest parameter set.
LARGEST_ONLY = re.compile(r"_d(5|11)_c$")


def without_loop_contracts(text: str) -> str:
    while found := re.search(r"\s*\b__loop__\(", text):
        depth, end = 1, found.end()
        while depth:
            depth += (text[end] == "(") - (text[end] == ")")
            end += 1
        text = text[: found.start()] + text[end:]
    return text


def setting(proof: Path, name: str) -> list[str]:
    """The words of a variable in a proof's Makefile."""
    lines = re.findall(rf"^{name} *\+?= *(.*)", (proof / "Makefile").read_text(), re.M)
    return [word for line in lines for word in line.split()]


def source_of(proof: Path) -> str | None:
    """The file of a proof whose function has a loop contract."""
    names = [Path(word).name for word in setting(proof, "PROJECT_SOURCES")]
    function = "".join(setting(proof, "CHECK_FUNCTION_CONTRACTS")[:1])
    for name in (name for name in names if name in SOURCES):
        text = (proof.parents[2] / "mlkem" / "src" / name).read_text()
        body = re.search(rf"\b{function}\([^;{{]*\n\{{.*?\n\}}", text, re.S)
        if function and body and "__loop__" in body[0] and "native" not in proof.name:
            return name
    return None


def run(*command: object, seconds: float) -> str:
    """A command's output. It runs under `timeout`, which also stops the solver that CBMC starts."""
    words = ["timeout", str(seconds), *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    return "timed out" if done.returncode == 124 else done.stdout + done.stderr


def verdict(proof: Path, name: str, folder: Path, theirs: bool, seconds: float) -> str:
    shutil.copytree(proof.parents[2] / "mlkem", folder / "mlkem")
    source, level = (
        folder / "mlkem" / "src" / name,
        1024 if LARGEST_ONLY.search(proof.name) else 768,
    )
    flags = [
        f"-I{x}"
        for x in (proof.parent, source.parents[1], source.parent, source.parent / "fips202")
    ]
    flags += ["-DCBMC", '-DMLK_CONFIG_FILE="mlkem_native_config_cbmc.h"', "-Dstatic="]
    flags += [f"-DMLK_CONFIG_PARAMETER_SET={level}", "-DMLK_INLINE=", "-DMLK_ALWAYS_INLINE="]
    function = setting(proof, "CHECK_FUNCTION_CONTRACTS")[0]
    if not theirs:
        source.write_text(without_loop_contracts(source.read_text()))
        cloop = sys.executable, "-m", "cloop", "annotate", "-i", "--to", "cbmc", "-j1"
        said = run(*cloop, "--function", function, *flags, source, seconds=seconds)
        if "__CPROVER_decreases" not in source.read_text():
            return f"no variant ({said.strip().splitlines()[-1]})"
    plain, checked, harness = folder / "plain.gb", folder / "checked.gb", next(proof.glob("*.c"))
    used = setting(proof, "USE_FUNCTION_CONTRACTS")
    contracts = [word for callee in used for word in ("--replace-call-with-contract", callee)]
    contracts += ["--enforce-contract", function, "--apply-loop-contracts"]
    said = run(
        "goto-cc", *flags, "--function", "harness", harness, source, "-o", plain, seconds=seconds
    )
    said += run("goto-instrument", "--dfcc", "harness", *contracts, plain, checked, seconds=seconds)
    if not checked.exists():
        return f"refused: {said.strip().splitlines()[-1]}"
    said = run("cbmc", checked, *CHECKS, seconds=seconds)
    if "VERIFICATION SUCCESSFUL" in said:
        return "proved"
    failures = [line for line in said.splitlines() if line.endswith("FAILURE")]
    return f"open: {(failures or said.strip().splitlines()[-1:])[0]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path)
    parser.add_argument("proofs", nargs="*", help="folders of proofs/cbmc; default: all that apply")
    parser.add_argument("--theirs", action="store_true")
    parser.add_argument("--seconds", type=float, default=60, help="for each step")
    arguments = parser.parse_intermixed_args()
    proofs = sorted(
        x.parent for x in (arguments.clone.resolve() / "proofs" / "cbmc").glob("*/Makefile")
    )
    verdicts = []
    for proof in (x for x in proofs if x.name in arguments.proofs or not arguments.proofs):
        if name := source_of(proof):
            start = time.monotonic()
            with tempfile.TemporaryDirectory() as folder:
                verdicts.append(
                    verdict(proof, name, Path(folder), arguments.theirs, arguments.seconds)
                )
            print(f"{proof.name}: {verdicts[-1]} ({time.monotonic() - start:.0f} s)", flush=True)
    print(f"{verdicts.count('proved')} of {len(verdicts)} proved")


if __name__ == "__main__":
    main()
