"""Decides formulas over machine integers in bit-vectors, where reasoning on integers fails.

Each number gets a width that holds all its values, so nothing wraps unless the term says so. A
comparison that cannot be encoded exactly becomes a free truth value, which can only lose proofs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import count
from typing import NamedTuple

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt import syntax
from cloop.invariants.proof.smt.solver import Z3
from cloop.invariants.proof.smt.theory import normalise

_COMPARISONS = {"eq": "=", "le": "bvsle", "lt": "bvslt"}
_CONNECTIVES = {"not": "not", "and": "and", "or": "or", "implies": "=>"}
_BITWISE = {"&": "bvand", "|": "bvor", "^": "bvxor"}


class _Unencodable(Exception):
    """A number has no bound, or needs too many bits."""


def _width(low: int, high: int) -> int:
    """The bits of a two's-complement number from `low` to `high`."""
    return max(high, ~low, 0).bit_length() + 1


class _Vector(NamedTuple):
    """A signed bit-vector from `low` to `high`. It is its term's value wherever `exact` holds."""

    text: str
    low: int
    high: int
    exact: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return _width(self.low, self.high)

    def of_width(self, width: int) -> str:
        if width < self.width:
            return f"((_ extract {width - 1} 0) {self.text})"
        return f"((_ sign_extend {width - self.width}) {self.text})"


def _constant(value: int) -> _Vector:
    width = _width(value, value)
    return _Vector(f"(_ bv{value % 2**width} {width})", value, value)


def _compared(operator: str, left: _Vector, right: _Vector) -> str:
    width = max(left.width, right.width)
    return f"({operator} {left.of_width(width)} {right.of_width(width)})"


