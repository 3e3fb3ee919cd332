"""The vacuity check. A probe asserts false at a place, so a proof of it shows that no run is there.

A function gets one at its end and one in each loop's body, if it has assumptions that may be to
blame.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from cloop.editing.edits import Edit, apply
from cloop.frontend.reading.lexing import LoopKeyword, Scan, tokens_from
from cloop.verdicts import Verdict

PROBE = "cloop_probe"


def with_loop_probes(text: str, function: str, probe: str, clauses: Collection[str] = ()) -> str:
    """Put `probe` before the body of each of a function's loops, after any of these `clauses`."""
    keywords = (x for x in Scan(text).keywords if x.function == function and not x.in_directive)
    loops = (x for x in keywords if not (x.closes_do or x.runs_once or x.callers))
    places = (place for loop in loops for place in _end_of_header(text, loop, clauses))
    return apply(text, [Edit(place, place, f" {probe} ") for place in sorted(places)])


def _end_of_header(text: str, loop: LoopKeyword, clauses: Collection[str]) -> Iterator[int]:
    depth, end, expects_bracket = 0, loop.end, loop.word != "do"
    for token, _, after in tokens_from(text, loop.end):
        if depth or (token == "(" and expects_bracket):
            depth += (token == "(") - (token == ")")
            end, expects_bracket = after, False
        elif token in clauses:
            expects_bracket = True
        elif not token.startswith("#"):
            yield end
            return


def judged(verdict: Verdict, reaches_end: bool, dead_loops: Sequence[int], cause: str) -> Verdict:
    """The verdict, made `vacuous` if need be. `dead_loops` are lines of the original."""
    if reaches_end and not dead_loops:
        return verdict
    place = f"the body of the loop on line {min(dead_loops)}" if reaches_end else "its end"
    return replace(verdict, status="vacuous", reason=f"{place} cannot be reached under {cause}")
