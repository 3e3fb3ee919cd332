"""The options with which WP proves more of some code. It is given them only after it has failed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cloop.errors import usage_error
from cloop.frontend.lowering import libc
from cloop.verifiers.common.source import SourceIndex

_SHIFTS = frozenset(("<<", ">>", "<<=", ">>="))


@dataclass(frozen=True)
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

# The user's flags of these kinds choose how goals are tried, or add goals.
_SEARCH = (
    "-instantiate", "-warn-", "-wp-auto", "-wp-max-split", "-wp-no-auto", "-wp-no-split", "-wp-par",
    "-wp-prover", "-wp-rte", "-wp-split", "-wp-steps", "-wp-time", "-wp-verbose",
    *(f"-wp-{no}{x}" for no in ("", "no-") for x in ("bits", "filter", "let", "pruning", "simpl")),
)  # fmt: skip
# These add WP's stored scripts, which are checked again.
_SCRIPTS = ("-wp-cache", "-wp-session", "-wp-script", "-wp-tactic")
# With these, WP would not try each goal of each function, or cloop could not read its report.
_SELECTING = (
    "-then", "-report", "-no-wp", "-quiet", "-wp-bhv", "-wp-fct", "-wp-gen", "-wp-log", "-wp-prop",
    "-wp-report", "-wp-skip-fct", "-wp-smoke", "-wp-status", "-wp-no-status", "-ocode",
)  # fmt: skip


def premise_of(given: Sequence[str]) -> str:
    """What a proof with the user's flags takes for granted. Raises `Error` if it is no proof."""
    words = _words(given)
    if refused := [word for word in words if word.startswith(_SELECTING)]:
        raise usage_error(f"--wp-flags: `{refused[0]}` would change which goals `verify` sees")
    premises = []
    for word, value in pairwise([*words, ""]):
        if word.startswith("-") and not word.startswith((*_SEARCH, *_SCRIPTS)):
            flags = (word, value) if word == "-wp-model" else (word,)
            known = (x.premise for x in (CASTS, REALS, OPEN_ARRAYS) if x.flags == flags)
            premises.append(next(known, f"that `{' '.join(flags)}` keeps the meaning of C"))
    return " and ".join(dict.fromkeys(premises))


def read_no_files(given: Sequence[str]) -> bool:
    """Whether it is certain that the user's flags make Frama-C read no file of theirs."""
    own = (*_SEARCH, "-wp-model", "-lib-entry", "-no-warn-", *OPEN_ARRAYS.flags)
    return all(word.startswith(own) for word in given if word.startswith("-"))


def _words(flags: Sequence[str]) -> list[str]:
    return [word for flag in flags for word in flag.split("=", 1)]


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
    calls_for = {x: calls_for[x] for x in calls_for if x.flags[-1] not in _words(given)}
    sound = [lever for lever, is_wanted in calls_for.items() if is_wanted and not lever.premise]
    if sound:
        yield sound
    yield from ([*sound, x] for x, is_wanted in calls_for.items() if is_wanted and x.premise)


def flags_of(levers: Sequence[Lever]) -> list[str]:
    return [flag for lever in levers for flag in lever.flags]
