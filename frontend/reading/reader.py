"""Reads a file. One that tests `__FRAMAC__` is read both with and without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from pycparser import c_ast

from cloop.frontend.reading.branches import Irreconcilable, Joiner, interface, normaliser
from cloop.frontend.reading.cbmc_guard import GUARD, TEST_THE_VALUE, value_in_plain_build
from cloop.frontend.reading.compiler import Compiler
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.loops import LOOPS, LoopPlace, offset_of
from cloop.frontend.reading.outline import Chunk
from cloop.frontend.reading.preprocess import Preprocessor
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.slips import cpp_sign, near_annotations
from cloop.frontend.reading.source import Lines, Message, ReadError
from cloop.frontend.reading.target import Target, target_of
from cloop.frontend.reading.trees import Failure, Tree, walk
from cloop.frontend.reading.unit import DIFFERS, Declaration, Unit, name_of
from cloop.invariants.ir.reasons import Position, Reason


class JoinedUnit(Unit):
    """The file as Frama-C sees it, less what does not hold of the file as it is `compiled`."""

    def __init__(self, scan: Scan, lines: Lines, expansion: Expansion, compiled: Unit) -> None:
        super().__init__(scan, lines, expansion, compiled.target, compiled.headers_missing)
        self._compiled = compiled
        self._shapes = normaliser(expansion), normaliser(compiled._expansion)

    def tag(self, name: str) -> c_ast.Struct | c_ast.Union | c_ast.Enum | None:
        seen, compiled = super().tag(name), self._compiled.tag(name)
        return seen if not compiled or self._shapes[0](seen) == self._shapes[1](compiled) else None

    def address_taken(self, name: str) -> bool:
        return super().address_taken(name) or self._compiled.address_taken(name)

    @cached_property
    def own_tokens(self) -> tuple[str, ...]:
        return super().own_tokens + self._compiled.own_tokens

    def mentions(self, name: str) -> list[str]:
        seen, compiled = super().mentions(name), self._compiled.mentions(name)
        return seen if seen == compiled else seen + compiled

    def macro_value(self, name: str, position: Position) -> c_ast.Node | None:
        seen = super().macro_value(name, position)
        compiled = self._compiled.macro_value(name, position)
        return seen if self._shapes[0](seen) == self._shapes[1](compiled) else None

    def _find_declarations(self, name: str) -> Iterator[Declaration]:
        views = tuple(super()._find_declarations(name)), self._compiled.declarations(name)
        pairs = list(zip(views, self._shapes, strict=True))
        types = [{interface(each.node, shape) for each in view} for view, shape in pairs]
        values = [{shape(getattr(x.node, "init", None)) for x in view} for view, shape in pairs]
        if views[1] and not (views[0] and types[1] == types[0]):
            yield Declaration(None, False, {}, ())
            return
        # As with a weak definition, the first value may not be the one in sight.
        is_open = views[1] and values[0] != values[1]
        attributes = {key: x for each in views[1] for key, x in each.attributes.items()}
        for each in views[0]:
            weak = {"weak": ""} if is_open else {}
            yield replace(each, attributes=attributes | each.attributes | weak)

    def _left_out(self) -> Iterator[LoopPlace]:
        in_neither = {loop.position for loop in self._compiled._left_out()}
        return (x if x.position in in_neither else _unseen(x) for x in super()._left_out())

    def _function_tree(self, chunk: Chunk, messages: list[Message]) -> Tree:
        tree, compiled = self._trees.of(chunk), self._compiled
        others = [c for c in compiled._outline.names.get(name_of(chunk), ()) if c.body is not None]
        if tree.failure or chunk.body is None or not others:
            return tree
        other, joiner = compiled._trees.of(others[0]), Joiner(*self._shapes)
        if other.failure:
            return Tree(failure=replace(other.failure, offset=chunk.start))
        try:
            joiner.function(tree.nodes[0], other.nodes[0])
        except Irreconcilable as difference:
            text = "its declarations or labels depend on `__FRAMAC__`"
            return Tree(failure=Failure(DIFFERS, text, offset_of(difference.node) or chunk.start))
        grafted = [(node, coord) for root, coord in joiner.grafts for node in walk([root])]
        for loop in (node for node, _ in grafted if isinstance(node, LOOPS)):
            self._loop_places[loop] = _unseen(compiled.loop(loop))
        for node, coord in grafted:
            node.coord = coord
        if grafted:
            text = "the code here depends on `__FRAMAC__`: the clauses hold of both versions"
            first = self._places.position(min(coord.column for _, coord in grafted))
            messages.append(Message("note", Reason(DIFFERS, text, first)))
        return tree


def _unseen(loop: LoopPlace) -> LoopPlace:
    reason = Reason(DIFFERS, "Frama-C does not see this loop", loop.position)
    return replace(loop, reason=reason, clauses=())


def read_unit(text: str, path: str, settings: Settings) -> Unit:
    """Read a C file. Bad input gives an error in `messages` and no functions, not an exception."""
    scan, lines = Scan(text), Lines(text)
    if settings.to == "cbmc":
        scan.ignore_annotations()
        is_set = any(each.partition("=")[0] == GUARD for each in settings.defines)
        settings = settings if is_set else replace(settings, defines=(*settings.defines, GUARD))
    with Preprocessor(Compiler(path, settings), scan, lines) as preprocessor:
        cpp = None
        try:
            expansion, seen = preprocessor.expand(preprocessed=path.endswith(".i"))
            cpp = cpp_sign(path, expansion)
            target = target_of(expansion.macros, preprocessor.compiler.flags)
            unit = Unit(scan, lines, expansion, target, bool(preprocessor.missing))
            if seen:
                unit = JoinedUnit(scan, lines, seen, unit)
            unit.reads_cbmc = settings.to == "cbmc"
            unit.project_text = preprocessor.project_text
            unit.resolve = preprocessor.compiler.resolve
            if settings.rewritten:
                unit._annotations.is_rewritten = lambda at: (
                    unit._header_at(at) in settings.rewritten
                )
            unit._read_functions(settings.functions, preprocessor)
            slips = [
                *filter(None, [cpp]),
                *(() if unit.reads_cbmc else near_annotations(scan, lines)),
            ]
            unit.messages = (*(Message("warning", slip) for slip in slips), *unit.messages)
            guard = value_in_plain_build(preprocessor) if unit.reads_cbmc else "undefined"
            unit.is_guard_always_on = guard == "on"
            unit.messages += (TEST_THE_VALUE,) if guard == "zero" else ()
        except ReadError as error:
            unit = Unit(scan, lines, Expansion("", ()), Target(), False)
            unit.messages = (*preprocessor.messages, Message("error", cpp or error.reason))
    return unit
