"""Finds Frama-C and its provers, and gives WP's verdicts on a file."""

from __future__ import annotations

import contextlib
import re
import shutil
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from cloop.errors import Error
from cloop.results import Note
from cloop.verdicts import ADVICE, Verdict
from cloop.verifiers.common import vacuity
from cloop.verifiers.common.copy import AnnotatedCopy
from cloop.verifiers.common.process import ask, scratch_folder, stamps
from cloop.verifiers.common.running import OnWork, RunSettings
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.alarms import place_of
from cloop.verifiers.wp.dialect import MACHDEP, YAML_MACHDEPS, dialect_of
from cloop.verifiers.wp.proving import FileProver, search_path
from cloop.verifiers.wp.reuse import GOALS, EarlierProofs
from cloop.verifiers.wp.verdicts import judge

_GENERATED_CLAUSES, _DROPS_UNUSED, _LIST_PROVERS = 28, 31, 33  # The releases that brought each.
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


class Runner:
    """Runs Frama-C's WP."""

    advice = ""

    def __init__(self, settings: RunSettings) -> None:
        if shutil.which("frama-c") is None:
            raise Error("cloop", "no-frama-c", _NO_FRAMA_C)
        self._settings, path = settings, search_path()
        says = ask(["frama-c", "-version"], path).text
        version = re.search(r"^\d+", says, re.MULTILINE)
        self._release = release = int(version[0]) if version else 0
        flags = ["-wp-detect", "-wp-list-provers"]
        for flag in reversed(flags) if release >= _LIST_PROVERS else flags:
            if (listing := ask(["frama-c", flag], path)).status == 0:
                break
        self.provers = [x for x in _PROVERS if re.search(rf"(?i)Prover\s+{x}\b", listing.text)]
        if listing.status != 0 or not self.provers:
            raise Error("cloop", "no-prover", _NO_PROVER)
        self._versions = says, listing.text, stamps(["frama-c", *self.provers], path)
        shares = (
            ask(["frama-c", "-print-share-path"], path).text if release >= YAML_MACHDEPS else ""
        )
        self._machdeps = [Path(line, "machdeps") for line in shares.splitlines() if line[:1] == "/"]

    def verdicts(
        self, copy: AnnotatedCopy, on_work: OnWork
    ) -> Generator[Verdict | Error, None, None]:
        shown: set[str] = set()
        with (
            self.prover(copy, on_work) as prover,
            contextlib.closing(prover.proofs(self._settings.chosen(copy, prover.source))) as proofs,
        ):
            for proof in proofs:
                for verdict in judge(proof, copy, prover.source, shown):
                    shown.add(verdict.function)
                    yield _checked_for_vacuity(verdict, prover)
            yield from proof.errors

    @contextlib.contextmanager
    def prover(self, copy: AnnotatedCopy, on_work: OnWork) -> Iterator[FileProver]:
        """Set up a scratch folder and a command line for one file."""
        settings, release = self._settings, self._release
        dialect = dialect_of(copy, release, self._machdeps)
        command = ["frama-c", "-no-unicode", *dialect.arguments]
        if release >= _GENERATED_CLAUSES:
            # Nobody asked that each function ends, and never by `exit`.
            command.append("-generated-spec-custom=terminates:skip,exits:skip")
        if release >= _DROPS_UNUSED:
            # Otherwise a `static` or `inline` function that nothing calls would get no verdict.
            command.append("-keep-unused-functions=all")
        if 0 < release <= _OLDEST:
            # Each report would list the contracts of all the library.
            command.append("-remove-unused-specified-functions")
        command += ["-wp-rte"] * copy.options.checks_safety
        given = copy.options.wp_flags
        if not any(flag.startswith("-wp-prover") for flag in given):
            command += ["-wp-prover", ",".join(self.provers)]
        source, seconds = SourceIndex(copy.options, (copy.path, copy.text)), settings.goal_seconds
        setup = self._versions, tuple(command), given, dialect.files.get(MACHDEP)
        earlier = EarlierProofs(setup, seconds, copy, source)
        command += ["-wp-par", str(settings.processes), "-wp-timeout", str(seconds)]
        command += ["-wp-cache", "update", "-wp-cache-dir", GOALS, *given]
        with scratch_folder(dialect.files) as folder:
            yield FileProver(command, release, seconds, folder, copy, source, on_work, earlier)


def _checked_for_vacuity(verdict: Verdict, prover: FileProver) -> Verdict:
    name, source = verdict.function, prover.source
    if verdict.status != "proved" or not source.contract(name, "requires", "admit requires"):
        return verdict
    if (probes := prover.probes(name)) is None:
        return replace(verdict, hints=(Note(ADVICE, "Frama-C did not finish the vacuity check"),))
    dead = [probe for probe in probes if not probe.is_open]
    loops = [place_of(x, prover.copy)[1] for x in dead if x.title.startswith("Check")]
    return vacuity.judged(verdict, len(loops) == len(dead), loops, "its `requires`")
