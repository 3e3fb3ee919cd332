"""Linear facts that relate a query's powers, quotients and remainders to its other terms.

Each is true of all integers, so adding one keeps an unsatisfiable result sound.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import difference, expand, idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt.matching import is_witness
from cloop.invariants.proof.smt.theory import is_hard_division


def facts_among(operations: Sequence[Term], comparisons: Sequence[Term]) -> Iterator[Term]:
    """The facts about the products, quotients and remainders of a query with these comparisons."""
    powers = list(dict.fromkeys(filter(None, map(_power_in, operations))))
    divisions = [x for x in operations if is_hard_division(x)]
    for power in powers:
        yield from _power_bounds(power, comparisons)
        if any(x.args[1] is power.args[0] for x in divisions):  # As in trial division.
            yield t.implies(t.lt(t.ONE, power.args[0]), t.lt(power.args[0], power))
    for pair in permutations(limits.RELATED_OPERATIONS.cut(powers), 2):
        if len(pair[0].args) == len(pair[1].args) and any(is_witness(x.args[0]) for x in pair):
            yield from _in_order(*pair)
    yield from (_small_remainder(x) for x in divisions if x.op == "mod")
    quotients = list(limits.RELATED_OPERATIONS.cut(x for x in divisions if x.op == "div"))
    if any(x.op == "mod" for x in divisions):
        yield from map(_definition, quotients)
    for first, second in combinations(quotients, 2):
        if _are_neighbours(first, second):
            yield from (_definition(first), _definition(second), *_next_quotient(first, second))


def product_bounds(operations: Sequence[Term], comparisons: Sequence[Term]) -> Iterator[Term]:
    """McCormick's bounds: a number that bounds one factor, times the other, bounds the product."""
    factors = (
        tuple(x for x in each.args if x.op != "const") for each in operations if each.op == "mul"
    )
    pairs = (
        pair for pair in dict.fromkeys(factors) if len(pair) == 2 and not any(map(t.is_real, pair))
    )
    for pair in limits.BOUNDED_PRODUCTS.cut(pairs):
        for factor, other in dict.fromkeys(permutations(pair)):
            for number in limits.FACTOR_BOUNDS.cut(_edges(factor, comparisons)):
                gap = t.sub(factor, t.const(number))
                excess = t.sub(t.mul(*pair), t.mul(t.const(number), other))
                for first, second in product((t.ONE, t.MINUS_ONE), repeat=2):
                    signs = t.le(t.ZERO, t.mul(first, gap)), t.le(t.ZERO, t.mul(second, other))
                    yield t.implies(t.and_(*signs), t.le(t.ZERO, t.mul(first, second, excess)))


def _edges(term: Term, comparisons: Sequence[Term]) -> list[int]:
    """The numbers that a term is compared with."""
    gaps = map(difference, comparisons)
    edges = (gap.solved_for(term) for gap in gaps if abs(gap.slope(term)) == 1)
    return list(dict.fromkeys(int(edge.constant) for edge in edges if edge.is_constant))


def _power_in(term: Term) -> Term | None:
    """The product without its coefficient, if it is a power of an integer variable."""
    factors = [x for x in term.args if x.op != "const"] if term.op == "mul" else []
    is_power = len(factors) > 1 and len(set(factors)) == 1 and t.has_type(factors[0], t.Integer)
    return t.mul(*factors) if is_power else None


def _power_bounds(power: Term, comparisons: Sequence[Term]) -> Iterator[Term]:
    """A power is at least that of any natural number below its base. The query suggests some."""
    base = power.args[0]
    numbers = _edges(base, comparisons)
    for number in dict.fromkeys(n + d for n in numbers if 1 < n <= limits.ROOT for d in (0, 1)):
        least = t.const(number ** len(power.args))
        yield t.implies(t.le(t.const(number), base), t.le(least, power))


def _in_order(power: Term, other: Term) -> Iterator[Term]:
    """Powers of one degree are in the order of their bases, if those are natural numbers."""
    for lower in (power.args[0], t.add(power.args[0], t.ONE)):
        is_below = t.and_(t.le(t.ZERO, lower), t.le(lower, other.args[0]))
        yield t.implies(is_below, t.le(t.mul(*[lower] * len(power.args)), other))


def _small_remainder(remainder: Term) -> Term:
    """The remainder of a dividend that is no greater than the divisor."""
    dividend, divisor = remainder.args
    is_small = t.and_(t.le(t.ZERO, dividend), t.le(dividend, divisor), t.lt(t.ZERO, divisor))
    return t.implies(is_small, t.eq(remainder, t.ite(t.lt(dividend, divisor), dividend, t.ZERO)))


def _definition(quotient: Term) -> Term:
    dividend, divisor = quotient.args
    whole = t.add(t.mul(divisor, quotient), t.mod(dividend, divisor))
    return t.or_(t.eq(divisor, t.ZERO), t.eq(dividend, whole))


def _are_neighbours(first: Term, second: Term) -> bool:
    """Whether two quotients have one divisor, and dividends that differ by it or by 1."""
    divisor, gap = first.args[1], expand(idealised(t.sub(second.args[0], first.args[0])))
    steps = (expand(t.ONE), expand(divisor))
    return divisor is second.args[1] and (gap in steps or -gap in steps)


def _next_quotient(first: Term, second: Term) -> Iterator[Term]:
    """Division is unique: what leaves a remainder in range is the second quotient."""
    (dividend, divisor), other = first.args, second.args[0]
    are_natural = t.and_(t.le(t.ZERO, dividend), t.le(t.ZERO, other))
    for gap in map(t.const, (-1, 0, 1)):
        rest = t.add(t.mod(dividend, divisor), t.sub(t.sub(other, dividend), t.mul(gap, divisor)))
        fits = t.and_(are_natural, t.le(t.ZERO, rest), t.lt(rest, divisor))
        is_next = t.and_(t.eq(second, t.add(first, gap)), t.eq(t.mod(other, divisor), rest))
        yield t.implies(fits, is_next)
