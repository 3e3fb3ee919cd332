"""Writes out the C functions that CBMC's specifications call, so that a clause is one formula.

A function is read if it only declares and assigns its own variables, branches and returns.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any, TypeAlias

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.cprover import PREFIX, Parser, in_c
from cloop.frontend.acsl.expressions import AcslError
from cloop.frontend.acsl.syntax import Binary, Call, Expr, Name, TypeName
from cloop.frontend.acsl.tokens import tokenize
from cloop.invariants import limits
from cloop.invariants.records import record

CONVERTED, GLOBAL = f"{PREFIX}converted", f"{PREFIX}global"
_TESTS = "== != < <= > >= quantifier is_fresh r_ok w_ok rw_ok same_object"
_TRUTH_CALLS = frozenset(PREFIX + name for name in _TESTS.split())
_SPECIFIERS = ("static", "extern", "inline", "__inline", "__inline__")
_TRUE, _FALSE = Name("\\true"), Name("\\false")
_BOOL = TypeName(("_Bool",))


@record
class _Assignment:
    """An assignment to a variable. With a `type` it declares it, and may have no `value`."""

    name: str
    value: Expr | None
    type: TypeName | None = None


@record
class _If:
    test: Expr
    then: tuple[_Statement, ...]
    otherwise: tuple[_Statement, ...]


# An expression stands for its `return`.
_Statement: TypeAlias = _Assignment | _If | Expr
_Variables: TypeAlias = Mapping[str, tuple[TypeName, Expr | None]]


class _FunctionParser(Parser):
    """The parser of a predicate's definition."""

    def definition(self) -> tuple[TypeName, tuple[syntax.Variable, ...], tuple[_Statement, ...]]:
        while self.peek() in _SPECIFIERS:
            self.take()
        result = self._declared().type
        self.expect("(")
        if self.peek(1) == ")":
            self.accept("void")
        parameters = () if self.peek() == ")" else self.commas(self._declared)
        self.expect(")")
        return result, parameters, self._statements()

    def _declared(self, words: tuple[str, ...] = ()) -> syntax.Variable:
        words, pointers = words or self._specifiers(), self._pointers()
        name = self._variable()
        return syntax.Variable(TypeName(words, pointers + self._arrays()), name)

    def _variable(self) -> str:
        """A variable's name. It may be one of CBMC's words, through a macro such as `result`."""
        return self.renamed(self.name())

    def _statements(self) -> tuple[_Statement, ...]:
        found: list[_Statement] = []
        if self.accept("{"):
            while not self.accept("}"):
                found += self._statements()
            return tuple(found)
        if self.accept("if"):
            self.expect("(")
            test = in_c(self.expression())
            self.expect(")")
            then = self._statements()
            return (_If(test, then, self._statements() if self.accept("else") else ()),)
        if self.accept("return"):
            found.append(in_c(self.expression()))
        elif self.peek(1) in ("=", "&=", "|=", "&", "|"):
            name, operator = self._variable(), self.take().rstrip("=")
            self.accept("=")
            value = self.expression()
            found.append(
                _Assignment(name, in_c(Binary(operator, Name(name), value) if operator else value))
            )
        elif self.peek() != ";":
            words = self._specifiers()
            found += self.commas(lambda: self._declaration(words))
        self.expect(";")
        return tuple(found)

    def _declaration(self, words: tuple[str, ...]) -> _Assignment:
        variable = self._declared(words)
        value = in_c(self.expression()) if self.accept("=") else None
        return _Assignment(variable.name, value, variable.type)


