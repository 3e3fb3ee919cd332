"""What follows from an inductive predicate's being the least one that its cases allow."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable


def inversion(cases: Sequence[Term]) -> Term | None:
    """The formula that a predicate over linked structs holds only by one of all its cases.

    It is None for other predicates, and where the arguments do not fix each variable of a case.
    """
    clauses = list(map(_horn_clause, cases))
    head = clauses[0][2]
    if head.op != "apply" or any(other.value is not head.value for _, _, other in clauses):
        return None
    parameters = head.function.parameters
    if not any(isinstance(x.type, t.Memory) and x.type.element == t.Base() for x in parameters):
        return None
    formals = [Variable(each.name, each.type) for each in parameters]
    ways = [_way(*clause, list(map(t.var, formals))) for clause in clauses]
    if None in ways:
        return None
    holds = t.apply(head.function, *map(t.var, formals))
    return t.for_each(formals, t.implies(holds, t.or_(*filter(None, ways))))


def _horn_clause(case: Term) -> tuple[list[Variable], list[Term], Term]:
    """The variables, the premises and the conclusion of a case."""
    variables, body = t.quantified(case)
    premises: list[Term] = []
    while body.op == "implies":
        premises.append(body.args[0])
        inner, body = t.quantified(body.args[1])
        variables += inner
    return variables, premises, body


def _way(
    variables: list[Variable], premises: list[Term], head: Term, formals: list[Term]
) -> Term | None:
    """The condition that one case gives the predicate at these arguments."""
    unknown, values = list(map(t.var, variables)), dict[Term, Term]()
    equations = [t.eq(formal, x) for formal, x in zip(formals, head.args, strict=True)]
    for equation in (*equations, *(x for premise in premises for x in t.conjuncts(premise))):
        if equation.op != "eq":
            continue
        gap = expand(t.substitute(t.sub(*equation.args), values))
        free = [leaf for leaf in t.leaves(*gap.atoms()) if leaf in unknown]
        inside = t.leaves(*(atom for atom in gap.atoms() if atom.op != "var"))
        if len(free) == 1 and abs(gap.slope(free[0])) == 1 and free[0] not in inside:
            values[free[0]] = gap.solved_for(free[0]).term()
    way = t.substitute(t.and_(*equations, *premises), values)
    if any(leaf in unknown for leaf in t.leaves(way)):
        return None
    parts = t.conjuncts(way)
    return t.and_(*(x for x in parts if x.op != "eq" or expand(t.sub(*x.args))))
