"""The preprocessor's output, split into plain code and what its comments and directives say."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property

from cloop.frontend.reading.ghosts import Ghost, read_ghost
from cloop.frontend.reading.lexing import Comment
from cloop.frontend.reading.macros import Macros
from cloop.frontend.reading.marking import ANNOTATION_MARKER, LINE_BASE, MARKER, VARYING_MARKER
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.specifications import Specifications
from cloop.frontend.reading.vocabulary import QUOTED, plain_tokens
from cloop.invariants.records import record

_NOT_PLAIN = re.compile(
    rf"""\n(?:\#|\ \#pragma)[^\n]* | /\*(?s:.*?)\*/ | //(?:[^\\\n]+|\\\n?)*+ | {QUOTED}
    | {ANNOTATION_MARKER}[0-9]{{1,9}}
    | \\u[0-9a-fA-F]{{4}} | \\U000[0-9a-fA-F]{{5}}
    | \# | <[%:] | %> | :> | [0-9](?<![\w.][0-9])[\w.]*+(?:'\w[\w.]*+)+""",
    re.VERBOSE,
)
_DIRECTIVE = re.compile(
    r"""\s+\#\s*(?:define\ (?P<defined>[^\s(]+)(?P<definition>.*)
    |(?P<line>\d+)\ "(?P<file>.*)"(?P<flags>[ \d]*)
    |undef\ (?P<undefined>\S+)
    |pragma\s+(?:pack\s*\((?P<pack>.*)\)|weak\s+(?P<weak>.*)))""",
    re.VERBOSE,
)
_DIGRAPHS = {"<%": "{", "%>": "}", "<:": "[", ":>": "]"}


@record(frozen=False)
class _Region:
    """A run of code from `offset` on. It starts at `line`, or is a header included there."""

    offset: int
    line: int
    header: str | None
    system: bool


