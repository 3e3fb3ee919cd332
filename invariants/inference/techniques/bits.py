"""Candidates about bits, for a verifier that computes them exactly."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants import limits
from cloop.invariants.inference.segments import for_all
from cloop.invariants.inference.techniques.arrays import as_read, sweep_of
from cloop.invariants.inference.techniques.counters import iterations
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def _updated_in_bits(view: LoopView) -> Iterator[tuple[Variable, t.Integer, list[Term]]]:
    """Each variable whose next value is a short formula of its bits, with those operations."""
    for variable in view.body.carried if view.checker.profile.computes_bits else ():
        kind, update = variable.type, view.body.next(variable)
        if isinstance(kind, t.Integer) and not limits.GUESS_SIZE.exceeded_by(t.size(update)):
            parts = (part for part in t.subterms(update) if part.op == "bits")
            if operations := [part for part in parts if t.var(variable) in t.leaves(part)]:
                yield variable, kind, operations


def shifted(view: LoopView) -> Iterator[Candidate]:
    """A variable has moved by so many bits for each count, and so the count is within its width."""
    counters = [v for v, step in view.body.counters.items() if step.is_constant and not v.base]
    for variable, kind, operations in _updated_in_bits(view) if counters else ():
        value, start, rounds = (
            t.var(variable),
            view.entry.start[variable],
            iterations(view, counters[0]),
        )
        width = (kind.high or 0).bit_length()
        moves = [(x.operator, x.args[1].integer) for x in operations if _is_shift(x)]
        if any(_clears_lowest_bit(each, value) for each in operations):
            moves.append(("<<", 1))
        for operator, step in dict.fromkeys(moves):
            places, most = (rounds * step).term(), -(-width // step) * step
            claims = _after_shift(operator, value, start, places, width)
            within = t.and_(t.le(t.ZERO, places), t.le(places, t.const(most)))
            for claim in claims:
                yield Candidate(t.and_(within, claim), Role.RELATION, variable, optional=True)
            if operator == "<<" and (">>", width - step) in moves:
                turned = t.eq(value, _rotated(start, t.mod(places, t.const(width)), width))
                yield Candidate(turned, Role.VALUE, variable, optional=True)


def _is_shift(term: Term) -> bool:
    count = term.args[1]
    return term.operator in ("<<", ">>") and count.op == "const" and count.number > 0


def _clears_lowest_bit(term: Term, value: Term) -> bool:
    others = (t.rewrite(x, _unwrapped) for x in term.args if x is not value)
    return term.operator == "&" and any(expand(x) == expand(value) - 1 for x in others)


def _unwrapped(term: Term) -> Term:
    return term.args[0] if term.op == "wrap" else term


def _after_shift(operator: str, value: Term, start: Term, places: Term, width: int) -> list[Term]:
    """What may hold of a number of some width, once it is shifted by so many places."""
    ones = t.const(2**width - 1)
    if operator == ">>":
        return [t.le(value, t.bits(">>", ones, places)), t.eq(value, t.bits(">>", start, places))]
    low_bits = t.sub(t.bits("<<", t.ONE, places), t.ONE)
    filled = t.eq(t.bits("&", value, low_bits), t.ZERO), t.le(value, low_bits)
    if start is t.ZERO:
        return [*filled]
    return [
        *filled,
        t.eq(value, t.bits("&", t.bits("<<", start, places), ones)),
        *(t.eq(t.bits(">>", start, t.sub(t.const(width), places)), x) for x in (t.ZERO, low_bits)),
    ]


def _rotated(value: Term, places: Term, width: int) -> Term:
    high, low = t.bits("<<", value, places), t.bits(">>", value, t.sub(t.const(width), places))
    return t.bits("&", t.bits("|", high, low), t.const(2**width - 1))


def masked(view: LoopView) -> Iterator[Candidate]:
    """Some bits of a variable stay as they were, or it only gains or only loses bits."""
    for variable, kind, operations in _updated_in_bits(view):
        value, start = t.var(variable), view.entry.start[variable]
        ones = t.const(2 ** (kind.high or 0).bit_length() - 1)
        claims = [t.ne(value, t.ZERO), t.eq(t.bits("&", value, t.sub(value, t.ONE)), t.ZERO)]
        claims += (t.eq(t.bits(operator, value, start), value) for operator in ("&", "|"))
        operands = (x for each in operations if not _is_shift(each) for x in each.args)
        for mask in limits.BOUND_TESTS.cut(dict.fromkeys(filter(view.scope.is_fixed, operands))):
            for part in (mask, t.bits("^", mask, ones)):
                claims.append(t.eq(t.bits("&", value, part), t.bits("&", start, part)))
        yield from (Candidate(claim, Role.RELATION, variable, optional=True) for claim in claims)


def flags(view: LoopView) -> Iterator[Candidate]:
    """A flag that is kept with `&=` or `|=` has its first value just if no element changed it."""
    for variable, _, _ in _updated_in_bits(view):
        value, start = t.var(variable), view.entry.start[variable]
        first = t.rewrite(t.substitute(view.body.next(variable), {value: start}), _unwrapped)
        test = t.rewrite(t.eq(first, start), _without_bits)
        if start.op == "const" and (sweep := sweep_of(view, test)):
            passed = for_all(sweep.done(), sweep.at_k(as_read(view, test, sweep)))
            is_unset = t.eq(value, start)
            for claim in (t.implies(is_unset, passed), t.implies(t.not_(is_unset), t.not_(passed))):
                yield Candidate(claim, Role.CONTENTS, optional=True)
            yield Candidate(
                t.and_(t.le(t.ZERO, value), t.le(value, t.ONE)), Role.BOUND, variable, optional=True
            )


def _without_bits(term: Term) -> Term:
    """A test of a flag's next value, in the words of what is combined with the flag."""
    if term.op == "bits" and term.operator in "&|":
        neutral = t.ONE if term.operator == "&" else t.ZERO
        rest = [operand for operand in term.args if operand is not neutral]
        is_plain = len(rest) == 1 and (neutral is t.ZERO or rest[0].op == "ite")
        return rest[0] if is_plain else term
    is_zero = term.op == "eq" and term.args[1] is t.ZERO and term.args[0].op == "bits"
    return t.eq(*term.args[0].args) if is_zero and term.args[0].operator == "^" else term
