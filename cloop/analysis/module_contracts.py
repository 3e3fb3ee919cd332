"""Gives a file's functions their contracts, with the certified clauses that `Module` finds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.contracts import Contracts, Summarise
from cloop.analysis.modules import Clauses, Module
from cloop.analysis.outcomes import Outcome
from cloop.frontend.lowering.context import Inferred
from cloop.frontend.lowering.instrumentation import ENTRIES
from cloop.invariants.ir.model import ClauseKey
from cloop.results import Contract


class ModuleContracts:
    """The contracts of the `wanted` functions, and of the other `names` that those rest on.

    CBMC runs the body of a callee with no contract, so for it they hold without being written.
    """

    def __init__(
        self,
        session: FileAnalyser,
        wanted: Sequence[str],
        new_contracts: Callable[[Summarise], Contracts],
        is_included: bool = False,
    ) -> None:
        self._session, self._program = session, session.program
        self._new_contracts, self._defined = new_contracts, list(session.program.unit.defined)
        self._callees, self._calls = self._program.callees, self._program.callees.rests_on
        self._is_written = not session.profile.sees_through_calls
        guess, is_helper = self._program.dispatcher.dispatches, self._program.helpers.is_helper
        possible = self._defined if session.options.requires and not is_included else []
        if self._is_written:
            if found := session.guarded(lambda: [x for y in self._defined for x in guess(y)]):
                self._callees.dispatch(found)
        elif any(map(self._is_proof_root, self._defined)):
            # What is only ever run in place of its calls is analysed there.
            is_inlined = self._callees.is_inlined
            self._defined = [x for x in self._defined if not (is_inlined(x) and is_helper(x))]
            possible = list(filter(self._callees.can_be_summarised, self._defined))
        self._helpers = set(filter(is_helper, possible))
        self.names = self._with_neighbours(wanted)
        self._module = Module(session, self._helpers, new_contracts)

    def _with_neighbours(self, names: Sequence[str]) -> list[str]:
        """The functions, all that they call, and the callers of the helpers among those."""
        found = dict.fromkeys(pending := list(names))
        for name in pending:
            others = self._defined if name in self._helpers else ()
            near = *self._calls(name), *(x for x in others if name in self._calls(x))
            new = [x for x in dict.fromkeys(near) if x in self._defined and x not in found]
            found.update(dict.fromkeys(new))
            pending += new
        return [name for name in self._defined if name in found]

    def _is_proof_root(self, name: str) -> bool:
        """Whether the user has a function proved for its own sake."""
        is_entry = not self._is_written and name in ENTRIES
        return is_entry or bool(self._callees.stated(name) & {"requires", "ensures"})

    def _has_goals_past_calls(self, name: str) -> bool:
        is_dispatcher = any(each.key.function == name for each in self._callees.dispatches)
        has_goals = self._is_proof_root(name) or self._session.options.requires
        return is_dispatcher or bool(has_goals and self._calls(name))

    def settle(
        self, summarise: Summarise, outcomes: dict[str, Outcome]
    ) -> tuple[Contracts, tuple[Contract, ...]]:
        """The summaries, and all that is to be written. `summarise` must add to `outcomes`."""
        involved = self._with_neighbours(list(filter(self._has_goals_past_calls, self.names)))
        clauses = self._session.guarded(lambda: self._module.settle(involved)) or {}
        while True:
            outcomes.clear()
            if clauses or involved:
                self._callees.infer(_by_function(clauses, involved))
            contracts = self._new_contracts(summarise)
            called = (callee for name in self.names for callee in self._calls(name))
            contracts.settle(self.names if self._is_written else called)
            for name in contracts.retracted:
                outcomes.pop(name, None)
            unmet = {
                x for name in involved for x in self._unmet(name, clauses, summarise, outcomes)
            }
            if not unmet:
                found = (contracts.found[name] for name in self.names if self._is_written)
                whole = (x for each in found for x in self._whole(each, clauses))
                return contracts, (*whole, *self._calls_clauses())
            self._callees.dispatch([x for x in self._callees.dispatches if x.key not in unmet])
            clauses = {key: clause for key, clause in clauses.items() if key not in unmet}

    def _unmet(
        self, name: str, clauses: Clauses, summarise: Summarise, outcomes: dict[str, Outcome]
    ) -> Iterator[ClauseKey]:
        """The clauses that a function's analysis must prove, and does not."""
        callees = self._calls(name)
        duties = [
            x
            for x in clauses
            if x.function == name or (x.function in callees and x.kind == "requires")
        ]
        duties += (each.key for each in self._callees.dispatches if each.key.function == name)
        if duties and name not in outcomes:
            summarise(name)
        yield from outcomes[name].unmet if name in outcomes else duties

    def _calls_clauses(self) -> Iterator[Contract]:
        for each in (x for x in self._callees.dispatches if x.key.function in self.names):
            clause = f"calls {', '.join(each.targets)};"
            yield Contract(each.key.function, each.position.line, each.position.column, (clause,))

    def _whole(self, contract: Contract, clauses: Clauses) -> Iterator[Contract]:
        """A function's contract and its further clauses, which stand at its definition."""
        own = [key for key in clauses if key.function == contract.function]
        place = self._program.helpers.place(contract.function) if own else None
        if place is None:
            yield contract
            return
        here = Contract(contract.function, place.line, place.column)
        if contract.clauses and (contract.header or contract.line != place.line):
            yield contract
            contract = here
        requires = (f"requires {key.text};" for key in own if key.kind == "requires")
        ensures = (f"ensures {key.text};" for key in own if key.kind == "ensures")
        lines = tuple(dict.fromkeys((*requires, *contract.clauses, *ensures)))
        yield replace(contract, line=here.line, column=here.column, clauses=lines)

    def suggestions(self) -> Iterator[Contract]:
        """The `requires` that the user could add to close goals. It spoils what was settled."""
        missing = self._session.guarded(lambda: self._module.missing(self.names)) or {}
        for name, keys in missing.items():
            if keys and (place := self._program.helpers.place(name)):
                clauses = tuple(f"requires {key.text};" for key in keys)
                yield Contract(name, place.line, place.column, clauses)


def _by_function(clauses: Clauses, names: Sequence[str]) -> dict[str, Inferred]:
    found = dict.fromkeys(names, Inferred())
    for key, clause in clauses.items():
        found[key.function] = Inferred((*found[key.function].clauses, clause))
    return found
