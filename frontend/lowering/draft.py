"""The model of one function while it is being lowered."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import field, replace
from enum import IntEnum
from typing import Any, Literal, NamedTuple, TypeAlias

from pycparser import c_ast

from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.survey import Effects
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.source import Message
from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.scope import Routine, Scope
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.library import ALLOCATION
from cloop.invariants.ir.model import (
    Assert,
    Assign,
    Block,
    Branch,
    Call,
    GoalKind,
    Havoc,
    Statement,
    UnknownWrite,
)
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Term, Type, Variable, var
from cloop.invariants.records import record

# What a write may alias is known only once the whole function has named its variables, so a step
# can be a function that gives its statements at the end.
Step: TypeAlias = Statement | Callable[[], Iterable[Statement]]


class Unmodelled(Exception):
    """The function as a whole has no model."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason.text)
        self.reason = reason


class Checks(IntEnum):
    """Which run-time errors are goals: none, those that types and contracts bound, or all."""

    NONE = 0
    BOUNDED = 1
    ALL = 2


@record(eq=False, frozen=False)
class OpenLoop:
    """A loop whose body is being lowered. `locals` are its temporaries, `objects` its variables."""

    locals: list[Variable] = field(default_factory=list)
    objects: list[Slot] = field(default_factory=list)


class Point(NamedTuple):
    """A point of the function: its construct, the loops around it, and how many nests precede."""

    node: c_ast.Node | None
    loops: tuple[OpenLoop, ...]
    nests: int


@record
class CallSite:
    """What C knows of a `Call` beyond the model. `routine` is None if no declaration is called.

    `order` has the effects of the operands beside it, and whether those call something that writes.
    """

    call: Call
    routine: Routine | None
    nodes: Sequence[Any]
    arguments: list[Value]
    result: Value
    scope: Scope
    point: Point
    order: tuple[Effects, bool]


@record(frozen=False)
class Caveats:
    """What a model rests on, and what it leaves open.

    Each of the `assumptions` bears on the nests from the numbered one on, and each of the
    `frame_assumptions` on the frame of one loop. `unseen_writes` is why no contract can list the
    function's writes. `unlike_wp` names a construct that means something else to WP than in C.
    """

    assumptions: dict[Reason, int] = field(default_factory=dict)
    frame_assumptions: tuple[tuple[OpenLoop, Reason], ...] = ()
    has_unknown_write: bool = False
    may_allocate: bool = False
    unseen_writes: Reason | None = None
    unlike_wp: Literal["", "bit-field", "address"] = ""

    def copy(self) -> Caveats:
        return replace(self, assumptions=dict(self.assumptions))


