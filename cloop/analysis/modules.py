"""Settles the `requires` of a file's helpers, and the `ensures` that callers need.

It goes up the call graph, assuming what each helper needs, then down, keeping what every call
proves, until nothing changes. Of all that holds, it keeps what some goal's proof uses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from functools import partial
from itertools import count
from typing import TypeAlias

from cloop.analysis import candidates
from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.candidates import NEVER, Origin
from cloop.analysis.contracts import Contracts, Summarise
from cloop.analysis.outcomes import may_ensure, summary_of
from cloop.frontend.acsl.printing import text_of
from cloop.frontend.acsl.syntax import Clause, Expr, names_in
from cloop.frontend.lowering.context import Inferred
from cloop.frontend.lowering.contracts import Kind
from cloop.frontend.program import LoweredFunction
from cloop.invariants import limits
from cloop.invariants.driver.exploration import Exploration
from cloop.invariants.inference.guarantees import thresholds
from cloop.invariants.ir.call_graph import components
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import ClauseKey, Function
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.summary import Summary
from cloop.invariants.records import record
from cloop.verifiers.wp.contracts import guarantee_text, requirement_text

# Clauses in the order in which they are written.
Clauses: TypeAlias = Mapping[ClauseKey, Clause]


@record(frozen=False)
class _Explored:
    """One analysis of a function. Without an `exploration`, nothing is known to hold in it."""

    summary: Summary | Reason
    model: Function | None = None
    exploration: Exploration | None = None
    ensures: list[ClauseKey] = field(default_factory=list)

    def rest(self) -> None:
        """Free the solver's memory, as a file may have hundreds of functions."""
        if self.exploration:
            self.exploration.release()

    def meets(self, key: ClauseKey) -> bool:
        return self.exploration is not None and key not in self.exploration.unmet


