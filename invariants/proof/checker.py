"""Proves obligations from the invariants that are assumed of the loops on their paths.

Guessers use it freely, to find what is worth proposing. Only what `certifier.py` certifies in the
end is written.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Literal, TypeAlias
from weakref import WeakKeyDictionary

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Fact, Loop
from cloop.invariants.ir.polynomial import cases, difference, is_nonlinear
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.nonlinear import NonlinearProver
from cloop.invariants.proof.smt.bitvectors import BitVectorSolver
from cloop.invariants.proof.smt.solver import Answer, Solver
from cloop.invariants.proof.smt.theory import is_scrambled
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Execution, PathCondition, Visit


@cache
def _skolem(depth: int) -> Term:
    """The Skolem constant for a goal's bound variable. Goals share it, and so instances."""
    return t.var(t.Variable(f"k{'!' * (depth + 1)}", t.Integer()))


@record(eq=False)
class Obligation:
    """`goal` must hold wherever `path` leads. One that `is_goal` gets a nonlinear search."""

    path: PathCondition
    goal: Term
    is_goal: bool = False


# Why a guess failed: on entry, after an iteration, or for lack of a guess that it needs.
FailureKind: TypeAlias = Literal["entry", "step", "need"]
# The invariants and frame facts that a proof was given, by loop.
_Support: TypeAlias = dict[Loop, tuple[Term, ...]]


