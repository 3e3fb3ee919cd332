"""Prints ACSL's syntax trees, and replaces parts of them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, assert_never

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.expressions import PRECEDENCE
from cloop.frontend.acsl.syntax import Expr

_LOOSEST, _UNARY, _POSTFIX = -1, 100, 101
_FOLDED: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}


def text_of(expr: Expr, context: int = _LOOSEST) -> str:
    """The text of a tree, in brackets if it binds less tightly than its `context`."""
    text, strength = _printed(expr)
    return text if strength >= context else f"({text})"


def _printed(expr: Expr) -> tuple[str, int]:
    match expr:
        case acsl.Name(text) | acsl.Literal(_, text):
            return text, _POSTFIX
        case acsl.Number(value):
            return str(value), _POSTFIX if value >= 0 else _UNARY
        case acsl.Unary(op, operand):
            return op + text_of(operand, _UNARY + isinstance(operand, acsl.Unary)), _UNARY
        case acsl.Binary(op, left, right):
            level = PRECEDENCE[op]
            # Only arithmetic and chains of `&&` or `||` are left to the reader's sense of order.
            is_plain = op in ("+", "-", "*", "/", "%", "&&", "||", "==>")
            inner = level + 1 if is_plain else _UNARY
            first = text_of(left, inner - (is_plain and op != "==>"))
            return f"{first} {op} {text_of(right, inner)}", level if is_plain else _LOOSEST
        case acsl.Comparison(ops, operands):
            first, *rest = (text_of(each, PRECEDENCE["+"]) for each in operands)
            chain = "".join(f" {op} {text}" for op, text in zip(ops, rest, strict=True))
            return first + chain, PRECEDENCE["=="]
        case acsl.Conditional(condition, then, otherwise):
            test, first, second = (text_of(each, 0) for each in (condition, then, otherwise))
            return f"{test} ? {first} : {second}", _LOOSEST
        case acsl.Call(name, arguments, labels):
            moments = f"{{{','.join(labels)}}}" if labels else ""
            listed = f"({', '.join(map(text_of, arguments))})" if arguments else ""
            return name + moments + listed, _POSTFIX
        case acsl.At(operand, label):
            inside = text_of(operand)
            return f"\\old({inside})" if label == "Old" else f"\\at({inside}, {label})", _POSTFIX
        case acsl.Index(base, index):
            return f"{text_of(base, _POSTFIX)}[{text_of(index)}]", _POSTFIX
        case acsl.Member(base, name, arrow):
            return f"{text_of(base, _POSTFIX)}{'->' if arrow else '.'}{name}", _POSTFIX
        case acsl.Cast(name, operand):
            return f"({_type(name)}){text_of(operand, _UNARY)}", _UNARY
        case acsl.SizeOf(measured):
            inside = _type(measured) if isinstance(measured, acsl.TypeName) else text_of(measured)
            return f"sizeof({inside})", _POSTFIX
        case acsl.Range(low, high):
            return " .. ".join(text_of(x, 0) if x else "" for x in (low, high)).strip(), _LOOSEST
        case acsl.SetOf(elements):
            return f"{{{', '.join(map(text_of, elements))}}}", _POSTFIX
        case acsl.Binder(kind, variables, body):
            declared = ", ".join(f"{_type(each.type)} {each.name}" for each in variables)
            return f"{kind} {declared}; {text_of(body)}", _LOOSEST
        case acsl.Let(name, value, body):
            return f"\\let {name} = {text_of(value, 0)}; {text_of(body)}", _LOOSEST
        case _:
            assert_never(expr)


def _type(name: acsl.TypeName) -> str:
    stars = " " + "*" * name.pointers if name.pointers else ""
    return " ".join(name.words) + stars + "[]" * name.arrays


def substituted(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """The tree with these parts replaced, all at once, and with `*&x` and `2 - 1` made plain.

    No replacement may mention a name that the tree binds.
    """

    def part(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(part, value))
        return substituted(value, replacements) if isinstance(value, Expr) else value

    if expr in replacements:
        return replacements[expr]
    changed = {each.name: part(getattr(expr, each.name)) for each in fields(expr)}
    return _plain(replace(expr, **changed))


def _plain(expr: Expr) -> Expr:
    match expr:
        case acsl.Unary("*", acsl.Unary("&", inner)) | acsl.Unary("&", acsl.Unary("*", inner)):
            return inner
        case acsl.Member(acsl.Unary("*", pointer), name, False):
            return acsl.Member(pointer, name, True)
        case acsl.Member(acsl.Unary("&", record), name, True):
            return acsl.Member(record, name, False)
        case acsl.Cast(name, acsl.Cast(_, inner)) if name.pointers:
            return acsl.Cast(name, inner)
        case acsl.Binary(op, acsl.Number(left), acsl.Number(right)) if op in _FOLDED:
            return acsl.Number(_FOLDED[op](left, right))
    return expr


def bound_names(expr: Expr) -> set[str]:
    parts = acsl.parts_of(expr)
    return {part.name for part in parts if isinstance(part, acsl.Variable | acsl.Let)}


def free_names(expr: Expr) -> set[str]:
    """The variables and the logic that a tree names, but for ACSL's own."""
    return {name for name in acsl.names_in(expr) if name[0] != "\\"} - bound_names(expr)
