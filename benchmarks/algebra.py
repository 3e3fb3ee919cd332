"""cloop's algebra against `sympy.groebner`: `python -m benchmarks.algebra`.

cloop is timed from the updates to the ideal. sympy is only given the elimination problem that
cloop arrives at, with the recurrences solved and the relations among the exponentials known.
"""

from __future__ import annotations

import multiprocessing
import time
from multiprocessing.connection import Connection

from cloop.invariants.recurrences.algebra import FULL_EFFORT, System, solve
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.field import FunctionField
from cloop.invariants.recurrences.algebra.orbit import Orbit
from cloop.invariants.recurrences.algebra.polynomials import distinct
from cloop.invariants.recurrences.algebra.recurrences import Recurrences
from cloop.invariants.recurrences.algebra.relations import Relations
from cloop.invariants.recurrences.algebra.sequences import Sequences
from cloop.invariants.recurrences.algebra.system import components
from tests.algebra.notation import kept, load, system

CAP_SECONDS = 30.0


def _relations(model: System, keep: list[str]) -> Relations:
    field = FunctionField(model.parameters, Budget(FULL_EFFORT))
    sequences, orbit = Sequences(field, horizon=10), Orbit(model, field)
    recurrences = Recurrences(sequences, orbit)
    for component in components(orbit.reach):
        recurrences.solve(component)
    return Relations(model, sequences, {name: recurrences.solved[name].sequence for name in keep})


def _eliminate_with_sympy(name: str, pipe: Connection) -> None:
    import sympy

    loop = load("loops")[name]
    model, keep = system(loop), kept(loop)
    relations = _relations(model, keep)
    symbols = {generator: sympy.Symbol(generator) for generator in relations.ring.names()}
    auxiliary = [symbols[relations.ring.name(index)] for index in relations.auxiliary]
    equations = [sympy.sympify(str(poly), symbols) for poly in relations.equations]
    nonzero = sympy.prod(sympy.sympify(str(p), symbols) for p in distinct(relations.nonzero))
    if nonzero.has(*auxiliary):
        auxiliary.insert(0, sympy.Dummy())
        equations.append(nonzero * auxiliary[0] - 1)
    pipe.send("started")
    started = time.perf_counter()
    sympy.groebner(equations, *auxiliary, *(symbols[name] for name in keep), order="lex")
    pipe.send(time.perf_counter() - started)


def _sympy_seconds(name: str) -> float:
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.Process(target=_eliminate_with_sympy, args=(name, theirs))
    worker.start()
    theirs.close()
    try:
        ours.recv()
        return float(ours.recv()) if ours.poll(CAP_SECONDS) else CAP_SECONDS
    finally:
        worker.kill()
        worker.join()


def measure() -> list[tuple[str, float, float]]:
    """Each loop's name, cloop's seconds and sympy's."""
    rows = []
    for name, loop in load("loops").items():
        model = system(loop)
        started = time.perf_counter()
        solve(model, kept(loop), closed_forms=True)
        rows.append((name, time.perf_counter() - started, _sympy_seconds(name)))
    return rows


def main() -> None:
    rows = measure()
    rows.append(("total", sum(row[1] for row in rows), sum(row[2] for row in rows)))
    print(f"{'loop':<26}{'cloop, s':>10}{'sympy, s':>10}{'ratio':>10}")
    for name, ours, theirs in rows:
        print(f"{name:<26}{ours:>10.3f}{theirs:>10.3f}{theirs / ours:>10.1f}")


if __name__ == "__main__":
    main()
