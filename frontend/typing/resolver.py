"""Resolves the declarations and type operands of a syntax tree to types and symbols."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import attributes_of, is_retyped
from cloop.frontend.reading.unit import Declaration, Unit
from cloop.frontend.typing.initialisers import UnmatchedInitialiser, list_items, string_for
from cloop.frontend.typing.layout import Layouts
from cloop.frontend.typing.literals import string_literal
from cloop.frontend.typing.scope import (
    Alias,
    ConstantEvaluator,
    Duration,
    Enumerator,
    Object,
    Routine,
    Scope,
    Symbol,
)
from cloop.frontend.typing.syntax import name_of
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
    decayed,
    path_to,
    qualified,
    qualified_like,
    unqualified,
    with_qualifiers,
)

_MODE_BITS = {"QI": 8, "byte": 8, "HI": 16, "SI": 32, "DI": 64, "TI": 128}
_OPAQUE_ATTRIBUTES = frozenset({"vector_size", "ext_vector_type", "may_alias"})
_LAYOUT_ATTRIBUTES = frozenset({"packed", "aligned", "ms_struct", "scalar_storage_order"})
# Even at one width, Frama-C's headers and the system's disagree on `long` and `long long`.
_VARYING_TYPEDEFS = frozenset(
    f"{sign}int{width}_t"
    for sign in ("", "u")
    for width in ("max", "_fast8", "_fast16", "_fast32", "_fast64")
)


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
        if self._is_opaque(attributes):
            return UNKNOWN
        if "mode" in attributes:
            ctype = self._in_mode(ctype, attributes["mode"].strip("_ "))
        if "aligned" in attributes:
            ctype = replace(ctype, realigned=True)
        return self.completed(ctype, node.init) if getattr(node, "init", None) else ctype

    def completed(self, ctype: CType, initialiser: Any) -> CType:
        """The type, with the length that an initialiser gives to an array declared without one."""
        if not isinstance(ctype, Array) or ctype.length is not None or ctype.variable:
            return ctype
        if text := string_for(ctype, initialiser):
            spelled = string_literal(text.value, self._model, self._file.plausible)[1]
            return replace(ctype, length=spelled.length)
        if isinstance(initialiser, c_ast.InitList):
            with suppress(UnmatchedInitialiser):
                firsts = [x.path[0] for x in list_items(ctype, initialiser, self._evaluator)]
                last = max((index for index in firsts if isinstance(index, int)), default=-1)
                return replace(ctype, length=last + 1)
        return ctype

    def declare(self, node: Any, ctype: CType, externals: dict[str, Symbol]) -> Object | None:
        """Enter a declaration in a block's scope. Return the local variable that it defines.

        `externals` has the names with linkage that the function declares and the file does not.
        """
        symbols, name = self._scope.symbols, node.name
        if isinstance(node, c_ast.Typedef):
            symbols[name] = Alias(ctype)
        elif name and isinstance(ctype, Signature):
            routine = Routine(name, ctype, ())
            symbols[name] = self._file.find(name) or externals.setdefault(name, routine)
        elif name and "extern" in node.storage:
            external = Object(name, ctype, "external")
            symbols[name] = self._file.find(name) or externals.setdefault(name, external)
        elif name:
            duration: Duration = "static" if "static" in node.storage else "automatic"
            symbols[name] = local = Object(name, ctype, duration, True, node.init, is_retyped(node))
            return local
        return None

    def declare_parameter(self, node: Any, declared: CType) -> Object:
        """Enter a parameter of a definition in the scope, with the type that C adjusts it to."""
        qualifiers = getattr(node.type, "dim_quals", None) or ()
        ctype = qualified(decayed(declared), False, "volatile" in qualifiers)
        self._scope.symbols[node.name] = parameter = Object(node.name, ctype, "parameter")
        return parameter

    def generic_choice(self, node: Any) -> c_ast.Node | None:
        """The expression that a `_Generic` selects, if that is known."""
        ctype = decayed(self._evaluator.type_of(node.expr))
        offered = [(x.type and self.declared(x.type), x.expr) for x in node.associations]
        if not isinstance(ctype, Int | Float | Record) or any(k == UNKNOWN for k, _ in offered):
            return None
        exact = (expr for kind, expr in offered if kind == ctype and not kind.const)
        return next(exact, None) or next((expr for kind, expr in offered if kind is None), None)

    def offset_of(self, type_name: Any, member: Any) -> int | None:
        """The value of `offsetof(type_name, member)`."""
        steps: list[int | str | None] = []
        while isinstance(member, c_ast.ArrayRef | c_ast.StructRef):
            is_field = isinstance(member, c_ast.StructRef)
            step = member.field.name if is_field else self._evaluator.constant(member.subscript)
            steps, member = [step, *steps], member.name
        ctype = self.declared(type_name)
        path = path_to(ctype, [name_of(member), *steps])
        found = self._file.layouts.locate(ctype, path) if path else None
        return found.offset if found else None

    def resolve(self, node: Any) -> CType:
        match node:
            case c_ast.TypeDecl():
                return with_qualifiers(self.resolve(node.type), node.quals)
            case c_ast.PtrDecl():
                return with_qualifiers(Pointer(self.resolve(node.type)), node.quals)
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

    def _is_opaque(self, attributes: Iterable[str]) -> bool:
        """A run keeps objects as bytes, so `may_alias` changes nothing for it."""
        harmless = {"may_alias"} if self._file.plausible else set()
        return bool(_OPAQUE_ATTRIBUTES.intersection(attributes) - harmless)

    def _record(self, node: Any) -> CType:
        if node in self._file.definitions:
            return self._file.definitions[node]
        if self._is_opaque(attributes_of(node)):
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
                # A typedef name alone declares a member only under `-fms-extensions`.
                is_sure = item.name or isinstance(item.type, c_ast.Struct | c_ast.Union)
                fields.append(Field(item.name, ctype if is_sure else UNKNOWN))
        own = attributes_of(node)
        if own.get("aligned", "").isdecimal():
            members.least_alignment = int(own.pop("aligned")) or 1
        members.has_plain_layout = all(
            map(_LAYOUT_ATTRIBUTES.isdisjoint, (own, *map(attributes_of, declarations)))
        )
        if "pack" not in own and {"ms_struct", "scalar_storage_order"}.isdisjoint(own):
            named = {item.name: attributes_of(item) for item in declarations}
            members.alignments = [_alignment(own, named.get(x.name, {})) for x in fields]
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
    """The file's own scope, which resolves a name when it is first asked for.

    For a run it may also take what is only `plausible`: some layouts, and UTF-8 in strings.
    """

    def __init__(
        self,
        unit: Unit,
        evaluator_for: Callable[[Scope], ConstantEvaluator],
        is_from_library: Callable[[c_ast.Node], bool] = lambda _: False,
        plausible: bool = False,
    ) -> None:
        super().__init__()
        self.unit = unit
        self.model = DataModel(unit.target)
        self.plausible = plausible
        self.layouts = Layouts(unit.target, plausible)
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
            differs = name in _VARYING_TYPEDEFS or (isinstance(named, Int) and named.rank == 5)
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
        has_own_type = any(is_retyped(each.node) for each in declarations)
        return Object(name, ctype, duration, is_defined and is_final, initialiser, has_own_type)


def named_type(words: list[str], scope: Scope, model: DataModel) -> CType:
    """The type that specifiers such as `unsigned long`, `size_t` or `struct node` spell."""
    if len(words) == 2 and words[0] in ("struct", "union", "enum"):
        return scope.find_tag(words[1]) or UNKNOWN
    built_in = model.named(words)
    symbol = scope.find(words[0]) if len(words) == 1 and built_in is None else None
    if isinstance(symbol, Alias):
        return symbol.ctype
    return built_in or UNKNOWN


def _aliased(ctype: CType, alias: object) -> CType:
    return replace(ctype, alias=alias) if isinstance(ctype, Int) else ctype


def _completeness(ctype: CType) -> bool:
    if isinstance(ctype, Signature):
        return ctype.parameters is not None
    return isinstance(ctype, Array) and ctype.length is not None


def _alignment(of_struct: dict[str, str], of_member: dict[str, str]) -> tuple[bool, int | None]:
    """Whether a member is packed, and the least alignment asked for it, if that is plain."""
    least = of_member.get("aligned", "1")
    is_plain = least.isdecimal() and "aligned" not in of_struct
    return "packed" in of_struct or "packed" in of_member, int(least) if is_plain else None
