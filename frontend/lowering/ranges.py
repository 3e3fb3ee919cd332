"""Interval analysis of integer terms, so that a conversion which cannot wrap is left out."""

from __future__ import annotations

from typing import TypeAlias

from cloop.invariants import limits
from cloop.invariants.ir.terms import Integer, Memory, Term, variable_of

_Range: TypeAlias = tuple[int, int] | None


class Ranges:
    """The interval of each term. Bitwise operators have one only if it `knows_bits`."""

    def __init__(self, knows_bits: bool = False) -> None:
        self._knows_bits = knows_bits
        self._known: dict[Term, _Range] = {}

    def fits(self, term: Term, into: Integer) -> bool:
        found = self._of(term)
        return found is not None and into.contains(Integer(*found))

    def of(self, term: Term) -> Integer | None:
        found = self._of(term)
        return Integer(*found) if found else None

    def _of(self, term: Term) -> _Range:
        if term not in self._known:
            found = self._compute(term)
            is_small = found and max(map(abs, found)).bit_length() <= limits.RANGE_BITS
            self._known[term] = found if is_small else None
        return self._known[term]

    def _compute(self, term: Term) -> _Range:
        match term.op:
            case "const":
                return term.integer, term.integer
            case "var":
                return _of_type(term.variable.type)
            case "wrap":
                return _of_type(term.value)
            case "load":
                memory = variable_of(term.args[0]).type
                return _of_type(memory.element) if isinstance(memory, Memory) else None
        operands = [self._of(arg) for arg in (term.args[1:] if term.op == "ite" else term.args)]
        if term.op == "bits":
            return _of_bits(term.operator, *operands) if self._knows_bits else None
        ranges = [found for found in operands if found]
        if len(ranges) < len(operands) or not ranges:
            return None
        lows, highs = zip(*ranges, strict=True)
        match term.op:
            case "ite":
                return min(lows), max(highs)
            case "add":
                return sum(lows), sum(highs)
            case "mul":
                low = high = 1
                for factor in ranges:
                    corners = [a * b for a in (low, high) for b in factor]
                    low, high = min(corners), max(corners)
                return low, high
            case "div" if lows[1] > 0:
                return min(0, -(-lows[0] // lows[1])), max(0, highs[0] // lows[1])
            case "mod" if lows[1] > 0:
                return 0 if lows[0] >= 0 else 1 - highs[1], highs[1] - 1
        return None


def _of_bits(operator: str, left: _Range, right: _Range) -> _Range:
    natural = [each for each in (left, right) if each and each[0] >= 0]
    if operator == "&" and natural:
        return 0, min(high for _, high in natural)
    if left and right and operator == ">>" and right[0] >= 0:
        return min(left[0] >> x for x in right), max(left[1] >> x for x in right)
    if not (left and right and len(natural) == 2):
        return None
    if operator == "<<":
        return None if right[1] > limits.SHIFT_COUNT else (left[0] << right[0], left[1] << right[1])
    return 0, 2 ** max(left[1], right[1]).bit_length() - 1


def _of_type(kind: object) -> _Range:
    if isinstance(kind, Integer) and kind.low is not None and kind.high is not None:
        return kind.low, kind.high
    return None
