"""A preprocessed C file: checks its syntax, chooses its functions and places their loops."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

from pycparser import c_ast

from cloop.frontend.acsl.syntax import Clause, Unreadable
from cloop.frontend.acsl.tokens import expand, tokenize
from cloop.frontend.reading.cbmc_guard import GUARD, obstacle
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan, SourceToken
from cloop.frontend.reading.library import VARYING_TYPES
from cloop.frontend.reading.loops import LoopPlace, Loops, offset_of
from cloop.frontend.reading.outline import Chunk
from cloop.frontend.reading.preprocess import Preprocessor
from cloop.frontend.reading.source import Lines, Message
from cloop.frontend.reading.symbols import Declaration, SymbolTable
from cloop.frontend.reading.syntax_check import check_syntax
from cloop.frontend.reading.target import Target
from cloop.frontend.reading.trees import Tree, walk
from cloop.frontend.reading.vocabulary import find_tokens, plain_tokens
from cloop.frontend.reading.written import WrittenCode
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.records import record

__all__ = ["DIFFERS", "Declaration", "FunctionDefinition", "Unit", "name_of"]

DIFFERS = Code.DIFFERS_UNDER_FRAMA_C
_PREFIXES = ("(", "*", "++", "--")
_BEFORE_STATEMENT = (";", "{", "}", ")", ":", "else", "do")
_VARYING_TYPES = tuple(sorted(VARYING_TYPES))


@record
class FunctionDefinition:
    """A function that this file defines.

    `start` is before its contract, or before an earlier declaration that shares its first line.
    """

    name: str
    node: c_ast.FuncDef
    start: Position


class Unit(SymbolTable):
    """A file's functions.

    `defined` has all that the file itself defines, and `functions` the chosen ones that hold a
    loop. `lost_loops` are the loops of the text that are in no tree. Each is in file order.
    """

    def __init__(
        self, scan: Scan, lines: Lines, expansion: Expansion, target: Target, headers_missing: bool
    ) -> None:
        super().__init__(scan, lines, expansion, target, headers_missing)
        self.defined: dict[str, Chunk] = {}
        self.functions: tuple[FunctionDefinition, ...] = ()
        self.lost_loops: tuple[LoopPlace, ...] = ()
        self.messages: tuple[Message, ...] = ()
        self.is_guard_always_on = False
        self._start_of: dict[Chunk, Position] = {}
        self._previous: dict[Chunk, Chunk] = {}
        self._by_name: dict[str, FunctionDefinition | None] = {}
        self._loops = Loops(scan, lines, expansion, self._outline, self._places)
        self._loop_places: dict[c_ast.Node, LoopPlace] = {}
        self._written: dict[Chunk, WrittenCode] = {}

    def function(self, name: str) -> FunctionDefinition | None:
        """A function that the file defines, with or without a loop. None if it has no tree."""
        if name not in self._by_name and (chunk := self.defined.get(name)):
            nodes = self._function_tree(chunk, []).nodes
            node = next((node for node in nodes if isinstance(node, c_ast.FuncDef)), None)
            self._by_name[name] = node and FunctionDefinition(name, node, self._start_of[chunk])
        return self._by_name.get(name)

    def start_of(self, name: str) -> Position:
        return self._places.line_start(self._places.line(self.defined[name].start))

    def lines_of(self, name: str) -> range:
        """The lines of a function that the file defines, from its head to its last brace."""
        chunk, line = self.defined[name], self._places.line
        return range(line(chunk.start), line(chunk.end - 1) + 1)

    def written(self, node: c_ast.Node) -> WrittenCode:
        """The original tokens of the declaration that holds `node`."""
        chunk = self._outline.chunk_at(offset_of(node) or 0)
        if chunk not in self._written:
            tokens = self._places.written(chunk.start, chunk.end)
            self._written[chunk] = WrittenCode(tokens, self._lines)
        return self._written[chunk]

    def contract_place(self, declaration: Declaration) -> Position | None:
        """Where one of the file's own declarations starts, if a contract can go there."""
        chunk = declaration.chunk
        if chunk not in self._start_of or len(chunk.names) != 1:
            return None
        tokens = self._written_head(chunk)
        if self._expansion.ghost_at(chunk.start) or chunk.names[0] not in (x.text for x in tokens):
            return None
        offset = tokens[0].start
        adjacent = self._scan.annotations_before(offset)
        is_joinable = self._annotations.contract_comments(chunk) in ([], adjacent[-1:])
        if not is_joinable or self._scan.skip_requested(offset):
            return None
        position = self._lines.position(offset)
        self._offset_at[position] = chunk.start + 1
        return position

    def statement_start(self, statement: c_ast.Node) -> Position | None:
        """Where a statement's first token is, if that is written out in a function's own text."""
        first = min(filter(None, map(offset_of, walk([statement]))))
        chunk, position = self._outline.chunk_at(first), self._places.position(first)
        tokens = self._places.written(chunk.start, chunk.end)
        index = bisect_right(tokens, self._lines.offset(position), key=lambda token: token.start)
        written = [token.text for token in tokens[:index]]
        expanded = plain_tokens(self._expansion.code[chunk.start : first])
        expanded += plain_tokens(self._expansion.code[first : chunk.end])[:1]
        while written[-1:] == expanded[-1:] and expanded[-2] in _PREFIXES:
            del written[-1], expanded[-1]
        is_exact = written[-2:] == expanded[-2:] and expanded[-2] in _BEFORE_STATEMENT
        is_in_argument = written[:-1].count("(") != written[:-1].count(")")
        if not is_exact or is_in_argument or self._expansion.ghost_at(first):
            return None
        return self._lines.position(tokens[len(written) - 1].start)

    def _written_head(self, chunk: Chunk) -> list[SourceToken]:
        """The original tokens from a declaration's start on. Empty if that is inside a macro."""
        line = self._places.line
        tokens = self._places.written(chunk.start, (chunk.body or chunk.end - 1) + 1)
        previous = self._previous.get(chunk)
        if previous is None or line(previous.end - 1) < line(chunk.start):
            return tokens
        # It shares its line, so find the tokens after a `;` or `}` that expand to its head.
        name, words = chunk.names[0], self._outline.tokens(chunk)
        head, start, found = words[: words.index(name)], 0, []
        for index, token in enumerate(tokens):
            if token.text in (";", "}"):
                start = index + 1
            elif token.text == name and start:
                spelled = tokenize(" ".join(x.text for x in tokens[start:index]))
                expanded = expand(spelled, lambda x: self._expansion.macros.at(x, chunk.start))
                found += [start] if [x.text for x in expanded] == head else []
        alike = [
            other
            for other in self._outline.names[name]
            if line(other.start) == line(chunk.start)
            and self._outline.tokens(other)[: len(head)] == head
        ]
        return tokens[found[alike.index(chunk)] :] if len(found) == len(alike) else []

    def loop(self, node: c_ast.Node) -> LoopPlace:
        """The place of a `For`, `While` or `DoWhile`."""
        offset = offset_of(node) or 0
        if node not in self._loop_places:
            function = self._trees.of(self._outline.chunk_at(offset)).nodes[0]
            self._loop_places |= self._loops.in_tree(function)
        place = self._loop_places[node]
        if place.reason is None:
            self._offset_at[place.position] = offset
        if not self.reads_cbmc:
            return place
        clauses = self._cbmc_clauses(self._expansion.specifications.of_loop(offset), in_loop=True)
        guard = self._expansion.macros.at(GUARD, offset)
        reason = place.reason or obstacle(guard, self.is_guard_always_on, place.position)
        is_block = isinstance(node.stmt, c_ast.Compound)
        if clauses and not (reason or is_block) and self.written(node).has_block(place.position):
            text = "macros hide where the loop's clauses end and its body starts"
            reason = Reason(Code.ANNOTATION_APART, text, place.position)
        return replace(place, clauses=clauses, reason=reason)

    def operand_of(self, call: c_ast.Node) -> Clause | Unreadable | None:
        """The condition of a CBMC assertion or assumption, if it is not plain C."""
        offset = offset_of(call) or 0
        written = self._expansion.specifications.between(offset, offset + 1)
        return next(iter(self._cbmc_clauses(written)), None)

    def _read_functions(self, wanted: tuple[str, ...], preprocessor: Preprocessor) -> None:
        """Check the file's syntax, and choose the functions."""
        own = [c for c in self._outline.chunks if self._expansion.header(c.start) is None]
        bodies = (c for c in own if c.body is not None and not self._places.is_system(c.start))
        self.defined = {name_of(chunk): chunk for chunk in bodies}
        needed = self._looping(wanted)
        check_syntax(self._outline, self._places, self._trees, own, needed, preprocessor)
        self._start_of = self._starts(own)
        self._previous = dict(zip(own[1:], own, strict=False))
        self.messages = (*preprocessor.messages, *self._undeclared_names(own))
        self.choose(wanted)

    def _undeclared_names(self, own: list[Chunk]) -> Iterator[Message]:
        for chunk in () if self.headers_missing else (x for x in own if x.annotations):
            if "(" not in self._outline.tokens(chunk):  # A typedef has its parameters.
                continue
            for name, position in self._annotations.undeclared_names(chunk):
                if name not in self._built_in and not self.is_ever_macro(name):
                    text = f"the contract of `{name_of(chunk)}` names `{name}`, which is undeclared"
                    yield Message("warning", Reason(Code.UNDECLARED_NAME, text, position))

    def _looping(self, wanted: tuple[str, ...]) -> list[Chunk]:
        """The file's own declarations that may hold a loop."""
        return [
            chunk
            for chunk in self._outline.chunks
            if (not wanted or name_of(chunk) in wanted)
            and self._expansion.header(chunk.start) is None
            and self._loops.may_be_in(chunk)
            and not self._places.is_system(chunk.start)
        ]

    def choose(self, wanted: tuple[str, ...]) -> None:
        """Set `functions` and `lost_loops` to those of the `wanted` functions, or of all."""
        looping, starts = self._looping(wanted), self._start_of
        functions, warnings = [], list(self.messages)
        lost = [loop for loop in self._left_out() if not wanted or loop.function in wanted]
        unknown_types: dict[str, int] = {}
        for chunk in looping:
            tree = self._function_tree(chunk, warnings)
            for name, offset in tree.unknown_types.items():
                unknown_types.setdefault(name, offset)
            if tree.failure:
                text = f"the function {name_of(chunk)} is left alone: {tree.failure.text}"
                reason = Reason(tree.failure.code, text, self._places.position(tree.failure.offset))
                warnings.append(Message("warning", reason))
                lost += self._loops.in_unparsed(chunk, name_of(chunk), reason)
            for node in tree.nodes:
                if isinstance(node, c_ast.FuncDef) and (
                    (places := self._loops.in_tree(node)) or self._loops.jumps_back(chunk)
                ):
                    self._loop_places = places | self._loop_places
                    warnings += self._varying_types_in(chunk)
                    functions.append(FunctionDefinition(node.decl.name, node, starts[chunk]))
                    self._by_name[node.decl.name] = functions[-1]
        for name, offset in sorted(unknown_types.items(), key=lambda use: use[1]):
            text = f"the type {name} is not declared, so its values are opaque"
            reason = Reason(Code.UNKNOWN_TYPE, text, self._places.position(offset))
            warnings.append(Message("warning", reason))
        self.functions = tuple(functions)
        modelled = {place.position for place in self._loop_places.values() if place.written}
        lost = [loop for loop in lost if loop.position not in modelled]
        self.lost_loops = tuple(sorted(lost, key=lambda loop: loop.position))
        self.messages = tuple(warnings)

    def _function_tree(self, chunk: Chunk, messages: list[Message]) -> Tree:
        return self._trees.of(chunk)

    def _left_out(self) -> Iterator[LoopPlace]:
        return self._loops.not_compiled()

    def _varying_types_in(self, chunk: Chunk) -> Iterator[Message]:
        first: dict[str, int] = {}
        for token in find_tokens(self._expansion.code, _VARYING_TYPES, chunk.start, chunk.end):
            first.setdefault(token[0], token.start())
        for name in filter(self.varies, sorted(first)):
            text = f"`{name}` is another type in Frama-C's headers, so its values are opaque"
            place = self._places.position(first[name])
            yield Message("warning", Reason(DIFFERS, text, place))

    def _starts(self, own: list[Chunk]) -> dict[Chunk, Position]:
        """For each declaration, a place at or before it that lies between declarations."""
        starts = {}
        start, last_line = Position(1, 1), 0
        for chunk in own:
            if self._expansion.ghost_at(chunk.start):
                starts[chunk] = start
                continue
            if (line := self._places.line(chunk.start)) > last_line:
                start = self._places.line_start(line)
            start = starts[chunk] = self._annotations.contract_start(chunk) or start
            last_line = self._places.line(chunk.end - 1)
        return starts


def name_of(chunk: Chunk) -> str:
    return chunk.names[0] if chunk.names else "?"
