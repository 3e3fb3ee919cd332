"""Finds what C loops keep true and writes it as ACSL."""

from cloop.api import Annotated, analyze, annotate
from cloop.errors import Error
from cloop.options import Options
from cloop.results import (
    Clause,
    Definition,
    Explanation,
    FileResult,
    LoopResult,
    Note,
    Refutation,
    Run,
)
from cloop.version import VERSION as __version__

__all__ = [
    "Annotated",
    "Clause",
    "Definition",
    "Error",
    "Explanation",
    "FileResult",
    "LoopResult",
    "Note",
    "Options",
    "Refutation",
    "Run",
    "__version__",
    "analyze",
    "annotate",
]
