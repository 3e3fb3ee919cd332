"""Keeps CBMC's verdicts between runs, each under all the code that its run can reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from cloop import cache
from cloop.verdicts import Verdict
from cloop.verifiers.cbmc.planning import ProofRun
from cloop.verifiers.cbmc.tools import Toolchain
from cloop.verifiers.common.parts import ProgramParts
from cloop.verifiers.common.source import SourceIndex


class EarlierVerdicts:
    """The verdicts of earlier runs on one program, which is given as its preprocessed `texts`."""

    def __init__(
        self, versions: object, chain: Toolchain, source: SourceIndex, texts: Sequence[str]
    ) -> None:
        copy = chain.copy
        self._setup = versions, chain.machine, chain.signed_wraps, copy.options.cbmc_flags
        self._whole = copy.path, copy.original, texts, copy.options
        self._parts = ProgramParts(*texts) if copy.options.cache else None
        # CBMC's own library may call these, though the program does not.
        self._hooks = [
            name
            for name in (self._parts.functions if self._parts else ())
            if source.has_body(name)
            if name.startswith("_") or any(x.system for x in source.declarations(name))
        ]

    def of(self, run: ProofRun, prove: Callable[[], Verdict]) -> Verdict:
        """A run's verdict, from the cache or else from `prove`."""
        if self._parts is None:
            return prove()
        seen = self._parts.seen_by([run.function, run.entry, *self._hooks], sees_bodies=True)
        # A verdict that names lines lasts only until any of the text changes.
        lasting, passing = (cache.key_of(self._setup, run, x) for x in (seen, self._whole))
        known: Verdict | None = cache.load(lasting) or cache.load(passing)
        if known:
            return replace(known, is_cached=True)
        verdict = prove()
        cache.store(passing if verdict.status in ("open", "vacuous") else lasting, verdict)
        return verdict
