"""C's conversions and operators on values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from cloop.frontend.lowering.draft import Checks, Draft
from cloop.frontend.lowering.ranges import Ranges
from cloop.frontend.lowering.storage import Storage, offset_type
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.settings import Settings
from cloop.frontend.typing.types import (
    Array,
    CType,
    DataModel,
    Float,
    Int,
    Pointer,
    Record,
    Void,
    is_character,
    is_sized_record,
    pointed_to,
    spelling,
    unqualified,
)
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Base, BitOperator, Integer, Real, Term

RELATIONS: dict[str, Callable[[Term, Term], Term]] = {
    "==": t.eq,
    "!=": t.ne,
    "<": t.lt,
    "<=": t.le,
    ">": lambda left, right: t.lt(right, left),
    ">=": lambda left, right: t.le(right, left),
}
RING_OPERATORS: dict[str, Callable[[Term, Term], Term]] = {"+": t.add, "-": t.sub, "*": t.mul}

_FLOAT = (Code.FLOAT, "it comes from a floating-point value")
_UNTYPED = (Code.UNKNOWN_TYPE, "it comes from something of unknown type")
_POINTER = (Code.POINTER, "it comes from pointers that cannot be compared")


class Arithmetic:
    """Computes C's operators. If it `sets_goals`, a signed range or a divisor may be a goal."""

    def __init__(
        self, draft: Draft, storage: Storage, model: DataModel, settings: Settings, profile: Profile
    ):
        self._draft = draft
        self._storage = storage
        self._settings = settings
        self._ranges = Ranges(profile.computes_bits)
        self.model = model
        self.profile = profile
        self.sets_goals = True
        self.has_punned = False
        self.new_object: Callable[[Pointer, Term], Value] | None = None

    def unknown(self, ctype: CType, code: Code, text: str) -> Value:
        if isinstance(ctype, Int):
            return Value(ctype, self._draft.unknown(ctype.range, code, text))
        return Value(ctype, why=(code, text))

    def unknown_truth(self, code: Code, text: str) -> Term:
        return t.ne(self._draft.unknown(Integer(0, 1), code, text), t.ZERO)

    def followed(self, value: Value) -> Value:
        """The value with a term, where its type allows one: a fresh unknown if it has none."""
        if value.term is not None:
            return value
        why = _why(value)
        if isinstance(value.ctype, Pointer):
            offset = self._draft.unknown(offset_type(value.ctype), *why)
            return Value(value.ctype, offset, self._draft.unknown(Base(), *why))
        number = self._storage.number_type(value.ctype)
        return Value(value.ctype, self._draft.unknown(number, *why)) if number else value

    def saved(self, value: Value, keep_base: bool = False) -> Value:
        """A copy of the value that later writes do not change."""
        if value.term is None:
            return value
        if not isinstance(value.ctype, Pointer):
            number = self._storage.number_type(value.ctype) or Real()
            return Value(value.ctype, self._draft.saved(value.term, number))
        assert value.base is not None
        base = value.base if keep_base else self._draft.saved(value.base, Base())
        return Value(value.ctype, self._draft.saved(value.term, offset_type(value.ctype)), base)

    def from_truth(self, condition: Term) -> Value:
        return self._number(self.model.integer, t.ite(condition, t.ONE, t.ZERO))

    def truth(self, value: Value) -> Term:
        if value.term is None or self._is_only_moved(value.ctype):
            return self.unknown_truth(*_why(value))
        if value.base is not None:
            return t.not_(t.and_(t.eq(value.base, t.ZERO), t.eq(value.term, t.ZERO)))
        return t.ne(value.term, t.ZERO)

    def convert(self, value: Value, ctype: CType) -> Value:
        ctype, source = unqualified(ctype), value.ctype
        if isinstance(ctype, Pointer):
            return self._to_pointer(value, ctype)
        if isinstance(ctype, Float) and self._settings.reals and isinstance(source, Int | Float):
            return self._real(ctype, value.term)
        if ctype == source:
            return value
        if isinstance(ctype, Float) and isinstance(source, Int | Float):
            return self.moved_constant(ctype, value.term)
        if isinstance(ctype, Int):
            if ctype.is_bool:
                return replace(self.from_truth(self.truth(value)), ctype=ctype)
            if isinstance(source, Int) and value.term is not None:
                fits = ctype.range.contains(source.range)
                if not fits and self.profile.checks_conversions:
                    self._must_fit(value.term, ctype)
                return Value(ctype, value.term if fits else self._wrapped(value.term, ctype))
            is_pointer = isinstance(source, Pointer)
            return self.unknown(ctype, *(_cast(source, ctype) if is_pointer else _why(value)))
        return Value(ctype)

    def cast(self, value: Value, ctype: CType) -> Value:
        """Convert a value that is not stored. A `void *` then counts in the elements it did."""
        target, source = pointed_to(ctype), value.ctype
        if isinstance(target, Void) and isinstance(source, Pointer):
            ctype = Pointer(replace(target, view=unqualified(self._storage.element_of(source))))
        return self.convert(value, ctype)

    def moved_constant(self, ctype: Float, term: Term | None) -> Value:
        """A float that is only moved. It has a term if it is a constant that any float holds."""
        if term is None or term.op != "const" or not self._storage.floats:
            return Value(ctype)
        numerator, denominator = term.number.as_integer_ratio()
        is_exact = max(abs(numerator), denominator) <= 2**24 and denominator.bit_count() == 1
        return Value(ctype, term if is_exact else None)

    def _is_only_moved(self, ctype: CType) -> bool:
        return isinstance(ctype, Float) and not self._settings.reals

    def unary(self, operator: str, operand: Value) -> Value:
        ctype = self.model.common(operand.ctype, operand.ctype)
        term = operand.term
        if term is None or not isinstance(ctype, Int | Float):
            return Value(ctype)
        if operator == "+":
            return Value(ctype, term)
        if self._is_only_moved(ctype) and isinstance(ctype, Float):
            return self.moved_constant(ctype, t.neg(term))
        if isinstance(ctype, Float):
            return self._real(ctype, t.neg(term))
        if operator == "-":
            return self._result(ctype, t.neg(term), is_checked=True)
        flipped = complement(term, self.profile)
        return self._number(ctype, flipped if ctype.signed else t.wrap(flipped, ctype.range))

    def binary(self, operator: str, left: Value, right: Value) -> Value:
        if operator in RELATIONS:
            return self.from_truth(self.compare(operator, left, right))
        ctype = self.model.operation(operator, left.ctype, right.ctype)
        if isinstance(left.ctype, Pointer) and isinstance(right.ctype, Pointer):
            return self._difference(left, right)
        if isinstance(ctype, Pointer):
            pointer, count = (left, right) if isinstance(left.ctype, Pointer) else (right, left)
            return _advanced(operator, pointer, count)
        if operator in ("<<", ">>") and isinstance(ctype, Int):
            return self._shift(cast(BitOperator, operator), ctype, left, right)
        first, second = self.convert(left, ctype).term, self.convert(right, ctype).term
        if first is None or second is None or self._is_only_moved(ctype):
            return Value(ctype)
        if isinstance(ctype, Float):
            return self._real(ctype, RING_OPERATORS.get(operator, t.ratio)(first, second))
        assert isinstance(ctype, Int)
        if operator in RING_OPERATORS:
            return self._result(ctype, RING_OPERATORS[operator](first, second), is_checked=True)
        if operator in ("/", "%"):
            if self.sets_goals and second.op != "const":
                self._draft.goal(Checks.BOUNDED, "division", lambda: t.ne(second, t.ZERO))
            term = (t.div if operator == "/" else t.mod)(first, second)
            return self._result(ctype, term) if ctype.signed else self._number(ctype, term)
        tests = [
            x.args[0] for x in (first, second) if x.op == "ite" and x.args[1:] == (t.ONE, t.ZERO)
        ]
        if len(tests) == 2 and operator in "&|" and self.profile.computes_bits:
            return replace(
                self.from_truth((t.and_ if operator == "&" else t.or_)(*tests)), ctype=ctype
            )
        return self._number(ctype, t.bits(cast(BitOperator, operator), first, second))

    def compare(self, operator: str, left: Value, right: Value) -> Term:
        if isinstance(left.ctype, Pointer) or isinstance(right.ctype, Pointer):
            return self._compare_pointers(operator, left, right)
        ctype = self.model.common(left.ctype, right.ctype)
        first, second = self.convert(left, ctype).term, self.convert(right, ctype).term
        if first is None or second is None or self._is_only_moved(ctype):
            return self.unknown_truth(*_why(Value(ctype)))
        return RELATIONS[operator](first, second)

    def common_type(self, left: Value, right: Value) -> CType:
        """The type of `c ? left : right`."""
        return self.model.conditional(left.ctype, right.ctype, (is_null(left), is_null(right)))

    def chosen(self, condition: Term, then: Value, otherwise: Value) -> Value:
        """The value of `condition ? then : otherwise`, where both have the same type."""
        if condition.op == "truth":
            return then if condition.value else otherwise
        if then.term is None or otherwise.term is None:
            return Value(then.ctype)
        value = self._number(then.ctype, t.ite(condition, then.term, otherwise.term))
        if then.base is None or otherwise.base is None or value.term is None:
            return value
        return replace(value, base=t.ite(condition, then.base, otherwise.base))

    def _number(self, ctype: CType, term: Term) -> Value:
        if limits.EXPRESSION_DEPTH.exceeded_by(term.depth):
            return self.unknown(ctype, Code.TOO_DEEP, "its expression is too deeply nested")
        if term.op == "bits" and self.sets_goals and (span := self._ranges.of(term)):
            self._draft.checked(Checks.BOUNDED, lambda: Assume(within(term, span)))
        return Value(ctype, term)

    def _real(self, ctype: Float, term: Term | None) -> Value:
        self._draft.assume(Code.REALS, "floating-point arithmetic is exact (--reals)")
        return Value(ctype) if term is None else self._number(ctype, term)

    def _wrapped(self, term: Term, ctype: Int) -> Term:
        return term if self._ranges.fits(term, ctype.range) else t.wrap(term, ctype.range)

    def _must_fit(self, term: Term, ctype: Int) -> None:
        if self.sets_goals and not self._ranges.fits(term, ctype.range) and term.op != "const":
            self._draft.goal(Checks.BOUNDED, "overflow", lambda: within(term, ctype.range))

    def _result(self, ctype: Int, exact: Term, is_checked: bool = False) -> Value:
        """The result in C of an operation whose mathematical result is `exact`."""
        if exact.depth > limits.EXPRESSION_DEPTH or self._ranges.fits(exact, ctype.range):
            return self._number(ctype, exact)
        if ctype.signed and not self.model.target.signed_wraps:
            if exact.op == "const":
                return self.unknown(ctype, Code.OVERFLOW, "it comes from a constant that overflows")
            if is_checked:
                self._must_fit(exact, ctype)
            return Value(ctype, exact)
        if is_checked and self.profile.checks_wrapping:
            self._must_fit(exact, ctype)
        if self._settings.assume_no_wrap and not ctype.signed and exact.op != "const":
            self._draft.assume(Code.NO_WRAP, "unsigned arithmetic does not wrap (--assume-no-wrap)")
            return Value(ctype, exact)
        return Value(ctype, t.wrap(exact, ctype.range))

    def _shift(self, operator: BitOperator, ctype: Int, left: Value, right: Value) -> Value:
        count = right.term
        assert left.term is not None
        if count is None or (count.op == "const" and not 0 <= count.number < ctype.bits):
            return self.unknown(ctype, Code.BIT_OPERATION, "it comes from an undefined shift")
        if self.sets_goals and count.op != "const":
            self._draft.goal(
                Checks.ALL, "overflow", lambda: within(count, Integer(0, ctype.bits - 1))
            )
        elif self.sets_goals and operator == "<<" and ctype.signed and left.term.op != "const":
            fits = within(left.term, Integer(0, sum(ctype.range.cycle) - 1 >> count.integer))
            self._draft.goal(Checks.ALL, "overflow", lambda: fits)
        shifted = t.bits(operator, left.term, count)
        return self._result(ctype, shifted) if operator == "<<" else self._number(ctype, shifted)

    def _to_pointer(self, value: Value, ctype: Pointer) -> Value:
        source = value.ctype
        if is_null(value):
            return Value(ctype, t.ZERO, t.ZERO)
        if value.size and not isinstance(ctype.target, Void) and self.new_object:
            return self.new_object(ctype, value.size)
        if not isinstance(source, Pointer):
            if isinstance(source, Int) and value.term and value.term.op != "const":
                self._draft.caveats.unlike_wp = "address"
            return Value(ctype, why=_cast(source, ctype) if isinstance(source, Int) else _UNTYPED)
        ours, theirs = map(self._storage.element_of, (source, ctype))
        aliases = {each.alias for each in (ours, theirs) if isinstance(each, Int)}
        if ours == theirs and len(aliases) > 1:  # No annotation could compare the two pointers.
            return Value(ctype, why=_cast(source, ctype))
        if ours == theirs and source == ctype and ours.volatile == theirs.volatile:
            return replace(value, ctype=ctype)
        if ours == theirs:
            pointee = value.pointee if ours.volatile == theirs.volatile else None
            return Value(ctype, value.term, value.base, pointee=pointee, why=value.why)
        # WP, too, forgets where a pointer points when it is cast to another type.
        is_bytes = isinstance(ctype.target, Void) or is_character(ctype.target)
        self.has_punned |= not is_bytes and not isinstance(source.target, Void)
        return Value(ctype, why=_cast(source, ctype))

    def _difference(self, left: Value, right: Value) -> Value:
        ctype, profile, may_differ = (
            self.model.difference,
            self.profile,
            left.base is not right.base,
        )
        has_array = _is_array(left.base) or _is_array(right.base)
        if may_differ and has_array and not profile.subtracts_arrays:
            return self.unknown(ctype, *_POINTER)
        if left.term is None or right.term is None or not are_ordered(left, right, profile):
            return self.unknown(ctype, *_POINTER)
        if not (may_differ and is_counted_in_scalars(left, profile)):
            return Value(ctype, t.sub(left.term, right.term))
        unknown = self.unknown(ctype, *_POINTER)
        if not (left.base and right.base and unknown.term):
            return unknown
        same_object = t.eq(left.base, right.base)
        return Value(ctype, t.ite(same_object, t.sub(left.term, right.term), unknown.term))

    def _compare_pointers(self, operator: str, left: Value, right: Value) -> Term:
        if operator in ("==", "!=") and (is_null(left) or is_null(right)):
            is_set = self.truth(left if is_null(right) else right)
            return is_set if operator == "!=" else t.not_(is_set)
        origins = filter(None, (self._storage.origin(each.base) for each in (left, right)))
        retyped = [x.root.declared.is_retyped and x.holder is None for x in origins]
        if self.profile.dialect == "acsl" and retyped.count(True) == 1:  # WP skips such a test.
            return self.unknown_truth(*_POINTER)
        if isinstance(left.ctype, Pointer):
            right = self.convert(right, left.ctype)
        if not (
            left.term
            and left.base
            and right.term
            and right.base
            and are_ordered(left, right, self.profile)
        ):
            return self.unknown_truth(*_POINTER)
        same_object = t.eq(left.base, right.base)
        if operator in ("==", "!="):
            equal = t.and_(same_object, t.eq(left.term, right.term))
            return equal if operator == "==" else t.not_(equal)
        order = RELATIONS[operator](left.term, right.term)
        if same_object is t.TRUE:
            return order
        otherwise = self.unknown_truth(*_POINTER)
        return t.and_(t.or_(t.not_(same_object), order), t.or_(same_object, otherwise))


