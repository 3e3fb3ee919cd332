"""What is true of a loop, found by running it. Shares no code with the solver."""

import random
from itertools import combinations_with_replacement, islice
from math import lcm, prod

from flint import fmpq, fmpz_mpoly_ctx, fmpz_mpoly_vec, nmod, nmod_mat

from tests.algebra.notation import assignments, evaluate

PRIME = 2**62 - 57
GENERIC = (1009, 223, 3571, 467, 7919, 89, 6133, 1531, 2753, 4987, 613, 8837, 139, 5659)


def generic(system):
    return dict(zip(system.parameters, GENERIC, strict=False))


def states(loop, parameters, number=fmpq, seed=0):
    """The values at the head of the loop, iteration by iteration."""
    values = {name: number(value) for name, value in parameters.items()}
    statements, paths = assignments(loop["start"]), list(map(assignments, loop["body"].split("|")))
    rng = random.Random(seed)
    odds = [rng.random() ** 2 for _ in paths]
    while True:
        for name, expression in statements:
            values[name] = evaluate(expression, values, number)
        yield dict(values)
        (statements,) = rng.choices(paths, odds)


def violations(loop, polys, parameters, iterations):
    """The iterations at which one of the polynomials does not vanish, in exact arithmetic."""
    found = []
    try:
        for n, state in enumerate(islice(states(loop, parameters), iterations)):
            if any(poly(*(state[name] for name in poly.context().names())) for poly in polys):
                found.append(n)
    except ZeroDivisionError:
        pass
    return found


def _monomials(count, degree):
    choices = (combinations_with_replacement(range(count), total) for total in range(degree + 1))
    return [choice for group in choices for choice in group]


def true_dimension(loop, names, parameters, degree):
    """The nullity of the monomials up to a degree on the states, modulo a large prime."""
    monomials = _monomials(len(names), degree)
    count, length = (len(monomials), 16) if "|" in loop["body"] else (1, len(monomials) + 40)
    runs = (states(loop, parameters, lambda x: nmod(x, PRIME), seed) for seed in range(count))
    rows = []
    for state in (state for run in runs for state in islice(run, length)):
        values = [int(state[name]) for name in names]
        rows.append([prod(values[i] for i in monomial) % PRIME for monomial in monomials])
    return len(monomials) - nmod_mat(rows, PRIME).rank()


def _specialised(polys, names, parameters):
    ring = fmpz_mpoly_ctx.get(tuple(names), "degrevlex")
    result = []
    for poly in polys:
        places = [poly.context().variable_to_index(name) for name in names]
        terms = list(poly.subs(parameters).terms())
        scale = lcm(*(int(c.q) for _, c in terms))
        result.append(
            ring.from_dict({tuple(m[i] for i in places): (c * scale).p for m, c in terms})
        )
    return fmpz_mpoly_vec([poly for poly in result if not poly.is_zero()], ring)


def _basis(polys, names, parameters):
    """A degrevlex basis at given parameter values, by FLINT's own Buchberger."""
    generators = _specialised(polys, names, parameters)
    return generators.buchberger_naive() if len(generators) else generators


def implies(polys, consequences, names, parameters):
    basis = _basis(polys, names, parameters)
    wanted = _specialised(consequences, names, parameters)
    return all(poly.reduction_primitive_part(basis).is_zero() for poly in wanted)


def ideal_dimension(polys, names, parameters, degree):
    """The dimension of the ideal's members up to a degree."""
    leads = [poly.monomial(0) for poly in _basis(polys, names, parameters)]
    return sum(
        any(all(monomial.count(i) >= k for i, k in enumerate(lead)) for lead in leads)
        for monomial in _monomials(len(names), degree)
    )
