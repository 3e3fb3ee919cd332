"""Has Frama-C read a batch that cloop annotated, and WP prove the clauses that cloop wrote.

WP assumes each of a user's assertions and loop clauses, true or not. So the assertions are taken
out, and of the loop clauses only those stay that WP itself proves. cloop may lean on these.
"""

import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from tests.differential.outcome import REJECTED, UNPROVED, Finding, Outcome
from tests.differential.program import LOOP_CLAUSE, marked_file, plain

_MARK = "// cloop"
_DEFINITIONS = re.compile(r"(?s)(\s*/\*@ (logic|predicate) .*?// cloop \*/\n)*")
_GOAL = re.compile(r"Goal typed_(f\d+)_(\w+) : (\w+)")
_MEMORY_CALL = re.compile(r"\bmem(cpy|move|set|cmp)\(")
# Each pass of WP gets the goals that are still open. Limits in steps settle nearly all of them,
# cheaply and whatever the load. Then both provers get their seconds, and last, split by path.
_QUICK = (
    "-wp-prover=z3 -wp-steps 500000 -wp-timeout 20",
    "-wp-prover=-z3,cvc4 -wp-steps 20000",
)
_FULL = ("-wp-prover=z3 -wp-steps 0 -wp-timeout {seconds}", "-wp-split -wp-max-split 32")


class _Refused(Exception):
    """Frama-C ended with an error."""


def prove(functions, annotated, doubted, seconds):
    """Have WP prove cloop's clauses.

    `doubted` maps a function's name to the positions, among its user's clauses, of those that
    no run confirms. A prover has `seconds` for each goal.
    """
    batch = _Batch(functions, annotated, seconds)
    accepted = batch.accepted(functions)
    written = [f for f in accepted if _MARK in batch.bodies[f.name]]
    batch.prove(written, {name: set(positions) for name, positions in doubted.items()})
    return batch.outcome


class _Batch:
    """The annotated text of some functions. `outcome` gathers what Frama-C makes of them."""

    def __init__(self, functions, annotated, seconds):
        self.outcome, self._seconds = Outcome(), seconds
        self.outcome.counts.update({"goals": 0, "goals proved": 0, "inputs rejected": 0})
        prelude, *parts = re.split(r"^// (f\d+|logic)\n", annotated, flags=re.MULTILINE)
        self._prelude, self._before = prelude, dict(zip(parts[::2], parts[1::2], strict=True))
        self.bodies = {}
        self._helpers = {f.name: [helper.name for helper in f.helpers] for f in functions}
        # What cloop defines before one function, a later one may use.
        for function in functions:
            text = self._before[function.name]
            start = _DEFINITIONS.match(text).end()
            self._before[function.name], self.bodies[function.name] = text[:start], text[start:]

    def accepted(self, functions):
        """The functions that Frama-C reads. It stops at one error, so a refused batch is halved."""
        try:
            _frama_c(self._file({f.name: self.bodies[f.name] for f in functions}))
        except _Refused as refusal:
            if len(functions) > 1:
                return [f for half in _halves(functions) for f in self.accepted(half)]
            self._blame(functions[0], refusal, is_crash=False)
            return []
        self.outcome.counts["outputs accepted"] += len(functions)
        return functions

    def prove(self, functions, dropped):
        """Have WP prove cloop's clauses in these functions. A refused batch is halved."""
        try:
            bodies = self._with_proved_hypotheses(functions, dropped)
            passes = self._wp(bodies, "own", _QUICK + _FULL)
        except _Refused as refusal:
            if len(functions) > 1:
                for half in _halves(functions):
                    self.prove(half, dropped)
            else:
                self._blame(functions[0], refusal, is_crash="Unexpected error" in str(refusal))
            return
        for function in functions:
            if function.name not in bodies:
                self.outcome.counts["left out for a user's assigns"] += 1
                continue
            goals, *later = (each.get(function.name, {}) for each in passes)
            left = [
                goal
                for goal in _open(function.name, passes[:-1])
                if not any(_is_proved_in_parts(goal, parts) for parts in later)
            ]
            self.outcome.counts.update(
                {"goals": len(goals), "goals proved": len(goals) - len(left)}
            )
            if left or not goals:
                text = ", ".join(left) or "WP made no goal of cloop's clauses"
                self._report(UNPROVED, function, text, bodies[function.name])

    def _blame(self, function, refusal, is_crash):
        """Report or count a refusal.

        A refusal is cloop's fault unless the input is refused too. That WP will not take a
        function is no excuse, for cloop should then write nothing. That WP crashes on it is.
        """
        text, flags = plain(marked_file([function])), ()
        if is_crash:
            before, keyword, after = text.rpartition("return ")
            text = f"{before}/*@ check 0 < total; */ {keyword}{after}"  # WP needs a goal.
            flags = ("-wp", "-wp-prover", "none", f"-wp-fct={function.name}")
        try:
            _frama_c(text, *flags)
        except _Refused:
            self.outcome.counts["inputs that crash WP" if is_crash else "inputs rejected"] += 1
        else:
            self._report(REJECTED, function, str(refusal), self.bodies[function.name])

    def _with_proved_hypotheses(self, functions, dropped):
        """The bodies to give WP. There is none for a function whose user's `loop assigns` fails:
        cloop writes no second one, and without any WP forgets everything."""
        bodies, unsettled = {}, [function.name for function in functions]
        while unsettled:
            for name in unsettled:
                bodies[name] = _labelled(self.bodies[name], dropped[name])
            asked = {name: bodies[name] for name in unsettled if " user_" in (bodies[name] or "")}
            passes = self._wp(asked, "user", _QUICK)
            unsettled = []
            for name in asked:
                for goal in _open(name, passes):
                    if position := re.search(r"_user_(\d+)_", goal):
                        dropped[name].add(int(position[1]))
                    else:
                        dropped[name].update(map(int, re.findall(r"user_(\d+):", asked[name])))
                    unsettled += [name] if name not in unsettled else []
        return {name: body for name, body in bodies.items() if body}

    def _wp(self, bodies, label, passes):
        """For each pass, whether each goal of each function is valid."""
        if not bodies:
            return [{}] * len(passes)
        # WP forgets its selection after each pass.
        names = [each for name in bodies for each in (name, *self._helpers[name])]
        start = f"-wp -wp-par 2 -wp-prop={label} -wp-fct={','.join(names)}"
        flags = " -then ".join(f"{start} {flags}" for flags in passes)
        if any(_MEMORY_CALL.search(body) for body in bodies.values()):
            flags = f"-instantiate {flags}"
        output = _frama_c(self._file(bodies), *flags.format(seconds=self._seconds).split())
        _, *texts = output.split("Running WP plugin")
        if len(texts) != len(passes):
            raise RuntimeError(f"cannot read WP's output:\n{output[-4000:]}")
        return [_goals(text) for text in texts]

    def _file(self, bodies):
        parts = (before + bodies.get(name, "") for name, before in self._before.items())
        return self._prelude + "".join(parts)

    def _report(self, kind, function, text, body):
        program = self._file({function.name: body})
        self.outcome.findings.append(Finding(kind, function.name, text, program))


