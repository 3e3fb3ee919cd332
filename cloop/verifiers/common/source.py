"""What the runners need to know of a program's functions, read off the frontend's syntax trees."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

from pycparser import c_ast

from cloop.frontend.acsl import syntax
from cloop.frontend.linkage import declarator
from cloop.frontend.program import LoweredFunction, Program
from cloop.frontend.reading.loops import LOOPS, offset_of
from cloop.frontend.reading.nodes import Annotation, attributes_of, walk, within
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.unit import Declaration, FunctionDefinition, Unit
from cloop.frontend.reading.vocabulary import closing_index
from cloop.frontend.typing.syntax import name_of
from cloop.invariants.ir.profile import C_MEANING
from cloop.invariants.ir.reasons import Position
from cloop.invariants.limits import room_for_analysis
from cloop.options import Options, settings_of
from cloop.verifiers.common.calls import Calls


class SourceIndex:
    """The functions of a file and of any harnesses, each given as a path and a text."""

    def __init__(self, options: Options, *files: tuple[str, str]) -> None:
        settings = replace(settings_of(options), functions=())
        self.units: list[Unit] = [read_unit(text, path, settings) for path, text in files]
        self._first, self._settings = files[0], settings

    def declarations(self, name: str) -> list[Declaration]:
        return [each for unit in self.units for each in unit.declarations(name)]

    def has_body(self, name: str) -> bool:
        return any(unit.tokens_of(name) for unit in self.units)

    def unit_of(self, name: str) -> Unit:
        """The unit that defines a function."""
        return next(unit for unit in self.units if unit.tokens_of(name))

    def tokens(self, name: str) -> list[str]:
        return [token for unit in self.units for token in unit.tokens_of(name)]

    def definition(self, name: str) -> c_ast.FuncDef | None:
        """None if the function has no body, or one that cloop cannot parse."""
        nodes = (each.node for each in self.declarations(name))
        return next((node for node in nodes if isinstance(node, c_ast.FuncDef)), None)

    def lines(self, name: str) -> range:
        """The lines of a function's definition in the first file, if it is there."""
        return self.units[0].lines_of(name) if name in self.units[0].defined else range(0)

    def nodes(self, name: str) -> list[c_ast.Node]:
        """Every node of a function's definition."""
        definition = self.definition(name)
        return list(walk([definition])) if definition else []

    def makes_calls(self, name: str) -> bool:
        return any(isinstance(node, c_ast.FuncCall) for node in self.nodes(name))

    @property
    def has_unions(self) -> bool:
        return any("union" in unit.own_tokens for unit in self.units)

    def callees(self, name: str) -> list[str]:
        return list(dict.fromkeys(x for unit in self.units for x in unit.callees(name)))

    def may_call(self, name: str) -> list[str]:
        """A function's callees, which are all functions in sight if it calls through a pointer."""
        nodes = self.nodes(name)
        local = {node.name for node in nodes[2:] if isinstance(node, c_ast.Decl)}
        called = (called_name(node) for node in nodes if isinstance(node, c_ast.FuncCall))
        if any(not x or x in local or self._is_variable(x) for x in called):
            return [*self.callees(name), *(x for unit in self.units for x in unit.defined)]
        return self.callees(name)

    def unused_in_headers(self, defined: Iterable[str], calls: Calls) -> set[str]:
        """The headers' `static` functions that have no annotation, and that the file never uses."""
        unit = self.units[0]
        unused = {
            name
            for name in defined
            if name not in unit.defined and self._is_static(name) and not self.contract(name)
            if not any(isinstance(node, Annotation) for node in self.nodes(name))
        }
        users = {x: {*unit.mentions(x), *(f for f, g in calls if g == x)} for x in unused}
        while used := {name for name in unused if not users[name] <= unused}:
            unused -= used
        return unused

    def _is_variable(self, name: str) -> bool:
        nodes = (each.node for each in self.declarations(name))
        return any(
            isinstance(x, c_ast.Decl) and not isinstance(x.type, c_ast.FuncDecl) for x in nodes
        )

    def aliasable_globals(self, name: str, callers: Iterable[str]) -> list[str]:
        """The static variables of a function with pointers that one of those may point to.

        This file takes their addresses, or another may and can reach one of the `callers`.
        """
        specified = (x.name for x in self._specifications(name) if isinstance(x, syntax.Name))
        names = list(dict.fromkeys([*self.tokens(name), *specified]))
        variables = [x for x in names if self._is_variable(x) and not self._is_constant(x)]
        local = [node for node in self.nodes(name)[2:] if isinstance(node, c_ast.Decl)]
        objects = (x for x in local if not isinstance(x.type, c_ast.FuncDecl))
        externs = [node.name for node in objects if "extern" in node.storage]
        is_open = bool(variables or externs) and self._meets_foreign_pointers(callers)
        found = [x for x in variables if (is_open and not self._is_static(x)) or self._escapes(x)]
        statics = [node for node in local if "static" in node.storage]
        held = {getattr(x, "name", "") for x in walk([x.init for x in statics if x.init])}
        # Frama-C puts the function's name before that of its static variable.
        found += (*externs, *(f"{name}_{x.name}" for x in statics if x.name in held))
        if not found:
            return []
        nodes = self._declared(self.nodes(name), names, with_system=False)
        lists = (node for node in nodes if isinstance(node, c_ast.ParamList))
        has_arrays = any(isinstance(node, c_ast.ArrayDecl) for node in walk(list(lists)))
        return found if has_arrays or _has_pointer(nodes) else []

    def _escapes(self, variable: str) -> bool:
        """Whether the file takes a variable's address, or uses an array in it as a pointer."""
        unit, ranks = self.units[0], dict[str, int]()
        for node in self._declared((), [variable]):
            if isinstance(node, c_ast.Decl):
                ranks[node.name] = max(ranks.get(node.name, 0), self._rank(node))
        words = ("", "", *unit.own_tokens, "") if any(ranks.values()) else ()
        for start in (index for index, word in enumerate(words) if word == variable):
            left, index = ranks.get(variable, 0), start + 1
            while words[index] in ("[", "."):
                is_member = words[index] == "."
                left = ranks.get(words[index + 1], 0) if is_member else left - 1
                index = index + 2 if is_member else closing_index(words, index)
            is_plain = left <= 0 and (index > start + 1 or words[index] != ")")
            if not is_plain and "sizeof" not in words[start - 2 : start]:
                return True
        return unit.address_taken(variable)

    def _rank(self, declaration: c_ast.Node) -> int:
        """How many subscripts lead from what is declared to something that is no array."""
        kind, rank = declaration.type, 0
        while isinstance(kind, c_ast.ArrayDecl):
            kind, rank = kind.type, rank + 1
        names = getattr(getattr(kind, "type", None), "names", ())
        types = (x.node for name in names for x in self.declarations(name))
        return rank + max((self._rank(x) for x in types if isinstance(x, c_ast.Typedef)), default=0)

    def _meets_foreign_pointers(self, functions: Iterable[str]) -> bool:
        """Whether another file may call one of these, or give it a pointer by a global or call."""
        reached = list(functions)
        if any(x != "main" and not self._is_static(x) for x in reached):
            return True
        if any(unit.address_taken(name) for name in reached for unit in self.units):
            return True
        for name in reached:
            reached += [x for x in self.may_call(name) if self.has_body(x) and x not in reached]
        named = {word for name in reached for word in self.tokens(name) if not self.has_body(word)}
        foreign = [x for x in named if self._is_variable(x) or self._is_external(x)]
        return _has_pointer(self._declared((), foreign))

    def _is_static(self, name: str) -> bool:
        return any("static" in declarator(each).storage for each in self.declarations(name))

    def _is_external(self, name: str) -> bool:
        """Whether the project declares a variable or a function that all its files share."""
        own = [declarator(each) for each in self.declarations(name) if not each.system]
        return any(x.name for x in own) and not self._is_static(name)

    def _is_constant(self, name: str) -> bool:
        kind = declarator(self.declarations(name)[-1]).type
        while isinstance(kind, c_ast.ArrayDecl):
            kind = kind.type
        return "const" in getattr(kind, "quals", ())

    def contract(self, name: str, *kinds: str) -> list[syntax.Clause | syntax.Unreadable]:
        """The clauses of all of a function's declarations, or only those of some kinds."""
        clauses = (clause for each in self.declarations(name) for clause in each.contract)
        return [clause for clause in clauses if clause.kind in kinds or not kinds]

    def never_returns(self, name: str) -> bool:
        """Whether its text says so, by its contract, an endless loop or a call such as `exit`."""
        definition = self.definition(name)
        statements = takewhile(_stays, (definition and definition.body.block_items) or ())
        return self._is_declared_endless(name) or any(
            _is_endless(x) or self._is_declared_endless(called_name(x)) for x in statements
        )

    def _is_declared_endless(self, name: str) -> bool:
        false = (syntax.Name("\\false"),)
        return any("noreturn" in each.attributes for each in self.declarations(name)) or any(
            isinstance(x, syntax.Clause) and x.terms == false and not x.behaviors
            for x in self.contract(name, "ensures")
        )

    def union_member(self, name: str) -> str:
        """A member of a union that a function or its specifications name, or the empty string."""
        nodes, specifications = self.nodes(name), list(self._specifications(name))
        selected = (node.field for node in nodes if isinstance(node, c_ast.StructRef))
        fields = [field.name for field in sorted(selected, key=lambda x: offset_of(x) or 0)]
        fields += [part.field for part in specifications if isinstance(part, syntax.Member)]
        named = (x.name for x in specifications if isinstance(x, syntax.Name))
        tags = (word for x in specifications if isinstance(x, syntax.TypeName) for word in x.words)
        unions = [x for x in self._declared(nodes, [*named, *tags]) if isinstance(x, c_ast.Union)]
        members = {node.name for node in walk(unions) if isinstance(node, c_ast.Decl)}
        return next((field for field in fields if field in members), "")

    def has_cast_initialiser(self, name: str) -> bool:
        """Whether a function uses a global whose initialiser casts an address."""
        nodes = self.nodes(name)
        casts = (x for x in self._declared(nodes, ())[len(nodes) :] if isinstance(x, c_ast.Cast))
        operands = walk([x.expr for x in casts if isinstance(x.to_type.type, c_ast.PtrDecl)])
        return any(isinstance(node, c_ast.ID) for node in operands)

    def has_shared_cast(self, name: str) -> bool:
        """Whether a pointer is cast in a function's logic, or in a prototype that it calls."""
        shared: list[object] = [
            x for x in self._specifications(name) if isinstance(x, syntax.Definition)
        ]
        shared += (x for f in self.callees(name) if not self.has_body(f) for x in self.contract(f))
        casts = (x.type for x in syntax.parts_of(tuple(shared)) if isinstance(x, syntax.Cast))
        return any(kind.pointers and kind.words != ("void",) for kind in casts)

    def library_name(self, name: str) -> str:
        """A type or constant in a function that Frama-C's C library defines otherwise, if any."""
        specified = (x.name for x in self._specifications(name) if isinstance(x, syntax.Name))
        return next(filter(self.units[0].varies, (*self.tokens(name), *specified)), "")

    def is_open_array(self, name: str) -> bool:
        """Whether a name is that of a global array whose length no declaration gives."""
        found = [declarator(each) for each in self.declarations(name)]
        lengths = (getattr(x.type, "dim", True) or x.init for x in found)
        return bool(found) and not any(lengths)

    def has_floats(self, name: str) -> bool:
        """Whether a function's declarations, or those of what it names, have a floating type."""
        nodes = self._declared(self.nodes(name), (), with_system=False)
        types = (x.names for x in nodes if isinstance(x, c_ast.IdentifierType))
        return any({"float", "double"} & {*names} for names in types)

    def has_cleanup(self, name: str) -> bool:
        declarations = (node for node in self.nodes(name) if isinstance(node, c_ast.Decl))
        return any("cleanup" in attributes_of(node) for node in declarations)

    @room_for_analysis()
    def unlike_wp(self, name: str) -> str:
        """The kind of construct that WP misreads in a function, as far as its model shows."""
        node = self.definition(name)
        lowered = node and self._program.lower(FunctionDefinition(name, node, Position(1, 1)))
        return self._program.unlike_wp(name) if isinstance(lowered, LoweredFunction) else ""

    @cached_property
    def _program(self) -> Program:
        path, text = self._first
        return Program(text, path, self._settings, C_MEANING, self.units[0])

    def _specifications(self, name: str) -> Iterator[object]:
        """Every node of its annotations, its and its callees' contracts, and the logic in them."""
        items: list[object] = [x for f in (name, *self.may_call(name)) for x in self.contract(f)]
        items += [
            x for node in self.nodes(name) if isinstance(node, Annotation) for x in node.items
        ]
        seen = set[str]()
        for item in items:
            for part in syntax.parts_of(item):
                yield part
                if isinstance(part, syntax.Name | syntax.Call) and part.name not in seen:
                    seen.add(part.name)
                    items += (x for unit in self.units for x in unit.logic(part.name))

    def _declared(
        self, nodes: Iterable[c_ast.Node], names: Iterable[str], with_system: bool = True
    ) -> list[c_ast.Node]:
        """The nodes, with those of the declarations of all that they name, at any depth."""
        found = list(nodes)
        pending, seen = [*names, *(x for node in found for x in _names_in(node))], set[str]()
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                roots = [x.node for x in self.declarations(name) if with_system or not x.system]
                roots += [x.tag(name) for x in self.units]
                more = list(walk([getattr(x, "decl", x) for x in roots if x is not None]))
                found += more
                pending += (x for node in more for x in _names_in(node))
        return found


def called_name(node: c_ast.Node) -> str:
    """The function that a node calls by name, or the empty string."""
    return name_of(node.name) if isinstance(node, c_ast.FuncCall) else ""


def _has_pointer(nodes: Iterable[c_ast.Node]) -> bool:
    return any(isinstance(node, c_ast.PtrDecl) for node in nodes)


def _names_in(node: c_ast.Node) -> list[str]:
    if isinstance(node, c_ast.IdentifierType):
        return list(node.names)
    is_named = isinstance(node, c_ast.ID | c_ast.Struct | c_ast.Union) and node.name
    return [node.name] if is_named else []


def _stays(statement: c_ast.Node) -> bool:
    """Whether a statement has no `return` or `goto` in it."""
    return not any(isinstance(x, c_ast.Return | c_ast.Goto) for x in walk([statement]))


def _is_endless(statement: c_ast.Node) -> bool:
    if not isinstance(statement, LOOPS):
        return False
    test = statement.cond
    is_true = test is None or getattr(test, "value", getattr(test, "name", "")) in ("1", "true")
    breaks = any(isinstance(x, c_ast.Break) for x in within(statement.stmt, (*LOOPS, c_ast.Switch)))
    return is_true and not breaks
