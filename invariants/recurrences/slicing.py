"""The paper's view of a loop: the variables whose updates are rational functions of each other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import networkx

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView

Quotient: TypeAlias = tuple[Polynomial, Polynomial]
_ONE = Polynomial.number(1)

_OBSTACLES = {
    "ite": ("branch", "its update depends on a branch"),
    "load": ("memory-read", "it reads an array or through a pointer"),
    "bits": ("bit-operation", "it uses a bit operation"),
    "div": ("inexact-division", "it uses a division that is not known to be exact"),
    "mod": ("inexact-division", "it uses a remainder"),
}


@dataclass(frozen=True)
class Slice:
    """`graph` has an edge from each changed variable to those whose next value reads it."""

    graph: networkx.DiGraph[Variable]
    updates: dict[Variable, Quotient]
    dropped: dict[Variable, Reason]


class _NotRational(Exception):
    def __init__(self, reason: Reason) -> None:
        self.reason = reason


def slice_of(view: LoopView) -> Slice:
    """Drop each variable whose update is opaque, and all that depend on one."""
    graph: networkx.DiGraph[Variable] = networkx.DiGraph()
    nodes = dict.fromkeys(
        v for v in (*view.scope.visible, *view.scope.changed) if v in view.scope.changed
    )
    graph.add_nodes_from(v for v in nodes if not isinstance(v.type, t.Base | t.Memory))
    updates, dropped = {}, {}
    for variable in graph:
        sources = t.variables(view.body.next(variable))
        graph.add_edges_from((source, variable) for source in sources if source in graph)
        try:
            updates[variable] = _update(view, variable)
        except _NotRational as failure:
            dropped[variable] = failure.reason
    for opaque in list(dropped):
        for variable in networkx.dfs_preorder_nodes(graph, opaque):
            if updates.pop(variable, None):
                dropped[variable] = Reason("depends-on-dropped", f"it depends on `{opaque.name}`")
    return Slice(graph, updates, dropped)


def _update(view: LoopView, variable: Variable) -> Quotient:
    if isinstance(variable.type, t.Opaque):
        raise _NotRational(Reason("opaque-type", "it is not an integer that can be followed"))
    if variable not in view.scope.visible:
        raise _NotRational(Reason("unnameable", "it cannot be named at the loop"))
    return _rational(view, idealised(view.body.next(variable)), {})


def _rational(view: LoopView, term: Term, memo: dict[Term, Quotient]) -> Quotient:
    if term not in memo:
        polynomial = expand(term)
        parts = {atom: _atom(view, atom, memo) for atom in polynomial.atoms()}
        total = Polynomial({}), _ONE
        for monomial, coefficient in polynomial.coefficients.items():
            top, bottom = Polynomial.number(coefficient), _ONE
            for atom in monomial:
                top, bottom = top * parts[atom][0], bottom * parts[atom][1]
            if bottom == total[1]:
                total = total[0] + top, bottom
            else:
                total = total[0] * bottom + top * total[1], total[1] * bottom
        memo[term] = total
    return memo[term]


def _atom(view: LoopView, atom: Term, memo: dict[Term, Quotient]) -> Quotient:
    if atom.op == "ratio" or (
        atom.op == "div"
        and view.scope.is_nameable(atom)
        and not view.scope.is_fixed(atom)
        and view.holds_when_repeating(t.eq(t.mod(*atom.args), t.ZERO))
    ):
        (a, b), (c, d) = (_rational(view, arg, memo) for arg in atom.args)
        if c:
            return a * d, b * c
    if atom.op == "var" and view.scope.is_fixed(atom):
        return expand(view.entry.in_first_terms(atom)), _ONE
    if (view.scope.is_fixed(atom) and atom.op != "huge") or (
        atom.op == "var" and atom.value in view.scope.changed
    ):
        return expand(atom), _ONE
    if atom.op == "var":
        unnamed = Reason("unnameable", f"it reads `{atom.variable.name}`, which cannot be named")
        raise _NotRational(view.body.iteration.why_unknown.get(atom, unnamed))
    code, text = _OBSTACLES.get(atom.op, ("too-large", "its update is too large"))
    raise _NotRational(Reason(code, text))
