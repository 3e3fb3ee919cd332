"""The meaning of CBMC's specifications: C's own operators, and CBMC's functions on memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.lowering.arithmetic import RELATIONS, within
from cloop.frontend.lowering.logic import Logic
from cloop.frontend.lowering.logic_values import INTEGER, TRUTH, Meaning, Unread, View, term_of
from cloop.frontend.lowering.ranges import Ranges
from cloop.frontend.lowering.values import Place, Value
from cloop.frontend.typing import literals
from cloop.frontend.typing.types import Array, Int, Pointer, Record, decayed
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, idealised
from cloop.invariants.ir.terms import Term

IS_FRESH = f"{PREFIX}is_fresh"

_LEFT, _RIGHT = acsl.Name("$left"), acsl.Name("$right")
_BINARY = ("+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", *RELATIONS)


def value_of(logic: Logic, call: acsl.Call, view: View) -> Meaning:
    context = logic.context
    match call.name.removeprefix(PREFIX), call.arguments:
        case "number", [acsl.Literal(_, text)]:
            number, ctype = literals.integer_literal(text, context.model)
            if number is not None:
                return Value(ctype, t.const(number))
        case "converted", [acsl.Cast() as cast]:
            return _converted(logic, cast, view)
        case "global", [name]:
            return logic.meaning(name, replace(view, scope=context.file, bound={}))
        case "size", [operand]:
            return replace(logic.value(operand, view), ctype=context.model.size)
        case "quantifier", [acsl.Binder() as binder]:
            return Value(TRUTH, _quantified(logic, binder, view))
        case "history", [selection]:
            return logic.value(_as_it_was(logic, selection, view), view)
        case "is_fresh" | "r_ok" | "w_ok" | "rw_ok", [pointer, size]:
            return Value(TRUTH, _is_valid(logic, pointer, size, view))
        case "same_object", [first, second]:
            bases = logic.value(first, view).base, logic.value(second, view).base
            # Two arrays of one struct are one object to CBMC, and two in the model.
            origins = [context.storage.origin(base) for base in bases]
            if bases[0] and bases[1] and not any(x and x.variable.owner for x in origins):
                return Value(TRUTH, t.eq(bases[0], bases[1]))
        case "?", [condition, then, otherwise]:
            arms = [logic.value(arm, view) for arm in (then, otherwise)]
            if arms[0].ctype == arms[1].ctype == TRUTH:
                return logic.value(acsl.Conditional(condition, then, otherwise), view)
            return _computed(logic, "?", [Value(TRUTH, logic.predicate(condition, view)), *arms])
        case operator, operands if operator in (*_BINARY, "~"):
            values = [logic.value(operand, view) for operand in operands]
            if not any(isinstance(value.ctype, Pointer) for value in values):
                return _computed(logic, operator, values)
            if len(values) == 2:
                return _of_pointers(logic, operator, values, view)
    raise Unread


def _converted(logic: Logic, cast: acsl.Cast, view: View) -> Meaning:
    """A value as a predicate's variable holds it. If that is unchanged, it keeps its name."""
    ctype = logic.ctype(cast.type, replace(view, scope=logic.context.file))
    meaning = logic.meaning(cast.operand, view)
    if isinstance(ctype, Int) and ctype.is_bool:
        value = logic.value_of(meaning, view)
        return Value(TRUTH, logic.predicate(_LEFT, view.binding({_LEFT.name: value})))
    if ctype == decayed(meaning.ctype):
        return meaning
    return logic.cast(logic.value_of(meaning, view), ctype)


def _computed(logic: Logic, operator: str, operands: list[Value]) -> Value:
    """Apply a C operator in a clause, which may have no goals and no unknown parts."""
    arithmetic, integer = logic.context.arithmetic, logic.context.model.integer
    values = [
        arithmetic.from_truth(term_of(x))
        if x.ctype == TRUTH
        else replace(x, ctype=integer if x.ctype == INTEGER else x.ctype)
        for x in operands
    ]
    arithmetic.sets_goals = False
    with logic.context.draft.aside() as steps:
        if operator in RELATIONS:
            result = Value(TRUTH, arithmetic.compare(operator, *values))
        elif operator == "?":
            ctype = arithmetic.common_type(*values[1:])
            arms = (arithmetic.convert(arm, ctype) for arm in values[1:])
            result = arithmetic.chosen(term_of(operands[0]), *arms)
        elif len(values) == 1:
            result = arithmetic.unary(operator, values[0])
        else:
            result = arithmetic.binary(operator, *values)
    arithmetic.sets_goals = True
    if steps:
        raise Unread
    return result


