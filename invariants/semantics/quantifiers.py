"""Quantifiers and axioms in a form that a concrete run can evaluate."""

from __future__ import annotations

import math
import operator
import sys
from functools import lru_cache
from itertools import product

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, non_negatives
from cloop.invariants.ir.terms import LogicFunction, Number, Term, Variable
from cloop.invariants.records import record


@record
class Confinement:
    """The constraint that `rest` plus a multiple of each bound variable is at least zero."""

    slopes: tuple[Number, ...]
    rest: Term


@record
class Rule:
    """A case of a definition: where `premise` holds, the function at `arguments` is `value`."""

    bound: tuple[Variable, ...]
    arguments: tuple[Term, ...]
    premise: Term
    value: Term


@lru_cache(maxsize=4096)
def confinements(quantifier: Term) -> tuple[list[Variable], list[Confinement]]:
    """The variables of a run of quantifiers, and what their premise says in linear terms."""
    variables, body = t.quantified(quantifier)
    bound, found = list(map(t.var, variables)), []
    for literal in t.literals(t.not_(body)):
        for quantity in non_negatives(literal):
            slopes = tuple(map(quantity.slope, bound))
            for variable, slope in zip(bound, slopes, strict=True):
                quantity -= expand(variable) * slope
            if any(slopes) and set(bound).isdisjoint(t.subterms(quantity.term())):
                found.append(Confinement(slopes, quantity.term()))
    return variables, found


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


@lru_cache(maxsize=20000)
def choices_for(
    quantifier: Term, rests: tuple[Number, ...], domain: range | None
) -> list[tuple[int, ...]] | None:
    """The values that the premise allows. `None` if they are too many to try."""
    variables, confined = confinements(quantifier)
    facts = [(c.slopes, rest) for c, rest in zip(confined, rests, strict=True)]
    modest = [fact for fact in facts if t.bit_size(fact[1]) < sys.float_info.mant_dig]
    ranges = []
    for variable, (low, high) in zip(variables, _box(modest, len(variables)), strict=True):
        if high - low > limits.QUANTIFIED_VALUES and domain:
            low, high = max(low, domain[0]), min(high, domain[-1])
        if high - low > limits.QUANTIFIED_VALUES or not isinstance(variable.type, t.Integer):
            return None
        ranges.append(range(math.ceil(low), math.floor(high) + 1) if low <= high else range(0))
    if limits.QUANTIFIED_VALUES.exceeded_by(math.prod(map(len, ranges))):
        return None
    return [
        choice
        for choice in product(*ranges)
        if all(rest + sum(map(operator.mul, slopes, choice)) >= 0 for slopes, rest in facts)
    ]


def _box(facts: list[tuple[tuple[Number, ...], Number]], count: int) -> list[list[float]]:
    """Each variable's least and greatest value, given sums that are not negative."""
    ends = [[-math.inf, math.inf] for _ in range(count)]
    for _, (slopes, rest), index in product(range(count), facts, range(count)):
        if slope := slopes[index]:
            others = (s * ends[i][s > 0] for i, s in enumerate(slopes) if s and i != index)
            limit = float(-(rest + sum(others)) / slope)
            ends[index][slope < 0] = (min if slope < 0 else max)(ends[index][slope < 0], limit)
    return ends
