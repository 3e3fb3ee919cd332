"""A C file, preprocessed and parsed as far as its loops need."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, dropwhile

from pycparser import c_ast

from cloop.frontend.acsl.cprover import parse_clause
from cloop.frontend.acsl.syntax import Clause, Definition, Unreadable
from cloop.frontend.acsl.tokens import Macro, expand, tokenize
from cloop.frontend.reading.annotations import Annotations
from cloop.frontend.reading.declarations import ParserContext
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.library import VARYING_TYPES
from cloop.frontend.reading.loops import LoopPlace, Loops, offset_of
from cloop.frontend.reading.marking import MARKER
from cloop.frontend.reading.nodes import attributes_of
from cloop.frontend.reading.outline import Chunk, Outline
from cloop.frontend.reading.places import SourceMap
from cloop.frontend.reading.preprocess import Preprocessor
from cloop.frontend.reading.source import Lines, Message
from cloop.frontend.reading.specifications import Specification
from cloop.frontend.reading.syntax_check import check_syntax
from cloop.frontend.reading.target import Target
from cloop.frontend.reading.trees import Tree, Trees, walk
from cloop.frontend.reading.vocabulary import IGNORED, plain_tokens
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason

_WORD = re.compile(r"[^\W\d][\w$]*")
_ADDRESS = re.compile(r"&&|&(?:[\s(]|__extension__|__real__|__imag__)*+([\w$]+)")
_LEFT_OPERAND = re.compile(r"(?:\]|(?<!\w)(?!(?:return|else|do|__\w+)\b)\w+)\s*\Z")
_BUILT_IN_TYPES = {"__int128_t": "__int128", "__uint128_t": "unsigned __int128", "bool": "_Bool"}
_C17 = 201710
DIFFERS = Code.DIFFERS_UNDER_FRAMA_C


@dataclass(frozen=True)
class FunctionDefinition:
    """A function that this file defines.

    `start` is before its contract, or before an earlier declaration that shares its first line.
    """

    name: str
    node: c_ast.FuncDef
    start: Position


@dataclass(frozen=True)
class Declaration:
    """One file-scope declaration of a name.

    `node` is a `Typedef`, a `Decl`, a `FuncDef`, or the `Enum` that holds the constant. It is
    None if it could not be parsed. A declaration is parsed once, so its nodes keep their identity.
    """

    node: c_ast.Node | None
    system: bool
    attributes: dict[str, str]
    contract: tuple[Clause | Unreadable, ...]
    chunk: Chunk | None = None


class Unit:
    """`functions` and `lost_loops`, the loops of the text that are in no tree, are in file order.

    If `headers_missing`, an undeclared name may be a macro, which may assign to its arguments.
    `project_text` is that of the file, its flags and the headers that are not the system's.
    """

    def __init__(
        self, scan: Scan, lines: Lines, expansion: Expansion, target: Target, headers_missing: bool
    ) -> None:
        self.target = target
        self.functions: tuple[FunctionDefinition, ...] = ()
        self.lost_loops: tuple[LoopPlace, ...] = ()
        self.messages: tuple[Message, ...] = ()
        self.headers_missing = headers_missing
        self.project_text = ""
        self.reads_cbmc = False
        self.defined: dict[str, Chunk] = {}
        self.resolve: Callable[[str], str] = str
        self._scan, self._lines = scan, lines
        self._start_of: dict[Chunk, Position] = {}
        self._by_name: dict[str, FunctionDefinition | None] = {}
        self._expansion = expansion
        self._outline = outline = Outline(expansion.code)
        self._places = SourceMap(scan, lines, expansion)
        self._annotations = Annotations(lines, expansion, outline)
        self._loops = Loops(scan, lines, expansion, self._places)
        # A missing header may define `bool` in any way.
        types = set(_BUILT_IN_TYPES) - set(outline.names) - {"bool" * headers_missing}
        outline.typedefs |= types
        self._built_in = {name: f"typedef {_BUILT_IN_TYPES[name]} {name};" for name in types}
        self._built_in |= {name: self._varying_constant(name) for name in expansion.varying}
        version = expansion.macros.first("__STDC_VERSION__")
        context = ParserContext(
            typedefs=outline.typedefs,
            declared=outline.names.keys() | self._built_in.keys(),
            annotation=self._annotations.items,
            is_packed=lambda offset: target.packs_structs or expansion.is_packed(offset),
            ghost_at=expansion.ghost_at,
            is_ghost_global=lambda name: any(
                expansion.ghost_at(chunk.start) for chunk in outline.names.get(name, ())
            ),
            infers_auto=version is not None and version.body > f"{_C17}L",
            headers_missing=headers_missing,
        )
        self._trees = Trees(expansion, context, len(lines))
        self._loop_places: dict[c_ast.Node, LoopPlace] = {}
        self._declarations: dict[str, tuple[Declaration, ...]] = {}
        self._tokens: dict[Chunk, list[str]] = {}
        self._macro_values: dict[str, c_ast.Node | None] = {}

    def declarations(self, name: str) -> tuple[Declaration, ...]:
        """Each file-scope declaration of a typedef, object, function or enum constant, in order."""
        if name not in self._declarations:
            self._declarations[name] = tuple(self._find_declarations(name))
        return self._declarations[name]

    def function(self, name: str) -> FunctionDefinition | None:
        """One of those that are `defined`, with or without a loop. None if it has no tree."""
        if name not in self._by_name and (chunk := self.defined.get(name)):
            nodes = self._function_tree(chunk, []).nodes
            node = next((node for node in nodes if isinstance(node, c_ast.FuncDef)), None)
            self._by_name[name] = node and FunctionDefinition(name, node, self._start_of[chunk])
        return self._by_name.get(name)

    def start_of(self, name: str) -> Position:
        return self._places.line_start(self._places.line(self.defined[name].start))

    def code_of(self, name: str) -> str:
        """The preprocessed definition of a function, of a header too, or the empty string."""
        bodies = (c for c in self._outline.names.get(name, ()) if c.body is not None)
        code = "".join(self._expansion.code[chunk.start : chunk.end] for chunk in bodies)
        return MARKER.sub("", code)

    def tokens_of(self, name: str) -> tuple[str, ...]:
        """The preprocessed tokens of a function's definition, a header's too. Empty without one."""
        bodies = (c for c in self._outline.names.get(name, ()) if c.body is not None)
        return tuple(chain.from_iterable(map(self._tokens_in, bodies)))

    def callees(self, name: str) -> list[str]:
        """The declared names that a function seems to call, without parsing it."""
        body = list(dropwhile("{".__ne__, self.tokens_of(name)))
        triples = zip(body, body[1:], body[2:], strict=False)
        called = (x for before, x, after in triples if after == "(" and before not in (".", "->"))
        return [x for x in dict.fromkeys(called) if x in self._outline.names]

    def _tokens_in(self, chunk: Chunk) -> list[str]:
        if chunk not in self._tokens:
            self._tokens[chunk] = plain_tokens(self._expansion.code[chunk.start : chunk.end])
        return self._tokens[chunk]

    def header_of(self, declaration: Declaration) -> str | None:
        """The real path of the header that holds it."""
        return self._header_at(declaration.chunk.start) if declaration.chunk else None

    def _header_at(self, offset: int) -> str | None:
        header = self._expansion.header(offset)
        return header and os.path.realpath(self.resolve(header))

    def contract_place(self, declaration: Declaration) -> Position | None:
        """Where one of the file's own declarations starts, if a contract can go there."""
        chunk = declaration.chunk
        if chunk not in self._start_of or len(chunk.names) != 1:
            return None
        line, index = self._places.line(chunk.start), self._outline.chunks.index(chunk)
        earlier = (c for c in self._outline.chunks[index - 1 : index] if c in self._start_of)
        position = self._places.line_start(line)
        if any(self._places.line(other.end - 1) >= line for other in earlier):
            # The text must spell out what precedes it on the line, with no macro.
            code = self._expansion.code
            before = MARKER.sub("", code[code.rfind("\n", 0, chunk.start) : chunk.start])
            spaced = r"\s*".join(["", *map(re.escape, "".join(before.split())), ""])
            if not (found := re.match(spaced, self._places.code_line(line))):
                return None
            position = Position(line, found.end() + 1)
        offset, last = self._lines.offset(position), self._places.line(chunk.body or chunk.end - 1)
        words = _WORD.findall(" ".join(map(self._places.code_line, range(line, last + 1))))
        adjacent = self._scan.annotations_before(offset)
        is_joinable = self._annotations.contract_comments(chunk) in ([], adjacent[-1:])
        is_plain = chunk.names[0] in words and not self._expansion.ghost_at(chunk.start)
        is_wanted = not self._scan.skip_requested(offset)
        return position if is_plain and is_joinable and is_wanted else None

    def tag(self, name: str) -> c_ast.Struct | c_ast.Union | c_ast.Enum | None:
        """The file-scope definition, with its members, of a tag."""
        for chunk in self._outline.tags.get(name, ()):
            for node in self._file_scope_nodes(chunk):
                if isinstance(node, c_ast.Struct | c_ast.Union) and node.decls is not None:
                    if node.name == name:
                        return node
                elif isinstance(node, c_ast.Enum) and node.name == name and node.values:
                    return node
        return None

    def declared_before(self, name: str, position: Position) -> bool:
        """Whether a file-scope declaration of `name` comes before `position`."""
        if name in self._expansion.varying:
            return self._macro_at(name, position) is not None
        chunks = self._outline.names.get(name)
        return bool(chunks and self._places.position(chunks[0].start) < position)

    def varies(self, name: str) -> bool:
        """Whether it is a type or a constant of the C library that Frama-C's has otherwise."""
        if name in VARYING_TYPES:
            return any(declaration.system for declaration in self.declarations(name))
        return name in self._expansion.varying

    def address_taken(self, name: str) -> bool:
        """Whether `&name` may occur anywhere, in any scope. An array's decay is not seen."""
        return name in self._addressed

    def logic(self, name: str) -> tuple[Definition, ...]:
        """The global ACSL definitions of `name`, from headers too. Several means overloaded."""
        return self._annotations.definitions(name)

    def logic_before(self, node: c_ast.Node) -> tuple[Definition, ...]:
        """All global ACSL definitions, axioms and lemmas that come before `node`."""
        return self._annotations.definitions_before(offset_of(node) or 0)

    def loop(self, node: c_ast.Node) -> LoopPlace:
        """The place of a `For`, `While` or `DoWhile`."""
        if node not in self._loop_places:
            chunks = self._outline.chunks
            count = bisect_right(chunks, offset_of(node) or 0, key=lambda chunk: chunk.start)
            self._loop_places |= self._loops.in_tree(self._trees.of(chunks[count - 1]).nodes[0])
        place = self._loop_places[node]
        if not self.reads_cbmc:
            return place
        written = self._expansion.specifications.of_loop(offset_of(node) or 0)
        return replace(place, clauses=self._cbmc_clauses(written, in_loop=True))

    def operand_of(self, call: c_ast.Node) -> Clause | Unreadable | None:
        """What one of CBMC's assertions or assumptions says, where that is not C."""
        offset = offset_of(call) or 0
        written = self._expansion.specifications.between(offset, offset + 1)
        return next(iter(self._cbmc_clauses(written)), None)

    def _cbmc_clauses(
        self, written: list[Specification], in_loop: bool = False
    ) -> tuple[Clause | Unreadable, ...]:
        is_type, place = self._outline.typedefs.__contains__, self._places.position
        return tuple(
            parse_clause(x.word, x.text, is_type, place(x.start), in_loop) for x in written
        )

    def position(self, node: c_ast.Node) -> Position | None:
        """About where `node` is in this file. For a node of a header, the `#include`."""
        offset = offset_of(node)
        return None if offset is None else self._places.position(offset)

    def is_macro(self, name: str, position: Position) -> bool:
        """Whether `name`, written alone in an annotation at `position`, would be expanded."""
        macro = self._macro_at(name, position)
        return macro is not None and macro.parameters is None and macro.body != name

    def has_header(self, name: str) -> bool:
        return any(path.endswith(f"/{name}") for path in self._expansion.headers())

    def defines_macro(self, name: str) -> bool:
        """Whether a macro of any kind has this name at some point."""
        return self._expansion.macros.first(name) is not None

    def macro_value(self, name: str) -> c_ast.Node | None:
        """The expression that an object-like macro expands to, if it is defined only once and
        keeps its meaning as an operand in ACSL: `(1 << 3)` or `-1`, but not `1 + 2`."""
        macros = self._expansion.macros

        def definition(word: str) -> Macro | None:
            # The caller asks whether `name` is defined at its place, but cannot for inner macros.
            ends = word != name and macros.is_undefined_later(word)
            return (
                Macro(None, False, "?") if ends or macros.is_redefined(word) else macros.first(word)
            )

        if name not in self._macro_values:
            words = [token.text for token in expand(tokenize(name), definition)]
            # The tree would not show a word such as `__extension__`, which ACSL refuses.
            is_plain = words != [name] and IGNORED.isdisjoint(words)
            self._macro_values[name] = (
                self._trees.of_text(" ".join(words), operand=True) if is_plain else None
            )
        return self._macro_values[name]

    def macros_in(self, node: c_ast.Node) -> tuple[str, ...]:
        """The object-like macros that the original lines of `node` name, in order."""
        offsets = [offset for part in walk([node]) if (offset := offset_of(part)) is not None]
        if not offsets:
            return ()
        lines = range(self._places.line(min(offsets)), self._places.line(max(offsets)) + 1)
        names = (
            name
            for line in lines
            for name in _WORD.findall(self._places.code_line(line))
            if self.is_macro(name, Position(line, 1))
        )
        return tuple(dict.fromkeys(names))

    def code_lines(self, first: int, last: int) -> list[str]:
        """These lines of the original, with blanks for their comments."""
        return list(map(self._places.code_line, range(first, last + 1)))

    @cached_property
    def own_code(self) -> str:
        """The preprocessed code, less the declarations of system headers."""
        own = (c for c in self._outline.chunks if not self._places.is_system(c.start))
        return "\n".join(self._expansion.code[chunk.start : chunk.end] for chunk in own)

    @cached_property
    def own_tokens(self) -> tuple[str, ...]:
        """The preprocessed tokens of all declarations outside system headers."""
        own = (c for c in self._outline.chunks if not self._places.is_system(c.start))
        return tuple(chain.from_iterable(map(self._tokens_in, own)))

    @cached_property
    def global_annotations(self) -> str:
        """The text of the ACSL comments at file scope, those of headers too."""
        return "\n".join(map(self._annotations._text, self._outline.annotations))

    @cached_property
    def _addressed(self) -> frozenset[str]:
        code = self._expansion.code
        return frozenset(
            found[1]
            for found in _ADDRESS.finditer(code)
            if found[1]
            and not _LEFT_OPERAND.search(code, max(0, found.start() - 40), found.start())
        )

    def _macro_at(self, name: str, position: Position) -> Macro | None:
        for change in reversed(self._expansion.macros.changes(name)):
            if self._expansion.line(change.offset) < position.line:
                return self._expansion.macros.at(name, change.offset)
        return None

    def _varying_constant(self, name: str) -> str:
        """The declaration that stands for a macro whose value depends on the library."""
        tokens = expand(tokenize(self._expansion.varying[name]), self._expansion.macros.first)
        words = ("0" if token.text == name else token.text for token in tokens)
        return f"extern const __typeof__({' '.join(words)}) {name};"

    def _file_scope_nodes(self, chunk: Chunk) -> Iterator[c_ast.Node]:
        nodes = self._trees.of(chunk).nodes
        return walk([node.decl if isinstance(node, c_ast.FuncDef) else node for node in nodes])

    def _find_declarations(self, name: str) -> Iterator[Declaration]:
        if name in self._built_in:
            yield Declaration(self._trees.of_text(self._built_in[name]), True, {}, ())
            return
        weak = {"weak": ""} if name in self._expansion.weak else {}
        for chunk in self._outline.names.get(name, ()):
            system = self._places.is_system(chunk.start)
            contract = self._annotations.contract(chunk)
            if self.reads_cbmc:
                head = chunk.start, chunk.body or chunk.end
                contract = self._cbmc_clauses(self._expansion.specifications.between(*head))
            tree = self._trees.of(chunk)
            if tree.failure:
                yield Declaration(None, system, weak, contract)
            for node in tree.nodes:
                declared = node.decl if isinstance(node, c_ast.FuncDef) else node
                if getattr(declared, "name", None) == name:
                    yield Declaration(node, system, attributes_of(declared) | weak, contract, chunk)
            if name not in chunk.names:
                for node in self._file_scope_nodes(chunk):
                    if isinstance(node, c_ast.Enum) and any(
                        c.name == name for c in node.values or ()
                    ):
                        yield Declaration(node, system, attributes_of(node), ())
                        break

    def _read_functions(self, wanted: tuple[str, ...], preprocessor: Preprocessor) -> None:
        own = [c for c in self._outline.chunks if self._expansion.header(c.start) is None]
        bodies = (c for c in own if c.body is not None and not self._places.is_system(c.start))
        self.defined = {name_of(chunk): chunk for chunk in bodies}
        needed = self._looping(wanted)
        check_syntax(self._outline, self._places, self._trees, own, needed, preprocessor)
        self._start_of = self._starts(own)
        self.messages = tuple(preprocessor.messages)
        self.choose(wanted)

    def _looping(self, wanted: tuple[str, ...]) -> list[Chunk]:
        return [
            chunk
            for chunk in self._outline.chunks
            if (not wanted or name_of(chunk) in wanted)
            and self._expansion.header(chunk.start) is None
            and self._loops.may_be_in(chunk)
            and not self._places.is_system(chunk.start)
        ]

    def choose(self, wanted: tuple[str, ...]) -> None:
        """Set `functions` and `lost_loops` to those with these names, or to all."""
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
        words = _WORD.findall(self._expansion.code, chunk.start, chunk.end)
        for name in filter(self.varies, sorted(VARYING_TYPES.intersection(words))):
            text = f"`{name}` is another type in Frama-C's headers, so its values are opaque"
            place = self._places.position(self._expansion.code.index(name, chunk.start))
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
