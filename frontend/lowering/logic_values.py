"""The types and values of ACSL's terms, and the operations on them that need no syntax."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from typing import TypeAlias

from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.arithmetic import (
    is_null,
)
from cloop.frontend.lowering.values import Place, Value
from cloop.frontend.typing.scope import Scope
from cloop.frontend.typing.types import (
    CType,
    Float,
    Int,
    Pointer,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.records import record


class Unread(Exception):
    """The clause says something that the model cannot."""


@record
class Truth(CType):
    """ACSL's `boolean`, and the type of a predicate."""


TRUTH = Truth()
INTEGER = Int("integer", 4096, True, 7)
REAL = Float("real", 4096)

# What `\base_addr` points to. Offsets have no origin, so it is comparable only with its like.
OBJECT = Int("object", 8, False, 0)

Meaning: TypeAlias = Value | Place


@record
class View:
    """Where a term stands: what its names mean, and which moment it and its labels speak of.

    A name that is bound to None cannot be used.
    """

    scope: Scope
    now: Moment = t.var
    labels: Mapping[str, Moment] = field(default_factory=dict)
    bound: Mapping[str, Meaning | None] = field(default_factory=dict)

    def binding(self, names: Mapping[str, Meaning | None]) -> View:
        return replace(self, bound={**self.bound, **names})


def term_of(value: Value) -> Term:
    if value.term is None:
        raise Unread
    return value.term


def equivalent(left: Term, right: Term) -> Term:
    return t.and_(t.implies(left, right), t.implies(right, left))


CONNECTIVES: dict[str, Callable[[Term, Term], Term]] = {
    "&&": t.and_,
    "||": t.or_,
    "==>": t.implies,
    "<==>": equivalent,
    "^^": lambda left, right: t.not_(equivalent(left, right)),
}


def number_of(value: Value) -> Term:
    if value.ctype == TRUTH:
        return t.ite(term_of(value), t.ONE, t.ZERO)
    if not isinstance(value.ctype, Int | Float):
        raise Unread
    return term_of(value)


def widest(*values: Value) -> CType:
    return REAL if any(isinstance(value.ctype, Float) for value in values) else INTEGER


def converted(value: Value, ctype: CType) -> Value:
    if isinstance(ctype, Pointer) and is_null(value):
        return Value(ctype, t.ZERO, t.ZERO)
    if ctype == value.ctype:
        return value
    if ctype == REAL:
        return Value(REAL, number_of(value))
    if not isinstance(ctype, Int) or isinstance(value.ctype, Float) or ctype.is_bool:
        raise Unread
    fits = isinstance(value.ctype, Int) and ctype.range.contains(value.ctype.range)
    return Value(ctype, number_of(value) if fits else t.wrap(number_of(value), ctype.range))


def stray_order(operation: Term, left: Value, right: Value) -> Term:
    halves = (half or t.ZERO for side in (left, right) for half in (side.base, side.term))
    return t.apply(library.STRAY_ORDER, operation, *halves)
