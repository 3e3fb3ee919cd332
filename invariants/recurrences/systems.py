"""A slice as the algebra's input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.rings import Ring
from cloop.invariants.recurrences.algebra import System
from cloop.invariants.recurrences.slicing import Quotient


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
