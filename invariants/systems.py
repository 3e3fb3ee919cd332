"""A slice as the algebra's input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from invariants import terms as t
from invariants.algebra import System
from invariants.polynomial import expand
from invariants.rings import Ring
from invariants.slicing import Quotient
from invariants.terms import Term, Variable


def system_of(
    variables: Sequence[Variable],
    updates: Mapping[Variable, Quotient],
    start: Mapping[Variable, Term],
) -> tuple[System, Ring]:
    """The ring says which atom each of the system's names stands for."""
    polynomials = [part for v in variables for part in (*updates[v], expand(start[v]))]
    ring = Ring([*map(t.var, variables), *(atom for p in polynomials for atom in p.atoms())])
    names = tuple(ring.names.values())
    named = list(zip(names, variables, strict=False))
    system = System(
        ring.context,
        names[: len(variables)],
        names[len(variables) :],
        {name: (ring.to_flint(updates[v][0]), ring.to_flint(updates[v][1])) for name, v in named},
        {name: ring.to_flint(expand(start[v])) for name, v in named},
    )
    return system, ring
