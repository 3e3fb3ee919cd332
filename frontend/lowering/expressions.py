"""C expressions: their side effects become statements, and their values terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any, TypeAlias

from pycparser import c_ast

from cloop.frontend.lowering.arithmetic import RELATIONS
from cloop.frontend.lowering.calls import Calls
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.draft import Unmodelled
from cloop.frontend.lowering.intrinsics import Intrinsics, literal
from cloop.frontend.lowering.records import copied
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.survey import PURE, Effects
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.reading.nodes import LabelAddress
from cloop.frontend.typing.resolver import Resolver
from cloop.frontend.typing.scope import Enumerator, Object, Routine
from cloop.frontend.typing.syntax import STEPS, arguments_of, initialiser_leaves
from cloop.frontend.typing.types import (
    UNKNOWN,
    VOID,
    Array,
    CType,
    Int,
    Pointer,
    Record,
    Signature,
    pointed_to,
    unqualified,
)
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assign
from cloop.invariants.ir.terms import Integer, Term

if TYPE_CHECKING:
    from cloop.frontend.lowering.statements import Statements

Operand: TypeAlias = Value | Place
_Job: TypeAlias = tuple[c_ast.Node, Callable[[Any], Any]]


class Expressions:
    """Lowers expressions. `statements` is None outside a function's body."""

    def __init__(self, context: Context, statements: Statements | None = None) -> None:
        self._context = context
        self._draft = context.draft
        self._access = context.access
        self._arithmetic = context.arithmetic
        self._effects = context.survey.effects
        self.statements = statements
        self._calls = Calls(context)
        self._intrinsics = Intrinsics(context, self)

    @property
    def resolver(self) -> Resolver:
        return Resolver(self._context.file, self._context.scope, self)

    def constant(self, node: c_ast.Node) -> int | None:
        value = self.value(node)
        is_known = isinstance(value.ctype, Int) and value.term and value.term.op == "const"
        return value.term.integer if is_known and value.term else None

    def type_of(self, node: c_ast.Node) -> CType:
        """The type of an expression that is not evaluated."""
        with self._draft.discarding():
            operand = self.operand(node)
        return operand.ctype

    def run(self, node: Any) -> None:
        """Evaluate an expression for its side effects alone."""
        if isinstance(node, c_ast.Assignment):
            self._assignment(node, is_used=False)
        elif isinstance(node, c_ast.UnaryOp) and node.op in STEPS:
            self._step(node, is_used=False)
        elif isinstance(node, c_ast.ExprList):
            for part in node.exprs:
                self.run(part)
        else:
            self.operand(node)

    def value(self, node: c_ast.Node) -> Value:
        return self._read(self.operand(node))

    def copy(self, node: c_ast.Node) -> Value:
        """The value of an expression, with the values of its fields if it is a struct."""
        operand = self.operand(node)
        if isinstance(operand.ctype, Record) and not isinstance(operand, Value):
            return copied(self._context, operand)
        return self._read(operand)

    def converted(self, node: c_ast.Node, ctype: CType) -> Value:
        return self._arithmetic.convert(self.value(node), ctype)

    def condition(self, node: Any) -> Term:
        if isinstance(node, c_ast.UnaryOp) and node.op == "!":
            return t.not_(self.condition(node.expr))
        if isinstance(node, c_ast.BinaryOp) and node.op in ("&&", "||"):
            return self._junction(node)
        if isinstance(node, c_ast.BinaryOp) and node.op in RELATIONS:
            return self._arithmetic.compare(node.op, *self.values([node.left, node.right]))
        return self._arithmetic.truth(self.value(node))

    def values(self, nodes: Sequence[c_ast.Node]) -> list[Value]:
        """The values of operands that C evaluates in no fixed order."""
        return self.unsequenced([(node, self.value) for node in nodes])

    def place(self, node: c_ast.Node) -> Place:
        operand = self.operand(node)
        return Element(operand.ctype) if isinstance(operand, Value) else operand

    def operand(self, node: Any) -> Operand:
        match node:
            case c_ast.ID():
                return self._identifier(node.name)
            case c_ast.Constant():
                return literal(node, self._context)
            case c_ast.BinaryOp(op="&&" | "||") | c_ast.UnaryOp(op="!"):
                return self._arithmetic.from_truth(self.condition(node))
            case c_ast.BinaryOp():
                return self._arithmetic.binary(node.op, *self.values([node.left, node.right]))
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.Assignment():
                return self._assignment(node, is_used=True)
            case c_ast.ArrayRef():
                return self._subscript(node)
            case c_ast.StructRef(type="->"):
                record = self._access.pointee(self.value(node.name))
                return self._access.member(record, node.field.name)
            case c_ast.StructRef():
                return self._access.member(self.place(node.name), node.field.name)
            case c_ast.FuncCall():
                return self._intrinsics.call(node) or self._call(node)
            case c_ast.Cast():
                ctype = self.resolver.declared(node.to_type)
                value = self.value(node.expr)
                return self._access.overlaid(value, ctype) or self._arithmetic.cast(value, ctype)
            case c_ast.TernaryOp():
                return self._conditional(node)
            case c_ast.ExprList():
                for part in node.exprs[:-1]:
                    self.run(part)
                return self.value(node.exprs[-1])
            case c_ast.Compound():
                body = self.statements
                return body.statement_expression(node) if body else Value(UNKNOWN)
            case c_ast.CompoundLiteral():
                self.values(initialiser_leaves(node.init))
                return Element(self.resolver.declared(node.type))
            case c_ast.GenericSelection():
                return self._intrinsics.generic(node)
            case LabelAddress():
                return Value(Pointer(VOID))
        text = f"the function holds a construct that cloop does not know ({type(node).__name__})"
        raise Unmodelled(self._draft.reason(Code.UNKNOWN_CONSTRUCT, text))

    def unsequenced(self, jobs: Sequence[_Job]) -> list[Any]:
        """Lower operands that C evaluates in any order: what one writes, no other can know."""
        effects = [self._effects(node) for node, _ in jobs]
        active = [index for index, each in enumerate(effects) if each is not PURE]
        if not active or len(jobs) == 1:
            return [job(node) for node, job in jobs]
        access, results = self._access, []
        rivals, was_racing = access.rivals, access.is_racing
        all_effects = reduce(or_, effects)
        for index, (node, job) in enumerate(jobs):
            others = all_effects
            if index in active and not limits.UNSEQUENCED_OPERANDS.exceeded_by(len(active)):
                others = reduce(or_, (effects[other] for other in active if other != index), PURE)
            access.rivals, access.is_racing = rivals | others, was_racing or self._may_write(others)
            results.append(job(node))
        access.rivals, access.is_racing = rivals, was_racing
        if access.has_raced:
            text = "it may be written in no fixed order with a call"
            reason = self._draft.reason(Code.UNSEQUENCED, text)
            self._draft.havoc(self._context.aliasing.reachable, reason)
            access.has_raced = was_racing
        return results

    def _may_write(self, effects: Effects) -> bool:
        return any(map(self._calls.may_write, sorted(effects.callees)))

    def _read(self, operand: Operand) -> Value:
        return operand if isinstance(operand, Value) else self._access.read(operand)

    def _identifier(self, name: str) -> Operand:
        match self._context.scope.find(name):
            case Object() as declared if declared in self._context.arguments:
                return self._context.arguments[declared]
            case Object() as declared:
                return self._context.storage.object(declared)
            case Enumerator(int(value), Int() as ctype):
                return Value(ctype, t.const(value))
            case Enumerator():
                return Value(UNKNOWN)
            case Routine() as routine:
                return self._access.function(routine)
        return NOWHERE

    def _unary(self, node: Any) -> Operand:
        if node.op in STEPS:
            return self._step(node, is_used=True)
        if node.op == "*":
            return self._access.pointee(self.value(node.expr))
        if node.op == "&":
            return self._access.address(self.place(node.expr))
        if node.op in ("+", "-", "~"):
            return self._arithmetic.unary(node.op, self.value(node.expr))
        if node.op in ("__real__", "__imag__"):
            place = self.place(node.expr)
            if isinstance(place, Slot) and not place.root.exposed and place.contents:
                text = f"the function applies {node.op} to a variable that is not complex"
                raise Unmodelled(self._draft.reason(Code.UNKNOWN_CONSTRUCT, text))
            return NOWHERE
        return self._intrinsics.measure(node)

    def _subscript(self, node: Any) -> Place:
        def undecayed(part: c_ast.Node) -> Operand:
            operand = self.operand(part)
            return operand if isinstance(operand.ctype, Array) else self._read(operand)

        array, index = self.unsequenced([(node.name, undecayed), (node.subscript, self.value)])
        if isinstance(index.ctype, Pointer):
            array, index = index, self._read(array)
        if not isinstance(index.ctype, Int):
            index = self._arithmetic.convert(index, self._context.model.difference)
        if isinstance(array, Value):
            return self._access.pointee(array, index.term)
        return self._access.item(array, index.term)

    def _assignment(self, node: Any, is_used: bool) -> Value:
        place, value = self.unsequenced([(node.lvalue, self.place), (node.rvalue, self.copy)])
        if node.op != "=":
            value = self._arithmetic.binary(node.op[:-1], self._access.read(place), value)
        return self._store(place, self._arithmetic.convert(value, place.ctype), is_used)

    def _step(self, node: Any, is_used: bool) -> Value:
        place = self.place(node.expr)
        old = self._access.read(place)
        gives_old = is_used and node.op.startswith("p")
        if gives_old:
            old = self._arithmetic.saved(old, keep_base=True)
        new = self._arithmetic.binary(node.op[-1], old, Value(self._context.model.integer, t.ONE))
        new = self._store(place, self._arithmetic.convert(new, place.ctype), is_used != gives_old)
        return old if gives_old else new

    def _store(self, place: Place, value: Value, is_used: bool) -> Value:
        """Write the value to the place, and return the value of the assignment."""
        is_variable = isinstance(place, Slot) and not place.holder and bool(place.contents)
        if is_used and not is_variable:
            value = self._arithmetic.saved(value)
        self._access.write(place, value)
        return self._access.read(place) if is_used and (is_variable or place.bit_field) else value

    def _junction(self, node: Any) -> Term:
        is_and = node.op == "&&"
        left = self.condition(node.left)
        goes_on = left if is_and else t.not_(left)
        with self._draft.aside() as steps:
            right = self.condition(node.right)
        if self._effects(node.right) is PURE:
            self._draft.guarded(goes_on, steps)
            both = t.and_(left, right) if is_and else t.or_(left, right)
            return self._arithmetic.truth(self._arithmetic.from_truth(both))
        outcome = self._draft.temporary(Integer(0, 1))
        steps.append(Assign(((outcome, t.ite(right, t.ONE, t.ZERO)),)))
        self._draft.branch(goes_on, steps, [Assign(((outcome, t.ZERO if is_and else t.ONE),))])
        return t.ne(t.var(outcome), t.ZERO)

    def _conditional(self, node: Any) -> Value:
        draft, arithmetic = self._draft, self._arithmetic
        if node.iftrue is None:
            then = arithmetic.saved(self.value(node.cond))
            condition = arithmetic.truth(then)
        else:
            condition = self.condition(node.cond)
        with draft.aside() as first:
            if node.iftrue is not None:
                then = self.value(node.iftrue)
        with draft.aside() as second:
            otherwise = self.value(node.iffalse)
        ctype = unqualified(arithmetic.common_type(then, otherwise))
        then, otherwise = arithmetic.convert(then, ctype), arithmetic.convert(otherwise, ctype)
        arms = [arm for arm in (node.iftrue, node.iffalse) if arm is not None]
        if all(self._effects(arm) is PURE for arm in arms):
            self._draft.guarded(condition, first)
            self._draft.guarded(t.not_(condition), second)
            return arithmetic.chosen(condition, then, otherwise)
        number = self._context.storage.number_type(ctype)
        outcome = None
        if number and then.term and otherwise.term:
            outcome = draft.temporary(number)
            first.append(Assign(((outcome, then.term),)))
            second.append(Assign(((outcome, otherwise.term),)))
        draft.branch(condition, first, second)
        return Value(ctype, t.var(outcome) if outcome else None)

    def _call(self, node: Any) -> Value:
        nodes = [each for each in arguments_of(node) if not isinstance(each, c_ast.Typename)]
        if isinstance(node.name, c_ast.ID):
            symbol = self._context.scope.find(node.name.name)
            if symbol is None or isinstance(symbol, Routine):
                arguments = self.unsequenced([(each, self.copy) for each in nodes])
                self._draft.node = node
                return self._calls.direct(node.name.name, symbol, nodes, arguments)
        callee, *arguments = self.values([node.name, *nodes])
        signature = pointed_to(callee.ctype)
        result = signature.result if isinstance(signature, Signature) else UNKNOWN
        if dispatch := self._context.file_context.dispatches.get(node):
            return self._calls.dispatched(dispatch, callee, nodes, arguments, result)
        return self._calls.indirect(nodes, arguments, result)
