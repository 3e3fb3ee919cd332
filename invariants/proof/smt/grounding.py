"""Makes a query quantifier-free, so that the solver is quick, repeatable and gives models.

A `forall` becomes a propositional letter. It implies its instances at the memory reads and the
applications that the query makes, and where it is denied it gets a witness. A predicate is
unfolded in the direction in which it is used. Only true facts are added, so an unsatisfiable
result is sound.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import product
from typing import TypeAlias

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import LogicFunction, Term
from cloop.invariants.proof.smt import matching, theory
from cloop.invariants.proof.smt.matching import ReadPattern, Trigger

# The quantifiers, functions and rules that produced a fact.
Lineage: TypeAlias = tuple[object, ...]
_TRIGGERED = "triggered"


class Grounder:
    """Remembers, from one query to the next, everything that depends only on a term."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._normal: dict[Term, Term] = {}
        self._facts: dict[Term, tuple[Term, Term]] = {}
        self._denials: dict[Term, Term] = {}
        self._definitions: dict[Term, Term | None] = {}
        self._instances: dict[tuple[object, ...], Term | None] = {}

    def normalised(self, term: Term) -> Term:
        return self._normal.get(term) or t.rewrite(term, theory.normalise, self._normal)

    def ground(self, facts: Sequence[Term], also: Sequence[Term]) -> list[Term]:
        """The normalised facts, and all that is known of their subterms and those of `also`."""
        return _Query(self).close(facts, also)

    def facts_about(self, term: Term) -> tuple[Term, Term]:
        """What is always added for a term, and what is added only to a bounded depth."""
        known = self._facts.get(term)
        if known is None:
            deeper = theory.unfolded(term) if term.op == "apply" else theory.distributed(term)
            known = self._facts[term] = theory.facts_about(term, self._profile), deeper
        return known

    def definition(self, call: Term) -> Term | None:
        if call not in self._definitions:
            self._definitions[call] = t.definition_at(call)
        return self._definitions[call]

    def counterinstance(self, quantifier: Term) -> Term:
        if quantifier not in self._denials:
            bound = quantifier.variable
            witness = t.var(t.Variable(f"{bound.name}!{len(self._denials)}", bound.type))
            instance = t.substitute(quantifier.args[0], {t.var(bound): witness})
            self._denials[quantifier] = t.not_(instance)
        return self._denials[quantifier]

    def at_read(self, pattern: ReadPattern, read: Term) -> Term | None:
        if (pattern, read) not in self._instances:
            self._instances[pattern, read] = pattern.instance(read)
        return self._instances[pattern, read]

    def at_calls(self, trigger: Trigger, calls: tuple[Term, ...]) -> Term | None:
        if (trigger, calls) not in self._instances:
            self._instances[trigger, calls] = trigger.instance(calls)
        return self._instances[trigger, calls]


