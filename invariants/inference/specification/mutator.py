"""Which mutations are tried on an atom of a goal, given what the loop counts and tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

from cloop.invariants.inference.specification import mutations
from cloop.invariants.inference.specification.formulas import atoms_of, forms_of, is_ranged
from cloop.invariants.inference.specification.mutations import QuantifierBlock
from cloop.invariants.inference.specification.requirements import starts
from cloop.invariants.inference.techniques.counters import as_count
from cloop.invariants.inference.techniques.lagging import not_started
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView


class Mutator:
    """Mutates atoms for one loop. A formula `is_informative` if it holds on the sampled runs, and
    not only of empty ranges."""

    def __init__(self, view: LoopView, is_informative: Callable[[Term], bool]) -> None:
        self.view, self._is_informative = view, is_informative

    @cached_property
    def _now(self) -> dict[Term, Term]:
        return starts(self.view)

    @cached_property
    def _totals(self) -> dict[Term, Term]:
        """Each number that the loop may accumulate a result in, with its start value."""
        view = self.view
        steady = (v for v in view.body.carried if v.base is None or v in view.body.counters)
        totals = (as_count(view, v).term() for v in steady)
        return {total: view.entry.value_of(total) for total in totals}

    def once(self, atom: Term, near: Sequence[Term], every: Sequence[Term]) -> Iterator[Term]:
        """The atom and its single mutations. `near` are the likely cuts among `every` cut."""
        yield atom
        yield from self._with_bound_replaced(atom)
        yield from self._while_index_in_range(atom)
        yield from self._once_started(atom)
        for form in forms_of(atom):
            yield from (form, t.substitute(form, self._now), *mutations.same_index(form))
            if form.op == "forall":
                block = QuantifierBlock.of(form)
                yield from (b.term() for b in (*block.segments(every), *block.points(near)))
                yield from self._element_in_progress(block, near)
                yield from self._inner_range_cut(block, near)
            elif form.op == "apply":
                yield from mutations.relation_left(form, self._now)
                yield from mutations.with_one_argument(form, every)
            yield from self._partial_results(form, every)

    def _with_bound_replaced(self, formula: Term) -> Iterator[Term]:
        """Replace a guard's bound, everywhere, by the value that would end the loop here."""
        view, unstarted = self.view, not_started(self.view)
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
            if unstarted and not is_ranged(guess) and not self._is_informative(guess):
                yield t.or_(unstarted, guess)

    def _while_index_in_range(self, atom: Term) -> Iterator[Term]:
        """A claim about the element at an index may hold only while a test of that index does."""
        offsets = (part.args[2] for part in t.subterms(atom) if part.op == "load")
        indices = {t.var(v) for v in t.variables(*offsets) if v in self.view.body.changing}
        for test in t.subterms(*self.view.body.conditions) if indices else ():
            is_plain = test.op in ("le", "lt") and not t.mentions(test, "load")
            if is_plain and not indices.isdisjoint(t.leaves(test)):
                yield from (t.implies(test, atom), t.implies(t.not_(test), atom))

    def _once_started(self, atom: Term) -> Iterator[Term]:
        """The first iteration may establish the atom."""
        unstarted = not_started(self.view) if is_ranged(atom) else None
        if unstarted and not self._is_informative(atom):
            yield t.implies(t.not_(unstarted), atom)

    def _element_in_progress(self, block: QuantifierBlock, near: Sequence[Term]) -> Iterator[Term]:
        """The element at a cut may hold a partial result of the function that specifies it."""
        for point in (b.term() for b in block.points(near) if not b.variables):
            for call in mutations.calls_in(point):
                parts = mutations.with_one_argument(call, near)
                yield from (t.substitute(point, {call: part}) for part in parts)

    @staticmethod
    def _inner_range_cut(block: QuantifierBlock, near: Sequence[Term]) -> Iterator[Term]:
        """Each element may already satisfy its own claim about a range, as far as a cut."""
        for inner in (atom for atom in atoms_of(block.claim) if atom.op == "forall"):
            for part in QuantifierBlock.of(inner).segments(near):
                yield replace(block, claim=t.substitute(block.claim, {inner: part.term()})).term()

    def _partial_results(self, form: Term, every: Sequence[Term]) -> Iterator[Term]:
        """Apply each logic function to the part that is done, or to the part that is left."""
        for call in mutations.calls_in(form):
            for whole in (x for x in forms_of(call) if x.op == "apply"):
                for version in dict.fromkeys([whole, t.substitute(whole, self._now)]):
                    for part in (version, *mutations.with_one_argument(version, every)):
                        yield t.substitute(form, {call: part})
                        yield from mutations.what_is_left(call, part, self._totals)

    def twice(self, atom: Term, near: Sequence[Term], every: Sequence[Term]) -> Iterator[Term]:
        """The atom's double mutations."""
        for block in (QuantifierBlock.of(x) for x in forms_of(atom) if x.op == "forall"):
            yield from self._cut_twice(block, near, every)
            yield from self._with_other_total(block, near)

    def _cut_twice(
        self, block: QuantifierBlock, near: Sequence[Term], every: Sequence[Term]
    ) -> Iterator[Term]:
        for first in block.segments(near):
            second_cuts = every if len(block.variables) == 1 else near
            yield from (b.term() for b in first.segments(second_cuts))
            yield from (b.term() for b in first.points(near) if b.variables)

    def _with_other_total(self, block: QuantifierBlock, near: Sequence[Term]) -> Iterator[Term]:
        """Cut the range, and claim of another variable, or of either, what is claimed of one."""
        moving = [leaf for leaf in t.leaves(block.claim) if leaf in self._totals]
        for first in (*block.segments(near), *block.points(near)):
            for old, new in product(moving, self._totals):
                yield t.substitute(first.term(), {old: new})
                yield first.for_either(old, new).term()
