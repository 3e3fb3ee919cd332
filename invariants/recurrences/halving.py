"""Divisions that are exact because they undo an earlier loop's multiplications."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Number, Term
from cloop.invariants.loops.view import LoopView


def division_of(term: Term) -> tuple[Term, Term] | None:
    """The dividend and the divisor of a quotient or a shift."""
    if term.op == "bits" and term.operator == ">>" and term.args[1].op == "const":
        scale = t.apply_bits("<<", 1, term.args[1].integer)
        return (term.args[0], t.const(scale)) if scale else None
    return (term.args[0], term.args[1]) if term.op == "div" else None


def exact_divisions(view: LoopView) -> Iterator[tuple[Term, Term]]:
    """A power of c that is never 1 when it is divided by c stays a power of c.

    What starts as a multiple of it, and is divided along with it, stays a multiple.
    """
    divisors = {
        t.var(v): division[1]
        for v in view.body.changing
        if (division := division_of(view.body.next(v)))
        and division[0] is t.var(v)
        and division[1].op == "const"
    }
    entry = view.visit.entry
    for unit, divisor in divisors.items():
        first = entry.value(unit.variable)
        if _is_power(view, first, divisor.number) and view.holds_when_repeating(t.ne(unit, t.ONE)):
            yield unit, divisor
            for other in (other for other in divisors if divisors[other] is divisor):
                if _is_multiple(view.entry.equations.resolve(entry.value(other.variable)), first):
                    yield other, divisor


def _is_power(view: LoopView, value: Term, base: Number) -> bool:
    """Whether it is a product of powers of the base, and of what loops only multiply by those."""
    if len(polynomial := expand(value)) != 1 or base < 2:
        return False
    ((symbols, number),) = polynomial.coefficients.items()
    while number > 1 and number % base == 0:
        number //= base
    return number == 1 and all(_grows_by_powers(view, symbol, base) for symbol in symbols)


def _grows_by_powers(view: LoopView, symbol: Term, base: Number) -> bool:
    for visit in view.checker.execution.visits.values():
        for variable, value in visit.head.values.items():
            if (
                value is symbol
                and visit.back
                and (first := visit.entry.value(variable)) is not value
            ):
                factor, rest = expand(visit.back.value(variable)).split(symbol) or (None, None)
                if factor is None or rest or not factor.is_constant:
                    return False
                return _is_power(view, factor.term(), base) and _is_power(view, first, base)
    return False


def _is_multiple(value: Term, power: Term) -> bool:
    ((symbols, number),) = expand(power).coefficients.items()
    return not t.is_real(value) and all(
        coefficient % number == 0 and all(monomial.count(s) >= symbols.count(s) for s in symbols)
        for monomial, coefficient in expand(value).coefficients.items()
    )
