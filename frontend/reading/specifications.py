"""Takes CBMC's specifications out of preprocessed code, so that what is left is C."""

from __future__ import annotations

from bisect import bisect_left

from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.vocabulary import TOKEN, closing_offset, find_tokens
from cloop.invariants.records import record

_CLAUSES = ("requires", "ensures", "assigns", "frees", "loop_invariant", "decreases")
_KEYWORDS = (
    *(PREFIX + word for word in _CLAUSES),
    *(f"{PREFIX}assume", f"{PREFIX}assert", "__cloop_assert"),
)
_PARENTHESES = "(", ")"


@record
class Specification:
    """A CBMC keyword at `start`, without prefix, and its operand. A statement's is `assert`."""

    word: str
    start: int
    text: str


class Specifications:
    """The CBMC clauses and assertions in preprocessed code.

    `code` has blanks for each clause, and for a statement's operand where that is not C.
    """

    def __init__(self, code: str) -> None:
        self._found: list[Specification] = []
        pieces, done = list[str](), 0
        for keyword in find_tokens(code, _KEYWORDS) if PREFIX in code or "==>" in code else ():
            operand = _parentheses_after(code, keyword.end()) if keyword.start() >= done else None
            if operand is None:
                continue
            first, last = operand[0] + 1, operand[1] - 1
            word, text = keyword[0].removeprefix(PREFIX), code[first:last]
            if word in _CLAUSES:
                first, last = keyword.start(), operand[1]
            elif any(x.text == "==>" or x.text.startswith(PREFIX) for x in tokenize(text)):
                word = "assert"
            else:
                continue
            self._found.append(Specification(word, keyword.start(), text))
            blanks = "\n".join(" " * len(line) for line in code[first:last].split("\n"))
            pieces += code[done:first], blanks
            done = last
        self.code = "".join(pieces) + code[done:]

    def between(self, start: int, end: int) -> list[Specification]:
        first, last = (bisect_left(self._found, at, key=lambda x: x.start) for at in (start, end))
        return self._found[first:last]

    def of_loop(self, keyword: int) -> list[Specification]:
        """The clauses between the header of the loop at this offset and its body."""
        word = TOKEN.match(self.code, keyword)
        if not self._found or word is None:
            return []
        header = word.span() if word[0] == "do" else _parentheses_after(self.code, word.end())
        body = header and TOKEN.search(self.code, header[1])
        return self.between(header[1], body.start()) if header and body else []


def _parentheses_after(code: str, offset: int) -> tuple[int, int] | None:
    """The span of the parentheses that the next token opens, if it does."""
    opening = TOKEN.search(code, offset)
    end = closing_offset(code, offset, _PARENTHESES) if opening and opening[0] == "(" else None
    return (opening.start(), end) if opening and end else None
