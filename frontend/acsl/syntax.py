"""The syntax tree of ACSL. Macros are expanded, operators are in ASCII, nothing is typed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias

from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record


@record
class TypeName:
    """A type as it is written.

    `words` are the specifiers without qualifiers: `("integer",)`, `("unsigned", "char")`,
    `("struct", "node")`, `("size_t",)`, `("set<integer>",)`. `pointers` counts `*`, `arrays` `[]`.
    """

    words: tuple[str, ...]
    pointers: int = 0
    arrays: int = 0


@record
class Variable:
    """A bound variable or a parameter."""

    type: TypeName
    name: str


@record
class Name:
    r"""A variable or constant. Built-in ones keep their backslash: `\result`, `\true`, `\null`."""

    name: str


@record
class Number:
    """An integer literal. In ACSL it is a mathematical integer, whatever its suffix."""

    value: int


@record
class Literal:
    """A `real`, `char` or `string` literal as it is spelled."""

    kind: str
    text: str


@record
class Unary:
    """One of `- + ! ~ * &`."""

    op: str
    operand: Expr


@record
class Binary:
    r"""One of `+ - * / % << >> & | ^ --> <--> && || ^^ ==> <==> \in`."""

    op: str
    left: Expr
    right: Expr


@record
class Comparison:
    """`a < b`, or a chain such as `0 <= i < n`: each of `ops` stands between two `operands`."""

    ops: tuple[str, ...]
    operands: tuple[Expr, ...]


@record
class Conditional:
    condition: Expr
    then: Expr
    otherwise: Expr


@record
class Call:
    r"""`f{L}(x)`, also for `\valid`, `\separated`, `\max`, `\sum` and the other built-ins."""

    name: str
    arguments: tuple[Expr, ...]
    labels: tuple[str, ...] = ()


@record
class At:
    r"""`\at(operand, label)`. `\old(e)` has the label `Old`."""

    operand: Expr
    label: str


@record
class Index:
    base: Expr
    index: Expr


@record
class Member:
    """`base.field`, or `base->field` if `arrow`."""

    base: Expr
    field: str
    arrow: bool


@record
class Cast:
    type: TypeName
    operand: Expr


@record
class SizeOf:
    operand: TypeName | Expr


@record
class Range:
    """`low .. high`, both included. Either may be left open."""

    low: Expr | None
    high: Expr | None


@record
class SetOf:
    """`{a, b}`."""

    elements: tuple[Expr, ...]


@record
class Binder:
    r"""A quantifier or a lambda: `kind` is `\forall`, `\exists` or `\lambda`."""

    kind: str
    variables: tuple[Variable, ...]
    body: Expr


@record
class Let:
    name: str
    value: Expr
    body: Expr


Expr: TypeAlias = (
    Name
    | Number
    | Literal
    | Unary
    | Binary
    | Comparison
    | Conditional
    | Call
    | At
    | Index
    | Member
    | Cast
    | SizeOf
    | Range
    | SetOf
    | Binder
    | Let
)


@record
class Clause:
    r"""One clause of a contract, a statement or a loop.

    `kind` is its keywords: `requires`, `ensures`, `assumes`, `assigns`, `terminates`, `exits`,
    `assert`, `check`, `admit`, `loop invariant`, `loop assigns`, `loop variant`, and so on. A
    prefix stays, as in `check requires`, which may not be assumed.

    `terms` holds the one predicate or term, or the locations of `assigns`, `allocates` and
    `frees`: none for `\nothing`, and without the `\from` part.

    `behaviors` names the `behavior b:` that the clause is in, or the `for a, b:` before it. Such
    a clause holds only under those behaviors' `assumes`. `text` is the source, keywords to `;`.
    `position` is None in a header.
    """

    kind: str
    terms: tuple[Expr, ...]
    text: str
    position: Position | None
    behaviors: tuple[str, ...] = ()
    names: tuple[str, ...] = ()


@record
class Unreadable:
    """A clause or definition that was not understood. `kind` is as in `Clause`, or `unknown`.

    Ghost code is never read: it is one of these, of kind `ghost`.
    """

    kind: str
    text: str
    position: Position | None
    behaviors: tuple[str, ...] = ()


@record
class Definition:
    """A global logic definition, lemma or axiom.

    `kind` is `logic`, `predicate`, `inductive`, `lemma` or `axiom`. `result` is a logic function's
    type. `body` is None where there is only a declaration, which may say what it `reads`. The
    `cases` of an inductive predicate are axioms. `axiomatic` names the block that it is in. A
    `check lemma` has that kind, since nothing may assume it.
    """

    kind: str
    name: str
    labels: tuple[str, ...]
    parameters: tuple[Variable, ...]
    result: TypeName | None
    body: Expr | None
    text: str
    position: Position | None
    reads: tuple[Expr, ...] | None = None
    cases: tuple[Definition, ...] = ()
    axiomatic: str = ""


Item: TypeAlias = Clause | Definition | Unreadable


def parts_of(tree: Any) -> Iterator[Any]:
    """Every node of a tree, or of a tuple of them."""
    if isinstance(tree, tuple):
        for item in tree:
            yield from parts_of(item)
    elif is_dataclass(tree):
        yield tree
        yield from parts_of(tuple(getattr(tree, field.name) for field in fields(tree)))


def names_in(tree: Expr | None) -> set[str]:
    return {part.name for part in parts_of(tree) if isinstance(part, Name | Call)}


def one_of(locations: Any) -> Any:
    """One location out of a set of locations: each range becomes 0."""
    if isinstance(locations, Range):
        return Number(0)
    if not isinstance(locations, Unary | Binary | At | Index | Member):
        return locations
    changed = {field.name: one_of(getattr(locations, field.name)) for field in fields(locations)}
    return replace(locations, **changed)
