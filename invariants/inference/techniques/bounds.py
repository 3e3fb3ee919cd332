"""Linear bounds, from guards, start values, steps and the tests in the body."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

from cloop.invariants import limits
from cloop.invariants.inference.frames import inequalities, upper_bounds
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.inference.specification.requirements import measures, unchanged, valid_ranges
from cloop.invariants.inference.techniques.counters import (
    as_count,
    iterations,
    steady_counter,
    travelled,
)
from cloop.invariants.inference.techniques.lagging import (
    before_last_iteration,
    next_values,
    not_started,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.transition import positive_comparisons
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def at_least_zero(view: LoopView, quantity: Polynomial, *, optional: bool = False) -> Candidate:
    moving = [atom.variable for atom in view.scope.moving_atoms(quantity) if atom.op == "var"]
    subject = max(moving, key=lambda v: v not in view.body.tested, default=None)
    return Candidate(t.le(t.ZERO, quantity.term()), Role.BOUND, subject, optional)


def from_guards(view: LoopView) -> Iterator[Candidate]:
    """A guard is overshot by at most one step, or else the loop has not run."""
    for margin in limits.BOUND_TESTS.cut(view.body.margins):
        changes = view.body.change_of(margin) or []
        for limit in dict.fromkeys(_overshoots(view, margin, changes)):
            yield at_least_zero(view, limit)
            yield from _unless_untouched(view, limit)
            yield from _unless_wrapped(view, limit)
    for gap in limits.BOUND_TESTS.cut(view.body.gaps):
        for side in (gap, -gap):
            for limit in (side, side - 1):
                yield at_least_zero(view, limit)
                yield from _if_approached(view, limit)


def _unless_wrapped(view: LoopView, limit: Polynomial) -> Iterator[Candidate]:
    """`i < size - 1` bounds `i` only if the unsigned difference does not wrap."""
    bound = at_least_zero(view, limit)
    for part in t.subterms(*view.body.guards):
        if part.op == "wrap" and part.range.low == 0 and view.scope.is_fixed(part):
            value = expand(idealised(part))
            is_difference = any(c < 0 for c in value.coefficients.values())
            if is_difference and value.degree == 1 and set(value.atoms()) < set(limit.atoms()):
                fits = t.le(t.ZERO, value.term())
                yield Candidate(t.implies(fits, bound.term), Role.CASES, bound.subject)


def _if_approached(view: LoopView, limit: Polynomial) -> Iterator[Candidate]:
    """A `!=` guard bounds its variable only when that starts on the right side."""
    changes = view.body.change_of(limit)
    if changes and all(change.is_constant and change.constant < 0 for change in changes):
        bound = at_least_zero(view, limit)
        yield Candidate(
            t.implies(view.entry.value_of(bound.term), bound.term), Role.CASES, bound.subject
        )


def _overshoots(
    view: LoopView, margin: Polynomial, changes: list[Polynomial]
) -> Iterator[Polynomial]:
    """Quantities that may stay non-negative when one step takes the guard's margin below zero."""
    if changes and all(change.is_constant for change in changes):
        furthest = -min(change.constant for change in changes)
        if furthest > 1:  # A stride stops early where it divides the distance.
            room = expand(view.entry.value_of(margin.term())).constant
            yield from (margin + 1, margin + furthest - room % furthest)
        if furthest > 0:
            yield margin + furthest
        return
    yield from (margin + 1, margin + 2)
    yield from (
        margin - change for change in changes if change and not view.scope.moving_atoms(change)
    )
    earlier = before_last_iteration(view, margin)
    if earlier is not None and earlier.degree == 1:
        yield earlier


def _unless_untouched(view: LoopView, limit: Polynomial) -> Iterator[Candidate]:
    """Either the bound holds, or its variables still have their start values."""
    moving = view.scope.moving_atoms(limit)
    if not moving:
        return
    subject = moving[0].variable
    if len(moving) == 1 and abs(limit.slope(moving[0])) == 1 and subject.base is None:
        bound, start = limit.solved_for(moving[0]).term(), view.entry.start[subject]
        if limit.slope(moving[0]) < 0:
            term = t.le(moving[0], t.maximum(start, bound))
        else:
            term = t.le(t.minimum(start, bound), moving[0])
        yield Candidate(term, Role.BOUND, subject)
        return
    untouched = not_started(view) if len(moving) > 1 else None
    untouched = untouched or t.and_(
        *(t.eq(atom, view.entry.start[atom.variable]) for atom in moving)
    )
    either = t.or_(t.le(t.ZERO, limit.term()), untouched)
    yield Candidate(
        either, Role.CASES, subject, optional=len(moving) > 1 and limit not in _near(view)
    )


