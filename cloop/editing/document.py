"""A C file's annotation comments, and the edit that gives one of them a set of cloop's lines."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

from cloop.editing import blocks
from cloop.editing.blocks import LineStyle, OwnLine
from cloop.editing.edits import Edit, apply
from cloop.frontend.acsl.tokens import first_token
from cloop.frontend.reading.lexing import WORD, Scan, tokens_from
from cloop.frontend.reading.source import Lines
from cloop.invariants.records import record

_WIDEST_ALIGNMENT = 60
_LINE_BREAK = re.compile(r"[ \t]*(?:\r\n?|\n)(?P<indent>[ \t]*)")


@record
class AnnotationComment:
    """An annotation at `start:end`. `body` follows its `@`. `theirs` is that less cloop's lines."""

    start: int
    end: int
    is_block: bool
    body: str
    own: Sequence[OwnLine]
    theirs: str

    @property
    def lines(self) -> list[str]:
        """cloop's clauses and assumptions."""
        return [line.text for line in self.own if line.text not in blocks.LAYOUT_REMARKS]

    @property
    def has_user_loop_clauses(self) -> bool:
        return bool(blocks.loop_clause_kinds(self.theirs))

    @property
    def can_grow(self) -> bool:
        """Whether the comment is a block, or would mean the same as one."""
        clashes = any(text in self.body for text in ("*/", "/*", "\r", "\n"))
        return self.is_block or not (clashes or self.body.rstrip().endswith("\\"))

    def remarks(self, remark: str) -> bool:
        return any(line.text == remark for line in self.own)


