"""The whole method: closed forms, their relations, early states, and what has no closed form."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import isqrt

from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.records import record
from cloop.invariants.recurrences.algebra.budget import Budget, OverBudget
from cloop.invariants.recurrences.algebra.closed_form import ClosedForm, closed_form
from cloop.invariants.recurrences.algebra.combinations import Extension, with_combinations
from cloop.invariants.recurrences.algebra.field import FunctionField
from cloop.invariants.recurrences.algebra.generators import prune, simplest
from cloop.invariants.recurrences.algebra.ideal import (
    eventual_ideal,
    parameter_indices,
    value_at,
    with_state,
)
from cloop.invariants.recurrences.algebra.induction import bounded_ideal
from cloop.invariants.recurrences.algebra.orbit import Orbit
from cloop.invariants.recurrences.algebra.polynomials import Poly, distinct, support
from cloop.invariants.recurrences.algebra.recurrences import Recurrences, Solved, Unsolvable
from cloop.invariants.recurrences.algebra.sequences import Sequences
from cloop.invariants.recurrences.algebra.system import System, components, reachable


@record
class Solution:
    """Polynomials that vanish at the loop's head, for all values of the parameters."""

    ideal: tuple[Poly, ...]
    """Generators that hold from iteration 0, with coprime integer coefficients, simplest first."""
    eventual: tuple[Poly, ...]
    """Generators that hold from iteration `settles` on."""
    settles: int
    complete: bool
    """Whether `ideal` generates every invariant, over the field of the parameters."""
    reasons: tuple[Reason, ...]
    """Why it is not complete. The texts name variables as `{v0}`, for `str.format`."""
    unsolved: tuple[str, ...]
    """The variables with no closed form, kept or not."""
    components: tuple[tuple[str, ...], ...]
    """The variables that depend on each other, in the order in which they are solved."""
    closed_forms: Mapping[str, ClosedForm]
    combinations: tuple[tuple[Poly, ClosedForm], ...] = ()
    """Closed forms of polynomials in the unsolved variables."""
    degree: int = 0
    """If not `complete`, `ideal` still generates the invariants up to this degree."""