def _near(view: LoopView) -> list[Polynomial]:
    return [margin + slack for margin in view.body.margins for slack in range(limits.OVERSHOOT)]


def from_final_tests(view: LoopView) -> Iterator[Candidate]:
    """A test at the end of the body still holds at the next head, and often on entry too."""
    results = next_values(view)
    for guard in reversed([*limits.BOUND_TESTS.cut(reversed(view.body.guards))]):
        tests = positive_comparisons(guard)
        if len(tests) == 1 and any(t.has_type(leaf, t.Offset) for leaf in t.leaves(tests[0])):
            guard = tests[0]  # Leave out the test that the two pointers share an object.
        passed = t.substitute(guard, results)
        if (
            passed is not guard
            and not view.scope.is_fixed(passed)
            and t.size(passed) <= limits.FINAL_TEST_SIZE
        ):
            subject = next((v for v in t.variables(passed) if v in view.scope.changed), None)
            yield Candidate(passed, Role.BOUND, subject)


def from_steps(view: LoopView) -> Iterator[Candidate]:
    """Propose monotonicity, signs, and comparisons with what a variable copies or follows."""
    relevant = [v for v in view.body.changing if view.matters(v)]
    if view.is_sprawling:
        relevant = [v for v in relevant if v in view.body.counters or v in view.body.tested]
    for variable in limits.BOUNDED_VARIABLES.cut(
        sorted(relevant, key=lambda v: v not in view.body.tested)
    ):
        yield Candidate(t.eq(t.var(variable), view.entry.start[variable]), Role.VALUE, variable)
        for quantity, optional in _step_bounds(view, variable):
            yield Candidate(t.le(t.ZERO, quantity.term()), Role.BOUND, variable, optional)


def _step_bounds(view: LoopView, variable: Variable) -> Iterator[tuple[Polynomial, bool]]:
    """Quantities that may stay non-negative, each with whether its bound is optional."""
    value, moved, steps = (
        expand(t.var(variable)),
        travelled(view, variable),
        view.body.steps[variable],
    )
    results = [step + value for step in steps]
    if variable in view.body.carried:
        yield from ((moved, False), (-moved, False))
    if variable.base is None:
        # A sign that only repeats what is known of the start value is not worth a line.
        derived = variable in view.body.counters and (
            variable not in view.body.tested or view.entry.start[variable].op != "at"
        )
        yield from ((value, derived), (value - 1, derived), (-value, derived), (-value - 1, True))
    for result in limits.BOUNDED_PATHS.cut(results):
        if not view.scope.moving_atoms(result) or result.slope(t.var(variable)) == -1:
            reached = expand(view.entry.value_of(result.term()))
            yield from ((reached - value, False), (value - reached, False))
        elif len(result.atoms()) == 1 and result.slope(result.atoms()[0]) == 1:
            yield from _copied(view, value, result.atoms()[0])
    counter = steady_counter(view)
    if counter and variable not in view.body.counters:
        amounts = [int(step.constant) for step in steps if step.is_constant]
        rounds = iterations(view, counter)
        optional = len(amounts) < len(steps) or len(amounts) > 3
        if amounts and max(amounts) > 0:
            yield rounds * max(amounts) - moved, optional
        if amounts and min(amounts) != 0:
            yield moved - rounds * min(amounts), optional


def _copied(view: LoopView, value: Polynomial, source: Term) -> Iterator[tuple[Polynomial, bool]]:
    if source.op == "var" and source.value in view.body.changing and expand(source) != value:
        first = expand(view.entry.start[source.variable])
        yield from _comparisons(expand(source) - value)
        yield from _comparisons(value - expand(source))
        yield from ((value - first, False), (first - value, False))
    elif source.op in ("mod", "bits") and view.scope.is_fixed(source.args[1]):
        yield from _comparisons(expand(source.args[1]) - value)


def _comparisons(gap: Polynomial) -> Iterator[tuple[Polynomial, bool]]:
    yield from ((gap - 1, False), (gap, False))


