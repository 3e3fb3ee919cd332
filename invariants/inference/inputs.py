"""Solves comparisons of machine words for some inputs. The answer is only a guess."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import z3

from cloop.invariants import limits

# A number, `("input", index)`, `("fit", word, low, high)`, or a C operator and two words.
Word: TypeAlias = int | tuple[Any, ...]
_BITS = 72  # Any value of C with its sign, and room for a carry.
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": z3.SRem,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<<": operator.lshift, ">>": operator.rshift, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class InputSolver:
    """Answers the questions of one search, in a z3 context of its own."""

    def __init__(self) -> None:
        self._context = z3.Context()

    def solve(
        self, ranges: Sequence[tuple[int, int]], tests: Sequence[tuple[Word, bool]]
    ) -> list[int]:
        """A value within each range that gives each test its outcome, or none at all."""
        inputs = [z3.BitVec(index, _BITS, self._context) for index in range(len(ranges))]
        solver, known = z3.SolverFor("QF_BV", ctx=self._context), dict[int, Any]()
        solver.set(rlimit=int(limits.SOLVED_WORK))
        try:
            solver.add(*(self._term(test, inputs, known) == outcome for test, outcome in tests))
            for each, (low, high) in zip(inputs, ranges, strict=True):
                solver.add(low <= each, each <= high)
            # Small numbers keep a run's loops short.
            for small in ([z3.And(x >= 0, x <= limits.RUN_INPUTS) for x in inputs], []):
                if solver.check(*small) == z3.sat:
                    return [solver.model().eval(x, True).as_signed_long() for x in inputs]
        except z3.Z3Exception:  # It may also give up by raising.
            pass
        return []

    def _term(self, word: Word, inputs: Sequence[Any], known: dict[int, Any]) -> Any:
        if isinstance(word, int):
            return z3.BitVecVal(word, _BITS, self._context)
        if word[0] == "input":
            return inputs[word[1]]
        if id(word) not in known:
            first = self._term(word[1], inputs, known)
            if word[0] == "fit":
                known[id(word)] = ((first - word[2]) & (word[3] - word[2])) + word[2]
            else:
                known[id(word)] = _OPERATORS[word[0]](first, self._term(word[2], inputs, known))
        return known[id(word)]