def _of_pointers(logic: Logic, operator: str, values: list[Value], view: View) -> Value:
    names = _LEFT, _RIGHT
    view = view.binding({name.name: value for name, value in zip(names, values, strict=True)})
    if operator in RELATIONS:
        return logic.value(acsl.Comparison((operator,), names), view)
    value = logic.value(acsl.Binary(operator, *names), view)
    return replace(value, ctype=logic.context.model.difference) if value.base is None else value


def _quantified(logic: Logic, binder: acsl.Binder, view: View) -> Term:
    """Read a quantifier. The range of its type is left out where the formula has a tighter one."""
    if len(binder.variables) != 1:
        raise Unread
    value = logic.unknown(binder.variables[0], view)
    if not isinstance(value.ctype, Int):
        raise Unread
    k, limits = term_of(value), value.ctype.range
    body = logic.predicate(binder.body, view.binding({binder.variables[0].name: value}))
    is_universal = binder.kind == "\\forall"
    guards = [] if is_universal else list(t.conjuncts(body))
    while is_universal and body.op == "implies":
        guards, body = [*guards, *t.conjuncts(body.args[0])], body.args[1]
    orders = [guard.args for guard in guards if guard.op in ("le", "lt")]
    for side, end in enumerate(t.conjuncts(within(k, limits))):
        if not any(x[1 - side] is k and Ranges().fits(x[side], limits) for x in orders):
            guards.insert(0, end)
    if is_universal:
        return t.forall(k.variable, t.implies(t.and_(*guards), body))
    return t.exists(k.variable, t.and_(*guards))


def _as_it_was(logic: Logic, selection: acsl.Expr, view: View) -> acsl.Expr:
    """Rewrite `old(*p).a[k]` to the old value of `(*p).a[k]`, for the present `k`."""
    if not isinstance(selection, acsl.Index | acsl.Member):
        return selection
    base = _as_it_was(logic, selection.base, view)
    if not isinstance(base, acsl.At):
        return replace(selection, base=base)
    whole = base.operand
    match whole:
        case acsl.Unary("*", acsl.Cast(acsl.TypeName(arrays=1) as row, pointer)):
            element = logic.ctype(replace(row, arrays=0), view)
            if logic.value(pointer, view).ctype != Pointer(element):
                raise Unread
            whole = pointer
        case _ if not isinstance(logic.meaning(whole, view).ctype, Array | Record):
            return replace(selection, base=base)
    if isinstance(selection, acsl.Index):
        selection = replace(selection, index=acsl.At(selection.index, "Here"))
    return acsl.At(replace(selection, base=whole), base.label)


def _count(logic: Logic, pointer: Value, size: Term) -> Term:
    """The number of elements in a size in bytes, if that was computed without wrapping."""
    target = pointer.ctype.target if isinstance(pointer.ctype, Pointer) else None
    layout = target and logic.context.file.layouts.of(target)
    if (
        not layout
        or not layout.size
        or not (count := expand(idealised(size)) / layout.size).is_integral
    ):
        raise Unread
    return count.term()


def _is_valid(logic: Logic, pointer: acsl.Expr, size: acsl.Expr, view: View) -> Term:
    start, amount = logic.value(pointer, view), logic.number(size, view)
    first, count = term_of(start), _count(logic, start, amount)
    if start.base is None:
        raise Unread
    last, origin = t.add(first, count, t.MINUS_ONE), logic.context.storage.origin(start.base)
    if origin and isinstance(origin.ctype, Array) and origin.ctype.length:
        array = view.now(origin.variable)
        inside = t.and_(t.le(array, first), t.lt(last, t.add(array, t.const(origin.ctype.length))))
    else:
        inside = library.valid(view.now(library.ALLOCATION), start.base, first, last)
    most = t.const(sum(logic.context.model.difference.range.cycle) - 1)  # No object is larger.
    is_small = t.TRUE if logic.is_goal else t.le(amount, most)
    return t.and_(t.implies(t.eq(amount, idealised(amount)), inside), is_small)


def targets_of(logic: Logic, call: acsl.Call, view: View) -> Iterator[Place]:
    """The places that `object_upto` and its like list in an `assigns`."""
    match call.name.removeprefix(PREFIX), call.arguments:
        case "typed_target", [target]:
            yield logic.place(target, view)
        case "object_whole" | "object_from", [pointer]:
            origin = logic.context.storage.origin(logic.value(pointer, view).base)
            if not (origin and isinstance(origin.ctype, Array)) or origin.variable.owner:
                raise Unread
            yield origin
        case "object_upto", [pointer, size]:
            start = logic.value(pointer, view)
            count = _count(logic, start, logic.number(size, view))
            if count is t.ONE:
                yield logic.context.access.pointee(start)
            elif start.term is None:
                raise Unread
            else:
                yield logic.context.access.span(start, t.ZERO, t.sub(count, t.ONE))
        case _:
            raise Unread
