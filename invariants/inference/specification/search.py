"""Derives one loop's candidates from its goals, and drops those that a sampled run refutes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import field, replace
from itertools import islice, product

from cloop.invariants import limits
from cloop.invariants.inference.segments import K, between, for_all
from cloop.invariants.inference.specification.conditions import phase_tests, witnessed
from cloop.invariants.inference.specification.cuts import cuts
from cloop.invariants.inference.specification.formulas import (
    atoms_of,
    forms_of,
    is_ranged,
    is_rearrangement,
    is_recursive,
    is_universal,
    quantifiers_in,
    range_last,
)
from cloop.invariants.inference.specification.mutations import QuantifierBlock
from cloop.invariants.inference.specification.mutator import Mutator
from cloop.invariants.inference.specification.pullback import (
    clauses,
    pulled_back,
    recalled,
    through_calls,
)
from cloop.invariants.inference.specification.requirements import (
    unchanged_ranges,
)
from cloop.invariants.inference.specification.runs import SampledRuns, TestOutcome
from cloop.invariants.inference.techniques.lagging import next_values
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.polynomial import idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.ir.trace import FALSE_ON_A_RUN
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.transition import COMPARISONS
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import Goal, PathCondition

TECHNIQUE = "specification"


@record(eq=False)
class Lead:
    """A condition to be proved at the end of `path`: one of the user's goals, or a step to one.

    The invariants of `loops` must prove it. `stated` is the condition as the source has it.
    """

    condition: Term
    path: PathCondition
    goal: Goal | None
    loops: tuple[Loop, ...]
    stated: Term = t.TRUE
    is_proved: bool = False


@record(eq=False, frozen=False)
class _Family:
    """The mutations of one atom that no run refutes, of which `offered` went to the checker.

    One that is not proved is tried again as its fallback: under the premises of its clause.
    The atom `is_auxiliary` if no goal has it.
    """

    goal: Goal | None
    survivors: dict[Term, TestOutcome] = field(default_factory=dict)
    offered: dict[Term, Term] = field(default_factory=dict)
    fallbacks: dict[Term, Term] = field(default_factory=dict)
    depth: int = 0
    is_auxiliary: bool = False


class InvariantSearch:
    """The search for one loop. It keeps its mutants from one round to the next."""

    def __init__(self, view: LoopView, runs: SampledRuns) -> None:
        self.view, self._runs = view, runs
        self._mutator = Mutator(view, self._is_informative)
        self._families: dict[tuple[Term, Term], _Family] = {}
        self._trace = view.analysis.trace.loops[view.loop]
        self._ends: dict[Term, None] = {}
        self.origins: dict[Term, Goal | None] = {}
        """Each guess that was offered, in normal form, and the goal that it came from."""

    def guesses(self, leads: Iterable[Lead], stage: int) -> Iterator[Candidate]:
        """Mutate each lead: once at stage 0, in each phase of the loop too at 1, and twice from 2.

        Earlier guesses recur, as new ones may help.
        """
        depth = 1 + stage // 2
        if stage == 1:
            self._add_phases()
        for lead in leads:
            for clause in limits.GOAL_PARTS.cut(self._clauses(lead)):
                atoms = atoms_of(clause)
                ranged = list(filter(is_ranged, atoms))
                for atom in (ranged if lead.is_proved else atoms) if ranged else (clause, *atoms):
                    self._families.setdefault((clause, atom), _Family(lead.goal))
        untouched = [x for _, atom in self._families for x in self._untouched(atom)]
        for clause in (*unchanged_ranges(self.view), *untouched):
            self._families.setdefault((clause, clause), _Family(None, is_auxiliary=True))
        for _, atom in self._families:
            self._ends.update(
                (end, None)
                for form in forms_of(atom)
                if form.op == "forall"
                for end in QuantifierBlock.of(form).ends()
                if self.view.scope.is_fixed(end)
            )
        near, far = cuts(self.view, list(limits.RANGE_ENDS.cut(self._ends)))
        near = list(limits.CUTS.cut(near))
        every = [*near, *limits.CUTS.cut(far)]
        for level, ((clause, atom), family) in product(range(depth), self._families.items()):
            if family.depth == level and not self._runs.is_spent():
                family.depth += 1
                tried = (self._mutator.twice if level else self._mutator.once)(atom, near, every)
                if family.is_auxiliary and self._is_informative(clause):
                    tried = iter([atom])  # No goal asks for it, and no part of it would say more.
                for mutant in limits.MUTANTS.cut(dict.fromkeys(tried)):
                    self._screen(family, clause, atom, mutant)
        for (_, atom), family in self._families.items():
            self._offer(family, atom, stage)
        for guess in self.origins:
            yield Candidate(guess, role_of(guess), optional=True)

    # What is mutated

    def _add_phases(self) -> None:
        """Try the atoms of the open goals, and their parts at a witness, in each phase."""
        tests = phase_tests(self.view)
        for (_, whole), family in list(self._families.items()):
            if family.goal in self.view.analysis.open_goals:
                parts = (x for part in witnessed(self.view, whole) for x in atoms_of(part))
                for atom in (whole, *parts):
                    sides = (atom,) if is_ranged(atom) else (atom, t.not_(atom))
                    for clause in [t.implies(*pair) for pair in product(tests, sides)] or sides:
                        self._families.setdefault((clause, atom), _Family(family.goal))

    def _clauses(self, lead: Lead) -> list[Term]:
        found = [
            *pulled_back(self.view, through_calls(self.view, lead.condition, lead.path)),
            *clauses(recalled(self.view, lead.stated)),
        ]
        found = [*self._before_last_steps(filter(library.has_logic, found)), *found]
        flags = self._flags(lead)
        found += [t.implies(flag, x) for flag in flags for x in found if is_ranged(x)]
        if lead.goal is not None and lead.stated is not t.TRUE:
            found += self._for_each_index(lead)
        return [clause for clause in dict.fromkeys(map(range_last, found)) if atoms_of(clause)]

    def _flags(self, lead: Lead) -> list[Term]:
        """The tests, on the path to a goal, of a flag that the loop sets and does not test."""
        view = self.view
        untested = {t.var(v) for v in view.body.changing if v not in view.body.tested}
        tests = (recalled(view, x) for fact in lead.path.since() for x in t.literals(fact))
        found = (x for x in tests if len(leaves := t.leaves(x)) == 1 and leaves[0] in untested)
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

    def _untouched(self, atom: Term) -> Iterator[Term]:
        """Where a goal mentions the old elements of a table's rows, they may be unchanged."""
        for block in (QuantifierBlock.of(form) for form in forms_of(atom) if form.op == "forall"):
            for old in (part for part in t.subterms(block.claim) if part.op == "load"):
                memory, *address = old.args
                is_changed = memory.op == "at" and t.variable_of(memory) in self.view.scope.changed
                if is_changed and len(address) > 2:
                    yield replace(block, claim=t.eq(t.load(memory.args[0], *address), old)).term()

    def _before_last_steps(self, clauses: Iterable[Term]) -> Iterator[Term]:
        """If the loop tests at its end, restate claims about the next values of the variables."""
        body = self.view.body
        results = {idealised(x): name for x, name in next_values(self.view).items() if x.args}
        if any(t.substitute(guard, results) is not guard for guard in map(idealised, body.guards)):
            yield from (t.substitute(clause, results) for clause in clauses)

    # Screening

    def _verdict(self, guess: Term) -> TestOutcome:
        if guess.op == "truth" or not self.view.scope.is_nameable(guess):
            return TestOutcome(False)
        verdict = self._runs.verdict(self.view.loop, guess)
        if not verdict.holds:
            self._trace.proposed(guess, TECHNIQUE)
            self._trace.settled(guess, FALSE_ON_A_RUN)
        return verdict

    def _screen(self, family: _Family, clause: Term, atom: Term, mutant: Term) -> None:
        """Keep the mutant or its negation. If neither holds, try it within its clause."""
        if self._overshoots(mutant) or self._denies_a_witness(atom, mutant):
            return
        signs = [mutant]
        if clause is not atom and is_ranged(atom):
            signs.append(t.not_(mutant))
        is_premise = clause.op == "implies" and atom not in atoms_of(clause.args[1])
        is_idle = is_premise and any(map(is_ranged, atoms_of(clause.args[1])))
        conditional = None if clause is atom or is_idle else t.substitute(clause, {atom: mutant})
        plain = next(filter(self._is_informative, signs), None) if conditional else None
        if conditional and plain:
            family.fallbacks[plain] = conditional
        for guess in (*signs, conditional) if conditional and not plain else signs:
            self._keep(family, guess)

    def _overshoots(self, mutant: Term) -> bool:
        """Whether an argument passes the first goal's, where the user's lemmas no longer help."""
        if mutant.op != "apply" or not is_recursive(mutant.function.body or t.TRUE):
            return False
        forms = (form for _, atom in self._families for form in forms_of(atom))
        form = next((form for form in forms if form.value is mutant.value), mutant)
        return not all(
            any(self._runs.holds(self.view.loop, t.le(*pair)) for pair in ((old, new), (new, old)))
            for parameter, old, new in zip(
                mutant.function.parameters, form.args, mutant.args, strict=True
            )
            if old is not new and parameter.type == t.Integer()
        )

    @staticmethod
    def _denies_a_witness(atom: Term, mutant: Term) -> bool:
        """Whether it only says that one value is no witness for a predicate's `\\exists`."""
        is_existence = atom.op == "apply" and is_universal(atom, sign=False)
        return is_existence and mutant.op == "implies" and mutant.args[1].op == "not"

    def _keep(self, family: _Family, guess: Term) -> None:
        verdict = self._verdict(guess)
        if verdict.holds and not self.view.scope.is_fixed(guess):
            family.survivors.setdefault(guess, verdict)

    def _is_informative(self, guess: Term) -> bool:
        verdict = self._verdict(guess)
        has_content = verdict.cover if is_universal(guess) else verdict.tested
        return bool(has_content) and self._runs.holds(self.view.loop, guess)

    def _offer(self, family: _Family, atom: Term, stage: int) -> None:
        """Choose survivors for the checker: the ranges that cover most, and a few others."""
        known, covered = set(self.view.known), set[object]()
        for guess, normal in family.offered.items():
            if normal in known and is_universal(guess):
                covered |= family.survivors[guess].cover
            elif normal not in known and guess in family.fallbacks:
                self._keep(family, family.fallbacks[guess])
        waiting = {g: v for g, v in family.survivors.items() if g not in family.offered}
        if stage < 2:  # Their instances would crowd out those that simpler guesses need.
            waiting = {g: v for g, v in waiting.items() if quantifiers_in(g) <= limits.QUANTIFIERS}
        is_range = any(form.op == "forall" for form in forms_of(atom))
        covers = {
            guess: verdict.cover
            for guess, verdict in waiting.items()
            if is_range and verdict.tested and not is_universal(guess, sign=False)
            if not (atom.op == "apply" and guess.op == "implies" and guess.args[1] is atom)
        }
        if not any(covers.values()) and library.has_logic(atom):
            covers = {}  # The runs cannot evaluate the logic, so their covers show nothing.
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
        if is_ranged(atom) or library.has_logic(atom):
            untested = [guess for guess in others if not waiting[guess].tested]
            if len(untested) > most:
                others.sort(key=lambda guess: (guess in untested, t.size(guess)))
                most = limits.UNTESTED_MUTANTS
        ranked = sorted(covers, key=merit)
        faithful = (x for x in ranked if covers[x] - covered and _has_same_claim(x, atom))
        chosen = list(islice(filter(self._is_confirmed, faithful), 1))
        for group in (filter(adds, ranked), others):
            for guess in most.cut(filter(self._is_confirmed, group)):
                covered |= covers.get(guess, set())
                chosen.append(guess)
        for guess in chosen:
            family.offered[guess] = normal = self._normalised(guess) or guess
            self.origins.setdefault(normal, family.goal)

    def _reach(self, atom: Term) -> frozenset[object]:
        """The elements that the atom covers, if they are fixed. A weakening covers no more."""
        reach: frozenset[object] = frozenset()
        for block in (QuantifierBlock.of(form) for form in forms_of(atom) if form.op == "forall"):
            ends = t.leaves(*block.guards)
            if all(self.view.scope.is_fixed(x) for x in ends if x.value not in block.variables):
                either = replace(block, claim=t.or_(block.claim, t.not_(block.claim)))
                reach |= self._verdict(either.term()).cover
        return reach

    def _is_confirmed(self, guess: Term) -> bool:
        if not self._runs.holds(self.view.loop, guess) or self._normalised(guess) is None:
            return False
        denial = t.not_(guess.args[0]) if guess.op == "implies" else t.FALSE
        is_plain = not t.mentions(denial, "truth", "forall", "apply")
        if is_plain and self._is_informative(denial) and self._is_evident(denial):
            return False
        if self.view.scope.footprint.stored and is_rearrangement(guess):
            return False
        if quantifiers_in(guess):
            verdict = self._verdict(guess)
            if (
                guess.op == "not"
                and verdict.tested
                and not verdict.cover
                and not is_recursive(guess)
            ):
                return False  # It reads no element, so it is a bound in disguise.
            with self.view.checker.linear():
                if self._is_evident(guess):  # Its range is empty, as the bounds show.
                    return False
        # One that says nothing could still sway a nonlinear proof, and so be written.
        return not t.mentions(guess, "div") or not self._is_evident(guess)

    def _is_evident(self, formula: Term) -> bool:
        return self.view.checker.follows_at_head(self.view.loop, formula)

    def _tidied(self, term: Term) -> Term:
        """Put a quantifier's guards first, and drop each excluded index outside its range."""
        if term.op != "forall":
            return term
        block = QuantifierBlock.of(term).without_type_limits()
        for guard in (guard for guard in block.guards if guard.op == "not"):
            rest = replace(block, guards=tuple(x for x in block.guards if x is not guard))
            is_nameable = self.view.scope.is_nameable(claim := replace(rest, claim=guard).term())
            block = rest if is_nameable and self._is_evident(claim) else block
        return block.term()

    def _normalised(self, guess: Term) -> Term | None:
        try:
            normal = Normaliser(self.view).formula(t.rewrite(guess, self._tidied))
        except Inexpressible:
            return None
        return None if normal.op == "truth" else normal


def _has_same_claim(guess: Term, atom: Term) -> bool:
    """Whether the guess differs from a quantified atom only in its range."""
    are_ranges = guess.op == atom.op == "forall"
    return are_ranges and QuantifierBlock.of(guess).claim is QuantifierBlock.of(atom).claim


def role_of(guess: Term) -> Role:
    if library.has_logic(guess):
        return Role.SPECIFIED
    if t.mentions(guess, "forall"):
        return Role.CONTENTS
    return (
        Role.RELATION if guess.op == "eq" else Role.BOUND if guess.op in COMPARISONS else Role.CASES
    )


def is_about_data(guess: Term) -> bool:
    """Whether the guess's conclusion has a quantifier or the user's logic."""
    claim = guess.args[1] if guess.op == "implies" else guess
    return library.has_logic(claim) or t.mentions(claim, "forall")


def is_many_cases(guess: Term) -> bool:
    """Whether the guess is too large to pull back again. Each step through branches adds cases."""
    return limits.FOLLOWED_CASES.exceeded_by(len(atoms_of(guess)))
