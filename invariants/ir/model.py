"""The program model: a small, immutable, structured language that every function is lowered to.

Soundness assumption: each run of the source function that is free of undefined behaviour is a
run of its model. The model may have more runs. It also knows no more than a modular prover
does, so what is proved of it can be proved again from the written clauses.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Term, Variable


@dataclass(frozen=True, eq=False)
class Assign:
    """A write of each value to its variable, all at once. An opaque variable's value is `None`."""

    pairs: tuple[tuple[Variable, Term | None], ...]


@dataclass(frozen=True, eq=False)
class Havoc:
    """The targets now hold any value of their types. This is loss of knowledge, not a write.

    So `x = f()` is a `Havoc` of a temporary and an `Assign` to `x`, and a variable that an
    alias may have changed is only havocked.
    """

    targets: tuple[Variable, ...]
    reason: Reason


@dataclass(frozen=True, eq=False)
class Store:
    """A write of one element. `base` is the `Base` variable of the pointer written through."""

    memory: Variable
    base: Term
    offset: Term
    value: Term


@dataclass(frozen=True, eq=False)
class Touch:
    """A write whose value is not modelled, to the elements `first` to `last` and then `path`.

    `first` and `last` are offsets in the object `base`. `path` continues into the element with
    field names and indices: `m[i][j].x` has the path `(j, "x")`. A `Havoc` beside it says what
    knowledge is lost.
    """

    base: Term
    first: Term
    last: Term
    path: tuple[str | Term, ...] = ()


@dataclass(frozen=True, eq=False)
class Clobber:
    """Writes that cannot be listed, so no loop that repeats this has a frame."""

    reason: Reason


@dataclass(frozen=True, eq=False)
class Assume:
    """Only runs in which `condition` holds go on. `Assume(FALSE)` is a call that never returns."""

    condition: Term


@dataclass(frozen=True, eq=False)
class Doubt:
    """A real run may stop here for a reason that the model lacks.

    Proofs ignore this. A run that passes it is not shown to a user as one that can happen.
    """


GoalKind: TypeAlias = Literal["assertion", "postcondition", "precondition", "overflow"]


@dataclass(frozen=True, eq=False)
class Assert:
    """Something that the user wants proved here. It is never assumed."""

    condition: Term
    kind: GoalKind
    position: Position


@dataclass(frozen=True, eq=False)
class Branch:
    condition: Term
    then: Block
    otherwise: Block = ()


@dataclass(frozen=True, eq=False)
class Label:
    """Where `Jump`s land.

    Jumps only go forward. A backward `goto` is an `Assume(FALSE)`, and its label is followed by
    a `Clobber` and a `Havoc` of everything. No jump enters a loop from outside.
    """

    name: str


@dataclass(frozen=True, eq=False)
class Jump:
    target: Label


@dataclass(frozen=True, eq=False)
class Stated:
    """An invariant that the user wrote. `condition` is `None` where it could not be read."""

    condition: Term | None
    text: str
    position: Position


@dataclass(frozen=True, eq=False)
class Given:
    """The clauses that the user already wrote for a loop.

    With `has_assigns`, `assigned` and `ranges` hold what is listed. `assigned` is `None` where
    some of the list could not be read.
    """

    invariants: tuple[Stated, ...] = ()
    has_variant: bool = False
    has_assigns: bool = False
    assigned: tuple[Variable, ...] | None = None
    ranges: tuple[Touch, ...] = ()


@dataclass(frozen=True, eq=False)
class Loop:
    """`body` repeats until it jumps out. Invariants hold at its start.

    So a `while` tests its guard first in `body`, and a `do` last. `visible` holds the variables
    that an annotation here can name, in declaration order; `locals` those declared in the body,
    temporaries included, whose values do not outlive an iteration. A loop with a `refusal` gets
    no clauses. `assumptions` are what clauses here rest on, beyond the language's semantics.
    """

    body: Block
    position: Position
    visible: tuple[Variable, ...]
    locals: frozenset[Variable] = frozenset()
    given: Given = Given()
    refusal: Reason | None = None
    assumptions: tuple[Reason, ...] = ()


Statement: TypeAlias = (
    Assign
    | Havoc
    | Store
    | Touch
    | Clobber
    | Assume
    | Doubt
    | Assert
    | Branch
    | Label
    | Jump
    | Loop
)
Block: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, eq=False)
class Function:
    """A variable that is read before it is written holds any value of its type.

    `formals` are the variables for which `at(variable, "call")` can be written. `parameters`
    are those that a caller is free to choose.
    """

    name: str
    position: Position
    formals: tuple[Variable, ...]
    body: Block
    parameters: tuple[Variable, ...] = ()


def statements(block: Iterable[Statement]) -> Iterator[Statement]:
    """Every statement at any depth, in program order."""
    stack = list(block)[::-1]
    while stack:
        statement = stack.pop()
        yield statement
        if isinstance(statement, Branch):
            stack += reversed(statement.then + statement.otherwise)
        elif isinstance(statement, Loop):
            stack += reversed(statement.body)


def loops(block: Iterable[Statement]) -> list[Loop]:
    """Every loop at any depth, outer before inner."""
    return [statement for statement in statements(block) if isinstance(statement, Loop)]


def without_given(block: Block) -> Block:
    """The block as if the user had annotated none of its loops."""

    def plain(statement: Statement) -> Statement:
        if isinstance(statement, Loop):
            return replace(statement, body=without_given(statement.body), given=Given())
        if isinstance(statement, Branch):
            arms = without_given(statement.then), without_given(statement.otherwise)
            return Branch(statement.condition, *arms)
        return statement

    return tuple(map(plain, block))
