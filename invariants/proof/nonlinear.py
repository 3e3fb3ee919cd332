"""Proofs about products: by ideal membership, and by z3's nonlinear search."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand, is_nonlinear
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt import theory
from cloop.invariants.proof.smt.solver import Solver
from cloop.invariants.records import record


@record
class NonlinearProver:
    """Proves goals that the solver cannot while it leaves products uninterpreted."""

    solver: Solver
    profile: Profile

    def proves(self, facts: list[Term], goal: Term, thorough: bool) -> bool:
        """Whether the goal follows from the facts. Unless `thorough`, only algebra is used."""
        if not is_nonlinear(goal, *facts, *_bodies(goal)):
            return False
        from cloop.invariants.proof.rings import follows_algebraically

        if thorough and goal.op == "eq" and t.mentions(goal, "wrap"):
            facts, goal = self._unwrapped(facts, goal)
        if goal.op in ("eq", "or") and follows_algebraically(
            [*facts, *self._divisions(facts, goal)], goal
        ):
            return True
        if not thorough or limits.SEARCHED_DEGREE.exceeded_by(_degree(goal)):
            return False
        if t.mentions(goal, "mod") and not self.profile.proves_remainders_of_products:
            return False
        modest = [fact for fact in facts if _degree(fact) <= limits.SEARCHED_DEGREE]
        query = [*modest, t.not_(goal)]
        return self.solver.refutes(query, exact=True) or self._refutes_as_neighbours(query, goal)

    def _refutes_as_neighbours(self, query: list[Term], goal: Term) -> bool:
        """Try to refute the query by replacing a factor that is proved one away from another."""
        own, others = _factors(goal), _factors(*query)
        others = [factor for factor in others if factor not in own]
        if len(own) != 1 or len(others) != 1 or self.solver.is_low_effort:
            return False
        for gap in (1, -1):
            near = t.add(own[0], t.const(gap))
            if self.solver.refutes([*query, t.ne(others[0], near)]):
                return self.solver.refutes([t.substitute(x, {others[0]: near}) for x in query])
        return False

    def _unwrapped(self, facts: list[Term], goal: Term) -> tuple[list[Term], Term]:
        """The facts and the goal without its conversions, if all are proved to change nothing."""
        plain, wanted = facts, goal
        for _ in range(limits.IDLE_CONVERSIONS):
            wraps = [part for part in t.subterms(wanted) if part.op == "wrap"]
            if not wraps:
                return plain, wanted
            inner = min(wraps, key=lambda wrap: wrap.depth)
            query = [*plain, t.not_(theory.within(inner.args[0], inner.range))]
            if not self.solver.refutes(query) and not self.solver.refutes(query, exact=True):
                break
            wanted, *plain = (t.substitute(x, {inner: inner.args[0]}) for x in (wanted, *plain))
        return facts, goal

    def _divisions(self, facts: list[Term], goal: Term) -> Iterator[Term]:
        """The defining equation of each remainder in the goal whose divisor is not zero."""
        for part in t.subterms(goal):
            if part.op == "mod" and self.solver.refutes([*facts, t.eq(part.args[1], t.ZERO)]):
                dividend, divisor = part.args
                yield t.eq(dividend, t.add(t.mul(divisor, t.div(dividend, divisor)), part))


@lru_cache(maxsize=4096)
def _degree(formula: Term) -> int:
    return max((expand(p).degree for p in t.subterms(formula) if p.op == "mul"), default=1)


def _factors(*formulas: Term) -> list[Term]:
    """The integers that are squared."""
    products = (expand(part) for part in t.subterms(*formulas) if part.op == "mul")
    monomials = (monomial for product in products for monomial in product.coefficients)
    squared = (atom for monomial in monomials for atom in monomial if monomial.count(atom) > 1)
    return [atom for atom in dict.fromkeys(squared) if t.has_type(atom, t.Integer)]


def _bodies(goal: Term) -> list[Term]:
    return [p.function.body for p in t.subterms(goal) if p.op == "apply" and p.function.body]
