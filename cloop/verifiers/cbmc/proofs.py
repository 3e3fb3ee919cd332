"""Which runs of CBMC prove a file, and what each of them finds."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.reading.unit import Unit
from cloop.invariants import limits
from cloop.project.inputs import Input
from cloop.verifiers.cbmc.tools import Refusal, workshop

ENTRIES = ("harness", "main")

_OWN_ENTRY = "__cloop_harness"
_SUCCESS, _FAILURE = 0, 10
_DOES_MORE = re.compile(r"\b(?:for|while|__cloop_assert|__CPROVER_assert)\s*\(")


@dataclass(frozen=True)
class ProofRun:
    """From `entry`, which `harness` may define, checking one function against its contract."""

    entry: str
    enforced: str = ""
    replaced: tuple[str, ...] = ()
    harness: str = ""

    @property
    def function(self) -> str:
        return self.enforced or self.entry


@dataclass(frozen=True)
class Property:
    text: str
    file: str
    line: int
    holds: bool


class ProofPlanner:
    """`units` are the file and any harness, as CBMC reads them."""

    def __init__(self, *units: Unit) -> None:
        self._units = units

    def runs(self, entry: str | None, wanted: Sequence[str]) -> list[ProofRun]:
        """Without an `entry`: the usual one if it is there, and each function with a contract."""
        own = self._units[0]
        start = entry or next(filter(self._code, ENTRIES), None)
        runs = [self._from_entry(start)] if start else []
        if entry is None and len(self._units) == 1:
            covered = [run.function for run in runs]
            names = (x for x in own.defined if x in wanted or self._has_contract(x))
            runs += [self._alone(name) for name in names if name not in covered]
            runs = [run for run in runs if run.function in wanted or not wanted]
        return runs

    def defines(self, name: str) -> bool:
        return bool(self._code(name))

    def _from_entry(self, entry: str) -> ProofRun:
        """One that only calls a function with a contract is that function's harness."""
        code = self._code(entry)
        specified = [x for x in self._callees(entry) if self._has_contract(x) and self._code(x)]
        calls = [name for name in specified for _ in re.findall(rf"\b{re.escape(name)}\s*\(", code)]
        enforced = calls[0] if len(calls) == 1 and not _DOES_MORE.search(code) else ""
        return ProofRun(entry, enforced, self._replaced(enforced or entry))

    def _alone(self, name: str) -> ProofRun:
        """With a harness that leaves every argument open."""
        if not self._has_contract(name):
            return ProofRun(name, "", self._replaced(name))
        definition = self._units[0].function(name)
        head = self._code(name).partition("{")[0]
        start = re.search(rf"\b{re.escape(name)}\s*(?=\()", head)
        parameters = head[start.end() : head.rfind(")") + 1] if start else "(void)"
        arguments = ", ".join(filter(None, parameter_names(definition and definition.node)))
        harness = f"\nvoid {_OWN_ENTRY}{parameters} {{ ({name})({arguments}); }}\n"
        return ProofRun(_OWN_ENTRY, name, self._replaced(name), harness)

    def _replaced(self, function: str) -> tuple[str, ...]:
        """The functions with contracts that it reaches, which have runs of their own."""
        reached = [function]
        for name in reached:
            if name == function or not self._has_contract(name):
                reached += [callee for callee in self._callees(name) if callee not in reached]
        return tuple(filter(self._has_contract, reached[1:]))

    def _code(self, name: str) -> str:
        return next(filter(None, (unit.code_of(name) for unit in reversed(self._units))), "")

    def _callees(self, name: str) -> list[str]:
        return next((x.callees(name) for x in reversed(self._units) if x.code_of(name)), [])

    def _has_contract(self, name: str) -> bool:
        return any(each.contract for unit in self._units for each in unit.declarations(name))


def properties(
    run: ProofRun, item: Input, data: bytes, others: Sequence[str], flags: Sequence[str]
) -> list[Property]:
    """All that the run checks. `others` are further C files, and `flags` go to `cbmc`."""
    contracts = [word for name in run.replaced for word in ("--replace-call-with-contract", name)]
    contracts += ["--enforce-contract", run.enforced] if run.enforced else []
    if not any(flag.startswith("--unwind") and "set" not in flag for flag in flags):
        flags = [*flags, "--unwind", str(limits.CBMC_UNWINDING), "--unwinding-assertions"]
    with workshop(item, data + run.harness.encode(errors="surrogateescape")) as shop:
        plain = shop.compile(run.entry, others)
        dfcc = "--dfcc", run.entry, *contracts, "--apply-loop-contracts"
        shop.run("goto-instrument", *dfcc, plain, "checked.gb")
        output = shop.run("cbmc", "checked.gb", "--json-ui", *flags, verdicts=(_SUCCESS, _FAILURE))
    try:
        messages = json.loads(output)
        if any("ignoring" in message.get("messageText", "") for message in messages):
            text = "SAT ignores a quantifier with no constant bounds: try --cbmc-flags=--smt2"
            raise Refusal(text)
        return [
            Property(
                found["description"],
                found.get("sourceLocation", {}).get("file", ""),
                int(found.get("sourceLocation", {}).get("line", 0)),
                found["status"] == "SUCCESS",
            )
            for message in messages
            for found in message.get("result", ())
        ]
    except (ValueError, KeyError, AttributeError, TypeError):
        raise Refusal("the output of `cbmc` cannot be read") from None
