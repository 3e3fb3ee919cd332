"""The program model: a small, immutable, structured language that every function is lowered to.

Soundness assumption: each run of the source function that is free of undefined behaviour is a
run of its model. The model may have more runs. It also knows no more than a modular prover
does, so what is proved of it can be proved again from the written clauses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import field, replace
from itertools import takewhile
from typing import Literal, NamedTuple, TypeAlias

from cloop.invariants.ir.addresses import Span
from cloop.invariants.ir.call_graph import Linkage
from cloop.invariants.ir.paths import RESULT, AccessPath
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Integer, LogicFunction, Term, Variable
from cloop.invariants.records import record

# A way into an element: field names, indices, and ranges of indices.
Steps: TypeAlias = tuple[str | Term | Span, ...]


class ClauseKey(NamedTuple):
    """A clause that cloop may add to a function, or a value of one that is probed.

    `text` tells it from the others.
    """

    function: str
    kind: Literal["requires", "ensures", "summary", "calls", "argument", "result", "start"]
    text: str


# What is probed where a loop's body starts.
START = ClauseKey("", "start", "")


@record(eq=False)
class Assign:
    """A write of each value to its variable, all at once. An opaque variable's value is `None`."""

    pairs: tuple[tuple[Variable, Term | None], ...]


@record(eq=False)
class Havoc:
    """The targets now hold any value of their types. This is loss of knowledge, not a write.

    So `x = f()` is a `Havoc` of a temporary and an `Assign` to `x`, and a variable that an
    alias may have changed is only havocked. Nothing is lost where `unless` holds.
    """

    targets: tuple[Variable, ...]
    reason: Reason
    unless: Term | None = None


@record(eq=False)
class Store:
    """A write of one element. `base` is the `Base` variable of the pointer written through."""

    memory: Variable
    base: Term
    offset: Term
    value: Term
    path: Steps = ()


@record(eq=False)
class HavocRange:
    """A write whose value is not modelled, to the elements `first` to `last` and then `path`.

    `first` and `last` are offsets in the object `base`. `path` continues into the element with
    field names and indices: `m[i][j].x` has the path `(j, "x")`. In `memory`, just these
    elements become unknown. A `Havoc` beside it says what other knowledge is lost.
    """

    base: Term
    first: Term
    last: Term
    path: Steps = ()
    memory: Variable | None = None


@record(eq=False)
class UnknownWrite:
    """Writes that cannot be listed, so no loop that repeats this has a frame."""

    reason: Reason


@record(eq=False)
class Assume:
    """Only runs in which `condition` holds go on. `Assume(FALSE)` is a call that never returns.

    What `is_promised` comes from a contract, which may be wrong, and not from the language.
    """

    condition: Term
    is_promised: bool = False
    clause: ClauseKey | None = None


@record(eq=False)
class MayStop:
    """A real run may stop here for a reason that the model lacks.

    Proofs ignore this. A run that passes it is not shown to a user as one that can happen.
    """


@record(eq=False)
class Call:
    """A call of `callee`, or through a pointer if that is None. It sets the `results`.

    An argument is a number, a pointer's offset, the path whose address is passed, or None if it
    is not followed. The engine never meets a call: `expanded` puts its effect in its place.
    """

    callee: Linkage | None
    arguments: tuple[Term | AccessPath | None, ...]
    results: tuple[Variable, ...]


GoalKind: TypeAlias = Literal[
    "assertion", "postcondition", "precondition", "overflow", "access", "store", "division"
]
RUN_TIME_ERRORS: tuple[GoalKind, ...] = ("overflow", "access", "store", "division")


@record(eq=False)
class Assert:
    """Something that the user wants proved here, or that cloop's `clause` needs.

    It is never assumed. One that `is_code` is C's `assert`, which was not written for a prover.
    """

    condition: Term
    kind: GoalKind
    position: Position
    clause: ClauseKey | None = None
    is_code: bool = False


@record(eq=False)
class Probe:
    """Candidate clauses, each with what must hold here for it, or values. Neither is a goal."""

    conditions: tuple[tuple[ClauseKey, Term], ...]


