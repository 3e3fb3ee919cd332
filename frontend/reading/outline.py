"""Cuts preprocessed code into its top-level declarations, and indexes them without parsing.

Headers declare thousands of names, of which a function uses a few. Only those get parsed.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import field
from itertools import accumulate, pairwise, takewhile

from cloop.frontend.reading.marking import ANNOTATION, ANNOTATION_MARKER, GHOST_LIST
from cloop.frontend.reading.vocabulary import (
    IGNORED,
    KEYWORDS,
    SPELLINGS,
    TOKEN,
    TYPE_KEYWORDS,
    closing_offset,
    find_tokens,
    is_name,
    marked_tokens,
    plain_tokens,
)
from cloop.invariants import limits
from cloop.invariants.records import record

_BRACES = "{", "}"
_TAGS = ("struct", "union", "enum")
_HEAD_ENDS = (";", "{", "}")
_DECORATIONS = frozenset(("__attribute__", "__asm__", "asm", "_Alignas", "alignas", GHOST_LIST))
_TYPE_OPERATORS = frozenset(("typeof", "typeof_unqual", "_Atomic", "_BitInt", "__auto_type"))
_RESERVED = frozenset((*KEYWORDS, *IGNORED, "inline", "restrict", "constexpr", "thread_local"))


@record(eq=False, frozen=False)
class Chunk:
    """One declaration, `code[start:end]`. A function's `body` is the offset of its brace.

    `annotations` are the numbers of the markers before it.
    """

    start: int
    end: int = 0
    body: int | None = None
    names: list[str] = field(default_factory=list)
    annotations: list[int] = field(default_factory=list)


class Outline:
    """The top-level declarations of preprocessed code, indexed by name and by tag.

    `names` and `tags` may list a chunk that turns out not to declare the name.
    `annotations` maps each file-scope marker to its offset. `unbalanced` is a lone brace's offset.
    """

    def __init__(self, code: str) -> None:
        self.chunks: list[Chunk] = []
        self.names: dict[str, list[Chunk]] = {}
        self.tags: dict[str, list[Chunk]] = {}
        self.typedefs: set[str] = set()
        self.annotations: dict[int, int] = {}
        self.unbalanced: int | None = None
        self._code = code
        self._tokens: dict[Chunk, list[str]] = {}
        offset: int | None = 0
        while offset is not None:
            offset = self._read_chunk(offset)
        for chunk in self.chunks:
            self._index(chunk)

    def chunk_at(self, offset: int) -> Chunk:
        """The last declaration that starts at or before `offset`."""
        return self.chunks[max(0, bisect_right(self.chunks, offset, key=lambda x: x.start) - 1)]

    def tokens(self, chunk: Chunk) -> list[str]:
        """A declaration's tokens, without markers. It is lexed when they are first needed."""
        if chunk not in self._tokens:
            self._tokens[chunk] = plain_tokens(self._code[chunk.start : chunk.end])
        return self._tokens[chunk]

    def chunks_with(self, word: str) -> Iterator[Chunk]:
        """The declarations that have this word as a token."""
        offset = 0
        while self.chunks and (found := self._code.find(word, offset)) >= 0:
            chunk = self.chunk_at(found)
            if any(find_tokens(self._code, (word,), chunk.start, chunk.end)):
                yield chunk
            offset = max(chunk.end, found + 1)

    def local_typedefs(self, chunk: Chunk) -> Iterator[str]:
        """The typedef names that a function's body declares."""
        for keyword in find_tokens(self._code, ("typedef",), chunk.body or chunk.end, chunk.end):
            end = keyword.end()
            while (found := next(find_tokens(self._code, _HEAD_ENDS, end), None)) and found[
                0
            ] == "{":
                end = closing_offset(self._code, found.start(), _BRACES) or chunk.end
            yield from Outline(self._code[keyword.start() : found.end() if found else end]).typedefs

    def _read_chunk(self, offset: int) -> int | None:
        """Add the chunk that starts at or after `offset`, and return where it ends."""
        chunk = Chunk(offset)
        while (first := TOKEN.search(self._code, offset)) and (
            marker := ANNOTATION.fullmatch(first[0])
        ):
            chunk.annotations.append(int(marker[1]))
            self.annotations[int(marker[1])], offset = first.span()
        if first is None:
            return None
        chunk.start, depth, is_initialised = first.start(), 0, False
        head: list[str] = []
        while not chunk.end:
            found = next(find_tokens(self._code, _HEAD_ENDS, offset), None)
            if found is None:
                chunk.end = len(self._code.rstrip())
                self.chunks.append(chunk)
                return None
            token, part = found[0], marked_tokens(self._code[offset : found.start()])
            head += map(SPELLINGS.get, part, part)
            depth += part.count("(") - part.count(")")
            is_initialised |= part[-1:] == ["="] and not depth
            end = (
                found.end() if token == ";" else closing_offset(self._code, found.start(), _BRACES)
            )
            if end is None:
                self.unbalanced = found.start()
                return None
            offset = end
            if token == ";":
                chunk.end = end
            elif not head and self._continue_old_style(found.start(), end):
                return end
            elif not (depth or is_initialised) and _opens_function(head):
                chunk.end, chunk.body = end, found.start()
            else:
                head.append("{}")
        chunk.names = self._declared_names(_undecorated(head))
        self.chunks.append(chunk)
        return chunk.end

    def _continue_old_style(self, body: int, end: int) -> bool:
        """Join a body to `f(a, b) int a; int b;`, which was cut at its semicolons."""
        for back in range(1, min(len(self.chunks), limits.OLD_STYLE_PARAMETERS) + 1):
            chunk = self.chunks[-back]
            if chunk.body is not None:
                break
            if _is_old_style_head(plain_tokens(self._code[chunk.start : chunk.end])):
                del self.chunks[len(self.chunks) - back + 1 :]
                chunk.end, chunk.body, chunk.names = end, body, chunk.names[:1]
                return True
        return False

    def _declared_names(self, head: list[str]) -> list[str]:
        """The names that a declaration declares: in each declarator, the first that is no type."""
        names: list[str] = []
        typed = named = False
        depth = 0
        padded = ["", *head, "", ""]
        for index, token in enumerate(head):
            if token in "([":
                depth += 1
            elif token in ")]":
                depth -= 1
            elif named:
                named = token != "," or depth > 0
            elif token in TYPE_KEYWORDS or token in _TAGS or token in _TYPE_OPERATORS:
                typed = typed or token != "_Atomic" or padded[index + 2] == "()"
            elif token not in _RESERVED and padded[index] not in _TAGS and is_name(token):
                after, further = padded[index + 2 : index + 4]
                starts_type = token in self.typedefs or (after, further) == ("(", "*")
                if not (after == "*" or is_name(after) or (starts_type and not typed)):
                    names.append(token)
                    named = True
                typed = True
        if "typedef" in head:
            self.typedefs.update(names)
        return names

    def _index(self, chunk: Chunk) -> None:
        names = list(chunk.names)
        end = chunk.end if chunk.body is None else chunk.body
        if self._code.find("{", chunk.start, end) >= 0:
            for keyword in find_tokens(self._code, _TAGS, chunk.start, end):
                tokens = TOKEN.finditer(self._code, keyword.end(), end)
                head = list(takewhile(lambda x: x[0] not in ("=", *_HEAD_ENDS), tokens))
                brace = TOKEN.search(self._code, head[-1].end() if head else keyword.end(), end)
                if brace is None or brace[0] != "{":
                    continue
                for tag in filter(is_name, (token[0] for token in head)):
                    self.tags.setdefault(tag, []).append(chunk)
                if keyword[0] == "enum":
                    last = closing_offset(self._code, brace.start(), _BRACES) or end
                    pairs = pairwise(plain_tokens(self._code[brace.start() : last]))
                    names += (x for before, x in pairs if before in ("{", ",") and is_name(x))
        for name in dict.fromkeys(names):
            self.names.setdefault(name, []).append(chunk)


