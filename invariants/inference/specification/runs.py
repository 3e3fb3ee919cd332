"""Tests guesses and goals on small random runs of a function that meet its contracts."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import field
from functools import lru_cache
from itertools import accumulate
from typing import Any

from cloop.invariants import limits
from cloop.invariants.inference.specification.mutations import element_values
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assume,
    Branch,
    Function,
    Loop,
    Statement,
    loops,
    statements,
)
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record
from cloop.invariants.semantics.evaluation import Heap, Stuck, Values
from cloop.invariants.semantics.random_runs import HeadState, RandomRun

_SIZES = (0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 6)
_DOMAIN = range(-2, 9)


@record
class TestOutcome:
    """How a guess fared on the runs. `tested` counts the states in which it had a value.

    `cover` has, for each state, each set of elements that one instance of the guess compares.
    """

    holds: bool
    tested: int = 0
    cover: frozenset[object] = frozenset()


@record(frozen=False)
class _Goals:
    """The fuel that is left to test each goal, and those that a run has broken."""

    fuel: dict[Statement, int]
    broken: set[Statement] = field(default_factory=set)


class _SmallRun(RandomRun):
    """A run on few distinct values, whose arrays are often sorted or overlap, as goals need."""

    tries = limits.ASSUMPTION_TRIES
    max_heads = limits.SMALL_RUN_ITERATIONS + 1

    def __init__(
        self,
        rng: random.Random,
        constants: list[int],
        data: Collection[Variable],
        goals: _Goals,
        last_loop: Loop | None,
    ) -> None:
        super().__init__(rng, limits.SMALL_RUN_FUEL, _DOMAIN)
        self._constants, self._data, self._goals = constants, data, goals
        self._last_loop, self.spent = last_loop, 0
        self._is_confined = self._is_testing_goal = False
        self._elements = rng.choice(
            ((0, 1), (0, 1, 2), (-2, -1, 0, 1, 2, 3), (0, 1, 2, 3, 4, 5, 6))
        )
        self._objects = rng.choice((1, 10**6, 10**6))
        steps = (rng.choice((0, 1, 1, 2)) for _ in range(limits.SEARCHED_VALUES))
        self._ascending = list(accumulate(steps, initial=-1)) if rng.random() < 0.3 else []
        self._element: int | None = None
        self.touched: list[object] = []
        self.instances: list[frozenset[object]] = []
        self.judged: Values | None = None

    def draw(self, variable: Variable, reason: Reason | None) -> int:
        if self._is_testing_goal and reason and reason.code == Code.ALIAS:
            raise Stuck  # A goal is not broken by a write that hardly ever hits it.
        return super().draw(variable, reason)

    def draw_object(self) -> int:
        return self.rng.randint(1, self._objects + self.rng.randint(0, 1))

    def draw_number(self, variable: Variable, reason: Reason | None) -> int:
        kind, rng = variable.type, self.rng
        if isinstance(kind, t.Offset):
            return rng.randint(0, 4)
        value = rng.choice(
            self._elements if isinstance(kind, t.Memory) or variable in self._data else _SIZES
        )
        if isinstance(kind, t.Memory) and self._element is not None:
            value, self._element = self._element, None
        elif isinstance(kind, t.Memory) and rng.random() < 0.2:
            sought = (self.values.get(each) for each in self._data)
            value = rng.choice([value, *(x for x in sought if isinstance(x, int))][-2:])
        if not isinstance(kind, t.Memory) and rng.random() < 0.15:
            value = rng.choice((-1, -2, *self._elements))
        if self._constants and rng.random() < 0.2:
            value = rng.choice(self._constants) + rng.choice((0, 0, 1, -1))
        return value

    def assume(self, condition: Term) -> None:
        """A long range is made to hold only within the domain, so the run must stay there."""
        self.has_sampled = False
        super().assume(condition)
        self._is_confined |= self.has_sampled

    def arrive(self, loop: Loop) -> None:
        if loop is self._last_loop and len(self.heads[loop]) == self.max_heads:
            raise Stuck
        super().arrive(loop)

    def notice(self, statement: Statement) -> None:
        goals, fuel = self._goals, self.fuel
        if isinstance(statement, Assert) and goals.fuel.get(statement, 0) > 0:
            self.fuel, self._is_testing_goal = limits.GUESS_FUEL, True
            self.has_sampled = False
            with suppress(Stuck):
                if not self.evaluate(statement.condition) and not self.has_sampled:
                    goals.broken.add(statement)
                    goals.fuel[statement] = 0
            goals.fuel[statement] -= limits.GUESS_FUEL - self.fuel
            self.fuel, self._is_testing_goal = fuel, False

    def read(self, heap: Heap, *address: int) -> Any:
        if self._is_confined and address[1] > _DOMAIN[-1] and address not in heap.written:
            raise Stuck
        self.touched.append((heap, address))
        if self._ascending and heap.reason is None and address not in heap.initial:
            self._element = self._ascending[sum(address[1:]) % len(self._ascending)]
        return super().read(heap, *address)

    def apply(self, function: t.LogicFunction, args: list[Any]) -> Any:
        count, result = len(self.touched), super().apply(function, args)
        if function.is_recursive or function.body is None:
            self.touched[count:] = [(function, *args)]
        return result

    def instance(self, body: Term, values: Values, entry: Values | None) -> Any:
        outer, self.touched = self.touched, []
        result = self.evaluate(body, values, entry)
        cells = frozenset(self.touched)
        if values is not self.judged:
            cells = cells or frozenset(values.get(variable) for variable in _numbers_of(body))
        if cells and not (len(cells) == 1 and _compares_elements(body)):
            self.instances.append(cells)
        self.touched = outer
        return result


@lru_cache(maxsize=5000)
def _numbers_of(claim: Term) -> list[Variable]:
    """The variables of a claim about numbers alone, which stand for elements in its cover."""
    if claim.op == "implies":
        return _numbers_of(claim.args[1])
    calls = (part.function for part in t.subterms(claim) if part.op == "apply")
    is_plain = not t.mentions(claim, "load", "forall") and not any(f.state for f in calls)
    return list(t.variables(claim)) if is_plain else []


def _compares_elements(claim: Term) -> bool:
    """Whether the claim compares two elements, and so is trivial where they are one."""
    if claim.op == "implies":
        return _compares_elements(claim.args[1])
    return claim.op in ("eq", "le") and all(side.op == "load" for side in claim.args)


@record(eq=False)
class _State:
    """A state at a loop's head, with the values of the atoms that were evaluated in it."""

    run: _SmallRun
    head: HeadState
    _atoms: dict[Term, tuple[bool, frozenset[object]]] = field(default_factory=dict)

    def judge(self, formula: Term) -> tuple[bool, frozenset[object]]:
        """Return the formula's value and cover. An implication has its conclusion's cover."""
        if formula.op == "not":
            holds, cover = self.judge(formula.args[0])
            return not holds, cover
        if formula.op == "implies":
            applies = self.judge(formula.args[0])[0]
            return self.judge(formula.args[1]) if applies else (True, frozenset())
        if formula.op == "apply" and (body := _definition(formula)):
            return self.judge(body)  # So that it has the same cover as its body.
        if formula not in self._atoms:
            run = self.run
            run.fuel, run.instances, run.touched = limits.GUESS_FUEL, [], []
            run.judged = self.head.values
            try:
                holds = run.instance(formula, self.head.values, self.head.entry)
            finally:
                run.spent += limits.GUESS_FUEL - run.fuel
            self._atoms[formula] = holds, frozenset((self, x) for x in run.instances)
        return self._atoms[formula]


