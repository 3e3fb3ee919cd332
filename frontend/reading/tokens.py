"""One declaration's code as pycparser tokens, with markers and attributes set aside.

A token's `column`, and so each node's `coord.column`, is its offset in the preprocessed code.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from pycparser import c_ast
from pycparser.c_lexer import Token

from cloop.frontend.reading.marking import (
    ANNOTATION_MARKER,
    GHOST_LIST,
    LINE_BASE,
    MARKER,
    VARYING_MARKER,
)
from cloop.frontend.reading.nodes import LINE
from cloop.frontend.reading.vocabulary import (
    IGNORED,
    KEYWORDS,
    MARKS,
    SOFT_KEYWORDS,
    SPELLINGS,
    TOKEN,
    TYPE_KEYWORDS,
)

_QUOTED, _NUMBER, _WORD = 1, 2, 3
_INTEGER = re.compile(
    r"(?:0x[0-9a-f]+|0b[01]+|0[0-7]*|[1-9][0-9]*)(?:u?(?:ll?|wb)?|(?:ll?|wb)u)", re.IGNORECASE
)
_FLOATING = re.compile(
    r"(?:(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[+-]?\d+)?|0x[0-9a-f.]+p[+-]?\d+)[a-z]{0,2}\d*x?",
    re.IGNORECASE,
)
_QUALIFIERS = ("CONST", "VOLATILE", "RESTRICT")
_SPECIFIERS = (*_QUALIFIERS, "STATIC", "EXTERN", "REGISTER", "TYPEDEF", "INLINE")
_TYPES = frozenset((*TYPE_KEYWORDS.values(), "STRUCT", "UNION", "ENUM"))
_CAST_OPERANDS = ("ID", "INT_CONST_DEC", "FLOAT_CONST", "CHAR_CONST", "STRING_LITERAL", "SIZEOF")
_NO_TOKEN = Token("", "", 0, 0, "")


class Tokens:
    """One declaration's tokens.

    `attributes` and `annotations` are keyed by the index of the token that they precede. An
    annotation is its marker's number and offset. `declared` holds the file-scope names. Ghost
    parameters and arguments join the others, and `ghost_lists` has their offsets.
    """

    def __init__(self, code: str, start: int, end: int, declared: Container[str], lines: int):
        self.tokens: list[Token] = []
        self.attributes: dict[int, list[c_ast.Attribute]] = {}
        self.annotations: dict[int, list[tuple[int, int]]] = {}
        self.ghost_lists: list[int] = []
        self._code = code
        self._declared = declared
        self._read(_lex(code, start, end, lines))
        for index, token in enumerate(self.tokens):
            if token.type == "ID" and token.value in SOFT_KEYWORDS and self._is_keyword(index):
                token.type = SOFT_KEYWORDS[token.value]

    def unknown_types(self) -> set[str]:
        """The undeclared names that stand where only a type can, unless a local declares them."""
        types, variables = set(), set()
        in_head = True
        for index, token in enumerate(self.tokens):
            in_head = in_head and token.type not in ("LBRACE", "EQUALS")
            if token.type == "ID" and token.value not in self._declared:
                if self._stands_as_type(index, in_head):
                    types.add(token.value)
                elif self._at(index - 1).type in TYPE_KEYWORDS.values():
                    variables.add(token.value)
        return types - variables

    def _at(self, index: int) -> Token:
        return self.tokens[index] if 0 <= index < len(self.tokens) else _NO_TOKEN

    def _read(self, raw: list[Token]) -> None:
        index = 0
        while index < len(raw):
            token = raw[index]
            index += 1
            if token.type == "ANNOTATION":
                marker = int(token.value[len(ANNOTATION_MARKER) :]), token.column
                self.annotations.setdefault(len(self.tokens), []).append(marker)
            elif token.value == GHOST_LIST and self._ends_in_list():
                self._reopen_list(token.column)
                index += 1
            elif token.value == GHOST_LIST:
                self.tokens.append(Token("INVALID", "(", 0, token.column, ""))
            elif token.value.startswith(VARYING_MARKER) and index > 1:
                name = token.value.removeprefix(VARYING_MARKER)
                self.tokens[-1:] = [Token("ID", name, 0, token.column, "")]
                index = group_end(raw, index - 2)
            elif token.type == "__ATTRIBUTE__":
                index = self._read_attributes(raw, index)
            elif token.value == "[" and index < len(raw) and raw[index].value == "[":
                index = self._read_attributes(raw, index - 1)
            else:
                self.tokens.append(token)

    def _ends_in_list(self) -> bool:
        """Whether the last tokens are a function's parameters or arguments."""
        depth = 0
        for index in reversed(range(len(self.tokens))):
            kind = self.tokens[index].type
            depth += (kind == "RPAREN") - (kind == "LPAREN")
            if depth <= 0:
                return kind == "LPAREN" and self._at(index - 1).type in ("ID", "RPAREN", "RBRACKET")
        return False

    def _reopen_list(self, offset: int) -> None:
        self.ghost_lists.append(offset)
        self.tokens.pop()
        if [token.type for token in self.tokens[-2:]] == ["LPAREN", "VOID"]:
            self.tokens.pop()
        if self._at(len(self.tokens) - 1).type != "LPAREN":
            self.tokens.append(Token("COMMA", ",", 0, offset, ""))

    def _read_attributes(self, raw: list[Token], start: int) -> int:
        """Set aside the bracketed list at `start`, and return the index after it."""
        end = group_end(raw, start)
        inner = raw[start + 1 : end - 1]
        if inner and inner[0].value in "([":
            inner = inner[1:-1]
        self.attributes.setdefault(len(self.tokens), []).extend(_attributes(inner))
        return end

    def _is_keyword(self, index: int) -> bool:
        word, before, after = self._at(index).value, self._at(index - 1), self._at(index + 1)
        if word in self._declared or before.type in ("PERIOD", "ARROW"):
            return False
        is_before_word: bool = after.value[:1].isidentifier()
        if word == "restrict":
            return before.type in ("TIMES", "LBRACKET", *_QUALIFIERS) or after.type == "ID"
        if word in ("inline", "constexpr", "thread_local"):
            return is_before_word
        return (word == "asm" and is_before_word) or bool(after.type == "LPAREN")

    def _stands_as_type(self, index: int, in_head: bool) -> bool:
        before, after = self._at(index - 1).type, self._at(index + 1).type
        if before in ("STRUCT", "UNION", "ENUM", "PERIOD", "ARROW"):
            return False
        if not in_head and "\n" in self._code[self._at(index).column : self._at(index + 1).column]:
            return False  # A word that ends its line is more likely a macro than a type.
        if after == "ID" or after in _SPECIFIERS or after in _TYPES:
            return in_head or before not in _TYPES
        outer = self._at(index - 2).type
        if after == "RPAREN":
            is_call = outer in ("ID", "IF", "WHILE", "SWITCH", "RPAREN", "TYPEOF", "_ALIGNAS")
            return before == "LPAREN" and not is_call and self._at(index + 2).type in _CAST_OPERANDS
        end = index + 1
        while self._at(end).type in ("TIMES", *_QUALIFIERS):
            end += 1
        starts = before in ("", "SEMI", "LBRACE", "RBRACE", *_SPECIFIERS) or outer == "FOR"
        if after == "LPAREN":  # T (*f)(void)
            shape = [self._at(index + ahead).type for ahead in range(2, 6)]
            return shape == ["TIMES", "ID", "RPAREN", "LPAREN"]
        if after != "TIMES":
            return False
        if in_head or self._at(end).type in ("RPAREN", "COMMA"):
            return bool(before != "LBRACKET")
        follower = self._at(end + 1).type
        declares = follower in ("SEMI", "EQUALS", "COMMA", "LBRACKET", "LPAREN")
        return starts and self._at(end).type == "ID" and declares


