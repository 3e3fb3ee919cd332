"""Variables that stay a power of a number, which shows that a division by that number is exact."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Function, Loop
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.recurrences.divisions import division_of
from cloop.invariants.semantics.execution import Execution, PathCondition, State, Visit
from cloop.invariants.semantics.framing import Framing


def kept(view: LoopView) -> Iterator[Candidate]:
    """A power stays one as it is multiplied or divided by its base, and so do its multiples."""
    for variable in view.body.carried:
        value = expand(t.var(variable))
        base = int(expand(idealised(view.body.next(variable))).slope(t.var(variable)))
        is_scaled = base > 1 and view.body.steps[variable] == [value * (base - 1)]
        is_from_number = view.entry.start[variable].op == "const"
        if is_scaled and is_from_number and _is_divided_later(view, variable, base):
            yield _is_power(variable, base)
    powers = divided_powers(view)
    yield from (_is_power(variable, base) for variable, base in powers.items())
    for multiple, product in multiples(view, powers).items():
        yield Candidate(t.eq(t.var(multiple), product), Role.VALUE, multiple)
        # A bound by the multiple is stated of the product, where provers see the exact division.
        for other in view.body.carried:
            is_other = other.base is None and other not in (multiple, *t.variables(product))
            if is_other and view.entry.holds(t.lt(t.var(other), t.var(multiple))):
                yield Candidate(t.lt(t.var(other), product), Role.BOUND, other)


def divided_powers(view: LoopView) -> dict[Variable, int]:
    """The variables that start as a power of the number that each iteration divides them by."""
    bases = {v: _divisor(view.body.next(v), t.var(v)) for v in view.body.carried}
    bases = {variable: base for variable, base in bases.items() if base > 1}
    facts = view.checker.hypotheses(view.visit.entry.path) if bases else ()
    known = {part.function for part in t.subterms(*facts) if part.op == "apply"}
    return {
        variable: base
        for variable, base in bases.items()
        if library.power_of(base) in known and view.entry.holds(_is_power(variable, base).term)
    }


def multiples(view: LoopView, powers: dict[Variable, int]) -> dict[Variable, Term]:
    """The value of each variable that starts as a function of the powers and of fixed numbers."""
    if not powers:
        return {}

    def start(variable: Variable) -> Term:
        return view.entry.equations.resolve(view.visit.entry.value(variable))

    fixed = [v for v in view.scope.visible if v not in view.scope.changed]
    names = {start(v): t.var(v) for v in (*fixed, *powers) if isinstance(v.type, t.Integer)}
    names = {value: name for value, name in names.items() if value.op in ("var", "at")}
    values = {v: t.substitute(start(v), names) for v in view.body.carried if v not in powers}
    return {
        variable: value
        for variable, value in values.items()
        if view.scope.is_nameable(value) and not powers.keys().isdisjoint(t.variables(value))
    }


def _is_divided_later(view: LoopView, variable: Variable, base: int) -> bool:
    """Whether the variable's value flows into one that another loop divides by the base."""
    visits = _visits(view.analysis.function, view.analysis.framing)
    ours = visits[view.loop].head.value(variable) if view.loop in visits else None
    return any(
        _divisor(visit.back.value(other), head) == base
        and ours in t.leaves(visit.entry.value(other))
        for visit in visits.values()
        if visit.back is not None
        for other, head in visit.head.values.items()
    )


@lru_cache(maxsize=1)
def _visits(function: Function, framing: Framing) -> dict[Loop, Visit]:
    """Execute the whole function, since the checker's execution has only reached this nest."""
    execution = Execution(framing.forgotten, framing.is_harmless, depth=framing.depth)
    execution.run(function.body, State({}, PathCondition()))
    return execution.visits


def _divisor(update: Term, value: Term) -> int:
    """The number by which the update divides the value, or 1."""
    dividend, divisor = division_of(idealised(update)) or (None, t.ONE)
    return divisor.integer if dividend is value and divisor.op == "const" else 1


def _is_power(variable: Variable, base: int) -> Candidate:
    """The sign follows from the definition, but provers get lost in unfolding it."""
    value = t.var(variable)
    claim = t.and_(t.le(t.ONE, value), t.apply(library.power_of(base), value))
    return Candidate(claim, Role.STRIDE, variable)
