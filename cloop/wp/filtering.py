"""`--verified`: drops the clauses that WP does not prove."""

from __future__ import annotations

from dataclasses import replace

from cloop.errors import Error
from cloop.jobs.annotating import Analysis
from cloop.results import LoopResult, Note
from cloop.wp.copy import Copy
from cloop.wp.framac import FramaC
from cloop.wp.proving import GAVE_UP, OnWork, Proof


def keep_proved(
    analysis: Analysis, framac: FramaC, on_work: OnWork = lambda what, seconds: None
) -> Analysis:
    """WP proves a clause assuming the others, so repeat until a run drops nothing."""
    result = analysis.result
    functions = {loop.function for loop in result.loops if loop.clauses}
    while functions and not result.failed:
        copy = Copy(analysis)
        try:
            proof = framac.prove(analysis.input, copy, sorted(functions), on_work)
            loops = tuple(
                _proved_part(loop, analysis.path, copy, proof)
                if loop.function in functions
                else loop
                for loop in result.loops
            )
        except Error as error:
            return analysis.with_result(replace(result, messages=(*result.messages, error.note)))
        changed = {new.function for new, old in zip(loops, result.loops, strict=True) if new != old}
        if not changed:
            break
        analysis = analysis.with_result(replace(result, loops=loops))
        result = analysis.result
        functions = changed & {loop.function for loop in result.loops if loop.clauses}
    return analysis


def _proved_part(loop: LoopResult, path: str, copy: Copy, proof: Proof) -> LoopResult:
    goals = [goal for goal in proof.goals if goal.function == loop.function]
    stopped = [goal.text for goal in goals if goal.title == GAVE_UP]
    causes = "".join(f" ({why})" for why in (*stopped, *proof.troubles.get(loop.function, ())))
    kept, notes = [], []
    for clause in loop.clauses:
        own = copy.goals_of(loop, clause, goals)
        if not own and not stopped:
            text = f"cannot find this clause in Frama-C's report: {clause.text}"
            raise Error(path, "frama-c-failed", text, loop.line, loop.column)
        if stopped or any(goal.is_open for goal in own):
            text = f"left out, as WP did not prove it{causes}: {clause.text}"
            notes.append(Note("wp-unproved", text, level="warning"))
        else:
            kept.append(clause)
    return replace(loop, clauses=tuple(kept), skipped=(*loop.skipped, *notes))
