"""Reads printed ACSL into tuples of an operator and its operands. It shares nothing with cloop."""

import re
from dataclasses import dataclass
from fractions import Fraction

from tests.differential import layout as c
from tests.differential.program import ENUMERATORS, MACROS
from tests.differential.quantifiers import quantified

_TOKEN = re.compile(r"\d+\.\d+|'\\?.'|\\?\w+|<==>|==>|\.\.|->|<<|>>|&&|\|\||\^\^|[<>=!]=|\S")
_DEFINITION = re.compile(
    r"(?:predicate|logic \w+) \*?(\w+)(?:\{(.*?)\})?(?:\((.*?)\))? =(.*);", re.S
)
_RELATIONS = ("==", "!=", "<", "<=", ">", ">=")
_LEVELS = (
    ("<==>",), ("==>",), ("||",), ("^^",), ("&&",), ("|",), ("^",), ("&",), _RELATIONS,
    ("<<", ">>"), ("+", "-"), ("*", "/", "%"),
)  # fmt: skip
_CONSTANTS = {"\\true": True, "\\false": False, **ENUMERATORS}
_BUILT_INS = ("\\max", "\\min", "\\abs", "\\bits", "\\digits")
_BUILT_INS += ("\\base_addr", "\\offset", "\\block_length")
_OF_LOCATIONS = {"\\valid": "writable", "\\valid_read": "valid", "\\separated": "separated"}
_TYPE_WORDS = {word for name in c.INTEGERS for word in name.split()} - {"enum", "colour", "sign"}
_TYPE_WORDS |= {"const", "void", "float", "double", "struct"}


class Unreadable(Exception):
    """The text is not ACSL that the oracle knows, or names something that is not there."""


@dataclass(frozen=True, eq=False)
class Definition:
    """A predicate or logic function.

    `targets` has, for each parameter, the name of the type that it points to, or None.
    """

    name: str
    labels: tuple
    parameters: tuple
    targets: tuple
    body: tuple


def read_term(text, names, symbols=()):
    """Parse a term or predicate.

    `names` are the variables in scope, and `symbols` the predicates and logic functions.
    """
    reader = _Reader(text, names, symbols)
    return reader.whole(reader.term())


def read_locations(text, names, symbols=()):
    if text == "\\nothing":
        return []
    reader = _Reader(text, names, symbols)
    return reader.whole(reader.terms())


def read_definition(text, names, symbols):
    match = _DEFINITION.fullmatch(text)
    if not match:
        raise Unreadable(text)
    name, labels, formals, body = match.groups("")
    formals = re.findall(r"\s*([^,*]+?)\s*(\*?)\b(\w+)(?:,|$)", formals)
    parameters = tuple(parameter for _, _, parameter in formals)
    return Definition(
        name,
        tuple(re.findall(r"\w+", labels)),
        parameters,
        tuple(target if star else None for target, star, _ in formals),
        read_term(body, [*names, *parameters], {name, *symbols}),
    )


def _tokens(text):
    for token in _TOKEN.findall(text):
        yield from _tokens(MACROS[token]) if token in MACROS else [token]


class _Reader:
    """A recursive-descent parser of one ACSL text."""

    def __init__(self, text, names, symbols):
        self._left = ["", *reversed(list(_tokens(text)))]
        self._names, self._symbols = list(names), symbols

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
        if self._left[-1] == "(" and self._left[-2] in _TYPE_WORDS:
            self._next()
            return "cast", self._closed(self._type()), self._unary()
        if self._take("sizeof"):
            self._expect("(")
            is_type = self._left[-1] in _TYPE_WORDS
            return self._closed(
                ("constant", self._type().bits // 8) if is_type else ("size", self.term())
            )
        tree = self._primary()
        while symbol := self._take("[", ".", "->"):
            if symbol == "[":
                tree = "index", tree, self._term_or_range()
                self._expect("]")
            else:
                record = tree if symbol == "." else ("index", tree, ("constant", 0))
                tree = "field", record, self._next()
        return tree

    def _term_or_range(self):
        first = self.term()
        return ("range", first, self.term()) if self._take("..") else first

    def _type(self):
        words = [word for word in iter(lambda: self._take(*_TYPE_WORDS), None) if word != "const"]
        name = f"struct {self._next()}" if words == ["struct"] else " ".join(words)
        if name not in c.NAMED:
            raise Unreadable(f"`{name}` is not a known type")
        ctype = c.NAMED[name]
        while self._take("*"):
            ctype = c.Pointer(ctype)
        return ctype

    def _primary(self):
        token = self._next()
        if token == "(":
            return self._closed(self._term_or_range())
        if token in ("\\forall", "\\exists"):
            return self._quantified(token[1:])
        if token == "\\let":
            name, _, value = self._next(), self._expect("="), self.term()
            return "let", name, value, self._body([name])
        if token == "\\null":
            return ("null",)
        if token in ("\\at", "\\old"):
            self._expect("(")
            inner = self.term()
            label = "Pre" if token == "\\old" else self._expect(",") and self._next()
            return self._closed(("at", inner, label))
        if token in _OF_LOCATIONS:
            self._expect("(")
            return self._closed((_OF_LOCATIONS[token], self.terms()))
        if token in self._names and self._left[-1] not in ("(", "{"):
            return "name", token
        if token in self._symbols or token in _BUILT_INS:
            labels = self._words("}") if self._take("{") else []
            arguments = self._closed(self.terms()) if self._take("(") else []
            return "call", token, tuple(labels), arguments
        if token in _CONSTANTS:
            return "constant", _CONSTANTS[token]
        if re.fullmatch(r"0|[1-9]\d*|0x[0-9a-f]+", token):
            return "constant", int(token, 0)
        if re.fullmatch(r"'.+'", token):
            return "constant", ord(token[1:-1].encode().decode("unicode_escape"))
        if re.fullmatch(r"\d+\.\d+", token):
            return "constant", Fraction(token)
        raise Unreadable(f"`{token}` means nothing here")

    def _closed(self, tree):
        self._expect(")")
        return tree

    def _words(self, end):
        words = [self._next()]
        while self._expect(",", end) == ",":
            words.append(self._next())
        return words

    def _quantified(self, binder):
        if not self._take("\\u2124"):  # Where a name of the program's hides `integer`.
            self._expect("integer")
        names = [self._next()]
        while self._take(","):
            self._take("integer")
            names.append(self._next())
        return quantified(binder, names, self._body(names))

    def _body(self, names):
        self._expect(";")
        self._names += names
        body = self.term()
        del self._names[-len(names) :]
        return body
