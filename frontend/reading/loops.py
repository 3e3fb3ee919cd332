"""Matches the loops of the syntax trees with the loop keywords of the original text."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from pycparser import c_ast

from cloop.frontend.acsl.syntax import Clause, Definition, Unreadable
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import LoopKeyword, Scan, words_from
from cloop.frontend.reading.marking import ANNOTATION, LOOP_MARKER
from cloop.frontend.reading.nodes import Annotation
from cloop.frontend.reading.outline import Chunk, Outline
from cloop.frontend.reading.places import SourceMap
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.vocabulary import find_tokens
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.records import record

NOT_COMPILED = (Code.LOOP_NOT_COMPILED, Code.LOOP_IN_MACRO_DEFINITION, Code.NOT_EVALUATED)
LOOPS = (c_ast.For, c_ast.While, c_ast.DoWhile)

_MARKED = re.compile(rf"{LOOP_MARKER}(\d+)\s*")
_REASONS = {
    Code.LOOP_FROM_MACRO: "the loop is inside a macro's expansion, where no annotation can go",
    Code.LOOP_IN_MACRO_ARGUMENT: "the loop is in a macro's argument",
    Code.LOOP_IN_OTHER_FILE: "the loop is in an included file",
    Code.LOOP_IN_MACRO_DEFINITION: "the loop is in a macro's definition",
    Code.LOOP_NOT_COMPILED: "the preprocessor leaves this loop out",
    Code.GHOST_LOOP: "the loop is in ghost code, where cloop writes nothing",
    Code.ANNOTATION_APART: "a directive or macro stands between the loop and its annotation",
    Code.SKIP_REQUESTED: "a `cloop: skip` comment stands before the loop",
}


@record
class LoopPlace:
    """Where a loop is. Without a `reason`, `position` is exactly that of its keyword.

    With one, the loop must be left alone, and `position` is the nearest place in this file.
    `clauses` are the loop clauses written before it. `written` is false for a loop that only a
    macro's body or another file holds, and for the further copies of a macro's argument.
    """

    function: str
    position: Position
    reason: Reason | None = None
    clauses: tuple[Clause | Unreadable, ...] = ()
    written: bool = True


class Loops:
    """Finds where each loop is written, and why it cannot be annotated, if so."""

    def __init__(
        self, scan: Scan, lines: Lines, expansion: Expansion, outline: Outline, places: SourceMap
    ) -> None:
        self._outline = outline
        self._scan = scan
        self._lines = lines
        self._expansion = expansion
        self._places = places
        # The index in `scan.keywords` of the token at each marked offset.
        self._marked = {
            found.end(): int(found[1])
            for found in _MARKED.finditer(expansion.code)
            if int(found[1]) < len(scan.keywords)
        }
        self._offsets = list(self._marked)
        self._copies: dict[int, list[int]] = {}
        for offset, number in self._marked.items():
            self._copies.setdefault(number, []).append(offset)

    def may_be_in(self, chunk: Chunk) -> bool:
        """Whether a declaration seems to hold a loop, without parsing it."""
        if chunk.body is None:
            return bool(self._keywords_in(chunk))
        has_keyword = any(
            find_tokens(self._expansion.code, ("for", "while"), chunk.start, chunk.end)
        )
        return has_keyword or self.jumps_back(chunk)

    def jumps_back(self, chunk: Chunk) -> bool:
        """Whether a `goto` seems to follow its label, which may make a loop."""
        if self._expansion.code.find("goto", chunk.start, chunk.end) < 0:
            return False
        labels = set()
        for first, second in pairwise(self._outline.tokens(chunk)):
            if first == "goto" and second in labels:
                return True
            if second == ":":
                labels.add(first)
        return False

    def in_tree(self, function: c_ast.FuncDef) -> dict[c_ast.Node, LoopPlace]:
        """The place of each loop of a function."""
        before: dict[c_ast.Node, list[Annotation]] = {}
        places = {}
        for node in walk([function]):
            if isinstance(node, LOOPS):
                places[node] = self._place(node, function.decl.name, before.get(node, []))
            elif isinstance(node, c_ast.Compound | c_ast.Case | c_ast.Default):
                for first, second in pairwise(node):
                    if isinstance(first, Annotation):
                        before[second] = [*before.pop(first, ()), first]
        return places

    def in_unparsed(self, chunk: Chunk, function: str, reason: Reason) -> Iterator[LoopPlace]:
        """The loops written in a function that has no tree."""
        for keyword in self._keywords_in(chunk):
            if not keyword.closes_do:
                yield LoopPlace(function, self._lines.position(keyword.start), reason)

    def not_compiled(self) -> Iterator[LoopPlace]:
        """The loops of the text that do not reach the preprocessed code."""
        for number, keyword in enumerate(self._scan.keywords):
            if number in self._copies or keyword.closes_do or not self._looks_like_loop(keyword):
                continue
            position = self._lines.position(keyword.start)
            code = Code.LOOP_IN_MACRO_DEFINITION if keyword.in_directive else Code.LOOP_NOT_COMPILED
            yield LoopPlace(keyword.function, position, Reason(code, _REASONS[code], position))

    def _keywords_in(self, chunk: Chunk) -> list[LoopKeyword]:
        first, last = (bisect_left(self._offsets, end) for end in (chunk.start, chunk.end))
        numbers = sorted({self._marked[offset] for offset in self._offsets[first:last]})
        return [self._scan.keywords[number] for number in numbers]

    def _looks_like_loop(self, keyword: LoopKeyword) -> bool:
        """Whether a keyword starts a loop, unlike prose under `#if 0` or a `do ... while (0)`."""
        if keyword.word == "do":
            return keyword.is_closed and not (keyword.in_directive and keyword.runs_once)
        return next(words_from(self._scan.text, keyword.end), "") == "("

    def _place(self, loop: c_ast.Node, function: str, before: list[Annotation]) -> LoopPlace:
        offset = offset_of(loop)
        assert offset is not None
        own = [node for node in before if any(map(_is_loop_clause, node.items))]
        clauses = tuple(
            item for node in own for item in node.items if not isinstance(item, Definition)
        )
        number, ghost = self._marked.get(offset), self._expansion.ghost_at(offset)
        code: Code | None
        if number is None:
            position = self._places.position(offset)
            code = Code.GHOST_LOOP if ghost else Code.LOOP_FROM_MACRO
            code = Code.LOOP_IN_OTHER_FILE if self._expansion.header(offset) else code
        else:
            position = self._lines.position(self._scan.keywords[number].start)
            code = self._obstacle(number, offset, own)
        reason = Reason(code, _REASONS[code], position) if code else None
        written = number is not None and self._copies[number][0] == offset
        return LoopPlace(function, position, reason, clauses, written or code == Code.GHOST_LOOP)

    def _obstacle(self, number: int, offset: int, annotations: list[Annotation]) -> Code | None:
        keyword = self._scan.keywords[number]
        macros = self._expansion.macros
        if self._scan.skip_requested(keyword.start):
            return Code.SKIP_REQUESTED
        if not keyword.is_macro and macros.at(keyword.word, offset):
            return Code.LOOP_FROM_MACRO
        is_copied = len(self._copies[number]) > 1
        if is_copied or any(macros.at(name, offset) for name in keyword.callers):
            return Code.LOOP_IN_MACRO_ARGUMENT
        adjacent = self._scan.annotations_before(keyword.start)
        for annotation in annotations:
            marker = ANNOTATION.match(self._expansion.code, offset_of(annotation) or 0)
            index = int(marker[1]) if marker else len(self._scan.comments)
            if index >= len(self._scan.comments) or self._scan.comments[index] not in adjacent:
                return Code.ANNOTATION_APART
        return None


def offset_of(node: c_ast.Node) -> int | None:
    """Where a node is in the preprocessed code."""
    return node.coord.column if node.coord else None


def _is_loop_clause(item: Clause | Definition | Unreadable) -> bool:
    return "loop" in item.kind.split()
