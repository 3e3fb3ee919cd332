"""pycparser on one declaration at a time, with attributes, implicit `int` and unknown types.

This and `grammar.py` extend pycparser's private methods, hence its narrow pin in pyproject.toml.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container
from typing import Any, NoReturn

from pycparser import c_ast
from pycparser.c_parser import Coord, CParser, _TokenStream

from cloop.frontend.acsl.syntax import Item
from cloop.frontend.reading.ghosts import Ghost
from cloop.frontend.reading.tokens import Tokens, group_end
from cloop.invariants.records import record

_DECLARATORS = (c_ast.PtrDecl, c_ast.ArrayDecl, c_ast.FuncDecl)


@record
class ParserContext:
    """What the parser must know of the rest of the file. `annotation` takes a number and offset."""

    typedefs: Container[str]
    declared: Container[str]
    annotation: Callable[[int, int], tuple[Item, ...]]
    is_packed: Callable[[int], bool]
    ghost_at: Callable[[int], Ghost | None]
    is_ghost_global: Callable[[str], bool]
    infers_auto: bool
    headers_missing: bool


class SyntaxFault(Exception):
    """The code does not parse, at about `offset`."""

    def __init__(self, offset: int, found: str) -> None:
        super().__init__(offset, found)
        self.offset = offset
        self.found = found


class GhostFault(Exception):
    """The ghost code at `offset` affects the real code. `text` says how."""

    def __init__(self, offset: int, text: str) -> None:
        super().__init__(offset, text)
        self.offset = offset
        self.text = text


class DeclarationParser(CParser):  # type: ignore[misc]
    """Parses one file-scope declaration.

    `unknown_types` maps each name that was taken for a type to the offset of its first use.
    """

    def __init__(self, source: Tokens, context: ParserContext) -> None:
        super().__init__(dialect="c23")
        self.unknown_types: dict[str, int] = {}
        self._source = source
        self._context = context
        self._guessed_types = source.unknown_types()
        self._attribute_indexes = sorted(source.attributes)
        self._claimed: list[int] = []
        self._reread = 0
        remaining = iter(source.tokens)
        self._tokens = _TokenStream(lambda: next(remaining, None))

    def declaration(self) -> list[c_ast.Node]:
        """Parse all the tokens as one file-scope declaration."""
        if self._peek_type() in ("SEMI", "ASM"):
            return []
        return self._all_of(self._parse_external_declaration)

    def operand(self) -> c_ast.Node:
        """Parse all the tokens as an expression that no operator can split."""
        return self._all_of(lambda: [self._parse_cast_expression()])[0]

    def _all_of(self, rule: Callable[[], list[c_ast.Node]]) -> list[c_ast.Node]:
        try:
            nodes = rule()
        except (AssertionError, AttributeError, IndexError, TypeError, ValueError):
            self._fail()  # pycparser trips over some invalid programs.
        if self._peek() is not None:
            self._fail()
        return nodes

    def _fail(self, back: int = 0) -> NoReturn:
        tokens = self._source.tokens
        token = tokens[max(0, min(self._mark() - back, len(tokens) - 1))]
        raise SyntaxFault(token.column, token.value)

    def _parse_error(self, msg: str, coord: Coord | str | None) -> NoReturn:
        self._fail(back=msg.startswith("before"))

    def _parse_external_declaration(self) -> list[c_ast.Node]:
        if self._starts_declaration() or self._peek_type() == "_STATIC_ASSERT":
            return list(super()._parse_external_declaration())
        kinds = ("qual", "storage", "type", "function", "alignment", "type_attributes")
        implicit_int: Any = {kind: [] for kind in kinds}
        first = self._parse_init_declarator(id_only=True)
        if self._peek_type() == "LBRACE" or self._starts_declaration():
            assert first["decl"] is not None
            return [self._parse_function_definition(implicit_int, first["decl"])]
        declarators = self._parse_init_declarator_list(first)
        self._expect("SEMI")
        return list(self._build_declarations(implicit_int, declarators))

    def _parse_decl_body_with_spec(self, spec: Any, saw_type: bool) -> Any:
        in_block = len(self._scope_stack) > 1
        if in_block and self._unknown_among(spec["type"]) and not self._declares_new_object():
            self._fail()
        return super()._parse_decl_body_with_spec(spec, saw_type)

    def _declares_new_object(self) -> bool:
        """Whether a new object is declared next. Not so in `LOCK x = 1;`: `LOCK` may be a macro."""
        ahead = 1
        while self._peek_type(ahead) in ("TIMES", "LPAREN", "CONST", "VOLATILE", "RESTRICT"):
            ahead += 1
        token = self._peek(ahead)
        if token is None or self._peek_type(ahead + 1) == "LPAREN":
            return False
        is_visible = self._is_local(token.value) or token.value in self._context.declared
        return not is_visible or self._peek_type(ahead + 1) in ("SEMI", "COMMA")

    # Names

    def _is_local(self, name: str) -> bool:
        return any(name in scope for scope in self._scope_stack)

    def _is_type_in_scope(self, name: str) -> bool:
        for scope in reversed(self._scope_stack):
            if name in scope:
                return bool(scope[name])
        return name in self._context.typedefs or name in self._guessed_types

    def _is_unknown_type(self, name: str) -> bool:
        return name in self._guessed_types and not self._is_local(name)

    def _is_inferred_auto(self, spec: Any) -> bool:
        inferred = "auto" in spec["storage"] and self._context.infers_auto
        return not spec["type"] and (inferred or "__auto_type" in spec["storage"])

    # Specifiers and declarators

    def _parse_specifiers(self, *, allow_storage_and_function: bool) -> Any:
        start = self._mark()
        spec, typed, coord = super()._parse_specifiers(
            allow_storage_and_function=allow_storage_and_function
        )
        if spec is None:
            return spec, typed, coord
        # In `EXPORT size_t f()` and `int API f()`, an unknown macro stands beside the type.
        unknown = self._unknown_among(spec["type"])
        while (token := self._peek()) and token.type == "TYPEID":
            if not unknown and not self._is_unknown_type(token.value):
                break
            if self._peek_type(2) not in ("ID", "TYPEID", "TIMES"):
                break
            if not unknown and len(self._scope_stack) > 1:
                break
            spec["type"].append(c_ast.IdentifierType([token.value], self._tok_coord(token)))
            unknown = self._unknown_among(spec["type"])
            self._advance()
        if unknown:
            spec["type"] = [unknown]
            self.unknown_types.setdefault(unknown.names[0], unknown.coord.column)
        implied = ["noreturn"] * ("_Noreturn" in spec["function"])
        implied += ["aligned"] * bool(spec["alignment"])
        spec["type_attributes"] = self._claim(start) + _attribute_groups(*implied)
        return spec, typed, coord

    def _unknown_among(self, types: list[c_ast.Node]) -> Any:
        named = (node for node in types if isinstance(node, c_ast.IdentifierType))
        return next((node for node in named if self._is_unknown_type(node.names[0])), None)

    def _fix_decl_name_type(self, decl: Any, typename: list[c_ast.Node]) -> Any:
        implicit = [c_ast.IdentifierType(["int"], decl.coord)]
        return super()._fix_decl_name_type(decl, typename or implicit)

    def _parse_struct_or_union_specifier(self) -> c_ast.Node:
        start = self._mark()
        node = super()._parse_struct_or_union_specifier()
        if node.decls is not None:
            packed = self._context.is_packed(self._source.tokens[self._mark() - 1].column)
            node.attributes = self._claim(start + 1) + _attribute_groups(
                *["packed", "pack"] * packed
            )
        return node

    def _parse_enum_specifier(self) -> c_ast.Node:
        start = self._mark()
        node = super()._parse_enum_specifier()
        if node.values is not None:
            node.attributes = self._claim(start + 1)
        return node

    def _parse_declarator_kind(self, kind: str, allow_paren: bool) -> c_ast.Node:
        start = self._mark()
        declarator = super()._parse_declarator_kind(kind, allow_paren)
        renamed = self._accept("ASM") is not None
        if renamed:
            for _ in range(self._mark(), group_end(self._source.tokens, self._mark())):
                self._advance()
        _decorate(declarator, self._claim(start) + _attribute_groups(*["asm"] * renamed))
        return declarator

    def _parse_abstract_declarator_opt(self) -> c_ast.Node | None:
        start = self._mark()
        declarator = super()._parse_abstract_declarator_opt()
        if declarator is not None:
            _decorate(declarator, self._claim(start))
        return declarator

    def _parse_parameter_declaration(self) -> c_ast.Node:
        return self._parse_parameter_declaration_body()  # Its caller would drop the attributes.

    # Attributes

    def _attach_type_attributes(self, decl: Any, spec: Any) -> Any:
        """Gather the attributes of the specifiers and of the declarator on the declaration."""
        innermost = _innermost(decl.type)
        own = innermost.attributes if isinstance(innermost, c_ast.TypeDecl) else None
        decl.attributes = [*spec["type_attributes"], *(own or ())]
        return decl

    def _claim(self, start: int) -> list[c_ast.AttributeSpecifier]:
        """The attributes from the token at `start` up to here that no inner construct has taken."""
        indexes = self._attribute_indexes
        if not indexes:
            return []
        first, last = bisect_left(indexes, start), bisect_right(indexes, self._mark())
        taken = set(self._claimed[bisect_left(self._claimed, start) :])
        free = [index for index in indexes[first:last] if index not in taken]
        self._claimed[bisect_left(self._claimed, start) :] = sorted((*taken, *free))
        return [c_ast.AttributeSpecifier(self._source.attributes[index]) for index in free]

    def _reset(self, mark: int) -> None:
        del self._claimed[bisect_right(self._claimed, mark) :]
        # Types nested in compound literals are parsed again at each level, which is exponential.
        self._reread += self._mark() - mark
        if self._reread > 20 * len(self._source.tokens) + 10_000:
            raise RecursionError
        super()._reset(mark)


def _attribute_groups(*names: str) -> list[c_ast.AttributeSpecifier]:
    return [c_ast.AttributeSpecifier([c_ast.Attribute(name, None, "")]) for name in names]


def _innermost(declarator: Any) -> Any:
    while isinstance(declarator, _DECLARATORS):
        declarator = declarator.type
    return declarator


def _decorate(declarator: c_ast.Node, groups: list[c_ast.AttributeSpecifier]) -> None:
    if groups:
        innermost = _innermost(declarator)
        innermost.attributes = [*(innermost.attributes or ()), *groups]
