"""Asks z3 for inputs that take a branch which no run has taken. It only guesses: a run decides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cloop.frontend.running.machine import Machine
from cloop.frontend.running.values import CodeSite, InputName, Traced, Value, plain
from cloop.invariants import limits

if TYPE_CHECKING:
    from cloop.invariants.inference.inputs import InputSolver, Word

_Test = tuple[Traced, str, bool]


class Branches:
    """The outcomes that tests have had, and a path to each test that has had only one."""

    def __init__(self) -> None:
        self._seen: set[tuple[CodeSite, str, bool]] = set()
        self._paths: dict[tuple[CodeSite, str, bool], tuple[list[_Test], int, Machine.Start]] = {}
        self._questions = 0
        self._solver: InputSolver | None = None

    def note(self, machine: Machine) -> None:
        path = [(gap, *x) for (_, gap), x in zip(machine.tests, machine.outcomes, strict=True)]
        for index, (site, gap) in enumerate(machine.tests):
            _, op, outcome = path[index]
            self._seen.add((site, op, outcome))
            if gap.source:
                start = machine.chosen, machine.usual
                self._paths.setdefault((site, op, not outcome), (path, index, start))

    def unexplored(self) -> Machine.Start | None:
        """The inputs of a run that may take a new branch, the latest in its path first."""
        pending = sorted(self._paths.keys() - self._seen, key=self._rank)
        for key in pending:
            if self._questions >= limits.LINT_QUESTIONS:
                break
            from cloop.invariants.inference.inputs import InputSolver

            self._seen.add(key)
            self._questions += 1
            self._solver = self._solver or InputSolver()
            path, index, (chosen, usual) = self._paths[key]
            if values := _solved(self._solver, path[:index], (path[index][0], *key[1:])):
                return {**chosen, **values}, usual
        return None

    def _rank(self, key: tuple[CodeSite, str, bool]) -> tuple[int, int]:
        return -self._paths[key][1], list(self._paths).index(key)


def _solved(solver: InputSolver, path: Sequence[_Test], goal: _Test) -> Mapping[InputName, int]:
    """Values for the goal's inputs, and for those that the path ties to them."""
    tied = dict.fromkeys(goal[0].slopes)
    for gap, _, _ in reversed(path):
        if gap.source and len(tied) < limits.TRACED_INPUTS and tied.keys() & gap.slopes:
            tied |= dict.fromkeys(gap.slopes)
    inputs, words = list(tied), dict[int, Any]()

    def word(value: Value, depth: int = 0) -> Word:
        source = value.source if type(value) is Traced and depth < limits.SOLVED_DEPTH else None
        if not isinstance(source, tuple):
            return ("input", inputs.index(source)) if source in tied else int(plain(value))
        if id(value) not in words:
            op, a, b = source
            rest = (b.low, b.high) if op == "fit" else (word(b, depth + 1),)
            words[id(value)] = op, word(a, depth + 1), *rest
        return tuple(words[id(value)])

    tests = [
        ((op, word(gap), 0), outcome)
        for gap, op, outcome in (*path[-limits.SOLVED_TESTS :], goal)
        if gap.source and tied.keys() & gap.slopes
    ]
    values = solver.solve([(each.low, each.high) for each in inputs], tests)
    return {each.name: value for each, value in zip(inputs, values, strict=False)}
