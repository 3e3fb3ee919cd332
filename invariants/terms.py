"""Terms: side-effect-free expressions over mathematical integers, reals, truth values and memory.

Terms are interned, so `is` is structural equality and a shared subterm costs nothing. Build them
with the functions here, which fold constants. Never iterate over a `set` of terms or variables:
its order depends on addresses.
"""

from __future__ import annotations

import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from types import UnionType
from typing import Any, Literal, TypeAlias

Number: TypeAlias = int | Fraction

# Constants past this size are not folded, so repeated squaring cannot exhaust memory.
MAX_CONSTANT_BITS = 400


@dataclass(frozen=True)
class Integer:
    """The integers from `low` to `high`. `None` is no bound."""

    low: int | None = None
    high: int | None = None

    @staticmethod
    def of_width(bits: int, signed: bool) -> Integer:
        half = 1 << (bits - 1)
        return Integer(-half, half - 1) if signed else Integer(0, 2 * half - 1)

    def contains(self, other: Integer) -> bool:
        return (self.low is None or (other.low is not None and self.low <= other.low)) and (
            self.high is None or (other.high is not None and other.high <= self.high)
        )


@dataclass(frozen=True)
class Real:
    """Exact real numbers."""


@dataclass(frozen=True)
class Boolean:
    """A truth value. Program variables are never of this type."""


@dataclass(frozen=True)
class Offset:
    """A pointer's place in its object, counted in elements of the type that `element` names.

    Provers count in scalars, so they can subtract only offsets whose element `is_scalar`.
    """

    element: str
    is_scalar: bool = True


@dataclass(frozen=True)
class Base:
    """The identity of the object that a pointer points into. Null's base and offset are 0."""


@dataclass(frozen=True)
class Memory:
    """A map from (base, offset) to numbers."""

    element: Integer | Real


@dataclass(frozen=True)
class Opaque:
    """A value that no term mentions. Such a variable exists only to be listed as assigned."""


Type: TypeAlias = Integer | Real | Boolean | Offset | Base | Memory | Opaque


@dataclass(frozen=True, eq=False, repr=False)
class Variable:
    """A named value, equal only to itself.

    `name` is the lvalue as the user would spell it: `i`, `s.len`, `p->next`, `*out`, `sum[0]`.
    A pointer is two variables of one name: its `Offset`, whose `base` is its `Base`.
    `anchors` are the variables that decide where the lvalue is (`p` for `p->next`), and `owner`
    is the aggregate that holds it (`s` for `s.len`). An array is the pointer to its first element.
    """

    name: str
    type: Type
    base: Variable | None = None
    anchors: tuple[Variable, ...] = ()
    owner: Variable | None = None
    is_array: bool = False

    def __repr__(self) -> str:
        return f"base({self.name})" if isinstance(self.type, Base) else self.name


@dataclass(frozen=True, eq=False, repr=False)
class Symbol(Variable):
    """An unknown value that `origin` takes during symbolic execution. `birth` counts from 1."""

    origin: Variable | None = None
    birth: int = 0


@dataclass(eq=False, repr=False)
class LogicFunction:
    """A specification function. `body` is set after construction, since it may be recursive.

    `spelling` has one entry for each argument as written: the indices into `parameters` of a
    number `(i,)`, or of a pointer's base and offset `(i, j)`. Other parameters are memories.
    """

    name: str
    parameters: tuple[Variable, ...]
    result: Integer | Real | Boolean
    spelling: tuple[tuple[int, ...], ...]
    body: Term | None = None

    def __repr__(self) -> str:
        return self.name


# `loop`: when the loop that the term belongs to was entered. `call`: when the function was.
Moment: TypeAlias = Literal["loop", "call"]
BitOperator: TypeAlias = Literal["&", "|", "^", "<<", ">>"]


class Term:
    """An operator, its arguments, and a `value` for the operators that need one.

    const: a number. truth: a bool. var, forall: a `Variable`. at: a `Moment`.
    wrap: an `Integer`. bits: a `BitOperator`. apply: a `LogicFunction`.
    """

    __slots__ = ("__weakref__", "args", "depth", "fingerprint", "op", "value")
    op: str
    args: tuple[Term, ...]
    value: Any
    depth: int
    fingerprint: str | None

    def __repr__(self) -> str:
        if self.op in ("const", "truth", "var"):
            return repr(self.value) if self.op == "var" else str(self.value)
        head = self.op if self.value is None else f"{self.op}[{self.value}]"
        return f"({head} {' '.join(map(repr, self.args))})"


_interned: weakref.WeakValueDictionary[tuple[object, ...], Term] = weakref.WeakValueDictionary()


