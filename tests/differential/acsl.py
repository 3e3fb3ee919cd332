"""Reads printed ACSL into tuples of an operator and its operands. It shares nothing with cloop."""

import re

from tests.differential.program import ENUMERATORS, MACROS

_TOKEN = re.compile(r"\\?\w+|<==>|==>|\.\.|->|<<|>>|&&|\|\||[<>=!]=|\S")
_RELATIONS = ("==", "!=", "<", "<=", ">", ">=")
_LEVELS = (
    ("<==>",), ("==>",), ("||",), ("&&",), ("|",), ("^",), ("&",), _RELATIONS,
    ("<<", ">>"), ("+", "-"), ("*", "/", "%"),
)  # fmt: skip
_CONSTANTS = {"\\true": True, "\\false": False, **ENUMERATORS}
_BUILT_INS = ("\\max", "\\min", "\\abs", "\\base_addr")


class Unreadable(Exception):
    """The text is not ACSL that the oracle knows, or names something that is not there."""


def read_term(text, names):
    reader = _Reader(text, names)
    return reader.whole(reader.term())


def read_locations(text, names):
    if text == "\\nothing":
        return []
    reader = _Reader(text, names)
    return reader.whole(reader.terms())


def read_definition(text, names):
    """A `logic` function's name, parameters and body."""
    match = re.fullmatch(r"logic integer (\w+)\((.*?)\) =(.*);", text, re.DOTALL)
    if not match:
        raise Unreadable(text)
    parameters = re.findall(r"(\w+)(?:,|$)", match[2])
    return match[1], parameters, read_term(match[3], {match[1], *parameters, *names})


def _tokens(text):
    for token in _TOKEN.findall(text):
        yield from _tokens(MACROS[token]) if token in MACROS else [token]


class _Reader:
    def __init__(self, text, names):
        self._left = ["", *reversed(list(_tokens(text)))]
        self._names = list(names)

    def whole(self, tree):
        self._expect("")
        return tree

    def terms(self):
        found = [self.term()]
        while self._take(","):
            found.append(self.term())
        return found

    def term(self):
        condition = self._binary(0)
        if not self._take("?"):
            return condition
        then = self.term()
        self._expect(":")
        return "choice", condition, then, self.term()

    def _take(self, *wanted):
        return self._left.pop() if self._left[-1] in wanted else None

    def _next(self):
        if len(self._left) == 1:
            raise Unreadable("it ends too early")
        return self._left.pop()

    def _expect(self, *wanted):
        token = self._take(*wanted)
        if token is None:
            raise Unreadable(f"`{self._left[-1]}` is unexpected")
        return token

    def _binary(self, level):
        if level == len(_LEVELS):
            return self._unary()
        tree, links = self._binary(level + 1), []
        while symbol := self._take(*_LEVELS[level]):
            right = self._binary(level if symbol == "==>" else level + 1)
            if symbol in _RELATIONS:
                links.append(("compare", symbol, tree, right))
                tree = right
            elif symbol in ("&&", "||", "==>"):
                tree = {"&&": "and", "||": "or", "==>": "implies"}[symbol], tree, right
            else:
                tree = "binary", symbol, tree, right
        if links:
            tree = links.pop()
            while links:
                tree = "and", links.pop(), tree
        return tree

    def _unary(self):
        if self._take("*"):
            return "index", self._unary(), ("constant", 0)
        if self._take("&"):
            return "address", self._unary()
        if symbol := self._take("-", "!", "~"):
            return "unary", symbol, self._unary()
        tree = self._primary()
        while symbol := self._take("[", ".", "->"):
            if symbol == "[":
                first = self.term()
                index = ("range", first, self.term()) if self._take("..") else first
                self._expect("]")
                tree = "index", tree, index
            else:
                record = tree if symbol == "." else ("index", tree, ("constant", 0))
                tree = "field", record, self._next()
        return tree

    def _primary(self):
        token = self._next()
        if token == "(":
            return self._closed(self.term())
        if token in ("\\forall", "\\exists"):
            return self._quantified(token[1:])
        if token == "\\null":
            return ("null",)
        if token == "\\at":
            self._expect("(")
            inner = self.term()
            self._expect(",")
            return self._closed(("at", inner, self._expect("Here", "LoopEntry", "Pre")))
        if token in self._names or token in _BUILT_INS:
            return (
                self._closed(("call", token, self.terms())) if self._take("(") else ("name", token)
            )
        if token in _CONSTANTS:
            return "constant", _CONSTANTS[token]
        if re.fullmatch(r"0|[1-9]\d*", token):
            return "constant", int(token)
        raise Unreadable(f"`{token}` means nothing here")

    def _closed(self, tree):
        self._expect(")")
        return tree

    def _quantified(self, binder):
        self._expect("integer")
        name = self._next()
        self._expect(";")
        self._names.append(name)
        body = self.term()
        self._names.pop()
        return binder, name, body
