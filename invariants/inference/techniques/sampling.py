"""Polynomial equalities of branching and nested loops, by linear algebra on sampled states.

The cost depends on the number of variables and not on the number of paths.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import replace

from cloop.invariants import limits
from cloop.invariants.inference.relations import is_product, relations_among
from cloop.invariants.inference.techniques.counters import equation
from cloop.invariants.inference.techniques.powers import divided_powers, multiples
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, Loop, statements
from cloop.invariants.ir.polynomial import Polynomial, expand, idealised
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Number, Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate
from cloop.invariants.semantics.evaluation import Stuck, Values
from cloop.invariants.semantics.random_runs import RandomRun

# How large the inputs are, and for how many iterations a run is followed.
RUN_SIZES = ((12, 7), (40, 7), (150, 7), (12, 7), (40, 7), (400, 40))


def equalities(view: LoopView) -> Iterator[Candidate]:
    """Fit equations to a branching or nested loop, unless the affine hull covers it exactly."""
    if view.is_unpromising:
        return
    variables = _arithmetical(view)
    is_branching = any(not view.body.is_single_path(v) for v in variables)
    is_simple = all(step.is_constant for v in variables for step in view.body.steps[v])
    if is_branching and (view.body.iteration.visits or (len(variables) > 1 and not is_simple)):
        yield from sampled(view, variables)


def sampled(view: LoopView, variables: list[Variable]) -> Iterator[Candidate]:
    """Fit equations among the variables and the fixed values that they depend on."""
    moving = [t.var(v) for v in sorted(variables, key=lambda v: v not in view.body.counters)]
    steps = [step.term() for v in variables for step in view.body.steps[v]]
    mentioned = t.leaves(
        *(view.entry.start[v] for v in variables), *steps, *map(t.var, view.body.steady)
    )
    powers = divided_powers(view)
    scaled = multiples(view, powers)
    if scaled:  # These say more than the entry values, and in fewer words.
        mentioned = [x for x in t.leaves(*mentioned, *scaled.values()) if x.value != "loop"]
    fixed = [leaf for leaf in mentioned if view.scope.is_fixed(leaf)]
    atoms = [leaf for leaf in fixed if not t.has_type(leaf, t.Memory | t.Base)] + moving
    if limits.SAMPLED_VARIABLES.exceeded_by(len(atoms)):
        return
    if limits.SAMPLED_STATEMENTS.exceeded_by(len(view.scope.footprint.repeated)):
        return
    degree = 3 if len(atoms) <= 7 else 2
    for guarded in (True, False):
        points = _sample(view, atoms, guarded, powers, scaled)
        found = [(a, p) for a, p in relations_among(atoms, points, degree) if a in moving]
        for atom, zero in _generators([(a, p) for a, p in found if len(p) <= limits.SAMPLED_TERMS]):
            for candidate in equation(view, zero, atom.variable if zero.slope(atom) else None):
                yield replace(candidate, optional=is_product(zero))
        if points and not found:  # Ignoring the tests can only lose relations.
            return


def _generators(found: list[tuple[Term, Polynomial]]) -> list[tuple[Term, Polynomial]]:
    """The relations of low degree, and those of high degree that do not follow from them."""
    from cloop.invariants.proof.rings import Ideal

    kept = [(atom, zero) for atom, zero in found if zero.degree <= 2]
    for atom, zero in found:
        if zero.degree > 2 and zero not in Ideal([p for _, p in kept], zero.atoms()):
            kept.append((atom, zero))
    return kept


def _arithmetical(view: LoopView) -> list[Variable]:
    """The carried variables that are computed by arithmetic, and from no opaque value."""
    sources: dict[Variable, set[Variable]] = {}
    opaque = set(view.scope.footprint.havocked)
    for statement in statements(view.loop.body):
        if isinstance(statement, Assign) and statement in view.scope.footprint.repeated:
            for variable, value in statement.pairs:
                parts = _operands(idealised(value)) if value else None
                if parts is None:
                    opaque.add(variable)
                sources.setdefault(variable, set()).update(parts or ())
    opaque.update(v for v in view.loop.locals if v not in sources)
    while tainted := {v for v in sources if v not in opaque and sources[v] & opaque}:
        opaque |= tainted
    return [v for v in view.body.carried if v not in opaque]


def _operands(value: Term) -> list[Variable] | None:
    """The variables that the value is computed from, or `None` if it is not plain arithmetic."""
    found = []
    for atom in expand(value).atoms():
        if atom.op == "var":
            found.append(atom.variable)
        elif atom.op in ("ite", "div", "mod") or (atom.op == "bits" and atom.operator == ">>"):
            for argument in atom.args[atom.op == "ite" :]:
                inside = _operands(argument)
                if inside is None:
                    return None
                found += inside
        else:
            return None
    return found


class _LoopRun(RandomRun):
    """A run of one loop. Unless `guarded`, it branches at random, to reach the rare branches."""

    stops_at_overflow = False
    max_heads = 0

    def __init__(self, rng: random.Random, guarded: bool, scale: int) -> None:
        super().__init__(rng, limits.ITERATION_FUEL)
        self.guarded, self.scale = guarded, scale

    def draw_object(self) -> int:
        return 1

    def draw_number(self, variable: Variable, reason: Reason | None) -> int:
        if (reason or isinstance(variable.type, t.Memory)) and self.rng.random() < 0.4:
            return 0
        return self.rng.randint(1, self.rng.choice((6, self.scale)))

    def decide(self, condition: Term) -> bool:
        return super().decide(condition) if self.guarded else self.rng.random() < 0.5

    def assume(self, condition: Term) -> None:
        if condition is t.FALSE:
            raise Stuck

    def iterate(self, loop: Loop) -> bool:
        """Run one iteration, and retry if it leaves the loop. Return whether one completed."""
        before = dict(self.values)
        for _ in range(2 if self.guarded else 8):
            if self.run(loop.body) is None:
                return True
            self.values = dict(before)
        return False


def _sample(
    view: LoopView,
    atoms: list[Term],
    guarded: bool,
    powers: dict[Variable, int],
    scaled: dict[Variable, Term],
) -> list[list[Number]]:
    rng, points, fuel = random.Random(0), [], int(limits.SAMPLING_FUEL)
    for count in range(limits.SAMPLED_RUNS):
        scale, iterations = RUN_SIZES[count % len(RUN_SIZES)]
        run = _LoopRun(rng, guarded, scale)
        try:
            run.values = {v: run.evaluate(start) for v, start in view.entry.start.items()}
            run.values |= {v: base ** rng.randint(1, iterations) for v, base in powers.items()}
            run.values |= {v: run.evaluate(product) for v, product in scaled.items()}
            entry: Values = dict(run.values)
            for _ in range(iterations):
                points.append([run.evaluate(atom, entry=entry) for atom in atoms])
                run.fuel = limits.ITERATION_FUEL
                completed = run.iterate(view.loop)
                fuel -= limits.ITERATION_FUEL - run.fuel
                if not completed:
                    break
        except Stuck:
            fuel -= limits.ITERATION_FUEL - run.fuel
        if fuel < 0 or (
            len(points) >= limits.SAMPLED_POINTS
            and count >= 3 * len(atoms) + limits.SAMPLED_POINTS // 8
        ):
            break
    if fuel < 0:
        limits.SAMPLING_FUEL.report()
    return points
