"""What the user's own flags for Frama-C mean for a verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cloop.errors import usage_error
from cloop.options import Options
from cloop.verifiers.wp.levers import CASTS, OPEN_ARRAYS, REALS

_SIMPLIFIERS = (
    "clean", "core", "filter", "filter-init", "ground", "let", "parasite", "prenex", "pruning",
    "reduce", "simpl", "split",
)  # fmt: skip
# These choose how goals are tried, or add goals. The second kind takes a value.
_SWITCHES = (
    "-instantiate",
    "-wp-rte",
    *(f"-wp-{no}{name}" for no in ("", "no-") for name in _SIMPLIFIERS),
)
_SETTINGS = (
    "-wp-auto", "-wp-auto-backtrack", "-wp-auto-depth", "-wp-auto-width", "-wp-max-split",
    "-wp-par", "-wp-prover", "-wp-split-depth", "-wp-steps", "-wp-timeout",
)  # fmt: skip
# These name stored scripts, which WP checks again.
_SESSION = ("-wp-session", "-wp-script")
# WP assumes that these errors do not occur, so they are harmless only where they are goals.
_CHECKS = tuple(f"-warn-{x}signed-{y}" for x in ("", "un") for y in ("overflow", "downcast"))
# With flags that start so, WP would not try each goal, or cloop could not read its report.
_SELECTING = (
    "-then", "-report", "-no-wp", "-quiet", "-ocode", "-wp-bhv", "-wp-fct", "-wp-gen", "-wp-log",
    "-wp-prop", "-wp-report", "-wp-skip-fct", "-wp-smoke", "-wp-status", "-wp-verbose",
)  # fmt: skip


def premise_of(options: Options) -> str:
    """What a proof with the user's flags takes for granted. Raises `Error` if it is no proof."""
    harmless = (*_SWITCHES, *_SETTINGS, *_SESSION, *_CHECKS * options.checks_safety)
    known = {lever.flags: lever.premise for lever in (CASTS, REALS, OPEN_ARRAYS)}
    premises = []
    for words in _options(options.wp_flags):
        if words[0].startswith(_SELECTING):
            raise usage_error(f"--wp-flags: `{words[0]}` would change which goals `verify` sees")
        is_plain = words[0] in harmless and len(words) == 1 + (words[0] in (*_SETTINGS, *_SESSION))
        if not is_plain:
            premises.append(known.get(words, f"that `{' '.join(words)}` keeps the meaning of C"))
    return " and ".join(dict.fromkeys(premises))


def read_no_files(given: Sequence[str]) -> bool:
    """Whether it is certain that the user's flags make Frama-C read no file of theirs."""
    switches, settings = (*_SWITCHES, *_CHECKS, *OPEN_ARRAYS.flags), (*_SETTINGS, "-wp-model")
    return all(x[0] in (settings if x[1:] else switches) and len(x) < 3 for x in _options(given))


def _options(given: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Each flag with the words that follow it, which may be its value, or else files."""
    words = [word for flag in given for word in flag.split("=", 1)]
    starts = [index for index, word in enumerate(words) if word.startswith("-") or not index]
    return (tuple(words[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=False))