class Draft:
    """The steps of one function so far. `node` is the construct being lowered.

    `checks` is read only when the steps are `finished`, so one draft serves every purpose.
    """

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._depth = 0
        self._temporaries = 0
        self._positions: dict[c_ast.Node | None, Position | None] = {None: None}
        self.steps: list[Step] = []
        self.calls: list[CallSite] = []
        self.caveats = Caveats()
        self.checks = Checks.NONE
        self.entry_assumptions: dict[Reason, None] = {}
        self.messages: dict[Message, None] = {}
        self.node: c_ast.Node | None = None
        self.loops: tuple[OpenLoop, ...] = ()
        self.nests = 0

    @property
    def position(self) -> Position | None:
        if self.node not in self._positions:
            self._positions[self.node] = self._unit.position(self.node)
        return self._positions[self.node]

    def here(self) -> Point:
        return Point(self.node, self.loops, self.nests)

    @contextmanager
    def resumed(self, point: Point) -> Iterator[list[Step]]:
        """Collect, in a list of their own, steps that belong at an earlier point."""
        present = self.here()
        self.node, self.loops, self.nests = point
        try:
            with self.aside() as steps:
                yield steps
        finally:
            self.node, self.loops, self.nests = present

    def reason(self, code: Code, text: str) -> Reason:
        return Reason(code, text, self.position)

    def warn(self, code: Code, text: str, position: Position | None = None) -> None:
        self.messages[Message("warning", Reason(code, text, position or self.position))] = None

    def remark(self, code: Code, text: str, position: Position | None = None) -> None:
        """Record a message that only `-v` and reports show."""
        self.messages[Message("note", Reason(code, text, position or self.position))] = None

    def emit(self, *steps: Step) -> None:
        self.steps += steps

    @contextmanager
    def aside(self) -> Iterator[list[Step]]:
        """Collect steps in a list of their own."""
        if self._depth >= limits.BLOCK_DEPTH:
            text = f"the function nests more than {limits.BLOCK_DEPTH} levels deep"
            raise Unmodelled(self.reason(Code.TOO_DEEP, text))
        outer, self.steps = self.steps, []
        self._depth += 1
        try:
            yield self.steps
        finally:
            self.steps = outer
            self._depth -= 1

    @contextmanager
    def discarding(self) -> Iterator[None]:
        """Lower an operand that is never evaluated, and keep nothing of it."""
        kept, calls = (self.caveats.copy(), self.loops), len(self.calls)
        self.loops = tuple(OpenLoop() for _ in self.loops)
        with self.aside():
            yield
        self.caveats, self.loops = kept
        del self.calls[calls:]

    def checked(self, level: Checks, statement: Callable[[], Statement]) -> None:
        """Emit a statement that counts only where run-time errors are goals, at this level."""
        self.emit(lambda: [statement()] if self.checks >= level else [])

    def goal(self, level: Checks, kind: GoalKind, condition: Callable[[], Term]) -> None:
        """Emit the goal that there is no run-time error here."""
        if position := self.position:
            self.checked(level, lambda: Assert(condition(), kind, position))

    def guarded(self, condition: Term, steps: list[Step]) -> None:
        """Emit what an operand without effects needs. Fresh unknowns need no branch."""

        def statements() -> Block:
            block = finished(steps)
            is_plain = all(isinstance(statement, Havoc) for statement in block)
            return block if is_plain else (Branch(condition, block),)

        if steps:
            self.emit(statements)

    def branch(self, condition: Term, then: list[Step], otherwise: Iterable[Step] = ()) -> None:
        self.emit(lambda: [Branch(condition, finished(then), finished(otherwise))])

    def temporary(self, kind: Type, loops: tuple[OpenLoop, ...] | None = None) -> Variable:
        self._temporaries += 1
        variable = Variable(f"${self._temporaries}", kind)
        for loop in self.loops if loops is None else loops:
            loop.locals.append(variable)
        return variable

    def unknown(self, kind: Type, code: Code, text: str) -> Term:
        """Emit a temporary that holds any value of a type, and give its term."""
        variable = self.temporary(kind)
        self.emit(Havoc((variable,), self.reason(code, text)))
        return var(variable)

    def saved(self, term: Term, kind: Type) -> Term:
        """Copy a term to a temporary, so that it keeps its value whatever is written later."""
        if term.op == "const":
            return term
        variable = self.temporary(kind)
        self.emit(Assign(((variable, term),)))
        return var(variable)

    def havoc(self, targets: Callable[[], Iterable[Variable]], reason: Reason) -> None:
        """Forget the variables that `targets` gives once the whole function is known."""
        self.emit(lambda: [Havoc(lost, reason)] if (lost := tuple(targets())) else [])

    def unknown_write(
        self, code: Code, text: str, callee: str = "", *, frees: bool = True
    ) -> Reason:
        reason = Reason(code, text, self.position, callee)
        self.caveats.has_unknown_write = True
        self.emit(UnknownWrite(reason))
        if frees:
            self.may_free(reason)
        return reason

    def may_free(self, reason: Reason) -> None:
        """Forget which memory is valid, where every access is a goal."""
        self.checked(Checks.ALL, lambda: Havoc((ALLOCATION,), reason))

    def assume(self, code: Code, text: str) -> None:
        """Record an assumption that all clauses from here on rest on."""
        reason, known = Reason(code, text), self.caveats.assumptions
        known[reason] = min(self.nests, known.get(reason, self.nests))

    def assume_for_frames(self, code: Code, text: str, unseen: str) -> None:
        """Record what the `loop assigns` around here rest on. No contract may, for `unseen`."""
        self.bar_contract(code, unseen)
        self.caveats.frame_assumptions += tuple((loop, Reason(code, text)) for loop in self.loops)

    def bar_contract(self, code: Code, text: str) -> None:
        """Record why no contract can list all that the function writes."""
        self.caveats.unseen_writes = self.caveats.unseen_writes or self.reason(code, text)


def finished(steps: Iterable[Step]) -> Block:
    block: list[Statement] = []
    for step in steps:
        if callable(step):
            block += step()
        else:
            block.append(step)
    return tuple(block)
