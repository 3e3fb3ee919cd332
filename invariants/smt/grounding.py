"""Makes a query quantifier-free, so that the solver is quick, repeatable and gives models.

A `forall` becomes a propositional letter. It implies its instances at the memory reads that the
query makes, and where it is denied it gets a witness. Only true facts are added, so an
unsatisfiable result is sound.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache

from invariants import terms as t
from invariants.polynomial import Polynomial, expand
from invariants.smt import theory
from invariants.terms import Term

MAX_INSTANCES = 400
MAX_GENERATION = 40
MAX_UNFOLDINGS = 2


@dataclass(frozen=True)
class _Pattern:
    """A read under a quantifier whose offset is `slope * bound + rest`."""

    quantifier: Term
    base: Term
    slope: t.Number
    rest: Polynomial


class Grounder:
    def __init__(self) -> None:
        self._normal: dict[Term, Term] = {}
        self._facts: dict[Term, Term] = {}
        self._witnesses: dict[Term, Term] = {}

    def normalised(self, term: Term) -> Term:
        return t.rewrite(term, theory.normalise, self._normal)

    def ground(self, facts: list[Term], also: list[Term]) -> list[Term]:
        """The normalised facts, and all that is known of their subterms and those of `also`."""
        return _Query(self).close(facts, also)

    def facts_about(self, term: Term) -> Term:
        known = self._facts.get(term)
        if known is None:
            known = self._facts[term] = self.normalised(theory.facts_about(term))
        return known

    def witnessed(self, quantifier: Term) -> Term:
        if quantifier not in self._witnesses:
            bound = quantifier.value
            witness = t.var(t.Variable(f"{bound.name}!{len(self._witnesses)}", bound.type))
            instance = t.substitute(quantifier.args[0], {t.var(bound): witness})
            self._witnesses[quantifier] = t.or_(quantifier, t.not_(instance))
        return self._witnesses[quantifier]


class _Query:
    """Each pending fact carries its lineage: the quantifiers and functions that produced it."""

    def __init__(self, grounder: Grounder) -> None:
        self.grounder = grounder
        self.result: dict[Term, None] = {}
        self.pending: deque[tuple[Term, tuple[object, ...]]] = deque()
        self.seen: set[Term] = set()
        self.signed: set[tuple[Term, bool]] = set()
        self.reads: dict[Term, list[tuple[Term, tuple[object, ...]]]] = {}
        self.patterns: dict[Term, list[_Pattern]] = {}
        self.instances: set[tuple[Term, object]] = set()

    def close(self, facts: list[Term], also: list[Term]) -> list[Term]:
        self.pending.extend((fact, ()) for fact in facts)
        for term in also:
            self._explore(self.grounder.normalised(term), ())
        while self.pending:
            fact, lineage = self.pending.popleft()
            fact = self.grounder.normalised(fact)
            if fact is not t.TRUE and fact not in self.result:
                self.result[fact] = None
                if self._explore(fact, lineage):
                    self._open_quantifiers(fact, True, lineage)
        return list(self.result)

    def _explore(self, root: Term, lineage: tuple[object, ...]) -> bool:
        """Queue what is known of new subterms. The result says whether quantifiers are in play."""
        stack = [root]
        while stack:
            term = stack.pop()
            if term in self.seen:
                continue
            self.seen.add(term)
            if term.op == "forall":
                self.signed.add((t.TRUE, True))
                continue
            if term.op != "at":
                stack += term.args
            known = self.grounder.facts_about(term)
            if known is not t.TRUE:
                self.pending.append((known, lineage))
            if term.op == "load":
                self.reads.setdefault(term.args[0], []).append((term, lineage))
                for pattern in self.patterns.get(term.args[0], ()):
                    self._instantiate(pattern, term, lineage)
            elif term.op == "apply" and lineage.count(term.value) < MAX_UNFOLDINGS:
                self.pending.append((theory.unfolded(term), (*lineage, term.value)))
        return bool(self.signed)

    def _open_quantifiers(self, term: Term, holds: bool, lineage: tuple[object, ...]) -> None:
        if (term, holds) in self.signed:
            return
        self.signed.add((term, holds))
        if term.op == "forall":
            if holds:
                self._watch(term)
            else:
                self.signed.add((self.grounder.witnessed(term), True))
                witnessed = self.grounder.normalised(self.grounder.witnessed(term))
                self.result[witnessed] = None
                self._explore(witnessed, lineage)
                for part in t.disjuncts(witnessed):
                    if part is not term:
                        self._open_quantifiers(part, True, lineage)
        elif term.op in ("and", "or", "not", "implies"):
            for index, arg in enumerate(term.args):
                flips = term.op == "not" or (term.op == "implies" and index == 0)
                self._open_quantifiers(arg, holds != flips, lineage)

    def _watch(self, quantifier: Term) -> None:
        for memory, pattern in _patterns(quantifier):
            self.patterns.setdefault(memory, []).append(pattern)
            for read, lineage in list(self.reads.get(memory, ())):
                self._instantiate(pattern, read, lineage)

    def _instantiate(self, pattern: _Pattern, read: Term, lineage: tuple[object, ...]) -> None:
        quantifier = pattern.quantifier
        if len(self.instances) >= MAX_INSTANCES or len(lineage) >= MAX_GENERATION:
            return
        _, base, offset = read.args
        bound = t.var(quantifier.value)
        if pattern.base is bound:
            value = base
        elif lineage.count(quantifier) > 1 or _are_unrelated(pattern.base, base):
            return
        else:
            index = (expand(offset) - pattern.rest) / pattern.slope
            if not index.is_integral:
                return
            value = index.term()
        if (quantifier, value) not in self.instances:
            self.instances.add((quantifier, value))
            instance = t.substitute(quantifier.args[0], {bound: value})
            self.pending.append((t.implies(quantifier, instance), (*lineage, quantifier)))


def _are_unrelated(left: Term, right: Term) -> bool:
    """Two different inputs' objects. Skipping their instances only makes the query weaker."""
    return left is not right and all(base.op in ("const", "at") for base in (left, right))


@lru_cache(maxsize=2000)
def _patterns(quantifier: Term) -> list[tuple[Term, _Pattern]]:
    bound = t.var(quantifier.value)
    parts = list(t.subterms(quantifier.args[0]))
    inner = {t.var(part.value) for part in parts if part.op == "forall"}
    found = []
    for part in parts:
        if part.op != "load":
            continue
        memory, base, offset = part.args
        slope = expand(offset).slope(bound)
        rest = expand(offset) - Polynomial.atom(bound) * slope
        if base is bound or (slope and not {bound, *inner} & set(t.subterms(rest.term(), base))):
            found.append((memory, _Pattern(quantifier, base, slope, rest)))
    # Questions are about later memories and answers lie in earlier ones, so match only that way.
    return [
        (memory, pattern)
        for memory, pattern in found
        if not any(
            _origin(other) is _origin(memory) and t.birth(other) > t.birth(memory)
            for other, _ in found
        )
    ]


def _origin(memory: Term) -> t.Variable | None:
    variable = t.variable_of(memory)
    return variable.origin if isinstance(variable, t.Symbol) else variable
