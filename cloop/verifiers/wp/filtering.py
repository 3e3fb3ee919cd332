"""`--verified`: drops the clauses that WP does not prove."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

from cloop.editing.blocks import marked
from cloop.editing.plan import plan_edits
from cloop.errors import Error
from cloop.invariants.ir.reasons import Position
from cloop.results import Clause, Contract, FileResult, LoopResult, Note
from cloop.verifiers.common.copy import NAME, AnnotatedCopy
from cloop.verifiers.common.running import OnWork
from cloop.verifiers.wp.goals import GAVE_UP, WpGoal
from cloop.verifiers.wp.proof import Proof
from cloop.verifiers.wp.runner import Runner

_TITLES = {"invariant": "Invariant", "assigns": "Loop assigns", "variant": "Loop variant"}


def keep_proved(
    copy: AnnotatedCopy, runner: Runner, on_work: OnWork = lambda what, seconds: None
) -> FileResult:
    """WP proves a clause assuming the others, so repeat until a run drops nothing."""
    functions = _annotated(copy.result)
    while functions and not (result := copy.result).failed:
        try:
            proof = _whole_proof(copy, runner, functions, on_work)
            loops = tuple(
                _proved_part(loop, copy, proof) if loop.function in functions else loop
                for loop in result.loops
            )
        except Error as error:
            return replace(result, messages=(*result.messages, error.note))
        contracts = tuple(_proved_contract(contract, proof) for contract in result.contracts)
        changed = {new.function for new, old in zip(loops, result.loops, strict=True) if new != old}
        if contracts != result.contracts:
            changed = _annotated(result)  # Any caller may rest on it.
        result = replace(result, loops=loops, contracts=contracts)
        copy = replace(copy, plan=plan_edits(copy.original, result, copy.options.functions))
        functions = changed & _annotated(copy.result)
    return copy.result


def _whole_proof(
    copy: AnnotatedCopy, runner: Runner, functions: Collection[str], on_work: OnWork
) -> Proof:
    """Raises `Error` if Frama-C lacks one of the functions, or crashed on one."""
    names = sorted(functions)
    with runner.prover(copy, on_work) as prover, closing(prover.proofs(names)) as proofs:
        first = next(proofs)
        if missing := [name for name in names if name not in first.pending]:
            text = f"Frama-C finds no function named `{missing[0]}` with a body"
            raise Error(copy.path, "frama-c-failed", text)
        proof = deque(proofs, maxlen=1).pop()
    if proof.errors:
        raise proof.errors[0]
    return proof


def _annotated(result: FileResult) -> set[str]:
    names = {loop.function for loop in result.loops if loop.clauses}
    # A `requires` is proved in the callers.
    has_requires = any(map(_has_requires, result.contracts))
    return names | {x.function for x in result.contracts if x.clauses or has_requires}


def _has_requires(contract: Contract) -> bool:
    return any(clause.startswith("requires") for clause in contract.clauses)


def _proved_contract(contract: Contract, proof: Proof) -> Contract:
    """The contract, or none of it if its frame, an `ensures`, a `calls` or a call is open."""
    kinds = ("Assigns", "Post-condition", "Call point", GAVE_UP)
    own = (goal for goal in proof.goals if goal.function == contract.function)
    duties = [goal for goal in own if goal.title.startswith(kinds)]
    if _has_requires(contract):
        callers = {caller for caller, callee in proof.calls if callee == contract.function}
        theirs = (goal for goal in proof.goals if goal.function in callers)
        duties += (x for x in theirs if x.callee == contract.function or x.title == GAVE_UP)
    if not contract.clauses or not any(goal.is_open for goal in duties):
        return contract
    clauses = " ".join(contract.clauses)
    text = f"left out of `{contract.function}`, whose contract WP did not prove: {clauses}"
    line, column = (1, 1) if contract.header else (contract.line, contract.column)
    note = Note("wp-unproved", text, line, column, "warning")
    return Contract(contract.function, line, column, skipped=(note,))


def _proved_part(loop: LoopResult, copy: AnnotatedCopy, proof: Proof) -> LoopResult:
    goals = [goal for goal in proof.goals if goal.function == loop.function]
    stopped = [goal.text for goal in goals if goal.title == GAVE_UP]
    causes = "".join(f" ({why})" for why in (*stopped, *proof.troubles.get(loop.function, ())))
    kept, notes = [], []
    for clause in loop.clauses:
        own = _goals_of(clause, loop, copy, goals)
        if not own and not stopped:
            text = f"cannot find this clause in Frama-C's report: {clause.text}"
            raise Error(copy.path, "frama-c-failed", text, loop.line, loop.column)
        if stopped or any(goal.is_open for goal in own):
            text = f"left out, as WP did not prove it{causes}: {clause.text}"
            notes.append(Note("wp-unproved", text, level="warning"))
        else:
            kept.append(clause)
    return replace(loop, clauses=tuple(kept), skipped=(*loop.skipped, *notes))


def _goals_of(
    clause: Clause, loop: LoopResult, copy: AnnotatedCopy, goals: list[WpGoal]
) -> list[WpGoal]:
    """The goals that stand for one of cloop's clauses."""
    offset = copy.offset_of(Position(loop.line, loop.column))
    # Frama-C puts a variant at its loop, and other clauses where they are written.
    offsets = [offset] if clause.kind == "variant" else []
    for annotation in copy.document.annotations_before(offset):
        body = annotation.start + len("/*@")
        offsets += [body + own.start for own in annotation.own if own.text == marked(clause.text)]
    lines = {copy.document.lines.position(offset).line for offset in offsets}
    in_place = (goal for goal in goals if goal.file == NAME and goal.line in lines)
    return [goal for goal in in_place if goal.title.startswith(_TITLES[clause.kind])]
