"""Counts the iterations of generated functions in compiled runs, against their proved bounds."""

import re
from collections import Counter
from dataclasses import replace

import cloop
from cloop.analysis.bounds import SourceFile, bounds_of
from tests.differential.acsl import read_term
from tests.differential.campaign import files_of
from tests.differential.evaluation import DifferentObjects
from tests.differential.execution import execute
from tests.differential.generator import generate
from tests.differential.logic import DECLARED
from tests.differential.oracle import Oracle, is_defined, placed
from tests.differential.outcome import BREAKDOWNS, FALSE_CLAUSE, Finding, Outcome
from tests.differential.program import loop_lines, marked_file, plain

_LOOP = re.compile(r"«enter\((\d+)\); »(for|while|do)")


def check_batch(seed, numbers, theme=None):
    outcome = Outcome()
    for functions in files_of([generate(seed, number, theme) for number in numbers]):
        outcome.add(check_functions(functions))
    return outcome


def check_functions(functions, tamper=lambda bound: bound):
    marked, outcome = marked_file(functions), Outcome()
    with outcome.timing("cloop"):
        (found,) = bounds_of([SourceFile("generated.c", plain(marked), cloop.Options())])
    assert not found.failed, found.messages
    numbers = loop_lines(marked)
    with outcome.timing("gcc and runs"):
        all_runs = execute([replace(x, marked=_with_starts(x.marked)) for x in functions])
    for function, runs in zip(functions, all_runs, strict=True):
        names = [each.name for each in (function, *function.helpers)]
        own = [tamper(x) for x in found.loops if x.function in names and x.line in numbers]
        helpers = {x.name: _Counter(x, own, numbers) for x in function.helpers}
        counter = _Counter(function, own, numbers, helpers)
        for run in runs:
            counter.check(run)
        counters = counter, *helpers.values()
        faults = [(FALSE_CLAUSE, text) for each in counters for text in each.faults.values()]
        faults += [
            (x.reason.code, x.reason.text) for x in own if x.reason and x.reason.code in BREAKDOWNS
        ]
        program = plain(marked_file([function]))
        outcome.findings += (Finding(kind, function.name, text, program) for kind, text in faults)
        outcome.counts.update(
            {
                "functions": 1,
                "loops": len(own),
                "clauses": sum(x.bound is not None for x in own),
                "totals": sum(x.total is not None for x in own),
                "clauses evaluated": sum(len(x.entered) for x in counters),
                "bounds that a run meets": sum(len(x.met) for x in counters),
                "iterations": sum(x.iterations for x in counters),
            }
        )
    return outcome


def _with_starts(marked):
    """The text with a probe where each loop's body starts."""
    for loop in reversed(list(_LOOP.finditer(marked))):
        end, depth = loop.end(), 0
        while loop[2] != "do" and not (depth == 0 and marked[end - 1] == ")"):
            depth += (marked[end] == "(") - (marked[end] == ")")
            end += 1
        marked = f'{marked[:end]}« if (passed("#{loop[1]}"), 0); else»{marked[end:]}'
    return marked


class _Counter(Oracle):
    """Judges the bounds of one function. `faults` has a description for each that a run exceeds."""

    def __init__(self, function, bounds, numbers, helpers=()):
        super().__init__(function, {}, helpers=helpers)
        self._bounds = {
            numbers[x.line]: x for x in bounds if x.function == function.name and x.bound
        }
        self._nests = {k: numbers.get(x.nest_line) for k, x in self._bounds.items()}
        self.faults, self.entered, self.met, self.iterations = {}, set(), set(), 0

    def check(self, run):
        called = self._state_at_call(run)
        if not all(map(called.value, self._requires)) or not is_defined(self._function, run):
            return
        for name, call in run.calls:
            self.helpers[name].check(replace(call, is_defined=True))
        allowed, starts, entering = {}, Counter(), set()
        is_cut = all(kind != "result" for kind, _, _ in run.events)
        for kind, subject, memory in run.events:
            if kind == "enter":
                entering.add(subject)
            elif kind == "unseen":  # The driver has gone behind the back of the code.
                return
            number = int(subject[1:]) if kind == "label" and subject[0] == "#" else subject
            if (kind == "head" or number != subject) and number in entering:
                entering.remove(number)
                scope = placed(self._function.scopes[number], run)
                state = called.but(variables=scope, memories=called.memories | {"Here": memory})
                try:
                    limits = list(self._limits(number, state))
                except DifferentObjects:  # The loop's own test is undefined, which UBSan misses.
                    return
                for key, limit in limits:
                    # A run that is cut off may have been about to leave its array.
                    assumed = [note.code for note in self._bounds[key[0]].assumptions]
                    allowed[key], starts[key] = limit + (is_cut and "in-bounds" in assumed), 0
            for key in ((number, "bound"), (number, "total")) if number != subject else ():
                starts[key] += 1
                self.iterations += key[1] == "bound"
                if starts[key] == allowed.get(key):
                    self.met.add(number)
                if starts[key] > allowed.get(key, starts[key]):
                    said = f"its {key[1]} is {allowed[key]}, and a run has {starts[key]}"
                    self.faults[key] = f"{self._bounds[number]}: {said}"

    def _limits(self, number, state):
        """What is allowed from here on to a loop that is entered, and in all to those in it."""

        def least(text, most):
            text = text and re.sub(r"\b(max|min|abs|bits|digits)\(", r"\\\1(", text)
            values = [state.value(read_term(text, list(state.variables), DECLARED))] if text else []
            return max(0, min([*values, *([] if most is None else [most])], default=2**99))

        if own := self._bounds.get(number):
            self.entered.add(number)
            yield (number, "bound"), least(own.bound, own.max)
        for inner in (x for x, nest in self._nests.items() if nest == number):
            yield (inner, "total"), least(self._bounds[inner].total, self._bounds[inner].total_max)
