"""Signs that a file is not what its author, or whoever named it to cloop, took it for."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cloop.frontend.reading.expansion import QUOTED, Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason

# The semicolon tells it from a documentation tag, such as `@invariant`.
_NEAR_ANNOTATION = re.compile(
    r"""(?:[\s*!]+|/\s*)@[\s@]*(?:loop\s+(?:invariant|assigns|variant)|requires|ensures|assigns
    |assert|check|ghost|behavior|predicate|logic|lemma|axiomatic|terminates|decreases)\b[^;]*;""",
    re.VERBOSE,
)
_CPP_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++", ".hh", ".hpp", ".hxx", ".h++", ".ii", ".mm")
_CPP_WORDS = ("namespace", "std::", "template", "class", "extern")
_CPP_CODE = re.compile(
    rf"""{QUOTED}|(?P<sign>\busing\s+namespace\b|\bnamespace\s+\w+\s*\{{|\bstd::\w
    |\btemplate\s*<\s*(?:class|typename)\s+\w|\bclass\s+\w+\s*(?:\{{|:\s*public\b)|\bextern\s*"C")""",
    re.VERBOSE,
)


def near_annotations(scan: Scan, lines: Lines) -> Iterator[Reason]:
    for comment in scan.comments:
        if _NEAR_ANNOTATION.match(comment.body):
            opening = "/*@" if comment.block else "//@"
            text = f"this is a plain comment: an annotation starts with exactly `{opening}`"
            yield Reason(Code.NOT_AN_ANNOTATION, text, lines.position(comment.start))


def cpp_sign(path: str, expansion: Expansion) -> Reason | None:
    """Why the file seems to be C++."""
    text = "this is C++, and cloop reads only C"
    for start, end in expansion.own_spans():
        if all(expansion.code.find(word, start, end) < 0 for word in _CPP_WORDS):
            continue
        for found in _CPP_CODE.finditer(expansion.code, start, end):
            if found["sign"]:
                return Reason(Code.NOT_C, text, Position(max(1, expansion.line(found.start())), 1))
    return Reason(Code.NOT_C, text) if path.endswith(_CPP_SUFFIXES) else None
