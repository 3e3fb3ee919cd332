"""Chooses the runs of CBMC that prove a file: one for each function that gets a verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from cloop.errors import Error
from cloop.frontend.lowering.instrumentation import ENTRIES
from cloop.invariants.records import record
from cloop.verifiers.cbmc.harness import ENTRY, MAIN_HARNESS, Harness, parameters, sole_call
from cloop.verifiers.common.source import SourceIndex


@record
class ProofRun:
    """A run from `entry`, which `harness` may define, that gives the verdict on `function`.

    `replaced` are the callees for which it assumes their contracts. `premise` is what else it
    assumes, beyond the function's own `requires`. There is no `entry` if cloop cannot write one.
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
        """The run from `entry`, or else that from a usual one and one for each contract.

        Each contract that a run assumes gets a run too, if its function has a body.
        """
        source = self._source
        if entry and not source.has_body(entry):
            text = f"there is no function `{entry}` to start from"
            raise Error(self._path, "no-such-function", text)
        start = entry or next(filter(source.has_body, ENTRIES), "")
        if entry or len(source.units) > 1:
            names, wanted = [], ()
        else:
            names = [x for x in source.units[0].defined if x in wanted or source.contract(x)]
        runs = {name: self._alone(name) for name in names if name in wanted or not wanted}
        if start and not wanted:
            first = self._from_entry(start)
            runs.setdefault(first.function, first)
        found = list(runs.values())
        for run in found:
            for name in (x for x in run.replaced if x not in runs and source.has_body(x)):
                runs[name] = self._alone(name)
                found.append(runs[name])
        return found

    def _from_entry(self, entry: str) -> ProofRun:
        """The run for an entry. `main` counts as a harness only if it leaves all arguments open."""
        callee, is_open = sole_call(self._source, entry)
        if is_open:
            return self._alone(callee)
        if not callee or entry == "main":
            return self._alone(entry)
        premise = f"the arguments that `{entry}` passes"
        return replace(self._plain(callee), entry=entry, premise=premise)

    def _alone(self, name: str) -> ProofRun:
        """The run that checks a function for all arguments."""
        run, definition = self._plain(name), self._source.definition(name)
        if definition is None:
            return run if name == "main" and not run.has_contract else replace(run, entry="")
        count = len(parameters(definition))
        if not run.has_contract and not count:
            return run
        if not run.has_contract and (name, count) == ("main", 2):
            return replace(run, entry=ENTRY, harness=MAIN_HARNESS)
        harness = Harness(self._source, definition, self._reached(name, self._source.may_call))
        return replace(run, entry=ENTRY, harness=harness.text, premise=harness.premise)

    def _plain(self, name: str) -> ProofRun:
        """The run of a function that is its own entry."""
        source, reached = self._source, self._reached(name, self._source.callees)
        replaced = tuple(filter(source.contract, reached[1:]))
        is_recursive = any(name in source.callees(x) for x in reached if x not in replaced)
        return ProofRun(name, name, replaced, bool(source.contract(name)), is_recursive)

    def _reached(self, function: str, callees: Callable[[str], list[str]]) -> list[str]:
        """The function and its callees at any depth, but none behind a contract."""
        reached = [function]
        for name in reached:
            if name == function or not self._source.contract(name):
                reached += [x for x in callees(name) if x not in reached]
        return reached
