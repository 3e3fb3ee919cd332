"""`--verified`: drops the clauses that WP does not prove."""

from __future__ import annotations

from dataclasses import replace

from cloop.errors import Error
from cloop.jobs.annotating import Analysis
from cloop.results import Contract, FileResult, LoopResult, Note
from cloop.verifiers.wp.copy import Copy
from cloop.verifiers.wp.framac import FramaC
from cloop.verifiers.wp.proving import GAVE_UP, OnWork, Proof


def keep_proved(
    analysis: Analysis, framac: FramaC, on_work: OnWork = lambda what, seconds: None
) -> Analysis:
    """WP proves a clause assuming the others, so repeat until a run drops nothing."""
    functions = _annotated(analysis.result)
    while functions and not analysis.result.failed:
        result, copy = analysis.result, Copy(analysis)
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
        contracts = tuple(_proved_contract(contract, proof) for contract in result.contracts)
        changed = {new.function for new, old in zip(loops, result.loops, strict=True) if new != old}
        if contracts != result.contracts:
            changed = _annotated(result)  # Any caller may rest on it.
        analysis = analysis.with_result(replace(result, loops=loops, contracts=contracts))
        functions = changed & _annotated(analysis.result)
    return analysis


def _annotated(result: FileResult) -> set[str]:
    names = {loop.function for loop in result.loops if loop.clauses}
    return names | {contract.function for contract in result.contracts if contract.clauses}


def _proved_contract(contract: Contract, proof: Proof) -> Contract:
    """It goes whole, if any of the function's frame or postconditions is open."""
    kinds = ("Assigns", "Post-condition", GAVE_UP)
    own = (goal for goal in proof.goals if goal.function == contract.function)
    if not contract.clauses or not any(x.is_open and x.title.startswith(kinds) for x in own):
        return contract
    clauses = " ".join(contract.clauses)
    text = f"left out of `{contract.function}`, whose contract WP did not prove: {clauses}"
    line, column = (1, 1) if contract.header else (contract.line, contract.column)
    note = Note("wp-unproved", text, line, column, "warning")
    return Contract(contract.function, line, column, skipped=(note,))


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
