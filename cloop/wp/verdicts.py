"""Sums up a proof by function, as lines for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cloop.jobs.annotating import Analysis
from cloop.project.files import shown_path
from cloop.reports.console import Paint, counted
from cloop.reports.wording import reason
from cloop.wp.copy import NAME, Copy
from cloop.wp.framac import Proof
from cloop.wp.goals import Goal


@dataclass(frozen=True)
class Verdict:
    """A `conditional` function has no open goal, but may rest on one elsewhere."""

    function: str
    status: Literal["proved", "conditional", "open"]
    goals: Sequence[Goal]


def judge(proof: Proof) -> list[Verdict]:
    groups: dict[str, list[Goal]] = {}
    for goal in proof.goals:
        groups.setdefault(goal.function, []).append(goal)
    # WP calls a goal valid even when it rests on a callee's unproved contract.
    doubtful = {goal.function for goal in proof.goals if goal.is_open}
    while callers := {caller for caller, callee in proof.calls if callee in doubtful} - doubtful:
        doubtful |= callers
    # WP uses every lemma, and does not record that it did.
    lemma_open = "" in doubtful
    verdicts = []
    for function, goals in groups.items():
        if any(goal.is_open for goal in goals):
            verdicts.append(Verdict(function, "open", goals))
        elif lemma_open or function in doubtful:
            verdicts.append(Verdict(function, "conditional", goals))
        else:
            verdicts.append(Verdict(function, "proved", goals))
    return verdicts


def describe(analysis: Analysis, copy: Copy, proof: Proof, paint: Paint) -> Iterator[str]:
    verdicts = judge(proof)
    for verdict in verdicts:
        name = paint(f"{analysis.path}: {verdict.function or 'lemmas'}:", "bold")
        total = counted(len(verdict.goals), "goal")
        if verdict.status == "proved":
            yield f"{name} {paint('proved', 'green')} ({total})"
        elif verdict.status == "conditional":
            yield f"{name} {paint('conditional', 'yellow')} ({total}, assuming open ones elsewhere)"
        else:
            left = sorted((goal for goal in verdict.goals if goal.is_open), key=lambda g: g.line)
            yield f"{name} {paint('open', 'red')} ({len(left)} of {total})"
            yield from (f"  {paint(_open_goal(goal, analysis.path, copy))}" for goal in left)
            for hint in _hints(verdict.function, analysis, proof):
                yield f"  {paint('hint:', 'cyan')} {paint(hint)}"
    if not verdicts:
        yield paint(f"{analysis.path}: nothing to prove")


def _open_goal(goal: Goal, path: str, copy: Copy) -> str:
    if goal.file == NAME:
        path = f"{path}:{copy.original_line(goal.line)}"
    elif goal.file:
        path = f"{shown_path(goal.file) if goal.file[0] == '/' else goal.file}:{goal.line}"
    untried = " (WP did not try it)" if goal.status == "untried" else ""
    return f"{path}: {goal.text or goal.title}{untried}"


def _hints(function: str, analysis: Analysis, proof: Proof) -> Iterator[str]:
    callees = {callee for caller, callee in proof.calls if caller == function}
    for callee in sorted(callees & proof.uncontracted):
        yield f"it calls `{callee}`, which needs a contract with `assigns` and `ensures`"
    for loop in analysis.result.loops:
        if loop.function == function:
            yield from (reason(note.or_at(loop.line, loop.column)) for note in loop.skipped)
