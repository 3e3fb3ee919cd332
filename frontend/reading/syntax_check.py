"""Whether a file has a syntax error, as opposed to C that only cloop's parser does not know."""

from __future__ import annotations

from cloop.frontend.reading.outline import Chunk, Outline
from cloop.frontend.reading.places import SourceMap
from cloop.frontend.reading.preprocess import Preprocessor
from cloop.frontend.reading.source import ReadError
from cloop.frontend.reading.trees import Trees
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason


def check_syntax(
    outline: Outline,
    places: SourceMap,
    trees: Trees,
    own: list[Chunk],
    needed: list[Chunk],
    compiler: Preprocessor,
) -> None:
    """Raise `ReadError` if both this parser and the compiler reject the same declaration."""
    if outline.unbalanced is not None:
        place = places.position(outline.unbalanced)
        raise ReadError(
            next(iter(compiler.syntax_errors()), None)
            or Reason(Code.SYNTAX_ERROR, "this brace has no partner", place)
        )
    size = sum(c.end - c.start for c in own) - sum(c.end - c.start for c in needed)
    if size < limits.UNCHECKED_BYTES and not any(trees.of(chunk).failure for chunk in own):
        return
    line = places.line
    for error in compiler.syntax_errors():
        # An error that lies in no declaration is in a macro, which any of them may use.
        at = error.position.line if error.position else 0
        holding = [chunk for chunk in own if line(chunk.start) <= at <= line(chunk.end - 1)]
        failures = (trees.of(chunk).failure for chunk in holding or own)
        if any(failure and failure.is_syntax for failure in failures):
            raise ReadError(error)
