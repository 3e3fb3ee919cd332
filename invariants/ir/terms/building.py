"""The term class and its constructors, which fold constants."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from cloop.invariants import limits
from cloop.invariants.ir.terms.symbols import (
    Integer,
    LogicFunction,
    Variable,
)

Number: TypeAlias = int | Fraction


# `loop`: when the loop that the term belongs to was entered. `call`: when the function was.
Moment: TypeAlias = Literal["loop", "call"]
BitOperator: TypeAlias = Literal["&", "|", "^", "<<", ">>"]


Op: TypeAlias = Literal[
    "const", "truth", "var", "at",
    "add", "mul", "div", "mod", "ratio", "huge", "distance", "wrap", "bits", "ite", "max", "min",
    "eq", "le", "lt", "not", "and", "or", "implies", "forall",
    "load", "store", "apply",
]  # fmt: skip
OP_BITS: dict[Op, int] = {op: 1 << index for index, op in enumerate(get_args(Op))}
Payload: TypeAlias = Number | Variable | Moment | Integer | BitOperator | LogicFunction | None


class Term:
    """An operation, its arguments, and a `value` for the operations that need one.

    Code that must handle every operation matches on `op` and ends in `assert_never`.
    """

    __slots__ = ("__weakref__", "args", "depth", "fingerprint", "op", "ops_within", "value")
    op: Op
    args: tuple[Term, ...]
    value: Payload
    depth: int
    fingerprint: str | None
    ops_within: int
    """The `OP_BITS` of all its subterms."""

    # The value under its type, for the operations named.
    number: Number  # const
    integer: int  # const, where it cannot be real
    variable: Variable  # var, forall
    moment: Moment  # at
    range: Integer  # wrap
    operator: BitOperator  # bits
    function: LogicFunction  # apply

    def __reduce__(self) -> tuple[object, ...]:
        return _make, (self.op, self.args, self.value)  # An unpickled term is interned too.

    def __repr__(self) -> str:
        if self.op in ("const", "truth", "var"):
            return repr(self.value) if self.op == "var" else str(self.value)
        head = self.op if self.value is None else f"{self.op}[{self.value}]"
        return f"({head} {' '.join(map(repr, self.args))})"


if not TYPE_CHECKING:  # They share one slot: properties would slow every walk over terms.
    for _name in ("number", "integer", "variable", "moment", "range", "operator", "function"):
        setattr(Term, _name, Term.value)

# A `WeakValueDictionary` would do the same at twice the cost.
_interned: dict[tuple[object, ...], weakref.ref[Term]] = {}


def _make(op: Op, args: tuple[Term, ...] = (), value: Payload = None) -> Term:
    key = (op, args, value)
    known = _interned.get(key)
    term = known() if known else None
    if term is None:
        term = Term()
        depth, ops = 0, OP_BITS[op]
        for arg in args:
            depth, ops = max(depth, arg.depth + 1), ops | arg.ops_within
        term.op, term.args, term.value, term.fingerprint = op, args, value, None
        term.depth, term.ops_within = depth, OP_BITS[op] if op == "at" else ops
        _interned[key] = weakref.ref(term, partial(_interned.pop, key))
    return term


def const(value: Number) -> Term:
    return _make("const", (), int(value) if value.denominator == 1 else value)


def truth(value: bool) -> Term:
    return TRUE if value else FALSE


def var(variable: Variable) -> Term:
    return _make("var", (), variable)


TRUE, FALSE = _make("truth", (), True), _make("truth", (), False)
ZERO, ONE, MINUS_ONE = const(0), const(1), const(-1)


def add(*terms: Term) -> Term:
    total: Number = 0
    rest: list[Term] = []
    for term in terms:
        # Long sums stay nested: flattening `x + x` again and again would double the size.
        for part in (
            term.args if term.op == "add" and len(term.args) < limits.FLAT_SUMMANDS else (term,)
        ):
            if part.op == "const":
                total += part.number
            else:
                rest.append(part)
    if total or not rest:
        rest.append(const(total))
    return rest[0] if len(rest) == 1 else _make("add", tuple(rest))


def mul(*terms: Term) -> Term:
    product: Number = 1
    rest: list[Term] = []
    for term in terms:
        for part in (
            term.args if term.op == "mul" and len(term.args) < limits.FLAT_FACTORS else (term,)
        ):
            if part.op != "const":
                rest.append(part)
            elif product == 1 or bit_size(product * part.number) <= limits.CONSTANT_BITS:
                product *= part.number
            else:
                rest.append(huge_product(const(product), part))
                product = 1
    if not product or not rest:
        return const(product)
    if product != 1:
        rest.insert(0, const(product))
    return rest[0] if len(rest) == 1 else _make("mul", tuple(rest))


def huge_product(left: Term, right: Term) -> Term:
    """A product that is too large to work with, and so is never looked into."""
    return _make("huge", (left, right))


def bit_size(value: Number) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def neg(term: Term) -> Term:
    return mul(MINUS_ONE, term)


def sub(left: Term, right: Term) -> Term:
    return ZERO if left is right else add(left, neg(right))


def distance(pointer: Term, origin: Term) -> Term:
    """The difference of two offsets, marked as such: it has a meaning only within one object."""
    return ZERO if pointer is origin else _make("distance", (pointer, origin))


def truncated_quotient(left: int, right: int) -> int:
    quotient = abs(left) // abs(right)
    return quotient if (left < 0) == (right < 0) else -quotient


def div(left: Term, right: Term) -> Term:
    """Integer division that rounds toward zero."""
    if left.op == right.op == "const" and right.value:
        return const(truncated_quotient(left.integer, right.integer))
    return left if right is ONE else _make("div", (left, right))


def mod(left: Term, right: Term) -> Term:
    """The remainder of `div`, with the sign of `left`."""
    if left.op == right.op == "const" and right.value:
        return const(left.integer - right.integer * truncated_quotient(left.integer, right.integer))
    return _make("mod", (left, right))


def ratio(left: Term, right: Term) -> Term:
    """Exact division of reals."""
    if right.op == "const" and right.value:
        return mul(const(1 / Fraction(right.number)), left)
    return _make("ratio", (left, right))


def wrapped(value: int, into: Integer) -> int:
    low, size = into.cycle
    return (value - low) % size + low


def wrap(term: Term, into: Integer) -> Term:
    """The number in the range `into` that is congruent to `term` modulo the range's size."""
    if term.op == "const":
        return const(wrapped(term.integer, into))
    if term.op == "wrap" and into.contains(term.range):
        return term
    is_narrowed = term.op == "wrap" and term.range.cycle[1] % into.cycle[1] == 0
    return _make("wrap", term.args if is_narrowed else (term,), into)