def _make(op: str, args: tuple[Term, ...] = (), value: object = None) -> Term:
    key = (op, args, value)
    term = _interned.get(key)
    if term is None:
        term = Term()
        term.op, term.args, term.value, term.fingerprint = op, args, value, None
        term.depth = 1 + max([arg.depth for arg in args]) if args else 0
        _interned[key] = term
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
        for part in term.args if term.op == "add" and len(term.args) < 16 else (term,):
            if part.op == "const":
                total += part.value
            else:
                rest.append(part)
    if total or not rest:
        rest.append(const(total))
    return rest[0] if len(rest) == 1 else _make("add", tuple(rest))


def mul(*terms: Term) -> Term:
    product: Number = 1
    rest: list[Term] = []
    for term in terms:
        for part in term.args if term.op == "mul" and len(term.args) < 32 else (term,):
            if part.op != "const":
                rest.append(part)
            elif product == 1 or bit_size(product * part.value) <= MAX_CONSTANT_BITS:
                product *= part.value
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
        return const(truncated_quotient(left.value, right.value))
    return left if right is ONE else _make("div", (left, right))


def mod(left: Term, right: Term) -> Term:
    """The remainder of `div`, with the sign of `left`."""
    if left.op == right.op == "const" and right.value:
        return const(left.value - right.value * truncated_quotient(left.value, right.value))
    return _make("mod", (left, right))


def ratio(left: Term, right: Term) -> Term:
    """Exact division of reals."""
    if right.op == "const" and right.value:
        return mul(const(1 / Fraction(right.value)), left)
    return _make("ratio", (left, right))


def wrapped(value: int, into: Integer) -> int:
    assert into.low is not None and into.high is not None
    return (value - into.low) % (into.high - into.low + 1) + into.low


def wrap(term: Term, into: Integer) -> Term:
    """The number in the range `into` that is congruent to `term` modulo the range's size."""
    if term.op == "const":
        return const(wrapped(term.value, into))
    return term if term.op == "wrap" and into.contains(term.value) else _make("wrap", (term,), into)


def apply_bits(operator: BitOperator, left: int, right: int) -> int | None:
    """The value on two's-complement integers of any size; `None` for an absurd shift."""
    if operator in ("<<", ">>"):
        if not 0 <= right <= 256 or left.bit_length() > MAX_CONSTANT_BITS:
            return None
        return left << right if operator == "<<" else left >> right
    return left & right if operator == "&" else left | right if operator == "|" else left ^ right


def bits(operator: BitOperator, left: Term, right: Term) -> Term:
    """A bit operation on unbounded integers: `<<` does not wrap and `>>` rounds down."""
    if left.op == right.op == "const":
        value = apply_bits(operator, left.value, right.value)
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
        return const(max(left.value, right.value))
    return left if left is right else _make("max", (left, right))


