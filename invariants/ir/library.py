"""Logic functions that cloop defines itself, where no formula without them would do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address
from cloop.invariants.ir.terms import LogicFunction, Term, Variable


@dataclass(eq=False, repr=False)
class OwnFunction(LogicFunction):
    """A logic function that cloop defines. If its name is taken, a free one is printed."""

    def __post_init__(self) -> None:
        self.is_recursive = True


def _recursive(name: str, parameters: str, step: Callable[..., Term]) -> OwnFunction:
    """Define a product of `n` factors, `n` being the last parameter. `step` gives the last."""
    formals = tuple(Variable(letter, t.Integer()) for letter in parameters)
    function = OwnFunction(name, formals, t.Integer(), tuple((i,) for i in range(len(formals))))
    *others, n = map(t.var, formals)
    shorter = t.apply(function, *others, t.sub(n, t.ONE))
    function.body = t.ite(t.le(n, t.ZERO), t.ONE, t.mul(step(*others, n), shorter))
    return function


POWER = _recursive("Power", "bn", lambda b, n: b)
FACTORIAL = _recursive("Factorial", "n", lambda n: n)
RISING = _recursive("Rising", "an", lambda a, n: t.add(a, n, t.MINUS_ONE))


@cache
def power_of(base: int) -> OwnFunction:
    """The predicate `PowerOf2(n)`, true of 1, 2, 4 and so on. WP proves no other form."""
    formal = Variable("n", t.Integer())
    function = OwnFunction(f"PowerOf{base}", (formal,), t.Boolean(), ((0,),))
    n, divisor = t.var(formal), t.const(base)
    smaller = t.apply(function, t.div(n, divisor))
    is_multiple = t.and_(t.lt(t.ZERO, n), t.eq(t.mod(n, divisor), t.ZERO))
    function.body = t.and_(t.implies(is_multiple, smaller), t.or_(is_multiple, t.eq(n, t.ONE)))
    if base != 2:  # Provers unfold any other quotient for too long.
        k = Variable("k", t.Integer())
        is_next = t.eq(n, t.mul(divisor, t.var(k)))
        previous = t.and_(t.le(t.ONE, t.var(k)), is_next, t.apply(function, t.var(k)))
        function.body = t.or_(t.eq(n, t.ONE), t.exists(k, previous))
    return function


@cache
def array_sum(memory_type: t.Memory, offset_type: t.Offset) -> OwnFunction:
    """The function `Sum(a, m, n)`, which adds up `a[m]` to `a[n - 1]`."""
    memory, base = Variable("memory", memory_type), Variable("a", t.Base())
    formals = (
        base,
        Variable("a", offset_type, base),
        *(Variable(x, t.Integer()) for x in "mn"),
        memory,
    )
    function = OwnFunction("Sum", formals, t.Integer(), ((0, 1), (2,), (3,)), state=((0, None),))
    where, pointer, low, high, heap = map(t.var, formals)
    last = t.sub(high, t.ONE)
    shorter = t.apply(function, where, pointer, low, last, heap)
    total = t.add(shorter, t.load(heap, where, t.add(pointer, last)))
    function.body = t.ite(t.le(high, low), t.ZERO, total)
    return function


# Memory may be used from the first offset of an object to its last, under some allocation.
# `ALLOCATION` is the one that the function finds on entry. Only a predicate can speak of these.
ALLOCATION = Variable("allocation", t.Integer())
_EXTENT = Variable("allocation", t.Integer()), Variable("object", t.Base())
FIRST_VALID = LogicFunction("first_valid", _EXTENT, t.Integer(), ())
LAST_VALID = LogicFunction("last_valid", _EXTENT, t.Integer(), ())
WRITABLE = LogicFunction("writable", _EXTENT, t.Boolean(), ())
# How a verifier orders or subtracts pointers into different objects, which C leaves open.
_POINTERS = (Variable(x, kind) for x in "pq" for kind in (t.Base(), t.Integer()))
STRAY_ORDER = LogicFunction(
    "stray_order", (Variable("relation", t.Integer()), *_POINTERS), t.Integer(), ()
)
# One object may hold several arrays of a struct, each with a base of its own.
ENCLOSING_OBJECT = LogicFunction("enclosing_object", _EXTENT[1:], t.Integer(), ())
_BUILT_IN = FIRST_VALID, LAST_VALID, WRITABLE, STRAY_ORDER, ENCLOSING_OBJECT


def valid(allocation: Term, base: Term, first: Term, last: Term, is_written: bool = False) -> Term:
    """The formula that an object's elements from one offset to another are valid."""
    low, high = (t.apply(end, allocation, base) for end in (FIRST_VALID, LAST_VALID))
    may_write = t.apply(WRITABLE, allocation, base) if is_written else t.TRUE
    return t.or_(t.lt(last, first), t.and_(t.le(low, first), t.le(last, high), may_write))


def valid_ranges(formula: Term) -> Iterator[tuple[Term, Term, Term]]:
    """The base and the two ends of each range that a formula calls valid, in predicates too."""
    for part in t.subterms(formula):
        if part.op == "apply" and not part.function.is_recursive:
            yield from valid_ranges(t.definition_at(part) or t.TRUE)
        elif part.op == "or":
            yield from (x for way in part.args for x in ranges_among(t.conjuncts(way)))


def ranges_among(conjuncts: Sequence[Term]) -> Iterator[tuple[Term, Term, Term]]:
    """The base and the two ends of each range that some conjuncts call valid."""
    for low, high in pairwise(conjuncts):
        is_pair = low.op == high.op == "le" and high.args[1].value is LAST_VALID
        if is_pair and low.args[0].value is FIRST_VALID:
            yield low.args[0].args[1], low.args[1], high.args[0]


def is_built_in(term: Term) -> bool:
    return term.op == "apply" and (term.function in _BUILT_IN or isinstance(term.value, Address))


def speaks_of_validity(term: Term) -> bool:
    return any(part.value in (FIRST_VALID, LAST_VALID, WRITABLE) for part in t.subterms(term))


@lru_cache(maxsize=4096)
def has_logic(term: Term) -> bool:
    """Whether a term applies a logic function that a clause could name."""
    parts = t.subterms(term) if t.mentions(term, "apply") else ()
    return any(part.op == "apply" and not is_built_in(part) for part in parts)
