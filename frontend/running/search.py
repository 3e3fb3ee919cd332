"""Searches a function's inputs for faults, and judges if the code or its caller is to blame."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, count

from pycparser import c_ast

from cloop.frontend.reading.nodes import walk
from cloop.frontend.running.capacities import Capacities
from cloop.frontend.running.contracts import CompiledContract
from cloop.frontend.running.intent import tests_first
from cloop.frontend.running.lengths import Lengths
from cloop.frontend.running.loops import Endless
from cloop.frontend.running.machine import Fault, Overrun
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.program import Executable
from cloop.frontend.running.proposals import LARGE, Proposals, Trial
from cloop.frontend.running.solving import Branches
from cloop.frontend.running.terminators import Terminators
from cloop.frontend.running.values import (
    ANY,
    Address,
    CodeSite,
    InputName,
    InputOrigin,
    Restart,
    RunInput,
    Stop,
    Value,
    inputs_of,
)
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.types import Float, Int, Pointer, Record
from cloop.invariants import limits

# Two ordinary values, which is what most inputs should be, and the two that are special.
_USUAL = (3, 6, 1, 0)
_ORDINARY = 2
_COUNT_BYTES = 2


@dataclass(frozen=True)
class Suspect:
    """A run that shows a fault at a site, if need be within `bounds` from a `length` or a zero."""

    site: CodeSite
    trial: Trial
    bounds: Mapping[InputName, tuple[int, int]] = field(default_factory=dict)
    length: InputName | None = None
    ranges: Mapping[InputName, InputName] = field(default_factory=dict)


@dataclass
class _Evidence:
    """The runs that fail at one site.

    A `proof` needs no input that a precondition may rule out, and a `local_proof` no argument.
    In a `fixed_proof`, inputs only lead to the fault. It `has_moved_members` if a run failed
    even with the members behind the fault set so as to avoid it.
    """

    proof: Trial | None = None
    local_proof: Trial | None = None
    fixed_proof: Trial | None = None
    trials: list[Trial] = field(default_factory=list)
    sizes: set[int] = field(default_factory=set)
    exact: bool = True
    is_off_by_one: bool = False
    has_moved_members: bool = False


class InputSearch:
    """The runs that start at one function.

    Where the file's own calls decide its arguments, only a fault that needs none of them counts.
    """

    def __init__(self, program: Executable, name: str) -> None:
        self._program, self._machine, self._name = program, program.machine, name
        self._contract = CompiledContract(program, name)
        routine = program.file.find(name)
        nodes = [each.node for each in routine.declarations] if isinstance(routine, Routine) else []
        storage = (getattr(getattr(node, "decl", node), "storage", ()) for node in nodes)
        self.is_static = any("static" in each for each in storage)
        self._is_called = any(name in words for f, words in program.tokens.items() if f != name)
        self._evidence: dict[CodeSite, _Evidence] = {}
        self._passed: set[CodeSite] = set()
        self._lengths, self._terminators = Lengths(), Terminators()
        self.ranges: dict[InputName, InputName] = {}
        self.stop: Stop | None = None  # Why the last run did not return.

    def run(
        self,
        trial: Trial,
        fuel: int,
        recording: bool = False,
        bounds: Mapping[InputName, tuple[int, int]] | None = None,
    ) -> Fault | None:
        machine, found, stop = self._machine, None, None
        machine.reset(trial.chosen, trial.usual, fuel)
        machine.recording, machine.bounds, machine.ranges = recording, bounds or {}, self.ranges
        try:
            self._call()
        except Restart:
            return self.run(trial, fuel, recording, bounds)
        except Fault as fault:
            is_made_up = machine.assumes_apart and isinstance(fault, Endless)
            found = None if machine.maybe_exited or is_made_up else fault
            stop = Stop("it meets a fault first")
        except (Stop, RecursionError) as error:
            stop = error if isinstance(error, Stop) else Stop()
        self.stop = stop
        self._program.coverage.note(machine.loop_runs, stop)
        return found

    def _call(self) -> None:
        """Call the function on fresh inputs that meet its contract."""
        self._program.entry = self._name
        if function := self._program.function(self._name):
            names = {x.name: (self._argument(x), x.ctype) for x in function.parameters}
            self._contract.assume(names)
            function.call([value for value, _ in names.values()])

    def _argument(self, parameter: Object) -> Value:
        machine, name, ctype = self._machine, InputName(parameter.name), parameter.ctype
        if isinstance(ctype, Record):
            size = machine.sizes.size(ctype)
            block = MemoryBlock(name.root, size, machine.filler(InputOrigin.CALLER), ctype)
            return Address(machine.with_scalars(block))
        if not isinstance(ctype, Int | Float | Pointer):
            return ANY
        is_main = self._name == "main"
        if is_main and isinstance(ctype, Int):
            return machine.number(name, InputOrigin.ENVIRONMENT, 1, LARGE, machine.usual)
        is_stated = name.root in self._contract.names and isinstance(ctype, Int)
        is_free = is_main or (is_stated and not self._is_called and not self.is_static)
        origin = InputOrigin.ENVIRONMENT if is_free else InputOrigin.CALLER
        return machine.draw(name, origin, machine.sizes.scalar(ctype), machine.usual)

    def _effort(self) -> int:
        """How many times the usual work to do: more for a text, or for a loop that has not run."""
        if self._terminators or self._lengths.known():
            return int(limits.TEXT_PERSISTENCE)
        try:
            function = self._program.function(self._name)
        except Stop:
            return 1
        loops = {loop.site.node for loop in function.loops} if function else set()
        return 1 if loops <= self._program.coverage.completed else int(limits.LINT_PERSISTENCE)

    def runs(self, seeds: Sequence[Trial] = ()) -> Iterator[tuple[Trial, Fault | None]]:
        """Make the search's runs, the `seeds` early on. The machine is as each one left it."""
        machine, branches, proposals = self._machine, Branches(), Proposals(self._machine)
        first = *(Trial({}, usual) for usual in _USUAL), *seeds
        queue = [(-1, index, trial) for index, trial in enumerate(first)]
        order, spent, stale = count(len(queue)), 0, 0
        for number in count(-len(seeds)):
            effort = self._effort()
            is_stuck = not queue or (stale and not stale % (limits.LINT_STALE_RUNS // 4))
            if effort > 1 and is_stuck and (start := branches.unexplored()):
                heapq.heappush(queue, (-2, next(order), Trial(*start)))
            is_stale = stale > limits.LINT_STALE_RUNS * effort and not self._evidence
            is_spent = number >= limits.LINT_RUNS * effort or spent > limits.LINT_FUEL * effort
            if not queue or is_spent or is_stale:
                break
            trial = heapq.heappop(queue)[-1]
            fault = self.run(trial, limits.LINT_RUN_FUEL)
            spent += limits.LINT_RUN_FUEL - machine.fuel
            is_first = trial is first[0] and self._effort() > 1
            if machine.fuel < 0 and (machine.too_wide or is_first or not machine.tests):
                fault = self.run(trial, limits.LINT_FIXED_FUEL)
                spent += 0 if is_first and machine.tests else limits.LINT_FIXED_FUEL - machine.fuel
            if effort > 1:
                branches.note(machine)
            self._lengths.note(machine, trial)
            self._terminators.note(machine, trial)
            novel = proposals.note()
            following = list(proposals.moved(trial, novel is not None))
            if novel is not None and effort > 1:
                following += proposals.cut_short(trial, novel, self._lengths.known())
            if fault and machine.compares:  # The other version must get to the end.
                following += proposals.shortened(trial)
            for rank, each in following:
                heapq.heappush(queue, (rank, next(order), each))
            stale = stale + 1 if novel is None else 0
            has_inputs = bool(machine.inputs)
            yield trial, fault
            if not has_inputs:
                break

    def suspects(self) -> Iterator[Suspect]:
        """Search, and yield one run for each site that is at fault."""
        capacities = Capacities(self._machine)
        for trial, fault in self.runs():
            self._judge(trial, fault)
            capacities.note(trial)
        for site, evidence in self._evidence.items():
            if found := self._verdict(site, evidence):
                yield Suspect(site, found)
        # The bytes that a struct holds have invariants of their own, such as a valid encoding.
        yield from (
            x for x in self._past_ends(capacities) if not any(y.has_member for y in x.bounds)
        )

    def _past_ends(self, capacities: Capacities) -> Iterator[Suspect]:
        """The runs that pass the end of a caller's bytes, as far as the runs have shown it."""
        lengths, run = self._lengths.known(), partial(self.run, fuel=limits.LINT_RUN_FUEL)
        writes = capacities.overruns(run, lengths.values())
        for past, trial, length in chain(self._lengths.overruns(), writes):
            run(trial)
            if given := self._machine.inputs.get(length):
                bounds = {past.name: (0, given.value - 1 + past.is_text)}
                yield Suspect(past.site, trial, bounds, length)
        for site, trial, name, end in self._terminators.overruns():
            if name not in lengths:
                ended = Trial({**trial.chosen, name.then(end): 0}, trial.usual)
                yield Suspect(site, ended, {name: (0, end)})

    def _judge(self, trial: Trial, fault: Fault | None) -> None:
        machine = self._machine
        running = fault.loop_run if fault else None
        self._passed |= machine.reached - {fault.site if fault else None}
        if machine.fuel >= 0:
            for run in machine.loop_runs:
                has_run = run.rounds > 1 or self._is_called or not tests_first(run.loop.site.node)
                if has_run and run is not running:
                    self._passed.add(run.loop.site)
        if fault is None or _is_dump(fault):
            return
        evidence = self._evidence.setdefault(fault.site, _Evidence())
        tested = dict.fromkeys(each for _, gap in machine.tests for each in gap.slopes)
        untrusted = self._untrusted(fault)
        external = (x.name for x in untrusted + fault.causes if x.origin is InputOrigin.EXTERNAL)
        is_filled = any(name.steps or not name.is_result for name in external)
        if any(each.origin is InputOrigin.SHARED for each in untrusted):
            return
        # What another file answers is a guess, unless the fault is in how the answer is used.
        untrusted += [
            x for x in tested if x.origin is InputOrigin.EXTERNAL and x not in fault.causes
        ]
        if not untrusted:
            evidence.proof = evidence.proof or trial
            evidence.fixed_proof = evidence.fixed_proof or (None if fault.causes else trial)
            evidence.is_off_by_one |= (
                isinstance(fault, Overrun) and fault.offset == fault.end and evidence.proof is trial
            )
            if not any(each.is_argument for each in [*tested, *fault.causes]):
                evidence.local_proof = evidence.local_proof or trial
        is_made_up = isinstance(fault, Overrun) and (is_filled or _are_made_up(fault.causes))
        members = (x for x in untrusted if x.origin is InputOrigin.STRUCTURE and not x.is_text)
        has_members = trial.chosen and any(x in tested for x in members)
        if not (is_made_up or has_members):
            evidence.trials.append(trial)
            causes = (x for x in fault.causes if x.origin is InputOrigin.STRUCTURE)
            evidence.has_moved_members |= all(x.name in trial.chosen for x in causes)
        if isinstance(fault, Overrun):
            evidence.sizes.add(fault.end - fault.start)
            evidence.exact = evidence.exact and fault.exact

    def _untrusted(self, fault: Fault) -> list[RunInput]:
        """The inputs behind the fault whose values an unwritten precondition may well rule out."""
        machine = self._machine
        if isinstance(fault, Endless):
            return [each for each in fault.tested if self._may_excuse(each, fault)]
        causes = [] if frozenset(fault.causes) in machine.at_limit else list(fault.causes)
        for loop_run in machine.loop_runs:
            if not loop_run.bounded:
                tests = machine.tests[loop_run.first : loop_run.last]
                causes += inputs_of(*(gap for _, gap in tests))
        untrusted = list(dict.fromkeys(each for each in causes if not machine.trusts(each)))
        if isinstance(fault, Overrun) and not fault.writes:  # Who filled it may say how far.
            untrusted += (each for each in fault.causes if each.origin is InputOrigin.EXTERNAL)
        return [] if isinstance(fault, Overrun) and _is_count(untrusted, fault) else untrusted

    def _may_excuse(self, each: RunInput, fault: Endless) -> bool:
        if not each.is_argument:
            return each.origin is not InputOrigin.ENVIRONMENT  # The loop may wait for it to change.
        is_wide = each in self._machine.too_wide and not each.name.steps
        if is_wide and fault.progresses and not fault.overflows:
            return False
        is_cause = each in fault.causes
        if fault.calls_out or (is_cause and each.origin is InputOrigin.STRUCTURE):
            return True
        if self._machine.trusts(each) or each.is_pointer or (each.is_text and not is_cause):
            return False
        moves = fault.progresses or fault.cycles
        return moves or each.origin is InputOrigin.STRUCTURE or each.value < _ORDINARY

    def _verdict(self, site: CodeSite, evidence: _Evidence) -> Trial | None:
        if evidence.local_proof:
            return evidence.local_proof
        if (
            evidence.proof
            and not self.is_static
            and (evidence.is_off_by_one or not self._is_called)
        ):
            return evidence.proof
        always_fails = site not in self._passed and len({t.usual for t in evidence.trials}) > 1
        if (
            always_fails
            and evidence.has_moved_members
            and (evidence.exact or len(evidence.sizes) > 1)
        ):
            return evidence.fixed_proof if self.is_static else evidence.trials[0]
        return None


def _are_made_up(causes: list[RunInput]) -> bool:
    """Whether every run may fail only because these are never as real code would have them."""
    members = [each for each in causes if each.origin is InputOrigin.STRUCTURE]
    return len(members) > 1 or any(each.is_element for each in causes)


def _is_dump(fault: Fault) -> bool:
    """Whether a pointer of its own reads bytes past a member, perhaps to show the next ones too."""
    if not isinstance(fault, Overrun) or not fault.extent or fault.writes or fault.size > 1:
        return False
    member, node = fault.extent.node, fault.site.node
    is_apart = not isinstance(node, c_ast.FuncCall) and member not in walk([node])
    return is_apart and isinstance(member, c_ast.StructRef) and not fault.causes


def _is_count(inputs: list[RunInput], fault: Overrun) -> bool:
    """Whether the inputs are bytes of a message that say how far a local array is filled."""
    is_local = fault.writes and not (fault.block.pointer or fault.block.on_heap)
    is_run_of_bytes = (
        fault.offset == fault.end or fault.offset + fault.size > fault.end > fault.offset
    )
    are_bytes = all(x.is_argument and x.is_text and x.low == 0 and x.value > 1 for x in inputs)
    is_loop_or_copy = fault.loop_run or isinstance(fault.site.node, c_ast.FuncCall)
    return (
        bool(is_local and is_run_of_bytes and is_loop_or_copy and are_bytes)
        and len(inputs) <= _COUNT_BYTES
    )