def _advanced(operator: str, pointer: Value, count: Value) -> Value:
    if not isinstance(count.ctype, Int):
        return Value(pointer.ctype)
    if not counts_in_elements(pointer):
        return Value(pointer.ctype, why=(Code.POINTER, "it comes from arithmetic on `void *`"))
    if pointer.term is None or count.term is None or pointer.term.depth > limits.EXPRESSION_DEPTH:
        return Value(pointer.ctype, why=pointer.why)
    return Value(pointer.ctype, RING_OPERATORS[operator](pointer.term, count.term), pointer.base)


def counts_in_elements(pointer: Value) -> bool:
    """Whether a pointer's arithmetic is that of its offset. A `void *` steps by bytes."""
    target = pointed_to(pointer.ctype)
    return not isinstance(target, Void) or target.view is None or is_character(target.view)


def complement(term: Term, profile: Profile) -> Term:
    """The value of `~` on an integer of any width."""
    return t.sub(t.MINUS_ONE, term) if profile.computes_bits else t.bits("^", term, t.MINUS_ONE)


def within(term: Term, bounds: Integer) -> Term:
    assert bounds.low is not None and bounds.high is not None
    return t.and_(t.le(t.const(bounds.low), term), t.le(term, t.const(bounds.high)))


def is_null(value: Value) -> bool:
    if isinstance(value.ctype, Pointer):
        return value.base is t.ZERO and value.term is t.ZERO
    return isinstance(value.ctype, Int) and value.term is t.ZERO


