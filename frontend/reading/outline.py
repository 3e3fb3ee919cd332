"""Cuts preprocessed code into its top-level declarations, and indexes them without parsing.

Headers declare thousands of names, of which a function uses a few. Only those get parsed.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from cloop.frontend.reading.expansion import QUOTED
from cloop.frontend.reading.marking import ANNOTATION, ANNOTATION_MARKER, GHOST_LIST
from cloop.frontend.reading.vocabulary import IGNORED, KEYWORDS, SPELLINGS, TYPE_KEYWORDS, WORD
from cloop.invariants import limits

_HEAD_TOKEN = re.compile(rf"{WORD}|{QUOTED}|\S", re.VERBOSE)
_BRACE = re.compile(rf"[{{}}]|{QUOTED}", re.VERBOSE)
_NAME = re.compile(rf"(?![0-9]){WORD}")
_TAGS = ("struct", "union", "enum")
_TAG_BODY = re.compile(r"\b(struct|union|enum)\b([^{};=]{0,400})\{")
_ENUMERATOR = re.compile(rf"[{{,]\s*({WORD})")
_DECORATIONS = frozenset(("__attribute__", "__asm__", "asm", "_Alignas", "alignas", GHOST_LIST))
_TYPE_OPERATORS = frozenset(("typeof", "typeof_unqual", "_Atomic", "_BitInt", "__auto_type"))
_RESERVED = frozenset((*KEYWORDS, *IGNORED, "inline", "restrict", "constexpr", "thread_local"))
_OLD_STYLE_HEAD = re.compile(
    r"[\w$]\s*\(\s*[\w$]+(?:\s*,\s*[\w$]+)*\s*\)[\s)]*(?!__a|__cloop_G)[\w$(]"
)


@dataclass(eq=False)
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
    """`names` and `tags` may list a chunk that turns out not to declare the name.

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
        offset: int | None = 0
        while offset is not None:
            offset = self._read_chunk(offset)
        for chunk in self.chunks:
            self._index(chunk)

    def _read_chunk(self, offset: int) -> int | None:
        """Add the chunk that starts at or after `offset`, and return where it ends."""
        chunk = Chunk(offset)
        head: list[str] = []
        while not chunk.end:
            for found in _HEAD_TOKEN.finditer(self._code, offset):
                token = found.group()
                if not head:
                    if marker := ANNOTATION.fullmatch(token):
                        number = int(marker[1])
                        chunk.annotations.append(number)
                        self.annotations[number] = found.start()
                        continue
                    chunk.start = found.start()
                if token in ";{}":
                    break
                head.append(SPELLINGS.get(token, token))
            else:
                if head:
                    chunk.end = len(self._code.rstrip())
                    self.chunks.append(chunk)
                return None
            end = found.end() if token == ";" else self._closing(found.start())
            if end is None:
                self.unbalanced = found.start()
                return None
            offset = end
            if token == ";":
                chunk.end = end
            elif not head and self._continue_old_style(found.start(), end):
                return end
            elif _opens_function(head):
                chunk.end, chunk.body = end, found.start()
            else:
                head.append("{}")
        chunk.names = self._declared_names(_undecorated(head))
        self.chunks.append(chunk)
        return chunk.end

    def _closing(self, offset: int) -> int | None:
        """The end of the block that opens at `offset`."""
        depth = 0
        for found in _BRACE.finditer(self._code, offset):
            depth += (found.group() == "{") - (found.group() == "}")
            if depth <= 0:
                return found.end() if depth == 0 else None
        return None

    def _continue_old_style(self, body: int, end: int) -> bool:
        """Join a body to `f(a, b) int a; int b;`, which was cut at its semicolons."""
        for back in range(1, min(len(self.chunks), limits.OLD_STYLE_PARAMETERS) + 1):
            chunk = self.chunks[-back]
            if chunk.body is not None:
                break
            if _OLD_STYLE_HEAD.search(self._code, chunk.start, chunk.end):
                del self.chunks[len(self.chunks) - back + 1 :]
                chunk.end, chunk.body, chunk.names = end, body, chunk.names[:1]
                return True
        return False

    def _declared_names(self, head: list[str]) -> list[str]:
        """In each declarator, the first name that is not the type's."""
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
            elif token not in _RESERVED and padded[index] not in _TAGS and _NAME.match(token):
                after, further = padded[index + 2 : index + 4]
                starts_type = token in self.typedefs or (after, further) == ("(", "*")
                if not (after == "*" or _NAME.match(after) or (starts_type and not typed)):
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
            for found in _TAG_BODY.finditer(self._code, chunk.start, end):
                for tag in _NAME.findall(found[2]):
                    self.tags.setdefault(tag, []).append(chunk)
                if found[1] == "enum":
                    brace = found.end() - 1
                    names += _ENUMERATOR.findall(self._code, brace, self._closing(brace) or end)
        for name in dict.fromkeys(names):
            self.names.setdefault(name, []).append(chunk)


def _opens_function(head: list[str]) -> bool:
    """Whether the brace after `head` starts a function's body, not members or an initializer."""
    plain = _undecorated(head)
    if "=" in plain or plain.count("(") != plain.count(")"):
        return False
    return next((token == ")" for token in reversed(plain) if token in (")", *_TAGS)), True)


def _undecorated(head: list[str]) -> list[str]:
    """Without attributes and assembler names, and with the operand of `typeof` as one `()`."""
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
