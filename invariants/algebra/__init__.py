"""All polynomial invariants of a loop whose updates are rational functions: see docs/method.md."""

from invariants.algebra.budget import FULL_EFFORT, QUICK_EFFORT
from invariants.algebra.closed_form import ClosedForm, Expansion, Term
from invariants.algebra.solver import Solution, solve
from invariants.algebra.system import System

__all__ = [
    "FULL_EFFORT",
    "QUICK_EFFORT",
    "ClosedForm",
    "Expansion",
    "Solution",
    "System",
    "Term",
    "solve",
]