class Document:
    """A file's text, with its annotations by their offsets. `marked` hold lines of cloop's."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.scan = Scan(text)
        self.lines = Lines(text)
        self.annotations: dict[int, AnnotationComment] = {}
        for comment in self.scan.annotations:
            if not comment.in_directive:
                body = comment.body[1:]
                own = blocks.own_lines(body) if comment.block else []
                self.annotations[comment.start] = AnnotationComment(
                    comment.start, comment.end, comment.block, body, own, blocks.without(body, own)
                )
        self.marked = [annotation for annotation in self.annotations.values() if annotation.own]

    def annotations_before(self, offset: int) -> list[AnnotationComment]:
        return [self.annotations[comment.start] for comment in self.scan.annotations_before(offset)]

    def annotations_behind_directives(self, offset: int) -> list[AnnotationComment]:
        """The annotations that may stand directly before `offset` once the file is preprocessed."""
        found: list[AnnotationComment] = []
        directives = self.scan.directives
        index = bisect_left(directives, offset, key=lambda directive: directive.start)
        for directive in reversed(directives[:index]):
            offset = min(
                [offset, *(comment.start for comment in self.scan.comments_before(offset))]
            )
            if self.text[directive.end : offset].strip():
                break
            offset = directive.start
            found += self.annotations_before(offset)
        return found

    def function_of(self, annotation: AnnotationComment) -> str:
        """The function whose body holds a marked annotation, or the empty string."""
        return self._functions.get(annotation.start + 1, "")

    @cached_property
    def _functions(self) -> dict[int, str]:
        # The scan knows the function of each loop keyword, so stand one in for each annotation.
        stand_ins = (Edit(a.start, a.end, " for".ljust(a.end - a.start)) for a in self.marked)
        return {word.start: word.function for word in Scan(apply(self.text, stand_ins)).keywords}

    def blanked(self) -> str:
        """The text with all of cloop's annotations blanked, so that every position stays."""
        spans = []
        for annotation in self.marked:
            if not first_token(annotation.theirs):
                spans.append((annotation.start, annotation.end))
            else:
                body = annotation.start + len("/*@")
                spans += [(body + line.start, body + line.end) for line in annotation.own]
        return apply(self.text, (Edit(a, b, blocks.spaces_for(self.text[a:b])) for a, b in spans))

    def insert(self, offset: int, lines: Sequence[str], may_break: bool = True) -> Edit:
        """A new block of `lines` in front of the token at `offset`, on lines of its own."""
        layout, before = self._layout(offset), self._prefix(offset)
        if not (may_break and self._follows_code(offset)):
            gap = layout.newline + layout.indent
            return Edit(offset, offset, self._comment(offset, "", lines) + gap)
        # Code comes before it, so the line is broken. The remark lets removal mend it.
        indent = before[: len(before) - len(before.lstrip(" \t"))]
        if before.count("{") > before.count("}") or not before.rstrip().endswith((";", "}")):
            indent += "\t" if "\t" in indent else "    "
        layout = LineStyle(layout.newline, indent)
        gap, is_spaced = layout.newline + layout.indent, before.endswith(" ")
        lines = [line.replace("\n", f"{gap}    ") for line in lines]
        block = blocks.new_block(
            [*lines, (blocks.WAS_JOINED, blocks.WAS_SPACED)[is_spaced]], layout
        )
        return Edit(offset - is_spaced, offset, gap + block + gap)

    def is_misplaced(self, annotation: AnnotationComment) -> bool:
        """Whether a block that holds only cloop's lines starts in the middle of a line."""
        is_plain = blocks.is_empty(annotation.theirs) and len(annotation.own) == len(
            annotation.lines
        )
        return is_plain and self._follows_code(annotation.start)

    def _follows_code(self, offset: int) -> bool:
        return bool(self._prefix(offset).strip()) and not self._is_continued(offset)

    def rewrite(self, annotation: AnnotationComment, lines: Sequence[str]) -> Edit:
        """Make `lines` all that cloop has in `annotation`."""
        start, body = self._original_start(annotation), annotation.theirs
        breaks = list(filter(annotation.remarks, (blocks.WAS_JOINED, blocks.WAS_SPACED)))
        if lines and self.is_misplaced(annotation):
            return replace(self.insert(start, lines), end=self._deletion(start, annotation.end).end)
        if lines:
            lines = [*lines, *breaks]
        elif breaks and blocks.is_empty(body) and (mended := self._mended(annotation)):
            return mended
        if lines:
            if not annotation.is_block or annotation.remarks(blocks.WAS_ONE_LINE):
                lines = [*lines, blocks.WAS_ONE_LINE]
            body += "" if annotation.is_block else " "
            return Edit(start, annotation.end, self._comment(start, body, lines))
        if blocks.is_empty(body):
            return self._deletion(start, annotation.end)
        if not first_token(body):
            # Only the user's comment is left, and Frama-C refuses an annotation with no clause.
            return Edit(start, annotation.end, f"/* {body}*/")
        if annotation.remarks(blocks.WAS_ONE_LINE) and self._fits_one_line(annotation):
            return Edit(start, annotation.end, "//@" + body.removesuffix(" "))
        return Edit(start, annotation.end, f"/*@{body}*/")

    def extend(self, annotation: AnnotationComment, lines: Sequence[str]) -> Edit:
        """Add `lines` to all that is in `annotation`."""
        body = annotation.body + ("" if annotation.is_block else " ")
        return Edit(annotation.start, annotation.end, self._comment(annotation.start, body, lines))

    def _comment(self, offset: int, theirs: str, lines: Sequence[str]) -> str:
        layout = self._layout(offset)
        lines = [line.replace("\n", layout.newline + layout.indent + "    ") for line in lines]
        gap = ""
        if self._is_continued(offset):
            # `gcc -C` garbles a comment of several lines that starts on a continued line.
            gap, lines = layout.newline + layout.indent, [*lines, blocks.WAS_CONTINUED]
        if blocks.is_empty(theirs):
            return gap + blocks.new_block(lines, layout)
        return f"{gap}/*@{blocks.merge(theirs, lines, layout)}*/"

    def _fits_one_line(self, annotation: AnnotationComment) -> bool:
        ends_line = self.text[annotation.end : annotation.end + 1] in ("", "\r", "\n")
        return ends_line and not re.search(r"[\r\n]", annotation.theirs)

    def _deletion(self, start: int, end: int) -> Edit:
        before = self._prefix(start)
        after = _LINE_BREAK.match(self.text, end)
        if after is None:
            return Edit(start, end, "" if not before or before[-1].isspace() else " ")
        if not before.strip(" \t") and before != after["indent"]:
            return Edit(start - len(before), after.start("indent"), "")
        if before.strip() and self._starts_directive(after.end()):
            return Edit(start, end, "")
        return Edit(start, after.end(), "")

    def _mended(self, annotation: AnnotationComment) -> Edit | None:
        """The deletion of a comment that joins the lines around it, if they can still be one."""
        start, after = (
            self._end_of_line_above(annotation),
            _LINE_BREAK.match(self.text, annotation.end),
        )
        if start == annotation.start or not after or self._starts_directive(after.end()):
            return None
        is_spaced = annotation.remarks(blocks.WAS_SPACED)
        needs_space = WORD.match(self.text, start - 1) and WORD.match(self.text, after.end())
        return Edit(start, after.end(), " " if is_spaced or needs_space else "")

    def _starts_directive(self, offset: int) -> bool:
        """Whether the next token from an offset on is a preprocessor line."""
        return any(
            x.text.startswith(("#", "%:")) for x in islice(tokens_from(self.text, offset), 1)
        )

    def _original_start(self, annotation: AnnotationComment) -> int:
        """Where the comment began before cloop moved it off a continued line."""
        is_moved = annotation.remarks(blocks.WAS_CONTINUED)
        return self._end_of_line_above(annotation) if is_moved else annotation.start

    def _end_of_line_above(self, annotation: AnnotationComment) -> int:
        """Where a comment that starts its line would follow the line above, or else its start."""
        before = self._prefix(annotation.start)
        if before.strip():
            return annotation.start
        line_start = annotation.start - len(before)
        start = line_start - len(self._newline_before(line_start))
        closed = any(comment.end == start and not comment.block for comment in self.scan.comments)
        closed |= any(directive.end == start for directive in self.scan.directives)
        return annotation.start if closed else start

    def _is_continued(self, offset: int) -> bool:
        line = self.lines.position(offset).line
        return line > 1 and self.lines.line(line - 1).rstrip(" \t").endswith("\\")

    def _layout(self, offset: int) -> LineStyle:
        before = self._prefix(offset)
        newline = self._newline_before(offset - len(before))
        if not newline:
            first = re.search(r"\r\n?|\n", self.text)
            newline = first[0] if first else "\n"
        if len(before) > _WIDEST_ALIGNMENT:
            before = before[: len(before) - len(before.lstrip())]
        return LineStyle(newline, blocks.spaces_for(before))

    def _prefix(self, offset: int) -> str:
        return self.text[offset - self.lines.position(offset).column + 1 : offset]

    def _newline_before(self, line_start: int) -> str:
        last_two = self.text[max(0, line_start - 2) : line_start]
        return last_two if last_two == "\r\n" else last_two[-1:]
