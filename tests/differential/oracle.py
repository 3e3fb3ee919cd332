"""Holds the clauses of one function against its recorded runs."""

from collections import Counter
from dataclasses import dataclass, field, replace

from tests.differential import layout as c
from tests.differential.acsl import Unreadable, read_definition, read_locations, read_term
from tests.differential.evaluation import BLOCK, Address, DifferentObjects, State

_VOLATILE = "port"


@dataclass
class _Activation:
    """One execution of a loop statement. `unseen` masks what bare prototypes wrote during it."""

    entry: dict
    variants: dict = field(default_factory=dict)
    unseen: Counter = field(default_factory=Counter)
    iteration: int = 0


class Oracle:
    """`loops` maps a loop's number to its `LoopResult`.

    `refuted` maps a loop's number and a clause to why it is false, or cannot be evaluated.
    """

    def __init__(self, function, loops, definitions=()):
        self._function, self._loops = function, loops
        self.refuted, self.evaluations, self.discarded = {}, Counter(), 0
        self._definitions = {}
        for definition in definitions:
            name, *meaning = read_definition(definition.acsl, self._definitions)
            self._definitions[name] = meaning
        self._trees = {}
        for number, loop in loops.items():
            names = {*self._definitions, *(variable.name for variable in function.scopes[number])}
            for clause in loop.clauses:
                read = read_locations if clause.kind == "assigns" else read_term
                try:
                    self._trees[number, clause] = read(clause.acsl, names)
                except Unreadable as error:
                    self.refuted[number, clause] = f"unreadable: {error}"

    def check(self, run):
        states = self._states(run) if run.is_defined else None
        if states is None or any(self._has_wild_pointer(states, event) for event in run.events):
            self.discarded += 1
            return
        active = {}
        for kind, subject, data in run.events:
            if kind == "enter":
                active.pop(subject, None)
            elif kind == "unseen":
                mask = (1 << 8 * data) - 1 << subject % BLOCK * 8
                for activation in active.values():
                    activation.unseen[subject - subject % BLOCK] |= mask
            else:
                activation = active.setdefault(subject, _Activation(data))
                memories = {"Here": data, "LoopEntry": activation.entry, **states[subject].memories}
                self._at_head(subject, replace(states[subject], memories=memories), activation, run)
                activation.iteration += 1

    def _states(self, run):
        """Each loop's names, with the memory at the call, in which there are no locals yet."""
        placed = {v: run.addresses[v.id] for v in self._function.variables if v.id in run.addresses}
        sizes = {base: v.ctype.bits for v, base in placed.items()}
        locals_ = {base for v, base in placed.items() if v.storage == "automatic"}
        before = {base: bits for base, bits in run.at_call.items() if base not in locals_}
        return [
            State(
                {v.name: Address(placed[v], 0, v.ctype) for v in scope if v in placed},
                sizes,
                {"Pre": before},
                self._definitions,
            )
            for scope in self._function.scopes
        ]

    def _has_wild_pointer(self, states, event):
        """To compute a pointer outside its object is undefined, and UBSan lets it pass."""
        kind, loop, memory = event
        if kind != "head":
            return False
        state = replace(states[loop], memories={"Here": memory})
        pointers = (v for v in state.variables.values() if isinstance(v.ctype, c.Pointer))
        return not all(state.is_inside(state.load(pointer), 0) for pointer in pointers)

    def _at_head(self, number, state, activation, run):
        for clause in self._loops[number].clauses:
            if (number, clause) in self.refuted:
                continue
            tree = self._trees[number, clause]
            self.evaluations[number, clause] += 1
            try:
                if clause.kind == "invariant":
                    fault = None if state.value(tree) else "false"
                elif clause.kind == "variant":
                    fault = _variant_fault(clause, state.value(tree), activation)
                else:
                    fault = self._frame_fault(number, tree, state, activation, run)
            except DifferentObjects:
                fault = "it subtracts pointers into different objects"
            except (Unreadable, LookupError, AttributeError, TypeError) as error:
                fault = f"unreadable: {error!r}"
            if fault:
                self.refuted[number, clause] = (
                    f"{fault} after {activation.iteration} iterations\n"
                    f"  on entry: {_shown(replace(state, label='LoopEntry'))}\n"
                    f"  now:      {_shown(state)}"
                )

    def _frame_fault(self, number, locations, state, activation, run):
        # A loop may leave out what a bare prototype writes only by naming that assumption.
        free = Counter(activation.unseen if self._loops[number].assumptions else {})
        for location in locations:
            for place in state.places(location):
                if state.is_inside(place, place.ctype.bits):
                    free[place.base] |= (1 << place.ctype.bits) - 1 << place.offset
        for variable in self._function.variables:
            base = run.addresses.get(variable.id)
            if base not in activation.entry or variable.name == _VOLATILE:
                continue
            changed = (activation.entry[base] ^ state.memories["Here"][base]) & ~free[base]
            if changed and (
                variable.storage == "static" or variable in self._function.scopes[number]
            ):
                byte = ((changed & -changed).bit_length() - 1) // 8
                return f"byte {byte} of `{variable.name}` is not listed and has changed"
        return None


def _variant_fault(clause, now, activation):
    before = activation.variants.get(clause)
    activation.variants[clause] = now
    if before is None or 0 <= before > now:
        return None
    return f"it went from {before} to {now}"


def _shown(state):
    owners = {place.base: name for name, place in state.variables.items()}

    def show(place):
        match place.ctype:
            case c.Array(_, length):
                return f"[{' '.join(show(state.load(place).moved(k)) for k in range(length))}]"
            case c.Record(fields=fields):
                parts = (Address(place.base, place.offset + at, t) for at, t in fields.values())
                return f"{{{' '.join(map(show, parts))}}}"
            case c.Pointer():
                target = state.load(place)
                owner = owners.get(target.base, f"object{target.base // BLOCK % 100}")
                return f"<{owner}+{target.offset // 8}: {show(target)}>"
        return str(state.load(place))

    return ", ".join(f"{name}={show(place)}" for name, place in reversed(state.variables.items()))
