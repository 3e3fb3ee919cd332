"""Reads ACSL terms and predicates as terms of the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import cast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.arithmetic import (
    RELATIONS,
    RING_OPERATORS,
    are_ordered,
    complement,
    counts_in_elements,
    is_counted_in_scalars,
    is_null,
    within,
)
from cloop.frontend.lowering.containment import Span as Elements
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.logic_values import (
    CONNECTIVES,
    INTEGER,
    OBJECT,
    REAL,
    TRUTH,
    Meaning,
    Unread,
    View,
    converted,
    equivalent,
    number_of,
    stray_order,
    term_of,
    widest,
)
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.typing import literals
from cloop.frontend.typing.resolver import named_type
from cloop.frontend.typing.scope import Enumerator, Object, Routine
from cloop.frontend.typing.types import (
    VOID,
    Array,
    CType,
    Int,
    Pointer,
    Record,
    Signature,
    is_void_pointer,
    pointed_to,
    qualified_like,
    unqualified,
)
from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Span
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.terms import BitOperator, Integer, Real, Term, Variable


class Logic:
    """Reads one clause. `apply` gives the value of a logic function or predicate.

    In one that `is_goal`, validity and separation come with the ways in which they are proved.
    """

    def __init__(
        self, context: Context, apply: Callable[[Logic, acsl.Call, View], Meaning], is_goal: bool
    ) -> None:
        self.is_goal = is_goal
        self.context = context
        self._access = context.access
        self._apply = apply
        self._steps = 0

    def predicate(self, expr: acsl.Expr, view: View) -> Term:
        value = self.value(expr, view)
        return term_of(value) if value.ctype == TRUTH else self.context.arithmetic.truth(value)

    def number(self, expr: acsl.Expr, view: View) -> Term:
        return number_of(self.value(expr, view))

    def value(self, expr: acsl.Expr, view: View) -> Value:
        return self.value_of(self.meaning(expr, view), view)

    def value_of(self, meaning: Meaning, view: View) -> Value:
        value = meaning if isinstance(meaning, Value) else self._access.peek(meaning, view.now)
        if value is None or limits.EXPRESSION_DEPTH.exceeded_by(term_of(value).depth):
            raise Unread
        return value

    def place(self, expr: acsl.Expr, view: View) -> Place:
        meaning = self.meaning(expr, view)
        if isinstance(meaning, Value) or meaning is NOWHERE:
            raise Unread
        return meaning

    def argument(self, expr: acsl.Expr, view: View) -> Value:
        """Read a term as a value that may be used at another moment."""
        return self._timeless(self.value(expr, view))

    def operand(self, expr: acsl.Expr, view: View, is_timeless: bool) -> Value:
        """Read an argument of a logic function. A struct is given by its numbers and pointers."""
        meaning = self.meaning(expr, view)
        if not isinstance(meaning.ctype, Record):
            whole = self.value_of(meaning, view)
            return self._timeless(whole) if is_timeless else whole
        if isinstance(meaning, Value):
            return meaning
        names = (member.name for member in meaning.ctype.members.fields or () if member.name)
        members = ((name, self._access.member(meaning, name)) for name in names)
        fields = tuple(
            (name, self._timeless(value))
            for name, member in members
            if isinstance(member.ctype, Int | Pointer)
            and (value := self._access.peek(member, view.now))
        )
        return Value(unqualified(meaning.ctype), fields=fields)

    def ctype(self, name: acsl.TypeName, view: View) -> CType:
        words = list(name.words)
        logical = {"integer": INTEGER, "real": REAL, "boolean": TRUTH}.get(" ".join(words))
        ctype = logical or named_type(words, view.scope, self.context.model)
        if name.arrays:
            raise Unread
        return reduce(lambda target, _: Pointer(target), range(name.pointers), ctype)

    def meaning(self, expr: acsl.Expr, view: View) -> Meaning:
        self._steps += 1
        if limits.CLAUSE_STEPS.exceeded_by(self._steps):
            raise Unread
        match expr:
            case acsl.Name(name):
                return self._name(name, view)
            case acsl.Number(number):
                return Value(INTEGER, t.const(number))
            case acsl.Literal():
                return self._literal(expr)
            case acsl.Unary():
                return self._unary(expr, view)
            case acsl.Binary():
                return self._binary(expr, view)
            case acsl.Comparison(operators, operands):
                values = [self.value(operand, view) for operand in operands]
                return Value(TRUTH, t.and_(*map(self._compare, operators, values, values[1:])))
            case acsl.Conditional():
                return self._conditional(expr, view)
            case acsl.Call():
                return self._built_in(expr, view) or self._apply(self, expr, view)
            case acsl.At(operand, label) if label in view.labels:
                return self.argument(operand, replace(view, now=view.labels[label]))
            case acsl.Index(base, index):
                return self.subscript(base, self.number(index, view), view)
            case acsl.Member(base, name, arrow):
                record = self.subscript(base, t.ZERO, view) if arrow else self.meaning(base, view)
                return self.member(record, name)
            case acsl.Cast(name, operand):
                return self.cast(self.value(operand, view), self.ctype(name, view))
            case acsl.SizeOf(operand):
                return self._size(operand, view)
            case acsl.Binder("\\forall" | "\\exists"):
                return self._quantified(expr, view)
            case acsl.Let(name, value, body):
                return self.value(body, view.binding({name: self.argument(value, view)}))
        raise Unread

    def cast(self, value: Value, ctype: CType) -> Value:
        if not (isinstance(ctype, Pointer) and isinstance(value.ctype, Pointer)) or is_null(value):
            return converted(value, ctype)
        storage = self.context.storage
        if not is_void_pointer(ctype) and storage.element_of(value.ctype) != ctype.target:
            return self._first_array(value, ctype)
        # A term's type has no qualifiers, so the cast adds or drops none.
        target = qualified_like(ctype.target, value.ctype.target)
        return self.context.arithmetic.cast(value, Pointer(target))

    def _first_array(self, pointer: Value, ctype: Pointer) -> Value:
        """A pointer to a struct, cast to the elements of the array that it starts with.

        Only a goal is read so, as an index may run on past that array.
        """
        whole = self._access.pointee(pointer)
        parts = whole.ctype.members.parts if isinstance(whole.ctype, Record) else ()
        if self.is_goal and self.context.profile.knows_objects and parts and parts[0].name:
            array = self._access.member(whole, parts[0].name)
            is_alike = isinstance(array.ctype, Array) and array.ctype.element == ctype.target
            if is_alike and (start := self._access.peek(array)):
                return start
        raise Unread

    def subscript(self, base: acsl.Expr, index: Term, view: View) -> Place:
        return self.element(self.meaning(base, view), index, view)

    def member(self, record: Meaning, name: str) -> Meaning:
        if not isinstance(record, Value):
            is_complete = self.context.is_complete(record.ctype)
            return self._access.member(record, name) if is_complete else NOWHERE
        if found := dict(record.fields).get(name):
            return found
        raise Unread

    def element(self, array: Meaning, index: Term, view: View) -> Place:
        if not isinstance(array, Value):
            if isinstance(array.ctype, Array):
                return self._access.item(array, index, view.now)
            array = self._access.peek(array, view.now) or Value(VOID)
        return self._access.pointee(array, index)

    def _timeless(self, value: Value) -> Value:
        """The value without the cells that it leads to, unless its pointer can never change."""
        storage, pointee = self.context.storage, value.pointee
        if isinstance(pointee, Slot) and pointee.holder:
            pointee = None
        holder = value.holder if storage.is_fixed_formal(value.holder) else None
        return replace(value, holder=holder, pointee=pointee)

    def _name(self, name: str, view: View) -> Meaning:
        if name in view.bound:
            meaning = view.bound[name]
            if meaning is None:
                raise Unread
            return meaning
        if name in ("\\true", "\\false"):
            return Value(TRUTH, t.truth(name == "\\true"))
        if name == "\\null":
            return Value(Pointer(VOID), t.ZERO, t.ZERO)
        if name in (libc.ERRNO, libc.RANDOM, libc.HEAP) and (
            state := self.context.library_state(name)
        ):
            return state
        match view.scope.find(name):
            case Object() as declared:
                return self.context.storage.object(declared)
            case Enumerator(int(value)):
                return Value(INTEGER, t.const(value))
            case Routine() as routine:
                return self._access.address(self._access.function(routine))
            case None if not self.context.unit.logic(name):
                # Frama-C's headers include each other, and so define macros that others do not.
                if name == "NULL":
                    return self._name("\\null", view)
                if (limit := libc.limits_of(self.context.model).get(name)) is not None:
                    return Value(INTEGER, t.const(limit))
        return self._apply(self, acsl.Call(name, ()), view)

    def _literal(self, expr: acsl.Literal) -> Value:
        if expr.kind == "char":
            code = literals.acsl_character(expr.text, self.context.model)
            if code is not None:
                return Value(INTEGER, t.const(code))
        elif expr.kind == "real" and expr.text[-1] not in "fFdD":
            number = literals.float_literal(expr.text, self.context.model)[0]
            if number is not None:
                return Value(REAL, t.const(number))
        raise Unread

    def _unary(self, expr: acsl.Unary, view: View) -> Meaning:
        if expr.op == "*":
            return self.subscript(expr.operand, t.ZERO, view)
        if expr.op == "&":
            return self._access.address(self.place(expr.operand, view), view.now)
        if expr.op == "!":
            return Value(TRUTH, t.not_(self.predicate(expr.operand, view)))
        operand = self.value(expr.operand, view)
        number = number_of(operand)
        if expr.op == "~":
            if widest(operand) == REAL:
                raise Unread
            return Value(INTEGER, complement(number, self.context.profile))
        return Value(widest(operand), t.neg(number) if expr.op == "-" else number)

    def _binary(self, expr: acsl.Binary, view: View) -> Value:
        if expr.op in CONNECTIVES:
            sides = self.predicate(expr.left, view), self.predicate(expr.right, view)
            return Value(TRUTH, CONNECTIVES[expr.op](*sides))
        left, right = self.value(expr.left, view), self.value(expr.right, view)
        if isinstance(right.ctype, Pointer) and expr.op == "+":
            left, right = right, left
        if isinstance(left.ctype, Pointer):
            if expr.op == "-" and are_ordered(left, right, self.context.profile):
                gap = t.sub(term_of(left), term_of(right))
                if is_counted_in_scalars(left, self.context.profile):
                    same_object = t.eq(left.base or t.ZERO, right.base or t.ZERO)
                    gap = t.ite(same_object, gap, stray_order(t.MINUS_ONE, left, right))
                return Value(INTEGER, gap)
            if expr.op not in ("+", "-") or not counts_in_elements(left):
                raise Unread
            offset = RING_OPERATORS[expr.op](term_of(left), number_of(right))
            return Value(left.ctype, offset, left.base)
        ctype, numbers = widest(left, right), (number_of(left), number_of(right))
        if expr.op in RING_OPERATORS:
            return Value(ctype, RING_OPERATORS[expr.op](*numbers))
        if expr.op == "/":
            return Value(ctype, t.ratio(*numbers) if ctype == REAL else t.div(*numbers))
        if ctype == REAL or expr.op not in ("%", "&", "|", "^", "<<", ">>"):
            raise Unread
        if expr.op == "%":
            return Value(ctype, t.mod(*numbers))
        return Value(ctype, t.bits(cast(BitOperator, expr.op), *numbers))

    def _compare(self, operator: str, left: Value, right: Value) -> Term:
        if left.base is None and right.base is None:
            if (left.ctype == TRUTH) != (right.ctype == TRUTH):
                # Frama-C makes a truth value of the number, where C does the reverse.
                if operator not in ("==", "!="):
                    raise Unread
                same = equivalent(*(t.ne(number_of(side), t.ZERO) for side in (left, right)))
                return same if operator == "==" else t.not_(same)
            return RELATIONS[operator](number_of(left), number_of(right))
        is_equality = operator in ("==", "!=")
        are_alike = left.ctype == right.ctype and isinstance(pointed_to(left.ctype), Signature)
        if not are_ordered(left, right, self.context.profile) and not (
            is_equality and (is_null(left) or is_null(right) or are_alike)
        ):
            raise Unread
        same_object = t.eq(left.base or t.ZERO, right.base or t.ZERO)
        if is_equality:
            equal = t.and_(same_object, t.eq(term_of(left), term_of(right)))
            return equal if operator == "==" else t.not_(equal)
        # To WP, an order between pointers does not say that they share an object.
        order = RELATIONS[operator](term_of(left), term_of(right))
        stray = t.ne(stray_order(t.const(list(RELATIONS).index(operator)), left, right), t.ZERO)
        return t.and_(t.implies(same_object, order), t.or_(same_object, stray))

    def _conditional(self, expr: acsl.Conditional, view: View) -> Value:
        condition = self.predicate(expr.condition, view)
        then, otherwise = self.value(expr.then, view), self.value(expr.otherwise, view)
        if then.ctype == otherwise.ctype == TRUTH:
            first, second = term_of(then), term_of(otherwise)
            return Value(TRUTH, t.and_(t.implies(condition, first), t.or_(condition, second)))
        if then.base and otherwise.base:
            types = [side.ctype for side in (then, otherwise) if not is_null(side)] or [then.ctype]
            if len(types) > 1 and not are_ordered(then, otherwise, self.context.profile):
                raise Unread
            offset = t.ite(condition, term_of(then), term_of(otherwise))
            return Value(types.pop(), offset, t.ite(condition, then.base, otherwise.base))
        return Value(
            widest(then, otherwise), t.ite(condition, number_of(then), number_of(otherwise))
        )

    def _built_in(self, call: acsl.Call, view: View) -> Value | None:
        if call.name == "__errno_location":
            return self._access.address(self.place(acsl.Name(libc.ERRNO), view))
        if call.name == "\\separated":
            pairs = combinations([self.pointed(argument, view) for argument in call.arguments], 2)
            return Value(TRUTH, t.and_(*(self._separated(*pair) for pair in pairs)))
        if call.name in ("\\valid", "\\valid_read") and len(call.arguments) == 1:
            containment = self._access.containment
            valid = containment.valid if self.is_goal else containment.stated_valid
            span, allocation = self.pointed(call.arguments[0], view), view.now(library.ALLOCATION)
            return Value(TRUTH, valid(span, call.name == "\\valid", allocation))
        if call.name == "\\base_addr" and len(call.arguments) == 1:
            pointer = self.value(call.arguments[0], view)
            base = pointer.base
            if base and is_counted_in_scalars(pointer, self.context.profile):
                base = t.apply(library.ENCLOSING_OBJECT, base)
            return Value(Pointer(OBJECT), t.ZERO, base) if base else None
        if (call.name, len(call.arguments)) not in (("\\abs", 1), ("\\min", 2), ("\\max", 2)):
            return None
        values = [self.value(argument, view) for argument in call.arguments]
        first, last = number_of(values[0]), number_of(values[-1])
        if call.name == "\\abs":
            return Value(widest(*values), t.maximum(first, t.neg(first)))
        return Value(
            widest(*values), (t.minimum if call.name == "\\min" else t.maximum)(first, last)
        )

    def _separated(self, first: Elements, second: Elements) -> Term:
        if self.is_goal:
            return self._access.containment.separated(first, second)
        return term_of(Value(TRUTH, first.apart(second)))

    def pointed(self, pointers: acsl.Expr, view: View) -> Elements:
        """The elements that `p`, `p + (a .. b)` or `&p[a .. b]` point to."""
        match pointers:
            case acsl.Binary("+", base, acsl.Range(low, high)) | acsl.Unary(
                "&", acsl.Index(base, acsl.Range(low, high))
            ):
                pass
            case _:
                base, low, high = pointers, acsl.Number(0), acsl.Number(0)
        pointer = self.value(base, view)
        if not (low and high and pointer.base and isinstance(pointer.ctype, Pointer)):
            raise Unread
        if not counts_in_elements(pointer):
            raise Unread
        ends = (t.add(term_of(pointer), self.number(end, view)) for end in (low, high))
        return Elements(self.context.storage.element_of(pointer.ctype), pointer.base, *ends)

    def range(self, base: acsl.Expr, indices: acsl.Range, view: View) -> Element:
        """The elements `base[low .. high]`."""
        return self.indexed(self.meaning(base, view), indices, view)

    def indexed(self, array: Meaning, indices: acsl.Range, view: View) -> Element:
        """Some elements of an array, of a pointer, or of each of the arrays in a range."""
        if indices.low is None or indices.high is None:
            raise Unread
        return self.elements(
            array, self.number(indices.low, view), self.number(indices.high, view), view
        )

    def elements(self, array: Meaning, first: Term, last: Term, view: View) -> Element:
        if isinstance(array, Element) and isinstance(array.ctype, Array):
            row = self._access.item(array, first, view.now)
            assert isinstance(row, Element)
            step = first if first is last else Span(first, last)
            return replace(row, path=(*array.path, step), last=array.last or array.offset)
        if isinstance(array, Element) and array.last not in (None, array.offset):
            raise Unread
        pointer = self.value_of(array, view)
        if not isinstance(pointer.ctype, Pointer) or not counts_in_elements(pointer):
            raise Unread
        return self._access.span(pointer, first, last)

    def _size(self, operand: acsl.TypeName | acsl.Expr, view: View) -> Value:
        if isinstance(operand, acsl.TypeName):
            ctype = self.ctype(operand, view)
        else:
            ctype = self.place(operand, view).ctype
        layout = self.context.file.layouts.of(ctype)
        if layout is None:
            raise Unread
        return Value(INTEGER, t.const(layout.size))

    def _quantified(self, binder: acsl.Binder, view: View) -> Value:
        variables, guards, names = [], [], {}
        for declared in binder.variables:
            value = names[declared.name] = self.unknown(declared, view)
            variables += t.variables(*filter(None, (value.base, value.term)))
            if isinstance(value.ctype, Int) and value.ctype != INTEGER:
                guards.append(within(term_of(value), value.ctype.range))
        body = self.predicate(binder.body, view.binding(names))
        if binder.kind == "\\exists":
            return Value(TRUTH, t.not_(t.for_each(variables, t.not_(t.and_(*guards, body)))))
        inner, body = t.quantified(body)
        return Value(TRUTH, t.for_each(variables + inner, t.implies(t.and_(*guards), body)))

    def unknown(self, declared: acsl.Variable, view: View) -> Value:
        """Make the value of a bound variable or of a logic function's parameter."""
        ctype = self.ctype(declared.type, view)
        if isinstance(ctype, Pointer):
            pointer = self.context.storage.variable_at(AccessPath(declared.name, "local"), ctype)
            assert pointer.base is not None
            return Value(ctype, t.var(pointer), t.var(pointer.base))
        if not isinstance(ctype, Int) and ctype != REAL:
            raise Unread
        return Value(ctype, t.var(Variable(declared.name, Real() if ctype == REAL else Integer())))
