"""Puts cloop's lines into one annotation comment, and takes them out again exactly.

A line is cloop's if it is a clause that ends in `MARK`, or one of the remarks below. It goes in
either just before some of the user's text, followed by a line break and a margin, or after all
of their text, preceded by those. So removal needs to know only whether their text follows.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from cloop.frontend.acsl.tokens import Token, line_comments, tokenize
from cloop.invariants.records import record

MARK = "// cloop"
REAL_ARITHMETIC = f"{MARK} assumes real arithmetic (-wp-model +real)"
NO_WRAP = f"{MARK} assumes no unsigned wrap-around (-warn-unsigned-overflow)"
WAS_ONE_LINE = f"{MARK} made a block of this one-line annotation"
WAS_CONTINUED = f"{MARK} moved this annotation off a continued line"
WAS_JOINED = f"{MARK} broke the line here"
WAS_SPACED = f"{MARK} broke the line here, at a space"
LAYOUT_REMARKS = (WAS_ONE_LINE, WAS_CONTINUED, WAS_JOINED, WAS_SPACED)
_REMARKS = (REAL_ARITHMETIC, NO_WRAP, *LAYOUT_REMARKS)

_MARGIN = " \t\f\v@"
_SPACE = _MARGIN + "\r\n"
_CONTRACT_WORDS = (
    *("requires", "ensures", "assigns", "terminates", "decreases", "exits", "allocates", "frees"),
)
_OWN_WORDS = ("requires", "assigns", "ensures", "calls")
_BEHAVIOR_WORDS = ("behavior", "complete", "disjoint")


@record
class _Clause:
    """The start of a loop clause, a logic definition or a contract's clause in a comment's body.

    `kind` is the keyword, or for a loop clause the word after `loop`. `prefix` is `for`, `check` or
    `admit` if the clause starts with that.
    """

    start: int
    kind: str
    prefix: str = ""


@record
class OwnLine:
    """A clause with its mark, or a remark, at `start:end` of a comment's body."""

    start: int
    end: int
    text: str


@record
class LineStyle:
    """How to start a new line: the line ending, and white space as wide as what precedes `/*@`."""

    newline: str
    indent: str


def marked(clause: str) -> str:
    return f"{clause} {MARK}"


def spaces_for(text: str) -> str:
    """`text` with every character but line endings and tabs turned into a space."""
    return re.sub(r"[^\r\n\t]", " ", text)


def is_empty(body: str) -> bool:
    return not body.strip(_SPACE)


def loop_clause_kinds(body: str) -> list[str]:
    return [x.kind for x in _loop_clauses(tokenize(body)) if x.kind not in ("logic", "predicate")]


def is_contract(body: str) -> bool:
    tokens = tokenize(body)
    return any(clause.start == tokens[0].start for clause in _contract_clauses(tokens[:3]))


def _loop_clauses(tokens: Sequence[Token]) -> Iterator[_Clause]:
    """The loop clauses and logic definitions. They may follow any token, as it may be a macro."""
    words = [*(token.text for token in tokens), ""]
    for index, word in enumerate(words):
        if word in ("loop", "logic", "predicate") and words[index + 1].isidentifier():
            first = index - (words[index - 1] in ("check", "admit"))
            if words[first - 1] == ":":  # As in `for a, b: loop invariant ...`.
                name = first - 2
                while name >= 2 and words[name - 1] == ",":
                    name -= 2
                first = name - 1 if name > 0 and words[name - 1] == "for" else first
            kind = words[index + 1] if word == "loop" else word
            yield _Clause(tokens[first].start, kind, words[first] if first < index else "")


def _contract_clauses(tokens: Sequence[Token]) -> Iterator[_Clause]:
    """A contract's clauses, and the headings of its behaviors."""
    words = [";", *(token.text for token in tokens), "", ""]
    for index, token in enumerate(tokens):
        match words[index : index + 4]:
            case [";" | ":", "check" | "admit" as prefix, word, _] if word in _CONTRACT_WORDS:
                yield _Clause(token.start, word, prefix)
            case [_, "calls", name, _] if not index and name.isidentifier():
                yield _Clause(token.start, "calls")
            case [";" | ":", word, _, _] if word in _CONTRACT_WORDS:
                yield _Clause(token.start, word)
            case [";" | ":", "behavior", _, ":"] | [
                ";" | ":",
                "complete" | "disjoint",
                "behaviors",
                _,
            ]:
                yield _Clause(token.start, token.text)


