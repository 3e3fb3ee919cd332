"""SMT-LIB text: writing operators and numbers, and reading z3's answers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias, assert_never

from cloop.invariants.ir.terms import Number, Op, Term

SExpression: TypeAlias = "str | list[SExpression]"

BOOLEAN_OPS: frozenset[Op] = frozenset(
    {"truth", "eq", "le", "lt", "not", "and", "or", "implies", "forall"}
)


def number(value: Number) -> str:
    if value < 0:
        return f"(- {number(-value)})"
    return (
        str(value) if value.denominator == 1 else f"(/ {value.numerator}.0 {value.denominator}.0)"
    )


def operation(term: Term, args: Sequence[str]) -> str:
    """A constant or an arithmetic or logical operator, applied to arguments already written."""
    listed = " ".join(args)
    match term.op:
        case "const":
            return number(term.number)
        case "truth":
            return "true" if term.value else "false"
        case "add":
            return f"(+ {listed})"
        case "mul" | "huge":
            return f"(* {listed})"
        case "distance":
            return f"(- {listed})"
        case "eq":
            return f"(= {listed})"
        case "le":
            return f"(<= {listed})"
        case "lt":
            return f"(< {listed})"
        case "implies":
            return f"(=> {listed})"
        case "ite" | "not" | "and" | "or":
            return f"({term.op} {listed})"
        case "div" | "mod":  # SMT-LIB's are Euclidean, the model's truncate.
            left, right = args
            return f"(ite (>= {left} 0) ({term.op} {listed}) (- ({term.op} (- {left}) {right})))"
        case "max" | "min":
            return f"(ite ({'>=' if term.op == 'max' else '<='} {listed}) {listed})"
        case "ratio":
            return f"(/ {' '.join(f'(* 1.0 {arg})' for arg in args)})"
        case "var" | "at" | "forall" | "load" | "store" | "apply" | "wrap" | "bits":
            raise ValueError(f"`{term.op}` needs a declaration, which is the caller's to make")
        case _:
            assert_never(term.op)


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