class _Query:
    def __init__(self, grounder: Grounder) -> None:
        self.grounder = grounder
        self.result: dict[Term, None] = {}
        # Each entry is a formula, the letter under which it holds, and its lineage.
        self.pending: deque[tuple[Term, Term, Lineage]] = deque()
        self.seen: set[Term] = set()
        self.has_quantifiers = False
        self.opened: set[tuple[Term, bool]] = set()
        self.reads: dict[Term, dict[Term, Lineage]] = defaultdict(dict)
        self.patterns: dict[Term, list[ReadPattern]] = defaultdict(list)
        self.calls: dict[LogicFunction, dict[Term, Lineage]] = defaultdict(dict)
        self.triggers: dict[LogicFunction, list[Trigger]] = defaultdict(list)
        self.instances: set[tuple[Term, Term]] = set()
        self.triggered = 0

    def close(self, facts: Sequence[Term], also: Sequence[Term]) -> list[Term]:
        self.pending.extend((fact, t.TRUE, ()) for fact in facts)
        for term in also:
            self._explore(self.grounder.normalised(term), ())
        while self.pending:
            formula, letter, lineage = self.pending.popleft()
            formula = self.grounder.normalised(formula)
            fact = formula if letter is t.TRUE else t.implies(letter, formula)
            if fact is not t.TRUE and fact not in self.result:
                self.result[fact] = None
                self._explore(formula, lineage)
                if self.has_quantifiers:
                    self._open(formula, True, lineage)
        return list(self.result)

    def _explore(self, root: Term, lineage: Lineage) -> None:
        """Queue what is known of the subterms not seen before."""
        stack, seen, choices = [root], self.seen, []
        while stack:
            term = stack.pop()
            if term in seen:
                continue
            seen.add(term)
            op = term.op
            if op == "forall":
                self.has_quantifiers = True
                continue
            if op != "at":
                stack += term.args
            if op == "ite":
                choices.append(term.args[0])
            elif op in theory.AXIOMATISED:
                self._learn(term, lineage)
        for condition, holds in product(choices if self.has_quantifiers else (), (True, False)):
            self._open(condition, holds, lineage)

    def _learn(self, term: Term, lineage: Lineage) -> None:
        known, deeper = self.grounder.facts_about(term)
        if known is not t.TRUE:
            self.pending.append((known, t.TRUE, lineage))
        limit = limits.UNFOLDINGS if term.op == "apply" else limits.DISTRIBUTIONS
        if deeper is not t.TRUE and lineage.count(term.value) < limit:
            self.pending.append((deeper, t.TRUE, (*lineage, term.value)))
        if term.op == "load":
            self.reads[term.args[0]][term] = lineage
            for pattern in self.patterns.get(term.args[0], ()):
                self._instantiate(pattern, term, lineage)
        elif term.op == "apply":
            self.has_quantifiers |= isinstance(term.function.result, t.Boolean)
            self.calls[term.function][term] = lineage
            for trigger in self.triggers.get(term.function, ()):
                self._fire(trigger, term)

    def _open(self, term: Term, holds: bool, lineage: Lineage) -> None:
        """Take apart the quantifiers and predicates of a formula that may hold, or may not."""
        if (term, holds) in self.opened:
            return
        self.opened.add((term, holds))
        if term.op == "forall" and not holds:
            self.pending.append((self.grounder.counterinstance(term), t.not_(term), lineage))
        elif term.op == "forall":
            self._watch(term, lineage)
        elif term.op == "apply":
            body = self.grounder.definition(term)
            if body is not None and lineage.count(term.function) < limits.UNFOLDINGS:
                letter, body = (term, body) if holds else (t.not_(term), t.not_(body))
                self.pending.append((body, letter, (*lineage, term.function)))
        elif term.op in ("and", "or", "not", "implies"):
            for index, arg in enumerate(term.args):
                flips = term.op == "not" or (term.op == "implies" and index == 0)
                self._open(arg, holds != flips, lineage)

    def _watch(self, quantifier: Term, lineage: Lineage) -> None:
        for part in matching.ground_parts(quantifier):
            self._explore(part, lineage)
        for pattern in matching.read_patterns(quantifier):
            self.patterns[pattern.memory].append(pattern)
            for read, origin in list(self.reads[pattern.memory].items()):
                self._instantiate(pattern, read, origin)
        for trigger in matching.triggers(quantifier):
            for function in dict.fromkeys(call.function for call in trigger.calls):
                self.triggers[function].append(trigger)
            self._fire(trigger, None)

    def _instantiate(self, pattern: ReadPattern, read: Term, lineage: Lineage) -> None:
        quantifier = pattern.quantifier
        if lineage.count(quantifier) > 1 or limits.GENERATIONS.exceeded_by(len(lineage) + 1):
            return
        if not limits.INSTANCES.exceeded_by(len(self.instances) - self.triggered + 1):
            self._add(self.grounder.at_read(pattern, read), quantifier, lineage)

    def _fire(self, trigger: Trigger, new: Term | None) -> None:
        """Match it with the applications so far, or with just the groups that hold a new one."""
        pools = [list(self.calls[call.function]) for call in trigger.calls]
        groups = [pools] if new is None else []
        for index, call in enumerate(trigger.calls):
            if new is not None and call.function is new.function:
                groups.append([*pools[:index], [new], *pools[index + 1 :]])
        for calls in (calls for group in groups for calls in product(*group)):
            lineage = max((self.calls[call.function][call] for call in calls), key=len)
            if lineage.count(_TRIGGERED) >= limits.TRIGGER_DEPTH:
                continue
            if limits.TRIGGERED_INSTANCES.exceeded_by(self.triggered + 1):
                return
            instance = self.grounder.at_calls(trigger, calls)
            self.triggered += self._add(instance, trigger.quantifier, (*lineage, _TRIGGERED))

    def _add(self, instance: Term | None, quantifier: Term, lineage: Lineage) -> bool:
        if instance is None or (quantifier, instance) in self.instances:
            return False
        self.instances.add((quantifier, instance))
        self.pending.append((instance, quantifier, (*lineage, quantifier)))
        return True
