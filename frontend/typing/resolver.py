"""From declarations in the syntax tree to types and symbols."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from pycparser import c_ast

from cloop.frontend.reading.nodes import attributes_of
from cloop.frontend.reading.unit import Declaration, Unit
from cloop.frontend.typing.layout import Layouts
from cloop.frontend.typing.literals import string_type
from cloop.frontend.typing.scope import Alias, Duration, Enumerator, Object, Routine, Scope, Symbol
from cloop.frontend.typing.types import (
    UNKNOWN,
    VOID,
    Array,
    CType,
    DataModel,
    Field,
    Float,
    Int,
    Members,
    Pointer,
    Record,
    Signature,
    qualified,
    qualified_like,
    spelling,
    unqualified,
)

_MODE_BITS = {"QI": 8, "byte": 8, "HI": 16, "SI": 32, "DI": 64, "TI": 128}
_OPAQUE_ATTRIBUTES = frozenset({"vector_size", "ext_vector_type", "may_alias"})
_LAYOUT_ATTRIBUTES = frozenset({"packed", "aligned", "ms_struct", "scalar_storage_order"})
# Even at one width, Frama-C's headers and the system's disagree on `long` and `long long`.
_VARYING_TYPEDEF = re.compile(r"u?int(max|_fast\d+)_t")


class ConstantEvaluator(Protocol):
    """Types hold expressions, in `typeof`, array lengths and enums."""

    def constant(self, node: c_ast.Node) -> int | None: ...

    def type_of(self, node: c_ast.Node) -> CType: ...


class Resolver:
    """Resolves types in `scope`, and declares there the tags and enumerators that they define."""

    def __init__(self, file: FileScope, scope: Scope, evaluator: ConstantEvaluator) -> None:
        self._file = file
        self._model = file.model
        self._scope = scope
        self._evaluator = evaluator

    def declared(self, node: Any) -> CType:
        """The type that a `Decl`, `Typedef` or `Typename` gives."""
        ctype = self.resolve(node.type)
        attributes = attributes_of(node)
        if _OPAQUE_ATTRIBUTES.intersection(attributes):
            return UNKNOWN
        if "mode" in attributes:
            ctype = self._in_mode(ctype, attributes["mode"].strip("_ "))
        if "aligned" in attributes:
            ctype = replace(ctype, realigned=True)
        if isinstance(ctype, Array) and ctype.length is None and getattr(node, "init", None):
            ctype = replace(ctype, length=self._initialised_length(ctype.element, node.init))
        return ctype

    def resolve(self, node: Any) -> CType:
        match node:
            case c_ast.TypeDecl():
                return _with_qualifiers(self.resolve(node.type), node.quals)
            case c_ast.PtrDecl():
                return _with_qualifiers(Pointer(self.resolve(node.type)), node.quals)
            case c_ast.ArrayDecl():
                length = self._evaluator.constant(node.dim) if node.dim else None
                element = self.resolve(node.type)
                is_variable = node.dim is not None and length is None
                return qualified_like(Array(element, length, is_variable), element)
            case c_ast.FuncDecl():
                return Signature(self.resolve(node.type), self._parameters(node.args))
            case c_ast.IdentifierType():
                return named_type(node.names, self._scope, self._model)
            case c_ast.Struct() | c_ast.Union():
                return self._record(node)
            case c_ast.Enum():
                return self._enum(node)
            case c_ast.Typename():
                return self.declared(node)
            case c_ast.TypeOf():
                is_type = isinstance(node.expr, c_ast.Typename)
                ctype = self.declared(node.expr) if is_type else self._evaluator.type_of(node.expr)
                return unqualified(ctype) if "unqual" in node.op else ctype
        return UNKNOWN

    def _in_mode(self, ctype: CType, mode: str) -> CType:
        bits = self._model.target.pointer_bits if mode == "pointer" else _MODE_BITS.get(mode)
        if not isinstance(ctype, Int) or bits is None:
            return UNKNOWN
        return qualified_like(self._model.of_width(bits, ctype.signed), ctype)

    def _initialised_length(self, element: CType, initialiser: Any) -> int | None:
        is_list = isinstance(initialiser, c_ast.InitList)
        items = initialiser.exprs if is_list else [initialiser]
        if isinstance(element, Int) and len(items) == 1 and is_string(items[0]):
            return string_type(items[0].value, self._model).length
        if not is_list or any(isinstance(item, c_ast.NamedInitializer) for item in items):
            return None
        is_braced = all(isinstance(item, c_ast.InitList) for item in items)
        return len(items) if is_braced or isinstance(element, Int | Float | Pointer) else None

    def _parameters(self, listed: Any) -> tuple[CType, ...] | None:
        if listed is None or any(isinstance(node, c_ast.ID) for node in listed.params):
            return None
        scope = Scope(self._scope)
        resolver = Resolver(self._file, scope, self._file.evaluator_for(scope))
        ctypes = []
        for node in listed.params:
            if not isinstance(node, c_ast.EllipsisParam):
                ctypes.append(resolver.declared(node))
                if node.name:
                    scope.symbols[node.name] = Object(node.name, UNKNOWN, "parameter")
        return () if ctypes == [VOID] else tuple(ctypes)

    def _record(self, node: Any) -> CType:
        if node in self._file.definitions:
            return self._file.definitions[node]
        if _OPAQUE_ATTRIBUTES.intersection(attributes_of(node)):
            return UNKNOWN
        is_definition = node.decls is not None
        known = (self._scope.tags.get if is_definition else self._scope.find_tag)(node.name or "")
        if known and not is_definition:
            return known
        if not isinstance(known, Record) or known.members.fields is not None:
            known = Record(Members(node.name or "", isinstance(node, c_ast.Union)))
        if node.name:
            self._scope.tags[node.name] = known
        if is_definition:
            self._file.definitions[node] = known
            members = known.members
            members.is_library = self._file.is_from_library(node)
            members.resolve = lambda: self._fields(node, members)
            if self._scope is not self._file:
                _ = members.fields  # A block's names may mean something else later.
        return known

    def _fields(self, node: Any, members: Members) -> tuple[Field, ...]:
        fields = []
        declarations = [item for item in node.decls if isinstance(item, c_ast.Decl)]
        for item in declarations:
            ctype = self.declared(item)
            if item.bitsize is not None:
                fields.append(Field(item.name, ctype, True, self._evaluator.constant(item.bitsize)))
            elif item.name or (isinstance(ctype, Record) and not ctype.members.tag):
                fields.append(Field(item.name, ctype))
        members.has_plain_layout = not any(
            _LAYOUT_ATTRIBUTES.intersection(attributes_of(item)) for item in (node, *declarations)
        )
        return tuple(fields)

    def _enum(self, node: Any) -> CType:
        if node in self._file.definitions:
            return self._file.definitions[node]
        fixed = node.underlying_type and self.declared(node.underlying_type)
        if node.values is None:
            return fixed or self._scope.find_tag(node.name) or UNKNOWN
        self._file.definitions[node] = UNKNOWN
        integer = self._model.integer
        values: list[int | None] = []
        value: int | None = -1
        for item in node.values.enumerators:
            if item.value is not None:
                value = self._evaluator.constant(item.value)
            elif value is not None:
                value += 1
            values.append(value)
            fits = value is not None and integer.holds(value)
            if not self._file.unit.varies(item.name):
                ctype = fixed or (integer if fits else UNKNOWN)
                self._scope.symbols[item.name] = Enumerator(value, ctype)
        known = [value for value in values if value is not None]
        attributes = attributes_of(node)
        ctype = fixed or UNKNOWN
        if not fixed and len(known) == len(values) and "mode" not in attributes:
            ctype = _aliased(self._model.enumeration(known, "packed" in attributes), node)
        self._file.definitions[node] = ctype
        if node.name:
            self._scope.tags[node.name] = ctype
        return ctype


class FileScope(Scope):
    """The file's own scope, which resolves a name when it is first asked for."""

    def __init__(
        self,
        unit: Unit,
        evaluator_for: Callable[[Scope], ConstantEvaluator],
        is_from_library: Callable[[c_ast.Node], bool],
    ) -> None:
        super().__init__()
        self.unit = unit
        self.model = DataModel(unit.target)
        self.layouts = Layouts(unit.target)
        self.evaluator_for = evaluator_for
        self.is_from_library = is_from_library
        self.definitions: dict[c_ast.Node, CType] = {}
        self._asked: set[str] = set()

    def find(self, name: str) -> Symbol | None:
        if name not in self.symbols and name not in self._asked:
            self._asked.add(name)
            symbol = self._symbol(name, self.unit.declarations(name))
            if symbol:
                self.symbols[name] = symbol
        return self.symbols.get(name)

    def find_tag(self, name: str) -> CType | None:
        if name not in self.tags and (node := self.unit.tag(name)):
            self.tags[name] = self._resolver().resolve(node)
        return self.tags.get(name)

    def _resolver(self) -> Resolver:
        return Resolver(self, self, self.evaluator_for(self))

    def _symbol(self, name: str, declarations: tuple[Declaration, ...]) -> Symbol | None:
        nodes: list[Any] = [each.node for each in declarations if each.node is not None]
        if not nodes:
            return None
        resolver = self._resolver()
        if isinstance(nodes[0], c_ast.Enum):
            resolver.resolve(nodes[0])
            return None
        if isinstance(nodes[0], c_ast.Typedef):
            named = UNKNOWN if self.unit.varies(name) else resolver.declared(nodes[0])
            differs = _VARYING_TYPEDEF.fullmatch(name) or spelling(named).endswith("long long")
            return Alias(_aliased(named, name) if differs and declarations[0].system else named)
        nodes = [node.decl if isinstance(node, c_ast.FuncDef) else node for node in nodes]
        ctype = max((resolver.declared(node) for node in nodes), key=_completeness)
        if isinstance(ctype, Signature):
            return Routine(name, ctype, declarations)
        if any({"alias", "weakref", "asm"} & each.attributes.keys() for each in declarations):
            return None  # It may be another object under a second name.
        is_internal = any({"static", "constexpr"} & set(node.storage) for node in nodes)
        initialiser = next((node.init for node in nodes if node.init), None)
        is_defined = initialiser is not None or any("extern" not in n.storage for n in nodes)
        is_final = not any("weak" in each.attributes for each in declarations)
        duration: Duration = "internal" if is_internal else "external"
        return Object(name, ctype, duration, is_defined and is_final, initialiser)


def named_type(words: list[str], scope: Scope, model: DataModel) -> CType:
    """The type that specifiers such as `unsigned long`, `size_t` or `struct node` spell."""
    if len(words) == 2 and words[0] in ("struct", "union", "enum"):
        return scope.find_tag(words[1]) or UNKNOWN
    built_in = model.named(words)
    symbol = scope.find(words[0]) if len(words) == 1 and built_in is None else None
    if isinstance(symbol, Alias):
        return symbol.ctype
    return built_in or UNKNOWN


def is_string(node: c_ast.Node) -> bool:
    return isinstance(node, c_ast.Constant) and node.type == "string"


def _aliased(ctype: CType, alias: object) -> CType:
    return replace(ctype, alias=alias) if isinstance(ctype, Int) else ctype


def _with_qualifiers(ctype: CType, qualifiers: list[str] | None) -> CType:
    if not qualifiers:
        return ctype
    is_volatile = "volatile" in qualifiers or "_Atomic" in qualifiers
    return qualified(ctype, "const" in qualifiers, is_volatile)


def _completeness(ctype: CType) -> bool:
    if isinstance(ctype, Signature):
        return ctype.parameters is not None
    return isinstance(ctype, Array) and ctype.length is not None