def minimum(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return const(min(left.value, right.value))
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
        return truth(left.value <= right.value)
    return TRUE if left is right else _make("le", (left, right))


def lt(left: Term, right: Term) -> Term:
    if left.op == right.op == "const":
        return truth(left.value < right.value)
    return FALSE if left is right else _make("lt", (left, right))


def not_(term: Term) -> Term:
    if term.op == "truth":
        return truth(not term.value)
    if term.op == "not":
        return term.args[0]
    if term.op in ("le", "lt"):
        return (lt if term.op == "le" else le)(term.args[1], term.args[0])
    return _make("not", (term,))


def _junction(op: str, neutral: Term, terms: Iterable[Term]) -> Term:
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


def load(memory: Term, base: Term, offset: Term) -> Term:
    return _make("load", (memory, base, offset))


def store(memory: Term, base: Term, offset: Term, value: Term) -> Term:
    """A memory like `memory` but for one element."""
    return _make("store", (memory, base, offset, value))


def apply(function: LogicFunction, *arguments: Term) -> Term:
    return _make("apply", arguments, function)


_BUILDERS: dict[str, Callable[..., Term]] = {
    "add": add, "mul": mul, "div": div, "mod": mod, "ratio": ratio, "ite": ite,
    "max": maximum, "min": minimum, "eq": eq, "le": le, "lt": lt, "not": not_,
    "and": and_, "or": or_, "implies": implies, "load": load, "store": store,
    "distance": distance, "huge": huge_product,
}  # fmt: skip


def rebuild(term: Term, args: tuple[Term, ...]) -> Term:
    """`term` with other arguments."""
    if args == term.args:
        return term
    if term.op == "wrap":
        return wrap(args[0], term.value)
    if term.op == "bits":
        return bits(term.value, *args)
    if term.op == "forall":
        return forall(term.value, args[0])
    if term.op == "apply":
        return apply(term.value, *args)
    return _BUILDERS[term.op](*args)


def rewrite(term: Term, rule: Callable[[Term], Term], memo: dict[Term, Term] | None = None) -> Term:
    """Apply `rule` to every subterm, innermost first. An `at` term counts as a leaf."""
    done = {} if memo is None else memo

    def visit(part: Term) -> Term:
        result = done.get(part)
        if result is None:
            result = part
            if part.args and part.op != "at":
                result = rebuild(part, tuple([visit(arg) for arg in part.args]))
            result = done[part] = rule(result)
        return result

    return visit(term)


def substitute(term: Term, replacements: Mapping[Term, Term]) -> Term:
    """Replace subterms, all at once."""
    return rewrite(term, lambda part: part, dict(replacements)) if replacements else term


def subterms(*terms: Term) -> Iterator[Term]:
    """Each distinct subterm once, outermost and leftmost first. An `at` term counts as a leaf."""
    seen: set[Term] = set()
    stack = list(reversed(terms))
    while stack:
        term = stack.pop()
        if term not in seen:
            seen.add(term)
            yield term
            if term.op != "at":
                stack.extend(reversed(term.args))


def variables(*terms: Term) -> list[Variable]:
    """The free variables whose present value the terms read."""
    parts = list(subterms(*terms))
    bound = {part.value for part in parts if part.op == "forall"}
    return [part.value for part in parts if part.op == "var" and part.value not in bound]


def conjuncts(term: Term) -> tuple[Term, ...]:
    return term.args if term.op == "and" else () if term is TRUE else (term,)


def disjuncts(term: Term) -> tuple[Term, ...]:
    """The alternatives of a formula, seen through implication and negated conjunction."""
    if term.op == "implies":
        return disjuncts(not_(term.args[0])) + disjuncts(term.args[1])
    if term.op == "not" and term.args[0].op == "and":
        return tuple(part for arg in term.args[0].args for part in disjuncts(not_(arg)))
    return term.args if term.op == "or" else (term,)


def literals(term: Term) -> list[Term]:
    """The conjuncts of a formula, seen through negated disjunction."""
    if term.op == "not" and term.args[0].op in ("or", "implies"):
        return [part for arg in disjuncts(term.args[0]) for part in literals(not_(arg))]
    if term.op == "and":
        return [part for arg in term.args for part in literals(arg)]
    return [] if term is TRUE else [term]


def sort_key(term: Term) -> str:
    """Orders terms by their structure alone: variables by name, then everything else."""
    if term.fingerprint is None:
        if term.args:
            shape = f"{term.op} {term.value} {' '.join(map(sort_key, term.args))}"
            term.fingerprint = f"~{zlib.crc32(shape.encode(errors='replace')):08x}"
        else:
            term.fingerprint = repr(term)
    return term.fingerprint


def size(*terms: Term) -> int:
    return sum(1 for _ in subterms(*terms))


def mentions(term: Term, *ops: str) -> bool:
    return any(part.op in ops for part in subterms(term))


def variable_of(leaf: Term) -> Variable:
    """The variable of a `var` or `at` term."""
    variable: Variable = (leaf.args[0] if leaf.op == "at" else leaf).value
    return variable


def birth(term: Term) -> int:
    """When a symbol was made. Everything else is older than any symbol."""
    return term.value.birth if isinstance(term.value, Symbol) else 0


def has_type(term: Term, kind: type | UnionType) -> bool:
    """Whether the term is a `var` or `at` whose type is of this kind."""
    return term.op in ("var", "at") and isinstance(variable_of(term).type, kind)


def leaves(*terms: Term) -> list[Term]:
    """The free `var` and `at` subterms."""
    parts = list(subterms(*terms))
    bound = {part.value for part in parts if part.op == "forall"}
    return [p for p in parts if p.op == "at" or (p.op == "var" and p.value not in bound)]


def is_real(term: Term) -> bool:
    """Whether any real-valued quantity occurs in the term."""
    for part in subterms(term):
        if part.op in ("var", "at"):
            kind = variable_of(part).type
            if isinstance(kind.element if isinstance(kind, Memory) else kind, Real):
                return True
        elif part.op == "ratio" or (part.op == "const" and isinstance(part.value, Fraction)):
            return True
    return False


def null_tested(formula: Term) -> Term | None:
    """The pointer, if the formula says just that it is null."""
    if formula.op != "and" or not all(p.op == "eq" and p.args[1] is ZERO for p in formula.args):
        return None
    halves = {part.args[0] for part in formula.args}
    pointers = [half for half in halves if half.op == "var" and half.value.base]
    is_whole = len(pointers) == 1 and halves == {pointers[0], var(pointers[0].value.base)}
    return pointers[0] if is_whole else None
