"""The lexer of a file's original text, and one pass that finds comments, directives and loops."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

from cloop.frontend.acsl.tokens import first_token
from cloop.invariants import limits
from cloop.invariants.records import record

OPERATOR = r"\.\.\.|<<=?|>>=?|\+\+|--|->|&&|\|\||[-+*/%&|^<>=!]="
_SPLICE = r"\\[ \t]*(?:\r\n?|\n)"
_GAP = rf"(?:{_SPLICE})*"
_KEYWORDS = "|".join(_GAP.join(keyword) for keyword in ("for", "while", "do"))
_WORD_CHARACTER = r"[\w$\udc80-\udcff]"
_COMMENT = rf"""(?P<block>/{_GAP}\*.*?(?:\*{_GAP}/|(?P<unclosed>\Z)))
    |(?P<line>/{_GAP}/(?:[^\\\r\n]+|{_SPLICE}|\\)*+)"""
_STRING = rf""" "(?:[^"\\\r\n]+|{_SPLICE}|\\{_GAP}.)*+"? """
_CHARACTER = rf"(?:[^'\\\r\n]+|{_SPLICE}|\\{_GAP}.)*+'?"  # After its opening quote.
_TOKEN = re.compile(
    rf"""{_COMMENT}
    |(?P<keyword>(?:{_KEYWORDS})(?!{_GAP}{_WORD_CHARACTER}))
    |(?P<number>\.?[0-9](?:[eEpP][+-]|\w|\.|'\w)*+)
    |(?P<word>{_WORD_CHARACTER}++(?:(?:{_SPLICE})++{_WORD_CHARACTER}++)*+)
    |(?P<quoted>{_STRING}|'{_CHARACTER})
    |(?P<splice>{_SPLICE})
    |(?P<newline>[\r\n]\s*)
    |(?P<hash>\#|%:)
    |(?P<mark><%|%>|{OPERATOR}|\S)""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_OR_QUOTED = re.compile(
    rf"""(?=[/"'])(?:{_COMMENT}|{_STRING}|(?<![0-9])'{_CHARACTER})""", re.VERBOSE | re.DOTALL
)
WORD = re.compile(rf"{_WORD_CHARACTER}+")
_NOT_TOKENS = ("block", "line", "splice", "newline")
_SPLICES = re.compile(_SPLICE)
_BLANKS = re.compile(rf"(?:\s|{_SPLICE})*+")
_SKIP_REQUEST = re.compile(r"[\s*/]*cloop:\s*skip\b")


class SourceToken(NamedTuple):
    """A token at `text[start:end]` of the original text."""

    text: str
    start: int
    end: int


@record
class Comment:
    """A comment at `text[start:end]`. A `//` comment ends before its line ending.

    `body` is what stands between the delimiters, with the `@` that starts an annotation.
    """

    start: int
    end: int
    block: bool
    body: str
    in_directive: bool = False

    @property
    def is_annotation(self) -> bool:
        """Whether Frama-C reads it as ACSL. Doxygen's `@{` and `@}` are plain comments."""
        return self.body.startswith("@") and self.body[1:2] not in ("{", "}")

    @property
    def is_ghost(self) -> bool:
        return self.is_annotation and first_token(self.body) == "ghost"

    @property
    def is_blank(self) -> bool:
        return not self.body.replace("@", "").strip()


@record
class Directive:
    """A preprocessor line at `text[start:end]`, without its last line ending."""

    start: int
    end: int
    name: str


@record(frozen=False)
class LoopKeyword:
    """The `for`, `while`, `do` or macro that starts a loop, at `text[start:end]`.

    `callers` are the names before each parenthesis that is open here, and `function` is the name
    before the outermost brace. Both are read off the text, with no macro expanded. A `do`
    `is_closed` if its `while` was seen, and `runs_once` if that is `while (0)`.
    """

    start: int
    end: int
    word: str
    in_directive: bool
    callers: tuple[str, ...]
    function: str
    closes_do: bool = False
    is_closed: bool = False
    runs_once: bool = False

    @property
    def is_macro(self) -> bool:
        return self.word not in ("for", "while", "do")


class Scan:
    """A text's comments, directives and loop keywords, in order. `unclosed_comment` is an offset.

    `keywords` includes each `while` that seems to close a `do`, flagged as `closes_do`.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.comments: list[Comment] = []
        self.directives: list[Directive] = []
        self.keywords: list[LoopKeyword] = []
        self.unclosed_comment: int | None = None
        self.reads_acsl = True
        self._loop_macros: Collection[str] = ()
        self._read()
        self._comment_ends = [comment.end for comment in self.comments]

    def take_for_loops(self, macros: Collection[str]) -> bool:
        """Add each use of these macros to the `keywords`. Return whether there is one."""
        count = len(self.keywords)
        if any(name in self.text for name in macros):
            self._loop_macros = macros
            self.comments, self.directives, self.keywords = [], [], []
            self._read()
        return len(self.keywords) > count

    def ignore_annotations(self) -> None:
        """Treat ACSL comments as plain comments."""
        self.reads_acsl = False
        self.comments = [replace(each, body=each.body.lstrip("@")) for each in self.comments]

    @property
    def annotations(self) -> list[Comment]:
        return [comment for comment in self.comments if comment.is_annotation]

    def comments_before(self, offset: int) -> list[Comment]:
        """The comments directly before the token at `offset`, with only white space between."""
        last = first = bisect_right(self._comment_ends, offset)
        while first and not self.comments[first - 1].in_directive:
            if not _BLANKS.fullmatch(self.text, self.comments[first - 1].end, offset):
                break
            first -= 1
            offset = self.comments[first].start
        return self.comments[first:last]

    def annotations_before(self, offset: int) -> list[Comment]:
        """The annotation comments directly in front of the token at `offset`.

        Ghost code is code, so it and what precedes it are not among them.
        """
        before = (comment for comment in self.comments_before(offset) if comment.is_annotation)
        return list(takewhile(lambda comment: not comment.is_ghost, reversed(list(before))))[::-1]

    def skip_requested(self, offset: int) -> bool:
        """Whether a `cloop: skip` comment stands in front of the token at `offset`."""
        return any(_SKIP_REQUEST.match(comment.body) for comment in self.comments_before(offset))

    def _read(self) -> None:
        code = nesting = _Nesting()
        branches: list[_Nesting] = []
        directive: int | None = None
        line_is_empty = True
        for token in _TOKEN.finditer(self.text + "\n"):
            kind = token.lastgroup
            if kind == "newline":
                line_is_empty = True
                if directive is not None:
                    name = self._add_directive(directive, token.start())
                    # Each branch of an #if starts from the brackets that were open at the #if.
                    if name.startswith("if"):
                        branches.append(code.copy())
                    elif name.startswith("el") and branches:
                        code = branches[-1].copy()
                    elif name == "endif" and branches:
                        branches.pop()
                    directive, nesting = None, code
            elif kind in ("block", "line"):
                self._add_comment(token, directive is not None)
            elif kind == "hash" and line_is_empty:
                directive, nesting, line_is_empty = token.start(), _Nesting(), False
            elif kind != "splice":
                line_is_empty = False
                if kind == "keyword":
                    self.keywords.append(nesting.keyword(token, directive is not None))
                elif directive is None and token.group() in self._loop_macros:
                    self.keywords.append(nesting.keyword(token, False))
                    nesting.see(token.group(), True)
                else:
                    nesting.see(token.group(), kind == "word")

    def _add_directive(self, start: int, end: int) -> str:
        name = "".join(islice(words_from(self.text, start, end), 1, 2))
        self.directives.append(Directive(start, end, name))
        return name

    def _add_comment(self, token: re.Match[str], in_directive: bool) -> None:
        start, end = token.start(), min(token.end(), len(self.text))
        block = token.lastgroup == "block"
        if token["unclosed"] is not None:
            self.unclosed_comment = start
            return
        body = self.text[start + 2 : end - 2 if block else end]
        body = body if self.reads_acsl else body.lstrip("@")
        self.comments.append(Comment(start, end, block, body, in_directive))


def tokens_from(text: str, offset: int) -> Iterator[SourceToken]:
    """The tokens from `offset` on, without comments. A whole directive is one token."""
    directive: tuple[int, int] | None = None
    for token in _TOKEN.finditer(text, offset):
        if token.lastgroup == "newline" and directive:
            yield SourceToken(text[slice(*directive)], *directive)
            directive = None
        elif directive or token.lastgroup == "hash":
            directive = (directive or token.span())[0], token.end()
        elif token.lastgroup not in _NOT_TOKENS:
            yield SourceToken(_unspliced(token[0]), *token.span())
    if directive:
        yield SourceToken(text[slice(*directive)], *directive)


def words_from(text: str, start: int = 0, end: int | None = None) -> Iterator[str]:
    """The text of each token, without comments. Directives are cut into tokens too."""
    tokens = _TOKEN.finditer(text, start, len(text) if end is None else end)
    return (_unspliced(token[0]) for token in tokens if token.lastgroup not in _NOT_TOKENS)


def split_comments(text: str) -> tuple[str, list[str]]:
    """The text without splices, comments and literals, and the bodies of its annotations.

    It is much faster than a `Scan`, and keeps no positions.
    """
    annotations = []

    def dropped(token: re.Match[str]) -> str:
        if token.lastgroup and Comment(0, 0, True, token[0][2:]).is_annotation:
            annotations.append(token[0][2:])
        return " "

    return _COMMENT_OR_QUOTED.sub(dropped, _unspliced(text)), annotations


def directive_name(token: str) -> str | None:
    """The name of a directive that `tokens_from` gave. None for any other token."""
    return "".join(islice(words_from(token), 1, 2)) if token.startswith(("#", "%:")) else None


def is_false_condition(tokens: Iterable[str]) -> bool:
    """Whether the tokens start with the `(0)` of `do ... while (0)`."""
    return "".join(islice(tokens, 3)) in ("(0)", "(0u)", "(0U)", "(false)")


def _unspliced(token: str) -> str:
    return _SPLICES.sub("", token) if "\\" in token else token


class _Nesting:
    """The brackets and the `do` statements that are open at a place in unexpanded text."""

    def __init__(self) -> None:
        self.callers: tuple[str, ...] = ()
        self.open_dos: tuple[tuple[int, LoopKeyword], ...] = ()
        self.braces = 0
        self.function = ""
        self.previous = ""
        self.follows_list = False
        self.previous_word = ""

    def copy(self) -> _Nesting:
        other = _Nesting()
        vars(other).update(vars(self))
        return other

    def see(self, token: str, is_word: bool) -> None:
        if token == "(":
            # As in `f(void) __contract__(...)`, a reserved name after the list is not its own.
            is_suffix = self.follows_list and self.previous_word.startswith("__")
            if not self.braces and not self.callers and self.previous_word and not is_suffix:
                self.function = self.previous_word
            self.callers = (*self.callers[-limits.TRACKED_BRACKETS :], self.previous_word)
        elif token == ")":
            self.callers = self.callers[:-1]
            self.previous = token
            return  # In `CHOOSE(a)(b)` the second parenthesis may belong to a macro too.
        elif token in ("{", "<%"):
            self.braces += 1
        elif token in ("}", "%>"):
            self.braces = max(0, self.braces - 1)
            while self.open_dos and self.open_dos[-1][0] > self.braces:
                self.open_dos = self.open_dos[:-1]
        self.follows_list = self.previous == ")"
        self.previous, self.previous_word = token, token if is_word else ""

    def keyword(self, token: re.Match[str], in_directive: bool) -> LoopKeyword:
        word = _unspliced(token.group())
        function = self.function if self.braces else ""
        keyword = LoopKeyword(*token.span(), word, in_directive, self.callers, function)
        if word == "do":
            self.open_dos = (*self.open_dos[-limits.TRACKED_BRACKETS :], (self.braces, keyword))
        elif word == "while" and self.open_dos and self.previous in (";", "}", "%>"):
            braces, opening = self.open_dos[-1]
            if braces == self.braces:
                self.open_dos = self.open_dos[:-1]
                keyword.closes_do = opening.is_closed = True
                opening.runs_once = is_false_condition(words_from(token.string, token.end()))
        self.previous, self.previous_word = word, ""
        return keyword