class Module:
    """The functions of a file, of which the `helpers` get `requires`."""

    def __init__(
        self,
        session: FileAnalyser,
        helpers: Collection[str],
        new_contracts: Callable[[Summarise], Contracts],
    ) -> None:
        self._session, self._program, self._helpers = session, session.program, helpers
        self._text, self._new_contracts = session.program.helpers, new_contracts
        self._clauses: dict[ClauseKey, Clause] = {}
        self._origins: dict[ClauseKey, Origin] = {}
        self._candidates: defaultdict[str, dict[Expr, ClauseKey]] = defaultdict(dict)
        self._assumed: defaultdict[str, list[ClauseKey]] = defaultdict(list)
        self._latest: dict[str, _Explored] = {}
        self._situations: dict[str, object] = {}
        self._take(())

    def _take(self, names: Sequence[str]) -> None:
        """Work on these functions from now on."""
        calls, chosen = self._program.callees.rests_on, set(names)
        self._callees = {name: [x for x in calls(name) if x in chosen] for name in names}
        self._callers = {name: [x for x in names if name in self._callees[x]] for name in names}
        self._groups = components(self._callees)
        self._order = [name for group in self._groups for name in group]

    def settle(self, names: Sequence[str]) -> Clauses:
        """The clauses to write for these functions, once they are certified."""
        self._take(names)
        for name in reversed(self._order):
            self._take_from_callers(name)
        for _ in limits.MODULE_ROUNDS.cut(count()):
            self._ascend(self._extend)
            if not self._descend():
                break
        else:
            self._ascend(self._explore)
        return {key: self._clauses[key] for key in self._used()}

    def missing(self, names: Sequence[str]) -> dict[str, list[ClauseKey]]:
        """The `requires` that would close the goals of functions that are no helpers.

        Those of their helpers count, which are here assumed to get what they need.
        """
        self._take(names)
        self._situations.clear()
        for name, found in self._candidates.items():
            lost = (x for x in found.values() if x not in self._assumed[name])
            self._assumed[name] += [x for x in lost if self._origins[x] is Origin.NEED]
        self._ascend(self._add_needs)
        used = [key for key in self._used() if key.kind == "requires"]
        public = ((x, self._latest[x].exploration) for x in names if x not in self._helpers)
        possible = (name for name, exploration in public if exploration and exploration.can_run)
        return {name: [key for key in used if key.function == name] for name in possible}

    # Candidates

    def _clause(self, name: str, kind: Kind, said: Expr | str, origin: Origin) -> ClauseKey | None:
        """Make a clause of a tree or a text, if it can stand in the function's contract."""
        tree = self._text.parsed(said) if isinstance(said, str) else said
        if tree is None or not self._text.can_say(name, tree):
            return None
        key = ClauseKey(name, kind, said if isinstance(said, str) else text_of(tree))
        self._clauses.setdefault(key, Clause(kind, (tree,), key.text, None))
        self._origins.setdefault(key, origin)
        return key

    def _propose(self, name: str, proposals: Iterable[Expr | str], origin: Origin) -> bool:
        """Add candidates for `requires`, assume all but templates, and say if any was new."""
        known, stated = self._candidates[name], set(self._text.stated(name))
        size = len(known)
        for key in filter(None, (self._clause(name, "requires", x, origin) for x in proposals)):
            tree = self._clauses[key].terms[0]
            if tree not in known and tree not in stated:
                known[tree] = key
                self._assumed[name] += [key] if origin is not Origin.TEMPLATE else []
        return len(known) > size

    def _facts(self, name: str) -> list[Expr]:
        """What a function may assume on entry, but for templates."""
        own = (x for x in self._assumed[name] if self._origins[x] is not Origin.TEMPLATE)
        return [*self._text.stated(name), *(self._clauses[key].terms[0] for key in own)]

    def _take_from_callers(self, name: str) -> None:
        if name in self._helpers and self._program.callees.dispatches:
            self._propose(name, self._program.dispatcher.requirements(name), Origin.CALLER)
        for caller in self._callers[name] if name in self._helpers else ():
            for fact, origin in candidates.parts(self._text, self._facts(caller)):
                passed = self._text.passed(caller, name, [fact])
                self._propose(name, (x for x in passed if candidates.is_plain(x)), origin)

    def _open(self, name: str) -> Exploration | None:
        """The function's exploration, if a goal that still counts is open there."""
        exploration = self._explore(name).exploration
        keys = (goal.statement.clause for goal in exploration.open_goals) if exploration else ()
        is_open = any(key is None or key in self._assumed[key.function] for key in keys)
        return exploration if is_open else None

    def _add_needs(self, name: str) -> None:
        """Assume what a function's open goals need, for as long as that brings out more."""
        for _ in limits.NEED_ROUNDS.cut(count()):
            if not (exploration := self._open(name)):
                return
            is_new = self._propose(name, map(requirement_text, exploration.needs()), Origin.NEED)
            objects = map(self._text.parsed, candidates.global_objects(exploration.function))
            apart = candidates.separations(self._facts(name), filter(None, objects))
            if not self._propose(name, list(apart), Origin.SEPARATION) and not is_new:
                return

    def _extend(self, name: str) -> None:
        """Give a helper what it needs, or failing that the templates for its callers to try.

        It also gets them to pass on, if a callee has been given them.
        """
        if name in self._helpers:
            self._add_needs(name)
            if any(NEVER in self._candidates[x] for x in self._callees[name]) or self._open(name):
                self._offer_templates(name)
        if self._session.profile.sees_through_calls and (exploration := self._open(name)):
            # There they cost no text, and what a callee knows may bound its result.
            for callee in (
                x for x in self._callees[name] if x in self._helpers and x in self._latest
            ):
                self._offer_templates(callee, thresholds(exploration.function))

    def _offer_templates(self, name: str, numbers: Sequence[int] = ()) -> None:
        """Propose the templates, with these numbers of a caller's as further bounds."""
        if exploration := self._explore(name).exploration:
            known = [fact for caller in self._callers[name] for fact in self._facts(caller)]
            lengths = [x for caller in self._callers[name] for x in self._array_lengths(caller)]
            templates = candidates.templates(exploration.function, known, numbers, lengths)
            self._propose(name, (NEVER, *templates), Origin.TEMPLATE)

    def _array_lengths(self, name: str) -> list[int]:
        """The lengths of the declared arrays that a function names, and of their rows."""
        definition = self._program.unit.function(name)
        function = self._program.lower(definition, "contract") if definition else None
        extents = function.model.extents if isinstance(function, LoweredFunction) else {}
        return [length for lengths in extents.values() for length in lengths]

    # Sweeps

    def _ascend(self, visit: Callable[[str], object]) -> None:
        """Visit each function after those that it calls, and let its callers rest on it."""

        def summarise(name: str) -> Summary | Reason:
            visit(name)
            return self._explore(name).summary

        contracts = self._new_contracts(summarise)
        for group in self._groups:
            contracts.settle(group)
            for name in group:
                summarise(name)
                self._latest[name].rest()

    def _descend(self) -> bool:
        """Assume of each helper what all its calls prove. Say whether that changed anything."""
        is_changed = False
        for name in (x for x in reversed(self._order) if x in self._helpers):
            callers, known = list(map(self._explore, self._callers[name])), self._candidates[name]
            met = [key for key in known.values() if all(x.meets(key) for x in callers)]
            if known.get(NEVER) in met:  # No call is reached, so anything would hold.
                met = [key for key in met if self._origins[key] is not Origin.TEMPLATE]
            is_changed |= set(met) != set(self._assumed[name])
            self._assumed[name] = met
            for caller in callers:
                caller.rest()
        return is_changed

    def _explore(self, name: str) -> _Explored:
        """Analyse a function, unless what it and its callees may assume is as it was last time."""
        group = next(group for group in self._groups if name in group)
        ensures = {x: [] if x in group else self._latest[x].ensures for x in self._callees[name]}
        summary = self._program.callees.summary
        callees = [(len(self._candidates[x]), ensures[x], summary(x)) for x in ensures]
        if self._situations.get(name) != (situation := (set(self._assumed[name]), callees)):
            self._situations[name] = situation
            inferred = {x: self._inferred(x, ensures[x]) for x in ensures}
            self._latest[name] = self._analyse(name, inferred)
        return self._latest[name]

    def _inferred(self, name: str, ensures: Sequence[ClauseKey]) -> Inferred:
        """A callee's clauses. Only what it is assumed to need is worth a search at its calls."""
        goals = [x for x in self._assumed[name] if self._origins[x] is not Origin.TEMPLATE]
        probes = (key for key in self._candidates[name].values() if key not in goals)
        clause = self._clauses.__getitem__
        return Inferred(tuple(map(clause, (*goals, *ensures))), tuple(map(clause, probes)))

    def _analyse(self, name: str, callees: Mapping[str, Inferred]) -> _Explored:
        session, is_called = self._session, bool(self._callers[name])
        assumed = (self._clauses[key].terms[0] for key in self._assumed[name])
        facts = [x for x, _ in candidates.parts(self._text, (*self._text.stated(name), *assumed))]
        restated = candidates.restated(facts, self._text.result(name)) if is_called else ()
        clause = partial(self._clause, name, "ensures")
        ensures = list(filter(None, (clause(x, Origin.PREDICATE) for x in restated)))
        untried = [x for x in self._candidates[name].values() if x not in self._assumed[name]]
        own = self._assumed[name], [*ensures, *untried]
        inferred = Inferred(*(tuple(self._clauses[key] for key in keys) for keys in own))
        session.on_work(None)
        self._program.callees.infer({**callees, name: inferred})
        definition = self._program.unit.function(name)
        function = self._program.lower(definition, "contract") if definition else None
        if function is None or isinstance(function, Reason):
            return _Explored(function or Reason(Code.NO_CONTRACT, "it could not be read"))
        proved = session.analyse(function)
        explored = _Explored(summary_of(proved, function.model), function.model)
        explored.exploration = exploration = proved.explored and proved.explored()
        if exploration and is_called and may_ensure(proved, function.model):
            explored.ensures = [key for key in dict.fromkeys(ensures) if explored.meets(key)]
            explored.ensures += exploration.guarantees(
                lambda claim, is_same: clause(guarantee_text(claim, is_same), Origin.TEMPLATE)
            )
        return explored

    # What is written

    def _used(self) -> list[ClauseKey]:
        """The clauses that the proofs of the goals use, and those that their proofs use."""
        wanted = {key for name in self._order for key in self._taken_on_trust(name)}
        order = {key: index for index, key in enumerate(self._clauses)}

        def rank(key: ClauseKey) -> tuple[int, int]:
            return (self._origins[key], order[key]) if key in order else (-1, 0)

        size = -1
        while size < (size := len(wanted)):
            for name in reversed(self._order):
                if exploration := self._latest[name].exploration:
                    position = exploration.function.position
                    self._session.on_work((position.line, position.column))
                    wanted.update(exploration.used(wanted, rank))
                    exploration.release()
        for name in self._order:
            own = sorted((x for x in self._assumed[name] if x in wanted), key=rank, reverse=True)
            if exploration := self._latest[name].exploration:
                wanted -= exploration.implied(own) - {x for x in own if self._separates(x)}
                exploration.release()
        return sorted((x for x in order if x in wanted), key=lambda x: x.kind != "requires")

    def _separates(self, key: ClauseKey) -> bool:
        return candidates.SEPARATED in names_in(self._clauses[key].terms[0])

    def _taken_on_trust(self, name: str) -> Iterator[ClauseKey]:
        """What the model has built in, and what may close goals that only the verifier can."""
        model = self._latest[name].model
        yield from (x.key for x in self._program.callees.dispatches if x.key.function == name)
        yield from model.interface.separating if model and model.interface else ()
        if model is None or self._open(name):
            likely = Origin.PREDICATE, Origin.CALLER, Origin.NEED
            yield from (key for key in self._assumed[name] if self._origins[key] in likely)
