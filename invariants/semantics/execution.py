"""Symbolic execution: one pass over a block, merging paths, with loops cut at their heads.

A state maps variables to terms over symbols. A variable that it does not map still holds the
value that it started with, which is written as the variable itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.addresses import Span
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assign,
    Assume,
    Block,
    Branch,
    ClauseKey,
    Havoc,
    HavocRange,
    Jump,
    Label,
    Loop,
    Probe,
    Statement,
    Steps,
    Store,
    UnknownWrite,
    indices_of,
    spans_of,
    statements,
    with_indices,
)
from cloop.invariants.ir.paths import Dereference
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record


@record(eq=False)
class PathCondition:
    """The facts gathered on the way to a point, as a list that shares its older part."""

    fact: Term = t.TRUE
    parent: PathCondition | None = None
    length: int = 0

    def extended(self, fact: Term) -> PathCondition:
        path = self
        for literal in t.literals(fact):
            path = PathCondition(literal, path, path.length + 1)
        return path

    def since(self, ancestor: PathCondition | None = None) -> list[Term]:
        """The facts added after `ancestor`, oldest first."""
        facts, node = [], self
        while node is not ancestor and node.parent is not None:
            facts.append(node.fact)
            node = node.parent
        return facts[::-1]

    def fork_from(self, other: PathCondition) -> PathCondition:
        left, right = self, other
        while left is not right:
            if left.length < right.length:
                left, right = right, left
            if left.parent is None:
                break
            left = left.parent
        return left


@record(eq=False)
class History:
    """The writing statements and loops on the ways to a point, as a graph that leads backwards."""

    latest: Statement | None = None
    earlier: tuple[History, ...] = ()


@record(eq=False, frozen=False)
class State:
    """The values of the variables at a point, and what is known of the way there."""

    values: dict[Variable, Term]
    path: PathCondition
    history: History = field(default_factory=History)

    def copy(self) -> State:
        return State(dict(self.values), self.path, self.history)

    def record(self, statement: Statement) -> None:
        self.history = History(statement, (self.history,))

    def value(self, variable: Variable) -> Term:
        return self.values.get(variable) or t.var(variable)

    def evaluate(self, term: Term, entry: State | None = None) -> Term:
        """The term's value here. `entry` is the state that `at(..., "loop")` refers to."""

        def look_up(part: Term) -> Term:
            if part.op == "var":
                return self.values.get(part.variable, part)
            if part.op == "at" and part.value == "loop" and entry is not None:
                return entry.value(t.variable_of(part))
            return part

        return t.rewrite(term, look_up)

    def place_of(self, variable: Variable) -> HavocRange | None:
        """The part of an element that a variable behind a pointer stands for here."""
        anchor = variable.anchors[0] if variable.anchors else None
        if not (anchor and anchor.base and anchor.path and variable.path):
            return None
        element, *steps = variable.path.steps[len(anchor.path.steps) :]
        assert isinstance(element, Dereference)
        offset = t.add(self.value(anchor), t.const(element.index))
        path = tuple(t.const(x) if isinstance(x, int) else str(x) for x in steps)
        return HavocRange(self.value(anchor.base), offset, offset, path)

    def enclosing(self, pointer: Term, place: HavocRange) -> HavocRange | None:
        """Elements of `pointer`, if that is an array in a struct, as a part of that struct."""
        array = t.variable_of(pointer) if t.has_type(pointer, t.Offset) else None
        if not (array and array.is_array and array.base and place.base is self.value(array.base)):
            return None
        whole = self.place_of(array)
        ends = (expand(t.sub(end, self.value(array))).term() for end in (place.first, place.last))
        return whole and replace(whole, path=(*whole.path, Span(*ends), *place.path))


@record(eq=False, frozen=False)
class Visit:
    """A loop as executed. `token` is the fact, in later paths, that its invariants hold at `head`.

    `back` is the state after one more iteration, `None` if the body never completes. An
    outermost loop has the `no_alias` assumptions of its whole nest.
    """

    loop: Loop
    entry: State
    head: State
    token: Term
    back: State | None = None
    no_alias: list[NoAliasObligation] = field(default_factory=list)

    def forgets(self, variable: Variable) -> bool:
        """Whether the variable has a new, unknown value at the head."""
        return self.head.value(variable) is not self.entry.value(variable)


@record(eq=False)
class Write:
    """An executed `Store` or `HavocRange`, with its terms evaluated.

    One to an array behind a pointer has `outer`: the same place, in the element that holds it.
    """

    statement: Store | HavocRange
    place: HavocRange
    path: PathCondition
    outer: HavocRange | None = None


