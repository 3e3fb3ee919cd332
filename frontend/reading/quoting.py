"""Finds how a text spells an expression of its preprocessed code, for messages to quote."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.frontend.acsl.tokens import MacroLookup, expand, tokenize
from cloop.frontend.reading.vocabulary import closing_index


def occurrences(code: str, text: str, macros: MacroLookup) -> Iterator[tuple[int, int]]:
    """The start and end of each part of `text` that expands to `code`, but for parentheses."""
    wanted = [token.text for token in tokenize(code) if token.text not in "()"]
    written = tokenize(text)
    words, index_at = [x.text for x in written], {x.start: i for i, x in enumerate(written)}
    found = [token for token in expand(written, macros) if token.text not in "()"]
    for first in range(len(found) - len(wanted) + 1):
        run = found[first : first + len(wanted)]
        around = (*found[max(0, first - 1) : first], *found[first + len(wanted) :][:1])
        cuts_macro = any(x.start in (run[0].start, run[-1].start) for x in around)
        if [token.text for token in run] != wanted or cuts_macro:
            continue
        start, end = index_at[run[0].start], index_at[run[-1].start] + 1
        if words[end : end + 1] == ["("]:
            end = closing_index(words, end)
        depth = 0
        for word in words[start:end]:
            depth += (word == "(") - (word == ")")
            start, depth = (start - 1, 0) if depth < 0 else (start, depth)
        if start >= 0 and end + depth <= len(written):
            yield written[start].start, written[end + depth - 1].end
