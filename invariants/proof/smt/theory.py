"""What is known of the operators that the solver treats as uninterpreted.

Every fact here is true. They are also no more than a deductive verifier's own axioms give,
so that it can repeat any proof made from them.
"""

from __future__ import annotations

from functools import lru_cache

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Integer, Term

AXIOMATISED: frozenset[t.Op] = frozenset(
    {"var", "at", "load", "wrap", "bits", "div", "mod", "mul", "apply"}
)
_INT = Integer(-(2**31), 2**31 - 1)


def normalise(term: Term) -> Term:
    """One bottom-up step: read through stores, multiply out, and see through mere shorthands."""
    if term.op == "load":
        return read(*term.args)
    if term.op == "apply":
        return _applied(term)
    if is_product(term):
        return expand(term).term()
    return term


def _applied(call: Term) -> Term:
    function = call.function
    if function.body is not None and not function.is_recursive and not _is_quantified(function):
        return t.rewrite(t.definition_at(call) or call, normalise)
    for memory, parameter in zip(call.args, function.parameters, strict=True):
        if memory.op == "ite" and isinstance(parameter.type, t.Memory):
            condition, *arms = memory.args
            then, otherwise = (
                _applied(t.apply(function, *(arm if a is memory else a for a in call.args)))
                for arm in arms
            )
            if isinstance(function.result, t.Boolean):
                return t.and_(t.implies(condition, then), t.or_(condition, otherwise))
            return t.ite(condition, then, otherwise)
    return call


def _is_quantified(function: t.LogicFunction) -> bool:
    return function.body is not None and t.mentions(function.body, "forall")


def read(memory: Term, *address: Term, memo: dict[Term, Term] | None = None) -> Term:
    """A load as a choice among the stored values and loads from memories that are symbols."""
    memo = {} if memo is None else memo
    if memory not in memo:
        if memory.op == "store":
            older, where, offset, value, *indices = memory.args
            same = map(_same_index, (offset, *indices), address[1:])
            hit = t.and_(t.eq(where, address[0]), *same)
            memo[memory] = t.ite(hit, value, read(older, *address, memo=memo))
        elif memory.op == "ite":
            condition, *arms = memory.args
            memo[memory] = t.ite(condition, *(read(arm, *address, memo=memo) for arm in arms))
        else:
            memo[memory] = t.load(memory, *address)
    return memo[memory]


def _same_index(written: Term, wanted: Term) -> Term:
    gap = expand(written) - expand(wanted)
    return t.truth(not gap) if gap.is_constant else t.eq(written, wanted)


def is_product(term: Term) -> bool:
    return term.op == "mul" and len(term.args) - (term.args[0].op == "const") > 1


def is_hard_division(term: Term) -> bool:
    return term.op in ("div", "mod", "ratio") and term.args[1].op != "const"


def within(term: Term, kind: t.Type) -> Term:
    if not isinstance(kind, Integer):
        return t.TRUE
    low = t.TRUE if kind.low is None else t.le(t.const(kind.low), term)
    return t.and_(low, t.TRUE if kind.high is None else t.le(term, t.const(kind.high)))


def facts_about(term: Term, profile: Profile) -> Term:
    if kind := t.type_of(term):
        return within(term, kind)
    if term.op == "wrap":
        (inner,) = term.args
        is_mask = inner.op == "bits" and inner.operator == "&"
        if is_mask and term.range.low != 0 and not profile.masks_signed_values:
            return within(term, term.range)
        exact = t.implies(within(inner, term.range), t.eq(term, inner))
        if not profile.forgets_wrapped_values:
            size = t.const(term.range.cycle[1])
            exact = t.eq(t.mod(t.sub(inner, term), size), t.ZERO)
        if inner.op == "bits" and inner.operator in "&|^" and term.range.cycle[1] > 2:
            operands = t.and_(*(within(operand, term.range) for operand in inner.args))
            exact = t.and_(exact, t.implies(operands, t.eq(term, inner)))
        return t.and_(within(term, term.range), exact)
    if term.op == "bits":
        is_exact = profile.computes_bits and not is_scrambled(term)
        return t.and_(_bit_facts(term, profile), _exact(term) if is_exact else t.TRUE)
    if term.value is library.LAST_VALID:
        is_empty = t.lt(term, t.apply(library.FIRST_VALID, *term.args))
        return t.implies(t.eq(term.args[1], t.ZERO), is_empty)  # Null leads to no object.
    if isinstance(term.value, Address) and term.value.variable:
        return t.ne(t.base_of(term), t.ZERO)
    if is_hard_division(term) and term.op != "ratio":
        return _division_facts(term)
    if is_product(term) and len(term.args) <= limits.SIGNED_FACTORS:
        return _product_facts(term)
    return t.TRUE


