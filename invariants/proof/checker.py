"""The one checker. Every invariant, range and variant is proved here before it is written.

Soundness assumption: `assumed[loop]` holds whenever the loop's head is reached. Callers keep it
true by putting there only sets that `largest_inductive` returned, or whose obligations they
have had proved.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.polynomial import cases, difference, expand, is_nonlinear
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt.solver import Answer, Solver
from cloop.invariants.semantics.execution import Execution, Path, Visit

# What a nest is told of the code before it is bounded, so the work per nest is too.
MAX_CONTEXT_SIZE = 500
MAX_LOOSE_FACTS = 12
# Past this degree z3's arithmetic outruns its own count of work.
MAX_SEARCHED_DEGREE = 4

# Stands for a goal's outermost quantified variable. Goals share it, and so share instances.
_WITNESS = t.var(t.Variable("k!", t.Integer()))


@dataclass(frozen=True, eq=False)
class Obligation:
    """`goal` must hold wherever `path` leads. A `weighty` one is worth a nonlinear search."""

    path: Path
    goal: Term
    weighty: bool = False


class Checker:
    def __init__(self, execution: Execution) -> None:
        self.execution = execution
        self.solver = Solver()
        self.assumed: dict[Loop, list[Term]] = {}
        self.frames: dict[Loop, list[Term]] = {}
        self.is_linear = False
        self._horizon: Path | None = None
        self._context: list[Term] = []
        self._at_head: dict[tuple[Visit, Term], Term] = {}
        self._outlines: dict[Term, tuple[list[Term], int]] = {}

    def focus(self, horizon: Path | None, interests: Iterable[Term] = ()) -> None:
        """Of the facts up to `horizon`, use only those that bear on the given terms."""
        self._horizon, self._context = horizon, []
        relevant = set(t.leaves(*interests))
        room, loose = MAX_CONTEXT_SIZE, MAX_LOOSE_FACTS
        for fact in reversed(horizon.since() if horizon else []):
            visit = self.execution.tokens.get(fact)
            if visit is not None:
                parts = self._invariants_at(visit)
                symbols = [leaf for part in parts for leaf in self._outline(part)[0]]
                size = sum(self._outline(part)[1] for part in parts)
            else:
                symbols, size = self._outline(fact)
            if size > room or relevant.isdisjoint(symbols):
                continue
            if max(symbols, key=t.birth) not in relevant:
                if not loose or (visit is not None and not self._defines(visit, relevant)):
                    continue
                loose -= 1
            relevant.update(symbols)
            room -= size
            self._context.insert(0, fact)

    @staticmethod
    def _defines(visit: Visit, symbols: set[Term]) -> bool:
        return any(
            t.birth(v) > t.birth(visit.token) and v in symbols for v in visit.head.values.values()
        )

    def _outline(self, fact: Term) -> tuple[list[Term], int]:
        if fact not in self._outlines:
            self._outlines[fact] = t.leaves(fact), t.size(fact)
        return self._outlines[fact]

    def _invariants_at(self, visit: Visit) -> list[Term]:
        found = []
        for invariant in (*self.assumed.get(visit.loop, ()), *self.frames.get(visit.loop, ())):
            if self.is_linear and _is_hard(invariant):
                continue
            key = visit, invariant
            if key not in self._at_head:
                self._at_head[key] = visit.head.evaluate(invariant, visit.entry)
            found.append(self._at_head[key])
        return found

    def hypotheses(self, path: Path) -> list[Term]:
        """The path's facts, with each loop on it contributing the invariants assumed of it."""
        facts = self._context + path.since(self._horizon)
        found = list(facts)
        certain = set(facts)
        for visit in self.execution.visits_in(*facts):
            invariants = self._invariants_at(visit)
            if visit.token in certain:
                found += invariants
            else:
                found.append(t.implies(visit.token, t.and_(*invariants)))
        return found

    @contextmanager
    def linear(self) -> Iterator[None]:
        """For a search of many small questions: leave hard invariants out of the hypotheses."""
        self.is_linear = True
        try:
            yield
        finally:
            self.is_linear = False

    def obligations(self, loop: Loop, invariant: Term) -> list[Obligation]:
        """That the invariant holds on entry, and after each iteration."""
        visit = self.execution.visits[loop]
        states = [state for state in (visit.entry, visit.back) if state is not None]
        return [Obligation(s.path, s.evaluate(invariant, visit.entry)) for s in states]

    def proves(self, obligation: Obligation, *, thorough: bool = True) -> bool:
        """Unless `thorough`, nonlinear arithmetic is only reasoned about algebraically."""
        goal = _opened(obligation.goal)
        if goal is t.TRUE:
            return True
        thorough &= obligation.weighty or is_nonlinear(goal)
        facts = self.hypotheses(obligation.path)
        return self.solver.refutes([*facts, t.not_(goal)]) or self._proves_nonlinear(
            facts, goal, thorough
        )

    def is_evident(self, loop: Loop, invariant: Term) -> bool:
        """Whether it holds at the head with none of the loop's own invariants assumed."""
        visit, own = self.execution.visits[loop], self.assumed.pop(loop)
        claim = visit.head.evaluate(invariant, visit.entry)
        evident = self.proves(Obligation(visit.head.path, claim), thorough=False)
        self.assumed[loop] = own
        return evident

    def counterexample(self, obligation: Obligation, watch: Sequence[Term] = ()) -> Answer:
        facts = self.hypotheses(obligation.path)
        return self.solver.check([*facts, t.not_(_opened(obligation.goal))], watch)

    def _proves_nonlinear(self, facts: list[Term], goal: Term, thorough: bool) -> bool:
        if not is_nonlinear(goal, *facts):
            return False
        from cloop.invariants.proof.rings import follows_algebraically

        if goal.op in ("eq", "or") and follows_algebraically(
            [*facts, *self._divisions(facts, goal)], goal
        ):
            return True
        if not thorough or _degree(goal) > MAX_SEARCHED_DEGREE:
            return False
        if t.mentions(goal, "mod"):  # Older provers fail on remainders of products.
            return False
        modest = [fact for fact in facts if _degree(fact) <= MAX_SEARCHED_DEGREE]
        return self.solver.refutes([*modest, t.not_(goal)], exact=True)

    def _divisions(self, facts: list[Term], goal: Term) -> Iterator[Term]:
        """What a remainder in the goal is, where its divisor is not zero."""
        for part in t.subterms(goal):
            if part.op == "mod" and self.solver.refutes([*facts, t.eq(part.args[1], t.ZERO)]):
                dividend, divisor = part.args
                yield t.eq(dividend, t.add(t.mul(divisor, t.div(dividend, divisor)), part))

    def largest_inductive(
        self,
        guesses: Mapping[Loop, Sequence[Term]],
        needs: Mapping[tuple[Loop, Term], Sequence[Term]],
    ) -> None:
        """Add to `assumed` the largest subset of the guesses that is inductive with it (Houdini).

        A guess falls with any of the guesses that it `needs` in order to have a meaning.
        """
        settled = {loop: self.assumed.get(loop, []) for loop in guesses}
        alive = {
            loop: [guess for guess in dict.fromkeys(terms) if guess not in settled[loop]]
            for loop, terms in guesses.items()
        }
        duties = {(loop, g): self.obligations(loop, g) for loop in alive for g in alive[loop]}
        changed = True
        while changed:
            changed = False
            for side in (0, 1):
                for loop in alive:
                    self.assumed.update({one: settled[one] + alive[one] for one in alive})
                    pending = {
                        guess: duties[loop, guess][side]
                        for guess in alive[loop]
                        if side < len(duties[loop, guess])
                    }
                    fallen = self._failures(pending)
                    standing = {*settled[loop], *alive[loop]} - fallen
                    kept = [
                        guess
                        for guess in alive[loop]
                        if guess in standing and standing.issuperset(needs.get((loop, guess), ()))
                    ]
                    changed |= len(kept) < len(alive[loop])
                    alive[loop] = kept
        self.assumed.update({loop: settled[loop] + alive[loop] for loop in alive})

    def _failures(self, duties: Mapping[Term, Obligation]) -> set[Term]:
        """Which of some obligations on one path cannot be proved."""
        goals = {key: _opened(duty.goal) for key, duty in duties.items() if duty.goal is not t.TRUE}
        if not goals:
            return set()
        facts = self.hypotheses(next(iter(duties.values())).path)
        doubtful = self.solver.unproved(facts, list(dict.fromkeys(goals.values())))
        failed = {
            g for g in doubtful if not (is_nonlinear(g) and self._proves_nonlinear(facts, g, True))
        }
        return {key for key, goal in goals.items() if goal in failed}


@lru_cache(maxsize=4096)
def _is_hard(invariant: Term) -> bool:
    return is_nonlinear(invariant) or t.mentions(invariant, "forall", "apply")


@lru_cache(maxsize=4096)
def _degree(formula: Term) -> int:
    return max((expand(p).degree for p in t.subterms(formula) if p.op == "mul"), default=1)


def _opened(goal: Term) -> Term:
    """The goal with its quantifier dropped, or its choices where all paths give one equation."""
    if goal.op == "eq" and t.mentions(goal, "ite"):
        outcomes = cases(difference(goal))
        if outcomes is not None and len(outcomes) == 1:
            return t.eq(outcomes[0].term(), t.ZERO)
    is_opened = goal.op == "forall" and isinstance(goal.value.type, t.Integer)
    return t.substitute(goal.args[0], {t.var(goal.value): _WITNESS}) if is_opened else goal
