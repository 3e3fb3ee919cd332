"""What the loops of one function share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, Block, Function, Loop, Store, statements
from cloop.invariants.ir.terms import Variable
from cloop.invariants.ir.trace import Trace
from cloop.invariants.proof.checker import Checker
from cloop.invariants.semantics.execution import Goal
from cloop.invariants.semantics.footprint import terms_of


@dataclass
class Surroundings:
    function: Function
    checker: Checker
    forgotten: Callable[[Loop], Iterable[Variable]]
    closed_forms: bool = False
    open_goals: tuple[Goal, ...] = ()
    trace: Trace = field(default_factory=Trace)

    @cached_property
    def reads(self) -> Counter[Variable]:
        return count_reads(self.function.body)

    @cached_property
    def memories(self) -> dict[Variable, Variable]:
        """For a pointer's base, the memory that the function reaches through it or its copies."""
        accesses, copies = [], []
        scratch: set[Variable] = set()
        for statement in statements(self.function.body):
            accesses += [p.args[:2] for p in t.subterms(*terms_of(statement)) if p.op == "load"]
            if isinstance(statement, Store):
                accesses.append((t.var(statement.memory), statement.base))
            elif isinstance(statement, Assign):
                scratch.update(variable for variable, _ in statement.pairs)
                for pointer, value in statement.pairs:
                    sources = t.variables(value) if value and pointer.base else ()
                    copies += [(pointer.base, v.base) for v in sources if v.type == pointer.type]
        found = {
            t.variable_of(base): t.variable_of(memory)
            for memory, base in accesses
            if t.has_type(base, t.Base) and t.variable_of(memory) not in scratch
        }
        for _ in range(limits.POINTER_COPIES):
            for pair in copies:
                for source, target in (pair, pair[::-1]):
                    if source in found and target is not None:
                        found.setdefault(target, found[source])
        return found


def count_reads(block: Block) -> Counter[Variable]:
    """How many statements read each variable."""
    return Counter(v for s in statements(block) for v in t.variables(*terms_of(s)))