def _bit_facts(term: Term, profile: Profile) -> Term:
    left, right = term.args
    if term.operator == "&" and left.op == "const":
        left, right = right, left
    if term.operator == "|":
        is_zero, are_zero = t.eq(term, t.ZERO), t.and_(t.eq(left, t.ZERO), t.eq(right, t.ZERO))
        return t.and_(t.implies(is_zero, are_zero), t.implies(are_zero, is_zero))
    if right.op != "const" or right.number < 0:
        return t.TRUE
    natural = t.le(t.ZERO, left)
    if term.operator == "&":
        kind = _integer_type(left)
        if not profile.masks_signed_values and kind and kind.low == 0 and _INT.contains(kind):
            return t.le(term, right)  # The result is an `int`, whose sign the verifier loses.
        is_known = profile.masks_signed_values or _is_unsigned(left)
        return t.implies(natural, within(term, Integer(0, right.integer))) if is_known else t.TRUE
    if term.operator == ">>":
        if right is t.ONE:
            return t.implies(natural, t.eq(term, t.div(left, t.const(2))))
        shrinks = t.or_(t.lt(term, left), t.eq(term, t.ZERO))
        kind = _integer_type(left)
        width = Integer(0, kind.high >> right.integer if kind and kind.high else None)
        return t.implies(natural, t.and_(within(term, width), t.le(term, left), shrinks))
    if not profile.needs_shift_hints and idealised(term) is not term:
        return t.eq(term, idealised(term))
    if term.operator == "<<" and right is t.ONE:
        # The verifier knows a shift by one, and that shifts add up, but only of terms that it sees.
        origin, count = left, 1
        while origin.op == "bits" and origin.operator == "<<" and origin.args[1] is t.ONE:
            origin, count = origin.args[0], count + 1
        summed = t.eq(term, t.bits("<<", origin, t.const(count)))
        return t.and_(t.eq(term, t.mul(t.const(2), left)), summed)
    return t.TRUE


@lru_cache(maxsize=4096)
def is_scrambled(term: Term) -> bool:
    """Whether a term mixes bits as a cipher does, so that no short claim follows from it."""
    parts = t.subterms(term) if t.mentions(term, "bits") else ()
    return limits.BIT_OPERATIONS.exceeded_by(
        sum(x.op == "bits" and x.operator == "^" for x in parts)
    )


def _exact(term: Term) -> Term:
    """The linear facts that give a shift its value, and bound `&`, `|` and `^`."""
    left, right = term.args
    if term.operator == ">>" and right.op == "const" and 0 < right.number <= limits.SHIFT_COUNT:
        rest = t.sub(left, t.mul(t.const(2**right.integer), term))
        return within(rest, Integer(0, 2**right.integer - 1))
    if term.operator in ("<<", ">>"):
        counts = map(t.const, range(limits.EVALUATED_SHIFT + 1 if left.op == "const" else 1))
        cases = ((x, t.bits(term.operator, left, x) if x is not t.ZERO else left) for x in counts)
        return t.and_(*(t.implies(t.eq(right, count), t.eq(term, value)) for count, value in cases))
    are_flags = t.and_(within(left, Integer(0, 1)), within(right, Integer(0, 1)))
    least = t.maximum(left, right) if term.operator == "|" else t.ZERO
    most = t.minimum(left, right) if term.operator == "&" else t.add(left, right)
    are_natural = t.and_(t.le(t.ZERO, left), t.le(t.ZERO, right))
    bounded = t.implies(are_natural, t.and_(t.le(least, term), t.le(term, most)))
    if term.operator == "^":
        is_zero, are_equal = t.eq(term, t.ZERO), t.eq(left, right)
        is_flag = t.implies(are_flags, within(term, Integer(0, 1)))
        same = t.implies(is_zero, are_equal), t.implies(are_equal, is_zero)
        return t.and_(bounded, is_flag, *same)
    return t.and_(
        bounded, t.implies(are_flags, t.eq(term, most if term.operator == "&" else least))
    )