def solve(
    system: System,
    keep: Sequence[str] | None = None,
    *,
    closed_forms: bool = False,
    effort: int = limits.FULL_EFFORT,
) -> Solution:
    """The polynomial invariants among the variables `keep`, by default all, and the parameters.

    Each phase may do work in proportion to `effort`. One that runs out leaves a reason.
    """
    kept = [name for name in system.variables if keep is None or name in keep]
    solution = _from_closed_forms(system, kept, closed_forms, effort)
    if all(reason.code == Code.LATE_SETTLING for reason in solution.reasons):
        return solution
    budget = Budget(effort // 8, system.ring.nvars())
    reach = reachable({name: system.reads(name) for name in system.variables}, system.variables)
    needed = set().union(*(reach[name] for name in kept))
    unsolved = [name for name in solution.unsolved if name in needed]
    field = FunctionField(system.parameters, budget)
    if unsolved and (extension := with_combinations(system, field, unsolved)):
        solution = _combined(system, solution, extension, kept, closed_forms, effort)
    found, degree = bounded_ideal(system, kept, needed, solution.ideal, budget, effort)
    with budget.allowance(effort // 4):
        ideal, eventual = (
            _ordered(system, simplest([*known, *found], parameter_indices(system), budget))
            for known in (solution.ideal, solution.eventual)
        )
    reasons = solution.reasons
    if degree:
        text = f"every invariant of degree {degree} or less follows from these"
        if system.branches or system.inputs:
            text += ", if it holds whichever way the tests go"
        reasons += (Reason(Code.DEGREE_BOUND, text),)
    return replace(solution, ideal=ideal, eventual=eventual, reasons=reasons, degree=degree)


def _combined(
    system: System,
    solution: Solution,
    extension: Extension,
    kept: Sequence[str],
    closed_forms: bool,
    effort: int,
) -> Solution:
    """The solution with what the closed forms of some polynomials add to it."""
    meanings, visible = extension.meanings, set(system.indices([*kept, *system.parameters]))
    added = [name for name, poly in meanings.items() if support(poly) <= visible]
    wider = _from_closed_forms(extension.system, [*kept, *added], closed_forms, effort)
    gens, count = system.ring.gens(), len(system.variables)
    values = [*gens[:count], *meanings.values(), *gens[count:]]
    ideal, eventual = (
        (*known, *distinct(poly.compose(*values, ctx=system.ring) for poly in found))
        for known, found in ((solution.ideal, wider.ideal), (solution.eventual, wider.eventual))
    )
    forms = tuple((meanings[n], form) for n, form in wider.closed_forms.items() if n in meanings)
    settles = max(solution.settles, wider.settles)
    return replace(solution, ideal=ideal, eventual=eventual, settles=settles, combinations=forms)


def _from_closed_forms(
    system: System, kept: Sequence[str], closed_forms: bool, effort: int
) -> Solution:
    field = FunctionField(system.parameters, Budget(limits.SETUP_EFFORT, system.ring.nvars()))
    sequences = Sequences(field, horizon=isqrt(effort) // 40)
    orbit = Orbit(system, field)
    order = components(orbit.reach)
    needed = set().union(*(orbit.reach[name] for name in kept))
    recurrences = Recurrences(sequences, orbit)
    solved, failures = _solve_components(system, recurrences, order, needed, effort)
    causes: dict[tuple[Code, str], list[str]] = {}
    for component, cause in failures.items():
        if component[0] in needed and not all(name in solved for name in kept):
            causes.setdefault(cause, []).extend(component)
    reasons = [
        Reason(code, f"no closed form for {_listed(names)}: {text}")
        for (code, text), names in causes.items()
    ]

    # Relations are written in terms of the first variables, so the plainest ones go first.
    chosen = sorted((name for name in kept if name in solved), key=lambda n: _rank(solved[n]))
    forms = {name: solved[name].sequence for name in chosen}
    eventual, complete = eventual_ideal(system, sequences, forms, effort)
    if not complete:
        text = "finding all relations among the closed forms takes too much work"
        reasons.append(Reason(Code.ELIMINATION_OVER_BUDGET, text))
    if vanishing := [name for name in chosen if solved[name].sequence.vanishes_late()]:
        text = (
            f"a factor of {_listed(vanishing)} reaches zero too late to list the states before that"
        )
        reasons.append(Reason(Code.LATE_SETTLING, text))

    early = range(max((solved[name].valid_from for name in chosen), default=0))
    with field.budget.allowance(effort):
        ideal, settles, complete = _from_start(system, orbit, chosen, eventual, early, effort)
    if not complete:
        text = f"adding the states before iteration {settles} takes too much work"
        reasons.append(Reason(Code.LATE_SETTLING, text))

    return Solution(
        ideal=_ordered(system, ideal),
        eventual=_ordered(system, eventual),
        settles=settles,
        complete=not reasons,
        reasons=tuple(reasons),
        unsolved=tuple(name for name in system.variables if name not in solved),
        components=tuple(order),
        closed_forms=_closed_forms(system, field, solved, effort) if closed_forms else {},
    )


def _solve_components(
    system: System,
    recurrences: Recurrences,
    order: Sequence[tuple[str, ...]],
    needed: Collection[str],
    effort: int,
) -> tuple[dict[str, Solved], dict[tuple[str, ...], tuple[Code, str]]]:
    budget, solved = recurrences.field.budget, recurrences.solved
    failures = {}
    budget.left = effort
    for component in sorted(order, key=lambda component: component[0] not in needed):
        # A hopeless component must leave enough for the easy ones after it.
        budget.left = max(budget.left, effort // 50)
        reads = {read for name in component for read in recurrences.orbit.reads[name]}
        try:
            if any(system.reads(name).intersection(system.inputs) for name in component):
                raise Unsolvable(Code.INNER_LOOP, "the update depends on an inner loop")
            if any(path[n] != system.updates[n] for path in system.branches for n in component):
                raise Unsolvable(Code.BRANCH, "the update depends on a test")
            if missing := sorted(reads.difference(component, solved)):
                raise Unsolvable(Code.UNSOLVED_DEPENDENCY, f"it depends on {_listed(missing)}")
            recurrences.solve(component)
            continue
        except Unsolvable as failure:
            code, text = failure.code, failure.text
        except ZeroDivisionError:
            code, text = Code.DIVISION_BY_ZERO, "the update divides by zero at some iteration"
        except OverBudget:
            code, text = Code.RECURRENCE_OVER_BUDGET, "solving the recurrence takes too much work"
        failures[component] = code, text
    return solved, failures


def _from_start(
    system: System,
    orbit: Orbit,
    names: Sequence[str],
    eventual: list[Poly],
    early: range,
    effort: int,
) -> tuple[list[Poly], int, bool]:
    """The ideal from iteration 0, where `eventual` starts to hold, and whether nothing was lost."""
    budget = orbit.field.budget
    ideal, settles = eventual, early.stop
    always: list[Poly] = []
    with suppress(OverBudget, ZeroDivisionError):
        budget.spend(len(early) * len(names))
        states = [{name: orbit.value(name, n) for name in names} for n in early]
        holds = [[value_at(system, p, s, budget).is_zero() for p in eventual] for s in states]
        settles = max((n + 1 for n in early if not all(holds[n])), default=0)
        always = [poly for i, poly in enumerate(eventual) if all(row[i] for row in holds)]
        for state in reversed(states[:settles]):
            ideal = with_state(system, ideal, state, budget)
            with budget.allowance(effort // (4 * settles)):
                ideal = prune(ideal, parameter_indices(system), budget)
        return ideal, settles, True
    return always, settles, False


def _closed_forms(
    system: System, field: FunctionField, solved: Mapping[str, Solved], effort: int
) -> dict[str, ClosedForm]:
    forms = {}
    with field.budget.allowance(effort):
        for name in system.variables:
            if name in solved:
                with suppress(OverBudget):
                    forms[name] = closed_form(*solved[name], system.ring)
    return forms


def _rank(solved: Solved) -> tuple[int, int, int, int]:
    """A sort key that is least for a plain counter or power, with no constant to divide by."""
    weights = [weight.top for weight in solved.sequence.terms.values()]
    leads = [weight.coefficient(0) for weight in weights]
    return (
        solved.valid_from,
        len(weights),
        max((lead.height_bits() for lead in leads), default=0),
        sum(map(len, weights)),
    )


def _ordered(system: System, polys: Iterable[Poly]) -> tuple[Poly, ...]:
    count = len(system.variables)

    def key(poly: Poly) -> tuple[int, int, int, str]:
        last = max(index for index in support(poly) if index < count)
        return int(poly.total_degree()), last, len(poly), str(poly)

    return tuple(sorted(distinct(polys), key=key))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"{{{name}}}" for name in names)
