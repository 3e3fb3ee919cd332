"""Holds the clauses of one function against its recorded runs."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

from tests.differential import layout as c
from tests.differential.acsl import Unreadable, read_locations, read_term
from tests.differential.evaluation import BLOCK, Address, DifferentObjects, State
from tests.differential.logic import DECLARED
from tests.differential.program import GLOBALS

_VOLATILE = "port"
_CONTRACT_CLAUSE = re.compile(r"(\w*) ?(?:\w+: )?(.*?);?", re.DOTALL)


@dataclass
class _Activation:
    """One execution of a loop statement. `unseen` masks what bare prototypes wrote during it."""

    entry: dict
    variants: dict = field(default_factory=dict)
    unseen: Counter = field(default_factory=Counter)
    iteration: int = 0


class Oracle:
    """Judges the ACSL clauses of one function.

    `loops` maps a loop's number to its `LoopResult`, and `definitions` are from `logic.py`.

    `refuted` maps a loop's number and a clause to why it is false, or cannot be evaluated.
    `broken` holds each `ensures` that a run has made false. `contract` has the clauses that cloop
    wrote for the function, which count as those of the loop `None`. `helpers` has the oracle
    of each helper by name, which gets that helper's calls in the runs that this one is given.
    """

    def __init__(self, function, loops, definitions=DECLARED, contract=(), helpers=()):
        self.helpers = dict(helpers)
        self._function, self._loops, self._definitions = function, loops, definitions
        self.refuted, self.evaluations, self.discarded, self.broken = {}, Counter(), 0, set()
        self._outside = [*GLOBALS, *(v for v in function.variables if v.storage == "parameter")]
        names = ["\\result", *(variable.name for variable in self._outside)]
        self._requires = [read_term(text, names, definitions) for text in function.requires]
        self._ensures = {text: read_term(text, names, definitions) for text in function.ensures}
        self._written, self._written_requires = {}, {}
        self._calls = [clause for clause in contract if clause.startswith("calls")]
        for clause in (clause for clause in contract if clause not in self._calls):
            kind, text = _CONTRACT_CLAUSE.fullmatch(clause).groups()
            written = self._written_requires if kind == "requires" else self._written
            read = read_locations if kind == "assigns" else read_term
            try:
                written[clause] = read(text, names, definitions)
            except Unreadable as error:
                self.refuted[None, clause] = f"unreadable: {error}"
        self._unrefuted = {number: {} for number in range(len(function.scopes))}
        for number, loop in loops.items():
            names = [variable.name for variable in function.scopes[number]]
            for clause in loop.clauses:
                read = read_locations if clause.kind == "assigns" else read_term
                try:
                    self._unrefuted[number][clause] = read(clause.acsl, names, definitions)
                except Unreadable as error:
                    self.refuted[number, clause] = f"unreadable: {error}"
        self._framed = [framed_variables(function, loop) for loop in range(len(function.scopes))]

    def check(self, run):
        called = self._state_at_call(run)
        if not all(map(called.value, self._requires)):
            self.discarded += 1
            return
        # A trace ends at its undefined behaviour, which is where a false `requires` tends to lead.
        for clause, tree in self._written_requires.items():
            self._judge_contract(clause, called, partial(_falsity, called, tree))
        defined = is_defined(self._function, run)
        for name, call in run.calls:
            self.helpers[name].check(replace(call, is_defined=defined))
        if not defined:
            self.discarded += 1
            return
        for clause in self._calls:
            self._judge_contract(clause, called, partial(self._unlisted_callee, clause, run))
        states = [called.but(variables=placed(scope, run)) for scope in self._function.scopes]
        active, labelled = {}, {"Pre": called.memories["Pre"]}
        for kind, subject, data in run.events:
            if kind == "enter":
                active.pop(subject, None)
            elif kind == "label":
                labelled[subject] = data
            elif kind == "result":
                self._at_return(called, subject, data, run)
            elif kind == "unseen":
                mask = (1 << 8 * data) - 1 << subject % BLOCK * 8
                for activation in active.values():
                    activation.unseen[subject - subject % BLOCK] |= mask
            elif self._unrefuted[subject]:
                if subject not in active:
                    active[subject] = _Activation(data)
                activation = active[subject]
                now = {"Here": data, "LoopCurrent": data, "LoopEntry": activation.entry}
                self._at_head(
                    subject, states[subject].but(memories=labelled | now), activation, run
                )
                activation.iteration += 1

    def _unlisted_callee(self, clause, run):
        """A helper that a call ran, though its clause lacks it. That ends in the call's label."""
        *listed, site = re.findall(r"\w+", clause)
        called = (name for name, call in run.calls if call.after == site)
        return next((f"but `{name}` was called" for name in called if name not in listed), None)

    def _state_at_call(self, run):
        """The state in which the function is called. It has no locals yet."""
        later = (v for v in self._function.variables if v.storage in ("automatic", "heap"))
        absent = {run.addresses.get(variable.id) for variable in later}
        before = {base: bits for base, bits in run.at_call.items() if base not in absent}
        return State(
            placed(self._outside, run),
            placed(GLOBALS, run),
            run.sizes,
            {"Pre": before, "Here": before},
            self._definitions,
            constants=run.constants,
        )

    def _at_return(self, called, result, memory, run):
        """Check the contract. In an `ensures`, a parameter has the value that was passed."""
        before = called.memories["Pre"]
        copies = (called.variables[v.name].base for v in self._outside if v.storage == "parameter")
        memories = {"Pre": before, "Here": memory | {base: before[base] for base in copies}}
        if isinstance(ctype := self._function.result, c.Pointer):
            result = Address(result - result % BLOCK, result % BLOCK * 8, ctype.target)
        state = called.but(memories=memories, bound={"\\result": result}, results={})
        if isinstance(ctype, c.Record):  # The probe gave the address of what is returned.
            place = Address(result - result % BLOCK, 0, ctype)
            state = state.but(bound={}, variables=state.variables | {"\\result": place})
        for text, tree in self._ensures.items():
            if text not in self.broken and not state.value(tree):
                self.broken.add(text)
        lasting = [v for v in self._function.variables if v.storage == "static"]
        for clause, tree in self._written.items():
            if clause.startswith("ensures"):
                find = partial(_falsity, state, tree)
            else:
                find = partial(
                    _unlisted_change, tree, called, lasting, run.at_call, memory, {}, run
                )
            self._judge_contract(clause, called, find)

    def _judge_contract(self, clause, called, find):
        self.evaluations[None, clause] += 1
        if (None, clause) not in self.refuted and (fault := _fault(find)):
            self.refuted[None, clause] = f"{fault}\n  on entry: {shown(called)}"

    def _at_head(self, number, state, activation, run):
        for clause, tree in list(self._unrefuted[number].items()):
            self.evaluations[number, clause] += 1
            if clause.kind == "invariant":
                find = partial(_falsity, state, tree)
            elif clause.kind == "variant":
                find = partial(_variant_fault, clause, state, tree, activation)
            else:
                find = partial(self._frame_fault, number, tree, state, activation, run)
            if fault := _fault(find):
                del self._unrefuted[number][clause]
                self.refuted[number, clause] = (
                    f"{fault} after {activation.iteration} iterations\n"
                    f"  on entry: {shown(state.but(label='LoopEntry'))}\n"
                    f"  now:      {shown(state)}"
                )

    def _frame_fault(self, number, locations, state, activation, run):
        # A loop may leave out what a bare prototype writes only by naming that assumption.
        free = dict(activation.unseen) if self._loops[number].assumptions else {}
        entry, now = activation.entry, state.memories["Here"]
        return _unlisted_change(locations, state, self._framed[number], entry, now, free, run)


