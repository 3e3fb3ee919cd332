"""From a function's model to the proved bound of each loop, and the ranges that others ask for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import takewhile
from math import prod
from typing import Protocol

from cloop.invariants import limits
from cloop.invariants.driver.nests import settle_scalars
from cloop.invariants.driver.store import InvariantStore
from cloop.invariants.inference import progress as guesses
from cloop.invariants.inference.ranking import VariantFinder
from cloop.invariants.inference.techniques import FOR_COUNTS
from cloop.invariants.inference.techniques.bounds import within_length
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    START,
    Assert,
    Assign,
    Assume,
    Block,
    ClauseKey,
    Function,
    Loop,
    Probe,
    loops,
    statements,
)
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.certifier import Certifier
from cloop.invariants.proof.iterations import Count, Given, Progress, Prover
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Execution, PathCondition, State, Visit
from cloop.invariants.semantics.framing import Framing

# They bear on frames or on a verifier's flags alone.
_NO_PREMISES = (Code.BARE_PROTOTYPE, Code.WP_OPTION)


@record
class Range:
    """Proved bounds on a number, and what they rest on. None is no bound."""

    low: int | None = None
    high: int | None = None
    assumptions: tuple[Reason, ...] = ()

    def facts(self, value: Term) -> Iterator[Term]:
        if self.low is not None:
            yield t.le(t.const(self.low), value)
        if self.high is not None:
            yield t.le(value, t.const(self.high))


def hull(ranges: Iterable[Range]) -> Range:
    """The least range around some. Nothing is claimed of none."""
    lows, highs, assumptions = [], [], dict[Reason, None]()
    for each in ranges:
        lows.append(each.low)
        highs.append(each.high)
        assumptions.update(dict.fromkeys(each.assumptions))
        if None in lows and None in highs:
            return Range()
    low = None if None in lows else min((x for x in lows if x is not None), default=None)
    high = None if None in highs else max((x for x in highs if x is not None), default=None)
    return Range(low, high, tuple(assumptions))


class Surroundings(Protocol):
    """What the rest of the program shows of the values that come into a function."""

    def variable(self, path: AccessPath) -> Range:
        """The range of a parameter on entry, or of a global at any time."""

    def result(self, callee: str) -> Range: ...


@record
class Bound:
    """How often a loop's body starts: at most each of `counts`, and at most `most`.

    The counts speak of the variables as the loop is entered, and `values` are the same in the
    execution's symbols. The number `is_by_type` if only the range of a type gives it.
    """

    counts: tuple[Term, ...]
    values: tuple[Term, ...]
    most: int | None
    is_by_type: bool = False
    assumptions: tuple[Reason, ...] = ()
    total: Polynomial | None = None
    """The same for each entry into the outermost loop around it, in the variables there."""
    most_in_total: int | None = None
    nest: Loop | None = None


@record
class Unbounded:
    """Why a loop has no bound. It `is_followed` if the model knows all that decides its end."""

    reason: Reason
    is_followed: bool = False


def _fixed(count: int) -> Bound:
    return Bound((t.const(count),), (t.const(count),), count)


class Counter:
    """Bounds the loops of one function. It seeks invariants only once a question needs them."""

    def __init__(self, function: Function, profile: Profile, around: Surroundings) -> None:
        self._function, self._profile, self._around = function, profile, around
        self._plain = _Pass(function, profile, around, has_invariants=False)

    @cached_property
    def _full(self) -> _Pass:
        if not loops(self._function.body):
            return self._plain
        return _Pass(self._function, self._profile, self._around, has_invariants=True)

    def bounds(self) -> dict[Loop, Bound | Unbounded]:
        """The bound of each loop, outer before inner."""
        found: dict[Loop, Bound | Unbounded] = {}
        for nest in loops(self._function.body):
            if nest not in found:
                members = [nest, *loops(nest.body)]
                bounds = self._plain.constant_bounds(members)
                own = self._plain if bounds else self._full
                found |= own.with_totals(bounds or {x: own.bound(x) for x in members})
                own.checker.solver.release()
        return found

    def ranges(self, key: ClauseKey) -> list[Range]:
        """The range of what is probed under a key, at each place where that is reached."""
        values = self._plain.probed(key)
        own = self._plain if all(value.op == "const" for _, value in values) else self._full
        return [own.range(path, value) for path, value in own.probed(key)]

    def stored(self, name: str, start: int) -> list[Range]:
        """The range of each value that is assigned to a global whose first value is `start`.

        On a side where a write only moves it inward, that value stands in, as it adds nothing.
        """
        is_plain = all(new.op == "const" for _, _, new in self._plain.changes(name))
        own, found = self._plain if is_plain else self._full, []
        for path, old, new in own.changes(name):
            known, prover = own.range(path, new), Prover(own.checker)
            if new.op != "const" and prover.holds(path, t.le(new, old)):
                known = replace(known, high=start)
            if new.op != "const" and prover.holds(path, t.le(old, new)):
                known = replace(known, low=start)
            found.append(known)
        return found


@record(frozen=False)
class _Facts:
    """What is known from outside of some symbols, and what that rests on."""

    terms: list[Term] = field(default_factory=list)
    assumptions: dict[Reason, None] = field(default_factory=dict)


class _Pass:
    """One execution of a function, with the invariants of its numbers or with none."""

    def __init__(
        self, function: Function, profile: Profile, around: Surroundings, *, has_invariants: bool
    ) -> None:
        self._function, self._around = function, around
        self._framing = framing = Framing(function, {}, profile)
        stages = (FOR_COUNTS, (within_length,)) if has_invariants else ((), ())
        self._execution = Execution(
            framing.forgotten,
            framing.is_harmless,
            lambda visit: settle_scalars(visit, self._store, framing, *stages),
            framing.depth,
        )
        self.checker = Certifier(function, self._execution, profile, framing.footprints)
        self._store = InvariantStore(FunctionAnalysis(function, self.checker, framing, False))
        start = State({v: t.at(v, "call") for v in framing.variables}, PathCondition())
        with self.checker.solver.low_effort(True):
            self._execution.run(function.body, start)
        self.checker.focus(None)
        for loop in self._execution.visits:
            self.checker.scope(loop)  # It raises if the head forgets too little.

    def probed(self, key: ClauseKey) -> list[tuple[PathCondition, Term]]:
        probes = ((state, dict(probe.conditions)) for probe, state in self._execution.probes)
        return [(state.path, state.evaluate(own[key])) for state, own in probes if key in own]

    def changes(self, name: str) -> list[tuple[PathCondition, Term, Term]]:
        """Each assignment to a global: its path, the value before, and the value after."""
        paths = AccessPath(name, "internal"), AccessPath(name, "external")
        own = (x for x in self._execution.assignments if x.variable.path in paths)
        return [(each.path, *each.change) for each in own if each.change]

    def range(self, path: PathCondition, value: Term) -> Range:
        facts = self._facts(path, [value])
        prover = Prover(self.checker, facts.terms)
        low, high = prover.smallest(path, value), prover.greatest(path, value)
        self.checker.solver.release()
        own = self._function.interface.assumptions if self._function.interface else ()
        return Range(low, high, _premises((*own, *facts.assumptions)))

    def _facts(self, path: PathCondition, values: Sequence[Term]) -> _Facts:
        """What callers, callees and tables show of the symbols that bear on some values."""
        parts, found = dict.fromkeys(t.subterms(*values)), _Facts()
        known = [x for fact in self.checker.hypotheses(path) for x in t.conjuncts(fact)]
        for _ in range(limits.RELEVANT_HOPS):
            near = (x for x in known if x.op in ("le", "lt", "eq", "not"))
            wanted = set(t.leaves(*parts))
            parts |= dict.fromkeys(t.subterms(*(x for x in near if wanted & set(t.leaves(x)))))
        for part in parts:
            if part.op == "load" and len(part.args) == 3:
                found.terms += self._of_table(part)
            elif t.has_type(part, t.Integer) and (
                facts := list((given := self._given(part)).facts(part))
            ):
                found.terms += facts
                found.assumptions.update(dict.fromkeys(given.assumptions))
        return found

    def _given(self, symbol: Term) -> Range:
        origin = _origin(symbol)
        if path := origin.path:
            is_shared = path.kind in ("internal", "external")
            is_known = is_shared or (path.kind == "parameter" and symbol.op == "at")
            return self._around.variable(path) if is_known and not path.steps else Range()
        reason = self._execution.why_unknown.get(symbol)
        is_result = reason and reason.callee and reason.code in (Code.CALL, Code.INPUT)
        return self._around.result(reason.callee) if reason and is_result else Range()

    def _of_table(self, read: Term) -> Iterator[Term]:
        base = read.args[1]
        values = self._function.tables.get(t.variable_of(base)) if base.op == "at" else None
        pointer, index = t.split_address(read.args[2])
        if values and pointer.op == "at" and t.base_of(pointer) is base:
            yield from Range(min(values), max(values)).facts(read)
            is_small = not limits.TABLE_ENTRIES.exceeded_by(len(values))
            for place in range(len(values)) if is_small else [values.index(min(values, key=abs))]:
                yield t.implies(t.eq(index, t.const(place)), t.eq(read, t.const(values[place])))

    # Loops

    def constant_bounds(self, nest: Sequence[Loop]) -> dict[Loop, Bound | Unbounded]:
        """The bounds of a nest, if each is a number that a test gives outright. Else none."""
        found: dict[Loop, Bound | Unbounded] = {}
        for loop in nest:
            bound = self._at_once(loop)
            if bound is None:
                view = self._store.states[loop].view
                tried = list(guesses.from_tests(view))
                firsts = (view.visit.entry.evaluate(x.measure, view.visit.entry) for x in tried)
                is_fixed = all(expand(first).is_constant for first in firsts)
                bound = self._best(view, tried, _Facts()) if is_fixed else None
            if not isinstance(bound, Bound) or any(x.op != "const" for x in bound.values):
                return {}
            found[loop] = replace(bound, assumptions=_premises(loop.assumptions))
        return found

    def _start(self, loop: Loop) -> PathCondition | None:
        """The path on which a loop's body starts."""
        own = loop.body[len(_split_at_start(loop)[0])]
        return next((x.path for probe, x in self._execution.probes if probe is own), None)

    def _at_once(self, loop: Loop) -> Bound | Unbounded | None:
        """The outcome for a loop that was not analysed, or that plainly never repeats."""
        if loop in self._framing.refused:
            return Unbounded(self._framing.refused[loop])
        if loop not in self._store.states:
            return _fixed(0)
        if self._execution.visits[loop].back is None:
            return _fixed(1)
        return None if self._start(loop) else _fixed(1)

    def bound(self, loop: Loop) -> Bound | Unbounded:
        found = self._at_once(loop) or self._searched(self._store.states[loop].view)
        if isinstance(found, Unbounded):
            return found
        return replace(found, assumptions=_premises((*loop.assumptions, *found.assumptions)))

    def _searched(self, view: LoopView) -> Bound | Unbounded:
        """Try the loop's tests, then its arrays, then anything, until a number is no type's."""
        visit, tests = view.visit, list(guesses.from_tests(view))
        assert visit.back is not None
        best = self._best(view, tests, _Facts())
        if best and all(value.op == "const" for value in best.values):
            return best
        exits = visit.back.path.since(visit.head.path)
        moved = (x.value(v) for v in view.body.controlling for x in (visit.entry, visit.back))
        facts = self._facts(visit.back.path, [*exits, *moved])
        if facts.terms:
            best = _better(best, self._best(view, tests, facts))
        if best is None or best.most is None or best.is_by_type:
            best = _better(best, self._by_arrays(view, facts))
        best = best or self._best(view, guesses.last_resorts(view), facts)
        if best is None and Prover(self.checker, facts.terms).holds(visit.back.path, t.FALSE):
            best = replace(_fixed(1), assumptions=tuple(facts.assumptions))
        return best or _why_unbounded(view)

    def _by_arrays(self, view: LoopView, facts: _Facts) -> Bound | None:
        """The bound that a table's end gives, or that no index leaves its array."""
        head, tried = view.visit.head.path, list(guesses.from_arrays(view))
        if not tried or (found := self._best(view, tried, facts)):
            return found if tried else None
        accesses = (x for x in self._execution.goals if x.statement.kind in ("access", "store"))
        safe = {
            x.statement: t.implies(t.and_(*x.state.path.since(head)), x.condition)
            for x in accesses
            if x.statement in view.scope.footprint.repeated
        }
        # Once the body starts, nothing can keep it from its first plain statements.
        before, after = _split_at_start(view.loop)
        certain = (
            *statements(before),
            *takewhile(lambda x: isinstance(x, Assign | Assert | Assume), after),
        )
        given = Given(tuple(safe.values()), tuple(safe[x] for x in safe if x in certain))
        found = self._best(view, tried, facts, given)
        reason = Reason(Code.IN_BOUNDS, "no index in the loop leaves its array")
        return found and replace(found, assumptions=(*found.assumptions, reason))

    def _best(
        self, view: LoopView, tried: Iterable[Progress], facts: _Facts, given: Given | None = None
    ) -> Bound | None:
        """The bound from those guesses that are proved."""
        prover, start, best = Prover(self.checker, facts.terms), self._start(view.loop), None
        assert start is not None
        proved: set[Term] = set()
        for guess in dict.fromkeys(tried):
            if guess.measure not in proved and (
                count := prover.count(view.visit, start, guess, given or Given())
            ):
                proved.add(guess.measure)
                bound = self._as_bound(view.visit, count, prover)
                # C has no name for the end of an object of unknown size.
                best = best if library.speaks_of_validity(bound.counts[0]) else _better(best, bound)
        return best and replace(best, assumptions=tuple(facts.assumptions))

    def _as_bound(self, visit: Visit, count: Count, prover: Prover) -> Bound:
        entry, guess = visit.entry, count.progress

        def exact(term: Term) -> Term:
            value = expand(entry.evaluate(term, entry)).term()
            ideal = expand(idealised(value)).term()
            is_same = ideal is value or prover.holds(entry.path, t.eq(value, ideal))
            return ideal if is_same else value

        def shown(term: Term) -> Term:
            starts = {x: _named(exact(x), visit) for x in t.leaves(term)}
            own = {
                x: y if y and t.size(y) <= limits.SHOWN_START else t.var(t.variable_of(x))
                for x, y in starts.items()
            }
            forms = expand(t.substitute(term, own)).term(), _named(exact(term), visit)
            return min(filter(None, forms), key=t.size)

        parts = count.first, guess.rate, guess.limit
        value, text = (guess.iterations(*map(form, parts)) for form in (exact, shown))
        is_natural = not count.overshoots or prover.holds(entry.path, t.le(t.ZERO, value))
        if count.overshoots:
            value, text = (expand(t.add(x, t.ONE)).term() for x in (value, text))
        if not is_natural and guess.kind == "subtracts":
            value, text = (t.maximum(t.ONE, x) for x in (value, text))
        if value.op == "const" and count.most is not None:
            return replace(_fixed(count.most), is_by_type=guess.is_by_type)
        size = exact(guess.limit if guess.kind == "multiplies" else guess.measure)
        is_by_type = count.most is not None and self._is_of_a_type(size, entry.path, prover)
        return Bound((text,), (value,), count.most, is_by_type)

    def _is_of_a_type(self, value: Term, path: PathCondition, prover: Prover) -> bool:
        """Whether a value can be about as large as the types in it allow."""
        most = Prover(self.checker).greatest(PathCondition(), value)
        if most is None or most < limits.SMALLEST_TYPE or value.op == "const":
            return most is None and not prover.holds(
                path, t.le(value, t.const(2**limits.EXACT_COUNT_BITS))
            )
        is_wide = most.bit_length() > limits.EXACT_COUNT_BITS
        near = most // 64 if is_wide else most - most // 16
        is_masked = not is_wide and t.mentions(value, "bits", "mod")
        return not is_masked and not prover.holds(path, t.lt(value, t.const(near)))

    def with_totals(self, nest: dict[Loop, Bound | Unbounded]) -> dict[Loop, Bound | Unbounded]:
        """The bounds of a nest, each inner one with its total."""
        found = dict(nest)
        for loop, bound in nest.items():
            around = [outer for outer in nest if loop in self._framing.inner[outer]]
            bounds = [x for x in map(nest.get, around) if isinstance(x, Bound)]
            # A loop in another's test runs once more than that one's body.
            is_counted = len(bounds) == len(around) and not any(
                loops(_split_at_start(x)[0]) for x in around
            )
            if around and is_counted and isinstance(bound, Bound) and loop in self._store.states:
                found[loop] = self._with_total(bound, list(zip(around, bounds, strict=True)))
        return found

    def _with_total(self, inner: Bound, around: Sequence[tuple[Loop, Bound]]) -> Bound:
        prover, total, most = Prover(self.checker), expand(inner.values[0]), inner.most
        visits, is_summed = self._execution.visits, True
        for outer, bound in reversed(around):
            summed = prover.total(visits[outer], bound.values[0], total.term())
            longest = None
            if is_summed and bound.most is not None:
                longest = prover.total(visits[outer], t.const(bound.most), total.term())
            if summed is None and most is not None:
                summed = expand(bound.values[0]) * most
            total, is_summed = summed or Polynomial({}), is_summed and summed is not None
            most = None if most is None or bound.most is None else prod((most, bound.most))
            for known in (total if is_summed else None, longest):
                if known is not None and known.is_constant:
                    most = min(max(0, int(known.constant)), most or 2**limits.COUNTED_BITS)
        nest = inner, *(bound for _, bound in around)
        is_summed &= not any(x.is_by_type and x.values[0].op == "const" for x in nest)
        named = _named(total.term(), visits[around[0][0]]) if is_summed else None
        rests_on = (*inner.assumptions, *(x for _, bound in around for x in bound.assumptions))
        return replace(
            inner,
            total=expand(named) if named else None,
            most_in_total=most,
            nest=around[0][0],
            assumptions=_premises(rests_on),
        )


