"""Runs two versions of a function on the same inputs, to find what only the new one does wrong.

The old version vouches for the inputs that it takes well, so they need none of `lint`'s caution.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import walk
from cloop.frontend.running.findings import RunFinding, finding_of, is_exempt
from cloop.frontend.running.machine import Fault, Machine, Overrun
from cloop.frontend.running.program import Executable
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.search import InputSearch
from cloop.frontend.running.values import CodeSite, Exit, InputName, InputOrigin, RunInput, Stop
from cloop.frontend.typing.syntax import name_of
from cloop.invariants import limits

# The first and last element of each of the caller's objects.
_Spans: TypeAlias = dict[InputName, tuple[int, int]]
# Contents that let most loops run on: the first element, and the step to the next.
_PATTERNS = ((0, 0), (1, 0), (ord("a"), 0), (1, 1), (100, -1))
_NEAR = 16  # How far the old version must get with other contents, as a run is short.
_TESTS = (c_ast.If, c_ast.TernaryOp, *LOOPS)


@dataclass(frozen=True)
class _Run:
    """What one run did. Its `trial` has every input that it drew."""

    trial: Trial
    fault: Fault | None
    touched: _Spans
    units: dict[InputName, int]
    loops: int
    calls_out: int
    untrusted: frozenset[InputName] = frozenset()

    @staticmethod
    def of(machine: Machine, trial: Trial, fault: Fault | None) -> _Run:
        touched, units = dict[InputName, tuple[int, int]](), {}
        for x in machine.accesses:
            first, last = touched.get(x.name, (0, x.first // x.unit))
            touched[x.name] = min(first, x.first // x.unit), max(last, (x.end - 1) // x.unit)
            units[x.name] = x.unit
        drawn = Trial(
            {**trial.chosen, **{k: x.value for k, x in machine.inputs.items()}}, trial.usual
        )
        loops = len({loop_run.loop for loop_run in machine.loop_runs})
        return _Run(drawn, fault, touched, units, loops, machine.calls_out)


class _Version(InputSearch):
    """The runs of one version of a function, which start where a caller's would."""

    def __init__(self, program: Executable, name: str, changed: list[str]) -> None:
        super().__init__(program, name)
        self.program, self.machine, self.function = program, program.machine, program.function(name)
        self._changed = [x for x in changed if x in program.reach(name)]
        self.effort = int(limits.LINT_PERSISTENCE)

    def _effort(self) -> int:
        return self.effort

    def described(self, trial: Trial, fault: Fault | None) -> _Run:
        names = frozenset(each.name for each in (self._untrusted(fault) if fault else ()))
        return replace(_Run.of(self.machine, trial, fault), untrusted=names)

    @cached_property
    def nodes(self) -> list[c_ast.Node]:
        """The nodes of the changed functions that it may run."""
        functions = map(self.program.unit.function, self._changed)
        return list(walk([x.node.body for x in functions if x]))

    @cached_property
    def conditions(self) -> list[c_ast.Node]:
        """Their tests, with `&&`, `||` and `!` taken apart."""
        pending = [x.cond for x in self.nodes if isinstance(x, _TESTS) and x.cond]
        found = []
        for node in pending:
            if getattr(node, "op", "") in ("&&", "||", "!"):
                pending += node
            else:
                found.append(node)
        return found

    def makes_calls_of(self, other: _Version) -> bool:
        """Whether it still calls each function that the other version gives a variable to."""
        own, theirs = (
            {
                name_of(x.name)
                for x in each.nodes
                if isinstance(x, c_ast.FuncCall) and x.args and any(map(name_of, x.args.exprs))
            }
            for each in (self, other)
        )
        return theirs <= own

    def asks_more(self, other: _Version, inputs: Iterable[InputName]) -> bool:
        """Whether an input is the answer of a function, or a member, that only this one names."""
        own = self._spelled - other._spelled
        names = (
            x.root if x.is_result else str(x.steps[-1]).lstrip(".->")
            for x in inputs
            if x.is_result or x.steps
        )
        return not own.isdisjoint(names)

    @cached_property
    def _spelled(self) -> set[str]:
        return set(map(name_of, self.nodes))

    def has_passed(self, other: _Version, fault: Fault) -> bool:
        """Whether the last run got past the other version's fault before it could not go on."""
        stop, text = self.stop, other.program.text(fault.site.node)
        if not stop or not stop.args or not stop.trail or isinstance(stop, Exit):
            return False
        if any(x.head <= step < x.end for function, step in stop.trail for x in function.loops):
            return False
        return any(self.program.text(site.node) == text for site in self.machine.reached)

    def has(self, other: _Version, node: c_ast.Node) -> bool:
        """Whether some code of the other version is in this one too."""
        is_changed, text = node in other.nodes, other.program.text(node)
        own = (x for x in self.nodes if type(x) is type(node))
        return not is_changed or any(self.program.text(x) == text for x in own)


