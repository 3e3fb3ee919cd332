r"""ACSL terms and predicates, by precedence climbing.

expression := (name ':')* binary ('?' expression ':' expression)?
binary     := unary (operator unary)*                      see _LEVELS
unary      := prefix-operator unary | '(' type ')' unary | 'sizeof' '(' (type | expression) ')'
            | binder variables ';' expression | '\let' name '=' expression ';' expression
            | primary ('[' range ']' | '.' name | '->' name)*
primary    := literal | name labels? ('(' ranges ')')? | '(' range ')' | '{' ranges '}'
range      := expression | expression? '..' expression?
labels     := '{' name (',' name)* '}'
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.syntax import Expr, TypeName, Variable
from cloop.frontend.acsl.tokens import Token
from cloop.invariants import limits

BINDERS = (r"\forall", r"\exists", r"\lambda")

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_LEVELS = (
    *((op,) for op in ("<==>", "==>", "||", "^^", "&&", "<-->", "-->", "|", "^", "&", r"\in")),
    _COMPARISONS,
    ("<<", ">>"),
    ("+", "-"),
    ("*", "/", "%"),
)
PRECEDENCE = {op: level for level, ops in enumerate(_LEVELS) for op in ops}
_RIGHT_ASSOCIATIVE = ("==>", "-->")
_QUALIFIERS = ("const", "volatile", r"\ghost")
_TAGS = ("struct", "union", "enum")
_C_TYPES = (
    "void",
    "_Bool",
    "char",
    "short",
    "int",
    "long",
    "float",
    "double",
    "signed",
    "unsigned",
)
_TYPE_STARTS = frozenset((*_QUALIFIERS, *_TAGS, *_C_TYPES, "integer", "real", "boolean"))
_NAME = re.compile(r"\\?[A-Za-z_$][\w$]*")
_INTEGER = re.compile(r"(0[xX][0-9a-fA-F]+|0[bB][01]+|0[0-7]*|[1-9][0-9]{0,999})[uUlL]*")
_REAL = re.compile(r"(?=.*[.eEpP])\.?[0-9].*")

_Element = TypeVar("_Element")


class AcslError(Exception):
    """The tokens do not fit the grammar."""


class ExpressionParser:
    """A cursor over ACSL tokens that parses terms, predicates and types."""

    def __init__(self, tokens: list[Token], is_typedef: Callable[[str], bool]) -> None:
        self.tokens = tokens
        self.index = 0
        self._is_typedef = is_typedef

    def peek(self, ahead: int = 0) -> str:
        index = self.index + ahead
        return self.tokens[index].text if index < len(self.tokens) else ""

    def take(self) -> str:
        text = self.peek()
        if not text:
            raise AcslError
        self.index += 1
        return text

    def accept(self, text: str) -> bool:
        found = self.peek() == text
        self.index += found
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise AcslError

    def name(self) -> str:
        if not _NAME.fullmatch(self.peek()):
            raise AcslError
        return self.take()

    def commas(self, element: Callable[[], _Element]) -> tuple[_Element, ...]:
        elements = [element()]
        while self.accept(","):
            elements.append(element())
        return tuple(elements)

    def names(self) -> tuple[str, ...]:
        """The `name:` prefixes of a predicate."""
        names = []
        while self.peek(1) == ":" and (_NAME.fullmatch(self.peek()) or self.peek()[0] == '"'):
            names.append(self.take())
            self.take()
        return tuple(names)

    def labels(self) -> tuple[str, ...]:
        if not self.accept("{"):
            return ()
        labels = self.commas(self.name)
        self.expect("}")
        return labels

    def expression(self, depth: int = 0, *, named: bool = True) -> Expr:
        """Parse a term. `named` is false between `?` and `:`, where `a :` is not a name."""
        if named:
            self.names()
        condition = self._binary(0, depth + 1, named)
        if not self.accept("?"):
            return condition
        then = self.expression(depth + 1, named=False)
        self.expect(":")
        return syntax.Conditional(condition, then, self.expression(depth + 1, named=named))

    def type_name(self) -> TypeName:
        words = self._specifiers()
        return TypeName(words, self._pointers(), self._arrays())

    def variables(self) -> tuple[Variable, ...]:
        """Parse a list of variables, such as `integer i, j, char *p`."""
        words: tuple[str, ...] = ()

        def variable() -> Variable:
            nonlocal words
            if not words or not (self.peek() == "*" or self.peek(1) in (",", ";", "[")):
                words = self._specifiers()
            pointers, name = self._pointers(), self.name()
            return Variable(TypeName(words, pointers, self._arrays()), name)

        return self.commas(variable)

    def _binary(self, lowest: int, depth: int, named: bool) -> Expr:
        left = self._unary(depth, named)
        while (level := PRECEDENCE.get(self.peek(), -1)) >= lowest:
            depth += 1
            if self.peek() in _COMPARISONS:
                ops, operands = [], [left]
                while self.peek() in _COMPARISONS:
                    ops.append(self.take())
                    operands.append(self._binary(level + 1, depth, named))
                left = syntax.Comparison(tuple(ops), tuple(operands))
            else:
                op = self.take()
                right = self._binary(level + (op not in _RIGHT_ASSOCIATIVE), depth, named)
                left = syntax.Binary(op, left, right)
        return left

    def _unary(self, depth: int, named: bool) -> Expr:
        if depth > limits.ACSL_DEPTH:
            raise AcslError
        if self.peek() in ("-", "+", "!", "~", "*", "&"):
            return syntax.Unary(self.take(), self._unary(depth + 1, named))
        if self.peek() in BINDERS:
            kind, variables = self.take(), self.variables()
            self.expect(";")
            return syntax.Binder(kind, variables, self.expression(depth, named=named))
        if self.accept(r"\let"):
            name = self.name()
            self.expect("=")
            value = self.expression(depth)
            self.expect(";")
            return syntax.Let(name, value, self.expression(depth, named=named))
        if self.accept("sizeof"):
            is_type = self._at_parenthesized_type()
            return syntax.SizeOf(self._parenthesized_type() if is_type else self._primary(depth))
        if self._at_parenthesized_type():
            return syntax.Cast(self._parenthesized_type(), self._unary(depth + 1, named))
        return self._postfix(self._primary(depth), depth)

    def _postfix(self, base: Expr, depth: int) -> Expr:
        while self.peek() in ("[", ".", "->"):
            depth += 1
            if depth > limits.ACSL_DEPTH:
                raise AcslError
            if (op := self.take()) == "[":
                base = syntax.Index(base, self._range(depth))
                self.expect("]")
            else:
                base = syntax.Member(base, self.name(), op == "->")
        return base

    def _primary(self, depth: int) -> Expr:
        text = self.take()
        if text == "(":
            inner = self._range(depth)
            self.expect(")")
            return inner
        if text == "{":
            return syntax.SetOf(self._list("}", depth))
        if text in (r"\at", r"\old"):
            self.expect("(")
            operand, label = self.expression(depth), "Old"
            if text == r"\at":
                self.expect(",")
                label = self.name()
            self.expect(")")
            return syntax.At(operand, label)
        if _NAME.fullmatch(text):
            labels = self.labels()
            if self.accept("("):
                return syntax.Call(text, self._list(")", depth), labels)
            return syntax.Call(text, (), labels) if labels else syntax.Name(text)
        return _literal(text)

    def _list(self, closing: str, depth: int) -> tuple[Expr, ...]:
        elements = () if self.peek() == closing else self.commas(lambda: self._range(depth))
        self.expect(closing)
        return elements

    def _range(self, depth: int) -> Expr:
        low = None if self.peek() == ".." else self.expression(depth)
        if low is not None and self.peek() != "..":
            return low
        self.expect("..")
        return syntax.Range(low, None if self.peek() in (")", "]") else self.expression(depth))

    def _at_parenthesized_type(self) -> bool:
        if self.peek() != "(":
            return False
        first = self.peek(1)
        if first in _TYPE_STARTS:
            return True
        if self.peek(2) == "*":
            return self.peek(3) in (")", *_QUALIFIERS) or self._is_typedef(first)
        return self.peek(2) in (")", "[", *_QUALIFIERS) and self._is_typedef(first)

    def _parenthesized_type(self) -> TypeName:
        self.expect("(")
        type_name = self.type_name()
        self.expect(")")
        return type_name

    def _specifiers(self) -> tuple[str, ...]:
        words: list[str] = []
        while True:
            if self.peek() in _QUALIFIERS:
                self.take()
            elif self.peek() in _C_TYPES:
                words.append(self.take())
            elif words:
                return tuple(words)
            elif self.peek() in _TAGS:
                words += self.take(), self.name()
            else:
                words.append(self.name() + self._type_arguments())

    def _type_arguments(self) -> str:
        """The `<integer>` of `set<integer>`, as text."""
        text = ""
        while text.count("<") > text.count(">") or (not text and self.peek() == "<"):
            text += self.take()
        return text

    def _pointers(self) -> int:
        count = 0
        while self.peek() in ("*", *_QUALIFIERS):
            count += self.take() == "*"
        return count

    def _arrays(self) -> int:
        count = 0
        while self.accept("["):
            count += 1
            while self.take() != "]":
                pass
        return count


def _literal(text: str) -> Expr:
    if found := _INTEGER.fullmatch(text):
        digits = found[1]
        return syntax.Number(int(digits, 8 if digits[0] == "0" and digits.isdigit() else 0))
    if _REAL.fullmatch(text):
        return syntax.Literal("real", text)
    if len(text) > 1 and text[-1] in "'\"":
        return syntax.Literal("char" if text[-1] == "'" else "string", text)
    raise AcslError
