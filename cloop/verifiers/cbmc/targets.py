"""A loop's frame as the targets of `__CPROVER_assigns`, which CBMC works out once, on entry.

CBMC needs all of a target to be writable, even what the loop never comes to. So each end of a
range is proved to exist or to be written, or else the target tests that its object has room.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import HavocRange, loops
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.evaluability import Guard, among
from cloop.invariants.proof.reach import is_reached
from cloop.invariants.proof.wellformed import Inexpressible
from cloop.invariants.records import record
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.common.c_arithmetic import AND, POSTFIX, PRODUCT

_WHOLE = -1


@record
class _Target:
    """A target that covers a region if `condition` holds and the tests for `room` pass.

    If they fail, one that `falls_back` is the whole object. `cut` is the number of the region's
    steps that it follows before it takes in all the rest, `_WHOLE` for the whole object.
    """

    text: str
    condition: Term = t.TRUE
    room: tuple[str, ...] = ()
    falls_back: bool = False
    cut: int | None = None


def frame(variables: Sequence[Variable], regions: Sequence[Region], printer: Printer) -> str:
    """The targets, with their conditions. One behind a null pointer is never written."""
    printer = replace(printer, on_entry=True)
    targets = [(printer.null_tests(each.anchors), "", each.name) for each in variables]
    for region in regions:
        target = _covering(region, printer.about(region.pointer, region.first, region.last))
        tests = [*printer.null_tests([t.variable_of(region.pointer)]), target.condition]
        room = " && ".join(target.room)
        targets.append((tests, room, target.text))
        if target.falls_back:
            targets.append((tests, f"!({room})" if target.room[1:] else f"!{room}", _whole(region)))
    plain, guarded = dict[str, None](), dict[str, None]()
    for conditions, room, name in targets:
        condition = t.and_(*conditions)
        text = "" if condition is t.TRUE else printer.formula(condition).within(AND if room else 0)
        # CBMC 6.6 makes room for only one target under each condition.
        if test := " && ".join(filter(None, (text, room))):
            guarded[f"{test}: {name}"] = None
        else:
            plain[name] = None
    return "; ".join(filter(None, (", ".join(plain), *guarded)))


def _covering(region: Region, printer: Printer) -> _Target:
    """The target for a region. CBMC wants those of inner loops to lie inside it."""
    tests = printer.null_tests([t.variable_of(region.pointer)])
    printer = replace(printer, guard=Guard().given(*tests))
    try:
        target = _target(region, printer, min(_inner_cuts(region, printer), default=None))
        printer.formula(target.condition)
    except Inexpressible:
        return _Target(_whole(region), cut=_WHOLE)
    return target


def _inner_cuts(region: Region, printer: Printer) -> Iterator[int]:
    """The cuts of inner loops' targets in the region's object."""
    view, checker = printer.view, printer.view.checker
    base = view.visit.entry.evaluate(base_of(region.pointer), view.visit.entry)
    inner = loops(view.loop.body)
    deeper = [each for loop in inner for each in loops(loop.body)]
    for own in (checker.frames[x] for x in inner if x in checker.frames and x not in deeper):
        entry = own.scope.visit.entry
        for other in own.regions if own.assigned is not None else ():
            same = t.eq(base, entry.evaluate(base_of(other.pointer), entry))
            if checker.proves(Obligation(entry.path, same)):
                there = Printer.at_loop(LoopView(own.scope, view.analysis, view), printer.is_free)
                cut = _covering(other, replace(there, on_entry=True)).cut
                is_array = t.variable_of(other.pointer).is_array
                if cut is not None:
                    yield _WHOLE if is_array and other.pointer is not region.pointer else cut


def _target(region: Region, printer: Printer, cut: int | None) -> _Target:
    """A target is one stretch of bytes, so it takes in all that follows the first range."""
    if cut == _WHOLE:
        raise Inexpressible
    evaluability, pointer = printer.evaluability, t.variable_of(region.pointer)
    lengths = printer.view.scope.function.extents.get(t.variable_of(base_of(region.pointer)), ())
    target = _Target(printer.leaf(region.pointer).within(POSTFIX))
    steps: list[str | tuple[Term, Term]] = [(region.first, region.last), *region.path]
    for depth, step in enumerate(steps):
        place = target.text
        if isinstance(step, str):
            target = replace(target, text=f"{place}.{step}")
            continue
        first, last = step
        count = expand(t.add(t.sub(last, first), t.ONE)).term()
        length = lengths[depth] if depth < len(lengths) else None
        is_known = depth != cut and all(_is_known_on_entry(end, printer) for end in step)
        if is_known and length:
            inside = t.and_(*(among(end, range(length)) for end in step))
            is_known = evaluability.holds(Guard().given(t.le(first, last)), inside)
        is_inside, is_not_empty = True, t.le(first, last)
        if is_known and not (depth or length):
            starts_inside, is_inside = (_is_valid(x, is_not_empty, region, printer) for x in step)
            is_known = is_inside or not starts_inside  # If not, the loop must stop early.
            is_inside &= starts_inside
        elif not length:
            is_inside = False
        if length and count is t.const(length) and is_known:
            is_slow = (
                not depth and pointer.anchors and getattr(pointer.type, "is_record", False)
            )  # For SMT.
            as_bytes = f"__CPROVER_object_upto({place}, sizeof({place}))"
            return replace(target, text=as_bytes) if is_slow else target
        if not is_known and (depth or pointer.is_array):
            return replace(target, cut=depth if target.cut is None else target.cut)
        if not is_known:
            return _rest_of_object(region, printer)
        condition = t.le(t.ZERO, count)
        condition = t.TRUE if evaluability.holds(Guard(), condition) else _not_empty(first, last)
        guarded = replace(printer, guard=printer.guard.given(condition))
        if not is_inside and not all(
            _is_written(region, depth, end, is_not_empty, printer) for end in dict.fromkeys(step)
        ):
            target = _with_room(target, first, last, guarded)
        if first is last:
            target = replace(target, text=f"{place}[{printer.number(first).text}]")
            continue
        start = place if first is t.ZERO else f"&{place}[{guarded.number(first).text}]"
        size = f"{guarded.number(count).within(PRODUCT)} * sizeof({place}[0])"
        return replace(target, text=f"__CPROVER_object_upto({start}, {size})", condition=condition)
    return target


def _with_room(target: _Target, first: Term, last: Term, printer: Printer) -> _Target:
    """Add the test that a range of the array `target` exists. `w_ok` needs a start that does."""
    place, starts = target.text, t.le(t.ZERO, first)
    if starts is t.FALSE:
        raise Inexpressible
    if not printer.evaluability.holds(printer.guard, starts):
        room = (*target.room, printer.formula(starts).within(AND))
        target = replace(target, room=room, falls_back=True, cut=_WHOLE)
        printer = replace(printer, guard=printer.guard.given(starts))
    end = printer.number(expand(t.add(last, t.ONE)).term()).within(PRODUCT)
    room = (*target.room, f"__CPROVER_w_ok({place}, {end} * sizeof({place}[0]))")
    return replace(target, room=room, falls_back=target.falls_back or first is not last)


def _is_valid(index: Term, premise: Term, region: Region, printer: Printer) -> bool:
    """Whether an element is proved to exist if the premise holds."""
    place = t.add(region.pointer, index)
    claim = library.valid(t.var(library.ALLOCATION), base_of(region.pointer), place, place)
    return printer.evaluability.holds(printer.guard.given(premise), claim)


def _is_written(region: Region, depth: int, index: Term, premise: Term, printer: Printer) -> bool:
    """Whether the loop is sure to write at an index of one of the region's steps."""
    outer = (x if isinstance(x, str) else x[0] for x in region.path[: max(0, depth - 1)])
    offset = t.add(region.pointer, region.first if depth else index)
    element = HavocRange(base_of(region.pointer), offset, offset, (*outer, index) if depth else ())
    given = t.and_(premise, *printer.guard.premises)
    return is_reached(printer.view.checker, printer.view.scope, element, given)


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


def _rest_of_object(region: Region, printer: Printer) -> _Target:
    first, outer = region.first, printer.view.parent
    around = (outer and outer.regions) or ()
    if any(x.pointer is region.pointer and x.first is t.ZERO for x in around):
        is_same = outer and outer.scope.is_fixed(region.pointer)
        first = t.ZERO if is_same else first  # CBMC is much slower from a start that varies.
    if not _is_known_on_entry(first, printer):
        raise Inexpressible
    target = _Target(printer.leaf(region.pointer).within(POSTFIX), cut=0)
    if not (
        first is t.ZERO
        or _is_valid(first, t.TRUE, region, printer)
        or _is_written(region, 0, first, t.TRUE, printer)
    ):
        target = _with_room(target, first, first, printer)
    return replace(target, text=f"__CPROVER_object_from({printer.moved(region.pointer, first)})")


def _whole(region: Region) -> str:
    return f"__CPROVER_object_whole({t.variable_of(region.pointer).name})"