class _Envelope:
    """How far past each number the old version goes in each object, once it has tested that."""

    def __init__(self) -> None:
        self._furthest: dict[tuple[InputName, InputName], tuple[int, set[int]]] = {}
        self.guarded: set[InputName] = set()

    @staticmethod
    def excesses(machine: Machine) -> Iterator[tuple[InputName, RunInput, int]]:
        """Each object and tested number of a run, with its last element less that number."""
        since: dict[RunInput, int] = {}
        for index, (_, gap) in enumerate(machine.tests):
            is_search = machine.outcomes[index][0] in ("==", "!=") and len(gap.slopes) > 1
            for each in () if is_search and any(x.is_element for x in gap.slopes) else gap.slopes:
                if each.is_number and each.value >= 0:
                    since.setdefault(each, index)
        for each, index in limits.SHOWN_INPUTS.cut(since.items()):
            last: dict[InputName, int] = {}
            for x in machine.accesses:
                if x.tests > index and (x.unit == 1 or x.end > x.unit):
                    last[x.name] = max(last.get(x.name, 0), (x.end - 1) // x.unit)
            yield from ((name, each, end - each.value) for name, end in last.items())

    def note(self, machine: Machine) -> None:
        for name, number, excess in self.excesses(machine):
            most, values = self._furthest.get((name, number.name), (excess, set()))
            if excess >= most:
                values = values if excess == most else set()
                self._furthest[name, number.name] = excess, values | {number.value}

    def limit(self, name: InputName, inputs: Mapping[InputName, int]) -> int | None:
        """The last element that the old version allows itself, if some input is a length."""
        found = (
            inputs[number] + excess
            for (array, number), (excess, values) in self._furthest.items()
            if array == name and number in inputs and -limits.LENGTH_MARGIN <= excess <= 0
            if len(values) > 1 or (excess == -1 and number in self.guarded)
        )
        return min(found, default=None)


class _Comparison:
    """Searches both versions, and repeats each run of the new one on the old."""

    def __init__(self, old: _Version, new: _Version) -> None:
        self._old, self._new, self._envelope = old, new, _Envelope()
        self._names: dict[str, str] = {}
        self._found: dict[CodeSite, tuple[RunFinding, bool]] = {}
        new.ranges = old.ranges
        left = Counter(map(new.program.text, new.conditions))
        left.subtract(map(old.program.text, old.conditions))
        dropped = [x for x in old.conditions if left[old.program.text(x)] < 0]
        self._dropped = set(walk(dropped))
        if dropped:
            old.effort = new.effort = int(limits.REVIEW_PERSISTENCE)

    def findings(self) -> list[tuple[RunFinding, bool]]:
        old, new = self._old, self._new
        if not (new.function and old.function):
            return []
        ours, theirs = new.function.parameters, old.function.parameters
        if [type(x.ctype) for x in ours] != [type(x.ctype) for x in theirs]:
            return []
        if {x.name for x in ours} != {x.name for x in theirs}:
            self._names = {a.name: b.name for a, b in zip(ours, theirs, strict=True)}
        seeds = self._refused()
        for run in [new.described(*each) for each in new.runs(seeds)]:
            reaches = any(ends != (0, 0) for ends in run.touched.values())
            if run.fault or reaches or (self._dropped and run.touched):
                self._compare(run)
        return list(self._found.values())

    def _refused(self) -> list[Trial]:
        """Search the old version, and give the runs that took each side of a test that is gone."""
        machine, seeds = self._old.machine, dict[tuple[CodeSite, object, int], Trial]()
        for trial, _ in self._old.runs():
            self._envelope.note(machine)
            for (site, gap), outcome in zip(machine.tests, machine.outcomes, strict=True):
                if site.node in self._dropped:
                    focus = frozenset(each.name for each in gap.slopes)
                    self._envelope.guarded |= focus
                    key = site, (outcome, abs(gap.value) <= 1), len(machine.accesses) % 4
                    seeds.setdefault(key, replace(trial, focus=focus))
        return [] if self._names else list(limits.LINT_RUNS.cut(seeds.values()))

    def _old_name(self, name: InputName) -> InputName:
        return name if name.is_result else name._replace(root=self._names.get(name.root, name.root))

    def _compare(self, run: _Run) -> None:
        same = Trial({self._old_name(k): x for k, x in run.trial.chosen.items()}, run.trial.usual)
        old = self._old.machine
        self._old.run(same, limits.LINT_RUN_FUEL)
        stop, is_last_gone = self._old.stop, any(x.node in self._dropped for x, _ in old.tests[-1:])
        is_refused = isinstance(stop, Exit) and is_last_gone and not old.has_asserted
        is_whole = stop is None or is_refused
        if not is_whole and not (run.fault and self._old.has_passed(self._new, run.fault)):
            return
        before, inputs = _Run.of(old, same, None), old.inputs
        words = [{x for x in each if x.is_bit_fields} for each in (same.chosen, inputs)]
        if words[0] - words[1] and words[1] - words[0]:
            return  # The bit-fields have moved, so these were not the same inputs.
        is_unlike = self._new.asks_more(self._old, same.chosen)
        if is_unlike and self._old.asks_more(self._new, inputs):
            return  # One input has taken the place of another, and not its value.
        guarded = {
            x.name for site, gap in old.tests if site.node in self._dropped for x in gap.slopes
        }
        if run.fault and self._is_new(run, inputs, guarded, before):
            self._replay(run.trial, {}, {})
        # A loop may be new, or stand for a call whose accesses could not be seen.
        is_alike = before.loops >= run.loops > 0 and not is_refused
        if not is_whole or (is_unlike and guarded):
            return  # The old run had more to touch, or its test gave way to one of the new input.
        if before.calls_out > run.calls_out and (
            not guarded or not self._new.makes_calls_of(self._old)
        ):
            return
        numbers = (x for x in before.trial.chosen.items() if x[0] in inputs and _is_number(x[0]))
        reported = {str(name): str(value) for name, value in limits.SHOWN_INPUTS.cut(numbers)}
        for name, (first, last) in run.touched.items():
            old_name, unit = self._old_name(name), run.units[name]
            low, high = before.touched.get(old_name, (0, -1))
            if before.units.get(old_name, unit) != unit or (low <= first and last <= high):
                continue
            limit, end = (
                self._envelope.limit(old_name, before.trial.chosen),
                inputs.get(old_name.then(high)),
            )
            is_zero = last > high and end is not None and end.high <= 255 and not end.value
            is_string_end = (
                is_zero and limit is None and (is_alike or old_name.then(high) in guarded)
            )
            if limit is not None and last > max(limit, high) and (guarded or is_alike):
                high = max(limit, high)
            elif not is_string_end:
                arrays = [old_name, *_arrays(before.touched)]
                first, last = max(first, low - _NEAR), min(last, high + _NEAR)
                if name.is_result:  # The function may have asked for more room.
                    continue
                if not is_alike or high < 0 or (limit is not None and low <= first):
                    continue
                if self._can_reach(same, old_name, first, last, arrays):
                    continue
            self._replay(
                run.trial, {name: (low * unit, (high + 1) * unit - 1)}, reported, not guarded
            )

    def _is_new(
        self,
        run: _Run,
        inputs: Mapping[InputName, RunInput],
        guarded: set[InputName],
        before: _Run,
    ) -> bool:
        """Whether the old version had the code at fault, and kept these very inputs from harm."""
        fault = run.fault
        assert fault is not None
        causes = (x for x in fault.causes if x.origin is not InputOrigin.SHARED)
        if not {self._old_name(each.name) for each in causes} <= inputs.keys():
            return False
        old, new = self._old, self._new
        if not isinstance(fault, Overrun):
            loops = [sum(isinstance(x, LOOPS) for x in each.nodes) for each in (old, new)]
            guard = fault.loop_run and fault.loop_run.loop.guard
            if loops[0] < loops[1]:  # An `if` may have become a `while`.
                return bool(guard and not isinstance(guard, c_ast.Constant) and old.has(new, guard))
            return bool(guarded or before.loops)
        untrusted = set(map(self._old_name, run.untrusted))
        is_short = fault.offset <= fault.end < fault.offset + fault.size and fault.block.on_heap
        index = set(map(name_of, walk([getattr(fault.site.node, "subscript", fault.site.node)])))
        is_tested = bool(untrusted & guarded or index & set(map(name_of, self._dropped)) - {""})
        return (not untrusted or is_short or is_tested) and old.has(new, fault.site.node)

    def _can_reach(
        self, trial: Trial, name: InputName, first: int, last: int, arrays: list[InputName]
    ) -> bool:
        """Whether the old code goes as far with other contents, and so only left early."""
        elements = {key: found for key in trial.chosen if (found := key.element)}
        values = [trial.chosen[key] for key, (array, _) in elements.items() if array == name]
        for start, step in dict.fromkeys((*_PATTERNS, *((value, 0) for value in values))):
            indices = limits.QUANTIFIED_VALUES.cut(range(first, last + 1))
            chosen = {array.then(i): start + step * i for i in indices for array in arrays}
            for key, (array, index) in elements.items():
                if array in arrays and not key.is_pointer:
                    chosen[key] = start + step * index
            other = Trial({**trial.chosen, **chosen}, trial.usual)
            self._old.run(other, limits.LINT_RUN_FUEL)
            low, high = _Run.of(self._old.machine, other, None).touched.get(name, (0, -1))
            if low <= first and last <= high:
                return True
        return False

    def _replay(
        self, trial: Trial, bounds: _Spans, reported: dict[str, str], in_loops_only: bool = False
    ) -> None:
        """Rerun within the old bounds, and report the fault with the inputs in `reported`.

        Those are the numbers that the old run reads, as a bound may be read after the access.
        """
        program = self._new.program
        fault = self._new.run(trial, limits.LINT_FIXED_FUEL, True, bounds)
        if not fault or is_exempt(program, fault) or (in_loops_only and not fault.loop_run):
            return
        finding = finding_of(program, fault)
        if isinstance(fault, Overrun) and fault.block.input_name in bounds:
            unit, is_below = program.machine.unit(fault.block), fault.offset < fault.start
            element = (fault.offset if is_below else fault.offset + fault.size - 1) // unit
            end = (fault.start if is_below else fault.end - 1) // unit
            text = f"`{finding.subject}` now {'writes' if fault.writes else 'reads'} element "
            text += f"{element} of `{fault.block.input_name}`, where the old code "
            text += f"stopped at {end}" if end >= 0 else "touched none"
            finding = replace(finding, text=text, inputs=finding.inputs | reported)
        elif bounds:
            return
        self._found.setdefault(fault.site, (finding, bool(bounds)))


def _is_number(name: InputName) -> bool:
    return not name.element and not name.is_pointer


def _arrays(touched: _Spans) -> Iterator[InputName]:
    return (name for name, ends in touched.items() if ends != (0, 0))


def regressions(
    old: Executable, new: Executable, entry: str, changed: list[str]
) -> list[tuple[RunFinding, bool]]:
    """The faults that only the new version has, each with whether it is only a wider access.

    An access that undoing the change would widen too has only moved.
    """

    def compared(first: Executable, second: Executable) -> list[tuple[RunFinding, bool]]:
        versions = (_Version(each, entry, changed) for each in (first, second))
        return _Comparison(*versions).findings()

    old.machine.compares = new.machine.compares = True
    try:
        found = compared(old, new)
        undone = compared(new, old) if any(is_wider for _, is_wider in found) else []
        moved = {(x.function, x.subject) for x, is_wider in undone if is_wider}
        return [
            (x, wider) for x, wider in found if not wider or (x.function, x.subject) not in moved
        ]
    except Stop:  # One of them cannot be run.
        return []
    finally:
        old.machine.compares = new.machine.compares = False
