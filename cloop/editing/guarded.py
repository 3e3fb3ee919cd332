"""Puts CBMC's clauses between a loop's header and its body, and takes them out again exactly.

They stand on lines of their own, each with a mark, inside an `#ifdef CBMC` that is marked too.
Where the body began on the header's line, the `#endif` says so. In a project that defines `CBMC` as
0, the guard tests its value.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from cloop.editing.blocks import MARK, spaces_for
from cloop.editing.edits import Edit, apply, in_order
from cloop.frontend.reading.lexing import Scan, directive_name, tokens_from
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record
from cloop.results import Clause, FileResult, LoopResult, Note

OPENING = "#ifdef CBMC /* cloop */"
_OPENING_BY_VALUE = "#if defined(CBMC) && CBMC + 0 /* cloop */"
_OPENINGS = OPENING, _OPENING_BY_VALUE
OLD_STYLE_MARK = "/* cloop */"
_CLOSING = "#endif /* cloop{} */"
# By what stood between the header and the body.
_SPLITS = {" ": " split this line", "": " split this line at no space"}
_CLOSINGS = {_CLOSING.format(remark): gap for gap, remark in _SPLITS.items()}
_CLOSINGS_TEXT = r"#\s*endif\s*/\* cloop(?: split this line(?: at no space)?)? \*/"
_OWN_CLAUSE = re.compile(rf"[ \t]*(\w+\(.*\) (?:{MARK}|/\* cloop \*/))[ \t]*")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_NEWLINE = re.compile(r"\r\n?|\n")
_STATEMENTS = ("if", "for", "while", "do", "switch", "return", "else")
_PREFIX = "__CPROVER_"
_LOOP_CLAUSES = ("__CPROVER_assigns", "__CPROVER_loop_invariant", "__CPROVER_decreases")


@record
class _Block:
    """One of cloop's guards, with what it holds.

    `own` are the spans of cloop's lines in it, with their line endings. It `is_shared` if the user
    has added to it.
    """

    start: int
    end: int
    own: tuple[tuple[int, int], ...]
    clauses: tuple[str, ...]
    is_shared: bool
    opening: str
    closing: str


def _blocks(text: str, scan: Scan) -> Iterator[_Block]:
    for opening, closing in zip(scan.directives, scan.directives[1:], strict=False):
        last = text[closing.start : closing.end].rstrip()
        if (first := text[opening.start : opening.end].rstrip()) not in _OPENINGS:
            continue
        lines = list(_LINE.finditer(text, opening.end, closing.start))[1:]
        own = [
            (line.span(), found[1]) for line in lines if (found := _OWN_CLAUSE.fullmatch(line[1]))
        ]
        is_shared = len(own) < sum(bool(line[1].strip()) for line in lines)
        is_shared |= not re.fullmatch(_CLOSINGS_TEXT, last)
        start = len(text[: opening.start].rstrip(" \t"))
        ending = _NEWLINE.match(text, closing.end)
        spans, clauses = tuple(span for span, _ in own), tuple(clause for _, clause in own)
        yield _Block(
            start, ending.end() if ending else closing.end, spans, clauses, is_shared, first, last
        )


def has_blocks(text: str) -> bool:
    """Whether the text may hold CBMC clauses that cloop wrote."""
    return any(opening in text for opening in _OPENINGS)


def blanked(text: str) -> str:
    """The text with spaces for cloop's clauses, so that every position stays."""
    spans = (span for block in _blocks(text, Scan(text)) for span in block.own)
    return apply(text, (Edit(a, b, spaces_for(text[a:b])) for a, b in spans))