def _premises(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    return tuple(dict.fromkeys(x for x in reasons if x.code not in _NO_PREMISES))


def _split_at_start(loop: Loop) -> tuple[Block, Block]:
    """A loop's test, and what follows the probe at the start of its body."""
    probes = (x for x in loop.body if isinstance(x, Probe) and START in dict(x.conditions))
    place = loop.body.index(next(probes))
    return loop.body[:place], loop.body[place + 1 :]


def _origin(symbol: Term) -> Variable:
    variable = t.variable_of(symbol)
    return variable.origin or variable if isinstance(variable, t.Symbol) else variable


def _named(value: Term, visit: Visit) -> Term | None:
    """A value in the variables that a loop can name on entry, if it has such a form."""
    names: dict[Term, Term] = {}
    for variable in sorted(visit.loop.visible, key=visit.forgets):
        for half in filter(None, (variable, variable.base)):
            held = visit.entry.value(half)
            is_own = held.op in ("var", "at") and _origin(held) is half
            if held.op not in ("const", "add", "mul") and (is_own or held not in names):
                names[held] = t.var(half)
    named = t.substitute(value, names)
    is_whole = set(t.leaves(named)) <= set(names.values()) and not t.mentions(
        named, "load", "store"
    )
    return expand(named).term() if is_whole else None


def _better(one: Bound | None, other: Bound | None) -> Bound | None:
    """What two bounds of a loop say together. A count that adds nothing is left out."""
    if one is None or other is None:
        return one or other
    rank: Callable[[Bound], tuple[bool, int]] = lambda x: (x.most is None, x.most or 0)  # noqa: E731
    best, worse = sorted((one, other), key=rank)
    gaps = [(expand(x) - expand(y)) for x in best.values for y in worse.values[:1]]
    is_new = worse.values[0].op != "const" and not any(gap.is_constant for gap in gaps)
    is_linear = not t.mentions(worse.values[0], "wrap") and not t.mentions(best.values[0], "apply")
    if not (is_new and is_linear) or len(best.counts) > 1:
        return best
    return replace(
        best,
        counts=(worse.counts[0], *best.counts)[:: 1 if best.values[0].op == "const" else -1],
        values=(worse.values[0], *best.values)[:: 1 if best.values[0].op == "const" else -1],
        assumptions=tuple(dict.fromkeys((*best.assumptions, *worse.assumptions))),
    )


def _why_unbounded(view: LoopView) -> Unbounded:
    body = view.body
    values = (*body.guards, *map(body.next, body.controlling))
    causes = [body.iteration.why_unknown.get(x) for x in t.leaves(*values)]
    cause = next((x for x in causes if x and x.code != Code.INNER_LOOP), None)
    if not body.guards:
        text = "no test ends it"
    elif cause:
        text = f"its end depends on a value that is not followed, as {cause.text}"
    elif t.mentions(t.and_(*body.guards), "load"):
        text = "its end depends on what is in memory, and no size or contract limits that"
    else:
        text = "nothing was found that each iteration uses up"
    is_followed = not body.guards or VariantFinder(view).is_worth_a_search()
    return Unbounded(Reason(Code.NO_BOUND, text, view.loop.position), is_followed)
