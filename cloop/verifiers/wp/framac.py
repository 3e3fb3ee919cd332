"""Finds Frama-C and its provers."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from cloop.errors import Error
from cloop.project.inputs import Input
from cloop.verifiers.wp.copy import Copy
from cloop.verifiers.wp.dialect import YAML_MACHDEPS, dialect_of
from cloop.verifiers.wp.process import ask
from cloop.verifiers.wp.proving import FileProver, OnWork, Proof

_GENERATED_CLAUSES, _LIST_PROVERS = 28, 33  # The releases that brought each.
_OLDEST = 25
_PROVERS = ("z3", "cvc5", "cvc4", "alt-ergo")
_NO_FRAMA_C = (
    "frama-c is not installed. With opam: `opam install frama-c alt-ergo`. On Debian 12, though "
    "not 13: `apt install frama-c-base why3 z3 cvc4`. Then run `why3 config detect`"
)
_NO_PROVER = (
    "WP finds no prover. Install one (`opam install alt-ergo`, or `apt install z3 cvc5`), "
    "then run `why3 config detect` outside any Python virtual environment"
)


def no_such_function(path: str, name: str) -> Error:
    return Error(path, "frama-c-failed", f"Frama-C finds no function named `{name}` with a body")


@dataclass(frozen=True)
class FramaC:
    program: str
    release: int
    provers: tuple[str, ...]
    rte: bool
    goal_seconds: int
    processes: int
    machdeps: tuple[Path, ...] = ()

    @staticmethod
    def find(rte: bool, goal_seconds: int, processes: int) -> FramaC:
        program = shutil.which("frama-c")
        if program is None:
            raise Error("cloop", "no-frama-c", _NO_FRAMA_C)
        program = os.path.abspath(program)
        with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
            version = re.search(r"^\d+", ask([program, "-version"], folder).text, re.MULTILINE)
            release = int(version[0]) if version else 0
            flags = ["-wp-detect", "-wp-list-provers"]
            for flag in reversed(flags) if release >= _LIST_PROVERS else flags:
                if (listing := ask([program, flag], folder)).status == 0:
                    break
            shares = ""
            if release >= YAML_MACHDEPS:
                shares = ask([program, "-print-share-path"], folder).text
        provers = tuple(p for p in _PROVERS if re.search(rf"(?i)Prover\s+{p}\b", listing.text))
        if listing.status != 0 or not provers:
            raise Error("cloop", "no-prover", _NO_PROVER)
        machdeps = tuple(Path(line, "machdeps") for line in shares.splitlines() if line[:1] == "/")
        return FramaC(program, release, provers, rte, goal_seconds, processes, machdeps)

    def proofs(
        self, item: Input, copy: Copy, functions: Sequence[str], on_work: OnWork
    ) -> Generator[Proof, None, None]:
        """The proof so far: after the lemmas, then after each of `functions`, or of all.

        Raises `Error` on a refusal, and on output that cannot be read.
        """
        text = copy.data.decode(errors="surrogateescape")
        dialect = dialect_of(item, text, self.release, self.machdeps, copy.headers)
        command = [self.program, "-no-unicode", *dialect.arguments]
        if self.release >= _GENERATED_CLAUSES:
            # Nobody asked that each function ends, and never by `exit`.
            command.append("-generated-spec-custom=terminates:skip,exits:skip")
        if 0 < self.release <= _OLDEST:
            # Each report would list the contracts of all the library.
            command.append("-remove-unused-specified-functions")
        command += ["-wp-rte"] if self.rte else []
        command += ["-wp-prover", ",".join(self.provers), "-wp-par", str(self.processes)]
        command += ["-wp-timeout", str(self.goal_seconds)]
        with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
            for name, data in dialect.files.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(data)
            facts = item, copy, on_work, dialect.union_members
            session = FileProver(command, self.release, self.goal_seconds, folder, *facts)
            yield from session.proofs(functions)

    def prove(
        self,
        item: Input,
        copy: Copy,
        functions: Sequence[str] = (),
        on_work: OnWork = lambda what, seconds: None,
    ) -> Proof:
        """The last of `proofs`. Also raises `Error` if Frama-C crashed on a function."""
        with closing(self.proofs(item, copy, functions, on_work)) as proofs:
            first = next(proofs)
            if missing := [name for name in functions if name not in first.pending]:
                raise no_such_function(item.path, missing[0])
            proof = deque(chain([first], proofs), maxlen=1).pop()
        if proof.errors:
            raise proof.errors[0]
        return proof
