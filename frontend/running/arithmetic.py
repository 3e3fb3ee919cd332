"""Operators on values: first over all the integers, then fitted to a type."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable
from typing import Any

from cloop.frontend.running.values import (
    ANY,
    Address,
    Monotone,
    Progression,
    Scalar,
    Stop,
    Traced,
    Value,
    plain,
    tainted,
)
from cloop.invariants import limits


def _divide(a: Any, b: Any) -> Any:
    if type(a) is float or type(b) is float:
        return a / b if b else math.copysign(math.inf, b) * a
    if not b:
        raise Stop("it divides by zero")
    return a // b if (a < 0) == (b < 0) else -(-a // b)


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": lambda a, b: a - _divide(a, b) * b,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ORDERINGS = ("<", "<=", ">", ">=")
_NUMBERS = (int, float)
_ALIGNMENT = 16  # An object may start at any multiple of this.


def apply(op: str, a: Value, b: Value) -> Value:
    if type(a) is int and type(b) is int:
        return OPERATORS[op](a, b)
    if type(a) is Progression or type(b) is Progression:
        return _progressed(op, a, b)
    if type(a) is Monotone and op in "+-" and type(b) in _NUMBERS and math.isfinite(b):
        return Monotone(OPERATORS[op](a.at, b), a.sign)
    if type(a) is Address and op in "&%" and type(b) is int and 0 < b <= _ALIGNMENT:
        return apply(op, a.offset, b)
    x, y = plain(a), plain(b)
    if type(x) not in _NUMBERS or type(y) not in _NUMBERS:
        return 0 if op == "*" and any(type(z) is int and not z for z in (a, b)) else ANY
    value = OPERATORS[op](x, y)
    if x is a and y is b:
        return value
    by_a, by_b, exact = _derivatives(op, x, y)
    slopes: dict[Any, float] = {}
    for operand, factor in (a, by_a), (b, by_b):
        if type(operand) is Traced:
            exact = exact and operand.exact
            for each, slope in operand.slopes.items():
                slopes[each] = slopes.get(each, 0.0) + slope * factor
    if exact and op in "+-" and x is not a and y is not b and 0 in slopes.values():
        # An input drops out if it cancels, unlike a factor beside one that happens to be zero.
        slopes = {k: z for k, z in slopes.items() if z or not (a.slopes.get(k) and b.slopes.get(k))}
    if len(slopes) > limits.TRACED_INPUTS:
        slopes, exact = dict(list(slopes.items())[-limits.TRACED_INPUTS :]), False
    is_whole = type(value) is int
    return (
        Traced(value, slopes, exact and is_whole, (op, a, b) if is_whole else None)
        if slopes
        else value
    )


def _derivatives(op: str, x: Any, y: Any) -> tuple[float, float, bool]:
    """The partial derivatives by each operand, and whether they are exact or only a guide."""
    match op:
        case "+":
            return 1, 1, True
        case "-":
            return 1, -1, True
        case "*":
            return y, x, True
        case "<<":
            return 1 << y, 0, False
        case ">>":
            return 1 / (1 << y), 0, False
        case "/":
            return 1 / y if y else 0, 0, False
    return 1, op != "%", False


def _progressed(op: str, a: Value, b: Value) -> Value:
    left, right = (x if type(x) is Progression else Progression(x, 0) for x in (a, b))
    at = apply(op, left.at, right.at)
    if type(plain(at)) is not int:
        return ANY
    x, y = plain(left.at), plain(right.at)
    first = left if left.until <= right.until else right
    if op in "+-":
        step = OPERATORS[op](left.step, right.step)
    elif op == "*" and not (left.step and right.step):
        step = left.step * y + right.step * x
    elif op == "<<" and not right.step:
        step = left.step << y
    elif not right.step and x >= 0 and y > 0 and (op == "%" or (op == "&" and not y & (y + 1))):
        modulus = y + (op == "&")
        unsigned = _within(Progression(x, left.step, first.until, first.wraps), 0, math.inf, True)
        step = left.step if left.step % modulus else 0
        return _within(Progression(at, step, unsigned.until, unsigned.wraps), 0, modulus - 1, True)
    else:
        return ANY
    return Progression(at, step, first.until, first.wraps)


def rounds_within(at: int, step: int, low: float, high: float) -> float:
    """How many of `at`, `at + step` and so on lie in the range, before one does not."""
    room = high - at if step > 0 else at - low
    return room // abs(step) + 1 if step and room != math.inf else math.inf


def _within(progression: Progression, low: float, high: float, wraps: bool) -> Progression:
    until = rounds_within(plain(progression.at), progression.step, low, high)
    return (
        Progression(progression.at, progression.step, until, wraps)
        if until < progression.until
        else progression
    )


def fit(value: Value, scalar: Scalar, wraps: bool = True) -> Value:
    """Convert a value to a scalar type. An overflow gives `ANY`, unless it `wraps`."""
    kind, low, high = type(value), scalar.low, scalar.high
    if kind is Traced:
        inner = fit(value.value, scalar, wraps)
        if inner is value.value:
            return value
        source = ("fit", value, scalar) if type(inner) is type(value.value) is int else None
        return ANY if inner is ANY else Traced(inner, value.slopes, source=source)
    if kind is Monotone:  # Rounding keeps the order.
        at = _rounded(value.at, scalar.size) if scalar.is_float else ANY
        return ANY if at is ANY else Monotone(at, value.sign)
    if scalar.is_float:
        return _rounded(value, scalar.size) if kind in _NUMBERS else ANY
    if kind is int:
        if low <= value <= high:
            return value
        return (value - low) % (high - low + 1) + low if wraps else ANY
    if kind is float:
        return fit(int(value), scalar, False) if math.isfinite(value) else ANY
    if kind is Progression:
        at = fit(value.at, scalar, wraps)
        moved = Progression(at, value.step, value.until, value.wraps)
        return ANY if at is ANY else _within(moved, low, high, wraps)
    return value


def _rounded(number: float, size: int) -> Value:
    try:
        return struct.unpack("f", struct.pack("f", number))[0] if size == 4 else float(number)
    except OverflowError:
        return ANY


def shifted(op: str, a: Value, count: Value, bits: int) -> Value:
    if type(plain(count)) is not int or not 0 <= plain(count) < bits:
        return ANY
    return apply(op, a, count)


def moved(pointer: Value, distance: Value) -> Value:
    """The pointer, advanced by a number of bytes."""
    if type(pointer) is not Address:
        return tainted(pointer, distance) if plain(distance) == 0 else ANY
    return Address(pointer.block, apply("+", pointer.offset, distance), pointer.extent)
