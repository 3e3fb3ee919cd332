"""What a proof by WP takes for granted and C does not."""

from __future__ import annotations

from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp import messages

_TYPED = "that no memory is used through two types, despite"


def premises_of(function: str, output: str, source: SourceIndex) -> dict[str, str]:
    """What WP's proof of a function takes for granted and C does not, by function."""
    premise = _premise(function, output, source) if function else ""
    found = {function: f"{premise} in `{function}`"} if premise else {}
    if not function and messages.has_unfit_cast(output):
        found[""] = f"{_TYPED} a cast between pointer types in a lemma"
    if name := messages.without_reads(output):
        found[""] = f"that `{name}`, which has no `reads`, reads no memory"
    return found


def _premise(function: str, output: str, source: SourceIndex) -> str:
    """The first construct of a function that WP misreads. It warns only of casts, and once each."""
    is_silent = source.has_cast_initialiser(function) or source.has_shared_cast(function)
    if is_silent or messages.has_unfit_cast(output):
        return f"{_TYPED} a cast between pointer types"
    if source.definition(function) is None and source.has_unions:
        return f"{_TYPED} code that cloop cannot read"
    if member := source.union_member(function):
        return f"{_TYPED} the union member `{member}`"
    if name := source.library_name(function):
        return f"that the C library has Frama-C's `{name}`, which is used"
    if source.has_cleanup(function):
        return "that nothing is changed by the `cleanup` function"
    return {
        "address": f"{_TYPED} a cast of an integer to a pointer",
        "bit-field": "that each value fits the bit-field that it is written to",
    }.get(source.unlike_wp(function), "")
