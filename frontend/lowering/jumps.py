"""C's labels and `goto`s, and the check that WP can follow them."""

from __future__ import annotations

from dataclasses import field
from functools import partial

from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.draft import OpenLoop, Unmodelled
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assume,
    Block,
    Branch,
    Havoc,
    Jump,
    Label,
    Loop,
    Statement,
    UnknownWrite,
)
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.records import record


@record(frozen=False)
class _Target:
    """A label, with the `loops` around it once it is placed, and those around each `goto`."""

    label: Label
    loops: tuple[OpenLoop, ...] | None = None
    sources: list[tuple[OpenLoop, ...]] = field(default_factory=list)
    has_backward_goto: bool = False


class Jumps:
    """Lowers the labels and `goto`s of one function."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._draft = context.draft
        self._targets: dict[str, _Target] = {}
        self._backward: dict[Statement, Reason] = {}

    def goto(self, name: str) -> None:
        target = self._target(name)
        target.sources.append(self._draft.loops)
        if target.loops is None:
            self._draft.emit(Jump(target.label))
            return
        text = f"`goto {name}` makes a loop of its own, so WP refuses the function"
        if target.loops:
            raise Unmodelled(self._draft.reason(Code.GOTO_CYCLE, text))
        target.has_backward_goto = True
        stop = Assume(t.FALSE)
        self._backward[stop] = self._draft.reason(Code.GOTO_CYCLE, text)
        self._draft.emit(stop)

    def place(self, name: str) -> None:
        target = self._target(name)
        if target.loops is not None:
            text = f"the function has two labels named `{name}`"
            raise Unmodelled(self._draft.reason(Code.UNKNOWN_CONSTRUCT, text))
        target.loops = self._draft.loops
        for source in target.sources:
            self.check_entry(source, target.loops)
        reason = self._draft.reason(Code.BACKWARD_GOTO, f"a later `goto` leads back to `{name}`")
        self._draft.emit(target.label, partial(self._arrival, target, reason))

    def open_backward_targets(self) -> None:
        """Add a jump from the start to each backward `goto`'s label, which may be unreachable."""
        for name, target in self._targets.items():
            if target.has_backward_goto:
                text = f"a later `goto` leads back to `{name}`"
                taken = self._context.arithmetic.unknown_truth(Code.BACKWARD_GOTO, text)
                self._draft.branch(taken, [Jump(target.label)])

    def check_entry(self, source: tuple[OpenLoop, ...], target: tuple[OpenLoop, ...]) -> None:
        if source[: len(target)] != target:
            text = "a jump enters a loop from outside, so WP refuses the function"
            raise Unmodelled(self._draft.reason(Code.JUMP_INTO_LOOP, text))

    def check(self, body: Block) -> None:
        """Refuse a function in which backward jumps make a cycle, or a label is missing."""
        for name, target in self._targets.items():
            if target.loops is None:
                text = f"the label `{name}` is not defined"
                raise Unmodelled(self._draft.reason(Code.UNKNOWN_CONSTRUCT, text))
        if self._backward:
            labels = {target.label for target in self._targets.values() if target.has_backward_goto}
            self._follow(body, False, labels)

    def _target(self, name: str) -> _Target:
        return self._targets.setdefault(name, _Target(Label(name)))

    def _arrival(self, target: _Target, reason: Reason) -> list[Statement]:
        if not target.has_backward_goto:
            return []
        return [UnknownWrite(reason), Havoc(self._context.aliasing.everything(), reason)]

    def _follow(self, block: Block, is_reached: bool, labels: set[Label]) -> bool:
        """Follow control from `labels`, and return whether it reaches the end of the block."""
        for statement in block:
            if isinstance(statement, Label):
                is_reached |= statement in labels
            elif isinstance(statement, Branch):
                then = self._follow(statement.then, is_reached, labels)
                is_reached = self._follow(statement.otherwise, is_reached, labels) or then
            elif isinstance(statement, Loop):
                if self._follow(statement.body, is_reached, labels) and not is_reached:
                    self._follow(statement.body, True, labels)
                is_reached = False
            elif is_reached and isinstance(statement, Jump):
                labels.add(statement.target)
                is_reached = False
            elif is_reached and statement in self._backward:
                raise Unmodelled(self._backward[statement])
        return is_reached
