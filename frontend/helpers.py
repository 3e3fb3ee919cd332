"""A file's helpers, whose every call is in view, and what their contracts can say."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, takewhile
from typing import Any

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.acsl.parser import parse_annotation
from cloop.frontend.acsl.printing import bound_names, free_names, substituted
from cloop.frontend.linkage import definition_of
from cloop.frontend.lowering.clauses import conjuncts
from cloop.frontend.lowering.context import FileContext
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.definitions import STRING_PREDICATES
from cloop.frontend.lowering.instrumentation import ENTRIES
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.syntax import arguments_of, name_of
from cloop.frontend.typing.types import CType, is_void_pointer
from cloop.invariants.ir.reasons import Position

# With one of these, the linker or the hardware may call a function.
_ENTRY_ATTRIBUTES = frozenset(
    "constructor destructor interrupt section signal used weak".split()  # noqa: SIM905
)
_BY_STRING = ("alias", "asm", "ifunc", "weakref")
_OUT_OF_REACH = acsl.Name("?")


class Helpers:
    """This class answers questions about the contracts of the functions that one file defines.

    Its ACSL trees name parameters as the definition does, even where a prototype differs.
    """

    def __init__(self, context: FileContext) -> None:
        self._context, self._unit, self._words = context, context.file.unit, context.words

    def place(self, name: str) -> Position | None:
        """Where a contract can stand before the function's definition."""
        definition = definition_of(self._unit, name)
        return self._unit.contract_place(definition) if definition else None

    def is_helper(self, name: str) -> bool:
        """Whether a function is out of other files' reach, and is only called, by name."""
        if self._context.path.endswith(".h") or self._is_public(name):
            return False
        return any(x != name for x in self.callers(name) or ()) and not self.is_named_in_a_string(
            name
        )

    def callers(self, name: str) -> list[str] | None:
        """The file's functions that call one by name, or None if it is used in another way."""
        declarations, users = self._unit.declarations(name), self._unit.mentions(name)
        if any(_ENTRY_ATTRIBUTES & each.attributes.keys() for each in declarations):
            return None
        calls = {user: len(self._calls(user, name)) for user in users}
        is_only_called = len(users) == sum(calls.values()) + len(declarations)
        return [user for user, count in calls.items() if count] if is_only_called else None

    def _is_public(self, name: str) -> bool:
        """Whether another file may call a function. For CBMC, a harness is the whole program."""
        is_announced = any(map(self._unit.header_of, self._unit.declarations(name)))
        entries = [x for x in ENTRIES if x in self._unit.defined and self._unit.reads_cbmc]
        if entries and name not in entries:
            return is_announced and entries == ["main"] and not self._context.settings.harnesses
        is_static = self._context.linkage(name).file
        return not is_static or (is_announced and not self._context.settings.harnesses)

    def is_named_in_a_string(self, name: str) -> bool:
        """Whether an attribute or an `asm` names a function or a variable in a string."""
        tokens = self._unit.own_tokens
        starts = (i + 2 for i, token in enumerate(tokens) if token.strip("_") in _BY_STRING)
        strings = (
            takewhile(lambda x: x[0] == '"', islice(tokens, start, None)) for start in starts
        )
        return any(name == "".join(x[1:-1] for x in parts) for parts in strings)

    def _calls(self, caller: str, callee: str) -> list[Any]:
        function = self._unit.function(caller)
        nodes = walk([function.node]) if function else ()
        return [x for x in nodes if isinstance(x, c_ast.FuncCall) and name_of(x.name) == callee]

    def _parameters(self, name: str) -> list[str]:
        definition = definition_of(self._unit, name)
        return parameter_names(definition.node) if definition else []

    def stated(self, name: str) -> Iterator[acsl.Expr]:
        """The conjuncts of the user's `requires` that hold in every behavior."""
        ours = list(map(acsl.Name, self._parameters(name)))
        for declaration in self._unit.declarations(name):
            theirs = map(acsl.Name, parameter_names(declaration.node))
            names: dict[acsl.Expr, acsl.Expr] = dict(zip(theirs, ours, strict=False))
            for clause in declaration.contract:
                is_general = clause.kind == "requires" and not clause.behaviors
                if is_general and isinstance(clause, acsl.Clause):
                    yield from conjuncts(substituted(clause.terms[0], names))

    def result(self, name: str) -> CType | None:
        routine = self._context.file.find(name)
        return routine.ctype.result if isinstance(routine, Routine) else None

    def opened(self, tree: acsl.Expr) -> acsl.Expr | None:
        """The body of the user's predicate that a formula applies, for those arguments."""
        call = acsl.Call(tree.name, ()) if isinstance(tree, acsl.Name) else tree
        if not isinstance(call, acsl.Call) or len(found := self._unit.logic(call.name)) != 1:
            return None
        body, parameters = found[0].body, [acsl.Name(x.name) for x in found[0].parameters]
        if body is None or len(parameters) != len(call.arguments):
            return None
        is_plain = call.name not in acsl.names_in(body) and not bound_names(body) & free_names(tree)
        arguments: dict[acsl.Expr, acsl.Expr] = dict(zip(parameters, call.arguments, strict=True))
        return substituted(body, arguments) if is_plain else None

    def passed(self, caller: str, callee: str, facts: list[acsl.Expr]) -> Iterator[acsl.Expr]:
        """What a caller's facts would say of the callee's parameters, at each call."""
        theirs, ours = set(self._parameters(caller)), self._parameters(callee)
        routine = self._context.file.find(callee)
        types = (routine.ctype.parameters or ()) if isinstance(routine, Routine) else ()
        viewed = {x.operand for x in acsl.parts_of(tuple(facts)) if isinstance(x, acsl.Cast)}
        for call in self._calls(caller, callee):
            names: dict[acsl.Expr, acsl.Expr] = {acsl.Name(x): _OUT_OF_REACH for x in theirs}
            for name, ctype, node in zip(ours, types, arguments_of(call), strict=False):
                formal: acsl.Expr = acsl.Name(name)
                if argument := _tree_of(node):
                    if is_void_pointer(ctype) and argument not in viewed:
                        formal = acsl.Cast(acsl.TypeName(("char",), 1), formal)
                    names[argument] = formal
                    if isinstance(argument, acsl.Unary) and argument.op == "&":
                        names[argument.operand] = acsl.Unary("*", formal)
            for fact in facts:
                is_captured = (free_names(fact) - theirs | bound_names(fact)) & set(ours)
                if not is_captured and not bound_names(fact) & theirs:
                    yield substituted(fact, names)

    def parsed(self, text: str) -> acsl.Expr | None:
        """The tree of a predicate that cloop has printed."""
        (item, *_) = parse_annotation(f"requires {text};", is_typedef=self._words.is_type)
        return item.terms[0] if isinstance(item, acsl.Clause) else None

    def can_say(self, name: str, tree: acsl.Expr) -> bool:
        """Whether all that a formula names is declared, and no macro, at a function's contract."""
        unit, definition, place = self._unit, definition_of(self._unit, name), self.place(name)
        if not (definition and definition.node and place):
            return False
        logic = {each.name for each in unit.logic_before(definition.node)}
        logic.update(STRING_PREDICATES if self._words.includes("string") else ())
        parts, names = (
            list(acsl.parts_of(tree)),
            {x for x in free_names(tree) - logic if not x.startswith(PREFIX)},
        )
        types = (x.words[-1] for x in parts if isinstance(x, acsl.TypeName))
        declared = names - set(self._parameters(name)) | set(filter(unit.declarations, types))
        fields = (x.field for x in parts if isinstance(x, acsl.Member))
        return (
            all(unit.declared_before(each, place) for each in declared)
            and all(self._words.can_name(each, place) for each in (*names, *fields))
            and not any(map(self._words.is_reserved, bound_names(tree)))
        )


def _tree_of(node: Any) -> acsl.Expr | None:
    """An argument as ACSL, if it is a variable, a member, or the address or target of one."""
    if isinstance(node, c_ast.ID):
        return acsl.Name(node.name)
    if isinstance(node, c_ast.StructRef) and (whole := _tree_of(node.name)):
        return acsl.Member(whole, node.field.name, node.type == "->")
    if isinstance(node, c_ast.UnaryOp) and node.op in ("&", "*") and (inner := _tree_of(node.expr)):
        return acsl.Unary(node.op, inner)
    return None
