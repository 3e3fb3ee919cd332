"""Guesses for one loop from the goals that it must serve, less those that a small run refutes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.segments import K, between, for_all
from cloop.invariants.inference.specification import mutations
from cloop.invariants.inference.specification.cuts import cuts
from cloop.invariants.inference.specification.mutations import Block
from cloop.invariants.inference.specification.pullback import (
    clauses,
    pulled_back,
    recalled,
    through_calls,
)
from cloop.invariants.inference.specification.requirements import (
    moved_promises,
    starts,
    unchanged_ranges,
)
from cloop.invariants.inference.specification.runs import Runs, Verdict
from cloop.invariants.inference.techniques.counters import travelled
from cloop.invariants.inference.techniques.lagging import not_started
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.polynomial import idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import FALSE_ON_A_RUN
from cloop.invariants.loops.normal_form import Shaper, Unspeakable
from cloop.invariants.loops.transition import COMPARISONS
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.semantics.execution import Goal, Path

TECHNIQUE = "specification"


@dataclass(frozen=True, eq=False)
class Lead:
    """Something to be proved at the end of `path`, for the sake of one of the user's goals.

    It is for `loops` to serve it. `stated` is the same in the source's words, where it has any.
    """

    condition: Term
    path: Path
    goal: Goal | None
    loops: tuple[Loop, ...]
    stated: Term = t.TRUE
    is_proved: bool = False


@dataclass(eq=False)
class _Family:
    """The mutations of one atom that no run refutes, of which `offered` went to the checker.

    One that falls there is tried again under the premises of its clause: that is its fallback.
    """

    goal: Goal | None
    survivors: dict[Term, Verdict] = field(default_factory=dict)
    offered: dict[Term, Term] = field(default_factory=dict)
    fallbacks: dict[Term, Term] = field(default_factory=dict)
    depth: int = 0
    is_aside: bool = False


class Search:
    def __init__(self, view: LoopView, runs: Runs) -> None:
        self.view, self._runs = view, runs
        self._families: dict[tuple[Term, Term], _Family] = {}
        self._trace = view.around.trace.loops[view.loop]
        self._ends: dict[Term, None] = {}
        self.origins: dict[Term, Goal | None] = {}
        """Each guess that was offered, in normal form, and the goal that it came from."""

    def guesses(self, leads: Iterable[Lead], depth: int) -> Iterator[Candidate]:
        """Up to `depth` mutations of each lead. Earlier guesses come again, as others may help."""
        for lead in leads:
            for clause in limits.GOAL_PARTS.cut(self._clauses(lead)):
                atoms = _atoms(clause)
                ranged = list(filter(_is_ranged, atoms))
                for atom in (ranged if lead.is_proved else atoms) if ranged else (clause, *atoms):
                    self._families.setdefault((clause, atom), _Family(lead.goal))
        for clause in (
            *unchanged_ranges(self.view),
            *filter(library.has_logic, moved_promises(self.view, self._now)),
        ):
            self._families.setdefault((clause, clause), _Family(None, is_aside=True))
        for _, atom in self._families:
            self._ends.update(
                (end, None)
                for form in _forms(atom)
                if form.op == "forall"
                for end in Block.of(form).ends()
                if self.view.scope.is_fixed(end)
            )
        near, far = cuts(self.view, list(limits.RANGE_ENDS.cut(self._ends)))
        near = list(limits.CUTS.cut(near))
        every = [*near, *limits.CUTS.cut(far)]
        for level, ((clause, atom), family) in product(range(depth), self._families.items()):
            if family.depth == level and not self._runs.is_spent():
                family.depth += 1
                tried = (self._twice if level else self._once)(atom, near, every)
                if family.is_aside and self._says_something(clause):
                    tried = iter([atom])  # No goal asks for it, and no part of it would say more.
                for mutant in limits.MUTANTS.cut(dict.fromkeys(tried)):
                    self._screen(family, clause, atom, mutant)
        for (_, atom), family in self._families.items():
            self._offer(family, atom)
        for guess in self.origins:
            yield Candidate(guess, role_of(guess), optional=True)

    # What is mutated

    def _clauses(self, lead: Lead) -> list[Term]:
        found = [
            *pulled_back(self.view, through_calls(self.view, lead.condition, lead.path)),
            *clauses(recalled(self.view, lead.stated)),
        ]
        found = [*self._before_last_steps(filter(library.has_logic, found)), *found]
        flags = self._flags(lead)
        found += [t.implies(flag, x) for flag in flags for x in found if _is_ranged(x)]
        if lead.goal is not None and lead.stated is not t.TRUE:
            found += self._for_each_index(lead)
        return [clause for clause in dict.fromkeys(map(_range_last, found)) if _atoms(clause)]

    def _flags(self, lead: Lead) -> list[Term]:
        """The tests on the way to a goal of what the loop sets and never itself tests."""
        view = self.view
        quiet = {t.var(v) for v in view.body.changing if v not in view.body.tested}
        tests = (recalled(view, x) for fact in lead.path.since() for x in t.literals(fact))
        found = (x for x in tests if len(leaves := t.leaves(x)) == 1 and leaves[0] in quiet)
        return list(limits.GOAL_GUARDS.cut(dict.fromkeys(found)))

    def _for_each_index(self, lead: Lead) -> Iterator[Term]:
        """A claim about one element, made later for each index, is a claim about a range."""
        assert lead.goal is not None
        stated, state = recalled(self.view, lead.stated), lead.goal.state
        addresses = [part.args[2] for part in t.subterms(stated) if part.op == "load"]
        indices = [v for v in t.variables(*addresses) if isinstance(v.type, t.Integer)]
        indices = [v for v in indices if v in t.variables(stated) and t.birth(state.value(v))]
        tests = [recalled(self.view, f) for f in lead.path.since() if t.mentions(f, "load")]
        for index in limits.GOAL_INDICES.cut(indices):
            premises = [test for test in tests if index in t.variables(test)]
            for claim in dict.fromkeys([stated, t.implies(t.and_(*premises), stated)]):
                firsts = [self.view.entry.start[v] for v in self.view.body.counters if not v.base]
                for first in dict.fromkeys([t.ZERO, *firsts[:1]]):
                    inside = between(first, t.sub(t.var(index), t.ONE))
                    yield for_all(inside, t.substitute(claim, {t.var(index): K}))

    def _before_last_steps(self, clauses: Iterable[Term]) -> Iterator[Term]:
        """A loop that tests at its end is left with the next values, which a head will have too."""
        body = self.view.body
        results = {idealised(body.next(v)): t.var(v) for v in body.changing}
        results = {value: name for value, name in results.items() if value.args}
        if any(t.substitute(guard, results) is not guard for guard in map(idealised, body.guards)):
            yield from (t.substitute(clause, results) for clause in clauses)

    # Mutations

    @cached_property
    def _now(self) -> dict[Term, Term]:
        return starts(self.view)

    @cached_property
    def _totals(self) -> list[Term]:
        view = self.view
        steady = (v for v in view.body.carried if v.base is None or v in view.body.counters)
        return [t.var(v) if v.base is None else travelled(view, v).term() for v in steady]

    def _once(self, atom: Term, near: Sequence[Term], every: Sequence[Term]) -> Iterator[Term]:
        yield atom
        yield from self._uniformly(atom)
        yield from (t.implies(test, atom) for test in self._tests_of_indices(atom))
        fresh = not_started(self.view) if _is_ranged(atom) else None
        if fresh and not self._says_something(atom):  # The first round may set it up.
            yield t.implies(t.not_(fresh), atom)
        for form in _forms(atom):
            yield from (form, t.substitute(form, self._now), *mutations.same_index(form))
            if form.op == "forall":
                block = Block.of(form)
                yield from (b.term() for b in (*block.segments(every), *block.points(near)))
            elif form.op == "apply":
                yield from mutations.relation_left(form, self._now)
                yield from mutations.with_one_argument(form, every)
            for call in mutations.calls_in(form):
                for whole in _forms(call):
                    now = t.substitute(whole, self._now)
                    parts = (
                        part
                        for x in dict.fromkeys([whole, now])
                        for part in (x, *mutations.with_one_argument(x, every))
                    )
                    for part in parts if whole.op == "apply" else ():
                        yield t.substitute(form, {call: part})
                        if form.op == "eq":
                            yield from mutations.what_is_left(call, part, self._totals)

    def _tests_of_indices(self, atom: Term) -> Iterator[Term]:
        """A claim about the element at an index may hold only until that has left its range."""
        offsets = (part.args[2] for part in t.subterms(atom) if part.op == "load")
        indices = {t.var(v) for v in t.variables(*offsets) if v in self.view.body.changing}
        for test in t.subterms(*self.view.body.conditions) if indices else ():
            is_plain = test.op in ("le", "lt") and not t.mentions(test, "load")
            if is_plain and not indices.isdisjoint(t.leaves(test)):
                yield from (test, t.not_(test))

    def _uniformly(self, formula: Term) -> Iterator[Term]:
        """With a bound replaced, wherever it stands, by what the guard would make it now."""
        view, fresh = self.view, not_started(self.view)
        swaps = [
            {bound: (margin + slack).solved_for(bound).term()}
            for margin in view.body.margins + view.body.gaps
            for bound in margin.atoms()
            if abs(margin.slope(bound)) == 1
            for slack in (1, 0, -1)
        ]
        swaps.sort(key=lambda swap: not all(map(view.scope.is_fixed, swap)))
        for counter in view.body.counters:  # Counting down: what is left is part of the result.
            start = view.entry.start[counter]
            swaps += [{start: t.sub(start, t.var(counter))}] * (start.op in ("var", "at"))
        for guess in (t.substitute(formula, swap) for swap in swaps):
            yield guess
            if fresh and not _is_ranged(guess) and not self._says_something(guess):
                yield t.or_(fresh, guess)
        for margin in limits.GOAL_GUARDS.cut(view.body.margins):
            if not _is_ranged(formula) and not self._says_something(formula):
                yield t.or_(t.le(t.ZERO, margin.term()), formula)

    def _twice(self, atom: Term, near: Sequence[Term], every: Sequence[Term]) -> Iterator[Term]:
        for form in _forms(atom):
            if form.op == "forall":
                block = Block.of(form)
                for first in block.segments(near):
                    yield from (
                        b.term()
                        for b in first.segments(every if len(block.variables) == 1 else near)
                    )
                    yield from (b.term() for b in first.points(near) if b.variables)
                for first in (*block.segments(near), *block.points(near)):
                    moving = [leaf for leaf in t.leaves(block.claim) if leaf in self._totals]
                    for old, new in product(moving, self._totals):
                        yield t.substitute(first.term(), {old: new})
                        yield first.for_either(old, new).term()
            for call in [form] if form.op == "apply" else mutations.calls_in(form):
                for first_call in mutations.with_one_argument(call, near):
                    for part in mutations.with_one_argument(first_call, every):
                        yield t.substitute(form, {call: part})

    # Screening

    def _verdict(self, guess: Term) -> Verdict:
        if guess.op == "truth" or not self.view.scope.is_nameable(guess):
            return Verdict(False)
        verdict = self._runs.verdict(self.view.loop, guess)
        if not verdict.holds:
            self._trace.proposed(guess, TECHNIQUE)
            self._trace.settled(guess, FALSE_ON_A_RUN)
        return verdict

    def _screen(self, family: _Family, clause: Term, atom: Term, mutant: Term) -> None:
        """An atom is tried either way round, and only if both fail under the rest of its clause."""
        if self._overshoots(mutant):
            return
        signs = [mutant]
        if clause is not atom and _is_ranged(atom):
            signs.append(t.not_(mutant))
        is_premise = clause.op == "implies" and atom not in _atoms(clause.args[1])
        is_idle = is_premise and any(map(_is_ranged, _atoms(clause.args[1])))
        conditional = None if clause is atom or is_idle else t.substitute(clause, {atom: mutant})
        plain = next(filter(self._says_something, signs), None) if conditional else None
        if conditional and plain:
            family.fallbacks[plain] = conditional
        for guess in (*signs, conditional) if conditional and not plain else signs:
            self._keep(family, guess)

    def _overshoots(self, mutant: Term) -> bool:
        """Whether an argument passes the first goal's, where the user's lemmas no longer help."""
        if mutant.op != "apply" or not _is_recursive(mutant.function.body or t.TRUE):
            return False
        forms = (form for _, atom in self._families for form in _forms(atom))
        form = next((form for form in forms if form.value is mutant.value), mutant)
        return not all(
            any(self._runs.holds(self.view.loop, t.le(*pair)) for pair in ((old, new), (new, old)))
            for parameter, old, new in zip(
                mutant.function.parameters, form.args, mutant.args, strict=True
            )
            if old is not new and parameter.type == t.Integer()
        )

    def _keep(self, family: _Family, guess: Term) -> None:
        verdict = self._verdict(guess)
        if verdict.holds and not self.view.scope.is_fixed(guess):
            family.survivors.setdefault(guess, verdict)

    def _says_something(self, guess: Term) -> bool:
        verdict = self._verdict(guess)
        is_telling = verdict.cover if _is_universal(guess) else verdict.tested
        return bool(is_telling) and self._runs.holds(self.view.loop, guess)

    def _offer(self, family: _Family, atom: Term) -> None:
        """Of the claims about ranges, those that say most. Of the others, the first few."""
        known, covered = set(self.view.known), set[object]()
        for guess, shaped in family.offered.items():
            if shaped in known and _is_universal(guess):
                covered |= family.survivors[guess].cover
            elif shaped not in known and guess in family.fallbacks:
                self._keep(family, family.fallbacks[guess])
        waiting = {g: v for g, v in family.survivors.items() if g not in family.offered}
        is_range = any(form.op == "forall" for form in _forms(atom))
        covers = {
            guess: verdict.cover
            for guess, verdict in waiting.items()
            if is_range and verdict.tested and not _is_universal(guess, sign=False)
            if not (atom.op == "apply" and guess.op == "implies" and guess.args[1] is atom)
        }
        reach = self._reach(atom)
        # While goals stay open, a gain that looked like an accident gets its turn.
        least = (
            1 if family.offered else min(limits.LEAST_GAIN, max([1, *map(len, covers.values())]))
        )

        def merit(guess: Term) -> tuple[int, ...]:
            strays = bool(reach) and not covers[guess] <= reach
            return strays, -len(covers[guess]), not library.has_logic(guess), t.size(guess)

        def adds(guess: Term) -> bool:
            gain = (covers[guess] & reach if reach else covers[guess]) - covered
            return len(gain) >= least

        others, most = [guess for guess in waiting if guess not in covers], limits.OFFERED_MUTANTS
        if _is_ranged(atom) or library.has_logic(atom):
            untested = [guess for guess in others if not waiting[guess].tested]
            if len(untested) > most:
                others.sort(key=lambda guess: (guess in untested, t.size(guess)))
                most = limits.UNTESTED_MUTANTS
        for group in (filter(adds, sorted(covers, key=merit)), others):
            for guess in most.cut(filter(self._is_confirmed, group)):
                covered |= covers.get(guess, set())
                family.offered[guess] = shaped = self._shaped(guess) or guess
                self.origins.setdefault(shaped, family.goal)

    def _reach(self, atom: Term) -> frozenset[object]:
        """All that the atom speaks of, where that is fixed. A weakening speaks of no more."""
        reach: frozenset[object] = frozenset()
        for block in (Block.of(form) for form in _forms(atom) if form.op == "forall"):
            ends = t.leaves(*block.guards)
            if all(self.view.scope.is_fixed(x) for x in ends if x.value not in block.variables):
                either = replace(block, claim=t.or_(block.claim, t.not_(block.claim)))
                reach |= self._verdict(either.term()).cover
        return reach

    def _is_confirmed(self, guess: Term) -> bool:
        if not self._runs.holds(self.view.loop, guess) or self._shaped(guess) is None:
            return False
        denial = t.not_(guess.args[0]) if guess.op == "implies" else t.FALSE
        is_plain = not t.mentions(denial, "truth", "forall", "apply")
        if is_plain and self._says_something(denial) and self._is_evident(denial):
            return False
        # One that says nothing could still sway a nonlinear proof, and so be written.
        return not t.mentions(guess, "div") or not self._is_evident(guess)

    def _is_evident(self, formula: Term) -> bool:
        return self.view.checker.follows_at_head(self.view.loop, formula)

    def _tidied(self, term: Term) -> Term:
        """A quantifier with its guards first, less each exception that is outside its range."""
        if term.op != "forall":
            return term
        block = Block.of(term).without_type_limits()
        for guard in (guard for guard in block.guards if guard.op == "not"):
            rest = replace(block, guards=tuple(x for x in block.guards if x is not guard))
            is_idle = self.view.scope.is_nameable(claim := replace(rest, claim=guard).term())
            block = rest if is_idle and self._is_evident(claim) else block
        return block.term()

    def _shaped(self, guess: Term) -> Term | None:
        try:
            shaped = Shaper(self.view).formula(t.rewrite(guess, self._tidied))
        except Unspeakable:
            return None
        return None if shaped.op == "truth" else shaped


def role_of(guess: Term) -> Role:
    if library.has_logic(guess):
        return Role.SPECIFIED
    if t.mentions(guess, "forall"):
        return Role.CONTENTS
    return (
        Role.RELATION if guess.op == "eq" else Role.BOUND if guess.op in COMPARISONS else Role.CASES
    )


def is_about_data(guess: Term) -> bool:
    """Whether what it concludes, and not only what it supposes, is a range or the user's logic."""
    claim = guess.args[1] if guess.op == "implies" else guess
    return library.has_logic(claim) or t.mentions(claim, "forall")


