"""Loops written as Python assignments, turned into systems. `|` parts the paths of a body."""

import ast
import operator
import tomllib
from pathlib import Path

from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra import System

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def load(name):
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text())


def assignments(text):
    statements = (ast.parse(part.strip()).body[0] for part in text.split(";"))
    return [(statement.targets[0].id, statement.value) for statement in statements]


def evaluate(node, values, number):
    """An expression's value in any field, whose integers `number` makes."""
    match node:
        case ast.Name(id=name):
            return values[name]
        case ast.Constant(value=value):
            return number(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return number(0) - evaluate(operand, values, number)
        case ast.BinOp(left=left, op=ast.Pow(), right=ast.Constant(value=exponent)):
            return evaluate(left, values, number) ** exponent
    left, right = (evaluate(side, values, number) for side in (node.left, node.right))
    return _OPERATORS[type(node.op)](left, right)


class _Fraction:
    def __init__(self, top, bottom):
        common = top.gcd(bottom)
        self.top, self.bottom = top / common, bottom / common

    def __add__(self, other):
        top = self.top * other.bottom + other.top * self.bottom
        return _Fraction(top, self.bottom * other.bottom)

    def __sub__(self, other):
        return self + _Fraction(-other.top, other.bottom)

    def __mul__(self, other):
        return _Fraction(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other):
        return _Fraction(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, exponent):
        return _Fraction(self.top**exponent, self.bottom**exponent)


def _run(ring, statements):
    one = ring.constant(1)
    values = {name: _Fraction(g, one) for name, g in zip(ring.names(), ring.gens(), strict=True)}
    for name, value in statements:
        values[name] = evaluate(value, values, lambda k: _Fraction(one * k, one))
    return values


def polynomial(ring, text):
    value = _run(ring, assignments(f"result = {text}"))["result"]
    return value.top / value.bottom


def system(loop):
    start, body = assignments(loop["start"]), assignments(loop["body"].replace("|", ";"))
    variables = tuple(name for name, _ in start)
    nodes = (node for _, value in start + body for node in ast.walk(value))
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    parameters = tuple(sorted(names.difference(variables)))
    ring = fmpq_mpoly_ctx.get(variables + parameters, "degrevlex")
    first = _run(ring, start)
    steps = (_run(ring, assignments(path)) for path in loop["body"].split("|"))
    paths = [{name: (step[name].top, step[name].bottom) for name in variables} for step in steps]
    return System(
        ring,
        variables,
        parameters,
        paths[0],
        {name: first[name].top / first[name].bottom for name in variables},
        tuple(paths[1:]),
    )


def kept(loop):
    return loop["keep"].split() if "keep" in loop else [n for n, _ in assignments(loop["start"])]
