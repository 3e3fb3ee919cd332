"""Quantified invariants for CBMC, where the entry value of a whole array is costly to keep."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from cloop.invariants import limits
from cloop.invariants.inference.segments import K, between, for_all, index_of, sweep_along
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import RUN_TIME_ERRORS, Assert, Assume, Store, indices_of, statements
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role


def specified(view: LoopView) -> Iterator[Candidate]:
    """What a contract says of elements may hold from a write's index to a fixed index."""
    if not view.checker.profile.evaluates_clauses:
        return
    said = _said_of_elements(view)
    guesses = []
    for claim, ends in said.items():
        memories = [v for v in t.variables(claim) if isinstance(v.type, t.Memory)]
        moving = _frontiers(view, memories)
        starts = [expand(view.entry.value_of(index.term())) for index in moving]
        others = (end for other in said.values() for end in other)
        fixed = dict.fromkeys([*ends, *starts, *others] if len(moving) > 1 else ends)
        for index, end in product(moving, fixed):
            for first, beyond in ((end, index), (index, end)):
                if not view.checker.follows_at_head(view.loop, t.le(beyond.term(), first.term())):
                    guesses.append(for_all(between(first.term(), (beyond - 1).term()), claim))
    for guess in limits.STRETCHES.cut(dict.fromkeys(guesses)):
        yield Candidate(guess, Role.CONTENTS, optional=True)


def _said_of_elements(view: LoopView) -> dict[Term, list[Polynomial]]:
    """The contracts' claims about element `K`, each with its ranges' ends. Goals come first."""
    every = list(statements(view.analysis.function.body))
    goals = [x.condition for x in every if isinstance(x, Assert) and x.kind not in RUN_TIME_ERRORS]
    facts = [x.condition for x in every if isinstance(x, Assume) and x.is_promised]
    said: dict[Term, list[Polynomial]] = {}
    formulas = list(t.conjuncts(t.and_(*goals, *facts)))
    for formula in formulas:
        if formula.op != "forall" or formula.args[0].op != "implies":
            continue
        body = t.substitute(idealised(formula.args[0]), {t.var(formula.variable): K})
        body = t.substitute(body, {x: _present(view, x) for x in t.leaves(body) if x.op == "at"})
        if body.op != "implies":
            continue
        orders = [x for x in t.conjuncts(body.args[0]) if x.op in ("le", "lt") and K in x.args]
        rest = [x for x in t.conjuncts(body.args[0]) if x not in orders]
        if body.args[1].op == "forall":  # An inner loop works on one row.
            formulas += (t.substitute(body.args[1], {K: row}) for row in _fixed_rows(view))
        ends = said.setdefault(t.implies(t.and_(*rest), body.args[1]), [])
        for order in orders:
            is_start = order.args[1] is K
            ends.append(expand(order.args[not is_start]) + ((order.op == "lt") == is_start))
    return said


def _fixed_rows(view: LoopView) -> list[Term]:
    places = (write.place for write in view.body.iteration.writes if indices_of(write.place.path))
    rows = (index_of(view, place.base, place.first) for place in places)
    return list(
        dict.fromkeys(x.term() for x in rows if x is not None and view.scope.is_fixed(x.term()))
    )


def _present(view: LoopView, leaf: Term) -> Term:
    variable = t.variable_of(leaf)
    return t.var(variable) if view.scope.is_unchanged(variable, leaf.moment) else leaf


def _frontiers(view: LoopView, memories: list[Variable]) -> list[Polynomial]:
    """For each run of neighbouring writes, the first index above the part that lies behind it."""
    runs: dict[Polynomial, list[Polynomial]] = {}
    for write in view.body.iteration.writes:
        index = index_of(view, write.place.base, write.place.first)
        if index is not None and view.scope.is_fixed(index.term()):
            index = next((expand(idealised(x)) for x in indices_of(write.place.path)), None)
        if index is not None and write.statement.memory in memories:
            inner = (atom for atom in index.atoms() if not view.scope.is_nameable(atom))
            index = index.substitute(dict.fromkeys(inner, Polynomial.number(0)))
            if view.scope.moving_atoms(index):
                runs.setdefault(index - index.constant, []).append(index)
    found = []
    for stem, indices in runs.items():
        indices.sort(key=lambda index: index.constant)
        is_falling = any(x.is_constant and x.constant < 0 for x in view.body.change_of(stem) or ())
        found.append(indices[-1] + 1 if is_falling else indices[0])
    return found


def rows(view: LoopView) -> Iterator[Candidate]:
    """In a nest that fills a table with a fixed value, the rows and cells passed hold it."""
    if not view.checker.profile.evaluates_clauses:
        return
    for write in limits.DESCRIBED_STORES.cut(view.body.iteration.writes):
        store, place = write.statement, write.place
        if not isinstance(store, Store) or len(indices_of(place.path)) != 1:
            continue
        row = index_of(view, place.base, place.first)
        lengths = (
            view.analysis.function.extents.get(t.variable_of(place.base), ())
            if place.base.op == "var"
            else ()
        )
        if row is None or len(lengths) < 2 or not view.scope.is_fixed(store.value):
            continue
        column = t.var(Variable("j", t.Integer()))
        if view.scope.is_fixed(row.term()):
            cell = t.load(t.var(store.memory), place.base, place.first, K)
            sweep, claim = (
                sweep_along(view, expand(idealised(*indices_of(place.path)))),
                t.eq(cell, store.value),
            )
        else:
            offset = t.add(t.sub(idealised(place.first), row.term()), K)
            cell = t.load(t.var(store.memory), place.base, offset, column)
            inside = t.and_(t.le(t.ZERO, column), t.lt(column, t.const(lengths[1])))
            sweep, claim = (
                sweep_along(view, row),
                t.forall(column.variable, t.implies(inside, t.eq(cell, store.value))),
            )
        if sweep is not None:
            yield Candidate(for_all(sweep.done(), claim), Role.CONTENTS, optional=True)
