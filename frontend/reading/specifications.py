"""Takes CBMC's specifications out of preprocessed code, so that what is left is C."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass

_QUOTED = r""""(?:[^"\\\n]+|\\.)*+"|'(?:[^'\\\n]+|\\.)*+'"""
_START = re.compile(
    r"\b(?:__CPROVER_(?P<clause>requires|ensures|assigns|frees|loop_invariant|decreases)"
    rf"|__CPROVER_assume|__CPROVER_assert|__cloop_assert)\s*(?=\()|{_QUOTED}"
)
_BRACKET = re.compile(rf"[()]|{_QUOTED}")
_NOT_C = re.compile(rf"(==>|\b__CPROVER_)|{_QUOTED}")
_BLANKS = re.compile(r"\s*")
_LOOP_WORD = re.compile(r"\w+\s*")


@dataclass(frozen=True)
class Specification:
    """The keyword at `start`, less its prefix, and its operand. A statement's is `assert`."""

    word: str
    start: int
    text: str


class Specifications:
    """`code` has blanks for each clause, and for a statement's operand where that is not C."""

    def __init__(self, code: str) -> None:
        self._found: list[Specification] = []
        pieces, done = list[str](), 0
        for found in _START.finditer(code) if "__CPROVER_" in code or "==>" in code else ():
            end = _closing(code, found.end()) if found[0][0] == "_" else None
            if end is None or found.start() < done:
                continue
            text = code[found.end() + 1 : end - 1]
            if found["clause"] or any(part[1] for part in _NOT_C.finditer(text)):
                first, last = (
                    (found.start(), end) if found["clause"] else (found.end() + 1, end - 1)
                )
                self._found.append(Specification(found["clause"] or "assert", found.start(), text))
                pieces += code[done:first], re.sub(r"[^\n]", " ", code[first:last])
                done = last
        self.code = "".join(pieces) + code[done:]

    def between(self, start: int, end: int) -> list[Specification]:
        first, last = (bisect_left(self._found, at, key=lambda x: x.start) for at in (start, end))
        return self._found[first:last]

    def of_loop(self, keyword: int) -> list[Specification]:
        """Those between the header of the loop at this offset and its body."""
        word = _LOOP_WORD.match(self.code, keyword)
        if not self._found or word is None:
            return []
        is_do = word[0].rstrip() == "do"
        header = keyword + len("do") if is_do else _closing(self.code, word.end())
        gap = header and _BLANKS.match(self.code, header)
        return self.between(*gap.span()) if gap else []


def _closing(code: str, opening: int) -> int | None:
    """The end of the parentheses that open here."""
    depth = 0
    for found in _BRACKET.finditer(code, opening):
        depth += (found[0] == "(") - (found[0] == ")")
        if depth <= 0:
            return found.end()
    return None