def _integer_type(term: Term) -> Integer | None:
    kind = term.range if term.op == "wrap" else t.type_of(term)
    return kind if isinstance(kind, Integer) else None


def _is_unsigned(term: Term) -> bool:
    if kind := _integer_type(term):
        return kind.low == 0
    return all(map(_is_unsigned, term.args[1:] if term.op == "ite" else term.args))


def _division_facts(term: Term) -> Term:
    left, right = term.args
    regular = t.and_(t.le(t.ZERO, left), t.lt(t.ZERO, right))
    if term.op == "mod":
        smaller = t.lt(term, right)
    else:
        smaller = t.implies(t.and_(t.lt(t.ZERO, left), t.lt(t.ONE, right)), t.lt(term, left))
    return t.implies(regular, t.and_(t.le(t.ZERO, term), t.le(term, left), smaller))


def _product_facts(term: Term) -> Term:
    factors = [factor for factor in term.args if factor.op != "const"]
    product = t.mul(*factors)
    if product is not term:
        return _product_facts(product)
    left, right = t.mul(*factors[:-1]), factors[-1]
    vanishes = t.or_(t.eq(left, t.ZERO), t.eq(right, t.ZERO))
    facts = [t.implies(vanishes, t.eq(term, t.ZERO))]
    for left_sign in (t.ONE, t.MINUS_ONE):
        for right_sign in (t.ONE, t.MINUS_ONE):
            a, b = t.mul(left_sign, left), t.mul(right_sign, right)
            magnitude = t.mul(left_sign, right_sign, term)
            grows = t.and_(t.le(a, magnitude), t.le(b, magnitude))
            facts.append(t.implies(t.and_(t.le(t.ONE, a), t.le(t.ONE, b)), grows))
    return t.and_(*facts)


def distributed(term: Term) -> Term:
    """A product with a choice, a quotient or a remainder in it, in terms of simpler products."""
    if not is_product(term):
        return t.TRUE
    factors = [factor for factor in term.args if factor.op != "const"]
    product = t.mul(*factors)
    for index, factor in sorted(enumerate(factors), key=lambda pair: -pair[1].depth):
        rest = t.mul(*factors[:index], *factors[index + 1 :])
        if factor.op in ("ite", "max", "min"):
            *_, first, second = factor.args
            test = factor.args[0] if factor.op == "ite" else t.eq(factor, first)
            return t.eq(product, t.ite(test, t.mul(rest, first), t.mul(rest, second)))
        if factor.op == "apply" and (choice := _choice_in(factor)):
            then, otherwise = (t.mul(rest, _decided(factor, choice, side)) for side in (1, 2))
            return t.eq(product, t.ite(choice, then, otherwise))
        if factor.op == "bits" and factor.operator in ("<<", ">>") and factor.args[1] is t.ONE:
            shifted, two = factor.args[0], t.const(2)
            plain = t.mul(two, shifted) if factor.operator == "<<" else t.div(shifted, two)
            return t.implies(t.eq(factor, plain), t.eq(product, t.mul(rest, plain)))
        if factor.op in ("div", "mod") and factor.args[1].op == "const" and factor.args[1].value:
            dividend, divisor = factor.args
            if factor.op == "div":
                whole = t.add(t.mul(divisor, product), t.mul(rest, t.mod(dividend, divisor)))
                return t.eq(whole, t.mul(rest, dividend))
            reach = min(abs(divisor.integer), limits.ENUMERATED_MODULUS)
            values = map(t.const, range(1 - reach, reach))
            return t.and_(
                *(t.implies(t.eq(factor, v), t.eq(product, t.mul(v, rest))) for v in values)
            )
    for index, factor in enumerate(factors):
        if factor.op == "apply" and (body := t.definition_at(factor)):
            return t.eq(product, t.mul(*factors[:index], body, *factors[index + 1 :]))
    return t.TRUE


def _choice_in(call: Term) -> Term | None:
    return next((arg.args[0] for arg in call.args if arg.op == "ite"), None)


def _decided(call: Term, test: Term, side: int) -> Term:
    args = (a.args[side] if a.op == "ite" and a.args[0] is test else a for a in call.args)
    return t.rebuild(call, tuple(args))


def unfolded(call: Term) -> Term:
    """What a logic function is at the call's arguments. Predicates are unfolded by polarity."""
    body = None if isinstance(call.function.result, t.Boolean) else t.definition_at(call)
    return t.TRUE if body is None else t.eq(call, body)
