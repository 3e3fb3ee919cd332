"""Reads from a function's runs what gcc made of its clauses, and says which are false."""

from collections import Counter
from dataclasses import dataclass, field

from tests.differential.cbmc.clauses import WIDE_TYPE
from tests.differential.evaluation import BLOCK, State
from tests.differential.oracle import change_outside, framed_variables, is_defined, placed, shown
from tests.differential.outcome import BAD_TARGET, FALSE_CLAUSE


@dataclass
class _Activation:
    """One execution of a loop statement. `free` masks the bits that it may change."""

    entry: dict
    free: Counter = field(default_factory=Counter)
    variants: dict = field(default_factory=dict)
    iteration: int = 0


class Oracle:
    """Judges the clauses of one function.

    `loops` maps a loop's number to its `LoopResult`.

    `refuted` maps a loop's number and a clause to the kind of its fault and a description.
    """

    def __init__(self, function, loops):
        self._function, self._loops = function, loops
        self._framed = {number: framed_variables(function, number) for number in loops}
        self.refuted, self.evaluated, self.discarded = {}, set(), 0

    def check(self, run):
        if not is_defined(self._function, run):
            self.discarded += 1
            return
        # A run that was cut short might have gone on to write outside the object itself.
        has_returned = any(kind == "result" for kind, _, _ in run.events)
        active = {}
        for kind, subject, data in run.events:
            if kind == "enter":
                active.pop(subject, None)
            elif kind == "unseen":
                for each, activation in active.items():
                    if self._loops[each].assumptions:
                        _set_free(activation, subject, data)
            elif kind == "head" and subject in self._loops:
                number, memory = subject, data
                if number in active:
                    active[number].iteration += 1
                    self._check_frame(number, active[number], memory, run)
                else:
                    active[number] = _Activation(memory)
            elif kind == "clause":
                clause = self._loops[number].clauses[subject]
                self.evaluated.add((number, clause))
                fault = _fault(clause, data, active[number], run)
                if fault and (has_returned or fault[0] != BAD_TARGET):
                    self._refute(number, clause, *fault, active[number], memory, run)

    def _check_frame(self, number, activation, memory, run):
        for clause in self._loops[number].clauses:
            if clause.kind == "assigns" and (
                why := change_outside(
                    activation.free, self._framed[number], activation.entry, memory, run
                )
            ):
                self._refute(number, clause, FALSE_CLAUSE, why, activation, memory, run)

    def _refute(self, number, clause, kind, why, activation, memory, run):
        if (number, clause) not in self.refuted:
            variables = placed(self._function.scopes[number], run)
            state = State(variables, {}, run.sizes, {"Here": memory, "Entry": activation.entry}, {})
            self.refuted[number, clause] = (
                kind,
                f"{why} after {activation.iteration} iterations\n"
                f"  on entry: {shown(state.but(label='Entry'))}\n"
                f"  now:      {shown(state)}",
            )


def _fault(clause, words, activation, run):
    match words[0], *map(int, words[1:]):
        case ("undefined",) if WIDE_TYPE not in clause.acsl:
            kind = BAD_TARGET if clause.kind == "assigns" else FALSE_CLAUSE
            return kind, "overflows or reads outside an object"
        case "value", 0, 0 if clause.kind == "invariant":
            return FALSE_CLAUSE, "false"
        case "value", high, low if clause.kind == "variant":
            before, now = activation.variants.get(clause), (high << 64) + low
            activation.variants[clause] = now
            if before is not None and now >= before:
                return FALSE_CLAUSE, f"it went from {before} to {now}"
        # CBMC takes a null target for none.
        case "target", address, size if address:
            _set_free(activation, address, size)
            offset = address % BLOCK
            if 8 * (offset + size) > run.sizes.get(address - offset, -1):
                return BAD_TARGET, f"a target of {size} bytes is not inside an object"
    return None


def _set_free(activation, address, size):
    """Allow a range to change. It may start far before its object, or end far after it."""
    address -= (address >> 63) << 64
    for base in activation.entry:
        start, end = max(address - base, 0), min(address + size - base, BLOCK)
        if start < end:
            activation.free[base] |= (1 << 8 * end) - (1 << 8 * start)