def apply_bits(operator: BitOperator, left: int, right: int) -> int | None:
    """The value on two's-complement integers of any size; `None` for an absurd shift."""
    if operator in ("<<", ">>"):
        if not 0 <= right <= limits.SHIFT_COUNT or left.bit_length() > limits.CONSTANT_BITS:
            return None
        return left << right if operator == "<<" else left >> right
    return left & right if operator == "&" else left | right if operator == "|" else left ^ right


def bits(operator: BitOperator, left: Term, right: Term) -> Term:
    """A bit operation on unbounded integers: `<<` does not wrap and `>>` rounds down."""
    if left.op == right.op == "const":
        value = apply_bits(operator, left.integer, right.integer)
        if value is not None:
            return const(value)
    if right is ZERO:
        return ZERO if operator == "&" else left
    return _make("bits", (left, right), operator)


def ite(condition: Term, then: Term, otherwise: Term) -> Term:
    """A choice between numbers or memories. For truth values use `and_` and `or_`."""
    if condition is TRUE or then is otherwise:
        return then
    return otherwise if condition is FALSE else _make("ite", (condition, then, otherwise))


def maximum(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return const(max(left.number, right.number))
    return left if left is right else _make("max", (left, right))


def minimum(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return const(min(left.number, right.number))
    return left if left is right else _make("min", (left, right))


def eq(left: Term, right: Term) -> Term:
    if left is right or left.op == right.op == "const":
        return truth(left is right)
    if left.op == "ite" and right.op == left.args[1].op == left.args[2].op == "const":
        condition, then, otherwise = left.args  # C's truth values: `(a < b ? 1 : 0) != 0`
        return condition if then is right else not_(condition) if otherwise is right else FALSE
    return _make("eq", (left, right))


def ne(left: Term, right: Term) -> Term:
    return not_(eq(left, right))


def le(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return truth(left.number <= right.number)
    return TRUE if left is right else _make("le", (left, right))


def lt(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return truth(left.number < right.number)
    return FALSE if left is right else _make("lt", (left, right))


def not_(term: Term) -> Term:
    if term.op == "truth":
        return truth(not term.value)
    if term.op == "not":
        return term.args[0]
    if term.op in ("le", "lt"):
        return (lt if term.op == "le" else le)(term.args[1], term.args[0])
    return _make("not", (term,))


def _junction(op: Op, neutral: Term, terms: Iterable[Term]) -> Term:
    parts: dict[Term, None] = {}
    for term in terms:
        if term.op == "truth" and term is not neutral:
            return term
        if term is not neutral:
            parts.update(dict.fromkeys(term.args if term.op == op else (term,)))
    return _make(op, tuple(parts)) if len(parts) > 1 else next(iter(parts), neutral)


def and_(*terms: Term) -> Term:
    return _junction("and", TRUE, terms)


def or_(*terms: Term) -> Term:
    return _junction("or", FALSE, terms)


def implies(premise: Term, conclusion: Term) -> Term:
    if premise.op == "truth" or conclusion.op == "truth":
        return or_(not_(premise), conclusion)
    return TRUE if premise is conclusion else _make("implies", (premise, conclusion))


def forall(bound: Variable, body: Term) -> Term:
    return body if body.op == "truth" else _make("forall", (body,), bound)


def exists(bound: Variable, body: Term) -> Term:
    return not_(forall(bound, not_(body)))


def at(variable: Variable, moment: Moment = "loop") -> Term:
    """The value that a variable, or a memory, had at an earlier moment."""
    return _make("at", (var(variable),), moment)


def load(memory: Term, base: Term, offset: Term, *indices: Term) -> Term:
    """An element of a memory. There is one of `indices` for each `None` in the memory's path."""
    return _make("load", (memory, base, offset, *indices))


def store(memory: Term, base: Term, offset: Term, value: Term, *indices: Term) -> Term:
    """A memory like `memory` but for one element."""
    return _make("store", (memory, base, offset, value, *indices))


def apply(function: LogicFunction, *arguments: Term) -> Term:
    return _make("apply", arguments, function)
