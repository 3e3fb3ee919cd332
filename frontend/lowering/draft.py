"""The model of one function while it is being written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

from pycparser import c_ast

from cloop.frontend.lowering.storage import Slot
from cloop.frontend.reading.source import Message
from cloop.frontend.reading.unit import Unit
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assign, Block, Branch, Havoc, Statement, UnknownWrite
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.terms import Term, Type, Variable, var

# What a write may alias is known only once the whole function has named its variables, so a step
# can be a function that gives its statements at the end.
Step: TypeAlias = Statement | Callable[[], Iterable[Statement]]


class Unmodelled(Exception):
    """The function as a whole has no model."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason.text)
        self.reason = reason


@dataclass(eq=False)
class OpenLoop:
    """What is gathered about a loop while its body is lowered.

    `locals` are its temporaries and `objects` its own variables. `known_assumptions` counts those
    that the function had made by the loop's end.
    """

    locals: list[Variable] = field(default_factory=list)
    objects: list[Slot] = field(default_factory=list)
    known_assumptions: int = 0
    frame_assumptions: dict[Reason, None] = field(default_factory=dict)


class Draft:
    """`node` is the construct being lowered, for the positions of reasons."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._depth = 0
        self._temporaries = 0
        self.steps: list[Step] = []
        self.loops: tuple[OpenLoop, ...] = ()
        self.assumptions: dict[Reason, None] = {}
        self.entry_assumptions: dict[Reason, None] = {}
        self.lists_writes = self.has_unknown_write = self.may_allocate = False
        self.unseen_writes: Reason | None = None
        self.messages: dict[Message, None] = {}
        self._positions: dict[c_ast.Node | None, Position | None] = {None: None}
        self.node: c_ast.Node | None = None

    @property
    def position(self) -> Position | None:
        if self.node not in self._positions:
            self._positions[self.node] = self._unit.position(self.node)
        return self._positions[self.node]

    def reason(self, code: Code, text: str) -> Reason:
        return Reason(code, text, self.position)

    def warn(self, code: Code, text: str, position: Position | None = None) -> None:
        self.messages[Message("warning", Reason(code, text, position or self.position))] = None

    def remark(self, code: Code, text: str, position: Position | None = None) -> None:
        """Like `warn`, for what only `-v` and reports show."""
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
        """Lower what is never evaluated."""
        kept = dict(self.assumptions), self.loops
        self.loops = tuple(OpenLoop() for _ in self.loops)
        with self.aside():
            yield
        self.assumptions, self.loops = kept

    def branch(self, condition: Term, then: list[Step], otherwise: Iterable[Step] = ()) -> None:
        self.emit(lambda: [Branch(condition, finished(then), finished(otherwise))])

    def temporary(self, kind: Type, loops: tuple[OpenLoop, ...] | None = None) -> Variable:
        self._temporaries += 1
        variable = Variable(f"${self._temporaries}", kind)
        for loop in self.loops if loops is None else loops:
            loop.locals.append(variable)
        return variable

    def unknown(self, kind: Type, code: Code, text: str) -> Term:
        """Any value of a type."""
        variable = self.temporary(kind)
        self.emit(Havoc((variable,), self.reason(code, text)))
        return var(variable)

    def saved(self, term: Term, kind: Type) -> Term:
        """The value that `term` has now, whatever is written later."""
        if term.op == "const":
            return term
        variable = self.temporary(kind)
        self.emit(Assign(((variable, term),)))
        return var(variable)

    def havoc(self, targets: Callable[[], Iterable[Variable]], reason: Reason) -> None:
        """Forget the variables that `targets` gives once the whole function is known."""
        self.emit(lambda: [Havoc(lost, reason)] if (lost := tuple(targets())) else [])

    def unknown_write(self, code: Code, text: str) -> None:
        self.has_unknown_write = True
        self.emit(UnknownWrite(self.reason(code, text)))

    def assume(self, code: Code, text: str) -> None:
        """Record what everything from here on rests on."""
        self.assumptions[Reason(code, text)] = None

    def assume_for_frames(self, code: Code, text: str, unseen: str) -> None:
        """Record what the `loop assigns` around here rest on. No contract may, for `unseen`."""
        self.unseen_writes = self.unseen_writes or self.reason(code, unseen)
        for loop in self.loops:
            loop.frame_assumptions[Reason(code, text)] = None


def finished(steps: Iterable[Step]) -> Block:
    block: list[Statement] = []
    for step in steps:
        if callable(step):
            block += step()
        else:
            block.append(step)
    return tuple(block)
