"""SMT-LIB text: writing operators and numbers, and reading z3's answers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

from cloop.invariants.ir.terms import Number, Term

SExpression: TypeAlias = "str | list[SExpression]"

_OPERATORS = {
    "add": "+", "mul": "*", "ratio": "/", "ite": "ite", "eq": "=", "le": "<=", "lt": "<",
    "not": "not", "and": "and", "or": "or", "implies": "=>", "distance": "-",
    "huge": "*",
}  # fmt: skip
BOOLEAN_OPS = frozenset({"truth", "eq", "le", "lt", "not", "and", "or", "implies", "forall"})


def number(value: Number) -> str:
    if value < 0:
        return f"(- {number(-value)})"
    return (
        str(value) if value.denominator == 1 else f"(/ {value.numerator}.0 {value.denominator}.0)"
    )


def operation(term: Term, args: Sequence[str]) -> str:
    """A constant or an arithmetic or logical operator, applied to arguments already written."""
    if term.op == "const":
        return number(term.value)
    if term.op == "truth":
        return "true" if term.value else "false"
    if term.op in ("div", "mod"):  # SMT-LIB's are Euclidean, the model's truncate.
        left, right = args
        return f"(ite (>= {left} 0) ({term.op} {left} {right}) (- ({term.op} (- {left}) {right})))"
    if term.op in ("max", "min"):
        left, right = args
        return f"(ite ({'>=' if term.op == 'max' else '<='} {left} {right}) {left} {right})"
    if term.op == "ratio":
        args = [f"(* 1.0 {arg})" for arg in args]
    return f"({_OPERATORS[term.op]} {' '.join(args)})"


def parse(text: str) -> list[SExpression]:
    stack: list[list[SExpression]] = [[]]
    for token in re.findall(r"[()]|\|[^|]*\||[^\s()]+", text):
        if token == "(":
            stack.append([])
        elif token == ")":
            closed = stack.pop()
            stack[-1].append(closed)
        else:
            stack[-1].append(token)
    return stack[0]


def read_value(value: SExpression) -> int | bool | None:
    """A truth value or an integer. Anything else, such as a real number, is `None`."""
    if isinstance(value, str):
        return int(value) if value.isdigit() else {"true": True, "false": False}.get(value)
    magnitude = read_value(value[1]) if len(value) == 2 and value[0] == "-" else None
    return None if magnitude is None else -magnitude
