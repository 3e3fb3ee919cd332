"""Joins a function as Frama-C sees it, under `__FRAMAC__`, with the same function as compiled.

Where the two differ, the joined function may do either. What is proved of it is thus true of the
compiled code, and provable on what Frama-C sees.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cache
from typing import Any

from pycparser import c_ast
from pycparser.c_parser import Coord

from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.loops import LOOPS, offset_of
from cloop.frontend.reading.nodes import CHOICE, Annotation, attributes_of, walk

_STRUCTURED = (c_ast.Compound, c_ast.If, c_ast.Switch, c_ast.Default, *LOOPS)
_TARGETS = (c_ast.Label, c_ast.Case, c_ast.Default)
_VOID = ("void",)

Shape = Callable[[Any], Hashable]
_Run = tuple[str, int, int, int, int]


class Irreconcilable(Exception):
    """The two versions cannot be joined: they differ in more than statements or initialisers."""

    def __init__(self, node: c_ast.Node) -> None:
        super().__init__()
        self.node = node


def normaliser(expansion: Expansion) -> Shape:
    """A function that maps equal C to equal values, and annotations and ghost code to None."""

    def part(value: Any) -> Hashable:
        if isinstance(value, list | tuple):
            return tuple(each for each in map(part, value) if each is not None) or None
        return shape(value) if isinstance(value, c_ast.Node) else value

    @cache
    def shape(node: Any) -> Hashable:
        if node is None or isinstance(node, Annotation):
            return None
        # A block that only puts comments before a statement has the place of the first of them.
        is_block = isinstance(node, c_ast.Compound)
        if not is_block and expansion.ghost_at(offset_of(node) or 0):
            return None
        names = (*node.__slots__, *getattr(node, "__dict__", ()))
        parts = tuple(part(getattr(node, x)) for x in names if x not in ("coord", "__weakref__"))
        if is_block and expansion.ghost_at(offset_of(node) or 0) and not any(parts):
            return None
        return type(node).__name__, parts

    return shape


def interface(node: Any, shape: Shape) -> Hashable:
    """What users of a file-scope declaration depend on, other than an object's initialiser."""
    declared = node.decl if isinstance(node, c_ast.FuncDef) else node
    if not isinstance(declared, c_ast.Decl):
        return shape(node)
    if not isinstance(declared.type, c_ast.FuncDecl):
        return shape(declared.type), attributes_of(declared).get("mode")
    listed = declared.type.args or ()
    parameters = (_nameless(each, shape) for each in listed if shape(each) is not None)
    return _nameless(declared.type, shape), *(each for each in parameters if each != _VOID)


def _nameless(node: Any, shape: Shape) -> Hashable:
    if isinstance(node, c_ast.IdentifierType):
        return tuple(node.names)
    if isinstance(node, c_ast.PtrDecl | c_ast.ArrayDecl):
        return "*", _nameless(node.type, shape)
    inner = getattr(node, "type", None)
    return _nameless(inner, shape) if inner else shape(node)


