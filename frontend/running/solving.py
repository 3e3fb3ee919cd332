"""Asks z3 for inputs that take a branch which no run has taken. It only guesses: a run decides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from cloop.frontend.running.arithmetic import OPERATORS, RELATIONS
from cloop.frontend.running.machine import Machine
from cloop.frontend.running.values import CodeSite, InputName, RunInput, Traced, Value, plain
from cloop.invariants import limits

_BITS = 72  # Any value of C with its sign, and room for a carry.
_Test = tuple[Traced, str, bool]


class Branches:
    """The outcomes that tests have had, and a path to each test that has had only one."""

    def __init__(self) -> None:
        self._seen: set[tuple[CodeSite, str, bool]] = set()
        self._paths: dict[tuple[CodeSite, str, bool], tuple[list[_Test], int, Machine.Start]] = {}
        self._questions = 0
        self._context: Any = None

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
            import z3

            self._seen.add(key)
            self._questions += 1
            self._context = self._context or z3.Context()
            path, index, (chosen, usual) = self._paths[key]
            with suppress(z3.Z3Exception):  # It may also give up by raising.
                if values := _solved(self._context, path[:index], (path[index][0], *key[1:])):
                    return {**chosen, **values}, usual
        return None

    def _rank(self, key: tuple[CodeSite, str, bool]) -> tuple[int, int]:
        return -self._paths[key][1], list(self._paths).index(key)


def _solved(context: Any, path: Sequence[_Test], goal: _Test) -> Mapping[InputName, int]:
    """Values for the goal's inputs, and for those that the path ties to them."""
    import z3

    inputs = dict.fromkeys(goal[0].slopes)
    for gap, _, _ in reversed(path):
        if gap.source and len(inputs) < limits.TRACED_INPUTS and inputs.keys() & gap.slopes:
            inputs |= dict.fromkeys(gap.slopes)
    symbols = {each: z3.BitVec(index, _BITS, context) for index, each in enumerate(inputs)}
    terms: dict[int, Any] = {}

    def term(value: Value, depth: int = 0) -> Any:
        if id(value) not in terms:
            source = value.source if type(value) is Traced and depth < limits.SOLVED_DEPTH else None
            terms[id(value)] = made_from(source, depth + 1) if source else None
        known = terms[id(value)]
        return z3.BitVecVal(int(plain(value)), _BITS, context) if known is None else known

    def made_from(source: Any, depth: int) -> Any:
        if type(source) is RunInput:
            return symbols.get(source)
        op, a, b = source
        if op == "fit":
            return ((term(a, depth) - b.low) & (b.high - b.low)) + b.low
        operator = {"/": lambda x, y: x / y, "%": z3.SRem}.get(op) or OPERATORS[op]
        return operator(term(a, depth), term(b, depth))

    solver = z3.SolverFor("QF_BV", ctx=context)
    solver.set(rlimit=int(limits.SOLVED_WORK))
    for gap, op, outcome in (*path[-limits.SOLVED_TESTS :], goal):
        if gap.source and inputs.keys() & gap.slopes:
            solver.add(RELATIONS[op](term(gap), 0) == outcome)
    solver.add(*(z3.And(each.low <= x, x <= each.high) for each, x in symbols.items()))
    # Small numbers keep the run's loops short.
    for small in ([z3.And(x >= 0, x <= limits.RUN_INPUTS) for x in symbols.values()], []):
        if solver.check(*small) == z3.sat:
            model = solver.model()
            return {each.name: model.eval(x, True).as_signed_long() for each, x in symbols.items()}
    return {}
