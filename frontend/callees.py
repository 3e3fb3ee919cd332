"""What a file says of the functions that it calls, and where their contracts would go."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.parser import parse_annotation
from cloop.frontend.lowering.calls import is_library
from cloop.frontend.lowering.clauses import read_locations, read_predicate
from cloop.frontend.lowering.context import Context, FileContext
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.logic_values import View
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import Record, decayed
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.reasons import Position

_NAME = re.compile(r"(?<![\w\\.])(?<!->)[^\W\d]\w*")
_FIELD = re.compile(r"(?:(?<!\.)\.|->)([^\W\d]\w*)")


@dataclass(frozen=True)
class Site:
    """A declaration that can take a contract, and the contract's text in its parameters' names."""

    position: Position
    clauses: tuple[str, ...]


class Callees:
    def __init__(self, surroundings: FileContext) -> None:
        self._surroundings = surroundings
        self._file, self._unit = surroundings.file, surroundings.file.unit
        self._original: dict[str, Routine] = {}

    def _routine(self, name: str) -> Routine | None:
        symbol = self._original.get(name) or self._file.find(name)
        return symbol if isinstance(symbol, Routine) else None

    def _declarations(self, name: str) -> tuple[Declaration, ...]:
        routine = self._routine(name)
        return routine.declarations if routine else ()

    def stated(self, name: str) -> dict[str, str]:
        """The text of the function's own contracts, by kind of clause."""
        texts: dict[str, str] = {}
        for clause in (clause for each in self._declarations(name) for clause in each.contract):
            kind = "assigns" if clause.kind == "unknown" else clause.kind
            texts[kind] = texts.get(kind, "") + clause.text
        return texts

    def is_accounted_for(self, name: str) -> bool:
        """Whether a call of it may have known effects, with no contract from cloop."""
        routine = self._routine(name)
        bodies = self._surroundings.bodies
        is_seen = bool(bodies.to_inline(name)) or bodies.writes_nothing(name)
        return routine is None or is_library(routine) or "assigns" in self.stated(name) or is_seen

    def is_opaque(self, name: str) -> bool:
        """Whether it is defined here, with no contract, and is not lowered in place of a call."""
        is_known = self.stated(name) or self._surroundings.bodies.to_inline(name)
        return name in self._unit.defined and not is_known

    def is_replaceable(self, name: str) -> bool:
        """Whether the body in sight may not be the one that is called, or as Frama-C sees it."""
        declarations = self._declarations(name)
        lists = (getattr(_declarator(each).type, "args", None) or () for each in declarations)
        is_variadic = any(isinstance(x, c_ast.EllipsisParam) for listed in lists for x in listed)
        return is_variadic or any("weak" in each.attributes for each in declarations)

    def has_own_contract(self, name: str) -> bool:
        return any(x.contract and not self._unit.header_of(x) for x in self._declarations(name))

    def is_internal(self, name: str) -> bool:
        return any("static" in _declarator(each).storage for each in self._declarations(name))

    def headers(self, name: str, with_contract: bool = False) -> list[str]:
        """The project's headers that declare it."""
        own = (
            x
            for x in self._declarations(name)
            if not x.system and (x.contract or not with_contract)
        )
        return list(filter(None, map(self._unit.header_of, own)))

    def formals(self, name: str) -> list[str]:
        """The names of its parameters in its definition."""
        nodes = (each.node for each in self._declarations(name))
        return parameter_names(next((x for x in nodes if isinstance(x, c_ast.FuncDef)), None))

    def assume(self, name: str, clauses: Sequence[str], header: str | None = None) -> None:
        """From now on, calls keep these clauses too, in the definition's or the header's names."""
        routine = self._routine(name)
        assert routine is not None
        self._original[name] = routine
        for each in routine.declarations:
            is_home = isinstance(each.node, c_ast.FuncDef) or not self._unit.code_of(name)
            if self._unit.header_of(each) == header if header else is_home:
                extra = replace(each, contract=_parsed(clauses))
                self._file.symbols[name] = replace(
                    routine, declarations=(*routine.declarations, extra)
                )
                return

    def site(self, name: str, clauses: Sequence[str], formals: Sequence[str]) -> Site | None:
        """In this file: with the contract that is there, or the definition, or a prototype."""
        own = [each for each in self._declarations(name) if not self._unit.header_of(each)]
        own.sort(key=lambda each: (not each.contract, not isinstance(each.node, c_ast.FuncDef)))
        position = self._unit.contract_place(own[0]) if own else None
        if position is None:
            return None
        theirs = parameter_names(own[0].node)
        renaming = dict(zip(formals, theirs, strict=False))
        used = {word for clause in clauses for word in _NAME.findall(clause.partition(" ")[2])}
        if any(not renaming.get(x) if x in formals else x in theirs for x in used):
            return None
        renamed = tuple(_renamed(clause, renaming) for clause in clauses)
        is_body = isinstance(own[0].node, c_ast.FuncDef)
        if is_body or self._can_say(name, own[0], renamed, position):
            return Site(position, renamed)
        return None

    def _can_say(
        self, name: str, prototype: Declaration, clauses: Sequence[str], position: Position
    ) -> bool:
        """Whether all that the clauses name is declared by then."""
        routine, words = self._routine(name), self._surroundings.words
        assert routine is not None
        context = Context(self._surroundings, Survey(), Scope(self._file))
        typed = zip(parameter_names(prototype.node), routine.ctype.parameters or (), strict=False)
        for formal, ctype in typed:
            context.scope.symbols[formal] = Object(formal, decayed(ctype), "parameter")
        result = context.storage.object(Object("\\result", routine.ctype.result, "automatic"))
        view = View(context.scope, labels={"Old": t.var, "Here": t.var}, bound={"\\result": result})
        for clause in _parsed(clauses):
            logic = logic_reader(context)
            if isinstance(clause, acsl.Unreadable) or None in (
                [read_locations(logic, [clause], view)]
                if clause.kind == "assigns"
                else [read_predicate(logic, clause.terms[0], view)]
            ):
                return False
        fields = {field for clause in clauses for field in _FIELD.findall(clause)}
        records = (
            node
            for node, ctype in list(self._file.definitions.items())
            if isinstance(ctype, Record) and any(map(ctype.members.find, fields))
        )
        if any((self._unit.position(node) or position) >= position for node in records):
            return False
        objects = [x for x in context.storage.objects if x not in context.library_objects.values()]
        names = fields.union(x.name for x in objects if x is not result.root.declared)
        are_declared = (
            self._unit.declared_before(x.name, position) for x in objects if x.is_global
        )
        return all(are_declared) and all(words.can_name(name, position) for name in names)


def _declarator(declaration: Declaration) -> Any:
    node = declaration.node
    return node.decl if isinstance(node, c_ast.FuncDef) else node or c_ast.Decl(*[()] * 8)


def _parsed(clauses: Sequence[str]) -> tuple[acsl.Clause | acsl.Unreadable, ...]:
    items = parse_annotation("@ " + " ".join(clauses))
    return tuple(item for item in items if not isinstance(item, acsl.Definition))


def _renamed(clause: str, renaming: Mapping[str, str]) -> str:
    keyword, _, rest = clause.partition(" ")
    return f"{keyword} {_NAME.sub(lambda word: renaming.get(word[0], word[0]), rest)}"
