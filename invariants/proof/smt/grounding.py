"""Makes a query quantifier-free, so that the solver is quick, repeatable and gives models.

A `forall` becomes a propositional letter. It implies its instances at the memory reads that the
query makes, and where it is denied it gets a witness. Only true facts are added, so an
unsatisfiable result is sound.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt import theory

# The quantifiers, functions and rules that produced a fact.
Lineage: TypeAlias = tuple[object, ...]


@dataclass(frozen=True, eq=False)
class _Pattern:
    """A read under a quantifier whose offset is `slope * bound + rest`."""

    quantifier: Term
    memory: Term
    base: Term
    slope: t.Number
    rest: Polynomial


class Grounder:
    """Remembers, from one query to the next, everything that depends only on a term."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._normal: dict[Term, Term] = {}
        self._facts: dict[Term, tuple[Term, Term]] = {}
        self._witnesses: dict[Term, Term] = {}
        self._patterns: dict[Term, list[_Pattern]] = {}
        self._instances: dict[tuple[_Pattern, Term], Term | None] = {}

    def normalised(self, term: Term) -> Term:
        return self._normal.get(term) or t.rewrite(term, theory.normalise, self._normal)

    def ground(self, facts: list[Term], also: list[Term]) -> list[Term]:
        """The normalised facts, and all that is known of their subterms and those of `also`."""
        return _Query(self).close(facts, also)

    def facts_about(self, term: Term) -> tuple[Term, Term]:
        """What is always added for a term, and what is added only to a bounded depth."""
        known = self._facts.get(term)
        if known is None:
            deeper = theory.unfolded(term) if term.op == "apply" else theory.distributed(term)
            known = self._facts[term] = theory.facts_about(term, self._profile), deeper
        return known

    def counterinstance(self, quantifier: Term) -> Term:
        if quantifier not in self._witnesses:
            bound = quantifier.variable
            witness = t.var(t.Variable(f"{bound.name}!{len(self._witnesses)}", bound.type))
            instance = t.substitute(quantifier.args[0], {t.var(bound): witness})
            self._witnesses[quantifier] = t.not_(instance)
        return self._witnesses[quantifier]

    def patterns(self, quantifier: Term) -> list[_Pattern]:
        if quantifier not in self._patterns:
            self._patterns[quantifier] = _patterns(quantifier)
        return self._patterns[quantifier]

    def instance(self, pattern: _Pattern, read: Term) -> Term | None:
        if (pattern, read) not in self._instances:
            self._instances[pattern, read] = _instance(pattern, read)
        return self._instances[pattern, read]


class _Query:
    def __init__(self, grounder: Grounder) -> None:
        self.grounder = grounder
        self.result: dict[Term, None] = {}
        # Each entry is a formula, the letter under which it holds, and its lineage.
        self.pending: deque[tuple[Term, Term, Lineage]] = deque()
        self.seen: set[Term] = set()
        self.has_quantifiers = False
        self.opened: set[tuple[Term, bool]] = set()
        self.reads: dict[Term, list[tuple[Term, Lineage]]] = {}
        self.watching: dict[Term, list[_Pattern]] = {}
        self.instances: set[tuple[Term, Term]] = set()

    def close(self, facts: list[Term], also: list[Term]) -> list[Term]:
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
                    self._open_quantifiers(formula, True, lineage)
        return list(self.result)

    def _explore(self, root: Term, lineage: Lineage) -> None:
        """Queue what is known of the subterms not seen before."""
        stack, seen = [root], self.seen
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
            if op not in theory.AXIOMATISED:
                continue
            known, deeper = self.grounder.facts_about(term)
            if known is not t.TRUE:
                self.pending.append((known, t.TRUE, lineage))
            limit = limits.UNFOLDINGS if op == "apply" else limits.DISTRIBUTIONS
            if deeper is not t.TRUE and lineage.count(term.value) < limit:
                self.pending.append((deeper, t.TRUE, (*lineage, term.value)))
            if op == "load":
                self.reads.setdefault(term.args[0], []).append((term, lineage))
                for pattern in self.watching.get(term.args[0], ()):
                    self._instantiate(pattern, term, lineage)

    def _open_quantifiers(self, term: Term, holds: bool, lineage: Lineage) -> None:
        if (term, holds) in self.opened:
            return
        self.opened.add((term, holds))
        if term.op == "forall" and not holds:
            self.pending.append((self.grounder.counterinstance(term), t.not_(term), lineage))
        elif term.op == "forall":
            for read in _ground_reads(term):
                self._explore(read, lineage)
            for pattern in self.grounder.patterns(term):
                self.watching.setdefault(pattern.memory, []).append(pattern)
                for read, origin in list(self.reads.get(pattern.memory, ())):
                    self._instantiate(pattern, read, origin)
        elif term.op in ("and", "or", "not", "implies"):
            for index, arg in enumerate(term.args):
                flips = term.op == "not" or (term.op == "implies" and index == 0)
                self._open_quantifiers(arg, holds != flips, lineage)

    def _instantiate(self, pattern: _Pattern, read: Term, lineage: Lineage) -> None:
        quantifier = pattern.quantifier
        spent = limits.INSTANCES.exceeded_by(len(self.instances) + 1)
        spent |= limits.GENERATIONS.exceeded_by(len(lineage) + 1)
        if spent or lineage.count(quantifier) > 1:
            return
        instance = self.grounder.instance(pattern, read)
        if instance is not None and (quantifier, instance) not in self.instances:
            self.instances.add((quantifier, instance))
            self.pending.append((instance, quantifier, (*lineage, quantifier)))


@lru_cache(maxsize=2000)
def _ground_reads(quantifier: Term) -> list[Term]:
    parts = list(t.subterms(quantifier))
    quantified = {t.var(part.variable) for part in parts if part.op == "forall"}
    return [p for p in parts if p.op == "load" and quantified.isdisjoint(t.subterms(p))]


def _instance(pattern: _Pattern, read: Term) -> Term | None:
    _, base, offset = read.args
    bound, body = t.var(pattern.quantifier.variable), pattern.quantifier.args[0]
    if pattern.base is bound:
        return t.substitute(body, {bound: base})
    # Two different inputs are seldom one object, and to skip an instance is always sound.
    if pattern.base is not base and {pattern.base.op, base.op} <= {"const", "at"}:
        return None
    index = (expand(offset) - pattern.rest) / pattern.slope
    return t.substitute(body, {bound: index.term()}) if index.is_integral else None


def _patterns(quantifier: Term) -> list[_Pattern]:
    bound = t.var(quantifier.variable)
    parts = list(t.subterms(quantifier.args[0]))
    quantified = {bound, *(t.var(part.variable) for part in parts if part.op == "forall")}
    found = []
    for memory, base, offset in (part.args for part in parts if part.op == "load"):
        slope = expand(offset).slope(bound)
        rest = expand(offset) - Polynomial.atom(bound) * slope
        if base is bound or (slope and quantified.isdisjoint(t.subterms(rest.term(), base))):
            found.append(_Pattern(quantifier, memory, base, slope, rest))
    # Questions are about later memories and answers lie in earlier ones, so match only that way.
    return [p for p in found if not any(_is_later(other.memory, p.memory) for other in found)]


def _is_later(memory: Term, other: Term) -> bool:
    def origin(version: Term) -> t.Variable | None:
        variable = t.variable_of(version)
        return variable.origin if isinstance(variable, t.Symbol) else variable

    return origin(memory) is origin(other) and t.birth(memory) > t.birth(other)
