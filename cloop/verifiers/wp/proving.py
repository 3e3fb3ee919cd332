"""Has WP prove a file's lemmas, then one function after another, each in its own time.

Frama-C is slow to start, so one process takes all the functions and reports after each. It is
started again, for those that are left, only after a function that it could not finish.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from cloop.errors import Error
from cloop.invariants.limits import TIMEOUTS_PER_FUNCTION, TIMEOUTS_PER_RUN, USUAL_GOAL_SECONDS
from cloop.project.inputs import Input
from cloop.verifiers.wp import messages
from cloop.verifiers.wp.copy import NAME, Copy
from cloop.verifiers.wp.goals import REPORT_END, UnknownReport, WpGoal, read_goals, read_json
from cloop.verifiers.wp.process import Output, Process, started

OnWork: TypeAlias = Callable[[str, float], None]
"""Hears, about every second, what is being proved and for how many seconds."""

GAVE_UP = "WP gave up"

_INLINE = "__fc_inline"  # Ends the name of an `inline` function that is not `static`.
_JSON_GOALS = 26  # Earlier releases write only totals.
_REPORT = ("-then", "-no-wp", "-report", "-report-untried", "-report-print-properties")
_CALL = re.compile(r'"?([^\s"]+)"? -> "?([^\s";]+)')
_DEFINED = re.compile(r'^\s*"?([^\s"]+)"? \[style="?bold', re.MULTILINE)


@dataclass(frozen=True)
class Proof:
    """`calls` holds each caller and callee. The `uncontracted` functions have no `assigns`.

    The `pending` functions are not tried yet. `troubles` says, by function, what kept the provers
    from an answer. `errors` are crashes, each of which cost one function. `premises` has, by
    function, what WP's model takes for granted and C does not. The lemmas' holds for all.
    """

    goals: list[WpGoal]
    calls: list[tuple[str, str]]
    uncontracted: set[str]
    pending: tuple[str, ...] = ()
    troubles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    errors: tuple[Error, ...] = ()
    premises: Mapping[str, str] = field(default_factory=dict)


@dataclass
class FileProver:
    """The runs of Frama-C on one file, all in `folder`."""

    command: Sequence[str]
    release: int
    goal_seconds: int
    folder: str
    item: Input
    copy: Copy
    on_work: OnWork
    union_members: frozenset[str] = frozenset()
    _listed: list[WpGoal] = field(default_factory=list, init=False)
    _inline: set[str] = field(default_factory=set, init=False)
    _table: str = field(default="", init=False)

    def proofs(self, functions: Sequence[str]) -> Iterator[Proof]:
        Path(self.folder, NAME).write_bytes(self.copy.data)
        try:
            yield (proof := self._survey(functions))
            total = len(proof.pending)
            while proof.pending:
                names = (name + _INLINE * (name in self._inline) for name in proof.pending)
                steps = [self._passes(f"-wp-fct={name}", i) for i, name in enumerate(names)]
                with started(self._command(steps), self.folder) as process:
                    for index, function in enumerate(proof.pending):
                        what = f"{function} ({total - len(proof.pending) + 1} of {total})"
                        output = self._read(process, what, self._seconds, reports=2)
                        yield (proof := self._after(proof, output, index))
                        if output.late or output.status is not None:
                            break
        except UnknownReport as why:
            text = f"cannot read the report of Frama-C {self.release}: {why}"
            raise Error(self.item.path, "frama-c-failed", text) from None

    @property
    def _seconds(self) -> float:
        patience = max(1, self.goal_seconds / USUAL_GOAL_SECONDS)
        return TIMEOUTS_PER_FUNCTION * self.item.options.timeout * patience

    def _passes(self, selection: str, index: int) -> list[str]:
        """The goals whole, then the open ones split by path.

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

    def _read(self, process: Process, what: str, seconds: float, reports: int = 0) -> Output:
        output = process.read(seconds, partial(self.on_work, what), reports)
        return output._replace(text=output.text.replace(_INLINE, ""))

    def _survey(self, chosen: Sequence[str]) -> Proof:
        """Proves the lemmas, which WP assumes once a function is selected, and lists the rest."""
        files = "-report-csv", "report.csv", "-cg", "calls.dot", "-cg-no-services"
        seconds = TIMEOUTS_PER_RUN * self.item.options.timeout
        command = self._command([self._passes("-wp-prop=@lemma", 0), files])
        with started(command, self.folder) as process:
            output = self._read(process, "the lemmas", seconds)
        if output.late:
            text = f"Frama-C did not finish in {seconds:g} s; --timeout allows more"
            raise Error(self.item.path, "timeout", text)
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
            calls = [(f, g) for f in known if self.copy.code.may_call(f) for g in known]
        else:
            raise messages.refusal(self.item.path, output.text, self.copy)
        names = [*(goal.function for goal in self._listed), *_DEFINED.findall(graph), *refused]
        defined = [name for name in dict.fromkeys(names) if name]
        wanted = [name for name in defined if name in chosen or not chosen]
        lemmas = [goal for goal in self._listed if not goal.function]
        return Proof(
            lemmas + self._unlisted("", lemmas, output, 0),
            calls,
            messages.uncontracted(output.text),
            _callees_first(wanted, calls),
            {"": messages.prover_failures(output.text)},
            premises=self._premises("", output),
        )

    def _after(self, proof: Proof, output: Output, index: int) -> Proof:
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
            errors += (messages.refusal(self.item.path, output.text, self.copy, what),)
            why = "Frama-C failed"
        elif output.late and not REPORT_END.search(output.text):
            why = f"no answer in {self._seconds:g} s; --timeout allows more"
        else:
            goals = read_goals(output.text, self._table, function)
            goals += self._unlisted(function, goals, output, index)
            if output.late:
                troubles += (f"WP was stopped after {self._seconds:g} s; --timeout allows more",)
        goals += [WpGoal(function, GAVE_UP, f"{GAVE_UP}: {why}", "open")] if why else []
        return replace(
            proof,
            goals=proof.goals + goals,
            uncontracted=proof.uncontracted | messages.uncontracted(output.text),
            pending=proof.pending[1:],
            troubles={**proof.troubles, function: troubles},
            errors=errors,
            premises={**self._premises(function, output), **proof.premises},
        )

    def _premises(self, function: str, output: Output) -> dict[str, str]:
        """WP warns of each cast, but of the rest only once, and release 25 never of a union."""
        members = [name for name in self.copy.code.members(function) if name in self.union_members]
        pun = f"the union member `{members[0]}`" if members else ""
        pun = "a cast between pointer types" if messages.has_unfit_cast(output.text) else pun
        found = {}
        if pun:
            found[function] = (
                f"that no memory is used through two types, despite {pun} in `{function}`"
            )
        if name := messages.without_reads(output.text):
            found[""] = f"that `{name}`, which has no `reads`, reads no memory"
        return found

    def _unlisted(
        self, function: str, goals: list[WpGoal], output: Output, index: int
    ) -> list[WpGoal]:
        """What WP itself says is unproved, if the report shows nothing open."""
        if any(goal.is_open and not goal.generated for goal in goals):
            return []
        if self.release >= _JSON_GOALS:
            last = self._json(_json_names(index)[0 if output.late else 1])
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


def _json_names(index: int) -> tuple[str, str]:
    """Each function has its own files, as Frama-C does not wait for them to be read."""
    return f"first{index or ''}.json", f"second{index or ''}.json"


def _callees_first(functions: Sequence[str], calls: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """A verdict waits for those of the callees, so this order gives each one soonest."""
    callees: dict[str, list[str]] = {name: [] for name in functions}
    for caller, callee in sorted(calls, reverse=True):
        if caller in callees and callee in callees:
            callees[caller].append(callee)
    order: dict[str, None] = {}
    stack = list(reversed(functions))
    while stack:
        if stack[-1] in callees:
            stack += [name for name in callees.pop(stack[-1]) if name in callees]
        else:
            order.setdefault(stack.pop())
    return tuple(order)
