"""Finds what C loops keep true and writes it as ACSL."""

from cloop.api import Annotated, analyze, annotate, bounds, verify
from cloop.bugs import Bug
from cloop.errors import Error
from cloop.options import Options
from cloop.results import (
    Clause,
    Contract,
    Definition,
    Explanation,
    FileResult,
    LoopBound,
    LoopResult,
    Note,
    Pragma,
    Refutation,
    Run,
    Symbol,
)
from cloop.verdicts import UnprovedGoal, Verdict, Verification
from cloop.version import VERSION as __version__

__all__ = [
    "Annotated",
    "Bug",
    "Clause",
    "Contract",
    "Definition",
    "Error",
    "Explanation",
    "FileResult",
    "LoopBound",
    "LoopResult",
    "Note",
    "Options",
    "Pragma",
    "Refutation",
    "Run",
    "Symbol",
    "UnprovedGoal",
    "Verdict",
    "Verification",
    "__version__",
    "analyze",
    "annotate",
    "bounds",
    "verify",
]
