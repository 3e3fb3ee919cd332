"""Makes a query quantifier-free, so that the solver is quick, repeatable and gives models.

A `forall` becomes a propositional letter. It implies its instances at the memory reads and the
applications that the query makes, and where it is denied it gets a witness. A predicate is
unfolded in the direction in which it is used. Only true facts are added, so an unsatisfiable
result is sound.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import TypeAlias

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import LogicFunction, Term
from cloop.invariants.proof.smt import arithmetic, matching, theory
from cloop.invariants.proof.smt.matching import ReadPattern, Trigger

# The quantifiers, functions and rules that produced a fact.
Lineage: TypeAlias = tuple[object, ...]
_Match: TypeAlias = tuple[tuple[Term, ...], Term, list[Term]]
_TRIGGERED, _ACROSS = "triggered", "across"


class Grounder:
    """Grounds queries, and caches between them all that depends only on a term."""

    def __init__(self, profile: Profile, lemmas: Iterable[Term]) -> None:
        self.profile = profile
        self._normal: dict[Term, Term] = {}
        self._facts: dict[Term, tuple[Term, Term]] = {}
        self._witnesses: dict[Term, Term] = {}
        self._values: dict[tuple[Term, Term], Term] = {}
        self._definitions: dict[Term, Term | None] = {}
        self._instances: dict[tuple[ReadPattern, Term], Term | None] = {}
        self._matches: dict[Trigger, dict[tuple[Term, ...], _Match | None]] = {}
        self.lemmas = set(map(self.normalised, lemmas))
        self.keeps_to_pointers = False
        """Whether a claim about `a[k]` is applied only to reads that are spelled with `a`."""

    def normalised(self, term: Term) -> Term:
        return self._normal.get(term) or t.rewrite(term, theory.normalise, self._normal)

    def ground(self, facts: Sequence[Term], also: Sequence[Term], most: limits.Limit) -> list[Term]:
        """The normalised facts, and all that is known of their subterms and those of `also`."""
        return _Query(self, most).close(facts, also)

    def facts_about(self, term: Term) -> tuple[Term, Term]:
        """What is always added for a term, and what is added only to a bounded depth."""
        known = self._facts.get(term)
        if known is None:
            deeper = theory.unfolded(term) if term.op == "apply" else theory.distributed(term)
            known = self._facts[term] = theory.facts_about(term, self.profile), deeper
        return known

    def definition(self, call: Term) -> Term | None:
        if call not in self._definitions:
            self._definitions[call] = t.definition_at(call)
        return self._definitions[call]

    def witness(self, quantifier: Term) -> Term:
        """The Skolem constant at which the quantifier fails, if it does."""
        if quantifier not in self._witnesses:
            bound = quantifier.variable
            name = f"{bound.name}!{len(self._witnesses)}"
            self._witnesses[quantifier] = t.var(t.Variable(name, bound.type))
        return self._witnesses[quantifier]

    def at_value(self, quantifier: Term, value: Term) -> Term:
        if (quantifier, value) not in self._values:
            instance = t.substitute(quantifier.args[0], {t.var(quantifier.variable): value})
            self._values[quantifier, value] = instance
        return self._values[quantifier, value]

    def at_read(self, pattern: ReadPattern, read: Term) -> Term | None:
        if (pattern, read) not in self._instances:
            self._instances[pattern, read] = pattern.instance(read)
        return self._instances[pattern, read]

    def at_calls(self, trigger: Trigger, pools: tuple[tuple[Term, ...], ...]) -> Iterator[_Match]:
        """Each group of applications that fits, its instance, and the applications in that."""
        matches = self._matches.setdefault(trigger, {})
        for calls in limits.TRIGGER_MATCHES.cut(product(*pools)):
            if calls not in matches:
                matches[calls] = None
                if found := trigger.instance(calls):
                    instance = self.normalised(found)
                    brought = [x for x in matching.ground_parts(instance) if x.op == "apply"]
                    matches[calls] = calls, instance, brought
            if match := matches[calls]:
                yield match


class _Query:
    """The grounding of one query: a worklist of facts, and the terms and patterns met so far."""

    def __init__(self, grounder: Grounder, most_instances: limits.Limit) -> None:
        self.grounder, self.most_instances = grounder, most_instances
        self.result: dict[Term, None] = {}
        # Each entry is a formula, the letter under which it holds, and its lineage.
        self.pending: deque[tuple[Term, Term, Lineage]] = deque()
        self.seen: set[Term] = set()
        self.has_quantifiers = False
        self.opened: set[tuple[Term, bool]] = set()
        self.reads: dict[Term, dict[Term, Lineage]] = defaultdict(dict)
        self.patterns: dict[Term, list[ReadPattern]] = defaultdict(list)
        self.calls: dict[LogicFunction, dict[Term, Lineage]] = defaultdict(dict)
        self.triggers: list[Trigger] = []
        self.instances: set[tuple[Term, Term]] = set()
        self.axiomatic: set[Term] = set()
        self.existences: dict[t.Variable, list[Term]] = defaultdict(list)
        self.triggered = self.rounds = 0
        self.operations: list[Term] = []
        self.comparisons: list[Term] = []
        self.is_related = False

    def close(self, facts: Sequence[Term], also: Sequence[Term]) -> list[Term]:
        self.pending.extend((fact, t.TRUE, ()) for fact in facts)
        for term in also:
            self._explore(self.grounder.normalised(term), ())
        while self.pending or self._fire_triggers() or self._relate_operations():
            formula, letter, lineage = self.pending.popleft()
            formula = self.grounder.normalised(formula)
            fact = formula if letter is t.TRUE else t.implies(letter, formula)
            if fact is not t.TRUE and fact not in self.result:
                self.result[fact] = None
                self._explore(formula, lineage)
                if self.has_quantifiers:
                    self._open(formula, True, lineage)
        return list(self.result)

    def _relate_operations(self) -> bool:
        """Queue, once, what relates the nonlinear terms. Return whether there is anything."""
        if self.operations and not self.is_related:
            self.is_related = True
            facts = list(arithmetic.facts_among(self.operations, self.comparisons))
            if self.grounder.profile.computes_bits:
                facts += arithmetic.product_bounds(self.operations, self.comparisons)
            self.pending.extend((fact, t.TRUE, ()) for fact in facts)
        return bool(self.pending)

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
            elif op == "le" or op == "lt":
                self.comparisons.append(term)
            elif op in theory.AXIOMATISED:
                self._add_theory(term, lineage)
        for condition, holds in product(choices if self.has_quantifiers else (), (True, False)):
            self._open(condition, holds, lineage)

    def _add_theory(self, term: Term, lineage: Lineage) -> None:
        known, deeper = self.grounder.facts_about(term)
        if known is not t.TRUE:
            self.pending.append((known, t.TRUE, lineage))
        if theory.is_product(term) or theory.is_hard_division(term):
            self.operations.append(term)
        limit = limits.UNFOLDINGS if term.op == "apply" else limits.DISTRIBUTIONS
        if deeper is not t.TRUE and lineage.count(term.value) < limit:
            self.pending.append((deeper, t.TRUE, (*lineage, term.value)))
        if source := matching.source_of(term):
            self.reads[source][term] = lineage
            for pattern in self.patterns.get(source, ()):
                self._instantiate(pattern, term, lineage)
        elif term.op == "apply":
            self.has_quantifiers |= isinstance(term.function.result, t.Boolean)
            self.calls[term.function][term] = lineage

    def _open(self, term: Term, holds: bool, lineage: Lineage) -> None:
        """Take apart the quantifiers and predicates of a formula that may hold, or may not."""
        if (term, holds) in self.opened:
            return
        self.opened.add((term, holds))
        if term.op == "forall" and not holds:
            instance = self.grounder.at_value(term, self.grounder.witness(term))
            self.pending.append((t.not_(instance), t.not_(term), lineage))
            self.existences[term.variable] += [term] * _is_existence(lineage)
        elif term.op == "forall":
            self._add_patterns(term, lineage)
            self._try_witnesses(term, lineage)
        elif term.op == "apply":
            body = self.grounder.definition(term)
            if body is not None and lineage.count(term.function) < limits.UNFOLDINGS:
                letter, body = (term, body) if holds else (t.not_(term), t.not_(body))
                self.pending.append((body, letter, (*lineage, term.function)))
        elif term.op in ("and", "or", "not", "implies"):
            for index, arg in enumerate(term.args):
                flips = term.op == "not" or (term.op == "implies" and index == 0)
                self._open(arg, holds != flips, lineage)

    def _try_witnesses(self, quantifier: Term, lineage: Lineage) -> None:
        """Try as witnesses of an `\\exists` those of earlier states, and its range's ends."""
        earlier = [
            other for other in self.existences[quantifier.variable] if other is not quantifier
        ]
        makes_instances = t.mentions(t.quantified(quantifier)[1], "forall", "apply")
        if earlier and not makes_instances and _is_existence(lineage):
            for value in (*map(self.grounder.witness, earlier), *matching.ends(quantifier)):
                self._add(self.grounder.at_value(quantifier, value), quantifier, lineage)

    def _add_patterns(self, quantifier: Term, lineage: Lineage) -> None:
        if lineage[-2:-1] == (_TRIGGERED,):
            self.axiomatic.add(quantifier)
        for part in matching.ground_parts(quantifier):
            self._explore(part, lineage)
        for pattern in matching.read_patterns(quantifier):
            self.patterns[pattern.memory].append(pattern)
            for read, origin in list(self.reads[pattern.memory].items()):
                self._instantiate(pattern, read, origin)
        self._add(matching.only_instance(quantifier), quantifier, lineage)
        self._add(matching.opened(quantifier), quantifier, lineage)
        for value in (*matching.solutions(quantifier), *matching.outside(quantifier)):
            self._add(self.grounder.at_value(quantifier, value), quantifier, lineage)
        self.triggers += matching.triggers(quantifier, quantifier in self.grounder.lemmas)

    def _instantiate(self, pattern: ReadPattern, read: Term, lineage: Lineage) -> None:
        quantifier = pattern.quantifier
        if lineage.count(quantifier) > 1 or limits.GENERATIONS.exceeded_by(len(lineage) + 1):
            return
        is_elsewhere = pattern.is_elsewhere(read)
        if is_elsewhere and (_ACROSS in lineage or self.grounder.keeps_to_pointers):
            return
        # These would bring new reads for all the other axioms, and those for them in turn.
        is_derived = any(isinstance(step, Term) for step in lineage)
        if is_derived and quantifier in self.axiomatic and (is_elsewhere or pattern.has_witness):
            return
        if not self.grounder.profile.matches_displaced_pointers and pattern.is_out_of_reach(read):
            return
        if self._would_breed(pattern, read, lineage):
            return
        lineage += (_ACROSS,) * is_elsewhere
        if not self.most_instances.exceeded_by(len(self.instances) - self.triggered + 1):
            self._add(self.grounder.at_read(pattern, read), quantifier, lineage)

    @staticmethod
    def _would_breed(pattern: ReadPattern, read: Term, lineage: Lineage) -> bool:
        """Whether an instance at this read would only bring further reads, and those more."""
        earlier = [step for step in lineage if isinstance(step, Term)]
        links = sum(matching.links(quantifier, pattern.memory) for quantifier in earlier)
        if matching.is_nested(pattern.quantifier):
            return links > 0 or any(map(matching.is_nested, earlier))
        is_link = matching.links(pattern.quantifier, pattern.memory)
        return is_link and (links >= limits.LINKS or pattern.is_misaligned(read))

    def _fire_triggers(self) -> bool:
        """Add one round of instances at the applications so far. Return whether there were any."""
        self.rounds += 1
        for trigger in self.triggers if self.rounds <= limits.TRIGGER_ROUNDS else ():
            pools = tuple(tuple(self.calls[call.function]) for call in trigger.calls)
            for calls, instance, brought in self.grounder.at_calls(trigger, pools):
                lineage = max((self.calls[call.function][call] for call in calls), key=len)
                if self._is_useful(trigger, calls, brought, lineage.count(_TRIGGERED)):
                    if limits.TRIGGERED_INSTANCES.exceeded_by(self.triggered + 1):
                        return bool(self.pending)
                    self.triggered += self._add(
                        instance, trigger.quantifier, (*lineage, _TRIGGERED)
                    )
        return bool(self.pending)

    def _is_useful(
        self, trigger: Trigger, calls: Sequence[Term], brought: Sequence[Term], depth: int
    ) -> bool:
        """Whether to add an instance. A lemma's must conclude a goal, or add almost no terms."""
        if depth >= limits.TRIGGER_DEPTH + (not trigger.is_lemma):
            return False
        new = sum(call not in self.seen for call in brought)
        if not trigger.is_lemma or not new:
            return True
        if trigger.conclusion is not None:
            return (calls[trigger.conclusion], False) in self.opened
        is_original = not any(
            self.calls[call.function][call] for call in calls if call.function.is_recursive
        )
        return new == 1 and not depth and is_original

    def _add(self, instance: Term | None, quantifier: Term, lineage: Lineage) -> bool:
        if instance is None or (quantifier, instance) in self.instances:
            return False
        self.instances.add((quantifier, instance))
        self.pending.append((instance, quantifier, (*lineage, quantifier)))
        return True


def _is_existence(lineage: Lineage) -> bool:
    """Whether a quantifier is the question's own, or comes of a predicate that is an `\\exists`."""
    bodies = (step.body if isinstance(step, LogicFunction) else None for step in lineage)
    return all(body is not None and body.op == "not" for body in bodies)
