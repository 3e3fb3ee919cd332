"""What an annotation at a loop can name."""

from __future__ import annotations

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import ALLOCATION
from cloop.invariants.ir.model import Function
from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.semantics.execution import Visit
from cloop.invariants.semantics.footprint import Footprint


class LoopScope:
    """The variables that a clause of one loop can name, and which of them the loop changes."""

    def __init__(self, visit: Visit, footprint: Footprint, function: Function) -> None:
        self.visit, self.loop, self.footprint = visit, visit.loop, footprint
        self.function, self.changed = function, footprint.changed
        self.memories, self.off_heap = function.memories, function.off_heap
        self._readable = {memory for found in self.memories.values() for memory in found}
        halves = (half for v in self.loop.visible for half in (v, v.base) if half is not None)
        self.visible = {variable: order for order, variable in enumerate(halves)}
        self._formals = {half for v in function.formals for half in (v, v.base)}
        self._fixed: dict[Term, bool] = {}

    def is_nameable_leaf(self, leaf: Term) -> bool:
        variable = t.variable_of(leaf)
        if isinstance(variable, t.Symbol) or isinstance(variable.type, t.Opaque):
            return False
        if isinstance(variable.type, t.Memory):
            return variable in self._readable
        if variable is ALLOCATION:
            return self.function.keeps_allocation
        if leaf.value == "call" and variable not in self._formals:
            return False
        return variable in self.visible

    def is_nameable(self, term: Term) -> bool:
        return all(map(self.is_nameable_leaf, t.leaves(term)))

    def is_fixed(self, term: Term) -> bool:
        """Whether the term can be named and has one value throughout the loop."""
        if term not in self._fixed:
            self._fixed[term] = all(
                self.is_nameable_leaf(leaf) and (leaf.op == "at" or leaf.value not in self.changed)
                for leaf in t.leaves(term)
            )
        return self._fixed[term]

    def is_unchanged(self, variable: Variable, moment: t.Moment) -> bool:
        """Whether a prover, too, takes the variable to hold what it held at that moment."""
        earlier = self.visit.entry.value(variable) if moment == "loop" else t.at(variable, moment)
        nameable = self.is_nameable_leaf(t.at(variable, moment))
        return nameable and self.visit.head.value(variable) is earlier

    def plain_memory(self, pointer: Variable) -> Variable | None:
        """The memory of a pointer's elements, where those are numbers."""
        found = self.memories.get(pointer.base or pointer, ())
        return next((m for m in found if holds_numbers(m) and not _shape(m)), None)

    def moving_atoms(self, polynomial: Polynomial) -> list[Term]:
        return [atom for atom in polynomial.atoms() if not self.is_fixed(atom)]

    def pointer_of(self, base: Term) -> Term | None:
        """The offset that goes with a base, at the same moment."""
        if base.op not in ("var", "at"):
            return None
        pointer = next((v for v in self.visible if v.base is t.variable_of(base)), None)
        if pointer is None:
            return None
        return t.var(pointer) if base.op == "var" else t.at(pointer, base.moment)


def holds_numbers(memory: Variable) -> bool:
    return isinstance(memory.type, t.Memory) and isinstance(memory.type.element, t.Integer | t.Real)


def _shape(memory: Variable) -> tuple[str | None, ...]:
    return memory.type.path if isinstance(memory.type, t.Memory) else ()
