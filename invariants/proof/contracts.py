"""The obligations of a function's contract.

A contract is treated as the clauses of a loop that stands at the function's entry and changes
nothing. So in its regions a variable means the value on entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Address
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Loop, UnknownWrite, loops, statements
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.proof.certifier import Certifier
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.effects import Effect, effects
from cloop.invariants.proof.frames import Unbounded, WriteChecker
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.proof.wellformed import (
    Inexpressible,
    needs_of_formula,
    needs_of_region,
    require,
)
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Assignment, State, Visit
from cloop.invariants.semantics.footprint import Footprint

NO_RANGE = Reason(Code.UNBOUNDED_WRITE, "no range could be proved for the elements that it writes")


class NoContract(Exception):
    """The function gets no contract, for this reason."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason


@record
class ContractGuess:
    """A function's frame, and its `ensures`, which speak by `at` of the state on entry."""

    assigned: list[AccessPath]
    regions: list[Region]
    ensures: list[Term]


@record
class ContractFacts(ContractGuess):
    """A proved contract. A variable that `is_unchanged` means the same on entry and on return."""

    is_unchanged: Callable[[Variable], bool]
    obligations: list[Obligation]


class ContractChecker:
    """Checks contracts against a function's execution, from the state `start` to `end`."""

    def __init__(self, checker: Certifier, start: State, end: State | None) -> None:
        function = checker.function
        assert function.interface is not None
        self.checker, self.interface, self.end = checker, function.interface, end
        entry = Loop((), function.position, self.interface.visible, hidden=self.interface.hidden)
        start = State(start.values, start.path.extended(start.evaluate(t.and_(*function.requires))))
        visit = checker.execution.visits[entry] = Visit(entry, start, start, t.TRUE, start)
        self.scope = LoopScope(visit, Footprint(set(statements(function.body))), function)
        self.assignments = dict.fromkeys(checker.execution.assignments)

    def prove(self, contract: ContractGuess) -> ContractFacts:
        """The contract, less the `ensures` that are not proved.

        Raises `NoContract` if its frame is not. What is proved rests on the loops' invariants.
        """
        self.check_obstacles()
        self._check_assigned(contract.assigned)
        try:
            for region in contract.regions:
                require(not needs_of_region(region, self.scope, self.checker.profile))
            writes = WriteChecker(self.checker, self.scope, self.effects())
            regions, obligations = writes.prove(contract.regions)
        except (Inexpressible, Unbounded):
            raise NoContract(NO_RANGE) from None
        frame, ensures = ContractGuess(list(contract.assigned), regions, []), []
        for claim in contract.ensures:
            try:
                obligation = self.postcondition(frame, claim)
            except Inexpressible:
                continue
            if self.checker.proves(obligation):
                ensures.append(claim)
                obligations.append(obligation)
        return ContractFacts(
            frame.assigned, regions, ensures, lambda v: self.is_unchanged(frame, v), obligations
        )

    # The frame

    def check_obstacles(self) -> None:
        """Raise `NoContract` if the function's writes cannot all be listed."""
        body, frames = self.checker.function.body, self.checker.frames
        unknown_writes = (s.reason for s in statements(body) if isinstance(s, UnknownWrite))
        if reason := next(unknown_writes, self.interface.obstacle):
            raise NoContract(reason)
        reached = [loop for loop in loops(body) if loop in self.checker.execution.visits]
        for loop in reached:
            if loop not in frames:
                text = f"its loop on line {loop.position.line} has no `loop assigns`"
                raise NoContract(Reason(Code.INNER_LOOP_WITHOUT_ASSIGNS, text, loop.position))
        for loop in reached:
            for region in frames[loop].regions:
                is_fixed = frames[loop].scope.is_fixed(t.add(region.first, region.last))
                if not is_fixed and not self._is_private(base_of(region.pointer)):
                    text = f"the range that its loop on line {loop.position.line} lists moves"
                    raise NoContract(Reason(Code.UNBOUNDED_WRITE, text, loop.position))

    def effects(self) -> list[Effect]:
        """The writes to memory that outlive a call."""
        inner = loops(self.checker.function.body)
        execution, frames = self.checker.execution, self.checker.frames
        found = effects(self.scope, execution, inner, frames, lambda x: not self._path_on_entry(x))
        return [x for x in found if not any(self._is_private(form.base) for form in x.forms())]

    def _is_private(self, base: Term) -> bool:
        if isinstance(base.value, Address):
            return base.value.is_automatic
        variable = t.variable_of(base) if base.op in ("var", "at") else None
        origin = variable.origin if isinstance(variable, t.Symbol) else variable
        return origin in self.interface.private

    def lasting_writes(self) -> Iterator[AccessPath]:
        """The path on entry of each assigned lvalue that outlives a call. Raises `NoContract`.

        A part of an aggregate is left out if the aggregate is assigned whole. What has no such
        path but lies behind a pointer is among the `effects`.
        """
        for each in self.assignments:
            variable, owner = each.variable, each.variable.owner
            while owner is not None and replace(each, variable=owner) not in self.assignments:
                owner = owner.owner
            is_lasting = variable.anchors or variable in self.interface.lasting
            if is_lasting and owner is None and not isinstance(variable.type, t.Base):
                if path := self._path_on_entry(each):
                    yield path
                elif not (each.place and variable in self.interface.spellable):
                    text = f"it writes `{variable.name}`, which has no name on entry"
                    raise NoContract(Reason(Code.UNNAMEABLE_WRITE, text))

    def _check_assigned(self, listed: Sequence[AccessPath]) -> None:
        if set(listed) != set(self.lasting_writes()):
            raise NoContract(Reason(Code.UNNAMEABLE_WRITE, "what it assigns could not be listed"))

    def _path_on_entry(self, written: Assignment) -> AccessPath | None:
        """After `fs = ls->fs`, a write to `fs->pc` is one to `ls->fs->pc`."""
        variable, scope = written.variable, self.scope
        if variable.path and not variable.anchors and variable in scope.visible:
            return variable.path
        if variable.path and len(written.pointer) == 2 and variable in self.interface.spellable:
            offset, base = written.pointer
            if offset.op == "at" and base is base_of(offset) and scope.is_nameable(offset):
                anchor, pointer = variable.anchors[0], t.variable_of(offset)
                if anchor.path and pointer.path and not pointer.is_array:
                    return variable.path.rebased(anchor.path, pointer.path)
        return None

    # The `ensures`

    def is_unchanged(self, frame: ContractGuess, variable: Variable) -> bool:
        """Whether a caller who knows only the frame takes the variable to keep its value."""
        is_pure = not frame.assigned and not frame.regions
        return self.is_kept(variable) and (is_pure or self._is_own(variable))

    def _is_own(self, variable: Variable) -> bool:
        """Whether no write of the function's can change the variable for a caller."""
        is_fixed_array = variable.is_array and all(map(self._is_own, variable.anchors))
        return is_fixed_array or variable in self.interface.by_value

    def is_kept(self, variable: Variable) -> bool:
        """Whether the variable, and every pointer on the way to it, ends as it began."""
        halves = filter(None, (variable, variable.base))
        is_same = self.end is None or all(self.end.value(v) is t.at(v, "call") for v in halves)
        return is_same and all(map(self.is_kept, variable.anchors))

    def postcondition(self, frame: ContractGuess, claim: Term) -> Obligation:
        """The obligation that an `ensures` holds on return. Raises `Inexpressible`."""
        premise, conclusion = claim.args if claim.op == "implies" else (t.TRUE, claim)
        first, second = (
            needs_of_formula(x, self.scope, self.checker.profile) for x in (premise, conclusion)
        )
        claim = t.and_(*first, t.implies(premise, t.and_(*second, conclusion)))
        for variable in t.variables(claim):
            require(self._means_final_value(variable) or self.is_unchanged(frame, variable))
        for load in (part for part in t.subterms(claim) if part.op == "load"):
            memory = t.variable_of(load.args[0])
            is_on_entry = load.args[0].op == "at" or self.is_kept(memory)
            require(is_on_entry or not self._is_private(load.args[1]))
        start = self.scope.visit.entry
        if self.end is None:
            return Obligation(start.path, t.TRUE)
        return Obligation(self.end.path, self.end.evaluate(claim, start))

    def _means_final_value(self, variable: Variable) -> bool:
        """In an `ensures` a parameter means its value on entry, and freed memory has none."""
        whole = t.variable_of(self.scope.pointer_of(t.var(variable)) or t.var(variable))
        if whole in self.interface.results:
            return True
        is_lost = self.interface.may_free or whole in self.interface.by_value
        return not is_lost and all(map(self.is_kept, whole.anchors))
