"""ACSL text to tokens, with macros expanded as the C preprocessor would."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cloop.invariants import limits

BAD = "\0"  # Stands for a macro call that could not be expanded. No rule of the grammar takes it.

_UNICODE = {
    "\N{FOR ALL}": r"\forall",
    "\N{THERE EXISTS}": r"\exists",
    "\N{ELEMENT OF}": r"\in",
    "\N{GREEK SMALL LETTER PI}": r"\pi",
    "\N{IDENTICAL TO}": "==",
    "\N{NOT IDENTICAL TO}": "!=",
    "\N{NOT EQUAL TO}": "!=",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{MINUS SIGN}": "-",
    "\N{NOT SIGN}": "!",
    "\N{LOGICAL AND}": "&&",
    "\N{LOGICAL OR}": "||",
    "\N{XOR}": "^^",
    "\N{RIGHTWARDS DOUBLE ARROW}": "==>",
    "\N{LONG RIGHTWARDS DOUBLE ARROW}": "==>",
    "\N{LEFT RIGHT DOUBLE ARROW}": "<==>",
    "\N{LONG LEFT RIGHT DOUBLE ARROW}": "<==>",
    "\N{DOUBLE-STRUCK CAPITAL Z}": "integer",
    "\N{DOUBLE-STRUCK CAPITAL R}": "real",
    r"\u2124": "integer",
    r"\u211D": "real",
    "\N{MATHEMATICAL DOUBLE-STRUCK CAPITAL B}": "boolean",
}
_TOKEN = re.compile(
    r"""(?P<blank>(?:[\s@]|\\[\r\n])+|//[^\r\n]*)
    |L?"(?:[^"\\\n]|\\.)*+"|L?'(?:[^'\\\n]|\\.)++'
    |\\?[A-Za-z_$][A-Za-z0-9_$]*
    |\.?[0-9](?:[eEpP][+-]|[A-Za-z0-9_]|\.(?!\.))*+
    |<==>|<-->|==>|-->|\.\.\.?|<<|>>|[<>=!]=|&&|\|\||\^\^|->|\+\+|--|\#\#|.""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """A token at `start:end` of the text. An expanded token has the place of its macro."""

    text: str
    start: int
    end: int
    hidden: frozenset[str] = frozenset()  # The macros that this token came out of.


class Macro(NamedTuple):
    """A macro's definition.

    `parameters` is None for an object-like macro. A variadic one's last takes the rest.
    """

    parameters: tuple[str, ...] | None
    variadic: bool
    body: str


MacroLookup = Callable[[str], Macro | None]


def tokenize(text: str) -> list[Token]:
    return [
        Token(_UNICODE.get(found.group(), found.group()), *found.span())
        for found in _TOKEN.finditer(text)
        if not found.lastgroup
    ]


def first_token(text: str) -> str:
    return next((found.group() for found in _TOKEN.finditer(text) if not found.lastgroup), "")


def line_comments(text: str) -> Iterator[Token]:
    """The `//` comments inside an annotation."""
    found = (each for each in _TOKEN.finditer(text) if each.group().startswith("//"))
    return (Token(each.group(), *each.span()) for each in found)


def expand(tokens: list[Token], lookup: MacroLookup) -> list[Token]:
    return _Expander(lookup).expand(tokens, 0)


class _Expander:
    """Expands macros by Prosser's algorithm, within a limit on steps."""

    def __init__(self, lookup: MacroLookup) -> None:
        self._lookup = lookup
        self._steps = 0

    def expand(self, tokens: list[Token], nesting: int) -> list[Token]:
        done: list[Token] = []
        pending = tokens[::-1]
        while pending:
            token = pending.pop()
            macro = None if token.text in token.hidden else self._lookup(token.text)
            called = bool(pending) and pending[-1].text == "("
            if macro is None or (macro.parameters is not None and not called):
                done.append(token)
                continue
            within_budget = self._steps < limits.MACRO_STEPS and nesting < limits.MACRO_NESTING
            arguments = _take_arguments(pending, macro) if within_budget else None
            if arguments is None:
                done.append(token._replace(text=BAD))
                continue
            hidden = token.hidden | {token.text}
            body = self._substitute(macro, arguments, nesting)
            self._steps += len(body) + len(hidden)
            pending += (
                Token(part.text, token.start, token.end, part.hidden | hidden)
                for part in reversed(body)
            )
        return done

    def _substitute(
        self, macro: Macro, arguments: dict[str, list[Token]], nesting: int
    ) -> list[Token]:
        body = tokenize(macro.body)
        texts = ["", *(token.text for token in body), ""]
        result: list[Token] = []
        for before, token, after in zip(texts, body, texts[2:], strict=False):
            if token.text == "##":
                continue
            parts = arguments.get(token.text, [token])
            if "##" in (before, after):
                parts = parts or [token._replace(text="")]
            elif token.text in arguments:
                parts = self.expand(parts, nesting + 1)
            if before == "##" and result:
                pasted = tokenize(result.pop().text + parts[0].text)
                parts = (pasted or parts[:1]) + parts[1:]
            result += parts
            if len(result) > limits.MACRO_STEPS:
                return [token._replace(text=BAD)]
        return [token for token in result if token.text]


def _take_arguments(pending: list[Token], macro: Macro) -> dict[str, list[Token]] | None:
    """Pop a call's arguments off the reversed input. If they do not fit, pop none and give None."""
    if macro.parameters is None:
        return {}
    arguments: list[list[Token]] = [[]]
    depth = 0
    for index in range(len(pending) - 2, -1, -1):
        token = pending[index]
        depth += (token.text == "(") - (token.text == ")")
        if depth < 0:
            if macro.variadic and len(arguments) < len(macro.parameters):
                arguments.append([])
            if len(arguments) != max(1, len(macro.parameters)):
                return None
            del pending[index:]
            return dict(zip(macro.parameters, arguments, strict=False))
        takes_rest = macro.variadic and len(arguments) == len(macro.parameters)
        if token.text == "," and not depth and not takes_rest:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return None
