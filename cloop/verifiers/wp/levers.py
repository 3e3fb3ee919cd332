"""The options with which WP proves more of some code. It is given them only after it has failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cloop.frontend.lowering import libc
from cloop.invariants.records import record
from cloop.verifiers.common.source import SourceIndex

_SHIFTS = frozenset(("<<", ">>", "<<=", ">>="))


@record
class Lever:
    """Some flags of Frama-C. With a `premise`, a proof takes that for granted and C does not."""

    flags: tuple[str, ...]
    premise: str = ""


INSTANTIATE = Lever(("-instantiate",))
SHIFT_TACTIC = Lever(("-wp-auto", "wp:bitshift"))
MASK_TACTIC = Lever(("-wp-auto", "wp:bitrange"))
# WP has no `\valid_function`, which a proved `calls` implies.
KNOWN_CALLS = Lever(("-rte-no-pointer-call",))
CASTS = Lever(("-wp-model", "+cast"), "that no memory is used through two types")
REALS = Lever(("-wp-model", "+real"), "that floating point is exact")
OPEN_ARRAYS = Lever(("-wp-extern-arrays",), "that an array of unknown length has no end")


def attempts(
    function: str, source: SourceIndex, has_unfit_cast: bool, has_calls: bool, given: Sequence[str]
) -> Iterator[list[Lever]]:
    """The levers that a function's code calls for: the sound ones, then each other with those.

    It `has_calls` if cloop has given each of its calls through a pointer a `calls` clause.
    Those that the user has `given` are left out.
    """
    tokens, callees = set(source.tokens(function)), source.callees(function)
    calls_for = {
        INSTANTIATE: any(libc.describe(name).contents for name in callees),
        SHIFT_TACTIC: not tokens.isdisjoint(_SHIFTS),
        MASK_TACTIC: not tokens.isdisjoint(("&", "&=")),
        KNOWN_CALLS: has_calls,
        CASTS: has_unfit_cast,
        OPEN_ARRAYS: any(map(source.is_open_array, tokens)),
        REALS: source.has_floats(function),
    }
    calls_for = {x: calls_for[x] for x in calls_for if x.flags[-1] not in " ".join(given)}
    sound = [lever for lever, is_wanted in calls_for.items() if is_wanted and not lever.premise]
    if sound:
        yield sound
    yield from ([*sound, x] for x, is_wanted in calls_for.items() if is_wanted and x.premise)


def flags_of(levers: Sequence[Lever]) -> list[str]:
    return [flag for lever in levers for flag in lever.flags]