class BlockPlanner:
    """Plans the edits of CBMC clauses in one file. `mark` ends each clause's line.

    `macros` are the project's own names for CBMC's words.
    """

    def __init__(
        self, text: str, functions: Collection[str], mark: str, macros: Mapping[str, str]
    ) -> None:
        self._text, self._functions, self._mark, self._macros = text, functions, mark, macros
        self._scan, self._lines = Scan(text), Lines(text)
        self._keywords = {x.start: x for x in self._scan.keywords if not x.in_directive}
        self._blocks = list(_blocks(text, self._scan))
        self._comments = {comment.start: comment for comment in self._scan.comments}

    def plan(self, result: FileResult) -> tuple[FileResult, tuple[Edit, ...]]:
        edits: list[Edit] = []
        is_zero = any(note.code == Code.GUARD_BY_VALUE for note in result.messages)
        opening = _OPENING_BY_VALUE if is_zero else OPENING
        stale, loops = dict.fromkeys(self._blocks), []
        for loop in result.loops:
            places = self._places(loop) if loop.clauses else {}
            if isinstance(places, str):
                text = f"cannot annotate this loop: {places}"
                note = Note("no-place", text, loop.line, loop.column, "warning")
                loop, places = replace(loop, clauses=(), skipped=(*loop.skipped, note)), {}
            for offset, clauses in places.items():
                lines = tuple(f"{self._spelled(clause)} {self._mark}" for clause in clauses)
                target = next((x for x in stale if self._is_at(x, offset)), None)
                if target:
                    del stale[target]
                if target is None or (target.opening, target.clauses) != (opening, lines):
                    edit = self._written(loop, offset, opening, lines, target)
                    edits.append(replace(edit, loop=loop))
            loops.append(loop)
        starts = list(self._keywords)
        analysed = {self._lines.offset(Position(x.line, x.column)) for x in loops if x.line}
        for block in stale:
            before = starts[: bisect_right(starts, block.start)][-1:]
            if not self._functions or any(
                x in analysed or self._keywords[x].function in self._functions for x in before
            ):
                edits += self._removal(block)
        return replace(result, loops=tuple(loops)), in_order(edits)

    def _spelled(self, clause: Clause) -> str:
        words = (x for x in tokens_from(clause.text, 0) if x.text.startswith(_PREFIX))
        names = ((x, self._macros.get(x.text.removeprefix(_PREFIX))) for x in words)
        text = apply(clause.text, (Edit(x.start, x.end, name) for x, name in names if name))
        return f"{self._macros['loop']}({text})" if "loop" in self._macros else text

    def _places(self, loop: LoopResult) -> dict[int, Sequence[Clause]] | str:
        """The clauses to write at each offset, or why there is no place for them.

        CBMC wants `assigns` first and `decreases` last, also among the user's clauses.
        """
        header = self._header_end(self._lines.offset(Position(loop.line, loop.column)))
        if header is None:
            return "its header is in a macro, or has a preprocessor line in it"
        if not loop.given:
            return {header: loop.clauses}
        if "variant" in loop.given and "assigns" not in loop.given:
            return {header: loop.clauses}
        theirs = self._end_of_user_clauses(header, stop_at_variant="variant" in loop.given)
        if theirs is None:
            return "there is no place for more among the clauses that it has"
        first = [clause for clause in loop.clauses if clause.kind == "assigns"]
        places = {header: first, theirs: loop.clauses[len(first) :]}
        return {offset: clauses for offset, clauses in places.items() if clauses}

    def _header_end(self, offset: int) -> int | None:
        keyword = self._keywords.get(offset)
        if keyword is None or keyword.word == "do":
            return keyword.end if keyword else None
        depth = 0
        for token, _, end in tokens_from(self._text, keyword.end):
            depth += (token == "(") - (token == ")")
            if directive_name(token) is not None or depth <= 0:
                return end if token == ")" else None
        return None

    def _end_of_user_clauses(self, header: int, stop_at_variant: bool) -> int | None:
        """The offset after the user's last clause or its `#endif`, or before their `decreases`."""
        own = [x for x in self._blocks if not x.is_shared]
        spans = [*((x.start, x.end) for x in own), *(s for x in self._blocks for s in x.own)]
        depth = conditions = 0
        # A macro here may be a clause or the body's start. `certain` is the end before any macro.
        end, certain, has_macro, previous = header, None, False, ""
        for token, start, after in tokens_from(self._text, header):
            if any(first <= start < last for first, last in spans):
                continue
            if (name := directive_name(token)) is not None:
                if name in ("define", "undef", "include"):
                    return None  # A macro in a clause after it could have another value.
                if not name.startswith(("if", "el", "endif")):
                    continue
                conditions += name.startswith("if") - (name == "endif")
                if name == "endif" and conditions == 0 and not has_macro:
                    certain = after
            elif depth or (token == "(" and previous.isidentifier()):
                depth += (token == "(") - (token == ")")
                if not depth and not conditions and not has_macro:
                    certain = after
            elif token == "__CPROVER_decreases" and stop_at_variant:
                return end
            elif token.isidentifier() and token not in _STATEMENTS:
                has_macro |= token not in _LOOP_CLAUSES
            else:
                # Only a brace shows that the macros before it were clauses.
                certain = end if token == "{" and not conditions else certain
                break
            end, previous = after, token
        return None if stop_at_variant else certain

    def _is_at(self, block: _Block, offset: int) -> bool:
        return not block.is_shared and self._next_line(offset) == block.start

    def _next_line(self, offset: int) -> int | None:
        """The start of the next line, if only plain comments follow `offset` on its own."""
        while True:
            offset = self._after_blanks(offset)
            comment = self._comments.get(offset)
            if comment is None or comment.body.startswith("@") or _NEWLINE.search(comment.body):
                ending = _NEWLINE.match(self._text, offset)
                return ending.end() if ending else None
            offset = comment.end

    def _after_blanks(self, offset: int) -> int:
        while self._text.startswith((" ", "\t"), offset):
            offset += 1
        return offset

    def _written(
        self,
        loop: LoopResult,
        offset: int,
        opening: str,
        lines: Sequence[str],
        target: _Block | None,
    ) -> Edit:
        text = self._text
        found = _NEWLINE.search(text, offset) or _NEWLINE.search(text)
        newline, line = found[0] if found else "\n", self._lines.line(loop.line)
        indent = line[: len(line) - len(line.lstrip(" \t"))]
        deeper = indent + ("\t" if "\t" in indent else "    ")
        if target and target.own:
            deeper = text[target.own[0][0] : self._after_blanks(target.own[0][0])]
        inside = "".join(each + newline for each in (opening, *(deeper + x for x in lines)))
        if target:
            return Edit(target.start, target.end, inside + target.closing + newline)
        if next_line := self._next_line(offset):
            return Edit(next_line, next_line, inside + _CLOSING.format("") + newline)
        body = self._after_blanks(offset)
        gap = " " if text[offset:body] == " " else ""
        margin = indent if text.startswith("{", body) else deeper
        if text.startswith("/*@", body):  # Its further lines are aligned with it.
            margin = spaces_for(text[body - self._lines.position(body).column + 1 : body])
        closing = _CLOSING.format(_SPLITS[gap])
        return Edit(body - len(gap), body, newline + inside + closing + newline + margin)

    def _removal(self, block: _Block) -> list[Edit]:
        text = self._text
        if block.is_shared:
            return [Edit(start, end, "") for start, end in block.own]
        start = block.start - (2 if text[: block.start].endswith("\r\n") else 1)
        end = len(text) - len(text[block.end :].lstrip(" \t"))
        # Joined to a comment or a directive that has come since, the line would change its meaning.
        is_closed = any(x.end == start and not x.block for x in self._scan.comments)
        is_closed |= any(x.end == start or x.start == end for x in self._scan.directives)
        if block.closing in _CLOSINGS and not is_closed:
            return [Edit(start, end, _CLOSINGS[block.closing])]
        return [Edit(block.start, block.end, "")]
