r"""Evaluates a function's `requires` on its inputs. A `\valid` range gives an object its size."""

from __future__ import annotations

from typing import TypeAlias

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.running.arithmetic import OPERATORS, apply, moved
from cloop.frontend.running.program import Executable
from cloop.frontend.running.values import Address, CodeSite, Stop, Value, known, plain
from cloop.frontend.typing.literals import character_literal
from cloop.frontend.typing.scope import Enumerator, Object
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    Pointer,
    Record,
    decayed,
    path_to,
    type_at,
)

Typed: TypeAlias = tuple[Value, CType]
Names: TypeAlias = dict[str, Typed]
_VALID = (r"\valid", r"\valid_read")
_CONSTANTS = {r"\true": 1, r"\false": 0, r"\null": 0}


class CompiledContract:
    """A function's preconditions. Raises `Stop` if one is false or cannot be evaluated."""

    def __init__(self, program: Executable, function: str) -> None:
        self._program, self._machine, self._function = program, program.machine, function
        clauses = (c for each in program.unit.declarations(function) for c in each.contract)
        self._clauses = [c for c in clauses if c.kind in ("requires", "assumes", "unknown")]
        self._sites: dict[int, CodeSite] = {}
        stated = (c for c in self._clauses if isinstance(c, acsl.Clause) and c.kind == "requires")
        self.names = {name for clause in stated for name in acsl.names_in(clause.terms[0])}

    def assume(self, names: Names) -> None:
        for clause in self._clauses:
            if not isinstance(clause, acsl.Clause):
                raise Stop
            if clause.kind == "requires":
                premises = (
                    each.terms[0]
                    for each in self._clauses
                    if isinstance(each, acsl.Clause) and each.kind == "assumes"
                    if each.behaviors == clause.behaviors
                )
                applies = all(self._holds(premise, names) for premise in premises)
                if applies and not self._holds(clause.terms[0], names):
                    raise Stop

    def _site(self, tree: object) -> CodeSite:
        return self._sites.setdefault(
            id(tree), CodeSite(c_ast.ID("requires"), self._function, True)
        )

    def _holds(self, tree: acsl.Expr, names: Names) -> bool:
        return self._machine.truth(self._value(tree, names)[0], self._site(tree))

    def _value(self, tree: acsl.Expr, names: Names) -> Typed:
        self._machine.spend(1)
        match tree:
            case acsl.Number(value):
                return value, UNKNOWN
            case acsl.Literal("char", text):
                return known(character_literal(text, self._program.file.model)[0]), UNKNOWN
            case acsl.Name(name):
                return self._name(name, names)
            case acsl.Unary("-", operand):
                return apply("-", 0, self._value(operand, names)[0]), UNKNOWN
            case acsl.Unary("*", _) | acsl.Index() | acsl.Member():
                return self._read(*self._place(tree, names))
            case acsl.Unary("&", operand):
                pointer, ctype = self._place(operand, names)
                return pointer, Pointer(ctype)
            case acsl.Binary(op, left, right) if op in OPERATORS:
                (a, ctype), (b, _) = self._value(left, names), self._value(right, names)
                if isinstance(ctype, Pointer) and op in "+-":
                    return self._advanced((a, ctype), apply(op, 0, b)), ctype
                if op in ("<<", ">>") and not 0 <= known(b) <= 128:
                    raise Stop
                return apply(op, a, b), UNKNOWN
        return int(self._predicate(tree, names)), UNKNOWN

    def _predicate(self, tree: acsl.Expr, names: Names) -> bool:
        machine = self._machine
        match tree:
            case acsl.Unary("!", operand):
                return not self._holds(operand, names)
            case acsl.Binary("&&", left, right):
                return self._holds(left, names) and self._holds(right, names)
            case acsl.Binary("||" | "==>" as op, left, right):
                return self._holds(left, names) == (op == "||") or self._holds(right, names)
            case acsl.Comparison(ops, operands):
                values = [self._value(operand, names)[0] for operand in operands]
                sides = zip(ops, values, values[1:], operands, strict=False)
                return all(known(machine.compare(op, a, b, self._site(x))) for op, a, b, x in sides)
            case acsl.Call(name, (locations,)) if name in _VALID:
                return self._make_valid(locations, names)
            case acsl.Call(r"\separated", arguments):
                pointers = [self._value(acsl.one_of(each), names)[0] for each in arguments]
                return len({id(getattr(each, "block", None)) for each in pointers}) == len(pointers)
            case acsl.Call(name, arguments):
                for each in self._program.unit.logic(name):
                    if (
                        each.kind == "predicate"
                        and each.body
                        and len(each.parameters) == len(arguments)
                    ):
                        pairs = zip(each.parameters, arguments, strict=True)
                        return self._holds(
                            each.body, {p.name: self._value(a, names) for p, a in pairs}
                        )
            case acsl.Binder(r"\forall", variables, acsl.Binary("==>", premise, _) as body):
                return self._holds_for_all([each.name for each in variables], premise, body, names)
        raise Stop

    def _holds_for_all(
        self, bound: list[str], premise: acsl.Expr, body: acsl.Expr, names: Names
    ) -> bool:
        """Evaluate a `forall` whose variables a chain such as `0 <= i < j < n` bounds."""
        match premise:
            case acsl.Comparison(ops, (first, *inner, last)) if {*ops} <= {"<", "<="}:
                if not bound:
                    return self._holds(body, names)
                if acsl.Name(bound[0]) in inner:
                    low, high = (known(self._value(end, names)[0]) for end in (first, last))
                    each = ({**names, bound[0]: (k, UNKNOWN)} for k in range(low, high + 1))
                    return all(self._holds_for_all(bound[1:], premise, body, x) for x in each)
        raise Stop

    def _name(self, name: str, names: Names) -> Typed:
        if name in names:
            return names[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name], UNKNOWN
        symbol = self._program.file.find(name)
        if isinstance(symbol, Enumerator):
            return known(symbol.value), UNKNOWN
        if not isinstance(symbol, Object):
            raise Stop
        return self._read(self._program.static(symbol)([]), symbol.ctype)

    def _read(self, pointer: Value, ctype: CType) -> Typed:
        if isinstance(ctype, Array | Record):
            return pointer, decayed(ctype)
        if type(pointer) is not Address:
            raise Stop
        return pointer.block.load(known(pointer.offset), self._machine.sizes.scalar(ctype)), ctype

    def _advanced(self, pointer: Typed, count: Value) -> Value:
        if not isinstance(pointer[1], Pointer):
            raise Stop
        return moved(pointer[0], apply("*", count, self._machine.sizes.size(pointer[1].target)))

    def _place(self, tree: acsl.Expr, names: Names) -> Typed:
        match tree:
            case acsl.Unary("*", base):
                return self._place(acsl.Index(base, _ZERO), names)
            case acsl.Index(base, index):
                pointer = self._value(base, names)
                if isinstance(pointer[1], Pointer):
                    return self._advanced(pointer, self._value(index, names)[0]), pointer[1].target
            case acsl.Member(base, field, _):
                start, ctype = self._value(base, names)
                record = ctype.target if isinstance(ctype, Pointer) else ctype
                if path := path_to(record, [field]):
                    offset = self._machine.sizes.locate(record, path).offset
                    return moved(start, offset), type_at(record, path)
        raise Stop

    def _make_valid(self, locations: acsl.Expr, names: Names) -> bool:
        base, ends = locations, (_ZERO, _ZERO)
        match locations:
            case acsl.Binary("+", left, acsl.Range(low, high)) if low and high:
                base, ends = left, (low, high)
            case acsl.Unary("&", acsl.Index(left, acsl.Range(low, high))) if low and high:
                base, ends = left, (low, high)
        pointer = self._value(base, names)
        if type(pointer[0]) is not Address:
            return False
        first, last = (self._value(end, names)[0] for end in ends)
        start = known(self._advanced(pointer, first).offset)
        end, block = self._advanced(pointer, apply("+", last, 1)).offset, pointer[0].block
        if not block.pointer:
            return block.size is not None and start >= 0 and known(end) <= known(block.size)
        # `\valid(p)` is often said of an array's start, or of a struct with more behind it.
        if base is not locations and (block.size is None or plain(block.size) < known(end)):
            block.start = start if block.size is None else min(block.start, start)
            block.size = end
        elif block.size is not None:
            block.start, block.size = min(block.start, start), max(block.size, end, key=known)
        return True


_ZERO: acsl.Expr = acsl.Number(0)
