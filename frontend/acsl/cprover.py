"""CBMC's specifications, which are C expressions, as trees of the ACSL syntax.

What means something else in C than in ACSL, as `+` does, becomes a call of `PREFIX` and the
operator. CBMC's own functions are calls with that prefix already.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.expressions import AcslError, ExpressionParser
from cloop.frontend.acsl.syntax import Clause, Expr, TypeName, Unreadable
from cloop.frontend.acsl.tokens import tokenize
from cloop.invariants.ir.reasons import Position

PREFIX = "__CPROVER_"

_KINDS = {"loop_invariant": "loop invariant", "decreases": "loop variant"}
_LABELS = {f"{PREFIX}old": "Old", f"{PREFIX}loop_entry": "LoopEntry"}
_BINDERS = {f"{PREFIX}forall": "\\forall", f"{PREFIX}exists": "\\exists"}
_NAMES = {f"{PREFIX}return_value": "\\result", "true": "\\true", "false": "\\false"}
_INTEGER = re.compile(r"(0[xXbB][0-9a-fA-F]+|[0-9]+)[uUlL]*")


def parse_clause(
    word: str,
    text: str,
    is_typedef: Callable[[str], bool],
    position: Position | None,
    in_loop: bool = False,
) -> Clause | Unreadable:
    """Parse `text`, the preprocessed operand of the keyword `__CPROVER_word`."""
    kind = "loop assigns" if in_loop and word == "assigns" else _KINDS.get(word, word)
    shown = f"{PREFIX}{word}({' '.join(text.split())})"
    parser = Parser(tokenize(text), is_typedef)
    try:
        terms = (
            parser.targets() if word in ("assigns", "frees") else parser.commas(parser.expression)
        )
        if parser.peek():
            raise AcslError
    except AcslError:
        return Unreadable(kind, shown, position)
    return Clause(kind, in_c(terms), shown, position)


class Parser(ExpressionParser):
    """The parser of CBMC's expressions and `assigns` targets."""

    @staticmethod
    def renamed(word: str) -> str:
        """The name that a word has in a tree."""
        return _NAMES.get(word, word)

    def names(self) -> tuple[str, ...]:
        return ()

    def labels(self) -> tuple[str, ...]:
        return ()

    def targets(self) -> tuple[Expr, ...]:
        """The targets of an `assigns`. A conditional one may be written, so it counts too."""
        found: list[Expr] = []
        while self.peek():
            target = self.expression()
            if not self.accept(":"):
                found.append(target)
                if self.peek() and self.take() not in (",", ";"):
                    raise AcslError
        return tuple(found)

    def _primary(self, depth: int) -> Expr:
        word = self.peek()
        if _INTEGER.fullmatch(word):
            return syntax.Call(f"{PREFIX}number", (syntax.Literal("integer", self.take()),))
        if word in _NAMES:
            return syntax.Name(_NAMES[self.take()])
        if word in _LABELS:
            self.take()
            return syntax.At(super()._primary(depth + 1), _LABELS[word])
        if word not in _BINDERS:
            return super()._primary(depth)
        self.take()
        self.expect("{")
        variables = self.variables()
        self.expect(";")
        body = self.expression(depth)
        self.expect("}")
        return syntax.Binder(_BINDERS[word], variables, body)

    def _at_parenthesized_type(self) -> bool:
        is_row = (self.peek(), self.peek(2), self.peek(3), self.peek(4)) == ("(", "(", "*", ")")
        return is_row or super()._at_parenthesized_type()

    def type_name(self) -> TypeName:
        """A type's name, or `T (*)[n]`, which makes `old` copy a whole array."""
        name = super().type_name()
        if not self.accept("("):
            return name
        self.expect("*")
        self.expect(")")
        return replace(name, arrays=self._arrays())


def _operation(operator: str, *operands: Expr) -> Expr:
    return syntax.Call(PREFIX + operator, operands)


def in_c(tree: Any, is_selected_from: bool = False) -> Any:
    """The tree with a call of `PREFIX` for each operation that means something else in C."""
    if isinstance(tree, tuple):
        return tuple(map(in_c, tree))
    if not is_dataclass(tree) or isinstance(tree, type):
        return tree
    is_selection = isinstance(tree, syntax.Index | syntax.Member)
    parts = {
        each.name: in_c(getattr(tree, each.name), is_selection and each.name == "base")
        for each in fields(tree)
    }
    node: Any = replace(tree, **parts)
    match node:
        case syntax.Binary(operator, left, right) if operator not in ("&&", "||", "==>"):
            return _operation(operator, left, right)
        case syntax.Unary("-" | "+" | "~" as operator, operand):
            return _operation(operator, operand)
        case syntax.Comparison(operators, operands):
            return _compared(operators, operands)
        case syntax.Conditional(condition, then, otherwise):
            return _operation("?", condition, then, otherwise)
        case syntax.SizeOf():
            return _operation("size", node)
        case syntax.Binder():
            return _operation("quantifier", node)
    root = node
    while isinstance(root, syntax.Index | syntax.Member):
        root = root.base
    is_history = is_selection and not is_selected_from and isinstance(root, syntax.At)
    return _operation("history", node) if is_history else node


def _compared(operators: tuple[str, ...], operands: tuple[Expr, ...]) -> Expr:
    """A chain of comparisons as C reads it: from the left, with `<` binding tighter than `==`."""
    if not operators:
        return operands[0]
    loosest = [index for index, each in enumerate(operators) if each in ("==", "!=")]
    cut = max(loosest, default=len(operators) - 1)
    left = _compared(operators[:cut], operands[: cut + 1])
    return _operation(operators[cut], left, _compared(operators[cut + 1 :], operands[cut + 1 :]))
