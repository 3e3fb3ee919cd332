"""Logic functions that cloop defines itself, where no formula without them would do."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import LogicFunction, Term, Variable


class OwnFunction(LogicFunction):
    """Its name is only a wish: whoever writes it out picks one that is free."""


def _recursive(name: str, parameters: str, step: Callable[..., Term]) -> OwnFunction:
    """A product of `n` factors, `n` being the last parameter. `step` gives the last factor."""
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
def array_sum(memory_type: t.Memory, offset_type: t.Offset) -> OwnFunction:
    """`Sum(a, m, n)` adds up `a[m]` to `a[n - 1]`."""
    memory, base = Variable("memory", memory_type), Variable("a", t.Base())
    formals = (
        memory,
        base,
        Variable("a", offset_type, base),
        *(Variable(x, t.Integer()) for x in "mn"),
    )
    function = OwnFunction("Sum", formals, t.Integer(), ((1, 2), (3,), (4,)))
    heap, where, pointer, low, high = map(t.var, formals)
    last = t.sub(high, t.ONE)
    shorter = t.apply(function, heap, where, pointer, low, last)
    total = t.add(shorter, t.load(heap, where, t.add(pointer, last)))
    function.body = t.ite(t.le(high, low), t.ZERO, total)
    return function