@record
class Assignment:
    """A variable was written. One behind a pointer has the `place` that it then stood for."""

    variable: Variable
    pointer: tuple[Term, ...]
    """The offset and the base that its anchor had then."""
    statement: Statement = field(compare=False)
    path: PathCondition = field(compare=False)
    place: HavocRange | None = field(compare=False)
    change: tuple[Term, Term] | None = field(default=None, compare=False)
    """Its values before and after."""


@record(eq=False)
class Goal:
    """An executed `Assert`, with its condition evaluated."""

    statement: Assert
    condition: Term
    state: State


@record(eq=False)
class NoAliasObligation:
    """A havoc in a loop that was skipped, on the assumption that its `unless` can be proved."""

    statement: Havoc
    condition: Term
    path: PathCondition


@record(eq=False, frozen=False)
class Execution:
    """One symbolic execution, and what it met on the way.

    `forgotten` gives the variables that are unknown at a loop's head, and `is_harmless` the
    havocs to skip in a loop. Both are guesses, which the certifier checks. `settle` is called with
    each outermost loop once its nest is executed. If it returns False, the guesses have changed
    and the nest is executed again.
    """

    forgotten: Callable[[Loop], Iterable[Variable]]
    is_harmless: Callable[[Havoc], bool]
    settle: Callable[[Visit], bool] = lambda _: True
    depth: limits.Limit = limits.VALUE_DEPTH
    visits: dict[Loop, Visit] = field(default_factory=dict)
    tokens: dict[Term, Visit] = field(default_factory=dict)
    writes: list[Write] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    probes: list[tuple[Probe, State]] = field(default_factory=list)
    promises: dict[ClauseKey | None, dict[Term, None]] = field(default_factory=dict)
    """The facts that each of cloop's own clauses has put on the paths. None is the user's."""
    assignments: list[Assignment] = field(default_factory=list)
    why_unknown: dict[Term, Reason] = field(default_factory=dict)
    _births: int = 0
    _depth: int = 0
    _no_alias: list[NoAliasObligation] = field(default_factory=list)
    _unaliased: dict[Term, Term] = field(default_factory=dict)
    _waiting: dict[Label, list[State]] = field(default_factory=dict)

    def run(self, block: Block, state: State | None) -> State | None:
        """The state at the end of the block."""
        return self._run(block, state and state.copy())

    def _run(self, block: Block, state: State | None) -> State | None:
        """Run a block. This and the methods below change the state that they are given."""
        for statement in block:
            state = self._step(statement, state)
        return state

    def _step(self, statement: Statement, state: State | None) -> State | None:
        if isinstance(statement, Label):
            return self._merge([*self._waiting.pop(statement, ()), state])
        if isinstance(statement, Branch):
            return self._branch(statement, state)
        if state is None:
            return None
        if isinstance(statement, Assign | Store | HavocRange | UnknownWrite):
            state.record(statement)
        if isinstance(statement, Assign):
            new = {v: value and state.evaluate(value) for v, value in statement.pairs}
            self._note_assigned(statement, new, state)
            state.values.update((v, self._shallow(v, value)) for v, value in new.items() if value)
        elif isinstance(statement, Havoc):
            self._havoc(statement, state)
        elif isinstance(statement, Store | HavocRange):
            self._write(statement, state)
        elif isinstance(statement, Assume):
            condition = state.evaluate(statement.condition)
            if statement.clause or statement.is_promised:
                facts = self.promises.setdefault(statement.clause, {})
                is_news = statement.clause is None or statement.clause.kind != "ensures"
                known = set() if is_news else set(state.path.since())  # That needs no `ensures`.
                facts.update(dict.fromkeys(x for x in t.literals(condition) if x not in known))
            return _assuming(state, condition)
        elif isinstance(statement, Probe):
            self.probes.append((statement, state.copy()))
        elif isinstance(statement, Assert):
            self.goals.append(Goal(statement, state.evaluate(statement.condition), state.copy()))
        elif isinstance(statement, Jump):
            self._waiting.setdefault(statement.target, []).append(state)
            return None
        elif isinstance(statement, Loop):
            self._loop(statement, state)
            return None
        return state

    def _note_assigned(
        self, by: Statement, values: Mapping[Variable, Term | None], state: State
    ) -> None:
        for variable, new in values.items():
            halves = (half for anchor in variable.anchors for half in (anchor, anchor.base) if half)
            pointer, place = tuple(map(state.value, halves)), state.place_of(variable)
            change = (state.value(variable), new) if new else None
            self.assignments.append(Assignment(variable, pointer, by, state.path, place, change))

    def fresh(self, like: Variable, reason: Reason | None = None) -> Term:
        self._births += 1
        name = f"{like!r}#{self._births}"
        symbol = t.var(t.Symbol(name, like.type, origin=like, birth=self._births))
        if reason is not None:
            self.why_unknown[symbol] = reason
        return symbol

    def _havoc(self, havoc: Havoc, state: State) -> None:
        spared = state.evaluate(havoc.unless) if havoc.unless else t.FALSE
        if self._depth and self.is_harmless(havoc):
            self._no_alias.append(NoAliasObligation(havoc, spared, state.path))
            return
        state.record(havoc)
        for target in havoc.targets:
            old, new = state.value(target), self.fresh(target, havoc.reason)
            state.values[target] = self._shallow(target, t.ite(spared, old, new))
            if havoc.reason.code == Code.ALIAS:
                self._unaliased[new] = old

    def _shallow(self, variable: Variable, value: Term) -> Term:
        if not self.depth.exceeded_by(value.depth):
            return value
        return self.fresh(variable, Reason(Code.TOO_DEEP, "its value is too deeply nested"))

    def _branch(self, branch: Branch, state: State | None) -> State | None:
        then = otherwise = None  # An unreachable branch may still hold a label that is reached.
        if state is not None:
            condition = state.evaluate(branch.condition)
            if condition.op == "truth":
                self._visit_dead_loops(branch.otherwise if condition.value else branch.then, state)
            then = _assuming(state.copy(), condition)
            otherwise = _assuming(state, t.not_(condition))
        return self._merge([self._run(branch.then, then), self._run(branch.otherwise, otherwise)])

    def iterate(self, loop: Loop) -> State | None:
        """The state after one iteration, in terms of the variables at the loop's head."""
        self._depth += 1
        return self._run(loop.body, State({}, PathCondition()))

    def _visit_dead_loops(self, dead: Block, state: State) -> None:
        """Visit the loops of an arm that this build never takes, as if it did."""
        inside = list(statements(dead))
        if any(isinstance(s, Loop) for s in inside) and not any(s in self._waiting for s in inside):
            undo = self._checkpoint()
            self._run(dead, state.copy())
            writes = list(self.writes)  # The frames of those loops are made from them.
            undo()
            self.writes = writes

    def _checkpoint(self) -> Callable[[], None]:
        """A function that forgets the jumps, writes and goals that follow."""
        writes, goals, probes = len(self.writes), len(self.goals), len(self.probes)
        waiting = {label: len(states) for label, states in self._waiting.items()}

        def undo() -> None:
            del self.writes[writes:], self.goals[goals:], self.probes[probes:]
            self._waiting = {label: self._waiting[label][:n] for label, n in waiting.items()}

        return undo

    def _write(self, statement: Store | HavocRange, state: State) -> None:
        base, memory = state.evaluate(statement.base), statement.memory
        path = with_indices(statement.path, state.evaluate)
        if isinstance(statement, Store):
            first = last = state.evaluate(statement.offset)
        else:
            first, last = state.evaluate(statement.first), state.evaluate(statement.last)
        place = HavocRange(base, first, last, path)
        start = statement.offset if isinstance(statement, Store) else statement.first
        outer = state.enclosing(t.split_address(start)[0], place)
        self.writes.append(Write(statement, place, state.path, outer))
        if memory is None:
            return
        assert isinstance(memory.type, t.Memory)
        old, reason = state.value(memory), Reason(Code.CALL, "a call writes it")
        if isinstance(statement, Store):
            new = t.store(old, base, first, state.evaluate(statement.value), *indices_of(path))
        elif first is last and _is_one_cell(path, memory.type):
            value = self.fresh(Variable("element", memory.type.element), reason)
            new = t.store(old, base, first, value, *indices_of(path))
        else:
            new = self.fresh(memory, reason)
            state.path = state.path.extended(alike_outside(new, old, [place], memory.type))
        state.values[memory] = self._shallow(memory, new)

    def _loop(self, loop: Loop, entry: State) -> None:
        undo, assignments = self._checkpoint(), len(self.assignments)
        while True:
            visit = self._visit(loop, entry)
            if self._depth or self.settle(visit):
                return
            undo()
            del self.assignments[assignments:]

    def _visit(self, loop: Loop, entry: State) -> Visit:
        token = self.fresh(Variable("invariants", t.Boolean()))
        head = State(dict(entry.values), entry.path.extended(token), entry.history)
        head.record(loop)
        reason = Reason(Code.INNER_LOOP, "an inner loop changes it", loop.position)
        for variable in self.forgotten(loop):
            head.values[variable] = self.fresh(variable, reason)
        visit = self.visits[loop] = self.tokens[token] = Visit(loop, entry, head, token)
        if not self._depth:
            self._no_alias = visit.no_alias
        self._note_assigned(loop, dict.fromkeys(loop.given.assigned or ()), head)
        self._depth += 1
        visit.back = self._run(loop.body, head.copy())
        self._depth -= 1
        return visit

    def _merge(self, states: list[State | None]) -> State | None:
        merged = None
        for state in reversed(states):
            if state is not None:
                merged = state if merged is None else self._join(state, merged)
        return merged

    def _join(self, left: State, right: State) -> State:
        """Merge two states. Their paths part at a branch, so at most one of them is taken."""
        fork = left.path.fork_from(right.path)
        ours, theirs = left.path.since(fork), right.path.since(fork)
        selector, either = t.and_(*ours), t.or_(t.and_(*ours), t.and_(*theirs))
        for first, second in ((ours, theirs), (theirs, ours)):
            opposite = t.literals(t.not_(first[0])) if first else []
            if opposite and second[: len(opposite)] == opposite:
                selector = first[0] if first is ours else t.not_(first[0])
                if len(first) == 1 and second == opposite:
                    either = t.TRUE
                break
        values = left.values
        for variable in {**values, **right.values}:
            mine, other = left.value(variable), right.value(variable)
            if mine is not other:
                values[variable] = self._shallow(variable, t.ite(selector, mine, other))
        if self.depth.exceeded_by(either.depth):  # A symbol still tells the paths apart.
            either = self.fresh(Variable("taken", t.Boolean()))
        return State(values, fork.extended(either), History(None, (left.history, right.history)))

    def repeated(self, visit: Visit) -> list[Statement]:
        """The writing statements and inner loops on the paths from a loop's head back to it."""
        found, seen = [], {visit.head.history}
        pending = [visit.back.history] if visit.back else []
        while pending:
            if (history := pending.pop()) not in seen:
                seen.add(history)
                pending += history.earlier
                found += [history.latest] if history.latest else []
                if isinstance(history.latest, Loop) and (back := self.visits[history.latest].back):
                    pending.append(back.history)
        return found

    def visits_in(self, *facts: Term) -> Iterator[Visit]:
        """The loops whose invariants the facts refer to."""
        return (self.tokens[part] for part in t.subterms(*facts) if part in self.tokens)

    def on_arrival(self, facts: Sequence[Term]) -> list[Term]:
        """The facts, where each loop that they refer to has not yet repeated."""
        values: dict[Term, Term] = {}
        for visit in sorted(self.visits_in(*facts), key=lambda visit: t.birth(visit.token)):
            for variable, symbol in visit.head.values.items():
                if symbol is not (start := visit.entry.value(variable)):
                    values[symbol] = t.substitute(start, values)
        return [t.substitute(fact, values) for fact in facts]

    def without_late_aliasing(self, term: Term, path: PathCondition) -> Term:
        """The term's value if the writes since the last loop's head hit only what they name."""
        head = max((t.birth(visit.token) for visit in self.visits_in(*path.since())), default=0)
        while late := [x for x in t.leaves(term) if x in self._unaliased and t.birth(x) > head]:
            term = t.substitute(term, {symbol: self._unaliased[symbol] for symbol in late})
        return term


def alike_outside(new: Term, old: Term, places: Iterable[HavocRange], kind: t.Memory) -> Term:
    """The formula that two memories differ only in the given elements."""
    bound = [Variable("object", t.Base())]
    bound += [Variable("offset", t.Integer()) for _ in range(1 + kind.path.count(None))]
    base, offset, *_ = address = list(map(t.var, bound))
    inside = (
        t.and_(t.eq(base, place.base), t.le(place.first, offset), t.le(offset, place.last))
        for place in places
    )
    return t.for_each(bound, t.or_(*inside, t.eq(t.load(new, *address), t.load(old, *address))))


def _is_one_cell(path: Steps, kind: t.Memory) -> bool:
    return len(indices_of(path)) == len(spans_of(path)) == kind.path.count(None)


def _assuming(state: State, condition: Term) -> State | None:
    if condition is t.FALSE:
        return None
    state.path = state.path.extended(condition)
    return state