class Expansion:
    """The preprocessed code of a file, with its macros, annotations and headers.

    `code` has no comments, directives, digraphs or CBMC clauses. Its offsets stand for places.
    Ghost code is in `code`, unless it cannot be read. The annotations of headers and of ghost code
    become markers too, numbered on from the file's `comments`. `has_stray_hash` shows that a
    comment kept a directive from being seen. `varying` has the true definition of each macro that
    is marked as varying, and which from there on stands for itself.
    """

    def __init__(self, output: str, comments: Sequence[Comment], has_ghosts: bool = True) -> None:
        self._output, self._given, self._has_ghosts = output, comments, has_ghosts
        self.macros = Macros()
        self.comments = list(comments)
        self.ghosts: list[Ghost] = []
        self.varying: dict[str, str] = {}
        self.weak: set[str] = set()
        self.has_stray_hash = False
        self._from_headers: set[int] = set()
        self._regions = [_Region(0, 0, None, False)]
        self._open_headers: list[tuple[str, bool]] = []
        self._packing: list[tuple[int, bool]] = [(0, False)]
        self._saved_packing: list[bool] = []
        self._removed = 0
        self.specifications = Specifications(_NOT_PLAIN.sub(self._replace, "\n" + output))
        self.code = self.specifications.code
        self._offsets = [region.offset for region in self._regions]
        resumed = 0
        for region in reversed(self._regions):
            if region.header is None:
                resumed = region.line
            else:
                region.line = resumed - 1

    def without_ghosts(self) -> Expansion:
        """The same code as the compiler sees it, to which ghost code is a comment."""
        has_ghosts = any(comment.is_ghost for comment in self.comments)
        return Expansion(self._output, self._given, has_ghosts=False) if has_ghosts else self

    def header(self, offset: int) -> str | None:
        """The header that the code at `offset` comes from, if it is not the file's own."""
        return self._region(offset).header

    def own_spans(self) -> Iterator[tuple[int, int]]:
        """The regions of `code` that are the file's own."""
        ends = [*self._offsets[1:], len(self.code)]
        return ((s.offset, end) for s, end in zip(self._regions, ends, strict=True) if not s.header)

    def headers(self) -> set[str]:
        return {region.header for region in self._regions if region.header}

    def project_headers(self) -> set[str]:
        """The included files that are not the system's."""
        return {s.header for s in self._regions if s.header and not s.system}

    def comment_start(self, number: int) -> int | None:
        """Where a marker's annotation is in the file, unless it is a header's."""
        return None if number in self._from_headers else self.comments[number].start

    def ghost_at(self, offset: int) -> Ghost | None:
        count = bisect_right(self.ghosts, offset, key=lambda ghost: ghost.start)
        return self.ghosts[count - 1] if count and offset < self.ghosts[count - 1].end else None

    def is_system(self, offset: int) -> bool:
        return self._region(offset).system

    def is_packed(self, offset: int) -> bool:
        """Whether a `#pragma pack` is in force."""
        return self._packing[bisect_right(self._packing, (offset, True)) - 1][1]

    def line(self, offset: int) -> int:
        """The line of the file, or of the `#include`, that gave this code. 0 before the file."""
        region = self._region(offset)
        if region.header is not None:
            return max(0, region.line)
        passed = self._lines.position(offset).line - self._lines.position(region.offset).line
        return max(0, region.line + passed - 1)

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self.code)

    def _region(self, offset: int) -> _Region:
        return self._regions[bisect_right(self._offsets, offset) - 1]

    def _replace(self, found: re.Match[str]) -> str:
        text = found.group()
        first, offset = text[0], found.start() - self._removed
        if first == "\n":
            self._directive(text, offset + 1)
            replacement = "\n"
        elif first == "/":
            replacement = self._comment(text, offset)
        elif first == "_":
            number = int(text.removeprefix(ANNOTATION_MARKER))
            replacement = self._annotation(number, offset) if number < len(self.comments) else ""
        elif first == "\\":  # gcc spells the letters of a name outside ASCII by their numbers.
            letter = chr(int(text[2:], 16))
            replacement = letter if letter.isalnum() else text
        elif first == '"':
            replacement = MARKER.sub("", text)
        elif first.isdigit():
            replacement = text.replace("'", "")
        else:
            self.has_stray_hash |= text == "#" and bool(self._open_headers)
            replacement = _DIGRAPHS.get(text, text)
        self._removed += len(text) - len(replacement)
        return replacement

    def _comment(self, text: str, offset: int) -> str:
        line_ends = "\n" * text.count("\n")
        if text[2:3] == "@":
            block = text[1] == "*"
            comment = Comment(0, len(text), block, text[2:-2] if block else text[2:])
            if comment.is_annotation:
                return f" {self._annotation(self._add(comment, False), offset + 1)} {line_ends}"
        return line_ends or " "

    def _add(self, comment: Comment, is_own: bool) -> int:
        if not is_own:
            self._from_headers.add(len(self.comments))
        self.comments.append(comment)
        return len(self.comments) - 1

    def _annotation(self, number: int, offset: int) -> str:
        """The text that stands for an annotation in the code: its marker, or its ghost code."""
        comment, is_own = self.comments[number], number not in self._from_headers
        if comment.is_ghost and not self._has_ghosts:
            return " "
        if comment.is_ghost and (
            ghost := read_ghost(
                comment,
                offset,
                lambda name: self.macros.at(name, offset),
                lambda inner: f"{ANNOTATION_MARKER}{self._add(inner, is_own)}",
                is_own,
            )
        ):
            self.ghosts.append(ghost)
            return ghost.code
        return f"{ANNOTATION_MARKER}{number}"

    def _directive(self, text: str, offset: int) -> None:
        found = _DIRECTIVE.match(text)
        if found is None:
            return
        if found["defined"]:
            name, definition = found["defined"], found["definition"]
            if VARYING_MARKER in definition:
                self.varying[name], definition = (
                    definition.partition("+")[2].rstrip()[:-1],
                    f" {name}",
                )
            self.macros.record(name, offset, definition)
        elif found["line"]:
            self._line_marker(int(found["line"]), found["file"], found["flags"].split(), offset)
        elif found["undefined"]:
            self.macros.record(found["undefined"], offset, None)
        elif found["weak"]:
            self.weak.update(plain_tokens(found["weak"]))
        elif found["pack"] is not None:
            self._pack(found["pack"], offset)

    def _line_marker(self, line: int, file: str, flags: list[str], offset: int) -> None:
        if "1" in flags:
            self._open_headers.append((file, "3" in flags))
        elif "2" in flags and self._open_headers:
            self._open_headers.pop()
        header, system = self._open_headers[-1] if self._open_headers else (None, False)
        self._regions.append(_Region(offset, line - LINE_BASE, header, system))

    def _pack(self, arguments: str, offset: int) -> None:
        packed = self._packing[-1][1]
        action, _, rest = (part.strip() for part in arguments.partition(","))
        if action == "push":
            self._saved_packing.append(packed)
            packed = packed or bool(rest)
        elif action == "pop":
            # A pop to a label may drop several levels: stay on the safe side.
            packed = any(self._saved_packing) if rest else any(self._saved_packing[-1:])
            del self._saved_packing[-1:]
        else:
            packed = bool(action)
        self._packing.append((offset, packed))
