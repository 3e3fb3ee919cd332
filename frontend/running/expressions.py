"""Compiles the expressions of one function to closures over its frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import walk
from cloop.frontend.running.arithmetic import RELATIONS, fit
from cloop.frontend.running.calls import compile_call
from cloop.frontend.running.intent import is_claim
from cloop.frontend.running.operands import CompiledPlace, Operand, constant, folded, stop, unknown
from cloop.frontend.running.places import PlaceCompiler
from cloop.frontend.running.values import (
    ANY,
    Closure,
    CodeSite,
    RunInput,
    StackFrame,
    Stop,
    Traced,
    Value,
    plain,
)
from cloop.frontend.typing import literals
from cloop.frontend.typing.resolver import Resolver
from cloop.frontend.typing.scope import Enumerator, Routine, Scope
from cloop.frontend.typing.syntax import STEPS
from cloop.frontend.typing.types import (
    UNKNOWN,
    VOID,
    CType,
    Float,
    Int,
    Pointer,
    decayed,
    is_character,
)

if TYPE_CHECKING:
    from cloop.frontend.running.program import Executable


class ExpressionCompiler:
    """Compiles expressions in a scope. Raises `Stop` for one that cannot be run."""

    def __init__(self, program: Executable, scope: Scope, function: str = "") -> None:
        self.program, self.scope, self.function = program, scope, function
        self.machine, self.model = program.machine, program.file.model
        self.operations = program.operations
        self.places = PlaceCompiler(self)
        self.in_loop = self.in_guard = False
        self.block_value: Callable[[c_ast.Node], Operand] | None = None

    @property
    def resolver(self) -> Resolver:
        return Resolver(self.program.file, self.scope, self)

    def constant(self, node: c_ast.Node) -> int | None:
        try:
            value = self.value(node).constant
        except Stop:
            return None
        return value if type(value) is int else None

    def type_of(self, node: c_ast.Node) -> CType:
        try:
            return (self.places.find(node) or self.value(node)).ctype
        except Stop:
            return UNKNOWN

    def site(self, node: c_ast.Node, shows_limit: bool = False) -> CodeSite:
        return CodeSite(node, self.function, shows_limit, self.in_guard)

    def converted(self, node: c_ast.Node, ctype: CType) -> Operand:
        return self.operations.convert(self.value(node), ctype, self.site(node))

    def test(self, node: c_ast.Node) -> Callable[[StackFrame], bool]:
        return self.truth(self.value(node), node)

    def truth(self, operand: Operand, node: c_ast.Node) -> Callable[[StackFrame], bool]:
        code, truth, site = operand.code, self.machine.truth, self.site(node, not self.in_guard)

        def test(frame: StackFrame) -> bool:
            value = code(frame)
            return value != 0 if type(value) is int else truth(value, site)

        return test

    def effect(self, node: Any) -> Closure:
        """Compile an expression whose value is not used."""
        match node:
            case c_ast.Cast() if self.resolver.declared(node.to_type) == VOID:
                return self.assumption(node.expr) if is_claim(node.expr) else self.effect(node.expr)
            case c_ast.FuncCall():
                return compile_call(self, node, is_used=False).code
            case c_ast.BinaryOp(op="&&" | "||"):
                test, then, wanted = self.test(node.left), self.effect(node.right), node.op == "&&"
                return self._guarded(lambda f: test(f) == wanted and then(f))
            case c_ast.TernaryOp() if node.iftrue:
                test, then, other = (
                    self.test(node.cond),
                    *map(self.effect, (node.iftrue, node.iffalse)),
                )
                return self._guarded(lambda f: then(f) if test(f) else other(f))
        return self.value(node).code

    def assumption(self, node: c_ast.Node) -> Closure:
        """Compile an assertion, which ends each run that breaks it."""
        holds = self.test(node)

        def check(frame: StackFrame) -> None:
            if not holds(frame):
                raise Stop

        return check

    def _guarded(self, code: Closure) -> Closure:
        def guarded(frame: StackFrame) -> None:
            code(frame)
            self.machine.leave_branch(code)

        return guarded

    def value(self, node: Any) -> Operand:
        if place := self.places.find(node):
            return self.operations.read(place)
        match node:
            case c_ast.ID():
                return self._name(node.name)
            case c_ast.Constant():
                return self._literal(node)
            case c_ast.BinaryOp(op="&&" | "||"):
                return self._junction(node)
            case c_ast.BinaryOp():
                left, right = self.value(node.left), self.value(node.right)
                if self.in_guard and node.op in ("<", "<=") and isinstance(node.left, c_ast.ID):
                    right = self._bound(left.ctype, right, node)
                if self.in_guard and node.op in (">", ">=") and isinstance(node.right, c_ast.ID):
                    left = self._bound(right.ctype, left, node)
                return self._binary(node.op, left, right, node)
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.Assignment():
                return self.assign(node.lvalue, node.op[:-1], self.value(node.rvalue))
            case c_ast.FuncCall():
                return compile_call(self, node, is_used=True)
            case c_ast.Cast():
                ctype = self.resolver.declared(node.to_type)
                if isinstance(ctype, Pointer) and is_character(ctype.target):
                    return self.operations.as_bytes(self.converted(node.expr, ctype))
                return (
                    Operand(VOID, self.effect(node.expr))
                    if ctype == VOID
                    else self.converted(node.expr, ctype)
                )
            case c_ast.TernaryOp():
                return self._conditional(node)
            case c_ast.ExprList():
                last = self.value(node.exprs[-1])
                codes = [*map(self.effect, node.exprs[:-1]), last.code]
                return Operand(last.ctype, lambda f: [code(f) for code in codes][-1])
            case c_ast.Compound() if self.block_value:
                return self.block_value(node)
            case c_ast.GenericSelection() if chosen := self.resolver.generic_choice(node):
                return self.value(chosen)
        raise Stop

    def _name(self, name: str) -> Operand:
        symbol, unit = self.scope.find(name), self.program.unit
        if isinstance(symbol, Enumerator) and symbol.value is not None:
            return constant(symbol.ctype, symbol.value)
        if isinstance(symbol, Routine):
            return constant(Pointer(symbol.ctype), symbol)
        if unit.varies(name):  # Its declaration has the type of the library's definition.
            nodes = walk([each.node for each in unit.declarations(name) if each.node])
            for node in (node for node in nodes if isinstance(node, c_ast.TypeOf)):
                return self.value(node.expr)
        return unknown(UNKNOWN)

    def _literal(self, node: Any) -> Operand:
        exact, ctype = literals.scalar_literal(node, self.model)
        if exact is None or not isinstance(ctype, Float):
            return constant(ctype, ANY if exact is None else exact)
        try:
            return constant(ctype, fit(float(exact), self.machine.sizes.scalar(ctype)))
        except OverflowError:
            return unknown(ctype)

    def _binary(self, op: str, left: Operand, right: Operand, node: c_ast.Node) -> Operand:
        is_fixed = left.constant is not None or right.constant is not None or not self.in_loop
        shows_limit = op in RELATIONS and is_fixed and (op == "==" or not self.in_guard)
        return self.operations.binary(op, left, right, self.site(node, shows_limit))

    def _bound(self, counter: CType, bound: Operand, node: c_ast.BinaryOp) -> Operand:
        """Wrap the bound of a narrow counter, to try a value that the counter cannot reach.

        Callers may well keep within 16 bits, unless an earlier version took more.
        """
        if not isinstance(counter, Int) or counter.bits not in (8, 16) or counter.is_bool:
            return bound
        if bound.constant is not None:
            return bound
        past, is_byte = 2**counter.bits, counter.bits == 8
        machine, site = self.machine, self.site(node)

        def code(frame: StackFrame) -> Value:
            value = bound.code(frame)
            given = value.source if type(value) is Traced else None
            is_new = site not in machine.reached  # Once is enough, and each test costs fuel.
            if (
                is_new
                and type(given) is RunInput
                and given.high >= past
                and (is_byte or machine.compares)
            ):
                machine.reached.add(site)
                if plain(machine.compare("==", value, past, site)):
                    machine.too_wide.add(given)
            return value

        return Operand(bound.ctype, code)

    def _junction(self, node: Any) -> Operand:
        left, right, decides = self.value(node.left), self.value(node.right), node.op == "||"
        if left.constant is not None and bool(left.constant) == decides:
            return constant(self.model.integer, int(decides))
        first, second = self.truth(left, node.left), self.truth(right, node.right)
        return folded(
            self.model.integer,
            lambda f: int(decides if first(f) == decides else second(f)),
            left,
            right,
        )

    def _conditional(self, node: Any) -> Operand:
        if node.iftrue is None:
            return self._first_or_second(node)
        condition, arms = self.value(node.cond), [self.value(node.iftrue), self.value(node.iffalse)]
        are_null = arms[0].constant == 0, arms[1].constant == 0
        ctype = self.model.conditional(arms[0].ctype, arms[1].ctype, are_null)
        if isinstance(ctype, Int | Float):
            arms = [self.operations.convert(arm, ctype, self.site(node)) for arm in arms]
        if condition.constant is not None:
            return replace(arms[not condition.constant], ctype=ctype)
        test, then, otherwise = self.truth(condition, node.cond), arms[0].code, arms[1].code
        return Operand(ctype, lambda f: then(f) if test(f) else otherwise(f))

    def _first_or_second(self, node: Any) -> Operand:
        """Compile GNU C's `a ?: b`, whose first operand is evaluated once."""
        first, site, truth = self.value(node.cond), self.site(node), self.machine.truth
        second = self.value(node.iffalse)
        ctype = self.model.conditional(first.ctype, second.ctype, (False, second.constant == 0))
        one, other = (self.operations.convert(x, ctype, site).code for x in (first, second))
        return Operand(ctype, lambda f: value if truth(value := one(f), site) else other(f))

    def _unary(self, node: Any) -> Operand:
        op, integer = node.op, self.model.integer
        if op in STEPS:
            return self.assign(node.expr, op[-1], constant(integer, 1), op.startswith("p"))
        if op == "&":
            place = self.places.find(node.expr, is_accessed=False)
            return Operand(Pointer(place.ctype), place.address) if place else self.value(node.expr)
        if op == "sizeof":
            is_type = isinstance(node.expr, c_ast.Typename)
            ctype = self.places.declared(node.expr) if is_type else self.type_of(node.expr)
            return self.operations.size(ctype)
        if op == "_Alignof":
            return unknown(self.model.size)
        operand = self.value(node.expr)
        if op == "!":
            return self._binary("==", operand, constant(integer, 0), node)
        if op not in ("+", "-", "~"):
            raise Stop
        number = constant(integer, -1 if op == "~" else 0)
        return self._binary("-" if op == "~" else op, number, operand, node)

    def assign(self, target: Any, op: str, source: Operand, gives_old: bool = False) -> Operand:
        place = self.places.find(target)
        if place is None:
            return unknown(UNKNOWN, source)  # A variable of a header that is missing.
        return self.assignment(place, op, source, gives_old)

    def assignment(
        self, place: CompiledPlace, op: str, source: Operand, gives_old: bool = False
    ) -> Operand:
        operations, ctype, slot = self.operations, decayed(place.ctype), place.slot
        if slot is not None:
            source = (
                operations.binary(op, operations.read(place), source, place.site) if op else source
            )
            new = operations.convert(source, ctype, place.site).code

            def to_slot(frame: StackFrame) -> Value:
                old = frame[slot]
                value = frame[slot] = new(frame)
                return old if gives_old else value

            return Operand(ctype, to_slot)
        if ctype == UNKNOWN:
            return Operand(ctype, stop)
        address, store, right = place.address, operations.storer(place), source.code
        if not op:
            new = operations.convert(source, ctype, place.site).code

            def to_memory(frame: StackFrame) -> Value:
                value = new(frame)
                return store(address(frame), value)

            return Operand(ctype, to_memory)
        # The operation runs on a frame of its own, after the function's, with its two operands.
        read = operations.read(place).ctype if isinstance(ctype, Int | Float) else ctype
        operands = Operand(read, lambda f: f[-2]), Operand(source.ctype, lambda f: f[-1])
        result = operations.binary(op, *operands, place.site)
        new, load = operations.convert(result, ctype, place.site).code, operations.loader(place)

        def update(frame: StackFrame) -> Value:
            operand, pointer = right(frame), address(frame)
            old = load(pointer)
            value = store(pointer, new([*frame, old, operand]))
            return old if gives_old else value

        return Operand(ctype, update)
