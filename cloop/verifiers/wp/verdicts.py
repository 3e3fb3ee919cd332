"""Sums up WP's goals by function."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

from cloop.verdicts import Status, Verdict
from cloop.verifiers.common.calls import with_callers
from cloop.verifiers.common.copy import NAME, AnnotatedCopy
from cloop.verifiers.common.operations import Operations
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.alarms import in_words
from cloop.verifiers.wp.goals import GAVE_UP, WpGoal
from cloop.verifiers.wp.hints import hints, suggestions
from cloop.verifiers.wp.proof import Proof


def judge(
    proof: Proof, copy: AnnotatedCopy, source: SourceIndex, done: Collection[str] = ()
) -> Iterator[Verdict]:
    """The verdicts that no pending function can change, but for the functions that are `done`."""
    groups: dict[str, list[WpGoal]] = {}
    for goal in proof.goals:
        if not goal.generated and goal.function not in done:
            groups.setdefault(goal.function, []).append(goal)
    unproved, calls = [goal for goal in proof.goals if goal.is_open], proof.calls
    # WP calls a goal valid even when it rests on a callee's unproved contract.
    doubtful = with_callers((goal.function for goal in unproved if not goal.generated), calls)
    may_not_return = with_callers((goal.function for goal in unproved if goal.generated), calls)
    undecided = with_callers(proof.pending, calls)
    # `--function` does not follow a call through a pointer, or one in a header's function.
    callees = dict.fromkeys(callee for _, callee in calls if copy.options.functions)
    unchecked = {
        name: f"the contract of `{name}`, which is not checked"
        for name in callees
        if name not in copy.options.functions and source.has_body(name) and source.contract(name)
    }
    guessed = {
        name: f"that `{name}`, which another file defines, writes only what its prototype suggests"
        for name in copy.writers
        if name in proof.uncontracted
    }
    premises = {
        caller: premise
        for name, premise in (guessed | unchecked | dict(proof.premises)).items()
        for caller in with_callers([name], calls)
    }
    bare = {name for name in proof.uncontracted if not source.has_body(name)}
    for name, goals in groups.items():
        verdict = partial(
            Verdict,
            copy.path,
            name,
            flags=proof.flags.get(name, ""),
            requires=_requires(name, copy, source),
            prototypes=tuple(x for caller, x in calls if caller == name and x in bare),
            line=copy.place(NAME, source.lines(name).start)[1],
            is_cached=name in proof.cached,
        )
        claims_to_return = any(goal.title.startswith(("Termination", "Exit")) for goal in goals)
        if left := sorted((goal for goal in goals if goal.is_open), key=lambda goal: goal.line):
            shown = [goal for goal in left if goal.title == GAVE_UP] or left
            operations = Operations(source, name)
            said = (in_words(goal, copy, operations) for goal in shown)
            listed = tuple({replace(goal, original=""): goal for goal in said}.values())
            advice = tuple(hints(name, left, copy.result, source, proof))
            drafts = suggestions(name, left, copy.result, calls)
            yield verdict("open", len(goals), len(left), listed, hints=advice, suggestions=drafts)
        # WP uses every lemma, and does not record that it did.
        elif "" in doubtful or name in doubtful or (claims_to_return and name in may_not_return):
            causes = dict.fromkeys(
                x.function for x in unproved if claims_to_return or not x.generated
            )
            named = [f"`{x}`" for x in causes if x and name in with_callers([x], calls)]
            places = ", ".join(["the lemmas"] * ("" in doubtful) + named)
            yield verdict("conditional", len(goals), reason=f"open ones elsewhere, in {places}")
        elif name not in undecided:
            premise = premises.get(name) or premises.get("", "")
            status: Status = "conditional" if premise else "proved"
            yield verdict(status, len(goals), reason=premise)


def _requires(
    function: str, copy: AnnotatedCopy, source: SourceIndex
) -> Literal["", "stated", "inferred"]:
    own = (x for each in copy.result.contracts if each.function == function for x in each.clauses)
    inferred = sum(clause.startswith("requires") for clause in own)
    total = len(source.contract(function, "requires"))
    return "stated" if total > inferred else "inferred" if total else ""