def is_many_cases(guess: Term) -> bool:
    """Each step back through a branching body adds a case, and never arrives."""
    return limits.FOLLOWED_CASES.exceeded_by(len(_atoms(guess)))


def _atoms(formula: Term) -> list[Term]:
    """What the connectives join, less what speaks of validity."""
    if formula.op in ("and", "or", "not", "implies"):
        return [atom for arg in formula.args for atom in _atoms(arg)]
    is_idle = formula.op == "truth" or library.speaks_of_validity(formula)
    return [] if is_idle else [formula]


def _range_last(clause: Term) -> Term:
    """A flag that a range implies is turned round, as guesses are judged by what they conclude."""
    if clause.op != "implies" or any(map(_is_ranged, _atoms(clause.args[1]))):
        return clause
    *others, last = sorted(
        t.literals(clause.args[0]), key=lambda x: any(map(_is_ranged, _atoms(x)))
    )
    if not any(map(_is_ranged, _atoms(last))) or not t.variables(clause.args[1]):
        return clause
    return t.implies(t.and_(*others, t.not_(clause.args[1])), t.not_(last))


def _is_recursive(formula: Term) -> bool:
    calls = (part for part in t.subterms(formula) if part.op == "apply")
    bodies = (None if call.function.is_recursive else call.function.body for call in calls)
    return any(body is None or _is_recursive(body) for body in bodies)


def _is_ranged(atom: Term) -> bool:
    return atom.op in ("forall", "apply")


def _forms(atom: Term) -> Iterator[Term]:
    """The atom, and those of each definition on the way down, which have more to mutate."""
    yield atom
    if atom.op == "apply" and not atom.function.is_recursive and (body := t.definition_at(atom)):
        for part in _atoms(idealised(body)):
            yield from _forms(part)


def _is_universal(formula: Term, sign: bool = True) -> bool:
    """Whether it says something of every element of a range."""
    if formula.op == "apply" and not formula.function.is_recursive:
        return _is_universal(formula.function.body or t.TRUE, sign)
    if formula.op in ("not", "implies"):
        return _is_universal(formula.args[-1], sign != (formula.op == "not"))
    if formula.op in ("and", "or"):
        return any(_is_universal(arg, sign) for arg in formula.args)
    return formula.op == "forall" and sign
