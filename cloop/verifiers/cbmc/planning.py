"""Chooses the runs of CBMC that prove a file: one for each function that gets a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cloop.errors import Error
from cloop.verifiers.cbmc.harness import ENTRY, Harness, parameters, sole_call
from cloop.verifiers.common.source import SourceIndex

ENTRIES = ("harness", "main")


@dataclass(frozen=True)
class ProofRun:
    """A run from `entry`, which `harness` may define, that gives the verdict on `function`.

    `replaced` are the callees for which it assumes their contracts. `premise` is what else it
    assumes, beyond the function's own `requires`.
    """

    function: str
    entry: str
    replaced: tuple[str, ...]
    has_contract: bool = False
    is_recursive: bool = False
    harness: str = ""
    premise: str = ""


class Planner:
    """Plans the runs for the first file of `source`. The others are the user's harnesses."""

    def __init__(self, source: SourceIndex, path: str) -> None:
        self._source, self._path = source, path

    def runs(self, entry: str, wanted: Sequence[str]) -> list[ProofRun]:
        """The run from `entry`. With none, that from a usual one, and one for each contract."""
        source = self._source
        if entry and not source.has_body(entry):
            text = f"there is no function `{entry}` to start from"
            raise Error(self._path, "no-such-function", text)
        start = entry or next(filter(source.has_body, ENTRIES), "")
        if entry or len(source.units) > 1:
            return [self._from_entry(start)] if start else []
        names = [x for x in source.units[0].defined if x in wanted or source.contract(x)]
        runs = {name: self._alone(name) for name in names if name in wanted or not wanted}
        if start and not wanted:
            first = self._from_entry(start)
            runs.setdefault(first.function, first)
        return list(runs.values())

    def _from_entry(self, entry: str) -> ProofRun:
        """`main` is the program itself, unless it leaves its one call's arguments open."""
        callee, is_open = (
            ("", False) if self._source.contract(entry) else sole_call(self._source, entry)
        )
        if is_open:
            return self._alone(callee)
        if not callee or entry == "main":
            return self._alone(entry)
        premise = f"the arguments that `{entry}` passes"
        return ProofRun(callee, entry, *self._contracts(callee), premise=premise)

    def _alone(self, name: str) -> ProofRun:
        """The run that checks a function for all arguments."""
        source, definition = self._source, self._source.definition(name)
        contracts = self._contracts(name)
        if not source.contract(name) and (
            name == "main" or (definition and not parameters(definition))
        ):
            return ProofRun(name, name, *contracts)
        if definition is None:
            return ProofRun(name, "", *contracts)
        harness, premise = Harness(source, definition, self._reached(name)), ""
        if harness.fresh and harness.loose:
            premise = f"that `{harness.loose[0]}` points outside the fresh `{harness.fresh[0]}`"
        return ProofRun(name, ENTRY, *contracts, harness.text, premise)

    def _contracts(self, name: str) -> tuple[tuple[str, ...], bool, bool]:
        """The `replaced`, `has_contract` and `is_recursive` of a function's run."""
        source, reached = self._source, self._reached(name)
        executed = (x for x in reached if x == name or not source.contract(x))
        is_recursive = any(name in source.callees(each) for each in executed)
        return (
            tuple(filter(source.contract, reached[1:])),
            bool(source.contract(name)),
            is_recursive,
        )

    def _reached(self, function: str) -> list[str]:
        """The function and its callees at any depth, but none behind a contract."""
        reached = [function]
        for name in reached:
            if name == function or not self._source.contract(name):
                reached += [x for x in self._source.callees(name) if x not in reached]
        return reached