class Predicates:
    """Writes out calls in the clauses of one file.

    `text_of` gives the definition of a name at file scope: empty if it has no body, and None if
    there is no such name.
    """

    def __init__(
        self, text_of: Callable[[str], str | None], is_typedef: Callable[[str], bool]
    ) -> None:
        self._text_of, self._is_typedef = text_of, is_typedef
        self._open: list[str] = []
        self._numbers, self._steps = count(), 0

    def written_out(self, tree: Expr) -> Expr:
        """The tree with each call that can be read replaced by its value, and `&` as `&&`."""
        self._steps = 0
        try:
            formula: Expr = self._value(tree, None)
            return formula
        except AcslError:
            return tree

    def _value(self, tree: Any, variables: _Variables | None) -> Any:
        """A tree in terms of the clause's names. In the clause itself there are no `variables`."""
        self._steps += 1
        if limits.CLAUSE_STEPS.exceeded_by(self._steps):
            raise AcslError
        if isinstance(tree, tuple):
            return tuple(self._value(part, variables) for part in tree)
        if isinstance(tree, Name) and variables is not None and tree not in (_TRUE, _FALSE):
            return _read(tree, variables)
        if isinstance(tree, syntax.Binder) and variables is not None:
            # New names, so that they capture none in the arguments.
            new = [replace(x, name=f"{x.name}${next(self._numbers)}") for x in tree.variables]
            bound = {
                x.name: (x.type, Name(y.name)) for x, y in zip(tree.variables, new, strict=True)
            }
            body = self._value(tree.body, {**variables, **bound})
            return replace(tree, variables=tuple(new), body=body)
        if not isinstance(tree, Expr):
            return tree
        parts = {
            each.name: self._value(getattr(tree, each.name), variables) for each in fields(tree)
        }
        node = replace(tree, **parts)
        if isinstance(node, Call) and not node.name.startswith(PREFIX):
            return self._result(node) if node.name not in (variables or ()) else node
        return _as_formula(node)

    def _result(self, call: Call) -> Expr:
        if call.name in self._open:
            return call
        self._open.append(call.name)
        try:
            parser = _FunctionParser(tokenize(self._text_of(call.name) or ""), self._is_typedef)
            result, parameters, body = parser.definition()
            if len(parameters) != len(call.arguments):
                return call
            passed = zip(parameters, call.arguments, strict=True)
            variables = {x.name: (x.type, _converted(value, x.type)) for x, value in passed}
            return _converted(self._run(body, variables), result)
        except AcslError:
            return call
        finally:
            self._open.pop()

    def _run(self, statements: Sequence[_Statement], variables: _Variables) -> Expr:
        """What the statements return."""
        for index, statement in enumerate(statements):
            if isinstance(statement, _If):
                test, rest = self._value(statement.test, variables), statements[index + 1 :]
                arms = statement.then, statement.otherwise
                return _choice(test, *(self._run((*arm, *rest), variables) for arm in arms))
            if not isinstance(statement, _Assignment):
                value: Expr = self._value(statement, variables)
                return value
            # With no name declared twice, blocks need no scopes. A global must not be written.
            is_hiding = statement.type and self._text_of(statement.name) is not None
            if is_hiding or (statement.name in variables) == bool(statement.type):
                break
            kind = statement.type or variables[statement.name][0]
            assigned = statement.value and _converted(self._value(statement.value, variables), kind)
            variables = {**variables, statement.name: (kind, assigned)}
        raise AcslError


def _read(name: Name, variables: _Variables) -> Expr:
    if name.name not in variables:
        return Call(GLOBAL, (name,))
    if (value := variables[name.name][1]) is None:
        raise AcslError
    return value


def _converted(value: Expr, kind: TypeName) -> Expr:
    """The value as a variable of the type holds it. Every integer type holds 0 and 1."""
    is_kept = _is_formula(value) and not kind.pointers
    return value if is_kept else Call(CONVERTED, (syntax.Cast(kind, value),))


def unconverted(tree: Expr) -> Expr:
    """The argument behind the conversions that a predicate's parameters make of it."""
    match tree:
        case Call(name, (syntax.Cast(_, value),)) if name == CONVERTED:
            return unconverted(value)
    return tree


def _is_formula(tree: Expr) -> bool:
    """Whether the tree's value is 0 or 1."""
    match tree:
        case Binary("&&" | "||" | "==>") | syntax.Unary("!"):
            return True
        case Call(name, (syntax.Cast(kind),)) if name == CONVERTED:
            return kind == _BOOL
    return _constant(tree) is not None or (isinstance(tree, Call) and tree.name in _TRUTH_CALLS)


def _constant(tree: Expr) -> bool | None:
    match tree:
        case Call(name, (syntax.Literal(_, "0" | "1" as text),)) if name == f"{PREFIX}number":
            return text == "1"
    return tree == _TRUE if tree in (_TRUE, _FALSE) else None


def _as_formula(tree: Expr) -> Expr:
    """The tree with a connective for `&`, `|` or `?:`, where the operands are formulas."""
    if isinstance(tree, Call):
        operator, operands = tree.name.removeprefix(PREFIX), tree.arguments
        if operator in ("&", "|") and all(map(_is_formula, operands)):
            return Binary(operator * 2, *operands)
        if operator == "?":
            return _choice(*operands)
    return tree


def _choice(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    """`test ? then : otherwise`. For formulas it is a conjunction, which can be read in part."""
    if not (_is_formula(then) and _is_formula(otherwise)):
        return Call(f"{PREFIX}?", (test, then, otherwise))
    denial = syntax.Unary("!", test)
    if _constant(then) is False:
        return Binary("&&", denial, otherwise)
    if _constant(otherwise) is False:
        return Binary("&&", test, then)
    return Binary("&&", Binary("==>", test, then), Binary("==>", denial, otherwise))
