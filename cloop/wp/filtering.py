"""`--verified`: drops the clauses that WP does not prove."""

from __future__ import annotations

from dataclasses import replace

from cloop.errors import Error
from cloop.jobs.annotating import Analysis
from cloop.results import LoopResult, Note
from cloop.wp.copy import Copy
from cloop.wp.framac import FramaC
from cloop.wp.goals import Goal


def keep_proved(analysis: Analysis, framac: FramaC) -> Analysis:
    """WP proves a clause assuming the others, so repeat until a run drops nothing."""
    while not analysis.result.failed:
        result = analysis.result
        functions = sorted({loop.function for loop in result.loops if loop.clauses})
        if not functions:
            break
        copy = Copy(analysis)
        try:
            goals = framac.prove(analysis.input, copy, functions).goals
        except Error as error:
            return analysis.with_result(replace(result, messages=(*result.messages, error.note)))
        loops = tuple(_proved_part(loop, copy, goals) for loop in result.loops)
        if loops == result.loops:
            break
        analysis = analysis.with_result(replace(result, loops=loops))
    return analysis


def _proved_part(loop: LoopResult, copy: Copy, goals: list[Goal]) -> LoopResult:
    kept, notes = [], []
    for clause in loop.clauses:
        own = copy.goals_of(loop, clause, goals)
        if own and not any(goal.is_open for goal in own):
            kept.append(clause)
        else:
            text = f"left out, as WP did not prove it: {clause.text}"
            notes.append(Note("wp-unproved", text, level="warning"))
    return replace(loop, clauses=tuple(kept), skipped=(*loop.skipped, *notes))
