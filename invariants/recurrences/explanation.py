"""The paper's method on one loop, in full: slice, recurrences, closed forms and ideal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.rings import Ring
from cloop.invariants.records import record
from cloop.invariants.recurrences.algebra import Solution, solve
from cloop.invariants.recurrences.inner_loops import InnerLoops, InnerUnknown
from cloop.invariants.recurrences.slicing import Slice, slice_of
from cloop.invariants.recurrences.systems import system_of


@record
class Account:
    """The method's results for one loop.

    `omissions` name the chosen variables that the ideal does not cover.
    `wrapping` are those in the slice whose C arithmetic can wrap, which the algebra ignores.
    `if_exact` are further polynomials that are zero as long as no division leaves a remainder.
    """

    slice: Slice
    start: dict[Variable, Term]
    ring: Ring
    inputs: dict[Term, InnerUnknown]
    solution: Solution | None
    omissions: list[Reason]
    wrapping: list[Variable]
    if_exact: tuple[Polynomial, ...] = ()

    @property
    def ideal(self) -> list[Polynomial]:
        return list(map(self.ring.from_flint, self.solution.ideal)) if self.solution else []


def account_of(view: LoopView, chosen: Sequence[Variable] | None) -> Account:
    """Find the ideal over the chosen variables: by default all but uninitialised temporaries."""
    inner = InnerLoops(view)
    account = _account(view, inner, slice_of(view, inner), chosen)
    related = [atom for zero in account.ideal for atom in zero.atoms()]
    divided = [
        t.var(v)
        for v in view.body.carried
        if t.mentions(view.body.next(v), "div", "bits") and t.var(v) not in related
    ]
    if not divided or (if_exact := slice_of(view, inner, exact=True)).paths == account.slice.paths:
        return account
    found = _account(view, inner, if_exact, chosen).ideal
    further = (zero for zero in found if any(atom in divided for atom in zero.atoms()))
    return replace(account, if_exact=tuple(further))


def _account(
    view: LoopView, inner: InnerLoops, sliced: Slice, chosen: Sequence[Variable] | None
) -> Account:
    variables = [v for v in dict.fromkeys([*view.body.counters, *sliced.kept]) if v in sliced.kept]
    start = _related(view, {variable: _start(view, variable) for variable in variables})
    if chosen is None:
        chosen = [v for v in sliced.graph if not view.is_temporary(v)]
    omissions = [
        Reason(Code.DROPPED_VARIABLE, f"`{v.name}` is left out: {sliced.dropped[v].text}")
        for v in chosen
        if v in sliced.dropped
    ]
    if not variables:
        return Account(sliced, start, Ring(()), {}, None, omissions, [])
    system, ring = system_of(variables, sliced.paths, start, inner.inputs)
    inputs = {atom: inner.inputs[atom] for atom in ring.atoms if atom in inner.inputs}
    keep = [ring.names[t.var(v)] for v in variables if v in chosen]
    wraps = [v for v in variables if v in inner.wrapping or t.mentions(view.body.next(v), "wrap")]
    solution = solve(system, keep, closed_forms=True)
    return Account(sliced, start, ring, inputs, solution, omissions, wraps)


def _start(view: LoopView, variable: Variable) -> Term:
    """The start value as a polynomial in unchanging variables and values on entry."""
    on_entry = {
        start: t.at(v) for v, start in reversed(view.entry.start.items()) if start.op == "at"
    }
    start = view.entry.in_first_terms(t.substitute(view.entry.start[variable], on_entry))
    plain = all(a.op == "var" or a.value == "loop" for a in expand(start).atoms())
    return start if plain else t.at(variable)


def _related(view: LoopView, start: dict[Variable, Term]) -> dict[Variable, Term]:
    """Rewrite start values by the equations that an earlier loop leaves, such as `d == b*unit`."""
    entry, resolve = view.visit.entry, view.entry.equations.resolve
    unknown = [v for v, value in start.items() if value is t.at(v) and v.base is None]
    fixed = [v for v in view.scope.visible if v not in view.scope.changed]
    names = [
        *(t.var(v) for v in fixed if isinstance(v.type, t.Integer | t.Real)),
        *map(t.at, unknown),
    ]
    values = {name: resolve(entry.value(t.variable_of(name))) for name in names}
    holders = {value: Polynomial.atom(name) for name, value in reversed(values.items())}
    found = {}
    for name in map(t.at, unknown):
        value = expand(values[name])
        if all(atom in holders for atom in value.atoms()):
            found[name] = value.substitute(holders).term()
    return {variable: t.substitute(value, found) for variable, value in start.items()}
