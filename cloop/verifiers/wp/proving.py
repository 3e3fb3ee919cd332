"""Has WP prove a file's lemmas, then one function after another, each in its own time.

Frama-C is slow to start, so one process takes all the functions and reports after each. It is
started again, for those that are left, only after a function that it could not finish.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Generator, Sequence
from copy import copy as shallow_copy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from cloop.errors import Error
from cloop.invariants.limits import (
    PROBE_SECONDS,
    TIMEOUTS_PER_FUNCTION,
    TIMEOUTS_PER_RUN,
    USUAL_GOAL_SECONDS,
)
from cloop.verifiers.common.calls import Calls, callees_first, with_callers
from cloop.verifiers.common.copy import NAME, AnnotatedCopy, encoded
from cloop.verifiers.common.process import Process, ToolOutput, started
from cloop.verifiers.common.running import OnWork
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.common.vacuity import PROBE, with_loop_probes
from cloop.verifiers.wp import levers, messages
from cloop.verifiers.wp.flags import premise_of
from cloop.verifiers.wp.goals import (
    GAVE_UP,
    REPORT_END,
    UnknownReport,
    WpGoal,
    read_goals,
    read_json,
)
from cloop.verifiers.wp.premises import premises_of
from cloop.verifiers.wp.proof import Proof
from cloop.verifiers.wp.reuse import EarlierProofs

_PROBED = "cloop-probed.c"
_PRINTED = "printed.c"
_PRINT = "-print", "-print-libc", "-ocode", _PRINTED
_USAGE = "-wp-msg-key", "refusage"
_INLINE = "__fc_inline"  # Ends the name of an `inline` function that is not `static`.
_REPORT_END = re.compile(REPORT_END.pattern.encode())
_JSON_GOALS = 26  # Earlier releases write only totals.
_REPORT = ("-then", "-no-wp", "-report", "-report-untried", "-report-print-properties")
_CALL = re.compile(r'"?([^\s"]+)"? -> "?([^\s";]+)')
_DEFINED = re.compile(r'^\s*"?([^\s"]+)"? \[style="?bold', re.MULTILINE)


@dataclass
class FileProver:
    """The runs of Frama-C on one file, all in `folder`."""

    command: Sequence[str]
    release: int
    goal_seconds: int
    folder: str
    copy: AnnotatedCopy
    source: SourceIndex
    on_work: OnWork
    earlier: EarlierProofs
    _listed: list[WpGoal] = field(default_factory=list, init=False)
    _inline: set[str] = field(default_factory=set, init=False)
    _table: str = field(default="", init=False)

    def proofs(self, functions: Sequence[str]) -> Generator[Proof, None, None]:
        """The proof so far: after the lemmas, then after each of `functions`, or of all."""
        Path(self.folder, NAME).write_bytes(encoded(self.copy.text))
        try:
            with self.earlier.goals_in(self.folder):
                yield (proof := self._survey(functions))
                total = len(proof.pending)
                if (known := self.earlier.added_to(proof)).cached:
                    yield (proof := known)
                while proof.pending:
                    proof = yield from self._in_one_run(proof, total)
        except UnknownReport as why:
            text = f"cannot read the report of Frama-C {self.release}: {why}"
            raise Error(self.copy.path, "frama-c-failed", text) from None

    def _in_one_run(self, proof: Proof, total: int) -> Generator[Proof, None, Proof]:
        """The proof after each pending function, up to the first that Frama-C does not finish."""
        steps = [self._passes(self._only(x), i) for i, x in enumerate(proof.pending)]
        with started(self._command(steps), self.folder, search_path()) as process:
            for index, function in enumerate(proof.pending):
                what = f"{function} ({total - len(proof.pending) + 1} of {total})"
                output = self._read(process, what, self._seconds, _end_of_passes)
                if output.is_late:
                    break
                proof = self._with_levers(proof, output, index)
                if not output.status:
                    self.earlier.keep(function, proof)
                yield proof
                if output.status is not None or not proof.pending:
                    return proof
        # WP reports only at its end, but it has noted each prover's answer on the way.
        again = self._alone(function, "from its answers so far", "-wp-cache", "offline")
        if not (again.status or again.is_late):
            output, index = again._replace(is_late=True), -1
        yield (proof := self._after(proof, output, index))
        return proof

    def probes(self, function: str) -> list[WpGoal] | None:
        """The goals of the vacuity check, from a run of their own. None if that run failed."""
        return self.earlier.probes(function, partial(self._probes, function))

    def _probes(self, function: str) -> list[WpGoal] | None:
        text = with_loop_probes(self.copy.text, function, f"/*@ check {PROBE}: \\false; */")
        only = self._only(function)
        if not self.source.never_returns(function):
            # Frama-C merges the contracts of both declarations, and forgets any `inline`.
            text += f"\n/*@ check ensures {PROBE}: \\false; */ __typeof__({function}) {function};\n"
            only = only.removesuffix(_INLINE)
        if text == self.copy.text:
            return []
        Path(self.folder, _PROBED).write_bytes(encoded(text))
        selection = only, f"-wp-prop={PROBE}", f"-wp-timeout={PROBE_SECONDS:d}"
        command = [*self.command, _PROBED, "-wp", *selection, *_REPORT]
        with started(command, self.folder, search_path()) as process:
            output = self._read(process, f"that {function} is not vacuous", self._seconds)
        try:
            return [goal for goal in read_goals(output.text, "", function) if PROBE in goal.title]
        except UnknownReport:
            return None

    def _only(self, function: str) -> str:
        return f"-wp-fct={function}{_INLINE * (function in self._inline)}"

    @property
    def _seconds(self) -> float:
        patience = max(1, self.goal_seconds / USUAL_GOAL_SECONDS)
        return TIMEOUTS_PER_FUNCTION * self.copy.options.timeout * patience

    def _passes(self, selection: str, index: int) -> list[str]:
        """The flags that try the goals whole, and then the open ones split by path.

        WP forgets its selection at each `-then`, and a report is printed only if switched on anew.
        """
        words = []
        splits = ["-wp-no-split"], ["-wp-split", "-wp-max-split", "32"]
        for split, name in zip(splits, _json_names(index), strict=True):
            words += ["-then", "-no-report", "-wp", selection, *split]
            words += ["-wp-report-json", name] if self.release >= _JSON_GOALS else []
            words += _REPORT
        return words

    def _command(self, steps: Sequence[Sequence[str]]) -> list[str]:
        for stale in Path(self.folder).glob("*.json"):
            stale.unlink()
        _then, *words = (word for step in steps for word in step)
        return [*self.command, NAME, *words]

    def _read(
        self,
        process: Process,
        what: str,
        seconds: float,
        until: Callable[[bytearray], int | None] = lambda _: None,
    ) -> ToolOutput:
        output = process.read(seconds, partial(self.on_work, what), until)
        return output._replace(text=output.text.replace(_INLINE, ""))

    def _survey(self, chosen: Sequence[str]) -> Proof:
        """Prove the lemmas, which WP assumes once a function is selected, and list the rest."""
        files = "-report-csv", "report.csv", "-cg", "calls.dot", "-cg-no-services"
        seconds = TIMEOUTS_PER_RUN * self.copy.options.timeout
        then, *passes = self._passes("-wp-prop=@lemma", 0)
        command = self._command([[then, *_USAGE, *passes], files, _PRINT])
        with started(command, self.folder, search_path()) as process:
            output = self._read(process, "the lemmas", seconds)
        if output.is_late:
            text = f"Frama-C did not finish in {seconds:g} s; --timeout allows more"
            raise Error(self.copy.path, "timeout", text)
        self._inline = set(re.findall(rf"([\w$]+){_INLINE}", self._raw("calls.dot")))
        self._table, graph = self._text("report.csv"), self._text("calls.dot")
        refused = messages.given_up(output.text)
        if not output.status:
            self._listed, calls = read_goals(output.text, self._table), _CALL.findall(graph)
            if "digraph" not in graph:
                raise UnknownReport("it wrote no call graph")
        elif refused and (goals := self._json(_json_names(0)[0])):
            # With no call graph, any call may lead to any function.
            self._listed = goals
            known = {*refused, *(goal.function for goal in goals if goal.function)}
            calls = [(f, g) for f in known if self._may_call(f) for g in known]
        else:
            raise messages.refusal(output.text, self.copy)
        names = [*(goal.function for goal in self._listed), *_DEFINED.findall(graph), *refused]
        defined = [name for name in dict.fromkeys(names) if name]
        unused = () if chosen else self.source.unused_in_headers(defined, calls)
        wanted = [x for x in defined if x in chosen or not (chosen or x in unused)]
        lemmas = [goal for goal in self._listed if not goal.function]
        if not output.status:
            self.earlier.survey(self._text(_PRINTED), output.text, self._listed, calls)
        premises = premises_of("", output.text, self.source)
        if given := premise_of(self.copy.options):
            premises.setdefault("", given)
        return Proof(
            lemmas + self._unlisted("", lemmas, output, 0),
            calls,
            messages.uncontracted(output.text),
            callees_first(wanted, calls),
            {"": messages.prover_failures(output.text)},
            premises=premises,
        )

    def _may_call(self, function: str) -> bool:
        return self.source.definition(function) is None or self.source.makes_calls(function)

    def _with_levers(self, proof: Proof, output: ToolOutput, index: int) -> Proof:
        """`proof` with its next function, by the first levers that close the most goals.

        An unsound one counts only if it closes all.
        """
        function, best = proof.pending[0], self._after(proof, output, index)
        has_cast = messages.has_unfit_cast(output.text)
        own = (x for x in self.copy.result.contracts if x.function == function)
        has_calls = any(x.is_dispatch for x in own) and not messages.lacks_calls(output.text)
        given = self.copy.options.wp_flags
        for attempt in levers.attempts(function, self.source, has_cast, has_calls, given):
            premise, flags = attempt[-1].premise, levers.flags_of(attempt)
            left, is_cast_gone = best.count_open(function), levers.INSTANTIATE in attempt
            if not left and (premise or not (has_cast and is_cast_gone)):
                break
            other = shallow_copy(self)
            other.command = [*self.command, *flags]
            again = other._alone(function, f"with {' '.join(flags)}")
            if has_calls and messages.lacks_calls(again.text):  # WP warns once for each line.
                break
            new = other._after(proof, again, -1)
            now = new.count_open(function)
            if now == 0 or (now < left and not premise):
                premises = {function: f"{premise} in `{function}`"} if premise else {}
                used = {**new.flags, function: " ".join(flags)}
                best = replace(new, premises={**premises, **new.premises}, flags=used)
        return best

    def _alone(self, function: str, how: str, *flags: str) -> ToolOutput:
        """The output of another run, on one function."""
        _then, *passes = self._passes(self._only(function), -1)
        with started([*self.command, NAME, *flags, *passes], self.folder, search_path()) as process:
            return self._read(process, f"{function} {how}", self._seconds)

    def _after(self, proof: Proof, output: ToolOutput, index: int) -> Proof:
        """`proof` with its next function, which `output` is about."""
        function, errors = proof.pending[0], proof.errors
        troubles = messages.prover_failures(output.text)
        refused, why = messages.given_up(output.text), ""
        goals = [goal for goal in self._listed if goal.function == function]
        if function in refused:
            why = refused[function]
        elif output.status and refused and (tried := self._json(_json_names(index)[0])):
            goals = [goal for goal in tried if goal.function == function]
        elif output.status:
            what = f"failed on `{function}`"
            errors += (messages.refusal(output.text, self.copy, what),)
            why = "Frama-C failed"
        elif output.is_late and not REPORT_END.search(output.text):
            why = f"no answer in {self._seconds:g} s; --timeout allows more"
        else:
            goals = read_goals(output.text, self._table, function)
            goals += self._unlisted(function, goals, output, index)
            if output.is_late:
                troubles += (f"WP was stopped after {self._seconds:g} s; --timeout allows more",)
        goals += [WpGoal(function, GAVE_UP, f"{GAVE_UP}: {why}", "open")] if why else []
        premises = premises_of(function, output.text, self.source)
        if goals and not any(goal.is_open and not goal.generated for goal in goals):
            premises = self._separation(function, proof.calls) | premises
        return replace(
            proof,
            goals=proof.goals + goals,
            uncontracted=proof.uncontracted | messages.uncontracted(output.text),
            pending=proof.pending[1:],
            troubles={**proof.troubles, function: troubles},
            errors=errors,
            premises={**premises, **proof.premises},
        )

    def _separation(self, function: str, calls: Calls) -> dict[str, str]:
        """The premise that no pointer leads to some globals, if a function's proof needs it.

        WP assumes it of each global whose address the function itself never takes.
        Its warning of that covers only parameters, so the proof is made again without it.
        """
        shared = self.source.aliasable_globals(function, with_callers([function], calls))
        if not shared:
            return {}
        again = self._alone(function, "with aliased globals", "-wp-alias-vars", ",".join(shared))
        if not (again.status or again.is_late):
            goals = read_goals(again.text, self._table, function)
            goals += self._unlisted(function, goals, again, -1)
            if not any(goal.is_open and not goal.generated for goal in goals):
                return {}
        listed = " or ".join(f"`{name}`" for name in shared)
        return {function: f"that no pointer in `{function}` points to {listed}"}

    def _unlisted(
        self, function: str, goals: list[WpGoal], output: ToolOutput, index: int
    ) -> list[WpGoal]:
        """What WP itself says is unproved, if the report shows nothing open."""
        if any(goal.is_open and not goal.generated for goal in goals):
            return []
        if self.release >= _JSON_GOALS:
            last = self._json(_json_names(index)[0 if output.is_late else 1])
            return [g for g in last if g.function == function and g.is_open and not g.generated]
        if messages.has_unproved_goals(output.text):
            return [WpGoal(function, "", "a goal that Frama-C's report does not list", "open")]
        return []

    def _json(self, name: str) -> list[WpGoal]:
        return read_json(self._text(name) or "[]", NAME)

    def _text(self, name: str) -> str:
        return self._raw(name).replace(_INLINE, "")

    def _raw(self, name: str) -> str:
        file = Path(self.folder, name)
        return file.read_text("utf-8", "replace") if file.exists() else ""


def search_path() -> str:
    """`PATH` with cloop's own environment last, since the z3 there can be too new for Why3."""
    ours = os.path.dirname(sys.executable) if sys.prefix != sys.base_prefix else None
    return os.pathsep.join(sorted(os.get_exec_path(), key=lambda entry: entry == ours))


def _end_of_passes(output: bytearray) -> int | None:
    """Where the second report ends, which is the last for one function."""
    return next((found.end() for found in islice(_REPORT_END.finditer(output), 1, None)), None)


def _json_names(index: int) -> tuple[str, str]:
    """Each function has its own files, as Frama-C does not wait for them to be read."""
    return f"first{index or ''}.json", f"second{index or ''}.json"