@record(eq=False)
class Branch:
    """An `if`: runs `then` where `condition` holds, and else `otherwise`."""

    condition: Term
    then: Block
    otherwise: Block = ()


@record(eq=False)
class Label:
    """Where `Jump`s land.

    Jumps only go forward. A backward `goto` is an `Assume(FALSE)`, and its label is followed by
    a `UnknownWrite` and a `Havoc` of everything. No jump enters a loop from outside.
    """

    name: str


@record(eq=False)
class Jump:
    """A jump forward to a label."""

    target: Label


@record(eq=False)
class Stated:
    """An invariant that the user wrote. `condition` is `None` where it could not be read."""

    condition: Term | None
    text: str
    position: Position


@record(eq=False)
class Given:
    """The clauses that the user already wrote for a loop.

    With `has_assigns`, `assigned` and `ranges` hold what is listed. `assigned` is `None` where
    some of the list could not be read.
    """

    invariants: tuple[Stated, ...] = ()
    has_variant: bool = False
    has_assigns: bool = False
    assigned: tuple[Variable, ...] | None = None
    ranges: tuple[HavocRange, ...] = ()


@record(eq=False)
class Loop:
    """A loop, whose `body` repeats until it jumps out. Invariants hold at the body's start.

    So a `while` tests its guard first in `body`, and a `do` last. `visible` holds the variables
    that an annotation here can name, in declaration order; `locals` those declared in the body,
    temporaries included, whose values do not outlive an iteration. A loop with a `refusal` gets no
    clauses. `assumptions` are what clauses here rest on, beyond the language's semantics. The names
    of the `hidden` logic functions mean something else here.
    """

    body: Block
    position: Position
    visible: tuple[Variable, ...]
    locals: frozenset[Variable] = frozenset()
    given: Given = Given()
    refusal: Reason | None = None
    assumptions: tuple[Reason, ...] = ()
    hidden: tuple[LogicFunction, ...] = ()


Statement: TypeAlias = (
    Assign
    | Havoc
    | Store
    | HavocRange
    | UnknownWrite
    | Assume
    | MayStop
    | Call
    | Assert
    | Probe
    | Branch
    | Label
    | Jump
    | Loop
)
Block: TypeAlias = tuple[Statement, ...]


@record(eq=False)
class Fact:
    """An axiom, a lemma or a case of an inductive predicate: true in every state."""

    kind: Literal["axiom", "lemma"]
    name: str
    formula: Term


@record(eq=False)
class Interface:
    """What a function's contract is made from.

    The contract can name what is `visible`. The `lasting` variables outlive a call, and the
    `private` arrays do not. What is `spellable` can be named once its pointer can. `by_value` is
    what the caller copies in. With an `obstacle`, the model may not have all the writes.
    If it `may_free`, what it wrote may be gone by its end. `hidden` is as for a loop. The user's
    own contract has clauses of the `stated` kinds, and its `assigns` list at least `stated_frame`.
    The `separating` clauses are those of cloop's `\\separated` that the model has a use for, and
    `assumptions` are what the contract rests on. The `results` are one, or the fields of a struct.
    """

    visible: tuple[Variable, ...]
    lasting: frozenset[Variable]
    private: frozenset[Variable]
    spellable: frozenset[Variable]
    by_value: frozenset[Variable]
    results: tuple[Variable, ...]
    obstacle: Reason | None
    may_free: bool = False
    hidden: tuple[LogicFunction, ...] = ()
    stated: tuple[str, ...] = ()
    stated_frame: tuple[AccessPath | HavocRange, ...] = ()
    separating: tuple[ClauseKey, ...] = ()
    assumptions: tuple[Reason, ...] = ()

    @property
    def result(self) -> Variable | None:
        """The result, if it is a number or a pointer."""
        return next((x for x in self.results if x.path == RESULT), None)


