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
from cloop.frontend.reading.loops import offset_of
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.literals import acsl_character, integer_literal
from cloop.frontend.typing.scope import Enumerator
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Term

_Key = TypeVar("_Key")

# Those that mean the same in an annotation. There `@` is a space, and a quote may open a string.
_CHARACTER = re.compile(r"""'(?:\\[0nrt\\]|(?![@"\\])[ -~])'""")
_MASK = re.compile(r"^0[xX][1-9a-fA-F][0-9a-fA-F]{4,}(?=[uUlL]*$)")
_LAST = re.compile(r"\b(?:for\s*\([^;]*;|while\s*\()\s*\w+\s*<=\s*(\w+)\s*[;)&]")
_SUBSCRIPT = re.compile(r"\[[^][]*\]")
# Two operands of `=`, `==` or `!=`, each by its last word. The second is `(err = f()) != OK`.
_PAIRS = (
    re.compile(r"\b(\w+)\s*[!=]?=\s*\*?(?:\w+(?:\.|->))*(\w+)\s*(?=[;,)?]|&&|\|\||$)"),
    re.compile(r"\((\w+)\s*=[^=;]*\)\s*[!=]=\s*(\w+)"),
)
_OPERATION = re.compile(r"(?<![*/%\s-])\s*\b(\w+)\s*([-+*/])\s*(\w+)\b(?!\s*[*/%(])", re.ASCII)


