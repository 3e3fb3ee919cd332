"""Maps offsets in the preprocessed code back to the original text."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from functools import cached_property, lru_cache
from itertools import accumulate, chain, groupby, takewhile

from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan, SourceToken, directive_name, tokens_from
from cloop.frontend.reading.marking import is_line_directive
from cloop.frontend.reading.source import Lines
from cloop.frontend.reading.vocabulary import TOKEN
from cloop.invariants import limits
from cloop.invariants.ir.reasons import Position

_NOT_LINE_END = re.compile(r"[^\r\n]")


class SourceMap:
    """The original lines, columns and tokens of preprocessed code."""

    def __init__(self, scan: Scan, lines: Lines, expansion: Expansion) -> None:
        self._scan = scan
        self._lines = lines
        self._expansion = expansion
        self._written: dict[tuple[int, int], list[SourceToken]] = {}

    def line(self, offset: int) -> int:
        return max(1, min(self._expansion.line(offset), len(self._lines)))

    def position(self, offset: int) -> Position:
        """The token's place if its line spells it out, else the start of that line's code."""
        ghost = self._expansion.ghost_at(offset)
        if ghost and (origin := ghost.origin(offset)) is not None:
            return self._lines.position(origin)
        code, line = self._expansion.code, self.line(offset)
        token = TOKEN.match(code, offset)
        start = code.rfind("\n", max(0, offset - limits.SEARCHED_CHARACTERS), offset)
        if token and start >= 0 and self._expansion.header(offset) is None:
            end = code.find("\n", offset, offset + limits.SEARCHED_CHARACTERS)
            expanded = _columns(code[start : end if end > 0 else token.end()])
            earlier = bisect_left(expanded.get(token[0], ()), offset - start)
            columns = _columns(self.code_line(line)[: limits.SEARCHED_CHARACTERS]).get(token[0])
            if columns:
                return Position(line, columns[min(earlier, len(columns) - 1)] + 1)
        return self.line_start(line)

    def line_start(self, line: int) -> Position:
        text = self.code_line(line)
        return Position(line, len(text) - len(text.lstrip()) + 1 if text.strip() else 1)

    def code_line(self, line: int) -> str:
        """A line of the original, with blanks for its comments."""
        return self._code_lines[line - 1]

    def written(self, start: int, end: int) -> list[SourceToken]:
        """The original tokens on the lines of this code, without directives and inactive code."""
        lines = self.line(start), self.line(end - 1)
        if lines not in self._written:
            runs = self._runs_between_directives(*lines)
            if len(runs) > 1:
                pieces = self._expansion.code[start:end].split("\n")
                offsets = accumulate((len(piece) + 1 for piece in pieces), initial=start)
                active = {
                    self.line(at) for at, x in zip(offsets, pieces, strict=False) if x.strip()
                }
                line_of = self._lines.position
                runs = [run for run in runs if any(line_of(x.start).line in active for x in run)]
            self._written[lines] = list(chain(*runs))
        return self._written[lines]

    def _runs_between_directives(self, first: int, last: int) -> list[list[SourceToken]]:
        start = self._lines.offset(self.line_start(first))
        end = self._lines.offset(Position(last, len(self._lines.line(last)) + 1))
        tokens = takewhile(lambda token: token.start < end, tokens_from(self._scan.text, start))
        groups = groupby(tokens, lambda token: directive_name(token.text) is None)
        return [list(group) for is_code, group in groups if is_code]

    def is_system(self, offset: int) -> bool:
        """Whether the code is a system header's, by the preprocessor or a `.i` file's markers."""
        if self._expansion.header(offset) is not None:
            return self._expansion.is_system(offset)
        if not self._line_markers:
            return False
        count = bisect_right(self._line_markers, (self.line(offset), True))
        return count > 0 and self._line_markers[count - 1][1]

    @cached_property
    def _line_markers(self) -> list[tuple[int, bool]]:
        """Each line marker's line, and whether a system header follows it."""
        markers = []
        system_files = set()
        for directive in filter(is_line_directive, self._scan.directives):
            text = self._scan.text[directive.start : directive.end]
            name, _, flags = text.partition('"')[2].rpartition('"')
            # Flag 3 also marks a system macro's expansion, so it counts only on entering a file.
            if {"1", "3"} <= set(flags.split()):
                system_files.add(name)
            markers.append((self._lines.position(directive.start).line, name in system_files))
        return markers

    @cached_property
    def _code_lines(self) -> list[str]:
        text, done = self._scan.text, 0
        parts: list[str] = []
        for comment in self._scan.comments:
            blanked = _NOT_LINE_END.sub(" ", text[comment.start : comment.end])
            parts += text[done : comment.start], blanked
            done = comment.end
        lines = Lines("".join(parts) + text[done:])
        return [lines.line(number + 1) for number in range(len(lines))]


@lru_cache(maxsize=256)
def _columns(text: str) -> dict[str, list[int]]:
    """For each token of a line, the offsets at which it starts."""
    found: dict[str, list[int]] = {}
    for token in TOKEN.finditer(text):
        found.setdefault(token[0], []).append(token.start())
    return found