def own_lines(body: str) -> list[OwnLine]:
    """The clauses and remarks that cloop wrote in a comment's body."""
    if MARK not in body:
        return []
    in_contract = is_contract(body)
    found: list[OwnLine] = []
    for comment in line_comments(body):
        text = comment.text.rstrip(_MARGIN)
        start = comment.start if text in _REMARKS else None
        if text == MARK:
            low = found[-1].end if found else 0
            inside = _start_of_last_clause(body[low : comment.start], in_contract)
            start = None if inside is None else low + inside
        if start is not None:
            end = comment.start + len(text)
            found.append(OwnLine(start, end, body[start:end]))
    return found


def _start_of_last_clause(text: str, in_contract: bool) -> int | None:
    """Where the clause that ends `text` starts, if it is of a kind that cloop writes."""
    tokens = tokenize(text)
    if not tokens or text[tokens[-1].start :].rstrip(" \t@") != ";":
        return None
    if not in_contract and (clauses := list(_loop_clauses(tokens))):
        return None if clauses[-1].prefix else clauses[-1].start
    last = [*_contract_clauses(tokens)][-1:]
    own = (x for x in last if x.kind in _OWN_WORDS and not x.prefix)
    return next((clause.start for clause in own), None)


def without(body: str, lines: Sequence[OwnLine]) -> str:
    """A comment's body as it was before cloop's `lines` were added."""
    for line in reversed(lines):
        before, after = body[: line.start], body[line.end :]
        body = before.rstrip(_SPACE) + after if is_empty(after) else before + after.lstrip(_SPACE)
    return body


def new_block(lines: Sequence[str], layout: LineStyle) -> str:
    return "/*@ " + f"{layout.newline}{layout.indent}    ".join(lines) + " */"


def merge(body: str, lines: Sequence[str], layout: LineStyle) -> str:
    """The user's `body` with `lines` among its clauses, in an order that Frama-C accepts."""
    end, in_contract = len(body.rstrip(_SPACE)), is_contract(body)
    clauses = list((_contract_clauses if in_contract else _loop_clauses)(tokenize(body)))
    starts = [clause.start for clause in clauses]
    # A contract's default behavior comes before the named ones, and starts with its `requires`.
    named = next((clause.start for clause in clauses if clause.kind in _BEHAVIOR_WORDS), None)
    later = next((clause.start for clause in clauses if clause.kind != "requires"), None)
    gap = layout.newline + _margin(body, starts, layout)
    places: dict[int, list[str]] = {}
    for line in lines:
        if in_contract:
            stop = later if line.startswith("requires") else named
            place = end if stop is None else _above_comments(body, stop)
        else:
            place = _place_for(line, body, clauses, end)
        places.setdefault(place, []).append(line)
    for place in sorted(places, reverse=True):
        added = "".join(gap + line if place == end else line + gap for line in places[place])
        body = body[:place] + added + body[place:]
    return body


def _place_for(line: str, body: str, clauses: Sequence[_Clause], end: int) -> int:
    """Where a line goes: before any variant, and before `for b:`, which starts a behavior."""
    if not line.startswith(("loop invariant", "loop assigns")):
        return end
    stops = {"variant", "assigns"} if line.startswith("loop invariant") else {"variant"}
    place = end
    for index, clause in enumerate(clauses):
        if index == 0 or _margin_before(body, clause.start) is not None:
            place = clause.start
        if clause.kind in stops or clause.prefix == "for":
            return _above_comments(body, place)
    return end


def _above_comments(body: str, place: int) -> int:
    """Move `place` above the whole-line comments before it, which describe the clause there."""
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
