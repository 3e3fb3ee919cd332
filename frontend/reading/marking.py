"""The copy of a file that the preprocessor sees.

Preprocessing loses columns and comments. So each loop keyword gets a numbered marker before it,
and each annotation is replaced by one. Every line keeps its number, plus `LINE_BASE`: annotating
moves lines, and the offset makes the values of `__LINE__` recognisable.
"""

from __future__ import annotations

import re

from cloop.frontend.reading.lexing import Directive, Scan

LINE_BASE = 1_907_300_000
LOOP_MARKER = "__cloop_L"
ANNOTATION_MARKER = "__cloop_A"
GHOST_LIST = "__cloop_G"  # Before the parenthesis of ghost parameters or arguments.
VARYING_MARKER = "__cloop_V"  # Before the name of a macro that has another value under Frama-C.
ANNOTATION = re.compile(rf"{ANNOTATION_MARKER}([0-9]{{1,9}})")
MARKER = re.compile(rf"(?:{LOOP_MARKER}|{ANNOTATION_MARKER})[0-9]{{1,9}} ?")

_DIRECTIVE_AHEAD = re.compile(r"[ \t]*(?:#|%:)")

_Edit = tuple[int, int, str]


def marked_text(scan: Scan, preprocessed: bool) -> str:
    """The text with markers, each numbered by its index in `scan.keywords` or `scan.comments`."""
    edits = _without_line_directives(scan)
    for number, keyword in enumerate(scan.keywords):
        if not keyword.in_directive:
            edits.append((keyword.start, keyword.end, f" {LOOP_MARKER}{number} {keyword.word}"))
    for number, comment in enumerate(scan.comments):
        is_marked = comment.is_annotation and not comment.is_blank and not comment.in_directive
        # A marker before a directive on the same line would turn it into plain text.
        is_marked = is_marked and not _DIRECTIVE_AHEAD.match(scan.text, comment.end)
        marker = f" {ANNOTATION_MARKER}{number} " if is_marked else " "
        edits.append((comment.start, comment.end, marker))
    # These are the only predefined macros that a preprocessed file may use as plain names.
    prologue = "#undef linux\n#undef unix\n#undef i386\n" if preprocessed else ""
    return prologue + _edited(scan.text, edits)


def plain_text(scan: Scan) -> str:
    """The text with its columns intact, for the compiler to point at errors in."""
    return _edited(scan.text, _without_line_directives(scan))


def is_line_directive(directive: Directive) -> bool:
    return directive.name == "line" or directive.name.isdigit()


def _without_line_directives(scan: Scan) -> list[_Edit]:
    return [(line.start, line.end, "") for line in scan.directives if is_line_directive(line)]


def _edited(text: str, edits: list[_Edit]) -> str:
    parts = [f"#line {LINE_BASE + 1}\n"]
    done = 0
    for start, end, replacement in sorted(edits):
        if start >= done:
            line_ends = _unix(text[start:end]).count("\n")
            parts += _unix(text[done:start]), replacement, " \\\n " * line_ends
            done = end
    parts.append(_unix(text[done:]).rstrip("\x1a"))  # DOS editors end a file with Ctrl-Z.
    return "".join(parts) + "\n\n"


def _unix(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