@lru_cache(maxsize=5000)
def _definition(call: Term) -> Term | None:
    return None if call.function.is_recursive else t.definition_at(call)


def _is_testable(goal: Assert) -> bool:
    """Whether each function in the goal has a body. A run only guesses at one with axioms."""
    pending, seen = [goal.condition], set()
    while pending:
        for part in t.subterms(pending.pop()):
            if part.op == "apply" and not library.is_built_in(part) and part.function not in seen:
                if part.function.body is None:
                    return False
                seen.add(part.function)
                pending.append(part.function.body)
    return True


def _constants(function: Function) -> list[int]:
    """The constants in tests and contracts, except a contract's sizes that no run could cover."""
    found = {
        part: None
        for s in statements(function.body)
        if isinstance(s, Branch | Assume)
        for most in [limits.MODEST_NUMBER if isinstance(s, Branch) else limits.QUANTIFIED_VALUES]
        for part in t.subterms(s.condition)
        if part.op == "const" and isinstance(part.number, int) and max(_SIZES) < part.number < most
    }
    return [part.integer for part in found]


class SampledRuns:
    """Sampled states of each loop. They are the model's, so they refute nothing provable."""

    def __init__(self, function: Function, goals: Iterable[Assert], most: limits.Limit) -> None:
        self._fuel = most
        self._goals = _Goals({goal: limits.GOAL_FUEL for goal in goals if _is_testable(goal)})
        self._states: dict[Loop, list[_State]] = {loop: [] for loop in loops(function.body)}
        self._verdicts: dict[tuple[Loop, Term], TestOutcome] = {}
        self._refuters: dict[Loop, list[_State]] = defaultdict(list)
        tests = [s.condition for s in statements(function.body) if isinstance(s, Branch | Assume)]
        constants = _constants(function)
        data = [v for test in tests for v in t.variables(test) if v in element_values(test)]
        rng, fuel = random.Random(0), 0
        while fuel < limits.SMALL_RUNS_FUEL and (short := self._short_of_states()):
            run = _SmallRun(rng, constants, data, self._goals, short[-1])
            run.run_until_stuck(function.body)
            fuel += max(limits.SMALL_RUN_FUEL - run.fuel, limits.SMALL_RUN_ITERATIONS)
            for loop in short:
                if len(run.heads[loop]) > 1 or len(self._states[loop]) % 4 == 0:
                    heads = run.sample_heads(loop, limits.SMALL_RUN_STATES)
                    self._states[loop] += [_State(run, head) for head in heads]
        for states in self._states.values():
            rng.shuffle(states)
            # Early in a loop most ranges are empty, and a claim about one shows nothing.
            late = sorted(states, key=lambda state: -min(state.head.iterations, max(_SIZES)))
            late = late[: limits.FIRST_STATES // 4]
            early = [state for state in states if state not in late]
            states[:] = *early[: len(late)], *late, *early[len(late) :]
        self._runs = {state.run for states in self._states.values() for state in states}

    def _short_of_states(self) -> list[Loop]:
        return [loop for loop, found in self._states.items() if len(found) < limits.SCREEN_STATES]

    def is_spent(self) -> bool:
        """Whether testing guesses has used up the function's fuel."""
        return self._fuel.exceeded_by(sum(run.spent for run in self._runs))

    def break_goal(self, goal: Assert) -> bool:
        return goal in self._goals.broken

    def verdict(self, loop: Loop, guess: Term) -> TestOutcome:
        """Test the guess on a few states, and on those that have refuted other guesses."""
        if (loop, guess) not in self._verdicts:
            self._verdicts[loop, guess] = self._judge(loop, guess)
        return self._verdicts[loop, guess]

    def holds(self, loop: Loop, guess: Term) -> bool:
        """Test the guess on all the states."""
        verdict = self.verdict(loop, guess)
        rest = self._states[loop][limits.FIRST_STATES :] if verdict.tested else ()
        if verdict.holds and self._is_refuted(loop, guess, rest):
            verdict = self._verdicts[loop, guess] = TestOutcome(False)
        return verdict.holds

    def _is_refuted(self, loop: Loop, guess: Term, states: Sequence[_State]) -> bool:
        refuters, fuel = self._refuters[loop], int(limits.CONFIRMING_FUEL)
        for state in states:
            spent = state.run.spent
            try:
                if not state.judge(guess)[0]:  # It is likely to refute the next guess too.
                    self._refuters[loop] = [state, *(s for s in refuters if s is not state)]
                    return True
            except Stuck:
                pass
            if (fuel := fuel - (state.run.spent - spent)) < 0:
                break
        return False

    def _judge(self, loop: Loop, guess: Term) -> TestOutcome:
        if self._is_refuted(loop, guess, self._refuters[loop][: limits.UNTESTABLE_STATES]):
            return TestOutcome(False)
        cover: set[object] = set()
        tested = 0
        for index, state in enumerate(self._states[loop][: limits.FIRST_STATES]):
            try:
                holds, cells = state.judge(guess)
            except Stuck:
                if index - tested >= limits.UNTESTABLE_STATES and not tested:
                    break
                continue
            if not holds:
                return TestOutcome(not self._is_refuted(loop, guess, [state]))
            tested += 1
            cover |= cells
        return TestOutcome(True, tested, frozenset(cover))
