"""Ghost code as the C that it is: macros expanded, and a marker for each annotation in it.

The preprocessor leaves comments alone, so their macros are expanded here, as Frama-C does it in a
second pass. The result stands on one line, where the comment began.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from cloop.frontend.acsl.tokens import BAD, MacroLookup, Token, expand, tokenize
from cloop.frontend.reading.lexing import Comment
from cloop.frontend.reading.marking import GHOST_LIST
from cloop.invariants.records import record

_INNER = re.compile(
    r"""/(?P<block>@.*?)@/|//(?P<line>@[^\r\n]*)|//[^\r\n]*
    |"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)++'""",
    re.VERBOSE | re.DOTALL,
)
# ACSL has no compound assignments, so its lexer cuts them in two.
_COMPOUNDING = frozenset(("+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"))
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@record(eq=False)
class Ghost:
    """One comment's code, at `start` in the preprocessed code.

    `origins` pairs each token's offset there with its offset in the file. A header's has none.
    """

    start: int
    code: str
    origins: Sequence[tuple[int, int]]

    @property
    def end(self) -> int:
        return self.start + len(self.code)

    def origin(self, offset: int) -> int | None:
        count = bisect_right(self.origins, offset, key=lambda pair: pair[0])
        return self.origins[count - 1][1] if count else None


def read_ghost(
    comment: Comment, start: int, macro: MacroLookup, mark: Callable[[Comment], str], is_own: bool
) -> Ghost | None:
    """Read a ghost comment. None unless it is whole statements, declarations or a parameter list.

    `mark` gives the marker of an annotation.
    """
    tokens: list[Token] = []
    for token in expand(list(_tokens(comment, mark))[1:], macro):
        if token.text == "=" and tokens and tokens[-1].text in _COMPOUNDING:
            tokens[-1] = tokens[-1]._replace(text=tokens[-1].text + "=")
        elif token.text != r"\ghost":
            tokens.append(token)
    words = [token.text for token in tokens]
    if BAD in words or "#" in words or not _is_balanced(words):
        return None
    last = next((word for word in reversed(words) if not word.startswith("__cloop_")), ";")
    if last == ":":
        words[-1] += ";"
    elif last == ")" and words[0] == "(":
        words[0] = GHOST_LIST + "("
    elif last not in (";", "}"):
        return None
    offsets = accumulate((len(word) + 1 for word in words), initial=start)
    origins = [(offset, token.start) for offset, token in zip(offsets, tokens, strict=False)]
    return Ghost(start, " ".join(words), origins if is_own else ())


def _tokens(comment: Comment, mark: Callable[[Comment], str]) -> Iterator[Token]:
    """A ghost comment's tokens, with their offsets in the file and markers for its annotations."""
    body, base, done = comment.body, comment.start + len("/*"), 0

    def plain(end: int) -> Iterator[Token]:
        shift = base + done
        return (Token(t.text, t.start + shift, t.end + shift) for t in tokenize(body[done:end]))

    for found in _INNER.finditer(body):
        if kind := found.lastgroup:
            yield from plain(found.start())
            start, end = base + found.start(kind) - len("/*"), base + found.end()
            yield Token(mark(Comment(start, end, True, found[kind])), base + found.start(), end)
            done = found.end()
    yield from plain(len(body))


def _is_balanced(words: Sequence[str]) -> bool:
    expected: list[str] = []
    for word in words:
        if word in _CLOSING:
            expected.append(_CLOSING[word])
        elif word in _CLOSING.values() and (not expected or expected.pop() != word):
            return False
    return not expected
