"""What the loops of one function share."""

from __future__ import annotations

from collections import Counter
from dataclasses import field
from functools import cached_property

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import (
    RUN_TIME_ERRORS,
    Assert,
    Assume,
    Block,
    Function,
    Probe,
    is_promise,
    statements,
)
from cloop.invariants.ir.terms import Variable
from cloop.invariants.ir.trace import Trace
from cloop.invariants.proof.certifier import Certifier
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Goal
from cloop.invariants.semantics.footprint import terms_of
from cloop.invariants.semantics.framing import Framing


@record(frozen=False)
class FunctionAnalysis:
    """A function under analysis, with its checker and its trace."""

    function: Function
    checker: Certifier
    framing: Framing
    closed_forms: bool = False
    open_goals: tuple[Goal, ...] = ()
    trace: Trace = field(default_factory=Trace)

    @cached_property
    def reads(self) -> Counter[Variable]:
        return count_reads(self.function.body)

    @cached_property
    def is_specified(self) -> bool:
        """Whether the user wrote a contract or an assertion that bears on the function."""
        unstated = (*RUN_TIME_ERRORS, "precondition")
        return any(
            is_promise(each) or (isinstance(each, Assert) and each.kind not in unstated)
            for each in statements(self.function.body)
            if not (isinstance(each, Assume | Assert) and each.clause)
        )


def count_reads(block: Block) -> Counter[Variable]:
    """How many statements read each variable."""
    reading = (each for each in statements(block) if not isinstance(each, Probe))
    return Counter(v for each in reading for v in t.variables(*terms_of(each)))
