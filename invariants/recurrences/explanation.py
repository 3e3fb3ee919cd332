"""The paper's method on one loop, in full: slice, recurrences, closed forms and ideal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.rings import Ring
from cloop.invariants.recurrences.algebra import Solution, solve
from cloop.invariants.recurrences.slicing import Slice, slice_of
from cloop.invariants.recurrences.systems import system_of


@dataclass(frozen=True)
class Account:
    """`omissions` say which variables that were asked about the ideal does not cover.

    `wrapping` are those in the slice whose C arithmetic can wrap, which the algebra ignores.
    """

    slice: Slice
    start: dict[Variable, Term]
    ring: Ring
    solution: Solution | None
    omissions: list[Reason]
    wrapping: list[Variable]


def account_of(view: LoopView, chosen: Sequence[Variable] | None) -> Account:
    """The ideal over the chosen variables. By default: all but uninitialised temporaries."""
    sliced = slice_of(view)
    variables = [
        v for v in dict.fromkeys([*view.body.counters, *sliced.updates]) if v in sliced.updates
    ]
    start = {variable: _start(view, variable) for variable in variables}
    if chosen is None:
        chosen = [v for v in sliced.graph if not view.is_temporary(v)]
    omissions = [
        Reason("dropped-variable", f"`{v.name}` is left out: {sliced.dropped[v].text}")
        for v in chosen
        if v in sliced.dropped
    ]
    if not variables:
        return Account(sliced, start, Ring(()), None, omissions, [])
    system, ring = system_of(variables, sliced.updates, start)
    keep = [ring.names[t.var(v)] for v in variables if v in chosen]
    wrapping = [v for v in variables if t.mentions(view.body.next(v), "wrap")]
    return Account(sliced, start, ring, solve(system, keep, closed_forms=True), omissions, wrapping)


def _start(view: LoopView, variable: Variable) -> Term:
    """The start value as a polynomial in unchanging variables and values on entry."""
    on_entry = {
        start: t.at(v) for v, start in reversed(view.entry.start.items()) if start.op == "at"
    }
    start = view.entry.in_first_terms(t.substitute(view.entry.start[variable], on_entry))
    plain = all(a.op == "var" or a.value == "loop" for a in expand(start).atoms())
    return start if plain else t.at(variable)