def _is_old_style_head(tokens: list[str]) -> bool:
    """Whether a list of plain names is followed by a declaration, as in `f(a, b) int a;`."""
    tokens = [*tokens, "", ""]
    for index, (name, opening) in enumerate(pairwise(tokens)):
        if opening == "(" and is_name(name):
            end = index + 2
            while is_name(tokens[end]) and tokens[end + 1] == ",":
                end += 2
            if not is_name(tokens[end]) or tokens[end + 1] != ")":
                continue
            while tokens[end + 1] == ")":
                end += 1
            after = SPELLINGS.get(tokens[end + 1], tokens[end + 1])
            if (after == "(" or is_name(after)) and after not in _DECORATIONS:
                return True
    return False


def _opens_function(head: list[str]) -> bool:
    """Whether the brace after `head` starts a function's body, not members or an initializer."""
    plain = _undecorated(head)
    depths = accumulate((token == "(") - (token == ")") for token in plain)
    if ("=", 0) in zip(plain, depths, strict=True):
        return False
    return next((token == ")" for token in reversed(plain) if token in (")", *_TAGS)), True)


def _undecorated(head: list[str]) -> list[str]:
    """The tokens without attributes and assembler names. The operand of `typeof` becomes `()`."""
    plain: list[str] = []
    depth, skipping = 0, False
    for token, after in zip(head, [*head[1:], ""], strict=False):
        if skipping or token == after == "[":
            depth += (token in "([") - (token in ")]")
            skipping = depth > 0
        elif after == "(" and (token in _DECORATIONS or token in _TYPE_OPERATORS):
            skipping = True
            if token in _TYPE_OPERATORS:
                plain += token, "()"
        elif not token.startswith(ANNOTATION_MARKER):
            plain.append(token)
    return plain
