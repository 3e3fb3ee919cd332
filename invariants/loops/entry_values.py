"""The values on entry to a loop, as terms that it can name. They only guide guesses."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised, zeros
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.loops.transition import Transition
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.scope import LoopScope


class Equations:
    """The equalities among some facts, solved for their youngest symbols."""

    def __init__(self, facts: Iterable[Term]) -> None:
        self._solved: dict[Term, Term] = {}
        for zero in zeros(literal for fact in facts for literal in t.literals(fact)):
            reduced = expand(self.resolve(zero.term()))
            pivots = [a for a in reduced.atoms() if not a.args or a.op == "at"]
            pivots = [a for a in pivots if abs(reduced.slope(a)) == 1 and _occurs_once(a, reduced)]
            if pivots and len(reduced) <= limits.ENTRY_VALUE_SIZE:
                pivot = max(pivots, key=t.birth)
                value = {pivot: reduced.solved_for(pivot).term()}
                self._solved = {k: t.substitute(v, value) for k, v in self._solved.items()} | value

    def resolve(self, term: Term) -> Term:
        return expand(t.substitute(term, self._solved)).term()


def _occurs_once(leaf: Term, polynomial: Polynomial) -> bool:
    return leaf not in t.leaves(*(atom for atom in polynomial.atoms() if atom is not leaf))


def _is_foreign_view(kind: t.Offset | None) -> bool:
    """Whether a pointer is a `void *` under a cast that WP follows only if it is told to."""
    return kind is not None and kind.is_void and kind.element != "char"


class Names:
    """A map from symbolic values to the nameable terms that hold them."""

    def __init__(self, equations: Equations, is_nameable: Callable[[Term], bool]) -> None:
        self._equations = equations
        self._is_nameable = is_nameable
        self._plain: dict[Term, Term] = {}
        self._resolved: dict[Term, Term] = {}

    def add(self, name: Term, value: Term) -> None:
        """Record a name for a value, unless the value has one."""
        for table, known in (
            (self._plain, value),
            (self._resolved, self._equations.resolve(value)),
        ):
            if known.op == "const":
                continue
            table.setdefault(known, name)
            polynomial = expand(known)
            if len(polynomial.atoms()) == 1 and not self._is_nameable(known):
                (atom,) = polynomial.atoms()
                if abs(polynomial.slope(atom)) == 1:
                    table.setdefault(atom, (polynomial - expand(name)).solved_for(atom).term())

    def translate(self, term: Term) -> Term:
        """The term with a name in place of each value that has one."""
        return t.substitute(term, self._plain)

    def express(self, value: Term) -> Term | None:
        """A short nameable term with this value."""
        resolved = self._equations.resolve(value)
        if resolved.op == "const" and not t.has_type(value, t.Base | t.Offset):
            return resolved
        for found in (self.translate(value), t.substitute(resolved, self._resolved)):
            if t.size(found) <= limits.ENTRY_VALUE_SIZE and self._is_nameable(found):
                return found
        return None


class EntryValues:
    """A loop's values on entry, by what the checker assumes when each is first asked for."""

    def __init__(self, scope: LoopScope, body: Transition, checker: Checker) -> None:
        self._scope, self._body, self._checker = scope, body, checker

    @cached_property
    def equations(self) -> Equations:
        return Equations(self._checker.hypotheses(self._scope.visit.entry.path))

    def _stable_names(self) -> Names:
        """Names for the values that unchanging variables have throughout the loop."""
        names = Names(self.equations, self._scope.is_nameable)
        entry = self._scope.visit.entry
        memories = [v for v in entry.values if isinstance(v.type, t.Memory)]
        for variable in sorted(
            [*self._scope.visible, *memories], key=lambda v: v not in self._body.reads
        ):
            is_stable = variable not in self._scope.changed and not isinstance(
                variable.type, t.Opaque
            )
            if is_stable and entry.value(variable).depth <= limits.ENTRY_VALUE_DEPTH:
                names.add(t.var(variable), entry.value(variable))
        return names

    @cached_property
    def start(self) -> dict[Variable, Term]:
        """Each changed variable's value on entry, as a fixed term."""
        found, names = {}, self._stable_names()
        for variable in self._scope.visible:
            if variable in self._scope.changed and not isinstance(variable.type, t.Opaque):
                value = self._scope.visit.entry.value(variable)
                named = self._entry_name(variable, value, names)
                found[variable] = named or t.at(variable)
                if named is None:
                    names.add(t.at(variable), value)
        for variable in self._body.changing:  # A pointer's two halves must be named alike.
            if variable.base is not None:
                pointers = [p for p in t.leaves(found[variable]) if t.has_type(p, t.Offset)]
                if len(pointers) != 1 or expand(found[variable]).slope(pointers[0]) != 1:
                    found[variable] = t.at(variable)
                    pointers = [found[variable]]
                found[variable.base] = base_of(pointers[0])
        return found

    def _entry_name(self, variable: Variable, value: Term, names: Names) -> Term | None:
        named = names.express(value) if value.depth <= limits.ENTRY_VALUE_DEPTH else None
        if named is None or t.mentions(named, "ite", "store"):
            return None
        if any(leaf.op == "at" and t.has_type(leaf, t.Memory) for leaf in t.leaves(named)):
            return None
        if any(_is_foreign_view(t.pointer_type(leaf)) for leaf in t.leaves(named)):
            return None
        plain = idealised(named)
        if plain is not named and not self.holds(t.eq(t.var(variable), plain)):
            return None
        return plain

    def in_first_terms(self, term: Term) -> Term:
        """The term with each fixed number that was computed from others replaced by its formula."""
        entry, formulas = self._scope.visit.entry, {}
        for variable in t.variables(term):
            if isinstance(variable.type, t.Integer | t.Real) and self._scope.is_fixed(
                t.var(variable)
            ):
                formula = expand(self.equations.resolve(entry.value(variable)))
                names = {atom: self._first_name(atom) for atom in formula.atoms()}
                if all(n.op == "var" and self._scope.is_fixed(n) for n in names.values()):
                    formulas[t.var(variable)] = t.substitute(formula.term(), names)
        return t.substitute(term, formulas)

    def _first_name(self, value: Term) -> Term:
        holders = (v for v in self._scope.visible if v not in self._scope.changed)
        return next((t.var(v) for v in holders if self._scope.visit.entry.value(v) is value), value)

    def value_of(self, term: Term) -> Term:
        """The term's value on entry, as a fixed term."""
        moving = (v for v in t.variables(term) if v in self._scope.changed)
        starts = {t.var(v): self.start.get(v) or t.at(v) for v in moving}
        return t.substitute(term, starts)

    def object_of(self, pointer: Term) -> Term:
        """The object that a pointer presumably points into throughout the loop."""
        entry = self._scope.visit.entry
        return self.equations.resolve(entry.evaluate(base_of(pointer), entry))

    def holds(self, formula: Term) -> bool:
        entry = self._scope.visit.entry
        return self._checker.proves(Obligation(entry.path, entry.evaluate(formula, entry)))
