"""The macros, enum constants and characters by which a loop's clauses may spell their numbers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pycparser import c_ast

from cloop.frontend.lowering.arithmetic import RING_OPERATORS
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.loops import LoopSite
from cloop.frontend.lowering.survey import identifiers
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.vocabulary import KEYWORDS, closing_index, is_name
from cloop.frontend.typing.literals import acsl_character, integer_literal
from cloop.frontend.typing.scope import Enumerator
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Term

_Key = TypeVar("_Key")

# The character tokens that mean the same in an annotation, where `@` is a space and a quote may
# open a string.
_CHARACTER = re.compile(r"""'(?:\\[0nrt\\]|(?![@"\\])[ -~])'""")
# The digits of a long hexadecimal token.
_MASK = re.compile(r"^0[xX][1-9a-fA-F][0-9a-fA-F]{4,}(?=[uUlL]*$)")
_OPERAND_ENDS = (";", ",", ")", "?", "&&", "||")
_ARITHMETIC = frozenset(("+", "-", "*", "/", "%", "+=", "-=", "*=", "/=", "%="))
_STATEMENT_ENDS = (";", "{", "}", "&&", "||", "else", "case")


class ConstantNames:
    """Finds how the text of a function's loops spells numbers."""

    def __init__(self, context: Context, body: c_ast.Node) -> None:
        self._context = context
        self._body = body
        self._values_in_c: dict[c_ast.Node, int | None] = {}

    def of(self, site: LoopSite) -> Spellings:
        """The spellings in a loop and in the last assignments to its variables before it.

        A value gets a name only if that text has exactly one way to spell it.
        """
        written, position = self._context.unit.written(self._body), site.place.position
        names = identifiers([site.node])
        parts = [written.loop(position), *written.last_assignments(names, position)]
        code = [token for part in parts for token in (*part, ";")]
        values = dict(self._named_values([*filter(is_name, code), *names], site))
        literals = [token for token in dict.fromkeys(code) if token[0] in "'0123456789"]
        numerals = {self._literal(text): "".join(_MASK.findall(text)) for text in literals}
        spelled = {-1, 0, 1, *numerals}
        characters = {self._literal(text): text for text in literals if _CHARACTER.fullmatch(text)}
        operators = {*code, *(getattr(node, "op", "") for node in walk([site.node]))}
        if "<<" in operators or "<<=" in operators:
            spelled |= {1 << count for count in spelled if count and 0 < count < 64}
        ends = {x: text for x, text in _ends(code, values) if x not in spelled}
        named = [(x, name) for name, x in values.items() if x not in spelled and x not in ends]
        taken = {*spelled, *values.values()}
        formulas = (f for f in self._formulas(code, values) if f[0] > 2 and f[0] not in taken)
        return Spellings(
            _unambiguous(named),
            _unambiguous(formulas) | ends,
            {value: text for value, text in characters.items() if value is not None},
            _unambiguous(_states(code, values)),
            {value: text for value, text in numerals.items() if value is not None},
            values,
            _partners(code, values),
            frozenset(x for a, x, b in _windows(code, 3) if x in values and {a, b} & _ARITHMETIC),
        )

    def _formulas(
        self, code: Sequence[str], values: Mapping[str, int]
    ) -> Iterator[tuple[int, str]]:
        """The value and text of each single operation on a named constant, as in `SIZE/2`."""
        for before, left, symbol, right, after in _windows(code, 5):
            if symbol not in ("+", "-", "*", "/") or values.keys().isdisjoint((left, right)):
                continue
            if before in ("*", "/", "%", "-") or after in ("*", "/", "%", "("):
                continue
            a, b = (self._literal(x) if x.isdecimal() else values.get(x) for x in (left, right))
            if not (a and b and min(a, b) > 0):
                continue
            if symbol in "*/":
                yield a * b if symbol == "*" else a // b, left + symbol + right
                continue
            # A bound or a range's end is often one off.
            nearby = (
                {str(x): x for x in (b - 1, b, b + 1) if x} if right.isdecimal() else {right: b}
            )
            for text, x in nearby.items():
                yield a + x if symbol == "+" else a - x, f"{left} {symbol} {text}"

    def _named_values(self, names: Iterable[str], site: LoopSite) -> Iterator[tuple[str, int]]:
        """The macros and enum constants among `names` that a clause can use, with their values."""
        context, position = self._context, site.place.position
        for name in dict.fromkeys(names):
            if context.unit.is_macro(name, position):
                if (value := self._macro(name, site)) is not None:
                    yield name, value
            elif (value := self._enumerator(name, site)) is not None and context.words.can_name(
                name, position
            ):
                yield name, value

    def _enumerator(self, name: str, site: LoopSite) -> int | None:
        symbol = site.local_symbols.get(name)
        if symbol is None and self._context.unit.declared_before(name, site.place.position):
            symbol = self._context.file.find(name)
        if not isinstance(symbol, Enumerator) or self._context.words.is_type(name):
            return None
        return symbol.value

    def _macro(self, name: str, site: LoopSite) -> int | None:
        """A macro's value at the loop, if C's arithmetic and ACSL's agree on it."""
        tree = self._context.unit.macro_value(name, site.place.position)
        exact = None if tree is None else self._exact(tree, site)
        if tree is None or exact is None or exact.op != "const":
            return None
        if tree not in self._values_in_c:
            self._values_in_c[tree] = Expressions(self._context.at_file_scope()).constant(tree)
        return self._values_in_c[tree] if self._values_in_c[tree] == exact.value else None

    def _exact(self, node: Any, site: LoopSite) -> Term | None:
        """What an expression means in ACSL, for the operators that mean the same there."""
        if isinstance(node, c_ast.Constant | c_ast.ID):
            is_id = isinstance(node, c_ast.ID)
            value = self._enumerator(node.name, site) if is_id else self._literal(node.value)
            return None if value is None or (value < 0 and not is_id) else t.const(value)
        if isinstance(node, c_ast.UnaryOp) and node.op == "-":
            operand = self._exact(node.expr, site)
            return operand and t.neg(operand)
        if not isinstance(node, c_ast.BinaryOp):
            return None
        left, right = self._exact(node.left, site), self._exact(node.right, site)
        if left is None or right is None:
            return None
        if node.op in ("<<", ">>"):
            return t.bits(node.op, left, right)
        operator = {**RING_OPERATORS, "/": t.div}.get(node.op)
        return operator(left, right) if operator else None

    def _literal(self, text: str) -> int | None:
        model = self._context.model
        if text.endswith("'"):
            return acsl_character(text, model) if len(text) > 2 else None
        return integer_literal(text, model)[0]


