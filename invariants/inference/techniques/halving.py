"""One loop doubles, the next halves: being a power of two is what makes the halving exact."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, statements
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def powers(view: LoopView) -> Iterator[Candidate]:
    """Both loops keep a power of their factor, and the second keeps the first one's equations."""
    for variable in view.body.carried:
        value = expand(t.var(variable))
        base = expand(idealised(view.body.next(variable))).slope(t.var(variable))
        is_scaled = base > 1 and view.body.steps[variable] == [value * (base - 1)]
        is_from_number = view.entry.start[variable].op == "const"
        if is_scaled and is_from_number and _is_divided_later(view, variable, int(base)):
            yield _is_power(variable, int(base))
    for variable, base in divided_powers(view).items():
        yield _is_power(variable, base)
    for equation in carried_over(view):
        scaled, product = equation.args
        yield Candidate(equation, Role.VALUE, scaled.variable)
        for rest in view.body.carried:  # Said of the product, whose halves provers then look at.
            is_other = rest.base is None and rest not in t.variables(equation)
            if is_other and view.entry.holds(t.lt(t.var(rest), scaled)):
                yield Candidate(t.lt(t.var(rest), product), Role.BOUND, rest)


def divided_powers(view: LoopView) -> dict[Variable, int]:
    """The variables that an earlier loop left a power of what each iteration divides them by."""
    bases = {v: _divisor(view.body.next(v), t.var(v)) for v in view.body.carried}
    bases = {variable: base for variable, base in bases.items() if base > 1}
    earlier = _earlier_invariants(view) if bases else []
    return {v: base for v, base in bases.items() if _is_power(v, base).term in earlier}


def carried_over(view: LoopView) -> list[Term]:
    """Earlier loops' equations that give another variable in terms of such a power."""
    divided = divided_powers(view)
    return [
        known
        for known in (_earlier_invariants(view) if divided else ())
        if known.op == "eq" and known.args[0].op == "var" and not t.mentions(known, "at")
        if not divided.keys().isdisjoint(t.variables(known.args[1]))
    ]


def _earlier_invariants(view: LoopView) -> list[Term]:
    visits = view.checker.execution.visits_in(*view.visit.entry.path.since())
    return [known for visit in visits for known in view.checker.assumed(visit.loop)]


def _is_divided_later(view: LoopView, variable: Variable, base: int) -> bool:
    return any(
        target is variable and value is not None and _divisor(value, t.var(variable)) == base
        for loop in view.around.framing.footprints
        if loop.position.line > view.loop.position.line
        for statement in statements(loop.body)
        if isinstance(statement, Assign)
        for target, value in statement.pairs
    )


def _divisor(update: Term, value: Term) -> int:
    update = idealised(update)
    if update.args[:1] != (value,) or update.args[-1].op != "const":
        return 1
    if update.op == "bits" and update.operator == ">>":
        return t.apply_bits("<<", 1, update.args[1].integer) or 1
    return update.args[1].integer if update.op == "div" else 1


def _is_power(variable: Variable, base: int) -> Candidate:
    """The sign follows from the definition, but provers get lost in unfolding it."""
    value = t.var(variable)
    claim = t.and_(t.le(t.ONE, value), t.apply(library.power_of(base), value))
    return Candidate(claim, Role.STRIDE, variable)
