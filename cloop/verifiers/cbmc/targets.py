"""A loop's frame as the targets of `__CPROVER_assigns`, which CBMC works out once, on entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Branch, MayStop, statements
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Integer, Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.evaluability import Guard, among
from cloop.invariants.proof.scope import base_of
from cloop.invariants.proof.wellformed import Inexpressible
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.common.c_arithmetic import AND, POSTFIX, PRODUCT


def frame(variables: Sequence[Variable], regions: Sequence[Region], printer: Printer) -> str:
    """The targets, grouped by their conditions. One behind a null pointer is never written."""
    printer = replace(printer, on_entry=True)
    targets = [(printer.null_tests(each.anchors), "", each.name) for each in variables]
    for region in regions:
        tests = printer.null_tests([t.variable_of(region.pointer)])
        guarded = replace(printer, guard=Guard().given(*tests))
        try:
            condition, target, room = _target(region, guarded)
            guarded.formula(condition)
        except Inexpressible:
            condition, target, room = t.TRUE, _whole_object(region), ""
        targets.append(([*tests, condition], room, target))
        targets += [([*tests, condition], f"!{room}", _whole_object(region))] if room else []
    groups: dict[str, dict[str, None]] = {"": {}}
    for conditions, room, target in targets:
        condition = t.and_(*conditions)
        text = "" if condition is t.TRUE else printer.formula(condition).within(AND if room else 0)
        groups.setdefault(" && ".join(filter(None, (text, room))), {})[target] = None
    return "; ".join(
        f"{condition}: " * bool(condition) + ", ".join(targets)
        for condition, targets in groups.items()
        if targets
    )


def _target(region: Region, printer: Printer) -> tuple[Term, str, str]:
    """A condition, a target that covers the region, and any test that its object has room for it.

    A target is one stretch of bytes, so it takes in all that follows the first range.
    """
    evaluability, pointer = printer.evaluability, t.variable_of(region.pointer)
    lengths = printer.view.scope.function.extents.get(t.variable_of(base_of(region.pointer)), ())
    place = printer.leaf(region.pointer).within(POSTFIX)
    steps: list[str | tuple[Term, Term]] = [(region.first, region.last), *region.path]
    for depth, step in enumerate(steps):
        if isinstance(step, str):
            place += f".{step}"
            continue
        first, last = step
        count = expand(t.add(t.sub(last, first), t.ONE)).term()
        length = lengths[depth] if depth < len(lengths) else None
        is_known = all(_is_known_on_entry(end, printer) for end in step)
        if is_known and length:
            inside = t.and_(*(among(end, range(length)) for end in step))
            is_known = evaluability.holds(Guard().given(t.le(first, last)), inside)
        is_inside = True
        if is_known and not (depth or length):
            starts_inside, is_inside = (_is_valid(end, region, printer) for end in step)
            is_known = is_inside or not starts_inside  # If not, the loop must stop early.
            if not starts_inside and first.op == "const" and _is_least_of_a_type(first, printer):
                raise Inexpressible
        if not is_known or (length and count is t.const(length)):
            is_array = depth > 0 or pointer.is_array
            return t.TRUE, place if is_array else _rest_of_object(region, printer), ""
        if first is last:
            place += f"[{printer.number(first).text}]"
            continue
        condition = t.le(t.ZERO, count)
        condition = t.TRUE if evaluability.holds(Guard(), condition) else _not_empty(first, last)
        guarded = replace(printer, guard=printer.guard.given(condition))
        start = place if first is t.ZERO else f"&{place}[{guarded.number(first).text}]"
        size = f"{guarded.number(count).within(PRODUCT)} * sizeof({place}[0])"
        target = f"__CPROVER_object_upto({start}, {size})"
        if is_inside or _writes_to_both_ends(printer.view):
            return condition, target, ""
        if evaluability.holds(guarded.guard, t.le(t.ZERO, first)):
            # `w_ok` fails on a pointer that is past its object.
            end = guarded.number(expand(t.add(last, t.ONE)).term()).within(PRODUCT)
            start, size = place, f"{end} * sizeof({place}[0])"
        return condition, target, f"__CPROVER_w_ok({start}, {size})"
    return t.TRUE, place, ""


def _is_valid(index: Term, region: Region, printer: Printer) -> bool:
    """Whether an element is proved to exist if the region is not empty."""
    place = t.add(region.pointer, index)
    claim = library.valid(t.var(library.ALLOCATION), base_of(region.pointer), place, place)
    return printer.evaluability.holds(printer.guard.given(t.le(region.first, region.last)), claim)


def _is_least_of_a_type(index: Term, printer: Printer) -> bool:
    """Whether a constant index is where a signed counter would land if it wrapped around."""
    kinds = (variable.type for variable in printer.view.body.changing)
    return index.number < 0 and any(isinstance(x, Integer) and x.low == index.number for x in kinds)


def _writes_to_both_ends(view: LoopView) -> bool:
    """Whether the loop only counts by one up to a bound, so that its ranges are not too long.

    CBMC needs all of a target to be writable, even what the loop never comes to.
    """
    if any(variable.base and len(steps) != 1 for variable, steps in view.body.steps.items()):
        return False
    match [x for x in statements(view.loop.body) if isinstance(x, Branch | MayStop)]:
        case [Branch(test)] if not t.mentions(test, "and", "or", "load"):
            tested = t.variables(*view.body.guards)
            steps = [steps for variable, steps in view.body.steps.items() if variable in tested]
            return steps in ([[expand(t.ONE)]], [[expand(t.MINUS_ONE)]])
    return False


def _not_empty(first: Term, last: Term) -> Term:
    beyond = expand(last) + 1
    return t.le(first, last) if beyond.constant else t.lt(first, beyond.term())


def _is_known_on_entry(end: Term, printer: Printer) -> bool:
    """Whether an end of a range can stand in a target, where CBMC allows no `?:`."""
    evaluability = printer.evaluability
    if t.mentions(end, "min", "max", "ite"):
        return False
    try:
        printer.number(end)
        evaluability.conditions(end)
    except Inexpressible:
        return False
    return printer.view.scope.is_fixed(end)


def _rest_of_object(region: Region, printer: Printer) -> str:
    if _is_known_on_entry(region.first, printer):
        return f"__CPROVER_object_from({printer.moved(region.pointer, region.first)})"
    return _whole_object(region)


def _whole_object(region: Region) -> str:
    return f"__CPROVER_object_whole({t.variable_of(region.pointer).name})"