def _labelled(body, dropped):
    """Give each loop clause a name that says whose it is. None if a `loop assigns` must go."""
    lines, position = [], 0
    for line in re.sub(r"//@ assert .*", "", body).splitlines():
        if clause := LOOP_CLAUSE.search(line):
            kind, text = clause.groups()
            if _MARK in line:
                new = f"loop {kind} own: {text};"
            elif kind == "assigns" and position in dropped:
                return None
            elif kind == "variant" or position in dropped:
                new = "loop invariant \\true;"
            elif text == "\\nothing":
                new = f"loop assigns user: user_{position}: \\empty;"
            else:
                new = f"loop {kind} user: user_{position}: {text};"
            position += _MARK not in line
            line = line.replace(clause[0], new.replace("own: \\nothing", "own: \\empty"))
        elif _MARK in line:
            line = re.sub(r"\b(requires|assigns|ensures) ", r"\1 own: ", line, count=1)
            line = line.replace("own: \\nothing", "own: \\empty")
        lines.append(line)
    return "\n".join(lines) + "\n"


def _goals(output):
    found = {}
    for function, goal, verdict in _GOAL.findall(output):
        found.setdefault(function, {})[goal] = verdict == "Valid"
    # A goal that no single prover was the last to try has its verdicts on further lines.
    for function, goal in re.findall(r"\[Failed\] Goal typed_(f\d+)_(\w+)", output):
        found.setdefault(function, {})[goal] = False
    verdicts = Counter(is_valid for goals in found.values() for is_valid in goals.values())
    summary = re.search(r"Proved goals:\s+(\d+) / (\d+)", output)
    proved, total = map(int, summary.groups()) if summary else (0, 0)
    if verdicts[False] != total - proved or verdicts[True] > proved:
        raise RuntimeError(f"cannot read WP's output:\n{output[-4000:]}")
    return found


def _open(name, passes):
    verdicts = [goals.get(name, {}) for goals in passes]
    return [goal for goal in verdicts[0] if not any(each.get(goal) for each in verdicts)]


def _is_proved_in_parts(goal, parts):
    """Whether a later pass proved every part of a goal.

    Each pass numbers the parts of a `loop assigns` afresh, so these stand or fall together.
    """
    stem = re.sub(r"_part\d+$", "", goal)
    pattern = re.compile(rf"{stem}(_part\d+(_\d+)?)?")
    verdicts = [ok for part, ok in parts.items() if pattern.fullmatch(part)]
    return bool(verdicts) and all(verdicts)


def _halves(functions):
    return functions[: len(functions) // 2], functions[len(functions) // 2 :]


def _frama_c(text, *flags):
    with tempfile.TemporaryDirectory() as folder:
        # The z3 of a virtual environment is too new for Why3, and Frama-C trusts $PWD.
        environment = os.environ | {"PATH": f"/usr/bin:{os.environ['PATH']}", "PWD": folder}
        Path(folder, "batch.c").write_text(text, encoding="utf-8")
        command = ["frama-c", "-c11", "batch.c", *flags]
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
    if done.returncode:
        raise _Refused(" ".join((done.stdout + done.stderr).split())[-700:])
    return done.stdout