def group_end(tokens: list[Token], start: int) -> int:
    """The index after the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += (tokens[index].value in "([{") - (tokens[index].value in ")]}")
        if depth <= 0:
            return index + 1
    return len(tokens)


def _attributes(tokens: list[Token]) -> Iterator[c_ast.Attribute]:
    index = 0
    while index < len(tokens):
        name = tokens[index].value
        index += 1
        following = tokens[index].value if index < len(tokens) else ""
        if name in ",:" or following == ":":
            continue
        end = group_end(tokens, index) if following == "(" else index
        arguments = " ".join(token.value for token in tokens[index:end][1:-1])
        if arguments.isidentifier() and name.strip("_") == "mode":
            arguments = arguments.strip("_")
        yield c_ast.Attribute(name.strip("_").lower(), None, arguments)
        index = end


def _lex(code: str, start: int, end: int, lines: int) -> list[Token]:
    tokens: list[Token] = []
    for found in TOKEN.finditer(code, start, end):
        text, group, offset = found.group(), found.lastindex, found.start()
        if group == _WORD:
            if text in SPELLINGS:
                text = SPELLINGS[text]
                kind = KEYWORDS.get(text) or SOFT_KEYWORDS[text]
            elif text in IGNORED:
                continue
            elif MARKER.fullmatch(text):
                if not text.startswith(ANNOTATION_MARKER):
                    continue
                kind = "ANNOTATION"
            else:
                kind = KEYWORDS.get(text, "ID")
        elif group == _NUMBER:
            if len(text) == 10 and text.isdecimal() and 0 < int(text) - LINE_BASE <= lines:
                tokens += Token("ID", LINE, 0, offset, ""), Token("LPAREN", "(", 0, offset, "")
                kind, text = "RPAREN", ")"
            elif _INTEGER.fullmatch(text):
                kind = "INT_CONST_DEC"
            else:
                kind = "FLOAT_CONST" if _FLOATING.fullmatch(text) else "INVALID"
        elif group == _QUOTED:
            kind = "STRING_LITERAL" if text[-1] == '"' else "CHAR_CONST"
        else:
            kind = MARKS.get(text, "INVALID")
        tokens.append(Token(kind, text, 0, offset, ""))
    return tokens
