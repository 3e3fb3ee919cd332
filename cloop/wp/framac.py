"""Finds Frama-C and its provers, and runs WP with the flags that cloop's options imply."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cloop.errors import Error
from cloop.invariants.limits import LONGEST_WAIT
from cloop.project.inputs import Input
from cloop.wp.copy import NAME, Copy
from cloop.wp.goals import Goal, read_goals

TIMEOUTS_PER_RUN = 20
"""One run of Frama-C may take this many times `--timeout`."""

_PROVERS = ("z3", "cvc5", "cvc4", "alt-ergo")
_NO_FRAMA_C = (
    "frama-c is not installed. On Debian or Ubuntu: `apt install frama-c-base why3 z3 cvc4`; "
    "elsewhere: `opam install frama-c alt-ergo`. Then run `why3 config detect`"
)
_NO_PROVER = (
    "WP finds no prover. Install one (`apt install z3 cvc4`, or `opam install alt-ergo`), "
    "then run `why3 config detect` outside any Python virtual environment"
)
_ABORTED = re.compile(r"User Error:((?:(?!\n\[).)*?)WP for function '(\w+)' aborted", re.DOTALL)
_NO_CONTRACT = re.compile(r"(?:Neither code nor|No 'assigns') specification for function '?(\w+)")
_CALL = re.compile(r'"?(\w+)"? -> "?(\w+)')


@dataclass(frozen=True)
class Proof:
    """`calls` holds each caller and callee. The `uncontracted` functions have no `assigns`."""

    goals: list[Goal]
    calls: list[tuple[str, str]]
    uncontracted: set[str]


class _Run(NamedTuple):
    status: int
    output: str
    table: str
    call_graph: str

    @property
    def goals(self) -> list[Goal]:
        return read_goals(self.output, self.table)


@dataclass(frozen=True)
class FramaC:
    program: str
    release: int
    provers: tuple[str, ...]
    rte: bool
    goal_seconds: int
    processes: int

    @staticmethod
    def find(rte: bool, goal_seconds: int, processes: int) -> FramaC:
        program = shutil.which("frama-c")
        if program is None:
            raise Error("cloop", "no-frama-c", _NO_FRAMA_C)
        program = os.path.abspath(program)
        with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
            release = re.search(r"^\d+", _run([program, "-version"], folder)[1], re.MULTILINE)
            status, listing = _run([program, "-wp-detect"], folder)
            if status:  # Later releases renamed the flag.
                status, listing = _run([program, "-wp-list-provers"], folder)
        provers = tuple(name for name in _PROVERS if re.search(rf"(?i)Prover\s+{name}\b", listing))
        if status or not provers:
            raise Error("cloop", "no-prover", _NO_PROVER)
        return FramaC(
            program, int(release[0]) if release else 0, provers, rte, goal_seconds, processes
        )

    def prove(self, item: Input, copy: Copy, functions: Sequence[str] = ()) -> Proof:
        """The goals of `functions`, or of all, and every lemma. Raises `Error` on a refusal."""
        selection = [f"-wp-fct={','.join(functions)}"] if functions else []
        run = self._attempt(item, copy, selection)
        aborted = {name: " ".join(why.split()) for why, name in _ABORTED.findall(run.output)}
        if run.status and aborted:
            selection.append(f"-wp-skip-fct={','.join(aborted)}")
            run = self._attempt(item, copy, selection)
        if run.status:
            raise _refusal(item.path, run.output, copy)
        if not re.search("Status Report Summary|No status to report", run.output):
            raise Error(item.path, "frama-c-failed", "cannot read this Frama-C's report")
        goals = [goal for goal in run.goals if not functions or goal.function in ("", *functions)]
        goals += [Goal(name, "", f"WP gave up: {why}", "open") for name, why in aborted.items()]
        if selection and any(not goal.function for goal in goals):
            # WP assumes the lemmas, and leaves them unproved, once functions are selected.
            lemmas = self._attempt(item, copy, ["-wp-prop=@lemma"]).goals
            tried = {lemma.title: lemma for lemma in lemmas if not lemma.function}
            goals = [goal if goal.function else tried.get(goal.title, goal) for goal in goals]
        if _has_unproved_goals(run.output) and not any(goal.is_open for goal in goals):
            goals.append(Goal("", "", "a goal that Frama-C's report does not list", "open"))
        return Proof(goals, _CALL.findall(run.call_graph), set(_NO_CONTRACT.findall(run.output)))

    def _attempt(self, item: Input, copy: Copy, selection: list[str]) -> _Run:
        command = [
            *(self.program, "-no-unicode", "-cpp-extra-args=@flags", *self._meaning(item), NAME),
            *("-wp", "-wp-prover", ",".join(self.provers), *selection),
            *("-wp-timeout", str(self.goal_seconds), "-wp-par", str(self.processes)),
            *("-then", "-wp", "-wp-split", "-wp-max-split", "32", *selection),
            *("-then", "-no-wp", "-report", "-report-untried", "-report-print-properties"),
            *("-report-csv", "report.csv", "-cg", "calls.dot", "-cg-no-services"),
        ]
        seconds = item.options.timeout * TIMEOUTS_PER_RUN
        with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
            Path(folder, NAME).write_bytes(copy.data)
            Path(folder, "flags").write_bytes(_preprocessor_flags(item))
            try:
                status, output = _run(command, folder, seconds)
            except subprocess.TimeoutExpired:
                text = f"Frama-C did not finish in {seconds:g} s; --timeout allows more"
                raise Error(item.path, "timeout", text) from None
            files = Path(folder, "report.csv"), Path(folder, "calls.dot")
            texts = (file.read_text("utf-8", "replace") if file.exists() else "" for file in files)
            return _Run(status, output, *texts)

    def _meaning(self, item: Input) -> list[str]:
        options = item.options
        choices = {
            "-c11": 0 < self.release < 26,
            "-machdep=gcc_x86_32": "-m32" in options.compiler_flags,
            "-wp-model=+real": options.reals,
            "-warn-unsigned-overflow": options.assume_no_wrap,
            "-wp-rte": self.rte,
        }
        return [flag for flag, wanted in choices.items() if wanted]


def _preprocessor_flags(item: Input) -> bytes:
    """A response file for the compiler: Frama-C would hand the flags themselves to a shell."""
    options = item.options
    words = [
        *("-iquote", os.path.dirname(os.path.abspath(item.path))),
        *(f"-I{os.path.abspath(folder)}" for folder in options.include_dirs),
        *(f"-D{definition}" for definition in options.defines),
        *(f"-U{name}" for name in options.undefines),
        *options.compiler_flags,
    ]
    return os.fsencode("\n".join(re.sub(r"""[\s'"\\]""", r"\\\g<0>", word) for word in words))


def _has_unproved_goals(output: str) -> bool:
    last_pass = output.rpartition("scheduled")[2]
    return any(a != b for a, b in re.findall(r"Proved goals:\s+(\d+) / (\d+)", last_pass))


def _refusal(path: str, output: str, copy: Copy) -> Error:
    messages = re.split(r"\n(?=\[)", output.strip())
    fatal = re.compile(r"(?i)\A(?!.* Goal ).*(error|failure|abort|exception)")
    first = next((message for message in messages if fatal.search(message)), messages[-1])
    place = re.search(rf"{re.escape(NAME)}:(\d+)", first)
    first = re.sub(rf"^\[.*?\] ({re.escape(NAME)}:\d+:)?|\n *Location: (?s:.*)", "", first)
    said = " ".join(first.replace(NAME, path).split())[:300]
    line = copy.original_line(int(place[1])) if place and int(place[1]) else 0
    return Error(path, "frama-c-failed", f"Frama-C refused the annotated copy: {said}", line)


def _run(command: list[str], folder: str, seconds: float = 60) -> tuple[int, str]:
    with subprocess.Popen(
        command,
        cwd=folder,
        env=_environment(folder),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=min(seconds, LONGEST_WAIT))
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, output.decode(errors="replace")


def _environment(folder: str) -> dict[str, str]:
    """Frama-C resolves paths against `PWD`. The z3 beside cloop can be too new for Why3."""
    ours = os.path.dirname(sys.executable) if sys.prefix != sys.base_prefix else None
    search = sorted(os.get_exec_path(), key=lambda entry: entry == ours)
    return {**os.environ, "PWD": folder, "TMPDIR": folder, "PATH": os.pathsep.join(search)}