class BitVectorSolver:
    """A z3 session in bit-vectors. It starts with the first question."""

    def __init__(self) -> None:
        self._z3: Z3 | None = None
        self._numbers = count()
        self._preamble: list[str] = []
        self._vectors: dict[Term, _Vector | None] = {}
        self._formulas: dict[Term, str] = {}

    def unproved(self, facts: Sequence[Term], goals: Sequence[Term]) -> list[Term]:
        """The goals that are not shown to follow from the facts."""
        z3 = self._z3 = self._z3 or Z3()
        known = " ".join(self._formula(t.rewrite(fact, normalise)) for fact in facts)
        pending = {goal: self._formula(t.rewrite(goal, normalise)) for goal in goals}
        preamble, self._preamble = "".join(self._preamble), []
        z3.tell(f"{preamble}(push)(assert (and true {known}))")
        failed: list[Term] = []
        while pending:
            listed = " ".join(pending.values())
            z3.tell(f"(push)(assert (not (and true {listed})))")
            status = z3.check(limits.BIT_VECTOR_WORK)
            said = z3.run(f"(get-value ({listed}))") if status == "sat" else "(error"
            z3.tell("(pop)")
            if status == "unsat":
                break
            values = [] if "(error" in said else syntax.parse(said)[0]
            pairs = zip(pending, values, strict=False)
            refuted = [goal for goal, pair in pairs if syntax.read_value(pair[1]) is False]
            failed += refuted or pending
            pending = {goal: text for goal, text in pending.items() if goal not in failed}
        z3.tell("(pop)")
        return failed

    def _fresh(self, sort: str, value: str = "") -> str:
        name = f"b{next(self._numbers)}"
        self._preamble.append(f"({'define' if value else 'declare'}-fun {name} () {sort} {value})")
        return name

    def _formula(self, term: Term) -> str:
        if term not in self._formulas:
            self._formulas[term] = self._fresh("Bool", self._truth(term))
        return self._formulas[term]

    def _truth(self, term: Term) -> str:
        """A formula's text, or the empty string if nothing is known of it."""
        if term.op == "truth":
            return str(bool(term.value)).lower()
        if term.op in _CONNECTIVES:
            return f"({_CONNECTIVES[term.op]} {' '.join(map(self._formula, term.args))})"
        sides = [self._vector(side) for side in term.args if term.op in _COMPARISONS]
        if not (sides and sides[0] and sides[1]):
            return ""
        text = _compared(_COMPARISONS[term.op], sides[0], sides[1])
        exact = " ".join((*sides[0].exact, *sides[1].exact))
        return f"(ite (and {exact}) {text} {self._fresh('Bool')})" if exact else text

    def _vector(self, term: Term) -> _Vector | None:
        if term not in self._vectors:
            try:
                self._vectors[term] = self._number(term)
            except _Unencodable:
                self._vectors[term] = None
        return self._vectors[term]

    def _number(self, term: Term) -> _Vector:
        kind = t.type_of(term)
        if term.op == "const" and isinstance(term.number, int):
            return _constant(term.number)
        if isinstance(kind, t.Integer) and kind.low is not None and kind.high is not None:
            return self._unknown(kind.low, kind.high)
        is_leaf = term.op in ("var", "at", "load", "apply")
        found = [] if is_leaf else [self._vector(x) for x in term.args[term.op == "ite" :]]
        operands = list(filter(None, found))
        if term.op == "wrap":
            low, size = term.range.cycle
            is_exact = operands and size.bit_count() == 1 and low in (0, -size // 2)
            return (
                self._wrapped(operands[0], term.range)
                if is_exact
                else self._unknown(low, low + size - 1)
            )
        if not operands or len(operands) < len(found):
            raise _Unencodable
        if term.op in ("add", "mul"):
            return reduce(self._sum if term.op == "add" else self._product, operands)
        if term.op in ("ite", "max", "min"):
            return self._choice(term, *operands)
        if term.op in ("div", "mod"):
            return self._division(term.op, *operands)
        if term.op != "bits":
            raise _Unencodable
        return self._bits(term.operator, *operands)

    def _unknown(self, low: int, high: int) -> _Vector:
        vector = _Vector(self._fresh(f"(_ BitVec {_width(low, high)})"), low, high)
        ends = (
            _compared("bvsle", _constant(low), vector),
            _compared("bvsle", vector, _constant(high)),
        )
        self._preamble.append(f"(assert (and {' '.join(ends)}))")
        return vector

    def _applied(
        self, operator: str, operands: Sequence[_Vector], values: Sequence[int], *exact: str
    ) -> _Vector:
        """An operation whose results lie among the `values`, done in a width that holds all."""
        low, high = min(values), max(values)
        own = _width(low, high)
        width = max(own, *(each.width for each in operands))
        if limits.BIT_VECTOR_WIDTH.exceeded_by(width):
            raise _Unencodable
        text = f"({operator} {' '.join(each.of_width(width) for each in operands)})"
        name = self._fresh(f"(_ BitVec {own})", f"((_ extract {own - 1} 0) {text})")
        inherited = (condition for each in operands for condition in each.exact)
        return _Vector(name, low, high, tuple(dict.fromkeys((*inherited, *exact))))

    def _sum(self, left: _Vector, right: _Vector) -> _Vector:
        return self._applied("bvadd", (left, right), (left.low + right.low, left.high + right.high))

    def _product(self, left: _Vector, right: _Vector) -> _Vector:
        is_scaled = left.low == left.high or right.low == right.high
        if not is_scaled and limits.MULTIPLIED_BITS.exceeded_by(left.width + right.width):
            raise _Unencodable
        corners = [a * b for a in (left.low, left.high) for b in (right.low, right.high)]
        return self._applied("bvmul", (left, right), corners)

    def _choice(self, term: Term, left: _Vector, right: _Vector) -> _Vector:
        order = "bvsge" if term.op == "max" else "bvsle"
        test = self._formula(term.args[0]) if term.op == "ite" else _compared(order, left, right)
        return self._applied(
            f"ite {test}", (left, right), (left.low, left.high, right.low, right.high)
        )

    def _division(self, op: str, left: _Vector, right: _Vector) -> _Vector:
        if right.low != right.high or right.low <= 0:
            raise _Unencodable
        values = min(left.low, 0), max(left.high, 0)
        return self._applied("bvsdiv" if op == "div" else "bvsrem", (left, right), values)

    def _bits(self, operator: str, left: _Vector, right: _Vector) -> _Vector:
        if operator in _BITWISE:
            half = 2 ** (max(left.width, right.width) - 1)
            values = -half * (min(left.low, right.low) < 0), half - 1
            return self._applied(_BITWISE[operator], (left, right), values)
        most = max(0, min(right.high, limits.EVALUATED_SHIFT))
        exact = _compared("bvsle", _constant(0), right), _compared("bvsle", right, _constant(most))
        scale = 2**most if operator == "<<" else 1
        values = min(left.low, 0) * scale, max(left.high, 0) * scale
        return self._applied(
            "bvshl" if operator == "<<" else "bvashr", (left, right), values, *exact
        )

    def _wrapped(self, inner: _Vector, into: t.Integer) -> _Vector:
        low, size = into.cycle
        text = inner.of_width(size.bit_length() - 1)
        text = text if low else f"((_ zero_extend 1) {text})"
        return _Vector(text, low, low + size - 1, inner.exact)
