r"""The clauses and definitions of one ACSL comment.

    annotation := 'ghost' ... | (heading | item)*
    heading    := 'behavior' name ':' | 'for' names ':' | 'axiomatic' name '{' | '}'
    item       := ('check' | 'admit')? 'loop'? keyword (expression | locations) ';'
                | ('complete' | 'disjoint') 'behaviors' names? ';'
                | ('logic' type | 'predicate') name labels? parameters?
                  ('=' expression | 'reads' locations)? ';'
                | 'inductive' name labels? parameters?
                  '{' ('case' name labels? ':' expression ';')* '}'
                | ('lemma' | 'axiom') name labels? ':' expression ';'
    locations  := ('\nothing' | expression (',' expression)*) ('\from' locations)?

An item that does not fit becomes `Unreadable`, and reading goes on after it.
"""

from __future__ import annotations

from collections.abc import Callable

from cloop.frontend.acsl.expressions import BINDERS, AcslError, ExpressionParser
from cloop.frontend.acsl.syntax import Clause, Definition, Expr, Item, Name, Unreadable, Variable
from cloop.frontend.acsl.tokens import MacroLookup, expand, tokenize
from cloop.invariants.ir.reasons import Position

_LOCATION_CLAUSES = ("assigns", "allocates", "frees")
_CONTRACT_PREDICATES = ("requires", "ensures", "assumes", "terminates", "decreases", "exits")
_COMPLETENESS = ("complete", "disjoint")
_PREDICATE_CLAUSES = (
    *_CONTRACT_PREDICATES,
    *("breaks", "continues", "returns", "assert", "check", "admit", "invariant", "variant"),
)
DEFINITIONS = ("logic", "predicate", "inductive", "lemma", "axiom")
_PREFIXED = ("requires", "ensures", "exits", "loop", "invariant", "lemma")
_ITEM_STARTS = frozenset(
    (
        *(*_LOCATION_CLAUSES, *_PREDICATE_CLAUSES, *_COMPLETENESS, *DEFINITIONS),
        *("loop", "behavior", "for", "axiomatic", "type", "global", "volatile", "model"),
    )
)
_CONTRACT_WORDS = frozenset((*_CONTRACT_PREDICATES, *_LOCATION_CLAUSES, *_COMPLETENESS))


def parse_annotation(
    text: str,
    macro: MacroLookup = lambda name: None,
    is_typedef: Callable[[str], bool] = lambda name: False,
    position: Callable[[int], Position | None] = lambda offset: None,
) -> tuple[Item, ...]:
    """Read a comment's body. `position` turns an offset in `text` into a place in the file."""
    return _AnnotationParser(text, macro, is_typedef, position).items()


def is_contract(items: tuple[Item, ...]) -> bool:
    """Whether a file-scope annotation is the contract of the function after it."""
    return any(not _CONTRACT_WORDS.isdisjoint(item.kind.split()) for item in items)


class _AnnotationParser(ExpressionParser):
    """The parser of one comment's items."""

    def __init__(
        self,
        text: str,
        macro: MacroLookup,
        is_typedef: Callable[[str], bool],
        position: Callable[[int], Position | None],
    ) -> None:
        # Frama-C too leaves `assert` alone, or <assert.h> would break every assertion.
        tokens = expand(tokenize(text), lambda name: None if name == "assert" else macro(name))
        super().__init__(tokens, is_typedef)
        self._text = text
        self._position = position
        self._behaviors: tuple[str, ...] = ()
        self._axiomatic = ""
        hashes = (index for index, token in enumerate(tokens) if token.text == "#")
        self._first_directive = next(hashes, len(tokens))

    def items(self) -> tuple[Item, ...]:
        if self.peek() == "ghost":
            self.index = len(self.tokens)
            return (Unreadable("ghost", *self._source(0)),)
        items: list[Item] = []
        while self.peek():
            start, kind = self.index, "unknown"
            try:
                if not self._heading():
                    kind = self._kind()
                    items.append(self._item(kind, start))
            except AcslError:
                self._skip_item(start)
                items.append(Unreadable(kind, *self._source(start), self._behaviors))
        return tuple(items)

    def _heading(self) -> bool:
        if self.accept("behavior") or self.accept("for"):
            self._behaviors = (
                "?",
            )  # Even if the names are unreadable, what follows is conditional.
            self._behaviors = self.commas(self.name)
            self.expect(":")
        elif self.accept("axiomatic"):
            self._axiomatic = self.name()
            self.expect("{")
        elif self.accept("}"):
            self._axiomatic = ""
        else:
            return self.accept(";")
        return True

    def _kind(self) -> str:
        if self.peek() not in _ITEM_STARTS:
            raise AcslError
        words = [self.take()]
        if words[0] in ("check", "admit") and self.peek() in _PREFIXED:
            words.append(self.take())
        if words[-1] in ("loop", *_COMPLETENESS):
            words.append(self.name())
        return " ".join(words)

    def _item(self, kind: str, start: int) -> Item:
        if start > self._first_directive:
            raise AcslError  # An `#if` inside the annotation may leave this item out.
        keyword = kind.split()[-1]
        if keyword in DEFINITIONS:
            return self._definition(kind if kind == "check lemma" else keyword, start)
        names = self.names()
        terms: tuple[Expr, ...]
        if keyword in _LOCATION_CLAUSES:
            terms = self._locations()
            if self.accept(r"\from"):
                self._locations()
        elif keyword in _PREDICATE_CLAUSES:
            terms = (self.expression(),)
        elif keyword == "behaviors":
            self._behaviors = ()
            terms = () if self.peek() == ";" else tuple(map(Name, self.commas(self.name)))
        else:
            raise AcslError
        self.expect(";")
        return Clause(kind, terms, *self._source(start), self._behaviors, names)

    def _locations(self) -> tuple[Expr, ...]:
        return tuple(term for term in self.commas(self.expression) if term != Name(r"\nothing"))

    def _definition(self, kind: str, start: int) -> Definition:
        result = self.type_name() if kind == "logic" else None
        name, labels = self.name(), self.labels()
        parameters: tuple[Variable, ...] = ()
        if self.accept("("):
            parameters = self.variables()
            self.expect(")")
        body, reads, cases = None, None, []
        if kind == "inductive":
            self.expect("{")
            while self.accept("case"):
                cases.append(self._definition("axiom", self.index - 1))
            self.expect("}")
        else:
            if self.accept(":" if kind.endswith(("lemma", "axiom")) else "="):
                body = self.expression()
            elif self.accept("reads"):
                reads = self._locations()
            self.expect(";")
        text, position = self._source(start)
        rest = reads, tuple(cases), self._axiomatic
        return Definition(kind, name, labels, parameters, result, body, text, position, *rest)

    def _skip_item(self, start: int) -> None:
        """Skip the item at `start`. A semicolon in a binder or a nested block does not end it."""
        self.index = start
        binders = braces = 0
        while self.peek():
            text = self.take()
            braces += (text == "{") - (text == "}")
            at_item = self.peek() in _ITEM_STARTS or self.peek() == "}"
            if text in (*BINDERS, r"\let"):
                binders += 1
            elif text == ";" and binders:
                binders -= 1
            elif text in (";", "}") and braces <= 0 and at_item:
                return

    def _source(self, start: int) -> tuple[str, Position | None]:
        first, last = self.tokens[start], self.tokens[self.index - 1]
        return self._text[first.start : last.end], self._position(first.start)
