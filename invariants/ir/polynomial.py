"""Polynomial normal forms of terms. Whatever is not a sum or a product is an atom.

This is the light arithmetic that every loop needs. Ideals and matrices are python-flint's job.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Number, Term

# Atoms in `sort_key` order, each repeated as often as its exponent says.
Monomial: TypeAlias = tuple[Term, ...]


class Polynomial:
    """An immutable map from monomials to non-zero rational coefficients."""

    __slots__ = ("coefficients",)

    def __init__(self, coefficients: Mapping[Monomial, Number]) -> None:
        self.coefficients = {m: c for m, c in coefficients.items() if c}

    @staticmethod
    def number(value: Number) -> Polynomial:
        return Polynomial({(): value})

    @staticmethod
    def atom(term: Term) -> Polynomial:
        return Polynomial({(term,): 1})

    def __add__(self, other: Polynomial | Number) -> Polynomial:
        total = dict(self.coefficients)
        for monomial, coefficient in _lift(other).coefficients.items():
            total[monomial] = total.get(monomial, 0) + coefficient
        return Polynomial(total)

    def __neg__(self) -> Polynomial:
        return self * -1

    def __sub__(self, other: Polynomial | Number) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial | Number) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial({m: c * other for m, c in self.coefficients.items()})
        total: dict[Monomial, Number] = {}
        for left, a in self.coefficients.items():
            for right, b in other.coefficients.items():
                both = left + right
                monomial = tuple(sorted(both, key=t.sort_key)) if left and right else both
                total[monomial] = total.get(monomial, 0) + a * b
        return Polynomial(total)

    def __truediv__(self, divisor: Number) -> Polynomial:
        return self * (divisor if divisor in (1, -1) else 1 / Fraction(divisor))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.coefficients == other.coefficients

    def __hash__(self) -> int:
        return hash(frozenset(self.coefficients.items()))

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __repr__(self) -> str:
        return repr(self.term())

    @property
    def degree(self) -> int:
        return max(map(len, self.coefficients), default=0)

    @property
    def constant(self) -> Number:
        return self.coefficients.get((), 0)

    @property
    def is_constant(self) -> bool:
        return not any(self.coefficients)

    @property
    def is_integral(self) -> bool:
        return all(c.denominator == 1 for c in self.coefficients.values())

    def atoms(self) -> list[Term]:
        return list(dict.fromkeys(atom for monomial in self.coefficients for atom in monomial))

    def split(self, atom: Term) -> tuple[Polynomial, Polynomial] | None:
        """The pair `(a, b)` with `self == a*atom + b`, unless a higher power of the atom occurs."""
        slope: dict[Monomial, Number] = {}
        rest: dict[Monomial, Number] = {}
        for monomial, coefficient in self.coefficients.items():
            others = tuple(factor for factor in monomial if factor is not atom)
            if len(others) < len(monomial) - 1:
                return None
            (rest if len(others) == len(monomial) else slope)[others] = coefficient
        return Polynomial(slope), Polynomial(rest)

    def slope(self, atom: Term) -> Number:
        """The atom's coefficient if it occurs only in a linear term of its own, else 0."""
        if any(len(monomial) > 1 and atom in monomial for monomial in self.coefficients):
            return 0
        return self.coefficients.get((atom,), 0)

    def solved_for(self, atom: Term) -> Polynomial:
        """The atom's value where the polynomial is zero. Its `slope` must not be 0."""
        return Polynomial.atom(atom) - self / self.slope(atom)

    def substitute(self, values: Mapping[Term, Polynomial]) -> Polynomial:
        """Replace atoms, without looking inside them."""
        total = Polynomial({})
        for monomial, coefficient in self.coefficients.items():
            product = Polynomial({tuple(a for a in monomial if a not in values): coefficient})
            for atom in monomial:
                if atom in values:
                    product = _product(product, values[atom])
            total += product
        return total

    def primitive(self) -> Polynomial:
        """The positive multiple with coprime integer coefficients."""
        values = self.coefficients.values()
        scale = math.lcm(*(c.denominator for c in values))
        common = math.gcd(*(int(c * scale) for c in values))
        return Polynomial({m: int(c * scale) // common for m, c in self.coefficients.items()})

    def term(self, rank: Callable[[Term], Any] = t.sort_key) -> Term:
        """A sum in reading order: high degree first, and an added term before a subtracted one."""
        rows = [(sorted(m, key=rank), c) for m, c in self.coefficients.items()]
        rows.sort(key=lambda row: (-len(row[0]), [rank(atom) for atom in row[0]]))
        if self.degree == 1:
            rows.sort(key=lambda row: (not row[0], row[1] < 0))
        first = next((row for row in rows if row[1] > 0 and row[0]), None)
        if first is not None:
            rows.remove(first)
            rows.insert(0, first)
        return t.add(*(t.mul(t.const(coefficient), *atoms) for atoms, coefficient in rows))


def _lift(value: Polynomial | Number) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial.number(value)


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product, kept as one atom where multiplying out would be too large."""
    bits = sum(
        max((abs(c.numerator).bit_length() for c in factor.coefficients.values()), default=0)
        for factor in (left, right)
    )
    if (
        limits.EXPANDED_DEGREE.exceeded_by(left.degree + right.degree)
        or limits.EXPANDED_TERMS.exceeded_by(len(left) * len(right))
        or limits.CONSTANT_BITS.exceeded_by(bits)
    ):
        return Polynomial.atom(t.huge_product(left.term(), right.term()))
    return left * right


@lru_cache(maxsize=20000)
def expand(term: Term) -> Polynomial:
    if term.op == "const":
        return Polynomial.number(term.number)
    if term.op == "add":
        return sum(map(expand, term.args), Polynomial({}))
    if term.op == "mul":
        product = expand(term.args[0])
        for factor in term.args[1:]:
            product = _product(product, expand(factor))
        return product
    if term.op == "distance":
        return expand(term.args[0]) - expand(term.args[1])
    return Polynomial.atom(term)


def cases(target: Polynomial) -> list[Polynomial] | None:
    """The polynomial on each path through its choices, or `None` if there are too many.

    Equal cases are merged as they arise, so the cost follows the results and not the paths.
    """
    pending, seen, found = [target], {target}, []
    while pending:
        polynomial = pending.pop()
        choices = [atom for atom in polynomial.atoms() if atom.op == "ite"]
        if not choices:
            found.append(polynomial)
            continue
        condition = max(choices, key=lambda choice: choice.depth).args[0]
        for side in (2, 1):
            taken = {c: expand(c.args[side]) for c in choices if c.args[0] is condition}
            case = polynomial.substitute(taken)
            if case not in seen:
                seen.add(case)
                pending.append(case)
        if limits.POLYNOMIAL_CASES.exceeded_by(len(seen)):
            return None
    return found


def idealised(term: Term) -> Term:
    """The term as if nothing wrapped, with shifts by a constant as the arithmetic they are.

    A conversion stays where an element is equated with its result, since data is meant to wrap.
    """

    def rule(part: Term) -> Term:
        if part.op == "wrap":
            return part.args[0]
        if part.op == "bits" and part.operator == "<<" and part.args[1].op == "const":
            scale = t.apply_bits("<<", 1, part.args[1].integer)
            return part if scale is None else t.mul(t.const(scale), part.args[0])
        return part

    kept: dict[Term, Term] = {}
    if t.mentions(term, "wrap") and t.mentions(term, "load"):
        for test in filter(tests_a_conversion, t.subterms(term)):
            reads = (part for part in t.subterms(test) if part.op == "load")
            kept[test] = t.substitute(test, {read: t.rewrite(read, rule) for read in reads})
    return t.rewrite(term, rule, kept)


def tests_a_conversion(formula: Term) -> bool:
    """Whether a formula equates an element with the result of a conversion."""
    return formula.op == "eq" and {side.op for side in formula.args} == {"load", "wrap"}


def difference(comparison: Term) -> Polynomial:
    """The right side of an `eq`, `le` or `lt` less its left side."""
    if comparison.op == "truth":  # A rewrite, such as `idealised`, has decided it.
        return expand(t.ZERO if comparison.value else t.MINUS_ONE)
    return expand(comparison.args[1]) - expand(comparison.args[0])


def non_negatives(literal: Term) -> list[Polynomial]:
    """Polynomials that the literal says are at least zero."""
    if literal.op not in ("eq", "le", "lt"):
        return []
    gap = difference(literal)
    if literal.op == "eq":
        return [gap, -gap]
    return [gap - 1 if literal.op == "lt" and not t.is_real(literal) else gap]


def zeros(facts: Iterable[Term]) -> list[Polynomial]:
    """Polynomials that the literals say are zero, by an equation or by two opposite bounds."""
    bounds = dict.fromkeys(bound for fact in facts for bound in non_negatives(fact))
    found: dict[Polynomial, None] = {}
    for bound in bounds:
        if bound and -bound in bounds and -bound not in found:
            found[bound] = None
    return list(found)


def is_nonlinear(*terms: Term) -> bool:
    """Whether two non-constant quantities are multiplied or divided anywhere."""
    return any(
        sum(arg.op != "const" for arg in part.args) > 1
        if part.op == "mul"
        else part.op in ("div", "mod", "ratio") and part.args[1].op != "const"
        for part in t.subterms(*(x for x in terms if t.mentions(x, "mul", "div", "mod", "ratio")))
    )
