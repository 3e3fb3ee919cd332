"""Gives a file's functions their contracts, callees first, and finds where each one goes."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import count
from typing import TypeAlias

from cloop.analysis.graphs import components
from cloop.analysis.progress import Place
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.program import Program, lower_text
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.source import ReadError, Source
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.options import Shared
from cloop.project.files import read_bytes, shown_path
from cloop.results import Contract, Note
from cloop.verifiers.wp.profile import WP

# Proves what it can of one function: its clauses, or why it has none.
Summarise: TypeAlias = Callable[[str], tuple[str, ...] | Reason]


class Contracts:
    """`found` grows with each function that is settled. Callers then rest on its clauses."""

    def __init__(
        self, program: Program, path: str, settings: Settings, shared: Shared, summarise: Summarise
    ) -> None:
        self._program, self._unit, self._callees = program, program.unit, program.callees
        self._path, self._settings, self._shared = path, settings, shared
        self._summarise = summarise
        self._framed: set[str] = set()
        self._headers: dict[str, Program | None] = {}
        self._calls = cache(self._unit.callees)
        self.found: dict[str, Contract] = {}
        self.awaited: set[str] = set()
        self.retracted: set[str] = set()
        """The functions that were last analysed under a guess that failed."""
        for name in dict.fromkeys(x for each in self._unit.defined for x in self._calls(each)):
            if name not in self._unit.defined and not self._callees.is_accounted_for(name):
                self._import(name)

    def _import(self, name: str) -> None:
        self.awaited.add(name)
        contract, code = self._shared.contracts.get(name, (None, ""))
        # Macros may give an inline function another body here than where it was proved.
        is_same = self._unit.code_of(name).split() in ([], code.split())
        if contract and is_same and contract.header in self._callees.headers(name):
            self._callees.assume(name, contract.clauses, contract.header)
            self._framed.add(name)
        elif name in self._shared.hidden and not self._unit.code_of(name):
            # Frama-C's default for a bare prototype would be a guess where cloop knows better.
            header = next(iter(self._callees.headers(name)), None)
            self._callees.assume(name, ["assigns ?;"], header)

    def settle(self, names: Iterable[str]) -> None:
        """These functions, and all that they call."""
        for group in self._groups(names):
            if len(group) == 1 and group[0] not in self._calls(group[0]):
                self._adopt(group[0], self._clauses(group[0], self._framed))
            else:
                self._settle_recursion(group)

    def _groups(self, names: Iterable[str]) -> list[list[str]]:
        """Those that call each other, after all that they call."""
        graph: dict[str, list[str]] = {}
        pending = [name for name in names if name not in self.found]
        while pending:
            name = pending.pop(0)
            if name not in graph:
                own = (callee for callee in self._calls(name) if callee in self._unit.defined)
                graph[name] = [callee for callee in own if callee not in self.found]
                pending += graph[name]
        return components(graph)

    def _settle_recursion(self, group: list[str]) -> None:
        """From "writes nothing" up to frames that are proved under themselves."""
        lacking = [name for name in group if not self._callees.is_accounted_for(name)]
        guesses: dict[str, tuple[str, ...] | Reason] = dict.fromkeys(lacking, (_NOTHING,))
        guesses |= {x: why for x in lacking if (why := self._obstacle(x, self._framed | {*group}))}
        for _ in limits.SUMMARY_ROUNDS.cut(count()):
            if not self._try(guesses):
                break
            found = {name: self._clauses(name, self._framed | {*lacking}) for name in group}
            frames = {
                name: x if isinstance(x := found[name], Reason) else x[:1] for name in lacking
            }
            if frames == guesses:
                for name in group:
                    self._adopt(name, frames.get(name, ()))
                return
            guesses = frames
        self._try(dict.fromkeys(lacking, ()))
        text = "what it writes has no fixed point over the recursion"
        why = next((x for x in guesses.values() if isinstance(x, Reason)), Reason(_NONE, text))
        self.retracted.update(group)
        self.found |= {name: self._without(name, why) for name in group}

    def _try(self, guesses: Mapping[str, tuple[str, ...] | Reason]) -> bool:
        for name, clauses in guesses.items():
            if isinstance(clauses, Reason) or (clauses and not self._site(name, clauses)):
                return False
            self._callees.assume(name, clauses)
        return True

    def _clauses(self, name: str, framed: Container[str]) -> tuple[str, ...] | Reason:
        if name == "main" or {"assigns", "ensures"} <= self._callees.stated(name).keys():
            return ()
        return self._obstacle(name, framed) or self._summarise(name)

    def _obstacle(self, name: str, framed: Container[str]) -> Reason | None:
        """Most functions fail by what they call, and then need not be read."""
        if self._callees.is_replaceable(name):
            return Reason(_NONE, "it is weak or variadic")
        for callee in self._calls(name):
            if callee not in framed and not self._callees.is_accounted_for(callee):
                is_seen = callee in self._unit.defined or self._unit.code_of(callee)
                lack = "which has no `assigns`" if is_seen else "which has no contract here"
                return Reason(_NONE, f"it calls `{callee}`, {lack}")
        return None

    def _adopt(self, name: str, clauses: tuple[str, ...] | Reason) -> None:
        if isinstance(clauses, Reason):
            self.found[name] = self._without(name, clauses)
        elif not clauses:
            self.found[name] = Contract(name, *self._place(name))
        elif contract := self._site(name, clauses):
            self.found[name] = contract
            self._callees.assume(name, clauses)
            self._framed.add(name)
        else:
            text = "no annotation can go before it, or `cloop: skip` stands there"
            self.found[name] = self._without(name, Reason(_NONE, text))

    def _place(self, name: str) -> Place:
        position = self._unit.start_of(name)
        return position.line, position.column

    def _without(self, name: str, why: Reason) -> Contract:
        note = Note(_NONE.value, f"`{name}` gets no contract: {why.text}", *self._place(name))
        return Contract(name, *self._place(name), skipped=(note,))

    def _site(self, name: str, clauses: tuple[str, ...]) -> Contract | None:
        formals = self._callees.formals(name)
        header, why = self._header_for(name)
        if header:
            program = self._read_header(header)
            if site := program and program.callees.site(name, clauses, formals):
                return Contract(
                    name, site.position.line, site.position.column, site.clauses, (), header
                )
            why = f"{shown_path(header)} cannot name all that it does, or has no place for it"
        site = self._callees.site(name, clauses, formals)
        text = f"other files do not see the contract of `{name}`: {why}"
        notes = (Note("contract-not-shared", text, *self._place(name)),) if why else ()
        if site is None:
            return None
        return Contract(name, site.position.line, site.position.column, site.clauses, notes)

    def _header_for(self, name: str) -> tuple[str, str]:
        """The header that should hold its contract, or why none of those that declare it can."""
        headers = [] if self._callees.is_internal(name) else self._callees.headers(name)
        homes = self._callees.headers(name, with_contract=True)
        if not headers:
            return "", ""
        if self._callees.has_own_contract(name):
            return "", "it joins the contract in this file"
        if name in self._shared.private:
            return "", "several of the files define it, or its contract does not settle"
        given = [header for header in homes or headers if header in self._shared.headers]
        lacking = f"{shown_path((homes or headers)[0])} is not among the paths given"
        return (given[0], "") if given else ("", lacking)

    def _read_header(self, path: str) -> Program | None:
        """By itself, since the files that include it may not declare what this one does."""
        if path not in self._headers:
            try:
                text = hide_own_annotations(Source.decode(read_bytes(path)).text)
                self._headers[path] = lower_text(
                    text, path, replace(self._settings, functions=()), WP
                )
            except (Error, ReadError):
                self._headers[path] = None
        return self._headers[path]


_NONE, _NOTHING = Code.NO_CONTRACT, "assigns \\nothing;"
