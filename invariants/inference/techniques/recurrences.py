"""The paper's method: solve the single-path slice, and propose its ideal of invariants."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from cloop.invariants import limits
from cloop.invariants.inference.techniques.counters import equation, iterations, steady_counter
from cloop.invariants.inference.techniques.sampling import sampled
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role

if TYPE_CHECKING:
    from cloop.invariants.proof.rings import Ring
    from cloop.invariants.recurrences.algebra import Solution, TermSum


_solutions: dict[str, Solution] = {}


def _needs_algebra(view: LoopView) -> bool:
    """Whether a variable other than a counter may be solvable. This test loads no algebra."""
    return any(
        variable not in view.body.counters
        and len(steps := view.body.steps[variable]) == 1
        and steps[0]
        and all(
            (atom.op == "var" and atom.variable in view.body.changing)
            or atom.op in ("div", "ratio")
            for atom in view.scope.moving_atoms(steps[0])
        )
        and not t.mentions(idealised(view.body.next(variable)), "ite", "load", "bits")
        for variable in view.body.carried
    )


def _solve(view: LoopView, closed: bool) -> tuple[Solution, Ring] | None:
    if not _needs_algebra(view):
        return None
    from cloop.invariants.recurrences.algebra import QUICK_EFFORT, solve
    from cloop.invariants.recurrences.slicing import slice_of
    from cloop.invariants.recurrences.systems import system_of

    (updates,) = slice_of(view).paths
    variables = [
        v for v in dict.fromkeys([*view.body.counters, *view.body.carried]) if v in updates
    ]
    if not variables or limits.RECURRENCE_VARIABLES.exceeded_by(len(variables)):
        return None
    system, ring = system_of(
        variables, [updates], {v: view.entry.in_first_terms(view.entry.start[v]) for v in variables}
    )
    shape = f"{closed} {system.parameters} {system.updates} {system.start}"
    if shape not in _solutions:
        keep = () if closed else None
        _solutions[shape] = solve(system, keep, closed_forms=closed, effort=QUICK_EFFORT)
    over_budget = Code.RECURRENCE_OVER_BUDGET, Code.ELIMINATION_OVER_BUDGET
    if any(reason.code in over_budget for reason in _solutions[shape].reasons):
        QUICK_EFFORT.report()
    return _solutions[shape], ring


def ideal(view: LoopView) -> Iterator[Candidate]:
    """Propose the generators of the invariant ideal that are small enough to read and prove."""
    solved = _solve(view, closed=False)
    if solved is None:
        return
    solution, ring = solved
    if solution.unsolved and not solution.degree:  # The degree-bounded search ran out too.
        variables = [atom.variable for atom in ring.atoms if not view.scope.is_fixed(atom)]
        yield from sampled(view, variables)
    # Generators that interpolate many irregular early states tell a reader nothing.
    generators = solution.ideal if solution.settles <= 2 else solution.eventual
    unsolved = [atom for atom, name in ring.names.items() if name in solution.unsolved]
    unprovable = [atom for atom in unsolved if _divides_by_unsolved(view, atom, unsolved)]
    for generator in limits.GENERATORS.cut(generators):
        zero = ring.from_flint(generator)
        if any(atom in unprovable for atom in zero.atoms()):
            continue
        is_startup = generator not in solution.eventual and len(generator.factor()[1]) > 1
        if limits.RELATION_BITS.exceeded_by(max(map(t.bit_size, zero.coefficients.values()))):
            continue
        subjects = [atom for atom in view.scope.moving_atoms(zero) if zero.slope(atom)]
        subject = max(subjects, key=ring.atoms.index, default=None)
        safe = view.checker.profile.safe_degree
        is_risky = subject is None and safe is not None and zero.degree > safe
        if is_risky and view.checker.solver.is_low_effort:  # It is only written for a goal.
            continue
        degree = limits.VALUE_DEGREE if subject else limits.RELATION_DEGREE
        if not limits.RELATION_TERMS.exceeded_by(len(zero)) and not degree.exceeded_by(zero.degree):
            for candidate in equation(view, zero, subject.variable if subject else None):
                yield replace(candidate, optional=is_startup or is_risky)


def _divides_by_unsolved(view: LoopView, atom: Term, unsolved: list[Term]) -> bool:
    """Whether the update divides by an unsolved variable, which no proof knows to be non-zero."""
    parts = t.subterms(view.body.next(atom.variable))
    divisors = (part.args[1] for part in parts if part.op in ("div", "ratio"))
    return any(leaf in unsolved for leaf in t.leaves(*divisors))


def closed_forms(view: LoopView) -> Iterator[Candidate]:
    """With `--closed-forms`, give each variable in powers and factorials of a counter."""
    counter = steady_counter(view)
    solved = _solve(view, closed=True) if view.analysis.closed_forms and counter else None
    if solved is None or counter is None:
        return
    solution, ring = solved
    rounds = iterations(view, counter)
    for atom, name in ring.names.items():
        form = solution.closed_forms.get(name)
        if form is not None and form.expansion is not None and not form.valid_from:
            value = _as_equation(form.expansion, ring, atom.variable, rounds)
            if value is not None and t.mentions(value, "apply"):
                yield Candidate(value, Role.CONTENTS, atom.variable)


def _as_equation(form: TermSum, ring: Ring, variable: Variable, rounds: Polynomial) -> Term | None:
    from cloop.invariants.recurrences.systems import at_count

    count = rounds.term() if rounds.is_integral else _exact_quotient(rounds)
    zero = -at_count(form.denominator, ring, rounds) * expand(t.var(variable))
    for piece in form.terms:
        base = ring.from_flint(piece.base)
        starts = [(ring.from_flint(start), power) for start, power in piece.factorials]
        arguments = (rounds.primitive(), base, *(start for start, _ in starts))
        if not all(p.is_integral and not t.is_real(p.term()) for p in arguments):
            return None
        factors = [] if base.term() is t.ONE else [t.apply(library.POWER, base.term(), count)]
        for start, power in starts:
            rising = t.apply(library.RISING, start.term(), count)
            factors += [
                t.apply(library.FACTORIAL, count) if start.term() is t.ONE else rising
            ] * power
        zero += at_count(piece.coefficient, ring, rounds) * expand(t.mul(*factors))
    return t.eq(zero.term(), t.ZERO)


def _exact_quotient(fraction: Polynomial) -> Term:
    scale = max(c.denominator for c in fraction.coefficients.values())
    return t.div((fraction * scale).term(), t.const(scale))
