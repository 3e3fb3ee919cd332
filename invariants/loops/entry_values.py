"""Says values of the symbolic execution in words that a loop's annotation has."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand, zeros
from cloop.invariants.ir.terms import Term

MAX_NAME_SIZE = 14


class Equations:
    """The equalities among some facts, solved for their youngest symbols."""

    def __init__(self, facts: Iterable[Term]) -> None:
        self._solved: dict[Term, Term] = {}
        for zero in zeros(literal for fact in facts for literal in t.literals(fact)):
            reduced = expand(self.resolve(zero.term()))
            pivots = [a for a in reduced.atoms() if not a.args or a.op == "at"]
            pivots = [a for a in pivots if abs(reduced.slope(a)) == 1 and _occurs_once(a, reduced)]
            if pivots and len(reduced) <= MAX_NAME_SIZE:
                pivot = max(pivots, key=t.birth)
                value = {pivot: reduced.solved_for(pivot).term()}
                self._solved = {k: t.substitute(v, value) for k, v in self._solved.items()} | value

    def resolve(self, term: Term) -> Term:
        return expand(t.substitute(term, self._solved)).term()


def _occurs_once(leaf: Term, polynomial: Polynomial) -> bool:
    return leaf not in t.leaves(*(atom for atom in polynomial.atoms() if atom is not leaf))


class Names:
    """Which nameable term stands for which value."""

    def __init__(self, equations: Equations, is_nameable: Callable[[Term], bool]) -> None:
        self._equations = equations
        self._is_nameable = is_nameable
        self._plain: dict[Term, Term] = {}
        self._resolved: dict[Term, Term] = {}

    def add(self, name: Term, value: Term) -> None:
        """Earlier names win."""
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
            if t.size(found) <= MAX_NAME_SIZE and self._is_nameable(found):
                return found
        return None