def _windows(tokens: Sequence[str], size: int) -> Iterator[tuple[str, ...]]:
    """Each run of `size` tokens, where a `;` counts as the token before the first."""
    padded = [";", *tokens]
    return zip(*(padded[start:] for start in range(size)), strict=False)


def _ends(code: Sequence[str], values: Mapping[str, int]) -> Iterator[tuple[int, str]]:
    """`i <= LAST` ends at `LAST + 1`, whatever other name happens to have that value."""
    lasts = set()
    for index, token in enumerate(code):
        if token in ("for", "while"):
            header = code[index + 2 : closing_index(code, index + 1)]
            match header[header.index(";") + 1 :] if ";" in header else header:
                case [_, "<=", name, ";" | ")" | "&&", *_] if values.get(name, 0) > 1:
                    lasts.add(name)
    for name in sorted(lasts):
        if all(values[name] + 1 != values[other] for other in lasts):
            yield values[name] + 1, f"{name} + 1"


def _states(
    code: Sequence[str], values: Mapping[str, int]
) -> Iterator[tuple[tuple[str, int], str]]:
    """Many names stand for -1, 0 or 1, so each fits only the variables that it is paired with."""
    if any(value in (-1, 0, 1) for value in values.values()):
        for pair in _equated(code):
            for holder, name in (pair, pair[::-1]):
                if values.get(name) in (-1, 0, 1):
                    yield (holder, values[name]), name


def _equated(code: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The two operands of each `=`, `==` or `!=`, each by its last name."""
    tokens, index = [], 0
    while index < len(code):  # Drop the subscripts.
        if code[index] != "[":
            tokens.append(code[index])
        index = closing_index(code, index) if code[index] == "[" else index + 1
    tokens += [""] * 3
    for index, operator in enumerate(tokens):
        if operator in ("=", "==", "!=") and is_name(left := tokens[index - 1]):
            last = index + 1 + (tokens[index + 1] == "*")
            while tokens[last + 1] in (".", "->"):
                last += 2
            if tokens[last + 1] in _OPERAND_ENDS:
                yield left, tokens[last]
            if operator == "=" and tokens[index - 2] == "(":  # As in `(err = f()) != OK`.
                match tokens[(end := closing_index(tokens, index - 2)) : end + 2]:
                    case ["==" | "!=", right]:
                        yield left, right


def _partners(code: Sequence[str], values: Mapping[str, int]) -> dict[str, frozenset[str]]:
    """For each constant, the names that share a statement or a test with it, or with one of those.

    A loop's test also relates it to all that the loop counts, as it limits those.
    """
    groups: list[set[str]] = [set()]
    tests: set[str] = set()
    counters = {x for a, x, b in _windows(code, 3) if {a, b} & {"++", "--"} or b in ("+=", "-=")}
    header_ends, subjects = set[int](), set[str]()
    for index, token in enumerate(code):
        if token in ("if", "for", "while", "switch"):
            header_ends.add(end := closing_index(code, index + 1))
            header = list(code[index + 1 : end])
            if token == "switch":
                subjects.update(header)
            elif token != "if":
                tests.update(header[header.index(";") :] if ";" in header else header)
        if token in _STATEMENT_ENDS or index in header_ends:
            groups.append(set(subjects if token == "case" else ()))
        groups[-1].add(token)
    groups = [{x for x in group if is_name(x) and x not in KEYWORDS} for group in groups]
    found = {}
    for name in values:
        related, size = {name}, 0
        while len(related) > size:
            size = len(related)
            related.update(*(x - values.keys() for x in groups if not x.isdisjoint(related)))
        is_limit = not related.isdisjoint(tests - values.keys()) or name in tests
        found[name] = frozenset(related | set(filter(is_name, counters if is_limit else ())))
    return found


def _unambiguous(spellings: Iterable[tuple[_Key, str]]) -> dict[_Key, str]:
    """The keys that have exactly one spelling."""
    found: defaultdict[_Key, set[str]] = defaultdict(set)
    for key, text in spellings:
        found[key].add(text)
    return {key: min(texts) for key, texts in found.items() if len(texts) == 1}
