"""The statements and expressions that GNU C and ACSL add to pycparser's grammar."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from pycparser import c_ast
from pycparser.c_lexer import Token
from pycparser.c_parser import Coord

from cloop.frontend.reading import nodes
from cloop.frontend.reading.compiler import INPUT_NAME
from cloop.frontend.reading.declarations import DeclarationParser
from cloop.frontend.reading.library import restore_call
from cloop.frontend.reading.marking import LINE_BASE, VARYING_MARKER

_EXPRESSION_STARTS = ("LAND", "__REAL__", "__IMAG__", "__BUILTIN_TYPES_COMPATIBLE_P")
_CONSTANTS = {"true": ("int", "1"), "false": ("int", "0"), "nullptr": ("nullptr_t", "nullptr")}
_NAMES_PLACE = re.compile(rf"{INPUT_NAME}|{VARYING_MARKER}|{str(LINE_BASE)[:4]}\d{{6}}")

_Element = TypeVar("_Element")


class Parser(DeclarationParser):
    """The parser of statements and expressions. The nodes that it adds are in `nodes.py`."""

    # Annotations

    def _annotations(self) -> list[c_ast.Node]:
        """Take the annotations before the next token."""
        return [
            nodes.Annotation(self._context.annotation(number, offset), Coord("", 0, offset))
            for number, offset in self._source.annotations.pop(self._mark(), ())
        ]

    def _parse_compound_statement(self, *, new_scope: bool = True) -> c_ast.Node:
        coord = self._tok_coord(self._expect("LBRACE"))
        if new_scope:
            self._push_scope()
        items = self._annotations()
        while not self._accept("RBRACE"):
            items += self._parse_item() + self._annotations()
        if new_scope:
            self._pop_scope()
        return c_ast.Compound(items or None, coord)

    def _parse_item(self) -> list[c_ast.Node]:
        item = self._parse_statement() if self._at_label() else self._parse_block_item()
        return item if isinstance(item, list) else [item]

    def _parse_prelude(self) -> list[c_ast.Node]:
        """The annotations and ghost code before a statement that is not in a block."""
        return self._annotations()

    def _parse_pragmacomp_or_statement(self) -> c_ast.Node:
        prelude = self._parse_prelude()
        statement = self._parse_statement()
        return c_ast.Compound([*prelude, statement], prelude[0].coord) if prelude else statement

    # Statements

    def _at_label(self) -> bool:
        return self._peek_type() in ("ID", "TYPEID") and self._peek_type(2) == "COLON"

    def _starts_statement(self) -> bool:
        return self._peek_type() == "ASM" or self._at_label() or super()._starts_statement()

    def _parse_statement(self) -> c_ast.Node:
        if self._peek_type() == "ASM":
            return self._parse_asm()
        if self._peek_type() == "CASE" or self._at_label():
            return self._parse_label_or_case()
        if self._peek_type() == "GOTO":
            return self._parse_goto()
        return super()._parse_statement()

    def _parse_label_or_case(self) -> c_ast.Node:
        token = self._advance()
        coord = self._tok_coord(token)
        value = self._parse_constant_or_range() if token.type == "CASE" else None
        self._expect("COLON")
        labelled = self._starts_statement()
        statement = (
            self._parse_pragmacomp_or_statement() if labelled else c_ast.EmptyStatement(coord)
        )
        if value is None:
            return c_ast.Label(token.value, statement, coord=coord)
        return c_ast.Case(value, [statement], coord=coord)

    def _parse_goto(self) -> c_ast.Node:
        coord = self._tok_coord(self._advance())
        jump: c_ast.Node
        if self._accept("TIMES"):
            jump = nodes.ComputedGoto(self._parse_expression(), coord)
        else:
            jump = c_ast.Goto(self._parse_label_name(), coord)
        self._expect("SEMI")
        return jump

    def _parse_label_name(self) -> str:
        return str(self._parse_identifier_or_typeid().name)

    def _parse_asm(self) -> c_ast.Node:
        coord = self._tok_coord(self._advance())
        while self._peek_type() in ("VOLATILE", "INLINE", "GOTO"):
            self._advance()
        self._expect("LPAREN")
        self._parse_text()
        outputs = self._parse_asm_section(self._parse_asm_operand)
        inputs = self._parse_asm_section(self._parse_asm_operand)
        unknown_writes = self._parse_asm_section(self._parse_text)
        labels = self._parse_asm_section(self._parse_label_name)
        self._expect("RPAREN")
        self._expect("SEMI")
        return nodes.Asm(outputs, inputs, unknown_writes, labels, coord)

    def _parse_asm_section(self, element: Callable[[], _Element]) -> tuple[_Element, ...]:
        if not self._accept("COLON") or self._peek_type() in ("COLON", "RPAREN"):
            return ()
        elements = [element()]
        while self._accept("COMMA"):
            elements.append(element())
        return tuple(elements)

    def _parse_asm_operand(self) -> c_ast.Node:
        if self._accept("LBRACKET"):
            self._advance()
            self._expect("RBRACKET")
        self._parse_text()
        self._expect("LPAREN")
        operand = self._parse_expression()
        self._expect("RPAREN")
        return operand

    def _parse_text(self) -> str:
        return str(self._parse_unified_string_literal().value).strip('"')

    # Expressions

    def _starts_expression(self, tok: Token | None = None) -> bool:
        return self._peek_type() in _EXPRESSION_STARTS or super()._starts_expression(tok)

    def _parse_conditional_expression(self) -> c_ast.Node:
        condition = self._parse_binary_expression()
        if not self._accept("CONDOP"):
            return condition
        then = None if self._peek_type() == "COLON" else self._parse_expression()
        self._expect("COLON")
        otherwise = self._parse_conditional_expression()
        return c_ast.TernaryOp(condition, then, otherwise, condition.coord)

    def _parse_unary_expression(self) -> c_ast.Node:
        token = self._peek()
        if token is None or token.type not in ("_ALIGNOF", *_EXPRESSION_STARTS):
            return super()._parse_unary_expression()
        coord = self._tok_coord(self._advance())
        if token.type == "LAND":
            return nodes.LabelAddress(self._parse_label_name(), coord)
        if token.type == "__BUILTIN_TYPES_COMPATIBLE_P":
            types = []
            for separator in "LPAREN", "COMMA":
                self._expect(separator)
                types.append(self._parse_type_name())
            self._expect("RPAREN")
            return c_ast.FuncCall(c_ast.ID(token.value, coord), c_ast.ExprList(types, coord), coord)
        if token.type != "_ALIGNOF":
            return c_ast.UnaryOp(token.value, self._parse_cast_expression(), coord)
        typed = self._try_parse_paren_type_name()
        return c_ast.UnaryOp(
            "_Alignof", typed[0] if typed else self._parse_unary_expression(), coord
        )

    def _parse_postfix_expression(self) -> c_ast.Node:
        node = super()._parse_postfix_expression()
        if isinstance(node, c_ast.FuncCall) and isinstance(node.name, c_ast.ID):
            restore_call(node, self._context.declared)
        return node

    def _parse_primary_expression(self) -> c_ast.Node:
        node = super()._parse_primary_expression()
        if isinstance(node, c_ast.ID) and self._is_built_in_constant(node.name):
            return c_ast.Constant(*_CONSTANTS[node.name], node.coord)
        is_string = isinstance(node, c_ast.Constant) and node.type == "string"
        if is_string and _NAMES_PLACE.search(node.value):
            return c_ast.ID(nodes.PLACE_TEXT, node.coord)
        return node

    def _is_built_in_constant(self, name: str) -> bool:
        if name not in _CONSTANTS or self._context.headers_missing:
            return False
        return name not in self._context.declared and not self._is_local(name)

    def _parse_constant_or_range(self) -> c_ast.Node:
        low = self._parse_constant_expression()
        if not self._accept("ELLIPSIS"):
            return low
        return nodes.CaseRange(low, self._parse_constant_expression(), low.coord)

    def _parse_designator(self) -> c_ast.Node:
        bracket = self._accept("LBRACKET")
        if bracket is None:
            return super()._parse_designator()
        index = self._parse_constant_or_range()
        self._expect("RBRACKET")
        return c_ast.ArrayDesignator(index, self._tok_coord(bracket))

    def _parse_initializer_item(self) -> c_ast.Node:
        if not self._at_label():
            return super()._parse_initializer_item()
        field = self._parse_identifier_or_typeid()  # GNU's older `field: value`.
        self._advance()
        return c_ast.NamedInitializer([field], self._parse_initializer())
