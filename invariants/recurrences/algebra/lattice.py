"""The multiplicative relations among kinds of terms, as a lattice of exponent vectors.

A vector has one entry for each root of each kind's base. It is a relation if that product of
roots is 1 and the factorial factors cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import factorial, gcd, prod
from typing import cast

from flint import acb, arb, ctx, fmpq, fmpq_poly, fmpz_mat

from cloop.invariants import limits
from cloop.invariants.recurrences.algebra.bases import RootSet
from cloop.invariants.recurrences.algebra.budget import Budget, OverBudget
from cloop.invariants.recurrences.algebra.field import FunctionField, T
from cloop.invariants.recurrences.algebra.polynomials import factors
from cloop.invariants.recurrences.algebra.sequences import Kind

Vector = list[int]


def relation_lattice(field: FunctionField, kinds: Sequence[Kind]) -> tuple[list[Vector], bool]:
    """A reduced basis, and whether it is proved to span every relation.

    With algebraic bases the vectors come from approximations, and the caller must verify them.
    """
    numbers = sorted({number for kind in kinds for number, _ in kind.powers})
    exact = [
        [dict(kind.powers).get(number, 0) for number in numbers]
        for kind in kinds
        for _ in range(kind.base.degree)
    ]
    if all(kind.base.degree == 1 for kind in kinds):
        return _rational_lattice(field, kinds, exact), True
    polys = [field.specialise(kind.base.poly, T) for kind in kinds]
    for kind, poly in zip(kinds, polys, strict=True):
        if poly.degree() != kind.base.degree or poly(0) == 0 or poly.discriminant() == 0:
            return [], False
    return _algebraic_lattice(polys, exact, field.budget)


def height(base: RootSet) -> int:
    """The logarithmic height in thousandths, with large numbers for the parameters."""
    poly = base.field.specialise(base.poly, T)
    base.field.budget.spend(10 * base.degree**2)
    with ctx.workprec(64):
        large = (abs(root) for root in _roots(poly) if abs(root) > 1)
        measure = prod(large, start=arb(abs(poly.numer().leading_coefficient())))
        return round(1000 * float(measure.log()) / base.degree)


def _rational_lattice(
    field: FunctionField, kinds: Sequence[Kind], exact: list[Vector]
) -> list[Vector]:
    """By unique factorisation: into a sign, coprime integers and irreducible polynomials."""
    numbers: list[fmpq] = []
    exponents: list[dict[str, int]] = []
    for kind in kinds:
        root = kind.base.root
        numbers.append(root.top.coefficient(0))
        exponents.append({})
        for sign, poly in ((1, root.top), (-1, root.bottom)):
            for factor, count in factors(poly, field.budget):
                exponents[-1][str(factor / factor.coefficient(0))] = sign * count
    names = sorted(set().union(*exponents))
    atoms = _coprime_base([abs(int(part)) for x in numbers for part in (x.p, x.q)], field.budget)
    rows = [
        [
            *row,
            *(powers.get(name, 0) for name in names),
            *(_valuation(int(x.p), atom) - _valuation(int(x.q), atom) for atom in atoms),
            int(x < 0),
        ]
        for row, powers, x in zip(exact, exponents, numbers, strict=True)
    ]
    width = len(rows[0])
    field.budget.spend(20 + len(rows) ** 2 * (len(rows) + width) // 4)
    even_signs = [0] * (width - 1) + [2] + [0] * len(rows)
    tagged = [row + _unit(index, len(rows)) for index, row in enumerate(rows)]
    return reduced([row[width:] for row in echelon([*tagged, even_signs]) if not any(row[:width])])


def _coprime_base(numbers: list[int], budget: Budget) -> list[int]:
    """Pairwise coprime integers of which the numbers are products. Needs no factoring."""
    atoms: list[int] = []
    while numbers:
        number = numbers.pop()
        budget.spend((1 + len(atoms)) * (1 + number.bit_length() ** 2 // 4096))
        shared = next((atom for atom in atoms if gcd(atom, number) > 1), None)
        if shared is not None:
            atoms.remove(shared)
            common = gcd(shared, number)
            numbers += (common, shared // common, number // common)
        elif number > 1:
            atoms.append(number)
    return sorted(atoms)


def _valuation(number: int, atom: int) -> int:
    count = 0
    while number % atom == 0:
        number //= atom
        count += 1
    return count


def _algebraic_lattice(
    polys: list[fmpq_poly], exact: list[Vector], budget: Budget
) -> tuple[list[Vector], bool]:
    """LLL on the logarithms of the roots, precise enough to rule out every other relation."""
    count = len(exact)
    bound = _masser_bits(polys) + 2 * count.bit_length() + 4
    basis = _reduce_logarithms(
        polys, exact, (count + 1) * (2 * limits.SHORT_VECTOR_BITS + count), budget
    )
    short = _short_rows(basis)
    try:
        if not _long_after(basis, len(short), bound):
            precision = (count + 1 - len(short)) * (bound + count + limits.SHORT_VECTOR_BITS)
            with budget.allowance(budget.left):
                basis = _reduce_logarithms(polys, exact, precision, budget)
            short = _short_rows(basis)
        proved = _long_after(basis, len(short), bound)
    except OverBudget:
        proved = False
    return [row[:count] for row in short], proved


def _masser_bits(polys: list[fmpq_poly]) -> int:
    """The lattice has a basis with entries of at most this many bits.

    Masser's bound for k numbers of height at most h in a field with w roots of unity, whose other
    elements have height at least e, is w * (k * h / e)**(k - 1). In degree D, w <= 2 * D**2, and
    1 / e <= 2 * D * log(3 * D)**3 by Voutier's bound.
    """
    count = sum(poly.degree() for poly in polys)
    field_degree = prod(factorial(poly.degree()) for poly in polys)
    height = max(poly.numer().height_bits() + poly.degree() for poly in polys)
    ratio = count * height * 2 * field_degree * (3 * field_degree).bit_length() ** 3
    return (2 * field_degree**2).bit_length() + (count - 1) * ratio.bit_length()


def _reduce_logarithms(
    polys: list[fmpq_poly], exact: list[Vector], precision: int, budget: Budget
) -> list[Vector]:
    count = len(exact)
    budget.spend(100 + count**3 * precision * (1024 + precision) // 400_000)
    rows = []
    with ctx.workprec(precision + 64 + max(poly.numer().height_bits() for poly in polys)):
        scale = arb(2) ** precision
        roots = [root for poly in polys for root in _roots(poly)]
        for index, (root, row) in enumerate(zip(roots, exact, strict=True)):
            # Turning the left half-plane keeps away from the logarithm's cut.
            angle = (-root).arg() + arb.pi() if root.real.mid() < 0 else root.arg()
            logarithm = [_rounded(abs(root).log() * scale), _rounded(angle * scale)]
            rows.append([*_unit(index, count), *(k << precision for k in row), *logarithm])
        rows.append([0] * (len(rows[0]) - 1) + [_rounded(2 * arb.pi() * scale)])
    return reduced(rows)


def _roots(poly: fmpq_poly) -> list[acb]:
    # python-flint's stubs leave out the multiplicities.
    return [root for root, _ in cast("list[tuple[acb, int]]", poly.complex_roots())]


def _rounded(value: arb) -> int:
    if not value.rad() < 1:
        raise OverBudget
    mantissa, exponent = map(int, value.mid().man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def _short_rows(rows: list[Vector]) -> list[Vector]:
    return [row for row in rows if max(map(abs, row)).bit_length() <= limits.SHORT_VECTOR_BITS]


def _long_after(rows: list[Vector], short: int, bits: int) -> bool:
    """Whether every vector that the first `short` rows do not span is longer than 2**bits."""
    if len(_short_rows(rows[:short])) < short:
        return False
    matrix = fmpz_mat(rows)
    # The pivots of the Gram matrix are its leading minors, whose ratios are Gram-Schmidt lengths.
    upper = (matrix * matrix.transpose()).fflu()[3]
    minors = [1, *(int(upper[i, i]) for i in range(len(rows)))]
    return all(after > before << 2 * bits for before, after in pairwise(minors[short:]))


def _unit(index: int, count: int) -> Vector:
    return [int(index == other) for other in range(count)]


def _rows(matrix: fmpz_mat) -> list[Vector]:
    return [list(map(int, row)) for row in matrix.tolist()]


def echelon(vectors: list[Vector]) -> list[Vector]:
    """The non-zero rows of the Hermite normal form."""
    return [row for row in _rows(fmpz_mat(vectors).hnf()) if any(row)]


def reduced(vectors: list[Vector]) -> list[Vector]:
    """A short basis, by LLL."""
    return _rows(fmpz_mat(vectors).lll()) if vectors else []
