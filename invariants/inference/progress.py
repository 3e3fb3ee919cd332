"""Guesses what each iteration of a loop uses up, from which its bound is proved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cloop.invariants import limits
from cloop.invariants.inference.ranking import VariantFinder
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.iterations import Progress


def from_tests(view: LoopView) -> Iterator[Progress]:
    """The room that each test of the loop leaves, and a variable that is scaled on the way."""
    yield from _scaled(view)
    for margin in limits.VARIANT_GUESSES.cut(view.body.margins):
        yield from _falling(view, margin + 1)
    for gap in limits.VARIANT_GUESSES.cut(view.body.gaps):
        for side in (gap, -gap):
            yield from _falling(view, side)


def from_arrays(view: LoopView) -> Iterator[Progress]:
    """The room that an array leaves its index, or a constant table before its first zero."""
    iteration, tables = view.body.iteration, view.scope.function.tables
    reads = (x for x in t.subterms(*view.body.guards) if x.op == "load" and len(x.args) == 3)
    for read in reads:
        pointer, index = t.split_address(read.args[2])
        values = tables.get(read.args[1].variable, ()) if read.args[1].op == "var" else ()
        if 0 in values and pointer.op == "var":
            yield from _falling(view, -expand(idealised(index)) + values.index(0))
    goals = (x.condition for x in iteration.goals if x.statement.kind in ("access", "store"))
    ends = (
        x for goal in goals for test in t.conjuncts(goal) for x in non_negatives(idealised(test))
    )
    for margin in limits.VARIANT_GUESSES.cut(view.body.nameable_quantities(ends)):
        yield from _falling(view, margin + 1)


def last_resorts(view: LoopView) -> Iterator[Progress]:
    """A counter that may wrap on its way to a value, and any variant."""
    for gap in view.body.gaps:
        kinds = {t.type_of(atom) for atom in view.scope.moving_atoms(gap)}
        if len(kinds) == 1 and isinstance(kind := kinds.pop(), t.Integer) and kind.high:
            word = t.Integer(0, kind.cycle[1] - 1)
            is_wrapped = any(t.mentions(view.body.next(x), "wrap") for x in t.variables(gap.term()))
            sides = (x for x in (gap, -gap) if view.body.change_of(x) == [expand(t.MINUS_ONE)])
            yield from (Progress(t.wrap(side.term(), word)) for side in sides if is_wrapped)
    finder = VariantFinder(view)
    variant = finder.simple()
    if variant is None and finder.is_worth_a_search() and not view.is_sprawling:
        with view.checker.linear():
            variant = finder.elaborate()
    own = variant or finder.by_bounds()
    if variant := own or finder.by_type():
        measures = (expand(t.add(variant, x)).term() for x in (t.ZERO, t.ONE))
        yield from (Progress(measure, is_by_type=not own) for measure in measures)


def _falling(view: LoopView, room: Polynomial) -> Iterator[Progress]:
    """The guesses for a quantity that is to fall, by its least step or else by one."""
    if not room.is_integral or t.is_real(room.term()):
        return
    changes = view.body.change_of(room) or []
    if any(change.is_constant and change.constant >= 0 for change in changes):
        return
    is_natural = t.le(t.ZERO, room.term())
    plain = Progress(room.term(), kept=is_natural)
    if changes and all(change.is_constant for change in changes):
        step = t.const(min(-change.constant for change in changes))
        is_whole = t.eq(t.mod(room.term(), step), t.ZERO)
        yield replace(plain, rate=step, kept=t.and_(is_natural, is_whole))
        if step is t.ONE:
            return
    elif len(changes) == 1 and view.scope.is_fixed(changes[0].term()):
        yield replace(plain, rate=(-changes[0]).term())
    elif _halves(changes):
        yield replace(plain, kind="divides", rate=t.const(2))
    yield plain


def _halves(changes: Iterable[Polynomial]) -> bool:
    atoms = (atom for change in changes for atom in change.atoms())
    return any(x.op == "div" or (x.op == "bits" and x.operator == ">>") for x in atoms)


def _scaled(view: LoopView) -> Iterator[Progress]:
    """The guesses for each tested variable that is divided, multiplied, or loses its lowest bit."""
    tested = t.variables(*view.body.guards)
    for variable in (x for x in view.body.carried if x in tested):
        value, kind = t.var(variable), variable.type
        if not (isinstance(kind, t.Integer) and kind.high):
            continue
        after, top = view.body.next(variable), t.const(kind.cycle[1] - 1)
        parts = [x for x in t.subterms(after) if value in t.leaves(x)]
        lowest = t.bits("&", value, t.neg(value))
        for divisor in dict.fromkeys(filter(None, map(_divisor, parts))):
            yield Progress(value, "divides", divisor, kept=t.le(t.ZERO, value))
            yield Progress(t.maximum(value, t.neg(value)), "divides", divisor)
        factors = (
            expand(idealised(x)).slope(value) for x in parts if x.op in ("mul", "add", "bits")
        )
        factor = t.const(max(factors, default=0))
        for margin in view.body.margins if factor.number > 1 else ():
            if margin.slope(value) == -1 and view.scope.is_fixed(
                limit := (margin + expand(value)).term()
            ):
                yield Progress(value, "multiplies", factor, limit, t.le(t.ONE, value))
        if factor.number > 1:
            yield Progress(lowest, "multiplies", factor, top, t.le(t.ONE, lowest))
        elif any(x.op == "bits" and x.operator == "&" for x in parts):
            limit, kept = (
                (top, t.TRUE) if kind.low else (t.at(variable), t.le(value, t.at(variable)))
            )
            yield Progress(lowest, "multiplies", t.const(2), limit, kept)


def _divisor(term: Term) -> Term | None:
    if term.op not in ("div", "bits") or term.args[1].op != "const" or term.args[1].number < 1:
        return None
    if term.op == "div":
        return term.args[1]
    return t.bits("<<", t.ONE, term.args[1]) if term.operator == ">>" else None
