"""The macros, enum constants and characters by which a loop's clauses may spell their numbers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering.arithmetic import RING_OPERATORS
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.loops import LoopSite
from cloop.frontend.lowering.survey import identifiers
from cloop.frontend.reading.loops import offset_of
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.literals import character_literal, integer_literal
from cloop.frontend.typing.scope import Enumerator
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term

# Those that mean the same in an annotation. There `@` is a space, and a quote may open a string.
_CHARACTER = re.compile(r"""'(?:\\[0nrt\\]|(?![@"\\])[ -~])'""")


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

    def of(self, site: LoopSite) -> dict[int, str]:
        """A value has a name if the text has exactly one way to spell it, or else a character."""
        parts = [site.node, *self._initialisers(site)]
        names: defaultdict[int, set[str]] = defaultdict(set)
        for part in parts:
            for name, value in self._named_values(part, site):
                names[value].add(name)
        literals = [text for part in parts for text in self._literals(part)]
        spelled = set(map(self._literal, literals))
        spelled |= {-1} if 1 in spelled else set()
        characters = {self._literal(text): text for text in literals if _CHARACTER.fullmatch(text)}
        if any(getattr(node, "op", "") in ("<<", "<<=") for node in walk(parts)):
            spelled |= {1 << count for count in spelled if count and 0 < count < 64}
        return {value: text for value, text in characters.items() if value is not None} | {
            value: min(found)
            for value, found in sorted(names.items())
            if len(found) == 1 and value not in spelled
        }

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

    def _literals(self, part: c_ast.Node) -> Iterator[str]:
        placed = [node for node in walk([part]) if offset_of(node) is not None]
        ends = (choose(placed, key=lambda node: offset_of(node) or 0) for choose in (min, max))
        first, last = map(self._context.unit.position, ends) if placed else (None, None)
        if first and last:
            yield from self._context.words.literals(first.line, last.line)

    def _literal(self, text: str) -> int | None:
        read = character_literal if text.endswith("'") else integer_literal
        return read(text, self._context.model)[0]
