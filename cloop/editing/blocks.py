"""Puts cloop's lines into one annotation comment, and takes them out again exactly.

A line is cloop's if it is a clause that ends in `MARK`, or one of the remarks below. It goes in
either just before some of the person's text, followed by a line break and a margin, or after all
of their text, preceded by those. So removal needs to know only whether their text follows.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

MARK = "// cloop"
REAL_ARITHMETIC = f"{MARK} assumes real arithmetic (-wp-model +real)"
NO_WRAP = f"{MARK} assumes no unsigned wrap-around (-warn-unsigned-overflow)"
WAS_ONE_LINE = f"{MARK} made a block of this one-line annotation"
WAS_CONTINUED = f"{MARK} moved this annotation off a continued line"
LAYOUT_REMARKS = (WAS_ONE_LINE, WAS_CONTINUED)
_REMARKS = (REAL_ARITHMETIC, NO_WRAP, *LAYOUT_REMARKS)

_MARGIN = " \t\f\v@"
_SPACE = _MARGIN + "\r\n"
_NOT_CODE = re.compile(r""""(?:\\.|[^"\\\r\n])*"|'(?:\\.|[^'\\\r\n])'|//[^\r\n]*|@""")
_CLAUSE = re.compile(
    r"\b(?P<qualifier>(?:for\s[\w\s,]+:\s*)?(?:(?:check|admit)\s+)?)"
    r"(?:loop\s+(?P<kind>[a-z]\w*)|(?:logic|predicate)\s)"
)
_OWN_CONTRACT_CLAUSE = re.compile(r"\s*((?:assigns|ensures)\b[^;]*;)[ \t]*")
_CONTRACT_CLAUSE = re.compile(
    r"(?:^|(?<=[;:]))\s*(?P<first>(?P<last>behavior\s+\w+\s*:|(?:complete|disjoint)\s+behaviors)"
    r"|(?:(?:check|admit)\s+)?(?:requires|ensures|assigns|terminates|decreases|exits|allocates|frees)\b)"
)


@dataclass(frozen=True)
class OwnLine:
    """A clause with its mark, or a remark, at `start:end` of a comment's body."""

    start: int
    end: int
    text: str


@dataclass(frozen=True)
class LineStyle:
    """How to start a new line: the line ending, and white space as wide as what precedes `/*@`."""

    newline: str
    indent: str


def marked(clause: str) -> str:
    return f"{clause} {MARK}"


def spaces_for(text: str) -> str:
    """`text` with every character but line endings and tabs turned into a space."""
    return re.sub(r"[^\r\n\t]", " ", text)


def code_of(body: str) -> str:
    """`body` with spaces for its comments, literals and `@` signs."""
    return _NOT_CODE.sub(lambda match: " " * len(match[0]), body)


def is_empty(body: str) -> bool:
    return not body.strip(_SPACE)


def loop_clause_kinds(body: str) -> list[str]:
    return [match["kind"] for match in _CLAUSE.finditer(code_of(body)) if match["kind"]]


def is_contract(body: str) -> bool:
    return _is_contract(code_of(body))


def _is_contract(code: str) -> bool:
    return _CONTRACT_CLAUSE.match(code) is not None


def own_lines(body: str) -> list[OwnLine]:
    if MARK not in body:
        return []
    code = code_of(body)
    found: list[OwnLine] = []
    for match in _NOT_CODE.finditer(body):
        comment = match[0].rstrip(_MARGIN)
        start: int | None = match.start() if comment in _REMARKS else None
        if comment == MARK:
            start = _start_of_marked_clause(code, found[-1].end if found else 0, match.start())
        if start is not None:
            end = match.start() + len(comment)
            found.append(OwnLine(start, end, body[start:end]))
    return found


def _start_of_marked_clause(code: str, low: int, mark: int) -> int | None:
    clauses = list(_CLAUSE.finditer(code, low, mark))
    if not clauses or _is_contract(code):
        start = code.rfind(";", 0, code.rfind(";", 0, mark)) + 1
        found = _OWN_CONTRACT_CLAUSE.fullmatch(code, start, mark)
        return found.start(1) if found else None
    if clauses[-1]["qualifier"] or not code[low:mark].rstrip(" \t").endswith(";"):
        return None
    return clauses[-1].start()


def without(body: str, lines: Sequence[OwnLine]) -> str:
    """`body` as it was before `lines` went in."""
    for line in reversed(lines):
        before, after = body[: line.start], body[line.end :]
        body = before.rstrip(_SPACE) + after if is_empty(after) else before + after.lstrip(_SPACE)
    return body


def new_block(lines: Sequence[str], layout: LineStyle) -> str:
    return "/*@ " + f"{layout.newline}{layout.indent}    ".join(lines) + " */"


def merge(body: str, lines: Sequence[str], layout: LineStyle) -> str:
    """A person's `body` with `lines` among its clauses, in an order that Frama-C accepts."""
    code, end = code_of(body), len(body.rstrip(_SPACE))
    clauses = list(_CLAUSE.finditer(code))
    starts = [clause.start() for clause in clauses]
    if _is_contract(code):  # Its default behavior comes before the named ones.
        found = list(_CONTRACT_CLAUSE.finditer(code))
        starts = [clause.start("first") for clause in found]
        named = next((clause.start("first") for clause in found if clause["last"]), None)
    gap = layout.newline + _margin(body, starts, layout)
    places: dict[int, list[str]] = {}
    for line in lines:
        if _is_contract(code):
            place = end if named is None else _above_comments(body, named)
        else:
            place = _place_for(line, body, clauses, end)
        places.setdefault(place, []).append(line)
    for place in sorted(places, reverse=True):
        added = "".join(gap + line if place == end else line + gap for line in places[place])
        body = body[:place] + added + body[place:]
    return body


def _place_for(line: str, body: str, clauses: Sequence[re.Match[str]], end: int) -> int:
    """Nothing may follow a variant, and whatever follows `for name:` belongs to that behavior."""
    if not line.startswith(("loop invariant", "loop assigns")):
        return end
    stops = {"variant", "assigns"} if line.startswith("loop invariant") else {"variant"}
    place = end
    for index, clause in enumerate(clauses):
        if index == 0 or _margin_before(body, clause.start()) is not None:
            place = clause.start()
        if clause["kind"] in stops or clause["qualifier"].startswith("for"):
            return _above_comments(body, place)
    return end


def _above_comments(body: str, place: int) -> int:
    """Whole-line comments above a clause are about it, so stay above them."""
    while _margin_before(body, place) is not None:
        above = body[:place].rstrip(_SPACE)
        last_line = re.split(r"[\r\n]", above)[-1].lstrip(_MARGIN)
        if not last_line.startswith("//"):
            break
        place = len(above) - len(last_line)
    return place


def _margin_before(body: str, offset: int) -> str | None:
    """What precedes `offset` on its line, if it is only a margin and not the comment's opening."""
    before = body[:offset].rstrip(_MARGIN)
    return body[len(before) : offset] if before.endswith(("\n", "\r")) else None


def _margin(body: str, starts: Sequence[int], layout: LineStyle) -> str:
    for start in starts:
        if (margin := _margin_before(body, start)) is not None:
            return margin
    closing = _margin_before(body, len(body))
    if closing and "@" in closing:
        return closing.rstrip() + " "
    return layout.indent + "   " + spaces_for(body[: len(body) - len(body.lstrip(_MARGIN))])
