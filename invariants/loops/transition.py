"""One iteration as terms over the variables at the loop's head. It only guides guesses."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.library import speaks_of_validity
from cloop.invariants.ir.polynomial import Polynomial, cases, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.function_analysis import count_reads
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.proof.smt.theory import is_scrambled
from cloop.invariants.semantics.execution import Execution
from cloop.invariants.semantics.footprint import terms_of
from cloop.invariants.semantics.framing import Framing

COMPARISONS: tuple[t.Op, ...] = ("eq", "le", "lt")


class Transition:
    """One iteration of a loop, executed from unknown values, and what guessers read off it."""

    def __init__(self, scope: LoopScope, framing: Framing) -> None:
        self._scope = scope
        self.iteration = Execution(framing.forgotten, framing.is_harmless, depth=framing.depth)
        self.back = self.iteration.iterate(scope.loop)
        self.reads = count_reads(scope.loop.body)

    def next(self, variable: Variable) -> Term:
        """The variable's value after one more iteration."""
        if self.back is None:
            return t.var(variable)
        return t.substitute(self.back.value(variable), self._promised)

    @cached_property
    def _promised(self) -> dict[Term, Term]:
        """The values that callees' contracts give to what their calls would leave unknown."""
        found: dict[Term, Term] = {}
        facts = self.back.path.since() if self.back else []
        for guard in (fact for fact in facts if fact.op == "eq"):
            symbol, value = guard.args[0], t.substitute(guard.args[1], found)
            reason = self.iteration.why_unknown.get(symbol)
            if reason is not None and reason.code == Code.CALL and symbol not in t.leaves(value):
                found.setdefault(symbol, value)
        return found

    @cached_property
    def changing(self) -> list[Variable]:
        """The visible numbers and offsets that the loop assigns, in declaration order.

        Nothing short can be said of one that a cipher's round scrambles, so that is left out.
        """
        assigned = (v for v in self._scope.visible if v in self._scope.footprint.assigned)
        return [v for v in assigned if _is_number(v) and not is_scrambled(self.next(v))]

    @cached_property
    def carried(self) -> list[Variable]:
        """Those of `changing` whose value at the head matters to the iteration."""
        used = [self.next(v) for v in self._scope.changed] + self.conditions
        for write in self.iteration.writes:
            used += terms_of(write.place)
        used += [goal.condition for goal in self.iteration.goals]
        for visit in self.iteration.visits.values():
            used += map(visit.entry.value, count_reads(visit.loop.body))
        read = set(t.variables(*used))
        return [v for v in self.changing if v in read]

    @cached_property
    def steady(self) -> list[Variable]:
        """The visible numbers and offsets that the loop reads and does not change."""
        return [
            v
            for v in self._scope.visible
            if v in self.reads and v not in self._scope.changed and _is_number(v)
        ]

    def is_single_path(self, variable: Variable) -> bool:
        """Whether one polynomial in nameable values gives the variable's next value."""
        steps = self.steps[variable]
        return len(steps) == 1 and all(
            atom.op == "var" and atom.value in self._scope.visible
            for atom in self._scope.moving_atoms(steps[0])
        )

    @cached_property
    def guards(self) -> list[Term]:
        """What holds in every iteration that completes."""
        facts = self.back.path.since() if self.back else []
        tests = (fact for fact in facts if not speaks_of_validity(fact))
        return [part for fact in tests for part in t.literals(t.substitute(fact, self._promised))]

    @cached_property
    def conditions(self) -> list[Term]:
        """Every test that an iteration makes."""
        values = [self.next(v) for v in self._scope.changed]
        choices = [part.args[0] for part in t.subterms(*values) if part.op == "ite"]
        paths = [write.path for write in self.iteration.writes]
        paths += [visit.entry.path for visit in self.iteration.visits.values()]
        return list(dict.fromkeys([*self.guards, *choices, *(f for p in paths for f in p.since())]))

    @cached_property
    def margins(self) -> list[Polynomial]:
        """Nameable, changing quantities that the guards keep from being negative."""
        tests = [test for guard in self.guards for test in positive_comparisons(guard)]
        return self.nameable_quantities(p for test in tests for p in non_negatives(idealised(test)))

    @cached_property
    def gaps(self) -> list[Polynomial]:
        """Nameable, changing quantities that the guards keep from being zero."""
        tests = [part for guard in self.guards for part in t.disjuncts(guard) if part.op == "not"]
        sides = (non_negatives(idealised(test.args[0]))[:1] for test in tests)
        return self.nameable_quantities(p for side in sides for p in side)

    @cached_property
    def thresholds(self) -> list[Polynomial]:
        """Nameable, changing quantities whose sign some test asks for."""
        tests = [part for part in t.subterms(*self.conditions) if part.op in COMPARISONS]
        return self.nameable_quantities(
            p for test in tests for p in non_negatives(idealised(test))[:1]
        )

    def nameable_quantities(self, polynomials: Iterable[Polynomial]) -> list[Polynomial]:
        return [
            polynomial
            for polynomial in dict.fromkeys(polynomials)
            if (moving := self._scope.moving_atoms(polynomial))
            and all(atom.op == "var" and atom.value in self.changing for atom in moving)
        ]

    def change_of(self, quantity: Polynomial) -> list[Polynomial] | None:
        """By how much an iteration may change the quantity: one amount for each kind of path."""
        values = {t.var(v): self._ideal_next[v] for v in self.changing}
        return cases(quantity.substitute(values) - quantity)

    @cached_property
    def _ideal_next(self) -> dict[Variable, Polynomial]:
        return {v: expand(idealised(self.next(v))) for v in self.changing}

    @cached_property
    def steps(self) -> dict[Variable, list[Polynomial]]:
        """Each variable's possible changes in an iteration, or none where there are too many."""
        return {v: self.change_of(expand(t.var(v))) or [] for v in self.changing}

    @cached_property
    def counters(self) -> dict[Variable, Polynomial]:
        """Variables that every iteration changes by one fixed amount. The best counter is first."""
        found = {
            variable: steps[0]
            for variable, steps in self.steps.items()
            if len(steps) == 1 and steps[0] and not self._scope.moving_atoms(steps[0])
        }

        def merit(variable: Variable) -> tuple[bool, ...]:
            step = found[variable]
            wraps = t.mentions(self.next(variable), "wrap") and variable not in self.tested
            return (
                not step.is_constant, wraps, abs(step.constant) != 1, variable.base is not None,
                variable not in self.tested,
            )  # fmt: skip

        return {variable: found[variable] for variable in sorted(found, key=merit)}

    @cached_property
    def tested(self) -> set[Variable]:
        return set(t.variables(*(p.term() for p in self.margins + self.gaps)))

    @cached_property
    def controlling(self) -> list[Variable]:
        """The numbers on which it depends whether the loop goes on."""
        found = set(t.variables(*self.guards))
        for visit in self.iteration.visits.values():
            found.update(t.variables(*map(visit.entry.value, count_reads(visit.loop.body))))
        while more := set(t.variables(*map(self.next, found))) - found:
            found |= more
        return [v for v in self.carried + self.steady if v in found]


def _is_number(variable: Variable) -> bool:
    kind = variable.type
    return isinstance(kind, t.Integer | t.Offset) or kind == t.Real()


def positive_comparisons(formula: Term) -> list[Term]:
    if formula.op in COMPARISONS:
        return [formula]
    parts = t.literals(formula) if len(t.disjuncts(formula)) == 1 else t.disjuncts(formula)
    return [test for part in parts if part is not formula for test in positive_comparisons(part)]
