"""Recurrences whose solutions need sums with no closed form, such as the harmonic numbers.

A sum joins the ring only if parameterised telescoping shows that the ring lacks it. By Karr's
theorem, which Schneider extends to rings with roots of unity, it is then transcendental over
the ring. So the canonical form of `sequences.py` stays canonical, and no relation is missed.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from cloop.invariants.recurrences.algebra.factorials import Powers, combine
from cloop.invariants.recurrences.algebra.field import Rational
from cloop.invariants.recurrences.algebra.operators import Operator
from cloop.invariants.recurrences.algebra.petkovsek import (
    homogeneous_solutions,
    particular_solution,
    solving_weights,
)
from cloop.invariants.recurrences.algebra.sequences import Kind, Seq, Sequences, Sum


class Solutions(NamedTuple):
    """One solution of a recurrence, and those found of its homogeneous part."""

    particular: Seq
    basis: list[Seq]


def without_sums(ring: Sequences, operator: Operator, forcing: Seq) -> Solutions | None:
    particular = particular_solution(ring, operator, forcing)
    if particular is None:
        return None
    return Solutions(particular, homogeneous_solutions(ring, operator))


def with_sums(ring: Sequences, operator: Operator, forcing: Seq) -> Solutions | None:
    """D'Alembert's reduction: with a solution h, the difference of y/h has a lower order."""
    basis = homogeneous_solutions(ring, operator)
    if any(sequence.vanishes_late() for sequence in (forcing, *basis)):
        return None
    for known in basis:
        if (inverse := known.inverse()) is None:
            continue
        ratios = ((known.shift(k) * inverse).terms[ring.plain] for k in range(operator.order + 1))
        twisted = list(map(Rational.__mul__, operator.coefficients, ratios))
        lower = Operator(ring.field, list(accumulate(twisted[:0:-1]))[::-1])
        if (steps := with_sums(ring, lower, forcing * inverse)) is None:
            return None
        particular, *others = (known * summed(s) for s in (steps.particular, *steps.basis))
        return Solutions(particular, [known, *others])
    found = without_sums(ring, operator, forcing)
    if found is None and len(basis) == operator.order:
        return _varying_constants(basis, forcing * operator.coefficients[-1].inverse())
    return found


def _varying_constants(basis: list[Seq], forcing: Seq) -> Solutions | None:
    """Variation of constants, for a monic operator. It inverts only the Casoratian, since a set
    of conjugate terms has no inverse."""
    rows = [[sequence.shift(k + 1) for sequence in basis] for k in range(len(basis))]
    if (inverse := _determinant(rows).inverse()) is None:
        return None
    total = forcing.ring.zero
    for index, sequence in enumerate(basis):
        minor = _determinant([row[:index] + row[index + 1 :] for row in rows[:-1]])
        term = sequence * summed(minor * inverse * forcing)
        total += term if (len(basis) + index) % 2 else -term
    return Solutions(total, basis)


def _determinant(rows: Sequence[list[Seq]]) -> Seq:
    if len(rows) == 1:
        return rows[0][0]
    total = rows[0][0].ring.zero
    for index, entry in enumerate(rows[0]):
        term = entry * _determinant([row[:index] + row[index + 1 :] for row in rows[1:]])
        total += -term if index % 2 else term
    return total


class _Attempt(NamedTuple):
    """share * summand == total(n + 1) - total(n) + rest, with `share` in K."""

    share: Rational
    total: Seq
    rest: Seq


def summed(summand: Seq) -> Seq:
    """Some s with s(n + 1) - s(n) == summand. It is a new generator only if it must be."""
    ring = summand.ring
    for attempt in _telescoped([_Attempt(ring.field.one, ring.zero, summand)], len(ring.sums), ()):
        if attempt.share:
            return attempt.total * attempt.share.inverse()
    ring.sums.append(Sum(summand))
    return ring.monomial(((len(ring.sums) - 1, 1),))


def _telescoped(attempts: list[_Attempt], level: int, outer: Powers) -> list[_Attempt]:
    """All ways to clear the terms of `rest` whose powers of the sums from `level` on are `outer`.

    A telescoper's degree in a sum is at most one above the summand's, and its coefficients
    are found from the highest down, each by the same problem with one sum fewer.
    """
    if not any(attempt.share for attempt in attempts):
        return []
    ring = attempts[0].rest.ring
    ring.field.budget.spend(sum(1 + len(attempt.rest.terms) for attempt in attempts))
    kinds = dict.fromkeys(
        kind
        for attempt in attempts
        for kind in attempt.rest.terms
        if tuple(pair for pair in kind.sums if pair[0] >= level) == outer
    )
    if level and kinds:
        highest = max(dict(kind.sums).get(level - 1, 0) for kind in kinds)
        for exponent in range(highest + 1, -1, -1):
            attempts = _telescoped(attempts, level - 1, combine(((level - 1, exponent),), outer))
        return attempts
    for kind in kinds:
        attempts = _without_kind(ring, attempts, kind)
    return [*attempts, _taking(ring.monomial(outer))] if outer else attempts


def _without_kind(ring: Sequences, attempts: list[_Attempt], kind: Kind) -> list[_Attempt]:
    field = ring.field
    targets = [attempt.rest.terms.get(kind, field.zero) for attempt in attempts]
    difference = Operator(field, [-field.one, field.one])
    found = []
    for shares, weight in solving_weights(ring, difference, kind.hypergeometric, targets):
        if shares:
            share, total, rest = _taking(ring.sum([(kind, weight)]))
            for at, times in shares.items():
                share += attempts[at].share * times
                total += attempts[at].total * times
                rest += attempts[at].rest * times
            found.append(_Attempt(share, total, rest))
    return found


def _taking(total: Seq) -> _Attempt:
    return _Attempt(total.ring.field.zero, total, total - total.shift(1))
