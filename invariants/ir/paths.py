"""Access paths: an lvalue as a declared variable and the steps that lead on from it."""

from __future__ import annotations

from dataclasses import field, replace
from typing import Literal, TypeAlias

from cloop.invariants.records import record

RootKind: TypeAlias = Literal["parameter", "result", "local", "internal", "external"]


@record
class Dereference:
    """A step through a pointer, to the element at `index`. `p[0]` and `*p` are the same step."""

    index: int = 0
    is_subscript: bool = field(default=False, compare=False)


# A field's name, a constant index into an array, or a step through a pointer.
Step: TypeAlias = str | int | Dereference


@record
class AccessPath:
    """An lvalue with no computed index, such as `i`, `s.len`, `p->next->key` or `sum[0]`.

    `root` names the variable that it starts from. A global's `kind` is its linkage, and a
    parameter has its `position` in the list, counted from 0.
    """

    root: str
    kind: RootKind
    position: int = 0
    steps: tuple[Step, ...] = ()

    def then(self, *steps: Step) -> AccessPath:
        return replace(self, steps=(*self.steps, *steps))

    def starts_with(self, prefix: AccessPath) -> bool:
        return replace(self, steps=self.steps[: len(prefix.steps)]) == prefix

    def is_part_of(self, whole: AccessPath) -> bool:
        """Whether it lies in the storage of `whole`, and not behind a pointer there."""
        rest = self.steps[len(whole.steps) :]
        return self.starts_with(whole) and not any(isinstance(x, Dereference) for x in rest)

    def rebased(self, prefix: AccessPath, onto: AccessPath) -> AccessPath:
        """Substitute `onto` for a prefix: `fs->pc` becomes `ls->fs->pc` once `fs` is `ls->fs`."""
        assert self.starts_with(prefix)
        return onto.then(*self.steps[len(prefix.steps) :])

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(step for step in self.steps if isinstance(step, str))

    @property
    def text(self) -> str:
        """The lvalue as C and ACSL spell it."""
        text, is_starred, pointer = self.root, False, ""
        for step in self.steps:
            operand = f"({text})" if is_starred else text
            is_starred = isinstance(step, Dereference) and not (step.index or step.is_subscript)
            if isinstance(step, Dereference):
                text = f"*{text}" if is_starred else f"{operand}[{step.index}]"
            elif isinstance(step, int):
                text = f"{operand}[{step}]"
            else:
                text = f"{pointer}->{step}" if pointer else f"{operand}.{step}"
            pointer = operand if step == Dereference() else ""
        return text


RESULT = AccessPath("\\result", "result")