class ConstantNames:
    def __init__(self, context: Context, body: c_ast.Node) -> None:
        self._context = context
        self._macros: dict[str, int | None] = {}
        self._settings: defaultdict[str, list[c_ast.Node]] = defaultdict(list)
        for node in walk([body]):
            if isinstance(node, c_ast.Decl) and node.init is not None:
                self._settings[node.name].append(node.init)
            elif isinstance(node, c_ast.Assignment) and isinstance(node.lvalue, c_ast.ID):
                self._settings[node.lvalue.name].append(node.rvalue)

    def of(self, site: LoopSite) -> Spellings:
        """A value has a name if the text has exactly one way to spell it."""
        parts = [site.node, *self._initialisers(site)]
        values = {name: value for part in parts for name, value in self._named_values(part, site)}
        spans = list(filter(None, map(self._lines_of, parts)))
        literals = [text for span in spans for text in self._context.words.literals(*span)]
        code = [line for span in spans for line in self._context.unit.code_lines(*span)]
        numerals = {self._literal(text): "".join(_MASK.findall(text)) for text in literals}
        spelled = {-1, 0, 1, *numerals}
        characters = {self._literal(text): text for text in literals if _CHARACTER.fullmatch(text)}
        if any(getattr(node, "op", "") in ("<<", "<<=") for node in walk(parts)):
            spelled |= {1 << count for count in spelled if count and 0 < count < 64}
        ends = {x: text for x, text in _ends(code, values) if x not in spelled}
        names = [(x, name) for name, x in values.items() if x not in spelled and x not in ends]
        taken = {*spelled, *values.values()}
        formulas = (f for f in self._formulas(code, values) if f[0] > 2 and f[0] not in taken)
        return Spellings(
            _unrivalled(names),
            _unrivalled(formulas) | ends,
            {value: text for value, text in characters.items() if value is not None},
            _unrivalled(_states(code, values)),
            {value: text for value, text in numerals.items() if value is not None},
        )

    def _formulas(
        self, code: Sequence[str], values: Mapping[str, int]
    ) -> Iterator[tuple[int, str]]:
        for left, symbol, right in (x for line in code for x in _OPERATION.findall(line)):
            words = left, right
            a, b = (self._literal(x) if x.isdecimal() else values.get(x) for x in words)
            if not (a and b and min(a, b) > 0) or values.keys().isdisjoint(words):
                continue
            if symbol in "*/":
                yield a * b if symbol == "*" else a // b, symbol.join(words)
                continue
            # A bound or a range's end is often one off.
            nearby = (
                {str(x): x for x in (b - 1, b, b + 1) if x} if right.isdecimal() else {right: b}
            )
            for text, x in nearby.items():
                yield a + x if symbol == "+" else a - x, f"{left} {symbol} {text}"

    def _initialisers(self, site: LoopSite) -> Iterator[c_ast.Node]:
        """For each variable of the loop, the last value that the text gives it before the loop."""
        test = site.node.cond if isinstance(site.node, c_ast.For) else None
        offsets = map(offset_of, walk([test])) if test else ()
        start = min(filter(None, offsets), default=offset_of(site.node) or 0)
        for name in identifiers([site.node]):
            earlier = (n for n in reversed(self._settings[name]) if (offset_of(n) or start) < start)
            if (last := next(earlier, None)) is not None:
                yield last

    def _named_values(self, part: c_ast.Node, site: LoopSite) -> Iterator[tuple[str, int]]:
        context, position = self._context, site.place.position
        for name in context.unit.macros_in(part):
            value = self._macro(name, site)
            if value is not None and context.unit.is_macro(name, position):
                yield name, value
        for name in identifiers([part]):
            value = self._enumerator(name, site)
            if value is not None and context.words.can_name(name, position):
                yield name, value

    def _enumerator(self, name: str, site: LoopSite) -> int | None:
        if self._context.words.is_type(name):
            return None
        symbol = site.local_symbols.get(name)
        if symbol is None and self._context.unit.declared_before(name, site.place.position):
            symbol = self._context.file.find(name)
        return symbol.value if isinstance(symbol, Enumerator) else None

    def _macro(self, name: str, site: LoopSite) -> int | None:
        """Its value, if C's arithmetic and ACSL's agree on it."""
        tree = self._context.unit.macro_value(name)
        exact = None if tree is None else self._exact(tree, site)
        if tree is None or exact is None or exact.op != "const":
            return None
        if name not in self._macros:
            self._macros[name] = Expressions(self._context.at_file_scope()).constant(tree)
        return self._macros[name] if self._macros[name] == exact.value else None

    def _exact(self, node: Any, site: LoopSite) -> Term | None:
        """What an expression means in ACSL, for the operators that mean the same there."""
        if isinstance(node, c_ast.Constant | c_ast.ID):
            is_name = isinstance(node, c_ast.ID)
            value = self._enumerator(node.name, site) if is_name else self._literal(node.value)
            return None if value is None or (value < 0 and not is_name) else t.const(value)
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

    def _lines_of(self, part: c_ast.Node) -> tuple[int, int] | None:
        placed = [node for node in walk([part]) if offset_of(node) is not None]
        ends = (choose(placed, key=lambda node: offset_of(node) or 0) for choose in (min, max))
        first, last = map(self._context.unit.position, ends) if placed else (None, None)
        return (first.line, last.line) if first and last else None

    def _literal(self, text: str) -> int | None:
        model = self._context.model
        is_character = text.endswith("'")
        return acsl_character(text, model) if is_character else integer_literal(text, model)[0]


def _ends(code: Sequence[str], values: Mapping[str, int]) -> Iterator[tuple[int, str]]:
    """`i <= LAST` ends at `LAST + 1`, whatever other name happens to have that value."""
    lasts = {name for line in code for name in _LAST.findall(line) if values.get(name, 0) > 1}
    for name in sorted(lasts):
        if all(values[name] + 1 != values[other] for other in lasts):
            yield values[name] + 1, f"{name} + 1"


def _states(
    code: Sequence[str], values: Mapping[str, int]
) -> Iterator[tuple[tuple[str, int], str]]:
    """Many names stand for 0 or 1, so each fits only what the text sets beside it."""
    lines = [_SUBSCRIPT.sub("", line) for line in code]
    for pair in (pair for line in lines for form in _PAIRS for pair in form.findall(line)):
        for holder, name in (pair, pair[::-1]):
            if values.get(name) in (-1, 0, 1):
                yield (holder, values[name]), name


def _unrivalled(spellings: Iterable[tuple[_Key, str]]) -> dict[_Key, str]:
    found: defaultdict[_Key, set[str]] = defaultdict(set)
    for key, text in spellings:
        found[key].add(text)
    return {key: min(texts) for key, texts in found.items() if len(texts) == 1}
