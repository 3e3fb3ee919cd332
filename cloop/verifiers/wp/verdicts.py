"""Sums up a proof by function, as lines for a terminal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cloop.jobs.annotating import Analysis
from cloop.project.files import shown_path
from cloop.reports.console import Paint, counted
from cloop.verifiers.wp.copy import NAME, Copy
from cloop.verifiers.wp.dialect import SHADOWS
from cloop.verifiers.wp.goals import WpGoal
from cloop.verifiers.wp.hints import hints
from cloop.verifiers.wp.proving import GAVE_UP, Proof


@dataclass(frozen=True)
class Verdict:
    """A `conditional` function has no open goal, but rests on one elsewhere or on a `premise`."""

    function: str
    status: Literal["proved", "conditional", "open"]
    goals: Sequence[WpGoal]
    premise: str = ""


def judge(proof: Proof) -> list[Verdict]:
    """The verdicts that no pending function can change."""
    groups: dict[str, list[WpGoal]] = {}
    for goal in proof.goals:
        if not goal.generated:
            groups.setdefault(goal.function, []).append(goal)
    left = [goal for goal in proof.goals if goal.is_open]
    # WP calls a goal valid even when it rests on a callee's unproved contract.
    doubtful = _with_callers({goal.function for goal in left if not goal.generated}, proof)
    may_not_return = _with_callers({goal.function for goal in left if goal.generated}, proof)
    undecided = _with_callers(set(proof.pending), proof)
    # WP uses every lemma, and does not record that it did.
    lemma_open = "" in doubtful
    premises = {
        caller: premise
        for name, premise in proof.premises.items()
        for caller in _with_callers({name}, proof)
    }
    verdicts = []
    for function, goals in groups.items():
        claims_to_return = any(goal.title.startswith(("Termination", "Exit")) for goal in goals)
        if any(goal.is_open for goal in goals):
            verdicts.append(Verdict(function, "open", goals))
        elif (
            lemma_open or function in doubtful or (claims_to_return and function in may_not_return)
        ):
            verdicts.append(Verdict(function, "conditional", goals))
        elif function not in undecided:
            premise = premises.get(function) or premises.get("", "")
            verdicts.append(
                Verdict(function, "conditional" if premise else "proved", goals, premise)
            )
    return verdicts


def _with_callers(functions: set[str], proof: Proof) -> set[str]:
    while callers := {caller for caller, callee in proof.calls if callee in functions} - functions:
        functions = functions | callers
    return functions


def describe(
    analysis: Analysis,
    copy: Copy,
    proof: Proof,
    paint: Paint,
    verdicts: Sequence[Verdict] | None = None,
) -> Iterator[str]:
    """The lines for `verdicts`, or for all."""
    for verdict in judge(proof) if verdicts is None else verdicts:
        name = paint(f"{analysis.path}: {verdict.function or 'lemmas'}:", "bold")
        total = counted(len(verdict.goals), "goal")
        if verdict.status == "proved":
            yield f"{name} {paint('proved', 'green')} ({total})"
        elif verdict.status == "conditional":
            premise = paint(verdict.premise or "open ones elsewhere")
            yield f"{name} {paint('conditional', 'yellow')} ({total}, assuming {premise})"
        else:
            left = sorted((goal for goal in verdict.goals if goal.is_open), key=lambda g: g.line)
            yield f"{name} {paint('open', 'red')} ({len(left)} of {total})"
            shown = [goal for goal in left if goal.title == GAVE_UP] or left
            yield from (f"  {paint(_open_goal(goal, analysis.path, copy))}" for goal in shown)
            for hint in hints(verdict.function, left, analysis, copy, proof):
                first, *rest = hint.split("\n")
                yield f"  {paint('hint:', 'cyan')} {paint(first)}"
                yield from (f"    {paint(line)}" for line in rest)
    if not proof.pending and all(goal.generated for goal in proof.goals):
        yield paint(f"{analysis.path}: nothing to prove")


def _open_goal(goal: WpGoal, path: str, copy: Copy) -> str:
    if goal.file == NAME:
        path = f"{path}:{copy.original_line(goal.line)}"
    elif goal.file:
        file = re.sub(rf"^{SHADOWS}(?=/)", "", goal.file)
        path = f"{shown_path(file) if file[0] == '/' else file}:{goal.line}"
    untried = " (WP did not try it)" if goal.status == "untried" else ""
    return f"{path}: {goal.text or goal.title}{untried}"