class Checker:
    """The prover for one function's execution, with what it assumes of each loop."""

    def __init__(self, execution: Execution, profile: Profile, facts: Sequence[Fact]) -> None:
        self.execution, self.profile, self._facts = execution, profile, facts
        self._axioms = [fact.formula for fact in facts if fact.kind == "axiom"]
        self._lemmas = [fact.formula for fact in facts if fact.kind == "lemma"]
        self.solver, self._bit_vectors = Solver(profile, self._lemmas), BitVectorSolver()
        self._nonlinear = NonlinearProver(self.solver, profile)
        self._admitted: dict[Loop, set[Term]] = {}
        self._assumed: dict[Loop, tuple[Term, ...]] = {}
        self._frame_facts: dict[Loop, tuple[Term, ...]] = {}
        self._obligations: dict[tuple[Visit, Term], tuple[Obligation, ...]] = {}
        self._proofs: WeakKeyDictionary[Obligation, list[_Support]] = WeakKeyDictionary()
        self._is_linear = False
        self._horizon: PathCondition | None = None
        self._context: list[Term] = []
        self._at_head: dict[tuple[Visit, Term], Term] = {}
        self._outlines: dict[Term, tuple[list[Term], int]] = {}

    # What is assumed

    def assumed(self, loop: Loop) -> tuple[Term, ...]:
        return self._assumed.get(loop, ())

    def assume_only(self, choice: Mapping[Loop, Iterable[Term]]) -> None:
        """For these loops, assume only the given invariants, which must have been admitted."""
        for loop, invariants in choice.items():
            chosen = tuple(invariants)
            if not self._admitted.get(loop, set()).issuperset(chosen):
                raise ValueError("an invariant that was never proved cannot be assumed")
            self._assumed[loop] = chosen

    @contextmanager
    def assuming_only(self, choice: Mapping[Loop, Iterable[Term]]) -> Iterator[None]:
        before = {loop: self.assumed(loop) for loop in choice}
        self.assume_only(choice)
        try:
            yield
        finally:
            self._assumed.update(before)

    def admit(
        self,
        guesses: Mapping[Loop, Sequence[Term]],
        needs: Mapping[tuple[Loop, Term], Sequence[Term]],
        most_work: limits.Limit | None = None,
    ) -> dict[tuple[Loop, Term], FailureKind]:
        """Assume the largest subset of the guesses that is inductive (Houdini). Return the rest.

        A guess also fails with any guess that it `needs` in order to be well defined. All fail
        if the solver has done `most_work` before they are settled.
        """
        start = self.solver.work
        settled = {loop: self.assumed(loop) for loop in guesses}
        alive = {
            loop: tuple(guess for guess in dict.fromkeys(terms) if guess not in settled[loop])
            for loop, terms in guesses.items()
        }
        obligations = {(loop, g): self.obligations(loop, g) for loop in alive for g in alive[loop]}
        failures: dict[tuple[Loop, Term], FailureKind] = {}
        sides: tuple[FailureKind, ...] = ("entry", "step")
        # The worklist: a side is asked again only once a loop on its path has lost a guess.
        loops_on_path = {
            (side, loop): {
                visit.loop for visit in self.execution.visits_in(*obligation.path.since())
            }
            for index, side in enumerate(sides)
            for loop in alive
            for guess in alive[loop][:1]
            for obligation in obligations[loop, guess][index : index + 1]
        }
        worklist = list(loops_on_path)
        try:
            while worklist:
                side, loop = worklist.pop(0)
                if most_work and most_work.exceeded_by(self.solver.work - start):
                    return {(x, guess): side for x in alive for guess in alive[x]} | failures
                self._assumed.update({one: settled[one] + alive[one] for one in alive})
                failed = self.failures(
                    {guess: obligations[loop, guess][sides.index(side)] for guess in alive[loop]}
                )
                failures.update(((loop, guess), side) for guess in alive[loop] if guess in failed)
                if failed:
                    worklist += [
                        x for x in loops_on_path if loop in loops_on_path[x] and x not in worklist
                    ]
                while True:
                    alive[loop] = tuple(g for g in alive[loop] if (loop, g) not in failures)
                    standing = {*settled[loop], *alive[loop]}
                    lost = [g for g in alive[loop] if not standing >= {*needs.get((loop, g), ())}]
                    if not lost:
                        break
                    failures.update(((loop, guess), "need") for guess in lost)
                    worklist += [
                        x for x in loops_on_path if loop in loops_on_path[x] and x not in worklist
                    ]
        finally:
            self._assumed.update(settled)
        for loop, survivors in alive.items():
            self._admitted.setdefault(loop, set()).update(survivors)
            self._assumed[loop] += survivors
        return failures

    def forget(self, loop: Loop) -> None:
        for table in (self._admitted, self._assumed, self._frame_facts):
            table.pop(loop, None)

    # Hypotheses

    def focus(self, horizon: PathCondition | None, interests: Iterable[Term] = ()) -> None:
        """Of the facts up to `horizon`, use only those that bear on the given terms."""
        self._horizon, self._context = horizon, []
        relevant = set(t.leaves(*interests))
        used = loose = 0
        for fact in reversed(horizon.since() if horizon else []):
            visit = self.execution.tokens.get(fact)
            if visit is not None:
                parts = self._invariants_at(visit)
                symbols = [leaf for part in parts for leaf in self._outline(part)[0]]
                size = sum(self._outline(part)[1] for part in parts)
            else:
                symbols, size = self._outline(fact)
            if relevant.isdisjoint(symbols) or limits.CONTEXT_SIZE.exceeded_by(used + size):
                continue
            if max(symbols, key=t.birth) not in relevant:
                if visit is not None and not self._defines(visit, relevant):
                    continue
                if limits.LOOSE_FACTS.exceeded_by(loose + 1):
                    continue
                loose += 1
            relevant.update(symbols)
            used += size
            self._context.insert(0, fact)

    @staticmethod
    def _defines(visit: Visit, symbols: set[Term]) -> bool:
        return any(
            t.birth(v) > t.birth(visit.token) and v in symbols for v in visit.head.values.values()
        )

    def _outline(self, fact: Term) -> tuple[list[Term], int]:
        """The fact's leaves and its size."""
        if fact not in self._outlines:
            self._outlines[fact] = t.leaves(fact), t.size(fact)
        return self._outlines[fact]

    def _known(self, loop: Loop) -> tuple[Term, ...]:
        return self.assumed(loop) + self._frame_facts.get(loop, ())

    def _invariants_at(self, visit: Visit) -> list[Term]:
        found = []
        for invariant in self._known(visit.loop):
            if self._is_linear and _is_hard(invariant):
                continue
            key = visit, invariant
            if key not in self._at_head:
                self._at_head[key] = visit.head.evaluate(invariant, visit.entry)
            found.append(self._at_head[key])
        return found

    def hypotheses(self, path: PathCondition) -> list[Term]:
        """The path's facts, with each loop on it contributing the invariants assumed of it."""
        return self._premises(path)[0]

    def _premises(self, path: PathCondition) -> tuple[list[Term], _Support]:
        facts = self._context + self._affordable(path.since(self._horizon))
        found, certain, support = list(facts), set(facts), {}
        for visit in self.execution.visits_in(*facts):
            support[visit.loop] = self._known(visit.loop)
            invariants = self._invariants_at(visit)
            if visit.token in certain:
                found += invariants
            else:
                found.append(t.implies(visit.token, t.and_(*invariants)))
        return found, support

    def _affordable(self, facts: list[Term]) -> list[Term]:
        """The facts to use: at low effort only the newest, which are the likeliest to help."""
        ranges = {fact for fact in facts if fact.op == "le" and t.mentions(fact, "bits")}
        if self.profile.computes_bits and limits.BIT_RANGES.exceeded_by(len(ranges)):
            facts = [fact for fact in facts if fact not in ranges]
        if not self.solver.is_low_effort:
            return facts
        kept, used = [], 0
        for fact in reversed(facts):
            size = self._outline(fact)[1]
            if size == 1 or not limits.PATH_SIZE.exceeded_by(used + size):
                kept.append(fact)
                used += size
        return kept[::-1]

    @contextmanager
    def linear(self) -> Iterator[None]:
        """For a search of many small questions: leave hard invariants out of the hypotheses."""
        self._is_linear = True
        try:
            yield
        finally:
            self._is_linear = False

    # Proofs

    def obligations(self, loop: Loop, invariant: Term) -> tuple[Obligation, ...]:
        """The obligations that the invariant holds on entry, and after each iteration."""
        visit = self.execution.visits[loop]
        if (visit, invariant) not in self._obligations:
            states = filter(None, (visit.entry, visit.back))
            self._obligations[visit, invariant] = tuple(
                Obligation(state.path, state.evaluate(invariant, visit.entry)) for state in states
            )
        return self._obligations[visit, invariant]

    def at_head(self, loop: Loop, formula: Term) -> Obligation:
        """The obligation that the formula holds at the loop's head."""
        visit = self.execution.visits[loop]
        return Obligation(visit.head.path, visit.head.evaluate(formula, visit.entry))

    def proves(self, obligation: Obligation, *, thorough: bool = True) -> bool:
        """Try a proof. Unless `thorough`, it uses no lemma, and only algebra on products."""
        path, goal = obligation.path, _skolemised(obligation.goal)
        if goal is t.TRUE:
            return True
        hypotheses, support = self._premises(path)
        facts = [*hypotheses, *self._axioms]
        may_search = thorough and (obligation.is_goal or is_nonlinear(goal))
        is_proved = (
            self.solver.refutes([*facts, t.not_(goal)])
            or self._nonlinear.proves(facts, goal, may_search)
            or (thorough and self._by_lemmas(path, facts, goal))
            or (thorough and not self._unproved_in_bits(facts, [goal]))
        )
        # The facts in focus are true only of the paths that pass the horizon.
        if is_proved and (self._horizon is None or path.fork_from(self._horizon) is self._horizon):
            self._proofs.setdefault(obligation, []).append(support)
        return is_proved

    def is_established(self, obligation: Obligation) -> bool:
        """Like `proves`, but an earlier proof counts if all that it was given is still assumed."""
        return any(
            all(set(self._known(loop)).issuperset(given) for loop, given in support.items())
            for support in reversed(self._proofs.get(obligation, ()))
        ) or self.proves(obligation)

    def _by_lemmas(self, path: PathCondition, facts: list[Term], goal: Term) -> bool:
        """Try a proof with lemmas. They make many instances, so the goal must use their logic."""
        if not self._facts or not library.has_logic(goal):
            return False
        more = [*self._hints(path), *self._lemmas]
        query = [*facts, t.not_(goal), *more]
        return bool(more) and (
            self.solver.refutes(query)
            or (is_nonlinear(goal) and self.solver.refutes(query, exact=True))
        )

    def _unproved_in_bits(self, facts: list[Term], goals: list[Term]) -> list[Term]:
        """The goals, less those that hang on operations on bits and are proved in bit-vectors."""
        if not self.profile.computes_bits:
            return goals
        parts = (part for fact in facts for part in t.conjuncts(fact))
        plain = [x for x in parts if not t.mentions(x, "forall")]
        about_bits = set(t.leaves(*(x for x in plain if _tests_bits(x))))
        tried = [
            goal
            for goal in goals
            if not t.mentions(goal, "load") or t.mentions(goal, "bits")
            if t.mentions(goal, "bits") or not about_bits.isdisjoint(t.leaves(goal))
            if not is_scrambled(goal)
        ]
        failed = self._bit_vectors.unproved(plain, tried) if tried else []
        return [goal for goal in goals if goal in failed or goal not in tried]

    def _hints(self, path: PathCondition) -> list[Term]:
        """Tautologies that bring in the terms of earlier assertions, which are never assumed."""
        passed = [
            goal.condition
            for goal in self.execution.goals
            if goal.statement.kind == "assertion" and library.has_logic(goal.condition)
            if goal.state.path.fork_from(path).length > self._depth_of_loop(goal.state.path)
        ]
        return [
            t.or_(part, t.not_(part)) for condition in passed for part in t.conjuncts(condition)
        ]

    def _depth_of_loop(self, path: PathCondition) -> int:
        """How many facts there are up to the last loop on the path."""
        places = (i for i, fact in enumerate(path.since(), 1) if fact in self.execution.tokens)
        return max(places, default=-1)

    def facts_behind(self, obligation: Obligation) -> list[Fact]:
        """The axioms and lemmas without which an obligation that was proved would not be."""
        if not self._facts:
            return []
        query = [*self.hypotheses(obligation.path), t.not_(_skolemised(obligation.goal))]
        if self.solver.refutes(query):
            return []
        spare = self._axioms
        if not self.solver.refutes([*query, *spare]) and library.has_logic(obligation.goal):
            query, spare = query + self._hints(obligation.path), spare + self._lemmas
        needed = self.solver.needed(query, list(dict.fromkeys(spare)))
        return [fact for fact in self._facts if fact.formula in needed]

    def crosses_pointers(self, obligation: Obligation) -> bool:
        """Whether the proof applies a claim about `a[k]` to a read through another pointer."""
        facts = [*self.hypotheses(obligation.path), *self._axioms]
        query = [*facts, t.not_(_skolemised(obligation.goal))]
        return self.solver.refutes(query) and not self.solver.refutes_as_spelled(query)

    def follows_at_head(self, loop: Loop, formula: Term) -> bool:
        """Whether the formula follows, without search, from what is assumed at the head."""
        return self.proves(self.at_head(loop, formula), thorough=False)

    def counterexample(self, obligation: Obligation, watch: Sequence[Term] = ()) -> Answer:
        facts = self.hypotheses(obligation.path)
        return self.solver.check([*facts, t.not_(_skolemised(obligation.goal))], watch)

    def failures(self, obligations: Mapping[Term, Obligation]) -> set[Term]:
        """Which of some obligations on one path cannot be proved."""
        goals = {
            key: _skolemised(obligation.goal)
            for key, obligation in obligations.items()
            if obligation.goal is not t.TRUE
        }
        if not goals:
            return set()
        path = next(iter(obligations.values())).path
        facts = [*self.hypotheses(path), *self._axioms]
        huge = {key for key, goal in goals.items() if self._is_too_large(goal)}
        goals = {key: goal for key, goal in goals.items() if key not in huge}
        # Each range brings reads at which every other is instantiated, so those go one by one.
        ranges = [goals[key] for key in goals if t.mentions(key, "forall", "apply")]
        ranges = ranges if len(ranges) > limits.RANGES_TOGETHER else []
        rest = [goal for goal in dict.fromkeys(goals.values()) if goal not in ranges]
        unproved = self.solver.unproved(facts, rest) if rest else []
        unproved += [goal for goal in ranges if not self.solver.refutes([*facts, t.not_(goal)])]
        # A search among products seldom proves a claim about a range, so only a goal is worth one.
        quantified = {goals[key] for key in goals if t.mentions(key, "forall")}
        unsearched = quantified if self.solver.is_low_effort else ()
        failed = {
            goal
            for goal in unproved
            if not (
                is_nonlinear(goal) and self._nonlinear.proves(facts, goal, goal not in unsearched)
            )
            if not self._by_lemmas(path, facts, goal)
        }
        failed = set(self._unproved_in_bits(facts, [x for x in unproved if x in failed]))
        return huge | {key for key, goal in goals.items() if goal in failed}

    def _is_too_large(self, goal: Term) -> bool:
        return self.solver.is_low_effort and limits.PATH_SIZE.exceeded_by(t.size(goal))


@lru_cache(maxsize=4096)
def _is_hard(invariant: Term) -> bool:
    return is_nonlinear(invariant) or t.mentions(invariant, "forall", "apply")


@lru_cache(maxsize=4096)
def _tests_bits(fact: Term) -> bool:
    """Whether a fact has an operation on bits of variables, and not only of elements."""
    parts = t.subterms(fact) if t.mentions(fact, "bits") else ()
    return any(part.op == "bits" and not t.mentions(part, "load") for part in parts)


def _skolemised(goal: Term) -> Term:
    """The goal with its quantifier dropped, or its choices where all paths give one equation."""
    if goal.op == "eq" and t.mentions(goal, "ite"):
        outcomes = cases(difference(goal))
        if outcomes is not None and len(outcomes) == 1:
            return t.eq(outcomes[0].term(), t.ZERO)
    if goal.op == "implies" and t.mentions(goal.args[1], "forall"):
        return t.implies(goal.args[0], _skolemised(goal.args[1]))
    variables, body = t.quantified(goal)
    if not all(isinstance(variable.type, t.Integer) for variable in variables):
        return goal
    return t.substitute(body, {t.var(v): _skolem(depth) for depth, v in enumerate(variables)})