@record(eq=False)
class Function:
    """The model of a function. A variable that is read before it is written holds any value.

    `formals` are the variables for which `at(variable, "call")` can be written. `parameters` are
    those that a caller is free to choose.

    `memories` gives, for a pointer's base, those that a subscript of the pointer can mean. Logic
    functions read the heap, so they cannot be given the bases that are `off_heap`. `vocabulary` has
    the user's logic functions that the function's annotations use. `extents` has, for an array's
    base, the lengths beyond which no run that is free of undefined behaviour writes.

    `writable` are the ranges that its `assigns` list. If it `keeps_allocation`, the same memory is
    valid throughout. `integer_types` has the name of the type that a cast to each range spells.
    The verifier gives the `retyped` pointers types of their own, so no clause can compare them.
    `tables` has the elements of each constant array, by its base. `claims` are the goals that no
    `Assert` stands for: the contract's `assigns` or `terminates`, and any that are `unread`.
    """

    name: str
    position: Position
    formals: tuple[Variable, ...]
    body: Block
    parameters: tuple[Variable, ...] = ()
    memories: Mapping[Variable, tuple[Variable, ...]] = field(default_factory=dict)
    off_heap: frozenset[Variable] = frozenset()
    facts: tuple[Fact, ...] = ()
    vocabulary: tuple[LogicFunction, ...] = ()
    extents: Mapping[Variable, tuple[int, ...]] = field(default_factory=dict)
    interface: Interface | None = None
    writable: tuple[HavocRange, ...] = ()
    keeps_allocation: bool = False
    integer_types: Mapping[Integer, str] = field(default_factory=dict)
    retyped: frozenset[Variable] = frozenset()
    tables: Mapping[Variable, tuple[int, ...]] = field(default_factory=dict)
    claims: frozenset[str] = frozenset()

    @property
    def requires(self) -> list[Term]:
        """What its contract promises on entry."""
        head = takewhile(lambda each: isinstance(each, Assume | Assert | MayStop), self.body)
        return [each.condition for each in head if isinstance(each, Assume) and each.is_promised]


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


def indices_of(path: Steps) -> list[Term]:
    """The indices in a path, and both ends of each of its ranges."""
    steps = (step for step in path if not isinstance(step, str))
    return [end for step in steps for end in (step if isinstance(step, Span) else (step,))]


def spans_of(path: Steps) -> list[Span]:
    """The range of each step of a path that is no field."""
    return [x if isinstance(x, Span) else Span(x, x) for x in path if not isinstance(x, str)]


def shape_of(path: Iterable[object]) -> tuple[str | None, ...]:
    """The fields of a path, with None for each other step."""
    return tuple(step if isinstance(step, str) else None for step in path)


def with_indices(path: Steps, change: Callable[[Term], Term]) -> Steps:
    """The path with each index and each end of a range changed."""
    return tuple(
        x if isinstance(x, str) else Span(*map(change, x)) if isinstance(x, Span) else change(x)
        for x in path
    )


def _mapped(block: Block, change: Callable[[Statement], Block]) -> Block:
    """The block with each statement, at any depth, replaced by those that `change` gives."""
    changed: list[Statement] = []
    for statement in block:
        if isinstance(statement, Loop):
            statement = replace(statement, body=_mapped(statement.body, change))
        elif isinstance(statement, Branch):
            arms = _mapped(statement.then, change), _mapped(statement.otherwise, change)
            statement = Branch(statement.condition, *arms)
        changed += change(statement)
    return tuple(changed)


def expanded(block: Block, effects: Mapping[Call, Block]) -> Block:
    """The block with each call replaced by its effect, which may hold further calls."""
    return _mapped(block, lambda s: expanded(effects[s], effects) if isinstance(s, Call) else (s,))


def without_given(block: Block) -> Block:
    """The block as if the user had annotated none of its loops."""
    return _mapped(block, lambda s: (replace(s, given=Given()) if isinstance(s, Loop) else s,))


def without_promises(function: Function) -> Function:
    """The function as if contracts and axioms promised nothing."""
    body = _mapped(function.body, lambda s: (MayStop() if is_promise(s) else s,))
    return replace(function, body=body, facts=())


def is_promise(statement: Statement) -> bool:
    return isinstance(statement, Assume) and statement.is_promised
