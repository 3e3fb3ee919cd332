"""Conditions under which alone a claim may hold, and variables that may witness an `\\exists`."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.inference.specification.formulas import atoms_of, forms_of, is_ranged
from cloop.invariants.inference.specification.mutations import QuantifierBlock
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView


def phase_tests(view: LoopView) -> list[Term]:
    """That a flag or a saved index has its start value, and that it has not."""
    marks = (v for v in view.body.changing if view.matters(v) and _is_mark(view, v))
    unset = (t.eq(t.var(v), view.entry.start[v]) for v in limits.GOAL_GUARDS.cut(marks))
    return [side for test in unset for side in (test, t.not_(test))]


def _is_mark(view: LoopView, variable: Variable) -> bool:
    """Whether some iterations keep the variable, and the others set it to a number or an index."""
    steps, value = view.body.steps[variable], t.var(variable)
    is_set = all(
        not x or (x.slope(value) == -1 and not t.mentions(x.term(), "load")) for x in steps
    )
    return variable.base is None and is_set and any(steps) and not all(steps)


def witnessed(view: LoopView, atom: Term) -> Iterator[Term]:
    """The parts of an `\\exists` around a claim about a range, with a variable as the witness."""
    body = view.body
    loose = [v for v in body.carried if v not in body.counters and not _is_mark(view, v)]
    witnesses = [t.var(v) for v in loose if all(step.is_constant for step in body.steps[v])]
    for block in (QuantifierBlock.of(form) for form in forms_of(atom) if form.op == "forall"):
        parts = t.literals(t.not_(block.claim))
        is_nested = any(is_ranged(x) for part in parts for x in atoms_of(part))
        if len(block.variables) == 1 and len(parts) > 1 and is_nested:
            for witness in limits.GOAL_INDICES.cut(witnesses):
                yield from (t.substitute(x, {t.var(block.variables[0]): witness}) for x in parts)
