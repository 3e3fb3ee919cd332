"""The likely causes of a function's open goals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.parser import parse_annotation
from cloop.invariants.ir.codes import Code
from cloop.results import Contract, FileResult, Note
from cloop.verdicts import ADVICE
from cloop.verifiers.common.calls import Calls, with_callers
from cloop.verifiers.common.copy import NAME
from cloop.verifiers.common.dependence import RESULT, Dependence
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.goals import ASSERT, GAVE_UP, WpGoal
from cloop.verifiers.wp.proof import Proof

_NEVER_RUN = (Code.LOOP_NOT_COMPILED, Code.NOT_EVALUATED, Code.UNREACHABLE)
_RUN_TIME_ERRORS = ("mem_access", "index_bound", "signed_overflow", "division_by_zero")
_ABOUT_ENDING = ("Termination", "Loop variant", "Recursion variant")
_ABOUT_EFFECTS = ("Assigns", "Loop assigns", "Exit", *_ABOUT_ENDING)


def hints(
    function: str, left: Sequence[WpGoal], result: FileResult, source: SourceIndex, proof: Proof
) -> Iterator[Note]:
    """`left` are the function's open goals. A hint may have several lines."""
    yield from (Note(ADVICE, text) for text in proof.troubles.get(function, ()))
    callees = {callee for caller, callee in proof.calls if caller == function}
    tried = [goal for goal in left if goal.status == "open" and goal.title != GAVE_UP]
    for callee in sorted(callees & proof.uncontracted):
        if any(_may_rest_on(goal, callee, source) for goal in tried):
            text = f"it calls `{callee}`, which needs a contract with `assigns` and `ensures`"
            yield Note(ADVICE, text)
    must_end = any(goal.title.startswith(_ABOUT_ENDING) for goal in left)
    for loop in result.loops:
        for note in loop.skipped if loop.function == function else ():
            if note.code not in _NEVER_RUN and (must_end or note.code != Code.NO_VARIANT):
                yield note.or_at(loop.line, loop.column)


def suggestions(
    function: str, left: Sequence[WpGoal], result: FileResult, calls: Calls
) -> tuple[Contract, ...]:
    """The `requires` that a function's contract lacks, or for a helper those of its callers."""
    tried = [goal for goal in left if goal.status == "open"]
    kinds = (kind in f"{x.title} {x.text}" for x in tried for kind in _RUN_TIME_ERRORS)
    if not (any(kinds) or any(goal.callee for goal in tried)):
        return ()
    own = tuple(x for x in result.suggestions if x.function == function)
    callers = with_callers([function], calls)
    return own or tuple(x for x in result.suggestions if x.function in callers)


def _may_rest_on(goal: WpGoal, callee: str, source: SourceIndex) -> bool:
    """After a call with no contract, WP knows neither its result nor what is in memory."""
    is_elsewhere = goal.file not in (NAME, "") or source.definition(goal.function) is None
    if goal.title.startswith(_ABOUT_EFFECTS) or is_elsewhere:
        return True
    dependence = Dependence(source, goal.function)
    if goal.callee:
        dependence.add_arguments(goal.line)
        # What a callee requires of memory is nearly always missing from the caller's `requires`.
        return callee in dependence.calls or (goal.callee == ASSERT and dependence.reads_memory)
    for part in syntax.parts_of(parse_annotation(goal.text.rstrip(";") + ";")):
        match part:
            case syntax.Name(name) if name == RESULT or not name.startswith("\\"):
                dependence.add_variable(name)
            case (
                syntax.Index() | syntax.Member(arrow=True) | syntax.Unary("*") | syntax.Unreadable()
            ):
                return True
    return callee in dependence.calls or dependence.reads_memory
