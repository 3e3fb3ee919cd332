"""One loop as the techniques see it: an iteration as terms over the variables at its head."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Branch, Loop, statements
from cloop.invariants.ir.polynomial import Polynomial, cases, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.entry_values import Equations, Names
from cloop.invariants.loops.surroundings import Surroundings, count_reads
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.semantics.execution import Execution, Path, State
from cloop.invariants.semantics.footprint import Footprint, terms_of

MAX_NAMED_DEPTH = 8
MODEST = 2**24
COMPARISONS = ("eq", "le", "lt")


@dataclass(frozen=True)
class Region:
    """Elements that a loop may write: a range of indices from `pointer`, then a path into each.

    A step of `path` is a field or a further range. `memories` are those whose stores land here.
    """

    pointer: Term
    first: Term
    last: Term
    path: tuple[str | tuple[Term, Term], ...] = ()
    memories: tuple[Variable, ...] = ()


class LoopView:
    """Nothing here needs to be right: it only guides guesses."""

    def __init__(
        self, loop: Loop, footprint: Footprint, around: Surroundings, parent: LoopView | None
    ) -> None:
        self.loop, self.footprint, self.around, self.parent = loop, footprint, around, parent
        self.checker = around.checker
        self.visit = self.checker.execution.visits[loop]
        self.changed = footprint.changed
        halves = (half for v in loop.visible for half in (v, v.base) if half is not None)
        self.visible = {variable: order for order, variable in enumerate(halves)}
        self.iteration = Execution(around.forgotten)
        self.back = self.iteration.run(loop.body, State({}, Path()))
        self.reads = count_reads(loop.body)
        self.regions: list[Region] = []
        self.has_frame = False  # Whether `regions` are proved to hold every write.
        self._fixed: dict[Term, bool] = {}

    def has_learnt_start(self) -> bool:
        """Take in what has been proved of other loops since. True if a start value changes."""
        before = self.start
        for name in ("equations", "start", "names"):
            self.__dict__.pop(name, None)
        return self.start != before

    @property
    def known(self) -> list[Term]:
        """The invariants proved so far."""
        return self.checker.assumed.get(self.loop, [])

    def next(self, variable: Variable) -> Term:
        """The variable's value after one more iteration."""
        if self.back is None:
            return t.var(variable)
        return t.substitute(self.back.value(variable), self._promised)

    @cached_property
    def _promised(self) -> dict[Term, Term]:
        """The values that callees' contracts give to what their calls would leave unknown."""
        found: dict[Term, Term] = {}
        for guard in (guard for guard in self.guards if guard.op == "eq"):
            symbol, value = guard.args[0], t.substitute(guard.args[1], found)
            reason = self.iteration.why_unknown.get(symbol)
            if reason is not None and reason.code == "call" and symbol not in t.leaves(value):
                found[symbol] = value
        return found

    # Kinds of variables and terms

    @cached_property
    def changing(self) -> list[Variable]:
        """The visible numbers and offsets that the loop assigns, in declaration order."""
        return [v for v in self.visible if v in self.footprint.assigned and _is_number(v)]

    @cached_property
    def carried(self) -> list[Variable]:
        """Those of `changing` whose value at the head matters to the iteration."""
        used = [self.next(v) for v in self.changed] + self.conditions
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
            v for v in self.visible if v in self.reads and v not in self.changed and _is_number(v)
        ]

    def is_single_path(self, variable: Variable) -> bool:
        """Whether one polynomial in nameable values gives the variable's next value."""
        steps = self.steps[variable]
        return len(steps) == 1 and all(
            atom.op == "var" and atom.value in self.visible for atom in self.moving_atoms(steps[0])
        )

    def is_temporary(self, variable: Variable) -> bool:
        """Whether it has no value on entry, and none that outlives an iteration."""
        reason = self.checker.execution.why_unknown.get(self.visit.entry.value(variable))
        unset = reason is not None and reason.code == "uninitialised"
        return unset and variable not in self.carried

    def matters(self, variable: Variable) -> bool:
        """Whether its value at the head may be of use, in the loop or after it."""
        read_outside = self.around.reads[variable] > self.reads[variable]
        return read_outside or not self.is_temporary(variable)

    def is_nameable_leaf(self, leaf: Term) -> bool:
        variable = t.variable_of(leaf)
        if isinstance(variable, t.Symbol) or isinstance(variable.type, t.Opaque):
            return False
        if isinstance(variable.type, t.Memory):
            return variable in self.around.memories.values()
        if leaf.value == "call" and variable not in self._formals:
            return False
        return variable in self.visible

    @cached_property
    def _formals(self) -> set[Variable | None]:
        return {part for formal in self.around.function.formals for part in (formal, formal.base)}

    def is_nameable(self, term: Term) -> bool:
        return all(map(self.is_nameable_leaf, t.leaves(term)))

    def is_fixed(self, term: Term) -> bool:
        """Whether the term can be named and has one value throughout the loop."""
        if term not in self._fixed:
            self._fixed[term] = all(
                self.is_nameable_leaf(leaf) and (leaf.op == "at" or leaf.value not in self.changed)
                for leaf in t.leaves(term)
            )
        return self._fixed[term]

    def is_unchanged(self, variable: Variable, moment: t.Moment) -> bool:
        """Whether a prover, too, takes the variable to hold what it held at that moment."""
        earlier = self.visit.entry.value(variable) if moment == "loop" else t.at(variable, moment)
        nameable = self.is_nameable_leaf(t.at(variable, moment))
        return nameable and self.visit.head.value(variable) is earlier

    def moving_atoms(self, polynomial: Polynomial) -> list[Term]:
        return [atom for atom in polynomial.atoms() if not self.is_fixed(atom)]

    def pointer_of(self, base: Term) -> Term | None:
        """The offset that goes with a base, at the same moment."""
        if base.op not in ("var", "at"):
            return None
        pointer = next((v for v in self.visible if v.base is t.variable_of(base)), None)
        if pointer is None:
            return None
        return t.var(pointer) if base.op == "var" else t.at(pointer, base.value)

    # The iteration

    @cached_property
    def guards(self) -> list[Term]:
        """What holds in every iteration that completes."""
        return [] if self.back is None else self.back.path.since()

    @cached_property
    def conditions(self) -> list[Term]:
        """Every test that an iteration makes."""
        values = [self.next(v) for v in self.changed]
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
            if (moving := self.moving_atoms(polynomial))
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
        """The changes of each variable. The list is empty where there are too many."""
        return {v: self.change_of(expand(t.var(v))) or [] for v in self.changing}

    @cached_property
    def counters(self) -> dict[Variable, Polynomial]:
        """Variables that every iteration changes by one fixed amount. The best counter is first."""
        found = {
            variable: steps[0]
            for variable, steps in self.steps.items()
            if len(steps) == 1 and steps[0] and not self.moving_atoms(steps[0])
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

    @cached_property
    def constants(self) -> list[t.Number]:
        """The numbers that the loop's tests and start values spell."""
        tests = [s.condition for s in statements(self.loop.body) if isinstance(s, Branch)]
        parts = t.subterms(*tests, *(self.start[v] for v in self.changing))
        return [part.value for part in parts if part.op == "const"]

    # The entry

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.checker.hypotheses(self.visit.entry.path))

    @cached_property
    def names(self) -> Names:
        """Names for the values that unchanging variables have throughout the loop."""
        names = Names(self.equations, self.is_nameable)
        entry = self.visit.entry
        memories = [v for v in entry.values if isinstance(v.type, t.Memory)]
        for variable in sorted([*self.visible, *memories], key=lambda v: v not in self.reads):
            is_stable = variable not in self.changed and not isinstance(variable.type, t.Opaque)
            if is_stable and entry.value(variable).depth <= MAX_NAMED_DEPTH:
                names.add(t.var(variable), entry.value(variable))
        return names

    @cached_property
    def start(self) -> dict[Variable, Term]:
        """Each changed variable's value on entry, as a fixed term."""
        found = {}
        for variable in self.visible:
            if variable in self.changed and not isinstance(variable.type, t.Opaque):
                value = self.visit.entry.value(variable)
                named = self._entry_name(variable, value)
                found[variable] = named or t.at(variable)
                if named is None:
                    self.names.add(t.at(variable), value)
        for variable in self.changing:  # A pointer's two halves must be named alike.
            if variable.base is not None:
                pointers = [p for p in t.leaves(found[variable]) if t.has_type(p, t.Offset)]
                if len(pointers) != 1 or expand(found[variable]).slope(pointers[0]) != 1:
                    found[variable] = t.at(variable)
                    pointers = [found[variable]]
                found[variable.base] = base_of(pointers[0])
        return found

    def _entry_name(self, variable: Variable, value: Term) -> Term | None:
        named = self.names.express(value) if value.depth <= MAX_NAMED_DEPTH else None
        if named is None or t.mentions(named, "ite", "store"):
            return None
        if any(leaf.op == "at" and t.has_type(leaf, t.Memory) for leaf in t.leaves(named)):
            return None
        plain = idealised(named)
        if plain is not named and not self.holds_on_entry(t.eq(t.var(variable), plain)):
            return None
        return plain

    def in_first_terms(self, term: Term) -> Term:
        """The term with each fixed number that was computed from others replaced by its formula."""
        entry, formulas = self.visit.entry, {}
        for variable in t.variables(term):
            if isinstance(variable.type, t.Integer | t.Real) and self.is_fixed(t.var(variable)):
                formula = expand(self.equations.resolve(entry.value(variable)))
                names = {atom: self._first_name(atom) for atom in formula.atoms()}
                if all(n.op == "var" and self.is_fixed(n) for n in names.values()):
                    formulas[t.var(variable)] = t.substitute(formula.term(), names)
        return t.substitute(term, formulas)

    def _first_name(self, value: Term) -> Term:
        holders = (v for v in self.visible if v not in self.changed)
        return next((t.var(v) for v in holders if self.visit.entry.value(v) is value), value)

    def on_entry(self, term: Term) -> Term:
        """The term's value on entry, as a fixed term."""
        moving = (v for v in t.variables(term) if v in self.changed)
        starts = {t.var(v): self.start.get(v) or t.at(v) for v in moving}
        return t.substitute(term, starts)

    def object_of(self, pointer: Term) -> Term:
        """The object that a pointer presumably points into throughout the loop."""
        entry = self.visit.entry
        return self.equations.resolve(entry.evaluate(base_of(pointer), entry))

    # Questions for the checker

    def holds_on_entry(self, formula: Term) -> bool:
        entry = self.visit.entry
        return self.checker.proves(Obligation(entry.path, entry.evaluate(formula, entry)))

    def extreme(self, quantity: Term, sign: int) -> int | None:
        """The greatest (`sign` 1) or least (-1) value at the head, if it is of modest size."""
        head = self.visit.head
        value = t.mul(t.const(sign), head.evaluate(quantity, self.visit.entry))

        def is_at_most(limit: int) -> bool:
            return self.checker.proves(Obligation(head.path, t.le(value, t.const(limit))))

        limits = range(-MODEST, MODEST)
        index = bisect_left(limits, True, key=is_at_most) if is_at_most(MODEST - 1) else 0
        return sign * limits[index] if index else None

    def holds_when_repeating(self, formula: Term) -> bool:
        """Whether the formula holds at the head before each iteration that completes."""
        visit = self.visit
        goal = visit.head.evaluate(formula, visit.entry)
        return visit.back is None or self.checker.proves(Obligation(visit.back.path, goal))


def base_of(pointer: Term) -> Term:
    base = t.variable_of(pointer).base
    assert base is not None
    return t.var(base) if pointer.op == "var" else t.at(base, pointer.value)


def _is_number(variable: Variable) -> bool:
    return isinstance(variable.type, t.Integer | t.Real | t.Offset)


def positive_comparisons(formula: Term) -> list[Term]:
    if formula.op in COMPARISONS:
        return [formula]
    parts = t.literals(formula) if len(t.disjuncts(formula)) == 1 else t.disjuncts(formula)
    return [test for part in parts if part is not formula for test in positive_comparisons(part)]
