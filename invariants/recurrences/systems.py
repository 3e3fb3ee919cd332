"""A slice as the algebra's input."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.rings import Ring
from cloop.invariants.recurrences.algebra import System
from cloop.invariants.recurrences.algebra.polynomials import Poly

Quotient: TypeAlias = tuple[Polynomial, Polynomial]


def system_of(
    variables: Sequence[Variable],
    paths: Sequence[Mapping[Variable, Quotient]],
    start: Mapping[Variable, Term],
    inputs: Collection[Term] = (),
) -> tuple[System, Ring]:
    """The ring says which atom each of the system's names stands for."""
    polynomials = [
        part for v in variables for path in paths for part in (*path[v], expand(start[v]))
    ]
    ring = Ring([*map(t.var, variables), *(atom for p in polynomials for atom in p.atoms())])
    names = tuple(ring.names.values())
    named = list(zip(names, variables, strict=False))
    updates, *branches = (
        {name: (ring.to_flint(path[v][0]), ring.to_flint(path[v][1])) for name, v in named}
        for path in paths
    )
    system = System(
        ring.context,
        names[: len(variables)],
        names[len(variables) :],
        updates,
        {name: ring.to_flint(expand(start[v])) for name, v in named},
        tuple(branches),
        tuple(name for atom, name in ring.names.items() if atom in inputs),
    )
    return system, ring


def at_count(coefficients: Sequence[Poly], ring: Ring, count: Polynomial) -> Polynomial:
    """A polynomial in the iteration count, given from its lowest coefficient up."""
    total = Polynomial({})
    for coefficient in reversed(coefficients):
        total = total * count + ring.from_flint(coefficient)
    return total
