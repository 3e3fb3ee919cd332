"""Choosing few generators, of low degree, for an ideal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress

from flint import fmpq_mpoly_ctx

from cloop.invariants.recurrences.algebra.budget import Budget, OverBudget
from cloop.invariants.recurrences.algebra.groebner import basis_for, groebner
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    distinct,
    size,
    support,
    without_content,
)


def separate(
    polys: Sequence[Poly], blocked: Collection[int], constants: Collection[int], budget: Budget
) -> tuple[list[Poly], list[Poly]]:
    """The polynomials that only define a generator which no other one has, and the rest.

    The generator is not in `blocked`, and its coefficient has only the generators `constants`.
    """
    core = dict(enumerate(map(support, polys)))
    uses = Counter(index for used in core.values() for index in used)
    definitions: list[Poly] = []
    count = None
    while count != len(core):
        count = len(core)
        budget.spend(5 * count)
        for position, used in list(core.items()):
            if any(
                uses[index] == 1 and support(polys[position].derivative(index)).issubset(constants)
                for index in used.difference(blocked, constants)
            ):
                definitions.append(polys[position])
                uses.subtract(core.pop(position))
    return definitions, [polys[position] for position in core]


def prune(polys: Sequence[Poly], parameters: Collection[int], budget: Budget) -> list[Poly]:
    """Drop the generators that simpler ones imply, as far as the budget goes."""
    polys = distinct(polys)
    redundant = []
    with suppress(OverBudget):
        polys = distinct(without_content(poly, parameters, budget) for poly in polys)
        _, core = separate(polys, parameters, (), budget)
        if len(core) > 1:
            basis = basis_for(core, (), budget)
            for poly in sorted(core, key=_complexity):
                basis.complete()
                if not basis.add(poly):
                    redundant.append(poly)
    return [poly for poly in polys if poly not in redundant]


def simplest(polys: Sequence[Poly], parameters: Collection[int], budget: Budget) -> list[Poly]:
    """Like `prune`, but it also looks for members of lower degree to put in their place."""
    polys = distinct(polys)
    with suppress(OverBudget), budget.allowance(budget.left // 2):
        _, core = separate(polys, parameters, (), budget)
        if len(core) > 1:
            highest = max(poly.total_degree() for poly in core)
            polys += (p for p in groebner(core, (), budget) if p.total_degree() < highest)
    return _cancel_leads(prune(polys, parameters, budget), budget)


def _complexity(poly: Poly) -> tuple[int, int, int]:
    """Among equals, a polynomial with a term of low degree comes closer to being solved."""
    return int(poly.total_degree()), len(poly), int(min(map(sum, poly.monoms())))


def _cancel_leads(polys: list[Poly], budget: Budget) -> list[Poly]:
    """Lower a degree where generators share their highest terms, as x - n**2 and y - n**2 do."""
    if len(polys) < 2:
        return polys
    ring = polys[0].context()
    graded = fmpq_mpoly_ctx.get(ring.names(), "degrevlex")
    polys = sorted(polys, key=_complexity)
    by_lead: dict[tuple[int, ...], Poly] = {}
    with suppress(OverBudget):
        for position, poly in enumerate(polys):
            rest = poly.project_to_context(graded)
            while rest.total_degree() == poly.total_degree() and rest.monomial(0) in by_lead:
                other = by_lead[rest.monomial(0)]
                budget.spend(10 + size(rest) // 4)
                rest -= other * (rest.coefficient(0) / other.coefficient(0))
            if rest.total_degree() < poly.total_degree():
                polys[position] = rest.project_to_context(ring)
            if not rest.is_zero():
                by_lead.setdefault(rest.monomial(0), rest)
    return distinct(polys)
