"""C expressions that compute a term exactly: each operation is done in a type that holds it."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Integer, Term
from cloop.invariants.proof.evaluability import Evaluability, Guard
from cloop.invariants.proof.wellformed import Inexpressible, require
from cloop.invariants.records import record

# Binding strength, loosest first.
CHOICE, IMPLIES, OR, AND, BITS, RELATION, SUM, PRODUCT, UNARY, POSTFIX = range(10)

INT, UNSIGNED = Integer.of_width(32, True), Integer.of_width(32, False)
LONG, UNSIGNED_LONG = Integer.of_width(64, True), Integer.of_width(64, False)
# In the order of C's usual conversions: of two types, the later wins.
TYPES = {
    INT: "int",
    UNSIGNED: "unsigned",
    LONG: "long long",
    UNSIGNED_LONG: "unsigned long long",
    Integer.of_width(128, True): "__int128",
    Integer.of_width(128, False): "unsigned __int128",
    Integer.of_width(256, True): "signed __CPROVER_bitvector[256]",
}
_STANDARD = (INT, UNSIGNED, LONG, UNSIGNED_LONG)
_RING: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}
_STRENGTHS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "%": PRODUCT}
_COUNTS = (7, 8, 16, 30, 31, 32, 62, 63, limits.EVALUATED_SHIFT)
_MAGNITUDES = (2**7, 2**10, 2**15 - 1, 2**20, 2**31 - 1)


class UnknownSign(Exception):
    """A macro may be unsigned, so it cannot stand beside what may be negative."""


@record
class Text:
    """A C expression, and how tightly its outermost operator binds."""

    text: str
    strength: int

    def within(self, context: int) -> str:
        return self.text if self.strength >= context else f"({self.text})"


@record
class TypedText(Text):
    """An expression for `term`, from `low` to `high`. Its type is `kind`, unless it `has_macro`."""

    term: Term
    kind: Integer
    low: int
    high: int
    has_macro: bool = False


def typed(text: Text, term: Term, declared: Integer) -> TypedText:
    """An lvalue of a declared type, as a number after C's promotions."""
    low, count = declared.cycle
    kind = next(kind for kind in TYPES if kind.contains(declared))
    return TypedText(text.text, text.strength, term, kind, low, low + count - 1)


def constant(value: int) -> TypedText:
    kind = next(
        (x for x in (INT, LONG, UNSIGNED_LONG) if x.contains(Integer(abs(value), abs(value)))), None
    )
    text, strength = f"{value}{'u' * (kind == UNSIGNED_LONG)}", UNARY if value < 0 else POSTFIX
    if kind is None or (kind == UNSIGNED_LONG and value < 0):
        kind, (high, low) = Integer.of_width(128, True), divmod(abs(value), 2**64)
        if not kind.contains(Integer(value, -value)):
            raise Inexpressible
        text, strength = f"{'-' * (value < 0)}(((__int128){high} << 64) + {low}u)", UNARY
    return TypedText(text, strength, t.const(value), kind, value, value)


def cast(number: TypedText, kind: Integer) -> TypedText:
    text = f"({TYPES[kind]}){number.within(UNARY)}"
    return replace(number, text=text, strength=UNARY, kind=kind, has_macro=False)


