"""The verifiers, by the value of `--to`.

Writers and runners are imported on demand: a writer brings the engine, and only `verify` needs a
runner.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from cloop.invariants.ir.profile import Profile
from cloop.invariants.records import record
from cloop.options import Options
from cloop.results import Dialect
from cloop.verifiers.cbmc.profile import under_flags
from cloop.verifiers.wp.profile import WP

if TYPE_CHECKING:
    from cloop.invariants.loops.view import LoopView
    from cloop.verifiers.common.clauses import ClauseWriter
    from cloop.verifiers.common.naming import ClauseNames
    from cloop.verifiers.common.running import Runner, RunSettings


@record
class Verifier:
    """One verifier. Its package has `clauses.Writer` and `runner.Runner`."""

    package: str
    profile: Callable[[Options], Profile]

    def writer(self, view: LoopView, vocabulary: ClauseNames) -> ClauseWriter:
        """A writer for one loop. Its messages are in ACSL, whatever its clauses are in."""
        from cloop.verifiers.wp.printer import Printer

        clauses = importlib.import_module(f"{self.package}.clauses")
        return cast("ClauseWriter", clauses.Writer(view, vocabulary, Printer.at_loop(vocabulary)))

    def runner(self, settings: RunSettings) -> Runner:
        """Find the verifier's programs. Raises `Error` if they are missing."""
        return cast("Runner", importlib.import_module(f"{self.package}.runner").Runner(settings))


VERIFIERS: dict[Dialect, Verifier] = {
    "acsl": Verifier("cloop.verifiers.wp", lambda _: WP),
    "cbmc": Verifier("cloop.verifiers.cbmc", lambda options: under_flags(options.cbmc_flags)),
}
