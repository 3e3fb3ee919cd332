"""Quantifiers and axioms in a form that a concrete run can evaluate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, non_negatives
from cloop.invariants.ir.terms import LogicFunction, Number, Term, Variable


@dataclass(frozen=True)
class Confinement:
    """That `rest` plus a multiple of each bound variable is at least zero."""

    slopes: tuple[Number, ...]
    rest: Term


@dataclass(frozen=True)
class Rule:
    """Where the `premise` holds, the function at `arguments` is `value`."""

    bound: tuple[Variable, ...]
    arguments: tuple[Term, ...]
    premise: Term
    value: Term


@lru_cache(maxsize=4096)
def confinements(quantifier: Term) -> list[Confinement]:
    """What the premise of a run of quantifiers says of their variables, in linear terms."""
    variables, body = t.quantified(quantifier)
    bound, found = list(map(t.var, variables)), []
    for literal in t.literals(t.not_(body)):
        for quantity in non_negatives(literal):
            slopes = tuple(map(quantity.slope, bound))
            for variable, slope in zip(bound, slopes, strict=True):
                quantity -= expand(variable) * slope
            if any(slopes) and set(bound).isdisjoint(t.subterms(quantity.term())):
                found.append(Confinement(slopes, quantity.term()))
    return found


@lru_cache(maxsize=256)
def rules(function: LogicFunction) -> list[Rule]:
    """The axioms that read as cases of a definition."""
    found = []
    for axiom in function.axioms:
        bound, body = t.quantified(axiom)
        for part in t.conjuncts(body):
            *denials, claim = t.disjuncts(part)
            premise = t.and_(*map(t.not_, denials))
            for call, value in (
                (claim.args, claim.args[::-1]) if claim.op == "eq" else [(claim, t.TRUE)]
            ):
                if call.value is function and not any(arg.args for arg in call.args):
                    found.append(Rule(tuple(bound), call.args, premise, value))
    return found