class ExactArithmetic:
    """Builds operations that cannot overflow under `guard`. Wide types have over 64 bits."""

    def __init__(self, evaluability: Evaluability, guard: Guard, has_wide_types: bool) -> None:
        self._evaluability, self._guard, self._has_wide_types = evaluability, guard, has_wide_types

    def binary(self, symbol: str, left: TypedText, right: TypedText, term: Term) -> TypedText:
        if symbol == "*" and left.term.op != "const":
            left, right = self._tightened(left), self._tightened(right)
        if symbol in ("<<", ">>") and right.term.op != "const":
            most = next((x for x in _COUNTS if self.fits(right, Integer(0, x))), None)
            require(most)
            right = replace(right, low=0, high=most or 0)
        low, high = _span(symbol, left, right)
        result = TypedText("", _STRENGTHS.get(symbol, BITS), term, INT, low, high)
        if symbol == "%" and not any(self.fits(x, Integer(0, None)) for x in (left, right)):
            # The quotient must fit too, and that of the least value by -1 does not.
            quotient = TypedText("", UNARY, t.neg(left.term), INT, -left.high, -left.low)
            left, right, _ = self.balanced(left, right, quotient)
        if symbol in ("<<", ">>"):
            # C shifts by less than the type's width.
            fitting = (x for x in TYPES if x.cycle[1] > 2**right.high and x.contains(left.kind))
            left = left if (kind := next(fitting)) == left.kind else cast(left, kind)
            left, _, result = self.balanced(left, constant(0), result)
        else:
            left, right, result = self.balanced(left, right, result)
        if result.strength == BITS:
            return replace(result, text=f"{left.within(UNARY)} {symbol} {right.within(UNARY)}")
        second = right.within(result.strength + 1)
        return replace(result, text=f"{left.within(result.strength)} {symbol} {second}")

    def negated(self, operand: TypedText) -> TypedText:
        result = TypedText("", UNARY, t.neg(operand.term), INT, -operand.high, -operand.low)
        operand, _, result = self.balanced(operand, constant(0), result)
        text = operand.within(UNARY)
        return replace(result, text=f"-({text})" if text.startswith("-") else f"-{text}")

    def balanced(
        self, left: TypedText, right: TypedText, result: TypedText
    ) -> tuple[TypedText, TypedText, TypedText]:
        """The operands with any casts that let one type hold all three, and the result in it."""
        order, numbers = list(TYPES), (left, right, result)
        has_macro = left.has_macro or right.has_macro
        if has_macro and not all(self.fits(each, Integer(0, None)) for each in numbers):
            raise UnknownSign
        natural = max(left.kind, right.kind, key=order.index)
        wider = (kind for kind in order[2:] if kind.low and kind != natural)
        kind = next((k for k in (natural, *wider) if all(self.fits(x, k) for x in numbers)), None)
        if kind is None or not (self._has_wide_types or kind in _STANDARD):
            raise Inexpressible
        if kind != natural:
            left, right = (
                cast(x, kind) if order.index(x.kind) > order.index(kind) else x
                for x in (left, right)
            )
            if kind not in (left.kind, right.kind) and left.term.op == "const":
                right = cast(right, kind)
            elif kind not in (left.kind, right.kind):
                left = cast(left, kind)
        least, count = kind.cycle
        low, high = max(result.low, least), min(result.high, least + count - 1)
        return left, right, replace(result, kind=kind, low=low, high=high, has_macro=has_macro)

    def fits(self, number: TypedText, kind: Integer) -> bool:
        claims = []
        if kind.low is not None and number.low < kind.low:
            claims.append(t.le(t.const(kind.low), number.term))
        if kind.high is not None and number.high > kind.high:
            claims.append(t.le(number.term, t.const(kind.high)))
        return not claims or self._evaluability.holds(self._guard, t.and_(*claims))

    def _tightened(self, factor: TypedText) -> TypedText:
        """The factor with tighter limits. The solver can bound factors, but not their product."""
        sizes = (x for x in _MAGNITUDES if self.fits(factor, Integer(-x, x)))
        size = next(sizes, max(factor.high, -factor.low))
        return replace(factor, low=max(factor.low, -size), high=min(factor.high, size))


def _span(symbol: str, left: TypedText, right: TypedText) -> tuple[int, int]:
    """The least and the greatest result of an operation."""
    if symbol == "<<":
        symbol, right = "*", replace(right, low=1, high=2**right.high)
    if symbol in _RING:
        ends = [_RING[symbol](a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
        return min(ends), max(ends)
    if symbol in ("/", "%", ">>"):
        size = max(left.high, -left.low)
        keeps_sign = right.low >= 0 or symbol == ">>"
        return (min(left.low, 0), max(left.high, 0)) if keeps_sign else (-size, size)
    size = 2 ** max(max(x.high, -x.low - 1, 0).bit_length() for x in (left, right))
    return -size * (min(left.low, right.low) < 0), size - 1
