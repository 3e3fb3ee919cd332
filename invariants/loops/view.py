"""One loop as the techniques see it."""

from __future__ import annotations

from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Branch, statements
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.entry_values import EntryValues
from cloop.invariants.loops.function_analysis import FunctionAnalysis
from cloop.invariants.loops.transition import Transition
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.scope import LoopScope


class LoopView:
    """What guessers know of a loop. Its `body` and `entry` may be wrong at no risk."""

    def __init__(
        self, scope: LoopScope, analysis: FunctionAnalysis, parent: LoopView | None
    ) -> None:
        self.scope, self.loop, self.visit = scope, scope.loop, scope.visit
        self.analysis, self.checker, self.parent = analysis, analysis.checker, parent
        self.body = Transition(self.scope, analysis.framing)
        self.entry = EntryValues(self.scope, self.body, self.checker)

    @property
    def regions(self) -> list[Region] | None:
        """The regions that hold every write, once they are proved."""
        frame = self.checker.frames.get(self.loop)
        return None if frame is None else list(frame.regions)

    def refresh_entry(self) -> None:
        """Recompute the entry values from what is now proved of other loops."""
        self.entry = EntryValues(self.scope, self.body, self.checker)

    @property
    def known(self) -> tuple[Term, ...]:
        """The invariants proved so far."""
        return self.checker.assumed(self.loop)

    @cached_property
    def branches(self) -> int:
        return sum(isinstance(statement, Branch) for statement in self.scope.footprint.repeated)

    @property
    def is_sprawling(self) -> bool:
        """Whether the loop is too large to be searched in full while no goal asks for that."""
        return self.checker.solver.is_low_effort and limits.BRANCHES.exceeded_by(self.branches)

    @property
    def is_unpromising(self) -> bool:
        """Whether costly searches are in vain: with no goal and no frame, they end no proof."""
        is_low_effort = self.checker.solver.is_low_effort
        return self.is_sprawling or (is_low_effort and self.loop in self.analysis.framing.frameless)

    def is_temporary(self, variable: Variable) -> bool:
        """Whether the variable has no value on entry, and none that outlives an iteration."""
        reason = self.checker.execution.why_unknown.get(self.visit.entry.value(variable))
        unset = reason is not None and reason.code == Code.UNINITIALISED
        return unset and variable not in self.body.carried

    def matters(self, variable: Variable) -> bool:
        """Whether the variable's value at the head may be of use, in the loop or after it."""
        read_outside = self.analysis.reads[variable] > self.body.reads[variable]
        return read_outside or not self.is_temporary(variable)

    @cached_property
    def constants(self) -> list[t.Number]:
        """The numbers that the loop's tests and start values spell."""
        tests = [s.condition for s in statements(self.loop.body) if isinstance(s, Branch)]
        parts = t.subterms(*tests, *(self.entry.start[v] for v in self.body.changing))
        return [part.number for part in parts if part.op == "const"]

    def holds_when_repeating(self, formula: Term) -> bool:
        """Whether the formula holds at the head before each iteration that completes."""
        visit = self.visit
        goal = visit.head.evaluate(formula, visit.entry)
        return visit.back is None or self.checker.proves(Obligation(visit.back.path, goal))