def from_tests(view: LoopView) -> Iterator[Candidate]:
    """A test in the body often marks the edge of a variable's range."""
    guarded = {side for margin in view.body.margins + view.body.gaps for side in (margin, -margin)}
    for threshold in limits.BOUND_TESTS.cut(p for p in view.body.thresholds if p not in guarded):
        for side in (threshold, -threshold):
            for slack in (-1, 0, 1):
                yield at_least_zero(view, side + slack)


def from_room(view: LoopView) -> Iterator[Candidate]:
    """A cursor that moves by data, after a test that there is room, stays within that room."""
    body = view.body
    for variable in limits.BOUNDED_VARIABLES.cut(body.carried):
        for step in limits.BOUNDED_PATHS.cut(body.steps[variable]):
            value, amounts = expand(t.var(variable)), view.scope.moving_atoms(step)
            if not amounts or t.var(variable) in amounts or step.degree > 1:
                continue
            known = inequalities(body.guards, t.ZERO, view.checker.profile)
            for sign in (1, -1):
                tests = [
                    x for x in known if x.slope(t.var(variable)) == -sign and x.slope(amounts[0])
                ]
                for room in islice(
                    upper_bounds((value + step) * sign, tests, view.scope.is_fixed), 1
                ):
                    yield at_least_zero(view, room - value * sign)


def before_sentinel(view: LoopView) -> Iterator[Candidate]:
    """A scan stays within a length that the `requires` give, if its writes spare the sentinel.

    The length is a logic function's, such as a string's, or with no other bound a valid range's.
    """
    if not any(t.mentions(guard, "load") for guard in view.body.guards):
        return
    lengths, footprint = measures(view), view.scope.footprint
    scanned = (x for x in map(t.variable_of, t.leaves(*lengths)) if isinstance(x.type, t.Memory))
    stored = list(
        dict.fromkeys([*footprint.stored, *filter(view.scope.changed.__contains__, scanned)])
    )
    counts = [as_count(view, variable) for variable in view.body.counters]
    for length, count in product(lengths, counts):
        yield from (at_least_zero(view, expand(length) - count), at_least_zero(view, count))
    for length, pointer in product(lengths, view.body.counters if view.parent is None else ()):
        # The scan may start within the string.
        for start in (x for x in length.args if pointer.base and t.type_of(x) == pointer.type):
            yield at_least_zero(view, expand(t.sub(t.add(start, length), t.var(pointer))))
    for base, first, last in valid_ranges(view) if stored else ():
        cursors = [] if view.body.margins else [t.add(first, count.term()) for count in counts]
        yield from (at_least_zero(view, expand(t.sub(last, x)), optional=True) for x in cursors)
        is_measured = any(length in t.subterms(last) for length in lengths)
        for memory, start in product(stored, [first] * is_measured + cursors):
            if same := unchanged(view, memory, base, start, last):
                yield Candidate(same, Role.UNCHANGED, optional=True)


def within_valid(view: LoopView) -> Iterator[Candidate]:
    """A pointer that moves stays in the range that the `requires` call valid, or just past it."""
    pointers = [variable for variable in view.body.changing if variable.base]
    facts = filter(library.speaks_of_validity, view.visit.entry.path.since() if pointers else ())
    ranges = [span for fact in facts for span in library.valid_ranges(recalled(view, fact))]
    for pointer, (base, _, last) in product(map(t.var, pointers), ranges):
        origin = view.scope.pointer_of(base)
        if origin and view.entry.object_of(origin) is view.entry.object_of(pointer):
            room = expand(t.sub(last, pointer))
            yield from (at_least_zero(view, room + past, optional=True) for past in (1, 0))


def within_length(view: LoopView) -> Iterator[Candidate]:
    """What the guards read lies within a string, whichever loops move the cursor, by any step."""
    reads = (idealised(x.args[2]) for x in t.subterms(*view.body.guards) if x.op == "load")
    cursors = [x for x in dict.fromkeys(reads) if not view.scope.is_fixed(x)]
    for length, cursor in product(measures(view), limits.BOUND_TESTS.cut(cursors)):
        for _, offset in (places for places in length.function.spelling if len(places) == 2):
            index = expand(t.sub(cursor, length.args[offset]))
            if view.scope.is_nameable(cursor):
                yield at_least_zero(view, expand(length) - index, optional=view.parent is None)
                yield at_least_zero(view, index, optional=True)
