"""Gives a file's functions their contracts, callees first, and finds where each one goes."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from cloop.analysis.links import Export, Shared
from cloop.analysis.progress import Place
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.program import Program, lower_text
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.source import ReadError, Source
from cloop.invariants import limits
from cloop.invariants.ir.call_graph import components
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.summary import Frame, Summary
from cloop.project.files import read_bytes, shown_path
from cloop.results import Contract, Note
from cloop.verifiers.wp.contracts import contract_clauses
from cloop.verifiers.wp.profile import WP

# Proves what it can of one function: its summary, or why it has none.
Summarise: TypeAlias = Callable[[str], Summary | Reason]


class Contracts:
    """The contracts of one file's functions.

    `found` grows with each function that is settled, and callers then rest on its summary.
    `retracted` are the functions that were last analysed under a guess that failed.
    """

    def __init__(
        self, program: Program, settings: Settings, shared: Shared, summarise: Summarise
    ) -> None:
        self._unit, self._callees = program.unit, program.callees
        self._settings, self._shared, self._summarise = settings, shared, summarise
        self._framed: set[str] = set()
        self._headers: dict[str, Program | None] = {}
        self.found: dict[str, Contract] = {}
        self.summaries: dict[str, tuple[Summary, tuple[str, ...]]] = {}
        self.retracted: set[str] = set()
        self._callees.forget()
        for callee, export in shared.exports.items():
            if "assigns" not in self._callees.stated(callee.name):
                self._import(callee.name, export)

    def _import(self, name: str, export: Export) -> None:
        if export.header in self._callees.headers(name):
            self._callees.assume(name, export.summary)
            self._framed.update([name] if export.summary.frame else [])
        elif not export.summary.writes_nothing:
            # Frama-C's default for a bare prototype would be a guess where cloop knows better.
            self._callees.assume(name, Summary())

    def settle(self, names: Iterable[str]) -> None:
        """Find the contracts of these functions, and of all that they call."""
        for group in self._groups(names):
            if len(group) == 1 and group[0] not in self._callees.rests_on(group[0]):
                self._adopt(group[0], self._summary(group[0], self._framed))
            else:
                self._settle_recursion(group)

    def _groups(self, names: Iterable[str]) -> list[list[str]]:
        """The groups of functions that call each other, each after all that it calls."""
        graph: dict[str, list[str]] = {}
        pending = [name for name in names if name not in self.found]
        while pending:
            name = pending.pop(0)
            if name not in graph:
                graph[name] = [x for x in self._callees.rests_on(name) if x not in self.found]
                pending += graph[name]
        return components(graph)

    def _settle_recursion(self, group: list[str]) -> None:
        """Widen the frames of a group from "writes nothing" until they are proved of themselves."""
        lacking = [name for name in group if not self._callees.is_accounted_for(name)]
        guesses: dict[str, Summary | Reason] = dict.fromkeys(lacking, Summary(Frame()))
        guesses |= {x: why for x in lacking if (why := self._obstacle(x, self._framed | {*group}))}
        for _ in limits.SUMMARY_ROUNDS.cut(count()):
            if not self._try(guesses):
                break
            found = {name: self._summary(name, self._framed | {*lacking}) for name in group}
            frames = {
                name: x if isinstance(x := found[name], Reason) else Summary(x.frame)
                for name in lacking
            }
            if frames == guesses:
                for name in group:
                    self._adopt(name, frames.get(name, Summary()))
                return
            guesses = frames
        for name in lacking:
            self._callees.assume(name, None)
        text = "what it writes has no fixed point over the recursion"
        why = next((x for x in guesses.values() if isinstance(x, Reason)), _refusal(text))
        self.retracted.update(group)
        self.found |= {name: self._without(name, why) for name in group}

    def _try(self, guesses: Mapping[str, Summary | Reason]) -> bool:
        """Let calls rest on the guesses. Return False if one of them could not be written."""
        for name, summary in guesses.items():
            if isinstance(summary, Reason) or not self._site(name, summary):
                return False
            self._callees.assume(name, summary, is_final=False)
        return True

    def _summary(self, name: str, framed: Container[str]) -> Summary | Reason:
        is_stated = {"assigns", "ensures"} <= self._callees.stated(name)
        if name == "main" or is_stated or not self._callees.can_be_summarised(name):
            return Summary()
        return self._obstacle(name, framed) or self._summarise(name)

    def _obstacle(self, name: str, framed: Container[str]) -> Reason | None:
        """Why a function can have no contract, where that is plain without lowering it."""
        if text := self._callees.irregularity(name):
            return _refusal(text)
        for callee in self._callees.called_by(name):
            if callee not in framed and not self._callees.is_accounted_for(callee):
                is_seen = callee in self._unit.defined or self._unit.tokens_of(callee)
                lack = "which has no `assigns`" if is_seen else "which has no contract here"
                return _refusal(f"it calls `{callee}`, {lack}")
        return None

    def _adopt(self, name: str, summary: Summary | Reason) -> None:
        if isinstance(summary, Reason):
            self.found[name] = self._without(name, summary)
        elif not (summary.frame or summary.ensures):
            self.found[name] = Contract(name, *self._place(name))
        elif contract := self._site(name, summary):
            self.found[name], self.summaries[name] = contract, (summary, contract.clauses)
            self._callees.assume(name, summary)
            self._framed.add(name)
        else:
            text = "no annotation can go before it, or `cloop: skip` stands there"
            self.found[name] = self._without(name, _refusal(text))

    def _place(self, name: str) -> Place:
        position = self._unit.start_of(name)
        return position.line, position.column

    def _without(self, name: str, why: Reason) -> Contract:
        note = Note(
            Code.NO_CONTRACT.value, f"`{name}` gets no contract: {why.text}", *self._place(name)
        )
        return Contract(name, *self._place(name), skipped=(note,))

    def _site(self, name: str, summary: Summary) -> Contract | None:
        """The contract as it will be written: in a header if possible, or else in this file."""
        header, why = self._header_for(name, summary)
        program = self._read_header(header) if header else None
        site = program and program.callees.site(name, summary)
        if header and not site:
            why = f"{shown_path(header)} cannot name all that it does, or has no place for it"
            header = ""
        if not (site := site or self._callees.site(name, summary)):
            return None
        text = f"other files do not see the contract of `{name}`: {why}"
        notes = (Note("contract-not-shared", text, *self._place(name)),) if why else ()
        place = site.position.line, site.position.column
        return Contract(name, *place, contract_clauses(site.summary), notes, header)

    def _header_for(self, name: str, summary: Summary) -> tuple[str, str]:
        """The header that should hold a contract, or why none of those that declare it can."""
        linkage = self._callees.linkage(name)
        headers = [] if linkage.file else self._callees.headers(name)
        homes = self._callees.headers(name, with_contract=True)
        if not headers:
            return "", ""
        if self._callees.has_own_contract(name):
            return "", "it joins the contract in this file"
        if own := next((x.root for x in summary.paths if x.kind == "internal"), ""):
            return "", f"each file has a `{own}` of its own"
        if linkage in self._shared.private:
            return "", "its name means several functions, or its contract does not settle"
        given = [header for header in homes or headers if header in self._shared.headers]
        lacking = f"{shown_path((homes or headers)[0])} is not among the paths given"
        return (given[0], "") if given else ("", lacking)

    def _read_header(self, path: str) -> Program | None:
        """Read a header by itself, since its other includers may declare less than this file."""
        if path not in self._headers:
            try:
                text = hide_own_annotations(Source.decode(read_bytes(path)).text)
                self._headers[path] = lower_text(
                    text, path, replace(self._settings, functions=()), WP
                )
            except (Error, ReadError):
                self._headers[path] = None
        return self._headers[path]


def _refusal(text: str) -> Reason:
    return Reason(Code.NO_CONTRACT, text)