def _fault(find):
    """The fault that `find` describes, or why it cannot evaluate its clause."""
    try:
        return find()
    except DifferentObjects:
        return "it subtracts pointers into different objects"
    except (Unreadable, LookupError, AttributeError, TypeError, ValueError) as error:
        return f"unreadable: {error!r}"


def _falsity(state, tree):
    return None if state.value(tree) else "false"


def is_defined(function, run):
    """Whether a run has no undefined behaviour. UBSan misses a pointer outside its object."""
    if not run.is_defined:
        return False
    pointers = [
        [run.addresses.get(v.id) for v in scope if isinstance(v.ctype, c.Pointer)]
        for scope in function.scopes
    ]
    heads = (event for event in run.events if event[0] == "head")
    values = {memory[at] for _, loop, memory in heads for at in pointers[loop] if at} - {0}
    return all(to % BLOCK * 8 <= run.sizes.get(to - to % BLOCK, -1) for to in values)


def framed_variables(function, loop):
    """The variables that a loop's `assigns` must list if it changes them."""
    scope = function.scopes[loop]
    return [v for v in function.variables if v.storage in ("static", "heap") or v in scope]


def _unlisted_change(locations, state, variables, before, after, free, run):
    for location in locations:
        for (base, offset, ctype), count in state.spans(location):
            start, end = max(offset, 0), min(offset + count * ctype.bits, 8 * BLOCK)
            if start < end:
                free[base] = free.get(base, 0) | (1 << end) - (1 << start)
    return change_outside(free, variables, before, after, run)


def change_outside(free, variables, before, after, run):
    """Describe a changed byte outside `free`, which maps an object's address to a mask of bits."""
    for variable in variables:
        base = None if variable.name == _VOLATILE else run.addresses.get(variable.id)
        if base in before and (changed := (before[base] ^ after[base]) & ~free.get(base, 0)):
            byte = ((changed & -changed).bit_length() - 1) // 8
            return f"byte {byte} of `{variable.name}` is not listed and has changed"
    return None


def placed(variables, run):
    at = run.addresses
    return {v.name: Address(at[v.id], 0, v.ctype) for v in variables if v.id in at}


def _variant_fault(clause, state, tree, activation):
    now, before = state.value(tree), activation.variants.get(clause)
    activation.variants[clause] = now
    if before is None or 0 <= before > now:
        return None
    return f"it went from {before} to {now}"


def shown(state):
    owners = {place.base: name for name, place in state.variables.items()}

    def show(place, depth=0):
        match place.ctype:
            case c.Array(_, length):
                parts = map(state.load(place).moved, range(length))
                return f"[{' '.join(show(part, depth) for part in parts)}]"
            case c.Record(fields=fields):
                parts = (Address(place.base, place.offset + at, t) for at, t in fields.values())
                return f"{{{' '.join(show(part, depth) for part in parts)}}}"
            case c.Pointer():
                target = state.load(place)
                if depth > 2 or target.base not in state.sizes:
                    return "?" if target.base else "null"
                owner = owners.get(target.base, f"object{target.base // BLOCK % 100}")
                return f"<{owner}+{target.offset // 8}: {show(target, depth + 1)}>"
        return str(state.load(place))

    return ", ".join(f"{name}={show(place)}" for name, place in reversed(state.variables.items()))
