"""The addresses of variables and of the parts of elements, which no clause spells.

Each is an unknown function of where its container lies. So it may equal any other pointer, but a
write through it can be traced back to the container.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import LogicFunction, Term, Variable


@dataclass(eq=False, repr=False)
class Address(LogicFunction):
    """One half of the address of `variable`, or else of the part at `steps` in an element.

    For a part, its arguments are the element's base and offset, and an index for each step that
    is None. If the part `is_array`, this is the address of its first element.
    """

    variable: AccessPath | None = None
    steps: tuple[str | None, ...] = ()
    is_array: bool = False
    is_automatic: bool = False

    @staticmethod
    def of_variable(kind: t.Offset, variable: AccessPath, is_automatic: bool) -> Address:
        offset = Address(f"&{variable.text}", (), kind, (), variable=variable)
        return _with_base(replace(offset, is_automatic=is_automatic))

    @staticmethod
    def of_part(kind: t.Offset, steps: tuple[str | None, ...], is_array: bool) -> Address:
        indices = (Variable("index", t.Integer()) for _ in range(1 + steps.count(None)))
        name = "&" + "".join(f".{step}" if step else "[]" for step in steps)
        formals = Variable("object", t.Base()), *indices
        return _with_base(Address(name, formals, kind, (), steps=steps, is_array=is_array))


def _with_base(offset: Address) -> Address:
    base = replace(offset, name=f"base({offset.name})", result=t.Base())
    base.halves = offset.halves = base, offset
    return offset


class Span(NamedTuple):
    """The indices from `first` to `last`."""

    first: Term
    last: Term


def displaced(base: Term, offset: Term) -> Term:
    """How many elements an offset lies beyond the `Address` whose base this is."""
    return expand(t.sub(offset, t.apply(base.function.halves[1], *base.args))).term()
