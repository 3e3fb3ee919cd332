"""Has CBMC read a batch that cloop annotated, and prove the clauses that cloop wrote.

A generated function often has undefined behaviour for some arguments. So the checks of its own code
are turned into assumptions before the contracts are applied, and what can still fail is cloop's.
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

from tests.differential import layout as c
from tests.differential.outcome import REJECTED, UNPROVED, Finding, Outcome
from tests.differential.program import HERE, POOLS, marked_file, plain

_MARK = "// cloop"
_HARNESS = (HERE / "cbmc/harness.c").read_text(encoding="utf-8") + "".join(
    f"{c.declaration(pool.ctype, pool.name)};\n" for pool in POOLS
)
_CHECKS = (
    "bounds",
    "pointer-primitive",
    "pointer",
    "div-by-zero",
    "signed-overflow",
    "undefined-shift",
)
_CHECKED = re.compile(f"checked:(?=(?:{'|'.join(_CHECKS)})-check)".encode())
_UNWINDING = "14"  # More than the targets of any `assigns`, over which CBMC's own library loops.
_OWN_PROPERTY = re.compile(r"\.loop_(invariant|decreases|assigns|step)|_car_create|_write_set_")
_STATUSES_OF_A_SIGNAL = (-9, -24)


class _Refused(Exception):
    """A tool ended with an error."""


class Batch:
    """The annotated text of some functions. `outcome` gathers what CBMC makes of them."""

    def __init__(self, annotated):
        self.outcome = Outcome()
        self._prelude, *parts = re.split(r"^// (f\d+)\n", annotated, flags=re.MULTILINE)
        self._bodies = dict(zip(parts[::2], parts[1::2], strict=True))

    def program(self, *functions):
        """The annotated functions as a file, with a `main` that calls each."""
        bodies = "".join(self._bodies[function.name] for function in functions)
        return with_main(self._prelude + bodies, functions)

    def accepted(self, functions):
        """The functions that CBMC reads. It stops at one error, so a refused batch is halved."""
        try:
            _run(self.program(*functions), _INSTRUMENT)
        except _Refused as refusal:
            if len(functions) > 1:
                middle = len(functions) // 2
                return self.accepted(functions[:middle]) + self.accepted(functions[middle:])
            if not self._is_accepted_under_its_contract(functions[0], refusal):
                self._blame(functions[0], refusal, _INSTRUMENT)
            return []
        self.outcome.counts["outputs accepted"] += len(functions)
        return functions

    def _is_accepted_under_its_contract(self, function, refusal):
        """A function that calls `printf` may need its contract enforced, as `verify` has it."""
        if "parameter_assignments" not in str(refusal):
            return False
        try:
            _run(self.program(function), (_COMPILE, f"{_APPLY} --enforce-contract {function.name}"))
        except _Refused:
            return False
        self.outcome.counts["outputs accepted if enforced"] += 1
        return True

    def prove(self, function, seconds):
        if _MARK not in self._bodies[function.name]:
            return
        program, counts, commands = self.program(function), self.outcome.counts, _proof(seconds)
        try:
            output = _run(program, commands)
        except _Refused as refusal:
            if not self._is_accepted_under_its_contract(function, refusal):
                self._blame(function, refusal, commands)
            return
        if output is None:
            counts["proofs out of time"] += 1
            return
        messages, lines = json.loads(output), program.splitlines()
        if any("ignoring" in message.get("messageText", "") for message in messages):
            self._report(UNPROVED, function, "CBMC ignores a quantifier")
        results = [result for message in messages for result in message.get("result", ())]
        own = [result for result in results if _is_cloops(result, lines)]
        failed = [result for result in own if result["status"] == "FAILURE"]
        if failed and any(map(_is_failure_in_the_library, results)):
            counts["proofs that misuse the C library"] += 1
            return
        counts.update({"proofs": 1, "goals": len(own), "goals proved": len(own) - len(failed)})
        if failed or not own:
            texts = dict.fromkeys(f"{x['property']}: {x['description']}" for x in failed)
            self._report(UNPROVED, function, "\n".join(texts) or "CBMC made no goal of the clauses")

    def _blame(self, function, refusal, commands):
        """Report a refusal as cloop's fault, unless the input is refused too."""
        try:
            _run(with_main(plain(marked_file([function])), [function]), commands)
        except _Refused:
            self.outcome.counts["inputs rejected"] += 1
        else:
            self._report(REJECTED, function, str(refusal))

    def _report(self, kind, function, text):
        self.outcome.findings.append(Finding(kind, function.name, text, self.program(function)))


def with_main(text, functions):
    """Add a `main` that passes each function any arguments that the driver might."""
    calls = "".join(f"    {{ {function.call} }}\n" for function in functions)
    cursor = "cursor = below(2) ? table + below(4) : below(2) ? &total : ints;"
    return f"{text}\n{_HARNESS}\nint main(void) {{\n    {cursor}\n{calls}}}\n"


_COMPILE = "goto-cc -DCBMC batch.c -o a.gb"
_APPLY = "goto-instrument --dfcc main --apply-loop-contracts a.gb b.gb"
_INSTRUMENT = (_COMPILE, _APPLY)


def _proof(seconds):
    checks = " ".join(f"--{name}-check" for name in _CHECKS)
    return (
        _COMPILE,
        f"goto-instrument {checks} --assert-to-assume a.gb a.gb",
        _APPLY,
        f"prlimit --cpu={seconds} cbmc b.gb --json-ui --object-bits 10"
        f" --unwind {_UNWINDING} --no-unwinding-assertions",
    )


def _is_cloops(result, lines):
    place = result.get("sourceLocation", {})
    if place.get("file") == "batch.c" and _MARK in lines[int(place.get("line", 1)) - 1]:
        return True
    return bool(_OWN_PROPERTY.search(result["property"])) or ".assigns." in result["property"]


def _is_failure_in_the_library(result):
    """CBMC adds its library too late for the checks there to become assumptions."""
    place = result.get("sourceLocation", {})
    is_library = place.get("file", "").startswith("<builtin-library-")
    is_of_contracts = place.get("function", "").startswith("__CPROVER_contracts")
    return result["status"] == "FAILURE" and is_library and not is_of_contracts


def _run(text, commands):
    """What the last command prints, or None if it ran out of time."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "batch.c").write_text(text, encoding="utf-8")
        for command in map(str.split, commands):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            if done.returncode in _STATUSES_OF_A_SIGNAL:
                return None
            if done.returncode not in (0, 10):
                said = done.stderr.partition("Backtrace:")[0] or done.stdout
                raise _Refused(" ".join(said.split())[-700:])
            if "--assert-to-assume" in command:
                # It marks each place as checked, and a clause would inherit its loop's marks.
                binary = Path(folder, "a.gb")
                binary.write_bytes(_CHECKED.sub(b"enable:", binary.read_bytes()))
    return done.stdout
