"""All polynomial invariants of a loop whose updates are rational functions: see docs/method.md."""

from cloop.invariants.limits import FULL_EFFORT, QUICK_EFFORT
from cloop.invariants.recurrences.algebra.closed_form import ClosedForm, HypergeometricTerm, TermSum
from cloop.invariants.recurrences.algebra.solver import Solution, solve
from cloop.invariants.recurrences.algebra.system import System

__all__ = [
    "FULL_EFFORT",
    "QUICK_EFFORT",
    "ClosedForm",
    "HypergeometricTerm",
    "Solution",
    "System",
    "TermSum",
    "solve",
]
