"""Quantified invariants: the part of an array that is done, and the part not yet touched."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from cloop.invariants import limits
from cloop.invariants.inference.segments import K, Sweep, between, for_all, index_of, sweep_along
from cloop.invariants.inference.specification.requirements import unchanged_ranges
from cloop.invariants.inference.techniques.counters import travelled
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Store, indices_of, shape_of
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.simplification import simplified
from cloop.invariants.loops.transition import COMPARISONS
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.smt.theory import read
from cloop.invariants.semantics.execution import Write


def _stores(view: LoopView) -> list[Write]:
    return [
        write
        for write in view.body.iteration.writes
        if isinstance(write.statement, Store) and write.statement in view.scope.footprint.repeated
        if write.statement.memory.type != t.Memory(t.Base(), shape_of(write.place.path))
    ]


def without_aliasing(term: Term) -> Term:
    """Read through stores as if different pointers pointed into different objects."""

    def rule(part: Term) -> Term:
        if part.op == "load":
            chosen = read(*part.args)
            return part if chosen is part else without_aliasing(chosen)
        is_base_test = part.op == "eq" and t.has_type(part.args[0], t.Base)
        return t.FALSE if is_base_test else part

    return t.rewrite(term, rule)


def as_read(view: LoopView, term: Term, sweep: Sweep) -> Term:
    """The term with the entry value of each element that is read no later than it is written."""

    def rule(part: Term) -> Term:
        if part.op == "load" and part.args[0].op == "var":
            memory, base, offset, *indices = part.args
            for store in _stores(view):
                ahead = expand(idealised(offset)) - expand(idealised(store.place.first))
                if store.place.base is base and not (
                    ahead.is_constant and ahead.constant * sweep.step < 0
                ):
                    return t.load(t.at(memory.variable), base, offset, *indices)
        return part

    plain = term if limits.GUESS_SIZE.exceeded_by(t.size(term)) else simplified(term)
    return t.rewrite(without_aliasing(plain), rule)


def written(view: LoopView) -> Iterator[Candidate]:
    """Fill, copy, map and prefix loops: each element done holds what its iteration stored."""
    for store in limits.DESCRIBED_STORES.cut(_stores(view)):
        assert isinstance(store.statement, Store)
        memory, base, offset = store.statement.memory, store.place.base, store.place.first
        index = index_of(view, base, offset)
        sweep = sweep_along(view, index)
        if sweep is None or memory in view.scope.footprint.havocked:
            continue
        indices = indices_of(store.place.path)
        element = t.load(t.var(memory), base, offset, *indices)
        stores = [part for part in t.subterms(view.body.next(memory)) if part.op == "store"]
        values = [part.args[3] for part in stores if part.args[1:3] == (base, offset)][:1]
        for stored in (*values, t.load(view.body.next(memory), base, offset, *indices)):
            value = as_read(view, stored, sweep)
            if not (_is_displaced(view, base) and t.at(memory) in t.leaves(value)):
                yield from _holding(element, value, sweep)
        if not indices:
            yield from _untouched(view, element, values)


def _holding(element: Term, value: Term, sweep: Sweep) -> Iterator[Candidate]:
    """Each element done is its value, first as if that fitted, and then as it is converted."""
    own = element.args[0], sweep.at_k(element).args[1]
    for claim in dict.fromkeys(sweep.at_k(t.eq(element, x)) for x in (idealised(value), value)):
        stored = claim.args[1] if claim.op == "eq" else None
        if stored and not limits.ELEMENT_SIZE.exceeded_by(t.size(stored)):
            is_chain = any(p.op == "load" and p.args[:2] == own for p in t.subterms(stored))
            is_computed = stored.op == "wrap" and stored.args[0].op not in ("var", "at", "load")
            is_spare = is_computed or t.mentions(stored, "bits") or _is_float(element)
            role = Role.CHAIN if is_chain else Role.CONTENTS
            yield Candidate(for_all(sweep.done(), claim), role, optional=is_spare)


def _is_float(element: Term) -> bool:
    return t.type_of(element) == t.Real(is_float=True)


def indexing(view: LoopView) -> Iterator[Candidate]:
    """An array whose elements say where the loop writes must itself stay as it is."""
    if any(t.mentions(store.place.first, "load") for store in _stores(view)):
        yield from (Candidate(x, Role.UNCHANGED, optional=True) for x in unchanged_ranges(view))


def trailing(view: LoopView) -> Iterator[Candidate]:
    """An index that no guard bounds may stay behind one that is bounded, as in a partition."""
    moving = [v for v in view.body.carried if isinstance(v.type, t.Integer)]
    written = t.variables(*(store.place.first for store in _stores(view)))
    guarded = t.variables(*view.body.guards)
    for index, other in permutations(moving, 2):
        is_loose = index in written and index not in guarded and index not in view.body.counters
        if is_loose and other in guarded and other not in view.body.counters:
            yield Candidate(t.le(t.var(index), t.var(other)), Role.BOUND, index, optional=True)


def _is_displaced(view: LoopView, base: Term) -> bool:
    """Whether the pointer starts at a variable offset from another, which the prover loses."""
    if view.checker.profile.matches_displaced_pointers:
        return False
    pointer, entry = view.scope.pointer_of(view.entry.value_of(base)), view.visit.entry
    return pointer is not None and len(expand(entry.evaluate(pointer, entry)).atoms()) > 1


def _untouched(view: LoopView, element: Term, values: list[Term]) -> Iterator[Candidate]:
    """The elements from the index to an end of the region, or to another store, are unchanged.

    A copy may overlap its source. Provers then need the claim in terms of the pointer that is read.
    """
    memory, base, offset = element.args
    origin, index = view.entry.value_of(base), index_of(view, base, offset)
    reads = [x for x in t.subterms(*values) if x.op == "load" and x.args[0] is memory]
    sources = {view.entry.value_of(x.args[1]): index_of(view, *x.args[1:3]) for x in reads}
    is_move = len(sources) == 1 and origin not in sources and view.checker.profile.dialect == "acsl"
    source, reached = next(iter(sources.items())) if is_move else (origin, index)
    pointer = view.scope.pointer_of(source)
    if index is None or reached is None or pointer is None:
        return
    is_wanted = (
        is_move and view.analysis.framing.has_goals and view.entry.holds(t.eq(source, origin))
    )
    others = [index_of(view, base, s.place.first) for s in _stores(view) if s.place.base is base]
    for region in view.regions or ():
        if region.pointer is view.scope.pointer_of(origin):
            address, here = t.add(pointer, K), reached.term()
            same = t.eq(*(t.load(m, source, address) for m in (memory, t.at(memory.variable))))
            ends = [other.term() for other in others if other and not (other - index).is_constant]
            # Include element 0: provers are quicker than if only the frame covers it.
            first = t.ZERO if region.first is t.ONE else region.first
            shift = view.entry.value_of((reached - index).term())
            for rest in (
                *(between(here, t.add(e, shift)) for e in (region.last, *ends)),
                between(t.add(first, shift), here),
            ):
                yield Candidate(for_all(rest, same), Role.UNCHANGED, optional=not is_wanted)


def sweep_of(view: LoopView, term: Term) -> Sweep | None:
    loads = (part for part in t.subterms(term) if part.op == "load")
    sweeps = (sweep_along(view, index_of(view, *load.args[1:3])) for load in loads)
    return next((sweep for sweep in sweeps if sweep is not None), None)


def searched(view: LoopView) -> Iterator[Candidate]:
    """Search, compare, minimum and maximum loops: what the elements passed over have in common."""
    for guard in limits.DESCRIBED_TESTS.cut(g for g in view.body.guards if t.mentions(g, "load")):
        sweep = sweep_of(view, guard)
        if sweep is not None and not t.mentions(guard, "bits"):
            passed = sweep.at_k(as_read(view, guard, sweep))
            yield Candidate(for_all(sweep.done(), passed), Role.CONTENTS)
    for guard in limits.DESCRIBED_TESTS.cut(filter(_compares_pointers, view.body.guards)):
        counters = (expand(t.var(v)) for v in view.body.counters if v.base is None)
        if sweep := sweep_along(view, next(counters, None)):
            yield Candidate(for_all(sweep.done(), sweep.at_k(guard)), Role.CONTENTS, optional=True)
    for variable in view.body.changing:
        update = view.body.next(variable)
        if update.op != "ite" or t.var(variable) not in update.args[1:]:
            continue
        test = update.args[0]
        passed = test if update.args[1] is t.var(variable) else t.not_(test)
        sweep = sweep_of(view, test)
        if sweep is None or t.mentions(test, "bits"):
            continue
        passed = sweep.at_k(as_read(view, passed, sweep))
        if variable in t.variables(passed) and passed.op in COMPARISONS:
            for first in (sweep.first - sweep.step, sweep.first):
                yield Candidate(for_all(sweep.done(first), t.le(*passed.args)), Role.CONTENTS)
        else:
            unset = t.eq(t.var(variable), view.entry.start[variable])
            yield Candidate(
                t.implies(unset, for_all(sweep.done(), passed)), Role.CONTENTS, None, True
            )


def _compares_pointers(guard: Term) -> bool:
    """Whether a guard that reads no memory says that two pointers differ, as in a search."""
    equations = t.pointer_equations(t.conjuncts(t.not_(guard)))
    return not t.mentions(guard, "load") and any(t.ZERO not in x.args for x in equations)


def remembered(view: LoopView) -> Iterator[Candidate]:
    """A value that is saved along with an index, such as a minimum, is that index's element."""
    updates = {v: view.body.next(v) for v in view.body.changing if v.base is None}
    choices = {v: x for v, x in updates.items() if x.op == "ite" and t.var(v) in x.args[1:]}
    for (index, place), (variable, value) in permutations(choices.items(), 2):
        side = 1 if place.args[2] is t.var(index) else 2
        if place.args[0] is value.args[0] and t.mentions(value.args[side], "load"):
            element = t.substitute(value.args[side], {place.args[side]: t.var(index)})
            if element is not value.args[side] and variable not in t.variables(element):
                yield Candidate(t.eq(t.var(variable), element), Role.RELATION, variable)


