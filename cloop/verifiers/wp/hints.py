"""The likely causes of a function's open goals."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from cloop.invariants.ir.codes import Code
from cloop.jobs.annotating import Analysis
from cloop.reports.wording import reason
from cloop.verifiers.wp.code import SourceOutline
from cloop.verifiers.wp.copy import NAME, Copy
from cloop.verifiers.wp.goals import WpGoal
from cloop.verifiers.wp.proving import GAVE_UP, Proof

_NEVER_RUN = (Code.LOOP_NOT_COMPILED, Code.NOT_EVALUATED, Code.UNREACHABLE)
_RUN_TIME_ERROR = re.compile(r"\b(mem_access|index_bound|signed_overflow|division_by_zero)\b")
_ABOUT_ENDING = ("Termination", "Loop variant", "Recursion variant")
_ABOUT_EFFECTS = ("Assigns", "Loop assigns", "Exit", *_ABOUT_ENDING)


def hints(
    function: str, left: Sequence[WpGoal], analysis: Analysis, copy: Copy, proof: Proof
) -> Iterator[str]:
    """`left` are the open goals. A hint may have several lines."""
    yield from proof.troubles.get(function, ())
    callees = {callee for caller, callee in proof.calls if caller == function}
    tried = [goal for goal in left if goal.status == "open" and goal.title != GAVE_UP]
    for callee in sorted(callees & proof.uncontracted):
        if any(_may_rest_on(goal, callee, copy.code) for goal in tried):
            yield f"it calls `{callee}`, which needs a contract with `assigns` and `ensures`"
    if any(_RUN_TIME_ERROR.search(f"{goal.title} {goal.text}") for goal in tried):
        for clause in analysis.result.requirements.get(function, ()):
            yield f"its contract may lack `{clause}`"
    must_end = any(goal.title.startswith(_ABOUT_ENDING) for goal in left)
    for loop in analysis.result.loops:
        for note in loop.skipped if loop.function == function else ():
            if note.code not in _NEVER_RUN and (must_end or note.code != Code.NO_VARIANT):
                yield reason(note.or_at(loop.line, loop.column))


def _may_rest_on(goal: WpGoal, callee: str, code: SourceOutline) -> bool:
    """After a call with no contract, WP knows neither its result nor what is in memory."""
    if goal.title.startswith(_ABOUT_EFFECTS) or goal.file not in (NAME, ""):
        return True
    call = re.match(r"the call to (\S+?)(?:_va_\d+)? |(assert)\(\)$", goal.text)
    if call:
        subject = code.arguments(call[1] or call[2], goal.line)
    else:
        subject = re.sub(r"^(loop invariant|\w+) ", "", goal.text)
    sources = code.sources(goal.function, subject)
    if re.search(rf"\b{re.escape(callee)}(\b|_\d)", sources):
        return True
    # What a callee requires of memory is nearly always missing from the caller's own `requires`.
    return not (call and call[1]) and code.reads_memory(goal.function, sources)