class Joiner:
    """Joins the compiled version of a function into Frama-C's tree, in place.

    `grafts` has each node that was taken from the compiled version, with its new place.
    """

    def __init__(self, seen: Shape, compiled: Shape) -> None:
        self._seen = seen
        self._compiled = compiled
        self.grafts: list[tuple[c_ast.Node, Coord]] = []

    def function(self, seen: Any, compiled: Any) -> None:
        # Its storage class and attributes do not change what its body does.
        self._require_same(seen.decl, compiled.decl, "type")
        self._require_same(seen, compiled, "param_decls")
        self._statement(seen.body, compiled.body)

    def _require_same(self, seen: Any, compiled: Any, *fields: str) -> None:
        for field in fields:
            ours, theirs = (c_ast.ExprList(_listed(getattr(x, field))) for x in (seen, compiled))
            if self._seen(ours) != self._compiled(theirs):
                raise Irreconcilable(seen)

    def _statement(self, seen: Any, compiled: Any) -> None:
        """Join two statements of the same kind, part by part."""
        if self._seen(seen) == self._compiled(compiled):
            return
        for field in seen.__slots__:
            if field in ("coord", "__weakref__"):
                continue
            ours, theirs = getattr(seen, field), getattr(compiled, field)
            if field in ("block_items", "stmts", "decls"):
                ours = self._items(ours or [], theirs or [], seen.coord)
            elif field in ("stmt", "iftrue", "iffalse"):
                items = self._items(_body(ours), _body(theirs), seen.coord)
                ours = ours if _body(ours) == items else c_ast.Compound(items, seen.coord)
            elif field in ("cond", "next", "init") and self._seen(ours) != self._compiled(theirs):
                ours = self._operand(seen, field, ours, theirs)
            else:
                self._require_same(seen, compiled, field)
            setattr(seen, field, ours)

    def _operand(self, parent: Any, field: str, ours: Any, theirs: Any) -> c_ast.Node:
        are_lists = isinstance(ours, c_ast.DeclList) and isinstance(theirs, c_ast.DeclList)
        if are_lists and [x.name for x in ours] == [x.name for x in theirs]:
            self._statement(ours, theirs)
            return ours
        is_array = isinstance(getattr(parent, "type", None), c_ast.ArrayDecl)
        if is_array or any(isinstance(x, c_ast.DeclList | c_ast.InitList) for x in (ours, theirs)):
            raise Irreconcilable(parent)
        coord = parent.coord
        one = c_ast.Constant("int", "1", coord)
        ours, theirs = ours or one, theirs or one
        self.grafts.append((theirs, coord))
        if field == "cond" and not isinstance(parent, c_ast.Switch):
            truths = (
                c_ast.UnaryOp("!", c_ast.UnaryOp("!", x, coord), coord) for x in (ours, theirs)
            )
            return c_ast.TernaryOp(c_ast.ID(CHOICE, coord), *truths, coord)
        # The two values may have different types, so only their effects are kept.
        effects = (c_ast.ExprList([x, one], coord) for x in (ours, theirs))
        either = c_ast.TernaryOp(c_ast.ID(CHOICE, coord), *effects, coord)
        return c_ast.ExprList([either, c_ast.ID(CHOICE, coord)], coord)

    def _items(self, seen: list[Any], compiled: list[Any], coord: Coord) -> list[c_ast.Node]:
        places = [index for index, item in enumerate(seen) if self._seen(item) is not None]
        compiled = [item for item in compiled if self._compiled(item) is not None]
        real = [seen[index] for index in places]
        joined = list(seen)
        for kind, low, high, first, last in reversed(list(self._aligned(real, compiled))):
            if kind == "equal":
                for index, other in zip(places[low:high], compiled[first:last], strict=True):
                    self._statement(seen[index], other)
                continue
            start = end = places[low - 1] + 1 if low else 0
            if high > low:
                start, end = places[low], places[high - 1] + 1
                while start and isinstance(seen[start - 1], Annotation):
                    start -= 1  # A loop's annotation stays with it.
            arms = seen[start:end], compiled[first:last]
            coord = seen[min(start, len(seen) - 1)].coord if seen else coord
            if _needs_its_scope(arms[0], seen[end:]) or _needs_its_scope(arms[1], compiled[last:]):
                raise Irreconcilable(c_ast.EmptyStatement(coord))
            ours, theirs = (c_ast.Compound(arm, coord) for arm in arms)
            self.grafts.append((theirs, coord))
            joined[start:end] = [c_ast.If(c_ast.ID(CHOICE, coord), ours, theirs, coord)]
        return joined

    def _aligned(self, seen: list[Any], compiled: list[Any]) -> Iterator[_Run]:
        """Align two lists of statements: first by equal conditions, then by kind."""
        ours = [(_key(x, self._seen), self._seen(getattr(x, "cond", None))) for x in seen]
        theirs = [
            (_key(x, self._compiled), self._compiled(getattr(x, "cond", None))) for x in compiled
        ]
        for _, low, high, first, last in _runs(ours, theirs):
            kinds = ([key for key, _ in keys] for keys in (ours[low:high], theirs[first:last]))
            for kind, a, b, c, d in _runs(*kinds):
                yield kind, low + a, low + b, first + c, first + d


def _runs(ours: Sequence[Hashable], theirs: Sequence[Hashable]) -> Sequence[_Run]:
    return SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes()


def _key(node: Any, shape: Shape) -> Hashable:
    """A key that is equal for statements that can be joined part by part."""
    if isinstance(node, c_ast.Decl | c_ast.Label):
        return type(node).__name__, node.name
    if isinstance(node, c_ast.Case):
        return type(node).__name__, shape(node.expr)
    return type(node).__name__ if isinstance(node, _STRUCTURED) else shape(node)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _body(statement: Any) -> list[Any]:
    if isinstance(statement, c_ast.Compound):
        return list(statement.block_items or ())
    return [statement] if statement else []


def _needs_its_scope(items: list[Any], later: list[Any]) -> bool:
    """Whether the items would mean something else in a block of their own."""
    declarations = [item for item in items if isinstance(item, c_ast.Decl | c_ast.Typedef)]
    declared = {name for node in walk(declarations) for name in _declared(node)}
    used = {name for node in walk(later) for name in _names(node)} if declared else set()
    return bool(declared & used) or any(map(_has_entry, items))


def _declared(node: Any) -> list[str]:
    is_tag = isinstance(node, c_ast.Struct | c_ast.Union | c_ast.Enum) and any(True for _ in node)
    is_named = isinstance(node, c_ast.Decl | c_ast.Typedef | c_ast.Enumerator)
    return _names(node) if is_tag or is_named else []


def _names(node: Any) -> list[str]:
    names = node.names if isinstance(node, c_ast.IdentifierType) else [getattr(node, "name", None)]
    return [name for name in names if isinstance(name, str)]


def _has_entry(node: Any, entries: tuple[type, ...] = _TARGETS) -> bool:
    inner = (c_ast.Label,) if isinstance(node, c_ast.Switch) else entries
    return isinstance(node, entries) or any(_has_entry(child, inner) for child in node)