def sums(view: LoopView) -> Iterator[Candidate]:
    """An accumulator of array elements equals a recursive `Sum` of those passed."""
    for variable, steps in view.body.steps.items():
        if len(steps) != 1 or not t.mentions(steps[0].term(), "load"):
            continue
        sweep = sweep_of(view, steps[0].term())
        if sweep is None or sweep.step != 1:
            continue
        total = Polynomial({})
        for monomial, coefficient in steps[0].coefficients.items():
            moving = [atom for atom in monomial if not view.scope.is_fixed(atom)]
            fixed = Polynomial({tuple(a for a in monomial if a not in moving): coefficient})
            part = _summed(view, moving, sweep)
            if part is None:
                break
            total += fixed * part
        else:
            same = t.eq(travelled(view, variable).term(), total.term())
            yield Candidate(same, Role.CONTENTS, variable, optional=True)


def _summed(view: LoopView, factors: list[Term], sweep: Sweep) -> Polynomial | None:
    if not factors:
        return sweep.current - sweep.first
    if len(factors) > 1 or factors[0].op != "load" or factors[0].args[0].op != "var":
        return None
    memory, base, offset, *_ = factors[0].args
    index, pointer = index_of(view, base, offset), view.scope.pointer_of(view.entry.value_of(base))
    if index is None or pointer is None:
        return None
    if view.scope.plain_memory(t.variable_of(pointer)) is not memory.variable:
        return None
    function = library.array_sum(memory.variable.type, t.variable_of(pointer).type)
    ends = view.entry.value_of(index.term()), index.term()
    return expand(t.apply(function, view.entry.value_of(base), pointer, *ends, memory))
