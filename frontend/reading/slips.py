"""Warnings of two slips: a mistyped annotation, and C++ given for C."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.vocabulary import TOKEN, find_tokens, is_name
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason

_CLAUSE_STARTS = (
    *("loop invariant", "loop assigns", "loop variant", "requires", "ensures", "assigns"),
    *("assert", "check", "ghost", "behavior", "predicate", "logic", "lemma", "axiomatic"),
    *("terminates", "decreases"),
)
_CPP_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++", ".hh", ".hpp", ".hxx", ".h++", ".ii", ".mm")
_CPP_WORDS = ("using", "namespace", "std", "template", "class", "extern")


def near_annotations(scan: Scan, lines: Lines) -> Iterator[Reason]:
    """A warning for each plain comment that looks like an annotation, as in `/* @assert x; */`."""
    for comment in scan.comments:
        margin, _, rest = comment.body.partition("@")
        if not (margin and rest) or margin.removeprefix("/").strip(" \t\r\n*!"):
            continue
        words = [token.text for token in tokenize(rest)]
        # The semicolon tells it from a documentation tag, such as `@invariant`.
        if ";" in words and any(" ".join(words[:count]) in _CLAUSE_STARTS for count in (1, 2)):
            opening = "/*@" if comment.block else "//@"
            text = f"this is a plain comment: an annotation starts with exactly `{opening}`"
            yield Reason(Code.NOT_AN_ANNOTATION, text, lines.position(comment.start))


def cpp_sign(path: str, expansion: Expansion) -> Reason | None:
    """Why the file seems to be C++, if it does."""
    text, code = "this is C++, and cloop reads only C", expansion.code
    for start, end in expansion.own_spans():
        for word in find_tokens(code, _CPP_WORDS, start, end):
            if _is_cpp([token[0] for token in islice(TOKEN.finditer(code, word.start(), end), 4)]):
                return Reason(Code.NOT_C, text, Position(max(1, expansion.line(word.start())), 1))
    return Reason(Code.NOT_C, text) if path.endswith(_CPP_SUFFIXES) else None


def _is_cpp(tokens: list[str]) -> bool:
    match tokens:
        case ["using", "namespace", *_] | ["extern", '"C"', *_] | ["std", ":", ":", _]:
            return True
        case ["namespace" | "class", name, "{", *_] | ["class", name, ":", "public"]:
            return is_name(name)
        case ["template", "<", "class" | "typename", name]:
            return is_name(name)
    return False
