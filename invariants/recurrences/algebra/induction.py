"""All invariants up to a degree, with no closed forms: guessed on runs, and proved by induction."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.budget import Budget, OverBudget
from cloop.invariants.recurrences.algebra.groebner import Basis
from cloop.invariants.recurrences.algebra.polynomials import (
    Poly,
    collect,
    distinct,
    factors,
    multiply,
    size,
)
from cloop.invariants.recurrences.algebra.runs import ModularRuns, Unlucky
from cloop.invariants.recurrences.algebra.system import System
from cloop.invariants.recurrences.modular import Monomial, next_degree


class Bounded(NamedTuple):
    """Invariants from which every one of degree `degree` or less follows, over K."""

    ideal: list[Poly]
    degree: int


def bounded_ideal(
    system: System,
    kept: Collection[str],
    needed: Collection[str],
    known: Sequence[Poly],
    budget: Budget,
    effort: int,
) -> Bounded:
    """Find the invariants that `known` lack. `needed` are the variables that `kept` depend on.

    The guesses span every invariant of their degree, so nothing is missing below the first
    guess that is not proved.
    """
    # A variable with a symbolic start is solved for, so that the parameters stay out of its way.
    order = sorted(system.variables, key=lambda name: max(0, system.start[name].total_degree()))
    names = [name for name in order if name in needed]
    try:
        runs = ModularRuns(system, names, budget)
    except Unlucky:
        return Bounded([], 0)
    with budget.allowance(effort // 3):
        wanted, degree = _guesses(system, runs, [name for name in names if name in kept], budget)
    with budget.allowance(effort // 4):
        is_known = _membership(system, known, budget)
        wanted = [guess for guess in wanted if not is_known(guess, [])]
    with budget.allowance(effort // 2):
        proved = _inductive(system, wanted, known, budget)
    if len(proved) < len(wanted) and len(kept) < len(needed):
        with budget.allowance(effort // 4):
            helpers = _guesses(system, runs, names, budget).ideal
        with budget.allowance(effort // 2):
            others = [guess for guess in distinct([*helpers, *wanted]) if guess not in proved]
            proved += _inductive(system, others, [*known, *proved], budget)
    failed = (sum(_lead(system, guess)[0]) - 1 for guess in wanted if guess not in proved)
    return Bounded([guess for guess in wanted if guess in proved], min([degree, *failed]))


def _guesses(system: System, runs: ModularRuns, names: Sequence[str], budget: Budget) -> Bounded:
    """A Gröbner basis of the runs' relations, one degree after another, as the budget allows."""
    indices = system.indices(names[::-1])
    standard: list[Monomial] = [()]
    found, reached = [], 0
    with suppress(OverBudget, Unlucky):
        for total in range(1, limits.SEARCHED_INVARIANT_DEGREE + 1):
            budget.spend(len(standard) * len(names))
            longer = next_degree(standard, len(names), total)
            standard += sorted(longer, key=lambda m: m[::-1], reverse=True)  # Degrevlex.
            monomials = [tuple(indices[at] for at in monomial) for monomial in standard]
            relations = runs.relations(monomials)
            for last, weights in relations.items():
                found.append(runs.lifted([monomials[at] for at in (*weights, last)]))
            standard = [m for at, m in enumerate(standard) if at not in relations]
            reached = total
    return Bounded(distinct(found), reached)


def _inductive(
    system: System, guesses: Sequence[Poly], known: Sequence[Poly], budget: Budget
) -> list[Poly]:
    """The largest part of the guesses that holds at the start and is kept by every path."""
    try:
        pool = [guess for guess in guesses if system.at_start(guess, budget).is_zero()]
        while pool:
            is_member = _membership(system, [*known, *pool], budget)
            steps = ((g, [system.after(g, path, budget) for path in system.paths]) for g in pool)
            left = [g for g, images in steps if all(is_member(a, [b]) for a, b in images)]
            if len(left) == len(pool):
                break
            pool = left
    except OverBudget:
        return []
    return pool


def _membership(
    system: System, ideal: Sequence[Poly], budget: Budget
) -> Callable[[Poly, list[Poly]], bool]:
    """A test that a polynomial vanishes where the ideal does, and some others do not.

    A polynomial in the parameters counts as non-zero: what holds for almost all values is an
    identity.
    """
    basis = Basis(system.ring, range(system.ring.nvars()), (), budget)
    units: list[Poly] = []
    with suppress(OverBudget):
        for poly in ideal:
            basis.add(poly)
            units += (factor for factor, _ in factors(_lead(system, poly)[1], budget))
        share = budget.left // 4
        budget.spend(share)
        with budget.allowance(share):
            basis.complete()

    def is_member(poly: Poly, nonzero: list[Poly]) -> bool:
        with suppress(OverBudget):
            budget.spend(size(poly))
            if basis.reduces_to_zero(poly):
                return True
            scales = [scale for scale in distinct([*units, *nonzero]) if not scale.is_constant()]
            for _ in range(limits.SATURATIONS if scales and ideal else 0):
                for scale in scales:
                    poly = multiply(poly, scale, budget)
                if basis.reduces_to_zero(poly):
                    return True
        return False

    return is_member


def _lead(system: System, poly: Poly) -> tuple[tuple[int, ...], Poly]:
    """A term of the highest degree in the variables, with the simplest coefficient."""
    terms = collect(poly, range(len(system.variables))).items()
    return max(terms, key=lambda term: (sum(term[0]), -term[1].total_degree()))
