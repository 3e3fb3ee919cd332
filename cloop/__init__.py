"""Finds what C loops keep true and writes it as ACSL."""

from cloop.api import Annotated, analyze, annotate
from cloop.errors import Error
from cloop.options import Options
from cloop.results import (
    Clause,
    Contract,
    Definition,
    Explanation,
    FileResult,
    LoopResult,
    Note,
    Refutation,
    Run,
    Symbol,
)
from cloop.version import VERSION as __version__

__all__ = [
    "Annotated",
    "Clause",
    "Contract",
    "Definition",
    "Error",
    "Explanation",
    "FileResult",
    "LoopResult",
    "Note",
    "Options",
    "Refutation",
    "Run",
    "Symbol",
    "__version__",
    "analyze",
    "annotate",
]
