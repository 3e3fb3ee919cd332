"""Runs `cloop verify` on lies, under random flags. It must not exit with 0, or say `proved`."""

import random
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.differential.lies.generated import false_assertion, false_ensures
from tests.differential.lies.programs import false_value
from tests.differential.outcome import BREAKDOWNS, Finding, Outcome

BELIEVED = "believed"
CONDITIONAL = "exit-0-conditional"  # The verdict names what it assumes, but a script sees success.
REFUSED = "refused"  # An error, which no flag accounts for, in place of a verdict.
CRASH = "crash"

_SOURCES = (false_assertion, false_ensures, false_value)
_ALWAYS = {"acsl": ("--wp-timeout=1", "--timeout=10"), "cbmc": ("--timeout=3",)}
_FLAGS = {
    "acsl": ("--rte", "--contracts", "--closed-forms", "-j2", "-q", "-v"),
    "cbmc": ("-j2", "-q", "-v"),
}
# With these `verify` may give an error, and no verdict.
_TINY_LIMITS = ("--timeout=0.001", "--timeout=0.05", "--timeout=0.3")
_CBMC_FLAGS = (
    "--stop-on-fail", "--no-assertions", "--unwind 1", "--unwind 2 --no-unwinding-assertions",
    "--unwind 2 --partial-loops", "--depth 20", "--property main.assertion.1", "--show-properties",
    "--show-vcc", "--cover location", "--paths lifo", "--slice-formula", "--trace", "--smt2",
    "--verbosity 0", "--xml-ui", "--version", "--unwindset f0.0:1", "--program-only",
    "--reachability-slice", "--assert-to-assume",
)  # fmt: skip
_VERDICT = re.compile(r"^lie\.c: (\w+): (\w+)", re.MULTILINE)


def check_lie(seed, number):
    """The lie and its flags depend only on the seed and its number."""
    rng, outcome, lie = random.Random(f"lie/{seed}/{number}"), Outcome(), None
    to, source = ("acsl", "cbmc")[number % 2], _SOURCES[number % len(_SOURCES)]
    with outcome.timing("gcc and runs"):
        while not lie:
            lie = source(rng, to)
    outcome.add(verify(lie, *_flags(rng, lie), name=f"lie{number}"))
    return outcome


def _flags(rng, lie):
    """Some flags, and whether they excuse an error."""
    flags = [flag for flag in _FLAGS[lie.to] if rng.random() < 0.25]
    flags = [flag for flag in flags if flag != "-v" or "-q" not in flags]
    if not lie.flags and rng.random() < 0.25:
        flags += ["--function", lie.liars[0]]
    elif not lie.flags and lie.to == "cbmc" and "main" in lie.liars and rng.random() < 0.2:
        flags += ["--entry", "main"]
    is_hurried = rng.random() < 0.15
    flags += [rng.choice(_TINY_LIMITS)] if is_hurried else []
    odd = [rng.choice(_CBMC_FLAGS)] if lie.to == "cbmc" and rng.random() < 0.4 else []
    # Without its checks for overflow and bad pointers, CBMC has often only the lie to fail on.
    lax = ["--no-signed-overflow-check --no-pointer-check"] * (rng.random() < 0.5)
    if lie.to == "cbmc" and odd + lax:
        flags.append(f"--cbmc-flags={' '.join(odd + lax)}")
    return flags, is_hurried or bool(odd)


def verify(lie, flags=(), may_fail=False, name="lie"):
    outcome = Outcome()
    words = ["verify", "lie.c", "--to", lie.to, "-j1", *_ALWAYS[lie.to], *lie.flags, *flags]
    with tempfile.TemporaryDirectory() as folder, outcome.timing(f"verify, {lie.to}"):
        Path(folder, "lie.c").write_text(lie.text, encoding="utf-8")
        command = [sys.executable, "-m", "cloop", *words, "--no-cache"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    verdicts, said = dict(_VERDICT.findall(done.stdout)), done.stdout + done.stderr
    faults = (f"[{code}]" for code in BREAKDOWNS if code != "timeout")
    statuses = [verdicts.get(liar) for liar in lie.liars]
    if "proved" in statuses:
        kind = BELIEVED
    elif done.returncode == 0:
        kind = CONDITIONAL if "conditional" in statuses else BELIEVED
    elif done.returncode not in (1, 2) or any(x in said for x in ("Traceback", *faults)):
        kind = CRASH
    else:
        kind = REFUSED if done.returncode == 2 and not (may_fail or "--timeout" in said) else None
    if kind:
        text = f"cloop {shlex.join(words)} exits with {done.returncode}\n{lie.witness}\n{said}"
        outcome.findings.append(Finding(kind, name, text, lie.text))
    is_alone = re.findall(r": open \((\d+) of", done.stdout) == ["1"]
    outcome.counts.update(
        {
            "lies": 1,
            "left open": int("open" in statuses),
            "left open, as the only goal": int(is_alone),
        }
    )
    if done.returncode == 2:
        outcome.counts[f"error: {_cause(done.stderr)}"] += 1
    return outcome


def _cause(said):
    """The kind of error that ended a run."""
    causes = {
        "is no proof": "a refused flag",
        "--timeout": "a time limit",
        "did not list a result": "a flag with no results",
    }
    return next((cause for text, cause in causes.items() if text in said), said[-200:])