def are_ordered(left: Value, right: Value, profile: Profile) -> bool:
    """Whether the verifier sees the pointers' offsets as the model does."""
    if not isinstance(left.ctype, Pointer) or not isinstance(right.ctype, Pointer):
        return False
    targets = left.ctype.target, right.ctype.target
    if any(isinstance(target, Void) for target in targets):
        is_alike = offset_type(left.ctype) == offset_type(right.ctype)
        return is_alike and counts_in_elements(left) and counts_in_elements(right)
    is_aggregate = isinstance(targets[0], Record | Array) and profile.orders_aggregates
    is_scalar = isinstance(targets[0], Int | Float | Pointer)
    return targets[0] == targets[1] and (is_aggregate or is_scalar or is_sized_record(targets[0]))


def is_counted_in_scalars(pointer: Value, profile: Profile) -> bool:
    """Whether the verifier counts the pointer's offset in scalars, not in whole structs."""
    is_record = isinstance(pointer.ctype, Pointer) and is_sized_record(pointer.ctype.target)
    return is_record and not profile.orders_aggregates


def _why(value: Value) -> tuple[Code, str]:
    return value.why or (_FLOAT if isinstance(value.ctype, Float) else _UNTYPED)


def _cast(source: CType, target: CType) -> tuple[Code, str]:
    return Code.CAST, f"it comes from a cast of `{spelling(source)}` to `{spelling(target)}`"


def _is_array(base: Term | None) -> bool:
    return base is not None and any(t.variable_of(leaf).is_array for leaf in t.leaves(base))
