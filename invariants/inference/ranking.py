"""Ranking functions: an integer that each iteration decreases and finds non-negative.

A variant that holds only because a counter would otherwise overflow is never proposed: it
would call a loop finite for the wrong reason.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice, permutations, product

from cloop.invariants import limits
from cloop.invariants.inference.specification.requirements import measures, remainders
from cloop.invariants.inference.techniques.counters import as_count
from cloop.invariants.inference.techniques.lists import sizes
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.polynomial import Polynomial, difference, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.transition import positive_comparisons
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.bisection import least
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.smt.theory import within
from cloop.invariants.semantics.execution import PathCondition


class VariantFinder:
    """Guesses a variant for one loop, and tries each guess on the checker."""

    def __init__(self, view: LoopView) -> None:
        self.view, self.checker, self.visit = view, view.checker, view.visit
        self.back = view.visit.back or view.visit.head
        self.path = self.back.path.extended(t.truth(view.visit.back is not None))

    def simple(self) -> Term | None:
        """A variant that can be read off a guard."""
        return self._first(limits.VARIANT_GUESSES.cut(self._from_guards()), "guards") or (
            self._first(limits.VARIANT_VARIABLES.cut(self._from_variables()), "variables")
        )

    def by_bounds(self) -> Term | None:
        """The room that a proved bound leaves a variable on which the exit depends."""
        return self._first(limits.VARIANT_VARIABLES.cut(self._from_invariants()), "bounds")

    def by_type(self) -> Term | None:
        """The room left in a counter's type: the last resort, as it says little of the program."""
        return self._first(self._to_type_limits(), "type")

    def is_worth_a_search(self) -> bool:
        """Whether few variables decide the exit, and none of them is changed by unknown means."""
        view = self.view
        parts = t.subterms(
            *(view.body.next(v) for v in view.body.controlling if v in view.body.tested)
        )
        unknown = view.body.iteration.why_unknown
        is_specified = any(s.code == Code.CALLEE_CONTRACT for s in view.loop.assumptions)
        reasons = [unknown[part] for part in parts if part in unknown]
        reasons = [reason for reason in reasons if not (is_specified and reason.code == Code.CALL)]
        is_followed = all(reason.code in (Code.INPUT, Code.INNER_LOOP) for reason in reasons)
        return (
            bool(view.body.tested)
            and is_followed
            and not limits.VARIANT_VARIABLES.exceeded_by(len(view.body.controlling))
        )

    def elaborate(self) -> Term | None:
        """A synthesised linear function, or one by cases or phases."""
        return (
            self._first(self._linear(self.path), "linear")
            or self._first(self._by_cases(), "cases")
            or self._first(self._lexicographic(self._components(), self.path), "lexicographic")
            or self._first(self._until_last_iteration(), "phases")
        )

    def _first(self, guesses: Iterator[Term], technique: str) -> Term | None:
        trace = self.view.analysis.trace.loops[self.view.loop]
        for guess in guesses:
            normaliser = Normaliser(self.view)
            try:
                term = normaliser.number(guess)
                decreases, _ = self.checker.variant(self.view.loop, term).obligations
            except Inexpressible:
                continue
            is_defined = all(need in self.view.known for need in normaliser.needs)
            holds = is_defined and self.checker.proves(decreases)
            trace.proposed(term, technique, "variant")
            trace.settled(term, "written" if holds else "not proved to decrease", "variant")
            if holds:
                return term
        return None

    def _values(self, term: Term) -> tuple[Term, Term]:
        entry = self.visit.entry
        return self.visit.head.evaluate(term, entry), self.back.evaluate(term, entry)

    def _decreases(self, term: Term, path: PathCondition) -> Obligation:
        before, after = self._values(term)
        return Obligation(path, t.and_(t.le(t.ZERO, before), t.lt(after, before)))

    def _from_guards(self) -> Iterator[Term]:
        view = self.view
        for margin in view.body.margins:
            if (margin.constant < 0 and len(margin.atoms()) > 1) or -2 <= margin.constant < 0:
                yield (margin - margin.constant).term()
            elif margin.constant + 1 in view.constants:
                yield (margin + 1).term()
            yield margin.term()
        for gap in view.body.gaps:
            for side in (gap, -gap):
                yield (side - side.constant if -2 <= side.constant < 0 else side).term()
        for gap in view.body.gaps:
            yield t.maximum(gap.term(), (-gap).term())
        for left, right in combinations(view.body.margins, 2):
            yield (left + right + 2).term()
        for counter, step in (
            view.body.counters.items() if not view.body.margins + view.body.gaps else ()
        ):
            # A sentinel ends the loop, and a precondition may say where it is.
            ends = [t.var(v) for v in view.scope.visible if isinstance(v.type, t.Integer)]
            for limit in filter(view.scope.is_fixed, ends if step.constant > 0 else [t.ZERO]):
                moved = as_count(view, counter).term()
                yield t.sub(limit, moved) if step.constant > 0 else moved
        for measure, counter in product(measures(view), view.body.counters):
            moved = as_count(view, counter).term()
            yield t.sub(measure, moved)
        yield from remainders(view)
        yield from sizes(view)
        if not view.body.guards or self.visit.back is None:
            yield t.ZERO

    def _from_variables(self) -> Iterator[Term]:
        """Each variable that only shrinks, or that counts down to zero after a possible wrap."""
        body = self.view.body
        for variable in body.controlling:
            steps, value = body.steps.get(variable), t.var(variable)
            if not steps or not isinstance(variable.type, t.Integer):
                continue
            if not any(step.is_constant and step.constant >= 0 for step in steps):
                yield value
            if self.checker.profile.computes_bits and t.mentions(body.next(variable), "bits"):
                # What is shifted up leaves less room, or its lowest bit rises.
                ones = t.const(2 ** (variable.type.high or 0).bit_length() - 1)
                yield t.sub(ones, value)
                yield t.bits("&", t.bits("|", value, t.neg(value)), ones)
            if (
                variable in body.tested
                and variable.type.low == 0
                and steps == [expand(t.MINUS_ONE)]
            ):
                yield t.ite(t.eq(value, t.ZERO), t.const(variable.type.cycle[1]), value)

    def _from_invariants(self) -> Iterator[Term]:
        """The slack of each bound, and that slack until a sentinel value fails the guard."""
        body = self.view.body
        tests = [test for known in self.view.known for test in positive_comparisons(known)]
        rooms = body.nameable_quantities(
            room for test in tests if test.op != "eq" for room in non_negatives(test)
        )
        rooms = [
            room
            for room in rooms
            if room.degree == 1 and abs(int(room.constant)) < limits.MODEST_NUMBER
            if any(atom.value in body.controlling for atom in self.view.scope.moving_atoms(room))
            if not any(
                step.is_constant and step.constant >= 0 for step in body.change_of(room) or ()
            )
        ]
        terms = [(room - min(0, room.constant)).term() for room in rooms]
        yield from terms
        for gap in (gap for gap in body.gaps if len(gap.atoms()) == 1):
            is_over = t.eq(gap.term(), t.ZERO)
            yield from (
                t.ite(is_over, t.MINUS_ONE, x) for x in terms if gap.atoms()[0] in t.leaves(x)
            )

    def _to_type_limits(self) -> Iterator[Term]:
        """Distances to a type's limit, where the tests alone rule out an overflow."""
        body = self.view.body
        tests = [test for guard in body.guards for test in t.literals(guard)]
        tests = [test for test in tests if test.op in ("le", "lt")]
        for variable in limits.VARIANT_VARIABLES.cut(v for v in body.changing if v in body.carried):
            kind, value = variable.type, t.var(variable)
            own = [x for x in tests if value in difference(idealised(x)).atoms()]
            if not own or not isinstance(kind, t.Integer) or kind.low is None or kind.high is None:
                continue
            compared = [v for v in t.variables(*own) if v in body.changing]
            amounts = [abs(int(s.constant)) for s in body.steps[variable] if s.is_constant]
            stride = t.const(max(amounts, default=1))
            for room in (t.sub(t.const(kind.high), value), t.sub(value, t.const(kind.low))):
                fits = t.and_(t.le(stride, room), *(within(body.next(v), v.type) for v in compared))
                if self.checker.solver.refutes([*own, t.not_(fits)]):
                    before, after = self._values(room)
                    if self.checker.proves(
                        Obligation(self.path, t.le(before, t.add(after, stride)))
                    ):
                        yield room

    def _until_last_iteration(self) -> Iterator[Term]:
        """Variants that are -1 where the guard fails, which leaves the last iteration free."""
        body = self.view.body
        guard = t.and_(*filter(self.view.scope.is_nameable, body.guards))
        moves = [*body.guards, *map(body.next, body.controlling)]
        if not body.margins or any(t.mentions(x, "load", "bits", "wrap") for x in moves):
            return
        path = self.path.extended(self._values(guard)[1])
        for rank in islice(self._linear(path), 1):
            yield t.ite(guard, t.maximum(t.ZERO, t.add(rank, t.ONE)), t.MINUS_ONE)
        pool = list(limits.VARIANT_COMPONENTS.cut(dict.fromkeys(self._phases())))
        for rank in self._lexicographic(pool, path):
            yield rank
            yield t.ite(guard, rank, t.MINUS_ONE)

    def _phases(self) -> Iterator[Term]:
        """What a margin gains in one iteration or two, and which way the body's tests go."""
        body = self.view.body
        quantities = list(body.margins)
        for margin in body.margins:
            gains = body.change_of(margin) or []
            twice = [margin * 2 + gain for gain in gains if len(gains) == 1]
            gains += [gain for total in twice for gain in body.change_of(total) or []]
            quantities += body.nameable_quantities([*twice, *gains])
        falling = [t.maximum(t.ZERO, (quantity + 1).term()) for quantity in quantities]
        yield from falling
        tests = [test for test in body.conditions if test not in body.guards]
        for test in limits.VARIANT_SPLITS.cut(filter(self.view.scope.is_nameable, tests)):
            yield from (t.ite(side, t.ONE, t.ZERO) for side in (test, t.not_(test)))
            yield from (
                t.ite(test, *pair) for pair in permutations(falling[: len(body.margins)], 2)
            )

    def _features(self) -> list[Term]:
        view = self.view
        atoms = map(t.var, view.body.controlling)
        return list(limits.VARIANT_VARIABLES.cut(a for a in atoms if t.has_type(a, t.Integer)))

    def _linear(self, path: PathCondition) -> Iterator[Term]:
        """Counterexample-guided synthesis, with small coefficients first."""
        features = self._features()
        weights = [t.var(t.Variable(f"weight{i}", t.Integer())) for i in range(len(features) + 1)]
        watched = [value for feature in features for value in self._values(feature)]
        reach = 4 * (max((abs(int(c)) for c in self.view.constants), default=0) + 4)
        if not features or reach > 2**30:
            return
        modest = t.Integer(-100 * reach, 100 * reach)
        near = path.extended(t.and_(*(within(value, modest) for value in watched)))
        constraints: list[Term] = []
        for limit in (1, 3, 12):
            sizes = [limit] * len(features) + [reach * limit]
            box = [
                t.and_(t.le(t.const(-n), w), t.le(w, t.const(n)))
                for w, n in zip(weights, sizes, strict=True)
            ]
            while not limits.VARIANT_REFINEMENTS.exceeded_by(len(constraints) + 1):
                chosen = self.checker.solver.check([*box, *constraints], weights[:-1])
                if chosen.status != "sat":
                    break
                slope = t.add(
                    *(
                        t.mul(t.const(c or 0), f)
                        for c, f in zip(chosen.values, features, strict=False)
                    )
                )
                obligation = self._decreases(t.add(slope, t.const(sizes[-1])), path)
                # Small counterexamples rule out as much, and keep the next search easy.
                failure = self.checker.counterexample(Obligation(near, obligation.goal), watched)
                if failure.status == "unsat":
                    failure = self.checker.counterexample(obligation, watched)
                if failure.status == "unsat":
                    yield self._with_least_constant(slope, sizes[-1], path)
                if failure.status != "sat":
                    return
                before, after = (
                    t.add(
                        *(
                            t.mul(t.const(v or 0), w)
                            for v, w in zip(failure.values[i::2], weights, strict=False)
                        )
                    )
                    for i in (0, 1)
                )
                constraints.append(
                    t.and_(t.le(t.ZERO, t.add(before, weights[-1])), t.lt(after, before))
                )

    def _with_least_constant(self, slope: Term, constant: int, path: PathCondition) -> Term:
        """The slope plus the least natural number that makes it a ranking function."""

        def suffices(number: int) -> bool:
            return self.checker.proves(self._decreases(t.add(slope, t.const(number)), path))

        found = least(0, constant, suffices)
        return t.add(slope, t.const(constant if found is None else found))

    def _by_cases(self) -> Iterator[Term]:
        """One function for each sign of something that the loop does not change."""
        view = self.view
        steps = [
            s.term() for amounts in view.body.steps.values() for s in amounts if not s.is_constant
        ]
        tests = [c for c in view.body.conditions if c.op in ("le", "lt", "eq")]
        splits = [
            c for c in (*(t.lt(t.ZERO, step) for step in steps), *tests) if view.scope.is_fixed(c)
        ]
        for split in limits.VARIANT_SPLITS.cut(dict.fromkeys(splits)):
            here = self._values(split)[0]
            sides = [next(self._linear(self.path.extended(c)), None) for c in (here, t.not_(here))]
            if sides[0] is not None and sides[1] is not None:
                yield t.ite(split, sides[0], sides[1])

    def _components(self) -> list[Term]:
        view = self.view
        signed = [side for p in view.body.gaps + view.body.thresholds for side in (p, -p)]
        values = [
            expand(t.var(v)) * s for v in view.body.controlling if v.base is None for s in (1, -1)
        ]
        sums = [a + b for a, b in combinations(view.body.margins, 2)]
        quantities: list[Polynomial] = [*view.body.margins, *signed, *values, *sums]
        found = [t.maximum(gap.term(), (-gap).term()) for gap in view.body.gaps]
        found += [t.maximum(t.ZERO, (q + d).term()) for d in (1, 0, 2) for q in quantities]
        for left, right in combinations(view.body.margins, 2):
            found += [
                pick((left + 1).term(), (right + 1).term()) for pick in (t.maximum, t.minimum)
            ]
        return list(
            limits.VARIANT_COMPONENTS.cut(c for c in dict.fromkeys(found) if not t.is_real(c))
        )

    def _lexicographic(self, pool: list[Term], path: PathCondition) -> Iterator[Term]:
        """Quantities that fall in turn, weighted so that a later one's rise cannot undo a fall."""
        chosen: list[Term] = []
        for _ in range(limits.VARIANT_LEVELS):
            falling = [c for c in pool if c not in chosen and self._falls(c, path)]
            last = next(
                (
                    c
                    for c in falling
                    if self.checker.proves(self._decreases(c, path), thorough=False)
                ),
                None,
            )
            if last is not None:
                for scale in (1, 2**32, 2**33, 2**35):
                    total = t.ZERO
                    for component in (*chosen, last):
                        total = t.add(t.mul(t.const(scale), total), component)
                    yield total
                return
            if not falling:
                return
            chosen.append(falling[0])
            before, after = self._values(falling[0])
            path = path.extended(t.eq(before, after))

    def _falls(self, component: Term, path: PathCondition) -> bool:
        """Whether the component never rises and sometimes falls."""
        before, after = self._values(component)
        never_rises = Obligation(path, t.and_(t.le(t.ZERO, before), t.le(after, before)))
        return self.checker.proves(never_rises, thorough=False) and not self.checker.proves(
            Obligation(path, t.eq(before, after)), thorough=False
        )
