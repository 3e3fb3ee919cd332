"""Looks up what a preprocessed file declares and defines: names, tags, macros and ACSL logic."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, dropwhile

from pycparser import c_ast

from cloop.frontend.acsl.c_predicates import Predicates
from cloop.frontend.acsl.cprover import parse_clause
from cloop.frontend.acsl.syntax import Clause, Definition, Unreadable
from cloop.frontend.acsl.tokens import Macro, expand, tokenize
from cloop.frontend.reading.annotations import Annotations
from cloop.frontend.reading.declarations import ParserContext
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan, words_from
from cloop.frontend.reading.library import VARYING_TYPES
from cloop.frontend.reading.loops import offset_of
from cloop.frontend.reading.marking import MARKER
from cloop.frontend.reading.nodes import LVALUE_CHOICES, attributes_of
from cloop.frontend.reading.outline import Chunk, Outline
from cloop.frontend.reading.places import SourceMap
from cloop.frontend.reading.project_text import ProjectText
from cloop.frontend.reading.quoting import occurrences
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.specifications import Specification
from cloop.frontend.reading.target import Target
from cloop.frontend.reading.trees import Trees, walk
from cloop.frontend.reading.vocabulary import IGNORED, is_name
from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record

_BUILT_IN_TYPES = {"__int128_t": "__int128", "__uint128_t": "unsigned __int128", "bool": "_Bool"}
_C17 = 201710
_BEFORE_EXPRESSION = ("return", "else", "do")
_BEFORE_OPERAND = ("(", "__extension__", "__real__", "__imag__")


@record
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


class SymbolTable:
    """The file-scope names of a file and its headers. Each declaration is parsed on demand.

    If `headers_missing`, an undeclared name may be a macro, which may assign to its arguments.
    """

    def __init__(
        self, scan: Scan, lines: Lines, expansion: Expansion, target: Target, headers_missing: bool
    ) -> None:
        self.target = target
        self.headers_missing = headers_missing
        self.project_text = ProjectText([scan.text])
        self.reads_cbmc = False
        self.resolve: Callable[[str], str] = str
        self._scan, self._lines, self._expansion = scan, lines, expansion
        self._outline = outline = Outline(expansion.code)
        self._places = SourceMap(scan, lines, expansion)
        self._annotations = Annotations(lines, expansion, outline)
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
            is_ghost_global=self.is_ghost_global,
            infers_auto=version is not None and version.body > f"{_C17}L",
            headers_missing=headers_missing,
        )
        self._trees = Trees(expansion, context, len(lines))
        self._declarations: dict[str, tuple[Declaration, ...]] = {}
        self._operands: dict[str, c_ast.Node | None] = {}
        self._is_addressed: dict[str, bool] = {}
        # Exact offsets in the code, for positions that may share a line with declarations.
        self._offset_at: dict[Position, int] = {}

    def declarations(self, name: str) -> tuple[Declaration, ...]:
        """Each file-scope declaration of a typedef, object, function or enum constant, in order."""
        if name not in self._declarations:
            self._declarations[name] = tuple(self._find_declarations(name))
        return self._declarations[name]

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
        if chunks and position in self._offset_at:
            return chunks[0].start < self._offset_at[position]
        return bool(chunks and self._places.position(chunks[0].start) < position)

    def varies(self, name: str) -> bool:
        """Whether the name is a type or a constant that differs in Frama-C's C library."""
        if name in VARYING_TYPES:
            return any(declaration.system for declaration in self.declarations(name))
        return name in self._expansion.varying

    def is_typedef(self, name: str) -> bool:
        return name in self._outline.typedefs

    def is_ghost_global(self, name: str) -> bool:
        return any(self._expansion.ghost_at(x.start) for x in self._outline.names.get(name, ()))

    def address_taken(self, name: str) -> bool:
        """Whether `&name` may occur anywhere, in any scope. An array's decay is not seen."""
        if name not in self._is_addressed:
            code, chunks = self._expansion.code, self._outline.chunks_with(name)
            possible = (chunk for chunk in chunks if code.find("&", chunk.start, chunk.end) >= 0)
            tokens = map(self._outline.tokens, possible)
            self._is_addressed[name] = any(_takes_address(each, name) for each in tokens)
        return self._is_addressed[name]

    @cached_property
    def local_typedefs(self) -> frozenset[str]:
        """The typedef names that any function outside system headers declares in its body."""
        bodies = (c for c in self._own_chunks if c.body is not None)
        return frozenset(chain.from_iterable(map(self._outline.local_typedefs, bodies)))

    @cached_property
    def logic_types(self) -> frozenset[str]:
        """The types that ACSL comments at file scope declare, in headers too."""
        return frozenset(self._annotations.type_names())

    def logic(self, name: str) -> tuple[Definition, ...]:
        """The global ACSL definitions of `name`, from headers too. Several means overloaded."""
        return self._annotations.definitions(name)

    def logic_before(self, node: c_ast.Node) -> tuple[Definition, ...]:
        """All global ACSL definitions, axioms and lemmas that come before `node`."""
        return self._annotations.definitions_before(offset_of(node) or 0)

    def header_of(self, declaration: Declaration) -> str | None:
        """The real path of the header that holds a declaration. None for the file itself."""
        return self._header_at(declaration.chunk.start) if declaration.chunk else None

    def _header_at(self, offset: int) -> str | None:
        header = self._expansion.header(offset)
        return header and os.path.realpath(self.resolve(header))

    def position(self, node: c_ast.Node) -> Position | None:
        """About where `node` is in this file. For a node of a header, the `#include`."""
        offset = offset_of(node)
        return None if offset is None else self._places.position(offset)

    def quoted(self, code: str, first: Position, last: Position) -> tuple[str, Position]:
        """The file's own spelling and the start of some code that lies about between two places."""
        text = "\n".join(map(self._places.code_line, range(first.line, last.line + 1)))
        spans = occurrences(code, text, lambda name: self._macro_at(name, first))
        near = min(
            spans, key=lambda x: (x[0] >= first.column, abs(first.column - x[0])), default=()
        )
        if not near:
            return code, first
        start = Lines(text).position(near[0])
        place = Position(first.line + start.line - 1, start.column)
        return " ".join(text[near[0] : near[1]].split()), place

    def is_from_library(self, node: c_ast.Node) -> bool:
        """Whether an `#include <...>` of this file brings the node in."""
        offset = offset_of(node)
        if offset is None or self._expansion.header(offset) is None:
            return False
        line_start = self._lines.offset(Position(self._places.line(offset), 1))
        directive = next((x for x in self._scan.directives if x.end > line_start), None)
        words = directive and words_from(self._scan.text, directive.start, directive.end)
        return list(words or ())[1:3] == ["include", "<"]

    # Tokens

    @cached_property
    def own_tokens(self) -> tuple[str, ...]:
        """The preprocessed tokens of all declarations outside system headers."""
        return tuple(chain.from_iterable(map(self._outline.tokens, self._own_chunks)))

    def mentions(self, name: str) -> list[str]:
        """For each time that a name occurs, the first name that the declaration around it has."""
        chunks = self._outline.chunks_with(name)
        counts = ((chunk, self._outline.tokens(chunk).count(name)) for chunk in chunks)
        return [x for chunk, count in counts for x in ["".join(chunk.names[:1])] * count]

    def tokens_of(self, name: str) -> tuple[str, ...]:
        """The preprocessed tokens of a function's definition, a header's too. Empty without one."""
        bodies = (c for c in self._outline.names.get(name, ()) if c.body is not None)
        return tuple(chain.from_iterable(map(self._outline.tokens, bodies)))

    def callees(self, name: str) -> list[str]:
        """The declared names that a function seems to call, without parsing it."""
        body = list(dropwhile("{".__ne__, self.tokens_of(name)))
        triples = zip(body, body[1:], body[2:], strict=False)
        called = (x for before, x, after in triples if after == "(" and before not in (".", "->"))
        return [x for x in dict.fromkeys(called) if x in self._outline.names]

    @cached_property
    def _own_chunks(self) -> list[Chunk]:
        return [c for c in self._outline.chunks if not self._places.is_system(c.start)]

    # Macros

    def is_macro(self, name: str, position: Position) -> bool:
        """Whether `name`, written alone in an annotation at `position`, would be expanded."""
        macro = self._macro_at(name, position)
        return macro is not None and macro.parameters is None and macro.body != name

    def defines(self, name: str, position: Position) -> bool:
        """Whether `name` is a macro at `position`, with parameters or without."""
        return self._macro_at(name, position) is not None

    def is_ever_macro(self, name: str) -> bool:
        """Whether `is_macro` holds on some line of the file."""
        lines = {self._expansion.line(x.offset) for x in self._expansion.macros.changes(name)}
        return any(self.is_macro(name, Position(line + 1, 1)) for line in lines)

    def aliases(self) -> list[str]:
        """The macros that ever stand for one other name."""
        return self._expansion.macros.aliases()

    def included(self) -> list[str]:
        """The real paths of the project's files that this one includes."""
        return sorted(os.path.realpath(self.resolve(x)) for x in self._expansion.project_headers())

    def has_header(self, name: str) -> bool:
        return any(path.endswith(f"/{name}") for path in self._expansion.headers())

    def defines_macro(self, name: str) -> bool:
        """Whether a macro of any kind has this name at some point."""
        return self._expansion.macros.first(name) is not None

    def macro_value(self, name: str, position: Position) -> c_ast.Node | None:
        """The expression that an object-like macro expands to in an annotation at `position`.

        None unless it keeps its meaning as an operand: `(1 << 3)` or `-1`, but not `1 + 2`.
        """
        words = [x.text for x in expand(tokenize(name), lambda x: self._macro_at(x, position))]
        # The tree would not show a word such as `__extension__`, which ACSL refuses.
        if words == [name] or not IGNORED.isdisjoint(words):
            return None
        if (text := " ".join(words)) not in self._operands:
            self._operands[text] = self._trees.of_text(text, operand=True)
        return self._operands[text]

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

    # Declarations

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

    def _cbmc_clauses(
        self, written: list[Specification], in_loop: bool = False
    ) -> tuple[Clause | Unreadable, ...]:
        is_type, place = self._outline.typedefs.__contains__, self._places.position
        clauses = (parse_clause(x.word, x.text, is_type, place(x.start), in_loop) for x in written)
        opened = Predicates(self._definition_text, is_type).written_out
        return tuple(
            replace(x, terms=tuple(map(opened, x.terms))) if isinstance(x, Clause) else x
            for x in clauses
        )

    def _definition_text(self, name: str) -> str | None:
        """The code of a function that cannot be replaced at link time. None for a free name."""
        chunks = self._outline.names.get(name)
        is_final = name not in self._expansion.weak
        bodies = [chunk for chunk in chunks or () if chunk.body is not None and is_final]
        texts = (self._expansion.code[chunk.start : chunk.end] for chunk in bodies[:1])
        return MARKER.sub("", "".join(texts)) if chunks else None

    def redefined_from(self, line: int) -> str:
        """A name that is defined or made `static` from this line on, and also means another."""
        for name, chunks in self._outline.names.items():
            own = [chunk for chunk in chunks if self._expansion.header(chunk.start) is None]
            sides = {self._places.line(chunk.start) < line for chunk in own}
            is_static = own and "static" in self._outline.tokens(own[-1])[:3]
            if sum(x.body is not None for x in own) > 1 or (len(sides) > 1 and is_static):
                return name
        return ""


def _takes_address(tokens: list[str], name: str) -> bool:
    """Whether an `&` that may be unary stands before the name, or before a choice of lvalues."""
    for index in (index for index, token in enumerate(tokens) if token in (name, *LVALUE_CHOICES)):
        while index and tokens[index - 1] in _BEFORE_OPERAND:
            index -= 1
        if index >= 2 and tokens[index - 1] == "&":
            left = tokens[index - 2]
            is_keyword = left in _BEFORE_EXPRESSION or left.startswith("__")
            if is_keyword or not (left == "]" or left[0].isdigit() or is_name(left)):
                return True
    return False
