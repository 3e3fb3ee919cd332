"""What the algebra needs of FLINT's multivariate polynomials beyond their own methods."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import reduce

from flint import fmpq, fmpq_mpoly, fmpz

from cloop.invariants.recurrences.algebra.budget import Budget

Poly = fmpq_mpoly


def size(poly: Poly) -> int:
    """Terms, weighted by the length of the numbers."""
    terms = len(poly)
    if not terms:
        return 0
    bits = poly.coefficient(terms // 2).height_bits()
    return terms + terms * bits // 256


def multiply(left: Poly, right: Poly, budget: Budget) -> Poly:
    budget.spend(4 + size(left) * size(right) // 16)
    return left * right


def power(poly: Poly, exponent: int, budget: Budget) -> Poly:
    result = poly.context().constant(1)
    for bit in f"{exponent:b}":
        result = multiply(result, result, budget)
        if bit == "1":
            result = multiply(result, poly, budget)
    return result


def degree(poly: Poly, index: int) -> int:
    """The degree in one generator; -1 for zero."""
    return int(poly.degrees()[index])


def support(poly: Poly) -> set[int]:
    """The indices of the generators that occur."""
    return {index for index, exponent in enumerate(poly.degrees()) if exponent > 0}


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of the powers of one generator, lowest first."""
    generator = poly.context().gen(index)
    found = []
    while not poly.is_zero():
        poly, lowest = divmod(poly, generator)
        found.append(lowest)
    return found


def collect(poly: Poly, indices: Sequence[int]) -> dict[tuple[int, ...], Poly]:
    """The coefficient of each monomial in some generators, as a polynomial in the others."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for monomial, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
        rest = list(monomial)
        for index in indices:
            rest[index] = 0
        key = tuple(int(monomial[index]) for index in indices)
        groups.setdefault(key, {})[tuple(rest)] = coefficient
    return {key: poly.context().from_dict(terms) for key, terms in groups.items()}


def substitute(poly: Poly, index: int, top: Poly, bottom: Poly, budget: Budget) -> Poly:
    """Put `top / bottom` for a generator, and clear the denominator."""
    if degree(poly, index) < 1:
        return poly
    budget.spend(degree(poly, index) * (1 + len(poly) // 16))
    *lower, result = coefficients(poly, index)
    scale = bottom.context().constant(1)
    for coefficient in reversed(lower):
        scale = multiply(scale, bottom, budget)
        result = multiply(result, top, budget) + multiply(coefficient, scale, budget)
    return result


def primitive(poly: Poly) -> Poly:
    """The multiple with coprime integer coefficients, the first of them positive."""
    if poly.is_zero():
        return poly
    poly = poly / poly.coefficient(0)
    return poly * reduce(fmpz.lcm, (c.q for c in poly.coeffs()))


def without_content(poly: Poly, constants: Collection[int], budget: Budget) -> Poly:
    """Divide by the greatest factor that has only the generators `constants`."""
    used = support(poly)
    if used.isdisjoint(constants):
        return poly
    budget.spend(10 + size(poly) * (2 + poly.context().nvars() // 4))
    parts = sorted(collect(poly, sorted(used.difference(constants))).values(), key=len)
    content = parts[0]
    for part in parts[1:]:
        if content.is_constant():
            break
        content = content.gcd(part)
    return poly / content


def factors(poly: Poly, budget: Budget) -> list[tuple[Poly, int]]:
    """The irreducible factors with their multiplicities, in a fixed order."""
    if poly.is_constant():
        return []
    total = int(poly.total_degree())
    if total == 1:
        return [(primitive(poly), 1)]
    budget.spend(20 + (size(poly) + total) * total)
    return sorted(poly.factor()[1], key=lambda pair: (pair[0].total_degree(), str(pair[0])))


def distinct(polys: Iterable[Poly]) -> list[Poly]:
    """The primitive forms of the non-zero polynomials, each once."""
    found: list[Poly] = []
    for poly in map(primitive, polys):
        if not poly.is_zero() and poly not in found:
            found.append(poly)
    return found


def generic_point(count: int) -> list[int]:
    """Fixed integers with no pattern, to stand in for parameters where a result is then checked."""
    return [pow(48271, 7 + index * index, 2**31 - 1) for index in range(count)]
